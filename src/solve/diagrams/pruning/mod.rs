//! Dropping the vectors of a search that can never be the best.

mod envelope;
pub mod support;

pub use envelope::on_envelope;
