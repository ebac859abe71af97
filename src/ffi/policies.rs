//! The predicates about the decisions of a network, and policies as terms.

use super::host::Host;
use super::prolog::{Data, Failure, Outcome, Term, Value, predicates};
use super::recording::{atom, ground};
use crate::control::Meter;
use crate::model::{Atom, Network, Policy};
use crate::requests::Strategy;
use crate::tasks::{DecisionQuery, Method};
use std::sync::Arc;

pub fn register(module: &str) {
    predicates!(module; native_influences, native_is_influence_diagram, native_is_decision, native_follow_policies);
}

/// `native_influences(+Network, -influences(Decisions, Unordered, Unread))`, with the number of
/// decisions. Unordered is `Node-Node` or `none`, and Unread is a string or `none`. Fails for a plain network.
fn native_influences([network, result]: [Term; 2]) -> Outcome {
    let influences = &network.handle::<Network>()?.influences;
    if influences.is_empty() {
        return Err(Failure::Fail);
    }
    let parts = vec![
        influences.decisions.len().into(),
        influences.unordered.map_or(Value::Atom("none"), |(a, b)| Value::pair(a, b)),
        influences.unread_utility.clone().map_or(Value::Atom("none"), Value::Text),
    ];
    result.unify(Value::Compound("influences", parts))
}

/// `native_is_influence_diagram(+Network, +First-Count)`: so many of its nodes have a decision or a utility.
fn native_is_influence_diagram([network, nodes]: [Term; 2]) -> Outcome {
    let (network, [first, count]) = (network.handle::<Network>()?, nodes.sides()?);
    let part = network.part(first.index()?..first.index()? + count.index()?);
    if part.influences.is_empty() { Err(Failure::Fail) } else { Ok(()) }
}

/// `native_is_decision(+Network, +Node)`, for a network that follows no policies
fn native_is_decision([network, node]: [Term; 2]) -> Outcome {
    let (network, node) = (network.handle::<Network>()?, node.index()?);
    let may_be_decision = node < network.nodes.len() && network.parents(node).is_empty();
    may_be_decision.then(|| network.decision(node)).flatten().map(drop).ok_or(Failure::Fail)
}

/// `native_follow_policies(+Grounding, +Controls, +Network-Utilities, -Decided)`. Decided is Network
/// with the best policies of the grounding, whose own network may have interventions.
fn native_follow_policies([grounding, controls, job, result]: [Term; 4]) -> Outcome {
    let [network, utilities] = job.sides()?;
    let (ground, network, utilities) =
        (ground(grounding)?, network.handle::<Network>()?, utility_list(utilities)?);
    let solve = move |meter: &mut Meter| {
        let query = DecisionQuery { ground: &ground, utilities: &utilities, evidence: &[] };
        let best = query.best(Method::Auto, meter)?;
        Ok(network.following(&best.map_or(Vec::new(), |best| best.policies)))
    };
    Host::from_term(controls)?
        .delegate(None, solve, move |decided| result.unify_handle(&Arc::new(decided)))
}

/// Reads a list of `Atom-Amount`.
pub fn utility_list(list: Term) -> Outcome<Vec<(Atom, f64)>> {
    list.list(|pair| pair.sides().and_then(|[a, b]| Ok((atom(a)?, b.float()?))))
}

/// `strategy(Value, UpperBound, Conditional, Policies)`. Conditional are places of choices. A policy
/// is `policy(Decision, Known, Lines)` with `States-State` per line, and all its names are strings.
pub fn strategy_term(strategy: &Strategy) -> Data {
    let text = |name: &str| Data::Text(name.into());
    let policy = |policy: &Policy| {
        let lines = strategy.lines(policy).map(|(states, state)| {
            Data::pair(Data::list(states.into_iter().map(text)), text(state))
        });
        let known = policy.knows.iter().map(|&node| text(strategy.name(node)));
        let parts = vec![text(strategy.name(policy.node)), Data::list(known), Data::list(lines)];
        Data::Compound("policy", parts)
    };
    let parts = vec![
        Data::Float(strategy.value),
        Data::Float(strategy.bound),
        Data::list(strategy.conditional.iter().copied()),
        Data::list(strategy.policies.iter().map(policy)),
    ];
    Data::Compound("strategy", parts)
}
