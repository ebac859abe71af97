//! Finding the numbers under which some cases are likeliest, by expectation maximisation.
//!
//! `rounds.rs` is the one algorithm. It asks [`Examples`] for expected counts, which come from the
//! way down a circuit (`circuits.rs`) or a decision diagram (`diagrams.rs`).

mod circuits;
mod diagrams;
mod examples;
mod numbers;
mod relevance;
mod rounds;
mod symmetry;

pub use diagrams::{DiagramExample, DiagramExamples};
pub use examples::CaseExamples;
pub use numbers::{Links, Numbers, Role};
pub use rounds::{Course, Ending, Fit, learn};

use crate::control::{Meter, Stop};

/// What some cases say under some numbers.
#[derive(Clone, Default)]
pub struct Tally {
    /// Of the cases that are possible.
    pub log_likelihood: f64,
    /// Per number, how often its value is expected to have been drawn.
    pub counts: Vec<f64>,
    /// The places of the cases that are not possible.
    pub impossible: Vec<usize>,
}

impl Tally {
    fn clear(&mut self, numbers: usize) {
        self.log_likelihood = 0.0;
        self.counts.clear();
        self.counts.resize(numbers, 0.0);
        self.impossible.clear();
    }

    fn add(&mut self, other: &Tally) {
        self.log_likelihood += other.log_likelihood;
        self.counts.iter_mut().zip(&other.counts).for_each(|(own, more)| *own += more);
        self.impossible.extend(&other.impossible);
    }
}

/// Cases to learn from.
pub trait Examples {
    /// Their tally when the numbers have these `values`.
    fn tally(&self, values: &[f64], meter: &mut Meter) -> Result<Tally, Stop>;
}
