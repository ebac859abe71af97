//! Bayesian and Markov networks over named variables.

use super::{Adjacency, Influences, Wide, strong_components};
use crate::hash::FastMap;
use std::sync::{Arc, OnceLock};

/// A variable of a network.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct NetworkNode {
    /// As the file spells it.
    pub name: String,
    /// Never empty.
    pub states: Vec<String>,
    /// Whether the name and the states are numbers, as in a UAI file.
    pub is_numbered: bool,
}

/// A conditional probability table or a Markov potential: a weight per combination of states.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    /// Indices into the list of nodes.
    pub scope: Vec<usize>,
    /// The last of the scope is the fastest.
    pub entries: Vec<f64>,
}

/// In a Bayesian network, table `i` is the conditional probability table of node `i`. The node is
/// last in that table's scope, and each row sums to 1. A Markov network has any potentials, each
/// scaled to at most 1.
#[derive(Clone, Debug)]
pub struct Network {
    /// The variables.
    pub nodes: Arc<[NetworkNode]>,
    /// The tables.
    pub tables: Vec<Arc<Table>>,
    /// For a Markov network, the constant that the solvers leave out of every weight. They see a
    /// uniform prior on each node, and the scaled potentials, so that no weight is above 1.
    pub scale: Option<Wide>,
    /// The nodes whose tables have no numbers yet, in order. They are uniform, for learning to start from.
    pub blank_nodes: Vec<usize>,
    /// The nodes for which its file holds a finding. Those are no evidence, and the user is told so.
    pub nodes_with_findings: Vec<usize>,
    /// Its decisions and utilities, if it is an influence diagram.
    pub influences: Influences,
    /// The nodes whose table is that of an earlier node, as in a later time step, each with the
    /// first node that has it. Sorted.
    pub tied_nodes: Vec<(usize, usize)>,
    places: Arc<FastMap<String, Vec<usize>>>,
    uncertain_rows: Arc<OnceLock<Adjacency<u32>>>,
}

impl Network {
    /// The tables must be as the type describes them.
    pub fn new(nodes: Vec<NetworkNode>, tables: Vec<Arc<Table>>, scale: Option<Wide>) -> Network {
        let mut places: FastMap<String, Vec<usize>> = FastMap::default();
        nodes
            .iter()
            .enumerate()
            .for_each(|(at, node)| places.entry(node.name.clone()).or_default().push(at));
        Network {
            nodes: nodes.into(),
            tables,
            scale,
            blank_nodes: Vec::new(),
            nodes_with_findings: Vec::new(),
            influences: Influences::default(),
            tied_nodes: Vec::new(),
            places: places.into(),
            uncertain_rows: Arc::default(),
        }
    }

    /// The disjoint union of Bayesian networks.
    pub fn joined(parts: &[Arc<Network>]) -> Network {
        let (mut nodes, mut tables, mut blank_nodes) = (Vec::new(), Vec::new(), Vec::new());
        let (mut influences, mut tied_nodes) = (Influences::default(), Vec::new());
        for part in parts {
            let first = nodes.len();
            influences.extend(&part.influences, |node| Some(first + node));
            tied_nodes.extend(part.tied_nodes.iter().map(|&(a, b)| (first + a, first + b)));
            let shifted = |table: &Arc<Table>| {
                let scope = table.scope.iter().map(|node| node + nodes.len()).collect();
                Arc::new(Table { scope, entries: table.entries.clone() })
            };
            tables.extend(part.tables.iter().map(shifted));
            blank_nodes.extend(part.blank_nodes.iter().map(|node| node + nodes.len()));
            nodes.extend(part.nodes.iter().cloned());
        }
        Network { blank_nodes, influences, tied_nodes, ..Network::new(nodes, tables, None) }
    }

    /// This Bayesian network without its numbers.
    pub fn blank(&self) -> Network {
        let uniform = |(node, table): (usize, &Arc<Table>)| {
            let entries = vec![1.0 / self.size(node) as f64; table.entries.len()];
            Arc::new(Table { scope: table.scope.clone(), entries })
        };
        let is_decision = self.decision_flags();
        Network {
            tables: self.tables.iter().enumerate().map(uniform).collect(),
            blank_nodes: (0..self.nodes.len()).filter(|&node| !is_decision[node]).collect(),
            uncertain_rows: Arc::default(),
            ..self.clone()
        }
    }

    /// This Bayesian network with other `tables` of the same shapes, none of them blank.
    pub fn with_tables(&self, tables: Vec<Arc<Table>>) -> Network {
        Network { tables, blank_nodes: Vec::new(), uncertain_rows: Arc::default(), ..self.clone() }
    }

    /// The first node that has the table of `node`.
    pub fn first_tied(&self, node: usize) -> usize {
        let found = self.tied_nodes.binary_search_by_key(&node, |pair| pair.0);
        found.map_or(node, |at| self.tied_nodes[at].1)
    }

    /// One of the networks that were joined.
    pub fn part(&self, nodes: std::ops::Range<usize>) -> Network {
        let shifted = |table: &Arc<Table>| {
            let scope = table.scope.iter().map(|node| node - nodes.start).collect();
            Arc::new(Table { scope, entries: table.entries.clone() })
        };
        let tables = self.tables[nodes.clone()].iter().map(shifted).collect();
        let blank_nodes = self.blank_nodes.iter().filter(|node| nodes.contains(node));
        let tied_nodes = self.tied_nodes.iter().filter(|(node, _)| nodes.contains(node));
        let mut influences = Influences::default();
        influences
            .extend(&self.influences, |node| nodes.contains(&node).then(|| node - nodes.start));
        Network {
            influences,
            tied_nodes: tied_nodes.map(|&(a, b)| (a - nodes.start, b - nodes.start)).collect(),
            blank_nodes: blank_nodes.map(|node| node - nodes.start).collect(),
            ..Network::new(self.nodes[nodes.clone()].to_vec(), tables, None)
        }
    }

    /// Whether this is a Markov network.
    pub fn is_markov(&self) -> bool {
        self.scale.is_some()
    }

    /// The nodes of this name. Only joined networks can have several.
    pub fn named(&self, name: &str) -> &[usize] {
        self.places.get(name).map_or(&[], Vec::as_slice)
    }

    /// Whether two nodes have the same name.
    pub fn has_duplicate_names(&self) -> bool {
        self.places.len() < self.nodes.len()
    }

    /// The number of states of `node`.
    pub fn size(&self, node: usize) -> usize {
        self.nodes[node].states.len()
    }

    /// The number of entries in all tables.
    pub fn entries(&self) -> usize {
        self.tables.iter().map(|table| table.entries.len()).sum()
    }

    /// The parents of a node. In a Markov network it has none.
    pub fn parents(&self, node: usize) -> &[usize] {
        match self.is_markov() {
            true => &[],
            false => self.tables[node].scope.split_last().map_or(&[], |split| split.1),
        }
    }

    /// The row of a node's table that applies when `state_of` gives the states.
    pub fn row_of(&self, node: usize, state_of: impl Fn(usize) -> usize) -> usize {
        self.parents(node).iter().fold(0, |row, &parent| row * self.size(parent) + state_of(parent))
    }

    /// The states of `nodes` in the combination with this number.
    pub fn states_at(&self, nodes: &[usize], mut number: usize) -> Vec<usize> {
        let mut states = vec![0; nodes.len()];
        for (state, &node) in states.iter_mut().zip(nodes).rev() {
            (*state, number) = (number % self.size(node), number / self.size(node));
        }
        states
    }

    /// The probabilities of a node's states in a row. In a Markov network they are uniform.
    pub fn row(&self, node: usize, row: usize) -> Vec<f64> {
        let size = self.size(node);
        match self.is_markov() {
            true => vec![1.0 / size as f64; size],
            false => self.tables[node].entries[row * size..][..size].to_vec(),
        }
    }

    /// How many rows with more than one possible state come before this one. `node` may be the
    /// number of nodes, to count them all.
    pub fn uncertain_rows_before(&self, node: usize, row: usize) -> usize {
        if self.is_markov() {
            return node;
        }
        let counts = self.uncertain_rows.get_or_init(|| {
            let (mut counts, mut count) = (Adjacency::default(), 0);
            for (node, table) in self.tables.iter().enumerate() {
                counts.push(table.entries.chunks(self.size(node)).map(|row| {
                    let next = count + u32::from(is_uncertain(row));
                    std::mem::replace(&mut count, next)
                }));
            }
            counts.push([count]);
            counts
        });
        counts[node][row] as usize
    }

    /// The number of rows with more than one possible state.
    pub fn uncertain_rows(&self) -> usize {
        self.uncertain_rows_before(self.nodes.len(), 0)
    }

    /// The nodes, each after its parents.
    pub fn parents_first(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.nodes.len()).collect();
        let graph: Adjacency<u32> = order
            .iter()
            .map(|&node| self.parents(node).iter().map(|&parent| parent as u32))
            .collect();
        let (places, _) = strong_components(&graph, order.len());
        order.sort_by_key(|&node| places[node]);
        order
    }

    /// Per node, whether the states of `nodes` depend on it.
    pub fn relevant(&self, nodes: impl Iterator<Item = usize>) -> Vec<bool> {
        let mut is_relevant = vec![self.is_markov(); self.nodes.len()];
        let mut stack: Vec<usize> = nodes.collect();
        while let Some(node) = stack.pop() {
            if !std::mem::replace(&mut is_relevant[node], true) {
                stack.extend(self.parents(node));
            }
        }
        is_relevant
    }

    /// The indices of the tables that the relevant nodes depend on.
    pub fn tables_of<'a>(&'a self, is_relevant: &'a [bool]) -> impl Iterator<Item = usize> + 'a {
        (0..self.tables.len()).filter(|&at| self.is_markov() || is_relevant[at])
    }

    /// Whether some row of the node's table gives `state` a positive probability.
    pub fn allows(&self, node: usize, state: usize) -> bool {
        self.is_markov()
            || self.tables[node].entries[state..].iter().step_by(self.size(node)).any(|&p| p > 0.0)
    }

    /// This Bayesian network with each node of `settings` cut from its parents and set to its
    /// state.
    pub fn intervened(&self, settings: &[(usize, usize)]) -> Network {
        self.with_decided_tables(settings.iter().map(|&(node, state)| {
            let entries = (0..self.size(node)).map(|other| f64::from(other == state)).collect();
            (node, Table { scope: vec![node], entries })
        }))
    }

    /// This network with other tables for some nodes. A decision among them is no longer open.
    pub(super) fn with_decided_tables(
        &self,
        tables: impl Iterator<Item = (usize, Table)>,
    ) -> Network {
        let (mut network, mut is_decided) = (self.clone(), vec![false; self.nodes.len()]);
        for (node, table) in tables {
            (network.tables[node], is_decided[node]) = (Arc::new(table), true);
        }
        for decision in &mut network.influences.decisions {
            decision.is_open &= !is_decided[decision.node];
        }
        network.uncertain_rows = Arc::default();
        network
    }
}

fn is_uncertain(row: &[f64]) -> bool {
    row.iter().filter(|&&p| p > 0.0).nth(1).is_some()
}
