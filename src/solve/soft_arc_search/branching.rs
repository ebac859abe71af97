//! Hybrid best-first search (Allouche et al. 2015): short depth-first searches, each from the open
//! subproblem with the least lower bound.
//!
//! The search learns where it fails. It branches on the variable of the last conflict (Lecoutre et
//! al. 2009), or else on one with few values and many conflicts (Boussemart et al. 2004).
//!
//! A poor first state lets the search wander among states that break near-hard constraints. So it
//! goes on in passes, each of which assumes that the best state is below a ceiling. A low ceiling
//! makes such constraints hard. A pass that finds nothing has proven its ceiling as a lower bound.

use super::consistency::Propagator;
use super::costs::{Cost, CostNetwork, IMPOSSIBLE};
use super::subproblem::Checkpoint;
use crate::control::{Meter, Stop};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The conflicts that one depth-first search may meet are doubled or halved, so that returning to
/// open subproblems takes a fraction of the work between these two.
const REPLAY_FRACTIONS: [f64; 2] = [0.05, 0.1];
const MAX_CONFLICTS: u64 = 1 << 14;
/// The lowest ceiling lies above the lower bound by the gap, halved this many times.
const HALVINGS: u32 = 6;
/// Messages are passed in rounds of this many sweeps, while a round closes this much of the gap.
const SWEEPS: usize = 8;
const MIN_GAIN: f64 = 0.03;
const MAX_ROUNDS: usize = 64;

/// What is called with each state. See [`Search::advance`].
pub trait Found: FnMut(&CostNetwork, &[u32], Cost) -> Cost {}

impl<F: FnMut(&CostNetwork, &[u32], Cost) -> Cost> Found for F {}

/// That a variable takes a value, or does not.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Decision {
    variable: u32,
    value: u32,
    is_taken: bool,
}

/// A search that can be resumed.
pub struct Search {
    propagator: Propagator,
    /// The whole problem, and what is left of it below the ceiling of this pass.
    root: Checkpoint,
    pass_root: Checkpoint,
    /// Only states that cost less are wanted. The upper bound of the subproblem is the ceiling.
    upper: Cost,
    /// Earlier passes have dealt with all states that cost less.
    proven: Cost,
    /// `None` during the first pass, which has no ceiling, and runs for at least this much work.
    ceilings: Option<Vec<Cost>>,
    first_pass_work: u64,
    /// The open subproblems, deepest first among equal bounds: a lower bound, the number of
    /// decisions, and the decisions.
    open: BinaryHeap<(Reverse<Cost>, usize, Vec<Decision>)>,
    open_decisions: usize,
    /// Per edge, one more than the conflicts that were blamed on it.
    blame: Vec<f64>,
    last_conflict: Option<usize>,
    /// The last state found. Its values are tried first.
    guide: Vec<u32>,
    max_conflicts: u64,
    /// The work of returning to open subproblems, and all work.
    replay_work: u64,
    work: u64,
}

impl Search {
    pub fn new(network: CostNetwork, meter: &mut Meter) -> Result<Self, Stop> {
        let (blame, start) = (vec![1.0; network.edges], meter.spent());
        let mut propagator = Propagator::new(network);
        let is_possible = propagator.propagate(meter)?;
        propagator.subproblem.commit();
        let root = propagator.subproblem.checkpoint();
        let mut search = Search {
            root,
            pass_root: root,
            upper: if is_possible { IMPOSSIBLE } else { 0 },
            proven: propagator.subproblem.lower,
            ceilings: None,
            propagator,
            open: BinaryHeap::new(),
            open_decisions: 0,
            blame,
            last_conflict: None,
            guide: Vec::new(),
            max_conflicts: 1,
            replay_work: 0,
            work: 0,
            first_pass_work: meter.settings.scaled(meter.spent() - start),
        };
        search.open.push((Reverse(search.proven), 0, Vec::new()));
        Ok(search)
    }

    pub fn network(&self) -> &CostNetwork {
        &self.propagator.network
    }

    /// From now on, only states that cost less than `upper` are wanted.
    fn require(&mut self, upper: Cost) {
        self.upper = self.upper.min(upper);
        self.propagator.subproblem.upper = upper.min(self.propagator.subproblem.upper);
    }

    /// The least cost that a state yet to be found can have. `None` if the search is complete.
    pub fn lower(&self) -> Option<Cost> {
        let ceiling = self.propagator.subproblem.upper;
        let lower = self.open.peek().map_or(ceiling, |subproblem| ceiling.min(subproblem.0.0));
        Some(lower.max(self.proven)).filter(|&lower| lower < self.upper)
    }

    /// Searches for a while. `found` gets each state, as a position per axis, and its cost. It
    /// returns what further states must cost less than. A state may be found more than once.
    pub fn advance(&mut self, meter: &mut Meter, found: impl Found) -> Result<(), Stop> {
        let Some(lower) = self.lower() else { return Ok(()) };
        if self.ceilings.is_none() && self.upper < IMPOSSIBLE && self.work > self.first_pass_work {
            self.proven = lower;
            self.tighten_root(meter)?;
            let (root, gap) = (self.propagator.subproblem.lower, self.propagator.subproblem.gap());
            let ceilings = (0..=HALVINGS).map(|halvings| root + (gap >> halvings));
            self.ceilings = Some(ceilings.collect());
            self.start_pass(meter)
        } else if lower >= self.propagator.subproblem.upper {
            self.proven = lower;
            self.start_pass(meter)
        } else {
            self.dive(meter, found)
        }
    }

    /// Passes messages at the root, for as long as they close the gap.
    fn tighten_root(&mut self, meter: &mut Meter) -> Result<(), Stop> {
        let propagator = &mut self.propagator;
        propagator.subproblem.restore(self.root);
        let mut is_possible = propagator.propagate(meter)?;
        for _ in 0..MAX_ROUNDS {
            let gap = propagator.subproblem.gap();
            for sweep in 0..SWEEPS {
                is_possible = is_possible && propagator.diffuse(sweep % 2 == 1, meter)?;
            }
            if !is_possible || propagator.subproblem.gap() as f64 > (1.0 - MIN_GAIN) * gap as f64 {
                break;
            }
        }
        if !is_possible || !propagator.propagate(meter)? {
            self.proven = self.upper;
        }
        self.root = propagator.subproblem.checkpoint();
        Ok(())
    }

    /// Starts anew from the root, below the next ceiling.
    fn start_pass(&mut self, meter: &mut Meter) -> Result<(), Stop> {
        self.open.clear();
        self.open_decisions = 0;
        if self.proven >= self.upper {
            return Ok(());
        }
        let ceilings = self.ceilings.iter().flatten().copied();
        let ceiling = ceilings.filter(|&ceiling| ceiling > self.proven).fold(self.upper, Cost::min);
        self.propagator.subproblem.restore(self.root);
        self.propagator.subproblem.upper = ceiling;
        if self.propagator.propagate(meter)? {
            self.pass_root = self.propagator.subproblem.checkpoint();
            self.open.push((Reverse(self.propagator.subproblem.lower), 0, Vec::new()));
        }
        Ok(())
    }

    /// Searches the best open subproblem depth first, up to a number of conflicts.
    fn dive(&mut self, meter: &mut Meter, mut found: impl Found) -> Result<(), Stop> {
        let Some((Reverse(bound), _, mut path)) = self.open.pop() else { return Ok(()) };
        self.open_decisions -= path.len();
        let start = meter.spent();
        self.propagator.subproblem.restore(self.pass_root);
        path.iter().for_each(|&decision| self.apply(decision));
        let mut is_possible = self.propagator.propagate(meter)?;
        self.replay_work += meter.spent() - start;
        // The decisions whose opposite is yet to be tried: the subproblem before, and their depth.
        let mut choices: Vec<(Checkpoint, Cost, usize)> = Vec::new();
        let mut conflicts = 0;
        loop {
            let subproblem = &self.propagator.subproblem;
            meter.hold(subproblem.bytes() + 12 * self.open_decisions + 64 * self.open.len())?;
            let (checkpoint, lower) = (subproblem.checkpoint(), subproblem.lower);
            if is_possible {
                if let Some(decision) = self.decide(meter)? {
                    choices.push((checkpoint, lower.max(bound), path.len()));
                    path.push(decision);
                    is_possible = self.try_out(decision, meter)?;
                    continue;
                }
                let Propagator { network, subproblem, .. } = &self.propagator;
                self.guide = (0..network.axes).map(|axis| subproblem.domain(axis)[0]).collect();
                let upper = found(network, &self.guide, lower);
                self.require(upper);
                meter.tick(self.network().tables.len() / 4 + 20 * self.blame.len())?;
            }
            conflicts += 1;
            let Some((checkpoint, _, depth)) = choices.pop_if(|_| conflicts <= self.max_conflicts)
            else {
                break;
            };
            self.propagator.subproblem.restore(checkpoint);
            path.truncate(depth + 1);
            path[depth].is_taken = false;
            is_possible = self.try_out(path[depth], meter)?;
        }
        for (_, lower, depth) in choices {
            if lower < self.propagator.subproblem.upper {
                let mut path = path[..=depth].to_vec();
                path[depth].is_taken = false;
                meter.tick(20 + path.len())?;
                self.open_decisions += path.len();
                self.open.push((Reverse(lower), path.len(), path));
            }
        }
        self.work += meter.spent() - start;
        let fraction = self.replay_work as f64 / self.work as f64;
        if fraction > REPLAY_FRACTIONS[1] {
            self.max_conflicts = (2 * self.max_conflicts).min(meter.settings.scaled(MAX_CONFLICTS));
        } else if fraction < REPLAY_FRACTIONS[0] {
            self.max_conflicts = self.max_conflicts.div_ceil(2);
        }
        Ok(())
    }

    fn apply(&mut self, Decision { variable, value, is_taken }: Decision) {
        self.propagator.restrict(variable as usize, |other| (other == value) == is_taken);
    }

    /// Applies and propagates `decision`, and learns from a conflict. False if there is one.
    fn try_out(&mut self, decision: Decision, meter: &mut Meter) -> Result<bool, Stop> {
        self.apply(decision);
        let is_possible = self.propagator.propagate(meter)?;
        if !is_possible {
            self.propagator.culprit.inspect(|&edge| self.blame[edge] += 1.0);
        }
        if decision.is_taken {
            self.last_conflict = (!is_possible).then_some(decision.variable as usize);
        }
        Ok(is_possible)
    }

    /// The next decision. `None` if every axis is fixed, which also fixes the hidden variables.
    fn decide(&self, meter: &mut Meter) -> Result<Option<Decision>, Stop> {
        let Propagator { network, subproblem, favourites, .. } = &self.propagator;
        let is_open = |variable: &usize| subproblem.size(*variable) > 1;
        let mut work = network.axes;
        let urgency = |variable: usize| {
            work += 4 + network.arcs[variable].len() / 2;
            let arcs = network.arcs[variable].iter().filter(|arc| is_open(&arc.to));
            let blame: f64 = arcs.map(|arc| self.blame[arc.edge]).sum();
            ((blame + 1.0) / subproblem.size(variable) as f64, variable)
        };
        let regret = |variable: usize| {
            let costs = subproblem.unary(variable);
            subproblem.domain(variable).iter().map(|&value| costs[value as usize]).max()
        };
        let variable = self.last_conflict.filter(is_open).or_else(|| {
            let candidates = (0..network.axes).filter(is_open).map(urgency);
            let best = candidates
                .max_by(|a, b| a.0.total_cmp(&b.0).then_with(|| regret(a.1).cmp(&regret(b.1))));
            best.map(|(_, variable)| variable)
        });
        meter.tick(work)?;
        Ok(variable.and_then(|variable| {
            let rank = |&&value: &&u32| {
                let is_guide = self.guide.get(variable) == Some(&value);
                (
                    !is_guide,
                    subproblem.unary(variable)[value as usize],
                    value != favourites[variable],
                )
            };
            let &value = subproblem.domain(variable).iter().min_by_key(rank)?;
            Some(Decision { variable: variable as u32, value, is_taken: true })
        }))
    }
}
