//! Dropping the vectors of a search that can never be the best.

mod envelope;
pub mod support;

pub use envelope::on_envelope;

use crate::model::Wide;

/// The probability mass on one node.
pub type Mass = (u32, Wide);
/// A vector of masses, sorted by node, with no zeros.
pub type Masses = Vec<Mass>;
