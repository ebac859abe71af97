//! The predicates that read networks and look into them. Nodes, rows and states count from 0.

use super::host::Host;
use super::prolog::{Data, Failure, Outcome, Term, Value, handled, predicates};
use super::reading::refused;
use crate::control::Meter;
use crate::formats::{Format, Loaded, load, uai};
use crate::model::Network;
use std::path::PathBuf;
use std::sync::Arc;

handled!(Network, "mapita_network");

pub fn register(module: &str) {
    predicates!(module; native_read, native_has_steps, native_parse, native_entries, native_join, native_network, native_node, native_named, native_parents, native_row);
}

/// `native_read(+File, +Extension, +Steps, -Result)`. Result is `refused(Line, Cause)` or
/// `read(Text, LineInDoubt, Network)`. Network may be `none`. The text of a network keeps its CR LF.
/// A network with time steps gets so many, unless Steps is `none`.
fn native_read([file, extension, steps, result]: [Term; 4]) -> Outcome {
    let steps = steps.optional(Term::index)?;
    let (path, extension) = (PathBuf::from(file.text()?), extension.text()?);
    Host::from_flags().delegate(
        None,
        move |_| Ok(load(&path, &extension, steps)),
        move |read| match read {
            Err(refusal) => result.unify(refused(refusal)),
            Ok(Loaded { network, text, doubt }) => {
                let network = match network {
                    Some(network) => Term::of(&Arc::new(network))?.into(),
                    None => Value::Atom("none"),
                };
                // A string, since Prolog 9 never frees an atom that `PL_put_chars` has made.
                let text = Value::Text(text);
                result.unify(Value::Compound(
                    "read",
                    vec![text, doubt.map_or(Value::Atom("none"), Value::from), network],
                ))
            }
        },
    )
}

/// `native_has_steps(+Text)`: it is a network with time steps.
fn native_has_steps([text]: [Term; 1]) -> Outcome {
    let text = text.text()?;
    Format::of(&text).filter(|format| format.has_steps(&text)).map(drop).ok_or(Failure::Fail)
}

/// `native_parse(+Text-Steps, -Network)`, for a text that has been read before.
fn native_parse([source, result]: [Term; 2]) -> Outcome {
    let [text, steps] = source.sides()?;
    let (text, steps) = (text.text()?.replace("\r\n", "\n"), steps.optional(Term::index)?);
    let parse = move |_: &mut Meter| {
        Ok(Format::of(&text).unwrap_or(Format::Bif).parse_unrolled(&text, steps)?)
    };
    Host::from_flags().delegate(None, parse, move |network| result.unify_handle(&Arc::new(network)))
}

/// `native_entries(+Text, +Width, -Result)`: the numbers of an `.evid` or a `.query` file.
fn native_entries([text, width, result]: [Term; 3]) -> Outcome {
    result.unify(uai::entries(&text.text()?, width.index()?).map_or_else(refused, Value::list))
}

/// `native_join(+Networks, -Network)`
fn native_join([parts, result]: [Term; 2]) -> Outcome {
    result.unify_handle(&Arc::new(Network::joined(&parts.list(Term::handle)?)))
}

/// `native_network(+Network, ?Property)`, which is `network(Nodes, UncertainRows, IsMarkov, HasTwins)`,
/// `blank_nodes(Nodes)`, `decisions(Pairs)` with `Node-Parents`, `findings(Names)`, `ties(Pairs)` with `Node-FirstNode`,
/// `commas(Count)` for the most in a name and a state together, or `blank(Copy)` for a copy without numbers.
fn native_network([network, result]: [Term; 2]) -> Outcome {
    let network = network.handle::<Network>()?;
    if let Ok([nodes]) = result.arguments("blank_nodes", "property") {
        return nodes.unify(Value::list(network.blank_nodes.iter().copied()));
    } else if let Ok([pairs]) = result.arguments("decisions", "property") {
        let decisions = (network.influences.decisions.iter())
            .map(|it| Value::pair(it.node, Data::list(it.informed_by.iter().copied())));
        return pairs.unify(Value::List(decisions.collect()));
    } else if let Ok([names]) = result.arguments("findings", "property") {
        let named = |&node: &usize| name(&network, node, &network.nodes[node].name);
        return names.unify(Value::list(network.nodes_with_findings.iter().map(named)));
    } else if let Ok([pairs]) = result.arguments("ties", "property") {
        let ties = network.tied_nodes.iter().map(|&(node, first)| Value::pair(node, first));
        return pairs.unify(Value::List(ties.collect()));
    } else if let Ok([count]) = result.arguments("commas", "property") {
        let commas = |text: &String| text.matches(',').count();
        let most = (network.nodes.iter())
            .map(|node| commas(&node.name) + node.states.iter().map(commas).max().unwrap_or(0));
        return count.unify(most.max().unwrap_or(0).into());
    } else if let Ok([copy]) = result.arguments("blank", "property") {
        return copy.unify_handle(&if network.is_markov() {
            network
        } else {
            network.blank().into()
        });
    }
    let figures = [
        network.nodes.len().into(),
        network.uncertain_rows().into(),
        network.is_markov().into(),
        network.has_duplicate_names().into(),
    ];
    result.unify(Value::Compound("network", figures.into()))
}

fn name(network: &Network, node: usize, text: &str) -> Value {
    let number = text.parse().ok().filter(|_| network.nodes[node].is_numbered);
    number.map_or_else(|| Value::Name(text.into()), Value::Integer)
}

/// `native_node(+Network, +Node, -Name, -States)`, the states being the arguments of a compound.
fn native_node([network, node, node_name, states]: [Term; 4]) -> Outcome {
    let (network, node) = (network.handle::<Network>()?, node.index()?);
    let found = network.nodes.get(node).ok_or(Failure::Fail)?;
    node_name.unify(name(&network, node, &found.name))?;
    states.unify(Value::Compound(
        "states",
        found.states.iter().map(|state| name(&network, node, state)).collect(),
    ))
}

/// `native_named(+Network, +Spelling, -Nodes)`
fn native_named([network, spelling, nodes]: [Term; 3]) -> Outcome {
    let spelling = spelling.spelling().map_err(|_| Failure::Fail)?;
    nodes.unify(Value::list(network.handle::<Network>()?.named(&spelling).iter().copied()))
}

/// `native_parents(+Network, +Node, -Nodes)`
fn native_parents([network, node, nodes]: [Term; 3]) -> Outcome {
    let (network, node) = (network.handle::<Network>()?, node.index()?);
    network.nodes.get(node).ok_or(Failure::Fail)?;
    nodes.unify(Value::list(network.parents(node).iter().copied()))
}

/// `native_row(+Network, +Node, +Row, -row(UncertainBefore, Chances, Parents))`. Chances holds
/// `State-Probability` for the possible states, and Parents `Node-State`. Fails past the last row.
fn native_row([network, node, row, result]: [Term; 4]) -> Outcome {
    let (network, node, row) = (network.handle::<Network>()?, node.index()?, row.index()?);
    if node >= network.nodes.len()
        || row >= network.parents(node).iter().map(|&parent| network.size(parent)).product()
    {
        return Err(Failure::Fail);
    }
    let possible = network.row(node, row).into_iter().enumerate().filter(|&(_, p)| p > 0.0);
    let chances =
        possible.map(|(state, p)| Value::Compound("-", vec![state.into(), Value::Float(p)]));
    let parents = network.parents(node).iter().zip(network.states_at(network.parents(node), row));
    let parents = parents.map(|(&parent, state)| Value::pair(parent, state));
    let parts = vec![
        network.uncertain_rows_before(node, row).into(),
        Value::List(chances.collect()),
        Value::List(parents.collect()),
    ];
    result.unify(Value::Compound("row", parts))
}
