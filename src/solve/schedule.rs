//! Shares the work between a tree, whose cost is known beforehand, and its rivals.
//!
//! The rivals race while the tree is planned further. If a plan fits in memory, they get a share of
//! its cost, and then it is contracted.

use crate::control::{Contender, Meter, Stop, race};
use crate::factors::FactorGraph;
use crate::tree::{Plan, Planner};
use std::ops::ControlFlow::{Break, Continue};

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
/// The work for planning in all, for a tree whose own work has come down to the second number.
const PLANNING: [(u64, f64); 3] =
    [(50_000_000, f64::MAX), (300_000_000, 1e13), (1_500_000_000, 3e10)];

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

    /// A better plan, unless none fits in `memory`.
    fn improved(&self, memory: f64, meter: &mut Meter) -> Result<Plan, Stop> {
        let mut planner = self.planner.clone();
        for (limit, reach) in PLANNING {
            if planner.hope() <= reach {
                planner.improve(self.graph, 1.0, meter.settings.scaled(limit), meter)?;
            }
        }
        let is_open = !self.keeps && self.graph.has_slots();
        let fits = |own: &Plan| is_open || own.bytes[usize::from(!self.keeps)] < memory;
        planner.best.filter(fits).ok_or(Stop::GaveUp)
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
    let Some(tree) = tree.filter(|own| own.planner.hope().is_finite()) else {
        return race(rivals, meter);
    };
    let (start, memory) = (meter.spent(), meter.memory() as f64);
    let own = match tree.graph.has_slots() {
        // With loops the cost is only a guess, so the tree is one more rival.
        true => Contender::way("tree", 1, |meter| {
            tree.run(&tree.improved(OVERRUN as f64 * memory, meter)?, meter).map(Break)
        }),
        false => Contender::helper("planning", |meter| tree.improved(memory, meter).map(Continue)),
    };
    let all: Vec<_> = [own].into_iter().chain(rivals.iter().map(|own| own.mapped(Break))).collect();
    let plan = match race(&all, meter)? {
        Break(result) => return Ok(result),
        Continue(plan) => plan,
    };
    let rivals_share = (RIVALS_SHARE * plan.work) as u64;
    if rivals_share > 2 * (meter.spent() - start)
        && let Some(result) = meter.attempt(rivals_share, |meter| race(rivals, meter))?
    {
        return Ok(result);
    }
    let result = meter.attempt(u64::MAX, |meter| tree.run(&plan, meter))?;
    result.map_or_else(|| race(rivals, meter), Ok)
}
