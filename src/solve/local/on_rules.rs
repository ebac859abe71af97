//! Local search on any problem: the engine itself solves each region.
//!
//! The first state is taken from any world that satisfies the evidence. Moves change only the
//! random variables, and the atoms follow from them, so determinism and loops do not stall the
//! search.

use super::NeighbourhoodSize;
use crate::compile::{order, witness};
use crate::control::{Meter, Stop};
use crate::hash::Random;
use crate::model::{Answer, Assignment, Components, Problem, Ranking, Var, Variable, Wide};
use crate::simplify::simplify;
use crate::solve::outputs::guess_outputs;
use crate::solve::solve;

/// Work for a first state, fixed and per unit of program.
const WORK: (u64, u64) = (40_000_000, 2_000);
/// A move may take this many times the work of evaluating one state.
const MOVE_WORK: u64 = 4;

/// An alternative per variable.
type Choices = Vec<usize>;

/// A possible state, if little work finds one. Its probability is a lower bound for pruning a
/// diagram.
pub fn first_state(problem: &Problem, meter: &mut Meter) -> Result<Option<Answer>, Stop> {
    let found = start(problem, false, work_for(problem), meter)?;
    Ok(found.map(|(probability, choices)| answer(problem, probability, &choices)))
}

/// Reports ever better states. Without a time limit, it makes two moves per variable.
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
    let (mut best_probability, mut choices, evaluation_work) = loop {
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
    meter.report.found(answer(problem, best_probability, &choices));
    // Variables that are close in this order tend to interact.
    let mut open = order::depth_first(problem, &Components::new(&problem.program));
    open.retain(|var| problem.variables[var.index()].is_query());
    let (mut random, mut neighbourhood, mut allowed) =
        (Random::new(1), NeighbourhoodSize(1.0), MOVE_WORK * evaluation_work);
    let moves = if meter.settings.is_timed { usize::MAX } else { 2 * open.len() };
    for _ in (0..moves).take_while(|_| !open.is_empty()) {
        let (first, before) = (random.below(open.len()), meter.spent());
        let is_scattered = random.below(2) == 0;
        let place = |at: usize| if is_scattered { random.below(open.len()) } else { first + at };
        let mut freed: Vec<Var> =
            (0..neighbourhood.size()).map(place).map(|at| open[at % open.len()]).collect();
        // An unlikely value can only be traded for another if both variables are free.
        let costly: Vec<Var> =
            open.iter().copied().filter(|var| choices[var.index()] > 0).collect();
        freed.extend(costly.get(random.below(2 * costly.len())));
        let found =
            meter.attempt(allowed, |meter| solve_region(problem, &choices, &freed, meter))?;
        neighbourhood.adapt(
            found.as_ref().map_or(2.0, |_| (meter.spent() - before) as f64 / allowed as f64),
            open.len(),
        );
        allowed += allowed / 128;
        for (probability, neighbour) in found.into_iter().flatten() {
            meter.report.found(answer(problem, probability, &neighbour));
            if probability > best_probability {
                (best_probability, choices) = (probability, neighbour);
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

/// A possible state, if `work` finds one. It prefers each variable's first alternatives, which are
/// the likeliest, or else its last ones.
fn start(
    problem: &Problem,
    prefers_unlikely: bool,
    work: u64,
    meter: &mut Meter,
) -> Result<Option<(Wide, Choices)>, Stop> {
    let found = meter.attempt(work, |meter| {
        let mut reordered = problem.clone();
        reordered
            .variables
            .iter_mut()
            .filter(|_| prefers_unlikely)
            .for_each(|variable| variable.alternatives.reverse());
        let Some(mut choices) = possible_choices(&reordered, work, meter)? else { return Ok(None) };
        for (choice, variable) in
            choices.iter_mut().zip(&problem.variables).filter(|_| prefers_unlikely)
        {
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
    let query_first = order::query_first(problem, &order);
    let world = match meter.attempt(work / 8, |meter| witness(problem, query_first, meter))? {
        Some(world) => world,
        None => witness(problem, order, meter)?,
    };
    Ok(world.map(|world| {
        let mut choices = vec![0; problem.variables.len()];
        for (var, value) in world {
            let mut alternatives = problem.variables[var.index()].alternatives.iter();
            let first = alternatives
                .position(|alternative| alternative.weights.iter().any(|entry| entry.0 == value));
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
        // The assignments of the subproblem give the index of each variable's alternative.
        for (at, alternative) in (0..).zip(alternatives.iter_mut()) {
            alternative.assignment =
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
        let mut state = base.clone();
        found
            .assignment
            .to_vec()
            .into_iter()
            .for_each(|(var, at)| state[var.index()] = at as usize);
        (found.probability, state)
    };
    Ok(meter.unreported(|meter| solve(part, meter))?.into_iter().map(state).collect())
}
