//! From a problem to its best answers.

mod conditioning;
mod decompose;
mod dominance;
mod dynamic_program;
mod envelope;
mod guess;
mod implicant;
mod layers;
mod search;
mod separators;
mod support;
mod sweep;
mod undivided;

pub use implicant::{Implicant, likeliest_implicant};

use crate::compile::{Deferral, Target, bottom_up, compile, order};
use crate::control::{Meter, Stage, Stop};
use crate::model::{Alternative, Components, Diagram, Picks, Problem, Ranking, Variable, Wide};
use crate::simplify::simplify;
use decompose::Decomposition;
use search::Search;

/// An assignment to the query variables, and its weight together with the evidence.
#[derive(Clone)]
pub struct Answer {
    /// Positive.
    pub probability: Wide,
    /// Where the assignment differs from the likeliest values.
    pub picks: Picks,
}

/// The best answers to a problem without outputs, best first. None if the evidence is impossible.
pub fn solve(problem: Problem, meter: &mut Meter) -> Result<Vec<Answer>, Stop> {
    solve_in_parts(problem, false, meter)
}

/// As [`solve`], without looking for parts.
pub fn solve_in_one_piece(mut problem: Problem, meter: &mut Meter) -> Result<Vec<Answer>, Stop> {
    simplify(&mut problem, meter)?;
    if problem.is_impossible() { Ok(Vec::new()) } else { solve_whole(&problem, false, meter) }
}

/// As [`solve`], and tells the meter's report of each answer and bound on the way.
pub fn solve_reporting(problem: Problem, meter: &mut Meter) -> Result<Vec<Answer>, Stop> {
    meter.report.bounded_by(problem.weight);
    solve_in_parts(problem, true, meter)
}

/// Reports some answer, if one is to be had with little work, in case the query is cut short.
pub fn report_guess(mut problem: Problem, meter: &mut Meter) -> Result<(), Stop> {
    simplify(&mut problem, meter)?;
    meter.report.bounded_by(problem.weight);
    let mut guessed = guess::guess(&problem, meter)?;
    if guessed.is_none() {
        guessed = guess::guess_from_afar(&problem, meter)?;
    }
    if let Some(answer) = guessed {
        meter.report.found(answer.probability, answer.picks);
    }
    Ok(())
}

/// The weight of the best answer; with nothing to maximise, the probability of the evidence.
pub fn best_weight(problem: Problem, meter: &mut Meter) -> Result<Wide, Stop> {
    Ok(solve(problem, meter)?.first().map_or(Wide::ZERO, |answer| answer.probability))
}

fn solve_in_parts(
    mut problem: Problem,
    reports: bool,
    meter: &mut Meter,
) -> Result<Vec<Answer>, Stop> {
    simplify(&mut problem, meter)?;
    let mut parts = Decomposition::new(problem, meter)?;
    // A part can be harder alone than in its context, so parts and whole take turns.
    let mut effort = 1;
    loop {
        let (whole, granted) = parts.reduce(effort, meter)?;
        if whole.is_impossible() {
            return Ok(Vec::new());
        }
        let Some(work) = granted else { return solve_whole(&whole, reports, meter) };
        if let Some(answers) = meter.attempt(work, |meter| solve_whole(&whole, reports, meter))? {
            return Ok(answers);
        }
        effort *= 4;
    }
}

/// The paper's algorithm: one BDD with the query variables at the top, then one dynamic program.
pub fn solve_by_reordering(problem: Problem, meter: &mut Meter) -> Result<Vec<Answer>, Stop> {
    let components = Components::new(&problem.program);
    if components.has_negative_loop() {
        // Only this compiler notices evidence that is undefined in some world.
        compile(&problem, Target::whole(Deferral::All), meter)?;
    }
    meter.report.enter(Stage::Compile);
    let order = order::query_first(&problem, &order::depth_first(&problem, &components));
    let diagram = bottom_up(&problem, order, meter)?;
    meter.report.add_diagram(diagram.size());
    meter.report.enter(Stage::Search);
    let best = dynamic_program::best_path(&diagram, &problem.variables, meter)?;
    Ok(best.iter().map(|best| answer(&problem, best)).collect())
}

/// The best answer on a finished diagram whose query variables keep to its order.
pub fn solve_diagram(
    diagram: &Diagram,
    variables: &[Variable],
    meter: &mut Meter,
) -> Result<Option<Answer>, Stop> {
    let search =
        Search { diagram, variables, ranking: Ranking::BEST, floor: Wide::ZERO, whole: None };
    let best = search.run(meter)?.pop();
    Ok(best.map(|best| Answer { probability: best.mass, picks: best.picks }))
}

fn solve_whole(problem: &Problem, reports: bool, meter: &mut Meter) -> Result<Vec<Answer>, Stop> {
    if reports {
        meter.report.bounded_by(problem.weight);
    }
    let found = undivided::solve_undivided(problem, reports, 1, meter)?.alternatives;
    Ok(found.iter().map(|alternative| answer(problem, alternative)).collect())
}

fn answer(problem: &Problem, found: &Alternative) -> Answer {
    let picks = Picks::join([problem.picks.clone(), found.picks.clone()]);
    Answer { probability: problem.weight * found.mass, picks }
}
