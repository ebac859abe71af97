//! Utilities as a game.
//!
//! Expected utility is an increasing linear function of the chance to win this game: draw one
//! utility in proportion to its size, and win if its atom is true (false, for a negative one).
//! The draw goes down the list and stops at each utility with the right chance, so that it can be
//! interleaved with the program and the diagram stays as narrow as the program is.

use crate::compile::order;
use crate::control::{Meter, Stop, Technique};
use crate::ground::Ground;
use crate::model::{Arm, Atom, Components, Lit, Problem, Rule, Var, Variable, Wide};

/// The utility of a game that is lost for sure, and what winning it adds.
pub fn range(stakes: &[(Atom, f64)]) -> (f64, f64) {
    (stakes.iter().map(|own| own.1.min(0.0)).sum(), stakes.iter().map(|own| own.1.abs()).sum())
}

/// The game of `stakes`, and which variable each of its own is.
pub fn game(
    ground: &Ground,
    stakes: &[(Atom, f64)],
    decisions: &[Var],
    meter: &mut Meter,
) -> Result<(Problem, Vec<Var>), Stop> {
    let atoms: Vec<Atom> = stakes.iter().map(|own| own.0).collect();
    let (mut problem, vars) = ground.problem(&[], &atoms, decisions);
    let finished = finishing_times(&problem, meter)?;
    let outputs = std::mem::take(&mut problem.outputs).into_iter();
    let mut stakes: Vec<(Atom, f64)> = outputs.zip(stakes.iter().map(|own| own.1)).collect();
    stakes.sort_by_key(|(atom, _)| finished[atom.index()]);
    add_game(&mut problem, &stakes);
    Ok((problem, vars))
}

/// For each atom, the place of its last rule in a good order.
fn finishing_times(problem: &Problem, meter: &mut Meter) -> Result<Vec<usize>, Stop> {
    let components = Components::new(&problem.program);
    let is_large = problem.outputs.len() as u64 > meter.settings.scaled(12);
    let rules = if is_large && meter.uses(Technique::Frontier) {
        order::rules_by_frontier(problem, &components, 4, meter)?
    } else {
        order::rules_depth_first(problem, &components)
    };
    let mut times = vec![0; problem.program.atoms];
    for (time, &rule) in rules.iter().enumerate() {
        problem.program.rules[rule as usize]
            .arms
            .iter()
            .for_each(|arm| times[arm.head.index()] = time);
    }
    Ok(times)
}

/// Adds the game's rules, and winning it as the evidence.
fn add_game(problem: &mut Problem, stakes: &[(Atom, f64)]) {
    let mut later = vec![Wide::ZERO; stakes.len() + 1];
    for (at, (_, amount)) in stakes.iter().enumerate().rev() {
        later[at] = later[at + 1] + Wide::new(amount.abs());
    }
    let win = problem.add_atom();
    let mut playing = None;
    for (at, &(atom, amount)) in stakes.iter().enumerate() {
        let chances =
            [Wide::new(amount.abs()), later[at + 1]].map(|part| (part / later[at]).to_f64());
        let goes_on = problem.add_atom();
        let var = Some(problem.add_variable((Variable::summed(&chances), Wide::ONE)));
        for wins in [true, false] {
            let body =
                playing.into_iter().chain([Lit::new(atom, wins == (amount > 0.0))]).collect();
            let stop = wins.then_some(Arm { value: 0, head: win });
            let arms = stop.into_iter().chain([Arm { value: 1, head: goes_on }]).collect();
            problem.program.rules.push(Rule { body, var, arms });
        }
        playing = Some(Lit::new(goes_on, true));
    }
    problem.evidence.push(Lit::new(win, true));
}
