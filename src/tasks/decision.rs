//! Decisions: the strategy of the highest expected utility, found as a MAP state.
//!
//! Expected utility is an increasing linear function of the chance to win this game: draw one
//! utility in proportion to its size, and win if its atom is true (false, for a negative one).
//! The draw goes down the list and stops at each utility with the right chance, so that it can be
//! interleaved with the program and the diagram stays as narrow as the program is.

use super::{Method, condition};
use crate::compile::order;
use crate::control::{Meter, Stop, Technique};
use crate::ground::{Ground, Kind};
use crate::model::{Arm, Atom, Components, Lit, Problem, Rule, Var, Variable, Wide};
use crate::solve::{Reporting, marginals, solve, solve_reporting};

/// Work for breaking ties. Each try is a whole new search, which only small problems can afford.
const TIE_WORK: u64 = 8_000_000;

/// The decisions that leave their value 0, sorted, with the values they take.
type Strategy = Vec<(Var, u32)>;

fn value_in(strategy: &Strategy, var: Var) -> u32 {
    strategy.binary_search_by_key(&var, |own| own.0).map_or(0, |at| strategy[at].1)
}

/// The best strategy, or the best that was found before a limit.
pub struct Decision {
    /// The decisions to take.
    pub taken: Strategy,
    /// Their expected utility.
    pub value: f64,
    /// If the search was stopped, no strategy is worth more than this.
    pub bound: Option<f64>,
}

/// The decisions to take. Only an anytime search has an answer when it is stopped.
pub fn decide(
    ground: &Ground,
    utilities: &[(Atom, f64)],
    method: Method,
    meter: &mut Meter,
) -> Result<Decision, Stop> {
    let decisions = ground.variables_of_kind(Kind::Free);
    let (atoms, amounts): (Vec<Atom>, Vec<f64>) =
        utilities.iter().copied().filter(|&(_, amount)| amount != 0.0).unzip();
    let (mut problem, vars) = ground.problem(&[], &atoms, &decisions);
    let finished = finishing_times(&problem, meter)?;
    let mut stakes: Vec<(Atom, f64)> =
        std::mem::take(&mut problem.outputs).into_iter().zip(amounts.iter().copied()).collect();
    stakes.sort_by_key(|(atom, _)| finished[atom.index()]);
    add_game(&mut problem, &stakes);
    let total =
        if ground.scale().is_some() { super::marginal(ground, &[], meter)? } else { Wide::ONE };
    let solved =
        best_strategy(&problem, &vars, &decisions, method.reporting(), meter).and_then(|taken| {
            // Undoing the linear function would cancel, so the value is added up term by term.
            let (mut terms, vars) = ground.problem(&[], &atoms, &[]);
            let is_decision = |var: &Var| decisions.binary_search(var).is_ok();
            condition(&mut terms, &vars, |var| is_decision(&var).then(|| value_in(&taken, var)));
            let shares = marginals(Problem { weight: Wide::ONE, ..terms }, meter)?.shares;
            let value =
                shares.iter().zip(&amounts).fold(0.0, |sum, (p, amount)| sum + p.to_f64() * amount);
            Ok(Decision { taken, value, bound: None })
        });
    match solved {
        Err(stop @ (Stop::OutOfTime | Stop::OutOfMemory)) if method == Method::Anytime => {
            let state = meter.report.snapshot();
            let best = state.found.first().ok_or(stop)?;
            let least: f64 = amounts.iter().map(|own| own.min(0.0)).sum();
            let span: f64 = amounts.iter().map(|own| own.abs()).sum();
            let utility = |chance: Wide| least + span * (chance / total).min(Wide::ONE).to_f64();
            let bound = state.upper_bound.unwrap_or(total).with_rounding().max(best.probability);
            let (taken, value) = (best.picks.to_vec(), utility(best.probability));
            Ok(Decision { taken, value, bound: Some(utility(bound)) })
        }
        other => other,
    }
}

/// Among equally good strategies, prefers to leave out late decisions, as far as [`TIE_WORK`] goes.
fn best_strategy(
    game: &Problem,
    vars: &[Var],
    decisions: &[Var],
    reporting: Reporting,
    meter: &mut Meter,
) -> Result<Strategy, Stop> {
    let Some(best) = solve_reporting(game.clone(), reporting, meter)?.pop() else {
        return Ok(Vec::new());
    };
    let mut taken = best.picks.to_vec();
    meter.attempt(TIE_WORK, |meter| {
        for &doubted in decisions.iter().rev() {
            if value_in(&taken, doubted) == 0 {
                continue;
            }
            let mut without = game.clone();
            condition(&mut without, vars, |var| {
                let is_fixed = var >= doubted && decisions.binary_search(&var).is_ok();
                is_fixed.then(|| if var == doubted { 0 } else { value_in(&taken, var) })
            });
            let other = solve(without, meter)?.pop();
            if let Some(tie) = other.filter(|other| !best.probability.exceeds(other.probability)) {
                taken = tie.picks.to_vec();
            }
        }
        Ok(())
    })?;
    Ok(taken)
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
