//! Shares the work between a tree, whose cost is known beforehand, and its rivals.
//!
//! In each round the tree is planned further, and contracted if it is within the round's work.
//! Before that, and in its place, the rivals race for a share of its cost.

use crate::control::{Contender, Meter, Stop, race};
use crate::factors::FactorGraph;
use crate::tree::{Plan, Planner};

/// The work of a round, fixed and per unit of size.
pub struct Round(u64, u64);

/// About what it took to read the problem.
pub const GLANCE: Round = Round(3_000_000, 300);
/// A tree that is not worth further thought.
pub const CHEAP: Round = Round(8_000_000, 200);
/// The rivals' share of the work of a tree.
pub const RIVALS_SHARE: f64 = 0.15;
/// By what factor the estimate for a tree with loops may be off.
const OVERRUN: u64 = 4;
/// The work for planning in the last round: for any tree, and for one that comes within reach.
const PLANNING: [(u64, f64); 2] = [(15_000_000, f64::INFINITY), (150_000_000, 1e13)];

impl Round {
    pub fn work(&self, size: usize, meter: &Meter) -> u64 {
        meter.settings.scaled(self.0 + self.1 * size as u64)
    }
}

/// A tree as a way to compute a `T`.
pub struct Tree<'a, T> {
    pub graph: &'a FactorGraph,
    pub planner: Planner,
    /// Whether there is a way down, which needs all tables of the way up.
    pub keeps: bool,
    pub contract: &'a (dyn Fn(&Plan, &mut Meter) -> Result<T, Stop> + Sync),
}

impl<T> Tree<'_, T> {
    /// The result, if the plan takes at most `work`.
    pub fn within(&self, work: u64, meter: &mut Meter) -> Result<Option<T>, Stop> {
        let Some(plan) = self.planner.best.as_ref().filter(|own| own.work <= work as f64) else {
            return Ok(None);
        };
        meter.attempt(OVERRUN * work, |meter| self.run(plan, meter))
    }

    /// A better plan, if it fits in so many `times` the memory.
    fn improved(&self, times: u64, meter: &mut Meter) -> Result<Option<Plan>, Stop> {
        let mut planner = self.planner.clone();
        for (limit, reach) in PLANNING {
            if planner.work() <= reach {
                planner.improve(self.graph, meter.settings.scaled(limit), meter)?;
            }
        }
        let memory = times as f64 * meter.memory() as f64;
        let is_open = !self.keeps && self.graph.has_slots();
        Ok(planner.best.filter(|own| is_open || own.bytes[usize::from(!self.keeps)] < memory))
    }

    fn run(&self, plan: &Plan, meter: &mut Meter) -> Result<T, Stop> {
        log::debug!(
            "a tree of width {:.1} takes about {:.1e} units of work",
            plan.width,
            plan.work
        );
        (self.contract)(plan, meter).inspect(|_| meter.report.add_tree(plan.width))
    }
}

/// The result of the tree or of a rival, after the tree has proved not to be cheap.
pub fn share<T: Send>(
    tree: Option<&Tree<T>>,
    rivals: &[Contender<T>],
    meter: &mut Meter,
) -> Result<T, Stop> {
    let Some(tree) = tree.filter(|own| own.planner.best.is_some()) else {
        return race(rivals, meter);
    };
    // With loops the cost is only a guess, so the tree is one more rival.
    if tree.graph.has_slots() {
        let own = Contender::way("tree", 1, |meter| {
            tree.run(&tree.improved(OVERRUN, meter)?.ok_or(Stop::OutOfMemory)?, meter)
        });
        let all: Vec<_> = [own].into_iter().chain(rivals.iter().map(Contender::borrowed)).collect();
        return race(&all, meter);
    }
    let share_of = |work: f64| (RIVALS_SHARE * work) as u64;
    let head_start = CHEAP.work(tree.graph.size() / 2, meter).min(share_of(tree.planner.work()));
    if let Some(result) = meter.attempt(head_start, |meter| race(rivals, meter))? {
        return Ok(result);
    }
    if let Some(plan) = tree.improved(1, meter)? {
        if share_of(plan.work) > 2 * head_start
            && let Some(result) = meter.attempt(share_of(plan.work), |meter| race(rivals, meter))?
        {
            return Ok(result);
        }
        if let Some(result) = meter.attempt(u64::MAX, |meter| tree.run(&plan, meter))? {
            return Ok(result);
        }
    }
    race(rivals, meter)
}
