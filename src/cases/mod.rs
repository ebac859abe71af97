//! One question for many cases: derived once, planned once, and answered in blocks.
//!
//! A case is a list of literals, as [`crate::circuit::Gated`] numbers them.

mod answering;
mod planning;
mod source;
mod writing;

pub use answering::{Bench, Outcome, Status};
pub use planning::{Prepared, Question, work_alone};
pub use source::{Cases, Chunk, Column, Table};
pub use writing::{AtomLayout, Layout, Style, VariableLayout, write_all};
