//! Branch and bound with a join tree (Park and Darwiche 2003). Users know it as `relaxing`.
//!
//! It is for marginal MAP where the treewidth is small, but grows large if the maximised axes are
//! eliminated last. A tree that maximises them early gives upper bounds, and the search fixes them
//! one by one through evidence indicators. Unlike mini-buckets, it handles loops.
//!
//! A search that stalls restarts on a tighter tree, and keeps its incumbents.

use super::incumbents::Incumbents;
use super::{Answer, Reporting};
use crate::control::{Meter, Stop};
use crate::factors::{Encoded, FactorGraph};
use crate::model::Wide;
use crate::tree::{Relaxed, Replay};
use std::collections::BinaryHeap;

/// The most work for evaluating the tree once per indicator.
const MAX_WORK: f64 = 1e11;
/// Each tree may cost this many times as much as the one before.
const GROWTH: f64 = 3.0;
/// A round of search takes this many times the work of its tree. A tighter tree is tried unless the
/// round halves the gap, which is the logarithm of the upper bound over the lower bound.
const ROUND: f64 = 30.0;
/// Below the first gap a tighter tree is not worth its cost. Above the second, the search gives up.
const SMALL_GAP: f64 = 2.0;
const HOPELESS_GAP: f64 = 25.0;

/// The best answers to a problem with something to maximise and something to sum.
pub fn search(
    encoded: &Encoded,
    reporting: Reporting,
    meter: &mut Meter,
) -> Result<Vec<Answer>, Stop> {
    let mut relaxed = Relaxed::new(&encoded.graph, MAX_WORK, meter)?.ok_or(Stop::GaveUp)?;
    let mut best = Incumbents::new(encoded, reporting, meter.report);
    let mut work = relaxed.plan.work;
    loop {
        work *= GROWTH;
        let is_tighter = relaxed.tighten(work, meter.memory() as f64 / 2.0, meter)?;
        let mut search = BranchAndBound::new(&encoded.graph, &relaxed, meter)?;
        let round = meter.settings.scaled((ROUND * work) as u64);
        while let Some(before) = search.bound(&best) {
            search.advance(round, &mut best, meter)?;
            let Some(after) = search.bound(&best) else { break };
            if best.lower_bound().is_zero() {
                continue;
            }
            let [before, gap] = [before, after].map(|bound| bound.ln() - best.lower_bound().ln());
            log::debug!(
                "a relaxed tree of width {:.1} leaves a gap of {gap:.1}",
                relaxed.plan.width
            );
            if gap > HOPELESS_GAP && reporting < Reporting::Anytime {
                return Err(Stop::GaveUp);
            }
            if is_tighter && gap > (SMALL_GAP * meter.settings.patience).max(before / 2.0) {
                break;
            }
        }
        if search.bound(&best).is_none() {
            meter.report.add_tree(relaxed.plan.width);
            return Ok(best.answers);
        }
    }
}

/// An upper bound, and the values of the first few indicators, as positions in their domains.
type Subproblem = (Wide, Vec<u32>);

struct BranchAndBound<'a> {
    graph: &'a FactorGraph,
    relaxed: &'a Relaxed,
    replay: Replay<'a>,
    /// The evidence indicators of the maximised axes, in branching order.
    indicators: Vec<usize>,
    open: BinaryHeap<Subproblem>,
}

impl<'a> BranchAndBound<'a> {
    /// Orders the indicators by strong branching: each is fixed alone to each of its values, and
    /// those with the smallest sum of bounds come first.
    fn new(graph: &'a FactorGraph, relaxed: &'a Relaxed, meter: &mut Meter) -> Result<Self, Stop> {
        let mut replay = Replay::new(relaxed, meter)?;
        let mut fixed = vec![None; relaxed.axes.len()];
        let open = BinaryHeap::from([(replay.total(&fixed, meter)?, Vec::new())]);
        let mut sums = vec![Wide::ZERO; fixed.len()];
        for (indicator, &axis) in relaxed.axes.iter().enumerate() {
            for position in 0..graph.dimensions[axis].size() as u32 {
                fixed[indicator] = Some(position);
                sums[indicator] += replay.total(&fixed, meter)?;
            }
            fixed[indicator] = None;
        }
        let mut indicators: Vec<usize> = (0..fixed.len()).collect();
        indicators.sort_by_key(|&indicator| sums[indicator]);
        Ok(BranchAndBound { graph, relaxed, replay, indicators, open })
    }

    /// The bound of the best open subproblem, if that could hold a better answer.
    fn bound(&self, best: &Incumbents) -> Option<Wide> {
        self.open.peek().map(|subproblem| subproblem.0).filter(|&bound| best.can_improve(bound))
    }

    /// Expands open subproblems, best first, for about `work`.
    fn advance(&mut self, work: u64, best: &mut Incumbents, meter: &mut Meter) -> Result<(), Stop> {
        let end = meter.spent().saturating_add(work);
        while meter.spent() < end
            && let Some(subproblem) =
                self.open.pop().filter(|subproblem| best.can_improve(subproblem.0))
        {
            best.bounded_by(subproblem.0);
            self.dive(subproblem, best, meter)?;
        }
        Ok(())
    }

    /// Descends from `subproblem` to a leaf along the best bounds, and leaves the siblings open.
    fn dive(
        &mut self,
        mut subproblem: Subproblem,
        best: &mut Incumbents,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let mut fixed = vec![None; self.indicators.len()];
        while best.can_improve(subproblem.0) {
            let (bound, positions) = subproblem;
            self.indicators
                .iter()
                .zip(&positions)
                .for_each(|(&indicator, &position)| fixed[indicator] = Some(position));
            let Some(&indicator) = self.indicators.get(positions.len()) else {
                best.offer(bound, &self.values(&positions));
                break;
            };
            meter
                .hold(self.replay.bytes() + self.open.len() * (100 + 4 * self.indicators.len()))?;
            let mut children = Vec::new();
            for position in 0..self.graph.dimensions[self.relaxed.axes[indicator]].size() as u32 {
                fixed[indicator] = Some(position);
                children.push((
                    self.replay.total(&fixed, meter)?,
                    [&positions[..], &[position]].concat(),
                ));
            }
            children.sort();
            subproblem = children.pop().expect("an axis has values");
            self.open
                .extend(children.into_iter().filter(|subproblem| best.can_improve(subproblem.0)));
        }
        Ok(())
    }

    /// A value per axis, in the numbering from before the domains were reduced.
    fn values(&self, positions: &[u32]) -> Vec<u32> {
        let dimensions = &self.graph.dimensions;
        let mut values: Vec<u32> = dimensions
            .iter()
            .map(|dimension| dimension.values.first().copied().unwrap_or(0))
            .collect();
        for (&indicator, &position) in self.indicators.iter().zip(positions) {
            let axis = self.relaxed.axes[indicator];
            values[axis] = dimensions[axis].values[position as usize];
        }
        values
    }
}
