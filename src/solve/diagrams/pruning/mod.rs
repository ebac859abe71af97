//! Dropping the vectors of a search that can never be the best.

mod dominance;
mod envelope;
pub mod support;

pub use dominance::Front;
pub use envelope::on_envelope;
