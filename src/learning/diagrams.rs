//! Expected counts from a decision diagram. A variable counts on the paths that test it.

use super::{Examples, Tally};
use crate::control::{Meter, Stop};
use crate::model::{Diagram, Node, Wide};

/// A case as the diagram of the worlds that agree with it.
pub struct DiagramExample {
    /// It has no outputs.
    pub diagram: Diagram,
    /// Per variable and value, its number, or its weight if it is not learned.
    pub weights: Vec<Vec<Result<u32, Wide>>>,
    /// How often it was seen.
    pub times: f64,
}

impl DiagramExample {
    fn weight(&self, node: Node, value: usize, values: &[f64]) -> (Option<usize>, Wide) {
        match self.weights[self.diagram.var(node).expect("an inner node").index()][value] {
            Ok(number) => (Some(number as usize), Wide::new(values[number as usize])),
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

    /// Adds this case, which has that `place`, to `tally`.
    pub(super) fn count(&self, place: usize, values: &[f64], tally: &mut Tally) {
        let (diagram, below) = (&self.diagram, self.up(values));
        let total = below[diagram.root.index()];
        if total.is_zero() {
            return tally.impossible.push(place);
        }
        tally.log_likelihood += self.times * total.ln();
        let mut above = vec![Wide::ZERO; below.len()];
        above[diagram.root.index()] = Wide::new(self.times) / total;
        for node in diagram.nodes().rev() {
            for (value, child) in diagram.children(node).iter().enumerate() {
                let (number, weight) = self.weight(node, value, values);
                let flow = above[node.index()] * weight;
                above[child.index()] += flow;
                number.inspect(|&at| tally.counts[at] += (flow * below[child.index()]).to_f64());
            }
        }
    }
}

/// Cases that a client has built as diagrams.
pub struct DiagramExamples(pub Vec<DiagramExample>);

impl Examples for DiagramExamples {
    fn tally(&self, values: &[f64], meter: &mut Meter) -> Result<Tally, Stop> {
        let mut tally = Tally::default();
        tally.clear(values.len());
        for (place, example) in self.0.iter().enumerate() {
            meter.tick(20 * example.diagram.size())?;
            example.count(place, values, &mut tally);
        }
        Ok(tally)
    }
}
