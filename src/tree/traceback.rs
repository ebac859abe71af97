//! The K best values of the maximised axes, by a traceback from the roots.
//!
//! Each step that maximises chooses the pair of rows that gave its result. A runner-up repeats an
//! earlier answer down to some step, takes a worse pair there, and the best pairs below (Nilsson
//! 1998).

use super::Plan;
use super::run::Run;
use crate::control::{Meter, Stop};
use crate::factors::{Axis, FactorGraph};
use crate::model::Wide;
use std::cmp::Reverse;
use std::collections::BTreeSet;

/// The steps at which an answer takes another pair than the best, with the pair's rank, top first.
type Detours = Vec<(usize, usize)>;

/// Calls `visit` with the `count` best totals, best first, each with the value of every axis in its
/// original numbering. `visit` returns the least total that is still of interest.
pub fn best_values(
    graph: &FactorGraph,
    plan: &Plan,
    count: usize,
    meter: &mut Meter,
    mut visit: impl FnMut(Wide, &[u32]) -> Wide,
) -> Result<(), Stop> {
    let run = Run::forward(graph, plan, true, meter)?;
    let mut queue: BTreeSet<(Reverse<Wide>, Detours)> = BTreeSet::new();
    queue.extend((!run.total.is_zero()).then_some((Reverse(run.total), Vec::new())));
    let mut floor = Wide::ZERO;
    for left in (0..count).rev() {
        let Some((Reverse(total), detours)) = queue.pop_first().filter(|best| best.0.0 >= floor)
        else {
            break;
        };
        let offer = |step: usize, rank: usize, ratio: Wide| {
            let is_full = queue.len() >= left;
            if !is_full || queue.last().is_some_and(|worst| total * ratio > worst.0.0) {
                queue.insert((Reverse(total * ratio), [&detours[..], &[(step, rank)]].concat()));
                if is_full {
                    queue.pop_last();
                }
            }
        };
        let positions = descend(&run, &detours, left, meter, offer)?;
        let value =
            |(at, position): (usize, usize)| graph.dimensions[at].values.get(position).copied();
        let values: Vec<u32> =
            positions.into_iter().enumerate().map(|entry| value(entry).unwrap_or(0)).collect();
        floor = visit(total, &values);
    }
    Ok(())
}

/// Returns the position of each axis's value. Below the last detour, `offer` gets up to `spare`
/// worse pairs of each step, with the ratio of their weight to that of the best pair.
fn descend(
    run: &Run,
    detours: &Detours,
    spare: usize,
    meter: &mut Meter,
    mut offer: impl FnMut(usize, usize, Wide),
) -> Result<Vec<usize>, Stop> {
    let Run { graph, plan, potentials, .. } = run;
    let mut positions = vec![0; graph.dimensions.len()];
    let mut rows: Vec<Option<usize>> = vec![None; potentials.len()];
    let (mut pending, mut pairs) = (&detours[..], Vec::new());
    for step in (0..plan.steps.len()).rev().filter(|&step| plan.steps[step].is_max) {
        let ([x, y, result], (axes, extents)) = (plan.potentials(step), plan.extents(step, graph));
        let index = |side: usize, positions: &[usize]| -> usize {
            axes.iter()
                .zip(&extents)
                .map(|(&axis, extent)| positions[axis] * extent.strides[side])
                .sum()
        };
        let row = rows[result].unwrap_or_else(|| {
            let (index, sparse) = (index(2, &positions), potentials[result].rows.as_ref());
            sparse.map_or(index, |rows| {
                rows.indices.iter().position(|&at| at == index).expect("a row")
            })
        });
        pairs.clear();
        if let Some(triples) = &potentials[result].triples {
            meter.tick(triples.len() / 4)?;
            let leading_here = triples.iter().filter(|triple| triple[2] as usize == row);
            pairs.extend(
                leading_here.map(|triple| (Wide::ZERO, [triple[0] as usize, triple[1] as usize])),
            );
        } else {
            pairs.push((Wide::ZERO, [0, 1].map(|side| index(side, &positions))));
            for extent in extents.iter().filter(|extent| extent.strides[2] == 0) {
                for at in 0..pairs.len() * (extent.size - 1) {
                    pairs.push((
                        Wide::ZERO,
                        [0, 1].map(|side| pairs[at].1[side] + extent.strides[side]),
                    ));
                }
            }
        }
        meter.tick(60 + 8 * pairs.len())?;
        pairs.iter_mut().for_each(|(weight, [a, b])| {
            *weight = potentials[x].entries.get(*a) * potentials[y].entries.get(*b)
        });
        pairs.sort_by_key(|pair| Reverse(pair.0));
        let mut rank = 0;
        match *pending {
            [(at, detour_rank), ..] if at == step => (rank, pending) = (detour_rank, &pending[1..]),
            [] => {
                let worse =
                    pairs.iter().enumerate().skip(1).take(spare).filter(|pair| !pair.1.0.is_zero());
                worse.for_each(|(rank, pair)| {
                    offer(step, rank, (pair.0 / pairs[0].0).min(Wide::ONE))
                });
            }
            _ => {}
        }
        for (side, potential) in [x, y].into_iter().enumerate() {
            rows[potential] = Some(pairs[rank].1[side]);
            let index = run.index_of(potential, pairs[rank].1[side]);
            let present = axes.iter().zip(&extents).filter(|entry| entry.1.strides[side] > 0);
            present.for_each(|(&axis, extent): (&Axis, _)| {
                positions[axis] = index / extent.strides[side] % extent.size
            });
        }
    }
    Ok(positions)
}
