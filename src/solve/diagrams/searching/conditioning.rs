//! Branch and bound on the query variables that loosen the bound most.
//!
//! The bottom-up bound may choose differently at different nodes of one variable. Fixing the
//! variable where that gains most, and computing the bound again, closes the gap in few steps when
//! few variables cause it, wherever they lie in the order. A sweep only helps if they come early.

use super::dynamic_program::upper_bounds;
use crate::control::{Meter, Stop};
use crate::model::{Alternative, Assignment, Diagram, Variable, Wide};

/// Per variable, the alternative that it is fixed to.
type Fixed = Vec<Option<usize>>;

/// The best answer above `floor` on a diagram with one leaf. Each better answer goes to `found`.
pub fn best_by_conditioning(
    diagram: &Diagram,
    variables: &[Variable],
    floor: Wide,
    mut found: impl FnMut(&Alternative),
    meter: &mut Meter,
) -> Result<Option<Alternative>, Stop> {
    let mut best: Option<Alternative> = None;
    let mut threshold = floor;
    let mut open_subproblems: Vec<(Wide, Fixed)> = vec![(Wide::ONE, vec![None; variables.len()])];
    while let Some((inherited, fixed)) = open_subproblems.pop() {
        if !inherited.exceeds(threshold) {
            continue;
        }
        meter.hold(
            2 * diagram.size() * size_of::<Wide>() + 16 * open_subproblems.len() * variables.len(),
        )?;
        let (restricted, factor) = conditioned(variables, &fixed, meter)?;
        let bounds = upper_bounds(diagram, &restricted, &[Wide::ONE], meter)?;
        let bound = factor * bounds[diagram.root.index()];
        if !bound.exceeds(threshold) {
            continue;
        }
        let losses = losses(diagram, &restricted, &bounds, meter)?;
        let by_loss = |var: usize| {
            let mut order: Vec<usize> = (0..losses[var].len()).collect();
            order.sort_by(|&a, &b| losses[var][a].total_cmp(&losses[var][b]));
            order
        };
        let preferred: Vec<usize> =
            (0..variables.len()).map(|var| fixed[var].unwrap_or_else(|| by_loss(var)[0])).collect();
        let least_loss = |&var: &usize| losses[var][preferred[var]];
        let open = (0..variables.len()).filter(|&var| restricted[var].is_query());
        let worst = open.max_by(|a, b| least_loss(a).total_cmp(&least_loss(b)));
        // The preferred alternatives are evaluated at the start, and once the bound is nearly
        // exact.
        if best.is_none() || worst.is_none_or(|var| least_loss(&var) < 1e-9) {
            let all: Fixed = preferred.iter().copied().map(Some).collect();
            let (restricted, factor) = conditioned(variables, &all, meter)?;
            let value = factor
                * upper_bounds(diagram, &restricted, &[Wide::ONE], meter)?[diagram.root.index()];
            if value > threshold {
                threshold = value;
                found(best.insert(Alternative::new(
                    vec![(0, value)],
                    Variable::assignment_of(variables, &preferred),
                )));
            }
        }
        let Some(var) = worst else { continue };
        for choice in by_loss(var).into_iter().rev() {
            let mut child = fixed.clone();
            child[var] = Some(choice);
            open_subproblems.push((bound, child));
        }
    }
    Ok(best)
}

/// The variables with only their fixed alternatives, and the factor that normalising took out.
fn conditioned(
    variables: &[Variable],
    fixed: &Fixed,
    meter: &mut Meter,
) -> Result<(Vec<Variable>, Wide), Stop> {
    meter.tick(40 * variables.len())?;
    let mut factor = Wide::ONE;
    let condition = |(variable, fixed): (&Variable, &Option<usize>)| {
        let Some(choice) = *fixed else { return variable.clone() };
        let only =
            Alternative { assignment: Assignment::None, ..variable.alternatives[choice].clone() };
        let (variable, mass) = Variable::new(variable.values, vec![only]).expect("a positive mass");
        factor *= mass;
        variable
    };
    let variables = variables.iter().zip(fixed).map(condition).collect();
    Ok((variables, factor))
}

/// Per variable and alternative, the fraction of the bound that is lost if every node takes that
/// alternative and nothing else adapts. This only steers the search, so floats will do.
fn losses(
    diagram: &Diagram,
    variables: &[Variable],
    bounds: &[Wide],
    meter: &mut Meter,
) -> Result<Vec<Vec<f64>>, Stop> {
    // A path that skips the variable loses 1 minus the alternative's mass. The loop below corrects
    // that for the paths that test it.
    let deficit = |choice: &Alternative| 1.0 - choice.mass.to_f64();
    let mut losses: Vec<Vec<f64>> = variables
        .iter()
        .map(|variable| variable.alternatives.iter().map(deficit).collect())
        .collect();
    let mut flows = vec![0.0; diagram.size()];
    flows[diagram.root.index()] = 1.0;
    for node in diagram.nodes().rev() {
        meter.tick(1)?;
        let (flow, bound) = (flows[node.index()], bounds[node.index()]);
        let Some(var) = diagram.var(node).filter(|_| flow > 0.0) else { continue };
        let (children, alternatives) =
            (diagram.children(node), &variables[var.index()].alternatives);
        let mut taken = (&alternatives[0], 0.0);
        if alternatives.len() > 1 {
            for (choice, loss) in alternatives.iter().zip(&mut losses[var.index()]) {
                let kept =
                    (choice.expect(|value| bounds[children[value].index()]) / bound).to_f64();
                *loss += flow * (1.0 - kept - deficit(choice));
                if kept > taken.1 {
                    taken = (choice, kept);
                }
            }
        }
        for &(value, weight) in &taken.0.weights {
            let child = children[value as usize].index();
            flows[child] += flow * (weight * bounds[child] / bound).to_f64();
        }
        meter.tick(3 * (children.len() + alternatives.len()))?;
    }
    Ok(losses)
}
