//! The solvers that race against each other and against a contraction tree: one row each.
//!
//! None has a cost that can be predicted. What we expect of each shows in when it starts, and in
//! its weight: a solver of weight 3 gets a third of the time of one of weight 1.

use super::{
    Answer, Reporting, component_caching, diagrams, join_tree_search, mini_bucket_search,
    supported_models,
};
use crate::control::{Contender, Meter, Stop, Technique};
use crate::factors::Encoded;
use crate::model::{Components, Problem, Variable};

/// A problem, and what the table asks about it.
pub struct Job<'a> {
    problem: &'a Problem,
    encoded: Option<&'a Encoded<'a>>,
    reporting: Reporting,
    has_loop: bool,
    has_negative_loop: bool,
}

struct Solver {
    name: Technique,
    applies: fn(&Job) -> bool,
    /// Whether it is tried within the probing budget, before the tree is fully planned.
    is_early: bool,
    /// The work by which its start is delayed, because other solvers mostly need less.
    delay: fn(&Job) -> u64,
    weight: fn(&Job) -> u64,
    run: fn(&Job, &mut Meter) -> Result<Vec<Answer>, Stop>,
}

const SOLVERS: &[Solver] = &[
    Solver {
        name: Technique::Bounding,
        applies: |job| job.has_maximised() && job.encoded.is_some() && !job.has_slots(),
        is_early: false,
        delay: |_| 0,
        weight: |_| 1,
        run: |job, meter| mini_bucket_search::search(job.factor_graph(), job.reporting, meter),
    },
    Solver {
        name: Technique::Relaxing,
        applies: |job| job.is_mixed(),
        is_early: false,
        delay: |job| if job.has_slots() { 0 } else { 20_000_000 },
        weight: |job| if job.has_slots() { 1 } else { 3 },
        run: |job, meter| join_tree_search::search(job.factor_graph(), job.reporting, meter),
    },
    Solver {
        name: Technique::Supported,
        applies: |job| job.has_loop && !job.has_negative_loop && job.wants_one_world(),
        is_early: false,
        delay: |_| 0,
        weight: |_| 1,
        run: |job, meter| supported_models::search(job.problem, job.reporting, meter),
    },
    Solver {
        name: Technique::Branching,
        applies: |job| !job.has_maximised() && !job.has_loop && job.problem.network.is_none(),
        is_early: false,
        delay: |_| 30_000_000,
        weight: |_| 1,
        run: |job, meter| component_caching::sum(job.problem, meter),
    },
    Solver {
        name: Technique::Diagrams,
        applies: |_| true,
        is_early: true,
        delay: |_| 0,
        weight: |job| match job.problem.table_entries() {
            100_000.. => 30,
            _ if job.is_mixed() && job.has_slots() => 3,
            _ => 1,
        },
        run: |job, meter| diagrams::solve(job.problem.clone(), job.reporting, meter),
    },
];

/// The weight of diagrams that are switched off. Only they take every problem, so they still run.
const LAST_RESORT: u64 = 1 << 20;

impl<'a> Job<'a> {
    pub fn new(problem: &'a Problem, encoded: Option<&'a Encoded>, reporting: Reporting) -> Self {
        let components = Components::new(&problem.program);
        let has_loop = components.is_loop.contains(&true);
        Job {
            problem,
            encoded,
            reporting,
            has_loop,
            has_negative_loop: components.has_negative_loop(),
        }
    }

    /// The solvers that apply, or only the early ones.
    pub fn portfolio(&self, is_early: bool, meter: &Meter) -> Vec<Contender<'_, Vec<Answer>>> {
        let enter = |solver: &'static Solver| {
            let weight = match meter.uses(solver.name) {
                true => (solver.weight)(self),
                false if solver.name == Technique::Diagrams && !is_early => LAST_RESORT,
                false => return None,
            };
            Some(Contender::solver(solver.name.name(), weight, move |meter| {
                meter.tick(meter.settings.scaled((solver.delay)(self)) as usize)?;
                (solver.run)(self, meter)
            }))
        };
        let solvers = SOLVERS
            .iter()
            .filter(|solver| (solver.is_early || !is_early) && (solver.applies)(self));
        solvers.filter_map(enter).collect()
    }

    /// Whether anything is maximised.
    pub fn has_maximised(&self) -> bool {
        !self.problem.outputs.is_empty() || self.problem.variables.iter().any(Variable::is_query)
    }

    /// Whether a state is wanted before it is proved.
    pub fn wants_early_state(&self) -> bool {
        self.reporting == Reporting::Anytime && self.has_maximised()
    }

    fn factor_graph(&self) -> &'a Encoded<'a> {
        self.encoded.expect("the solver applies")
    }

    fn has_slots(&self) -> bool {
        self.encoded.is_some_and(|encoded| encoded.graph.has_slots())
    }

    fn is_mixed(&self) -> bool {
        self.has_maximised() && self.encoded.is_some_and(|encoded| encoded.graph.has_sum())
    }

    fn wants_one_world(&self) -> bool {
        let Problem { network, variables, outputs, ranking, .. } = self.problem;
        let has_no_sum = network.is_none() && variables.iter().all(Variable::is_pure_choice);
        has_no_sum && outputs.is_empty() && ranking.is_single()
    }
}
