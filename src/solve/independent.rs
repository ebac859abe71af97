//! Marginals that need no solver: an output whose small cone uses each variable once, and shares
//! none with the evidence, is products and sums from the facts up. A base of facts has many such.

use crate::model::{Components, Problem, Var, Wide};

/// The most variables in such a cone, and the most values of each.
const MAX_VARIABLES: usize = 24;
const MAX_VALUES: usize = 32;

/// An event, and the variables that it depends on.
#[derive(Clone)]
struct Event {
    /// The probability that it fails, and that it holds. Each is computed without the other.
    chances: [Wide; 2],
    vars: Vec<Var>,
}

impl Event {
    fn sure() -> Event {
        Event { chances: [Wide::ZERO, Wide::ONE], vars: Vec::new() }
    }

    /// Conjoins an independent event, or its negation.
    fn and(&mut self, chances: [Wide; 2], is_positive: bool, vars: &[Var]) -> Option<()> {
        let [fails, holds] = [!is_positive, is_positive].map(|own| chances[usize::from(own)]);
        let is_independent = !vars.iter().any(|var| self.vars.contains(var));
        self.chances = [self.chances[0] + self.chances[1] * fails, self.chances[1] * holds];
        self.vars.extend(vars);
        (is_independent && self.vars.len() <= MAX_VARIABLES).then_some(())
    }
}

/// Per output of a problem with nothing to maximise, its marginal if it is of this kind.
pub fn independent_marginals(problem: &Problem) -> Vec<Option<Wide>> {
    let (rules, arms) = (&problem.program.rules, problem.program.arms_by_head());
    // An atom of a loop meets one that has no event yet, and so gets none.
    let mut negations: Vec<Option<Event>> = vec![None; problem.program.atoms];
    for atom in Components::new(&problem.program).atoms_bottom_up() {
        let and_not = |mut none: Event, &(at, value): &(u32, u32)| {
            let (rule, mut fires) = (&rules[at as usize], Event::sure());
            for lit in &rule.body {
                let own = negations[lit.atom().index()].as_ref()?;
                fires.and(own.chances, !lit.is_positive(), &own.vars)?;
            }
            if let Some(var) = rule.var {
                let mut chances = [Wide::ZERO; 2];
                let variable = Some(&problem.variables[var.index()])
                    .filter(|own| own.values <= MAX_VALUES && own.node().is_none())?;
                variable.alternatives[0]
                    .weights
                    .iter()
                    .for_each(|own| chances[usize::from(own.0 == value)] += own.1);
                fires.and(chances, true, &[var])?;
            }
            none.and(fires.chances, false, &fires.vars).map(|()| none)
        };
        negations[atom.index()] = arms[atom.index()].iter().try_fold(Event::sure(), and_not);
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
        .map(|atom| Some(negations[atom.index()].as_ref().filter(is_free)?.chances[0]))
        .collect()
}
