//! The part of a decision graph that is near one decision.
//!
//! It leaves out what happens long before or after, so solving it costs the same on any horizon.

use super::{DecisionGraph, DecisionRule, Potential, Stage};
use crate::factors::Axis;
use crate::hash::{FastMap, FastSet};
use crate::model::{Adjacency, Wide};

/// A graph, with the potentials that each axis has. The utilities are numbered after the probabilities.
pub struct IndexedGraph<'a> {
    graph: &'a DecisionGraph,
    holders: Adjacency<usize>,
}

/// Some potentials of a graph. Their axes are numbered afresh.
#[derive(Default)]
pub struct Surroundings {
    pub graph: DecisionGraph,
    /// Per axis, its number in the whole graph.
    pub axes: Vec<Axis>,
    numbers: FastMap<Axis, Axis>,
}

impl<'a> IndexedGraph<'a> {
    pub fn new(graph: &'a DecisionGraph) -> Self {
        let factors = graph.probabilities.iter().map(|factor| &factor.scope);
        let scopes = factors.chain(graph.utilities.iter().map(|term| &term.scope)).enumerate();
        let holders = Adjacency::new(graph.sizes.len(), |add| {
            scopes
                .clone()
                .for_each(|(at, scope)| scope.iter().for_each(|&(axis, _)| add(axis, at)));
        });
        IndexedGraph { graph, holders }
    }

    /// The graph of `stage` alone, with the `count` potentials that are nearest to it.
    pub fn around(&self, stage: &Stage, count: usize) -> Surroundings {
        let (DecisionGraph { sizes, probabilities, utilities, .. }, mut near) =
            (self.graph, Surroundings::default());
        let axis = near.number(stage.axis, sizes[stage.axis]);
        let observed = stage.observed.iter().map(|&axis| near.number(axis, sizes[axis])).collect();
        near.graph.stages.push(Stage { axis, observed });
        let (mut seen, mut next) = (FastSet::default(), 0);
        while let Some(&axis) = near.axes.get(next) {
            next += 1;
            let room = count - seen.len();
            for &at in self.holders[axis].iter().filter(|&&at| seen.insert(at)).take(room) {
                match at.checked_sub(probabilities.len()) {
                    None => near.add_probability(&probabilities[at]),
                    Some(at) => {
                        let term = near.renumbered(&utilities[at]);
                        near.graph.utilities.push(term);
                    }
                }
            }
        }
        near
    }
}

impl Surroundings {
    /// `factor` is over axes of the whole graph.
    pub fn add_probability(&mut self, factor: &Potential<Wide>) {
        let factor = self.renumbered(factor);
        self.graph.probabilities.push(factor);
    }

    /// `rule` over the axes of the whole graph.
    pub fn in_whole(&self, mut rule: DecisionRule) -> DecisionRule {
        rule.scope.iter_mut().for_each(|(axis, _)| *axis = self.axes[*axis]);
        rule
    }

    fn renumbered<T: Copy>(&mut self, potential: &Potential<T>) -> Potential<T> {
        let scope = potential.scope.iter().map(|&(axis, size)| (self.number(axis, size), size));
        Potential::new(scope.collect(), potential.entries.clone())
    }

    fn number(&mut self, axis: Axis, size: usize) -> Axis {
        *self.numbers.entry(axis).or_insert_with(|| {
            self.axes.push(axis);
            self.graph.add_axis(size)
        })
    }
}
