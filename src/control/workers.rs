//! The threads that compute.

use super::{Meter, Stop, lock};
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Condvar, Mutex, PoisonError};

/// How many tasks each thread runs between two checks of the meter.
const ROUND: usize = 8;

thread_local! {
    static IS_WORKER: Cell<bool> = const { Cell::new(false) };
}

/// Marks this thread as a worker that the engine started, as opposed to a thread of the host.
pub fn become_worker() {
    IS_WORKER.set(true);
}

/// Whether this thread is a worker.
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
        // Counted one by one, so that the work spent at a limit does not depend on the number of
        // threads.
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
                // If a thread cannot be started, the others take its tasks.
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

/// A pipeline on `threads` threads, each with a state `S`. They `take` tasks one at a time, until
/// that returns false. They `compute` in parallel, and `deliver` in the order of taking.
pub fn in_order<S>(
    threads: usize,
    new: impl Fn() -> S + Sync,
    take: impl FnMut(&mut S) -> Result<bool, Stop> + Send,
    compute: impl Fn(&mut S) -> Result<(), Stop> + Sync,
    deliver: impl FnMut(&mut S) -> Result<(), Stop> + Send,
) -> Result<(), Stop> {
    let (source, sink, turned) =
        (Mutex::new((take, 0)), Mutex::new((deliver, Ok(0))), Condvar::new());
    let serve = |state: &mut S| -> Result<(), Stop> {
        loop {
            let mut source = lock(&source);
            if !source.0(state)? {
                return Ok(());
            }
            let number = source.1;
            source.1 += 1;
            drop(source);
            compute(state)?;
            let waited = turned
                .wait_while(lock(&sink), |sink| sink.1.as_ref().is_ok_and(|&due| due != number));
            let mut sink = waited.unwrap_or_else(PoisonError::into_inner);
            sink.1.clone()?;
            sink.0(state)?;
            sink.1 = Ok(number + 1);
            turned.notify_all();
        }
    };
    let work = || {
        let served = catch_unwind(AssertUnwindSafe(|| serve(&mut new())));
        if !matches!(served, Ok(Ok(()))) {
            let mut sink = lock(&sink);
            let stop = served
                .as_ref()
                .ok()
                .and_then(|result| result.clone().err())
                .unwrap_or(Stop::Interrupted);
            sink.1 = sink.1.clone().and(Err(stop));
            turned.notify_all();
        }
        drop(served.unwrap_or_else(|panic| resume_unwind(panic)));
    };
    std::thread::scope(|scope| {
        for _ in 1..threads {
            // If a thread cannot be started, the others take its tasks.
            let _ = std::thread::Builder::new().spawn_scoped(scope, || {
                become_worker();
                work();
            });
        }
        work();
    });
    sink.into_inner().unwrap_or_else(PoisonError::into_inner).1.map(drop)
}
