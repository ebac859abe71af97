//! Best-first branch and bound with mini-buckets, for a factor graph that is too wide to contract.
//! Users know it as `bounding`.
//!
//! Weighted mini-buckets bound each subproblem, and tell how far each value would lower the bound.
//! Values that would take it below the incumbent are dropped. That narrows the factor graph, until
//! a contraction tree can solve the subproblem exactly.

mod clusters;
mod lbfgs;
mod relaxation;

use super::incumbents::Incumbents;
use super::local::FactorSearch;
use super::{Answer, Reporting};
use crate::control::{Meter, Stage, Stop};
use crate::factors::{Axis, Dimension, Domains, Encoded, FactorGraph};
use crate::model::Wide;
use crate::tree::{self, Planner};
use relaxation::{Losses, Relaxation};
use std::collections::BinaryHeap;

/// The most work for a tree that solves a subproblem, and for one that only looks for a good
/// answer.
const EXACT_WORK: u64 = 4_000_000;
const ROUNDING_WORK: u64 = 1_000_000;
/// The most entries in a cluster: at first, and before the search resorts to branching.
const CLUSTER_SIZES: [u64; 2] = [8, 64];
/// A subproblem is bounded again if it has lost this fraction of its values.
const MIN_SHRINKAGE: f64 = 0.1;
/// The search gives up if, after this many subproblems, the logarithms of the bounds are still this
/// far apart.
const TRIAL_SUBPROBLEMS: usize = 4;
const HOPELESS_GAP: f64 = 12.0;
/// The time slice of local search, relative to the search: while the gap is below [`HOPELESS_GAP`],
/// and above it.
const LOCAL_SEARCH_SLICES: [f64; 2] = [0.1, 1.0];
/// While the gap is hopeless, clusters grow by this factor, until they have this many entries in
/// all.
const GROWTH: u64 = 8;
const MAX_ENTRIES: u64 = 1 << 24;
/// One subproblem in this many is searched for a good answer.
const ROUNDING_INTERVAL: usize = 8;
const ROUNDINGS: usize = 3;

/// The best answers to a problem whose factor graph has no loop.
pub fn search(
    encoded: &Encoded,
    reporting: Reporting,
    meter: &mut Meter,
) -> Result<Vec<Answer>, Stop> {
    let root = &encoded.graph;
    let mut search = BranchAndBound {
        best: Incumbents::new(encoded, reporting, meter.report),
        expanded: 0,
        open: BinaryHeap::new(),
        sizes: CLUSTER_SIZES,
    };
    let (mut local_search, mut local_budget) = (None, 0.0);
    search.open.push((Wide::ONE, 0, domain_mask(root, root)));
    while let Some((bound, _, mut allowed)) =
        search.open.pop().filter(|subproblem| search.best.can_improve(subproblem.0))
    {
        meter.hold(search.open.len() * (50 + allowed.len()))?;
        let gap = bound.ln() - search.best.lower_bound().ln();
        let (start, is_hopeless) =
            (meter.spent(), search.expanded >= TRIAL_SUBPROBLEMS && gap > HOPELESS_GAP);
        if is_hopeless && reporting < Reporting::Anytime {
            log::debug!("branch and bound with mini-buckets gives up with a gap of {gap:.1}");
            return Err(Stop::GaveUp);
        }
        // Branching barely moves a bound that is so far off, and larger clusters do.
        let entries = GROWTH * search.sizes[1] * root.dimensions.len() as u64;
        if is_hopeless && entries <= MAX_ENTRIES.min(meter.memory() as u64 / 64) {
            (search.sizes, allowed) = ([GROWTH * search.sizes[1]; 2], domain_mask(root, root));
            search.open.clear();
        }
        let mut allowed = allowed.into_iter();
        let domains = root
            .dimensions
            .iter()
            .map(|dimension| allowed.by_ref().take(dimension.values.len()).collect());
        search.explore(root, root.reduced(domains.collect(), meter)?, bound, meter)?;
        local_budget +=
            LOCAL_SEARCH_SLICES[usize::from(gap > HOPELESS_GAP)] * (meter.spent() - start) as f64;
        if local_budget > 0.0 && !search.open.is_empty() {
            if search.expanded == 1 {
                local_search = FactorSearch::new(root, 0, meter)?;
            }
            let start = meter.spent();
            if let Some(local_search) = &mut local_search {
                local_search.advance(local_budget as u64, start / 4, &mut search.best, meter)?;
            }
            local_budget -= (meter.spent() - start) as f64;
        }
    }
    log::debug!("branch and bound with mini-buckets expanded {} subproblems", search.expanded);
    Ok(search.best.answers)
}

/// For each value of `root`, whether `graph` still has it.
fn domain_mask(root: &FactorGraph, graph: &FactorGraph) -> Vec<bool> {
    let pairs = root.dimensions.iter().zip(&graph.dimensions);
    pairs
        .flat_map(|(all, left)| {
            all.values.iter().map(|value| left.values.binary_search(value).is_ok())
        })
        .collect()
}

struct BranchAndBound<'a> {
    best: Incumbents<'a>,
    expanded: usize,
    /// The most entries in a cluster, as [`CLUSTER_SIZES`].
    sizes: [u64; 2],
    /// The open subproblems: an upper bound, a serial number, and the values that are allowed.
    open: BinaryHeap<(Wide, usize, Vec<bool>)>,
}

impl BranchAndBound<'_> {
    /// Solves or prunes a subproblem, or splits it in two.
    fn explore(
        &mut self,
        root: &FactorGraph,
        mut graph: FactorGraph,
        mut bound: Wide,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let mut level = usize::from(self.expanded > 0);
        self.expanded += 1;
        loop {
            if self.contract(&graph, EXACT_WORK, meter)? {
                return Ok(());
            }
            meter.report.enter(Stage::Search);
            let size = meter.settings.scaled(self.sizes[level]) as usize;
            let mut relaxation = Relaxation::new(&graph, size, meter)?;
            // No probability is above 1. Splitting many sums leaves a bound that far exceeds it.
            if self.expanded == 1 && relaxation.unshifted(meter)? > 4.0 * HOPELESS_GAP {
                return Err(Stop::GaveUp);
            }
            let log_bound = relaxation.tighten(self.best.lower_bound().ln(), meter)?;
            bound = bound.min(Wide::from_ln(log_bound));
            self.best
                .bounded_by(self.open.peek().map_or(bound, |subproblem| subproblem.0.max(bound)));
            if !self.best.can_improve(bound) {
                return Ok(());
            }
            let losses = relaxation.losses(meter)?;
            if self.expanded % ROUNDING_INTERVAL == 1 || self.best.lower_bound().is_zero() {
                self.round(&graph, &losses, log_bound, meter)?;
            }
            let wanted = |row: &Vec<f64>| {
                row.iter()
                    .map(|loss| self.best.can_improve(Wide::from_ln(log_bound - loss)))
                    .collect()
            };
            let narrower = graph.reduced(losses.iter().map(wanted).collect(), meter)?;
            let has_shrunk = spare_values(&narrower) as f64
                <= (1.0 - MIN_SHRINKAGE) * spare_values(&graph) as f64;
            if !has_shrunk && level + 1 == CLUSTER_SIZES.len() {
                let Some((axis, value)) = branch(&graph, &narrower, &losses) else {
                    return self.finish(&narrower, meter);
                };
                for is_taken in [false, true] {
                    let mut side = FactorGraph {
                        factors: Vec::new(),
                        dimensions: narrower.dimensions.clone(),
                        weight: narrower.weight,
                        constant_terms: Vec::new(),
                    };
                    side.dimensions[axis].values.retain(|&other| (other == value) == is_taken);
                    self.open.push((
                        bound,
                        2 * self.expanded + usize::from(is_taken),
                        domain_mask(root, &side),
                    ));
                }
                return Ok(());
            }
            level += usize::from(!has_shrunk);
            graph = narrower;
        }
    }

    /// Offers the best answers of `graph`, if that takes at most `work`.
    fn contract(
        &mut self,
        graph: &FactorGraph,
        work: u64,
        meter: &mut Meter,
    ) -> Result<bool, Stop> {
        if graph.weight.is_zero() {
            return Ok(true);
        }
        let work = meter.settings.scaled(work)
            + 100 * graph.size() as u64 * u64::from(meter.settings.patience >= 1.0);
        let plan = Planner::probe(graph, work as f64, meter)?;
        let Some(plan) = plan.filter(|plan| plan.work <= work as f64) else { return Ok(false) };
        let count = self.best.count;
        tree::best_values(graph, &plan, count, meter, |total, values| {
            self.best.offer(total, values)
        })?;
        Ok(true)
    }

    /// Offers the answer of a factor graph whose maximised axes are all fixed, however expensive
    /// its sum is.
    fn finish(&mut self, graph: &FactorGraph, meter: &mut Meter) -> Result<(), Stop> {
        let plan = Planner::greedy(graph, meter)?.best.ok_or(Stop::OutOfMemory)?;
        tree::best_values(graph, &plan, 1, meter, |total, values| self.best.offer(total, values))
    }

    /// Rounds the relaxation: searches exactly among the values that lower the bound little, and
    /// those of the best answer.
    fn round(
        &mut self,
        graph: &FactorGraph,
        losses: &Losses,
        bound: f64,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        // The tolerance is bisected between one that admits nothing and one that is too wide.
        let mut range = [0.0, 2.0 * (bound - self.best.lower_bound().ln()).min(4.0)];
        for _ in 0..ROUNDINGS {
            let tolerance = range[0] + (range[1] - range[0]) / 3.0;
            let allowed = |dimension: &Dimension, losses: &[f64], best: Option<&u32>| {
                let is_near =
                    |(value, loss): (&u32, &f64)| *loss <= tolerance || best == Some(value);
                dimension.values.iter().zip(losses).map(is_near).collect()
            };
            let axes = graph.dimensions.iter().zip(losses).enumerate();
            let domains: Domains = axes
                .map(|(axis, (dimension, losses))| {
                    allowed(dimension, losses, self.best.values.get(axis))
                })
                .collect();
            let near = graph.reduced(domains, meter)?;
            let is_narrow = self.contract(&near, ROUNDING_WORK, meter)?;
            range[usize::from(!is_narrow)] = tolerance;
        }
        Ok(())
    }
}

/// The number of values beyond one per axis.
fn spare_values(graph: &FactorGraph) -> usize {
    let possible = graph.dimensions.iter().filter(|_| !graph.weight.is_zero());
    possible.map(|dimension| dimension.size() - 1).sum()
}

/// The axis to branch on, and its best value. It is maximised, is in many factors of `narrower`,
/// and has a second value that is nearly as good.
fn branch(graph: &FactorGraph, narrower: &FactorGraph, losses: &Losses) -> Option<(Axis, u32)> {
    let mut uses = vec![0.0; losses.len()];
    narrower.factors.iter().flat_map(|factor| &factor.scope).for_each(|&axis| uses[axis] += 1.0);
    let open = (0..uses.len()).filter(|&axis| narrower.dimensions[axis].is_max && uses[axis] > 0.0);
    let candidate = |axis: Axis| {
        let all = losses[axis].iter().copied().zip(graph.dimensions[axis].values.iter().copied());
        let mut left: Vec<_> =
            all.filter(|(_, value)| narrower.dimensions[axis].values.contains(value)).collect();
        left.sort_by(|a, b| a.0.total_cmp(&b.0));
        (uses[axis] / (0.1 + left[1].0), axis, left[0].1)
    };
    open.map(candidate).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, axis, value)| (axis, value))
}
