//! The best values of a factor graph that is too wide to contract: branch and bound, best first.
//!
//! A relaxation bounds each case and says what every value would lose. Values that lose more than
//! the gap are dropped, which narrows the factor graph, until a tree can finish the case exactly.

mod clusters;
mod descent;
mod relaxation;

use super::best::Best;
use super::local::Walker;
use super::{Answer, Reporting};
use crate::control::{Meter, Stage, Stop};
use crate::factors::{Axis, Dimension, Domains, Encoded, FactorGraph};
use crate::model::Wide;
use crate::tree::{self, Planner};
use relaxation::{Losses, Relaxation};
use std::collections::BinaryHeap;

/// The work of a tree that finishes a case, and of one that only looks for a good answer.
const EXACT_WORK: u64 = 4_000_000;
const ROUNDING_WORK: u64 = 1_000_000;
/// The most entries in a cluster: at first, and once branching is due.
const CLUSTER_SIZES: [u64; 2] = [8, 64];
/// A case is relaxed afresh if it has lost this share of its values.
const PROGRESS: f64 = 0.1;
/// After this many cases, with the bound this far above in its logarithm, the rivals get the thread.
const TRIAL_CASES: usize = 4;
const HOPELESS_GAP: f64 = 12.0;
/// Local search gets this share of the work: while a proof is in sight, and once it is not.
const WALKING: [f64; 2] = [0.1, 1.0];
/// With no proof in sight, clusters grow by this factor, until they have this many entries in all.
const GROWTH: u64 = 8;
const MOST_ENTRIES: u64 = 1 << 24;
/// One case in this many is searched for a good answer.
const ROUNDING_INTERVAL: usize = 8;
const ROUNDINGS: usize = 3;

/// The best answers to a problem whose factor graph has no slots.
pub fn search(
    encoded: &Encoded,
    reporting: Reporting,
    meter: &mut Meter,
) -> Result<Vec<Answer>, Stop> {
    let root = &encoded.graph;
    let mut search = Search {
        best: Best::new(encoded, reporting, meter.report),
        cases: 0,
        open: BinaryHeap::new(),
        sizes: CLUSTER_SIZES,
    };
    let (mut walker, mut owed) = (None, 0.0);
    search.open.push((Wide::ONE, 0, flatten(root, root)));
    while let Some((bound, _, mut allowed)) =
        search.open.pop().filter(|case| search.best.wants(case.0))
    {
        meter.hold(search.open.len() * (50 + allowed.len()))?;
        let gap = bound.ln() - search.best.floor().ln();
        let (start, is_hopeless) =
            (meter.spent(), search.cases >= TRIAL_CASES && gap > HOPELESS_GAP);
        if is_hopeless && reporting < Reporting::Anytime {
            log::debug!("bounding gives up with a gap of {gap:.1}");
            return Err(Stop::GaveUp);
        }
        // Branching barely moves a bound that is so far off, and larger clusters do.
        let entries = GROWTH * search.sizes[1] * root.dimensions.len() as u64;
        if is_hopeless && entries <= MOST_ENTRIES.min(meter.memory() as u64 / 64) {
            (search.sizes, allowed) = ([GROWTH * search.sizes[1]; 2], flatten(root, root));
            search.open.clear();
        }
        let mut allowed = allowed.into_iter();
        let domains =
            root.dimensions.iter().map(|own| allowed.by_ref().take(own.values.len()).collect());
        search.explore(root, root.reduced(domains.collect(), meter)?, bound, meter)?;
        owed += WALKING[usize::from(gap > HOPELESS_GAP)] * (meter.spent() - start) as f64;
        if owed > 0.0 && !search.open.is_empty() {
            if search.cases == 1 {
                walker = Walker::new(root, 0, meter)?;
            }
            let start = meter.spent();
            if let Some(walker) = &mut walker {
                walker.advance(owed as u64, start / 4, &mut search.best, meter)?;
            }
            owed -= (meter.spent() - start) as f64;
        }
    }
    log::debug!("bounding took {} cases", search.cases);
    Ok(search.best.answers)
}

/// For each value of `root`, whether `graph` still has it.
fn flatten(root: &FactorGraph, graph: &FactorGraph) -> Vec<bool> {
    let pairs = root.dimensions.iter().zip(&graph.dimensions);
    pairs
        .flat_map(|(all, left)| all.values.iter().map(|own| left.values.binary_search(own).is_ok()))
        .collect()
}

struct Search<'a> {
    best: Best<'a>,
    cases: usize,
    /// The most entries in a cluster, as [`CLUSTER_SIZES`].
    sizes: [u64; 2],
    /// Bound, age and the values allowed.
    open: BinaryHeap<(Wide, usize, Vec<bool>)>,
}

impl Search<'_> {
    /// Closes a case, or splits it in two.
    fn explore(
        &mut self,
        root: &FactorGraph,
        mut graph: FactorGraph,
        mut bound: Wide,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let mut level = usize::from(self.cases > 0);
        self.cases += 1;
        loop {
            if self.contract(&graph, EXACT_WORK, meter)? {
                return Ok(());
            }
            meter.report.enter(Stage::Search);
            let size = meter.settings.scaled(self.sizes[level]) as usize;
            let mut relaxation = Relaxation::new(&graph, size, meter)?;
            // No probability is above 1. Splitting many sums leaves a bound that far exceeds it.
            if self.cases == 1 && relaxation.unshifted(meter)? > 4.0 * HOPELESS_GAP {
                return Err(Stop::GaveUp);
            }
            let own = relaxation.tighten(self.best.floor().ln(), meter)?;
            bound = bound.min(Wide::from_ln(own));
            self.best.bounded_by(self.open.peek().map_or(bound, |case| case.0.max(bound)));
            if !self.best.wants(bound) {
                return Ok(());
            }
            let losses = relaxation.losses(meter)?;
            if self.cases % ROUNDING_INTERVAL == 1 || self.best.floor().is_zero() {
                self.round(&graph, &losses, own, meter)?;
            }
            let wanted = |row: &Vec<f64>| {
                row.iter().map(|loss| self.best.wants(Wide::from_ln(own - loss))).collect()
            };
            let narrower = graph.reduced(losses.iter().map(wanted).collect(), meter)?;
            let has_shrunk = freedom(&narrower) as f64 <= (1.0 - PROGRESS) * freedom(&graph) as f64;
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
                    side.dimensions[axis].values.retain(|&own| (own == value) == is_taken);
                    self.open.push((
                        bound,
                        2 * self.cases + usize::from(is_taken),
                        flatten(root, &side),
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
        let plan = Planner::glance(graph, work as f64, meter)?;
        let Some(plan) = plan.filter(|plan| plan.work <= work as f64) else { return Ok(false) };
        let count = self.best.count;
        tree::best_values(graph, &plan, count, meter, |total, values| {
            self.best.offer(total, values)
        })?;
        Ok(true)
    }

    /// Offers the answer of a factor graph with nothing left to choose, whatever its sum takes.
    fn finish(&mut self, graph: &FactorGraph, meter: &mut Meter) -> Result<(), Stop> {
        let plan = Planner::greedy(graph, meter)?.best.ok_or(Stop::OutOfMemory)?;
        tree::best_values(graph, &plan, 1, meter, |total, values| self.best.offer(total, values))
    }

    /// Rounds the relaxation: searches exactly among the values that lose little, and those of the best answer.
    fn round(
        &mut self,
        graph: &FactorGraph,
        losses: &Losses,
        bound: f64,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        // The tolerance is bisected between one that admits nothing and one that is too wide.
        let mut range = [0.0, 2.0 * (bound - self.best.floor().ln()).min(4.0)];
        for _ in 0..ROUNDINGS {
            let tolerance = range[0] + (range[1] - range[0]) / 3.0;
            let allowed = |(own, losses): (&Dimension, &Vec<f64>), best: Option<&u32>| {
                let is_near =
                    |(value, loss): (&u32, &f64)| *loss <= tolerance || best == Some(value);
                own.values.iter().zip(losses).map(is_near).collect()
            };
            let axes = graph.dimensions.iter().zip(losses).enumerate();
            let domains: Domains =
                axes.map(|(axis, own)| allowed(own, self.best.values.get(axis))).collect();
            let near = graph.reduced(domains, meter)?;
            let is_narrow = self.contract(&near, ROUNDING_WORK, meter)?;
            range[usize::from(!is_narrow)] = tolerance;
        }
        Ok(())
    }
}

/// The number of values beyond one per axis.
fn freedom(graph: &FactorGraph) -> usize {
    let possible = graph.dimensions.iter().filter(|_| !graph.weight.is_zero());
    possible.map(|own| own.size() - 1).sum()
}

/// A maximised axis of `narrower` that is in many tables and in doubt, and its best value.
fn branch(graph: &FactorGraph, narrower: &FactorGraph, losses: &Losses) -> Option<(Axis, u32)> {
    let mut uses = vec![0.0; losses.len()];
    narrower.factors.iter().flat_map(|own| &own.scope).for_each(|&axis| uses[axis] += 1.0);
    let open = (0..uses.len()).filter(|&axis| narrower.dimensions[axis].is_max && uses[axis] > 0.0);
    let candidate = |axis: Axis| {
        let all = losses[axis].iter().copied().zip(graph.dimensions[axis].values.iter().copied());
        let mut left: Vec<_> =
            all.filter(|own| narrower.dimensions[axis].values.contains(&own.1)).collect();
        left.sort_by(|a, b| a.0.total_cmp(&b.0));
        (uses[axis] / (0.1 + left[1].0), axis, left[0].1)
    };
    open.map(candidate).max_by(|a, b| a.0.total_cmp(&b.0)).map(|own| (own.1, own.2))
}
