//! Decoding: from the values of a factor graph's axes back to atoms and choices.

use super::Axis;
use crate::model::{Assignment, Var, Variable, Wide};
use std::collections::BinaryHeap;

/// That an axis has, or does not have, a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Test {
    /// The axis.
    pub axis: Axis,
    /// The value, in its original numbering.
    pub value: u32,
    /// False for "does not have".
    pub is_positive: bool,
}

impl Test {
    /// Whether `value` passes.
    pub fn admits(self, value: u32) -> bool {
        (value == self.value) == self.is_positive
    }

    /// Whether the values of all axes pass.
    pub fn holds(self, values: &[u32]) -> bool {
        self.admits(values[self.axis])
    }
}

impl std::ops::Not for Test {
    type Output = Test;

    fn not(self) -> Test {
        Test { is_positive: !self.is_positive, ..self }
    }
}

/// How an output atom is represented in the factor graph.
#[derive(Clone, Copy, Debug)]
pub enum Output {
    /// It is true when this test holds.
    Test(Test),
    /// It is this slot, and a factor asks for it.
    Slot(Axis),
}

/// How a random variable is represented in the factor graph.
#[derive(Clone)]
pub enum Source {
    /// No rule has it.
    Unused,
    /// It is this axis.
    Axis(Axis),
    /// It was absorbed into the factor of `axis`. When `body` holds, each of its values gives the
    /// axis the value in `outcomes`.
    Absorbed {
        /// A conjunction.
        body: Vec<Test>,
        /// The group of its heads.
        axis: Axis,
        /// Per value.
        outcomes: Vec<u32>,
    },
}

/// The parameters of the model that make up the weight of a row.
#[derive(Clone, Debug)]
pub enum Term {
    /// None.
    One,
    /// The sum of the weights of these values of a variable of the problem.
    Values(Var, Vec<u32>),
    /// A conditional probability table of the network, and an entry of it.
    Entry(usize, usize),
}

impl Source {
    /// Whether the variable may take `value` where the axes have `values`.
    pub fn admits(&self, value: u32, values: &[u32]) -> bool {
        match self {
            Source::Unused => true,
            Source::Axis(axis) => values[*axis] == value,
            Source::Absorbed { body, axis, outcomes } => {
                outcomes[value as usize] == values[*axis]
                    || !body.iter().all(|test| test.holds(values))
            }
        }
    }
}

/// The best `count` assignments to `variables` that give the axes their `values`, each with its
/// weight relative to the first. Those below `floor` are left out.
pub fn choices(
    variables: &[Variable],
    sources: &[Source],
    values: &[u32],
    count: usize,
    floor: Wide,
) -> Vec<(Wide, Assignment)> {
    let (mut settled, mut open) = (Vec::new(), Vec::new());
    for (variable, source) in variables.iter().zip(sources) {
        let mut admitted = variable.alternatives.iter().filter(|alternative| {
            !variable.is_query() || source.admits(alternative.weights[0].0, values)
        });
        let best = admitted.next().expect("a choice that gives these values");
        let others =
            admitted.take(count - 1).map(|other| (other.mass / best.mass, &other.assignment));
        let others: Vec<_> = others.take_while(|other| other.0 >= floor).collect();
        if others.is_empty() {
            settled.push(best.assignment.clone());
        } else {
            open.push([vec![(Wide::ONE, &best.assignment)], others].concat());
        }
    }
    // Only the variables with the cheapest changes can take part in the best few.
    open.sort_by_key(|options| std::cmp::Reverse(options[1].0));
    settled.extend(open.drain(open.len().min(count)..).map(|options| options[0].1.clone()));
    let settled = Assignment::join(settled);
    // A candidate is a list of changes to the best assignment. Each has one predecessor, which is
    // no worse.
    let mut heap = BinaryHeap::from([(Wide::ONE, Vec::<(usize, usize)>::new())]);
    let mut found = Vec::new();
    while let Some((weight, changes)) = heap.pop().filter(|candidate| candidate.0 >= floor) {
        let mut assignment: Vec<Assignment> =
            open.iter().map(|options| options[0].1.clone()).collect();
        changes.iter().for_each(|&(at, option)| assignment[at] = open[at][option].1.clone());
        found.push((weight, Assignment::join(assignment.into_iter().chain([settled.clone()]))));
        if found.len() == count {
            break;
        }
        let (before, last) = changes.split_at(changes.len().saturating_sub(1));
        let next = last.first().map_or(0, |change| change.0 + 1);
        let mut successors = vec![(&changes[..], (next, 1))];
        if let [(at, option)] = *last {
            successors.push((before, (at, option + 1)));
            successors.extend((option == 1).then_some((before, (next, 1))));
        }
        for (kept, (at, option)) in successors {
            if open.get(at).is_some_and(|options| option < options.len()) {
                let changes = [kept, &[(at, option)]].concat();
                heap.push((
                    changes.iter().map(|&(at, option)| open[at][option].0).product(),
                    changes,
                ));
            }
        }
    }
    found
}
