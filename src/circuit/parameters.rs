//! The weights of a circuit that are parameters of the model, and can be given other values.

use super::Compiled;
use crate::factors::Term;
use crate::ground::Ground;
use crate::model::{Adjacency, Origin, Wide};

/// Sums of parameters. Each sum is over values of one variable.
#[derive(Default)]
pub struct ParameterSums {
    /// Per sum, its parameters.
    pub parameters: Adjacency<u32>,
    /// Per sum, its variable.
    pub origins: Vec<Origin>,
}

impl ParameterSums {
    /// Adds a sum.
    pub fn push(&mut self, origin: Origin, parameters: impl IntoIterator<Item = u32>) {
        self.origins.push(origin);
        self.parameters.push(parameters);
    }

    /// The number of sums.
    pub fn count(&self) -> usize {
        self.origins.len()
    }

    /// A sum when the parameters have these `values`.
    pub fn value(&self, sum: usize, values: &[f64]) -> f64 {
        self.parameters[sum].iter().map(|&id| values[id as usize]).sum()
    }

    /// Adds `term` if it is made of parameters, and gives the weight that it has in `ground`.
    fn add(&mut self, term: &Term, compiled: &Compiled, ground: &Ground) -> Option<f64> {
        match term {
            Term::One => None,
            &Term::Entry(table, entry) => {
                self.push(Origin::Node(table), [ground.parameters.of_entry(table, entry)?]);
                Some(ground.network.as_ref()?.tables[table].entries[entry])
            }
            Term::Values(var, values) => {
                let origin = compiled.problem.variables[var.index()].origin;
                let Origin::Declared(declared) = origin else { return None };
                let ids = ground.parameters.of_variable(declared)?;
                self.push(origin, values.iter().map(|&value| ids[value as usize]));
                let weights = &ground.declarations[declared.index()].weights;
                Some(values.iter().map(|&value| weights[value as usize]).sum())
            }
        }
    }
}

/// Where the parameters enter a circuit.
#[derive(Default)]
pub struct ParameterLeaves {
    /// The leaves whose weights are sums of parameters.
    pub leaves: Vec<usize>,
    /// Those sums.
    pub of_leaves: ParameterSums,
    /// The sums that multiply the root.
    pub of_root: ParameterSums,
    /// The product of those, as the circuit was made.
    root_factor: Option<Wide>,
}

impl ParameterLeaves {
    /// `terms` are the weights of leaves of `compiled`, and `constant_terms` factors of its root.
    pub(super) fn new<'a>(
        terms: impl Iterator<Item = (usize, &'a Term)>,
        constant_terms: impl Iterator<Item = &'a Term>,
        compiled: &Compiled,
        ground: &Ground,
    ) -> ParameterLeaves {
        let (mut of_leaves, mut of_root) = (ParameterSums::default(), ParameterSums::default());
        let leaves =
            terms.filter_map(|(leaf, term)| of_leaves.add(term, compiled, ground).map(|_| leaf));
        let factors = constant_terms.filter_map(|term| of_root.add(term, compiled, ground));
        let (leaves, root_factor) = (leaves.collect(), Some(factors.map(Wide::new).product()));
        ParameterLeaves { leaves, of_leaves, of_root, root_factor }
    }

    /// What the root's weight is multiplied by when the parameters have these `values`.
    pub(super) fn root_ratio(&self, values: &[f64]) -> Wide {
        let factor = |sum: usize| Wide::new(self.of_root.value(sum, values));
        (0..self.of_root.count()).map(factor).product::<Wide>()
            / self.root_factor.unwrap_or(Wide::ONE)
    }
}
