//! Branch and bound with soft arc consistency, for a factor graph with nothing to sum. Users know
//! it as `consistency`.
//!
//! Its bound is weaker than that of mini-buckets, but is kept up to date at little cost from one
//! subproblem to the next. That suits large domains and near-hard constraints.
//!
//! There is no dead-end elimination: under a ceiling it costs more work than it saves.

mod branching;
mod consistency;
mod costs;
mod subproblem;

use super::incumbents::{Incumbents, TIE};
use super::{Answer, Reporting};
use crate::control::{Meter, Stage, Stop, Technique};
use crate::factors::{Encoded, FactorGraph};
use crate::model::Wide;
use branching::Search;
use costs::{Cost, CostNetwork};

/// The best answers to a problem whose factor graph has no loop and no sum.
pub fn search(
    encoded: &Encoded,
    reporting: Reporting,
    meter: &mut Meter,
) -> Result<Vec<Answer>, Stop> {
    let graph = &encoded.graph;
    if graph.weight.is_zero() {
        return Ok(Vec::new());
    }
    meter.report.enter(Stage::Search);
    let mut best = Incumbents::new(encoded, reporting, meter.report);
    let is_single = best.count == 1;
    let mut search = Search::new(CostNetwork::new(graph, meter)?, meter)?;
    while let Some(lower) = search.lower() {
        best.bounded_by(Wide::from_ln(search.network().log_bound(lower)));
        search.advance(meter, |network: &CostNetwork, state: &[u32], cost: Cost| {
            let floor = best.offer(weight(graph, state), &graph.values_at(state));
            // A cost is rounded, so a state could seem to beat its weight by more than a tie.
            let upper = network.cost_of(floor.ln() + TIE.ln());
            if is_single { upper.min(cost) } else { upper }
        })?;
    }
    Ok(best.answers)
}

/// The best state found within `work` if the summed axes are maximised too, as a position per axis.
pub fn full_state(
    graph: &FactorGraph,
    work: u64,
    meter: &mut Meter,
) -> Result<Option<Vec<u32>>, Stop> {
    let mut best = None;
    if meter.uses(Technique::SoftArcSearch) {
        meter.attempt(work, |meter| {
            let network = CostNetwork::new(graph, meter)?;
            let mut search = Search::new(network, meter)?;
            while search.lower().is_some() {
                search.advance(meter, |_: &CostNetwork, state: &[u32], cost: Cost| {
                    best = Some(state.to_vec());
                    cost
                })?;
            }
            Ok(())
        })?;
    }
    Ok(best)
}

/// The weight of a state, which gives a position per axis.
fn weight(graph: &FactorGraph, state: &[u32]) -> Wide {
    let parts = graph.factors.iter().map(|factor| {
        let cells: Vec<u32> = factor.scope.iter().map(|&axis| state[axis]).collect();
        let is_taken = |&row: &usize| factor.row(row).iter().eq(&cells);
        Wide::new((0..factor.weights.len()).find(is_taken).map_or(0.0, |row| factor.weights[row]))
    });
    graph.weight * parts.product()
}
