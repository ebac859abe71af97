//! Handles: Prolog blobs that own a Rust object.

use super::{Outcome, Term, Truth, c_string};
use std::ffi::c_int;
use std::panic::catch_unwind;
use std::ptr::null_mut;
use std::sync::Arc;
use swipl_fli as fli;

impl Term {
    /// Unifies this term with the handle of `object`. One object has one handle, which keeps the
    /// object alive until atom garbage collection finds nothing that refers to it.
    pub fn unify_handle<T: Handled>(self, object: &Arc<T>) -> Outcome {
        let mut pointer = Arc::as_ptr(object);
        let size = size_of_val(&pointer);
        unsafe { fli::PL_unify_blob(self.0, (&raw mut pointer).cast(), size, T::handle_type().0) }
            .or_fail()
    }

    /// A new term for the handle of `object`.
    pub fn of<T: Handled>(object: &Arc<T>) -> Outcome<Term> {
        let term = Term::variable()?;
        term.unify_handle(object).map(|()| term)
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
        // A saved state ignores a false result and a stream in error, so the error comes as a signal.
        unsafe extern "C" fn save(_: fli::atom_t, stream: *mut fli::IOSTREAM) -> c_int {
            let refusal = c"thread_self(Me), \
                thread_signal(Me, throw(error(mapita_error(unsaved_handle), _)))";
            unsafe {
                fli::Sseterr(stream, fli::SIO_FERR as c_int, c"a handle cannot be saved".as_ptr());
                let goal = fli::PL_new_term_ref();
                if goal != 0 && fli::PL_chars_to_term(refusal.as_ptr(), goal).holds() {
                    fli::PL_call(goal, null_mut());
                }
            }
            1
        }
        unsafe extern "C" fn load(_: *mut fli::IOSTREAM) -> fli::atom_t {
            unsafe { fli::PL_new_atom(c"<unsaved handle>".as_ptr()) }
        }
        HandleType(Box::into_raw(Box::new(fli::PL_blob_t {
            magic: fli::PL_BLOB_MAGIC as _,
            flags: fli::PL_BLOB_UNIQUE as _,
            name: c_string(T::NAME).into_raw(),
            acquire: Some(acquire::<T>),
            release: Some(release::<T>),
            write: Some(write::<T>),
            save: Some(save),
            load: Some(load),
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
pub(crate) use handled;
