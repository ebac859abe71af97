//! Answering cases: in blocks of floats where that is safe, then in wide numbers, then by the solvers.
//!
//! A case with two best states goes to the solvers too, so that it gets the one that it gets alone.

use super::planning::unless_limited;
use super::{Cases, Chunk, Prepared};
use crate::circuit::{FLOAT_LANES, Gated, Scalar, Values};
use crate::control::{Meter, Progress, Stop, in_order};
use crate::factors::Output;
use crate::model::{Assignment, Var, Wide};
use crate::solve::{marginals, marginals_with_intervals};
use crate::tasks::{MapQuery, Method};

/// The products in the cases that a thread takes at a time, and the most such cases.
const CHUNK_PRODUCTS: usize = 50_000_000;
const CHUNK_CASES: usize = 128;

/// The total of all states can be far harder than the best, and gets this long.
const TOTAL_PATIENCE: std::time::Duration = std::time::Duration::from_secs(5);

/// How a case ended. The later, the higher its exit code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    /// With an exact answer.
    #[default]
    Optimal,
    /// At a limit, with a state or with intervals.
    Bounded,
    /// Its evidence is impossible.
    Impossible,
    /// At a limit, with nothing.
    Stopped,
}

impl Status {
    /// The name that users know it by.
    pub fn name(self) -> &'static str {
        ["optimal", "bounded", "impossible", "stopped"][self as usize]
    }
}

/// The answer to a case. Weights are as the solvers have them.
#[derive(Clone, Default)]
pub struct Outcome {
    /// Unless it is optimal or bounded, nothing else holds.
    pub status: Status,
    /// The weight of the evidence, or of all states, if that is known.
    pub total: Option<Wide>,
    /// Per query, its marginal; or if the case is bounded, two bounds on each.
    pub posteriors: Vec<f64>,
    /// The weight of the state, and a bound on that of any.
    pub state: Option<[Wide; 2]>,
    /// Per query, its truth in the state.
    pub truths: Vec<bool>,
    /// The variables that count, sorted.
    pub vars: Vec<Var>,
    /// Their values in the state.
    pub values: Vec<u32>,
}

/// The numbers of both circuits.
struct Blocks<T, const N: usize> {
    sums: Option<Values<T, N>>,
    maxima: Option<Values<T, N>>,
}

/// What one thread needs, and keeps from chunk to chunk.
#[derive(Default)]
pub struct Bench {
    /// The cases at hand.
    pub chunk: Chunk,
    /// Their answers come first in this.
    pub outcomes: Vec<Outcome>,
    /// For whoever writes the answers down.
    pub text: Vec<u8>,
    floats: Option<Blocks<f64, FLOAT_LANES>>,
    wides: Option<Blocks<Wide, 1>>,
    scratch: [Vec<u32>; 2],
}

/// What the circuits still owe a case.
#[derive(Clone, Copy, Default)]
struct Owed {
    sum: bool,
    maximum: bool,
}

impl Prepared {
    /// Answers all `cases`. On each bench, threads `digest` the answers side by side, and
    /// `deliver` them in order.
    pub fn answer_all(
        &self,
        cases: &Cases,
        meter: &Meter,
        digest: impl Fn(&mut Bench) + Sync,
        mut deliver: impl FnMut(&mut Bench) -> Result<(), Stop> + Send,
    ) -> Result<(), Stop> {
        let blocks = (CHUNK_PRODUCTS / (1 + self.products()) / FLOAT_LANES)
            .clamp(1, CHUNK_CASES / FLOAT_LANES);
        let size = if self.is_quick() { blocks * FLOAT_LANES } else { 1 };
        let (mut read, mut done) = (cases.reader(size)?, 0);
        let threads = meter.threads().min(cases.count.div_ceil(size)).max(1);
        let compute =
            |bench: &mut Bench| self.answer(bench, threads, meter).map(|()| digest(bench));
        in_order(
            threads,
            Bench::default,
            |bench| read(&mut bench.chunk),
            compute,
            |bench| {
                done += bench.chunk.rows.len();
                meter.report.advanced(Progress::Cases(done, cases.count));
                deliver(bench)
            },
        )
    }

    /// The total of a case and the marginals of the queries in these places, in wide numbers.
    /// `None` if there is no circuit.
    pub fn quick_marginals(&self, case: &[u32], places: &[usize]) -> Option<(Wide, Vec<Wide>)> {
        let gated = self.sums.as_ref()?;
        let mut block = Values::<Wide, 1>::new(&gated.circuit);
        let [root] = gated.up([case].into_iter(), &mut block);
        block.down(&gated.circuit, [Wide::ONE]);
        let total = root * gated.weight;
        let posteriors = places
            .iter()
            .filter(|_| !total.is_zero())
            .map(|&at| gated.share(gated.asked[at], &block, 0, root));
        Some((total, posteriors.collect()))
    }

    /// The same from the solvers.
    pub fn solved_marginals(
        &self,
        case: &[u32],
        places: &[usize],
        meter: &mut Meter,
    ) -> Result<(Wide, Vec<Wide>), Stop> {
        let asked: Vec<_> = places.iter().map(|&at| self.question.asked[at]).collect();
        marginals(self.ground.problem(&self.evidence(case), &asked, &[]).0, meter)
            .map(|own| (own.total, own.posteriors))
    }

    fn blocks<T: Scalar, const N: usize>(&self) -> Blocks<T, N> {
        let values = |gated: &Option<Gated>| gated.as_ref().map(|own| Values::new(&own.circuit));
        Blocks { sums: values(&self.sums), maxima: values(&self.maxima) }
    }

    fn answer(&self, bench: &mut Bench, sharers: usize, meter: &Meter) -> Result<(), Stop> {
        let Bench { chunk, outcomes, floats, wides, scratch, .. } = bench;
        let (count, question) = (chunk.rows.len(), &self.question);
        outcomes.resize_with(outcomes.len().max(count), Outcome::default);
        meter.apart(1, None, |meter| meter.check())?;
        for first in (0..count).step_by(FLOAT_LANES) {
            let lanes = first..count.min(first + FLOAT_LANES);
            let mut owed = [Owed {
                sum: question.wants_total || !question.is_maximised,
                maximum: question.is_maximised,
            }; FLOAT_LANES];
            for at in lanes.clone() {
                (outcomes[at].status, outcomes[at].total, outcomes[at].state) =
                    (Status::Optimal, None, None);
                self.counted(&chunk.literals[at], &mut outcomes[at].vars);
            }
            let (cases, blocks) = (
                lanes.clone().map(|at| &chunk.literals[at]),
                floats.get_or_insert_with(|| self.blocks()),
            );
            let mut is_doubted = [false; FLOAT_LANES];
            let trusts = |gated: &Gated, lane: usize, root| {
                is_doubted[lane] |= !gated.trusts(root);
                gated.trusts(root)
            };
            self.run(cases, blocks, trusts, &mut outcomes[lanes.clone()], &mut owed, scratch);
            for (lane, at) in lanes.enumerate() {
                let (case, owed) = (&chunk.literals[at], &mut owed[lane..=lane]);
                if is_doubted[lane] {
                    let blocks = wides.get_or_insert_with(|| self.blocks());
                    self.run(
                        [case].into_iter(),
                        blocks,
                        |_, _, _| true,
                        &mut outcomes[at..=at],
                        owed,
                        scratch,
                    );
                }
                if outcomes[at].status == Status::Optimal && (owed[0].sum || owed[0].maximum) {
                    meter.apart(sharers, question.time_limit, |meter| {
                        self.solve(case, owed[0], &mut outcomes[at], meter)
                    })?;
                }
            }
        }
        Ok(())
    }

    /// Pays what the circuits can.
    fn run<'a, T: Scalar, const N: usize>(
        &self,
        cases: impl Iterator<Item = &'a [u32]> + Clone,
        blocks: &mut Blocks<T, N>,
        mut trusts: impl FnMut(&Gated, usize, T) -> bool,
        outcomes: &mut [Outcome],
        owed: &mut [Owed],
        [stack, values]: &mut [Vec<u32>; 2],
    ) {
        let declarations = &self.ground.declarations;
        if let (Some(gated), Some(block)) = (&self.sums, &mut blocks.sums) {
            let roots = gated.up(cases.clone(), block);
            if !gated.asked.is_empty() {
                block.down(&gated.circuit, [T::of(1.0); N]);
            }
            for (lane, outcome) in
                outcomes.iter_mut().enumerate().filter(|own| trusts(gated, own.0, roots[own.0]))
            {
                let total = roots[lane].wide()
                    * gated.weight
                    * outcome.vars.iter().map(|var| declarations[var.index()].sum()).product();
                (outcome.total, owed[lane].sum) = (Some(total), false);
                outcome.posteriors.clear();
                if total.is_zero() {
                    outcome.status = Status::Impossible;
                } else {
                    outcome.posteriors.extend(
                        gated
                            .asked
                            .iter()
                            .map(|&own| gated.share(own, block, lane, roots[lane]).float()),
                    );
                }
            }
        }
        if let (Some(gated), Some(block)) = (&self.maxima, &mut blocks.maxima) {
            let roots = gated.up(cases, block);
            for (lane, outcome) in
                outcomes.iter_mut().enumerate().filter(|own| trusts(gated, own.0, roots[own.0]))
            {
                let weight = roots[lane].wide()
                    * gated.weight
                    * outcome.vars.iter().map(|var| declarations[var.index()].largest()).product();
                if weight.is_zero() {
                    outcome.status = Status::Impossible;
                } else if gated.best_values(block, lane, stack, values) {
                    (outcome.state, owed[lane].maximum) = (Some([weight; 2]), false);
                    self.read_state(gated, values, outcome);
                }
            }
        }
    }

    fn read_state(&self, gated: &Gated, values: &[u32], outcome: &mut Outcome) {
        self.clear_state(outcome);
        for (truth, output) in outcome.truths.iter_mut().zip(&gated.asked) {
            *truth = matches!(output, Output::Test(test) if test.holds(values));
        }
        for (variable, source) in
            gated.problem.variables.iter().zip(&gated.sources).filter(|own| own.0.is_query())
        {
            let chosen =
                variable.alternatives.iter().find(|own| source.admits(own.weights[0].0, values));
            if let Some(&Assignment::One(var, value)) = chosen.map(|own| &own.assignment) {
                self.pick(var, value, outcome);
            }
        }
    }

    fn clear_state(&self, outcome: &mut Outcome) {
        outcome.truths.clear();
        outcome.truths.resize(self.question.asked.len(), false);
        outcome.values.clear();
        outcome.values.extend(
            outcome.vars.iter().map(|var| self.ground.declarations[var.index()].likeliest()),
        );
    }

    fn pick(&self, var: Var, value: u32, outcome: &mut Outcome) {
        if let Some(place) = var.index().checked_sub(self.ground.declarations.len()) {
            outcome.truths[place] = true;
        } else if let Ok(place) = outcome.vars.binary_search(&var) {
            outcome.values[place] = value;
        }
    }

    /// Pays the rest by the solvers.
    fn solve(
        &self,
        case: &[u32],
        owed: Owed,
        outcome: &mut Outcome,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let (ground, evidence, atoms) =
            (&*self.ground, self.evidence(case), &self.question.asked[..]);
        if !self.question.is_maximised {
            return self.solve_marginals(case, outcome, meter);
        }
        let query = MapQuery { ground, evidence, vars: outcome.vars.clone(), atoms };
        if owed.maximum {
            let method =
                if self.question.time_limit.is_some() { Method::Anytime } else { Method::Auto };
            let Some((answers, bound)) = unless_limited(query.states(1, method, meter))? else {
                outcome.status = Status::Stopped;
                return Ok(());
            };
            let Some(best) = answers.first() else {
                outcome.status = Status::Impossible;
                return Ok(());
            };
            outcome.status = if bound.is_some() { Status::Bounded } else { Status::Optimal };
            outcome.state = Some([best.probability, bound.unwrap_or(best.probability)]);
            self.clear_state(outcome);
            best.assignment
                .to_vec()
                .into_iter()
                .for_each(|(var, value)| self.pick(var, value, outcome));
        }
        if owed.sum {
            outcome.total =
                unless_limited(meter.apart(1, Some(TOTAL_PATIENCE), |meter| query.total(meter)))?;
        }
        Ok(())
    }

    fn solve_marginals(
        &self,
        case: &[u32],
        outcome: &mut Outcome,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let (problem, _) = self.ground.problem(&self.evidence(case), &self.question.asked, &[]);
        let may_bound = self.question.time_limit.is_some();
        let found = if may_bound {
            marginals_with_intervals(&problem, 0, meter)
        } else {
            marginals(problem, meter)
        };
        outcome.posteriors.clear();
        match unless_limited(found)? {
            Some(found) if found.total.is_zero() => outcome.status = Status::Impossible,
            Some(found) => {
                outcome.total = Some(found.total);
                outcome.posteriors.extend(found.posteriors.iter().map(|own| own.to_f64()));
            }
            None if may_bound => {
                let mut intervals = meter.report.snapshot().intervals;
                intervals.resize(self.question.asked.len(), (Wide::ZERO, Wide::ONE));
                outcome.status = Status::Bounded;
                outcome
                    .posteriors
                    .extend(intervals.iter().flat_map(|own| [own.0.to_f64(), own.1.to_f64()]));
            }
            None => outcome.status = Status::Stopped,
        }
        Ok(())
    }
}
