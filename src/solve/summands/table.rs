//! A summand that lists its value for every joint value of its decisions.

use super::summand::Fixed;
use crate::control::{Meter, Stop};

/// A function of some decisions.
pub struct Table {
    /// Each decision with its number of values. The first varies fastest.
    pub decisions: Vec<(usize, usize)>,
    /// One per joint value.
    pub values: Vec<f64>,
}

impl Table {
    /// The index of each joint value of `varied`, the first fastest, counted from `start`. The
    /// table need not have them all.
    pub(super) fn indices(&self, start: usize, varied: &[(usize, usize)]) -> Vec<usize> {
        let mut indices = vec![start];
        for &(decision, size) in varied {
            let stride = self.stride(decision);
            for at in 0..indices.len() * (size - 1) {
                indices.push(indices[at] + stride);
            }
        }
        indices
    }

    fn stride(&self, decision: usize) -> usize {
        let place = self.decisions.iter().position(|&(other, _)| other == decision);
        place.map_or(0, |place| self.decisions[..place].iter().map(|&(_, size)| size).product())
    }

    /// The number of joint values of its open decisions.
    pub(super) fn open_count(&self, fixed: &Fixed) -> usize {
        self.open(fixed).map(|(_, size)| size).product()
    }

    fn open(&self, fixed: &Fixed) -> impl Iterator<Item = (usize, usize)> {
        self.decisions.iter().copied().filter(|&(decision, _)| fixed[decision].is_none())
    }

    /// Its values for all joint values of the open decisions.
    pub(super) fn restricted<'a>(
        &self,
        fixed: &Fixed,
        store: &'a mut Vec<f64>,
        meter: &mut Meter,
    ) -> Result<&'a [f64], Stop> {
        meter.tick(self.open_count(fixed) + 10 * self.decisions.len())?;
        let offset = |&(decision, _): &(usize, usize)| {
            fixed[decision].map_or(0, |value| value as usize * self.stride(decision))
        };
        let open: Vec<_> = self.open(fixed).collect();
        let indices = self.indices(self.decisions.iter().map(offset).sum(), &open);
        store.clear();
        store.extend(indices.into_iter().map(|at| self.values[at]));
        Ok(store)
    }
}
