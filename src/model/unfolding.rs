//! The network of a problem as rules, for the solvers that need rules.

use super::{Arm, Atom, Lit, Network, Origin, Problem, Rule, Var, Variable, Wide};

/// The memory that an entry of a table takes as part of a rule.
const BYTES_PER_ENTRY: usize = 300;

impl Problem {
    /// Per node of the network, whether the problem depends on it.
    pub fn relevant_nodes(&self, network: &Network) -> Vec<bool> {
        network.relevant(self.variables.iter().filter_map(Variable::node))
    }

    /// The number of entries in the tables that the problem depends on.
    pub fn table_entries(&self) -> usize {
        self.network.as_ref().map_or(0, |network| {
            network
                .tables_of(&self.relevant_nodes(network))
                .map(|at| network.tables[at].entries.len())
                .sum()
        })
    }

    /// The memory that [`Self::unfold_network`] takes.
    pub fn unfolded_bytes(&self) -> usize {
        BYTES_PER_ENTRY * self.table_entries()
    }

    /// Replaces the network by rules. The variables keep their numbers, and new ones follow them.
    pub fn unfold_network(&mut self) {
        let Some(network) = self.network.take() else { return };
        let is_relevant = self.relevant_nodes(&network);
        let mut atoms = vec![Vec::new(); is_relevant.len()];
        for node in (0..atoms.len()).filter(|&node| is_relevant[node]) {
            atoms[node] = (0..network.size(node)).map(|_| self.add_atom()).collect();
        }
        for rule in std::mem::take(&mut self.program.rules) {
            match rule.var.and_then(|var| self.variables[var.index()].node()) {
                None => self.program.rules.push(rule),
                Some(node) => self.program.rules.extend(rule.arms.iter().map(|arm| {
                    Rule::certain(arm.head, vec![Lit::new(atoms[node][arm.value as usize], true)])
                })),
            }
        }
        self.variables
            .iter_mut()
            .filter(|variable| variable.node().is_some())
            .for_each(|variable| variable.origin = Origin::Auxiliary);
        let body = |nodes: &[usize], number: usize| -> Vec<Lit> {
            let states = nodes.iter().zip(network.states_at(nodes, number));
            states.map(|(&node, state)| Lit::new(atoms[node][state], true)).collect()
        };
        for node in (0..atoms.len()).filter(|&node| is_relevant[node]) {
            let parents = network.parents(node);
            for row in 0..parents.iter().map(|&parent| network.size(parent)).product() {
                let var =
                    self.add_choice(&atoms[node], &network.row(node, row), body(parents, row));
                let origin = Origin::Row { node: node as u32, row: row as u32 };
                var.inspect(|var| self.variables[var.index()].origin = origin);
            }
        }
        for table in network.tables.iter().filter(|_| network.is_markov()) {
            let fits = self.add_atom();
            self.evidence.push(Lit::new(fits, true));
            for (number, &weight) in table.entries.iter().enumerate().filter(|entry| *entry.1 > 0.0)
            {
                self.add_choice(&[fits], &[weight, 1.0 - weight], body(&table.scope, number));
            }
        }
    }

    /// Returns the choice's variable, unless it is certain.
    fn add_choice(&mut self, heads: &[Atom], probabilities: &[f64], body: Vec<Lit>) -> Option<Var> {
        let possible = (0..).zip(heads).zip(probabilities).filter(|entry| *entry.1 > 0.0);
        let arms = possible.map(|((value, &head), _)| Arm { value, head }).collect();
        let is_certain = probabilities.iter().filter(|&&p| p > 0.0).count() == 1;
        let var: Option<Var> =
            (!is_certain).then(|| self.add_variable((Variable::summed(probabilities), Wide::ONE)));
        self.program.rules.push(Rule { body, var, arms });
        var
    }
}
