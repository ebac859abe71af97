//! What is asked of each case, in the atoms of one ground program.

use super::Precision;
use crate::model::{Atom, Network};
use crate::tasks::{Method, Scope};
use std::sync::Arc;
use std::time::Duration;

/// What is computed.
#[derive(Clone)]
pub enum Task {
    /// The posterior of each query.
    Marginals,
    /// The `count` likeliest joint states of the queries and of the variables in `scope`.
    States {
        /// The variables that are maximised, if a case's evidence reaches them.
        scope: Option<Scope>,
        /// How many states are wanted.
        count: usize,
    },
    /// The likeliest partial assignment under which the evidence holds in every world.
    Proof,
    /// The least sets of abducibles under which the evidence is likeliest.
    Abduction,
    /// The decisions with the highest expected sum of these utilities.
    Decision(Vec<(Atom, f64)>),
}

/// How long to work on a sum over all states, which can be far harder than the best state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// Not at all.
    None,
    /// A tenth of a second.
    Brief,
    /// Five seconds, or three times as long as the best state took.
    Patient,
    /// As long as the limits allow.
    Full,
}

/// What it takes to show the state of a network as one rule per variable.
#[derive(Clone)]
pub struct NetworkRules {
    /// The network before any intervention.
    pub network: Arc<Network>,
    /// Per node, what to add to the count of the uncertain rows before a row to get its rule's number.
    pub shifts: Vec<isize>,
}

/// A task with its atoms and its options.
#[derive(Clone)]
pub struct Question {
    /// What is computed.
    pub task: Task,
    /// An anytime method gives bounds when a limit is reached.
    pub method: Method,
    /// Holds in all cases. If it has one certain rule, that rule's body stands for it.
    pub evidence: Atom,
    /// Reaches the query variables of a case that observes nothing.
    pub idle: Atom,
    /// What the cases observe.
    pub observables: Vec<Atom>,
    /// The instances of all targets.
    pub queries: Vec<Atom>,
    /// Empty, unless some query binds variables of the evidence. Then each has here what takes the
    /// place of `evidence` for it, and the number of its target.
    pub conditions: Vec<(Atom, usize)>,
    /// For the weight of the evidence, which a state's posterior is relative to.
    pub total: Effort,
    /// For the partition function of a Markov network.
    pub partition: Effort,
    /// If the queries are all states of the network, and are to be shown as rules.
    pub network_rules: Option<NetworkRules>,
    /// For each case of a table.
    pub time_limit: Option<Duration>,
    /// If marginals and posteriors may be estimated.
    pub precision: Option<Precision>,
}

impl Question {
    /// `task` under `evidence`, with no queries and no options.
    pub fn new(task: Task, evidence: Atom) -> Question {
        Question {
            task,
            method: Method::Auto,
            evidence,
            idle: evidence,
            observables: Vec::new(),
            queries: Vec::new(),
            conditions: Vec::new(),
            total: Effort::None,
            partition: Effort::None,
            network_rules: None,
            time_limit: None,
            precision: None,
        }
    }
}
