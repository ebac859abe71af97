//! Proving that a row of a table can never apply, so that it needs no numbers.
//!
//! This is arc consistency over the ancestors. It may miss a proof, and never gives a wrong one.

use crate::factors::for_each_combination;
use crate::model::Network;
use std::collections::BTreeMap;

/// How many states of table entries all proofs for a network may look at.
const MAX_WORK: usize = 1_000_000_000;

pub struct Prover<'a> {
    network: &'a Network,
    work: usize,
}

impl<'a> Prover<'a> {
    pub fn new(network: &'a Network) -> Self {
        Prover { network, work: 0 }
    }

    /// Whether the zeros of the tables rule out the combination `row` of the states of `nodes`.
    pub fn rules_out(&mut self, nodes: &[usize], row: usize) -> bool {
        let states = self.network.states_at(nodes, row).into_iter().map(|state| vec![state]);
        let mut domains: BTreeMap<usize, Vec<usize>> = nodes.iter().copied().zip(states).collect();
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for node in domains.keys().copied().collect::<Vec<_>>() {
                let Some(supported) = self.supported(node, &domains) else { return false };
                for (&other, states) in self.network.tables[node].scope.iter().zip(supported) {
                    let count = states.len();
                    if count == 0 {
                        return true;
                    }
                    has_changed |=
                        domains.insert(other, states).is_none_or(|old| old.len() > count);
                }
            }
        }
        false
    }

    /// Per node in the table of `node`, its states in the positive entries that lie within `domains`.
    /// `None` once that is too much work.
    fn supported(
        &mut self,
        node: usize,
        domains: &BTreeMap<usize, Vec<usize>>,
    ) -> Option<Vec<Vec<usize>>> {
        let (network, table) = (self.network, &self.network.tables[node]);
        let domain = |node: &usize| {
            domains.get(node).cloned().unwrap_or_else(|| (0..network.size(*node)).collect())
        };
        let allowed: Vec<Vec<usize>> = table.scope.iter().map(domain).collect();
        let count: usize = allowed.iter().map(Vec::len).product();
        // Allocating the lists costs as much as some dozens of entries.
        self.work += (count + 32) * allowed.len();
        if self.work > MAX_WORK {
            return None;
        }
        let mut is_supported: Vec<_> = allowed.iter().map(|it| vec![false; it.len()]).collect();
        let choices: Vec<Vec<u32>> =
            allowed.iter().map(|it| (0..it.len() as u32).collect()).collect();
        for_each_combination(&choices, |places| {
            let entry = (0..places.len()).fold(0, |entry, at| {
                entry * network.size(table.scope[at]) + allowed[at][places[at] as usize]
            });
            if table.entries[entry] > 0.0 {
                is_supported
                    .iter_mut()
                    .zip(places)
                    .for_each(|(flags, &at)| flags[at as usize] = true);
            }
            true
        });
        let kept = |(states, flags): (Vec<usize>, Vec<bool>)| {
            states.into_iter().zip(flags).filter_map(|(state, is)| is.then_some(state)).collect()
        };
        Some(allowed.into_iter().zip(is_supported).map(kept).collect())
    }
}
