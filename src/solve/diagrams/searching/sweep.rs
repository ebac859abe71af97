//! A sweep is one beam search down the query variables of a diagram. Each partial assignment is a
//! vector of probability masses on the nodes.
//!
//! A vector branches at a query variable, and spreads over the children at a summed one. Its masses
//! times the nodes' upper bounds give its bound, and only the vectors with the best bounds are
//! kept.

use super::layers::{Layers, Propagator};
use crate::control::{Meter, Stop};
use crate::model::{Ranking, Wide};
use crate::solve::diagrams::pruning::{Masses, on_envelope};
use std::cmp::Reverse;

/// An assignment, as pairs of a stage and an alternative. Stages that take the first alternative
/// are left out.
pub type Choices = Vec<(u32, u32)>;

/// What one pass found.
pub struct SweepResult {
    /// Complete assignments with their masses on the leaves, most promising first.
    pub found: Vec<(Choices, Masses)>,
    /// The best bound among the vectors that did not fit in the beam; zero if all did.
    pub cut: Wide,
}

/// The parameters of one pass.
pub struct Sweep<'a> {
    /// The diagram.
    pub layers: &'a Layers<'a>,
    /// An upper bound per node of `layers`.
    pub bounds: &'a [Wide],
    /// Which answers are wanted.
    pub ranking: Ranking,
    /// Vectors whose bound does not exceed this are of no interest.
    pub threshold: Wide,
    /// The most vectors to keep per stage.
    pub beam_width: usize,
    /// Whether to filter by the upper envelope, where that applies.
    pub uses_envelope: bool,
}

/// The end of every list in the trail.
const START: u32 = u32::MAX;

impl Sweep<'_> {
    /// Runs the pass.
    pub fn run(&self, propagator: &mut Propagator, meter: &mut Meter) -> Result<SweepResult, Stop> {
        // Linked lists of choices that share their beginnings: previous, stage, alternative.
        let mut trail: Vec<(u32, u32, u32)> = Vec::new();
        let mut vectors = vec![propagator.start()];
        vectors.retain(|masses| !masses.is_empty());
        let mut histories = vec![START; vectors.len()];
        let mut cut = Wide::ZERO;
        for stage in 0..self.layers.stages.len() {
            let alternatives = &self.layers.variable(stage).alternatives;
            let mut bytes = 12 * trail.len() + vectors.iter().map(bytes_of).sum::<usize>();
            let candidates =
                meter.with_reserved(bytes, |meter| self.candidates(stage, &vectors, meter))?;
            let (mut advanced, mut origins) = (Vec::new(), Vec::new());
            for (Reverse(bound), vector, choice) in candidates {
                if origins.len() >= self.beam_width {
                    cut = cut.max(bound);
                    break;
                }
                let masses = propagator.advance(stage, &vectors[vector], &alternatives[choice]);
                bytes += bytes_of(&masses);
                advanced.push(masses);
                origins.push((histories[vector], choice));
                meter.tick(10 + std::mem::take(&mut propagator.work))?;
                meter.hold(bytes)?;
            }
            // The alternatives of a single variable were filtered by their envelope when it was
            // made.
            let had_several = std::mem::replace(&mut vectors, advanced).len() > 1;
            if had_several
                && self.uses_envelope
                && let Some(kept) = on_envelope(&vectors, self.ranking, meter)?
            {
                retain(&mut vectors, &kept);
                retain(&mut origins, &kept);
            }
            histories.clear();
            for (history, choice) in origins {
                if choice != 0 {
                    trail.push((history, stage as u32, choice as u32));
                }
                histories.push(if choice == 0 { history } else { trail.len() as u32 - 1 });
            }
        }
        let choices = |history: u32| {
            let links = std::iter::successors(trail.get(history as usize), |link| {
                trail.get(link.0 as usize)
            });
            links.map(|&(_, stage, choice)| (stage, choice)).collect()
        };
        Ok(SweepResult { found: histories.into_iter().map(choices).zip(vectors).collect(), cut })
    }

    /// The pairs of a vector and an alternative that pass the threshold, best bound first.
    fn candidates(
        &self,
        stage: usize,
        vectors: &[Masses],
        meter: &mut Meter,
    ) -> Result<Vec<(Reverse<Wide>, usize, usize)>, Stop> {
        let variable = self.layers.variable(stage);
        let mut candidates = Vec::new();
        let mut bound_of_value = vec![Wide::ZERO; variable.values];
        for (at, masses) in vectors.iter().enumerate() {
            let (tested, skipping) = self.layers.split(stage, masses);
            bound_of_value.fill(Wide::ZERO);
            for &(node, mass) in tested {
                for (value, child) in self.layers.children(node) {
                    bound_of_value[value] += mass * self.bounds[child];
                }
            }
            let rest: Wide =
                skipping.iter().map(|&(node, mass)| mass * self.bounds[node as usize]).sum();
            let is_idle = tested.is_empty() && self.ranking.is_single();
            let alternatives =
                &variable.alternatives[..if is_idle { 1 } else { variable.alternatives.len() }];
            for (choice, alternative) in alternatives.iter().enumerate() {
                let bound =
                    alternative.expect(|value| bound_of_value[value]) + alternative.mass * rest;
                if bound.exceeds(self.threshold) {
                    candidates.push((Reverse(bound), at, choice));
                }
            }
            meter.tick(
                (1 + tested.len()) * variable.values + skipping.len() + 25 * alternatives.len(),
            )?;
            meter.hold(64 * candidates.len())?;
        }
        candidates.sort_unstable();
        Ok(candidates)
    }
}

fn bytes_of(masses: &Masses) -> usize {
    100 + masses.capacity() * size_of::<(u32, Wide)>()
}

/// Keeps the items whose entry in `kept` is true.
pub fn retain<T>(items: &mut Vec<T>, kept: &[bool]) {
    let mut kept = kept.iter();
    items.retain(|_| kept.next() == Some(&true));
}
