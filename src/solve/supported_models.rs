//! MPE of a program with loops, as a search among its supported models.
//!
//! Each atom of a loop is guessed, and the guess must agree with the atom's rules. That admits
//! every true model, and also sets of atoms that only support each other. When the best answer
//! relies on such a set, a loop formula forbids it and the search is repeated (Lin and Zhao 2004).

use super::{Answer, Reporting, solve};
use crate::control::{Meter, Stop};
use crate::model::{
    Adjacency, Arm, Assignment, Atom, Components, Lit, Problem, Rule, Var, Variable, Worlds,
    strong_components,
};
use crate::simplify::can_help;

/// The best answer to a problem with no loop through negation and nothing to sum.
pub fn search(
    problem: &Problem,
    reporting: Reporting,
    meter: &mut Meter,
) -> Result<Vec<Answer>, Stop> {
    let components = Components::new(&problem.program);
    let mut relaxed = relax(problem, &components);
    loop {
        meter.tick(100 * relaxed.program.size())?;
        let Some(best) = solve(relaxed.clone(), meter)?.pop() else { return Ok(Vec::new()) };
        let mut chosen = vec![0; relaxed.variables.len()];
        best.assignment
            .to_vec()
            .into_iter()
            .for_each(|(var, at)| chosen[var.index()] = at as usize);
        let value = |var: Var| {
            relaxed.variables[var.index()].alternatives[chosen[var.index()]].weights[0].0
        };
        let mut world =
            Worlds::new(relaxed.variables.iter().map(|variable| variable.values), |var, _| {
                value(var)
            });
        let truth = world.evaluate(&problem.program).lower;
        if problem.evidence.iter().all(|lit| (truth[lit.atom().index()] != 0) == lit.is_positive())
        {
            let assignment = Assignment::join([
                problem.assignment.clone(),
                Variable::assignment_of(&problem.variables, &chosen),
            ]);
            return Ok(vec![Answer { probability: best.probability, assignment }]);
        }
        if reporting > Reporting::Silent {
            meter.report.bounded_by(best.probability.with_rounding());
        }
        let guessed: Vec<bool> =
            world.evaluate(&relaxed.program).lower.iter().map(|&truth| truth != 0).collect();
        for set in unfounded_sets(problem, &components, &guessed, value) {
            add_loop_formula(&mut relaxed, problem, &set);
        }
    }
}

fn add_constraint(problem: &mut Problem, rule: impl FnOnce(Atom) -> Rule) {
    let violated = problem.add_atom();
    problem.program.rules.push(rule(violated));
    problem.evidence.push(Lit::new(violated, false));
}

/// The problem without loops, in which each atom of a loop is guessed. Its assignments give the
/// index of each variable's alternative.
fn relax(problem: &Problem, components: &Components) -> Problem {
    let mut relaxed = Problem { assignment: Assignment::None, ..problem.clone() };
    for (var, variable) in relaxed.variables.iter_mut().enumerate() {
        (0..).zip(&mut variable.alternatives).for_each(|(at, alternative)| {
            alternative.assignment = Assignment::One(Var::at(var), at)
        });
    }
    let (helps, arms) = (can_help(problem), problem.program.arms_by_head());
    let is_guessed = |atom: Atom| components.is_loop[components.of(atom)];
    relaxed.program.rules.iter_mut().for_each(|rule| rule.arms.retain(|arm| !is_guessed(arm.head)));
    for atom in (0..problem.program.atoms).map(Atom::at).filter(|&atom| is_guessed(atom)) {
        let guess =
            relaxed.add_variable(Variable::query(Var::at(relaxed.variables.len()), &[1.0, 1.0]));
        relaxed.program.rules.push(Rule::chosen(atom, Vec::new(), guess, 1));
        for &(at, value) in &arms[atom.index()] {
            let rule = &problem.program.rules[at as usize];
            let body = [&rule.body[..], &[Lit::new(atom, false)]].concat();
            add_constraint(&mut relaxed, |head| Rule {
                body,
                var: rule.var,
                arms: vec![Arm { value, head }],
            });
        }
        // An atom that can only hurt the evidence is never guessed true without need, so it needs
        // no support.
        if helps[atom.index()] {
            add_support(&mut relaxed, problem, &[atom], arms[atom.index()].iter().copied());
        }
    }
    relaxed
}

fn add_loop_formula(relaxed: &mut Problem, problem: &Problem, set: &[Atom]) {
    let arms = (0..).zip(&problem.program.rules).flat_map(|(at, rule)| {
        rule.arms
            .iter()
            .filter(|arm| set.binary_search(&arm.head).is_ok())
            .map(move |arm| (at, arm.value))
    });
    add_support(relaxed, problem, set, arms);
}

/// No atom of the sorted `set` may be true unless one of its `arms` fires from outside it.
fn add_support(
    relaxed: &mut Problem,
    problem: &Problem,
    set: &[Atom],
    arms: impl Iterator<Item = (u32, u32)>,
) {
    let head = relaxed.add_atom();
    for (at, value) in arms {
        let Rule { body, var, .. } = &problem.program.rules[at as usize];
        if !body.iter().any(|lit| set.binary_search(&lit.atom()).is_ok()) {
            relaxed.program.rules.push(Rule {
                body: body.clone(),
                var: *var,
                arms: vec![Arm { value, head }],
            });
        }
    }
    for &atom in set {
        add_constraint(relaxed, |violated| {
            Rule::certain(violated, vec![Lit::new(atom, true), Lit::new(head, false)])
        });
    }
}

/// Small sets of atoms that are guessed true and have no support but each other. Each is sorted.
fn unfounded_sets(
    problem: &Problem,
    components: &Components,
    guessed: &[bool],
    value: impl Fn(Var) -> u32,
) -> Vec<Vec<Atom>> {
    // The rules that fire under the guess, with their bodies cut down to the atoms of the head's
    // loop.
    let mut fired = crate::model::Program { atoms: problem.program.atoms, rules: Vec::new() };
    for rule in &problem.program.rules {
        if rule.body.iter().all(|lit| guessed[lit.atom().index()] == lit.is_positive()) {
            for arm in
                rule.arms.iter().filter(|arm| rule.var.is_none_or(|var| value(var) == arm.value))
            {
                let inside = rule
                    .body
                    .iter()
                    .filter(|lit| components.of(lit.atom()) == components.of(arm.head));
                fired.rules.push(Rule::certain(arm.head, inside.copied().collect()));
            }
        }
    }
    let founded = Worlds::new(std::iter::empty(), |_, _| 0).evaluate(&fired).lower;
    let is_unfounded = |atom: usize| guessed[atom] && founded[atom] == 0;
    let dependencies = Adjacency::new(fired.atoms, |add| {
        for rule in &fired.rules {
            let missing = rule.body.iter().find(|lit| is_unfounded(lit.atom().index()));
            missing.into_iter().for_each(|lit| add(rule.arms[0].head.index(), lit.atom().0));
        }
    });
    let (component_of, count) = strong_components(&dependencies, fired.atoms);
    let mut sets = vec![Vec::new(); count];
    (0..fired.atoms)
        .filter(|&atom| is_unfounded(atom))
        .for_each(|atom| sets[component_of[atom] as usize].push(Atom::at(atom)));
    let is_closed = |atom: &Atom| {
        dependencies[atom.index()]
            .iter()
            .all(|&other| component_of[other as usize] == component_of[atom.index()])
    };
    sets.retain(|set| !set.is_empty() && set.iter().all(is_closed));
    sets
}
