//! Local search on any problem: the engine itself solves each region.
//!
//! Some world satisfies the evidence, and its choices are the first state. Only choices move, and
//! atoms follow, so determinism and loops do not stall it.

use super::Reach;
use crate::compile::{order, witness};
use crate::control::{Meter, Stop};
use crate::hash::Random;
use crate::model::{Answer, Assignment, Components, Problem, Ranking, Var, Variable, Wide};
use crate::simplify::simplify;
use crate::solve::diagrams::guess_outputs;
use crate::solve::solve;

/// Work for a first state, fixed and per unit of program.
const WORK: (u64, u64) = (40_000_000, 2_000);
/// A move may take this many times the work of weighing one state.
const MOVE_WORK: u64 = 4;

/// An alternative per variable.
type Choices = Vec<usize>;

/// A state, if one is to be had with little work. It gives a compiler its floor.
pub fn first_state(problem: &Problem, meter: &mut Meter) -> Result<Option<Answer>, Stop> {
    let found = start(problem, false, work_for(problem), meter)?;
    Ok(found.map(|(probability, choices)| answer(problem, probability, &choices)))
}

/// Reports ever better states. With no clock to stop it, it makes two moves per variable.
pub fn search(mut problem: Problem, meter: &mut Meter) -> Result<(), Stop> {
    let count = meter.report.wanted();
    guess_outputs(&mut problem);
    problem.ranking = if count == 1 { Ranking::BEST } else { Ranking { count, slack: Wide::ZERO } };
    meter.unreported(|meter| simplify(&mut problem, meter))?;
    if problem.is_impossible() {
        return Ok(());
    }
    meter.report.bounded_by(problem.weight);
    let (problem, mut work) = (&problem, work_for(&problem) / 16);
    let (mut top, mut choices, weighing) = loop {
        let before = meter.spent();
        // Unlikely choices tend to explain the evidence outright, which makes the sum easy.
        let found = match start(problem, false, work, meter)? {
            None => start(problem, true, work, meter)?,
            found => found,
        };
        match found {
            Some((probability, choices)) => break (probability, choices, meter.spent() - before),
            None if meter.spent() - before < work => return Ok(()),
            None => work = work.saturating_mul(4),
        }
    };
    meter.report.found(answer(problem, top, &choices));
    // Variables that are close in this order tend to bear on each other.
    let mut open = order::depth_first(problem, &Components::new(&problem.program));
    open.retain(|var| problem.variables[var.index()].is_query());
    let (mut random, mut reach, mut allowed) = (Random::new(1), Reach(1.0), MOVE_WORK * weighing);
    let moves = if meter.settings.is_timed { usize::MAX } else { 2 * open.len() };
    for _ in (0..moves).take_while(|_| !open.is_empty()) {
        let (first, before) = (random.below(open.len()), meter.spent());
        let is_scattered = random.below(2) == 0;
        let place = |at: usize| if is_scattered { random.below(open.len()) } else { first + at };
        let mut freed: Vec<Var> =
            (0..reach.size()).map(place).map(|at| open[at % open.len()]).collect();
        // A choice that costs something can only be traded for another if both are free.
        let costly: Vec<Var> =
            open.iter().copied().filter(|own| choices[own.index()] > 0).collect();
        freed.extend(costly.get(random.below(2 * costly.len())));
        let found =
            meter.attempt(allowed, |meter| solve_region(problem, &choices, &freed, meter))?;
        reach.adapt(
            found.as_ref().map_or(2.0, |_| (meter.spent() - before) as f64 / allowed as f64),
            open.len(),
        );
        allowed += allowed / 128;
        for (probability, own) in found.into_iter().flatten() {
            meter.report.found(answer(problem, probability, &own));
            if probability > top {
                (top, choices) = (probability, own);
            }
        }
    }
    Ok(())
}

fn work_for(problem: &Problem) -> u64 {
    WORK.0 + WORK.1 * problem.program.size() as u64
}

fn answer(problem: &Problem, probability: Wide, choices: &[usize]) -> Answer {
    let assignment =
        [problem.assignment.clone(), Variable::assignment_of(&problem.variables, choices)];
    Answer { probability, assignment: Assignment::join(assignment) }
}

/// A possible state within `work`, with early alternatives preferred, or late ones if `is_far`.
fn start(
    problem: &Problem,
    is_far: bool,
    work: u64,
    meter: &mut Meter,
) -> Result<Option<(Wide, Choices)>, Stop> {
    let found = meter.attempt(work, |meter| {
        let mut turned = problem.clone();
        turned.variables.iter_mut().filter(|_| is_far).for_each(|own| own.alternatives.reverse());
        let Some(mut choices) = possible_choices(&turned, work, meter)? else { return Ok(None) };
        for (choice, variable) in choices.iter_mut().zip(&problem.variables).filter(|_| is_far) {
            *choice = variable.alternatives.len() - 1 - *choice;
        }
        Ok(solve_region(problem, &choices, &[], meter)?.pop())
    })?;
    Ok(found.flatten())
}

fn possible_choices(
    problem: &Problem,
    work: u64,
    meter: &mut Meter,
) -> Result<Option<Choices>, Stop> {
    let order = order::depth_first(problem, &Components::new(&problem.program));
    // With the query variables first, they leave their first alternative only where they must.
    let encoded = order::query_first(problem, &order);
    let world = match meter.attempt(work / 8, |meter| witness(problem, encoded, meter))? {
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

/// The best states that differ from `choices` only in the `freed` variables.
fn solve_region(
    problem: &Problem,
    choices: &[usize],
    freed: &[Var],
    meter: &mut Meter,
) -> Result<Vec<(Wide, Choices)>, Stop> {
    let (mut part, mut base) =
        (Problem { assignment: Assignment::None, ..problem.clone() }, choices.to_vec());
    meter.tick(50 * choices.len())?;
    freed.iter().for_each(|var| base[var.index()] = usize::MAX);
    for (var, choice) in base.iter_mut().enumerate() {
        let alternatives = &mut part.variables[var].alternatives;
        // The picks of the part name alternatives.
        for (at, own) in (0..).zip(alternatives.iter_mut()) {
            own.assignment =
                if at == 0 { Assignment::None } else { Assignment::One(Var::at(var), at) };
        }
        if *choice == usize::MAX {
            *choice = 0;
        } else {
            alternatives.swap(0, *choice);
            alternatives.truncate(1);
            part.restrict(Var::at(var), |_| true);
        }
    }
    if freed.is_empty() {
        part.ranking = Ranking::BEST;
    }
    let state = |found: Answer| {
        let mut own = base.clone();
        found.assignment.to_vec().into_iter().for_each(|(var, at)| own[var.index()] = at as usize);
        (found.probability, own)
    };
    Ok(meter.unreported(|meter| solve(part, meter))?.into_iter().map(state).collect())
}
