//! MAP and MPE.

use crate::control::{Meter, Stop};
use crate::ground::{Ground, Kind};
use crate::model::{Atom, Lit, Problem, Var, Variable, Wide};
use crate::solve::{
    Answer, Reporting, best_weight, diagrams::solve_by_reordering, solve_reporting,
};

/// Which variables are maximised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// Those marked `map_query`.
    Marked,
    /// All of them.
    All,
}

/// How to solve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// By the whole engine.
    Auto,
    /// The same, after looking for a first answer to report in case it is stopped.
    Anytime,
    /// By the algorithm of Bellodi et al. 2020.
    Reorder,
}

/// Evidence, and what is to be maximised under it.
pub struct MapQuery<'a> {
    /// The program.
    pub ground: &'a Ground,
    /// A conjunction.
    pub evidence: Vec<Lit>,
    /// The query variables, sorted.
    pub vars: Vec<Var>,
    /// Atoms whose truth is maximised too. A true one appears in the assignment as a variable
    /// numbered after those of the program.
    pub atoms: &'a [Atom],
}

impl Scope {
    /// The variables that are maximised if a derivation reaches them.
    pub fn candidates(self, ground: &Ground) -> Vec<Var> {
        let is_candidate = |var: &Var| match ground.declarations[var.index()].kind {
            Kind::Query => true,
            Kind::Summed | Kind::Free => self == Scope::All,
            Kind::Report | Kind::Node(_) => false,
        };
        (0..ground.declarations.len()).map(Var::at).filter(is_candidate).collect()
    }
}

impl<'a> MapQuery<'a> {
    /// `evidence` is a ground subgoal of the derivation.
    pub fn new(
        ground: &'a Ground,
        evidence: Atom,
        scope: Scope,
        meter: &mut Meter,
    ) -> Result<Self, Stop> {
        let vars = ground.reached(evidence, &scope.candidates(ground), meter)?;
        log::debug!("{} of {} variables are maximised", vars.len(), ground.declarations.len());
        Ok(MapQuery { ground, evidence: vec![Lit::new(evidence, true)], vars, atoms: &[] })
    }

    /// The problem, and the ground program's number for each of its variables.
    pub(super) fn problem(&self) -> (Problem, Vec<Var>) {
        let (problem, vars) = self.ground.problem(&self.evidence, self.atoms, &self.vars);
        (Problem { first_output: self.ground.declarations.len(), ..problem }, vars)
    }

    /// A best answer; `None` if the evidence is impossible.
    pub fn best(&self, method: Method, meter: &mut Meter) -> Result<Option<Answer>, Stop> {
        let (problem, _) = self.problem();
        let mut answers = match method {
            Method::Reorder => solve_by_reordering(problem, meter)?,
            _ => solve_reporting(problem, method.reporting(), meter)?,
        };
        Ok(answers.pop())
    }

    /// Up to `count` best answers. If a limit stops an anytime search, the best that it has
    /// found, with a bound on all.
    pub fn states(
        &self,
        count: usize,
        method: Method,
        meter: &mut Meter,
    ) -> Result<(Vec<Answer>, Option<Wide>), Stop> {
        meter.report.want(count);
        let found = match count {
            1 => self.best(method, meter).map(Vec::from_iter),
            _ => self.ranked(count, method.reporting(), meter),
        };
        match found {
            Err(stop @ (Stop::OutOfTime | Stop::OutOfMemory)) if method == Method::Anytime => {
                let state = meter.report.snapshot();
                let best = state.found.first().ok_or(stop)?.probability;
                let bound = state.upper_bound.unwrap_or(Wide::ONE).with_rounding().max(best);
                Ok((state.found, Some(bound)))
            }
            other => Ok((other?, None)),
        }
    }

    /// The sum of the weights of all states, which their posteriors are relative to. It is the
    /// probability of the evidence, except that heads which sum to just under 1 are not topped up.
    pub fn total(&self, meter: &mut Meter) -> Result<Wide, Stop> {
        let mut problem = self.summed(&[]);
        problem.weight =
            self.vars.iter().map(|var| self.ground.declarations[var.index()].sum()).product();
        best_weight(problem, meter)
    }

    /// The problem in which the query variables are summed, each relative to the sum of its weights.
    pub fn summed(&self, outputs: &[Atom]) -> Problem {
        let (mut problem, vars) = self.ground.problem(&self.evidence, outputs, &[]);
        for (variable, var) in problem.variables.iter_mut().zip(&vars) {
            if self.vars.binary_search(var).is_ok() {
                let declaration = &self.ground.declarations[var.index()];
                *variable = Variable::summed(
                    &declaration
                        .weights
                        .iter()
                        .map(|p| p / declaration.sum().to_f64())
                        .collect::<Vec<_>>(),
                );
            }
        }
        problem
    }
}

impl Method {
    pub(super) fn reporting(self) -> Reporting {
        if self == Method::Anytime { Reporting::Anytime } else { Reporting::Progress }
    }
}
