//! Expectation maximisation. Every other round tries a leap along the last two steps (SQUAREM,
//! Varadhan and Roland 2008), and keeps it only if it is no worse.

use super::symmetry::perturbed;
use super::{Examples, Numbers};
use crate::control::{Meter, Progress, Stop};
use crate::hash::Random;
use std::sync::Arc;

/// Numbers that move by less than this have arrived.
const STILL: f64 = 1e-13;
/// No leap takes a number below this share of its last value, as 0 is for ever.
const LEAST_SHARE: f64 = 0.02;
/// Rounding explains a loss of up to this share of the score.
const ROUNDING: f64 = 1e-9;
/// A perturbed start must win by this share of the score, which is more than two runs to equally
/// good optima differ by.
const CLEAR_GAIN: f64 = 1e-6;

/// How to learn.
#[derive(Clone, Copy)]
pub struct Course {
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
    /// Without leaps it takes the steps of the textbook, and ends one step after a small gain.
    pub leaps: bool,
    /// Whether a symmetric first start is followed by a perturbed copy of it.
    pub breaks_symmetry: bool,
}

/// Why learning ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// It gained too little.
    Converged,
    /// It had its rounds.
    Iterations,
    /// It has not: this is the best so far.
    Stopped,
    /// A plain step lost more than rounding explains, so the counts cannot be trusted any further.
    Lost,
}

/// Numbers, and how well they fit.
#[derive(Clone)]
pub struct Fit {
    /// Per number.
    pub values: Vec<f64>,
    /// Of the possible cases.
    pub log_likelihood: f64,
    /// The same with the penalty that pseudo-counts stand for. It never falls.
    pub score: f64,
    /// The rounds from its start.
    pub rounds: usize,
    /// The places of the impossible cases.
    pub impossible: Vec<usize>,
    /// Per distribution, whether some case depends on it.
    pub is_reached: Arc<[bool]>,
    /// Why there is no better one.
    pub ending: Ending,
}

/// A fit, and the step that its counts call for.
struct Point {
    fit: Fit,
    next: Vec<f64>,
    counts: Vec<f64>,
    /// Per group.
    totals: Vec<f64>,
}

/// The best fit from all starts. `keep` hears of each better one, in case learning is stopped.
pub fn learn(
    examples: &dyn Examples,
    numbers: &Numbers,
    course: Course,
    meter: &mut Meter,
    mut keep: impl FnMut(&Fit),
) -> Result<Fit, Stop> {
    let (mut random, mut best) = (Random::new(course.seed), None::<Fit>);
    let mut run_from = |values: Vec<f64>, margin: f64| {
        let is_best = |fit: &Fit| {
            best.as_ref()
                .is_none_or(|best| fit.score > best.score + margin * (1.0 + best.score.abs()))
        };
        let mut climb = Climb { examples, numbers, course, is_reached: Arc::default() };
        let mut first = climb.visit(values, meter)?;
        let first_counts = std::mem::take(&mut first.counts);
        let fit = climb.run(first, meter, &mut |fit| {
            if is_best(fit) {
                keep(fit)
            }
        })?;
        if is_best(&fit) {
            best = Some(fit);
        }
        Ok::<_, Stop>(first_counts)
    };
    if course.rounds == 0 {
        run_from(numbers.start.clone(), 0.0)?;
    } else {
        let start = numbers.drawn(false, &mut random);
        let counts = run_from(start.clone(), 0.0)?;
        if course.breaks_symmetry
            && let Some(values) =
                perturbed(numbers, &start, &counts, &mut Random::new(!course.seed))
        {
            run_from(values, CLEAR_GAIN)?;
        }
        for _ in 0..course.restarts {
            run_from(numbers.drawn(true, &mut random), 0.0)?;
        }
    }
    Ok(best.expect("there is a first start"))
}

struct Climb<'a> {
    examples: &'a dyn Examples,
    numbers: &'a Numbers,
    course: Course,
    /// Per group, from the first tally on.
    is_reached: Arc<[bool]>,
}

impl Climb<'_> {
    fn run(
        &mut self,
        mut here: Point,
        meter: &mut Meter,
        keep: &mut dyn FnMut(&Fit),
    ) -> Result<Fit, Stop> {
        let (mut before, mut stride, mut gains) = (None::<Vec<f64>>, 4.0, [f64::INFINITY; 2]);
        loop {
            keep(&here.fit);
            meter.report.advanced(Progress::Rounds(here.fit.rounds, here.fit.log_likelihood));
            let [least, share] = self.course.tolerance;
            let is_still =
                here.next.iter().zip(&here.fit.values).all(|(a, b)| (a - b).abs() < STILL);
            // It ends on a plain step, which leaves exact what the cases decide outright.
            let gain = if self.course.leaps { gains[0].max(gains[1]) } else { gains[0] };
            let is_slow = gain < least.max(share * here.fit.score.abs());
            if is_still || is_slow && before.is_some() {
                return Ok(Fit { ending: Ending::Converged, ..here.fit });
            }
            if here.fit.rounds == self.course.rounds {
                return Ok(Fit { ending: Ending::Iterations, ..here.fit });
            }
            let leap = before
                .take()
                .filter(|_| self.course.leaps)
                .map(|before| self.leap(&before, &here, stride));
            let (is_leap, rounds) = (leap.is_some(), here.fit.rounds + 1);
            let there = self.visit(leap.unwrap_or_else(|| here.next.clone()), meter)?;
            let gain = there.fit.score - here.fit.score;
            let is_sound = there.fit.impossible.len() == here.fit.impossible.len();
            let is_better = gain >= 0.0 && is_sound;
            gains = [gains[1], if is_better { gain } else { 0.0 }];
            if is_leap {
                stride = if is_better { stride * 2.0 } else { (stride / 4.0).max(2.0) };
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

    fn visit(&mut self, mut values: Vec<f64>, meter: &mut Meter) -> Result<Point, Stop> {
        let (numbers, extra) = (self.numbers, self.course.pseudo_count);
        let mut tally = self.examples.tally(&values, meter)?;
        // Complete cases give whole counts, and should give 0.25 and not 0.25000000000000006.
        for count in
            tally.counts.iter_mut().filter(|own| (**own - own.round()).abs() < 1e-13 * **own)
        {
            *count = count.round();
        }
        let total = |group| numbers.free(group).map(|at| tally.counts[at]).sum();
        let totals: Vec<f64> = numbers.groups.iter().map(total).collect();
        if self.is_reached.is_empty() {
            self.is_reached = totals.iter().map(|&own| own > 0.0).collect();
            for (group, _) in numbers.groups.iter().zip(&totals).filter(|own| *own.1 == 0.0) {
                values[group.clone()].copy_from_slice(&numbers.start[group.clone()]);
            }
        }
        let (mut next, mut score) = (values.clone(), tally.log_likelihood);
        for (group, _) in numbers.groups.iter().zip(&*self.is_reached).filter(|own| *own.1) {
            numbers.share_out(group, &mut next, |at| tally.counts[at] + extra);
            if extra > 0.0 {
                score += extra * numbers.free(group).map(|at| values[at].ln()).sum::<f64>();
            }
        }
        let (log_likelihood, impossible) = (tally.log_likelihood, tally.impossible);
        let fit = Fit {
            values,
            log_likelihood,
            score,
            rounds: 0,
            impossible,
            is_reached: self.is_reached.clone(),
            ending: Ending::Stopped,
        };
        Ok(Point { fit, next, counts: tally.counts, totals })
    }

    /// Extrapolates the square roots of the numbers, in which equal steps matter equally.
    fn leap(&self, before: &[f64], here: &Point, stride: f64) -> Vec<f64> {
        let motion = |at: usize| {
            let [a, b, c] = [before[at], here.fit.values[at], here.next[at]].map(f64::sqrt);
            (a, b - a, c - 2.0 * b + a)
        };
        let (mut steps, mut bends) = (0.0, 0.0);
        for (group, total) in self.numbers.groups.iter().zip(&here.totals) {
            for (_, step, bend) in self.numbers.free(group).map(motion) {
                (steps, bends) = (steps + total * step * step, bends + total * bend * bend);
            }
        }
        let length = f64::sqrt(steps / bends).min(stride).max(1.0);
        let mut values = here.next.clone();
        for (group, _) in self.numbers.groups.iter().zip(&*self.is_reached).filter(|own| *own.1) {
            self.numbers.share_out(group, &mut values, |at| {
                let (root, step, bend) = motion(at);
                let far = (root + 2.0 * length * step + length * length * bend).max(0.0).powi(2);
                if here.next[at] == 0.0 { 0.0 } else { far.max(LEAST_SHARE * here.next[at]) }
            });
        }
        values
    }
}
