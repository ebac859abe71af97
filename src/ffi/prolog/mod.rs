//! A small safe wrapper around the C interface of SWI-Prolog.
//!
//! SAFETY, for every block in this module: a [`Term`] is only made from a term reference that
//! Prolog gave to the running foreign predicate, or that was created during it. It is not `Send`
//! and does not outlive that predicate, so each call into Prolog happens on a thread with an
//! engine, in a live frame.

mod handle;
mod ordering;
mod predicate;
mod term;

pub(crate) use handle::handled;
pub use handle::{HandleType, Handled};
pub(crate) use predicate::predicates;
pub use predicate::{Next, define, run};
pub use swipl_fli::{control_t, foreign_t, term_t};
pub use term::{Data, Term, Value};

use std::ffi::{CString, c_int};
use swipl_fli as fli;

/// The entry point that `use_foreign_library/1` calls.
#[unsafe(no_mangle)]
extern "C" fn install_mapita() {
    // Without its predicates the library fails to load, which is all that can be said from here.
    let _ = std::panic::catch_unwind(super::install);
}

/// Truth values are `int` up to version 9.3.10 and `bool` after it.
trait Truth: Sized {
    fn holds(self) -> bool;

    /// A false result is failure, or an exception that Prolog has already recorded.
    fn or_fail(self) -> Outcome {
        if self.holds() { Ok(()) } else { Err(Failure::Fail) }
    }
}

impl Truth for bool {
    fn holds(self) -> bool {
        self
    }
}

impl Truth for c_int {
    /// The Prolog that loads us may be a later one, which sets the low byte only.
    fn holds(self) -> bool {
        self as u8 != 0
    }
}

/// How a predicate ends when it does not succeed at once.
pub enum Failure {
    /// It fails, or passes on an exception that is pending.
    Fail,
    /// It raises `error(Formal, Context)`. With no context, the predicate is named.
    Error(Value, Option<Value>),
    /// It goes on in steps, between which Prolog may run.
    Steps(Box<dyn FnMut() -> Outcome<Next>>),
}

impl Failure {
    /// The error with this formal term.
    pub fn formal(name: &'static str, arguments: impl Into<Vec<Value>>) -> Failure {
        Failure::Error(Value::Compound(name, arguments.into()), None)
    }

    /// Calls `mapita_native:Name(Arguments...)`, then starts the predicate again.
    pub fn retry_after(name: &'static str, arguments: Vec<Value>) -> Failure {
        let mut call = Some(Next::Call(name, arguments));
        Failure::Steps(Box::new(move || Ok(call.take().unwrap_or(Next::Restart))))
    }
}

/// The result of a predicate or of a step of one.
pub type Outcome<T = ()> = Result<T, Failure>;

fn c_string(text: &str) -> CString {
    CString::new(text).expect("a name without NUL")
}

/// The value of a Prolog flag that holds a non-negative integer.
pub fn integer_flag(name: &str) -> Option<usize> {
    let mut number: i64 = 0;
    let found = unsafe {
        let atom = fli::PL_new_atom_nchars(name.len(), name.as_ptr().cast());
        let found =
            fli::PL_current_prolog_flag(atom, fli::PL_INTEGER as c_int, (&raw mut number).cast());
        fli::PL_unregister_atom(atom);
        found
    };
    usize::try_from(number).ok().filter(|_| found.holds())
}
