//! Gibbs sampling, for evidence so unlikely that importance weights collapse.
//!
//! It runs only where every state is possible, so that no chain is trapped for good. The chains are
//! independent and start far apart. Errors come from their differences, and are given only while
//! the chains differ no more from each other than each does from itself (Gelman and Rubin 1992).

use super::buckets::{Buckets, LogTable, normalise, strides};
use super::masks::{NONE, count};
use super::split::Split;
use super::tally::{Estimate, Summary, error_of};
use super::{Stream, accumulate};
use crate::control::{Meter, Stop, in_parallel};
use crate::factors::Axis;
use crate::model::{Adjacency, Wide};
use std::sync::Arc;

const CHAINS: usize = 32;
/// A round of a chain gives this many words of 64 worlds.
const ROUND_WORDS: usize = 2;
/// The axes nearest to the outputs, one in so many, are drawn anew for each world.
const NEAR: usize = 8;
/// The others are drawn for one world in so many.
const FAR_PERIOD: usize = 4;
/// Each chain must be worth this many independent samples.
const FEWEST_EFFECTIVE: f64 = 50.0;
/// The variance between the chains may be this many times that within them.
const MOST_DISAGREEMENT: f64 = 4.0;
/// A product of floats is safe while its logarithm stays above this.
const LOWEST_LOGARITHM: f64 = -600.0;

struct Chain {
    stream: Stream,
    /// Per axis, a position in its values.
    positions: Vec<u32>,
    /// Per factor, the entry that those select.
    selected: Vec<usize>,
    /// Per output, the worlds in which it held: up to the last three rounds that were a power of
    /// two, and up to now.
    hits: [Vec<u64>; 4],
    outcome: Result<(), Stop>,
}

/// The factors, laid out for drawing one axis given all others.
struct Conditionals {
    split: Arc<Split>,
    /// Those of all factors, each relative to the factor's largest.
    entries: Vec<f64>,
    /// Per axis, its factors and its stride in each.
    factors: Adjacency<(usize, usize)>,
    /// Each axis with its size and whether it needs logarithms, the nearest to the outputs first.
    order: Vec<(Axis, usize, bool)>,
}

pub struct Gibbs {
    conditionals: Conditionals,
    chains: Vec<Chain>,
    rounds: u64,
}

impl Gibbs {
    /// Gives up if some state is impossible. Every other chain starts from the `proposal`.
    pub fn new(
        split: Arc<Split>,
        proposal: Option<&Buckets>,
        seed: (u64, u64),
        meter: &mut Meter,
    ) -> Result<Gibbs, Stop> {
        let graph = &split.graph;
        let (mut entries, mut starts, mut lowest) =
            (Vec::new(), Vec::new(), vec![0.0; graph.dimensions.len()]);
        for factor in &graph.factors {
            let table = LogTable::new(graph, factor, meter)?.entries;
            let largest = table.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            let range = table.iter().copied().fold(largest, f64::min) - largest;
            if range.is_nan() || range < LOWEST_LOGARITHM {
                return Err(Stop::GaveUp);
            }
            factor.scope.iter().for_each(|&axis| lowest[axis] += range);
            starts.push(entries.len());
            entries.extend(table.iter().map(|entry| (entry - largest).exp()));
            meter.hold(16 * entries.len() + CHAINS * 12 * starts.len())?;
        }
        let factors = Adjacency::new(lowest.len(), |add| {
            for (at, factor) in graph.factors.iter().enumerate() {
                strides(graph, &factor.scope)
                    .into_iter()
                    .for_each(|(axis, stride)| add(axis, (at, stride)));
            }
        });
        let size = |axis: Axis| graph.dimensions[axis].size();
        let order = nearest_first(&split, &factors).into_iter();
        let order: Vec<_> =
            order.map(|axis| (axis, size(axis), lowest[axis] < LOWEST_LOGARITHM)).collect();
        let new_chain = |number: usize| {
            let (mut stream, mut drawn) =
                (Stream::new(seed.0, seed.1, number as u64), vec![[0; 64]; lowest.len()]);
            let (mut weights, mut selected) = ([Wide::ONE; 64], starts.clone());
            match proposal.filter(|_| number % 2 == 1) {
                Some(buckets) => buckets.draw(&mut drawn, &mut weights, &mut stream),
                None => order.iter().for_each(|&(axis, size, _)| {
                    drawn[axis].fill((stream.word() % size as u64) as u32)
                }),
            }
            let heaviest = (0..64).max_by_key(|&lane| weights[lane]).unwrap_or(0);
            let positions: Vec<u32> = drawn.iter().map(|lanes| lanes[heaviest]).collect();
            for (axis, &position) in positions.iter().enumerate() {
                factors[axis]
                    .iter()
                    .for_each(|&(at, stride)| selected[at] += stride * position as usize);
            }
            let hits = std::array::from_fn(|_| vec![0; split.rest.problem.outputs.len()]);
            Chain { stream, positions, selected, hits, outcome: Ok(()) }
        };
        let chains = (0..CHAINS).map(new_chain).collect();
        Ok(Gibbs {
            conditionals: Conditionals { split, entries, factors, order },
            chains,
            rounds: 0,
        })
    }

    /// Runs each chain for one round.
    pub fn advance(&mut self, meter: &mut Meter) -> Result<(), Stop> {
        let conditionals = &self.conditionals;
        let sweep = 3 * conditionals.factors.items().len() / 2;
        let work =
            64 * ROUND_WORDS * (sweep / NEAR + sweep / FAR_PERIOD) + conditionals.split.rest.work;
        in_parallel(self.chains.iter_mut(), work, meter, |chain| {
            chain.outcome = conditionals.run(chain)
        })?;
        self.rounds += 1;
        for chain in self.chains.iter_mut().filter(|_| self.rounds.is_power_of_two()) {
            chain.hits[..3].rotate_left(1);
            chain.hits[2] = chain.hits[3].clone();
        }
        self.chains.iter().try_for_each(|chain| chain.outcome.clone())
    }

    /// Whether it has run long enough to leave its start behind.
    pub fn is_warm(&self) -> bool {
        self.rounds >= 4
    }

    /// The first eighth to quarter of each chain is left out.
    pub fn summary(&self) -> Summary {
        let (outputs, per_round) = (self.chains[0].hits[3].len(), 64 * ROUND_WORDS as u64);
        let worlds = self.rounds * per_round * CHAINS as u64;
        if !self.is_warm() {
            return Summary {
                posteriors: vec![Estimate::default(); outputs],
                worlds,
                ..Summary::default()
            };
        }
        let middle = 1 << (self.rounds.ilog2() - 1);
        let [early, late] =
            [middle / 2, self.rounds - middle].map(|rounds| (rounds * per_round) as f64);
        let (length, chains, mut has_mixed) = (early + late, CHAINS as f64, true);
        let posterior = |output: usize| {
            let parts = self.chains.iter().map(|Chain { hits, .. }| {
                [hits[1][output] - hits[0][output], hits[3][output] - hits[1][output]]
                    .map(|hits| hits as f64)
            });
            let mean = parts.clone().map(|[a, b]| a + b).sum::<f64>() / (length * chains);
            // Two estimates of the variance of one chain's mean.
            let between =
                parts.clone().map(|[a, b]| ((a + b) / length - mean).powi(2)).sum::<f64>()
                    / (chains - 1.0);
            let within = parts.map(|[a, b]| (a / early - b / late).powi(2)).sum::<f64>() / chains
                * (early * late / length.powi(2));
            let (binomial, variance) = (mean * (1.0 - mean), between.max(within));
            has_mixed &= between <= MOST_DISAGREEMENT * within.max(binomial / length)
                && variance * FEWEST_EFFECTIVE <= binomial;
            Estimate {
                value: Some(mean),
                error: Some(error_of(mean, variance / chains, length * chains)),
            }
        };
        let mut posteriors: Vec<Estimate> = (0..outputs).map(posterior).collect();
        // Chains that never saw an output change cannot tell whether it is rare or they are stuck.
        for estimate in &mut posteriors {
            let has_changed = estimate.value.is_some_and(|mean| mean > 0.0 && mean < 1.0);
            estimate.error = estimate.error.filter(|_| has_mixed);
            if !has_changed {
                estimate.error = estimate
                    .error
                    .map(|_| error_of(0.0, 0.0, (self.rounds * CHAINS as u64) as f64));
            }
        }
        Summary { posteriors, worlds, ..Summary::default() }
    }
}

impl Conditionals {
    fn run(&self, chain: &mut Chain) -> Result<(), Stop> {
        let split = &self.split;
        let (mut block, mut filled, mut row) = (split.rest.new_block(), NONE, Vec::new());
        let mut kept = vec![[0; 64]; chain.positions.len()];
        let read: Vec<Axis> = split.read_axes().collect();
        let near = self.order.len().min(read.len().max(self.order.len() / NEAR));
        let axis_count =
            |lane: usize| if lane.is_multiple_of(FAR_PERIOD) { self.order.len() } else { near };
        for (word, filled) in filled.iter_mut().enumerate().take(ROUND_WORDS) {
            for (lane, count) in (0..64).map(|lane| (lane, axis_count(lane))) {
                self.order[..count].iter().for_each(|&axis| self.redraw(axis, chain, &mut row));
                read.iter().for_each(|&axis| kept[axis][lane] = chain.positions[axis]);
            }
            split.hand_over(&kept, word, &mut block);
            *filled = u64::MAX;
        }
        split.rest.draw(&mut block, &mut chain.stream);
        split.rest.evaluate(&mut block, &filled)?;
        chain.hits[3]
            .iter_mut()
            .zip(&block.outputs)
            .for_each(|(hits, mask)| *hits += count(mask) as u64);
        Ok(())
    }

    #[inline]
    fn redraw(
        &self,
        (axis, size, needs_logarithms): (Axis, usize, bool),
        chain: &mut Chain,
        row: &mut Vec<f64>,
    ) {
        let (old, factors) = (chain.positions[axis] as usize, &self.factors[axis]);
        let entry = |&(at, stride): &(usize, usize), position: usize| {
            self.entries[chain.selected[at] - old * stride + position * stride]
        };
        let new = if size == 2 && !needs_logarithms {
            let [first, second] = factors
                .iter()
                .fold([1.0; 2], |[a, b], factor| [a * entry(factor, 0), b * entry(factor, 1)]);
            usize::from(chain.stream.fraction() * (first + second) >= first)
        } else {
            let entries = |position| factors.iter().map(move |factor| entry(factor, position));
            row.clear();
            if needs_logarithms {
                row.extend((0..size).map(|position| entries(position).map(f64::ln).sum::<f64>()));
                normalise(row);
            } else {
                row.extend((0..size).map(|position| entries(position).product::<f64>()));
            }
            accumulate(row);
            chain.stream.pick(row)
        };
        chain.positions[axis] = new as u32;
        for &(at, stride) in factors {
            chain.selected[at] = chain.selected[at] - old * stride + new * stride;
        }
    }
}

/// The axes that the outputs depend on, breadth first from those that they read.
fn nearest_first(split: &Split, factors: &Adjacency<(usize, usize)>) -> Vec<Axis> {
    let mut is_listed: Vec<bool> =
        (0..factors.nodes()).map(|axis| factors[axis].is_empty()).collect();
    let mut is_new = |axis: &Axis| !std::mem::replace(&mut is_listed[*axis], true);
    let (mut order, mut next): (Vec<Axis>, _) =
        (split.read_axes().filter(&mut is_new).collect(), 0);
    while let Some(&axis) = order.get(next) {
        let neighbours = factors[axis].iter().flat_map(|&(at, _)| &split.graph.factors[at].scope);
        order.extend(neighbours.copied().filter(&mut is_new));
        next += 1;
    }
    order
}
