//! Divides the time between a contraction tree, whose cost is known beforehand, and the portfolio
//! of other solvers.
//!
//! The portfolio runs while the tree's plan is improved. If a plan fits in memory, the portfolio
//! gets a time slice in proportion to its cost, and then the tree is contracted.

use super::portfolio::graph_features;
use crate::control::{Meter, Portfolio, Stop, solvers};
use crate::factors::FactorGraph;
use crate::tree::{Plan, Planner};
use std::ops::ControlFlow::{Break, Continue};

/// An amount of work: a fixed part, and a part per unit of size.
pub struct Budget(u64, u64);

/// The budget for a first try of a solver: about what it took to read the problem.
pub const PROBING: Budget = Budget(3_000_000, 300);
/// A tree within this budget is contracted at once, with no further planning.
pub const CHEAP_TREE: Budget = Budget(8_000_000, 200);
/// The time slice of the portfolio, as a fraction of the work of the tree.
pub const PORTFOLIO_SLICE: f64 = 0.15;
/// By what factor the estimate for a tree with loops may be off.
const OVERRUN: u64 = 4;
/// The rounds of planning. Each has a limit on the total planning work, and runs only if the tree
/// is expected to take at most the second number.
const PLANNING: [(u64, f64); 3] =
    [(50_000_000, f64::MAX), (300_000_000, 1e13), (1_500_000_000, 3e10)];

impl Budget {
    pub fn work(&self, size: usize, meter: &Meter) -> u64 {
        meter.settings.scaled(self.0 + self.1 * size as u64)
    }
}

/// A contraction tree that computes a `T`.
pub struct Tree<'a, T> {
    pub graph: &'a FactorGraph,
    pub planner: Planner,
    /// Whether a backward pass follows, which needs all intermediate factors of the forward pass.
    pub has_backward_pass: bool,
    pub contract: &'a (dyn Fn(&Plan, &mut Meter) -> Result<T, Stop> + Sync),
}

impl<T> Tree<'_, T> {
    /// The result, if the plan takes at most `work`.
    pub fn within(&self, work: u64, meter: &mut Meter) -> Result<Option<T>, Stop> {
        let Some(plan) = self.planner.best.as_ref().filter(|plan| plan.work <= work as f64) else {
            return Ok(None);
        };
        meter.attempt(OVERRUN * work, |meter| self.run(plan, meter))
    }

    /// A better plan, unless none fits in `memory`.
    fn improved(&self, memory: f64, meter: &mut Meter) -> Result<Plan, Stop> {
        let mut planner = self.planner.clone();
        for (limit, max_tree_work) in PLANNING {
            if planner.expected_work() <= max_tree_work {
                planner.improve(self.graph, 1.0, meter.settings.scaled(limit), meter)?;
            }
        }
        let is_unpredictable = !self.has_backward_pass && self.graph.has_slots();
        let fits = |plan: &Plan| {
            is_unpredictable || plan.bytes[usize::from(!self.has_backward_pass)] < memory
        };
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

/// The result of the tree or of a solver of the portfolio, for a tree that is not cheap.
pub fn run_with_portfolio<F, T: Send>(
    tree: Option<&Tree<T>>,
    portfolio: &Portfolio<F, T>,
    meter: &mut Meter,
) -> Result<T, Stop> {
    let Some(tree) = tree.filter(|tree| tree.planner.expected_work().is_finite()) else {
        return portfolio.race(meter);
    };
    let (start, memory) = (meter.spent(), meter.memory() as f64);
    let all = Portfolio::new(graph_features(tree.graph), meter.settings)
        .with(&solvers::TREE_WITH_LOOPS, |meter| {
            tree.run(&tree.improved(OVERRUN as f64 * memory, meter)?, meter).map(Break)
        })
        .with(&solvers::TREE_PLANNING, |meter| tree.improved(memory, meter).map(Continue))
        .with_all(portfolio, Break);
    let plan = match all.race(meter)? {
        Break(result) => return Ok(result),
        Continue(plan) => plan,
    };
    let time_slice = (PORTFOLIO_SLICE * plan.work) as u64;
    if time_slice > 2 * (meter.spent() - start)
        && let Some(result) = meter.attempt(time_slice, |meter| portfolio.race(meter))?
    {
        return Ok(result);
    }
    let result = meter.attempt(u64::MAX, |meter| tree.run(&plan, meter))?;
    result.map_or_else(|| portfolio.race(meter), Ok)
}
