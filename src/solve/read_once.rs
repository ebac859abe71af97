//! Marginals of read-once formulas, which need no solver. Users know this as `independent`.
//!
//! If the rules below an output use each variable once, and share none with the evidence, its
//! marginal follows by products and sums from the facts up. That is common in a large database of
//! facts.

use crate::model::{Components, Problem, Var, Wide};

/// The most variables in such a formula, and the most values of each.
const MAX_VARIABLES: usize = 24;
const MAX_VALUES: usize = 32;

/// An event, and the variables that it depends on.
#[derive(Clone)]
struct Event {
    /// The probability that it fails, and that it holds. Both are kept, since `1 - p` loses digits.
    probabilities: [Wide; 2],
    vars: Vec<Var>,
}

impl Event {
    fn certain() -> Event {
        Event { probabilities: [Wide::ZERO, Wide::ONE], vars: Vec::new() }
    }

    /// Conjoins an independent event, or its negation.
    fn and(&mut self, probabilities: [Wide; 2], is_positive: bool, vars: &[Var]) -> Option<()> {
        let [fails, holds] =
            [!is_positive, is_positive].map(|truth| probabilities[usize::from(truth)]);
        let is_independent = !vars.iter().any(|var| self.vars.contains(var));
        self.probabilities =
            [self.probabilities[0] + self.probabilities[1] * fails, self.probabilities[1] * holds];
        self.vars.extend(vars);
        (is_independent && self.vars.len() <= MAX_VARIABLES).then_some(())
    }
}

/// Per output of a problem with nothing to maximise, its marginal if its formula is read-once.
pub fn read_once_marginals(problem: &Problem) -> Vec<Option<Wide>> {
    let (rules, arms) = (&problem.program.rules, problem.program.arms_by_head());
    // An atom on a loop depends on one that has no event yet, so it gets none either.
    let mut negations: Vec<Option<Event>> = vec![None; problem.program.atoms];
    for atom in Components::new(&problem.program).atoms_bottom_up() {
        let and_not = |mut none: Event, &(at, value): &(u32, u32)| {
            let (rule, mut fires) = (&rules[at as usize], Event::certain());
            for lit in &rule.body {
                let negation = negations[lit.atom().index()].as_ref()?;
                fires.and(negation.probabilities, !lit.is_positive(), &negation.vars)?;
            }
            if let Some(var) = rule.var {
                let mut probabilities = [Wide::ZERO; 2];
                let variable = Some(&problem.variables[var.index()]).filter(|variable| {
                    variable.values <= MAX_VALUES && variable.node().is_none()
                })?;
                variable.alternatives[0].weights.iter().for_each(|&(other, weight)| {
                    probabilities[usize::from(other == value)] += weight
                });
                fires.and(probabilities, true, &[var])?;
            }
            none.and(fires.probabilities, false, &fires.vars).map(|()| none)
        };
        negations[atom.index()] = arms[atom.index()].iter().try_fold(Event::certain(), and_not);
    }
    let mut is_observed = vec![false; problem.variables.len()];
    let supports = problem.program.supports();
    let (_, vars) =
        Problem::cone(&problem.program, |atom| &supports[atom.index()], &problem.evidence, &[]);
    vars.into_iter().for_each(|var| is_observed[var.index()] = true);
    let is_free = |event: &&Event| !event.vars.iter().any(|var| is_observed[var.index()]);
    problem
        .outputs
        .iter()
        .map(|atom| Some(negations[atom.index()].as_ref().filter(is_free)?.probabilities[0]))
        .collect()
}
