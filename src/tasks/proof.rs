//! Questions about the Boolean function of a goal itself: its diagram, and its likeliest proof.
//!
//! They keep every variable as it is, so none of the rewriting applies.

use crate::compile::{Deferral, Target, compile};
use crate::control::{Meter, Stage, Stop};
use crate::ground::Ground;
use crate::model::{Atom, Diagram, Lit, Problem, Var, Wide};
use crate::simplify::extend_evidence;
use crate::solve::diagrams::{Implicant, likeliest_implicant};

/// The reduced, ordered diagram of `goal`, and the ground program's number for each of its
/// variables.
pub fn ordered_diagram(
    ground: &Ground,
    goal: Atom,
    meter: &mut Meter,
) -> Result<(Diagram, Vec<Var>), Stop> {
    let (problem, vars) = pose(ground, goal);
    Ok((compile(&problem, Target::whole(Deferral::Never), meter)?, vars))
}

/// The likeliest partial assignment under which `goal` holds in every world that extends it.
pub fn likeliest_proof(
    ground: &Ground,
    goal: Atom,
    meter: &mut Meter,
) -> Result<Option<Implicant>, Stop> {
    let (problem, vars) = pose(ground, goal);
    let diagram = compile(&problem, Target::whole(Deferral::Never), meter)?;
    meter.report.enter(Stage::Search);
    let found = likeliest_implicant(&diagram, &problem.variables, meter)?;
    Ok(found.map(|(_, values)| {
        let mut values: Vec<_> =
            values.into_iter().map(|(var, value)| (vars[var.index()], value)).collect();
        values.sort_unstable();
        let weight = |&(var, value): &(Var, u32)| {
            Wide::new(ground.declarations[var.index()].weights[value as usize])
        };
        (values.iter().map(weight).product(), values)
    }))
}

fn pose(ground: &Ground, goal: Atom) -> (Problem, Vec<Var>) {
    let (mut problem, vars) = ground.problem(&[Lit::new(goal, true)], &[], &[]);
    extend_evidence(&mut problem);
    (problem, vars)
}
