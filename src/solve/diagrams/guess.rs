//! A first answer that needs no diagram of the whole problem.
//!
//! Some world satisfies the evidence. Its values for the query variables are a possible
//! assignment, whose probability is a marginal of a smaller program. The answer serves a query
//! that is cut short, and gives the compiler a floor.

use crate::compile::{order, witness};
use crate::control::{Meter, Stop};
use crate::model::{Components, Problem, Var, Wide};
use crate::solve::{Answer, solve};

/// Work for a guess, fixed and per unit of program.
const WORK: (u64, u64) = (40_000_000, 2_000);

/// An assignment with its probability, if one is to be had with little work.
pub fn guess(problem: &Problem, meter: &mut Meter) -> Result<Option<Answer>, Stop> {
    let guessed =
        meter.attempt(work_for(problem), |meter| match possible_choices(problem, meter)? {
            Some(choices) => evaluate(problem, &choices, meter),
            None => Ok(None),
        })?;
    Ok(guessed.flatten())
}

/// For when [`guess`] finds its marginal too hard. Unlikely choices tend to explain the evidence
/// outright, which makes the marginal easy. They are then taken back while that helps.
pub fn guess_from_afar(problem: &Problem, meter: &mut Meter) -> Result<Option<Answer>, Stop> {
    let mut reversed = problem.clone();
    reversed.variables.iter_mut().for_each(|variable| variable.alternatives.reverse());
    let work = work_for(problem);
    let mut best: Option<Answer> = None;
    meter.attempt(work, |meter| {
        let Some(mut choices) = possible_choices(&reversed, meter)? else { return Ok(()) };
        for (choice, variable) in choices.iter_mut().zip(&problem.variables) {
            *choice = variable.alternatives.len() - 1 - *choice;
        }
        best = evaluate(problem, &choices, meter)?;
        for var in 0..choices.len() {
            let before = std::mem::take(&mut choices[var]);
            if before == 0 {
                continue;
            }
            let tried =
                meter.attempt(work / 16, |meter| evaluate(problem, &choices, meter))?.flatten();
            match tried
                .filter(|new| best.as_ref().is_none_or(|old| new.probability > old.probability))
            {
                Some(better) => best = Some(better),
                None => choices[var] = before,
            }
        }
        Ok(())
    })?;
    Ok(best)
}

/// Changes one choice at a time while that helps, and reports each better answer.
pub fn climb(problem: &Problem, meter: &mut Meter) -> Result<(), Stop> {
    let Some(mut choices) = possible_choices(problem, meter)? else { return Ok(()) };
    let alternatives =
        |var: usize| (0..problem.variables[var].alternatives.len()).map(move |at| (var, at));
    let moves: Vec<(usize, usize)> = (0..choices.len()).flat_map(alternatives).collect();
    let mut best = evaluate(problem, &choices, meter)?.map_or(Wide::ZERO, |own| own.probability);
    let mut untried = moves.len();
    for &(var, choice) in moves.iter().cycle() {
        if untried == 0 {
            break;
        }
        untried -= 1;
        let before = std::mem::replace(&mut choices[var], choice);
        let tried = if choice == before { None } else { evaluate(problem, &choices, meter)? };
        match tried.filter(|own| own.probability.exceeds(best)) {
            Some(better) => {
                (best, untried) = (better.probability, moves.len());
                meter.report.found(better.probability, better.picks);
            }
            None => choices[var] = before,
        }
    }
    Ok(())
}

fn work_for(problem: &Problem) -> u64 {
    WORK.0 + WORK.1 * problem.program.size() as u64
}

/// An alternative per variable under which the evidence is possible, early ones preferred.
fn possible_choices(problem: &Problem, meter: &mut Meter) -> Result<Option<Vec<usize>>, Stop> {
    let order = order::depth_first(problem, &Components::new(&problem.program));
    // With the query variables first, they leave their first alternative only where they must.
    let lifted = order::query_first(problem, &order);
    let world =
        match meter.attempt(work_for(problem) / 8, |meter| witness(problem, lifted, meter))? {
            Some(world) => world,
            None => witness(problem, order, meter)?,
        };
    Ok(world.map(|world| {
        let mut choices = vec![0; problem.variables.len()];
        for (var, value) in world {
            let mut alternatives = problem.variables[var.index()].alternatives.iter();
            let first =
                alternatives.position(|own| own.weights.iter().any(|entry| entry.0 == value));
            choices[var.index()] = first.expect("a possible value");
        }
        choices
    }))
}

fn evaluate(
    problem: &Problem,
    choices: &[usize],
    meter: &mut Meter,
) -> Result<Option<Answer>, Stop> {
    let mut fixed = problem.clone();
    for (var, &choice) in choices.iter().enumerate() {
        fixed.variables[var].alternatives.swap(0, choice);
        fixed.variables[var].alternatives.truncate(1);
        fixed.restrict(Var::at(var), |_| true);
    }
    Ok(solve(fixed, meter)?.pop())
}
