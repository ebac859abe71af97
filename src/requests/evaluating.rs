//! Answering cases by the circuits of a part.
//!
//! A case with two best states is left to the solvers, so that it gets the one that it gets alone.

use super::{Part, Row, State, Status, Task};
use crate::cases::Case;
use crate::circuit::{Compiled, Evaluator};
use crate::factors::Output;
use crate::ground::Declaration;
use crate::model::{Assignment, Var, Wide};

/// What one thread needs to run the circuits of a part.
pub struct Evaluators<'a> {
    part: &'a Part,
    sums: Option<Evaluator<'a>>,
    maxima: Option<Evaluator<'a>>,
}

impl<'a> Evaluators<'a> {
    pub fn new(part: &'a Part) -> Self {
        let [sums, maxima] =
            [&part.sums, &part.maxima].map(|kept| kept.as_ref().map(Evaluator::new));
        Evaluators { part, sums, maxima }
    }

    /// Starts the `rows` of `cases` afresh, with what the circuits can tell.
    pub fn evaluate(&mut self, cases: &[&Case], only: Option<&[usize]>, rows: &mut [Row]) {
        let part = self.part;
        rows.iter_mut().for_each(|row| row.end(Status::Optimal));
        let counted: Vec<Vec<Var>> = cases.iter().map(|case| part.counted_choices(case)).collect();
        // The circuits weigh each choice relative to this factor, as not all count in every case.
        let factor = |at: usize, of: fn(&Declaration) -> Wide| -> Wide {
            counted[at].iter().map(|var| of(&part.ground.declarations[var.index()])).product()
        };
        if let Some(evaluator) = &mut self.sums {
            evaluator.marginals(cases, only, |at, total, marginals| {
                if total.is_zero() {
                    return rows[at].end(Status::Impossible);
                }
                rows[at].total = Some(total * factor(at, Declaration::sum));
                rows[at].marginals.extend_from_slice(marginals);
            });
        }
        if let (Some(evaluator), Some(compiled)) = (&mut self.maxima, &part.maxima) {
            evaluator.best_states(cases, |at, weight, axes| {
                if weight.is_zero() {
                    rows[at].end(Status::Impossible);
                } else if let Some(axes) = axes {
                    let weight = weight * factor(at, Declaration::largest);
                    let state = part.state_of_axes(compiled, axes, &counted[at], weight);
                    rows[at].states.extend(state);
                    rows[at].weight_bound = Some(weight);
                }
            });
        }
    }
}

impl Part {
    /// Whether `row` needs nothing more from the solvers.
    pub(super) fn is_settled(&self, row: &Row) -> bool {
        let has_all = match self.question.task {
            Task::Marginals => row.total.is_some(),
            _ => !row.states.is_empty() && (row.total.is_some() || !self.wants_total()),
        };
        has_all || row.status == Status::Impossible
    }

    /// The state in which the axes of the circuit have these `values`.
    fn state_of_axes(
        &self,
        compiled: &Compiled,
        values: &[u32],
        counted: &[Var],
        weight: Wide,
    ) -> Option<State> {
        let mut state = self.likeliest_state(counted, weight);
        for (truth, output) in state.truths.iter_mut().zip(&compiled.queries) {
            *truth = matches!(output, Output::Test(test) if test.holds(values));
        }
        for (variable, source) in compiled.problem.variables.iter().zip(&compiled.sources) {
            let mut admitted = (variable.alternatives.iter())
                .filter(|alternative| source.admits(alternative.weights[0].0, values));
            if variable.is_query()
                && let Assignment::One(var, value) = admitted.next()?.assignment
            {
                self.change(&mut state, var, value);
            }
        }
        Some(state)
    }
}
