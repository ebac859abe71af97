//! Mini-buckets: a bucket that is too large is split into clusters, each of which eliminates a
//! separate copy of the axis (Dechter and Rish 2003). Entries are logarithms.

use crate::control::{Meter, Stop};
use crate::factors::{Axis, FactorGraph, Graph, Heuristic};
use std::ops::Range;

/// Splitting a sum loses more than splitting a maximum, so its clusters may be this much larger.
const SUM_ALLOWANCE: usize = 16;

pub struct Cluster {
    /// The axis that it eliminates, and then the separator. The first axis varies slowest.
    pub scope: Vec<Axis>,
    /// The range of its entries in [`Clusters::entries`].
    pub entries: Range<usize>,
    /// The number of entries over the separator.
    pub separator_size: usize,
    pub parent: Option<usize>,
    /// Per entry of the parent, the entry of the separator.
    pub separator_indices: Vec<u32>,
}

pub struct Clusters<'a> {
    pub graph: &'a FactorGraph,
    /// Children first. Those of a bucket are adjacent.
    pub clusters: Vec<Cluster>,
    pub buckets: Vec<Range<usize>>,
    /// The sum of each cluster's factors.
    pub entries: Vec<f64>,
}

/// A factor or a message that is yet to be placed in a cluster of its bucket.
enum Item {
    Factor(usize),
    Message(usize),
}

impl<'a> Clusters<'a> {
    /// Clusters have at most `limit` entries, or those of one factor.
    pub fn new(graph: &'a FactorGraph, limit: usize, meter: &mut Meter) -> Result<Self, Stop> {
        let mut primal = Graph::new(&graph.dimensions, Heuristic::Fill);
        graph.factors.iter().for_each(|factor| primal.add_clique(factor.dimensions()));
        let bits = [SUM_ALLOWANCE, 1].map(|allowance| ((limit * allowance) as f64).log2());
        let order = primal.relaxed_order(bits, meter)?;
        let mut positions = vec![0; graph.dimensions.len()];
        order.iter().enumerate().for_each(|(position, &axis)| positions[axis] = position);
        let sorted = |mut scope: Vec<Axis>| {
            scope.sort_unstable_by_key(|&axis| positions[axis]);
            scope.dedup();
            scope
        };
        let mut waiting: Vec<Vec<(Vec<Axis>, Item)>> =
            positions.iter().map(|_| Vec::new()).collect();
        for (at, factor) in graph.factors.iter().enumerate() {
            let scope = sorted(factor.scope.clone());
            waiting[scope[0]].push((scope, Item::Factor(at)));
        }
        let mut tree =
            Clusters { graph, clusters: Vec::new(), buckets: Vec::new(), entries: Vec::new() };
        let mut bytes = 0;
        for axis in order {
            let limit = limit * if graph.dimensions[axis].is_max { 1 } else { SUM_ALLOWANCE };
            let mut items = std::mem::take(&mut waiting[axis]);
            items.sort_by_key(|item| std::cmp::Reverse(tree.count(&item.0)));
            let mut parts: Vec<(Vec<Axis>, Vec<Item>)> = Vec::new();
            for (scope, item) in items {
                meter.tick(40 * (1 + parts.len()))?;
                let growth = |part: &(Vec<Axis>, _)| {
                    let joint = tree.count(&sorted([&part.0[..], &scope].concat()));
                    (joint <= limit.max(tree.count(&part.0))).then(|| joint / tree.count(&part.0))
                };
                let fitting =
                    parts.iter().enumerate().filter_map(|(at, part)| Some((growth(part)?, at)));
                let at = fitting.min().map_or(parts.len(), |best| best.1);
                parts.resize_with(parts.len().max(at + 1), Default::default);
                parts[at].0 = sorted([&parts[at].0[..], &scope].concat());
                parts[at].1.push(item);
            }
            let first = tree.clusters.len();
            for (scope, items) in parts {
                let cells = tree.count(&scope).saturating_mul(2 + items.len());
                bytes = cells.saturating_mul(8).saturating_add(bytes);
                meter.hold(bytes)?;
                meter.tick(200 + 2 * cells)?;
                if let Some(&next) = scope.get(1) {
                    waiting[next].push((scope[1..].to_vec(), Item::Message(tree.clusters.len())));
                }
                tree.add_cluster(scope, items);
            }
            tree.buckets.push(first..tree.clusters.len());
        }
        Ok(tree)
    }

    pub fn size(&self, axis: Axis) -> usize {
        self.graph.dimensions[axis].size()
    }

    fn count(&self, scope: &[Axis]) -> usize {
        scope.iter().fold(1, |all, &axis| all.saturating_mul(self.size(axis)))
    }

    /// For each entry over `scope`, the entry over `part`.
    fn projection(&self, scope: &[Axis], part: &[Axis]) -> Vec<u32> {
        let mut entries = vec![0];
        for &axis in scope.iter().rev() {
            let stride = part
                .iter()
                .position(|&other| other == axis)
                .map_or(0, |at| self.count(&part[at + 1..]));
            for at in 0..entries.len() * (self.size(axis) - 1) {
                entries.push(entries[at] + stride as u32);
            }
        }
        entries
    }

    fn add_cluster(&mut self, scope: Vec<Axis>, items: Vec<Item>) {
        let mut log_factor = vec![0.0; self.count(&scope)];
        for item in items {
            match item {
                Item::Factor(at) => {
                    let factor = &self.graph.factors[at];
                    let mut flat = vec![f64::NEG_INFINITY; self.count(&factor.scope)];
                    for (row, weight) in factor.weights.iter().enumerate() {
                        let cells = factor.scope.iter().zip(factor.row(row));
                        flat[cells.fold(0, |at, (&axis, &position)| {
                            at * self.size(axis) + position as usize
                        })] = weight.ln();
                    }
                    let entries = self.projection(&scope, &factor.scope);
                    log_factor
                        .iter_mut()
                        .zip(entries)
                        .for_each(|(entry, at)| *entry += flat[at as usize]);
                }
                Item::Message(child) => {
                    self.clusters[child].separator_indices =
                        self.projection(&scope, &self.clusters[child].scope[1..]);
                    self.clusters[child].parent = Some(self.clusters.len());
                }
            }
        }
        let (separator_size, entries) =
            (self.count(&scope[1..]), self.entries.len()..self.entries.len() + log_factor.len());
        self.entries.extend(log_factor);
        self.clusters.push(Cluster {
            scope,
            entries,
            separator_size,
            parent: None,
            separator_indices: Vec::new(),
        });
    }
}
