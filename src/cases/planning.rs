//! What is done once for all cases.

use crate::circuit::{Gated, Purpose};
use crate::control::{Meter, Stop};
use crate::factors::{Wanted, encode};
use crate::ground::Ground;
use crate::model::{Atom, Lit, Problem, Var, Wide};
use crate::simplify::prepare;
use crate::tasks::{MapQuery, Scope, marginal};
use crate::tree::Planner;
use std::sync::Arc;
use std::time::Duration;

/// Beside the work of its tree, a circuit takes this much to write out, and this much per case.
const WRITING: f64 = 15.0;
const RUNNING: f64 = 0.5;
/// The work of planning for one case, per unit of program.
const PLANNING: f64 = 150.0;

/// What is asked of each case.
#[derive(Clone)]
pub struct Question {
    /// Holds in all cases.
    pub evidence: Atom,
    /// Reaches the query variables of a case that observes nothing.
    pub idle: Atom,
    /// What the cases observe.
    pub observables: Vec<Atom>,
    /// The queries.
    pub asked: Vec<Atom>,
    /// Whether the likeliest state is wanted, and not the marginals of the queries.
    pub is_maximised: bool,
    /// The variables that are part of a state, beside the queries.
    pub scope: Option<Scope>,
    /// Whether a state is to come with the total of all states.
    pub wants_total: bool,
    /// Whether the weights of a Markov network are to become probabilities.
    pub wants_normaliser: bool,
    /// For each case.
    pub time_limit: Option<Duration>,
}

/// A question that is ready for its cases. Without its circuits, each is solved on its own.
pub struct Prepared {
    /// The program.
    pub ground: Arc<Ground>,
    /// The question.
    pub question: Question,
    /// The variables that count in some case, sorted.
    pub vars: Vec<Var>,
    /// What the solvers' weights are divided by to give probabilities, if that is known.
    pub normaliser: Option<Wide>,
    /// The variables that each observable reaches, then the evidence, then the idle goal.
    reached: Vec<Vec<Var>>,
    pub(super) sums: Option<Gated>,
    pub(super) maxima: Option<Gated>,
}

impl Prepared {
    /// Prepares for `count` cases like `sample`.
    pub fn new(
        ground: Arc<Ground>,
        question: Question,
        count: usize,
        sample: &[u32],
        meter: &mut Meter,
    ) -> Result<Prepared, Stop> {
        let candidates = question.scope.map_or(Vec::new(), |scope| scope.candidates(&ground));
        let roots = question.observables.iter().chain([&question.evidence, &question.idle]);
        let reached = roots
            .map(|&root| ground.reached(root, &candidates, meter))
            .collect::<Result<Vec<_>, _>>()?;
        let mut vars = reached.concat();
        vars.sort_unstable();
        vars.dedup();
        let limit = question.time_limit;
        let normaliser = match ground.scale() {
            None => Some(Wide::ONE),
            Some(_) if !question.wants_normaliser => None,
            Some(_) => {
                unless_limited(meter.apart(1, limit, |meter| marginal(&ground, &[], meter)))?
            }
        };
        let mut prepared =
            Prepared { ground, question, vars, normaliser, reached, sums: None, maxima: None };
        let circuit = |is_maximised| {
            let built =
                meter.apart(1, limit, |meter| prepared.circuit(is_maximised, count, sample, meter));
            unless_limited(built).map(Option::flatten)
        };
        let Question { is_maximised, wants_total, .. } = prepared.question;
        let maxima = if is_maximised { circuit(true)? } else { None };
        let sums = if wants_total || !is_maximised { circuit(false)? } else { None };
        (prepared.maxima, prepared.sums) = (maxima, sums);
        Ok(prepared)
    }

    /// Whether no case needs a solver of its own, but for ties.
    pub fn is_quick(&self) -> bool {
        if self.question.is_maximised {
            self.maxima.is_some() && (self.sums.is_some() || !self.question.wants_total)
        } else {
            self.sums.is_some()
        }
    }

    /// The number of products in one case, if it [is quick](Self::is_quick).
    pub fn products(&self) -> usize {
        self.sums.iter().chain(&self.maxima).map(|own| own.circuit.products()).sum()
    }

    /// The evidence of a case.
    pub(super) fn evidence(&self, case: &[u32]) -> Vec<Lit> {
        let observed = case
            .iter()
            .map(|&own| Lit::new(self.question.observables[own as usize / 2], own % 2 == 0));
        [Lit::new(self.question.evidence, true)].into_iter().chain(observed).collect()
    }

    /// The variables that count in a case, sorted.
    pub(super) fn counted(&self, case: &[u32], vars: &mut Vec<Var>) {
        vars.clear();
        if !self.vars.is_empty() {
            let common = self.reached.len() - if case.is_empty() { 1 } else { 2 };
            vars.extend(
                case.iter()
                    .map(|&own| own as usize / 2)
                    .chain([common])
                    .flat_map(|root| &self.reached[root]),
            );
            vars.sort_unstable();
            vars.dedup();
        }
    }

    /// The problem with `observables` as its first outputs.
    fn problem(&self, case: &[u32], observables: &[Atom], is_maximised: bool) -> Problem {
        let (ground, evidence) = (&*self.ground, self.evidence(case));
        let reads = is_maximised == self.question.is_maximised;
        let outputs = [observables, if reads { &self.question.asked } else { &[] }].concat();
        match is_maximised {
            // Which variables count, and so their weights, is up to each case.
            true => {
                Problem { weight: Wide::ONE, ..ground.problem(&evidence, &outputs, &self.vars).0 }
            }
            false => {
                MapQuery { ground, evidence, vars: self.vars.clone(), atoms: &[] }.summed(&outputs)
            }
        }
    }

    /// The circuit, unless evidence narrows the tree so much that planning per case is quicker.
    fn circuit(
        &self,
        is_maximised: bool,
        count: usize,
        sample: &[u32],
        meter: &mut Meter,
    ) -> Result<Option<Gated>, Stop> {
        let wanted = Wanted { is_maximised, ..Wanted::MARGINALS };
        let single = self.problem(sample, &[], is_maximised);
        let Some(alone) = work_alone(single, wanted, meter)? else { return Ok(None) };
        let allowed = alone * count as f64 / meter.settings.patience.min(1.0);
        let is_worth = |work: f64| work * (WRITING + RUNNING * count as f64) < allowed;
        let observables = &self.question.observables;
        let purpose =
            Purpose { wanted: Wanted { observed: observables.len(), ..wanted }, runs: count };
        Gated::new(self.problem(&[], observables, is_maximised), purpose, is_worth, meter)
    }
}

/// The work of solving the `problem` of one case by a tree of its own, if it has tables.
pub fn work_alone(
    mut problem: Problem,
    wanted: Wanted,
    meter: &mut Meter,
) -> Result<Option<f64>, Stop> {
    prepare(&mut problem, meter)?;
    let Some(encoded) = encode(&problem, wanted, meter)? else { return Ok(None) };
    let size = problem.program.size() + problem.table_entries().max(encoded.graph.size());
    Ok(Some(Planner::greedy(&encoded.graph, meter)?.work() + PLANNING * size as f64))
}

/// `None` if the time or the memory ran out.
pub(super) fn unless_limited<T>(result: Result<T, Stop>) -> Result<Option<T>, Stop> {
    match result {
        Err(Stop::OutOfTime | Stop::OutOfMemory) => Ok(None),
        other => other.map(Some),
    }
}
