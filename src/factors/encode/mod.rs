//! Encoding a program as a factor graph, from the facts up.
//!
//! Mutually exclusive atoms become one axis, and their rules one factor (`groups.rs`). Any other
//! atom becomes Boolean gates (`gates.rs`), unless it lies on a loop (`loops.rs`).

mod gates;
mod groups;
mod levels;
mod loops;
mod network;

use super::decode::{self, Output, Source, Term, Test};
use super::{Axis, Dimension, Factor, FactorGraph};
use crate::control::{Meter, Stop};
use crate::model::{Adjacency, Answer, Assignment, Atom, Components, Lit, Problem, Var, Wide};

/// What is wanted of a problem's factor graph.
#[derive(Clone, Copy, Default)]
pub struct Wanted {
    /// This many of the first outputs will be observed, so each must be a test on an axis.
    pub observed: usize,
    /// Whether the likeliest joint values of the other outputs are wanted, or the marginal of each.
    pub is_maximised: bool,
    /// Whether each row records which parameters of the model make up its weight.
    pub has_parameters: bool,
}

impl Wanted {
    /// The marginal of each output.
    pub const MARGINALS: Wanted =
        Wanted { observed: 0, is_maximised: false, has_parameters: false };
    /// The likeliest joint values of the outputs.
    pub const STATES: Wanted = Wanted { is_maximised: true, ..Wanted::MARGINALS };
}

/// A problem as a factor graph, with what is needed to decode its answers.
pub struct Encoded<'a> {
    /// The problem.
    pub problem: &'a Problem,
    /// Its total weight, times `problem.weight`, is that of the problem.
    pub graph: FactorGraph,
    /// One per output of the problem.
    pub outputs: Vec<Output>,
    /// Per variable of the problem.
    pub sources: Vec<Source>,
    /// What [`Factor::terms`] refers to.
    pub terms: Vec<Term>,
}

impl Encoded<'_> {
    /// The best `count` answers that give the maximised axes their `values`, down to `floor`.
    /// `total` is the weight of the factor graph under these values. If output `i` is true, the
    /// assignment gives value 1 to variable `problem.first_output + i`.
    pub fn answers(&self, total: Wide, values: &[u32], count: usize, floor: Wide) -> Vec<Answer> {
        let best = total * self.problem.weight;
        let holds = |output: &Output| matches!(output, Output::Test(test) if test.holds(values));
        let truths = self.outputs.iter().enumerate().filter(|(_, output)| holds(output));
        let truths =
            truths.map(|(at, _)| Assignment::One(Var::at(self.problem.first_output + at), 1));
        let common = Assignment::join(truths.chain([self.problem.assignment.clone()]));
        let floor = (floor / best).min(Wide::ONE);
        let choices = decode::choices(&self.problem.variables, &self.sources, values, count, floor);
        let answer = |(ratio, assignment)| Answer {
            probability: best * ratio,
            assignment: Assignment::join([common.clone(), assignment]),
        };
        choices.into_iter().map(answer).collect()
    }
}

/// `None` for what factors cannot express: a loop through negation, or a rule with two body atoms
/// on its loop. Constants must have been propagated.
pub fn encode<'a>(
    problem: &'a Problem,
    wanted: Wanted,
    meter: &mut Meter,
) -> Result<Option<Encoded<'a>>, Stop> {
    meter.tick(60 * problem.program.size())?;
    let components = Components::new(&problem.program);
    let is_plain =
        problem.variables.iter().all(|variable| !variable.is_query() || variable.is_pure_choice());
    if !is_plain || !loops::are_linear(&problem.program, &components) {
        return Ok(None);
    }
    let schedule = levels::Schedule::new(problem, &components);
    let mut encoder = Encoder {
        problem,
        components: &components,
        is_private: schedule.is_private,
        arms: problem.program.arms_by_head(),
        wanted,
        terms: Vec::new(),
        has_no_sum: problem.network.is_none()
            && !problem.variables.is_empty()
            && problem.variables.iter().all(|variable| variable.is_pure_choice()),
        graph: FactorGraph {
            dimensions: Vec::new(),
            factors: Vec::new(),
            weight: Wide::ONE,
            constant_terms: Vec::new(),
        },
        inputs: Vec::new(),
        tests: vec![None; problem.program.atoms],
        slots: vec![None; problem.program.atoms],
        sources: vec![Source::Unused; problem.variables.len()],
        gates: Vec::new(),
        links: Vec::new(),
    };
    if let Some(network) = &problem.network {
        encoder.add_network(network, meter)?;
    }
    for level in &schedule.levels {
        let (loops, classes): (Vec<&[Atom]>, Vec<&[Atom]>) = (level.iter())
            .map(|&class| &schedule.classes[class as usize])
            .filter(|atoms| encoder.tests[atoms[0].index()].is_none())
            .partition(|atoms| components.is_loop[components.of(atoms[0])]);
        loops.into_iter().for_each(|atoms| encoder.add_loop(atoms));
        encoder.add_classes(&classes, meter)?;
    }
    let mut demands: Vec<Test> = problem.evidence.iter().map(|&lit| encoder.test(lit)).collect();
    let mut outputs: Vec<Output> = Vec::new();
    for &atom in &problem.outputs {
        outputs.push(match (encoder.tests[atom.index()], encoder.slots[atom.index()]) {
            (None, Some(slot)) if !wanted.is_maximised && outputs.len() >= wanted.observed => {
                encoder.ask_for(slot)
            }
            _ => Output::Test(encoder.test(Lit::new(atom, true))),
        });
    }
    if wanted.is_maximised {
        encoder.maximise(&mut outputs[wanted.observed..]);
    }
    encoder.finish_loops();
    encoder.finish_gates(&mut demands, meter)?;
    let mut domains = encoder.graph.domains();
    for test in demands {
        (0..).zip(&mut domains[test.axis]).for_each(|(value, is)| *is &= test.admits(value));
    }
    let mut graph = encoder.graph.reduced(domains.clone(), meter)?;
    if domains.iter().any(|allowed| !allowed.is_empty() && !allowed.contains(&true)) {
        graph.weight = Wide::ZERO;
    }
    Ok(Some(Encoded { problem, graph, outputs, sources: encoder.sources, terms: encoder.terms }))
}

struct Encoder<'a> {
    problem: &'a Problem,
    components: &'a Components,
    /// Per rule, whether its variable may be absorbed into the factor of its heads.
    is_private: Vec<bool>,
    arms: Adjacency<(u32, u32)>,
    wanted: Wanted,
    terms: Vec<Term>,
    has_no_sum: bool,
    graph: FactorGraph,
    /// Per axis that is a function of others, those others. They have smaller numbers.
    inputs: Vec<Option<Vec<Axis>>>,
    /// Per atom.
    tests: Vec<Option<Test>>,
    slots: Vec<Option<Axis>>,
    /// Per variable.
    sources: Vec<Source>,
    gates: Vec<gates::Gate>,
    links: Vec<loops::Link>,
}

impl Encoder<'_> {
    fn add_axis(&mut self, size: usize, is_max: bool) -> Axis {
        self.graph.dimensions.push(Dimension {
            values: (0..size as u32).collect(),
            is_max,
            hint: 0,
        });
        self.inputs.push(None);
        self.inputs.len() - 1
    }

    /// Adds an axis that is a function of `inputs`. It is maximised if they all are.
    fn add_function(&mut self, size: usize, inputs: Vec<Axis>) -> Axis {
        let axis = self.add_axis(size, self.are_max(&inputs));
        self.inputs[axis] = Some(inputs);
        axis
    }

    /// The number of a new term, if terms are wanted.
    fn add_term(&mut self, term: impl FnOnce() -> Term) -> Option<u32> {
        self.wanted.has_parameters.then(|| {
            self.terms.push(term());
            self.terms.len() as u32 - 1
        })
    }

    fn size(&self, axis: Axis) -> usize {
        self.graph.dimensions[axis].size()
    }

    fn are_max(&self, axes: &[Axis]) -> bool {
        axes.iter().all(|&axis| self.graph.dimensions[axis].is_max || self.size(axis) == 1)
    }

    /// The test for a literal whose atom has been encoded.
    fn test(&mut self, lit: Lit) -> Test {
        let atom = lit.atom().index();
        let test = self.tests[atom].unwrap_or_else(|| self.expose(lit.atom()));
        self.tests[atom] = Some(test);
        if lit.is_positive() { test } else { !test }
    }

    /// The test for "`var` takes `value`", for which the variable gets an axis.
    fn takes(&mut self, var: Var, value: u32) -> Test {
        if let Source::Axis(axis) = self.sources[var.index()] {
            return Test { axis, value, is_positive: true };
        }
        let variable = &self.problem.variables[var.index()];
        let axis = self.add_axis(variable.values, variable.is_query());
        let rows = variable.alternatives.iter().flat_map(|alternative| &alternative.weights);
        let (cells, weights): (Vec<u32>, _) =
            rows.map(|&(value, weight)| (value, weight.to_f64())).unzip();
        let terms = cells
            .iter()
            .filter_map(|&value| self.add_term(|| Term::Values(var, vec![value])))
            .collect();
        self.graph.factors.push(Factor {
            scope: vec![axis],
            cells,
            weights,
            terms,
            ..Factor::default()
        });
        self.sources[var.index()] = Source::Axis(axis);
        Test { axis, value, is_positive: true }
    }

    /// Makes the axes of the `outputs` maximised. If an axis has values that the outputs do not
    /// tell apart, a coarser axis is added and maximised instead.
    fn maximise(&mut self, outputs: &mut [Output]) {
        let mut tests: Vec<&mut Test> = (outputs.iter_mut())
            .filter_map(|output| if let Output::Test(test) = output { Some(test) } else { None })
            .collect();
        tests.sort();
        for tests in tests.chunk_by_mut(|a, b| a.axis == b.axis) {
            let (axis, size) = (tests[0].axis, self.size(tests[0].axis));
            let mut asked: Vec<u32> = tests.iter().map(|test| test.value).collect();
            asked.dedup();
            asked.retain(|&value| (value as usize) < size);
            if asked.len() + 1 >= size {
                self.graph.dimensions[axis].is_max = true;
                continue;
            }
            let summary = self.add_axis(asked.len() + 1, true);
            let place = |value| asked.binary_search(&value).unwrap_or(asked.len()) as u32;
            let cells = (0..size as u32).flat_map(|value| [value, place(value)]).collect();
            let (scope, weights) = (vec![axis, summary], vec![1.0; size]);
            self.graph.factors.push(Factor { scope, cells, weights, ..Factor::default() });
            for test in tests {
                (test.axis, test.value) = (summary, place(test.value));
            }
        }
        for axis in 0..self.inputs.len() {
            let follows = self.inputs[axis].as_ref().is_some_and(|inputs| self.are_max(inputs));
            self.graph.dimensions[axis].is_max |= follows;
        }
    }
}
