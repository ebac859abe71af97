//! The predicates that answer questions about a finished ground program.
//!
//! Each takes `(+Grounding, +Controls, inputs..., -Result)`. A probability comes back as `zero` or
//! `wide(Float, Logarithm)`.

use super::host::{Host, wide};
use super::prolog::{Data, Outcome, Term, predicates};
use super::recording::{atom, ground};
use crate::control::{Meter, Stage, Statistics, Stop};
use crate::ground::Ground;
use crate::hash::FastMap;
use crate::model::{Atom, Diagram, Lit, Var, Wide};
use crate::solve::Answer;
use crate::tasks::{self, MapQuery, Method, Scope};

pub fn register(module: &str) {
    predicates!(module;
        native_marginals, native_map, native_ranked, native_truths, native_proof,
        native_abduce, native_decide, native_diagram,
    );
}

fn answer(
    [handle, controls, result]: [Term; 3],
    task: impl FnOnce(&Ground, &mut Meter) -> Result<Data, Stop> + Send + 'static,
) -> Outcome {
    let (ground, host) = (ground(handle)?, Host::from_term(controls)?);
    log::debug!("derived {} atoms and {} rules", ground.atom_count(), ground.rule_count());
    host.delegate(None, move |meter| task(&ground, meter), move |data| result.unify(data.into()))
}

fn holds(atom: Atom) -> Lit {
    Lit::new(atom, true)
}

fn values(pairs: impl IntoIterator<Item = (Var, u32)>) -> Data {
    Data::list(pairs.into_iter().map(|(var, value)| Data::pair(var.0, value)))
}

fn variables(vars: &[Var]) -> Data {
    Data::list(vars.iter().map(|var| var.0))
}

/// For each `Query-Evidence`, P(Query | Evidence), or `impossible` evidence.
fn native_marginals([handle, controls, pairs, result]: [Term; 4]) -> Outcome {
    let pairs = pairs.list(|pair| {
        let [query, evidence] = pair.arguments("-", "pair")?;
        Ok((holds(atom(query)?), holds(atom(evidence)?)))
    })?;
    answer([handle, controls, result], move |ground, meter| {
        let mut totals: FastMap<Lit, Wide> = FastMap::default();
        let mut results = Vec::new();
        for (query, evidence) in pairs {
            let total = match totals.get(&evidence) {
                Some(&known) => known,
                None => tasks::marginal(ground, &[evidence], meter)?,
            };
            totals.insert(evidence, total);
            results.push(if total.is_zero() {
                Data::Atom("impossible")
            } else {
                wide(tasks::marginal(ground, &[evidence, query], meter)? / total)
            });
        }
        Ok(Data::List(results))
    })
}

/// `states(Defaults, States)`: the likeliest `Variable-Value` of each query variable, and for each
/// state `Probability-Changes`.
fn states(ground: &Ground, query: &MapQuery, answers: &[Answer]) -> Data {
    let defaults =
        query.vars.iter().map(|&var| (var, ground.declarations[var.index()].likeliest()));
    let state =
        |answer: &Answer| Data::pair(wide(answer.probability), values(answer.picks.to_vec()));
    Data::Compound("states", vec![values(defaults), Data::list(answers.iter().map(state))])
}

/// Takes `map(Evidence, Scope, Method, WantsPosterior)` and gives
/// `map(States, Status, UpperBound, Posterior, Statistics)`.
fn native_map([handle, controls, task, result]: [Term; 4]) -> Outcome {
    let [evidence, scope, method, wants_posterior] = task.arguments("map", "map_task")?;
    let (evidence, wants_posterior) = (atom(evidence)?, wants_posterior.is_true());
    let scope = scope_named(scope)?;
    let method = match method.text()?.as_str() {
        "reorder" => Method::Reorder,
        "anytime" => Method::Anytime,
        _ => Method::Auto,
    };
    answer([handle, controls, result], move |ground, meter| {
        let query = MapQuery::new(ground, evidence, scope, meter)?;
        // The evidence goes first: the search can be cut short, and this cannot.
        let total = wants_posterior.then(|| tasks::marginal(ground, &[holds(evidence)], meter));
        let total = total.transpose()?.filter(|total| !total.is_zero());
        let (best, bound) = match query.best(method, meter) {
            Ok(best) => (best, None),
            Err(stop @ (Stop::OutOfTime | Stop::OutOfMemory)) if method == Method::Anytime => {
                let state = meter.report.snapshot();
                let (probability, picks) = state.best.ok_or(stop)?;
                let bound = state.upper_bound.into_iter().chain(total).fold(Wide::ONE, Wide::min);
                (Some(Answer { probability, picks }), Some(bound.with_rounding().max(probability)))
            }
            Err(stop) => return Err(stop),
        };
        let probability = best.as_ref().map_or(Wide::ZERO, |best| best.probability);
        let parts = vec![
            states(ground, &query, best.as_slice()),
            Data::Atom(if bound.is_some() { "bounded" } else { "optimal" }),
            wide(bound.unwrap_or(probability)),
            wide(total.map_or(Wide::ZERO, |total| probability / total)),
            statistics(ground, &query, &meter.report.snapshot()),
        ];
        Ok(Data::Compound("map", parts))
    })
}

fn statistics(ground: &Ground, query: &MapQuery, state: &Statistics) -> Data {
    let time = |(stage, name): (Stage, _)| {
        Data::pair(Data::Atom(name), Data::Float(state.times[stage as usize].as_secs_f64()))
    };
    let times =
        Stage::ALL.into_iter().zip(["simplify_time", "compile_time", "search_time"]).map(time);
    let sizes = [
        ("atoms", ground.atom_count()),
        ("rules", ground.rule_count()),
        ("variables", ground.declarations.len()),
        ("query_variables", query.vars.len()),
        ("diagrams", state.diagrams),
        ("diagram_nodes", state.nodes),
        ("largest_diagram", state.largest),
    ];
    Data::list(times.chain(sizes.map(|(name, size)| Data::pair(Data::Atom(name), size))))
}

fn scope_named(name: Term) -> Outcome<Scope> {
    Ok(if name.text()? == "all" { Scope::All } else { Scope::Marked })
}

/// Takes `ranked(Evidence, Scope)` and gives the best `Count` states.
fn native_ranked([handle, controls, task, count, result]: [Term; 5]) -> Outcome {
    let [evidence, scope] = task.arguments("ranked", "ranked_task")?;
    let (evidence, scope, count) = (atom(evidence)?, scope_named(scope)?, count.index()?);
    answer([handle, controls, result], move |ground, meter| {
        let query = MapQuery::new(ground, evidence, scope, meter)?;
        Ok(states(ground, &query, &query.ranked(count, meter)?))
    })
}

/// Takes `truths(Atoms, Evidence)` and gives up to `Count` of `Probability-Truths`.
fn native_truths([handle, controls, task, count, result]: [Term; 5]) -> Outcome {
    let [atoms, evidence] = task.arguments("truths", "truths_task")?;
    let (atoms, evidence, count) = (atoms.list(atom)?, atom(evidence)?, count.index()?);
    answer([handle, controls, result], move |ground, meter| {
        let ranked = tasks::likeliest_truths(ground, &atoms, evidence, count, meter)?.into_iter();
        Ok(Data::list(
            ranked.map(|(probability, truths)| Data::pair(wide(probability), Data::list(truths))),
        ))
    })
}

/// `Probability-Values`.
fn native_proof([handle, controls, goal, result]: [Term; 4]) -> Outcome {
    let goal = atom(goal)?;
    answer([handle, controls, result], move |ground, meter| {
        let best = tasks::likeliest_proof(ground, goal, meter)?;
        let (probability, assignment) = best.unwrap_or((Wide::ZERO, Vec::new()));
        Ok(Data::pair(wide(probability), values(assignment)))
    })
}

/// `Probability-Sets`.
fn native_abduce([handle, controls, goal, result]: [Term; 4]) -> Outcome {
    let goal = atom(goal)?;
    answer([handle, controls, result], move |ground, meter| {
        let (probability, sets) = tasks::abduce(ground, goal, meter)?;
        Ok(Data::pair(wide(probability), Data::list(sets.iter().map(|set| variables(set)))))
    })
}

/// Takes a list of `Atom-Utility` and gives `Value-Decisions`.
fn native_decide([handle, controls, utilities, result]: [Term; 4]) -> Outcome {
    let utilities = utilities.list(|pair| {
        let [goal, amount] = pair.arguments("-", "pair")?;
        Ok((atom(goal)?, amount.float()?))
    })?;
    answer([handle, controls, result], move |ground, meter| {
        let (taken, value) = tasks::decide(ground, &utilities, meter)?;
        Ok(Data::pair(Data::Float(value), variables(&taken)))
    })
}

/// The diagram of a goal, as [`diagram_value`] has it.
fn native_diagram([handle, controls, goal, result]: [Term; 4]) -> Outcome {
    let goal = atom(goal)?;
    answer([handle, controls, result], move |ground, meter| {
        let (diagram, vars) = tasks::ordered_diagram(ground, goal, meter)?;
        diagram_value(&diagram, |var| vars[var.index()], meter)
    })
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
