//! A tree that maximises too early, and so bounds the best state from above (Park and Darwiche 2003).
//!
//! It is about as narrow as the tree of a marginal. Each maximised axis has a gate, a table of ones
//! that can close on one value. With every gate closed the total is exact. The joins are made once:
//! after a gate has changed, only the numbers above it are computed again.

use super::dense::Dense;
use super::listed::Along;
use super::numbers::Entries;
use super::plan::STEP_WORK;
use super::run::Run;
use super::{Plan, Planner};
use crate::control::{Meter, Stop};
use crate::factors::{Axis, Factor, FactorGraph};
use crate::model::Wide;
use std::collections::VecDeque;

/// Further planning is not expected to save more than this factor.
const IMPROVEMENT: f64 = 30.0;
/// Moving one gate up may make the tree this many times as costly.
const MOVE_COST: f64 = 1.3;
/// Moving gates may take this many times the work of the tree, which is then used many more times.
const PLANNING: f64 = 10.0;

/// A factor graph with gates, and its plan.
pub struct Relaxed {
    graph: FactorGraph,
    /// The plan without gates.
    summing: Plan,
    /// Per dimension, the step of that plan which sums it, or which its gate follows.
    ends: Vec<Option<usize>>,
    /// Its work is that of the first total.
    pub plan: Plan,
    /// The axis of each gate, in rising order.
    pub axes: Vec<Axis>,
}

impl Relaxed {
    /// `None` if a total for each gate would take more than `work` in all.
    pub fn new(graph: &FactorGraph, work: f64, meter: &mut Meter) -> Result<Option<Relaxed>, Stop> {
        meter.tick(3 * graph.size())?;
        let mut axes: Vec<Axis> = graph.factors.iter().flat_map(|own| own.scope.clone()).collect();
        axes.retain(|&axis| graph.dimensions[axis].is_max);
        axes.sort_unstable();
        axes.dedup();
        let mut graph = graph.clone();
        graph.dimensions.iter_mut().for_each(|own| own.is_max = false);
        let work = work / axes.len().max(1) as f64;
        let mut planner = Planner::greedy(&graph, meter)?;
        if planner.work() <= IMPROVEMENT * work {
            planner.improve(&graph, 1.0, (work / 4.0) as u64, meter)?;
        }
        let Some(summing) = planner.best.filter(|own| own.work <= work) else { return Ok(None) };
        for &axis in &axes {
            graph.factors.push(Factor::even(axis, graph.dimensions[axis].size()));
        }
        let ends = summing.ends();
        let plan = gated(&graph, &summing, &axes, &ends, meter)?;
        Ok(plan.is_possible.then_some(Relaxed { graph, summing, ends, plan, axes }))
    }

    /// Moves gates towards the root, past one sum at a time, while the tree takes at most `work`
    /// and `bytes`. That can only lower the bounds. False if none could move.
    pub fn tighten(&mut self, work: f64, bytes: f64, meter: &mut Meter) -> Result<bool, Stop> {
        let (mut moving, mut has_moved): (VecDeque<usize>, _) =
            ((0..self.axes.len()).collect(), false);
        let end = meter.spent().saturating_add(meter.settings.scaled((PLANNING * work) as u64));
        while let Some(gate) = moving.pop_front().filter(|_| meter.spent() < end) {
            let Some(ends) = self.ends_after_move(gate) else { continue };
            meter.tick(200 * self.plan.steps.len())?;
            let work = work.min(MOVE_COST * self.plan.work);
            let plan = gated(&self.graph, &self.summing, &self.axes, &ends, meter)?;
            if plan.is_possible && plan.work <= work && plan.bytes[0] <= bytes {
                (self.ends, self.plan, has_moved) = (ends, plan, true);
                moving.push_back(gate);
            }
        }
        Ok(has_moved)
    }

    /// The ends with `gate` behind the next sum above it, if there is one.
    fn ends_after_move(&self, gate: usize) -> Option<Vec<Option<usize>>> {
        let step =
            self.plan.steps.iter().position(|own| own.operands[1] == self.gate_table(gate))?;
        let scope = &self.plan.shapes[self.plan.result(step)].scope;
        let next = scope.iter().find(|own| self.axes.binary_search(own).is_err())?;
        let mut ends = self.ends.clone();
        ends[self.axes[gate]] = ends[*next];
        Some(ends)
    }

    fn gate_table(&self, gate: usize) -> usize {
        self.graph.factors.len() - self.axes.len() + gate
    }
}

/// `summing` with the gate of each of `axes` after the step that `ends` has for it.
fn gated(
    graph: &FactorGraph,
    summing: &Plan,
    axes: &[Axis],
    ends: &[Option<usize>],
    meter: &mut Meter,
) -> Result<Plan, Stop> {
    let gate_of = |axis: &Axis| axes.binary_search(axis).ok();
    let mut order: Vec<Axis> = (0..ends.len()).filter(|&own| ends[own].is_some()).collect();
    order.sort_by_cached_key(|own| (ends[*own], gate_of(own)));
    let mut gates = order.iter().filter_map(gate_of).peekable();
    let (first_gate, one) = (graph.factors.len() - axes.len(), graph.factors.len());
    let mut tables: Vec<usize> = (0..first_gate).chain([one]).collect();
    let mut pairs = Vec::new();
    for (at, step) in summing.steps.iter().enumerate() {
        pairs.push(step.operands.map(|own| tables[own]));
        while let Some(gate) = gates.next_if(|&own| ends[axes[own]] == Some(at)) {
            pairs.push([one + pairs.len(), first_gate + gate]);
        }
        tables.push(one + pairs.len());
    }
    Plan::of_pairs(graph, &order, &pairs, axes.len(), meter)
}

/// The tables of a relaxed tree, as its gates were last set.
pub struct Replay<'a> {
    relaxed: &'a Relaxed,
    run: Run<'a>,
    closed: Vec<Option<u32>>,
}

impl<'a> Replay<'a> {
    /// Makes the joins, with every gate open.
    pub fn new(relaxed: &'a Relaxed, meter: &mut Meter) -> Result<Self, Stop> {
        let run = Run::up(&relaxed.graph, &relaxed.plan, true, meter)?;
        Ok(Replay { relaxed, run, closed: vec![None; relaxed.axes.len()] })
    }

    /// The memory that the tables take.
    pub fn bytes(&self) -> usize {
        self.run.bytes
    }

    /// The total with each gate `closed` on a position among its axis's values, or open.
    pub fn total(&mut self, closed: &[Option<u32>], meter: &mut Meter) -> Result<Wide, Stop> {
        let (Relaxed { graph, plan, .. }, tables) = (self.relaxed, &mut self.run.tables);
        meter.tick(plan.steps.len())?;
        let mut has_changed = vec![false; tables.len()];
        for gate in (0..closed.len()).filter(|&gate| closed[gate] != self.closed[gate]) {
            let table = self.relaxed.gate_table(gate);
            let passes = |position| f64::from(closed[gate].is_none_or(|own| own == position));
            let values = (0..tables[table].entries.count() as u32).map(passes).collect();
            (tables[table].entries, has_changed[table]) = (Entries::new(values, Wide::ONE), true);
        }
        self.closed = closed.to_vec();
        for (at, step) in plan.steps.iter().enumerate() {
            let [x, y, result] = plan.tables(at);
            if has_changed[x] || has_changed[y] {
                meter.tick(STEP_WORK as usize)?;
                let (x, y, count) =
                    (&tables[x].entries, &tables[y].entries, tables[result].entries.count());
                tables[result].entries = match &tables[result].triples {
                    Some(triples) => x.combine(
                        y,
                        step.is_max,
                        &mut Along { triples, roles: [0, 1, 2], count, meter },
                    ),
                    None => x.combine(
                        y,
                        step.is_max,
                        &mut Dense { extents: &plan.extents(at, graph).1, meter },
                    ),
                }?;
                has_changed[result] = true;
            }
        }
        Ok(self.run.weight_at_roots())
    }
}
