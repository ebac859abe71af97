//! Local search: good states early, and better ones for as long as it runs. It proves nothing.
//!
//! Every move frees some variables, fixes the rest, and solves what is free exactly (Ouali et al.
//! 2020). On tables, annealing finds the states to start from (`tables.rs`). Where that finds none,
//! as on loops and under much determinism, the moves are made on the rules (`rules.rs`).

mod annealing;
mod landscape;
mod rules;
mod tables;

pub use rules::first_state;
pub use tables::Walker;

use super::Reporting;
use super::best::Best;
use crate::control::{Meter, Stop};
use crate::factors::Encoded;
use crate::model::Problem;

/// The work, fixed and per cell, in which the tables must give a state, or the rules take over.
const TRIAL: (u64, u64) = (20_000_000, 200);

/// Reports ever better states, until the meter stops it or it sees no way to go on.
pub fn search(problem: &Problem, encoded: Option<&Encoded>, meter: &mut Meter) -> Result<(), Stop> {
    if let Some(encoded) = encoded
        && let Some(mut walker) = Walker::new(&encoded.graph, 1, meter)?
    {
        let mut best = Best::new(encoded, Reporting::Anytime, meter.report);
        best.count = meter.report.wanted();
        let trial = meter.settings.scaled(TRIAL.0 + TRIAL.1 * encoded.graph.size() as u64);
        walker.advance(trial, u64::MAX, &mut best, meter)?;
        // As rules, tables are no easier to sum.
        if !best.answers.is_empty() || walker.has_state() && problem.network.is_some() {
            return walker.advance(u64::MAX, u64::MAX, &mut best, meter);
        }
        meter.attempt(u64::MAX, |meter| rules::search(problem.clone(), meter))?;
        if !meter.settings.is_timed && !meter.report.snapshot().found.is_empty() {
            return Ok(());
        }
        return walker.advance(u64::MAX, u64::MAX, &mut best, meter);
    }
    rules::search(problem.clone(), meter)
}

/// The number of variables to free in one move. It grows while moves are cheap.
#[derive(Clone, Copy)]
struct Reach(f64);

impl Reach {
    fn size(self) -> usize {
        self.0 as usize
    }

    /// Learns from a move that took this `share` of the work that it was allowed.
    fn adapt(&mut self, share: f64, most: usize) {
        let factor = if share > 1.0 {
            0.8
        } else if share < 0.3 {
            1.2
        } else {
            1.0
        };
        self.0 = (self.0 * factor).min(most as f64).max(1.0);
    }
}
