//! The K best answers on diagrams. This is quick only if the search can prune most of the others.

use super::{solve_in_parts, solve_whole};
use crate::control::{Meter, Stop};
use crate::model::{Problem, Ranking, Wide};
use crate::simplify::simplify;
use crate::solve::{Answer, last_ratio};

/// Work per wanted answer for a search that does not split the problem.
const HEAD_START: u64 = 50_000;

/// Guesses at the ratio of the K-th best answer to the best. A search that prunes everything below
/// such a ratio is quick, and is exact if it still finds K answers.
const TRIAL_SLACKS: [f64; 5] = [1.0 - 1e-7, 0.9999, 0.99, 0.9, 0.2];

pub fn solve_ranked(problem: Problem, meter: &mut Meter) -> Result<Vec<Answer>, Stop> {
    let Ranking { count, slack: mut floor } = problem.ranking;
    // In the undivided problem the K-th best answer so far prunes the search. In a part it cannot.
    let in_one_piece = |meter: &mut Meter| {
        let mut whole = problem.clone();
        simplify(&mut whole, meter)?;
        if whole.is_impossible() { Ok(Vec::new()) } else { solve_whole(&whole, false, meter) }
    };
    let work = meter.settings.scaled(HEAD_START.saturating_mul(count as u64));
    if let Some(found) = meter.attempt(work, in_one_piece)? {
        return Ok(found);
    }
    for slack in TRIAL_SLACKS.map(Wide::new) {
        if slack <= floor {
            break;
        }
        let found = solve_in_parts(
            Problem { ranking: Ranking { count, slack }, ..problem.clone() },
            false,
            meter,
        )?;
        floor = floor.max(last_ratio(&found, count));
        if floor >= slack {
            return Ok(found);
        }
    }
    solve_in_parts(Problem { ranking: Ranking { count, slack: floor }, ..problem }, false, meter)
}
