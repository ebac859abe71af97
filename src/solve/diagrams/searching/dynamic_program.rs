//! One bottom-up pass that maximises at query variables and sums at the others.
//!
//! These are Algorithms 1 and 2 of Bellodi et al. 2020. Where a query variable lies below a summed
//! one, the pass may choose differently for each outcome of the sum, which gives an upper bound.

use crate::control::{Meter, Stop};
use crate::model::{Alternative, Diagram, Variable, Wide};

/// The upper bound of each node, given the values of the leaves.
pub fn upper_bounds(
    diagram: &Diagram,
    variables: &[Variable],
    leaf_values: &[Wide],
    meter: &mut Meter,
) -> Result<Vec<Wide>, Stop> {
    meter.hold(diagram.size() * size_of::<Wide>())?;
    let mut bounds = vec![Wide::ZERO; diagram.size()];
    for ((leaf, _), &value) in diagram.leaves.iter().zip(leaf_values) {
        bounds[leaf.index()] = value;
    }
    for node in diagram.nodes() {
        let Some(var) = diagram.var(node) else { continue };
        let children = diagram.children(node);
        let alternatives = &variables[var.index()].alternatives;
        let expected =
            |choice: &Alternative| choice.expect(|value| bounds[children[value].index()]);
        bounds[node.index()] = alternatives.iter().map(expected).fold(Wide::ZERO, Wide::max);
        meter.tick(2 * (children.len() + alternatives.len()))?;
    }
    Ok(bounds)
}

/// The best answer, if any is possible, on a diagram with one leaf and with no query variable
/// below a sum. Variables may come in any order.
pub fn best_path(
    diagram: &Diagram,
    variables: &[Variable],
    meter: &mut Meter,
) -> Result<Option<Alternative>, Stop> {
    let bounds = upper_bounds(diagram, variables, &[Wide::ONE], meter)?;
    let mut choices = vec![0; variables.len()];
    let mut node = diagram.root;
    while let Some(var) = diagram.var(node) {
        let children = diagram.children(node);
        let alternatives = &variables[var.index()].alternatives;
        let is_best = |choice: &Alternative| {
            choice.expect(|value| bounds[children[value].index()]) == bounds[node.index()]
        };
        let best = alternatives.iter().position(is_best).expect("the bound comes from one of them");
        choices[var.index()] = best;
        node = children[alternatives[best].weights[0].0 as usize];
    }
    let assignment = Variable::assignment_of(variables, &choices);
    let value = bounds[diagram.root.index()];
    Ok((!value.is_zero()).then(|| Alternative::new(vec![(0, value)], assignment)))
}
