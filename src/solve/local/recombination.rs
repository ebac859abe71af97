//! Recombination: the best state that can be put together from pieces of a few others.
//!
//! Neighbouring axes form a block if the same parents agree on them. A block takes its values from
//! one parent, so it is one variable of a far smaller factor graph, which a tree solves (genetic
//! renormalisation, Houdayer and Martin 1999). With two parents no blocks interact, and this is
//! partition crossover.

use super::dense_factors::{DenseFactors, State};
use crate::control::{Meter, Stop};
use crate::factors::{Axis, Dimension, Factor, FactorGraph, for_each_combination};
use crate::model::Wide;
use crate::tree::{self, Planner};
use std::collections::BTreeMap;

/// The logarithm that stands in for that of a zero entry.
const FORBIDDEN: f64 = -1e9;
/// The least logarithm of a weight between blocks, which a float can still hold.
const FLOOR: f64 = -600.0;
/// The most entries of a factor between blocks.
const MAX_ENTRIES: usize = 1 << 12;

/// Copies from `other` into `state` each connected piece in which it differs and is better.
pub fn cross_over(dense: &DenseFactors, state: &mut [u32], other: &[u32]) {
    let mut differs: Vec<bool> = state.iter().zip(other).map(|(old, new)| old != new).collect();
    for seed in 0..state.len() {
        let piece = grow(dense, seed, |axis| std::mem::take(&mut differs[axis]));
        let factors = dense.factors_of(&piece);
        let score = |state: &[u32]| factors.iter().map(|&at| score(dense, at, state)).sum::<f64>();
        if score(other) > score(state) {
            piece.iter().for_each(|&axis| state[axis] = other[axis]);
        }
    }
}

/// A child that is at least as good as each of its `parents`. While its tree would take more than
/// `work`, the last two parents are crossed over into one.
pub fn recombined(
    dense: &DenseFactors,
    mut parents: Vec<State>,
    work: f64,
    meter: &mut Meter,
) -> Result<State, Stop> {
    loop {
        meter.tick(60 * dense.scopes.nodes())?;
        let child =
            if parents.len() > 2 { best_child(dense, &parents, work, meter)? } else { None };
        if let Some(mut child) = child {
            // Weights between blocks are cut off, so the tree can be misled.
            parents.iter().for_each(|parent| cross_over(dense, &mut child, parent));
            return Ok(child);
        }
        let last = parents.pop().expect("a parent");
        let Some(state) = parents.last_mut() else { return Ok(last) };
        cross_over(dense, state, &last);
    }
}

fn score(dense: &DenseFactors, factor: usize, state: &[u32]) -> f64 {
    dense.logs[dense.entry(factor, state)].max(FORBIDDEN)
}

/// The connected axes around `seed` that `takes` accepts. It must accept each only once.
fn grow(dense: &DenseFactors, seed: Axis, mut takes: impl FnMut(Axis) -> bool) -> Vec<Axis> {
    let (mut piece, mut next) = (Vec::from_iter(takes(seed).then_some(seed)), 0);
    while let Some(&axis) = piece.get(next) {
        piece.extend(dense.neighbours(axis).filter(|&other| takes(other)));
        next += 1;
    }
    piece
}

struct Blocks {
    /// Per axis, its block. `None` if all parents agree on it.
    of_axis: Vec<Option<usize>>,
    /// Per block, the parents that differ on it.
    donors: Vec<Vec<u32>>,
}

impl Blocks {
    fn new(dense: &DenseFactors, parents: &[State]) -> Self {
        // Per parent, the first one that has the same value.
        let pattern = |axis: Axis| {
            let first = move |parent: &State| {
                parents.iter().take_while(|other| other[axis] != parent[axis]).count() as u32
            };
            parents.iter().map(first)
        };
        let (mut of_axis, mut donors) = (vec![None; parents[0].len()], Vec::new());
        for seed in 0..of_axis.len() {
            if of_axis[seed].is_some() || pattern(seed).all(|first| first == 0) {
                continue;
            }
            let mut firsts: Vec<u32> = pattern(seed).collect();
            grow(dense, seed, |axis| {
                let is_new = of_axis[axis].is_none() && pattern(axis).eq(firsts.iter().copied());
                of_axis[axis] = of_axis[axis].or(is_new.then_some(donors.len()));
                is_new
            });
            firsts.sort_unstable();
            firsts.dedup();
            donors.push(firsts);
        }
        Blocks { of_axis, donors }
    }

    /// The factor graph whose axes are the blocks. `None` if a factor would be too large.
    fn graph(
        &self,
        dense: &DenseFactors,
        parents: &[State],
        meter: &mut Meter,
    ) -> Result<Option<FactorGraph>, Stop> {
        let mut groups: BTreeMap<Vec<usize>, Vec<usize>> = BTreeMap::new();
        for at in 0..dense.scopes.nodes() {
            let blocks =
                dense.scopes[at].iter().filter_map(|&(axis, _)| self.of_axis[axis as usize]);
            let mut scope: Vec<usize> = blocks.collect();
            scope.sort_unstable();
            scope.dedup();
            groups.entry(scope).or_default().push(at);
        }
        let dimension =
            |donors: &Vec<u32>| Dimension { values: donors.clone(), is_max: true, hint: 0 };
        let (mut factors, mut state) = (Vec::new(), parents[0].clone());
        for (scope, members) in groups.into_iter().filter(|group| !group.0.is_empty()) {
            let sizes = scope.iter().map(|&block| self.donors[block].len());
            let entries = sizes.clone().fold(1, usize::saturating_mul);
            if entries > MAX_ENTRIES {
                return Ok(None);
            }
            meter.tick(100 + entries * (10 + 8 * members.len()))?;
            let lists: Vec<Vec<u32>> = sizes.map(|size| (0..size as u32).collect()).collect();
            let (mut cells, mut logs) = (Vec::new(), Vec::new());
            for_each_combination(&lists, |positions| {
                for &(axis, _) in members.iter().flat_map(|&at| &dense.scopes[at]) {
                    let Some(block) = self.of_axis[axis as usize] else { continue };
                    let position = positions[scope.partition_point(|&other| other < block)];
                    let donor = self.donors[block][position as usize];
                    state[axis as usize] = parents[donor as usize][axis as usize];
                }
                cells.extend(positions);
                logs.push(members.iter().map(|&at| score(dense, at, &state)).sum::<f64>());
                true
            });
            let top = logs.iter().copied().fold(f64::MIN, f64::max);
            let weights = logs.iter().map(|log| (log - top).max(FLOOR).exp()).collect();
            factors.push(Factor { scope, cells, weights, ..Factor::default() });
        }
        let dimensions = self.donors.iter().map(dimension).collect();
        Ok(Some(FactorGraph { dimensions, factors, weight: Wide::ONE, constant_terms: Vec::new() }))
    }
}

/// `None` if it takes more than `work`.
fn best_child(
    dense: &DenseFactors,
    parents: &[State],
    work: f64,
    meter: &mut Meter,
) -> Result<Option<State>, Stop> {
    let blocks = Blocks::new(dense, parents);
    let Some(graph) = blocks.graph(dense, parents, meter)? else { return Ok(None) };
    let plan = Planner::probe(&graph, work, meter)?;
    let Some(plan) = plan.filter(|plan| plan.work <= work) else { return Ok(None) };
    let mut child = None;
    meter.attempt(u64::MAX, |meter| {
        tree::best_values(&graph, &plan, 1, meter, |total, donors| {
            let value = |(axis, block): (Axis, &Option<usize>)| {
                parents[block.map_or(0, |block| donors[block] as usize)][axis]
            };
            child = Some(blocks.of_axis.iter().enumerate().map(value).collect());
            total
        })
    })?;
    Ok(child)
}
