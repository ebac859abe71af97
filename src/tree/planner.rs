//! Searching for a cheap plan, for as long as the expected saving pays for the search.

use super::Plan;
use super::plan::STEP_WORK;
use super::rotations::annealed;
use super::slicing::{CHEAP, Room, sliced};
use crate::control::{Meter, Stage, Stop, Technique};
use crate::factors::{FactorGraph, Graph, Heuristic};
use crate::hash::Random;

/// An order is abandoned when a potential has more bits than the first number, or exceeds the bits
/// of the best plan's work by the second.
const MAX_BITS: [f64; 2] = [56.0, 12.0];
/// Planning may take this fraction of the work of the best plan so far.
const BUDGET_FRACTION: f64 = 0.25;
/// The same for the annealing of a plan while it is sliced.
const SLICING_FRACTION: f64 = 0.05;
/// The most annealing work in one try, per step of the plan. Beyond that, a restart gains more.
const ANNEALING: u64 = 40_000;
/// A new plan counts as progress if it costs less than this fraction of the best before it.
const PROGRESS: f64 = 0.7;
/// Once the planning work has doubled since the last progress, further work counts this many times
/// extra.
const STALL_PENALTY: f64 = 8.0;

const WITHOUT_SLOTS: &[Heuristic] =
    &[Heuristic::Fill, Heuristic::Size, Heuristic::WeightedFill, Heuristic::Hint, Heuristic::Sweep];
const WITH_SLOTS: &[Heuristic] = &[Heuristic::Fill, Heuristic::Sweep];

/// The best plan so far for one factor graph.
#[derive(Clone)]
pub struct Planner {
    /// `None` while every order has been too wide.
    pub best: Option<Plan>,
    /// While `best` is sliced, the best whole plan.
    whole: Option<Plan>,
    /// A plan that is cheaper than `best`, but can be carried out only in slices.
    too_wide: Option<Plan>,
    /// What plans are sliced to fit, if they may be.
    room: Option<Room>,
    /// Per heuristic, the least work of its plans.
    records: Vec<(Heuristic, f64)>,
    tries: usize,
    spent: u64,
    /// The value of `spent` at the last progress.
    spent_at_progress: u64,
    random: Random,
}

impl Planner {
    /// Tries each heuristic once, unless the plan is cheap before that.
    pub fn greedy(graph: &FactorGraph, meter: &mut Meter) -> Result<Planner, Stop> {
        let heuristics = if graph.has_slots() { WITH_SLOTS } else { WITHOUT_SLOTS };
        let records = heuristics.iter().map(|&heuristic| (heuristic, f64::INFINITY)).collect();
        let mut planner = Planner {
            best: None,
            whole: None,
            too_wide: None,
            room: None,
            records,
            tries: 0,
            spent: 0,
            spent_at_progress: 0,
            random: Random::new(0),
        };
        while planner.tries < heuristics.len() && planner.is_worth_a_try(1.0) {
            planner.try_order(graph, 0, meter)?;
            // If min-fill is far too wide, the similar heuristics will be too.
            if planner.expected_work().is_infinite() && planner.tries == 1 {
                planner.tries = heuristics.len().saturating_sub(2).max(1);
            }
        }
        Ok(planner)
    }

    /// The plan of one min-fill order, abandoned early if it would take far more than `work`.
    pub fn probe(graph: &FactorGraph, work: f64, meter: &mut Meter) -> Result<Option<Plan>, Stop> {
        let plan = plan(graph, Heuristic::Fill, 0.0, work.log2() + 2.0, &mut Random::new(0), meter);
        Ok(plan?.filter(|plan| plan.is_possible))
    }

    /// Lets [`Self::improve`] slice a plan that does not fit `room`. Such a plan serves only for a
    /// total and for marginals.
    pub fn with_slicing(self, room: Room) -> Planner {
        Planner { room: Some(room), ..self }
    }

    /// The work of the best plan.
    pub fn work(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |plan| plan.work)
    }

    /// The least work of any plan so far, even of one that cannot be carried out.
    pub fn expected_work(&self) -> f64 {
        self.records.iter().map(|record| record.1).fold(f64::INFINITY, f64::min)
    }

    /// Tries more orders for a plan that will be run `times` times, and anneals each for longer
    /// than the last. Stops when planning has used its fraction of the expected work, or `limit` in
    /// all.
    pub fn improve(
        &mut self,
        graph: &FactorGraph,
        times: f64,
        limit: u64,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let earlier = self.best.take_if(|plan| !plan.sliced.is_empty());
        self.best = self.best.take().or(self.whole.take());
        let anneals = u64::from(meter.uses(Technique::Rotations));
        while self.spent < limit && self.is_worth_a_try(times.max(1.0)) {
            self.try_order(graph, anneals * self.spent.min(limit - self.spent), meter)?;
        }
        let cheapest = self.too_wide.as_ref().or(self.best.as_ref());
        if let Some((room, plan)) = self.room.zip(cheapest) {
            let annealing = anneals * (limit / 2).min((SLICING_FRACTION * plan.work) as u64);
            let found = match earlier.filter(|earlier| earlier.work <= CHEAP * plan.work) {
                // With separate random numbers, slicing does not change the orders tried later.
                None => sliced(graph, plan, room, annealing, &mut Random::new(limit), meter)?,
                good_enough => good_enough,
            };
            if let Some(plan) = found {
                self.whole = self.best.replace(plan);
            }
        }
        Ok(())
    }

    fn is_worth_a_try(&self, times: f64) -> bool {
        // Each step has a fixed cost that no order saves.
        let fixed = self.best.as_ref().map_or(0.0, |plan| STEP_WORK * plan.steps.len() as f64);
        let idle = self.spent.saturating_sub(2 * self.spent_at_progress);
        self.spent as f64 + STALL_PENALTY * (idle as f64)
            < BUDGET_FRACTION * times * (self.work() - fixed)
    }

    fn try_order(
        &mut self,
        graph: &FactorGraph,
        annealing: u64,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let (start, count, before) = (meter.spent(), self.records.len(), self.work());
        // Once each heuristic has had a try, every other try goes to the one that has done best.
        let leader = (0..count).min_by(|&a, &b| self.records[a].1.total_cmp(&self.records[b].1));
        let at = match self.tries {
            tries if tries < count => tries,
            tries if tries % 2 == 0 => leader.unwrap_or(0),
            tries => tries / 2 % count,
        };
        let noise = if self.tries < count { 0.0 } else { self.random.fraction().powi(2) };
        let at = if self.records[at].0 == Heuristic::Hint && self.tries >= count { 0 } else { at };
        let max_bits = MAX_BITS[0].min(self.work().log2() + MAX_BITS[1]);
        let greedy = plan(graph, self.records[at].0, noise, max_bits, &mut self.random, meter)?;
        if let Some(greedy) = greedy {
            let work = annealing.min(ANNEALING * greedy.steps.len() as u64);
            let rotated =
                (work > 0).then(|| annealed(graph, &greedy, work, &mut self.random, meter));
            for plan in [greedy].into_iter().chain(rotated.transpose()?) {
                let is_cheapest = plan.work < self.expected_work();
                self.records[at].1 = self.records[at].1.min(plan.work);
                if plan.is_possible && plan.work < self.work() {
                    self.too_wide.take_if(|_| is_cheapest);
                    self.best = Some(plan);
                } else if is_cheapest {
                    self.too_wide = Some(plan);
                }
            }
        }
        self.tries += 1;
        self.spent += 1 + meter.spent() - start;
        if self.work() < PROGRESS * before {
            self.spent_at_progress = self.spent;
        }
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
    elimination.is_complete.then(|| Plan::of_order(graph, &elimination.order, meter)).transpose()
}
