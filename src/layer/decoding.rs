//! The likeliest values of the inputs: from a circuit with maxima, and from the solvers for a case
//! that has a tie or no such circuit.

use super::{Batch, Layer};
use crate::cases::{Case, Entry, Finding};
use crate::circuit::{Compiled, Evaluator, FLOAT_LANES};
use crate::control::{Meter, Stop, in_order};
use crate::factors::{Output, Wanted};
use crate::model::Var;
use crate::tasks::{MapQuery, Method, assigned_values};

impl Layer {
    /// Per case and variable of an input, its value in their likeliest joint state with the evidence
    /// and the labels. All else is summed out. An impossible case has none.
    pub fn likeliest_values(
        &self,
        batch: Batch,
        meter: &mut Meter,
    ) -> Result<Vec<Option<Vec<u32>>>, Stop> {
        if self.maxima.get().is_none() && self.sums.is_ok() {
            let problem = self.problem(self.picks.iter().map(|pick| pick.atom));
            let wanted =
                Wanted { observed: problem.outputs.len() - self.picks.len(), ..Wanted::STATES };
            let compiled = self.compile(problem, wanted, meter)?;
            self.maxima.get_or_init(|| compiled);
        }
        let (maxima, meter) = (self.maxima.get().and_then(Option::as_ref), &*meter);
        let size = if maxima.is_some() { FLOAT_LANES } else { 1 };
        let threads = meter.threads().min(batch.count.div_ceil(size)).max(1);
        let (mut firsts, mut answers) = ((0..batch.count).step_by(size), Vec::new());
        in_order(
            threads,
            || (0..0, maxima.map(Evaluator::new), Vec::new()),
            |(cases, _, _)| {
                Ok(firsts
                    .next()
                    .map(|first| *cases = first..batch.count.min(first + size))
                    .is_some())
            },
            |(cases, evaluator, found)| {
                meter.as_subquery(1, None, |meter| meter.check())?;
                let mut known = vec![None; cases.len()];
                if let (Some(evaluator), Some(compiled)) = (evaluator, maxima) {
                    let cases: Vec<Case> =
                        cases.clone().map(|case| self.case(batch, case)).collect();
                    evaluator.best_states(&cases.iter().collect::<Vec<_>>(), |at, weight, axes| {
                        known[at] = match weight.is_zero() {
                            true => Some(None),
                            false => axes.map(|axes| self.values_of_axes(compiled, axes)),
                        };
                    });
                }
                for (case, known) in cases.clone().zip(known) {
                    let solve = |meter: &mut Meter| self.solve(batch, case, meter);
                    found.push(known.map_or_else(|| meter.as_subquery(threads, None, solve), Ok)?);
                }
                Ok(())
            },
            |(_, _, found)| {
                answers.append(found);
                Ok(())
            },
        )?;
        Ok(answers)
    }

    fn vars(&self) -> impl Iterator<Item = Var> {
        self.definition.inputs.iter().flat_map(|input| &input.vars).copied()
    }

    fn case(&self, batch: Batch, case: usize) -> Case {
        let numbers = batch.row(batch.numbers, case);
        let weighed = self.picks.iter().enumerate().map(|(place, pick)| Finding {
            literal: self.pick_literal(place),
            weight: pick.probability(numbers).min(1.0),
        });
        batch.literals(case).map(Finding::observed).chain(weighed).map(Entry::Finding).collect()
    }

    fn values_of_axes(&self, compiled: &Compiled, axes: &[u32]) -> Option<Vec<u32>> {
        let mut picks = &compiled.queries[..];
        let holds = |output: &Output| matches!(output, Output::Test(test) if test.holds(axes));
        let value = |var: Var| {
            let size = self.ground.declarations[var.index()].weights.len();
            picks.split_off(..size)?.iter().position(holds).map(|value| value as u32)
        };
        self.vars().map(value).collect()
    }

    fn solve(
        &self,
        batch: Batch,
        case: usize,
        meter: &mut Meter,
    ) -> Result<Option<Vec<u32>>, Stop> {
        let (mut ground, numbers) = (self.ground.clone(), batch.row(batch.numbers, case));
        let mut probabilities = self.picks.iter().map(|pick| pick.probability(numbers));
        for var in self.vars() {
            let weights = ground.declarations[var.index()].weights.iter_mut();
            weights.zip(&mut probabilities).for_each(|(weight, p)| *weight = p);
        }
        let observed = batch.literals(case).map(Finding::observed);
        let labels = observed.map(|finding| !finding.ground_literal(&self.definition.observables));
        let evidence = self.definition.evidence.iter().copied().chain(labels).collect();
        let mut vars: Vec<Var> = self.vars().collect();
        vars.sort_unstable();
        let query = MapQuery { ground: &ground, evidence, vars, atoms: &[] };
        let (answers, _) = query.states(1, Method::Auto, meter)?;
        Ok(answers.first().map(|best| {
            let values = assigned_values(&ground, &query.vars, &best.assignment);
            self.vars()
                .map(|var| values[query.vars.partition_point(|&other| other < var)])
                .collect()
        }))
    }
}
