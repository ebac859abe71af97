//! All numbers of a ground program, as parameters.

use crate::ground::{Ground, Kind, ParameterIds};
use crate::model::{Table, Variable};
use std::ops::Range;
use std::sync::Arc;

/// The probabilities of a ground program and of its Bayesian network.
pub struct Parameters {
    /// The program, in which they have identities.
    pub ground: Ground,
    /// Per parameter.
    pub values: Vec<f64>,
    /// The parameters of each variable, and of each row of a table.
    pub distributions: Vec<Range<usize>>,
}

impl Parameters {
    /// Each variable gets parameters that it shares with no other.
    pub fn of(ground: &Ground) -> Parameters {
        let (mut ids, mut values, mut distributions) =
            (ParameterIds::default(), Vec::new(), Vec::new());
        for declaration in &ground.declarations {
            let first = values.len();
            if matches!(declaration.kind, Kind::Summed | Kind::Query) {
                values.resize(first + declaration.weights.len(), 0.0);
                // These are the numbers that the solvers use, with any rounding taken up.
                for &(value, p) in &Variable::summed(&declaration.weights).alternatives[0].weights {
                    values[first + value as usize] = p.to_f64();
                }
                distributions.push(first..values.len());
            }
            ids.of_variables.push((first as u32..values.len() as u32).collect());
        }
        for network in ground.network.iter().filter(|network| !network.is_markov()) {
            for (node, table) in network.tables.iter().enumerate() {
                let (first, size) = (values.len(), network.size(node));
                ids.first_entries.push(first);
                values.extend(&table.entries);
                distributions.extend((first..values.len()).step_by(size).map(|at| at..at + size));
            }
        }
        Parameters { ground: ground.with_parameters(ids), values, distributions }
    }

    /// The program with no parameter at 0, so that compiling it leaves no world out.
    pub fn without_zeros(&self) -> Ground {
        let mut ground = self.ground.clone();
        let has_ids = ground.parameters.of_variables.iter().map(|ids| !ids.is_empty());
        for (declaration, has_ids) in ground.declarations.iter_mut().zip(has_ids) {
            if has_ids && declaration.weights.contains(&0.0) {
                declaration.weights = uniform(declaration.weights.len(), declaration.weights.len());
            }
        }
        for node in 0..ground.parameters.first_entries.len() {
            if let Some(network) = &mut ground.network
                && network.tables[node].entries.contains(&0.0)
            {
                let table = uniform_table(&network.tables[node], network.size(node));
                Arc::make_mut(network).tables[node] = table;
            }
        }
        ground
    }
}

/// `count` entries of distributions over `size` values.
pub fn uniform(count: usize, size: usize) -> Vec<f64> {
    vec![1.0 / size as f64; count]
}

/// `table` with uniform rows of this `size`.
pub fn uniform_table(table: &Table, size: usize) -> Arc<Table> {
    Arc::new(Table { scope: table.scope.clone(), entries: uniform(table.entries.len(), size) })
}
