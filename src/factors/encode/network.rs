//! Encoding a network. Each conditional probability table or Markov potential is one factor.

use super::Encoder;
use crate::control::{Meter, Stop};
use crate::factors::decode::{Source, Term, Test};
use crate::factors::{Axis, Factor};
use crate::hash::FastMap;
use crate::model::{Network, Table, Wide};

/// A table with more than `LARGE` entries becomes a chain of factors, if that is at least `SAVING`
/// times smaller.
const LARGE: u64 = 1 << 16;
const SAVING: usize = 8;

/// One level of a table as a decision diagram: per distinct node, its children.
type Level = Vec<Vec<u32>>;

impl Encoder<'_> {
    /// Adds the axes in the order of the network's nodes, so that they do not depend on the query.
    pub(super) fn add_network(&mut self, network: &Network, meter: &mut Meter) -> Result<(), Stop> {
        let is_relevant = self.problem.relevant_nodes(network);
        let mut axes = vec![0; is_relevant.len()];
        for node in (0..axes.len()).filter(|&node| is_relevant[node]) {
            axes[node] = self.add_axis(network.size(node), false);
        }
        let (mut bytes, mut has_factor) = (0, vec![!network.is_markov(); axes.len()]);
        for at in network.tables_of(&is_relevant) {
            let table = &network.tables[at];
            let scope: Vec<Axis> = table.scope.iter().map(|&node| axes[node]).collect();
            table.scope.iter().for_each(|&node| has_factor[node] = true);
            meter.tick(table.entries.len())?;
            let is_large = table.entries.len() as u64 > meter.settings.scaled(LARGE)
                && !self.wanted.has_parameters;
            if !is_large || !self.add_chain(table, &scope) {
                bytes += 2 * table.entries.len() * (8 + 4 * scope.len());
                meter.hold(bytes)?;
                self.add_table(at, table, scope);
            }
        }
        for node in (0..axes.len()).filter(|_| network.is_markov()) {
            let size = network.size(node);
            self.graph.weight = self.graph.weight / Wide::new(size as f64);
            if !has_factor[node] {
                self.graph.factors.push(Factor::uniform(axes[node], size));
            }
        }
        for rule in &self.problem.program.rules {
            let Some(var) = rule.var else { continue };
            let Some(node) = self.problem.variables[var.index()].node() else { continue };
            self.sources[var.index()] = Source::Axis(axes[node]);
            for arm in rule
                .arms
                .iter()
                .filter(|arm| rule.body.is_empty() && self.arms[arm.head.index()].len() == 1)
            {
                self.tests[arm.head.index()] =
                    Some(Test { axis: axes[node], value: arm.value, is_positive: true });
            }
        }
        Ok(())
    }

    fn add_table(&mut self, at: usize, table: &Table, scope: Vec<Axis>) {
        let sizes: Vec<u32> = scope.iter().map(|&axis| self.size(axis) as u32).collect();
        let (mut factor, mut states) =
            (Factor { scope, ..Factor::default() }, vec![0; sizes.len()]);
        factor.cells.reserve(table.entries.len() * sizes.len());
        for (entry, &weight) in table.entries.iter().enumerate() {
            if weight > 0.0 {
                factor.cells.extend(&states);
                factor.weights.push(weight);
                factor.terms.extend(self.add_term(|| Term::Entry(at, entry)));
            }
            for (state, &size) in states.iter_mut().zip(&sizes).rev() {
                *state = if *state + 1 == size { 0 } else { *state + 1 };
                if *state != 0 {
                    break;
                }
            }
        }
        self.graph.factors.push(factor);
    }

    /// Adds a table with repeated rows as a chain of factors, one per level of its decision
    /// diagram. Each link of the chain has one value per node of that level. False if that saves
    /// too little.
    fn add_chain(&mut self, table: &Table, scope: &[Axis]) -> bool {
        let [first @ .., last] = scope else { return false };
        let mut budget = table.entries.len() / SAVING;
        let rows = table.entries.chunks(self.size(*last));
        let Some((mut nodes, rows)) =
            distinct(rows, |row| row.iter().map(|p| p.to_bits()), &mut budget)
        else {
            return false;
        };
        let mut levels: Vec<Level> = Vec::new();
        for &axis in first.iter().rev() {
            let children = nodes.chunks(self.size(axis));
            let Some((above, level)) = distinct(
                children,
                |children| children.iter().map(|&child| child.into()),
                &mut budget,
            ) else {
                return false;
            };
            levels.push(level);
            nodes = above;
        }
        let mut link = self.add_function(1, Vec::new());
        for &axis in first {
            let level = levels.pop().expect("a level per axis");
            let next =
                self.add_function(levels.last().map_or(rows.len(), Vec::len), vec![link, axis]);
            let mut factor = Factor { scope: vec![link, axis, next], ..Factor::default() };
            for (node, children) in (0..).zip(&level) {
                factor
                    .cells
                    .extend((0..).zip(children).flat_map(|(state, &child)| [node, state, child]));
            }
            factor.weights = vec![1.0; factor.cells.len() / 3];
            self.graph.factors.push(factor);
            link = next;
        }
        let mut factor = Factor { scope: vec![link, *last], ..Factor::default() };
        for (node, row) in (0..).zip(&rows) {
            for (state, &weight) in (0..).zip(row).filter(|entry| *entry.1 > 0.0) {
                factor.cells.extend([node, state]);
                factor.weights.push(weight);
            }
        }
        self.graph.factors.push(factor);
        true
    }
}

/// Returns the index of each of `lists` among the distinct ones, and the distinct lists. `None` if
/// their total length exceeds `budget`.
fn distinct<'a, T: Clone + 'a, K: Iterator<Item = u64>>(
    lists: impl Iterator<Item = &'a [T]>,
    words: impl Fn(&'a [T]) -> K,
    budget: &mut usize,
) -> Option<(Vec<u32>, Vec<Vec<T>>)> {
    let (mut known, mut key): (FastMap<Vec<u64>, u32>, _) = (FastMap::default(), Vec::new());
    let (mut numbers, mut kept) = (Vec::new(), Vec::new());
    for list in lists {
        key.clear();
        key.extend(words(list));
        let number = known.get(&key).copied().unwrap_or(kept.len() as u32);
        if number as usize == kept.len() {
            *budget = budget.checked_sub(list.len())?;
            known.insert(key.clone(), number);
            kept.push(list.to_vec());
        }
        numbers.push(number);
    }
    Some((numbers, kept))
}
