//! Running a circuit for cases: in blocks of floats, and again in wide numbers where those underflow.

use super::compiled::{Compiled, LARGEST_FLOAT};
use super::passes::{FLOAT_LANES, Scalar, Values};
use crate::cases::{Case, Finding};
use crate::model::Wide;

/// In floats, less than about this much of a total is lost to underflow.
const LOST: f64 = f64::MIN_POSITIVE * LARGEST_FLOAT;
/// A sum that is at least this large has therefore kept all its digits.
const LEAST_SAFE: f64 = LOST * 1e30;
/// The products in the cases that a thread takes at a time, and the most such cases.
const CHUNK_PRODUCTS: usize = 50_000_000;
const CHUNK_CASES: usize = 128;

/// How many cases a thread should take at a time, if each has so many `products`.
pub fn cases_per_chunk(products: usize) -> usize {
    (CHUNK_PRODUCTS / products.max(1) / FLOAT_LANES * FLOAT_LANES).clamp(FLOAT_LANES, CHUNK_CASES)
}

/// The numbers that one thread needs to run a circuit. It keeps them from case to case.
pub struct Evaluator<'a> {
    compiled: &'a Compiled,
    /// The values of the parameters, if they are not those that the circuit was made with.
    parameters: Option<&'a [f64]>,
    /// A case's root times this is its total.
    pub weight: Wide,
    floats: Option<Values<f64, FLOAT_LANES>>,
    wides: Option<Values<Wide, 1>>,
}

/// One case in a block that has had its forward pass.
#[derive(Clone, Copy)]
pub struct Lane<T> {
    /// Its place in the block.
    pub lane: usize,
    /// Its place among all cases.
    pub case: usize,
    /// The value of the root.
    pub root: T,
}

/// What is read off a block, in either kind of number.
pub trait Reading {
    /// Reads `lanes`. Those that floats do not serve well enough go to `redo` instead.
    fn read<T: Scalar, const N: usize>(
        &mut self,
        block: &mut Values<T, N>,
        lanes: &[Lane<T>],
        redo: &mut Vec<usize>,
    );
}

impl<'a> Evaluator<'a> {
    /// It takes no memory until it runs.
    pub fn new(compiled: &'a Compiled) -> Self {
        Evaluator { compiled, parameters: None, weight: compiled.weight, floats: None, wides: None }
    }

    /// It runs the circuit with other `values` of the model's parameters.
    pub fn with_parameters(compiled: &'a Compiled, values: &'a [f64]) -> Self {
        let weight = compiled.weight * compiled.parameters.root_ratio(values);
        Evaluator { parameters: Some(values), weight, ..Evaluator::new(compiled) }
    }

    /// In a circuit of sums, calls `visit` with the place of each case, its total and the
    /// posteriors of the queries, or of `only` some. An impossible case has no posteriors.
    pub fn marginals(
        &mut self,
        cases: &[&Case],
        only: Option<&[usize]>,
        visit: impl FnMut(usize, Wide, &[Wide]),
    ) {
        self.run(
            cases,
            &mut Marginals {
                compiled: self.compiled,
                weight: self.weight,
                only,
                found: Vec::new(),
                visit,
            },
        );
    }

    /// In a circuit with maxima, calls `visit` with the place of each case, its best weight and,
    /// unless that is zero or tied, the value of each maximised axis.
    pub fn best_states(&mut self, cases: &[&Case], visit: impl FnMut(usize, Wide, Option<&[u32]>)) {
        let (stack, values) = (Vec::new(), Vec::new());
        self.run(
            cases,
            &mut BestStates { compiled: self.compiled, weight: self.weight, stack, values, visit },
        );
    }

    /// A block of wide numbers with the `findings` of one case per lane, before any pass.
    pub fn wide_block<const N: usize>(&self, findings: [&[Finding]; N]) -> Values<Wide, N> {
        let mut block = new_block(self.compiled, self.parameters);
        self.compiled.observe(findings.into_iter(), &mut block);
        block
    }

    /// Has `reading` read each of `cases` once, in floats or else in wide numbers.
    pub fn run(&mut self, cases: &[&Case], reading: &mut impl Reading) {
        let (compiled, circuit) = (self.compiled, &self.compiled.circuit);
        let (mut redo, mut lanes) = (Vec::new(), Vec::new());
        for (first, cases) in (0..).step_by(FLOAT_LANES).zip(cases.chunks(FLOAT_LANES)) {
            if !compiled.suits_floats || cases.len() == 1 && self.floats.is_none() {
                redo.extend(first..first + cases.len());
                continue;
            }
            let block = self.floats.get_or_insert_with(|| new_block(compiled, self.parameters));
            compiled.observe(cases.iter().map(|case| &case.findings[..]), block);
            lanes.clear();
            for (lane, root) in block.forward(circuit).into_iter().enumerate().take(cases.len()) {
                match root >= LEAST_SAFE {
                    true => lanes.push(Lane { lane, case: first + lane, root }),
                    false => redo.push(first + lane),
                }
            }
            reading.read(block, &lanes, &mut redo);
        }
        for case in redo {
            let block = self.wides.get_or_insert_with(|| new_block(compiled, self.parameters));
            compiled.observe([&cases[case].findings[..]].into_iter(), block);
            let [root] = block.forward(circuit);
            reading.read(block, &[Lane { lane: 0, case, root }], &mut Vec::new());
        }
    }
}

fn new_block<T: Scalar, const N: usize>(
    compiled: &Compiled,
    values: Option<&[f64]>,
) -> Values<T, N> {
    let (mut block, parameters) = (Values::new(&compiled.circuit), &compiled.parameters);
    if let Some(values) = values {
        for (sum, &leaf) in parameters.leaves.iter().enumerate() {
            block.values[leaf] = [T::of(parameters.of_leaves.value(sum, values)); N];
        }
    }
    block
}

struct Marginals<'a, F> {
    compiled: &'a Compiled,
    weight: Wide,
    only: Option<&'a [usize]>,
    found: Vec<Wide>,
    visit: F,
}

impl<F: FnMut(usize, Wide, &[Wide])> Reading for Marginals<'_, F> {
    fn read<T: Scalar, const N: usize>(
        &mut self,
        block: &mut Values<T, N>,
        lanes: &[Lane<T>],
        redo: &mut Vec<usize>,
    ) {
        let (compiled, queries) = (self.compiled, &self.compiled.queries);
        if !queries.is_empty() {
            block.backward(&compiled.circuit, [T::of(1.0); N]);
        }
        let mut are_exact = None;
        for &Lane { lane, case, root } in lanes {
            let count =
                if root > T::ZERO { self.only.map_or(queries.len(), <[_]>::len) } else { 0 };
            let (least_safe, mut is_doubtful) = (LEAST_SAFE / root.float(), false);
            self.found.clear();
            for at in 0..count {
                let query = queries[self.only.map_or(at, |places| places[at])];
                let posterior = compiled.posterior(query, block, lane, root);
                is_doubtful |= T::CAN_UNDERFLOW && posterior.float() < least_safe;
                self.found.push(posterior.wide());
            }
            // Most zeros are true ones, which a look at the smallest numbers can tell.
            if is_doubtful && !are_exact.get_or_insert_with(|| block.are_exact())[lane] {
                redo.push(case);
            } else {
                (self.visit)(case, root.wide() * self.weight, &self.found);
            }
        }
    }
}

struct BestStates<'a, F> {
    compiled: &'a Compiled,
    weight: Wide,
    stack: Vec<u32>,
    values: Vec<u32>,
    visit: F,
}

impl<F: FnMut(usize, Wide, Option<&[u32]>)> Reading for BestStates<'_, F> {
    fn read<T: Scalar, const N: usize>(
        &mut self,
        block: &mut Values<T, N>,
        lanes: &[Lane<T>],
        _: &mut Vec<usize>,
    ) {
        for &Lane { lane, case, root } in lanes {
            let is_unique = root > T::ZERO
                && self.compiled.best_values(block, lane, &mut self.stack, &mut self.values);
            let weight = root.wide() * self.weight;
            (self.visit)(case, weight, is_unique.then_some(&self.values));
        }
    }
}
