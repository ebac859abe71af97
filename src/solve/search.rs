//! MAP without reordering: sweeps with a growing cap, until one cuts nothing that could matter.
//!
//! Every sweep gives valid assignments, and the best bound that it cut limits the optimum.

use super::dominance::Front;
use super::dynamic_program::upper_bounds;
use super::envelope::on_envelope;
use super::layers::{Layers, Masses, Mover};
use super::sweep::{Choices, Sweep, retain};
use crate::control::{Meter, Stop, Technique};
use crate::model::{Alternative, Diagram, Problem, Ranking, Variable, Wide};
use std::cmp::Reverse;

const GROWTH: usize = 8;
/// The first cap with several leaves, where one vector is rarely enough.
const FIRST_FRONT: u64 = 64;

/// A search on one diagram.
pub struct Search<'a> {
    /// Its query variables keep to its order.
    pub diagram: &'a Diagram,
    /// The variables of the diagram.
    pub variables: &'a [Variable],
    /// Which answers are wanted.
    pub ranking: Ranking,
    /// The problem, if answers and bounds are to be reported as its own.
    pub whole: Option<&'a Problem>,
}

type Found = Vec<(Choices, Masses)>;

impl Search<'_> {
    /// The best answers, best first. With several leaves, all that may be among the best under
    /// some worth of the leaves.
    pub fn run(&self, meter: &mut Meter) -> Result<Vec<Alternative>, Stop> {
        let layers = Layers::new(self.diagram, self.variables, meter)?;
        let found = meter.beside(Layers::bytes_for(self.diagram), |meter| {
            let mut mover = Mover::new(&layers);
            if self.diagram.leaves.len() > 1 {
                self.undominated(&layers, &mut mover, meter)
            } else {
                self.best(&layers, &mut mover, meter)
            }
        })?;
        Ok(found.iter().map(|found| alternative(&layers, found)).collect())
    }

    fn bounds(
        &self,
        layers: &Layers,
        leaves: &[Wide],
        meter: &mut Meter,
    ) -> Result<Vec<Wide>, Stop> {
        Ok(layers.arrange(&upper_bounds(self.diagram, self.variables, leaves, meter)?))
    }

    fn best(&self, layers: &Layers, mover: &mut Mover, meter: &mut Meter) -> Result<Found, Stop> {
        let bounds = &self.bounds(layers, &[Wide::ONE], meter)?;
        let ranking = self.ranking;
        let mut sweep =
            Sweep { layers, bounds, ranking, threshold: Wide::ZERO, cap: ranking.count };
        let mut best: Found = Vec::new();
        loop {
            let swept = sweep.run(mover, meter)?;
            merge(&mut best, swept.found);
            best.truncate(ranking.count);
            if let Some((_, last)) = best.get(ranking.count - 1) {
                sweep.threshold = last[0].1;
            }
            if let (Some(problem), Some(first)) = (self.whole, best.first()) {
                let answer = super::answer(problem, &alternative(layers, first));
                let bound = answer.probability.max(problem.weight * swept.cut).with_rounding();
                log::debug!(
                    "cap {}: ln P from {} to {}",
                    sweep.cap,
                    answer.probability.ln(),
                    bound.ln()
                );
                meter.report.bounded_by(bound);
                meter.report.found(answer.probability, answer.picks);
            }
            if !swept.cut.exceeds(sweep.threshold) {
                return Ok(best);
            }
            sweep.cap = sweep.cap.saturating_mul(GROWTH);
        }
    }

    /// With M(t) the largest mass known on leaf t, a vector v is below a mixture of known ones
    /// when the sum of v(t) / M(t) is at most 1. So leaves worth 1 / M(t) give a threshold of 1.
    fn undominated(
        &self,
        layers: &Layers,
        mover: &mut Mover,
        meter: &mut Meter,
    ) -> Result<Found, Stop> {
        let leaves = self.diagram.leaves.len();
        let mut pass = |worth: &[Wide], ranking, threshold, cap, meter: &mut Meter| {
            let bounds = &self.bounds(layers, worth, meter)?;
            Sweep { layers, bounds, ranking, threshold, cap }.run(mover, meter)
        };
        let mut cap =
            (meter.settings.scaled(FIRST_FRONT) as usize).saturating_mul(self.ranking.count);
        let first = pass(&vec![Wide::ONE; leaves], self.ranking, Wide::ZERO, cap, meter)?;
        let mut found = first.found;
        if first.cut.is_zero() {
            return Ok(found);
        }
        for leaf in 0..leaves {
            let mut worth = vec![Wide::ZERO; leaves];
            worth[leaf] = Wide::ONE;
            merge(&mut found, pass(&worth, Ranking::BEST, Wide::ZERO, 1, meter)?.found);
        }
        let threshold =
            self.ranking.slack * Wide::new(if self.ranking.is_single() { 1.0 } else { 0.999 });
        loop {
            let mut largest = vec![Wide::ZERO; leaves];
            for &(node, mass) in found.iter().flat_map(|(_, masses)| masses) {
                let largest = &mut largest[(node - layers.first_leaf()) as usize];
                *largest = mass.max(*largest);
            }
            let inverse = |mass: &Wide| if mass.is_zero() { Wide::ONE } else { Wide::ONE / *mass };
            let worth: Vec<Wide> = largest.iter().map(inverse).collect();
            cap = cap.saturating_mul(GROWTH);
            let swept = pass(&worth, self.ranking, threshold, cap, meter)?;
            merge(&mut found, swept.found);
            self.drop_dominated(&mut found, meter)?;
            if swept.cut.is_zero() {
                return Ok(found);
            }
        }
    }

    fn drop_dominated(&self, found: &mut Found, meter: &mut Meter) -> Result<(), Stop> {
        let mut front = Front::new(self.ranking);
        found.retain(|(_, masses)| front.offer(masses.clone()));
        meter.tick(front.work)?;
        if self.ranking.is_single()
            && meter.uses(Technique::Envelope)
            && let Some(kept) = on_envelope(&front.vectors, meter)?
        {
            retain(found, &kept);
        }
        Ok(())
    }
}

/// Adds the assignments that are new, and sorts by total mass. Earlier ones win ties.
fn merge(known: &mut Found, new: Found) {
    let seen: crate::hash::FastSet<Choices> = known.iter().map(|found| found.0.clone()).collect();
    known.extend(new.into_iter().filter(|found| !seen.contains(&found.0)));
    known.sort_by_cached_key(|(_, masses)| {
        Reverse(masses.iter().map(|entry| entry.1).sum::<Wide>())
    });
}

fn alternative(layers: &Layers, (choices, masses): &(Choices, Masses)) -> Alternative {
    // A variable with one alternative has no stage, but that alternative may carry picks.
    let mut chosen = vec![0; layers.variables.len()];
    for &(stage, choice) in choices {
        chosen[layers.stages[stage as usize].index()] = choice as usize;
    }
    let weights = masses.iter().map(|&(node, mass)| (node - layers.first_leaf(), mass));
    Alternative::new(weights.collect(), Variable::picks_of(layers.variables, &chosen))
}
