//! Contracting a factor graph along a tree, at a cost that follows its width.
//!
//! A [`Plan`] multiplies tables two at a time, and drops each axis as soon as no other table has it.
//! The way up gives the total. The way down gives every marginal (Darwiche 2003), or the best values.

mod dense;
mod listed;
mod matrix;
mod numbers;
mod plan;
mod planner;
mod reach;
mod relaxed;
mod rotations;
mod run;
mod trace;
mod unrolled;

pub use plan::Plan;
pub use planner::Planner;
pub use relaxed::{Relaxed, Replay};
pub use run::{Marginals, marginals, total};
pub use trace::best_values;
pub use unrolled::unrolled;
