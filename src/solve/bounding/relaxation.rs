//! An upper bound by weighted mini-buckets (Liu and Ihler 2011), tightened by shifting costs.
//!
//! A bucket that is too large is split into clusters, each of which eliminates its own copy of the
//! axis. Passes up and down then make the copies agree on what each value is worth. Every shift
//! leaves the sum of all tables as it was, so every bound on the way is sound. Entries are logarithms.

use crate::control::{Meter, Stop};
use crate::hash::Random;
use crate::network::{Axis, Graph, Heuristic, Network};

const NEVER: f64 = f64::NEG_INFINITY;
/// The order matters little beyond this width.
const MAX_BITS: f64 = 150.0;
/// Splitting a sum loses more than splitting a maximum, so its clusters may be this much larger.
const SUM_ALLOWANCE: usize = 8;
/// Passes end when this many have closed less than this share of the gap.
const WINDOW: usize = 5;
const STALL: f64 = 0.03;
const MAX_PASSES: usize = 200;

/// Per axis and position, how far the bound falls if the axis takes that value.
pub type Losses = Vec<Vec<f64>>;

struct Cluster {
    /// The axis that it eliminates, and then the separator. The first is the slowest.
    scope: Vec<Axis>,
    table: Vec<f64>,
    /// The entries of the separator.
    span: usize,
    parent: Option<usize>,
    /// Per entry of the parent, the entry of the separator.
    seen_from_parent: Vec<u32>,
    /// Its children that lead to a split bucket.
    busy_children: Vec<usize>,
    is_busy: bool,
}

pub struct Relaxation<'a> {
    network: &'a Network,
    /// Children first. Those of a bucket are adjacent.
    clusters: Vec<Cluster>,
    buckets: Vec<std::ops::Range<usize>>,
    /// What the roots have given up. After a pass up, this is the bound.
    constant: f64,
    scratch: Vec<f64>,
}

/// What waits in a bucket.
enum Item {
    Factor(usize),
    Message(usize),
}

impl<'a> Relaxation<'a> {
    /// Clusters have at most `limit` entries, or those of one factor.
    pub fn new(network: &'a Network, limit: usize, meter: &mut Meter) -> Result<Self, Stop> {
        let mut graph = Graph::new(&network.dimensions, Heuristic::Fill);
        network.factors.iter().for_each(|factor| graph.add_clique(factor.dimensions()));
        let order = graph.order(0.0, MAX_BITS, &mut Random::new(0), meter)?.order;
        let mut positions = vec![0; network.dimensions.len()];
        order.iter().enumerate().for_each(|(position, &axis)| positions[axis] = position);
        let sorted = |mut scope: Vec<Axis>| {
            scope.sort_unstable_by_key(|&axis| positions[axis]);
            scope.dedup();
            scope
        };
        let mut waiting: Vec<Vec<(Vec<Axis>, Item)>> =
            positions.iter().map(|_| Vec::new()).collect();
        for (at, factor) in network.factors.iter().enumerate() {
            let scope = sorted(factor.scope.clone());
            waiting[scope[0]].push((scope, Item::Factor(at)));
        }
        let constant = network.weight.ln();
        let mut own = Relaxation {
            network,
            clusters: Vec::new(),
            buckets: Vec::new(),
            constant,
            scratch: Vec::new(),
        };
        let mut bytes = 0;
        for axis in order {
            let limit = limit * if network.dimensions[axis].is_max { 1 } else { SUM_ALLOWANCE };
            let mut items = std::mem::take(&mut waiting[axis]);
            items.sort_by_key(|item| std::cmp::Reverse(own.entries(&item.0)));
            let mut parts: Vec<(Vec<Axis>, Vec<Item>)> = Vec::new();
            for (scope, item) in items {
                meter.tick(40 * (1 + parts.len()))?;
                let growth = |part: &(Vec<Axis>, _)| {
                    let joint = own.entries(&sorted([&part.0[..], &scope].concat()));
                    (joint <= limit.max(own.entries(&part.0))).then(|| joint / own.entries(&part.0))
                };
                let fitting =
                    parts.iter().enumerate().filter_map(|(at, part)| Some((growth(part)?, at)));
                let at = fitting.min().map_or(parts.len(), |best| best.1);
                parts.resize_with(parts.len().max(at + 1), Default::default);
                parts[at].0 = sorted([&parts[at].0[..], &scope].concat());
                parts[at].1.push(item);
            }
            let (first, is_split) = (own.clusters.len(), parts.len() > 1);
            for (scope, items) in parts {
                let cells = own.entries(&scope).saturating_mul(2 + items.len());
                bytes = cells.saturating_mul(8).saturating_add(bytes);
                meter.hold(bytes)?;
                meter.tick(200 + 2 * cells)?;
                if let Some(&next) = scope.get(1) {
                    waiting[next].push((scope[1..].to_vec(), Item::Message(own.clusters.len())));
                }
                own.add_cluster(scope, items, is_split);
            }
            own.buckets.push(first..own.clusters.len());
        }
        Ok(own)
    }

    fn size(&self, axis: Axis) -> usize {
        self.network.dimensions[axis].size()
    }

    fn entries(&self, scope: &[Axis]) -> usize {
        scope.iter().fold(1, |all, &axis| all.saturating_mul(self.size(axis)))
    }

    /// For each entry over `scope`, the entry over `part`.
    fn projection(&self, scope: &[Axis], part: &[Axis]) -> Vec<u32> {
        let mut entries = vec![0];
        for &axis in scope.iter().rev() {
            let stride = part
                .iter()
                .position(|&own| own == axis)
                .map_or(0, |at| self.entries(&part[at + 1..]));
            for at in 0..entries.len() * (self.size(axis) - 1) {
                entries.push(entries[at] + stride as u32);
            }
        }
        entries
    }

    fn add_cluster(&mut self, scope: Vec<Axis>, items: Vec<Item>, is_split: bool) {
        let (mut table, mut busy_children) = (vec![0.0; self.entries(&scope)], Vec::new());
        for item in items {
            match item {
                Item::Factor(at) => {
                    let factor = &self.network.factors[at];
                    let mut flat = vec![NEVER; self.entries(&factor.scope)];
                    for (row, weight) in factor.weights.iter().enumerate() {
                        let cells = factor.scope.iter().zip(factor.row(row));
                        flat[cells
                            .fold(0, |at, (&axis, &own)| at * self.size(axis) + own as usize)] =
                            weight.ln();
                    }
                    let entries = self.projection(&scope, &factor.scope);
                    table.iter_mut().zip(entries).for_each(|(own, at)| *own += flat[at as usize]);
                }
                Item::Message(child) => {
                    self.clusters[child].seen_from_parent =
                        self.projection(&scope, &self.clusters[child].scope[1..]);
                    self.clusters[child].parent = Some(self.clusters.len());
                    busy_children.extend(self.clusters[child].is_busy.then_some(child));
                }
            }
        }
        let (span, is_busy) = (self.entries(&scope[1..]), is_split || !busy_children.is_empty());
        self.clusters.push(Cluster {
            scope,
            table,
            span,
            parent: None,
            seen_from_parent: Vec::new(),
            busy_children,
            is_busy,
        });
    }

    /// Passes until the bound stalls or is down to `floor`, and returns it.
    pub fn tighten(&mut self, floor: f64, meter: &mut Meter) -> Result<f64, Stop> {
        self.pass_up(true, meter)?;
        let mut bounds = vec![self.constant];
        while self.constant > floor && bounds.len() < MAX_PASSES {
            self.pass_down(meter)?;
            self.pass_up(false, meter)?;
            let gap = (self.constant - floor).min(5.0);
            let earlier = bounds.len().checked_sub(WINDOW).map_or(f64::INFINITY, |at| bounds[at]);
            if earlier - self.constant <= STALL * gap {
                break;
            }
            bounds.push(self.constant);
        }
        Ok(self.constant)
    }

    fn pass_up(&mut self, is_first: bool, meter: &mut Meter) -> Result<(), Stop> {
        for bucket in self.buckets.clone() {
            if is_first || self.clusters[bucket.start].is_busy {
                self.equalise(bucket.clone());
                for at in bucket.clone() {
                    let work = self.send_up(at, 1.0 / bucket.len() as f64);
                    meter.tick(20 + work)?;
                }
            }
        }
        Ok(())
    }

    fn pass_down(&mut self, meter: &mut Meter) -> Result<(), Stop> {
        for bucket in self.buckets.clone().into_iter().rev() {
            self.equalise(bucket.clone());
            for at in bucket.clone() {
                let children = std::mem::take(&mut self.clusters[at].busy_children);
                for (done, &child) in children.iter().enumerate() {
                    let share =
                        1.0 / (children.len() - done + usize::from(bucket.len() > 1)) as f64;
                    self.send_down(child, at, share);
                    meter.tick(20 + self.clusters[at].table.len())?;
                }
                self.clusters[at].busy_children = children;
            }
        }
        Ok(())
    }

    /// Gives each copy of an axis the same opinion of its values.
    fn equalise(&mut self, bucket: std::ops::Range<usize>) {
        let [first, _, ..] = &self.clusters[bucket.clone()] else { return };
        for value in 0..self.size(first.scope[0]) {
            let copies = &mut self.clusters[bucket.clone()];
            self.scratch.clear();
            self.scratch.extend(
                copies.iter().map(|own| largest(&own.table[value * own.span..][..own.span])),
            );
            let mean = self.scratch.iter().sum::<f64>() / copies.len() as f64;
            for (own, worth) in copies.iter_mut().zip(&self.scratch) {
                let shift = if mean == NEVER { NEVER } else { mean - worth };
                own.table[value * own.span..][..own.span]
                    .iter_mut()
                    .for_each(|entry| *entry += shift);
            }
        }
    }

    /// Moves the result of eliminating the cluster's axis to its parent, and returns the work. The
    /// copies of a summed axis take power sums whose `weight`s add up to 1, by Hölder's inequality.
    fn send_up(&mut self, at: usize, weight: f64) -> usize {
        let (earlier, later) = self.clusters.split_at_mut(at + 1);
        let (cluster, message) = (&mut earlier[at], &mut self.scratch);
        message.clear();
        message.resize(cluster.span, NEVER);
        for part in cluster.table.chunks(cluster.span) {
            message
                .iter_mut()
                .zip(part)
                .for_each(|(best, &own)| *best = if own > *best { own } else { *best });
        }
        let is_max = self.network.dimensions[cluster.scope[0]].is_max;
        for (entry, best) in message.iter_mut().enumerate().filter(|own| !is_max && *own.1 > NEVER)
        {
            let terms = cluster.table[entry..].iter().step_by(cluster.span);
            *best += weight * terms.map(|own| ((own - *best) / weight).exp()).sum::<f64>().ln();
        }
        for part in cluster.table.chunks_mut(cluster.span) {
            part.iter_mut().zip(&*message).for_each(|(own, &sent)| *own = less(*own, sent));
        }
        match cluster.parent {
            Some(parent) => {
                let entries =
                    later[parent - at - 1].table.iter_mut().zip(&cluster.seen_from_parent);
                entries.for_each(|(own, &entry)| *own += message[entry as usize]);
            }
            None => self.constant += message[0],
        }
        cluster.table.len() * if is_max { 1 } else { 4 } + cluster.seen_from_parent.len() / 3
    }

    /// Leaves in `scratch` the best entry of the parent for each entry of the child's separator.
    fn best_above(&mut self, child: usize, parent: usize) {
        self.scratch.clear();
        self.scratch.resize(self.clusters[child].span, NEVER);
        for (&own, &entry) in
            self.clusters[parent].table.iter().zip(&self.clusters[child].seen_from_parent)
        {
            let best = &mut self.scratch[entry as usize];
            *best = if own > *best { own } else { *best };
        }
    }

    fn add_to_child(&mut self, child: usize) {
        let cluster = &mut self.clusters[child];
        for part in cluster.table.chunks_mut(cluster.span) {
            part.iter_mut().zip(&self.scratch).for_each(|(own, sent)| *own += sent);
        }
    }

    fn send_down(&mut self, child: usize, parent: usize, share: f64) {
        self.best_above(child, parent);
        self.scratch.iter_mut().for_each(|own| *own *= share);
        self.add_to_child(child);
        let (earlier, later) = self.clusters.split_at_mut(parent);
        let entries = later[0].table.iter_mut().zip(&earlier[child].seen_from_parent);
        entries.for_each(|(own, &entry)| *own = less(*own, self.scratch[entry as usize]));
    }

    /// A position per maximised axis, each the best given those after it.
    pub fn decode(&self) -> Vec<usize> {
        let mut positions = vec![0; self.network.dimensions.len()];
        for bucket in self.buckets.iter().rev() {
            let copies = &self.clusters[bucket.clone()];
            let worth = |value: usize| -> f64 {
                let index = |own: &Cluster| {
                    own.scope[1..]
                        .iter()
                        .fold(value, |at, &axis| at * self.size(axis) + positions[axis])
                };
                copies.iter().map(|own| own.table[index(own)].max(-1e6)).sum()
            };
            let values = (0..self.size(copies[0].scope[0])).rev();
            let best = values.max_by(|&a, &b| worth(a).total_cmp(&worth(b))).unwrap_or(0);
            positions[copies[0].scope[0]] = best;
        }
        positions
    }

    /// What each value of each maximised axis loses. This uses the tables up.
    pub fn losses(mut self, meter: &mut Meter) -> Result<Losses, Stop> {
        let dimensions = &self.network.dimensions;
        let mut losses: Losses = dimensions.iter().map(|own| vec![0.0; own.values.len()]).collect();
        for at in (0..self.clusters.len()).rev() {
            let axis = self.clusters[at].scope[0];
            if !dimensions[axis].is_max {
                break;
            }
            if let Some(parent) = self.clusters[at].parent {
                self.best_above(at, parent);
                self.add_to_child(at);
            }
            let Cluster { table, span, seen_from_parent, .. } = &self.clusters[at];
            meter.tick(20 + table.len() + seen_from_parent.len())?;
            for (loss, part) in losses[axis].iter_mut().zip(table.chunks(*span)) {
                *loss = loss.max(-largest(part));
            }
        }
        Ok(losses)
    }
}

/// What cannot be stays so.
#[inline]
fn less(own: f64, sent: f64) -> f64 {
    if sent == NEVER { NEVER } else { own - sent }
}

fn largest(entries: &[f64]) -> f64 {
    entries.iter().fold(NEVER, |best, &own| if own > best { own } else { best })
}
