//! A small safe wrapper around the C interface of SWI-Prolog.
//!
//! SAFETY, for every block in this file: a [`Term`] is only made from a term reference that Prolog
//! gave to the running foreign predicate, or that this file created during it. It is neither
//! `Send` nor stored, so each call into Prolog happens on a thread with an engine, in a live frame.
//!
//! Truth values are `int` up to version 9.3.10 and `bool` after it; [`Truth`] covers both.

use std::ffi::{CString, c_char, c_int, c_void};
use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::null_mut;
use std::sync::Arc;
use swipl_fli as fli;

pub use fli::{control_t, foreign_t, term_t};

/// The entry point that `use_foreign_library/1` calls.
#[unsafe(no_mangle)]
extern "C" fn install_mapita() {
    // Without its predicates the library fails to load, which is all that can be said from here.
    let _ = catch_unwind(super::install);
}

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
    fn holds(self) -> bool {
        self != 0
    }
}

/// How a predicate ends when it does not succeed.
pub enum Failure {
    /// It fails, or passes on an exception that is pending.
    Fail,
    /// It raises `error(Formal, Context)`. With no context, the predicate is named.
    Error(Value, Option<Value>),
}

impl Failure {
    /// The error with this formal term.
    pub fn formal(name: &'static str, arguments: impl Into<Vec<Value>>) -> Failure {
        Failure::Error(Value::Compound(name, arguments.into()), None)
    }
}

/// The result of a predicate or of a step of one.
pub type Outcome<T = ()> = Result<T, Failure>;

/// A term to be built.
pub enum Value {
    Variable,
    Integer(i64),
    Float(f64),
    Atom(&'static str),
    Text(String),
    List(Vec<Value>),
    Compound(&'static str, Vec<Value>),
    Term(Term),
}

impl Value {
    /// A list of `items`.
    pub fn list<T: Into<Value>>(items: impl IntoIterator<Item = T>) -> Value {
        Value::List(items.into_iter().map(Into::into).collect())
    }

    /// `left-right`.
    pub fn pair(left: impl Into<Value>, right: impl Into<Value>) -> Value {
        Value::Compound("-", vec![left.into(), right.into()])
    }
}

impl From<usize> for Value {
    fn from(number: usize) -> Value {
        Value::Integer(number as i64)
    }
}

impl From<u32> for Value {
    fn from(number: u32) -> Value {
        Value::Integer(number.into())
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Value {
        Value::Atom(if truth { "true" } else { "false" })
    }
}

impl From<Term> for Value {
    fn from(term: Term) -> Value {
        Value::Term(term)
    }
}

/// A reference to a term, valid until the foreign predicate returns.
#[derive(Clone, Copy)]
pub struct Term(term_t, PhantomData<*const ()>);

impl Term {
    /// A fresh variable.
    pub fn variable() -> Outcome<Term> {
        Self::several(1)
    }

    fn several(count: usize) -> Outcome<Term> {
        match unsafe { fli::PL_new_term_refs(count as _) } {
            0 => Err(Failure::Fail),
            first => Ok(Term(first, PhantomData)),
        }
    }

    fn offset(self, by: usize) -> Term {
        Term(self.0 + by as term_t, PhantomData)
    }

    /// The error for a term that is not of `expected` type.
    pub fn type_error(self, expected: &'static str) -> Failure {
        if unsafe { fli::PL_is_variable(self.0) }.holds() {
            return Failure::Error(Value::Atom("instantiation_error"), None);
        }
        Failure::formal("type_error", [Value::Atom(expected), self.into()])
    }

    /// A non-negative integer.
    pub fn index(self) -> Outcome<usize> {
        let mut number = 0;
        // Version 9 would also take a float here.
        let is_integer = unsafe {
            fli::PL_is_integer(self.0).holds() && fli::PL_get_int64(self.0, &mut number).holds()
        };
        usize::try_from(number).ok().filter(|_| is_integer).ok_or_else(|| self.type_error("nonneg"))
    }

    /// Any number, as a float.
    pub fn float(self) -> Outcome<f64> {
        let mut number = 0.0;
        let is_number = unsafe { fli::PL_get_float(self.0, &mut number) }.holds();
        if is_number { Ok(number) } else { Err(self.type_error("number")) }
    }

    /// The text of an atom or a string.
    pub fn text(self) -> Outcome<String> {
        let (mut length, mut text) = (0, null_mut());
        let flags = fli::CVT_ATOM | fli::CVT_STRING | fli::REP_UTF8 | fli::BUF_DISCARDABLE;
        if !unsafe { fli::PL_get_nchars(self.0, &mut length, &mut text, flags) }.holds() {
            return Err(self.type_error("text"));
        }
        Ok(String::from_utf8_lossy(unsafe { std::slice::from_raw_parts(text.cast(), length) })
            .into_owned())
    }

    /// Whether this is the atom `true`.
    pub fn is_true(self) -> bool {
        self.text().is_ok_and(|text| text == "true")
    }

    /// Converts each element of a proper list.
    pub fn list<T>(self, mut convert: impl FnMut(Term) -> Outcome<T>) -> Outcome<Vec<T>> {
        let head = Self::several(2)?;
        let tail = head.offset(1);
        let mut length = 0;
        if unsafe { fli::PL_skip_list(self.0, tail.0, &mut length) } != fli::PL_LIST as c_int {
            return Err(self.type_error("list"));
        }
        unsafe { fli::PL_put_term(tail.0, self.0) }.or_fail()?;
        let mut items = Vec::with_capacity(length);
        while unsafe { fli::PL_get_list(tail.0, head.0, tail.0) }.holds() {
            items.push(convert(head)?);
        }
        Ok(items)
    }

    /// The arguments of a term `name(_, ...)` of arity `N`.
    pub fn arguments<const N: usize>(
        self,
        name: &str,
        expected: &'static str,
    ) -> Outcome<[Term; N]> {
        let (mut atom, mut arity) = (0, 0);
        let first = Self::several(N)?;
        let matches = unsafe {
            fli::PL_get_compound_name_arity_sz(self.0, &mut atom, &mut arity).holds()
                && arity == N
                && fli::PL_put_atom(first.0, atom).holds()
        };
        if !matches || !first.text().is_ok_and(|own| own == name) {
            return Err(self.type_error(expected));
        }
        for at in 0..N {
            unsafe { fli::PL_get_arg_sz(at + 1, self.0, first.offset(at).0) }.or_fail()?;
        }
        Ok(std::array::from_fn(|at| first.offset(at)))
    }

    /// Unifies this term with `value`.
    pub fn unify(self, value: Value) -> Outcome {
        if let Value::Integer(number) = value {
            return unsafe { fli::PL_unify_int64(self.0, number) }.or_fail();
        }
        let built = Self::variable()?;
        built.put(&value)?;
        unsafe { fli::PL_unify(self.0, built.0) }.or_fail()
    }

    /// Recursion follows the nesting of `value`, which does not grow with the input.
    fn put(self, value: &Value) -> Outcome {
        let put_text = |kind: u32, text: &str| unsafe {
            fli::PL_put_chars(
                self.0,
                (kind | fli::REP_UTF8) as c_int,
                text.len(),
                text.as_ptr().cast(),
            )
            .or_fail()
        };
        match value {
            Value::Variable => unsafe { fli::PL_put_variable(self.0) }.or_fail(),
            Value::Integer(number) => unsafe { fli::PL_put_int64(self.0, *number) }.or_fail(),
            Value::Float(number) => unsafe { fli::PL_put_float(self.0, *number) }.or_fail(),
            Value::Atom(name) => put_text(fli::PL_ATOM, name),
            Value::Text(text) => put_text(fli::PL_STRING, text),
            Value::Term(term) => unsafe { fli::PL_put_term(self.0, term.0) }.or_fail(),
            Value::List(items) => {
                let head = Self::variable()?;
                unsafe { fli::PL_put_nil(self.0) }.or_fail()?;
                for item in items.iter().rev() {
                    head.put(item)?;
                    unsafe { fli::PL_cons_list(self.0, head.0, self.0) }.or_fail()?;
                }
                unsafe { fli::PL_reset_term_refs(head.0) };
                Ok(())
            }
            Value::Compound(name, arguments) => {
                let first = Self::several(arguments.len())?;
                (0..)
                    .zip(arguments)
                    .try_for_each(|(at, argument)| first.offset(at).put(argument))?;
                unsafe {
                    let atom = fli::PL_new_atom_nchars(name.len(), name.as_ptr().cast());
                    let functor = fli::PL_new_functor_sz(atom, arguments.len());
                    fli::PL_unregister_atom(atom);
                    fli::PL_cons_functor_v(self.0, functor, first.0).or_fail()?;
                    fli::PL_reset_term_refs(first.0);
                }
                Ok(())
            }
        }
    }

    /// Unifies this term with the handle of `object`. One object has one handle, which keeps the
    /// object alive until atom garbage collection finds nothing that refers to it.
    pub fn unify_handle<T: Handled>(self, object: &Arc<T>) -> Outcome {
        let mut pointer = Arc::as_ptr(object);
        let size = size_of_val(&pointer);
        unsafe { fli::PL_unify_blob(self.0, (&raw mut pointer).cast(), size, T::handle_type().0) }
            .or_fail()
    }

    /// The object that this handle refers to.
    pub fn handle<T: Handled>(self) -> Outcome<Arc<T>> {
        let (mut data, mut found) = (null_mut(), null_mut());
        let is_blob =
            unsafe { fli::PL_get_blob(self.0, &mut data, null_mut(), &mut found) }.holds();
        if !is_blob || found != T::handle_type().0 {
            return Err(self.type_error(T::NAME));
        }
        // SAFETY: a blob of this type holds a pointer for which `acquire` took a count.
        unsafe {
            let pointer = data.cast::<*const T>().read_unaligned();
            Arc::increment_strong_count(pointer);
            Ok(Arc::from_raw(pointer))
        }
    }
}

/// A Rust type that Prolog can hold handles to. Implement it with [`handled`].
pub trait Handled: Send + Sync + Sized {
    /// The name of the type in Prolog.
    const NAME: &'static str;

    /// The blob type, the same on every call and used for no other Rust type.
    fn handle_type() -> &'static HandleType;
}

/// A blob type. Prolog keeps and changes the structure, so it is never freed.
pub struct HandleType(*mut fli::PL_blob_t);

// SAFETY: only Prolog reads or writes through the pointer, under its own locks.
unsafe impl Send for HandleType {}
unsafe impl Sync for HandleType {}

impl HandleType {
    /// The blob type for handles to `T`.
    pub fn new<T: Handled>() -> HandleType {
        unsafe fn object<T>(atom: fli::atom_t) -> *const T {
            unsafe {
                fli::PL_blob_data(atom, null_mut(), null_mut()).cast::<*const T>().read_unaligned()
            }
        }
        unsafe extern "C" fn acquire<T>(atom: fli::atom_t) {
            unsafe { Arc::increment_strong_count(object::<T>(atom)) }
        }
        unsafe extern "C" fn release<T>(atom: fli::atom_t) -> c_int {
            let _ = catch_unwind(|| unsafe { Arc::decrement_strong_count(object::<T>(atom)) });
            1
        }
        unsafe extern "C" fn write<T: Handled>(
            stream: *mut fli::IOSTREAM,
            atom: fli::atom_t,
            _: c_int,
        ) -> c_int {
            let text = format!("<{}>({:p})", T::NAME, unsafe { object::<T>(atom) });
            text.bytes().all(|byte| unsafe { fli::Sputcode(byte.into(), stream) } >= 0).into()
        }
        HandleType(Box::into_raw(Box::new(fli::PL_blob_t {
            magic: fli::PL_BLOB_MAGIC as _,
            flags: fli::PL_BLOB_UNIQUE as _,
            name: c_string(T::NAME).into_raw(),
            acquire: Some(acquire::<T>),
            release: Some(release::<T>),
            write: Some(write::<T>),
            // SAFETY: the other fields are integers and optional pointers.
            ..unsafe { std::mem::zeroed() }
        })))
    }
}

/// Implements [`Handled`].
macro_rules! handled {
    ($type:ty, $name:literal) => {
        impl $crate::ffi::prolog::Handled for $type {
            const NAME: &'static str = $name;

            fn handle_type() -> &'static $crate::ffi::prolog::HandleType {
                use $crate::ffi::prolog::HandleType;
                static TYPE: once_cell::sync::OnceCell<HandleType> =
                    once_cell::sync::OnceCell::new();
                TYPE.get_or_init(HandleType::new::<$type>)
            }
        }
    };
}
pub(super) use handled;

fn c_string(text: &str) -> CString {
    CString::new(text).expect("a name without NUL")
}

/// Calls `mapita_native:Name(Arguments...)` once. Its bindings stay.
pub fn call(name: &str, arguments: &[Value]) -> Outcome {
    let first = Term::several(arguments.len() + 1)?;
    (0..).zip(arguments).try_for_each(|(at, argument)| first.offset(at).put(argument))?;
    unsafe {
        let module: *const c_char = c"mapita_native".as_ptr();
        let predicate = fli::PL_predicate(c_string(name).as_ptr(), arguments.len() as _, module);
        let flags = (fli::PL_Q_PASS_EXCEPTION | fli::PL_Q_NODEBUG) as c_int;
        fli::PL_call_predicate(null_mut(), flags, predicate, first.0).or_fail()?;
        fli::PL_reset_term_refs(first.0);
    }
    Ok(())
}

/// Runs pending signal handlers, such as Ctrl-C and alarms. Fails if one raises an exception.
pub fn handle_signals() -> Outcome {
    (unsafe { fli::PL_handle_signals() } >= 0).or_fail()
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

/// What Prolog calls: the first argument, the arity and a context.
pub type Entry = extern "C" fn(term_t, c_int, control_t) -> foreign_t;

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

/// Runs `body` for Prolog. A panic must not cross into C, so it becomes an error.
pub fn run<const N: usize>(
    name: &'static str,
    first: term_t,
    body: fn([Term; N]) -> Outcome,
) -> foreign_t {
    let arguments = std::array::from_fn(|at| Term(first, PhantomData).offset(at));
    let outcome = catch_unwind(AssertUnwindSafe(|| body(arguments))).unwrap_or_else(|panic| {
        let text = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(panic.downcast_ref::<&str>().copied());
        let cause = Value::Compound("internal", vec![Value::Text(text.unwrap_or("panic").into())]);
        Err(Failure::formal("mapita_error", [cause]))
    });
    let Err(failure) = outcome else { return 1 };
    if let Failure::Error(formal, context) = failure {
        let indicator = Value::Compound("/", vec![Value::Atom(name), N.into()]);
        let context =
            context.unwrap_or(Value::Compound("context", vec![indicator, Value::Variable]));
        let error = Value::Compound("error", vec![formal, context]);
        if let Ok(term) = Term::variable().and_then(|term| term.put(&error).map(|()| term)) {
            unsafe { fli::PL_raise_exception(term.0) };
        }
    }
    0
}

/// Defines each function as the predicate of the same name in a module.
macro_rules! predicates {
    ($module:expr; $($body:ident),* $(,)?) => {$({
        use $crate::ffi::prolog::{control_t, define, foreign_t, run, term_t};
        extern "C" fn entry(first: term_t, _: std::ffi::c_int, _: control_t) -> foreign_t {
            run(stringify!($body), first, $body)
        }
        define($module, stringify!($body), entry, $body);
    })*};
}
pub(super) use predicates;
