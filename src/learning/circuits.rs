//! Expected counts from a circuit: a leaf's weight times the derivative in it, over the total.

use super::relevance::{CASES_PER_PASS, CaseSet, Relevance};
use super::{ExpectedCounts, Links};
use crate::circuit::{FLOAT_LANES, Gated, Purpose, Scalar, Values};
use crate::control::{Meter, Stop};
use crate::factors::{Output, Source, Term};
use crate::ground::Ground;
use crate::hash::FastMap;
use crate::model::{Adjacency, Lit, Origin, Problem, Rule, Var, Wide};

/// A difference of counts below this share of them is a rounding error.
const ROUNDING: f64 = 1e-11;

/// A circuit, and the parameters that make its weights.
pub struct Counter {
    gated: Gated,
    relevance: Relevance,
    /// The leaves that are learned, each with its term.
    leaves: Vec<usize>,
    leaf_terms: Terms,
    /// The learned factors of the constant weight, and that weight without them.
    constant_terms: Terms,
    weight: Wide,
    /// The bodies of the variables that the circuit draws whether or not their body holds, each
    /// with all parameters of its variable.
    bodies: Vec<Output>,
    body_terms: Terms,
}

/// Sums of parameters. Each sum is over values of one variable.
#[derive(Default)]
struct Terms {
    parameters: Adjacency<u32>,
    /// Per sum, its variable as [`Relevance`] indexes them.
    variables: Vec<usize>,
}

impl Terms {
    fn push(&mut self, variable: usize, parameters: impl IntoIterator<Item = u32>) {
        self.variables.push(variable);
        self.parameters.push(parameters);
    }

    fn len(&self) -> usize {
        self.variables.len()
    }

    fn value(&self, term: usize, values: &[f64]) -> f64 {
        self.parameters[term].iter().map(|&at| values[at as usize]).sum()
    }
}

/// The result of [`Relevance::dependent_cases`], for a block that starts at the case `first`.
#[derive(Clone, Copy)]
struct Dependence<'a> {
    cases: &'a [CaseSet],
    first: usize,
}

impl Dependence<'_> {
    fn skip(self, lanes: usize) -> Self {
        Dependence { first: self.first + lanes, ..self }
    }

    fn holds(self, lane: usize, variable: usize) -> bool {
        self.cases[variable] >> (self.first + lane) & 1 == 1
    }
}

/// A case: its index, its literals, and how often it was seen.
pub type Case<'a> = (usize, &'a [u32], f64);

/// The node values of one circuit under one set of parameters.
#[derive(Default)]
pub struct Blocks {
    floats: Option<Values<f64, FLOAT_LANES>>,
    wides: Option<Values<Wide, 1>>,
}

/// Expected counts of cases, among those that depend on the variable in question.
struct Sums {
    /// Per leaf and per constant factor, the cases that use it.
    leaves: Vec<f64>,
    constants: Vec<f64>,
    /// Per body, the cases in which it fails.
    idle: Vec<f64>,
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
            Origin::Declared(declared) => {
                Some(declared).filter(|declared| !links.variables[declared.index()].is_empty())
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
        let relevance = Relevance::new(problem.clone());
        let indices: FastMap<Var, usize> = (problem.variables.iter().enumerate())
            .filter_map(|(index, variable)| match variable.origin {
                Origin::Declared(declared) => Some((declared, index)),
                _ => None,
            })
            .collect();
        let guarded = ask_for_bodies(&mut problem, &always_drawn(&gated));
        let (mut bodies, mut body_terms) = (Vec::new(), Terms::default());
        // Without the bodies learning arrives at the same parameters, in more rounds.
        if !guarded.is_empty()
            && let Some(asking) = Gated::new(problem, purpose, is_worth, meter)?
        {
            let drawn = always_drawn(&asking);
            for (&body, var) in asking.asked.iter().zip(guarded) {
                if drawn.binary_search(&var).is_ok() {
                    bodies.push(body);
                    body_terms.push(indices[&var], links.variables[var.index()].iter().copied());
                }
            }
            gated = asking;
        }
        // Adds a term if it is learned, and gives the weight that the circuit was made with.
        let add = |term: &Term, terms: &mut Terms| match term {
            Term::One => None,
            Term::Entry(table, entry) => {
                let weight = ground.network.as_ref()?.tables[*table].entries[*entry];
                let parameter = (links.tables.get(*table)? + entry) as u32;
                terms.push(relevance.index_of_node(*table), [parameter]);
                Some(weight)
            }
            Term::Values(var, values) => {
                let declared = learned(&gated, *var)?;
                let parameters = &links.variables[declared.index()];
                let weights = &ground.declarations[declared.index()].weights;
                terms.push(
                    indices[&declared],
                    values.iter().map(|&value| parameters[value as usize]),
                );
                Some(values.iter().map(|&value| weights[value as usize]).sum())
            }
        };
        let (mut leaf_terms, mut constant_terms) = (Terms::default(), Terms::default());
        let leaves = (gated.terms.iter())
            .filter_map(|(leaf, term)| add(term, &mut leaf_terms).map(|_| *leaf))
            .collect();
        let constants =
            gated.constant_terms.iter().filter_map(|term| add(term, &mut constant_terms));
        let weight = gated.weight / constants.map(Wide::new).product();
        (gated.terms, gated.constant_terms) = (Vec::new(), Vec::new());
        Ok(Some(Counter {
            gated,
            relevance,
            leaves,
            leaf_terms,
            constant_terms,
            weight,
            bodies,
            body_terms,
        }))
    }

    /// The work of one case.
    pub fn products(&self) -> usize {
        self.gated.circuit.products() + self.leaves.len()
    }

    /// About the memory that it holds.
    pub fn bytes(&self) -> usize {
        let Gated { circuit, problem, .. } = &self.gated;
        30 * (self.products() + circuit.size() + self.constant_terms.len())
            + 200 * problem.program.size()
    }

    /// Adds `cases` to `expected`. `blocks` have only been used with this circuit and these `values`.
    pub fn count(
        &self,
        cases: &[Case],
        values: &[f64],
        blocks: &mut Blocks,
        expected: &mut ExpectedCounts,
    ) {
        let constant = |term: usize| Wide::new(self.constant_terms.value(term, values));
        let weight = self.weight * (0..self.constant_terms.len()).map(constant).product();
        if weight.is_zero() {
            return expected.impossible.extend(cases.iter().map(|&(index, ..)| index));
        }
        let mut sums = Sums {
            leaves: vec![0.0; self.leaves.len()],
            constants: vec![0.0; self.constant_terms.len()],
            idle: vec![0.0; self.bodies.len()],
        };
        for pass in cases.chunks(CASES_PER_PASS) {
            let dependent = self.relevance.dependent_cases(pass.iter().map(|case| case.1));
            for (first, lanes) in (0..).step_by(FLOAT_LANES).zip(pass.chunks(FLOAT_LANES)) {
                let dependence = Dependence { cases: &dependent, first };
                let roots = self.count_block(lanes, dependence, values, blocks, &mut sums);
                for (&(index, _, times), root) in lanes.iter().zip(roots) {
                    match root {
                        Some(root) => expected.log_likelihood += times * (root * weight).ln(),
                        None => expected.impossible.push(index),
                    }
                }
            }
        }
        for (terms, uses) in
            [(&self.leaf_terms, sums.leaves), (&self.constant_terms, sums.constants)]
        {
            for (term, count) in uses.into_iter().enumerate().filter(|&(_, count)| count > 0.0) {
                let total = terms.value(term, values);
                for &at in &terms.parameters[term] {
                    expected.counts[at as usize] += count * (values[at as usize] / total);
                }
            }
        }
        for (body, idle) in sums.idle.into_iter().enumerate() {
            for &at in &self.body_terms.parameters[body] {
                let (count, drawn) =
                    (&mut expected.counts[at as usize], idle * values[at as usize]);
                *count = if *count - drawn > ROUNDING * drawn { *count - drawn } else { 0.0 };
            }
        }
    }

    /// Counts one block of cases in floats, and those that underflow again in wide numbers. Gives
    /// the root of each possible case.
    fn count_block(
        &self,
        cases: &[Case],
        dependence: Dependence,
        values: &[f64],
        blocks: &mut Blocks,
        sums: &mut Sums,
    ) -> [Option<Wide>; FLOAT_LANES] {
        let mut roots = [None; FLOAT_LANES];
        if cases.len() > 1 {
            let block = blocks.floats.get_or_insert_with(|| self.block(values));
            roots = self.run(cases, dependence, block, |root| self.gated.trusts(root), sums);
        }
        for (lane, root) in roots.iter_mut().enumerate().take(cases.len()) {
            if root.is_none() {
                let block = blocks.wides.get_or_insert_with(|| self.block(values));
                let is_possible = |root: Wide| !root.is_zero();
                [*root] =
                    self.run(&cases[lane..=lane], dependence.skip(lane), block, is_possible, sums);
            }
        }
        roots
    }

    fn block<T: Scalar, const N: usize>(&self, values: &[f64]) -> Values<T, N> {
        let mut block = Values::new(&self.gated.circuit);
        for (at, &leaf) in self.leaves.iter().enumerate() {
            block.values[leaf] = [T::of(self.leaf_terms.value(at, values)); N];
        }
        block
    }

    /// Counts the cases whose root it `trusts`, and gives their roots.
    fn run<T: Scalar, const N: usize>(
        &self,
        cases: &[Case],
        dependence: Dependence,
        block: &mut Values<T, N>,
        trusts: impl Fn(T) -> bool,
        sums: &mut Sums,
    ) -> [Option<Wide>; N] {
        let found = self.gated.up(cases.iter().map(|case| case.1), block);
        let trusted = || cases.iter().enumerate().filter(|&(lane, _)| trusts(found[lane]));
        let (mut seeds, mut roots) = ([T::ZERO; N], [None; N]);
        for (lane, &(.., times)) in trusted() {
            (seeds[lane], roots[lane]) = (T::of(times) / found[lane], Some(found[lane].wide()));
        }
        block.down(&self.gated.circuit, seeds);
        // The leaves of a variable are neighbours, so their lanes are worked out once.
        let (mut current, mut counted) = (usize::MAX, [T::ZERO; N]);
        for ((uses, &leaf), &variable) in
            sums.leaves.iter_mut().zip(&self.leaves).zip(&self.leaf_terms.variables)
        {
            if std::mem::replace(&mut current, variable) != variable {
                counted =
                    std::array::from_fn(|lane| T::of(dependence.holds(lane, variable).into()));
            }
            let lanes = block.derivatives[leaf].iter().zip(counted);
            let derivative = lanes.fold(T::ZERO, |sum, (&part, counted)| sum + part * counted);
            *uses += (derivative * block.values[leaf][0]).float();
        }
        for (lane, &(.., times)) in trusted() {
            for (uses, &variable) in sums.constants.iter_mut().zip(&self.constant_terms.variables) {
                if dependence.holds(lane, variable) {
                    *uses += times;
                }
            }
            for ((idle, &body), &variable) in
                sums.idle.iter_mut().zip(&self.bodies).zip(&self.body_terms.variables)
            {
                if dependence.holds(lane, variable) {
                    *idle +=
                        times * (1.0 - self.gated.share(body, block, lane, T::of(times)).float());
                }
            }
        }
        roots
    }
}

/// Adds an output for the body of each of the sorted `declared` variables that has one, and lists those.
fn ask_for_bodies(problem: &mut Problem, declared: &[Var]) -> Vec<Var> {
    let (rules, mut guarded) = (problem.rules_by_variable(), Vec::new());
    for var in 0..problem.variables.len() {
        let Origin::Declared(origin) = problem.variables[var].origin else { continue };
        let body = |&rule: &u32| problem.program.rules[rule as usize].body.clone();
        let bodies: Vec<Vec<Lit>> = rules[var].iter().map(body).collect();
        if declared.binary_search(&origin).is_err() || bodies.iter().any(Vec::is_empty) {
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
        guarded.push(origin);
    }
    guarded
}
