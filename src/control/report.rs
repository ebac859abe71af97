//! What a running query tells the outside: its stage, its sizes, and its best answer so far.

use super::lock;
use crate::model::{Picks, Wide};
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
    /// The best assignment found, with its true probability.
    pub best: Option<(Wide, Picks)>,
    /// No assignment is more probable than this.
    pub upper_bound: Option<Wide>,
    since: Instant,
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
            best: None,
            upper_bound: None,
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

    /// Records an assignment and its probability.
    pub fn found(&self, probability: Wide, picks: Picks) {
        let mut state = lock(&self.0);
        if state.best.as_ref().is_none_or(|(best, _)| probability > *best) {
            state.best = Some((probability, picks));
        }
    }

    /// Records that no assignment is more probable than `bound`.
    pub fn bounded_by(&self, bound: Wide) {
        let mut state = lock(&self.0);
        state.upper_bound = Some(state.upper_bound.map_or(bound, |known| known.min(bound)));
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
