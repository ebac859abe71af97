//! An upper bound by weighted mini-buckets (Liu and Ihler 2011), tightened by cost shifting.
//!
//! The copies of a split axis get shifts that add up to zero, so any shifts give a sound bound.
//! With each maximum replaced by a softmax, the bound is smooth and convex in the shifts, and its
//! gradient is how far the marginals of the copies disagree. Moment matching would stall where
//! rules are deterministic. Gradient descent at falling temperatures does not.

use super::clusters::Clusters;
use super::lbfgs::{Goal, descend};
use crate::control::{Meter, Stop};
use crate::factors::FactorGraph;

const LOG_ZERO: f64 = f64::NEG_INFINITY;
/// The temperatures of the softmax, in turn.
const TEMPERATURES: [f64; 3] = [0.7, 0.2, 0.05];
const MAX_STEPS: usize = 40;
/// The next temperature is tried only while the gap is below this many times the current one.
const COOLING_GAP: f64 = 20.0;

/// Per axis and position, how far the bound falls if the axis takes that value.
pub type Losses = Vec<Vec<f64>>;

pub struct Relaxation<'a> {
    tree: Clusters<'a>,
    /// Per cluster, where its shifts start, if its bucket is split.
    starts: Vec<Option<usize>>,
    shifts: Vec<f64>,
    /// Per entry after a forward pass: its probability given the separator, or at temperature zero
    /// its distance from the best entry there.
    work: Vec<f64>,
    message: Vec<f64>,
}

impl<'a> Relaxation<'a> {
    /// Clusters have at most `limit` entries, or those of one factor.
    pub fn new(graph: &'a FactorGraph, limit: usize, meter: &mut Meter) -> Result<Self, Stop> {
        let tree = Clusters::new(graph, limit, meter)?;
        let (mut starts, mut count) = (Vec::new(), 0);
        for bucket in &tree.buckets {
            for cluster in &tree.clusters[bucket.clone()] {
                starts.push((bucket.len() > 1).then_some(count));
                count += if bucket.len() > 1 { tree.size(cluster.scope[0]) } else { 0 };
            }
        }
        Ok(Relaxation {
            tree,
            starts,
            shifts: vec![0.0; count],
            work: Vec::new(),
            message: Vec::new(),
        })
    }

    /// The bound with no shifts.
    pub fn unshifted(&mut self, meter: &mut Meter) -> Result<f64, Stop> {
        self.forward_pass(&vec![0.0; self.shifts.len()], 0.0, meter)
    }

    /// Lowers the bound until it stalls or is down to `floor`, and returns it.
    pub fn tighten(&mut self, floor: f64, meter: &mut Meter) -> Result<f64, Stop> {
        let (mut shifts, mut bound) = (std::mem::take(&mut self.shifts), 0.0);
        for temperature in TEMPERATURES {
            let goal = Goal { steps: MAX_STEPS, tolerance: 0.1 * temperature, floor };
            descend(&mut shifts, 2.0 * temperature, &goal, |shifts| {
                Ok((self.forward_pass(shifts, temperature, meter)?, self.gradient(shifts.len())))
            })?;
            bound = self.forward_pass(&shifts, 0.0, meter)?;
            if bound <= floor || floor > LOG_ZERO && bound - floor > COOLING_GAP * temperature {
                break;
            }
        }
        self.shifts = shifts;
        Ok(bound)
    }

    /// The bound. The copies of a summed axis take power sums whose weights add up to 1, which
    /// bounds the sum by Hölder's inequality.
    fn forward_pass(
        &mut self,
        shifts: &[f64],
        temperature: f64,
        meter: &mut Meter,
    ) -> Result<f64, Stop> {
        let Relaxation { tree, starts, work, message, .. } = self;
        meter.tick(20 * tree.clusters.len() + 3 * tree.entries.len() + 8 * shifts.len())?;
        work.clone_from(&tree.entries);
        let mut bound = tree.graph.weight.ln();
        for bucket in &tree.buckets {
            let axis = tree.clusters[bucket.start].scope[0];
            let (size, is_max) = (tree.size(axis), tree.graph.dimensions[axis].is_max);
            let weight = if is_max { temperature } else { 1.0 / bucket.len() as f64 };
            if let Some(start) = starts[bucket.start] {
                let bucket_shifts = &shifts[start..][..size * bucket.len()];
                for value in 0..size {
                    let mean = bucket_shifts[value..].iter().step_by(size).sum::<f64>()
                        / bucket.len() as f64;
                    for (copy, cluster) in tree.clusters[bucket.clone()].iter().enumerate() {
                        let part = &mut work
                            [cluster.entries.start + value * cluster.separator_size..]
                            [..cluster.separator_size];
                        part.iter_mut()
                            .for_each(|entry| *entry += bucket_shifts[copy * size + value] - mean);
                    }
                }
            }
            for cluster in &tree.clusters[bucket.clone()] {
                message.clear();
                let log_factor = &mut work[cluster.entries.clone()];
                message
                    .extend((0..cluster.separator_size).map(|at| {
                        eliminate(&mut log_factor[at..], cluster.separator_size, weight)
                    }));
                let Some(parent) = cluster.parent else {
                    bound += message[0];
                    continue;
                };
                let entries = work[tree.clusters[parent].entries.clone()]
                    .iter_mut()
                    .zip(&cluster.separator_indices);
                entries.for_each(|(entry, &at)| *entry += message[at as usize]);
            }
        }
        Ok(bound)
    }

    /// The gradient in the shifts, after a forward pass at a positive temperature: each copy's
    /// marginal less the mean of all copies.
    fn gradient(&mut self, count: usize) -> Vec<f64> {
        let Relaxation { tree, starts, work, message, .. } = self;
        let mut gradient = vec![0.0; count];
        for (cluster, start) in tree.clusters.iter().zip(&*starts).rev() {
            message.clear();
            message.resize(cluster.separator_size, f64::from(cluster.parent.is_none()));
            if let Some(parent) = cluster.parent {
                let entries = work[tree.clusters[parent].entries.clone()]
                    .iter()
                    .zip(&cluster.separator_indices);
                entries.for_each(|(entry, &at)| message[at as usize] += entry);
            }
            for (value, part) in
                work[cluster.entries.clone()].chunks_mut(cluster.separator_size).enumerate()
            {
                part.iter_mut().zip(&*message).for_each(|(entry, above)| *entry *= above);
                start.inspect(|start| gradient[start + value] = part.iter().sum());
            }
        }
        for bucket in &tree.buckets {
            let Some(start) = starts[bucket.start] else { continue };
            let size = tree.size(tree.clusters[bucket.start].scope[0]);
            let bucket_gradient = &mut gradient[start..][..size * bucket.len()];
            for value in 0..size {
                let mean = bucket_gradient[value..].iter().step_by(size).sum::<f64>()
                    / bucket.len() as f64;
                bucket_gradient[value..].iter_mut().step_by(size).for_each(|entry| *entry -= mean);
            }
        }
        gradient
    }

    /// What each value of each maximised axis loses, after [`Self::tighten`].
    pub fn losses(self, meter: &mut Meter) -> Result<Losses, Stop> {
        let Relaxation { tree, mut work, mut message, .. } = self;
        meter.tick(40 * tree.clusters.len() + tree.entries.len())?;
        let dimensions = &tree.graph.dimensions;
        let mut losses: Losses =
            dimensions.iter().map(|dimension| vec![0.0; dimension.values.len()]).collect();
        let mut roots: Vec<usize> = (0..tree.clusters.len()).collect();
        let is_max = |bucket: &&std::ops::Range<usize>| {
            dimensions[tree.clusters[bucket.start].scope[0]].is_max
        };
        for bucket in tree.buckets.iter().rev().take_while(is_max) {
            for at in bucket.clone() {
                let (cluster, Some(parent)) = (&tree.clusters[at], tree.clusters[at].parent) else {
                    continue;
                };
                roots[at] = roots[parent];
                message.clear();
                message.resize(cluster.separator_size, LOG_ZERO);
                let entries = work[tree.clusters[parent].entries.clone()]
                    .iter()
                    .zip(&cluster.separator_indices);
                entries.for_each(|(&entry, &at)| {
                    message[at as usize] = entry.max(message[at as usize])
                });
                for part in work[cluster.entries.clone()].chunks_mut(cluster.separator_size) {
                    part.iter_mut().zip(&message).for_each(|(entry, above)| *entry += above);
                }
            }
            // The losses of copies in different trees add up.
            let mut copies: Vec<usize> = bucket.clone().collect();
            copies.sort_unstable_by_key(|&at| roots[at]);
            for (value, loss) in losses[tree.clusters[bucket.start].scope[0]].iter_mut().enumerate()
            {
                let loss_of_copy = |&at: &usize| {
                    let cluster = &tree.clusters[at];
                    let part = &work[cluster.entries.start + value * cluster.separator_size..]
                        [..cluster.separator_size];
                    -part.iter().copied().fold(LOG_ZERO, f64::max)
                };
                let trees = copies.chunk_by(|&a, &b| roots[a] == roots[b]);
                *loss =
                    trees.map(|copies| copies.iter().map(loss_of_copy).fold(0.0, f64::max)).sum();
            }
        }
        Ok(losses)
    }
}

/// The softmax of every `stride`-th entry at the temperature `weight`. It leaves the entries as
/// [`Relaxation::work`] describes.
#[inline]
fn eliminate(entries: &mut [f64], stride: usize, weight: f64) -> f64 {
    let best = entries
        .iter()
        .step_by(stride)
        .fold(LOG_ZERO, |best, &entry| if entry > best { entry } else { best });
    let base = if best == LOG_ZERO { 0.0 } else { best };
    if weight == 0.0 {
        entries.iter_mut().step_by(stride).for_each(|entry| *entry -= base);
        return best;
    }
    let mut sum = 0.0;
    for entry in entries.iter_mut().step_by(stride) {
        let exponent = (*entry - base) / weight;
        // Beyond this a term is lost in rounding anyway.
        *entry = if exponent < -40.0 {
            0.0
        } else if exponent == 0.0 {
            1.0
        } else {
            exponent.exp()
        };
        sum += *entry;
    }
    if sum <= 1.0 {
        return best;
    }
    entries.iter_mut().step_by(stride).for_each(|entry| *entry /= sum);
    best + weight * sum.ln()
}
