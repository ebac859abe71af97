//! The order of a depth-first walk from the goals, deepest child first.
//!
//! A rule whose heads no body uses comes as soon as its body is finished. Like an observation on a
//! chain, it tends to narrow the frontier. It does not wait for the facts in its body, such as
//! whether a sensor works, but brings them along.

use crate::model::{Arm, Atom, Components, Problem, Var};
use std::cmp::Reverse;

/// Each variable with the first rule that the walk finishes.
pub fn depth_first(problem: &Problem, components: &Components) -> Vec<Var> {
    super::variables_of(problem, rules_depth_first(problem, components))
}

/// The rules in the order in which the walk finishes them.
pub fn rules_depth_first(problem: &Problem, components: &Components) -> Vec<u32> {
    enum Step {
        Atom(Atom),
        Rule(u32),
        Finish(u32),
        Leave(Atom),
    }
    let rules = &problem.program.rules;
    let supports = problem.program.supports();
    let mut atom_depths = vec![0u32; problem.program.atoms];
    let mut rule_depths = vec![0u32; rules.len()];
    for atom in components.atoms_bottom_up() {
        for &rule in &supports[atom.index()] {
            if rule_depths[rule as usize] == 0 {
                let body = rules[rule as usize].body.iter();
                let below = body.map(|lit| atom_depths[lit.atom().index()]).max();
                rule_depths[rule as usize] = 1 + below.unwrap_or(0);
            }
            atom_depths[atom.index()] = atom_depths[atom.index()].max(rule_depths[rule as usize]);
        }
    }
    let mut stack = Vec::new();
    // The stack is a to-do list, so what is to come first goes on last.
    let push_deepest_last = |stack: &mut Vec<Step>, steps: &mut dyn Iterator<Item = Step>| {
        let start = stack.len();
        stack.extend(steps);
        stack[start..].sort_by_key(|step| match *step {
            Step::Atom(atom) | Step::Leave(atom) => Reverse(atom_depths[atom.index()]),
            Step::Rule(rule) | Step::Finish(rule) => Reverse(rule_depths[rule as usize]),
        });
        stack[start..].reverse();
    };
    push_deepest_last(&mut stack, &mut problem.goals().map(Step::Atom));
    let mut atom_seen = vec![false; problem.program.atoms];
    let mut rule_seen = vec![false; rules.len()];
    let uses = problem.program.uses();
    let is_awaited =
        |rule: usize, atom: Atom| atom_depths[atom.index()] > 1 || rule_depths[rule] <= 2;
    let awaited =
        |at: usize| rules[at].body.iter().filter(|lit| is_awaited(at, lit.atom())).count();
    let mut unfinished: Vec<usize> = (0..rules.len()).map(awaited).collect();
    let mut finished = Vec::with_capacity(rules.len());
    while let Some(step) = stack.pop() {
        match step {
            Step::Atom(atom) if !std::mem::replace(&mut atom_seen[atom.index()], true) => {
                stack.push(Step::Leave(atom));
                let defining = supports[atom.index()].iter();
                push_deepest_last(&mut stack, &mut defining.map(|&rule| Step::Rule(rule)));
            }
            Step::Rule(rule) if !std::mem::replace(&mut rule_seen[rule as usize], true) => {
                stack.push(Step::Finish(rule));
                let body = rules[rule as usize].body.iter();
                push_deepest_last(&mut stack, &mut body.map(|lit| Step::Atom(lit.atom())));
            }
            Step::Finish(rule) => finished.push(rule),
            Step::Leave(atom) => {
                let first_pending = stack.len();
                let users = uses[atom.index()].iter().map(|&(rule, _)| rule);
                for rule in users.filter(|&rule| is_awaited(rule as usize, atom)) {
                    unfinished[rule as usize] -= 1;
                    let is_sink = |arm: &Arm| uses[arm.head.index()].is_empty();
                    if unfinished[rule as usize] == 0
                        && rules[rule as usize].arms.iter().all(is_sink)
                    {
                        stack.push(Step::Rule(rule));
                    }
                }
                stack[first_pending..].reverse();
            }
            Step::Atom(_) | Step::Rule(_) => {}
        }
    }
    finished
}
