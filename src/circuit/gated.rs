//! The circuit of a problem whose outputs are observed anew in each case.
//!
//! Each axis that is observed or read gets a gate: a leaf per value, which a case leaves at 1 or
//! closes to 0.

use super::{Circuit, Scalar, Values};
use crate::control::{Meter, Stop, Technique};
use crate::factors::{Axis, Effect, Factor, Output, Source, Term, Test, Wanted, encode};
use crate::model::{Adjacency, Problem, Wide};
use crate::simplify::prepare;
use crate::tree::{Planner, unrolled};
use std::ops::Range;

/// Floats serve a circuit whose numbers stay below the first, for a case whose total is above the
/// second. What underflows is then less than 1e-80 of the total.
const LARGEST_FLOAT: f64 = 1e20;
const LEAST_TOTAL: f64 = 1e-200;
/// The memory that a circuit and its blocks of cases take, per unit of its plan's work.
const BYTES_PER_WORK: f64 = 200.0;
/// The most work for a better plan.
const PLANNING: u64 = 100_000_000;

/// What a circuit is for.
#[derive(Clone, Copy)]
pub struct Purpose {
    /// What its factor graph must offer.
    pub wanted: Wanted,
    /// About how many times it will run.
    pub runs: usize,
}

/// A case is a list of literals: twice the place of an observed output, and 1 more if it is false.
pub struct Gated {
    /// Its root times `weight` is the problem's answer.
    pub circuit: Circuit,
    /// The constant factor.
    pub weight: Wide,
    /// The problem after simplifying.
    pub problem: Problem,
    /// Per variable of that, where it is to be found.
    pub sources: Vec<Source>,
    /// The leaves whose weights are numbers of the model, and the terms that went into `weight`.
    pub terms: Vec<(usize, Term)>,
    /// See `terms`.
    pub constant_terms: Vec<Term>,
    /// The outputs that are not observed.
    pub asked: Vec<Output>,
    /// Per axis, the leaves of its gate, or the leaf that asks for a slot.
    leaves: Vec<Range<usize>>,
    /// Per axis, its first value.
    first_values: Vec<u32>,
    /// The gates' leaves, which are the last ones, with the axis and the value of each.
    gates: Vec<(Axis, u32)>,
    /// Per literal, the leaves that it closes.
    closed: Adjacency<u32>,
    suits_floats: bool,
}

impl Gated {
    /// `None` if tables cannot say it, or if `is_worth` rejects the work of its plan.
    pub fn new(
        mut problem: Problem,
        purpose: Purpose,
        is_worth: impl Fn(f64) -> bool,
        meter: &mut Meter,
    ) -> Result<Option<Gated>, Stop> {
        let Purpose { wanted, runs } = purpose;
        prepare(&mut problem, meter)?;
        let is_usable = !problem.is_impossible()
            && meter.uses(Technique::Tree)
            && meter.uses(Technique::Circuit);
        let Some(encoded) =
            is_usable.then(|| encode(&problem, wanted, meter)).transpose()?.flatten()
        else {
            return Ok(None);
        };
        let (mut graph, mut outputs, sources, terms) =
            (encoded.graph, encoded.outputs, encoded.sources, encoded.terms);
        let mut is_gated = vec![false; graph.dimensions.len()];
        outputs.iter().filter_map(test_of).for_each(|test| is_gated[test.axis] = true);
        for &axis in graph.factors.iter().flat_map(|factor| &factor.scope) {
            is_gated[axis] |= graph.dimensions[axis].is_max;
        }
        let (mut leaves, mut gates, mut next) = (vec![0..0; is_gated.len()], Vec::new(), 1);
        let mut own_terms = Vec::new();
        for factor in &graph.factors {
            if factor.has(&[Effect::Asks]) {
                leaves[factor.slots[0]] = next + 1..next + 2;
            }
            own_terms.extend(
                (next..).zip(factor.terms.iter().map(|&term| terms[term as usize].clone())),
            );
            next += factor.weights.len();
        }
        let first_gate = graph.factors.len();
        for axis in (0..is_gated.len()).filter(|&axis| is_gated[axis]) {
            let values = &graph.dimensions[axis].values;
            leaves[axis] = next + gates.len()..next + gates.len() + values.len();
            gates.extend(values.iter().map(|&value| (axis, value)));
            graph.factors.push(Factor::even(axis, values.len()));
        }
        let mut planner = Planner::greedy(&graph, meter)?;
        if is_worth(planner.work() / 30.0) {
            planner.improve(&graph, runs as f64 / 4.0, meter.settings.scaled(PLANNING), meter)?;
        }
        let fits = |work: f64| is_worth(work) && work * BYTES_PER_WORK < meter.memory() as f64;
        let Some(plan) = planner.best.filter(|plan| fits(plan.work)) else { return Ok(None) };
        let varies = |at: usize| {
            at >= first_gate
                || !graph.factors[at].terms.is_empty()
                || graph.factors[at].has(&[Effect::Asks])
        };
        let circuit = unrolled(&graph, &plan, varies, meter)?;
        log::debug!(
            "a circuit of width {:.1} has {} nodes and {} products",
            plan.width,
            circuit.size(),
            circuit.products()
        );
        meter.report.add_tree(plan.width);
        let asked = outputs.split_off(wanted.observed);
        let closed_by = |test: Test| {
            leaves[test.axis]
                .clone()
                .filter(|leaf| !test.admits(gates[leaf - next].1))
                .map(|leaf| leaf as u32)
                .collect::<Vec<_>>()
        };
        let closed = outputs
            .iter()
            .filter_map(test_of)
            .flat_map(|test| [test, !test])
            .map(closed_by)
            .collect();
        let mut open = Values::<f64, 1>::new(&circuit);
        open.up(&circuit);
        Ok(Some(Gated {
            suits_floats: open.largest(&circuit) < LARGEST_FLOAT,
            weight: graph.weight * problem.weight,
            first_values: graph
                .dimensions
                .iter()
                .map(|own| own.values.first().copied().unwrap_or(0))
                .collect(),
            constant_terms: graph
                .constant_terms
                .iter()
                .map(|&term| terms[term as usize].clone())
                .collect(),
            terms: own_terms,
            circuit,
            problem,
            sources,
            asked,
            leaves,
            gates,
            closed,
        }))
    }

    /// Whether a case with this root was computed well enough in floats.
    pub fn trusts(&self, root: f64) -> bool {
        self.suits_floats && root >= LEAST_TOTAL
    }

    fn first_gate(&self) -> usize {
        self.circuit.weights.len() - self.gates.len()
    }

    /// Observes `cases`, one per lane, and gives their roots.
    pub fn up<'a, T: Scalar, const N: usize>(
        &self,
        cases: impl Iterator<Item = &'a [u32]>,
        block: &mut Values<T, N>,
    ) -> [T; N] {
        block.values[self.first_gate()..self.circuit.weights.len()].fill([T::of(1.0); N]);
        for (lane, case) in cases.enumerate() {
            for &leaf in case.iter().flat_map(|&literal| &self.closed[literal as usize]) {
                block.values[leaf as usize][lane] = T::ZERO;
            }
        }
        block.up(&self.circuit)
    }

    /// The marginal of an asked output in a possible case, after the way down from 1.
    #[inline]
    pub fn share<T: Scalar, const N: usize>(
        &self,
        output: Output,
        block: &Values<T, N>,
        lane: usize,
        root: T,
    ) -> T {
        let test = match output {
            Output::Slot(slot) => return block.derivatives[self.leaves[slot].start][lane] / root,
            Output::Test(test) => test,
        };
        let (mut own, mut all) = (T::ZERO, T::ZERO);
        for leaf in self.leaves[test.axis].clone() {
            let mass = block.values[leaf][lane] * block.derivatives[leaf][lane];
            all = all + mass;
            if test.admits(self.gates[leaf - self.first_gate()].1) {
                own = own + mass;
            }
        }
        own / all
    }

    /// The best value of each maximised axis in a possible case. False if there is a tie.
    pub fn best_values<T: Scalar, const N: usize>(
        &self,
        block: &Values<T, N>,
        lane: usize,
        stack: &mut Vec<u32>,
        values: &mut Vec<u32>,
    ) -> bool {
        values.clone_from(&self.first_values);
        block.trace(&self.circuit, lane, stack, |leaf| {
            if let Some(gate) = leaf.checked_sub(self.first_gate()) {
                values[self.gates[gate].0] = self.gates[gate].1;
            }
        })
    }
}

fn test_of(output: &Output) -> Option<Test> {
    if let Output::Test(test) = *output { Some(test) } else { None }
}
