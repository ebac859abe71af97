//! The threads that compute.

use super::{Meter, Stop, lock};
use std::cell::Cell;
use std::sync::Mutex;

/// The tasks per thread between two looks at the meter.
const ROUND: usize = 8;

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

/// Runs `tasks`, which each take about `work`, on the meter's threads.
pub fn in_parallel<T: Send>(
    mut tasks: impl ExactSizeIterator<Item = T> + Send,
    work: usize,
    meter: &mut Meter,
    run: impl Fn(T) + Sync,
) -> Result<(), Stop> {
    while tasks.len() > 0 {
        let count = tasks.len().min(ROUND * meter.threads());
        // One by one, so that what is spent when the work runs out does not depend on the threads.
        (0..count).try_for_each(|_| meter.tick(work))?;
        let queue = Mutex::new(tasks.by_ref().take(count));
        let next = || lock(&queue).next();
        let serve = || std::iter::from_fn(next).for_each(&run);
        if count == 1 {
            serve();
            continue;
        }
        std::thread::scope(|scope| {
            for _ in 1..meter.threads().min(count) {
                // If no thread is to be had, the others do its share.
                let _ = std::thread::Builder::new().spawn_scoped(scope, || {
                    become_worker();
                    serve();
                });
            }
            serve();
        });
    }
    Ok(())
}
