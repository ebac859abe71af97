//! Expected counts from a decision diagram. A variable counts on the paths that test it.

use super::{Examples, ExpectedCounts};
use crate::control::{Meter, Stop};
use crate::model::{Diagram, Node, Wide};

/// The probability that a client's impossible example counts as.
const IMPOSSIBLE: f64 = 0.01;

/// A case as the diagram of the worlds that agree with it.
pub struct DiagramExample {
    /// It has no outputs.
    pub diagram: Diagram,
    /// Per variable and value, the index of its parameter, or its weight if it is not learned.
    pub weights: Vec<Vec<Result<u32, Wide>>>,
    /// How often it was seen.
    pub times: f64,
}

impl DiagramExample {
    fn weight(&self, node: Node, value: usize, values: &[f64]) -> (Option<usize>, Wide) {
        match self.weights[self.diagram.var(node).expect("an inner node").index()][value] {
            Ok(parameter) => (Some(parameter as usize), Wide::new(values[parameter as usize])),
            Err(weight) => (None, weight),
        }
    }

    /// The probability of each node.
    fn up(&self, values: &[f64]) -> Vec<Wide> {
        let mut below = Vec::with_capacity(self.diagram.size());
        for node in self.diagram.nodes() {
            let part = |(value, child): (usize, &Node)| {
                self.weight(node, value, values).1 * below[child.index()]
            };
            below.push(match self.diagram.var(node) {
                Some(_) => self.diagram.children(node).iter().enumerate().map(part).sum(),
                None if node == Node::FALSE => Wide::ZERO,
                None => Wide::ONE,
            });
        }
        below
    }

    /// Its probability.
    pub fn probability(&self, values: &[f64]) -> Wide {
        self.up(values)[self.diagram.root.index()]
    }

    /// Adds this case, which has that `index`, to `expected`. Returns per variable how often it is tested.
    pub(super) fn count(
        &self,
        index: usize,
        values: &[f64],
        expected: &mut ExpectedCounts,
    ) -> Vec<Option<f64>> {
        let (diagram, below) = (&self.diagram, self.up(values));
        let total = below[diagram.root.index()];
        if total.is_zero() {
            expected.impossible.push(index);
            return Vec::new();
        }
        expected.log_likelihood += self.times * total.ln();
        let mut above = vec![Wide::ZERO; below.len()];
        above[diagram.root.index()] = Wide::new(self.times) / total;
        let mut tests = vec![None; self.weights.len()];
        for node in diagram.nodes().rev() {
            if let Some(var) = diagram.var(node) {
                *tests[var.index()].get_or_insert(0.0) +=
                    (above[node.index()] * below[node.index()]).to_f64();
            }
            for (value, child) in diagram.children(node).iter().enumerate() {
                let (parameter, weight) = self.weight(node, value, values);
                let flow = above[node.index()] * weight;
                above[child.index()] += flow;
                parameter
                    .inspect(|&at| expected.counts[at] += (flow * below[child.index()]).to_f64());
            }
        }
        tests
    }
}

/// Cases that a client has built as diagrams. As in EMBLEM (Bellodi and Riguzzi 2013), a variable
/// counts on the other paths too, so that cplint's learners take the steps that they are tuned to.
pub struct DiagramExamples(pub Vec<DiagramExample>);

impl Examples for DiagramExamples {
    fn expected_counts(&self, values: &[f64], meter: &mut Meter) -> Result<ExpectedCounts, Stop> {
        let mut expected = ExpectedCounts::default();
        expected.clear(values.len());
        for (index, example) in self.0.iter().enumerate() {
            meter.tick(20 * example.diagram.size())?;
            for (tested, weights) in
                example.count(index, values, &mut expected).into_iter().zip(&example.weights)
            {
                let skipped = tested.map_or(0.0, |tested| (example.times - tested).max(0.0));
                weights
                    .iter()
                    .flatten()
                    .for_each(|&at| expected.counts[at as usize] += skipped * values[at as usize]);
            }
        }
        let lost: f64 = expected.impossible.iter().map(|&index| self.0[index].times).sum();
        expected.log_likelihood += lost * IMPOSSIBLE.ln();
        Ok(expected)
    }
}
