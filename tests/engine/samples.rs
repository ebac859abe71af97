//! Samples and estimates against enumeration.
