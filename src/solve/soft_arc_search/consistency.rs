//! Soft arc consistency: moving costs so that the lower bound rises, and values can be removed.
//!
//! This is existential directional arc consistency (de Givry et al. 2005). A value has a *support*
//! along an arc if some value at the other end costs nothing with it, and a *full support* if that
//! value also costs nothing itself. Every value gets a support along every arc, and a full one
//! towards later variables. Every variable gets one free value with full supports all around.

use super::costs::{Arc, Cost, CostNetwork, IMPOSSIBLE};
use super::subproblem::Subproblem;
use crate::control::{Meter, Stop};
use std::collections::BinaryHeap;

/// Existential supports can raise the bound in very many tiny steps. One propagation takes at most
/// this many per variable.
const EXISTENTIAL_STEPS: usize = 4;
/// The most that a sweep moves into one row, so that no number of sweeps that is made overflows.
const MAX_PART: Cost = IMPOSSIBLE / 32;

/// A domain has become empty, or the bounds have met.
struct Conflict;

/// Variables that wait for a check, the last variable first.
struct Queue {
    waiting: BinaryHeap<u32>,
    is_waiting: Vec<bool>,
}

impl Queue {
    fn full(count: usize) -> Self {
        Queue { waiting: (0..count as u32).collect(), is_waiting: vec![true; count] }
    }

    #[inline]
    fn push(&mut self, variable: usize) {
        if !std::mem::replace(&mut self.is_waiting[variable], true) {
            self.waiting.push(variable as u32);
        }
    }

    fn pop(&mut self) -> Option<usize> {
        self.waiting.pop().map(|at| at as usize).inspect(|&at| self.is_waiting[at] = false)
    }

    fn clear(&mut self) {
        self.waiting.drain().for_each(|at| self.is_waiting[at as usize] = false);
    }
}

pub struct Propagator {
    pub network: CostNetwork,
    pub subproblem: Subproblem,
    /// Per variable, the value that last had full supports all around.
    pub favourites: Vec<u32>,
    /// The edge that moved a cost last. A conflict is blamed on it.
    pub culprit: Option<usize>,
    /// Per value of each arc, its last support. It is tried first.
    supports: Vec<u32>,
    /// The variables that have lost a value; those that have lost one or had a free one become
    /// costly, for two purposes; and those that wait for an existential support.
    shrunk: Queue,
    raised: Queue,
    changed: Queue,
    existential: Queue,
    /// The gap for which the values of all variables were last checked.
    checked_gap: Cost,
    /// The values that lack a support, with the least cost of their rows.
    lacking: Vec<(u32, Cost)>,
    work: usize,
}

impl Propagator {
    pub fn new(network: CostNetwork) -> Self {
        let count = network.arcs.len();
        Propagator {
            subproblem: Subproblem::new(&network),
            favourites: vec![0; count],
            culprit: None,
            supports: vec![0; network.arc_values],
            shrunk: Queue::full(count),
            raised: Queue::full(count),
            changed: Queue::full(count),
            existential: Queue::full(count),
            checked_gap: Cost::MAX,
            lacking: Vec::new(),
            work: 0,
            network,
        }
    }

    /// Removes the values of `variable` that are not `kept`.
    pub fn restrict(&mut self, variable: usize, kept: impl Fn(u32) -> bool) {
        for place in (0..self.subproblem.size(variable)).rev() {
            let value = self.subproblem.domain(variable)[place];
            if !kept(value) {
                self.remove(variable, value);
            }
        }
    }

    /// Makes the subproblem consistent. False if it has no state below the upper bound.
    pub fn propagate(&mut self, meter: &mut Meter) -> Result<bool, Stop> {
        (self.checked_gap, self.culprit) = (Cost::MAX, None);
        let mut steps = EXISTENTIAL_STEPS * self.favourites.len();
        loop {
            let outcome = self.step(&mut steps);
            meter.tick(std::mem::take(&mut self.work))?;
            match outcome {
                Ok(true) => {}
                Ok(false) => return Ok(true),
                Err(Conflict) => break,
            }
        }
        let Propagator { shrunk, raised, changed, existential, .. } = self;
        [shrunk, raised, changed, existential].into_iter().for_each(Queue::clear);
        Ok(false)
    }

    /// One sweep of sequential message passing (Kolmogorov 2006), which approaches the bound of
    /// the linear relaxation. Each variable collects costs from the arcs behind it, and spreads
    /// them over those ahead. False as for [`Self::propagate`], which must follow the last sweep.
    pub fn diffuse(&mut self, is_forward: bool, meter: &mut Meter) -> Result<bool, Stop> {
        let count = self.favourites.len();
        for variable in (0..count).map(|at| if is_forward { at } else { count - 1 - at }) {
            let is_ahead = |arc: &Arc| (arc.to > variable) == is_forward;
            let (mut ahead, mut behind) = (0, 0);
            for at in 0..self.network.arcs[variable].len() {
                let arc = self.network.arcs[variable][at];
                if self.is_open(&arc) && is_ahead(&arc) {
                    ahead += 1;
                } else if self.is_open(&arc) {
                    behind += 1;
                    if self.support::<false>(&arc).is_err() {
                        return Ok(false);
                    }
                }
            }
            let Propagator { network, subproblem, .. } = self;
            let size = subproblem.size(variable);
            for place in (0..size).filter(|_| ahead > 0 && size > 1) {
                let value = subproblem.domain(variable)[place];
                let part = subproblem.unary(variable)[value as usize] / Cost::max(ahead, behind);
                for arc in network.arcs[variable].iter().filter(|arc| is_ahead(arc) && part > 0) {
                    if subproblem.size(arc.to) > 1 {
                        subproblem.project(arc, value, -part.min(MAX_PART));
                    }
                }
            }
            self.shrunk.push(variable);
            self.raised.push(variable);
            self.changed.push(variable);
            meter.tick(std::mem::take(&mut self.work) + 20 + 3 * size * ahead as usize)?;
        }
        self.subproblem.commit();
        Ok(true)
    }

    /// Makes the most urgent check. False if none is left.
    fn step(&mut self, existential_steps: &mut usize) -> Result<bool, Conflict> {
        self.work += 10;
        if let Some(variable) = self.shrunk.pop() {
            self.settle(variable)?;
            let is_fixed = self.subproblem.size(variable) == 1;
            self.work += self.network.arcs[variable].len();
            for at in 0..self.network.arcs[variable].len() {
                let arc = self.network.arcs[variable][at].reversed();
                if is_fixed || self.subproblem.size(arc.from) > 1 {
                    self.support::<false>(&arc)?;
                }
            }
        } else if let Some(variable) = self.raised.pop() {
            self.work += self.network.arcs[variable].len();
            for at in 0..self.network.arcs[variable].len() {
                let arc = self.network.arcs[variable][at].reversed();
                if arc.from < variable && self.is_open(&arc) {
                    self.support::<true>(&arc)?;
                }
            }
        } else if let Some(variable) = self.changed.pop() {
            self.work += 2 * self.network.arcs[variable].len();
            let around = self.network.arcs[variable].iter().map(|arc| arc.to).chain([variable]);
            for other in around.filter(|&other| self.subproblem.size(other) > 1) {
                self.existential.push(other);
            }
        } else if let Some(variable) = self.existential.pop() {
            if *existential_steps > 0 && !self.find_favourite(variable) {
                *existential_steps -= 1;
                for at in 0..self.network.arcs[variable].len() {
                    let arc = self.network.arcs[variable][at];
                    if self.is_open(&arc) {
                        self.support::<true>(&arc)?;
                    }
                }
            }
        } else if self.subproblem.gap() < self.checked_gap {
            self.checked_gap = self.subproblem.gap();
            self.work += self.favourites.len();
            for variable in 0..self.favourites.len() {
                if self.subproblem.size(variable) > 1 {
                    self.settle(variable)?;
                }
            }
            return if self.subproblem.gap() > 0 { Ok(true) } else { Err(Conflict) };
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    /// Once one end of an arc is fixed, all its costs go to the other end and stay there.
    #[inline]
    fn is_open(&self, arc: &Arc) -> bool {
        self.subproblem.size(arc.from) > 1 && self.subproblem.size(arc.to) > 1
    }

    fn remove(&mut self, variable: usize, value: u32) {
        self.subproblem.remove(variable, value);
        self.shrunk.push(variable);
        self.raised.push(variable);
        self.changed.push(variable);
    }

    /// Moves the least cost of `variable` to the lower bound, and removes values that cost too
    /// much.
    fn settle(&mut self, variable: usize) -> Result<(), Conflict> {
        let (costs, domain) = (self.subproblem.unary(variable), self.subproblem.domain(variable));
        self.work += 3 + domain.len();
        let (least, most) = (domain.iter().map(|&value| costs[value as usize]))
            .fold((Cost::MAX, 0), |(least, most), cost| (least.min(cost), most.max(cost)));
        let gap = self.subproblem.gap();
        if least >= gap {
            return Err(Conflict);
        }
        for place in (0..domain.len()).rev().take_while(|_| most >= gap) {
            let value = self.subproblem.domain(variable)[place];
            if self.subproblem.unary(variable)[value as usize] >= gap {
                self.remove(variable, value);
            }
        }
        if least > 0 {
            self.subproblem.raise_lower(variable, least);
        }
        Ok(())
    }

    /// What `value` lacks of a support along `arc`: the least cost in its row.
    #[inline]
    fn lack<const FULL: bool>(&mut self, arc: &Arc, value: u32) -> Cost {
        let Propagator { network, subproblem, supports, work, .. } = self;
        let (row, unary) = (subproblem.row(network, arc, value), subproblem.unary(arc.to));
        let cost = |other: u32| row(other) + if FULL { unary[other as usize] } else { 0 };
        let support = &mut supports[arc.rows + value as usize];
        *work += 3;
        if cost(*support) == 0 && subproblem.has(arc.to, *support) {
            return 0;
        }
        *work += 3 + subproblem.size(arc.to) / 2;
        let mut least = Cost::MAX;
        for &other in subproblem.domain(arc.to) {
            if cost(other) < least {
                (least, *support) = (cost(other), other);
            }
        }
        least
    }

    /// Gives every value a support along `arc`, or a full one.
    fn support<const FULL: bool>(&mut self, arc: &Arc) -> Result<(), Conflict> {
        self.lacking.clear();
        let size = self.subproblem.size(arc.from);
        for place in (0..size).rev() {
            let value = self.subproblem.domain(arc.from)[place];
            let lack = self.lack::<FULL>(arc, value);
            if lack == 0 {
                continue;
            }
            if lack >= self.subproblem.gap() - self.subproblem.unary(arc.from)[value as usize] {
                self.remove(arc.from, value);
            } else {
                self.lacking.push((value, lack));
            }
        }
        if self.lacking.is_empty() && self.subproblem.size(arc.from) == size {
            return Ok(());
        }
        let Propagator { network, subproblem, lacking, .. } = self;
        if FULL {
            // The other end lends as much of its costs as the rows need.
            let reverse = arc.reversed();
            self.work += subproblem.size(arc.to) * (3 + lacking.len() / 2);
            for place in 0..subproblem.size(arc.to) {
                let other = subproblem.domain(arc.to)[place];
                if subproblem.unary(arc.to)[other as usize] == 0 {
                    continue;
                }
                let column = subproblem.row(network, &reverse, other);
                let needs = lacking.iter().map(move |&(value, lack)| lack - column(value));
                let loan = needs.fold(0, Cost::max);
                if loan > 0 {
                    subproblem.project(&reverse, other, -loan);
                }
            }
        }
        for &(value, lack) in lacking.iter() {
            if subproblem.unary(arc.from)[value as usize] == 0 {
                self.raised.push(arc.from);
                self.changed.push(arc.from);
            }
            subproblem.project(arc, value, lack);
        }
        self.work += 6 * lacking.len();
        self.culprit = Some(arc.edge);
        self.settle(arc.from)
    }

    /// Looks for a free value with full supports all around.
    fn find_favourite(&mut self, variable: usize) -> bool {
        let last = self.favourites[variable];
        if self.subproblem.has(variable, last) && self.is_fully_supported(variable, last) {
            return true;
        }
        (0..self.subproblem.size(variable)).any(|place| {
            let value = self.subproblem.domain(variable)[place];
            let is_found = value != last && self.is_fully_supported(variable, value);
            self.favourites[variable] = if is_found { value } else { last };
            is_found
        })
    }

    fn is_fully_supported(&mut self, variable: usize, value: u32) -> bool {
        self.subproblem.unary(variable)[value as usize] == 0
            && (0..self.network.arcs[variable].len()).all(|at| {
                let arc = self.network.arcs[variable][at];
                self.work += 1;
                !self.is_open(&arc) || self.lack::<true>(&arc, value) == 0
            })
    }
}
