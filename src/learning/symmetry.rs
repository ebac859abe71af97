//! Starts that treat two things alike, such as the states of a hidden variable with flat tables.
//! Expectation maximisation keeps such a symmetry for ever, and so ends on a saddle.

use super::Parameters;
use crate::hash::Random;
use std::ops::Range;

/// Parameters that differ by less than this share drift apart too slowly for learning to go on.
const ALIKE: f64 = 1e-4;

/// A distribution's parameters that can move: their bits at the start, and their shares of its counts.
struct FirstStep<'a> {
    group: &'a Range<usize>,
    start: Vec<u64>,
    shares: Vec<f64>,
}

/// `start`, with the symmetric distributions scaled at random. `None` if there are none.
///
/// A distribution is symmetric if it starts uniform or equal to another, and its expected `counts`
/// under `start` leave it so.
pub fn perturbed(
    parameters: &Parameters,
    start: &[f64],
    counts: &[f64],
    random: &mut Random,
) -> Option<Vec<f64>> {
    let first_step = |group| {
        let free = parameters.free(group);
        let total: f64 = free.clone().map(|at| counts[at]).sum();
        (free.clone().filter(|&at| counts[at] > 0.0).count() > 1).then(|| FirstStep {
            group,
            start: free.clone().map(|at| start[at].to_bits()).collect(),
            shares: free.map(|at| counts[at] / total).collect(),
        })
    };
    let mut steps: Vec<FirstStep> = parameters.groups.iter().filter_map(first_step).collect();
    steps.sort_by(|a, b| a.start.cmp(&b.start).then(a.shares[0].total_cmp(&b.shares[0])));
    let is_alike = |a: f64, b: f64| (a - b).abs() <= ALIKE * a;
    let are_twins = |a: &FirstStep, b: &FirstStep| {
        a.start == b.start && a.shares.iter().zip(&b.shares).all(|(&a, &b)| is_alike(a, b))
    };
    let stays_uniform = |step: &FirstStep| {
        step.start.iter().all(|&bits| bits == step.start[0])
            && step.shares.iter().all(|&share| is_alike(share, step.shares[0]))
    };
    let mut values = None;
    for twins in steps.chunk_by(are_twins) {
        for step in twins.iter().filter(|step| twins.len() > 1 || stays_uniform(step)) {
            let values = values.get_or_insert_with(|| start.to_vec());
            let scaled: Vec<f64> =
                step.group.clone().map(|at| start[at] * (0.1 + random.fraction())).collect();
            parameters.normalise(step.group, values, |at| scaled[at - step.group.start]);
        }
    }
    values
}
