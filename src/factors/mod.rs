//! Programs as factor graphs, which is the form that a tree decomposition works on.
//!
//! An axis is a variable of the factor graph. It stands for a random variable, a group of mutually
//! exclusive atoms, or the output of a Boolean gate. An atom on a loop is a slot instead: it has no
//! values to enumerate, and factors say only which slots derive which.

mod decode;
mod elimination;
mod encode;
mod reduce;

pub use decode::{Output, Source, Term, Test};
pub use elimination::{Graph, Heuristic};
pub use encode::{Encoded, Wanted, encode};
pub use reduce::Domains;

use crate::model::Wide;

/// The number of an axis or a slot.
pub type Axis = usize;

/// What is known of an axis or a slot.
#[derive(Clone, Debug)]
pub struct Dimension {
    /// The values that are left, in their original numbering. Empty for a slot.
    pub values: Vec<u32>,
    /// Whether it is maximised, or is a function of maximised axes. Otherwise it is summed.
    pub is_max: bool,
    /// Its position in the order along which long Boolean gates were split.
    pub hint: u32,
}

impl Dimension {
    /// Whether this is an atom of a loop.
    pub fn is_slot(&self) -> bool {
        self.values.is_empty()
    }

    /// The number of values. A slot has one.
    pub fn size(&self) -> usize {
        self.values.len().max(1)
    }
}

/// What a row of a factor says about the factor's slots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// Nothing.
    Nothing,
    /// The slot is true.
    Derives,
    /// The second slot is true if the first is.
    Passes,
    /// The slot must become true.
    Needs,
    /// The slot must not become true.
    Forbids,
    /// As `Needs`, in a row of weight zero. The total's derivative with respect to that weight
    /// gives the slot's marginal.
    Asks,
}

/// A factor, stored as its nonzero rows.
#[derive(Clone, Debug, Default)]
pub struct Factor {
    /// The axes.
    pub scope: Vec<Axis>,
    /// Per row and axis, a position in the axis's values.
    pub cells: Vec<u32>,
    /// Per row.
    pub weights: Vec<f64>,
    /// Per row, an index into [`Encoded::terms`]. Empty unless terms are wanted and some weight is
    /// a parameter of the model.
    pub terms: Vec<u32>,
    /// The slots, at most two.
    pub slots: Vec<Axis>,
    /// Per row, if there are slots.
    pub effects: Vec<Effect>,
}

impl Factor {
    /// A weight of 1 for each of the `size` values of `axis`.
    pub fn uniform(axis: Axis, size: usize) -> Factor {
        Factor {
            scope: vec![axis],
            cells: (0..size as u32).collect(),
            weights: vec![1.0; size],
            ..Factor::default()
        }
    }

    /// The cells of a row.
    pub fn row(&self, row: usize) -> &[u32] {
        &self.cells[row * self.scope.len()..][..self.scope.len()]
    }

    /// The axes and the slots.
    pub fn dimensions(&self) -> impl Iterator<Item = Axis> + Clone + '_ {
        self.scope.iter().chain(&self.slots).copied()
    }

    /// Whether some row has one of these effects.
    pub fn has(&self, effects: &[Effect]) -> bool {
        self.effects.iter().any(|effect| effects.contains(effect))
    }
}

/// The product of the factors, to be summed over some axes and then maximised over the others.
#[derive(Clone, Debug)]
pub struct FactorGraph {
    /// The axes and slots. One that no factor has is fixed, or does not matter.
    pub dimensions: Vec<Dimension>,
    /// The factors.
    pub factors: Vec<Factor>,
    /// A constant factor. Zero marks a factor graph that is known to be impossible.
    pub weight: Wide,
    /// The terms of the rows that were multiplied into `weight`.
    pub constant_terms: Vec<u32>,
}

impl FactorGraph {
    /// Whether any factor has a slot.
    pub fn has_slots(&self) -> bool {
        self.factors.iter().any(|factor| !factor.slots.is_empty())
    }

    /// Whether any factor has a dimension to sum.
    pub fn has_sum(&self) -> bool {
        self.factors.iter().flat_map(Factor::dimensions).any(|axis| !self.dimensions[axis].is_max)
    }

    /// The value of each axis in its original numbering, from its position in the domain.
    pub fn values_at(&self, positions: &[u32]) -> Vec<u32> {
        let axes = self.dimensions.iter().zip(positions);
        axes.map(|(axis, &at)| axis.values.get(at as usize).copied().unwrap_or(0)).collect()
    }

    /// The number of cells: the cost of one pass.
    pub fn size(&self) -> usize {
        let cells = self.factors.iter().map(|factor| 8 + factor.cells.len());
        self.dimensions.len() + cells.sum::<usize>()
    }
}

/// Calls `visit` with every combination of one entry from each of `lists`, the last one fastest.
pub fn for_each_combination(lists: &[Vec<u32>], mut visit: impl FnMut(&[u32]) -> bool) -> bool {
    let Some(mut entries) =
        lists.iter().map(|list| list.first().copied()).collect::<Option<Vec<_>>>()
    else {
        return true;
    };
    let mut places = vec![0; lists.len()];
    while visit(&entries) {
        let Some(turning) = (0..lists.len()).rfind(|&at| places[at] + 1 < lists[at].len()) else {
            return true;
        };
        places[turning] += 1;
        places[turning + 1..].fill(0);
        (turning..lists.len()).for_each(|at| entries[at] = lists[at][places[at]]);
    }
    false
}
