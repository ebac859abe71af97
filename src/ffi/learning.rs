//! The predicates that learn numbers from cases, and write networks.

use super::host::Host;
use super::prolog::{Failure, Outcome, Term, Value, handled, predicates};
use super::recording::{atom, ground};
use crate::cases::Cases;
use crate::control::{Meter, lock};
use crate::formats::Format;
use crate::ground::Ground;
use crate::learning::{CaseExamples, Course, Ending, Fit, Links, Numbers, Role, learn};
use crate::model::{Atom, Network};
use std::ops::Range;
use std::sync::{Arc, Mutex};

/// What is to be learned. It holds the best fit so far, which outlasts an interrupt.
pub struct Learner {
    ground: Arc<Ground>,
    observables: Vec<Atom>,
    network: Option<Arc<Network>>,
    numbers: Numbers,
    links: Links,
    /// The groups that the program's clauses gave.
    clauses: Vec<Range<usize>>,
    /// With the rows of its impossible cases in the place of their places.
    best: Mutex<Option<Fit>>,
}

handled!(Learner, "mapita_learner");

pub fn register(module: &str) {
    predicates!(module; native_learner, native_learn, native_learned, native_network_text, native_table);
}

/// `native_learner(+Grounding, +learner(Observables, Network, Groups, Rows), -Learner, -Unreached)`.
/// A group is `Numbers-Variables`, each number being `Start-Role`. Rows holds `row(Variable, Node, Row)`
/// for the rows that were derived as clauses. Unreached are nodes that no case depends on.
fn native_learner([handle, task, result, unreached]: [Term; 4]) -> Outcome {
    let [observables, network, groups, rows] = task.arguments("learner", "learner")?;
    let (ground, observables) = (ground(handle)?, observables.list(atom)?);
    let network = network.optional(Term::handle::<Network>)?;
    let mut numbers = Numbers::default();
    let tables = network.as_ref().map_or(Vec::new(), |own| numbers.add_network(own));
    let mut links = Links { variables: vec![Vec::new(); ground.declarations.len()], tables };
    let mut link = |variable: Term, own: Vec<u32>| {
        let (at, count) = (variable.index()?, own.len());
        ground
            .declarations
            .get(at)
            .filter(|own| own.weights.len() == count)
            .ok_or(Failure::Fail)?;
        links.variables[at] = own;
        Ok(())
    };
    let clauses = groups.list(|group| {
        let [own, variables] = group.sides()?;
        let range = numbers.add(own.list(number)?);
        variables.list(|variable| link(variable, range.clone().map(|at| at as u32).collect()))?;
        Ok(range)
    })?;
    let mut derived = Vec::new();
    rows.list(|row| {
        let [variable, node, row] = row.arguments("row", "row")?;
        let (node, size) =
            (node.index()?, network.as_ref().ok_or(Failure::Fail)?.size(node.index()?));
        let first = links.tables[node] + size * row.index()?;
        derived.push(node);
        link(
            variable,
            (first..first + size)
                .filter(|&at| numbers.start[at] > 0.0)
                .map(|at| at as u32)
                .collect(),
        )
    })?;
    let is_reached = network.as_ref().map_or(Vec::new(), |own| match ground.network {
        Some(_) => ground.problem(&[], &observables, &[]).0.relevant_nodes(own),
        None => own.relevant(derived.into_iter()),
    });
    unreached.unify(Value::list((0..is_reached.len()).filter(|&node| !is_reached[node])))?;
    let best = Mutex::default();
    result.unify_handle(&Arc::new(Learner {
        ground,
        observables,
        network,
        numbers,
        links,
        clauses,
        best,
    }))
}

pub fn floats(numbers: impl IntoIterator<Item = f64>) -> Value {
    Value::List(numbers.into_iter().map(Value::Float).collect())
}

fn number(pair: Term) -> Outcome<(f64, Role)> {
    let [start, role] = pair.sides()?;
    let roles = [("given", Role::Given), ("open", Role::Open)];
    Ok((
        start.float()?,
        roles.into_iter().find(|own| role.is_atom(own.0)).map_or(Role::Fixed, |own| own.1),
    ))
}

/// `native_learn(+Learner, +Controls, +Cases, +course(Rounds, Gain, RelativeGain, PseudoCount, Restarts, Seed))`
fn native_learn([learner, controls, cases, course]: [Term; 4]) -> Outcome {
    let (learner, cases) = (learner.handle::<Learner>()?, cases.handle::<Cases>()?);
    let [rounds, gain, relative_gain, pseudo_count, restarts, seed] =
        course.arguments("course", "course")?;
    let course = Course {
        rounds: rounds.index()?,
        tolerance: [gain.float()?, relative_gain.float()?],
        pseudo_count: pseudo_count.float()?,
        restarts: restarts.index()?,
        seed: seed.index()? as u64,
        leaps: true,
    };
    let run = move |meter: &mut Meter| {
        let Learner { ground, links, observables, numbers, best, .. } = &*learner;
        let examples =
            CaseExamples::new(ground.clone(), links.clone(), observables.clone(), &cases, meter)?;
        let keep = |fit: &Fit| {
            let rows = fit.impossible.iter().flat_map(|&place| &examples.rows[place]);
            *lock(best) = Some(Fit { impossible: rows.copied().collect(), ..fit.clone() });
        };
        learn(&examples, numbers, course, meter, keep).map(|fit| keep(&fit))
    };
    Host::from_term(controls)?.delegate(None, run, Ok)
}

/// `native_learned(+Learner, -fit(Status, LogLikelihood, Rounds, SkippedRows, Groups, Network))`. Fails
/// if there is no fit yet.
fn native_learned([learner, result]: [Term; 2]) -> Outcome {
    let learner = learner.handle::<Learner>()?;
    let fit = lock(&learner.best).clone().ok_or(Failure::Fail)?;
    let status = match fit.ending {
        Ending::Converged => "converged",
        Ending::Iterations => "iterations",
        Ending::Stopped => "stopped",
    };
    let group = |own: &Range<usize>| floats(fit.values[own.clone()].to_vec());
    let network = match &learner.network {
        Some(own) => Term::of(&Arc::new(learner.links.network(own, &fit.values)))?.into(),
        None => Value::Atom("none"),
    };
    let (groups, skipped) =
        (Value::List(learner.clauses.iter().map(group).collect()), Value::list(fit.impossible));
    let parts = [
        Value::Atom(status),
        Value::Float(fit.log_likelihood),
        fit.rounds.into(),
        skipped,
        groups,
        network,
    ];
    result.unify(Value::Compound("fit", parts.into()))
}

/// `native_network_text(+Network, +First-Count, +Extension, -Text)` writes so many nodes, by default
/// as BIF. Fails if the format cannot spell their names.
fn native_network_text([network, nodes, extension, result]: [Term; 4]) -> Outcome {
    let (network, [first, count]) = (network.handle::<Network>()?, nodes.sides()?);
    let part = network.part(first.index()?..first.index()? + count.index()?);
    let format = Format::named(&extension.text()?).unwrap_or(Format::Bif);
    let write = move |_: &mut Meter| Ok(format.write(&part));
    Host::from_flags()
        .delegate(None, write, move |text| result.unify(Value::Text(text.ok_or(Failure::Fail)?)))
}

/// `native_table(+Network, +Node, -Rows)`
fn native_table([network, node, rows]: [Term; 3]) -> Outcome {
    let (network, node) = (network.handle::<Network>()?, node.index()?);
    let table = network.tables.get(node).filter(|_| !network.is_markov()).ok_or(Failure::Fail)?;
    let row = |own: &[f64]| floats(own.to_vec());
    rows.unify(Value::List(table.entries.chunks(network.size(node)).map(row).collect()))
}
