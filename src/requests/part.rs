//! A question on one ground program, with what is done once for all its cases.

use super::{Effort, NetworkPick, NetworkRules, Question, Row, Task};
use crate::cases::{Case, Finding};
use crate::circuit::{Compiled, Purpose};
use crate::control::{Meter, Stop};
use crate::factors::Wanted;
use crate::ground::{Ground, Kind};
use crate::model::{Atom, Lit, Problem, Var, Wide};
use crate::tasks::{MapQuery, Scope, marginal};
use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

/// The cases that a part is prepared for.
#[derive(Clone)]
pub struct Workload {
    /// About how many there are.
    pub count: usize,
    /// One of them.
    pub sample: Case,
    /// Whether they come one at a time.
    pub is_serial: bool,
}

/// A question that is ready for its cases. Without circuits, each is solved on its own.
pub struct Part {
    /// The program.
    pub ground: Arc<Ground>,
    /// The question.
    pub question: Question,
    /// The variables that are part of the state in some case, sorted.
    pub choices: Vec<Var>,
    /// Those that each observable reaches, then those of the evidence, then those of the idle goal.
    reached: Vec<Vec<Var>>,
    /// The total weight of a Markov network as the solvers see it, once that has been tried.
    pub(super) partition: OnceLock<Option<Wide>>,
    pub(super) sums: Option<Compiled>,
    pub(super) maxima: Option<Compiled>,
}

impl Part {
    /// Prepares for `workload`, or for a single case.
    pub fn new(
        ground: Arc<Ground>,
        question: Question,
        workload: Option<&Workload>,
        meter: &mut Meter,
    ) -> Result<Part, Stop> {
        let reached = reached_choices(&ground, &question, meter)?;
        let mut choices = match question.task {
            Task::Proof => (0..ground.declarations.len()).map(Var::at).collect(),
            Task::Abduction | Task::Decision(_) => ground.variables_of_kind(Kind::Free),
            Task::Marginals | Task::States { .. } => reached.concat(),
        };
        choices.sort_unstable();
        choices.dedup();
        let partition = OnceLock::new();
        let mut part =
            Part { ground, question, choices, reached, partition, sums: None, maxima: None };
        if let Some(workload) = workload.filter(|workload| workload.count > 1) {
            part.plan(workload, meter)?;
        }
        Ok(part)
    }

    fn plan(&mut self, workload: &Workload, meter: &mut Meter) -> Result<(), Stop> {
        let limit = self.question.time_limit;
        if self.lacks_partition() {
            let total = meter.as_subquery(1, limit, |meter| marginal(&self.ground, &[], meter));
            self.partition = unless_limited(total)?.into();
        }
        let circuit = |is_maximised| {
            let built =
                meter.as_subquery(1, limit, |meter| self.circuit(is_maximised, workload, meter));
            unless_limited(built).map(Option::flatten)
        };
        (self.maxima, self.sums) = match self.question.task {
            Task::Marginals if self.question.conditions.is_empty() => (None, circuit(false)?),
            Task::States { count: 1, .. } if self.wants_total() => {
                (circuit(true)?, circuit(false)?)
            }
            Task::States { count: 1, .. } => (circuit(true)?, None),
            _ => (None, None),
        };
        Ok(())
    }

    pub(super) fn wants_total(&self) -> bool {
        self.question.total != Effort::None
    }

    pub(super) fn lacks_partition(&self) -> bool {
        self.ground.scale().is_some()
            && self.question.partition != Effort::None
            && self.partition.get().is_none()
    }

    /// Whether no case needs a solver, but for ties.
    pub fn has_circuits(&self) -> bool {
        match self.question.task {
            Task::Marginals => self.sums.is_some(),
            _ => self.maxima.is_some() && (self.sums.is_some() || !self.wants_total()),
        }
    }

    /// The number of products that its circuits take per case.
    pub fn products(&self) -> usize {
        self.sums.iter().chain(&self.maxima).map(Compiled::products).sum()
    }

    /// The program and the conjunction that say `evidence` and `findings`.
    pub(super) fn observing(
        &self,
        evidence: Atom,
        findings: &[Finding],
    ) -> (Cow<'_, Ground>, Vec<Lit>) {
        let weights = findings
            .iter()
            .map(|finding| (finding.ground_literal(&self.question.observables), finding.weight));
        self.ground.observing(self.ground.conjuncts(evidence), weights)
    }

    /// The choices that are part of the state in `case`, sorted.
    pub(super) fn counted_choices(&self, case: &Case) -> Vec<Var> {
        if self.choices.is_empty() {
            return Vec::new();
        }
        let common = self.reached.len() - if case.findings.is_empty() { 1 } else { 2 };
        let roots = case.findings.iter().map(|finding| finding.observable()).chain([common]);
        let mut counted: Vec<Var> = roots.flat_map(|root| &self.reached[root]).copied().collect();
        counted.sort_unstable();
        counted.dedup();
        counted
    }

    /// The problem of `findings`, with `observables` as its first outputs.
    fn problem(&self, findings: &[Finding], observables: &[Atom], is_maximised: bool) -> Problem {
        let (ground, evidence) = self.observing(self.question.evidence, findings);
        let has_queries = is_maximised || matches!(self.question.task, Task::Marginals);
        let queries = if has_queries { &self.question.queries[..] } else { &[] };
        let outputs = [observables, queries].concat();
        if is_maximised {
            // Which choices count, and so their weights, is up to each case.
            Problem { weight: Wide::ONE, ..ground.problem(&evidence, &outputs, &self.choices).0 }
        } else {
            MapQuery { ground: &ground, evidence, vars: self.choices.clone(), atoms: &[] }
                .summed(&outputs)
        }
    }

    fn circuit(
        &self,
        is_maximised: bool,
        Workload { count, sample, is_serial }: &Workload,
        meter: &mut Meter,
    ) -> Result<Option<Compiled>, Stop> {
        let observables = &self.question.observables;
        let wanted = Wanted { is_maximised, observed: observables.len(), ..Wanted::MARGINALS };
        let purpose = Purpose { wanted, cases: *count, passes: 1, is_serial: *is_serial };
        let typical = self.problem(&sample.findings, &[], is_maximised);
        let Some(most_work) = purpose.break_even(typical, meter)? else { return Ok(None) };
        Compiled::new(
            &self.ground,
            self.problem(&[], observables, is_maximised),
            purpose,
            most_work,
            meter,
        )
    }

    /// Turns the solvers' weights in `row` into those of the model.
    pub(super) fn finish(&self, case: &Case, row: &mut Row) {
        let partition = match self.ground.scale() {
            Some(_) => self.partition.get().copied().flatten(),
            None => Some(Wide::ONE),
        };
        let model_scale = self.ground.scale().unwrap_or(Wide::ONE);
        // Rounding must not take a probability above 1, nor a bound above the sum of all states.
        let most = partition.unwrap_or(Wide::ONE);
        let scaled = |weight: Wide| weight.min(most) * model_scale * case.scale;
        if let (Some(best), Some(bound)) = (row.states.first(), &mut row.weight_bound) {
            *bound = row.total.map_or(*bound, |total| total.with_rounding().min(*bound));
            *bound = scaled(best.weight.max(*bound));
        }
        row.total = row.total.map(scaled);
        row.partition = partition.map(|total| total * model_scale);
        for marginal in row.marginals.iter_mut().chain(&mut row.upper_bounds) {
            *marginal = (*marginal).min(Wide::ONE);
        }
        for state in &mut row.states {
            state.weight = scaled(state.weight);
            if let Some(rules) = &self.question.network_rules {
                state.network_picks = self.network_picks(rules, &state.truths);
            }
        }
    }

    /// `truths` has all states of all nodes, in order.
    fn network_picks(&self, rules: &NetworkRules, truths: &[bool]) -> Vec<NetworkPick> {
        let Some(network) = &self.ground.network else { return Vec::new() };
        let (nodes, mut next) = (0..network.nodes.len(), 0);
        let place_node = |node: usize| {
            let first = next;
            next += network.size(node);
            (first, truths[first..next].iter().position(|&holds| holds).unwrap_or(0))
        };
        let (firsts, states): (Vec<usize>, Vec<usize>) = nodes.clone().map(place_node).unzip();
        let atom = |node: usize| firsts[node] + states[node];
        let pick = |node: usize| {
            let row = network.row_of(node, |parent| states[parent]);
            let earlier_rows = rules.network.uncertain_rows_before(node, row);
            let heads = (firsts[node]..).zip(network.row(node, row));
            NetworkPick {
                rule: earlier_rows.saturating_add_signed(rules.shifts[node]),
                head: atom(node),
                heads: heads.filter(|&(_, probability)| probability > 0.0).collect(),
                body: network.parents(node).iter().map(|&parent| atom(parent)).collect(),
            }
        };
        nodes.map(pick).collect()
    }
}

/// See [`Part::reached`].
fn reached_choices(
    ground: &Ground,
    question: &Question,
    meter: &mut Meter,
) -> Result<Vec<Vec<Var>>, Stop> {
    let scope = if let Task::States { scope, .. } = question.task { scope } else { None };
    let candidates = scope.map_or(Vec::new(), |scope: Scope| scope.candidates(ground));
    let roots = question.observables.iter().chain([&question.evidence]);
    let mut reached = roots
        .map(|&root| ground.reached(root, &candidates, meter))
        .collect::<Result<Vec<_>, _>>()?;
    reached.push(if question.idle == question.evidence {
        reached[reached.len() - 1].clone()
    } else {
        ground.reached(question.idle, &candidates, meter)?
    });
    Ok(reached)
}

/// `None` if the time or the memory ran out.
pub(super) fn unless_limited<T>(result: Result<T, Stop>) -> Result<Option<T>, Stop> {
    match result {
        Err(Stop::OutOfTime | Stop::OutOfMemory) => Ok(None),
        other => other.map(Some),
    }
}
