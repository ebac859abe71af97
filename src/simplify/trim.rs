//! Removing what the evidence and the outputs do not depend on.

use crate::model::{Assignment, Atom, Lit, Problem, Var};
use std::mem::take;

/// Keeps the cone of the goals, in its present order.
///
/// A variable outside it takes its first alternative, unless runners-up are wanted.
pub fn trim(problem: &mut Problem) {
    let needed = needed_atoms(problem);
    let atoms = renumbering(&needed);
    let rename =
        |lit: &mut Lit| *lit = Lit::new(Atom(atoms[lit.atom().index()]), lit.is_positive());
    let keep_choices = !problem.ranking.is_single();
    let mut used: Vec<bool> =
        problem.variables.iter().map(|variable| keep_choices && variable.is_query()).collect();
    problem.program.rules.retain_mut(|rule| {
        rule.arms.retain(|arm| needed[arm.head.index()]);
        !rule.arms.is_empty()
    });
    for var in problem.program.rules.iter().filter_map(|rule| rule.var) {
        used[var.index()] = true;
    }
    let vars = renumbering(&used);
    for rule in &mut problem.program.rules {
        rule.body.iter_mut().for_each(rename);
        rule.arms.iter_mut().for_each(|arm| arm.head = Atom(atoms[arm.head.index()]));
        rule.var = rule.var.map(|var| Var(vars[var.index()]));
    }
    problem.evidence.iter_mut().for_each(rename);
    problem.outputs.iter_mut().for_each(|atom| *atom = Atom(atoms[atom.index()]));
    let mut is_needed = needed.iter();
    problem.origins.retain(|_| is_needed.next() == Some(&true));
    problem.program.atoms = problem.origins.len();

    let mut settled = vec![take(&mut problem.assignment)];
    let mut is_used = used.iter();
    problem.variables.retain_mut(|variable| {
        let keep = is_used.next() == Some(&true);
        if !keep {
            settled.push(take(&mut variable.alternatives[0].assignment));
        }
        keep
    });
    problem.assignment = Assignment::join(settled);
}

fn needed_atoms(problem: &Problem) -> Vec<bool> {
    let supports = problem.program.supports();
    let mut needed = vec![false; problem.program.atoms];
    let mut visited = vec![false; problem.program.rules.len()];
    let mut stack: Vec<Atom> = problem.goals().collect();
    while let Some(atom) = stack.pop() {
        if std::mem::replace(&mut needed[atom.index()], true) {
            continue;
        }
        for &rule in &supports[atom.index()] {
            if !std::mem::replace(&mut visited[rule as usize], true) {
                stack.extend(problem.program.rules[rule as usize].body.iter().map(|l| l.atom()));
            }
        }
    }
    needed
}

/// The new position of each kept entry.
fn renumbering(kept: &[bool]) -> Vec<u32> {
    let mut next = 0;
    let number = |&keep: &bool| {
        next += u32::from(keep);
        next - u32::from(keep)
    };
    kept.iter().map(number).collect()
}
