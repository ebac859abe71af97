//! Running a portfolio of solvers side by side, until one has the result.
//!
//! The winner is the contender that needs the least weighted work, not the one that ends first, so
//! the outcome is the same on every machine. Each contender runs in a lane, which is a thread. Only
//! `Settings::threads` lanes run at a time: those that have done the least work.

use super::{Meter, Stop, Watcher, lock};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// The work that a lane may do before its thread is offered to the others.
const TIME_SLICE: u64 = 2_000_000;
/// A lane that is this far ahead of the slowest is paused. It cannot win before the others catch
/// up, and they can use its thread.
const MAX_LEAD: u64 = 20_000_000;
const POLL: Duration = Duration::from_millis(20);

type Task<'a, T> = Box<dyn Fn(&mut Meter) -> Result<T, Stop> + Sync + 'a>;

/// One algorithm that computes a `T`.
pub struct Contender<'a, T> {
    name: &'static str,
    weight: u64,
    is_reported: bool,
    is_helper: bool,
    task: Task<'a, T>,
}

impl<'a, T> Contender<'a, T> {
    /// Each unit of work that `task` does counts `weight` times, so a weight of 3 gets a third of
    /// the time of a weight of 1.
    pub fn new(
        name: &'static str,
        weight: u64,
        task: impl Fn(&mut Meter) -> Result<T, Stop> + Sync + 'a,
    ) -> Self {
        Contender { name, weight, is_reported: false, is_helper: false, task: Box::new(task) }
    }

    /// As [`Self::new`], but the statistics name it as the solver if it wins.
    pub(super) fn solver(
        name: &'static str,
        weight: u64,
        task: impl Fn(&mut Meter) -> Result<T, Stop> + Sync + 'a,
    ) -> Self {
        Contender { is_reported: true, ..Self::new(name, weight, task) }
    }

    /// A contender that gets a third of the memory of the others, and is never run again alone.
    pub(super) fn helper(
        name: &'static str,
        weight: u64,
        task: impl Fn(&mut Meter) -> Result<T, Stop> + Sync + 'a,
    ) -> Self {
        Contender { is_helper: true, ..Self::new(name, weight, task) }
    }

    /// This contender, for a race in which its result is converted.
    pub(super) fn mapped<'b, U: 'b>(&'b self, convert: fn(T) -> U) -> Contender<'b, U> {
        let Contender { name, weight, is_reported, is_helper, ref task } = *self;
        let task = Box::new(move |meter: &mut Meter| task(meter).map(convert));
        Contender { name, weight, is_reported, is_helper, task }
    }

    fn report_win(&self, meter: &Meter) {
        if self.is_reported {
            meter.report.solved_by(self.name);
        }
    }
}

/// The result of the contender that needs the least work.
///
/// Contenders share the memory equally. If that is too little for all, the one that got
/// furthest runs again with all of it.
pub fn race<T: Send>(contenders: &[Contender<T>], meter: &mut Meter) -> Result<T, Stop> {
    match contenders {
        [] => return Err(Stop::GaveUp),
        [only] => return (only.task)(meter).inspect(|_| only.report_win(meter)),
        _ => {}
    }
    let scheduler = Scheduler::new(contenders.len(), meter.threads());
    let parent = &*meter;
    let (settings, report) = (meter.settings, meter.report);
    let memory_parts = |contender: &Contender<T>| if contender.is_helper { 1 } else { 3 };
    let (work, memory_part) = (
        meter.work_left(),
        meter.memory() / contenders.iter().map(memory_parts).sum::<usize>().max(1),
    );
    let run = |lane: usize| {
        super::become_worker();
        let Contender { weight, task, .. } = &contenders[lane];
        let watcher = LaneWatcher { scheduler: &scheduler, lane, weight: *weight, parent };
        let mut meter = Meter::new(settings, report, &watcher)
            .limited(work / weight, memory_part * memory_parts(&contenders[lane]));
        let result =
            catch_unwind(AssertUnwindSafe(|| meter.check().and_then(|()| task(&mut meter))));
        let decisive =
            matches!(result, Ok(Ok(_) | Err(Stop::Undefined(_) | Stop::TooManyOutcomes)) | Err(_));
        scheduler.finish(lane, meter.spent() * weight, decisive);
        (result, meter.spent())
    };
    let mut results = std::thread::scope(|scope| {
        let spawn = |lane| std::thread::Builder::new().spawn_scoped(scope, move || run(lane));
        let threads: Result<Vec<_>, _> = (0..contenders.len()).map(spawn).collect();
        let watched = threads
            .map_err(|_| Stop::OutOfMemory)
            .and_then(|all| scheduler.watch(parent).map(|()| all));
        scheduler.cancel();
        let join = |thread: std::thread::ScopedJoinHandle<_>| thread.join();
        let joined = watched?.into_iter().map(join);
        Ok::<_, Stop>(
            joined
                .map(|result| result.unwrap_or_else(|panic| resume_unwind(panic)))
                .collect::<Vec<_>>(),
        )
    })?;
    if let Some((work, lane)) = lock(&scheduler.state).winner {
        log::debug!("race won by {} after {work} units of work", contenders[lane].name);
        contenders[lane].report_win(meter);
        meter.tick(work as usize)?;
        return results.swap_remove(lane).0.unwrap_or_else(|panic| resume_unwind(panic));
    }
    meter.check()?;
    let ended_with =
        |lane: usize, stop| matches!(&results[lane].0, Ok(Err(ended)) if *ended == stop);
    if (0..contenders.len()).any(|lane| ended_with(lane, Stop::OutOfWork)) {
        meter.tick(work as usize)?;
        return Err(Stop::OutOfWork);
    }
    // An enclosing race may already have been told of this work, so it must be counted.
    let spent =
        results.iter().zip(contenders).map(|((_, spent), contender)| spent * contender.weight);
    meter.tick(spent.max().unwrap_or(0).min(work) as usize)?;
    let out_of_memory = (0..contenders.len())
        .filter(|&lane| ended_with(lane, Stop::OutOfMemory) && !contenders[lane].is_helper);
    let furthest = out_of_memory.max_by_key(|&lane| results[lane].1 / contenders[lane].weight);
    let not_given_up = (0..contenders.len())
        .find(|&lane| !ended_with(lane, Stop::GaveUp) && !contenders[lane].is_helper);
    race(std::slice::from_ref(&contenders[furthest.or(not_given_up).ok_or(Stop::GaveUp)?]), meter)
}

#[derive(Clone, Copy, PartialEq)]
enum Lane {
    Waiting { work: u64 },
    Running { until: u64 },
    Finished,
}

struct State {
    lanes: Vec<Lane>,
    /// Per lane, the weighted work at its last check.
    progress: Vec<u64>,
    winner: Option<(u64, usize)>,
    cancelled: bool,
    threads: usize,
}

impl State {
    /// The lanes that may run, each with its work if it is waiting. The slowest lane always may.
    fn runnable(&self) -> impl Iterator<Item = (Option<u64>, usize)> + '_ {
        let limit = self.racing().min().unwrap_or(0).saturating_add(MAX_LEAD);
        self.lanes.iter().enumerate().filter_map(move |(at, lane)| match *lane {
            Lane::Waiting { work } if self.progress[at] <= limit => Some((Some(work), at)),
            Lane::Running { .. } => Some((None, at)),
            _ => None,
        })
    }

    /// The work of the lanes that have not finished.
    fn racing(&self) -> impl Iterator<Item = u64> + '_ {
        let racing =
            self.lanes.iter().zip(&self.progress).filter(|&(&lane, _)| lane != Lane::Finished);
        racing.map(|(_, &work)| work)
    }

    /// The race will be charged at least this much work, or all that is left.
    fn least_work(&self) -> u64 {
        self.racing().chain(self.winner.map(|(work, _)| work)).min().unwrap_or(0)
    }
}

struct Scheduler {
    state: Mutex<State>,
    changed: Condvar,
}

impl Scheduler {
    fn new(lanes: usize, threads: usize) -> Scheduler {
        let (progress, lanes) = (vec![0; lanes], vec![Lane::Waiting { work: 0 }; lanes]);
        let state = Mutex::new(State { lanes, progress, winner: None, cancelled: false, threads });
        Scheduler { state, changed: Condvar::new() }
    }

    /// Hands the free threads to the lanes that are furthest behind.
    fn schedule(&self, state: &mut State) {
        let running =
            state.lanes.iter().filter(|lane| matches!(lane, Lane::Running { .. })).count();
        for _ in running..state.threads {
            let waiting = state.runnable().filter_map(|(work, at)| Some((work?, at)));
            if let Some((work, lane)) = waiting.min() {
                state.lanes[lane] = Lane::Running { until: work + TIME_SLICE };
            }
        }
        self.changed.notify_all();
    }

    fn finish(&self, lane: usize, work: u64, decisive: bool) {
        let mut state = lock(&self.state);
        state.lanes[lane] = Lane::Finished;
        if decisive && state.winner.is_none_or(|best| (work, lane) < best) {
            state.winner = Some((work, lane));
        }
        self.schedule(&mut state);
    }

    fn cancel(&self) {
        lock(&self.state).cancelled = true;
        self.changed.notify_all();
    }

    /// Starts the race and waits for its end. Meanwhile it polls `meter`, so that the host can
    /// interrupt.
    fn watch(&self, meter: &Meter) -> Result<(), Stop> {
        self.schedule(&mut lock(&self.state));
        loop {
            let racing = |state: &mut State| state.lanes.iter().any(|lane| *lane != Lane::Finished);
            let waited = self.changed.wait_timeout_while(lock(&self.state), POLL, racing);
            if !waited.unwrap_or_else(PoisonError::into_inner).1.timed_out() {
                return Ok(());
            }
            let work = lock(&self.state).least_work();
            meter.idle(work)?;
        }
    }

    fn wait<'a>(&self, state: MutexGuard<'a, State>) -> MutexGuard<'a, State> {
        self.changed.wait(state).unwrap_or_else(PoisonError::into_inner)
    }
}

struct LaneWatcher<'a> {
    scheduler: &'a Scheduler,
    lane: usize,
    weight: u64,
    /// The meter of the caller. If that is a lane of an enclosing race, it can pause or stop this
    /// one.
    parent: &'a Meter<'a>,
}

impl Watcher for LaneWatcher<'_> {
    /// The threads are divided among the lanes that may run.
    fn threads(&self) -> Option<usize> {
        let state = lock(&self.scheduler.state);
        Some(state.threads / state.runnable().count().max(1))
    }

    fn check(&self, spent: u64) -> Result<(), Stop> {
        let work = spent * self.weight;
        let least = {
            let mut state = lock(&self.scheduler.state);
            state.progress[self.lane] = work;
            state.least_work()
        };
        self.parent.idle(least)?;
        let threads = self.parent.threads();
        let mut state = lock(&self.scheduler.state);
        state.threads = threads;
        if matches!(state.lanes[self.lane], Lane::Running { until } if work > until) {
            state.lanes[self.lane] = Lane::Waiting { work };
            self.scheduler.schedule(&mut state);
        }
        loop {
            if state.cancelled || state.winner.is_some_and(|best| (work, self.lane) > best) {
                return Err(Stop::Interrupted);
            }
            if matches!(state.lanes[self.lane], Lane::Running { .. }) {
                return Ok(());
            }
            state = self.scheduler.wait(state);
        }
    }
}
