//! A first answer that needs no diagram of the whole problem, for queries that may be cut short.
//!
//! Some world satisfies the evidence. Its values for the query variables are a possible
//! assignment, whose probability is a marginal of a smaller program.

use crate::compile::{order, witness};
use crate::control::{Meter, Stop};
use crate::model::{Components, Problem, Var};
use crate::simplify::simplify;
use crate::solve::solve;

/// Work for the guess, fixed and per unit of program.
const WORK: (u64, u64) = (40_000_000, 2_000);

/// Reports an assignment with its probability, if one is to be had with little work.
pub fn report_guess(mut problem: Problem, meter: &mut Meter) -> Result<(), Stop> {
    let work = WORK.0 + WORK.1 * problem.program.size() as u64;
    let guessed = meter.attempt(work, |meter| {
        simplify(&mut problem, meter)?;
        meter.report.bounded_by(problem.weight);
        // Chance goes first, so that the query variables keep their likeliest values if they can.
        let mut order = order::depth_first(&problem, &Components::new(&problem.program));
        let world = match meter.attempt(work / 8, |meter| {
            let mut chance_first = order.clone();
            chance_first.sort_by_key(|var| problem.variables[var.index()].is_query());
            witness(&problem, chance_first, meter)
        })? {
            Some(world) => world,
            None => witness(&problem, std::mem::take(&mut order), meter)?,
        };
        let Some(world) = world else { return Ok(None) };
        let mut values = vec![None; problem.variables.len()];
        world.into_iter().for_each(|(var, value)| values[var.index()] = Some(value));
        for (var, value) in values.into_iter().enumerate() {
            let variable = &problem.variables[var];
            if variable.is_query() {
                let fixed = value.unwrap_or(variable.alternatives[0].weights[0].0);
                problem.restrict(Var::at(var), |value| value == fixed);
            }
        }
        Ok(solve(problem, meter)?.pop())
    })?;
    if let Some(answer) = guessed.flatten() {
        meter.report.found(answer.probability, answer.picks);
    }
    Ok(())
}
