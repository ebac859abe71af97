//! Sampling a factor graph backwards along a bucket elimination (Dechter 1999).
//!
//! With whole buckets the samples are exact. A bucket that is too large is split into mini-buckets,
//! and the samples then carry importance weights (Gogate and Dechter 2005).

use super::split::Positions;
use super::{Stream, accumulate};
use crate::control::{Meter, Stop};
use crate::factors::{Axis, Factor, FactorGraph, Graph, Heuristic};
use crate::hash::Random;
use crate::model::Wide;

/// No table has more bits than this.
const MOST_BITS: f64 = 26.0;

/// The logarithms of a factor's weights, the last axis fastest.
pub struct LogTable {
    pub scope: Vec<Axis>,
    pub entries: Vec<f64>,
}

/// A mini-bucket as a distribution of its axis, given axes that are drawn earlier.
struct Conditional {
    strides: Vec<(Axis, usize)>,
    /// Running sums if it is the whole bucket, and otherwise probabilities.
    rows: Vec<f64>,
}

pub struct Buckets {
    /// In the order of drawing, each axis with its size and its mini-buckets.
    steps: Vec<(Axis, usize, Vec<Conditional>)>,
    /// The mean weight of a sample, times this, is the total weight of the graph.
    pub scale: Wide,
}

fn entry_count(graph: &FactorGraph, scope: &[Axis]) -> f64 {
    scope.iter().map(|&axis| graph.dimensions[axis].size() as f64).product()
}

/// Each axis of `scope`, with the distance between the entries of two of its values.
pub fn strides(graph: &FactorGraph, scope: &[Axis]) -> Vec<(Axis, usize)> {
    let stride = |at: usize| (scope[at], entry_count(graph, &scope[at + 1..]) as usize);
    (0..scope.len()).map(stride).collect()
}

impl LogTable {
    pub fn new(graph: &FactorGraph, factor: &Factor, meter: &mut Meter) -> Result<LogTable, Stop> {
        let count = admitted(entry_count(graph, &factor.scope), meter)?;
        let (strides, mut entries) =
            (strides(graph, &factor.scope), vec![f64::NEG_INFINITY; count]);
        for (row, weight) in factor.weights.iter().enumerate() {
            let cells = factor.row(row).iter().zip(&strides);
            let place: usize = cells.map(|(&cell, &(_, stride))| cell as usize * stride).sum();
            entries[place] = weight.ln();
        }
        Ok(LogTable { scope: factor.scope.clone(), entries })
    }
}

/// Counts the work for a table of so many `entries`, unless it is too large.
fn admitted(entries: f64, meter: &mut Meter) -> Result<usize, Stop> {
    if entries.log2() > MOST_BITS {
        return Err(Stop::GaveUp);
    }
    meter.hold(16 * entries as usize)?;
    meter.tick(50 + 5 * entries as usize).map(|()| entries as usize)
}

fn primal_graph(graph: &FactorGraph) -> Graph<'_> {
    let mut primal = Graph::new(&graph.dimensions, Heuristic::WeightedFill);
    graph.factors.iter().for_each(|factor| primal.add_clique(factor.dimensions()));
    primal
}

impl Buckets {
    /// Gives up on a graph that is too wide.
    pub fn exact(graph: &FactorGraph, meter: &mut Meter) -> Result<Buckets, Stop> {
        let elimination = primal_graph(graph).order(0.0, MOST_BITS, &mut Random::new(0), meter)?;
        if !elimination.is_complete {
            return Err(Stop::GaveUp);
        }
        Buckets::new(graph, &elimination.order, f64::INFINITY, meter)
    }

    /// In an order that splits few buckets.
    pub fn relaxed(graph: &FactorGraph, entries: f64, meter: &mut Meter) -> Result<Buckets, Stop> {
        let order = primal_graph(graph).relaxed_order([entries.log2(); 2], meter)?;
        Buckets::new(graph, &order, entries, meter)
    }

    /// Eliminates in `order`, and joins tables up to `most_entries`.
    pub fn new(
        graph: &FactorGraph,
        order: &[Axis],
        most_entries: f64,
        meter: &mut Meter,
    ) -> Result<Buckets, Stop> {
        let mut places = vec![0; graph.dimensions.len()];
        order.iter().enumerate().for_each(|(place, &axis)| places[axis] = place);
        let mut waiting: Vec<Vec<LogTable>> = order.iter().map(|_| Vec::new()).collect();
        let (mut log_scale, mut bytes, mut steps) = (0.0, 0, Vec::new());
        let first_place = |table: &LogTable| table.scope.iter().map(|&axis| places[axis]).min();
        for factor in &graph.factors {
            let table = LogTable::new(graph, factor, meter)?;
            bytes += 8 * table.entries.len();
            meter.hold(bytes)?;
            match first_place(&table) {
                Some(place) => waiting[place].push(table),
                None => log_scale += table.entries[0],
            }
        }
        for (place, &axis) in order.iter().enumerate() {
            let groups = mini_buckets(graph, std::mem::take(&mut waiting[place]), most_entries);
            let (size, is_whole) = (graph.dimensions[axis].size(), groups.len() == 1);
            let mut conditionals = Vec::new();
            for (mut scope, tables) in groups {
                scope.sort_by_key(|&other| std::cmp::Reverse(places[other]));
                let count = admitted(entry_count(graph, &scope), meter)?;
                bytes += 12 * count;
                meter.hold(bytes)?;
                let mut rows = product(graph, &scope, &tables, meter)?;
                let sums: Vec<f64> = rows.chunks_mut(size).map(normalise).collect();
                if is_whole {
                    rows.chunks_mut(size).for_each(accumulate);
                }
                let mut strides = strides(graph, &scope);
                strides.pop();
                scope.pop();
                conditionals.push(Conditional { strides, rows });
                // A conditional probability table sums to 1, and so links nothing.
                let is_constant =
                    sums.iter().all(|&sum| sum == sums[0] || (sum - sums[0]).abs() < 1e-13);
                let message = LogTable { scope, entries: sums };
                match first_place(&message).filter(|_| !is_constant) {
                    Some(next) => waiting[next].push(message),
                    None => log_scale += message.entries[0],
                }
            }
            steps.extend((!conditionals.is_empty()).then_some((axis, size, conditionals)));
        }
        steps.reverse();
        Ok(Buckets { steps, scale: graph.weight * Wide::from_ln(log_scale) })
    }

    pub fn is_exact(&self) -> bool {
        self.steps.iter().all(|(_, _, conditionals)| conditionals.len() == 1)
    }

    /// For one sample.
    pub fn work(&self) -> usize {
        let conditionals = self.steps.iter().flat_map(|step| &step.2);
        conditionals.map(|conditional| 2 + conditional.strides.len() / 4).sum::<usize>()
            * if self.is_exact() { 1 } else { 2 }
    }

    /// Draws 64 samples, and multiplies their `weights` unless they are exact.
    pub fn draw(&self, positions: &mut Positions, weights: &mut [Wide], stream: &mut Stream) {
        let mut products = Vec::new();
        for &(axis, size, ref conditionals) in &self.steps {
            if let [only] = &conditionals[..] {
                let starts = only.starts(positions);
                for (position, start) in positions[axis].iter_mut().zip(starts) {
                    *position = stream.pick(&only.rows[start as usize..][..size]) as u32;
                }
                continue;
            }
            products.clear();
            products.resize(64 * size, 1.0);
            for (at, conditional) in conditionals.iter().enumerate() {
                let rows = products.chunks_mut(size).zip(conditional.starts(positions));
                for ((row, start), weight) in rows.zip(weights.iter_mut()) {
                    let factors = &conditional.rows[start as usize..];
                    row.iter_mut().zip(factors).for_each(|(product, factor)| *product *= factor);
                    // Many mini-buckets would underflow.
                    if at % 8 == 7 || at + 1 == conditionals.len() {
                        let sum: f64 = row.iter().sum();
                        *weight *= Wide::new(sum);
                        row.iter_mut().filter(|_| sum > 0.0).for_each(|product| *product /= sum);
                    }
                }
            }
            for (position, row) in positions[axis].iter_mut().zip(products.chunks_mut(size)) {
                accumulate(row);
                *position = stream.pick(row) as u32;
            }
        }
    }
}

impl Conditional {
    /// Where the row of each sample starts.
    #[inline]
    fn starts(&self, positions: &Positions) -> [u32; 64] {
        let mut starts = [0; 64];
        for &(axis, stride) in &self.strides {
            (starts.iter_mut().zip(&positions[axis]))
                .for_each(|(start, position)| *start += position * stride as u32);
        }
        starts
    }
}

/// Each group with its scope. A table joins the first group that it fits.
fn mini_buckets(
    graph: &FactorGraph,
    mut tables: Vec<LogTable>,
    most_entries: f64,
) -> Vec<(Vec<Axis>, Vec<LogTable>)> {
    tables.sort_by_key(|table| std::cmp::Reverse(table.entries.len()));
    let mut groups: Vec<(Vec<Axis>, Vec<LogTable>)> = Vec::new();
    for table in tables {
        let joined = |(at, (scope, _)): (usize, &(Vec<Axis>, _))| {
            let new = table.scope.iter().filter(|axis| !scope.contains(axis));
            let union: Vec<Axis> = scope.iter().chain(new).copied().collect();
            let fits = union.len() == scope.len() || entry_count(graph, &union) <= most_entries;
            fits.then_some((at, union))
        };
        match groups.iter().enumerate().find_map(joined) {
            Some((at, union)) => {
                groups[at].0 = union;
                groups[at].1.push(table);
            }
            None => groups.push((table.scope.clone(), vec![table])),
        }
    }
    groups
}

/// The logarithms of the product of `tables`, over `scope`.
fn product(
    graph: &FactorGraph,
    scope: &[Axis],
    tables: &[LogTable],
    meter: &mut Meter,
) -> Result<Vec<f64>, Stop> {
    let mut entries = vec![0.0; entry_count(graph, scope) as usize];
    for table in tables {
        meter.tick(entries.len())?;
        let strides = strides(graph, &table.scope);
        let digit = |&axis: &Axis| {
            let stride = strides.iter().find(|other| other.0 == axis).map_or(0, |other| other.1);
            (0, graph.dimensions[axis].size(), stride)
        };
        let (mut digits, mut place): (Vec<_>, usize) = (scope.iter().rev().map(digit).collect(), 0);
        for entry in &mut entries {
            *entry += table.entries[place];
            for (value, size, stride) in &mut digits {
                (*value, place) = (*value + 1, place + *stride);
                if value < size {
                    break;
                }
                (*value, place) = (0, place - *size * *stride);
            }
        }
    }
    Ok(entries)
}

/// Turns logarithms into probabilities, and returns the logarithm of their sum.
pub fn normalise(row: &mut [f64]) -> f64 {
    let largest = row.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    if largest == f64::NEG_INFINITY {
        row.fill(0.0);
        return largest;
    }
    row.iter_mut().for_each(|entry| *entry = (*entry - largest).exp());
    let sum: f64 = row.iter().sum();
    row.iter_mut().for_each(|entry| *entry /= sum);
    largest + sum.ln()
}
