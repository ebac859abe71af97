//! Counting work, and stopping.

use super::{Report, Settings, Technique};
use crate::model::Atom;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

/// Why a computation ended without an answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The host wants control back.
    Interrupted,
    /// The time limit passed.
    OutOfTime,
    /// The memory limit was reached.
    OutOfMemory,
    /// The work granted to this attempt is used up. Never reaches the user.
    OutOfWork,
    /// A solver does not expect to finish, and leaves the problem to the others. Never reaches the
    /// user.
    GaveUp,
    /// A part has too many joint outcomes to be worth replacing. Never reaches the user.
    TooManyOutcomes,
    /// The BDD package has too few variables.
    TooManyBits,
    /// In some world the answer depends on these atoms, which lie on a loop through negation.
    Undefined(Vec<Atom>),
    /// The variable with this name has two states in the likeliest world.
    SeveralStates(String),
    /// A file could not be read or written, for this reason.
    Broken(String),
}

/// Is polled during a computation, and can pause or stop it.
pub trait Watcher: Sync {
    /// `spent` is the work done so far. This may block.
    fn check(&self, spent: u64) -> Result<(), Stop>;

    /// How many threads may compute now, or `None` to leave that to the settings.
    fn threads(&self) -> Option<usize> {
        None
    }
}

/// A watcher that never stops a computation.
pub struct Unwatched;

impl Watcher for Unwatched {
    fn check(&self, _spent: u64) -> Result<(), Stop> {
        Ok(())
    }
}

struct Deadline<'a> {
    outer: &'a dyn Watcher,
    end: Option<Instant>,
}

impl Watcher for Deadline<'_> {
    fn check(&self, _spent: u64) -> Result<(), Stop> {
        self.outer.check(0)?;
        if self.end.is_some_and(|end| Instant::now() >= end) {
            Err(Stop::OutOfTime)
        } else {
            Ok(())
        }
    }
}

/// Work between two checks: about a millisecond.
const CHECK_INTERVAL: u64 = 200_000;

/// Counts the work of one thread and enforces its limits. A unit of work takes a few nanoseconds.
pub struct Meter<'a> {
    /// The settings of the query.
    pub settings: &'a Settings,
    /// Where progress goes.
    pub report: &'a Report,
    watcher: &'a dyn Watcher,
    spent: u64,
    next_check: u64,
    budget: u64,
    memory: usize,
}

impl<'a> Meter<'a> {
    /// A meter with unlimited work.
    pub fn new(settings: &'a Settings, report: &'a Report, watcher: &'a dyn Watcher) -> Self {
        let memory = settings.memory;
        Meter { settings, report, watcher, spent: 0, next_check: 0, budget: u64::MAX, memory }
    }

    /// Whether `technique` is switched on.
    pub fn uses(&self, technique: Technique) -> bool {
        self.settings.uses(technique)
    }

    /// Counts `work`.
    #[inline]
    pub fn tick(&mut self, work: usize) -> Result<(), Stop> {
        self.spent += work as u64;
        if self.spent >= self.next_check { self.check() } else { Ok(()) }
    }

    /// Asks the watcher now.
    #[cold]
    pub fn check(&mut self) -> Result<(), Stop> {
        self.watcher.check(self.spent)?;
        if self.spent > self.budget {
            return Err(Stop::OutOfWork);
        }
        self.next_check = (self.spent + CHECK_INTERVAL).min(self.budget.saturating_add(1));
        Ok(())
    }

    /// Fails if `bytes`, which the current stage holds or is about to hold, exceed the limit.
    #[inline]
    pub fn hold(&self, bytes: usize) -> Result<(), Stop> {
        if bytes > self.memory { Err(Stop::OutOfMemory) } else { Ok(()) }
    }

    /// The work done so far.
    pub fn spent(&self) -> u64 {
        self.spent
    }

    /// The work that may still be done.
    pub fn work_left(&self) -> u64 {
        self.budget.saturating_sub(self.spent)
    }

    /// The memory that may be used.
    pub fn memory(&self) -> usize {
        self.memory
    }

    /// Runs `task` with at most `work`; `None` if it gave up, or had too little work or memory.
    pub fn attempt<T>(
        &mut self,
        work: u64,
        task: impl FnOnce(&mut Self) -> Result<T, Stop>,
    ) -> Result<Option<T>, Stop> {
        let outer = self.budget;
        self.budget = outer.min(self.spent.saturating_add(work));
        self.next_check = self.next_check.min(self.budget.saturating_add(1));
        let result = task(self);
        self.budget = outer;
        match result {
            Ok(value) => Ok(Some(value)),
            Err(Stop::OutOfWork | Stop::OutOfMemory | Stop::GaveUp) if self.spent <= outer => {
                Ok(None)
            }
            Err(stop) => Err(stop),
        }
    }

    /// Runs `task` while `bytes` of the memory are in use elsewhere.
    pub fn with_reserved<T>(
        &mut self,
        bytes: usize,
        task: impl FnOnce(&mut Self) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        self.hold(bytes)?;
        self.memory -= bytes;
        let result = task(self);
        self.memory += bytes;
        result
    }

    /// Runs `task` with reporting off, so that it leaves the stage and statistics of the exact
    /// solver as they are.
    pub fn unreported<T>(&mut self, task: impl FnOnce(&mut Self) -> T) -> T {
        static UNREAD: LazyLock<Report> = LazyLock::new(Report::default);
        let report = std::mem::replace(&mut self.report, &UNREAD);
        let result = task(self);
        self.report = report;
        result
    }

    /// Runs `task` as a separate query for at most `limit`, with the threads and memory divided
    /// among `concurrent` such queries. Interrupting this meter also stops it.
    pub fn as_subquery<T>(
        &self,
        concurrent: usize,
        limit: Option<Duration>,
        task: impl FnOnce(&mut Meter) -> T,
    ) -> T {
        let threads = (self.threads() / concurrent).max(1);
        let is_timed = limit.is_some() || self.settings.is_timed;
        let settings = Settings {
            threads,
            is_timed,
            memory: self.memory / concurrent,
            ..self.settings.clone()
        };
        let deadline = Deadline {
            outer: self.watcher,
            end: limit.and_then(|limit| Instant::now().checked_add(limit)),
        };
        task(&mut Meter::new(&settings, &Report::default(), &deadline))
    }

    /// How many threads may compute for this meter.
    pub fn threads(&self) -> usize {
        self.watcher.threads().unwrap_or(self.settings.threads).max(1)
    }

    /// Lowers the limits of a fresh meter.
    pub(super) fn limited(mut self, work: u64, memory: usize) -> Self {
        (self.budget, self.memory) = (work, memory);
        self
    }

    /// Polls the watcher while this thread waits for others, which have done `work` so far.
    pub(super) fn idle(&self, work: u64) -> Result<(), Stop> {
        self.watcher.check(self.spent + work.min(self.work_left()))
    }
}
