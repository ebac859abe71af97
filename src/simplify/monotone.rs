//! Dropping values of query variables that can never be the better choice.
//!
//! If one value derives only atoms that help the evidence, and another, no likelier, derives only
//! atoms that harm it, then swapping the second for the first never loses a world.

use crate::model::{Atom, Problem, Var};

const HELPS: u8 = 1;
const HARMS: u8 = 2;

/// Restricts the query variables of a problem without loops through negation.
pub fn drop_dominated_values(problem: &mut Problem) {
    if !problem.variables.iter().any(|variable| variable.is_query()) {
        return;
    }
    let effects = effects_of_atoms(problem);
    let rules_of = problem.rules_by_variable();
    let mut effect_of_value = Vec::new();
    for var in 0..problem.variables.len() {
        let variable = &problem.variables[var];
        if !variable.is_query() || !variable.is_pure_choice() {
            continue;
        }
        effect_of_value.clear();
        effect_of_value.resize(variable.values, 0);
        for &rule in &rules_of[var] {
            for arm in &problem.program.rules[rule as usize].arms {
                effect_of_value[arm.value as usize] |= effects[arm.head.index()];
            }
        }
        let effect = |at: usize| effect_of_value[variable.alternatives[at].weights[0].0 as usize];
        let all = 0..variable.alternatives.len();
        // Among equals the helpful one goes first, as it also replaces those without effect.
        let rank =
            |&at: &usize| (std::cmp::Reverse(variable.alternatives[at].mass), effect(at) == 0);
        let Some(best) = all.clone().filter(|&at| effect(at) & HARMS == 0).min_by_key(rank) else {
            continue;
        };
        let best_mass = variable.alternatives[best].mass;
        let is_needed = |&at: &usize| {
            at == best
                || effect(at) & HELPS != 0
                || !problem.ranking.discards(variable.alternatives[at].mass, best_mass)
        };
        let mut needed = all.map(|at| is_needed(&at)).collect::<Vec<_>>().into_iter();
        if needed.as_slice().contains(&false) {
            problem.variables[var].alternatives.retain(|_| needed.next() == Some(true));
            problem.restrict(Var::at(var), |_| true);
        }
    }
}

/// Whether making each atom true can help the evidence.
pub fn can_help(problem: &Problem) -> Vec<bool> {
    effects_of_atoms(problem).into_iter().map(|effect| effect & HELPS != 0).collect()
}

/// Whether making each atom true can help the evidence, harm it, or both.
fn effects_of_atoms(problem: &Problem) -> Vec<u8> {
    let supports = problem.program.supports();
    let mut effects = vec![0; problem.program.atoms];
    let mut rule_effects = vec![0; problem.program.rules.len()];
    let through =
        |positive: bool, effect: u8| if positive { effect } else { HELPS + HARMS - effect };
    let mut stack: Vec<(Atom, u8)> = problem
        .evidence
        .iter()
        .map(|lit| (lit.atom(), through(lit.is_positive(), HELPS)))
        .collect();
    stack.extend(problem.outputs.iter().flat_map(|&atom| [(atom, HELPS), (atom, HARMS)]));
    while let Some((atom, effect)) = stack.pop() {
        if effects[atom.index()] & effect != 0 {
            continue;
        }
        effects[atom.index()] |= effect;
        for &rule in &supports[atom.index()] {
            if rule_effects[rule as usize] & effect == 0 {
                rule_effects[rule as usize] |= effect;
                let body = &problem.program.rules[rule as usize].body;
                stack.extend(
                    body.iter().map(|lit| (lit.atom(), through(lit.is_positive(), effect))),
                );
            }
        }
    }
    effects
}
