//! The predicates of `library(bddem)` that learn, and those that draw at random.

use super::host::{Host, probability};
use super::learning::floats;
use super::prolog::{Failure, Outcome, Term, Value, handled, predicates};
use crate::control::{Meter, Stage, lock};
use crate::environment::{Environment, Function, Refusal};
use crate::learning::{DiagramExamples, EmOptions, Parameters, Role, learn};
use crate::sampling::Sampler;
use std::cell::RefCell;
use std::sync::{Arc, Mutex};

/// How starting parameters are drawn. It holds no example: each BDD keeps what it needs.
#[derive(Default)]
pub struct Context(Mutex<f64>);

handled!(Context, "em_context");

thread_local! {
    static RANDOM: RefCell<Sampler> = RefCell::new(Sampler::new(1));
}

pub fn register(module: &str) {
    predicates!(module;
        init_em, end_em, init_ex, end_ex, initial_values, em,
        rand_seed, uniform_sample, gauss_sample, gamma_sample, dirichlet_sample, discrete_sample,
    );
}

/// The Prolog error for a refusal of `env`. `culprit` is the argument that it may be about.
pub fn worded(refusal: Refusal, env: Term, culprit: Term) -> Failure {
    let about = |error, kind, term: Term| Failure::formal(error, [kind, term.into()]);
    match refusal {
        Refusal::Ended => about("existence_error", Value::Atom("bdd_environment"), env),
        Refusal::NoSuchVariable => about("existence_error", Value::Atom("bdd_variable"), culprit),
        Refusal::Foreign => {
            about("domain_error", Value::Compound("bdd_of", vec![env.into()]), culprit)
        }
        Refusal::OtherHeads => {
            about("domain_error", Value::Atom("heads_of_the_variables"), culprit)
        }
        Refusal::NoSuchValue(values) => {
            let range = Value::Compound("between", vec![0usize.into(), (values - 1).into()]);
            about("domain_error", range, culprit)
        }
        Refusal::Stopped(stop) => {
            let host = Host::from_flags();
            host.report.enter(Stage::Compile);
            host.failure(stop)
        }
    }
}

fn outside(domain: &'static str, culprit: Term) -> Failure {
    Failure::formal("domain_error", [Value::Atom(domain), culprit.into()])
}

fn non_negative(term: Term) -> Outcome<f64> {
    Some(term.float()?)
        .filter(|value| (0.0..f64::INFINITY).contains(value))
        .ok_or_else(|| outside("not_less_than_zero", term))
}

fn positive(term: Term) -> Outcome<f64> {
    Some(term.float()?)
        .filter(|value| value.is_normal() && *value > 0.0)
        .ok_or_else(|| outside("positive_number", term))
}

fn weights(list: Term) -> Outcome<Vec<f64>> {
    // Clients compute the last as 1 minus the others, which can round below zero.
    let weight = |term: Term| {
        if term.float()?.abs() < 1e-12 { Ok(term.float()?.max(0.0)) } else { non_negative(term) }
    };
    Some(list.list(weight)?)
        .filter(|all| all.iter().any(|&weight| weight > 0.0))
        .ok_or_else(|| outside("probability_distribution", list))
}

fn init_em([context]: [Term; 1]) -> Outcome {
    context.unify_handle(&Arc::new(Context::default()))
}

fn end_em([context]: [Term; 1]) -> Outcome {
    context.handle::<Context>().map(drop)
}

fn init_ex([context, env]: [Term; 2]) -> Outcome {
    context.handle::<Context>()?;
    env.unify_handle(&Arc::new(Environment::default()))
}

fn end_ex(arguments: [Term; 1]) -> Outcome {
    end_em(arguments)
}

fn initial_values([context, alpha]: [Term; 2]) -> Outcome {
    *lock(&context.handle::<Context>()?.0) = non_negative(alpha)?;
    Ok(())
}

/// A count of heads, a list to start from, or a list in a list, which is fixed.
fn rule_parameters(rule: Term, alpha: f64) -> Outcome<(Vec<f64>, Role)> {
    let Ok([first, _]) = rule.arguments("[|]", "list") else {
        let count = Some(rule.index()?)
            .filter(|heads| (1..1 << 16).contains(heads))
            .ok_or_else(|| outside("count_of_heads", rule))?;
        let draw = |random: &mut Sampler| {
            if alpha > 0.0 {
                random.dirichlet(&vec![alpha; count])
            } else {
                random.stick_breaking(count)
            }
        };
        // A parameter that starts at 0 could never leave it.
        return Ok((
            RANDOM.with_borrow_mut(draw).into_iter().map(|draw| draw.max(1e-14)).collect(),
            Role::Given,
        ));
    };
    Ok(if first.float().is_ok() {
        (weights(rule)?, Role::Given)
    } else {
        (weights(first)?, Role::Fixed)
    })
}

fn em(
    [context, rules, examples, gain, relative_gain, rounds, fit, learned_rules, chances]: [Term; 9],
) -> Outcome {
    let (alpha, mut parameters) = (*lock(&context.handle::<Context>()?.0), Parameters::default());
    for (start, role) in rules.list(|rule| rule_parameters(rule, alpha))? {
        parameters.add(start.into_iter().map(|value| (value, role)));
    }
    let cases = examples.list(|example| {
        let [bdd, rest] = example.arguments("[|]", "example")?;
        Ok((bdd.handle::<Function>()?, non_negative(rest.arguments::<2>("[|]", "example")?[0])?))
    })?;
    let options = EmOptions {
        rounds: if rounds.float()? < 0.0 { usize::MAX } else { rounds.index()? },
        tolerance: [gain.float()?, relative_gain.float()?],
        pseudo_count: 0.0,
        restarts: 0,
        seed: 0,
        uses_squarem: false,
        breaks_symmetry: false,
    };
    let run = move |meter: &mut Meter| {
        let example = |(function, times): &(Arc<Function>, f64)| {
            function.example(&parameters.groups, *times, meter)
        };
        let examples = match cases.iter().map(example).collect::<Result<_, Refusal>>() {
            Ok(all) => DiagramExamples(all),
            Err(refusal) => return Ok(Err(refusal)),
        };
        let best = learn(&examples, &parameters, options, meter, |_| ())?;
        let chances: Vec<_> =
            examples.0.iter().map(|example| example.probability(&best.values)).collect();
        let groups: Vec<Vec<f64>> =
            parameters.groups.iter().map(|group| best.values[group.clone()].to_vec()).collect();
        Ok(Ok((best.log_likelihood, groups, chances)))
    };
    Host::from_flags().delegate(None, run, move |learned| {
        let (log_likelihood, groups, found) =
            learned.map_err(|refusal| worded(refusal, context, rules))?;
        let rule = |(at, values): (usize, Vec<f64>)| {
            Value::List(vec![at.into(), floats(values.into_iter().rev())])
        };
        fit.unify(Value::Float(log_likelihood))?;
        learned_rules
            .unify(Value::List(groups.into_iter().enumerate().rev().map(rule).collect()))?;
        chances.unify(Value::List(found.into_iter().map(probability).collect()))
    })
}

fn rand_seed([seed]: [Term; 1]) -> Outcome {
    RANDOM.set(Sampler::new(seed.float()? as i64 as i32));
    Ok(())
}

fn uniform_sample([value]: [Term; 1]) -> Outcome {
    value.unify(Value::Float(RANDOM.with_borrow_mut(Sampler::fraction)))
}

fn gauss_sample([mean, variance, value]: [Term; 3]) -> Outcome {
    value.unify(Value::Float(
        mean.float()? + non_negative(variance)?.sqrt() * RANDOM.with_borrow_mut(Sampler::normal),
    ))
}

fn gamma_sample([shape, scale, value]: [Term; 3]) -> Outcome {
    let (shape, scale) = (positive(shape)?, positive(scale)?);
    value
        .unify(Value::Float(scale * RANDOM.with_borrow_mut(|random| random.log_gamma(shape)).exp()))
}

fn dirichlet_sample([shapes, value]: [Term; 2]) -> Outcome {
    let shapes = shapes.list(positive)?;
    value.unify(floats(RANDOM.with_borrow_mut(|random| random.dirichlet(&shapes))))
}

fn discrete_sample([list, value]: [Term; 2]) -> Outcome {
    let weights = weights(list)?;
    value.unify(RANDOM.with_borrow_mut(|random| random.place(&weights)).into())
}
