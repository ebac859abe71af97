//! A first answer that needs no diagram of the whole problem.
//!
//! Some world satisfies the evidence. Its values for the query variables are a possible
//! assignment, whose probability is a marginal of a smaller program. The answer serves a query
//! that is cut short, and gives the compiler a floor.

use super::{Answer, solve};
use crate::compile::{order, witness};
use crate::control::{Meter, Stop};
use crate::model::{Components, Problem, Var};

/// Work for the guess, fixed and per unit of program.
const WORK: (u64, u64) = (40_000_000, 2_000);

/// An assignment with its probability, if one is to be had with little work.
pub fn guess(problem: &Problem, meter: &mut Meter) -> Result<Option<Answer>, Stop> {
    let work = WORK.0 + WORK.1 * problem.program.size() as u64;
    let guessed = meter.attempt(work, |meter| {
        let order = order::depth_first(problem, &Components::new(&problem.program));
        // With the query variables first, they keep their likeliest values if the evidence allows.
        let lifted = order::query_first(problem, &order);
        let world = match meter.attempt(work / 8, |meter| witness(problem, lifted, meter))? {
            Some(world) => world,
            None => witness(problem, order, meter)?,
        };
        let Some(world) = world else { return Ok(None) };
        let mut fixed = problem.clone();
        for (var, value) in world {
            let alternatives = &mut fixed.variables[var.index()].alternatives;
            let first =
                alternatives.iter().position(|own| own.weights.iter().any(|w| w.0 == value));
            alternatives.swap(0, first.expect("a possible value"));
        }
        for var in 0..fixed.variables.len() {
            fixed.variables[var].alternatives.truncate(1);
            fixed.restrict(Var::at(var), |_| true);
        }
        Ok(solve(fixed, meter)?.pop())
    })?;
    Ok(guessed.flatten())
}
