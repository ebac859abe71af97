//! A factor graph with dense factors, in which the weight of any state can be looked up.

use crate::control::{Meter, Stop};
use crate::factors::{Axis, Dimension, Factor, FactorGraph, for_each_combination};
use crate::hash::Random;
use crate::model::{Adjacency, Wide};

/// The most entries of all dense factors: a fixed number, and a number per cell of the factor
/// graph.
const ENTRIES: (usize, usize) = (1 << 22, 8);
/// The weight that stands in for a zero entry, while the search has no possible state yet.
const FORBIDDEN: f64 = 1e-40;

/// The value of each axis, as a position in its domain.
pub type State = Vec<u32>;

pub struct DenseFactors<'a> {
    pub graph: &'a FactorGraph,
    /// Per axis, its factors and its stride in each.
    pub uses: Adjacency<(u32, u32)>,
    /// Per factor, its axes and their strides.
    pub scopes: Adjacency<(u32, u32)>,
    /// Per factor, where its entries start.
    starts: Vec<usize>,
    weights: Vec<f64>,
    /// The logarithms of the weights, relative to the largest of their factor.
    pub logs: Vec<f64>,
}

impl<'a> DenseFactors<'a> {
    /// `None` for a loop, and where the factors are far too sparse to be stored densely.
    pub fn new(graph: &'a FactorGraph, meter: &mut Meter) -> Result<Option<Self>, Stop> {
        let size = |axis: &Axis| graph.dimensions[*axis].size();
        let count =
            |factor: &Factor| factor.scope.iter().map(|axis| size(axis) as f64).product::<f64>();
        let entries: f64 = graph.factors.iter().map(count).sum();
        let most = (ENTRIES.0 + ENTRIES.1 * graph.size()).min(meter.memory() / 32).min(1 << 31);
        if graph.has_slots() || graph.weight.is_zero() || entries > most as f64 {
            return Ok(None);
        }
        meter.tick(6 * entries as usize + graph.size())?;
        let (mut scopes, mut starts) = (Adjacency::default(), Vec::new());
        let (mut weights, mut logs) = (Vec::new(), Vec::new());
        for (at, factor) in graph.factors.iter().enumerate() {
            let stride =
                |place: usize| factor.scope[place + 1..].iter().map(size).product::<usize>();
            scopes.push(
                (0..factor.scope.len())
                    .map(|place| (factor.scope[place] as u32, stride(place) as u32)),
            );
            let start = weights.len();
            weights.resize(start + count(factor) as usize, 0.0);
            for (row, &weight) in factor.weights.iter().enumerate() {
                let cells = factor.row(row).iter().zip(&scopes[at]);
                weights[start
                    + cells.map(|(cell, (_, stride))| cell * stride).sum::<u32>() as usize] =
                    weight;
            }
            let top = factor.weights.iter().copied().fold(0.0, f64::max).ln();
            logs.extend(weights[start..].iter().map(|weight| weight.ln() - top));
            starts.push(start);
        }
        let uses = Adjacency::new(graph.dimensions.len(), |add| {
            for at in 0..starts.len() {
                scopes[at]
                    .iter()
                    .for_each(|&(axis, stride)| add(axis as usize, (at as u32, stride)));
            }
        });
        Ok(Some(DenseFactors { graph, uses, scopes, starts, weights, logs }))
    }

    pub fn size(&self, axis: Axis) -> usize {
        self.graph.dimensions[axis].size()
    }

    pub fn is_max(&self, axis: Axis) -> bool {
        self.graph.dimensions[axis].is_max
    }

    /// The axes that occur in some factor.
    pub fn open_axes(&self) -> Vec<Axis> {
        (0..self.uses.nodes()).filter(|&axis| !self.uses[axis].is_empty()).collect()
    }

    /// The entry of a factor in `state`.
    pub fn entry(&self, factor: usize, state: &[u32]) -> usize {
        let parts = self.scopes[factor].iter().map(|&(axis, stride)| state[axis as usize] * stride);
        self.starts[factor] + parts.sum::<u32>() as usize
    }

    /// The factors that rule `state` out.
    pub fn broken(&self, state: &[u32]) -> Vec<usize> {
        (0..self.starts.len()).filter(|&at| self.weights[self.entry(at, state)] == 0.0).collect()
    }

    /// The weight of `state`, with nothing summed.
    pub fn weight(&self, state: &[u32]) -> Wide {
        let parts = (0..self.starts.len()).map(|at| Wide::new(self.weights[self.entry(at, state)]));
        self.graph.weight * parts.product()
    }

    /// The factors of `axes`, each once.
    pub fn factors_of(&self, axes: &[Axis]) -> Vec<usize> {
        let uses = axes.iter().flat_map(|&axis| &self.uses[axis]);
        let mut factors: Vec<usize> = uses.map(|&(factor, _)| factor as usize).collect();
        factors.sort_unstable();
        factors.dedup();
        factors
    }

    /// The axes that share a factor with `axis`, some of them several times.
    pub fn neighbours(&self, axis: Axis) -> impl Iterator<Item = Axis> + '_ {
        let scopes = self.uses[axis].iter().flat_map(|&(factor, _)| &self.scopes[factor as usize]);
        scopes.map(|&(other, _)| other as usize)
    }

    /// A random connected set of axes around `seed`. It has up to `count` axes for which `counts`
    /// holds, and all other axes that it reaches.
    pub fn region(
        &self,
        seed: Axis,
        count: usize,
        counts: impl Fn(Axis) -> bool,
        random: &mut Random,
    ) -> Vec<Axis> {
        let mut is_seen = vec![false; self.uses.nodes()];
        let (mut region, mut waiting, mut left) = (Vec::new(), [vec![], vec![seed]], count);
        is_seen[seed] = true;
        // A compact region has a large treewidth. One grown depth first is narrow, so it can be
        // larger.
        let is_depth_first = random.below(2) == 0;
        loop {
            let axis = match waiting[0].pop() {
                Some(axis) => axis,
                None if left == 0 || waiting[1].is_empty() => return region,
                None => {
                    let (size, step) = (waiting[1].len(), random.below(waiting[1].len().min(4)));
                    left -= 1;
                    waiting[1].swap_remove(if is_depth_first {
                        size - 1 - step
                    } else {
                        random.below(size)
                    })
                }
            };
            region.push(axis);
            for other in self.neighbours(axis) {
                if !std::mem::replace(&mut is_seen[other], true) {
                    waiting[usize::from(counts(other))].push(other);
                }
            }
        }
    }

    /// The `factors` as a factor graph over the sorted `axes`, with all other axes fixed as in
    /// `state`. If `is_soft`, zero entries get a tiny weight.
    pub fn part(
        &self,
        factors: &[usize],
        axes: &[Axis],
        state: &[u32],
        is_soft: bool,
    ) -> FactorGraph {
        let dimension = |&axis: &Axis| Dimension {
            values: (0..self.size(axis) as u32).collect(),
            ..self.graph.dimensions[axis]
        };
        let dimensions: Vec<Dimension> = axes.iter().map(dimension).collect();
        let (mut conditioned, mut weight) = (Vec::new(), Wide::ONE);
        for &at in factors {
            let (mut factor, mut strides, mut base) =
                (Factor::default(), Vec::new(), self.starts[at]);
            for &(axis, stride) in &self.scopes[at] {
                match axes.binary_search(&(axis as usize)) {
                    Ok(place) => {
                        factor.scope.push(place);
                        strides.push(stride);
                    }
                    Err(_) => base += (state[axis as usize] * stride) as usize,
                }
            }
            let lists: Vec<_> =
                factor.scope.iter().map(|&place| dimensions[place].values.clone()).collect();
            for_each_combination(&lists, |cells| {
                let offset: u32 =
                    cells.iter().zip(&strides).map(|(cell, stride)| cell * stride).sum();
                let entry = self.weights[base + offset as usize];
                if entry > 0.0 || is_soft {
                    factor.cells.extend(cells);
                    factor.weights.push(if entry > 0.0 { entry } else { FORBIDDEN });
                }
                true
            });
            match factor.weights[..] {
                [] => weight = Wide::ZERO,
                [entry] if factor.scope.is_empty() => weight *= Wide::new(entry),
                _ => conditioned.push(factor),
            }
        }
        FactorGraph { dimensions, factors: conditioned, weight, constant_terms: Vec::new() }
    }
}
