//! Drawing worlds: exact samples, and estimates with their errors.
//!
//! Worlds come in blocks, one per bit of a [`Mask`]. A [`Sampler`] first draws what the evidence
//! depends on, and then the other choices, and runs the rules. Each block has a random stream of
//! its own, so a seed gives the same worlds on any number of threads.

mod buckets;
mod estimates;
mod gibbs;
mod masks;
mod sampler;
mod simulator;
mod split;
mod tally;
mod walk;

pub use estimates::{Estimator, Proposal};
pub use masks::{Mask, WORLDS, lanes};
pub use sampler::{Exact, Sampler};
pub use simulator::Block;
pub use tally::{Estimate, Summary};

use crate::hash::mix;
use rand_core::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// A stream of random numbers.
pub struct Stream(Xoshiro256PlusPlus);

impl Stream {
    /// Streams that differ in `seed`, `purpose` or `number` are independent.
    pub fn new(seed: u64, purpose: u64, number: u64) -> Stream {
        let key = [purpose, number].into_iter().fold(mix(seed), |key, part| mix(key ^ mix(!part)));
        Stream(Xoshiro256PlusPlus::seed_from_u64(key))
    }

    #[inline]
    fn word(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// A number in `[0, 1)`.
    #[inline]
    fn fraction(&mut self) -> f64 {
        (self.word() >> 11) as i64 as f64 / (1u64 << 53) as f64
    }

    /// A place in a row that [`accumulate`] has made.
    #[inline]
    fn pick(&mut self, cumulative: &[f64]) -> usize {
        let point = self.fraction();
        if cumulative.len() > 16 {
            return cumulative.partition_point(|&sum| sum <= point);
        }
        cumulative.iter().map(|&sum| usize::from(sum <= point)).sum()
    }
}

/// Turns weights into their running sums, which end at exactly 1.
fn accumulate(weights: &mut [f64]) {
    let mut total = 0.0;
    for weight in weights.iter_mut() {
        total += *weight;
        *weight = total;
    }
    weights.iter_mut().for_each(|sum| *sum = if total > 0.0 { *sum / total } else { 1.0 });
}
