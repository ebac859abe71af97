//! Running a foreign predicate.
//!
//! Whenever Prolog runs, a signal may end the thread by `pthread_exit`, which must not pass a Rust
//! frame that owns something. So a predicate never calls Prolog. It asks [`run`] to, which owns
//! nothing, and what it needs afterwards waits in a thread-local that is dropped with the thread.

use super::{Failure, Outcome, Term, Truth, Value, c_string};
use std::cell::RefCell;
use std::ffi::{c_int, c_void};
use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::null_mut;
use swipl_fli::{self as fli, control_t, foreign_t, term_t};

/// What a step of a predicate wants done.
pub enum Next {
    /// The predicate has succeeded.
    Done,
    /// Run the pending signal handlers, such as Ctrl-C and alarms, then take another step.
    Signals,
    /// Call `mapita_native:Name(Arguments...)` once, then take another step.
    Call(&'static str, Vec<Value>),
    /// Start the predicate again.
    Restart,
}

/// [`Next`] with nothing to drop.
#[derive(Clone, Copy)]
enum Request {
    Return(bool),
    Signals,
    Call(fli::predicate_t, term_t),
    Restart,
}

type Steps = Box<dyn FnMut() -> Outcome<Next>>;

thread_local! {
    /// The predicates of this thread that wait for Prolog, innermost last.
    static WAITING: RefCell<Vec<Steps>> = const { RefCell::new(Vec::new()) };
}

/// What Prolog calls: the first argument, the arity and a context.
pub type Entry = extern "C-unwind" fn(term_t, c_int, control_t) -> foreign_t;

/// Defines `module:name` as `entry`, with the arity that `_body` takes.
pub fn define<const N: usize>(
    module: &str,
    name: &str,
    entry: Entry,
    _body: fn([Term; N]) -> Outcome,
) {
    let (module, name) = (c_string(module), c_string(name));
    unsafe {
        // SAFETY: the interface takes any function as an untyped pointer; the flag gives its type.
        let function = std::mem::transmute_copy(&(entry as *const c_void));
        let flags = fli::PL_FA_VARARGS as c_int;
        fli::PL_register_foreign_in_module(module.as_ptr(), name.as_ptr(), N as _, function, flags);
    }
}

/// Runs `body` for Prolog.
#[inline(never)]
pub fn run<const N: usize>(
    name: &'static str,
    first: term_t,
    body: fn([Term; N]) -> Outcome,
) -> foreign_t {
    let mut request = Request::Restart;
    loop {
        request = match request {
            Request::Return(succeeds) => return succeeds.into(),
            Request::Restart => start(name, first, body),
            Request::Signals => resume(name, N, unsafe { fli::PL_handle_signals() } >= 0),
            Request::Call(predicate, arguments) => unsafe {
                let flags = (fli::PL_Q_PASS_EXCEPTION | fli::PL_Q_NODEBUG) as c_int;
                let held = fli::PL_call_predicate(null_mut(), flags, predicate, arguments).holds();
                if held {
                    fli::PL_reset_term_refs(arguments);
                }
                resume(name, N, held)
            },
        }
    }
}

#[inline(never)]
fn start<const N: usize>(
    name: &'static str,
    first: term_t,
    body: fn([Term; N]) -> Outcome,
) -> Request {
    let arguments = std::array::from_fn(|at| Term(first, PhantomData).offset(at));
    guarded(name, N, || match body(arguments) {
        Err(Failure::Steps(steps)) => step(steps),
        other => other.map(|()| Request::Return(true)),
    })
}

#[inline(never)]
fn resume(name: &'static str, arity: usize, goes_on: bool) -> Request {
    guarded(name, arity, || {
        step(WAITING.with_borrow_mut(Vec::pop).filter(|_| goes_on).ok_or(Failure::Fail)?)
    })
}

fn step(mut steps: Steps) -> Outcome<Request> {
    let request = match steps()? {
        Next::Done => return Ok(Request::Return(true)),
        Next::Restart => return Ok(Request::Restart),
        Next::Signals => Request::Signals,
        Next::Call(name, arguments) => {
            let first = Term::several(arguments.len() + 1)?;
            (0..).zip(&arguments).try_for_each(|(at, argument)| first.offset(at).put(argument))?;
            let (name, arity, module) = (c_string(name), arguments.len(), c"mapita_native");
            let predicate =
                unsafe { fli::PL_predicate(name.as_ptr(), arity as _, module.as_ptr()) };
            Request::Call(predicate, first.0)
        }
    };
    WAITING.with_borrow_mut(|waiting| waiting.push(steps));
    Ok(request)
}

/// Raises the error that `action` ends with. A panic must not cross into C, so it becomes one too.
fn guarded(name: &'static str, arity: usize, action: impl FnOnce() -> Outcome<Request>) -> Request {
    let outcome = catch_unwind(AssertUnwindSafe(action)).unwrap_or_else(|panic| {
        let text = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(panic.downcast_ref::<&str>().copied());
        let cause = Value::Compound("internal", vec![Value::Text(text.unwrap_or("panic").into())]);
        Err(Failure::formal("mapita_error", [cause]))
    });
    outcome.unwrap_or_else(|failure| {
        if let Failure::Error(formal, context) = failure {
            let indicator = Value::Compound("/", vec![Value::Atom(name), arity.into()]);
            let context =
                context.unwrap_or(Value::Compound("context", vec![indicator, Value::Variable]));
            let error = Value::Compound("error", vec![formal, context]);
            if let Ok(term) = Term::variable().and_then(|term| term.put(&error).map(|()| term)) {
                unsafe { fli::PL_raise_exception(term.0) };
            }
        }
        Request::Return(false)
    })
}

/// Defines each function as the predicate of the same name in a module.
macro_rules! predicates {
    ($module:expr; $($body:ident),* $(,)?) => {$({
        use $crate::ffi::prolog::{control_t, define, foreign_t, run, term_t};
        extern "C-unwind" fn entry(first: term_t, _: std::ffi::c_int, _: control_t) -> foreign_t {
            run(stringify!($body), first, $body)
        }
        define($module, stringify!($body), entry, $body);
    })*};
}
pub(crate) use predicates;
