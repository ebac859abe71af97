//! Pruning the paths whose assignments cannot beat a known answer.
//!
//! An assignment is worth at most the product of its alternatives' masses. Once the alternatives
//! on a path bring that below a known answer, the path can end in the false leaf. The diagram is
//! then exact for every better assignment, and too low for the others.
//!
//! The log ratio between 1 and the known answer is divided into a few steps, the allowance. A
//! value's regret is the number of steps that it uses up, rounded down.

use super::cache::FULL_ALLOWANCE;
use crate::model::{Variable, Wide};

/// The possible values of `variable` with their regrets, least first, for answers above `floor`.
pub fn values_by_regret(variable: &Variable, floor: Wide) -> Vec<(u32, u8)> {
    // The step is chosen so that a regret above the allowance is safely below `floor`.
    let step = (-floor.ln()).max(1e-9) / (f64::from(FULL_ALLOWANCE) + 0.9);
    let mut seen = vec![false; variable.values];
    let mut values = Vec::new();
    for alternative in &variable.alternatives {
        let regret = (-alternative.mass.ln() / step).min(f64::from(FULL_ALLOWANCE + 1)) as u8;
        for &(value, _) in &alternative.weights {
            if !std::mem::replace(&mut seen[value as usize], true) {
                values.push((value, regret));
            }
        }
    }
    values
}
