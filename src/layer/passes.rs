//! A batch through the circuit of sums: in blocks of scaled floats, and again in wide numbers where
//! even those lose something.

use super::{Batch, Layer, Pick};
use crate::circuit::{Compiled, Dual, FLOAT_LANES, Number, Scalar, ScaledCircuit, ScaledValues};
use crate::control::{Meter, Stop, in_order};
use crate::derivatives::difference;
use crate::model::{Adjacency, Wide};

/// A thread is worth starting for so many products, each on a whole block.
const PRODUCTS_PER_THREAD: usize = 30_000;

/// What is computed for each case.
#[derive(Clone, Copy)]
pub enum Pass<'a> {
    /// The posterior of each query. They are NaN in an impossible case.
    Probabilities,
    /// The logarithm of the probability of the evidence and the labels.
    LogLikelihood,
    /// That, and then its derivative in each of the case's numbers.
    Gradient,
    /// The derivatives of the sum of the posteriors under these weights, one per case and query.
    Pullback(&'a [f64]),
}

/// The circuit, and the way to its indicators.
pub(super) struct Sums {
    circuit: ScaledCircuit,
    /// Per literal of an observable, the indicators that observing it sets to 0.
    refuted: Adjacency<u32>,
    /// Each indicator that a pick weighs.
    picked: Vec<(u32, Pick)>,
    /// Per query, the indicators under which it holds.
    queries: Adjacency<u32>,
    /// Cancels the uniform weights that the circuit has for the inputs.
    factor: Wide,
}

impl Sums {
    pub fn new(layer: &Layer, compiled: &Compiled, circuit: ScaledCircuit) -> Sums {
        let of_pick = |place: usize| compiled.indicators_of(layer.pick_literal(place));
        let (picks, definition) = (&layer.picks, &layer.definition);
        let vars = definition.inputs.iter().flat_map(|input| &input.vars);
        let sizes = vars.map(|var| layer.ground.declarations[var.index()].weights.len());
        Sums {
            circuit,
            refuted: (0..layer.pick_literal(0))
                .map(|literal| compiled.indicators_of(literal ^ 1))
                .collect(),
            picked: (picks.iter().enumerate())
                .flat_map(|(place, &pick)| of_pick(place).map(move |indicator| (indicator, pick)))
                .collect(),
            queries: (0..definition.queries.len())
                .map(|query| of_pick(picks.len() + query))
                .collect(),
            factor: sizes.map(|size| Wide::new(size as f64)).product(),
        }
    }
}

impl Layer {
    /// The numbers that `pass` gives, case after case. `None` if there is no circuit.
    pub fn run(&self, pass: Pass, batch: Batch, meter: &Meter) -> Result<Option<Vec<f64>>, Stop> {
        let Ok(sums) = &self.sums else { return Ok(None) };
        let width = match pass {
            Pass::Probabilities => self.definition.queries.len(),
            Pass::LogLikelihood => 1,
            Pass::Gradient => 1 + self.width,
            Pass::Pullback(_) => self.width,
        };
        let mut answers = vec![0.0; batch.count * width];
        if !answers.is_empty() {
            let run = Run { sums, pass, batch, width };
            match pass {
                Pass::Pullback(_) => run.all::<Dual<f64>, Dual<Wide>>(&mut answers, meter)?,
                _ => run.all::<f64, Wide>(&mut answers, meter)?,
            }
        }
        Ok(Some(answers))
    }
}

struct Run<'a> {
    sums: &'a Sums,
    pass: Pass<'a>,
    batch: Batch<'a>,
    /// Of an answer.
    width: usize,
}

/// What one thread keeps from block to block.
struct Worker<'a, Float, Exact> {
    first_case: usize,
    answers: &'a mut [f64],
    floats: Option<ScaledValues<Float, FLOAT_LANES>>,
    wides: Option<ScaledValues<Exact, 1>>,
}

impl Run<'_> {
    fn all<Float: Number, Exact: Number>(
        &self,
        answers: &mut [f64],
        meter: &Meter,
    ) -> Result<(), Stop> {
        let (circuit, blocks) = (&self.sums.circuit, self.batch.count.div_ceil(FLOAT_LANES));
        let fitting = meter.memory() / (2 * circuit.size() * size_of::<[Float; FLOAT_LANES]>());
        let worthwhile = blocks * circuit.products() / PRODUCTS_PER_THREAD;
        let mut chunks = answers.chunks_mut(FLOAT_LANES * self.width).enumerate();
        in_order(
            meter.threads().min(blocks).min(fitting).min(worthwhile).max(1),
            || Worker::<Float, Exact> {
                first_case: 0,
                answers: &mut [],
                floats: None,
                wides: None,
            },
            |worker| {
                let Some((block, answers)) = chunks.next() else { return Ok(false) };
                (worker.first_case, worker.answers) = (block * FLOAT_LANES, answers);
                Ok(true)
            },
            |Worker { first_case, answers, floats, wides }| {
                meter.as_subquery(1, None, |meter| meter.check())?;
                let block = floats.get_or_insert_with(|| ScaledValues::new(circuit));
                let are_exact = self.block(block, *first_case, answers);
                for (lane, answer) in answers.chunks_mut(self.width).enumerate() {
                    if !are_exact[lane] {
                        let block = wides.get_or_insert_with(|| ScaledValues::new(circuit));
                        answer.fill(0.0);
                        self.block(block, *first_case + lane, answer);
                    }
                }
                Ok(())
            },
            |_| Ok(()),
        )
    }

    /// Fills the `answers` of the cases from `first` on, and says which of them are exact.
    fn block<T: Number, const N: usize>(
        &self,
        block: &mut ScaledValues<T, N>,
        first: usize,
        answers: &mut [f64],
    ) -> [bool; N] {
        // Lanes that have no case repeat the last one.
        let cases: [usize; N] =
            std::array::from_fn(|lane| (first + lane).min(self.batch.count - 1));
        if let Pass::Pullback(weights) = self.pass {
            return self.pull_back(block, cases, weights, answers);
        }
        let totals = self.forward(block, cases, |_, _| 0.0);
        if !matches!(self.pass, Pass::LogLikelihood) {
            block.backward(&self.sums.circuit);
        }
        if let Pass::Gradient = self.pass {
            self.observe(&mut block.derivatives, cases, |_, _| 0.0);
            let derivative = |_: usize, number: T| number.parts().0.float();
            self.add_to_columns(&block.derivatives, 1, derivative, answers);
        }
        let mut are_exact = [false; N];
        for (lane, answer) in answers.chunks_mut(self.width).enumerate() {
            let Some(total) = totals[lane] else { continue };
            if let Pass::Probabilities = self.pass {
                let mass = |&indicator: &u32| {
                    let at = indicator as usize;
                    (block.values[at][lane] * block.derivatives[at][lane]).parts().0.float()
                };
                for (query, posterior) in answer.iter_mut().enumerate() {
                    *posterior =
                        self.sums.queries[query].iter().map(mass).fold(0.0, |sum, p| sum + p);
                }
                are_exact[lane] = are_finite(answer);
                answer
                    .iter_mut()
                    .for_each(|p| *p = if total.is_zero() { f64::NAN } else { p.min(1.0) });
            } else {
                are_exact[lane] = are_finite(answer);
                answer[0] = (total * self.sums.factor).ln();
            }
        }
        are_exact
    }

    /// The derivative of a posterior in an input is the tangent of the log-likelihood's, when the
    /// query's indicators grow. Tangents are never negative, so each sign of `weights` has a pass.
    fn pull_back<T: Number, const N: usize>(
        &self,
        block: &mut ScaledValues<T, N>,
        cases: [usize; N],
        weights: &[f64],
        answers: &mut [f64],
    ) -> [bool; N] {
        let (circuit, mut are_exact) = (&self.sums.circuit, [true; N]);
        let rows = cases.map(|case| self.batch.row(weights, case));
        let are_numbers = rows.map(are_finite);
        for sign in [1.0, -1.0] {
            let largest =
                rows.map(|row| row.iter().fold(0.0, |most: f64, &weight| most.max(sign * weight)));
            if largest == [0.0; N] && are_numbers == [true; N] {
                continue;
            }
            let tangent = |lane: usize, query: usize| match sign * rows[lane][query] {
                weight if weight > 0.0 && are_numbers[lane] => weight / largest[lane],
                _ => 0.0,
            };
            let totals = self.forward(block, cases, tangent);
            block.backward(circuit);
            self.observe(&mut block.derivatives, cases, tangent);
            let roots: [T; N] = std::array::from_fn(|lane| block.root(circuit, lane));
            let derivative = |lane: usize, number: T| {
                let ((value, tangent), (root, growth)) = (number.parts(), roots[lane].parts());
                if totals[lane].is_none_or(Wide::is_zero) {
                    return 0.0;
                }
                let expected = value * (growth / root);
                let is_lost = T::Real::CAN_UNDERFLOW && !(tangent + expected).float().is_finite();
                if is_lost || !are_numbers[lane] {
                    return f64::NAN;
                }
                sign * largest[lane] * difference(tangent.wide(), expected.wide())
            };
            self.add_to_columns(&block.derivatives, 0, derivative, answers);
            for (lane, answer) in answers.chunks(self.width).enumerate() {
                are_exact[lane] &= totals[lane].is_some() && are_finite(answer);
            }
        }
        are_exact
    }

    fn forward<T: Number, const N: usize>(
        &self,
        block: &mut ScaledValues<T, N>,
        cases: [usize; N],
        tangent: impl Fn(usize, usize) -> f64,
    ) -> [Option<Wide>; N] {
        let Sums { circuit, picked, .. } = self.sums;
        let rows = cases.map(|case| self.batch.row(self.batch.numbers, case));
        block.values[..circuit.indicators].fill([T::constant(1.0); N]);
        for &(indicator, pick) in picked {
            for (value, row) in block.values[indicator as usize].iter_mut().zip(rows) {
                *value = *value * T::constant(pick.probability(row));
            }
        }
        self.observe(&mut block.values, cases, tangent);
        block.forward(circuit)
    }

    /// Multiplies the `numbers` of the indicators by all that weighs them but the inputs: the labels,
    /// and the `tangent` of each lane and query. So a derivative in an indicator becomes one in its input.
    fn observe<T: Number, const N: usize>(
        &self,
        numbers: &mut [[T; N]],
        cases: [usize; N],
        tangent: impl Fn(usize, usize) -> f64,
    ) {
        let Sums { refuted, queries, .. } = self.sums;
        for (lane, case) in cases.into_iter().enumerate() {
            for &indicator in
                self.batch.literals(case).flat_map(|literal| &refuted[literal as usize])
            {
                numbers[indicator as usize][lane] = T::constant(0.0);
            }
            for query in (0..queries.nodes()).filter(|&query| tangent(lane, query) > 0.0) {
                let growing = T::new(T::Real::of(1.0), T::Real::of(tangent(lane, query)));
                for &indicator in &queries[query] {
                    let number = &mut numbers[indicator as usize][lane];
                    *number = *number * growing;
                }
            }
        }
    }

    /// Adds the `derivative` of each lane and pick to its column of `answers`, counted from `offset`.
    fn add_to_columns<T: Number, const N: usize>(
        &self,
        derivatives: &[[T; N]],
        offset: usize,
        derivative: impl Fn(usize, T) -> f64,
        answers: &mut [f64],
    ) {
        for &(indicator, pick) in &self.sums.picked {
            let sign = if pick.is_complement { -1.0 } else { 1.0 };
            let lanes = derivatives[indicator as usize].iter().enumerate();
            for ((lane, &number), answer) in lanes.zip(answers.chunks_mut(self.width)) {
                answer[offset + pick.column] += sign * derivative(lane, number);
            }
        }
    }
}

fn are_finite(numbers: &[f64]) -> bool {
    numbers.iter().fold(true, |all, number| all & number.is_finite())
}
