//! Decisions: the strategy of the highest expected utility, found as the MAP state of a lottery.
//!
//! Where one lottery over all utilities is too wide, the lotteries of groups of them are added up
//! instead.

mod cascade;
mod groups;
mod lottery;

use super::{Method, condition};
use crate::control::solvers::{self, DecisionFeatures};
use crate::control::{Meter, Portfolio, Stop};
use crate::ground::{Ground, Kind};
use crate::model::{Answer, Atom, Problem, Var, Wide};
use crate::solve::summands::MAX_DECISIONS;
use crate::solve::{marginals, solve, solve_reporting};
use groups::in_groups;
use lottery::{lottery, range};

/// Work for breaking ties. Each try is a whole new search, which only small problems can afford.
const TIE_WORK: u64 = 8_000_000;

/// The decisions whose value is not 0, sorted, with their values.
type Strategy = Vec<(Var, u32)>;

fn value_in(strategy: &Strategy, var: Var) -> u32 {
    strategy.binary_search_by_key(&var, |&(decision, _)| decision).map_or(0, |at| strategy[at].1)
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

/// The decisions to take. Only an anytime search has an answer when it is stopped. `None` if a
/// Markov network has no possible state, so that nothing has an expected utility.
pub fn decide(
    ground: &Ground,
    utilities: &[(Atom, f64)],
    method: Method,
    meter: &mut Meter,
) -> Result<Option<Decision>, Stop> {
    let decisions = ground.variables_of_kind(Kind::Free);
    let utilities: Vec<(Atom, f64)> =
        utilities.iter().copied().filter(|&(_, amount)| amount != 0.0).collect();
    let (atoms, amounts): (Vec<Atom>, Vec<f64>) = utilities.iter().copied().unzip();
    let (problem, vars) = lottery(ground, &utilities, &decisions, meter)?;
    let total =
        if ground.scale().is_some() { super::marginal(ground, &[], meter)? } else { Wide::ONE };
    if total.is_zero() {
        return Ok(None);
    }
    let features = DecisionFeatures {
        is_unnormalised: ground.scale().is_some(),
        has_few_decisions: decisions.len() <= MAX_DECISIONS,
    };
    let portfolio = Portfolio::new(features, meter.settings)
        .with(&solvers::ONE_LOTTERY, |meter| {
            Ok(solve_reporting(problem.clone(), method.reporting(), meter)?.pop())
        })
        .with(&solvers::SUMMANDS, |meter| {
            in_groups(ground, &utilities, &decisions, meter).map(Some)
        });
    let (least, span) = range(&utilities);
    let utility = |probability: Wide| least + span * (probability / total).min(Wide::ONE).to_f64();
    let solved = portfolio.race(meter).and_then(|best| {
        let (solver, estimate) = (
            meter.report.snapshot().solver,
            best.as_ref().map(|answer| utility(answer.probability)),
        );
        let taken = best.map_or(Ok(Vec::new()), |answer| {
            break_ties(&problem, &vars, &decisions, answer, meter)
        })?;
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
        // Converting the probability back to a utility loses digits, so the value is added up term
        // by term. Where few digits are lost, that is only tried within a budget.
        let value = match estimate.filter(|value| value.abs() > 1e-3 * span) {
            Some(estimate) => meter.attempt(TIE_WORK, added_up)?.unwrap_or(estimate),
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
            Ok(Some(Decision { taken, value, bound: Some(utility(bound)) }))
        }
        other => other.map(Some),
    }
}

/// Among equally good strategies, prefers to leave out late decisions, as far as [`TIE_WORK`] goes.
fn break_ties(
    lottery: &Problem,
    vars: &[Var],
    decisions: &[Var],
    best: Answer,
    meter: &mut Meter,
) -> Result<Strategy, Stop> {
    let mut taken = best.assignment.to_vec();
    meter.attempt(TIE_WORK, |meter| {
        for &candidate in decisions.iter().rev() {
            if value_in(&taken, candidate) == 0 {
                continue;
            }
            let mut without = lottery.clone();
            condition(&mut without, vars, |var| {
                let is_fixed = var >= candidate && decisions.binary_search(&var).is_ok();
                is_fixed.then(|| if var == candidate { 0 } else { value_in(&taken, var) })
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
