//! The cases of a table as examples. One circuit serves them all. Where that is too wide, each gets
//! a separate circuit, which its evidence narrows, or else a diagram.

use super::circuits::{Blocks, Case, Counter};
use super::{DiagramExample, Examples, ExpectedCounts, Links};
use crate::cases::{Cases, Chunk, work_alone};
use crate::circuit::{FLOAT_LANES, Purpose};
use crate::compile::{Deferral, Target, compile};
use crate::control::{Meter, Stop, in_order};
use crate::factors::Wanted;
use crate::ground::Ground;
use crate::hash::FastMap;
use crate::model::{Adjacency, Atom, Lit, Origin, Problem, Variable, Wide};
use crate::simplify::prepare;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

/// The rounds that a circuit is expected to serve, and the work of a case in one, per unit of its plan.
const ROUNDS: usize = 20;
const RUNNING: f64 = 0.1;
/// The products in the cases that a thread takes at a time, and the most such cases.
const CHUNK_PRODUCTS: usize = 20_000_000;
const CHUNK_CASES: usize = 256;
/// The work that a case's circuit is allowed before a diagram is tried, and the work of a narrow
/// plan per unit of its program. A large program that is narrow needs no diagram.
const FIRST_TURN: u64 = 1 << 20;
const NARROW_WORK: u64 = 200;
const WANTED: Wanted = Wanted { has_terms: true, ..Wanted::MARGINALS };

/// What one case is counted on.
enum CompiledCase {
    Circuit(Box<Counter>),
    Diagram(Box<DiagramExample>),
    Impossible,
}

/// Distinct cases, ready to be counted.
pub struct CaseExamples {
    ground: Arc<Ground>,
    links: Links,
    observables: Vec<Atom>,
    literals: Adjacency<u32>,
    /// Per distinct case, the rows that have it.
    pub rows: Vec<Vec<usize>>,
    shared: Option<Counter>,
    /// Without a shared circuit, the cases are kept compiled between rounds while they fit in memory.
    compiled_cases: Vec<OnceLock<CompiledCase>>,
    kept_bytes: AtomicUsize,
}

impl CaseExamples {
    /// Reads `cases`, whose literals speak of `observables`.
    pub fn new(
        ground: Arc<Ground>,
        links: Links,
        observables: Vec<Atom>,
        cases: &Cases,
        meter: &mut Meter,
    ) -> Result<CaseExamples, Stop> {
        let (mut read, mut chunk) = (cases.reader(1024)?, Chunk::default());
        let (mut indices, mut literals) =
            (FastMap::<Vec<u32>, usize>::default(), Adjacency::default());
        let mut rows: Vec<Vec<usize>> = Vec::new();
        while read(&mut chunk)? {
            meter.check()?;
            meter.hold(8 * literals.items().len() + 150 * rows.len())?;
            for (at, &row) in chunk.rows.iter().enumerate() {
                let index = *indices.entry(chunk.literals[at].to_vec()).or_insert(rows.len());
                if index == rows.len() {
                    literals.push(chunk.literals[at].iter().copied());
                    rows.push(Vec::new());
                }
                rows[index].push(row);
            }
        }
        let compiled_cases = rows.iter().map(|_| OnceLock::new()).collect();
        let kept_bytes = AtomicUsize::new(0);
        let mut examples = CaseExamples {
            ground,
            links,
            observables,
            literals,
            rows,
            shared: None,
            compiled_cases,
            kept_bytes,
        };
        examples.shared =
            meter.attempt(u64::MAX, |meter| examples.shared_circuit(meter))?.flatten();
        Ok(examples)
    }

    fn problem(&self, index: usize) -> Problem {
        let literal = |&code: &u32| Lit::new(self.observables[code as usize / 2], code % 2 == 0);
        self.ground
            .problem(&self.literals[index].iter().map(literal).collect::<Vec<_>>(), &[], &[])
            .0
    }

    fn shared_circuit(&self, meter: &mut Meter) -> Result<Option<Counter>, Stop> {
        let count = self.rows.len();
        let mut first: Vec<usize> = (0..count.min(15)).collect();
        first.sort_by_key(|&index| self.literals[index].len());
        let Some(&typical) = first.get(first.len() / 2) else { return Ok(None) };
        let Some(alone) = work_alone(self.problem(typical), WANTED, meter)? else {
            return Ok(None);
        };
        let runs = count * ROUNDS;
        let is_worth =
            |work: f64| work * (15.0 + RUNNING * runs as f64) < 15.0 * alone * count as f64;
        let purpose =
            Purpose { wanted: Wanted { observed: self.observables.len(), ..WANTED }, runs };
        let (problem, _) = self.ground.problem(&[], &self.observables, &[]);
        Counter::new(&self.ground, &self.links, problem, purpose, &is_worth, meter)
    }

    fn compiled(&self, index: usize, meter: &mut Meter) -> Result<CompiledCase, Stop> {
        let mut problem = self.problem(index);
        prepare(&mut problem, meter)?;
        if problem.is_impossible() {
            return Ok(CompiledCase::Impossible);
        }
        let (purpose, has_tables) =
            (Purpose { wanted: WANTED, runs: ROUNDS }, problem.table_entries() > 0);
        let circuit = |most: f64, meter: &mut Meter| {
            let is_worth = |work: f64| work < most;
            Counter::new(&self.ground, &self.links, problem.clone(), purpose, &is_worth, meter)
        };
        let diagram = |meter: &mut Meter| compile(&problem, Target::whole(Deferral::All), meter);
        // Neither is best for all programs, so both are tried with growing budgets. Only a circuit
        // can hold a network's tables.
        let first_turn = FIRST_TURN.max(NARROW_WORK * problem.program.size() as u64);
        let mut work = if has_tables { u64::MAX } else { first_turn };
        loop {
            if let Some(counter) = meter
                .attempt(work.saturating_mul(30), |meter| circuit(work as f64, meter))?
                .flatten()
            {
                return Ok(CompiledCase::Circuit(counter.into()));
            }
            let found =
                if has_tables { None } else { meter.attempt(work.saturating_mul(30), diagram)? };
            if let Some(diagram) = found {
                let weights =
                    problem.variables.iter().map(|variable| self.weights(variable)).collect();
                let times = self.rows[index].len() as f64;
                return Ok(CompiledCase::Diagram(
                    DiagramExample { diagram, weights, times }.into(),
                ));
            }
            work = work.checked_mul(8).filter(|&work| work < 1 << 40).ok_or(Stop::OutOfMemory)?;
        }
    }

    fn weights(&self, variable: &Variable) -> Vec<Result<u32, Wide>> {
        if let Origin::Declared(var) = variable.origin
            && let parameters @ [_, ..] = &self.links.variables[var.index()][..]
        {
            return parameters.iter().copied().map(Ok).collect();
        }
        let mut weights = vec![Err(Wide::ZERO); variable.values];
        variable.alternatives[0]
            .weights
            .iter()
            .for_each(|&(value, weight)| weights[value as usize] = Err(weight));
        weights
    }

    fn count_alone(
        &self,
        index: usize,
        values: &[f64],
        expected: &mut ExpectedCounts,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let made = self.compiled_cases[index]
            .get()
            .is_none()
            .then(|| self.compiled(index, meter))
            .transpose()?;
        let bytes = match made.as_ref().or(self.compiled_cases[index].get()) {
            Some(CompiledCase::Circuit(counter)) => {
                let case = (index, &[][..], self.rows[index].len() as f64);
                counter.count(&[case], values, &mut Blocks::default(), expected);
                counter.bytes()
            }
            Some(CompiledCase::Diagram(example)) => {
                example.count(index, values, expected);
                example.diagram.bytes() + 100 * example.weights.len()
            }
            _ => {
                expected.impossible.push(index);
                0
            }
        };
        if let Some(made) =
            made.filter(|_| self.kept_bytes.load(Relaxed) + bytes < meter.memory() / 2)
        {
            self.kept_bytes.fetch_add(bytes, Relaxed);
            self.compiled_cases[index].get_or_init(|| made);
        }
        meter.check()
    }
}

/// What one thread works on.
#[derive(Default)]
struct Workspace {
    indices: std::ops::Range<usize>,
    blocks: Blocks,
    expected: ExpectedCounts,
}

impl Examples for CaseExamples {
    /// The chunks and their order are the same on any number of threads, and so is the rounding.
    fn expected_counts(&self, values: &[f64], meter: &mut Meter) -> Result<ExpectedCounts, Stop> {
        let blocks = self
            .shared
            .as_ref()
            .map_or(1, |counter| CHUNK_PRODUCTS / (1 + counter.products()) / FLOAT_LANES);
        let (size, count) =
            ((blocks * FLOAT_LANES).clamp(FLOAT_LANES, CHUNK_CASES), self.rows.len());
        let threads = meter.threads().min(count.div_ceil(size)).max(1);
        let (mut chunks, mut all) = ((0..count).step_by(size), ExpectedCounts::default());
        all.clear(values.len());
        let take = |workspace: &mut Workspace| {
            Ok(chunks
                .next()
                .map(|first| workspace.indices = first..count.min(first + size))
                .is_some())
        };
        let compute = |Workspace { indices, blocks, expected }: &mut Workspace| {
            expected.clear(values.len());
            meter.apart(threads, None, |meter| {
                let Some(counter) = &self.shared else {
                    return indices
                        .try_for_each(|index| self.count_alone(index, values, expected, meter));
                };
                let case =
                    |index: usize| (index, &self.literals[index], self.rows[index].len() as f64);
                counter.count(&indices.map(case).collect::<Vec<Case>>(), values, blocks, expected);
                meter.check()
            })
        };
        in_order(threads, Workspace::default, take, compute, |workspace| {
            all.add(&workspace.expected);
            Ok(())
        })?;
        Ok(all)
    }
}
