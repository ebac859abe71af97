//! The strategy that is likeliest to win the lottery, where the evidence depends on no decision.
//!
//! Where one lottery over all utilities is too wide, the lotteries of groups of them are added up
//! instead.

use super::groups::in_groups;
use super::lottery::{lottery, range};
use super::{Decision, DecisionQuery, Taken, value_in};
use crate::control::solvers::{self, DecisionFeatures};
use crate::control::{Meter, Portfolio, Stop};
use crate::ground::Kind;
use crate::model::{Answer, Atom, Problem, Var, Wide};
use crate::solve::summands::MAX_DECISIONS;
use crate::solve::{marginals, solve, solve_reporting};
use crate::tasks::{Method, condition, marginal};

/// Work for breaking ties. Each try is a whole new search, which only small problems can afford.
const TIE_WORK: u64 = 8_000_000;

/// Summands are plain floats, which evidence less likely than this could make underflow.
const LEAST_SUMMED_EVIDENCE: f64 = 1e-200;

/// As [`DecisionQuery::best`]. No utility is 0.
pub fn by_lottery(
    query: &DecisionQuery,
    method: Method,
    meter: &mut Meter,
) -> Result<Option<Decision>, Stop> {
    let DecisionQuery { ground, utilities, evidence } = *query;
    let decisions = ground.variables_of_kind(Kind::Free);
    let (atoms, amounts): (Vec<Atom>, Vec<f64>) = utilities.iter().copied().unzip();
    let (problem, vars) = lottery(query, &decisions, meter)?;
    let total = match ground.scale().is_some() || !evidence.is_empty() {
        true => meter.unreported(|meter| marginal(ground, evidence, meter))?,
        false => Wide::ONE,
    };
    if total.is_zero() {
        return Ok(None);
    }
    let features = DecisionFeatures {
        is_unnormalised: ground.scale().is_some() || total.to_f64() < LEAST_SUMMED_EVIDENCE,
        has_few_decisions: decisions.len() <= MAX_DECISIONS,
    };
    let portfolio = Portfolio::new(features, meter.settings)
        .with(&solvers::ONE_LOTTERY, |meter| {
            Ok(solve_reporting(problem.clone(), method.reporting(), meter)?.pop())
        })
        .with(&solvers::SUMMANDS, |meter| in_groups(query, total, &decisions, meter).map(Some));
    let (least, span) = range(utilities);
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
            let (mut terms, vars) = ground.problem(evidence, &atoms, &[]);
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
        Ok(Decision { taken, policies: Vec::new(), value, bound: None })
    });
    match solved {
        Err(stop @ (Stop::OutOfTime | Stop::OutOfMemory)) if method == Method::Anytime => {
            let state = meter.report.snapshot();
            let best = state.found.first().ok_or(stop)?;
            let bound = state.upper_bound.unwrap_or(total).with_rounding().max(best.probability);
            let (taken, value) = (best.assignment.to_vec(), utility(best.probability));
            Ok(Some(Decision { taken, policies: Vec::new(), value, bound: Some(utility(bound)) }))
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
) -> Result<Taken, Stop> {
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
