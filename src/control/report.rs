//! What a running query tells the outside: its stage, its sizes, and its best answer so far.

use super::lock;
use crate::model::{Answer, Wide};
use std::sync::Mutex;
use std::time::{Duration, Instant};

/// A stage of the engine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Finding the query variables that count, and rewriting the ground program.
    Simplify,
    /// Building diagrams.
    Compile,
    /// Reading answers off diagrams.
    Search,
}

impl Stage {
    /// Every stage.
    pub const ALL: [Stage; 3] = [Stage::Simplify, Stage::Compile, Stage::Search];

    /// The name that Prolog knows it by.
    pub fn name(self) -> &'static str {
        ["simplify", "compile", "search"][self as usize]
    }
}

/// A snapshot of a [`Report`].
#[derive(Clone)]
pub struct Statistics {
    /// The current stage.
    pub stage: Stage,
    /// Wall time per stage.
    pub times: [Duration; 3],
    /// The number of diagrams that were built.
    pub diagrams: usize,
    /// Their nodes in total.
    pub nodes: usize,
    /// The nodes of the largest.
    pub largest: usize,
    /// The number of trees that were contracted.
    pub trees: usize,
    /// The binary logarithm of the largest factor in them.
    pub width: f64,
    /// The solver that ended last.
    pub solver: &'static str,
    /// The best assignments found, best first, with their true probabilities.
    pub found: Vec<Answer>,
    wanted: usize,
    /// No assignment is more probable than this.
    pub upper_bound: Option<Wide>,
    /// Bounds on the marginals, in the order of the queries. A missing one is from 0 to 1.
    pub intervals: Vec<(Wide, Wide)>,
    /// How far a long job has come.
    pub progress: Option<Progress>,
    since: Instant,
}

/// How far a long job has come.
#[derive(Clone, Copy)]
pub enum Progress {
    /// The number of cases answered, and the number of all cases.
    Cases(usize, usize),
    /// The number of rounds of learning, and the log-likelihood that they have reached.
    Rounds(usize, f64),
}

/// Shared by all threads of a query. Nothing that decides an exact answer reads it.
pub struct Report(Mutex<Statistics>);

impl Default for Report {
    fn default() -> Self {
        Report(Mutex::new(Statistics {
            stage: Stage::Simplify,
            times: Default::default(),
            diagrams: 0,
            nodes: 0,
            largest: 0,
            trees: 0,
            width: 0.0,
            solver: "simplify",
            found: Vec::new(),
            wanted: 1,
            upper_bound: None,
            intervals: Vec::new(),
            progress: None,
            since: Instant::now(),
        }))
    }
}

impl Report {
    /// Starts `stage`.
    pub fn enter(&self, stage: Stage) {
        let mut state = lock(&self.0);
        state.close_stage();
        state.stage = stage;
    }

    /// Counts a finished diagram.
    pub fn add_diagram(&self, nodes: usize) {
        let mut state = lock(&self.0);
        state.diagrams += 1;
        state.nodes += nodes;
        state.largest = state.largest.max(nodes);
    }

    /// Counts a contracted tree.
    pub fn add_tree(&self, width: f64) {
        let mut state = lock(&self.0);
        (state.trees, state.width, state.solver) =
            (state.trees + 1, state.width.max(width), "tree");
    }

    /// Records which solver gave an answer.
    pub fn solved_by(&self, solver: &'static str) {
        lock(&self.0).solver = solver;
    }

    /// From now on, keeps the `count` best assignments.
    pub fn want(&self, count: usize) {
        lock(&self.0).wanted = count.max(1);
    }

    /// How many assignments are kept.
    pub fn wanted(&self) -> usize {
        lock(&self.0).wanted
    }

    /// Records an assignment, if it is new and among the best.
    pub fn found(&self, answer: Answer) {
        let Statistics { found, wanted, .. } = &mut *lock(&self.0);
        let place = found.partition_point(|known| known.probability >= answer.probability);
        // Two solvers give one assignment the same probability only up to rounding.
        let near = Wide::new(1.0 + 1e-6);
        let first = found.partition_point(|known| known.probability > answer.probability * near);
        let mut alike = found[first..]
            .iter()
            .take_while(|known| known.probability * near >= answer.probability);
        if place < *wanted
            && (*wanted == 1
                || !alike.any(|known| known.assignment.to_vec() == answer.assignment.to_vec()))
        {
            found.insert(place, answer);
            found.truncate(*wanted);
        }
    }

    /// Records that no assignment is more probable than `bound`.
    pub fn bounded_by(&self, bound: Wide) {
        let mut state = lock(&self.0);
        state.upper_bound = Some(state.upper_bound.map_or(bound, |known| known.min(bound)));
    }

    /// Records bounds on the marginal of the query with index `place`.
    pub fn narrowed(&self, place: usize, low: Wide, high: Wide) {
        let intervals = &mut lock(&self.0).intervals;
        intervals.resize(intervals.len().max(place + 1), (Wide::ZERO, Wide::ONE));
        intervals[place] = (intervals[place].0.max(low), intervals[place].1.min(high));
    }

    /// Records how far a long job has come.
    pub fn advanced(&self, progress: Progress) {
        lock(&self.0).progress = Some(progress);
    }

    /// The state now.
    pub fn snapshot(&self) -> Statistics {
        let mut state = lock(&self.0);
        state.close_stage();
        state.clone()
    }
}

impl Statistics {
    fn close_stage(&mut self) {
        let now = Instant::now();
        self.times[self.stage as usize] += now - self.since;
        self.since = now;
    }
}
