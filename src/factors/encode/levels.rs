//! The order of encoding: topological levels.
//!
//! A class is a loop, or atoms that are heads of the same choices. A level holds the classes whose
//! bodies lie in earlier levels, so classes with the same parents are in the same level.

use crate::model::{Adjacency, Atom, Components, Problem, Rule, strong_components};

pub struct Schedule {
    pub classes: Adjacency<Atom>,
    pub levels: Vec<Vec<u32>>,
    /// Per rule, whether it alone has its variable, and its heads are alternatives in one class.
    pub is_private: Vec<bool>,
}

impl Schedule {
    pub fn new(problem: &Problem, components: &Components) -> Schedule {
        let (rules, rules_of) = (&problem.program.rules, problem.rules_by_variable());
        let is_private = |rule: &Rule| {
            let mut values: Vec<u32> = rule.arms.iter().map(|arm| arm.value).collect();
            values.sort_unstable();
            rule.var.is_some_and(|var| {
                rules_of[var.index()].len() == 1 && problem.variables[var.index()].node().is_none()
            }) && values.windows(2).all(|pair| pair[0] != pair[1])
                && rule.arms.iter().all(|arm| !components.is_loop[components.of(arm.head)])
        };
        let mut is_private: Vec<bool> = rules.iter().map(is_private).collect();
        loop {
            let leaders = leaders(problem, components, &is_private);
            let leader = |atom: Atom| leaders[atom.index()] as usize;
            let parents = Adjacency::new(leaders.len(), |add| {
                for (rule, &is_private) in rules.iter().zip(&is_private) {
                    for arm in &rule.arms[..if is_private { 1 } else { rule.arms.len() }] {
                        let body = rule.body.iter().map(|lit| lit.atom());
                        let outside =
                            body.filter(|&atom| components.of(atom) != components.of(arm.head));
                        outside.for_each(|atom| add(leader(arm.head), leader(atom) as u32));
                    }
                }
            });
            let (places, _) = strong_components(&parents, leaders.len());
            // A head may depend on another head of its choice. Then they cannot be one axis.
            let mut is_on_cycle = vec![false; leaders.len()];
            for (class, &place) in places.iter().enumerate() {
                is_on_cycle[class] =
                    parents[class].iter().any(|&parent| places[parent as usize] == place);
            }
            let depends_on_itself = |rule: &Rule| {
                rule.body.iter().any(|lit| leader(lit.atom()) == leader(rule.arms[0].head))
            };
            let mut has_changed = false;
            for (rule, is_private) in rules.iter().zip(&mut is_private) {
                if *is_private
                    && rule.arms.len() > 1
                    && (is_on_cycle[leader(rule.arms[0].head)] || depends_on_itself(rule))
                {
                    (*is_private, has_changed) = (false, true);
                }
            }
            if !has_changed {
                let classes = Adjacency::new(leaders.len(), |add| {
                    (0..leaders.len()).map(Atom::at).for_each(|atom| add(leader(atom), atom));
                });
                return Schedule {
                    levels: levels(&classes, &parents, &places),
                    classes,
                    is_private,
                };
            }
        }
    }
}

/// For each atom, the first of its class.
fn leaders(problem: &Problem, components: &Components, is_private: &[bool]) -> Vec<u32> {
    let first = |atom| components.members[components.of(Atom::at(atom))][0].0;
    let mut leaders: Vec<u32> = (0..problem.program.atoms).map(first).collect();
    let find = |leaders: &mut [u32], mut atom: usize| {
        while leaders[atom] as usize != atom {
            leaders[atom] = leaders[leaders[atom] as usize];
            atom = leaders[atom] as usize;
        }
        atom
    };
    for (rule, _) in problem.program.rules.iter().zip(is_private).filter(|entry| *entry.1) {
        for pair in rule.arms.windows(2) {
            let [a, b] = [0, 1].map(|at| find(&mut leaders, pair[at].head.index()));
            leaders[a.max(b)] = a.min(b) as u32;
        }
    }
    (0..leaders.len()).map(|atom| find(&mut leaders, atom) as u32).collect()
}

fn levels(classes: &Adjacency<Atom>, parents: &Adjacency<u32>, places: &[u32]) -> Vec<Vec<u32>> {
    let mut order: Vec<usize> =
        (0..places.len()).filter(|&class| !classes[class].is_empty()).collect();
    order.sort_unstable_by_key(|&class| places[class]);
    let (mut depths, mut levels) = (vec![0; places.len()], Vec::new());
    for class in order {
        depths[class] =
            parents[class].iter().map(|&parent| depths[parent as usize] + 1).max().unwrap_or(0);
        levels.resize(levels.len().max(depths[class] + 1), Vec::new());
        levels[depths[class]].push(class as u32);
    }
    levels
}
