//! Decisions: the strategy of the highest expected utility, given the evidence.
//!
//! A program's decisions are the MAP state of a lottery (`winning.rs`), unless the evidence depends
//! on them (`branching.rs`). An influence diagram is solved by backward induction (`influence.rs`).

mod branching;
mod cascade;
mod groups;
mod influence;
mod lottery;
mod rules;
mod winning;

use super::Method;
use crate::control::{Meter, Stop};
use crate::ground::Ground;
use crate::model::{Atom, Lit, Policy, Var};
use branching::{Dependence, dependence, with_dependent_evidence};
use influence::by_induction;
use winning::by_lottery;

/// The decisions whose value is not 0, sorted, with their values.
type Taken = Vec<(Var, u32)>;

fn value_in(strategy: &Taken, var: Var) -> u32 {
    strategy.binary_search_by_key(&var, |&(decision, _)| decision).map_or(0, |at| strategy[at].1)
}

/// What is at stake, and what is known.
#[derive(Clone, Copy)]
pub struct DecisionQuery<'a> {
    /// The program. Its network may have decisions and utilities too.
    pub ground: &'a Ground,
    /// What each atom earns where it is true.
    pub utilities: &'a [(Atom, f64)],
    /// A conjunction.
    pub evidence: &'a [Lit],
}

/// The best strategy, or the best that was found before a limit.
#[derive(Clone)]
pub struct Decision {
    /// The program's decisions to take.
    pub taken: Taken,
    /// One for each decision of the network, in their order.
    pub policies: Vec<Policy>,
    /// The expected utility, given the evidence.
    pub value: f64,
    /// If the search was stopped, no strategy is worth more than this.
    pub bound: Option<f64>,
}

impl Decision {
    /// The value that it gives a decision of the program.
    pub fn value_of(&self, var: Var) -> u32 {
        value_in(&self.taken, var)
    }
}

impl DecisionQuery<'_> {
    /// Only an anytime search has an answer when it is stopped. `None` if every strategy makes the
    /// evidence impossible.
    pub fn best(&self, method: Method, meter: &mut Meter) -> Result<Option<Decision>, Stop> {
        let utilities: Vec<(Atom, f64)> =
            self.utilities.iter().copied().filter(|&(_, amount)| amount != 0.0).collect();
        let query = DecisionQuery { utilities: &utilities, ..*self };
        if self.ground.network.as_ref().is_some_and(|network| !network.influences.is_empty()) {
            return by_induction(&query, method, meter);
        }
        match dependence(self.ground, self.evidence, meter)? {
            Dependence::Impossible => Ok(None),
            Dependence::Independent => by_lottery(&query, method, meter),
            Dependence::On(_) => with_dependent_evidence(&query, method, meter),
        }
    }
}
