//! The best values where sums are narrow, but not with the maximised axes left for last: branch and
//! bound on a relaxed tree, after Park and Darwiche 2003. Unlike mini-buckets, it takes loops.
//!
//! A search that stalls starts again on a tighter tree, with the answers that it has.

use super::best::Best;
use super::{Answer, Reporting};
use crate::control::{Meter, Stop};
use crate::factors::{Encoded, FactorGraph};
use crate::model::Wide;
use crate::tree::{Relaxed, Replay};
use std::collections::BinaryHeap;

/// The most work for one total per gate, each with its joins.
const MAX_WORK: f64 = 1e11;
/// Each tree may cost this many times as much as the one before.
const GROWTH: f64 = 3.0;
/// A round of search takes this many times the work of its tree. A tighter tree is tried unless
/// the round halves the gap, which is the logarithm of the bound over the answers.
const ROUND: f64 = 30.0;
/// No tighter tree repays its cost below the first gap. Above the second, the rivals get the thread.
const SMALL_GAP: f64 = 2.0;
const HOPELESS_GAP: f64 = 25.0;

/// The best answers to a problem with something to maximise and something to sum.
pub fn search(
    encoded: &Encoded,
    reporting: Reporting,
    meter: &mut Meter,
) -> Result<Vec<Answer>, Stop> {
    let mut relaxed = Relaxed::new(&encoded.graph, MAX_WORK, meter)?.ok_or(Stop::GaveUp)?;
    let mut best = Best::new(encoded, reporting, meter.report);
    let mut work = relaxed.plan.work;
    loop {
        work *= GROWTH;
        let has_moved = relaxed.tighten(work, meter.memory() as f64 / 2.0, meter)?;
        let mut search = Search::new(&encoded.graph, &relaxed, meter)?;
        let round = meter.settings.scaled((ROUND * work) as u64);
        while let Some(before) = search.bound(&best) {
            search.advance(round, &mut best, meter)?;
            let Some(after) = search.bound(&best) else { break };
            if best.floor().is_zero() {
                continue;
            }
            let [before, gap] = [before, after].map(|own| own.ln() - best.floor().ln());
            log::debug!(
                "a relaxed tree of width {:.1} leaves a gap of {gap:.1}",
                relaxed.plan.width
            );
            if gap > HOPELESS_GAP && reporting < Reporting::Anytime {
                return Err(Stop::GaveUp);
            }
            if has_moved && gap > (SMALL_GAP * meter.settings.patience).max(before / 2.0) {
                break;
            }
        }
        if search.bound(&best).is_none() {
            meter.report.add_tree(relaxed.plan.width);
            return Ok(best.answers);
        }
    }
}

/// A bound, and the positions that the first few gates are closed on.
type Case = (Wide, Vec<u32>);

struct Search<'a> {
    graph: &'a FactorGraph,
    relaxed: &'a Relaxed,
    replay: Replay<'a>,
    /// The gates, in the order in which they are closed.
    gates: Vec<usize>,
    open: BinaryHeap<Case>,
}

impl<'a> Search<'a> {
    /// Tries each gate alone. Those whose cases have the least bounds in all will be closed first.
    fn new(graph: &'a FactorGraph, relaxed: &'a Relaxed, meter: &mut Meter) -> Result<Self, Stop> {
        let mut replay = Replay::new(relaxed, meter)?;
        let mut closed = vec![None; relaxed.axes.len()];
        let open = BinaryHeap::from([(replay.total(&closed, meter)?, Vec::new())]);
        let mut sums = vec![Wide::ZERO; closed.len()];
        for (gate, &axis) in relaxed.axes.iter().enumerate() {
            for position in 0..graph.dimensions[axis].size() as u32 {
                closed[gate] = Some(position);
                sums[gate] += replay.total(&closed, meter)?;
            }
            closed[gate] = None;
        }
        let mut gates: Vec<usize> = (0..closed.len()).collect();
        gates.sort_by_key(|&gate| sums[gate]);
        Ok(Search { graph, relaxed, replay, gates, open })
    }

    /// The bound of the best open case, if that could hold a better answer.
    fn bound(&self, best: &Best) -> Option<Wide> {
        self.open.peek().map(|case| case.0).filter(|&bound| best.wants(bound))
    }

    /// Takes the best open cases, for about `work`.
    fn advance(&mut self, work: u64, best: &mut Best, meter: &mut Meter) -> Result<(), Stop> {
        let end = meter.spent().saturating_add(work);
        while meter.spent() < end
            && let Some(case) = self.open.pop().filter(|own| best.wants(own.0))
        {
            best.bounded_by(case.0);
            self.dive(case, best, meter)?;
        }
        Ok(())
    }

    /// Follows the best bounds down from `case`, and leaves the other cases open.
    fn dive(&mut self, mut case: Case, best: &mut Best, meter: &mut Meter) -> Result<(), Stop> {
        let mut closed = vec![None; self.gates.len()];
        while best.wants(case.0) {
            let (bound, positions) = case;
            self.gates.iter().zip(&positions).for_each(|(&gate, &own)| closed[gate] = Some(own));
            let Some(&gate) = self.gates.get(positions.len()) else {
                best.offer(bound, &self.values(&positions));
                break;
            };
            meter.hold(self.replay.bytes() + self.open.len() * (100 + 4 * self.gates.len()))?;
            let mut cases = Vec::new();
            for position in 0..self.graph.dimensions[self.relaxed.axes[gate]].size() as u32 {
                closed[gate] = Some(position);
                cases.push((
                    self.replay.total(&closed, meter)?,
                    [&positions[..], &[position]].concat(),
                ));
            }
            cases.sort();
            case = cases.pop().expect("an axis has values");
            self.open.extend(cases.into_iter().filter(|own| best.wants(own.0)));
        }
        Ok(())
    }

    /// A value per axis, as it was first numbered.
    fn values(&self, positions: &[u32]) -> Vec<u32> {
        let dimensions = &self.graph.dimensions;
        let mut values: Vec<u32> =
            dimensions.iter().map(|own| own.values.first().copied().unwrap_or(0)).collect();
        for (&gate, &position) in self.gates.iter().zip(positions) {
            let axis = self.relaxed.axes[gate];
            values[axis] = dimensions[axis].values[position as usize];
        }
        values
    }
}
