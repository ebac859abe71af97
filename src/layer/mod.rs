//! A program as a layer of a neural network: some of its distributions come with each case.
//!
//! Each value of such a distribution is observed softly, with its probability as the weight. So the
//! circuit is that of a table of cases, and the gradient lies in its evidence indicators.

mod decoding;
mod passes;

pub use passes::Pass;

use crate::circuit::{Compiled, Purpose, ScaledCircuit};
use crate::control::{Meter, Stop};
use crate::factors::{Wanted, encode};
use crate::ground::Ground;
use crate::model::{Atom, Lit, Problem, Var};
use crate::simplify::prepare;
use crate::tree::Planner;
use passes::Sums;
use std::sync::OnceLock;

/// How many cases a plan is improved for.
const EXPECTED_CASES: usize = 10_000;

/// A distribution that comes with each case.
pub struct Input {
    /// The variables that are drawn from it, each by itself. They have the same number of values.
    pub vars: Vec<Var>,
    /// Whether a case gives only the probability of the first of two values.
    pub is_single: bool,
}

/// What a layer is made from.
pub struct Definition {
    /// Holds in all cases.
    pub evidence: Vec<Lit>,
    /// In the order of a case's numbers.
    pub inputs: Vec<Input>,
    /// What labels observe, as in [`crate::cases`].
    pub observables: Vec<Atom>,
    /// Its outputs.
    pub queries: Vec<Atom>,
}

/// Why a layer has no circuit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Obstacle {
    /// The evidence is impossible whatever the inputs are.
    Impossible,
    /// No factor graph can say its loops.
    Loops,
    /// Its largest potential has so many bits, or more than a plan is made for.
    Width(Option<f64>),
}

/// Some cases.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    /// How many there are.
    pub count: usize,
    /// Per case, the probabilities of all inputs.
    pub numbers: &'a [f64],
    /// Per case, the same number of literals that it observes. A negative one observes nothing.
    pub labels: &'a [i32],
}

impl<'a> Batch<'a> {
    /// The part of `items` that belongs to `case`.
    fn row<T>(&self, items: &'a [T], case: usize) -> &'a [T] {
        let width = items.len() / self.count;
        &items[case * width..][..width]
    }

    fn literals(&self, case: usize) -> impl Iterator<Item = u32> + use<'a> {
        self.row(self.labels, case).iter().filter_map(|&label| u32::try_from(label).ok())
    }
}

/// One value of a variable that is drawn from an input.
#[derive(Clone, Copy)]
struct Pick {
    /// Holds where the variable takes the value.
    atom: Atom,
    /// The place of its probability in a case's numbers.
    column: usize,
    /// Whether its probability is 1 less that number.
    is_complement: bool,
}

impl Pick {
    #[inline]
    fn probability(self, numbers: &[f64]) -> f64 {
        if self.is_complement { 1.0 - numbers[self.column] } else { numbers[self.column] }
    }
}

/// A program that is derived and planned once, for batch after batch.
pub struct Layer {
    /// The variables of the inputs are uniform in it.
    ground: Ground,
    definition: Definition,
    /// The numbers per case.
    pub width: usize,
    /// By input, variable and value. In the circuits they are observed after the observables.
    picks: Vec<Pick>,
    sums: Result<Sums, Obstacle>,
    /// Made when it is first needed.
    maxima: OnceLock<Option<Compiled>>,
}

impl Layer {
    /// The variables of the inputs must have no weight of 0 in `ground`.
    pub fn new(
        mut ground: Ground,
        definition: Definition,
        meter: &mut Meter,
    ) -> Result<Layer, Stop> {
        let (mut width, mut vars, mut columns) = (0, Vec::new(), Vec::new());
        for input in &definition.inputs {
            let size = ground.declarations[input.vars[0].index()].weights.len();
            for &var in &input.vars {
                ground.declarations[var.index()].weights.fill(1.0 / size as f64);
                vars.push(var);
                columns.extend((0..size).map(|value| match input.is_single {
                    true => (width, value > 0),
                    false => (width + value, false),
                }));
            }
            width += if input.is_single { 1 } else { size };
        }
        let (ground, atoms) = ground.with_value_atoms(&vars);
        let pick = |(atom, (column, is_complement))| Pick { atom, column, is_complement };
        let picks = atoms.into_iter().zip(columns).map(pick).collect();
        let (sums, maxima) = (Err(Obstacle::Impossible), OnceLock::new());
        let mut layer = Layer { ground, definition, width, picks, sums, maxima };

        let problem = layer.problem(layer.definition.queries.iter().copied());
        let wanted = Wanted { observed: problem.outputs.len(), ..Wanted::MARGINALS };
        layer.sums = match layer.compile(problem.clone(), wanted, meter)? {
            Some(compiled) => ScaledCircuit::new(&compiled)
                .map(|circuit| Sums::new(&layer, &compiled, circuit))
                .ok_or(Obstacle::Impossible),
            None => Err(obstacle(problem, wanted, meter)?),
        };
        Ok(layer)
    }

    /// Why only [`Self::likeliest_values`] can be had, if that is so.
    pub fn obstacle(&self) -> Option<Obstacle> {
        self.sums.as_ref().err().copied()
    }

    /// Its outputs are the observables, the picks and `more`.
    fn problem(&self, more: impl Iterator<Item = Atom>) -> Problem {
        let Definition { evidence, observables, .. } = &self.definition;
        let picks = self.picks.iter().map(|pick| pick.atom);
        let outputs: Vec<Atom> = observables.iter().copied().chain(picks).chain(more).collect();
        self.ground.problem(evidence, &outputs, &[]).0
    }

    /// The literal that says that the pick in this place holds. Those of the queries follow.
    fn pick_literal(&self, place: usize) -> u32 {
        2 * (self.definition.observables.len() + place) as u32
    }

    fn compile(
        &self,
        problem: Problem,
        wanted: Wanted,
        meter: &mut Meter,
    ) -> Result<Option<Compiled>, Stop> {
        let purpose = Purpose { wanted, cases: EXPECTED_CASES, passes: 1, is_serial: false };
        // Only the memory bounds the circuit, and no plan with more work than bytes fits.
        let most_work = meter.memory() as f64;
        let build =
            |meter: &mut Meter| Compiled::new(&self.ground, problem, purpose, most_work, meter);
        meter.attempt(u64::MAX, build).map(Option::flatten)
    }
}

fn obstacle(mut problem: Problem, wanted: Wanted, meter: &mut Meter) -> Result<Obstacle, Stop> {
    prepare(&mut problem, meter)?;
    if problem.is_impossible() {
        return Ok(Obstacle::Impossible);
    }
    Ok(match encode(&problem, wanted, meter)? {
        Some(encoded) => {
            Obstacle::Width(Planner::greedy(&encoded.graph, meter)?.best.map(|plan| plan.width))
        }
        None => Obstacle::Loops,
    })
}
