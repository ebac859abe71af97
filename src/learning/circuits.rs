//! Expected counts from a circuit: a leaf's weight times the derivative in it, over the total.

use super::{Links, Tally};
use crate::circuit::{FLOAT_LANES, Gated, Purpose, Scalar, Values};
use crate::control::{Meter, Stop};
use crate::factors::{Output, Source, Term};
use crate::ground::Ground;
use crate::model::{Adjacency, Lit, Origin, Problem, Rule, Var, Wide};

/// A count below this share of the cases is what rounding leaves of nothing.
const NOTHING: f64 = 1e-11;

/// A circuit, and the numbers that make its weights.
pub struct Counter {
    gated: Gated,
    /// The leaves that are learned, and the numbers that add up to each.
    leaves: Vec<usize>,
    terms: Adjacency<u32>,
    /// The same for the factors of the constant weight, and that weight without them.
    constants: Adjacency<u32>,
    weight: Wide,
    /// The variables that the circuit draws whether or not their body holds, with that body.
    bodies: Vec<(Output, Vec<u32>)>,
}

/// A case: its place, its literals, and how often it was seen.
pub type Case<'a> = (usize, &'a [u32], f64);

/// The numbers of one circuit under one set of values.
#[derive(Default)]
pub struct Blocks {
    floats: Option<Values<f64, FLOAT_LANES>>,
    wides: Option<Values<Wide, 1>>,
}

/// Per leaf its share of the cases, and per body the cases in which it fails.
struct Sums {
    leaves: Vec<f64>,
    idle: Vec<f64>,
    cases: f64,
}

impl Counter {
    /// `None` if tables cannot say it, or if `is_worth` rejects the work of its plan.
    pub fn new(
        ground: &Ground,
        links: &Links,
        mut problem: Problem,
        purpose: Purpose,
        is_worth: &dyn Fn(f64) -> bool,
        meter: &mut Meter,
    ) -> Result<Option<Counter>, Stop> {
        let Some(mut gated) = Gated::new(problem.clone(), purpose, is_worth, meter)? else {
            return Ok(None);
        };
        let learned = |gated: &Gated, var: Var| match gated.problem.variables[var.index()].origin {
            Origin::Declared(own) => {
                Some(own).filter(|own| !links.variables[own.index()].is_empty())
            }
            _ => None,
        };
        let always_drawn = |gated: &Gated| {
            let axes =
                (0..gated.sources.len()).filter(|&at| matches!(gated.sources[at], Source::Axis(_)));
            let mut vars: Vec<Var> = axes.filter_map(|at| learned(gated, Var::at(at))).collect();
            vars.sort_unstable();
            vars
        };
        let (mut bodies, guarded) =
            (Vec::new(), ask_for_bodies(&mut problem, &always_drawn(&gated)));
        // Without the bodies learning arrives at the same numbers, in more rounds.
        if !guarded.is_empty()
            && let Some(asking) = Gated::new(problem, purpose, is_worth, meter)?
        {
            let drawn = always_drawn(&asking);
            let pairs =
                asking.asked.iter().zip(guarded).filter(|own| drawn.binary_search(&own.1).is_ok());
            bodies.extend(pairs.map(|(&body, var)| (body, links.variables[var.index()].clone())));
            gated = asking;
        }
        // The numbers of a term, and the weight that the circuit was made with.
        let numbers = |term: &Term| match term {
            Term::One => None,
            Term::Entry(table, entry) => {
                let weight = ground.network.as_ref()?.tables[*table].entries[*entry];
                Some((vec![(links.tables.get(*table)? + entry) as u32], weight))
            }
            Term::Values(var, values) => {
                let own = learned(&gated, *var)?.index();
                let weight = values
                    .iter()
                    .map(|&value| ground.declarations[own].weights[value as usize])
                    .sum();
                Some((
                    values.iter().map(|&value| links.variables[own][value as usize]).collect(),
                    weight,
                ))
            }
        };
        let (leaves, terms): (Vec<usize>, Vec<Vec<u32>>) =
            gated.terms.iter().filter_map(|(leaf, term)| Some((*leaf, numbers(term)?.0))).unzip();
        let (constants, weights): (Vec<Vec<u32>>, Vec<f64>) =
            gated.constant_terms.iter().filter_map(numbers).unzip();
        let weight = gated.weight / weights.into_iter().map(Wide::new).product();
        (gated.terms, gated.constant_terms) = (Vec::new(), Vec::new());
        let (terms, constants) = (terms.into_iter().collect(), constants.into_iter().collect());
        Ok(Some(Counter { gated, leaves, terms, constants, weight, bodies }))
    }

    /// The work of one case.
    pub fn products(&self) -> usize {
        self.gated.circuit.products() + self.leaves.len()
    }

    /// About the memory that it holds.
    pub fn bytes(&self) -> usize {
        let Gated { circuit, problem, .. } = &self.gated;
        30 * (self.products() + circuit.size() + self.constants.nodes())
            + 100 * problem.program.size()
    }

    /// Adds `cases` to `tally`. `blocks` have only been used with this circuit and these `values`.
    pub fn count(&self, cases: &[Case], values: &[f64], blocks: &mut Blocks, tally: &mut Tally) {
        let constant = |at: usize| Wide::new(sum(&self.constants[at], values));
        let weight = self.weight * (0..self.constants.nodes()).map(constant).product();
        let mut sums = Sums {
            leaves: vec![0.0; self.leaves.len()],
            idle: vec![0.0; self.bodies.len()],
            cases: 0.0,
        };
        for lanes in cases.chunks(FLOAT_LANES) {
            let mut roots = vec![None; lanes.len()];
            if lanes.len() > 1 {
                let block = blocks.floats.get_or_insert_with(|| self.block(values));
                let trusts = |root| self.gated.trusts(root) && !weight.is_zero();
                self.run(lanes, block, trusts, &mut roots, &mut sums);
            }
            for (lane, &(place, _, times)) in lanes.iter().enumerate() {
                if roots[lane].is_none() && !weight.is_zero() {
                    let block = blocks.wides.get_or_insert_with(|| self.block(values));
                    self.run(
                        &lanes[lane..=lane],
                        block,
                        |root| !root.is_zero(),
                        &mut roots[lane..],
                        &mut sums,
                    );
                }
                match roots[lane] {
                    Some(root) => tally.log_likelihood += times * (root * weight).ln(),
                    None => tally.impossible.push(place),
                }
            }
        }
        let learned = (0..self.leaves.len()).map(|at| (&self.terms[at], sums.leaves[at]));
        let constant = (0..self.constants.nodes()).map(|at| (&self.constants[at], sums.cases));
        for (numbers, count) in learned.chain(constant).filter(|own| own.1 > 0.0) {
            let total = sum(numbers, values);
            numbers
                .iter()
                .for_each(|&at| tally.counts[at as usize] += count * (values[at as usize] / total));
        }
        for ((_, numbers), idle) in self.bodies.iter().zip(sums.idle) {
            for &at in numbers {
                let (count, drawn) = (&mut tally.counts[at as usize], idle * values[at as usize]);
                *count = if *count - drawn > NOTHING * drawn { *count - drawn } else { 0.0 };
            }
        }
    }

    fn block<T: Scalar, const N: usize>(&self, values: &[f64]) -> Values<T, N> {
        let mut block = Values::new(&self.gated.circuit);
        for (at, &leaf) in self.leaves.iter().enumerate() {
            block.values[leaf] = [T::of(sum(&self.terms[at], values)); N];
        }
        block
    }

    /// Counts the cases whose root it `trusts`, and sets their `roots`.
    fn run<T: Scalar, const N: usize>(
        &self,
        cases: &[Case],
        block: &mut Values<T, N>,
        trusts: impl Fn(T) -> bool,
        roots: &mut [Option<Wide>],
        sums: &mut Sums,
    ) {
        let (found, mut seeds) =
            (self.gated.up(cases.iter().map(|own| own.1), block), [T::ZERO; N]);
        for (lane, case) in cases.iter().enumerate().filter(|own| trusts(found[own.0])) {
            (seeds[lane], roots[lane]) = (T::of(case.2) / found[lane], Some(found[lane].wide()));
            sums.cases += case.2;
        }
        block.down(&self.gated.circuit, seeds);
        for (share, &leaf) in sums.leaves.iter_mut().zip(&self.leaves) {
            let derivative = block.derivatives[leaf].iter().fold(T::ZERO, |all, &own| all + own);
            *share += (derivative * block.values[leaf][0]).float();
        }
        for (lane, case) in cases.iter().enumerate().filter(|own| trusts(found[own.0])) {
            for (idle, (body, _)) in sums.idle.iter_mut().zip(&self.bodies) {
                *idle +=
                    case.2 * (1.0 - self.gated.share(*body, block, lane, T::of(case.2)).float());
            }
        }
    }
}

fn sum(numbers: &[u32], values: &[f64]) -> f64 {
    numbers.iter().map(|&at| values[at as usize]).sum()
}

/// Adds an output for the body of each of the sorted `declared` variables that has one, and lists those.
fn ask_for_bodies(problem: &mut Problem, declared: &[Var]) -> Vec<Var> {
    let (rules, mut guarded) = (problem.rules_by_variable(), Vec::new());
    for var in 0..problem.variables.len() {
        let Origin::Declared(own) = problem.variables[var].origin else { continue };
        let body = |&rule: &u32| problem.program.rules[rule as usize].body.clone();
        let bodies: Vec<Vec<Lit>> = rules[var].iter().map(body).collect();
        if declared.binary_search(&own).is_err() || bodies.iter().any(Vec::is_empty) {
            continue;
        }
        let atom = match &bodies[..] {
            [body] if body.len() == 1 && body[0].is_positive() => body[0].atom(),
            _ => {
                let atom = problem.add_atom();
                problem
                    .program
                    .rules
                    .extend(bodies.into_iter().map(|body| Rule::certain(atom, body)));
                atom
            }
        };
        problem.outputs.push(atom);
        guarded.push(own);
    }
    guarded
}
