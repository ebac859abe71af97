//! MAP and MPE.

use crate::control::{Meter, Stop};
use crate::ground::{Ground, Kind};
use crate::model::{Atom, Lit, Problem, Var};
use crate::solve::{Answer, Reporting, diagrams::solve_by_reordering, solve_reporting};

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
    /// By the paper's algorithm.
    Reorder,
}

/// Evidence, and the variables that count for it.
pub struct MapQuery<'a> {
    pub(super) ground: &'a Ground,
    evidence: Atom,
    /// The query variables, sorted.
    pub vars: Vec<Var>,
}

impl<'a> MapQuery<'a> {
    /// `evidence` is a ground subgoal of the derivation.
    pub fn new(
        ground: &'a Ground,
        evidence: Atom,
        scope: Scope,
        meter: &mut Meter,
    ) -> Result<Self, Stop> {
        let candidates = match scope {
            Scope::Marked => ground.variables_of_kind(Kind::Query),
            Scope::All => (0..ground.declarations.len()).map(Var::at).collect(),
        };
        let vars = ground.reached(evidence, &candidates, meter)?;
        log::debug!("{} of {} variables are maximised", vars.len(), ground.declarations.len());
        Ok(MapQuery { ground, evidence, vars })
    }

    /// The problem, and which variable each of its own is.
    pub(super) fn problem(&self) -> (Problem, Vec<Var>) {
        self.ground.problem(&[Lit::new(self.evidence, true)], &[], &self.vars)
    }

    /// A best answer; `None` if the evidence is impossible.
    pub fn best(&self, method: Method, meter: &mut Meter) -> Result<Option<Answer>, Stop> {
        let (problem, _) = self.problem();
        let mut answers = match method {
            Method::Auto => solve_reporting(problem, Reporting::Progress, meter)?,
            Method::Anytime => solve_reporting(problem, Reporting::Anytime, meter)?,
            Method::Reorder => solve_by_reordering(problem, meter)?,
        };
        Ok(answers.pop())
    }
}
