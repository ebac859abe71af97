//! The predicates that answer questions about a finished ground program.
//!
//! Each takes `(+Grounding, +Controls, inputs..., -Result)`. A probability comes back as `zero` or
//! `wide(Float, Logarithm)`, and a weight of a Markov network as `wide(unknown, Logarithm)`.

use super::host::{Host, wide};
use super::prolog::{Data, Outcome, Term, predicates};
use super::recording::{atom, ground};
use crate::control::{Meter, Stage, Statistics, Stop};
use crate::ground::{Ground, Kind};
use crate::model::{Atom, Diagram, Lit, Var, Wide};
use crate::solve::{Answer, marginals_with_intervals};
use crate::tasks::{self, MapQuery, Method, Scope};

pub fn register(module: &str) {
    predicates!(module;
        native_marginals, native_states, native_total, native_proof, native_abduce, native_decide, native_diagram,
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

pub fn values(pairs: impl IntoIterator<Item = (Var, u32)>) -> Data {
    Data::list(pairs.into_iter().map(|(var, value)| Data::pair(var.0, value)))
}

fn variables(vars: &[Var]) -> Data {
    Data::list(vars.iter().map(|var| var.0))
}

/// Takes `marginals(Groups, MayBound)`, each group being `Evidence-Queries`, and gives
/// `Results-Statistics`. A result per query is its probability given its evidence, or `impossible`
/// for such evidence, or, if it may be bounded and a limit was reached, `between(Low, High)`.
fn native_marginals([handle, controls, task, result]: [Term; 4]) -> Outcome {
    let [groups, may_bound] = task.arguments("marginals", "marginals_task")?;
    let groups = groups.list(|pair| {
        let [evidence, queries] = pair.arguments("-", "pair")?;
        Ok((atom(evidence)?, queries.list(atom)?))
    })?;
    let may_bound = may_bound.is_true();
    answer([handle, controls, result], move |ground, meter| {
        let mut results = Vec::new();
        for (evidence, queries) in groups {
            let first = results.len();
            let found = if may_bound {
                let (problem, _) = ground.problem(&[holds(evidence)], &queries, &[]);
                marginals_with_intervals(&problem, first, meter)
            } else {
                tasks::marginals(ground, &queries, evidence, meter)
            };
            match found {
                Ok(own) if own.total.is_zero() => {
                    results.resize_with(first + queries.len(), || Data::Atom("impossible"))
                }
                Ok(own) => results.extend(own.posteriors.into_iter().map(wide)),
                Err(Stop::OutOfTime | Stop::OutOfMemory) if may_bound => {
                    let mut intervals = meter.report.snapshot().intervals;
                    intervals.resize(first + queries.len(), (Wide::ZERO, Wide::ONE));
                    let between =
                        |(low, high)| Data::Compound("between", vec![wide(low), wide(high)]);
                    results.extend(intervals.drain(first..).map(between));
                }
                Err(stop) => return Err(stop),
            }
        }
        Ok(Data::pair(Data::List(results), statistics(ground, 0, &meter.report.snapshot())))
    })
}

pub fn scope(term: Term) -> Option<Scope> {
    [("all", Scope::All), ("marked", Scope::Marked)]
        .into_iter()
        .find(|own| term.is_atom(own.0))
        .map(|own| own.1)
}

fn method_of(term: Term) -> Method {
    let methods = [("reorder", Method::Reorder), ("anytime", Method::Anytime)];
    methods.into_iter().find(|own| term.is_atom(own.0)).map_or(Method::Auto, |own| own.1)
}

/// What is maximised: `subject(Scope, Atoms, Evidence)`, with Scope `marked`, `all` or `none`.
struct Subject(Option<Scope>, Vec<Atom>, Atom);

impl Subject {
    fn new(term: Term) -> Outcome<Subject> {
        let [own, atoms, evidence] = term.arguments("subject", "subject")?;
        Ok(Subject(scope(own), atoms.list(atom)?, atom(evidence)?))
    }

    fn query<'a>(&'a self, ground: &'a Ground, meter: &mut Meter) -> Result<MapQuery<'a>, Stop> {
        let vars = self
            .0
            .map(|scope| MapQuery::new(ground, self.2, scope, meter))
            .transpose()?
            .map_or(Vec::new(), |own| own.vars);
        Ok(MapQuery { ground, evidence: vec![holds(self.2)], vars, atoms: &self.1 })
    }
}

/// A weight as the solvers have it, in the terms of the model.
pub fn weight(ground: &Ground, own: Wide) -> Data {
    match ground.scale() {
        Some(scale) if !own.is_zero() => {
            Data::Compound("wide", vec![Data::Atom("unknown"), Data::Float((own * scale).ln())])
        }
        _ => wide(own),
    }
}

/// Takes a subject and gives the total of all its states. With the subject `none` that is the
/// total weight of the model.
fn native_total([handle, controls, subject, result]: [Term; 4]) -> Outcome {
    let subject = subject.optional(Subject::new)?;
    answer([handle, controls, result], move |ground, meter| {
        let total = match subject {
            Some(subject) => subject.query(ground, meter)?.total(meter)?,
            None => tasks::marginal(ground, &[], meter)?,
        };
        Ok(weight(ground, total))
    })
}

/// Takes `states(Subject, Count, Method)` and gives
/// `found(states(Defaults, States), Status, UpperBound, Statistics)`.
///
/// Defaults holds the likeliest `Variable-Value` of each query variable. A state is
/// `state(Weight, Changes, Truths)`, with the places of the atoms that are true.
fn native_states([handle, controls, task, result]: [Term; 4]) -> Outcome {
    let [subject, count, method] = task.arguments("states", "states_task")?;
    let (subject, count) = (Subject::new(subject)?, count.index()?);
    let method = method_of(method);
    answer([handle, controls, result], move |ground, meter| {
        let query = subject.query(ground, meter)?;
        let (answers, bound) = query.states(count, method, meter)?;
        let defaults =
            query.vars.iter().map(|&var| (var, ground.declarations[var.index()].likeliest()));
        let state = |own: &Answer| {
            let (mut changes, first) = (own.assignment.to_vec(), ground.declarations.len());
            let truths = changes.split_off(changes.partition_point(|pick| pick.0.index() < first));
            let truths = Data::list(truths.iter().map(|pick| pick.0.index() - first));
            Data::Compound("state", vec![weight(ground, own.probability), values(changes), truths])
        };
        let parts = vec![
            Data::Compound("states", vec![values(defaults), Data::list(answers.iter().map(state))]),
            Data::Atom(if bound.is_some() { "bounded" } else { "optimal" }),
            weight(
                ground,
                bound.or(answers.first().map(|best| best.probability)).unwrap_or(Wide::ZERO),
            ),
            statistics(ground, query.vars.len(), &meter.report.snapshot()),
        ];
        Ok(Data::Compound("found", parts))
    })
}

fn statistics(ground: &Ground, query_variables: usize, state: &Statistics) -> Data {
    let seconds = |stage: Stage| Data::Float(state.times[stage as usize].as_secs_f64());
    let figures = [
        ("simplify_time", seconds(Stage::Simplify)),
        ("compile_time", seconds(Stage::Compile)),
        ("search_time", seconds(Stage::Search)),
        ("atoms", ground.atom_count().into()),
        ("rules", ground.rule_count().into()),
        ("variables", ground.declarations.len().into()),
        ("query_variables", query_variables.into()),
        ("diagrams", state.diagrams.into()),
        ("diagram_nodes", state.nodes.into()),
        ("largest_diagram", state.largest.into()),
        ("trees", state.trees.into()),
        ("width", Data::Float(state.width)),
        ("solver", Data::Atom(state.method)),
    ];
    Data::list(figures.map(|(name, figure)| Data::pair(Data::Atom(name), figure)))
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

/// Takes `decide(Utilities, Method)` with a list of `Atom-Utility`, and gives
/// `decided(Decisions, Value, Status, UpperBound, Statistics)`.
fn native_decide([handle, controls, task, result]: [Term; 4]) -> Outcome {
    let [utilities, method] = task.arguments("decide", "decide_task")?;
    let method = method_of(method);
    let utilities = utilities.list(|pair| {
        let [goal, amount] = pair.arguments("-", "pair")?;
        Ok((atom(goal)?, amount.float()?))
    })?;
    answer([handle, controls, result], move |ground, meter| {
        let tasks::Decision { taken, value, bound } =
            tasks::decide(ground, &utilities, method, meter)?;
        let count = ground.variables_of_kind(Kind::Free).len();
        let parts = vec![
            values(taken),
            Data::Float(value),
            Data::Atom(if bound.is_some() { "bounded" } else { "optimal" }),
            Data::Float(bound.unwrap_or(value)),
            statistics(ground, count, &meter.report.snapshot()),
        ];
        Ok(Data::Compound("decided", parts))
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
