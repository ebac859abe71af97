//! Decisions: the strategy of the highest expected utility, found as the MAP state of a game.
//!
//! Where the game of all utilities is too wide, those of groups of them are added up instead.

mod game;
mod groups;

use super::{Method, condition};
use crate::control::{Contender, Meter, Stop, Technique, race};
use crate::ground::{Ground, Kind};
use crate::model::{Answer, Atom, Problem, Var, Wide};
use crate::solve::summands::MOST_DECISIONS;
use crate::solve::{marginals, solve, solve_reporting};
use game::{game, range};
use groups::in_groups;

/// Work for breaking ties. Each try is a whole new search, which only small problems can afford.
const TIE_WORK: u64 = 8_000_000;

/// The work that the whole game has to itself.
const HEAD_START: u64 = 8_000_000;
/// The whole game seldom wins late, so it then gets one part of the work, and the summands so many.
const HANDICAP: u64 = 4;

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
    let stakes: Vec<(Atom, f64)> = utilities.iter().copied().filter(|own| own.1 != 0.0).collect();
    let (atoms, amounts): (Vec<Atom>, Vec<f64>) = stakes.iter().copied().unzip();
    let (problem, vars) = game(ground, &stakes, &decisions, meter)?;
    let total =
        if ground.scale().is_some() { super::marginal(ground, &[], meter)? } else { Wide::ONE };
    let whole =
        |meter: &mut Meter| Ok(solve_reporting(problem.clone(), method.reporting(), meter)?.pop());
    let mut ways = vec![Contender::new("one game", HANDICAP, whole)];
    if meter.uses(Technique::Summands)
        && ground.scale().is_none()
        && decisions.len() <= MOST_DECISIONS
    {
        ways.push(Contender::way("summands", 1, |meter| {
            meter.tick(meter.settings.scaled(HANDICAP * HEAD_START) as usize)?;
            in_groups(ground, &stakes, &decisions, meter).map(Some)
        }));
    }
    let (least, span) = range(&stakes);
    let utility = |chance: Wide| least + span * (chance / total).min(Wide::ONE).to_f64();
    let solved = race(&ways, meter).and_then(|best| {
        let (solver, rough) =
            (meter.report.snapshot().method, best.as_ref().map(|own| utility(own.probability)));
        let taken =
            best.map_or(Ok(Vec::new()), |own| break_ties(&problem, &vars, &decisions, own, meter))?;
        let added_up = |meter: &mut Meter| {
            let (mut terms, vars) = ground.problem(&[], &atoms, &[]);
            let is_decision = |var: &Var| decisions.binary_search(var).is_ok();
            condition(&mut terms, &vars, |var| is_decision(&var).then(|| value_in(&taken, var)));
            let posteriors = marginals(Problem { weight: Wide::ONE, ..terms }, meter)?.posteriors;
            Ok(posteriors
                .iter()
                .zip(&amounts)
                .fold(0.0, |sum, (p, amount)| sum + p.to_f64() * amount))
        };
        // Undoing the linear function loses digits, so the value is added up term by term, unless
        // that is much work for hardly any of them.
        let value = match rough.filter(|own| own.abs() > 1e-3 * span) {
            Some(rough) => meter.attempt(TIE_WORK, added_up)?.unwrap_or(rough),
            None => added_up(meter)?,
        };
        meter.report.solved_by(solver);
        Ok(Decision { taken, value, bound: None })
    });
    match solved {
        Err(stop @ (Stop::OutOfTime | Stop::OutOfMemory)) if method == Method::Anytime => {
            let state = meter.report.snapshot();
            let best = state.found.first().ok_or(stop)?;
            let bound = state.upper_bound.unwrap_or(total).with_rounding().max(best.probability);
            let (taken, value) = (best.assignment.to_vec(), utility(best.probability));
            Ok(Decision { taken, value, bound: Some(utility(bound)) })
        }
        other => other,
    }
}

/// Among equally good strategies, prefers to leave out late decisions, as far as [`TIE_WORK`] goes.
fn break_ties(
    game: &Problem,
    vars: &[Var],
    decisions: &[Var],
    best: Answer,
    meter: &mut Meter,
) -> Result<Strategy, Stop> {
    let mut taken = best.assignment.to_vec();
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
                taken = tie.assignment.to_vec();
            }
        }
        Ok(())
    })?;
    Ok(taken)
}
