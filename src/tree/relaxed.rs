//! Upper bounds on MAP from a join tree that maximises some axes too early (Park and Darwiche
//! 2003).
//!
//! The tree is about as narrow as that of a marginal. Each maximised axis has an evidence
//! indicator: a factor of ones, which can be set to admit a single value. With every indicator set,
//! the total is exact. The joins are made once. After an indicator changes, only the entries on its
//! path to the root are computed again.

use super::dense::Dense;
use super::numbers::Entries;
use super::plan::STEP_WORK;
use super::run::Run;
use super::sparse::Sparse;
use super::{Plan, Planner};
use crate::control::{Meter, Stop};
use crate::factors::{Axis, Factor, FactorGraph};
use crate::model::Wide;
use std::collections::VecDeque;

/// Further planning is not expected to save more than this factor.
const IMPROVEMENT: f64 = 30.0;
/// Moving one indicator up may make the tree this many times as costly.
const MOVE_COST: f64 = 1.3;
/// Moving indicators may take this many times the work of the tree, which is then used many more
/// times.
const PLANNING: f64 = 10.0;

/// A factor graph with evidence indicators, and its plan.
pub struct Relaxed {
    graph: FactorGraph,
    /// The plan without indicators.
    sum_plan: Plan,
    /// Per dimension, the step of that plan that sums it out, or that its indicator follows.
    ends: Vec<Option<usize>>,
    /// The plan with indicators. Its work is that of the first forward pass.
    pub plan: Plan,
    /// The axis of each indicator, in rising order.
    pub axes: Vec<Axis>,
}

impl Relaxed {
    /// `None` if one forward pass per indicator would take more than `work` in all.
    pub fn new(graph: &FactorGraph, work: f64, meter: &mut Meter) -> Result<Option<Relaxed>, Stop> {
        meter.tick(3 * graph.size())?;
        let mut axes: Vec<Axis> =
            graph.factors.iter().flat_map(|factor| factor.scope.clone()).collect();
        axes.retain(|&axis| graph.dimensions[axis].is_max);
        axes.sort_unstable();
        axes.dedup();
        let mut graph = graph.clone();
        graph.dimensions.iter_mut().for_each(|dimension| dimension.is_max = false);
        let work = work / axes.len().max(1) as f64;
        let mut planner = Planner::greedy(&graph, meter)?;
        if planner.work() <= IMPROVEMENT * work {
            planner.improve(&graph, 1.0, (work / 4.0) as u64, meter)?;
        }
        let Some(sum_plan) = planner.best.filter(|plan| plan.work <= work) else { return Ok(None) };
        for &axis in &axes {
            graph.factors.push(Factor::uniform(axis, graph.dimensions[axis].size()));
        }
        let ends = sum_plan.elimination_steps();
        let plan = with_indicators(&graph, &sum_plan, &axes, &ends, meter)?;
        Ok(plan.is_possible.then_some(Relaxed { graph, sum_plan, ends, plan, axes }))
    }

    /// Moves indicators towards the root, past one sum at a time, while the tree takes at most
    /// `work` and `bytes`. That can only lower the bounds. False if none could move.
    pub fn tighten(&mut self, work: f64, bytes: f64, meter: &mut Meter) -> Result<bool, Stop> {
        let (mut moving, mut has_moved): (VecDeque<usize>, _) =
            ((0..self.axes.len()).collect(), false);
        let end = meter.spent().saturating_add(meter.settings.scaled((PLANNING * work) as u64));
        while let Some(indicator) = moving.pop_front().filter(|_| meter.spent() < end) {
            let Some(ends) = self.ends_after_move(indicator) else { continue };
            meter.tick(200 * self.plan.steps.len())?;
            let work = work.min(MOVE_COST * self.plan.work);
            let plan = with_indicators(&self.graph, &self.sum_plan, &self.axes, &ends, meter)?;
            if plan.is_possible && plan.work <= work && plan.bytes[0] <= bytes {
                (self.ends, self.plan, has_moved) = (ends, plan, true);
                moving.push_back(indicator);
            }
        }
        Ok(has_moved)
    }

    /// `ends` with `indicator` moved past the next sum above it, if there is one.
    fn ends_after_move(&self, indicator: usize) -> Option<Vec<Option<usize>>> {
        let step = self
            .plan
            .steps
            .iter()
            .position(|step| step.operands[1] == self.indicator_potential(indicator))?;
        let scope = &self.plan.shapes[self.plan.result(step)].scope;
        let next = scope.iter().find(|axis| self.axes.binary_search(axis).is_err())?;
        let mut ends = self.ends.clone();
        ends[self.axes[indicator]] = ends[*next];
        Some(ends)
    }

    fn indicator_potential(&self, indicator: usize) -> usize {
        self.graph.factors.len() - self.axes.len() + indicator
    }
}

/// `sum_plan` with the indicator of each of `axes` inserted after the step that `ends` gives for
/// it.
fn with_indicators(
    graph: &FactorGraph,
    sum_plan: &Plan,
    axes: &[Axis],
    ends: &[Option<usize>],
    meter: &mut Meter,
) -> Result<Plan, Stop> {
    let indicator_of = |axis: &Axis| axes.binary_search(axis).ok();
    let mut order: Vec<Axis> = (0..ends.len()).filter(|&axis| ends[axis].is_some()).collect();
    order.sort_by_cached_key(|axis| (ends[*axis], indicator_of(axis)));
    let mut indicators = order.iter().filter_map(indicator_of).peekable();
    let (first_indicator, one) = (graph.factors.len() - axes.len(), graph.factors.len());
    let mut potentials: Vec<usize> = (0..first_indicator).chain([one]).collect();
    let mut pairs = Vec::new();
    for (at, step) in sum_plan.steps.iter().enumerate() {
        pairs.push(step.operands.map(|operand| potentials[operand]));
        while let Some(indicator) = indicators.next_if(|&next| ends[axes[next]] == Some(at)) {
            pairs.push([one + pairs.len(), first_indicator + indicator]);
        }
        potentials.push(one + pairs.len());
    }
    Plan::of_pairs(graph, &order, &pairs, axes.len(), meter)
}

/// The potentials of a relaxed tree, as its indicators were last set.
pub struct Replay<'a> {
    relaxed: &'a Relaxed,
    run: Run<'a>,
    observed: Vec<Option<u32>>,
}

impl<'a> Replay<'a> {
    /// Makes the joins, with no indicator set.
    pub fn new(relaxed: &'a Relaxed, meter: &mut Meter) -> Result<Self, Stop> {
        let run = Run::forward(&relaxed.graph, &relaxed.plan, true, meter)?;
        Ok(Replay { relaxed, run, observed: vec![None; relaxed.axes.len()] })
    }

    /// The memory that the potentials take.
    pub fn bytes(&self) -> usize {
        self.run.bytes
    }

    /// The total weight. Per indicator, `observed` gives the position of the one value of its axis
    /// that it admits, or `None` for all values.
    pub fn total(&mut self, observed: &[Option<u32>], meter: &mut Meter) -> Result<Wide, Stop> {
        let (Relaxed { graph, plan, .. }, potentials) = (self.relaxed, &mut self.run.potentials);
        meter.tick(plan.steps.len())?;
        let mut has_changed = vec![false; potentials.len()];
        for indicator in
            (0..observed.len()).filter(|&indicator| observed[indicator] != self.observed[indicator])
        {
            let potential = self.relaxed.indicator_potential(indicator);
            let passes =
                |position| f64::from(observed[indicator].is_none_or(|chosen| chosen == position));
            let values = (0..potentials[potential].entries.count() as u32).map(passes).collect();
            (potentials[potential].entries, has_changed[potential]) =
                (Entries::new(values, Wide::ONE), true);
        }
        self.observed = observed.to_vec();
        for (at, step) in plan.steps.iter().enumerate() {
            let [x, y, result] = plan.potentials(at);
            if has_changed[x] || has_changed[y] {
                meter.tick(STEP_WORK as usize)?;
                let (x, y, count) = (
                    &potentials[x].entries,
                    &potentials[y].entries,
                    potentials[result].entries.count(),
                );
                potentials[result].entries = match &potentials[result].triples {
                    Some(triples) => x.combine(
                        y,
                        step.is_max,
                        &mut Sparse { triples, roles: [0, 1, 2], count, meter },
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
