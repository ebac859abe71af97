//! The likeliest partial assignment under which the evidence holds whatever the other variables do.
//!
//! Leaving a variable free means that all its children must lead to truth, so a state of the
//! search is a set of nodes. The search is A*. A node's estimate is exact for a monotone function
//! and otherwise too high, and that of a set is the least of its members'.

use crate::control::{Meter, Stop};
use crate::hash::FastSet;
use crate::model::{Diagram, Node, Var, Variable, Wide};
use std::collections::BinaryHeap;

/// A partial assignment and its probability.
pub type Implicant = (Wide, Vec<(Var, u32)>);

/// The best implicant of an ordered diagram with one leaf over summed variables.
pub fn likeliest_implicant(
    diagram: &Diagram,
    variables: &[Variable],
    meter: &mut Meter,
) -> Result<Option<Implicant>, Stop> {
    let estimates = estimates(diagram, variables, meter)?;
    let positions = diagram.positions();
    let mut states =
        vec![State { nodes: vec![diagram.root], weight: Wide::ONE, from: None, set: None }];
    // Among equal estimates the newest goes first, so that ties cost one descent.
    let mut queue = BinaryHeap::from([(coarse(estimates[diagram.root.index()]), 0)]);
    let mut expanded = FastSet::default();
    let mut bytes = 0;
    while let Some((_, at)) = queue.pop().filter(|_| diagram.root != Node::FALSE) {
        let (nodes, weight) = (std::mem::take(&mut states[at].nodes), states[at].weight);
        let tested = nodes.iter().filter_map(|&node| diagram.var(node));
        let Some(var) = tested.min_by_key(|var| positions[var.index()]) else {
            let path = std::iter::successors(Some(&states[at]), |state| Some(&states[state.from?]));
            return Ok(Some((weight, path.filter_map(|state| state.set).collect())));
        };
        if !expanded.insert(nodes.clone()) {
            continue;
        }
        let weights = &variables[var.index()].alternatives[0].weights;
        let fixed = weights.chunks(1).map(|only| (only, only[0].1, Some((var, only[0].0))));
        for (values, factor, set) in fixed.chain([(&weights[..], Wide::ONE, None)]) {
            let mut next = Vec::new();
            for &node in &nodes {
                if diagram.var(node) == Some(var) {
                    next.extend(
                        values.iter().map(|&(value, _)| diagram.children(node)[value as usize]),
                    );
                } else {
                    next.push(node);
                }
            }
            next.sort_unstable();
            next.dedup();
            meter.tick(50 + 10 * next.len())?;
            let least = next.iter().map(|node| estimates[node.index()]).fold(Wide::ONE, Wide::min);
            if !least.is_zero() {
                bytes += 200 + 8 * next.len();
                meter.hold(bytes)?;
                queue.push((coarse(weight * factor * least), states.len()));
                states.push(State { nodes: next, weight: weight * factor, from: Some(at), set });
            }
        }
    }
    Ok(None)
}

struct State {
    nodes: Vec<Node>,
    weight: Wide,
    from: Option<usize>,
    set: Option<(Var, u32)>,
}

/// The logarithm, rounded so that products of the same factors in another order mostly compare
/// equal.
fn coarse(estimate: Wide) -> i128 {
    (estimate.ln() * 1e11).round() as i128
}

fn estimates(
    diagram: &Diagram,
    variables: &[Variable],
    meter: &mut Meter,
) -> Result<Vec<Wide>, Stop> {
    let mut estimates = vec![Wide::ZERO; diagram.size()];
    diagram.leaves.iter().for_each(|(leaf, _)| estimates[leaf.index()] = Wide::ONE);
    for node in diagram.nodes() {
        let Some(var) = diagram.var(node) else { continue };
        let (mut free, mut fixed) = (Wide::ONE, Wide::ZERO);
        for &(value, weight) in &variables[var.index()].alternatives[0].weights {
            let below = estimates[diagram.children(node)[value as usize].index()];
            (free, fixed) = (free.min(below), fixed.max(weight * below));
        }
        estimates[node.index()] = free.max(fixed);
        meter.tick(4 * diagram.children(node).len())?;
    }
    Ok(estimates)
}
