//! From independent worlds to estimates, and their errors at 95% confidence.

use super::masks::{WORLDS, count, lanes};
use super::simulator::Block;
use crate::model::Wide;

/// Standard errors in a 95% interval. It is a little above 1.96, to pay for stopping as soon as the
/// error is small enough.
pub const DEVIATIONS: f64 = 2.05;
/// Fewer exact samples than this vouch for nothing.
const FEWEST_EXACT: f64 = 30.0;
/// The same for the effective number of weighted samples.
const FEWEST_WEIGHTED: f64 = 1000.0;
/// The weights have collapsed if one of them makes up more than this share of the sum of squares.
const LARGEST_SHARE: f64 = 0.1;

/// What samples say of a probability.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Estimate {
    /// `None` if no sample met the evidence.
    pub value: Option<f64>,
    /// The truth is this close with 95% confidence. `None` if the samples cannot vouch for that.
    pub error: Option<f64>,
}

impl Estimate {
    /// One with no error.
    pub fn exactly(value: f64) -> Estimate {
        Estimate { value: Some(value), error: Some(0.0) }
    }

    /// Makes use of proven bounds. They take the place of a missing error if they are `close` enough.
    pub fn within(self, low: f64, high: f64, close: f64) -> Estimate {
        let is_close = high - low <= close;
        let value = self.value.map(|value| value.max(low).min(high));
        let value = value.or(is_close.then_some((low + high) / 2.0));
        let proven = value.map(|value| (value - low).max(high - value));
        let error = self.error.zip(proven).map(|(sampled, proven)| sampled.min(proven));
        Estimate { value, error: error.or(proven.filter(|_| is_close)) }
    }
}

/// What samples say of a problem.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Summary {
    /// Per output, given the evidence.
    pub posteriors: Vec<Estimate>,
    /// The weight of the evidence, if it was estimated and is not zero.
    pub total: Option<Wide>,
    /// Its error, as a fraction of it.
    pub total_error: Option<f64>,
    /// The number of worlds drawn.
    pub worlds: u64,
}

/// A sum of weights, and the sum of their squares.
#[derive(Clone, Copy)]
struct Moments([Wide; 2]);

impl Moments {
    const ZERO: Moments = Moments([Wide::ZERO; 2]);

    fn add(&mut self, other: Moments) {
        self.0 = [self.0[0] + other.0[0], self.0[1] + other.0[1]];
    }
}

pub struct Tally {
    worlds: u64,
    /// Of the accepted worlds, and then of those in which each output holds.
    moments: Vec<Moments>,
    /// The largest weight, which is zero if worlds have none.
    heaviest: Wide,
}

impl Tally {
    pub fn new(outputs: usize) -> Tally {
        Tally { worlds: 0, moments: vec![Moments::ZERO; 1 + outputs], heaviest: Wide::ZERO }
    }

    pub fn add_block(&mut self, block: &Block) {
        self.worlds += WORLDS as u64;
        let masks = [&block.accepted].into_iter().chain(&block.outputs).zip(&mut self.moments);
        let Some(&heaviest) = block.weights.iter().max() else {
            return masks
                .for_each(|(mask, sums)| sums.add(Moments([Wide::new(count(mask) as f64); 2])));
        };
        if heaviest.is_zero() {
            return;
        }
        self.heaviest = self.heaviest.max(heaviest);
        let relative: Vec<f64> =
            block.weights.iter().map(|&weight| (weight / heaviest).to_f64()).collect();
        for (mask, sums) in masks {
            let (mut sum, mut squares) = (0.0, 0.0);
            lanes(mask, |lane| {
                (sum, squares) = (sum + relative[lane], squares + relative[lane].powi(2))
            });
            sums.add(Moments([
                Wide::new(sum) * heaviest,
                Wide::new(squares) * heaviest * heaviest,
            ]));
        }
    }

    pub fn add(&mut self, other: &Tally) {
        self.worlds += other.worlds;
        self.heaviest = self.heaviest.max(other.heaviest);
        self.moments.iter_mut().zip(&other.moments).for_each(|(sums, more)| sums.add(*more));
    }

    /// Kish's effective sample size.
    pub fn effective(&self) -> f64 {
        let [sum, squares] = self.moments[0].0;
        if sum.is_zero() { 0.0 } else { (sum * sum / squares).to_f64() }
    }

    /// The mean weight times `scale` is the weight of the evidence.
    pub fn summary(&self, scale: Wide) -> Summary {
        let ([sum, squares], effective, worlds) =
            (self.moments[0].0, self.effective(), self.worlds);
        if sum.is_zero() {
            let posteriors = vec![Estimate::default(); self.moments.len() - 1];
            return Summary { posteriors, worlds, ..Summary::default() };
        }
        let fewest = if self.heaviest.is_zero() { FEWEST_EXACT } else { FEWEST_WEIGHTED };
        let vouches = effective >= fewest
            && (self.heaviest * self.heaviest / squares).to_f64() <= LARGEST_SHARE;
        let posterior = |&Moments([hits, hit_squares]): &Moments| {
            let (value, share) =
                ((hits / sum).to_f64().min(1.0), (hit_squares / squares).to_f64().min(1.0));
            // The variance of a ratio, by the delta method.
            let variance =
                (share * (1.0 - value).powi(2) + (1.0 - share) * value.powi(2)) / effective;
            Estimate {
                value: Some(value),
                error: vouches.then(|| error_of(value, variance, effective)),
            }
        };
        let spread = (1.0 / effective - 1.0 / worlds as f64).max(0.0).sqrt();
        Summary {
            posteriors: self.moments[1..].iter().map(posterior).collect(),
            total: Some(scale * sum / Wide::new(worlds as f64)),
            total_error: vouches.then(|| DEVIATIONS * spread + DEVIATIONS.powi(2) / effective),
            worlds,
        }
    }
}

/// The error of a frequency with this `variance`, from at most so many independent `samples`.
///
/// It reaches to the farther end of Wilson's interval, which stays true for an event that was seen
/// rarely or never.
pub fn error_of(frequency: f64, variance: f64, samples: f64) -> f64 {
    let binomial = frequency * (1.0 - frequency);
    let samples =
        if variance > 0.0 && binomial > 0.0 { samples.min(binomial / variance) } else { samples };
    let pull = DEVIATIONS.powi(2) / samples;
    let centre = (frequency + pull / 2.0) / (1.0 + pull);
    (centre - frequency).abs() + (pull * binomial + pull * pull / 4.0).sqrt() / (1.0 + pull)
}
