//! One diagram as a function of the decisions. It uses plain floats, since only absolute error
//! matters in a sum.

use super::summand::Fixed;
use super::table::Table;
use crate::control::{Meter, Stop};
use crate::model::{Adjacency, Diagram, Node, Var, Variable};

/// Vector arithmetic handles this many entries per unit of work.
const ENTRIES_PER_UNIT: usize = 8;

/// The expected value of the leaf that a diagram reaches.
pub struct Expectation {
    /// Per node, its children with their probabilities. A decision has one child per value.
    edges: Adjacency<(u32, f64)>,
    /// Per node, the index in `decisions` of the decision that it tests.
    tests: Vec<Option<u32>>,
    root: usize,
    /// The value of the false leaf, and of the true one.
    leaf_values: [f64; 2],
    /// Each decision in it with its number of values, from the leaves up.
    pub decisions: Vec<(usize, usize)>,
    /// Entry k counts the edges of the nodes that depend on at most the lowest k decisions, and on
    /// the k-th. It serves to estimate the cost of a table.
    counts: Vec<usize>,
}

impl Expectation {
    /// The decisions must keep to the order of `diagram`. `decision_of` numbers them.
    pub fn new(
        diagram: &Diagram,
        variables: &[Variable],
        decision_of: impl Fn(Var) -> Option<usize>,
        leaf_values: [f64; 2],
    ) -> Expectation {
        let mut is_tested = vec![false; variables.len()];
        diagram
            .nodes()
            .filter_map(|node| diagram.var(node))
            .for_each(|var| is_tested[var.index()] = true);
        let (mut places, mut decisions) = (vec![None; variables.len()], Vec::new());
        for &var in diagram.order.iter().rev().filter(|var| is_tested[var.index()]) {
            if let Some(decision) = decision_of(var) {
                places[var.index()] = Some(decisions.len() as u32);
                decisions.push((decision, variables[var.index()].values));
            }
        }
        let (mut edges, mut tests) = (Adjacency::default(), Vec::new());
        let (mut ranks, mut counts) = (Vec::<usize>::new(), vec![0; decisions.len() + 1]);
        for node in diagram.nodes() {
            let (var, children) = (diagram.var(node), diagram.children(node));
            let test = var.and_then(|var| places[var.index()]);
            match var.filter(|_| test.is_none()) {
                Some(var) => {
                    edges.push((variables[var.index()].alternatives[0].weights.iter()).map(
                        |&(value, probability)| (children[value as usize].0, probability.to_f64()),
                    ))
                }
                None => edges.push(children.iter().map(|child| (child.0, 1.0))),
            }
            let below = children.iter().map(|child| ranks[child.index()]).max().unwrap_or(0);
            ranks.push(test.map_or(below, |place| place as usize + 1));
            counts[ranks[node.index()]] += children.len();
            tests.push(test);
        }
        Expectation { edges, tests, root: diagram.root.index(), leaf_values, decisions, counts }
    }

    /// The number of edges.
    pub fn size(&self) -> usize {
        self.edges.items().len() + 10
    }

    /// Its value for every joint value of its decisions, which are among the first `decisions`.
    pub fn tabulated(&self, decisions: usize, meter: &mut Meter) -> Result<Table, Stop> {
        let (open, mut store) = (vec![None; decisions], Vec::new());
        let count = self.lengths(&open).fold(1.0, f64::max);
        meter.hold((4.0 * self.cost_of_table(&open).1 + 8.0 * count) as usize)?;
        let values = self.table(&open, &mut store, meter)?.iter().copied().cycle();
        Ok(Table {
            decisions: self.decisions.clone(),
            values: values.take(count as usize).collect(),
        })
    }

    fn leaf(&self, node: usize) -> f64 {
        self.leaf_values[usize::from(node != Node::FALSE.index())]
    }

    /// An upper bound on its value: each node of an open decision takes its best child, whatever
    /// the other nodes of that decision take.
    pub fn bound(
        &self,
        fixed: &Fixed,
        values: &mut Vec<f64>,
        meter: &mut Meter,
    ) -> Result<f64, Stop> {
        meter.tick(self.size() / 2)?;
        values.clear();
        for node in 0..=self.root {
            let (edges, of) = (&self.edges[node], |edge: &(u32, f64)| values[edge.0 as usize]);
            let value = match self.tests[node].map(|place| fixed[self.decisions[place as usize].0])
            {
                None if edges.is_empty() => self.leaf(node),
                None => edges.iter().map(|edge| edge.1 * of(edge)).sum(),
                Some(None) => edges.iter().map(of).fold(f64::MIN, f64::max),
                Some(Some(value)) => of(&edges[value as usize]),
            };
            values.push(value);
        }
        Ok(values[self.root])
    }

    /// For each k, the number of joint values of the open decisions among the lowest k.
    fn lengths<'a>(&'a self, fixed: &'a Fixed) -> impl Iterator<Item = f64> + 'a {
        let sizes = self
            .decisions
            .iter()
            .map(|&(decision, size)| fixed[decision].map_or(size as f64, |_| 1.0));
        [1.0].into_iter().chain(sizes).scan(1.0, |length, size| {
            *length *= size;
            Some(*length)
        })
    }

    /// About the work of [`Self::table`], and the bytes that it takes.
    pub fn cost_of_table(&self, fixed: &Fixed) -> (f64, f64) {
        let entries: f64 = self.lengths(fixed).zip(&self.counts).map(|(a, &b)| a * b as f64).sum();
        (2.0 * self.size() as f64 + entries / ENTRIES_PER_UNIT as f64, 4.0 * entries)
    }

    /// Its value for all joint values of the open decisions, with the lowest varying fastest. If it
    /// does not depend on the highest ones, the table is shorter and is to be repeated.
    pub fn table<'a>(
        &self,
        fixed: &Fixed,
        store: &'a mut Vec<f64>,
        meter: &mut Meter,
    ) -> Result<&'a [f64], Stop> {
        let lengths: Vec<usize> = self.lengths(fixed).map(|length| length as usize).collect();
        let mut spans: Vec<std::ops::Range<usize>> = Vec::with_capacity(self.root + 1);
        store.clear();
        for node in 0..=self.root {
            let (edges, start) = (&self.edges[node], store.len());
            let span_of = |edge: &(u32, f64)| spans[edge.0 as usize].clone();
            match self.tests[node]
                .map(|place| (place as usize, fixed[self.decisions[place as usize].0]))
            {
                None if edges.is_empty() => store.push(self.leaf(node)),
                None => {
                    store.resize(
                        start + edges.iter().map(|edge| span_of(edge).len()).fold(1, usize::max),
                        0.0,
                    );
                    let (old, new) = store.split_at_mut(start);
                    edges.iter().for_each(|edge| add_repeated(new, &old[span_of(edge)], edge.1));
                }
                Some((place, None)) => {
                    store.resize(start + lengths[place + 1], 0.0);
                    let (old, new) = store.split_at_mut(start);
                    for (part, edge) in new.chunks_mut(lengths[place]).zip(edges) {
                        add_repeated(part, &old[span_of(edge)], 1.0);
                    }
                }
                Some((_, Some(value))) => {
                    spans.push(span_of(&edges[value as usize]));
                    continue;
                }
            }
            meter.tick(edges.len() * (2 + (store.len() - start) / ENTRIES_PER_UNIT))?;
            spans.push(start..store.len());
        }
        Ok(&store[spans[self.root].clone()])
    }
}

fn add_repeated(target: &mut [f64], source: &[f64], factor: f64) {
    if let [only] = source {
        return target.iter_mut().for_each(|sum| *sum += factor * only);
    }
    for part in target.chunks_exact_mut(source.len()) {
        part.iter_mut().zip(source).for_each(|(sum, more)| *sum += factor * more);
    }
}
