//! A factor graph as a binary cost function network: a cost per value, and per pair of values.
//!
//! A cost is the negated logarithm of a weight, in fixed point, so that moving costs around loses
//! nothing to rounding. Factors over the same two axes are added up. A factor over more axes
//! becomes a hidden variable, whose values are its rows (Rossi, Petrie and Dhar 1990).

use crate::control::{Meter, Stop};
use crate::factors::{Factor, FactorGraph};
use crate::hash::FastMap;
use std::ops::Range;

pub type Cost = i64;

/// No possible state costs this much.
pub const IMPOSSIBLE: Cost = 1 << 56;
/// The cost of a weight of zero. It stays far above [`IMPOSSIBLE`] whatever is moved out of it.
const FORBIDDEN: Cost = 1 << 61;
/// The most entries of all tables: a fixed number, and a number per cell of the factor graph.
const ENTRIES: (usize, usize) = (1 << 20, 16);

/// One direction of the cost function between two variables.
#[derive(Clone, Copy)]
pub struct Arc {
    pub from: usize,
    pub to: usize,
    /// The number of the cost function, which the reverse arc shares.
    pub edge: usize,
    /// Where its table starts, with a row per value of `from`.
    pub table: usize,
    /// Where the values of `from` and of `to` start among the values of all arcs.
    pub rows: usize,
    pub columns: usize,
    /// Where the table of the reverse arc starts.
    transposed: usize,
}

impl Arc {
    pub fn reversed(self) -> Arc {
        let Arc { from, to, edge, table, rows, columns, transposed } = self;
        Arc {
            from: to,
            to: from,
            edge,
            table: transposed,
            rows: columns,
            columns: rows,
            transposed: table,
        }
    }
}

/// The variables are the axes, and then the hidden ones.
pub struct CostNetwork {
    pub axes: usize,
    /// Per variable and one more, where its values start among those of all variables.
    pub starts: Vec<usize>,
    pub unary: Vec<Cost>,
    /// Per variable, the arcs from it.
    pub arcs: Vec<Vec<Arc>>,
    pub edges: usize,
    /// The number of values of all arcs.
    pub arc_values: usize,
    pub tables: Vec<Cost>,
    /// The logarithm of the weight that costs nothing, and the cost of dividing a weight by e.
    origin: f64,
    scale: f64,
    /// The most by which rounding can have changed the cost of a state.
    rounding: f64,
}

impl CostNetwork {
    /// Gives up where the factors are far too sparse to be stored densely.
    pub fn new(graph: &FactorGraph, meter: &mut Meter) -> Result<Self, Stop> {
        meter.tick(2 * graph.size() + 60 * graph.factors.len())?;
        let mut sizes = vec![1; graph.dimensions.len()];
        let (mut origin, mut spread, mut entries) = (graph.weight.ln(), 1.0, 0);
        let mut peaks = Vec::new();
        for factor in &graph.factors {
            factor.scope.iter().for_each(|&axis| sizes[axis] = graph.dimensions[axis].size());
            let positive = factor.weights.iter().filter(|&&weight| weight > 0.0);
            let (least, most) =
                positive.fold((f64::MAX, f64::MIN_POSITIVE), |(a, b), &w| (a.min(w), b.max(w)));
            peaks.push(most.ln());
            origin += most.ln();
            spread += (most.ln() - least.ln()).max(0.0);
            entries += match factor.scope[..] {
                [_] => 0,
                [a, b] => sizes[a] * sizes[b],
                _ => factor.scope.iter().map(|&axis| sizes[axis] * factor.weights.len()).sum(),
            };
        }
        if entries > ENTRIES.0 + ENTRIES.1 * graph.size() {
            return Err(Stop::GaveUp);
        }
        meter.hold(32 * entries + 400 * graph.factors.len())?;
        meter.tick(2 * entries)?;
        let mut network = CostNetwork {
            axes: sizes.len(),
            starts: vec![0],
            unary: Vec::new(),
            arcs: Vec::new(),
            edges: 0,
            arc_values: 0,
            tables: Vec::with_capacity(2 * entries),
            origin,
            scale: 0.99 * IMPOSSIBLE as f64 / spread,
            rounding: graph.factors.len() as f64,
        };
        sizes.into_iter().for_each(|size| network.add_variable(vec![0; size]));
        let mut arcs = FastMap::default();
        for (factor, peak) in graph.factors.iter().zip(peaks) {
            network.add_factor(factor, peak, &mut arcs);
        }
        for arc in network.arcs.iter().flatten().filter(|arc| arc.table < arc.transposed) {
            let (height, width) = (network.size(arc.from), network.size(arc.to));
            for row in 0..height {
                for column in 0..width {
                    network.tables[arc.transposed + column * height + row] =
                        network.tables[arc.table + row * width + column];
                }
            }
        }
        Ok(network)
    }

    fn add_variable(&mut self, costs: Vec<Cost>) {
        self.unary.extend(costs);
        self.starts.push(self.unary.len());
        self.arcs.push(Vec::new());
    }

    /// Adds a cost function that is `cost` everywhere.
    fn add_edge(&mut self, from: usize, to: usize, cost: Cost) -> Arc {
        let (table, entries) = (self.tables.len(), self.size(from) * self.size(to));
        let (rows, columns) = (self.arc_values, self.arc_values + self.size(from));
        let arc =
            Arc { from, to, edge: self.edges, table, rows, columns, transposed: table + entries };
        self.tables.resize(table + 2 * entries, cost);
        self.arc_values = columns + self.size(to);
        self.edges += 1;
        self.arcs[from].push(arc);
        self.arcs[to].push(arc.reversed());
        arc
    }

    /// Of the two tables of an edge, this fills the first. `arcs` has those between axes.
    fn add_factor(&mut self, factor: &Factor, peak: f64, arcs: &mut FastMap<[usize; 2], Arc>) {
        // Weights often repeat, and a logarithm is slow.
        let (scale, mut last) = (self.scale, (0.0, FORBIDDEN));
        let costs = factor.weights.iter().map(|&weight| {
            if weight != last.0 {
                last = (weight, (((peak - weight.ln()) * scale + 0.5) as Cost).min(FORBIDDEN));
            }
            last.1
        });
        let (target, strides) = match factor.scope[..] {
            [axis] => {
                let values = self.values(axis);
                (&mut self.unary[values], [1, 0])
            }
            [a, b] => {
                let (from, to) = (a.min(b), a.max(b));
                let arc = *arcs.entry([from, to]).or_insert_with(|| self.add_edge(from, to, 0));
                let strides = if a < b { [self.size(to), 1] } else { [1, self.size(to)] };
                (&mut self.tables[arc.table..arc.transposed], strides)
            }
            _ => {
                self.add_variable(costs.collect());
                for (column, &axis) in factor.scope.iter().enumerate() {
                    let (arc, width) =
                        (self.add_edge(self.arcs.len() - 1, axis, FORBIDDEN), self.size(axis));
                    for row in 0..factor.weights.len() {
                        self.tables[arc.table + row * width + factor.row(row)[column] as usize] = 0;
                    }
                }
                return;
            }
        };
        let mut dense = vec![FORBIDDEN; target.len()];
        for (cells, cost) in factor.cells.chunks(factor.scope.len()).zip(costs) {
            let steps = cells.iter().zip(strides).map(|(&cell, stride)| cell as usize * stride);
            dense[steps.sum::<usize>()] = cost;
        }
        target.iter_mut().zip(dense).for_each(|(sum, cost)| *sum = FORBIDDEN.min(*sum + cost));
    }

    /// The values of `variable` among those of all variables.
    #[inline]
    pub fn values(&self, variable: usize) -> Range<usize> {
        self.starts[variable]..self.starts[variable + 1]
    }

    #[inline]
    pub fn size(&self, variable: usize) -> usize {
        self.starts[variable + 1] - self.starts[variable]
    }

    /// The cost of a state with this logarithm of its weight.
    pub fn cost_of(&self, log_weight: f64) -> Cost {
        (((self.origin - log_weight) * self.scale) as Cost).min(IMPOSSIBLE)
    }

    /// No state that costs at least `cost` has a larger logarithm of its weight.
    pub fn log_bound(&self, cost: Cost) -> f64 {
        self.origin - (cost as f64 - self.rounding) / self.scale
    }
}
