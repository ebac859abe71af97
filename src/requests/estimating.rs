//! Sampling beside the exact solvers, for a question that allows an estimate.

use super::part::unless_limited;
use crate::control::{Contender, Meter, Stop, lock, race};
use crate::model::{Problem, Wide};
use crate::samples::{Estimate, Estimator, Proposal, Summary};
use std::sync::{Arc, Mutex};

/// The work that the exact solvers get in any case, fixed and per unit of the problem's size.
const SHORT_START: (u64, u64) = (50_000_000, 500);
/// The sampler waits for one part in so many of that.
const DELAY: u64 = 16;
/// After the start, the sampler gets this many times the work of the exact solvers.
const SAMPLER_SHARE: u64 = 8;

/// The number of worlds drawn so far, and the largest error if all are known.
pub type SamplingProgress = Arc<Mutex<Option<(u64, Option<f64>)>>>;

/// When an estimate is good enough.
#[derive(Clone)]
pub struct Precision {
    /// The most that a 95% interval may reach to either side.
    pub error: f64,
    /// Decides the samples.
    pub seed: u64,
    /// For whoever shows it.
    pub progress: SamplingProgress,
}

pub(super) enum Found<T> {
    Exact(T),
    /// There are none if a limit came before the first samples.
    Estimates(Vec<Estimate>),
}

impl Precision {
    /// Races `exact` against samples of `problem`, from which `read` makes the estimates. For the
    /// short start it is told to report bounds too. Those are complete before samples can win, so
    /// neither they nor the estimates depend on timing.
    pub(super) fn race<T: Send>(
        &self,
        problem: &Problem,
        exact: impl Fn(bool, &mut Meter) -> Result<T, Stop> + Sync,
        read: impl Fn(&Summary) -> Vec<Estimate> + Sync,
        meter: &mut Meter,
    ) -> Result<Found<T>, Stop> {
        let size = (problem.program.size() + problem.table_entries()) as u64;
        let start = meter.settings.scaled(SHORT_START.0 + SHORT_START.1 * size);
        let latest = Mutex::new(Vec::new());
        let largest_error = |summary: &Summary| {
            let errors = read(summary).into_iter().map(|estimate| estimate.error);
            errors.reduce(|a, b| Some(a?.max(b?))).flatten()
        };
        let shortfall = |summary: &Summary| {
            largest_error(summary).map_or(f64::INFINITY, |error| error / self.error)
        };
        let sample = |meter: &mut Meter| {
            meter.tick((start / DELAY) as usize)?;
            let mut estimator = meter.unreported(|meter| {
                Estimator::new(problem.clone(), &Proposal::ALL, self.seed, meter)
            })?;
            loop {
                let summary = estimator.advance(shortfall, meter)?;
                *lock(&latest) = read(&summary);
                *lock(&self.progress) = Some((summary.worlds, largest_error(&summary)));
                if shortfall(&summary) <= 1.0 && estimator.has_heard_all() && meter.spent() > start
                {
                    return Ok(None);
                }
            }
        };
        let briefly = |meter: &mut Meter| {
            meter.attempt(start, |meter| exact(true, meter))?.map(Some).ok_or(Stop::GaveUp)
        };
        let patiently = |meter: &mut Meter| {
            meter.tick((start / SAMPLER_SHARE) as usize)?;
            exact(false, meter).map(Some)
        };
        let contenders = [
            Contender::new("short start", 1, briefly),
            Contender::new("exact", SAMPLER_SHARE, patiently),
            Contender::new("samples", 1, sample),
        ];
        let found = unless_limited(race(&contenders, meter))?.flatten();
        *lock(&self.progress) = None;
        Ok(found.map_or_else(|| Found::Estimates(lock(&latest).clone()), Found::Exact))
    }
}

/// The posterior of a state of this `weight`, from an estimate of the weight of all.
pub(super) fn posterior(weight: Wide, summary: &Summary) -> Estimate {
    let value = summary.total.map(|total| (weight / total).min(Wide::ONE).to_f64());
    let error = value.zip(summary.total_error.filter(|&relative| relative < 0.5));
    Estimate { value, error: error.map(|(value, relative)| value * relative / (1.0 - relative)) }
}
