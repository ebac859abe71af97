//! Exact inference on a contraction (junction) tree, at a cost that is exponential in its width.
//!
//! A potential is a factor of the graph or an intermediate result. A [`Plan`] multiplies potentials
//! two at a time, and eliminates each axis as soon as no other potential has it. The forward pass
//! gives the total weight. The backward pass gives every marginal (Darwiche 2003), or the best
//! values.

mod dense;
mod matrix;
mod numbers;
mod plan;
mod planner;
mod reach;
mod relaxed;
mod rotations;
mod run;
mod slicing;
mod sparse;
mod strides;
mod traceback;
mod unrolled;

pub use plan::Plan;
pub use planner::Planner;
pub use relaxed::{Relaxed, Replay};
pub use run::{Marginals, marginals, total};
pub use slicing::Room;
pub use traceback::best_values;
pub use unrolled::unrolled;
