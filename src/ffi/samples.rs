//! The predicates that draw samples.

pub fn register(_module: &str) {}
