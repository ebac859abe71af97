//! The predicates that make a layer, and run batches through it. Python has checked their numbers.

use super::diagnosis::evidence;
use super::host::Host;
use super::prolog::{Failure, Outcome, Term, Value, handled, predicates};
use super::recording::{atom, ground};
use super::results::Bytes;
use crate::control::lock;
use crate::layer::{Batch, Definition, Input, Layer, Obstacle, Pass};
use crate::model::{Atom, Var};
use std::sync::{Arc, Mutex};

/// It can be emptied at once, where atom garbage collection would keep the circuit for long.
struct LayerHandle(Mutex<Option<Arc<Layer>>>);

handled!(LayerHandle, "mapita_layer");

pub fn register(module: &str) {
    predicates!(module; native_layer, native_free_layer, native_run_layer);
}

/// `native_layer(+Grounding, +Controls, +layer(Evidence, Inputs, Observables, Queries), -made(Layer, Obstacle, Loops))`.
/// Evidence is as in `diagnosis.rs`, and an input is `Variables-IsSingle`. Obstacle is `none`,
/// `impossible`, `loops`, `width(Bits)` or `width(none)`. Loops are the atoms on a loop through negation.
fn native_layer([grounding, controls, asked, result]: [Term; 4]) -> Outcome {
    let [given, inputs, observables, queries] = asked.arguments("layer", "layer")?;
    let inputs = inputs.list(|input| {
        let [vars, is_single] = input.sides()?;
        Ok(Input {
            vars: vars.list(|var| var.index().map(Var::at))?,
            is_single: is_single.is_true(),
        })
    })?;
    let (ground, (goal, weights)) = (ground(grounding)?, evidence(given)?);
    let (observables, queries) = (observables.list(atom)?, queries.list(atom)?);
    Host::from_term(controls)?.delegate(
        None,
        move |meter| {
            let (observed, evidence) =
                ground.observing(ground.conjuncts(goal), weights.into_iter());
            let definition = Definition { evidence, inputs, observables, queries };
            Ok((Layer::new(observed.into_owned(), definition, meter)?, ground.negative_loops()))
        },
        move |(layer, loops): (Layer, Vec<Atom>)| {
            let obstacle = match layer.obstacle() {
                None => Value::Atom("none"),
                Some(Obstacle::Impossible) => Value::Atom("impossible"),
                Some(Obstacle::Loops) => Value::Atom("loops"),
                Some(Obstacle::Width(bits)) => {
                    Value::Compound("width", vec![bits.map_or(Value::Atom("none"), Value::Float)])
                }
            };
            let handle = Term::of(&Arc::new(LayerHandle(Mutex::new(Some(Arc::new(layer))))))?;
            let loops = Value::list(loops.iter().map(|atom| atom.0));
            result.unify(Value::Compound("made", vec![handle.into(), obstacle, loops]))
        },
    )
}

/// `native_free_layer(+Layer)`
fn native_free_layer([handle]: [Term; 1]) -> Outcome {
    *lock(&handle.handle::<LayerHandle>()?.0) = None;
    Ok(())
}

fn floats(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect()
}

/// `native_run_layer(+Layer, +Controls, +batch(Job, Count, Labels, Bytes), -Answers)`. Bytes holds the
/// numbers of Count cases, then their Labels literals each in 32 bits, then any weights of the Job
/// `pullback`. Answers holds floats, or for `map` the values in 32 bits, and nothing for an impossible case
/// but its 0 in the Count bytes that end it.
fn native_run_layer([handle, controls, batch, result]: [Term; 4]) -> Outcome {
    let [job, count, labels, payload] = batch.arguments("batch", "batch")?;
    let layer = lock(&handle.handle::<LayerHandle>()?.0).clone().ok_or(Failure::Fail)?;
    let (job, count, labels) = (job.text()?, count.index()?, labels.index()?);
    let bytes = payload.handle::<Bytes>()?.take();
    Host::from_term(controls)?.delegate(
        None,
        move |meter| {
            let (numbers, rest) = bytes.split_at(8 * count * layer.width);
            let (labels, weights) = rest.split_at(4 * count * labels);
            let labels: Vec<i32> =
                labels.as_chunks().0.iter().copied().map(i32::from_ne_bytes).collect();
            let (numbers, weights) = (floats(numbers), floats(weights));
            let batch = Batch { count, numbers: &numbers, labels: &labels };
            // The answer takes the memory of the question, which has been paged in.
            let mut bytes = bytes;
            bytes.clear();
            let pass = match job.as_str() {
                "prob" => Pass::Probabilities,
                "log_likelihood" => Pass::LogLikelihood,
                "gradient" => Pass::Gradient,
                "pullback" => Pass::Pullback(&weights),
                _ => {
                    let states = layer.likeliest_values(batch, meter)?;
                    bytes.extend(
                        states.iter().flatten().flatten().flat_map(|value| value.to_ne_bytes()),
                    );
                    bytes.extend(states.iter().map(|state| u8::from(state.is_some())));
                    return Ok(Some(bytes));
                }
            };
            Ok(layer.run(pass, batch, meter)?.map(|answers| {
                bytes.extend(answers.into_iter().flat_map(f64::to_ne_bytes));
                bytes
            }))
        },
        move |bytes| result.unify_handle(&Arc::new(Bytes(bytes.ok_or(Failure::Fail)?.into()))),
    )
}
