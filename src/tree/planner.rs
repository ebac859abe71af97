//! Looking for a cheap plan, for as long as that is worth it.

use super::Plan;
use super::plan::STEP_WORK;
use crate::control::{Meter, Stage, Stop};
use crate::factors::{FactorGraph, Graph, Heuristic};
use crate::hash::Random;

/// No table with more bits than this can be held, sparse or not.
const MAX_BITS: f64 = 48.0;
/// Planning may take this share of what the best plan so far would.
const SHARE: f64 = 0.25;

const WITHOUT_SLOTS: &[Heuristic] =
    &[Heuristic::Fill, Heuristic::Size, Heuristic::WeightedFill, Heuristic::Hint, Heuristic::Sweep];
const WITH_SLOTS: &[Heuristic] = &[Heuristic::Fill, Heuristic::Sweep];

/// The best plan so far for one factor graph.
#[derive(Clone)]
pub struct Planner {
    /// `None` while every order has been too wide.
    pub best: Option<Plan>,
    /// Per heuristic, the least work of its plans.
    records: Vec<(Heuristic, f64)>,
    tries: usize,
    spent: u64,
    random: Random,
}

impl Planner {
    /// Tries each heuristic once, unless the plan is cheap before that.
    pub fn surveyed(graph: &FactorGraph, meter: &mut Meter) -> Result<Planner, Stop> {
        let heuristics = if graph.has_slots() { WITH_SLOTS } else { WITHOUT_SLOTS };
        let records = heuristics.iter().map(|&own| (own, f64::INFINITY)).collect();
        let mut planner =
            Planner { best: None, records, tries: 0, spent: 0, random: Random::new(0) };
        while planner.tries < heuristics.len() && planner.is_worth_a_try() {
            planner.try_order(graph, meter)?;
            // Where min-fill is hopeless, so are its near relatives.
            if planner.best.is_none() && planner.tries == 1 {
                planner.tries = heuristics.len().saturating_sub(2).max(1);
            }
        }
        Ok(planner)
    }

    /// The plan of one order, given up early if it would take far more than `work`.
    pub fn glance(graph: &FactorGraph, work: f64, meter: &mut Meter) -> Result<Option<Plan>, Stop> {
        plan(graph, Heuristic::Fill, 0.0, work.log2() + 2.0, &mut Random::new(0), meter)
    }

    fn is_worth_a_try(&self) -> bool {
        (self.spent as f64) < SHARE * self.work()
    }

    /// The work of the best plan.
    pub fn work(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |plan| plan.work)
    }

    /// Tries more orders, until planning has taken its share, or `limit` in all.
    pub fn improve(
        &mut self,
        graph: &FactorGraph,
        limit: u64,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        while self.spent < limit && self.is_worth_a_try() {
            self.try_order(graph, meter)?;
        }
        Ok(())
    }

    /// As [`Self::improve`], for a plan that is used so many `times`.
    pub fn improve_for(
        &mut self,
        times: f64,
        graph: &FactorGraph,
        limit: u64,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        // Each step has a fixed cost that no order saves.
        let variable = |plan: &Plan| plan.work - STEP_WORK * plan.steps.len() as f64;
        while self.spent < limit
            && (self.spent as f64)
                < SHARE * times.max(1.0) * self.best.as_ref().map_or(f64::INFINITY, variable)
        {
            self.try_order(graph, meter)?;
        }
        Ok(())
    }

    fn try_order(&mut self, graph: &FactorGraph, meter: &mut Meter) -> Result<(), Stop> {
        let (start, count) = (meter.spent(), self.records.len());
        // After a round of all, every other try goes to the heuristic that has done best.
        let leader = (0..count).min_by(|&a, &b| self.records[a].1.total_cmp(&self.records[b].1));
        let at = match self.tries {
            tries if tries < count => tries,
            tries if tries % 2 == 0 => leader.unwrap_or(0),
            tries => tries / 2 % count,
        };
        let noise = if self.tries < count { 0.0 } else { self.random.fraction().powi(2) };
        let at = if self.records[at].0 == Heuristic::Hint && self.tries >= count { 0 } else { at };
        let max_bits = MAX_BITS.min(self.work().log2() + 12.0);
        if let Some(plan) =
            plan(graph, self.records[at].0, noise, max_bits, &mut self.random, meter)?
        {
            self.records[at].1 = self.records[at].1.min(plan.work);
            if plan.work < self.work() {
                self.best = Some(plan);
            }
        }
        self.tries += 1;
        self.spent += 1 + meter.spent() - start;
        Ok(())
    }
}

fn plan(
    graph: &FactorGraph,
    heuristic: Heuristic,
    noise: f64,
    max_bits: f64,
    random: &mut Random,
    meter: &mut Meter,
) -> Result<Option<Plan>, Stop> {
    meter.report.enter(Stage::Compile);
    let mut primal = Graph::new(&graph.dimensions, heuristic);
    graph.factors.iter().for_each(|factor| primal.add_clique(factor.dimensions()));
    let elimination = primal.order(noise, max_bits, random, meter)?;
    if elimination.is_complete { Plan::new(graph, &elimination.order, meter) } else { Ok(None) }
}
