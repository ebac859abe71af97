//! Proven bounds on marginals, from programs that are cut short.
//!
//! Only the rules that are likeliest to be reached from the goals keep their bodies. Each atom that
//! depends on another rule gets two copies: a lower one in which those bodies fail, and an upper
//! one in which they hold. A negation reads the opposite copy. In every world the atom lies between
//! its copies, and their probabilities are computed exactly. More rules are kept as time allows.

use super::{best_weight, marginals};
use crate::control::solvers::{self, ProgramFeatures};
use crate::control::{Meter, Portfolio, Stop};
use crate::model::{Atom, Components, Lit, Problem, Rule, Var, Wide};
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

impl Problem {
    /// Bounds on each output, where nothing is known of the heads that the variables `is_unknown` choose.
    pub fn bounds_with_unknowns(
        self,
        is_unknown: impl Fn(Var) -> bool,
        meter: &mut Meter,
    ) -> Result<Vec<(Wide, Wide)>, Stop> {
        let mut problem = self;
        let rules = problem.program.rules.iter_mut().enumerate();
        let cut: Vec<usize> = rules
            .filter_map(|(at, rule)| rule.var.take_if(|var| is_unknown(*var)).map(|_| at))
            .collect();
        let mut bounds = Vec::new();
        for output in std::mem::take(&mut problem.outputs) {
            problem.outputs = vec![output];
            bounds.push(interval(&problem, &cut, meter)?);
        }
        Ok(bounds)
    }
}

/// Reports ever narrower intervals. It never returns an answer, since the exact solver would have
/// that sooner.
fn narrow(problem: &Problem, first: usize, meter: &mut Meter) -> Result<Marginals, Stop> {
    let (mut problem, variables) = (problem.clone(), exclusive_outputs(problem));
    let mut known = vec![(0.0, 1.0); problem.outputs.len()];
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
                    known[at] = (low.to_f64().max(known[at].0), high.to_f64().min(known[at].1));
                    for states in variables.iter().filter(|states| states.outputs.contains(&at)) {
                        meter.tick(20 * states.outputs.len())?;
                        states.narrow(&known, |output, low, high| {
                            meter.report.narrowed(first + output, low, high)
                        });
                    }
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

/// Outputs of which at most one holds.
struct States {
    outputs: Vec<usize>,
    /// Whether one always does.
    is_complete: bool,
}

impl States {
    /// Each state has what the others leave of 1.
    fn narrow(&self, known: &[(f64, f64)], mut report: impl FnMut(usize, Wide, Wide)) {
        let sum = |bound: fn(&(f64, f64)) -> f64| {
            self.outputs.iter().map(|&at| bound(&known[at])).sum::<f64>()
        };
        let (lows, highs) = (sum(|known| known.0), sum(|known| known.1));
        let rounding = 1e-14 * self.outputs.len() as f64 * highs.max(1.0);
        for &at in &self.outputs {
            let low = if self.is_complete { 1.0 - (highs - known[at].1) - rounding } else { 0.0 };
            let high = 1.0 - (lows - known[at].0) + rounding;
            report(at, Wide::new(low.max(0.0)), Wide::new(high.clamp(rounding, 1.0)));
        }
    }
}

/// The groups of outputs that different values of one variable alone derive.
fn exclusive_outputs(problem: &Problem) -> Vec<States> {
    let (arms, rules) = (problem.program.arms_by_head(), &problem.program.rules);
    let only_arm = |(output, atom): (usize, &Atom)| match arms[atom.index()] {
        [(rule, value)] => {
            let rule = &rules[rule as usize];
            Some((rule.var?, value, rule.body.is_empty(), output))
        }
        _ => None,
    };
    let mut chosen: Vec<_> = problem.outputs.iter().enumerate().filter_map(only_arm).collect();
    chosen.sort_unstable();
    chosen.dedup_by_key(|&mut (var, value, ..)| (var, value));
    let states = |group: &[(Var, u32, bool, usize)]| {
        let is_listed =
            |value| group.binary_search_by_key(&value, |arm| arm.1).is_ok_and(|at| group[at].2);
        let values = problem.variables[group[0].0.index()].possible_values();
        States {
            outputs: group.iter().map(|arm| arm.3).collect(),
            is_complete: values.into_iter().all(is_listed),
        }
    };
    chosen.chunk_by(|a, b| a.0 == b.0).filter(|group| group.len() > 1).map(states).collect()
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
