//! Local search: good states early, and better ones for as long as it runs. It proves nothing.
//!
//! This is large neighbourhood search: every move frees some variables, fixes the rest, and solves
//! the free ones exactly (Ouali et al. 2020). On a factor graph, annealing finds the states to
//! start from (`on_factors.rs`). Where that finds none, as on loops and under much determinism, the
//! moves are made on the rules (`on_rules.rs`).

mod annealing;
mod dense_factors;
mod on_factors;
mod on_rules;
mod recombination;

pub use on_factors::FactorSearch;
pub use on_rules::first_state;

use super::incumbents::Incumbents;
use super::{Reporting, soft_arc_search};
use crate::control::{Meter, Stop};
use crate::factors::Encoded;
use crate::model::Problem;

/// The work, fixed and per cell, within which the search on factors must find a state. Otherwise
/// the search on rules takes over.
const TRIAL: (u64, u64) = (20_000_000, 200);
/// The same for finding a first full state by soft arc consistency. Annealing seldom meets all of
/// many near-hard constraints.
const SEED: (u64, u64) = (3_000_000, 100);

/// Reports ever better states, until the meter stops it or it cannot go on.
pub fn search(problem: &Problem, encoded: Option<&Encoded>, meter: &mut Meter) -> Result<(), Stop> {
    if let Some(encoded) = encoded
        && let Some(mut search) = FactorSearch::new(&encoded.graph, 1, meter)?
    {
        let mut best = Incumbents::new(encoded, Reporting::Anytime, meter.report);
        best.count = meter.report.wanted();
        // With nothing to sum, soft arc consistency is among the exact solvers already.
        let work = meter.settings.scaled(SEED.0 + SEED.1 * encoded.graph.size() as u64);
        if encoded.graph.has_sum()
            && let Some(state) = soft_arc_search::full_state(&encoded.graph, work, meter)?
        {
            search.adopt(&state);
        }
        let trial = meter.settings.scaled(TRIAL.0 + TRIAL.1 * encoded.graph.size() as u64);
        search.advance(trial, u64::MAX, &mut best, meter)?;
        // Turning a network's factors into rules would not make its sums any cheaper.
        if !best.answers.is_empty() || search.has_state() && problem.network.is_some() {
            return search.advance(u64::MAX, u64::MAX, &mut best, meter);
        }
        meter.attempt(u64::MAX, |meter| on_rules::search(problem.clone(), meter))?;
        if !meter.settings.is_timed && !meter.report.snapshot().found.is_empty() {
            return Ok(());
        }
        return search.advance(u64::MAX, u64::MAX, &mut best, meter);
    }
    on_rules::search(problem.clone(), meter)
}

/// The number of variables to free in one move. It grows while moves are cheap.
#[derive(Clone, Copy)]
struct NeighbourhoodSize(f64);

impl NeighbourhoodSize {
    fn size(self) -> usize {
        self.0 as usize
    }

    /// Adapts the size after a move that took this `fraction` of its budget.
    fn adapt(&mut self, fraction: f64, max_size: usize) {
        let factor = if fraction > 1.0 {
            0.8
        } else if fraction < 0.3 {
            1.2
        } else {
            1.0
        };
        self.0 = (self.0 * factor).min(max_size as f64).max(1.0);
    }
}
