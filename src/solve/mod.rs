//! From a problem to its answers. `route.rs` decides which solvers run, and when.

mod component_caching;
pub mod diagrams;
mod incumbents;
mod intervals;
mod join_tree_search;
mod local;
mod marginals;
mod mini_bucket_search;
mod outputs;
mod portfolio;
mod read_once;
mod route;
mod schedule;
mod soft_arc_search;
pub mod summands;
mod supported_models;

pub use intervals::marginals_with_intervals;
pub use marginals::marginals;

use crate::control::{Meter, Stop};
pub use crate::model::Answer;
use crate::model::{Problem, Wide};

/// What is reported while a problem is solved.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reporting {
    /// Nothing: the problem is a part of something else.
    Silent,
    /// Each answer and bound that comes up.
    Progress,
    /// The same, and an early answer is worth extra work, as the search may be stopped.
    Anytime,
}

/// The best answers, best first. None if the evidence is impossible.
///
/// The truth values of the outputs are maximised too. A true output appears in the assignment as
/// the variable `first_output` plus its index.
pub fn solve(problem: Problem, meter: &mut Meter) -> Result<Vec<Answer>, Stop> {
    route::solve(problem, Reporting::Silent, meter)
}

/// As [`solve`], for the problem that the user posed.
pub fn solve_reporting(
    problem: Problem,
    reporting: Reporting,
    meter: &mut Meter,
) -> Result<Vec<Answer>, Stop> {
    meter.report.bounded_by(problem.weight);
    let answers = route::solve(problem, reporting, meter)?;
    if let Some(best) = answers.first() {
        meter.report.found(best.clone());
        meter.report.bounded_by(best.probability);
    }
    Ok(answers)
}

/// The probability of the `count`-th of `answers` relative to the first; zero if there are fewer.
pub fn last_ratio(answers: &[Answer], count: usize) -> Wide {
    answers.get(count - 1).map_or(Wide::ZERO, |last| last.probability / answers[0].probability)
}

/// The weight of the best answer; with nothing to maximise, the probability of the evidence.
pub fn best_weight(problem: Problem, meter: &mut Meter) -> Result<Wide, Stop> {
    Ok(solve(problem, meter)?.first().map_or(Wide::ZERO, |answer| answer.probability))
}
