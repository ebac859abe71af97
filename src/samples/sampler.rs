//! Independent worlds given the evidence: by rejection, from buckets, or from a diagram.

use super::Stream;
use super::buckets::Buckets;
use super::masks::{ALL, WORDS, WORLDS, count};
use super::simulator::{Block, Simulator};
use super::split::Split;
use super::walk::Walk;
use crate::control::{Contender, Meter, Stage, Stop, race};
use crate::model::{Problem, Wide};
use crate::simplify::{prepare, simplify};
use std::sync::Arc;

/// Rejection is chosen if it gets this many samples before anything else is ready.
const TRIAL_SAMPLES: usize = 2000;
/// With no time limit, each way to exact samples gets this much work.
const MOST_WORK: u64 = 5_000_000_000;
/// The purpose of the streams that only try rejection out.
const TRIAL: u64 = u64::MAX;

/// The ways to exact samples.
#[derive(Clone, Copy, Debug)]
pub enum Exact {
    /// Backwards along a bucket elimination.
    Buckets,
    /// Down a decision diagram.
    Diagram,
    /// From the priors, keeping the worlds in which the evidence holds.
    Rejection,
}

enum Source {
    Priors(Simulator),
    Buckets(Arc<Split>, Buckets),
    Diagram(Simulator, Box<Walk>),
}

/// Fills blocks with independent worlds.
pub struct Sampler(Source);

impl Sampler {
    /// An exact sampler for about `count` samples, by the way that is ready first. `None` if the
    /// evidence is impossible. It gives up if no way is within reach.
    pub fn exact(
        mut problem: Problem,
        count: usize,
        meter: &mut Meter,
    ) -> Result<Option<Sampler>, Stop> {
        prepare(&mut problem, meter)?;
        if problem.is_impossible() || !has_evidence(&problem) {
            return Sampler::by(Exact::Rejection, &problem, meter);
        }
        let problem = &problem;
        let work = if meter.settings.is_timed { u64::MAX } else { MOST_WORK };
        let built = |way| {
            move |meter: &mut Meter| {
                meter.attempt(work, |meter| Sampler::by(way, problem, meter))?.ok_or(Stop::GaveUp)
            }
        };
        let tried = |meter: &mut Meter| {
            let Some(sampler) = Sampler::by(Exact::Rejection, problem, meter)? else {
                return Ok(None);
            };
            let (mut block, mut accepted) = (sampler.new_block(), 0);
            let mut stream = Stream::new(0, TRIAL, 0);
            meter.attempt(work, |meter| {
                while accepted < count.clamp(1, TRIAL_SAMPLES) {
                    meter.tick(sampler.work())?;
                    sampler.draw(&mut block, &mut stream)?;
                    accepted += self::count(&block.accepted);
                }
                Ok(())
            })?;
            // At this rate all samples would take at most a hundred times as long as the trial.
            if accepted > count / 100 || accepted >= TRIAL_SAMPLES {
                Ok(Some(sampler))
            } else {
                Err(Stop::GaveUp)
            }
        };
        let contenders = [
            Contender::new("buckets", 1, built(Exact::Buckets)),
            Contender::new("diagram", 2, built(Exact::Diagram)),
            Contender::new("rejection", 1, tried),
        ];
        race(&contenders, meter).inspect(|_| meter.report.enter(Stage::Search))
    }

    /// A sampler for a prepared `problem`. `None` if the evidence proves impossible, which rejection
    /// may not notice.
    pub fn by(way: Exact, problem: &Problem, meter: &mut Meter) -> Result<Option<Sampler>, Stop> {
        if problem.is_impossible() {
            return Ok(None);
        }
        let sampler = if let Exact::Buckets = way {
            let split = Split::new(problem, meter)?;
            let buckets = Buckets::exact(&split.graph, meter)?;
            Sampler::of_buckets(Arc::new(split), buckets)
        } else {
            let mut problem = problem.clone();
            let is_bayesian = problem.network.as_ref().is_some_and(|network| !network.is_markov());
            if !is_bayesian || matches!(way, Exact::Diagram) {
                simplify(&mut problem, meter)?;
            }
            if problem.is_impossible() {
                return Ok(None);
            }
            let walk =
                matches!(way, Exact::Diagram).then(|| Walk::new(&problem, meter)).transpose()?;
            let simulator = Simulator::new(problem, |_| false, |_| false, meter)?;
            Sampler(match walk {
                Some(walk) => Source::Diagram(simulator, Box::new(walk)),
                None => Source::Priors(simulator),
            })
        };
        Ok((!sampler.scale().is_zero()).then_some(sampler))
    }

    pub(super) fn of_buckets(split: Arc<Split>, buckets: Buckets) -> Sampler {
        Sampler(Source::Buckets(split, buckets))
    }

    fn simulator(&self) -> &Simulator {
        match &self.0 {
            Source::Priors(simulator) | Source::Diagram(simulator, _) => simulator,
            Source::Buckets(split, _) => &split.rest,
        }
    }

    pub(super) fn buckets(&self) -> Option<&Buckets> {
        if let Source::Buckets(_, buckets) = &self.0 { Some(buckets) } else { None }
    }

    /// The mean weight of a world, times this, is the weight of the evidence.
    pub(super) fn scale(&self) -> Wide {
        match &self.0 {
            Source::Priors(simulator) => simulator.problem.weight,
            Source::Buckets(_, buckets) => buckets.scale,
            Source::Diagram(_, walk) => walk.total,
        }
    }

    /// For one block.
    pub fn work(&self) -> usize {
        let per_world = match &self.0 {
            Source::Priors(_) => 0,
            Source::Buckets(_, buckets) => buckets.work(),
            Source::Diagram(_, walk) => walk.work(),
        };
        self.simulator().work + WORLDS * per_world
    }

    pub(super) fn output_count(&self) -> usize {
        self.simulator().problem.outputs.len()
    }

    /// The memory that a block takes.
    pub fn block_bytes(&self) -> usize {
        self.simulator().block_bytes()
    }

    /// A block for [`Self::draw`].
    pub fn new_block(&self) -> Block {
        self.simulator().new_block()
    }

    /// Replaces the worlds of `block`.
    pub fn draw(&self, block: &mut Block, stream: &mut Stream) -> Result<(), Stop> {
        if let Source::Buckets(split, buckets) = &self.0 {
            let mut positions = vec![[0; 64]; split.graph.dimensions.len()];
            let is_weighted = !buckets.is_exact();
            block.weights.clear();
            for word in 0..WORDS {
                let mut weights = [Wide::ONE; 64];
                buckets.draw(&mut positions, &mut weights, stream);
                split.hand_over(&positions, word, block);
                block.weights.extend(is_weighted.then_some(weights).into_iter().flatten());
            }
        }
        self.simulator().draw(block, stream);
        if let Source::Diagram(simulator, walk) = &self.0 {
            walk.draw(simulator, block, stream);
        }
        self.simulator().evaluate(block, &ALL)
    }
}

/// Whether the worlds differ from those of the priors.
pub fn has_evidence(problem: &Problem) -> bool {
    !problem.evidence.is_empty() || problem.network.as_ref().is_some_and(|net| net.is_markov())
}
