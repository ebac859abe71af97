//! Proven bounds on marginals, from programs that are cut short.
//!
//! Only the rules that are likeliest to be reached from the goals keep their bodies. Each atom that
//! depends on another rule gets two copies: a lower one in which those bodies fail, and an upper
//! one in which they hold. A negation reads the opposite copy. In every world the atom lies between
//! its copies, and their probabilities are computed exactly. More rules are kept as time allows.

use super::{best_weight, marginals};
use crate::control::solvers::{self, ProgramFeatures};
use crate::control::{Meter, Portfolio, Stop};
use crate::model::{Atom, Components, Lit, Problem, Rule, Wide};
use crate::simplify::{simplify, unfold_network};
use crate::tree::Marginals;
use std::collections::BinaryHeap;

/// The work for one interval in the first round.
const FIRST_WORK: u64 = 2_000_000;
/// The factor by which a rule's relevance falls with each step away from the goals.
const DISCOUNT: f64 = 0.97;

/// As [`marginals`], and meanwhile reports an interval per output. The report numbers the outputs
/// from `first`.
pub fn marginals_with_intervals(
    problem: &Problem,
    first: usize,
    meter: &mut Meter,
) -> Result<Marginals, Stop> {
    let has_negative_loop = Components::new(&problem.program).has_negative_loop();
    let features = ProgramFeatures { size: problem.program.size(), has_negative_loop };
    Portfolio::new(features, meter.settings)
        .with(&solvers::EXACT_MARGINALS, |meter| marginals(problem.clone(), meter))
        .with(&solvers::INTERVALS, |meter| narrow(problem, first, meter))
        .race(meter)
}

/// Reports ever narrower intervals. It never returns an answer, since the exact solver would have
/// that sooner.
fn narrow(problem: &Problem, first: usize, meter: &mut Meter) -> Result<Marginals, Stop> {
    let mut problem = problem.clone();
    unfold_network(&mut problem, meter)?;
    let supports = problem.program.supports();
    // Per output, the rules that its last interval kept and how many more to try. `None` when done.
    let mut progress = vec![Some((0, 1)); problem.outputs.len()];
    let mut work = meter.settings.scaled(FIRST_WORK);
    while progress.iter().any(Option::is_some) {
        for (at, state) in progress.iter_mut().enumerate() {
            let Some((kept, more)) = state else { continue };
            let query = &problem.outputs[at..=at];
            let (mut part, _) =
                problem.part(|atom| &supports[atom.index()], &problem.evidence, query);
            simplify(&mut part, meter)?;
            let order = by_relevance(&part);
            let finished = meter.attempt(work, |meter| {
                while *kept < order.len() {
                    let count = order.len().min(*kept + *more);
                    let (low, high) = interval(&part, &order[count..], meter)?;
                    meter.report.narrowed(first + at, low, high);
                    (*kept, *more) = (count, (*more * 2).min(1 + count / 4));
                }
                Ok(())
            })?;
            *more = more.div_ceil(2);
            if finished.is_some() || work == u64::MAX {
                *state = None;
            }
        }
        work = work.saturating_mul(2);
    }
    Err(Stop::OutOfMemory)
}

/// The rules with a body, by the probability of the likeliest chain of choices from a goal to them.
fn by_relevance(problem: &Problem) -> Vec<usize> {
    let (arms, rules) = (problem.program.arms_by_head(), &problem.program.rules);
    let mut heap: BinaryHeap<(Wide, Result<Atom, usize>)> =
        problem.goals().map(|atom| (Wide::ONE, Ok(atom))).collect();
    let (mut has_atom, mut has_rule) =
        (vec![false; problem.program.atoms], vec![false; rules.len()]);
    let mut order = Vec::new();
    while let Some((relevance, node)) = heap.pop() {
        match node {
            Ok(atom) if !std::mem::replace(&mut has_atom[atom.index()], true) => {
                for &(at, value) in &arms[atom.index()] {
                    let variable =
                        rules[at as usize].var.map(|var| &problem.variables[var.index()]);
                    let indicator =
                        |other: usize| if other == value as usize { Wide::ONE } else { Wide::ZERO };
                    let probability = variable
                        .map_or(Wide::ONE, |variable| variable.alternatives[0].expect(indicator));
                    heap.push((relevance * probability * Wide::new(DISCOUNT), Err(at as usize)));
                }
            }
            Err(at)
                if !rules[at].body.is_empty() && !std::mem::replace(&mut has_rule[at], true) =>
            {
                order.push(at);
                heap.extend(rules[at].body.iter().map(|lit| (relevance, Ok(lit.atom()))));
            }
            _ => {}
        }
    }
    order
}

/// Bounds on the one output given the evidence, when the bodies of the rules `cut` are unknown.
fn interval(problem: &Problem, cut: &[usize], meter: &mut Meter) -> Result<(Wide, Wide), Stop> {
    meter.tick(40 * problem.program.size())?;
    let (rules, uses) = (&problem.program.rules, problem.program.uses());
    let mut both = Problem { outputs: Vec::new(), ..problem.clone() };
    // The original atom serves as the lower copy.
    let mut uppers: Vec<Atom> = (0..problem.program.atoms).map(Atom::at).collect();
    let mut stack = cut.to_vec();
    while let Some(at) = stack.pop() {
        for arm in &rules[at].arms {
            if uppers[arm.head.index()] == arm.head {
                uppers[arm.head.index()] = both.add_atom();
                stack.extend(uses[arm.head.index()].iter().map(|&(rule, _)| rule as usize));
            }
        }
    }
    let copy = |lit: Lit, is_upper: bool| {
        let atom =
            if is_upper == lit.is_positive() { uppers[lit.atom().index()] } else { lit.atom() };
        Lit::new(atom, lit.is_positive())
    };
    let mut is_cut = vec![false; rules.len()];
    cut.iter().for_each(|&at| is_cut[at] = true);
    both.program.rules.clear();
    for (rule, is_cut) in rules.iter().zip(is_cut) {
        let body = |is_upper| {
            rule.body.iter().filter(|_| !is_cut).map(|&lit| copy(lit, is_upper)).collect()
        };
        let mut upper = Rule { body: body(true), ..rule.clone() };
        upper.arms.retain(|arm| uppers[arm.head.index()] != arm.head);
        upper.arms.iter_mut().for_each(|arm| arm.head = uppers[arm.head.index()]);
        both.program.rules.push(upper);
        both.program.rules.extend((!is_cut).then(|| Rule { body: body(false), ..rule.clone() }));
    }
    let mut weights = [[Wide::ZERO; 2]; 2];
    for (holds, is_upper) in [(true, false), (false, true), (true, true), (false, false)] {
        let goals = problem.evidence.iter().copied().chain([Lit::new(problem.outputs[0], holds)]);
        let evidence = goals.map(|lit| copy(lit, is_upper)).collect();
        weights[usize::from(holds)][usize::from(is_upper)] =
            best_weight(Problem { evidence, ..both.clone() }, meter)?;
    }
    let [[no_low, no_high], [yes_low, yes_high]] = weights;
    let posterior = |yes: Wide, no: Wide, otherwise| {
        if (yes + no).is_zero() { otherwise } else { yes / (yes + no) }
    };
    let rounding = Wide::new(1.0 + 1e-11);
    Ok((
        posterior(yes_low, no_high, Wide::ZERO) / rounding,
        posterior(yes_high, no_low, Wide::ONE) * rounding,
    ))
}
