//! The semantics, spelled out: every world, and its well-founded model by the definition.

use crate::generate::Sample;
use mapita::model::{Atom, Lit, Var};
use std::collections::BTreeMap;

pub struct World {
    pub values: Vec<u32>,
    pub weight: f64,
    /// `None` where undefined.
    truth: Vec<Option<bool>>,
}

impl World {
    pub fn holds(&self, atom: Atom) -> bool {
        self.truth[atom.index()] == Some(true)
    }

    pub fn values_of(&self, vars: &[Var]) -> Vec<u32> {
        vars.iter().map(|var| self.values[var.index()]).collect()
    }
}

pub struct Oracle<'a> {
    sample: &'a Sample,
    /// Those with a positive weight. Under a Markov network, the weights leave out its scale.
    pub worlds: Vec<World>,
}

impl<'a> Oracle<'a> {
    pub fn new(sample: &'a Sample) -> Self {
        let mut partial = vec![(Vec::new(), 1.0)];
        for declaration in &sample.declarations {
            let possible = || (0..).zip(&declaration.weights).filter(|(_, weight)| **weight > 0.0);
            let extend = |(values, weight): &(Vec<u32>, f64)| {
                possible()
                    .map(|(value, p)| ([&values[..], &[value]].concat(), weight * p))
                    .collect::<Vec<_>>()
            };
            partial = partial.iter().flat_map(extend).collect();
        }
        partial.iter_mut().for_each(|(values, weight)| *weight *= network_weight(sample, values));
        partial.retain(|(_, weight)| *weight > 0.0);
        let world = |(values, weight): (Vec<u32>, f64)| World {
            truth: model(sample, &values),
            values,
            weight,
        };
        Oracle { sample, worlds: partial.into_iter().map(world).collect() }
    }

    pub fn is_undefined(&self, atom: Atom) -> bool {
        self.worlds.iter().any(|world| world.truth[atom.index()].is_none())
    }

    /// The weight of the worlds where the goal holds, by `key`.
    pub fn totals<K: Ord>(&self, key: impl Fn(&World) -> K) -> BTreeMap<K, f64> {
        let mut totals = BTreeMap::new();
        for world in self.worlds.iter().filter(|world| world.holds(self.sample.goal)) {
            *totals.entry(key(world)).or_insert(0.0) += world.weight;
        }
        totals
    }

    /// The variables that a derivation reaches if it stops at literals that no world satisfies.
    pub fn reached(&self) -> Vec<Var> {
        let is_satisfiable = |lit: &Lit| {
            self.worlds
                .iter()
                .any(|world| world.truth[lit.atom().index()] == Some(lit.is_positive()))
        };
        let (mut called, mut vars) = (vec![self.sample.goal], Vec::new());
        let mut next = 0;
        while let Some(&atom) = called.get(next) {
            next += 1;
            let rules = self.sample.program.rules.iter();
            for rule in rules.filter(|rule| rule.arms.iter().any(|arm| arm.head == atom)) {
                let passed = rule.body.iter().take_while(|lit| is_satisfiable(lit)).count();
                for lit in rule.body.iter().take(passed + 1) {
                    if !called.contains(&lit.atom()) {
                        called.push(lit.atom());
                    }
                }
                vars.extend(rule.var.filter(|_| passed == rule.body.len()));
            }
        }
        vars.sort();
        vars.dedup();
        vars
    }
}

/// The product of the entries that `values` select in the tables of the network.
fn network_weight(sample: &Sample, values: &[u32]) -> f64 {
    let Some(network) = &sample.network else { return 1.0 };
    let states = &values[values.len() - network.nodes.len()..];
    let place = |index, &node: &usize| index * network.size(node) + states[node] as usize;
    network.tables.iter().map(|table| table.entries[table.scope.iter().fold(0, place)]).product()
}

fn model(sample: &Sample, values: &[u32]) -> Vec<Option<bool>> {
    let least_model = |assumed: &[bool]| {
        let mut derived = vec![false; sample.program.atoms];
        loop {
            let before = derived.clone();
            for rule in &sample.program.rules {
                let holds = |lit: &Lit| {
                    if lit.is_positive() {
                        derived[lit.atom().index()]
                    } else {
                        !assumed[lit.atom().index()]
                    }
                };
                if rule.body.iter().all(holds) {
                    for arm in &rule.arms {
                        derived[arm.head.index()] |=
                            rule.var.is_none_or(|var| values[var.index()] == arm.value);
                    }
                }
            }
            if derived == before {
                return derived;
            }
        }
    };
    let mut lower = vec![false; sample.program.atoms];
    loop {
        let upper = least_model(&lower);
        let next = least_model(&upper);
        if next == lower {
            return lower
                .into_iter()
                .zip(upper)
                .map(|(low, high)| (low == high).then_some(low))
                .collect();
        }
        lower = next;
    }
}
