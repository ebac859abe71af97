//! Terms as bytes that sort in the standard order, which is far quicker than sorting the terms.

use super::{Outcome, Term, Truth};
use std::ptr::null_mut;
use swipl_fli as fli;

/// A term this large is checked for cycles.
const SUSPECT: usize = 1 << 12;
/// Later variables are not told apart.
const MAX_VARIABLES: usize = 32;

#[repr(u8)]
enum Tag {
    Variable,
    Number,
    Atom,
    Text,
    Compound,
}

impl Term {
    /// Appends the key of this compound, and returns the number of its subterms. Its own name is
    /// left out, so only keys of one name compare.
    pub fn sort_key(self, key: &mut Vec<u8>) -> Outcome<usize> {
        let (mut name, mut arity) = (0, 0);
        if !unsafe { fli::PL_get_compound_name_arity_sz(self.0, &mut name, &mut arity) }.holds() {
            return Err(self.type_error("compound"));
        }
        let (mut count, mut variables) = (1, Vec::<Term>::new());
        // The compounds that have arguments left, and the references that are free for more.
        let (mut open, mut spare) = (Vec::new(), Vec::new());
        open.extend((arity > 0).then_some((self, 1, arity)));
        let mut term = Term::variable()?;
        while let Some((compound, next, last)) = open.last_mut() {
            unsafe { fli::PL_get_arg_sz(*next, compound.0, term.0) }.or_fail()?;
            *next += 1;
            if next > last {
                spare.extend(open.pop().map(|(done, _, _)| done).filter(|done| done.0 != self.0));
            }
            count += 1;
            if count == SUSPECT && !unsafe { fli::PL_is_acyclic(self.0) }.holds() {
                return Err(self.type_error("acyclic_term"));
            }
            let mut is_kept = false;
            if unsafe { fli::PL_get_atom(term.0, &mut name) }.holds() {
                key.push(Tag::Atom as u8);
                push_atom(name, key)?;
            } else if unsafe { fli::PL_get_compound_name_arity_sz(term.0, &mut name, &mut arity) }
                .holds()
            {
                key.push(Tag::Compound as u8);
                key.extend((arity as u32).to_be_bytes());
                push_atom(name, key)?;
                is_kept = arity > 0;
                open.extend(is_kept.then_some((term, 1, arity)));
            } else if unsafe { fli::PL_is_variable(term.0) }.holds() {
                let known = variables
                    .iter()
                    .position(|seen| unsafe { fli::PL_compare(seen.0, term.0) } == 0);
                key.extend([Tag::Variable as u8, known.unwrap_or(variables.len()) as u8]);
                is_kept = known.is_none() && variables.len() < MAX_VARIABLES;
                variables.extend(is_kept.then_some(term));
            } else {
                term.push_constant(key);
            }
            if is_kept {
                term = spare.pop().map_or_else(Term::variable, Ok)?;
            }
        }
        Ok(count)
    }

    fn push_constant(self, key: &mut Vec<u8>) {
        const SIGN: u64 = 1 << 63;
        let mut integer = 0;
        let is_small = unsafe {
            fli::PL_is_integer(self.0).holds() && fli::PL_get_int64(self.0, &mut integer).holds()
        };
        let text = if is_small {
            String::new()
        } else {
            self.converted(fli::CVT_STRING | fli::CVT_NUMBER).unwrap_or_default()
        };
        if unsafe { fli::PL_is_number(self.0) }.holds() {
            let quotient = |(above, below): (&str, &str)| {
                Some(above.parse::<f64>().ok()? / below.parse::<f64>().ok()?)
            };
            let written = || text.parse().ok().or_else(|| quotient(text.split_once('r')?));
            let bits = if is_small { integer as f64 } else { written().unwrap_or(f64::INFINITY) }
                .to_bits();
            key.push(Tag::Number as u8);
            key.extend(if bits & SIGN == 0 { bits | SIGN } else { !bits }.to_be_bytes());
            key.push(is_small.into());
            key.extend((integer as u64 ^ SIGN).to_be_bytes());
        } else {
            key.push(Tag::Text as u8);
        }
        key.extend(text.bytes().chain([0]));
    }
}

fn push_atom(atom: fli::atom_t, key: &mut Vec<u8>) -> Outcome {
    let (mut length, mut kind) = (0, null_mut());
    let text = unsafe { fli::PL_blob_data(atom, &mut length, &mut kind) };
    let flags = unsafe { (*kind).flags } as u32;
    if flags & (fli::PL_BLOB_TEXT | fli::PL_BLOB_WCHAR) == fli::PL_BLOB_TEXT {
        let bytes = unsafe { std::slice::from_raw_parts(text.cast::<u8>(), length) };
        if bytes.is_ascii() {
            key.extend_from_slice(bytes);
        } else {
            key.extend(bytes.iter().map(|&byte| char::from(byte)).collect::<String>().bytes());
        }
    } else {
        let term = Term::variable()?;
        unsafe { fli::PL_put_atom(term.0, atom) }.or_fail()?;
        key.extend(term.converted(fli::CVT_ATOM).unwrap_or_default().bytes());
    }
    key.push(0);
    Ok(())
}
