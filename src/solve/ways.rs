//! The ways of solving that race against each other and against a tree: one row each.
//!
//! None of them has a cost that can be told beforehand. What they are thought to cost shows in when
//! they start, and in their handicap: a way with handicap 3 gets a third of another's share.

use super::{Answer, Reporting, bounding, branching, diagrams, relaxing, supported};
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

struct Way {
    name: Technique,
    applies: fn(&Job) -> bool,
    /// Whether it gets a try before the tables are planned in full.
    is_early: bool,
    /// The work that it sits out, because others mostly need less.
    wait: fn(&Job) -> u64,
    handicap: fn(&Job) -> u64,
    run: fn(&Job, &mut Meter) -> Result<Vec<Answer>, Stop>,
}

const WAYS: &[Way] = &[
    Way {
        name: Technique::Bounding,
        applies: |job| job.has_choices() && job.encoded.is_some() && !job.has_slots(),
        is_early: false,
        wait: |_| 0,
        handicap: |_| 1,
        run: |job, meter| bounding::search(job.tables(), job.reporting, meter),
    },
    Way {
        name: Technique::Relaxing,
        applies: |job| job.is_mixed(),
        is_early: false,
        wait: |job| if job.has_slots() { 0 } else { 20_000_000 },
        handicap: |job| if job.has_slots() { 1 } else { 3 },
        run: |job, meter| relaxing::search(job.tables(), job.reporting, meter),
    },
    Way {
        name: Technique::Supported,
        applies: |job| job.has_loop && !job.has_negative_loop && job.wants_one_world(),
        is_early: false,
        wait: |_| 0,
        handicap: |_| 1,
        run: |job, meter| supported::search(job.problem, job.reporting, meter),
    },
    Way {
        name: Technique::Branching,
        applies: |job| !job.has_choices() && !job.has_loop && job.problem.network.is_none(),
        is_early: false,
        wait: |_| 30_000_000,
        handicap: |_| 1,
        run: |job, meter| branching::sum(job.problem, meter),
    },
    Way {
        name: Technique::Diagrams,
        applies: |_| true,
        is_early: true,
        wait: |_| 0,
        handicap: |job| match job.problem.table_entries() {
            100_000.. => 30,
            _ if job.is_mixed() && job.has_slots() => 3,
            _ => 1,
        },
        run: |job, meter| diagrams::solve(job.problem.clone(), job.reporting, meter),
    },
];

/// The handicap of diagrams that are switched off. They take every problem, so they still stand by.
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

    /// The ways that apply, or only the early ones.
    pub fn rivals(&self, is_early: bool, meter: &Meter) -> Vec<Contender<'_, Vec<Answer>>> {
        let enter = |way: &'static Way| {
            let handicap = match meter.uses(way.name) {
                true => (way.handicap)(self),
                false if way.name == Technique::Diagrams && !is_early => LAST_RESORT,
                false => return None,
            };
            Some(Contender::way(way.name.name(), handicap, move |meter| {
                meter.tick(meter.settings.scaled((way.wait)(self)) as usize)?;
                (way.run)(self, meter)
            }))
        };
        let ways = WAYS.iter().filter(|way| (way.is_early || !is_early) && (way.applies)(self));
        ways.filter_map(enter).collect()
    }

    /// Whether anything is maximised.
    pub fn has_choices(&self) -> bool {
        !self.problem.outputs.is_empty() || self.problem.variables.iter().any(Variable::is_query)
    }

    /// Whether a state is wanted before it is proved.
    pub fn may_walk(&self) -> bool {
        self.reporting == Reporting::Anytime && self.has_choices()
    }

    fn tables(&self) -> &'a Encoded<'a> {
        self.encoded.expect("the way applies")
    }

    fn has_slots(&self) -> bool {
        self.encoded.is_some_and(|own| own.graph.has_slots())
    }

    fn is_mixed(&self) -> bool {
        self.has_choices() && self.encoded.is_some_and(|own| own.graph.has_sum())
    }

    fn wants_one_world(&self) -> bool {
        let Problem { network, variables, outputs, ranking, .. } = self.problem;
        let has_no_sum = network.is_none() && variables.iter().all(Variable::is_pure_choice);
        has_no_sum && outputs.is_empty() && ranking.is_single()
    }
}
