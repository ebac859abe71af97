//! MAP on a diagram without reordering it: beam searches of growing width, until one drops nothing
//! that could matter.
//!
//! Every search gives valid assignments, and the best bound that it dropped bounds the optimum.

mod conditioning;
mod dynamic_program;
mod layers;
mod sweep;

pub use conditioning::best_by_conditioning;
pub use dynamic_program::best_path;

use super::pruning::support::{self, Polytope};
use super::pruning::{Masses, on_envelope};
use crate::control::{Meter, Stop, Technique};
use crate::hash::FastSet;
use crate::model::{Alternative, Diagram, Problem, Ranking, Variable, Wide};
use dynamic_program::upper_bounds;
use layers::{Layers, Propagator};
use std::cmp::Reverse;
use sweep::{Choices, Sweep, retain};

const GROWTH: usize = 8;
/// The first beam width on a diagram with several leaves, where one vector is rarely enough.
const FIRST_BEAM_WIDTH: u64 = 64;

/// A search on one diagram.
pub struct Search<'a> {
    /// Its query variables keep to its order.
    pub diagram: &'a Diagram,
    /// The variables of the diagram.
    pub variables: &'a [Variable],
    /// Which answers are wanted.
    pub ranking: Ranking,
    /// With one leaf, only answers above this are wanted.
    pub floor: Wide,
    /// The problem, if this is all of it, so that answers and bounds are to be reported.
    pub whole: Option<&'a Problem>,
}

type Found = Vec<(Choices, Masses)>;

impl Search<'_> {
    /// The best answers, best first. With several leaves, all that are among the best for some
    /// values of the leaves.
    pub fn run(&self, meter: &mut Meter) -> Result<Vec<Alternative>, Stop> {
        let layers = Layers::new(self.diagram, self.variables, meter)?;
        let found = meter.with_reserved(Layers::bytes_for(self.diagram), |meter| {
            let mut sweeps =
                Sweeps { search: self, layers: &layers, propagator: Propagator::new(&layers) };
            if self.diagram.leaves.len() > 1 {
                sweeps.undominated(meter)
            } else {
                sweeps.best(&[Wide::ONE], self.ranking, self.floor, meter)
            }
        })?;
        Ok(found.iter().map(|found| alternative(&layers, found)).collect())
    }
}

struct Sweeps<'a> {
    search: &'a Search<'a>,
    layers: &'a Layers<'a>,
    propagator: Propagator<'a>,
}

impl Sweeps<'_> {
    fn bounds(&self, leaf_values: &[Wide], meter: &mut Meter) -> Result<Vec<Wide>, Stop> {
        Ok(self.layers.arrange(&upper_bounds(
            self.search.diagram,
            self.search.variables,
            leaf_values,
            meter,
        )?))
    }

    /// The best assignments above `floor`, given the values of the leaves.
    fn best(
        &mut self,
        leaf_values: &[Wide],
        ranking: Ranking,
        floor: Wide,
        meter: &mut Meter,
    ) -> Result<Found, Stop> {
        let (layers, bounds) = (self.layers, &self.bounds(leaf_values, meter)?);
        let value = |masses: &Masses| {
            masses.iter().map(|&(node, mass)| mass * bounds[node as usize]).sum::<Wide>()
        };
        // When leaves are weighted for one direction of the envelope, the threshold is tight, and
        // the filter costs more than it saves.
        let uses_envelope =
            leaf_values.len() == 1 && ranking.is_single() && meter.uses(Technique::Envelope);
        let mut sweep = Sweep {
            layers,
            bounds,
            ranking,
            threshold: floor,
            beam_width: ranking.count,
            uses_envelope,
        };
        let mut best: Found = Vec::new();
        loop {
            let swept = sweep.run(&mut self.propagator, meter)?;
            add_new(&mut best, swept.found);
            best.retain(|(_, masses)| value(masses) > floor);
            best.sort_by_cached_key(|(_, masses)| Reverse(value(masses)));
            best.truncate(ranking.count);
            if let Some((_, last)) = best.get(ranking.count - 1) {
                sweep.threshold = value(last);
            }
            // The envelope leaves fewer than `count` when few answers come within the slack.
            if let Some((_, first)) = best.first() {
                sweep.threshold = sweep.threshold.max(value(first) * ranking.least_ratio());
            }
            if let Some(problem) = self.search.whole {
                let reached = best.first().map_or(floor, |(_, masses)| value(masses));
                let [lower, upper] =
                    [reached, reached.max(swept.cut)].map(|mass| problem.weight * mass);
                log::debug!(
                    "beam width {}: ln P from {} to {}",
                    sweep.beam_width,
                    lower.ln(),
                    upper.ln()
                );
                meter.report.bounded_by(upper.with_rounding());
                if let Some(first) = best.first() {
                    let assignment = super::answer(problem, &alternative(layers, first)).assignment;
                    meter.report.found(crate::model::Answer { probability: lower, assignment });
                }
            }
            if !swept.cut.exceeds(sweep.threshold) {
                return Ok(best);
            }
            sweep.beam_width = sweep.beam_width.saturating_mul(GROWTH);
        }
    }

    /// The assignments on the upper envelope.
    ///
    /// With M(t) the largest mass on leaf t, a vector v is below a mixture of those that attain
    /// them when the sum of v(t) / M(t) is at most 1. So leaf values of 1 / M(t) give a threshold
    /// of 1.
    fn undominated(&mut self, meter: &mut Meter) -> Result<Found, Stop> {
        let (layers, ranking, leaves) =
            (self.layers, self.search.ranking, self.search.diagram.leaves.len());
        let beam_width =
            (meter.settings.scaled(FIRST_BEAM_WIDTH) as usize).saturating_mul(ranking.count);
        let bounds = &self.bounds(&vec![Wide::ONE; leaves], meter)?;
        let uses_envelope = meter.uses(Technique::Envelope);
        let mut sweep =
            Sweep { layers, bounds, ranking, threshold: Wide::ZERO, beam_width, uses_envelope };
        let first = sweep.run(&mut self.propagator, meter)?;
        let mut found = first.found;
        if first.cut.is_zero() {
            return Ok(found);
        }
        let mut scales = Vec::new();
        let mut extremes = Vec::new();
        for leaf in 0..leaves {
            let mut leaf_values = vec![Wide::ZERO; leaves];
            leaf_values[leaf] = Wide::ONE;
            let extreme = self.best(&leaf_values, Ranking::BEST, Wide::ZERO, meter)?;
            let on_leaf =
                extreme[0].1.iter().find(|entry| entry.0 == layers.first_leaf() + leaf as u32);
            scales.push(Wide::ONE / on_leaf.expect("a path to every leaf").1);
            add_new(&mut extremes, extreme);
        }
        if ranking.is_single()
            && leaves <= support::MAX_DIMENSIONS
            && meter.uses(Technique::Support)
        {
            let is_complete = self.complete_envelope(&mut extremes, &scales, meter)?;
            if is_complete {
                self.drop_dominated(&mut extremes, meter)?;
                return Ok(extremes);
            }
        }
        add_new(&mut found, extremes);
        let bounds = self.bounds(&scales, meter)?;
        sweep.bounds = &bounds;
        sweep.threshold = ranking.slack * Wide::new(if ranking.is_single() { 1.0 } else { 0.999 });
        loop {
            sweep.beam_width = sweep.beam_width.saturating_mul(GROWTH);
            let swept = sweep.run(&mut self.propagator, meter)?;
            if swept.cut.is_zero() {
                add_new(&mut found, swept.found);
                self.drop_dominated(&mut found, meter)?;
                return Ok(found);
            }
        }
    }

    /// Extends `known`, which has the best vector on each leaf, to the whole envelope. False if
    /// rounding got in the way.
    fn complete_envelope(
        &mut self,
        known: &mut Found,
        scales: &[Wide],
        meter: &mut Meter,
    ) -> Result<bool, Stop> {
        let mut polytope = Polytope::new(scales.len());
        let mut cuts = 0;
        loop {
            for (_, masses) in &known[std::mem::replace(&mut cuts, known.len())..] {
                let mut vector = vec![0.0; scales.len()];
                for &(node, mass) in masses {
                    let leaf = (node - self.layers.first_leaf()) as usize;
                    vector[leaf] = (mass * scales[leaf]).to_f64();
                }
                if !polytope.cut(&vector, meter)? {
                    return Ok(false);
                }
            }
            let Some(direction) = polytope.next_direction() else { return Ok(true) };
            let leaf_values: Vec<Wide> = direction
                .iter()
                .zip(scales)
                .map(|(&coordinate, &scale)| Wide::new(coordinate) * scale)
                .collect();
            known.extend(self.best(
                &leaf_values,
                Ranking::BEST,
                Wide::new(support::THRESHOLD),
                meter,
            )?);
        }
    }

    fn drop_dominated(&self, found: &mut Found, meter: &mut Meter) -> Result<(), Stop> {
        found.sort_by_cached_key(|(_, masses)| {
            Reverse(masses.iter().map(|entry| entry.1).sum::<Wide>())
        });
        let vectors: Vec<Masses> = found.iter().map(|(_, masses)| masses.clone()).collect();
        if meter.uses(Technique::Envelope)
            && let Some(kept) = on_envelope(&vectors, self.search.ranking, meter)?
        {
            retain(found, &kept);
        }
        Ok(())
    }
}

fn add_new(known: &mut Found, new: Found) {
    let seen: FastSet<Choices> = known.iter().map(|found| found.0.clone()).collect();
    known.extend(new.into_iter().filter(|found| !seen.contains(&found.0)));
}

fn alternative(layers: &Layers, (choices, masses): &(Choices, Masses)) -> Alternative {
    // A variable with one alternative has no stage, but that alternative may carry an assignment.
    let mut chosen = vec![0; layers.variables.len()];
    for &(stage, choice) in choices {
        chosen[layers.stages[stage as usize].index()] = choice as usize;
    }
    let weights = masses.iter().map(|&(node, mass)| (node - layers.first_leaf(), mass));
    Alternative::new(weights.collect(), Variable::assignment_of(layers.variables, &chosen))
}
