//! Log records on their way to `debug(mapita)`.
//!
//! Worker threads cannot call Prolog, so records wait here for the thread of the query.

use crate::control::lock;
use log::{LevelFilter, Log, Metadata, Record};
use once_cell::sync::OnceCell;
use std::sync::Mutex;

struct Queue(Mutex<Vec<String>>);

static QUEUE: Queue = Queue(Mutex::new(Vec::new()));

impl Log for Queue {
    fn enabled(&self, _: &Metadata) -> bool {
        true
    }

    fn log(&self, record: &Record) {
        lock(&self.0).push(record.args().to_string());
    }

    fn flush(&self) {}
}

/// Starts or stops collecting records.
pub fn enable(wanted: bool) {
    static INSTALLED: OnceCell<bool> = OnceCell::new();
    if *INSTALLED.get_or_init(|| log::set_logger(&QUEUE).is_ok()) {
        log::set_max_level(if wanted { LevelFilter::Debug } else { LevelFilter::Off });
    }
}

/// The records since the last call.
pub fn take() -> Vec<String> {
    std::mem::take(&mut lock(&QUEUE.0))
}
