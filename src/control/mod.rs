//! What governs a computation: its settings, its limits, and what it reports while it runs.
//!
//! Effort is counted in units of work, never in seconds. Every decision that could change an
//! answer rests on that count, so answers depend neither on timing nor on the number of threads.

mod cgroup;
mod meter;
mod portfolio;
mod race;
mod report;
mod settings;
pub(crate) mod solvers;
mod workers;

pub use cgroup::cgroup_limit;
pub use meter::{Meter, Stop, Unwatched, Watcher};
pub(crate) use portfolio::Portfolio;
pub use race::{Contender, race};
pub use report::{Progress, Report, Stage, Statistics};
pub use settings::{Settings, Technique};
pub use workers::{become_worker, in_order, in_parallel, is_worker};

/// Locks `mutex` even if a holder panicked. The panic is reported separately, and the data that we
/// guard stays usable after one.
pub fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
