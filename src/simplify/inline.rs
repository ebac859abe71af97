//! Inlining atoms that only pass something on: aliases, and uncertain facts with few uses.
//!
//! Afterwards `path(Y) :- path(X), edge(X,Y)` is one rule that owns the edge's variable, which is
//! the form that the orders and the compiler do best on.

use crate::model::{Atom, Lit, Problem, Rule};

/// A fact with more uses than this stays an atom. Two is enough for an undirected edge.
const MAX_USES: usize = 2;

/// Rewrites bodies and says whether any changed. The inlined atoms stay until the next trim.
pub fn inline(problem: &mut Problem) -> bool {
    let aliased = replace_aliases(problem);
    absorb_facts(problem) || aliased
}

/// For each atom with exactly one arm, the rule that has it.
fn only_rules(problem: &Problem) -> Vec<Option<&Rule>> {
    let supports = problem.program.supports();
    let only = |atom: usize| match supports[atom] {
        [rule] => Some(&problem.program.rules[rule as usize]),
        _ => None,
    };
    (0..problem.program.atoms).map(only).collect()
}

fn replace_aliases(problem: &mut Problem) -> bool {
    let alias = |rule: Option<&Rule>| match rule {
        Some(Rule { body, var: None, .. }) if body.len() == 1 => Some(body[0]),
        _ => None,
    };
    let mut next: Vec<Option<Lit>> = only_rules(problem).into_iter().map(alias).collect();
    let mut meaning: Vec<Lit> = (0..next.len()).map(|at| Lit::new(Atom::at(at), true)).collect();
    let resolve = |meaning: &[Lit], lit: Lit| {
        if lit.is_positive() { meaning[lit.atom().index()] } else { !meaning[lit.atom().index()] }
    };
    let mut chain = Vec::new();
    for first in 0..next.len() {
        let mut atom = first;
        while let Some(target) = next[atom].take() {
            chain.push((atom, target));
            atom = target.atom().index();
        }
        while let Some((atom, target)) = chain.pop() {
            meaning[atom] = resolve(&meaning, target);
        }
    }
    let mut changed = false;
    let bodies = problem.program.rules.iter_mut().flat_map(|rule| &mut rule.body);
    for lit in bodies.chain(&mut problem.evidence) {
        let resolved = resolve(&meaning, *lit);
        changed |= std::mem::replace(lit, resolved) != resolved;
    }
    changed
}

fn absorb_facts(problem: &mut Problem) -> bool {
    let uses = problem.program.uses();
    let choice = |(atom, rule): (usize, Option<&Rule>)| match rule {
        Some(Rule { body, var: Some(var), arms })
            if body.is_empty() && arms.len() == 1 && uses[atom].len() <= MAX_USES =>
        {
            Some((*var, arms[0].value))
        }
        _ => None,
    };
    let choices: Vec<_> = only_rules(problem).into_iter().enumerate().map(choice).collect();
    let mut changed = false;
    for rule in problem.program.rules.iter_mut().filter(|rule| rule.var.is_none()) {
        let facts = rule.body.iter().enumerate().filter(|(_, lit)| lit.is_positive());
        let facts = facts.filter_map(|(at, lit)| Some((at, choices[lit.atom().index()]?)));
        if let Some((at, (var, value))) =
            facts.min_by_key(|&(at, _)| uses[rule.body[at].atom().index()].len())
        {
            rule.body.remove(at);
            rule.var = Some(var);
            rule.arms.iter_mut().for_each(|arm| arm.value = value);
            changed = true;
        }
    }
    changed
}
