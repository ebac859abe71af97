//! Slicing: where a tree does not fit in memory, a few axes are fixed, and the tree is contracted
//! once for each of their joint values (Gray and Kourtis 2021).
//!
//! A fixed axis keeps its place in the factors, with one value, so one plan serves every slice.
//! Steps that have no fixed axis are repeated, which is the price. Annealing the tree after each
//! choice of an axis keeps that price low.

use super::plan::Plan;
use super::rotations::annealed;
use super::run::Marginals;
use crate::control::{Meter, Stop};
use crate::factors::{Axis, Dimension, Factor, FactorGraph, for_each_combination};
use crate::hash::Random;
use crate::model::Wide;

/// A plan that fits, but takes more than this many bytes, is sliced too for as long as that is cheap.
const COMFORTABLE: u64 = 1_500_000_000;
/// Slicing is cheap if it multiplies the work by at most this.
pub const CHEAP: f64 = 1.2;
/// Slicing is given up once it has multiplied the work by this.
const MAX_OVERHEAD: f64 = 64.0;

/// What a plan is sliced to fit.
#[derive(Clone, Copy)]
pub struct Room {
    /// The memory for one slice.
    pub bytes: f64,
    /// Whether every potential is kept for a backward pass.
    pub has_backward_pass: bool,
    /// A plan that takes more work is not sliced, since other solvers are the better hope.
    pub max_work: f64,
}

impl Room {
    /// For all marginals. Hardly any other solver gives those on a wide graph.
    pub fn for_marginals(meter: &Meter) -> Room {
        Room { has_backward_pass: true, max_work: 1e13, ..Room::for_total(meter) }
    }

    /// For the total weight alone.
    pub fn for_total(meter: &Meter) -> Room {
        let bytes = meter.memory().min(meter.settings.scaled(meter.memory() as u64) as usize);
        Room { bytes: bytes as f64, has_backward_pass: false, max_work: 3e10 }
    }

    /// A backward pass holds the derivatives of the largest potentials too.
    fn needed_by(&self, plan: &Plan) -> f64 {
        plan.bytes[1] + if self.has_backward_pass { plan.bytes[0] } else { 0.0 }
    }

    fn holds(&self, plan: &Plan) -> bool {
        plan.is_possible && self.needed_by(plan) <= self.bytes
    }
}

/// A sliced plan that fits `room`, after about `annealing` work. `None` if `whole` needs no
/// slicing, or slicing does not help.
pub fn sliced(
    graph: &FactorGraph,
    whole: &Plan,
    room: Room,
    annealing: u64,
    random: &mut Random,
    meter: &mut Meter,
) -> Result<Option<Plan>, Stop> {
    let wanted = room.bytes.min(meter.settings.scaled(COMFORTABLE) as f64);
    let is_large = |plan: &Plan| !plan.is_possible || room.needed_by(plan) > wanted;
    let only_sums = graph.dimensions.iter().all(|axis| !axis.is_max || axis.size() == 1);
    if !is_large(whole) || whole.work > room.max_work || graph.has_slots() || !only_sums {
        return Ok(None);
    }
    let halvings = (room.needed_by(whole) / wanted).log2().ceil().max(1.0);
    let annealing = annealing / (1 + halvings as u64);
    let (mut graph, mut plan) = (graph.clone(), whole.clone());
    let (mut axes, mut slices) = (Vec::new(), 1.0);
    while is_large(&plan) {
        meter.tick(4 * graph.size() + 100 * plan.steps.len())?;
        let Some(axis) = best_axis(&graph, &plan) else { break };
        let size = graph.dimensions[axis].size();
        // The plan is made for the most rows that each factor can have in a slice.
        fix(&mut graph, axis, 0, |factor, column| commonest(factor, column, size));
        let mut narrower = plan.refitted(&graph, meter)?;
        if annealing > 0 {
            let rotated = annealed(&graph, &narrower, annealing, random, meter)?;
            narrower = if rotated.work < narrower.work { rotated } else { narrower };
        }
        let work = slices * size as f64 * narrower.work;
        let allowed = if room.holds(&plan) { CHEAP * slices * plan.work } else { f64::INFINITY };
        if work > allowed.min(MAX_OVERHEAD * whole.work) {
            break;
        }
        axes.push(axis);
        (plan, slices) = (narrower, slices * size as f64);
    }
    let is_of_use = !axes.is_empty() && room.holds(&plan);
    Ok(is_of_use.then_some(Plan { sliced: axes, work: slices * plan.work, ..plan }))
}

/// The axis that adds the least work for the memory that it saves.
fn best_axis(graph: &FactorGraph, plan: &Plan) -> Option<Axis> {
    // Per axis, the work of the steps that have it, and the entries of the results that have it.
    let mut involved = vec![[0.0; 2]; graph.dimensions.len()];
    let mut all_entries = 0.0;
    for (at, step) in plan.steps.iter().enumerate() {
        plan.union(step.operands).for_each(|(axis, _)| involved[axis][0] += step.work);
        let result = &plan.shapes[plan.result(at)];
        result.scope.iter().for_each(|&axis| involved[axis][1] += result.rows);
        all_entries += result.rows;
    }
    let price = |axis: Axis| {
        let ([work, entries], size) = (involved[axis], graph.dimensions[axis].size() as f64);
        let growth = size - (size - 1.0) * work / plan.work;
        let shrinkage = 1.0 - (1.0 - 1.0 / size) * entries / all_entries;
        growth.ln() / -shrinkage.ln()
    };
    let helps = |&axis: &Axis| graph.dimensions[axis].size() > 1 && involved[axis][1] > 0.0;
    (0..involved.len()).filter(helps).min_by(|&a, &b| price(a).total_cmp(&price(b)))
}

/// The position that most rows of `factor` have in `column`.
fn commonest(factor: &Factor, column: usize, size: usize) -> u32 {
    let mut counts = vec![0; size];
    (0..factor.weights.len()).for_each(|row| counts[factor.row(row)[column] as usize] += 1);
    (0..size).max_by_key(|&position| counts[position]).unwrap_or(0) as u32
}

/// Leaves `axis` only its value at `position`. Each factor keeps the rows that have the position
/// which `kept` gives for it and the column of the axis.
fn fix(graph: &mut FactorGraph, axis: Axis, position: u32, kept: impl Fn(&Factor, usize) -> u32) {
    let Dimension { values, .. } = &mut graph.dimensions[axis];
    *values = vec![values[position as usize]];
    for factor in &mut graph.factors {
        let Some(column) = factor.scope.iter().position(|&other| other == axis) else { continue };
        let kept = kept(factor, column);
        let mut part = Factor { scope: factor.scope.clone(), ..Factor::default() };
        for row in (0..factor.weights.len()).filter(|&row| factor.row(row)[column] == kept) {
            let start = part.cells.len();
            part.cells.extend(factor.row(row));
            part.cells[start + column] = 0;
            part.weights.push(factor.weights[row]);
        }
        *factor = part;
    }
}

/// Adds up what `contract` gives for each slice of `graph`.
pub fn summed(
    graph: &FactorGraph,
    plan: &Plan,
    meter: &mut Meter,
    contract: impl Fn(&FactorGraph, &mut Meter) -> Result<Marginals, Stop>,
) -> Result<Marginals, Stop> {
    if plan.sliced.is_empty() {
        return contract(graph, meter);
    }
    let positions = |&axis: &Axis| (0..graph.dimensions[axis].size() as u32).collect();
    let lists: Vec<Vec<u32>> = plan.sliced.iter().map(positions).collect();
    log::debug!("the tree is cut into {} slices", lists.iter().map(Vec::len).product::<usize>());
    let (mut total, mut joints) = (Wide::ZERO, Vec::new());
    let mut add = |positions: &[u32]| {
        meter.tick(4 * graph.size())?;
        let mut slice = graph.clone();
        for (&axis, &position) in plan.sliced.iter().zip(positions) {
            fix(&mut slice, axis, position, |_, _| position);
        }
        if slice.factors.iter().all(|factor| !factor.weights.is_empty()) {
            let part = contract(&slice, meter)?;
            total += part.total;
            joints.resize(joints.len().max(part.posteriors.len()), Wide::ZERO);
            for (joint, posterior) in joints.iter_mut().zip(part.posteriors) {
                *joint += part.total * posterior;
            }
        }
        Ok(())
    };
    let mut outcome: Result<(), Stop> = Ok(());
    for_each_combination(&lists, |positions| {
        outcome = add(positions);
        outcome.is_ok()
    });
    outcome?;
    Ok(Marginals { total, posteriors: joints.into_iter().map(|joint| joint / total).collect() })
}
