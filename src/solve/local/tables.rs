//! Local search on a factor graph, in rounds.
//!
//! A round anneals a new state, takes over each piece of it that beats the best full state, and
//! solves regions of that exactly. Where something is summed, the full states are only starts
//! (Park and Darwiche 2004): a region then takes in all the sums that it touches.

use super::Reach;
use super::annealing::Chain;
use super::landscape::{Landscape, State};
use crate::control::{Meter, Stop, Technique};
use crate::factors::{Axis, FactorGraph};
use crate::hash::Random;
use crate::model::Wide;
use crate::solve::best::Best;
use crate::tree::{self, Planner};

/// The sweeps of the shortest round. Luby's sequence makes others longer.
const SWEEPS: u64 = 24;
/// The work of a region's tree in the shortest round.
const REGION_WORK: f64 = 100_000.0;
/// A sum over all may take this many times the work done so far.
const SUM_SHARE: f64 = 300.0;
/// A step of annealing takes about a third of the time of a step in a wide sum.
const CATCHING_UP: u64 = 3;

/// A local search that can be taken up again. What it does depends on its seed alone.
pub struct Walker<'a> {
    land: Landscape<'a>,
    axes: Vec<Axis>,
    random: Random,
    rounds: u64,
    spent: u64,
    /// What a row that does not exist costs. It grows while rounds end in impossible states.
    penalty: f64,
    /// The best full state, and whether it has been summed.
    elite: State,
    is_summed: bool,
    /// For full states, and for states with sums.
    reaches: [Reach; 2],
    /// The work of the last plan for all sums.
    sum_work: f64,
    /// The work by which sums have overrun their share. Annealing catches up before the next, so
    /// that no dear sum is wasted on a poor state.
    overrun: u64,
}

impl<'a> Walker<'a> {
    /// `None` if local search is switched off, or cannot walk on `graph`.
    pub fn new(graph: &'a FactorGraph, seed: u64, meter: &mut Meter) -> Result<Option<Self>, Stop> {
        let land = if meter.uses(Technique::Local) { Landscape::new(graph, meter)? } else { None };
        Ok(land.filter(|_| !graph.factors.is_empty()).map(|land| Walker {
            axes: land.open_axes(),
            random: Random::new(seed),
            rounds: 0,
            spent: 0,
            penalty: 5.0
                - land.logs.iter().copied().filter(|own| own.is_finite()).fold(0.0, f64::min),
            elite: vec![0; graph.dimensions.len()],
            is_summed: false,
            reaches: [Reach(8.0), Reach(2.0)],
            sum_work: 0.0,
            overrun: 0,
            land,
        }))
    }

    /// Whether it has met a possible full state.
    pub fn has_state(&self) -> bool {
        self.land.broken(&self.elite).is_empty()
    }

    /// Runs whole rounds for at least `work`, and offers their states to `best`. No sum over all
    /// takes more than `sum_limit`.
    pub fn advance(
        &mut self,
        work: u64,
        sum_limit: u64,
        best: &mut Best,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let end = self.spent.saturating_add(work);
        while self.spent < end {
            let start = meter.spent();
            self.rounds += 1;
            let result = self.round(sum_limit as f64, best, meter);
            self.spent += meter.spent() - start;
            result?;
        }
        Ok(())
    }

    fn round(&mut self, sum_limit: f64, best: &mut Best, meter: &mut Meter) -> Result<(), Stop> {
        let (start, length, has_sum) =
            (meter.spent(), luby(self.rounds), self.land.graph.has_sum());
        meter.tick(1000 + 4 * self.land.graph.size())?;
        let fresh = self.annealed(SWEEPS * length, meter)?;
        if !has_sum {
            self.offer(self.land.weight(&fresh), &fresh, best);
            self.merge(&self.state_of(best));
        }
        let before = self.land.weight(&self.elite);
        self.merge(&fresh);
        let (work, mut elite) = (meter.spent() - start, self.elite.clone());
        let region_work = REGION_WORK * length as f64;
        self.climb(&mut elite, None, work / 2, region_work, meter)?;
        let weight = self.land.weight(&elite);
        self.is_summed &= !weight.exceeds(before);
        self.elite = elite;
        if !has_sum {
            self.offer(weight, &self.elite, best);
            return Ok(());
        }
        let summing = meter.spent();
        self.overrun = self.overrun.saturating_sub((summing - start) / CATCHING_UP);
        let limit = sum_limit.min(SUM_SHARE * (self.spent + work) as f64);
        let mut state = match self.rounds % 2 {
            _ if weight.is_zero() || self.sum_work > limit || self.overrun > 0 => return Ok(()),
            _ if !self.is_summed => self.elite.clone(),
            0 if self.sum_work < work as f64 && self.land.broken(&fresh).is_empty() => fresh,
            _ => self.state_of(best),
        };
        let is_known = self.is_summed && state == self.state_of(best);
        if is_known || self.sum_all(&state, limit, best, meter)? {
            self.is_summed = true;
            let (work, before) = (2 * work, state.clone());
            self.climb(&mut state, Some(limit), work, region_work, meter)?;
            if state != before {
                self.sum_all(&state, f64::INFINITY, best, meter)?;
            }
            self.overrun = (meter.spent() - summing).saturating_sub(2 * work);
        }
        Ok(())
    }

    /// A new state. Good temperatures differ by orders of magnitude, so they are drawn around the
    /// sizes of the moves out of a local optimum.
    fn annealed(&mut self, sweeps: u64, meter: &mut Meter) -> Result<State, Stop> {
        let Walker { land, axes, random, .. } = self;
        let state =
            (0..self.elite.len()).map(|axis| random.below(land.size(axis)) as u32).collect();
        let mut chain = Chain::new(land, axes, state, self.penalty);
        chain.anneal([0.0; 2], 0, random, meter)?;
        let gaps = chain.gaps();
        if let Some(&typical) =
            gaps.get((random.fraction().sqrt() * 0.9 * gaps.len() as f64) as usize)
        {
            let hot = typical * (0.25 + 0.75 * random.fraction());
            chain.anneal([hot, gaps[gaps.len() / 20].min(hot)], sweeps, random, meter)?;
        }
        if !land.broken(&chain.state).is_empty() {
            self.penalty = (1.5 * self.penalty).min(1e6);
        }
        Ok(chain.state)
    }

    /// Takes over from `other` each connected piece in which it differs, and is better.
    fn merge(&mut self, other: &[u32]) {
        let Walker { land, elite, .. } = self;
        let mut differs: Vec<bool> = elite.iter().zip(other).map(|(own, new)| own != new).collect();
        for &seed in &self.axes {
            let mut piece = Vec::from_iter(std::mem::take(&mut differs[seed]).then_some(seed));
            let mut next = 0;
            while let Some(&axis) = piece.get(next) {
                piece
                    .extend(land.neighbours(axis).filter(|&own| std::mem::take(&mut differs[own])));
                next += 1;
            }
            let factors = land.factors_of(&piece);
            let score = |state: &[u32]| {
                factors.iter().map(|&at| land.logs[land.entry(at, state)].max(-1e9)).sum::<f64>()
            };
            if score(other) > score(elite) {
                piece.iter().for_each(|&axis| elite[axis] = other[axis]);
            }
        }
    }

    /// Solves regions of `state` for about `work`. With a `sum_limit` on their work they sum, and
    /// otherwise they maximise all.
    fn climb(
        &mut self,
        state: &mut State,
        sum_limit: Option<f64>,
        work: u64,
        region_work: f64,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let Walker { land, axes, random, .. } = self;
        let (end, sums) = (meter.spent() + work, sum_limit.is_some());
        let counts = |axis| !sums || land.is_max(axis);
        let seeds: Vec<Axis> = axes.iter().copied().filter(|&own| counts(own)).collect();
        let allowed = region_work + sum_limit.map_or(0.0, |limit| limit.min(4.0 * self.sum_work));
        let mut broken = if sums { Vec::new() } else { land.broken(state) };
        while meter.spent() < end && !seeds.is_empty() {
            let reach = &mut self.reaches[usize::from(sums)];
            let seed = match broken.get(random.below(broken.len())) {
                Some(&factor) => land.scopes[factor][0].0 as usize,
                None => seeds[random.below(seeds.len())],
            };
            let mut region = land.region(seed, reach.size(), counts, random);
            region.sort_unstable();
            let factors = land.factors_of(&region);
            let mut part = land.part(&factors, &region, state, !broken.is_empty());
            part.dimensions.iter_mut().for_each(|own| own.is_max |= !sums);
            meter.tick(100 * factors.len() + 4 * part.size() + state.len() / 16)?;
            let plan = Planner::glance(&part, allowed, meter)?;
            let cost = plan.as_ref().map_or(f64::INFINITY, |plan| plan.work);
            reach.adapt(cost / allowed, seeds.len());
            let Some(plan) = plan.filter(|_| cost <= allowed && !part.weight.is_zero()) else {
                continue;
            };
            meter.attempt(u64::MAX, |meter| {
                tree::best_values(&part, &plan, 1, meter, |total, values| {
                    let moved = region.iter().zip(values).filter(|own| counts(*own.0));
                    moved.for_each(|(&axis, &value)| state[axis] = value);
                    total
                })
            })?;
            if !broken.is_empty() {
                meter.tick(4 * land.scopes.nodes())?;
                broken = land.broken(state);
            }
        }
        Ok(())
    }

    /// Offers `state` with all its sums, unless they take more than `limit`.
    fn sum_all(
        &mut self,
        state: &[u32],
        limit: f64,
        best: &mut Best,
        meter: &mut Meter,
    ) -> Result<bool, Stop> {
        let land = &self.land;
        let summed: Vec<Axis> =
            self.axes.iter().copied().filter(|&own| !land.is_max(own)).collect();
        let part = land.part(&Vec::from_iter(0..land.scopes.nodes()), &summed, state, false);
        if part.weight.is_zero() {
            return Ok(false);
        }
        let part = part.reduced(part.domains(), meter)?;
        let mut planner = Planner::greedy(&part, meter)?;
        if planner.work() <= 30.0 * limit {
            planner.improve(&part, 1.0, (limit / 50.0).min(2e8) as u64, meter)?;
        }
        let fitting = planner.best.filter(|own| own.bytes[1] < meter.memory() as f64);
        self.sum_work = fitting.as_ref().map_or(f64::MAX, |plan| plan.work);
        let Some(plan) = fitting.filter(|plan| plan.work <= limit) else { return Ok(false) };
        let total = meter.attempt(u64::MAX, |meter| tree::total(&part, &plan, meter))?;
        Ok(total.inspect(|&total| self.offer(total * land.graph.weight, state, best)).is_some())
    }

    fn offer(&self, total: Wide, state: &[u32], best: &mut Best) {
        let axes = self.land.graph.dimensions.iter().zip(state);
        best.offer(total, &axes.map(|(own, &at)| own.values[at as usize]).collect::<Vec<_>>());
    }

    /// The best answer as a state. Its summed axes mean nothing.
    fn state_of(&self, best: &Best) -> State {
        let position = |axis: Axis| {
            let values = &self.land.graph.dimensions[axis].values;
            Some(values.binary_search(best.values.get(axis)?).ok()? as u32)
        };
        (0..self.elite.len()).map(|axis| position(axis).unwrap_or(self.elite[axis])).collect()
    }
}

/// 1, 1, 2, 1, 1, 2, 4, 1, ...: restarts that lose little against any fixed length.
fn luby(mut round: u64) -> u64 {
    while !(round + 1).is_power_of_two() {
        round -= (1 << round.ilog2()) - 1;
    }
    round.div_ceil(2)
}
