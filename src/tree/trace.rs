//! The best values of the maximised axes, read from the roots down.
//!
//! Each step that maximises picks the pair of rows that gave its result. A runner-up repeats an
//! earlier answer down to some step, takes a worse pair there, and the best pairs below (Nilsson 1998).

use super::Plan;
use super::run::Run;
use crate::control::{Meter, Stop};
use crate::factors::{Axis, FactorGraph};
use crate::model::Wide;
use std::cmp::Reverse;
use std::collections::BTreeSet;

/// The steps at which an answer takes another pair than the best, with the pair's rank, top first.
type Detours = Vec<(usize, usize)>;

/// Passes `visit` the `count` best totals, best first, each with a value per axis as it was first
/// numbered. `visit` returns the least total that is still of interest.
pub fn best_values(
    graph: &FactorGraph,
    plan: &Plan,
    count: usize,
    meter: &mut Meter,
    mut visit: impl FnMut(Wide, &[u32]) -> Wide,
) -> Result<(), Stop> {
    let run = Run::up(graph, plan, true, meter)?;
    let mut queue: BTreeSet<(Reverse<Wide>, Detours)> = BTreeSet::new();
    queue.extend((!run.total.is_zero()).then_some((Reverse(run.total), Vec::new())));
    let mut floor = Wide::ZERO;
    for left in (0..count).rev() {
        let Some((Reverse(total), detours)) = queue.pop_first().filter(|own| own.0.0 >= floor)
        else {
            break;
        };
        let offer = |step: usize, rank: usize, share: Wide| {
            let is_full = queue.len() >= left;
            if !is_full || queue.last().is_some_and(|worst| total * share > worst.0.0) {
                queue.insert((Reverse(total * share), [&detours[..], &[(step, rank)]].concat()));
                if is_full {
                    queue.pop_last();
                }
            }
        };
        let positions = descend(&run, &detours, left, meter, offer)?;
        let value =
            |(at, position): (usize, usize)| graph.dimensions[at].values.get(position).copied();
        let values: Vec<u32> =
            positions.into_iter().enumerate().map(|own| value(own).unwrap_or(0)).collect();
        floor = visit(total, &values);
    }
    Ok(())
}

/// The position of each axis's value. Below the last detour, `offer` gets up to `spare` worse pairs
/// of each step, with what they are worth beside the best.
fn descend(
    run: &Run,
    detours: &Detours,
    spare: usize,
    meter: &mut Meter,
    mut offer: impl FnMut(usize, usize, Wide),
) -> Result<Vec<usize>, Stop> {
    let Run { graph, plan, tables, .. } = run;
    let mut positions = vec![0; graph.dimensions.len()];
    let mut rows: Vec<Option<usize>> = vec![None; tables.len()];
    let (mut pending, mut pairs) = (&detours[..], Vec::new());
    for step in (0..plan.steps.len()).rev().filter(|&step| plan.steps[step].is_max) {
        let ([x, y, result], (axes, extents)) = (plan.tables(step), plan.extents(step, graph));
        let index = |side: usize, positions: &[usize]| -> usize {
            axes.iter().zip(&extents).map(|(&axis, own)| positions[axis] * own.strides[side]).sum()
        };
        let row = rows[result].unwrap_or_else(|| {
            let (index, listed) = (index(2, &positions), tables[result].rows.as_ref());
            listed
                .map_or(index, |own| own.indices.iter().position(|&at| at == index).expect("a row"))
        });
        pairs.clear();
        if let Some(triples) = &tables[result].triples {
            meter.tick(triples.len() / 4)?;
            let leading_here = triples.iter().filter(|own| own[2] as usize == row);
            pairs.extend(leading_here.map(|own| (Wide::ZERO, [own[0] as usize, own[1] as usize])));
        } else {
            pairs.push((Wide::ZERO, [0, 1].map(|side| index(side, &positions))));
            for extent in extents.iter().filter(|own| own.strides[2] == 0) {
                for at in 0..pairs.len() * (extent.size - 1) {
                    pairs.push((
                        Wide::ZERO,
                        [0, 1].map(|side| pairs[at].1[side] + extent.strides[side]),
                    ));
                }
            }
        }
        meter.tick(60 + 8 * pairs.len())?;
        pairs
            .iter_mut()
            .for_each(|(own, [a, b])| *own = tables[x].entries.get(*a) * tables[y].entries.get(*b));
        pairs.sort_by_key(|pair| Reverse(pair.0));
        let mut rank = 0;
        match *pending {
            [(at, own), ..] if at == step => (rank, pending) = (own, &pending[1..]),
            [] => {
                let worse =
                    pairs.iter().enumerate().skip(1).take(spare).filter(|own| !own.1.0.is_zero());
                worse.for_each(|(rank, pair)| {
                    offer(step, rank, (pair.0 / pairs[0].0).min(Wide::ONE))
                });
            }
            _ => {}
        }
        for (side, table) in [x, y].into_iter().enumerate() {
            rows[table] = Some(pairs[rank].1[side]);
            let index = run.index_of(table, pairs[rank].1[side]);
            let own = axes.iter().zip(&extents).filter(|own| own.1.strides[side] > 0);
            own.for_each(|(&axis, own): (&Axis, _)| {
                positions[axis] = index / own.strides[side] % own.size
            });
        }
    }
    Ok(positions)
}
