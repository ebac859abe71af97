//! Atoms that are true in every world or in none, as far as forward propagation shows.

use super::trim;
use crate::model::{Atom, Problem, Program, Rule};

/// Replaces constant atoms by their values and trims the problem.
pub fn propagate(problem: &mut Problem) {
    fix_variables(problem);
    let truth = constant_atoms(&problem.program);
    let value_of = |atom: Atom| truth[atom.index()];
    if problem.is_impossible()
        || problem.evidence.iter().any(|lit| value_of(lit.atom()) == Some(!lit.is_positive()))
    {
        problem.make_impossible();
    }
    problem.evidence.retain(|lit| value_of(lit.atom()).is_none());
    for rule in &mut problem.program.rules {
        let fails = rule.body.iter().any(|lit| value_of(lit.atom()) == Some(!lit.is_positive()));
        rule.arms.retain(|arm| !fails && value_of(arm.head).is_none());
        rule.body.retain(|lit| value_of(lit.atom()).is_none());
    }
    let facts = problem.outputs.iter().filter(|&&atom| value_of(atom) == Some(true));
    problem.program.rules.extend(facts.map(|&atom| Rule::certain(atom, Vec::new())));
    trim(problem);
}

/// Drops the arms of impossible values, and makes certain the rules whose variable has one value.
pub fn fix_variables(problem: &mut Problem) {
    let rules_of = problem.rules_by_variable();
    let mut possible = Vec::new();
    for (var, variable) in problem.variables.iter().enumerate() {
        possible.clear();
        possible.resize(variable.values, false);
        for alternative in &variable.alternatives {
            alternative.weights.iter().for_each(|&(value, _)| possible[value as usize] = true);
        }
        let is_fixed = possible.iter().filter(|&&is| is).count() == 1;
        for &rule in &rules_of[var] {
            let rule = &mut problem.program.rules[rule as usize];
            rule.arms.retain(|arm| possible[arm.value as usize]);
            if is_fixed {
                rule.var = None;
            }
        }
    }
}

/// The truth value of each atom that has the same one in every world, where propagation finds it.
pub fn constant_atoms(program: &Program) -> Vec<Option<bool>> {
    const FAILED: usize = usize::MAX;
    let uses = program.uses();
    let mut support = vec![0u32; program.atoms];
    let mut waiting: Vec<usize> = program.rules.iter().map(|rule| rule.body.len()).collect();
    let mut found: Vec<(Atom, bool)> = Vec::new();
    for rule in &program.rules {
        rule.arms.iter().for_each(|arm| support[arm.head.index()] += 1);
        if rule.body.is_empty() && rule.var.is_none() {
            found.extend(rule.arms.iter().map(|arm| (arm.head, true)));
        }
    }
    found.extend((0..program.atoms).filter(|&at| support[at] == 0).map(|at| (Atom::at(at), false)));
    let mut truth = vec![None; program.atoms];
    while let Some((atom, value)) = found.pop() {
        if truth[atom.index()].replace(value).is_some() {
            continue;
        }
        for &(at, positive) in &uses[atom.index()] {
            let (rule, waiting) = (&program.rules[at as usize], &mut waiting[at as usize]);
            if *waiting == FAILED {
                continue;
            }
            if positive == value {
                *waiting -= 1;
                if *waiting == 0 && rule.var.is_none() {
                    found.extend(rule.arms.iter().map(|arm| (arm.head, true)));
                }
                continue;
            }
            *waiting = FAILED;
            for arm in &rule.arms {
                support[arm.head.index()] -= 1;
                if support[arm.head.index()] == 0 {
                    found.push((arm.head, false));
                }
            }
        }
    }
    truth
}
