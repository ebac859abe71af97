//! All marginals from one diagram, by a backward pass (Darwiche 2003).
//!
//! Each output gets a variable that guesses its truth, and a wrong guess is ruled out. The
//! posterior of that variable is the output's. This suits programs in which determinism leaves few
//! joint states, however wide their tree is.

use crate::compile::{Compiler, Deferral, Target, order};
use crate::control::{Meter, Stage, Stop};
use crate::model::{Components, Diagram, Node, Problem, Rule, Var, Variable, Wide};
use crate::simplify::simplify;
use crate::solve::outputs::guess_outputs_by;
use crate::tree::Marginals;

/// The marginals of a problem with nothing to maximise.
pub fn marginals(mut problem: Problem, meter: &mut Meter) -> Result<Marginals, Stop> {
    // Whether a query is undefined must not depend on the other queries.
    if Components::new(&problem.program).has_negative_loop() {
        return Err(Stop::GaveUp);
    }
    let impossible = Marginals { total: Wide::ZERO, posteriors: Vec::new() };
    simplify(&mut problem, meter)?;
    if problem.is_impossible() {
        return Ok(impossible);
    }
    let (first_guess, order) = (problem.variables.len(), order_with_guesses(&problem));
    guess_outputs_by(&mut problem, |_| (Variable::summed(&[0.5, 0.5]), Wide::new(2.0)));
    let target = Target::whole(Deferral::All);
    let diagram = Compiler::new(&problem, meter)?.in_order(order, target, meter)?;

    meter.report.enter(Stage::Search);
    meter.hold(diagram.bytes() + 2 * size_of::<Wide>() * diagram.size())?;
    let below = weights_below(&diagram, &problem.variables, meter)?;
    let total = below[diagram.root.index()];
    if total.is_zero() {
        return Ok(impossible);
    }
    let mut above = vec![Wide::ZERO; diagram.size()];
    above[diagram.root.index()] = Wide::ONE;
    // Every path to the true leaf tests every guess, so these add up to the total.
    let mut joints = vec![[Wide::ZERO; 2]; problem.variables.len() - first_guess];
    for node in diagram.nodes().rev() {
        let Some(var) = diagram.var(node) else { continue };
        let children = diagram.children(node);
        meter.tick(4 * children.len())?;
        for &(value, weight) in &problem.variables[var.index()].alternatives[0].weights {
            let (child, arriving) =
                (children[value as usize].index(), above[node.index()] * weight);
            above[child] += arriving;
            if let Some(output) = var.index().checked_sub(first_guess) {
                joints[output][value as usize] += arriving * below[child];
            }
        }
    }
    meter.report.solved_by("diagrams");
    let posteriors = joints.into_iter().map(|[fails, holds]| holds / (fails + holds)).collect();
    Ok(Marginals { total: total * problem.weight, posteriors })
}

/// The depth-first order, with each guess right after the last variable that its output depends
/// on. A later guess would make the diagram remember the output until then.
fn order_with_guesses(problem: &Problem) -> Vec<Var> {
    let (components, supports) = (Components::new(&problem.program), problem.program.supports());
    let mut times = vec![0; problem.variables.len()];
    (1..)
        .zip(order::depth_first(problem, &components))
        .for_each(|(time, var)| times[var.index()] = time);
    let mut decided: Vec<usize> = vec![0; components.members.nodes()];
    for atom in components.atoms_bottom_up() {
        for &rule in &supports[atom.index()] {
            let Rule { body, var, .. } = &problem.program.rules[rule as usize];
            let inputs = body.iter().map(|lit| decided[components.of(lit.atom())]);
            let last = inputs.chain(var.map(|var| times[var.index()])).max().unwrap_or(0);
            decided[components.of(atom)] = last.max(decided[components.of(atom)]);
        }
    }
    times.extend(problem.outputs.iter().map(|&atom| decided[components.of(atom)]));
    let mut order: Vec<Var> = (0..times.len()).map(Var::at).collect();
    order.sort_by_key(|var| times[var.index()]);
    order
}

/// Per node, the weight of its paths to the true leaf.
fn weights_below(
    diagram: &Diagram,
    variables: &[Variable],
    meter: &mut Meter,
) -> Result<Vec<Wide>, Stop> {
    let mut below = Vec::with_capacity(diagram.size());
    for node in diagram.nodes() {
        let children = diagram.children(node);
        meter.tick(3 * children.len())?;
        below.push(match diagram.var(node) {
            Some(var) => variables[var.index()].alternatives[0]
                .expect(|value| below[children[value].index()]),
            None if node == Node::FALSE => Wide::ZERO,
            None => Wide::ONE,
        });
    }
    Ok(below)
}
