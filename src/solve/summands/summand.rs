//! One term of the sum, as a function of the decisions.

use super::{Expectation, Table};
use crate::control::{Meter, Stop};
use crate::model::{Diagram, Var, Variable};

/// Per decision, the value that it is fixed to.
pub type Fixed = [Option<u32>];

/// A function of some decisions.
pub enum Summand {
    /// It is computed on a diagram.
    Diagram(Expectation),
    /// It is looked up.
    Table(Table),
}

impl Summand {
    /// The summand of [`Expectation::new`].
    pub fn new(
        diagram: &Diagram,
        variables: &[Variable],
        decision_of: impl Fn(Var) -> Option<usize>,
        leaf_values: [f64; 2],
    ) -> Summand {
        Summand::Diagram(Expectation::new(diagram, variables, decision_of, leaf_values))
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        match self {
            Summand::Diagram(diagram) => 40 * diagram.size(),
            Summand::Table(table) => 8 * table.values.len(),
        }
    }

    /// Each decision in it with its number of values, in the order of [`Self::table`].
    pub(super) fn decisions(&self) -> &[(usize, usize)] {
        match self {
            Summand::Diagram(diagram) => &diagram.decisions,
            Summand::Table(table) => &table.decisions,
        }
    }

    pub(super) fn has(&self, decision: usize) -> bool {
        self.decisions().iter().any(|&(other, _)| other == decision)
    }

    /// An upper bound on its value, which is exact once all its decisions are fixed.
    pub(super) fn bound(
        &self,
        fixed: &Fixed,
        store: &mut Vec<f64>,
        meter: &mut Meter,
    ) -> Result<f64, Stop> {
        match self {
            Summand::Diagram(diagram) => diagram.bound(fixed, store, meter),
            Summand::Table(table) => {
                Ok(table.restricted(fixed, store, meter)?.iter().copied().fold(f64::MIN, f64::max))
            }
        }
    }

    /// About the work of [`Self::table`], and the bytes that it takes.
    pub(super) fn cost_of_table(&self, fixed: &Fixed) -> (f64, f64) {
        match self {
            Summand::Diagram(diagram) => diagram.cost_of_table(fixed),
            Summand::Table(table) => {
                let count = table.open_count(fixed) as f64;
                (count, 16.0 * count)
            }
        }
    }

    /// Its value for all joint values of the open decisions, with the first varying fastest. If it
    /// does not depend on the last ones, the table may be shorter, and is then to be repeated.
    pub(super) fn table<'a>(
        &self,
        fixed: &Fixed,
        store: &'a mut Vec<f64>,
        meter: &mut Meter,
    ) -> Result<&'a [f64], Stop> {
        match self {
            Summand::Diagram(diagram) => diagram.table(fixed, store, meter),
            Summand::Table(table) => table.restricted(fixed, store, meter),
        }
    }
}
