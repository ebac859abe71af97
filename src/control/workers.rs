//! The threads that compute.

use std::cell::Cell;

thread_local! {
    static IS_WORKER: Cell<bool> = const { Cell::new(false) };
}

/// Marks this thread as one of ours, which the host can do without.
pub fn become_worker() {
    IS_WORKER.set(true);
}

/// Whether this thread is one of ours.
pub fn is_worker() -> bool {
    IS_WORKER.get()
}
