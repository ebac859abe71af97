//! Expectation maximisation. Every other round extrapolates the last two steps (SQUAREM,
//! Varadhan and Roland 2008), and keeps the result only if it is no worse.

use super::symmetry::perturbed;
use super::{Examples, Parameters};
use crate::control::{Meter, Progress, Stop};
use crate::hash::Random;
use std::sync::Arc;

/// Parameters that move by less than this have converged.
const STILL: f64 = 1e-13;
/// No SQUAREM step takes a parameter below this share of its last value, as it could never leave 0.
const LEAST_SHARE: f64 = 0.02;
/// Rounding explains a loss of up to this share of the score.
const ROUNDING: f64 = 1e-9;
/// A perturbed start must win by this share of the score, which is more than two runs to equally
/// good optima differ by.
const CLEAR_GAIN: f64 = 1e-6;

/// How to learn.
#[derive(Clone, Copy)]
pub struct EmOptions {
    /// The most rounds from one start.
    pub rounds: usize,
    /// Learning ends at a gain below the first, or below the second times the log-likelihood.
    pub tolerance: [f64; 2],
    /// Added to every count of a distribution that some case reaches.
    pub pseudo_count: f64,
    /// Further starts, all at random.
    pub restarts: usize,
    /// Decides the random starts.
    pub seed: u64,
    /// Without SQUAREM it takes the steps of the textbook, and ends one step after a small gain.
    pub uses_squarem: bool,
    /// Whether a symmetric first start is followed by a perturbed copy of it.
    pub breaks_symmetry: bool,
}

/// Why learning ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The last rounds gained less than the tolerance.
    Converged,
    /// It reached the limit on rounds.
    Iterations,
    /// It has not ended, and this is the best fit so far.
    Stopped,
    /// A plain step lost more than rounding explains, so the counts cannot be trusted any further.
    Lost,
}

/// Parameters, and how well they fit.
#[derive(Clone)]
pub struct Fit {
    /// Per parameter.
    pub values: Vec<f64>,
    /// The log-likelihood of the possible cases.
    pub log_likelihood: f64,
    /// The same with the penalty that pseudo-counts and the prior stand for. It never falls.
    pub score: f64,
    /// The rounds from its start.
    pub rounds: usize,
    /// The indices of the impossible cases.
    pub impossible: Vec<usize>,
    /// Per distribution, whether some case depends on it.
    pub is_reached: Arc<[bool]>,
    /// Why learning ended here.
    pub ending: Ending,
}

/// A fit, and the parameters that the maximisation step makes of its counts.
struct Iterate {
    fit: Fit,
    next: Vec<f64>,
    counts: Vec<f64>,
    /// Per distribution, the sum of its counts.
    totals: Vec<f64>,
}

/// The best fit from all starts. `keep` hears of each better one, in case learning is stopped.
pub fn learn(
    examples: &dyn Examples,
    parameters: &Parameters,
    options: EmOptions,
    meter: &mut Meter,
    mut keep: impl FnMut(&Fit),
) -> Result<Fit, Stop> {
    let (mut random, mut best) = (Random::new(options.seed), None::<Fit>);
    let mut run_from = |values: Vec<f64>, margin: f64| {
        let is_best = |fit: &Fit| {
            best.as_ref()
                .is_none_or(|best| fit.score > best.score + margin * (1.0 + best.score.abs()))
        };
        let mut em = EmRun { examples, parameters, options, is_reached: Arc::default() };
        let mut first = em.evaluate(values, meter)?;
        let first_counts = std::mem::take(&mut first.counts);
        let fit = em.run(first, meter, &mut |fit| {
            if is_best(fit) {
                keep(fit)
            }
        })?;
        if is_best(&fit) {
            best = Some(fit);
        }
        Ok::<_, Stop>(first_counts)
    };
    if options.rounds == 0 {
        run_from(parameters.start.clone(), 0.0)?;
    } else {
        let start = parameters.drawn(false, &mut random);
        let counts = run_from(start.clone(), 0.0)?;
        if options.breaks_symmetry
            && let Some(values) =
                perturbed(parameters, &start, &counts, &mut Random::new(!options.seed))
        {
            run_from(values, CLEAR_GAIN)?;
        }
        for _ in 0..options.restarts {
            run_from(parameters.drawn(true, &mut random), 0.0)?;
        }
    }
    Ok(best.expect("there is a first start"))
}

/// One parameter's part in the Kullback-Leibler divergence of a distribution from its prior. The
/// differences sum to 0. With them each part is of second order, so a heavy prior magnifies no rounding.
fn divergence(prior: f64, value: f64) -> f64 {
    let difference = value - prior;
    let log_ratio = match difference.abs() < 0.5 * prior {
        true => (difference / prior).ln_1p(),
        false => value.max(f64::MIN_POSITIVE).ln() - prior.ln(),
    };
    difference - prior * log_ratio
}

/// Expectation maximisation from one start.
struct EmRun<'a> {
    examples: &'a dyn Examples,
    parameters: &'a Parameters,
    options: EmOptions,
    /// Per distribution, whether it had any count in the first round.
    is_reached: Arc<[bool]>,
}

impl EmRun<'_> {
    fn run(
        &mut self,
        mut here: Iterate,
        meter: &mut Meter,
        keep: &mut dyn FnMut(&Fit),
    ) -> Result<Fit, Stop> {
        let (mut before, mut longest_step, mut gains) = (None::<Vec<f64>>, 4.0, [f64::INFINITY; 2]);
        loop {
            keep(&here.fit);
            meter.report.advanced(Progress::Rounds(here.fit.rounds, here.fit.log_likelihood));
            let [least, share] = self.options.tolerance;
            let is_still =
                here.next.iter().zip(&here.fit.values).all(|(a, b)| (a - b).abs() < STILL);
            // Learning ends on a plain step, so that parameters with complete data are exact.
            let gain = if self.options.uses_squarem { gains[0].max(gains[1]) } else { gains[0] };
            let is_slow = gain < least.max(share * here.fit.score.abs());
            if is_still || is_slow && before.is_some() {
                return Ok(Fit { ending: Ending::Converged, ..here.fit });
            }
            if here.fit.rounds == self.options.rounds {
                return Ok(Fit { ending: Ending::Iterations, ..here.fit });
            }
            let extrapolated = before
                .take()
                .filter(|_| self.options.uses_squarem)
                .map(|before| self.squarem_step(&before, &here, longest_step));
            let (is_squarem_step, rounds) = (extrapolated.is_some(), here.fit.rounds + 1);
            let there = self.evaluate(extrapolated.unwrap_or_else(|| here.next.clone()), meter)?;
            let gain = there.fit.score - here.fit.score;
            let is_sound = there.fit.impossible.len() == here.fit.impossible.len();
            let is_better = gain >= 0.0 && is_sound;
            gains = [gains[1], if is_better { gain } else { 0.0 }];
            if is_squarem_step {
                longest_step =
                    if is_better { longest_step * 2.0 } else { (longest_step / 4.0).max(2.0) };
            } else if is_better {
                before = Some(here.fit.values.clone());
            } else {
                let is_rounding = is_sound && -gain <= ROUNDING * (1.0 + here.fit.score.abs());
                let ending = if is_rounding { Ending::Converged } else { Ending::Lost };
                return Ok(Fit { ending, ..here.fit });
            }
            if is_better {
                here = there;
            }
            here.fit.rounds = rounds;
        }
    }

    fn evaluate(&mut self, mut values: Vec<f64>, meter: &mut Meter) -> Result<Iterate, Stop> {
        let (parameters, extra) = (self.parameters, self.options.pseudo_count);
        let mut expected = self.examples.expected_counts(&values, meter)?;
        // Complete cases give whole counts, and should give 0.25 and not 0.25000000000000006.
        for count in expected
            .counts
            .iter_mut()
            .filter(|count| (**count - count.round()).abs() < 1e-13 * **count)
        {
            *count = count.round();
        }
        let total = |group| parameters.free(group).map(|at| expected.counts[at]).sum();
        let totals: Vec<f64> = parameters.groups.iter().map(total).collect();
        if self.is_reached.is_empty() {
            self.is_reached = totals.iter().map(|&total| total > 0.0).collect();
            for (group, _) in
                parameters.groups.iter().zip(&totals).filter(|&(_, &total)| total == 0.0)
            {
                values[group.clone()].copy_from_slice(&parameters.start[group.clone()]);
            }
        }
        let (mut next, mut score) = (values.clone(), expected.log_likelihood);
        for (group, _) in
            parameters.groups.iter().zip(&*self.is_reached).filter(|&(_, &is_reached)| is_reached)
        {
            let (start, weight) = (&parameters.start, parameters.prior_weight);
            let count = |at: usize| expected.counts[at] + extra + weight * start[at];
            parameters.normalise(group, &mut next, count);
            if weight > 0.0 {
                let parts = parameters.free(group).map(|at| divergence(start[at], values[at]));
                score -= weight * parts.sum::<f64>();
            }
            if extra > 0.0 {
                score += extra * parameters.free(group).map(|at| values[at].ln()).sum::<f64>();
            }
        }
        let (log_likelihood, impossible) = (expected.log_likelihood, expected.impossible);
        let fit = Fit {
            values,
            log_likelihood,
            score,
            rounds: 0,
            impossible,
            is_reached: self.is_reached.clone(),
            ending: Ending::Stopped,
        };
        Ok(Iterate { fit, next, counts: expected.counts, totals })
    }

    /// Extrapolates the square roots of the parameters, in which equal steps matter equally.
    fn squarem_step(&self, before: &[f64], here: &Iterate, longest_step: f64) -> Vec<f64> {
        let motion = |at: usize| {
            let [a, b, c] = [before[at], here.fit.values[at], here.next[at]].map(f64::sqrt);
            (a, b - a, c - 2.0 * b + a)
        };
        let (mut steps, mut bends) = (0.0, 0.0);
        for (group, total) in self.parameters.groups.iter().zip(&here.totals) {
            for (_, step, bend) in self.parameters.free(group).map(motion) {
                (steps, bends) = (steps + total * step * step, bends + total * bend * bend);
            }
        }
        let length = f64::sqrt(steps / bends).min(longest_step).max(1.0);
        let mut values = here.next.clone();
        for (group, _) in self
            .parameters
            .groups
            .iter()
            .zip(&*self.is_reached)
            .filter(|&(_, &is_reached)| is_reached)
        {
            self.parameters.normalise(group, &mut values, |at| {
                let (root, step, bend) = motion(at);
                let far = (root + 2.0 * length * step + length * length * bend).max(0.0).powi(2);
                if here.next[at] == 0.0 { 0.0 } else { far.max(LEAST_SHARE * here.next[at]) }
            });
        }
        values
    }
}
