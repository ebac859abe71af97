//! The predicates with which a derivation records its ground program.
//!
//! Atoms, contexts and variables are integers. Each predicate is a method of [`Recorder`].

use super::prolog::{Failure, Outcome, Term, Value, handled, predicates};
use crate::control::lock;
use crate::ground::{Context, Ground, Kind, Recorder};
use crate::model::{Atom, Lit, Var};
use std::sync::{Arc, Mutex};

/// One query's ground program, from its first rule until it is released.
pub struct Grounding(Mutex<Phase>);

enum Phase {
    /// With the size at which Prolog next checks the limits.
    Recording(Box<Recorder>, usize),
    Finished(Arc<Ground>),
    Released,
}

handled!(Grounding, "mapita_grounding");

pub fn register(module: &str) {
    predicates!(module;
        native_open, native_finish, native_release, native_charge, native_atom, native_answer, native_variable,
        native_call, native_start, native_leave, native_pass, native_pass_negation,
        native_rule, native_choose, native_chosen_rule,
    );
}

/// The finished program behind `handle`.
pub fn ground(handle: Term) -> Outcome<Arc<Ground>> {
    match &*lock(&handle.handle::<Grounding>()?.0) {
        Phase::Finished(ground) => Ok(ground.clone()),
        _ => Err(handle.type_error("finished_grounding")),
    }
}

/// Prolog checks the limits of a derivation each time its record has grown by this much.
const CHECK_INTERVAL: usize = 1 << 18;

fn record<T>(handle: Term, action: impl FnOnce(&mut Recorder) -> T) -> Outcome<T> {
    match &mut *lock(&handle.handle::<Grounding>()?.0) {
        Phase::Recording(recorder, due) if recorder.bytes() < *due => Ok(action(recorder)),
        Phase::Recording(recorder, due) => {
            *due = recorder.bytes() + CHECK_INTERVAL;
            Err(Failure::retry_after("derivation_grew", vec![recorder.bytes().into()]))
        }
        _ => Err(handle.type_error("open_grounding")),
    }
}

pub fn atom(term: Term) -> Outcome<Atom> {
    term.index().map(Atom::at)
}

fn context(term: Term) -> Outcome<Context> {
    term.index().map(Context::at)
}

fn choice(var: Term, value: Term) -> Outcome<(Var, u32)> {
    Ok((Var::at(var.index()?), value.index()? as u32))
}

/// `native_open(-Grounding)`
fn native_open([handle]: [Term; 1]) -> Outcome {
    handle.unify_handle(&Arc::new(Grounding(Mutex::new(Phase::Recording(
        Box::default(),
        CHECK_INTERVAL,
    )))))
}

/// `native_finish(+Grounding, +SortedAtoms, +SortedVariables)`
fn native_finish([handle, atoms, vars]: [Term; 3]) -> Outcome {
    let (atoms, vars) = (atoms.list(atom)?, vars.list(|var| var.index().map(Var::at))?);
    let ground = record(handle, std::mem::take)?.finish(&atoms, &vars);
    *lock(&handle.handle::<Grounding>()?.0) = Phase::Finished(Arc::new(ground));
    Ok(())
}

/// `native_release(+Grounding)`
fn native_release([handle]: [Term; 1]) -> Outcome {
    *lock(&handle.handle::<Grounding>()?.0) = Phase::Released;
    Ok(())
}

/// `native_charge(+Grounding, +Cells, -Slot)` counts a new goal of that size. The first goals, and
/// now and then a later one, get a Slot to be kept in as a sample; the others get `none`.
fn native_charge([handle, cells, slot]: [Term; 3]) -> Outcome {
    const FIRST: usize = 128;
    // A prime, so that the samples do not fall in step with the program.
    const STRIDE: usize = 61;
    const RECENT: usize = 8;
    let cells = cells.index()?;
    slot.unify(match record(handle, |recorder| recorder.count_goal(cells))? {
        count if count < FIRST => count.into(),
        count if count % STRIDE == 0 => (FIRST + count / STRIDE % RECENT).into(),
        _ => Value::Atom("none"),
    })
}

/// `native_atom(+Grounding, -Atom)`
fn native_atom([handle, new]: [Term; 2]) -> Outcome {
    new.unify(record(handle, Recorder::add_atom)?.0.into())
}

/// `native_answer(+Grounding, +Subgoal, +Text, -Atom)`
fn native_answer([handle, subgoal, text, answer]: [Term; 4]) -> Outcome {
    let (subgoal, text) = (atom(subgoal)?, atom(text)?);
    answer.unify(record(handle, |recorder| recorder.answer(subgoal, text))?.0.into())
}

/// `native_variable(+Grounding, +Kind, +Weights, -Variable)`
fn native_variable([handle, kind, weights, new]: [Term; 4]) -> Outcome {
    let kind = match kind.text()?.as_str() {
        "summed" => Kind::Summed,
        "query" => Kind::Query,
        _ => Kind::Free,
    };
    let weights = weights.list(Term::float)?;
    new.unify(record(handle, |recorder| recorder.add_variable(kind, weights))?.0.into())
}

/// `native_call(+Grounding, +Context, +Subgoal, -Settled)`, with Settled 0 or 1.
fn native_call([handle, caller, subgoal, settled]: [Term; 4]) -> Outcome {
    let (caller, subgoal) = (context(caller)?, atom(subgoal)?);
    settled.unify(u32::from(record(handle, |recorder| recorder.call(caller, subgoal))?).into())
}

/// `native_start(+Grounding, +Subgoal, -Context)`
fn native_start([handle, subgoal, start]: [Term; 3]) -> Outcome {
    let subgoal = atom(subgoal)?;
    start.unify(record(handle, |recorder| recorder.start(subgoal))?.0.into())
}

/// `native_leave(+Grounding, +Subgoal)`
fn native_leave([handle, subgoal]: [Term; 2]) -> Outcome {
    let subgoal = atom(subgoal)?;
    record(handle, |recorder| recorder.leave(subgoal))
}

fn pass([handle, before, subgoal, passed, after]: [Term; 5], positive: bool) -> Outcome {
    let (before, subgoal, lit) =
        (context(before)?, atom(subgoal)?, Lit::new(atom(passed)?, positive));
    let extended = record(handle, |recorder| recorder.extend(before, subgoal, lit))?;
    after.unify(extended.ok_or(Failure::Fail)?.0.into())
}

/// `native_pass(+Grounding, +Context0, +Subgoal, +Answer, -Context)`
fn native_pass(arguments: [Term; 5]) -> Outcome {
    pass(arguments, true)
}

/// `native_pass_negation(+Grounding, +Context0, +Subgoal, -Context)`
fn native_pass_negation([handle, before, subgoal, after]: [Term; 4]) -> Outcome {
    pass([handle, before, subgoal, subgoal, after], false)
}

fn add_rule([handle, clause, body, head]: [Term; 4], choice: Option<(Var, u32)>) -> Outcome {
    let (clause, body, head) = (clause.index()? as u32, context(body)?, atom(head)?);
    record(handle, |recorder| recorder.add_rule(clause, body, choice, head))
}

/// `native_rule(+Grounding, +Clause, +Context, +Head)`
fn native_rule(arguments: [Term; 4]) -> Outcome {
    add_rule(arguments, None)
}

/// `native_chosen_rule(+Grounding, +Clause, +Context, +Head, +Variable, +Value)`
fn native_chosen_rule([handle, clause, body, head, var, value]: [Term; 6]) -> Outcome {
    add_rule([handle, clause, body, head], Some(choice(var, value)?))
}

/// `native_choose(+Grounding, +Context, +Variable, +Value)`; fails if the value is impossible.
fn native_choose([handle, body, var, value]: [Term; 4]) -> Outcome {
    let (body, (var, value)) = (context(body)?, choice(var, value)?);
    record(handle, |recorder| recorder.choose(body, var, value))?.then_some(()).ok_or(Failure::Fail)
}
