//! Evidence propagation: what the evidence forces becomes evidence too, and is substituted.
//!
//! A true atom with one rule forces that rule's body and choice. A false atom forbids each of its
//! rules separately. Substituting known atoms cuts the program at them.

use crate::hash::FastSet;
use crate::model::{Components, Lit, Problem, Var};

/// Propagates the evidence of a problem without loops through negation.
pub fn propagate(problem: &mut Problem, components: &Components) {
    let Some(Consequences { known, forbidden }) = consequences(problem) else {
        return problem.make_impossible();
    };
    for values in forbidden.chunk_by(|a, b| a.0 == b.0) {
        let var = values[0].0;
        problem.restrict(var, |value| values.binary_search(&(var, value)).is_err());
    }
    for rule in &mut problem.program.rules {
        if rule.body.iter().any(|lit| known[lit.atom().index()] == Some(!lit.is_positive())) {
            rule.arms.clear();
        }
        // A true atom in a rule on its loop must still be derived, or it would support itself.
        let arms = &rule.arms;
        rule.body.retain(|lit| {
            let component = components.of(lit.atom());
            known[lit.atom().index()].is_none()
                || lit.is_positive()
                    && components.is_loop[component]
                    && arms.iter().any(|arm| components.of(arm.head) == component)
        });
    }
    separate_forbidden_rules(problem, &known);
}

/// Only adds the literals that the evidence forces, for callers that need the variables untouched.
pub fn extend_evidence(problem: &mut Problem) {
    if !Components::new(&problem.program).has_negative_loop() && consequences(problem).is_none() {
        let never = problem.add_atom();
        problem.evidence.push(Lit::new(never, true));
    }
}

struct Consequences {
    known: Vec<Option<bool>>,
    /// Sorted.
    forbidden: Vec<(Var, u32)>,
}

/// Extends the evidence. `None` on a contradiction.
fn consequences(problem: &mut Problem) -> Option<Consequences> {
    let supports = problem.program.supports();
    let mut known = vec![None; problem.program.atoms];
    let mut stack = std::mem::take(&mut problem.evidence);
    let mut forbidden = Vec::new();
    stack.reverse();
    while let Some(lit) = stack.pop() {
        let atom = lit.atom();
        match known[atom.index()].replace(lit.is_positive()) {
            Some(earlier) if earlier == lit.is_positive() => continue,
            Some(_) => return None,
            None => problem.evidence.push(lit),
        }
        let rules = &supports[atom.index()];
        if lit.is_positive() && rules.iter().any(|rule| *rule != rules[0]) {
            continue;
        }
        for &at in rules.iter().take(if lit.is_positive() { 1 } else { usize::MAX }) {
            let rule = &problem.program.rules[at as usize];
            if lit.is_positive() {
                stack.extend(rule.body.iter().rev());
            }
            match (rule.var, &rule.body[..]) {
                (None, &[only]) if !lit.is_positive() => stack.push(!only),
                (Some(var), body) if lit.is_positive() || body.is_empty() => {
                    let selects = rule.arms.iter().filter(|arm| arm.head == atom);
                    let selects: FastSet<u32> = selects.map(|arm| arm.value).collect();
                    let values = 0..problem.variables[var.index()].values as u32;
                    let wrong = values.filter(|value| selects.contains(value) != lit.is_positive());
                    forbidden.extend(wrong.map(|value| (var, value)));
                }
                _ => {}
            }
        }
    }
    forbidden.sort_unstable();
    Some(Consequences { known, forbidden })
}

/// Gives each rule of a false atom a separate false head, since nothing else links those rules.
fn separate_forbidden_rules(problem: &mut Problem, known: &[Option<bool>]) {
    let mut has_rule = vec![false; known.len()];
    for at in 0..problem.program.rules.len() {
        for arm in 0..problem.program.rules[at].arms.len() {
            let head = problem.program.rules[at].arms[arm].head.index();
            if known[head] == Some(false) && std::mem::replace(&mut has_rule[head], true) {
                let fresh = problem.add_atom();
                problem.program.rules[at].arms[arm].head = fresh;
                problem.evidence.push(Lit::new(fresh, false));
            }
        }
    }
}
