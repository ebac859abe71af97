//! From a problem to its answers. `route.rs` decides which way of solving it takes.

mod best;
mod bounding;
mod branching;
pub mod diagrams;
mod independent;
mod intervals;
mod local;
mod marginals;
mod relaxing;
mod route;
mod schedule;
pub mod summands;
mod supported;
mod ways;

pub use intervals::marginals_with_intervals;
pub use marginals::marginals;

use crate::control::{Meter, Stop};
pub use crate::model::Answer;
use crate::model::{Problem, Wide};

/// What the meter's report hears while a problem is solved.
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
/// The truth of the outputs is maximised too. A true one is picked as the variable of its place.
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
