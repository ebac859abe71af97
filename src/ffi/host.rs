//! Running the engine inside a foreign predicate: signals, the deadline, progress and logs.

use super::logger;
use super::prolog::{self, Failure, Outcome, Term, Value};
use crate::control::{Meter, Report, Settings, Stop, Technique, Watcher};
use crate::model::Wide;
use std::cell::Cell;
use std::time::{Duration, Instant};

const PROGRESS_INTERVAL: Duration = Duration::from_millis(250);

/// The Prolog thread that waits for a computation.
pub struct Host {
    settings: Settings,
    /// What the engine has to tell.
    pub report: Report,
    deadline: Option<Instant>,
    /// The term to show progress with, and when that is next due.
    progress: Option<(Term, Cell<Instant>)>,
}

impl Host {
    /// Limited by the memory flag alone.
    pub fn from_flags() -> Host {
        let mut settings = Settings::default();
        settings.memory = prolog::integer_flag("mapita_memory_limit").unwrap_or(settings.memory);
        Host { settings, report: Report::default(), deadline: None, progress: None }
    }

    /// Reads `controls(Threads, Bytes, Seconds, Disabled, Patience, Progress, Logs)`. Seconds and
    /// Progress may be `none`.
    pub fn from_term(controls: Term) -> Outcome<Host> {
        let [threads, memory, seconds, disabled, patience, progress, logs] =
            controls.arguments("controls", "controls")?;
        let technique = |term: Term| {
            let name = term.text()?;
            let known = Technique::ALL.iter().find(|technique| technique.name() == name);
            known.copied().ok_or_else(|| term.type_error("technique"))
        };
        let settings = Settings {
            threads: threads.index()?,
            memory: memory.index()?,
            disabled: disabled.list(technique)?,
            patience: patience.float()?,
        };
        logger::enable(logs.is_true());
        let now = Instant::now();
        let limit =
            seconds.float().ok().and_then(|left| Duration::try_from_secs_f64(left.max(0.0)).ok());
        Ok(Host {
            settings,
            report: Report::default(),
            deadline: limit.and_then(|limit| now.checked_add(limit)),
            progress: progress
                .text()
                .is_err()
                .then(|| (progress, Cell::new(now + PROGRESS_INTERVAL))),
        })
    }

    /// A meter that this host watches.
    pub fn meter(&self) -> Meter<'_> {
        Meter::new(&self.settings, &self.report, self)
    }

    /// Hands the waiting log records to Prolog.
    pub fn flush_log(&self) -> Outcome {
        logger::take()
            .into_iter()
            .try_for_each(|text| prolog::call("log_record", &[Value::Text(text)]))
    }

    fn serve(&self) -> Outcome {
        prolog::handle_signals()?;
        if log::max_level() != log::LevelFilter::Off {
            self.flush_log()?;
        }
        let Some((display, due)) = &self.progress else { return Ok(()) };
        if Instant::now() < due.get() {
            return Ok(());
        }
        due.set(Instant::now() + PROGRESS_INTERVAL);
        let state = self.report.snapshot();
        let bounds = [state.best.map(|best| best.0), state.upper_bound];
        let [lower, upper] = bounds.map(|bound| bound.map_or(Value::Atom("none"), wide));
        prolog::call(
            "progress",
            &[(*display).into(), Value::Atom(state.stage.name()), lower, upper],
        )
    }

    /// How the predicate ends when the engine stops.
    pub fn failure(&self, stop: Stop) -> Failure {
        let stage = Value::Atom(self.report.snapshot().stage.name());
        let exhausted = |resource| {
            let formal = Value::Compound("resource_error", vec![Value::Atom(resource)]);
            Failure::Error(formal, Some(Value::Compound("mapita_stage", vec![stage])))
        };
        let fault = |name, argument| {
            Failure::formal("mapita_error", [Value::Compound(name, vec![argument])])
        };
        match stop {
            Stop::Interrupted => Failure::Fail,
            Stop::OutOfTime => exhausted("time"),
            Stop::OutOfMemory => exhausted("memory"),
            Stop::TooManyBits => exhausted("bdd_variables"),
            Stop::Undefined(atoms) => {
                fault("undefined_atoms", Value::list(atoms.iter().map(|atom| atom.0)))
            }
            Stop::OutOfWork | Stop::TooManyOutcomes => {
                fault("internal", Value::Text(format!("{stop:?}")))
            }
        }
    }
}

impl Watcher for Host {
    fn check(&self, _spent: u64) -> Result<(), Stop> {
        self.serve().map_err(|_| Stop::Interrupted)?;
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return Err(Stop::OutOfTime);
        }
        Ok(())
    }
}

/// `zero`, or `wide(Float, Logarithm)`.
pub fn wide(number: Wide) -> Value {
    if number.is_zero() {
        return Value::Atom("zero");
    }
    Value::Compound("wide", vec![probability(number), Value::Float(number.ln().min(0.0))])
}

/// A float of at most 1, whatever the rounding.
pub fn probability(number: Wide) -> Value {
    Value::Float(number.to_f64().min(1.0))
}
