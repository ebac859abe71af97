//! Single policy updating (Lauritzen and Nilsson 2001): each decision in turn gets its best rule
//! while the others keep theirs.
//!
//! That is cheap for a decision that remembers only its last few observations, and looks only at its
//! surroundings. Both grow whenever a sweep gains nothing. Each sweep is evaluated on the whole graph.

use super::pool::is_same;
use super::surroundings::IndexedGraph;
use super::{DecisionGraph, DecisionRule, Potential, Solution, Stage, best_policies};
use crate::control::{Meter, Stop};
use crate::factors::Axis;
use crate::hash::FastMap;
use crate::model::Wide;

/// The potentials that a decision looks at, per axis that it remembers.
const SURROUNDINGS: u64 = 32;

/// Rules with more lines than this, in all and per stage, gain little and take long to show.
const MOST_LINES: (usize, usize) = (1 << 16, 32);

/// Sweeps from the last decision to the first, which can be stopped and resumed.
pub struct Updating<'a> {
    graph: &'a DecisionGraph,
    indexed: IndexedGraph<'a>,
    /// All axes that become known, in that order, and the place of each decision among them.
    history: Vec<Axis>,
    places: Vec<usize>,
    /// How many of the latest axes a decision knows.
    memory: usize,
    /// A decision without a rule chooses at random, so that the later ones plan for all its values.
    rules: FastMap<Axis, DecisionRule>,
    /// The stages that this sweep has yet to update.
    pending: usize,
    /// The value after the last sweep with this memory.
    reached: f64,
    pub best: Option<Solution>,
}

impl<'a> Updating<'a> {
    pub fn new(graph: &'a DecisionGraph) -> Self {
        let (mut history, mut places) = (Vec::new(), Vec::new());
        for stage in &graph.stages {
            history.extend(&stage.observed);
            places.push(history.len());
            history.push(stage.axis);
        }
        // The first values need no sweep, so that there soon is a solution.
        let rules =
            graph.stages.iter().map(|stage| (stage.axis, Potential::constant(Some(0)))).collect();
        let indexed = IndexedGraph::new(graph);
        Updating {
            graph,
            indexed,
            history,
            places,
            memory: 0,
            rules,
            pending: 0,
            reached: f64::NAN,
            best: None,
        }
    }

    /// Ends once a longer memory would hold no more, or would make the rules too long.
    pub fn run(&mut self, meter: &mut Meter) -> Result<(), Stop> {
        loop {
            while self.pending > 0 {
                self.update(self.places[self.pending - 1], meter)?;
                self.pending -= 1;
            }
            let value = self.evaluate(meter)?;
            if value > self.reached && !is_same(value, self.reached) {
                self.reached = value;
            } else if self.memory >= self.history.len() || self.has_long_rules() {
                return Ok(());
            } else {
                (self.memory, self.reached) = (self.memory + self.growth(), f64::MIN);
                self.rules.clear();
            }
            self.pending = self.places.len();
        }
    }

    /// Whether the rules could become too long with the next memory.
    fn has_long_rules(&self) -> bool {
        let largest = self.history.iter().map(|&axis| self.graph.sizes[axis]).max().unwrap_or(1);
        let lines: usize = self.rules.values().map(|rule| rule.entries.len()).sum();
        lines.saturating_mul(largest.saturating_pow(self.growth() as u32))
            > MOST_LINES.0 + MOST_LINES.1 * self.places.len()
    }

    /// The axes by which the memory grows next.
    fn growth(&self) -> usize {
        1 + self.memory / 3
    }

    /// Finds a rule for the decision in this `place` of the history.
    fn update(&mut self, place: usize, meter: &mut Meter) -> Result<(), Stop> {
        let observed = self.history[place.saturating_sub(self.memory)..place].to_vec();
        let stage = Stage { axis: self.history[place], observed };
        let count = meter.settings.scaled(SURROUNDINGS) as usize * (1 + self.memory);
        let mut near = self.indexed.around(&stage, count);
        let others = near.axes.iter().filter(|&&axis| axis != stage.axis);
        let followed: Vec<_> = others.filter_map(|&axis| self.following(axis)).collect();
        followed.iter().for_each(|factor| near.add_probability(factor));
        if let Some(rule) =
            best_policies(&near.graph, meter)?.and_then(|mut found| found.rules.pop())
        {
            // A case that the other rules keep from occurring may occur once they have changed.
            self.rules.insert(stage.axis, near.in_whole(rule.map(|choice| choice.or(Some(0)))));
        }
        Ok(())
    }

    /// The value of the present rules, or NaN if they are no solution. The best ones are kept.
    fn evaluate(&mut self, meter: &mut Meter) -> Result<f64, Stop> {
        let decisions = self.graph.stages.iter().map(|stage| stage.axis);
        let rules: Option<Vec<_>> =
            decisions.clone().map(|axis| self.rules.get(&axis).cloned()).collect();
        let mut decided = DecisionGraph { stages: Vec::new(), ..self.graph.clone() };
        decided.probabilities.extend(decisions.filter_map(|axis| self.following(axis)));
        let Some((rules, Solution { value, .. })) = rules.zip(best_policies(&decided, meter)?)
        else {
            return Ok(f64::NAN);
        };
        if self.best.as_ref().is_none_or(|best| value > best.value) {
            self.best = Some(Solution { rules, value });
        }
        Ok(value)
    }

    /// The probability that makes `decision` follow its rule, if it has one.
    fn following(&self, decision: Axis) -> Option<Potential<Wide>> {
        let (rule, values) = (self.rules.get(&decision)?, 0..self.graph.sizes[decision] as u32);
        let rows = rule.entries.iter().flat_map(|&choice| {
            values.clone().map(move |value| Wide::new(f64::from(Some(value) == choice)))
        });
        Some(self.graph.potential(rule.axes().chain([decision]).collect(), rows.collect()))
    }
}
