//! The predicate that gives the decision diagram of a goal.

use super::host::Host;
use super::prolog::{Data, Outcome, Term, predicates};
use super::recording::{atom, ground};
use crate::control::{Meter, Stop};
use crate::model::{Diagram, Var};
use crate::tasks::ordered_diagram;

pub fn register(module: &str) {
    predicates!(module; native_diagram);
}

/// `native_diagram(+Grounding, +Controls, +Goal, -Diagram)`, as [`diagram_value`] has it.
fn native_diagram([grounding, controls, goal, result]: [Term; 4]) -> Outcome {
    let (ground, goal) = (ground(grounding)?, atom(goal)?);
    let compile = move |meter: &mut Meter| {
        let (diagram, vars) = ordered_diagram(&ground, goal, meter)?;
        diagram_value(&diagram, |var| vars[var.index()], meter)
    };
    Host::from_term(controls)?.delegate(None, compile, move |data| result.unify(data.into()))
}

/// `diagram(Root, Nodes)` with `node(Number, Variable, Children)`, parents first. A child or the
/// root is a number, `true` or `false`.
pub fn diagram_value(
    diagram: &Diagram,
    rename: impl Fn(Var) -> Var,
    meter: &Meter,
) -> Result<Data, Stop> {
    meter.hold(40 * diagram.bytes())?;
    let reference = |node: crate::model::Node| match diagram.var(node) {
        Some(_) => node.0.into(),
        None => Data::from(node != crate::model::Node::FALSE),
    };
    let nodes = diagram.nodes().rev().filter_map(|node| {
        let children = Data::list(diagram.children(node).iter().copied().map(reference));
        Some(Data::Compound(
            "node",
            vec![node.0.into(), rename(diagram.var(node)?).0.into(), children],
        ))
    });
    Ok(Data::Compound("diagram", vec![reference(diagram.root), Data::list(nodes)]))
}
