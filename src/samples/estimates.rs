//! Sampling until the error is small enough, by whichever method promises that first.
//!
//! The methods take turns in rounds whose sizes depend on work alone. Each keeps a small share, so
//! that they check each other.

use super::Stream;
use super::buckets::Buckets;
use super::gibbs::Gibbs;
use super::sampler::{Exact, Sampler, has_evidence};
use super::split::Split;
use super::tally::{Summary, Tally};
use crate::control::{Meter, Stop, in_parallel};
use crate::model::{Problem, Wide};
use crate::simplify::prepare;
use std::sync::Arc;

/// The work of a thread's task, and the least and the most work of a round.
const TASK_WORK: usize = 500_000;
const ROUND_WORK: [u64; 2] = [1_000_000, 100_000_000];
/// The entries of all mini-buckets together, and the most of one.
const ALL_ENTRIES: u64 = 2_000_000;
const MOST_ENTRIES: u64 = 1 << 14;
/// Every method gets at least one part in so many of the work of the busiest.
const LEAST_SHARE: u64 = 16;
/// Independent samples are preferred to chains, unless they need this many times the work.
const CHAIN_PENALTY: f64 = 4.0;
/// An unbiased estimate is this many times too large at most once in so many tries.
const MARKOV_FACTOR: f64 = 100.0;

/// Where the samples of an estimate come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Proposal {
    /// The priors, with rejection.
    Priors,
    /// Mini-buckets that draw causes before effects, which improves on likelihood weighting.
    Causal,
    /// Mini-buckets in an order that splits few.
    Relaxed,
    /// Gibbs chains, which do not estimate the weight of the evidence.
    Chains,
}

impl Proposal {
    /// All of them, the plainest first.
    pub const ALL: [Proposal; 4] = [Self::Priors, Self::Causal, Self::Relaxed, Self::Chains];
}

enum Draws {
    Independent(Box<Sampler>, Tally),
    Chains(Gibbs),
}

struct Method {
    proposal: Proposal,
    draws: Draws,
    spent: u64,
    summary: Summary,
}

/// Estimates the marginals of a problem, and the weight of its evidence.
pub struct Estimator {
    problem: Problem,
    seed: u64,
    /// The methods that have not begun, the next one last.
    waiting: Vec<Proposal>,
    split: Option<Arc<Split>>,
    methods: Vec<Method>,
}

impl Estimator {
    /// It will use those of the `proposals` that suit `problem`.
    pub fn new(
        mut problem: Problem,
        proposals: &[Proposal],
        seed: u64,
        meter: &mut Meter,
    ) -> Result<Estimator, Stop> {
        prepare(&mut problem, meter)?;
        let suits = |proposal: &Proposal| match proposal {
            Proposal::Priors => true,
            Proposal::Chains if problem.outputs.is_empty() => false,
            _ => has_evidence(&problem),
        };
        let waiting = proposals.iter().rev().copied().filter(suits).collect();
        Ok(Estimator { problem, seed, waiting, split: None, methods: Vec::new() })
    }

    /// Draws one more round, and returns the best summary so far. `shortfall` says how many times too
    /// large the errors of a summary are. It gives up if no method applies, or the evidence proves
    /// impossible.
    pub fn advance(
        &mut self,
        shortfall: impl Fn(&Summary) -> f64,
        meter: &mut Meter,
    ) -> Result<Summary, Stop> {
        let mut turn = None;
        while let Some(proposal) = self.waiting.pop() {
            if let Some(draws) = meter.attempt(u64::MAX, |meter| self.begin(proposal, meter))? {
                turn = Some(self.methods.len());
                self.methods.push(Method {
                    proposal,
                    draws,
                    spent: 0,
                    summary: Summary::default(),
                });
                break;
            }
        }
        let turn = turn.or_else(|| self.next_turn(&shortfall)).ok_or(Stop::GaveUp)?;
        self.methods[turn].advance(self.seed, meter)?;
        let summaries = self.methods.iter().map(|method| (self.checked(method), method));
        let ranked = summaries
            .map(|(summary, method)| ((shortfall(&summary), -method.weight_of_opinion()), summary));
        let best = ranked.min_by(|(a, _), (b, _)| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let worlds = self.methods.iter().map(|method| method.summary.worlds).sum();
        best.map(|(_, summary)| Summary { worlds, ..summary }).ok_or(Stop::GaveUp)
    }

    /// Whether an answer may be taken yet: weighted samples wait for the methods that could contradict them.
    pub fn has_heard_all(&self) -> bool {
        self.methods.iter().all(Method::is_exact) || self.waiting.is_empty()
    }

    fn begin(&mut self, proposal: Proposal, meter: &mut Meter) -> Result<Draws, Stop> {
        let tally = Tally::new(self.problem.outputs.len());
        if proposal == Proposal::Priors || self.problem.is_impossible() {
            let sampler =
                Sampler::by(Exact::Rejection, &self.problem, meter)?.ok_or(Stop::GaveUp)?;
            return Ok(Draws::Independent(Box::new(sampler), tally));
        }
        let split = self
            .split
            .clone()
            .map_or_else(|| Split::new(&self.problem, meter).map(Arc::new), Ok)?;
        let graph = &self.split.insert(split.clone()).graph;
        let entries = (ALL_ENTRIES / (1 + graph.dimensions.len() as u64)).clamp(16, MOST_ENTRIES);
        let entries = meter.settings.scaled(entries) as f64;
        let buckets = match proposal {
            _ if graph.weight.is_zero() => return Err(Stop::GaveUp),
            Proposal::Causal => {
                let order: Vec<_> = split.causal_order.iter().rev().copied().collect();
                Buckets::new(graph, &order, entries, meter)?
            }
            Proposal::Relaxed => Buckets::relaxed(graph, entries, meter)?,
            _ => {
                let samplers = self.methods.iter().filter_map(|method| match &method.draws {
                    Draws::Independent(sampler, _) => {
                        Some((method.summary.total, sampler.buckets()?))
                    }
                    Draws::Chains(_) => None,
                });
                let start = samplers.max_by_key(|&(total, _)| total).map(|(_, buckets)| buckets);
                return Gibbs::new(split, start, (self.seed, proposal as u64), meter)
                    .map(Draws::Chains);
            }
        };
        if buckets.scale.is_zero() {
            return Err(Stop::GaveUp);
        }
        Ok(Draws::Independent(Box::new(Sampler::of_buckets(split, buckets)), tally))
    }

    fn next_turn(&self, shortfall: impl Fn(&Summary) -> f64) -> Option<usize> {
        let places = 0..self.methods.len();
        let most = self.methods.iter().map(|method| method.spent).max()?;
        let idlest = places.clone().min_by_key(|&at| self.methods[at].spent)?;
        let work_left = |&at: &usize| {
            let method = &self.methods[at];
            let penalty = if method.proposal == Proposal::Chains { CHAIN_PENALTY } else { 1.0 };
            penalty * method.spent as f64 * (shortfall(&self.checked(method)).powi(2) - 1.0)
        };
        let nearest = places.map(|at| (work_left(&at), at)).min_by(|a, b| a.0.total_cmp(&b.0))?;
        let is_starved = self.methods[idlest].spent < most / LEAST_SHARE;
        Some(if is_starved || nearest.0.is_infinite() { idlest } else { nearest.1 })
    }

    /// The summary of `method`, with no errors if another method contradicts it.
    fn checked(&self, method: &Method) -> Summary {
        let mut summary = method.summary.clone();
        let credible = self.methods.iter().filter(|other| !self.misses_weight(other));
        let contradicts = |other: &Method| {
            summary.posteriors.iter().zip(&other.summary.posteriors).any(|(a, b)| {
                let gap = a.value.zip(b.value).map(|(a, b)| (a - b).abs());
                gap.zip(a.error.zip(b.error)).is_some_and(|(gap, (a, b))| gap > 2.0 * (a + b))
            })
        };
        if !method.is_exact()
            && (self.misses_weight(method) || credible.into_iter().any(contradicts))
        {
            summary.posteriors.iter_mut().for_each(|estimate| estimate.error = None);
            summary.total_error = None;
        }
        summary
    }

    /// Whether another method has found clearly more weight. A proposal that misses the worlds that
    /// matter has even weights, and only this shows it.
    fn misses_weight(&self, method: &Method) -> bool {
        let Some((total, error)) = method.summary.total.zip(method.summary.total_error) else {
            return false;
        };
        let at_least = |Summary { total, total_error, .. }: &Summary| {
            let factor =
                total_error.map_or(1.0 / MARKOV_FACTOR, |error| (1.0 - 2.0 * error).max(0.0));
            total.map_or(Wide::ZERO, |total| total * Wide::new(factor))
        };
        !method.is_exact()
            && self
                .methods
                .iter()
                .any(|other| at_least(&other.summary) > total * Wide::new(1.0 + 2.0 * error))
    }
}

impl Method {
    fn is_exact(&self) -> bool {
        matches!(&self.draws, Draws::Independent(sampler, _) if sampler.buckets().is_none_or(Buckets::is_exact))
    }

    /// Decides whose estimates are shown when none has an error.
    fn weight_of_opinion(&self) -> f64 {
        match &self.draws {
            Draws::Independent(_, tally) => tally.effective(),
            Draws::Chains(gibbs) => 30.0 * f64::from(gibbs.is_warm()),
        }
    }

    fn advance(&mut self, seed: u64, meter: &mut Meter) -> Result<(), Stop> {
        let start = meter.spent();
        self.summary = match &mut self.draws {
            Draws::Chains(gibbs) => {
                gibbs.advance(meter)?;
                while !gibbs.is_warm() {
                    gibbs.advance(meter)?;
                }
                gibbs.summary()
            }
            Draws::Independent(sampler, tally) => {
                let outputs = sampler.output_count();
                let block_work =
                    sampler.work() + outputs * if sampler.buckets().is_some() { 300 } else { 8 };
                let blocks = (meter.settings.scaled(TASK_WORK as u64) as usize / block_work).max(1);
                let round =
                    (self.spent / 8).clamp(meter.settings.scaled(ROUND_WORK[0]), ROUND_WORK[1]);
                let count = (round as usize / (blocks * block_work)).max(2);
                let mut results: Vec<Result<Tally, Stop>> =
                    (0..count).map(|_| Ok(Tally::new(outputs))).collect();
                let (purpose, first) = (self.proposal as u64, self.summary.worlds);
                in_parallel(
                    results.iter_mut().enumerate(),
                    blocks * block_work,
                    meter,
                    |(number, result)| {
                        let mut stream = Stream::new(seed, purpose, first + number as u64);
                        let (mut block, mut found) = (sampler.new_block(), Tally::new(outputs));
                        let mut draw = |_| {
                            sampler.draw(&mut block, &mut stream).map(|()| found.add_block(&block))
                        };
                        *result = (0..blocks).try_for_each(&mut draw).map(|()| found);
                    },
                )?;
                results.into_iter().try_for_each(|found| found.map(|found| tally.add(&found)))?;
                tally.summary(sampler.scale())
            }
        };
        self.spent += 1 + meter.spent() - start;
        Ok(())
    }
}
