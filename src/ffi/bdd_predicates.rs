//! The foreign predicates of `library(bddem)`. `docs/bddem.md` describes them.

use super::bdd_learning::{self, worded};
use super::diagrams::diagram_value;
use super::host::{Host, probability};
use super::prolog::{Failure, Outcome, Term, Value, handled, predicates};
use crate::compile::bdd::Connective;
use crate::control::{Meter, Stage};
use crate::environment::{Declared, Environment, Function, Purpose, Refusal};
use crate::model::Var;
use crate::tasks::Scope;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

handled!(Environment, "bdd_environment");
handled!(Function, "bdd");

/// How far a distribution may be from summing to 1: cplint's default `epsilon_parsing`, generously.
const SUM_TOLERANCE: f64 = 1e-4;
/// Prolog does not see the memory behind handles, so we ask it to collect after this much.
const COLLECT_AFTER: usize = 128 << 20;

/// Work for an operation on Prolog's own thread: a tenth of a second, in which signals wait.
const INLINE_WORK: u64 = 25_000_000;

pub fn register(module: &str) {
    predicates!(module;
        init, end, one, zero, and, or, bdd_not, add_var, add_query_var, equality, make_query_var,
        ret_prob, ret_map_prob, map_bdd, mpe_bdd, bdd_diagram,
        onec, zeroc, andc, andcnf, orc, bdd_notc, equalityc, ret_probc, or_list, or_listc,
        add_abd_var, ret_abd_prob, add_decision_var, best_decisions,
    );
    bdd_learning::register(module);
}

/// An environment with the term that names it.
#[derive(Clone)]
struct Env {
    term: Term,
    inner: Arc<Environment>,
}

impl Env {
    fn new(term: Term) -> Outcome<Env> {
        Ok(Env { term, inner: term.handle()? })
    }

    fn check<T>(&self, result: Result<T, Refusal>, culprit: Term) -> Outcome<T> {
        result.map_err(|refusal| worded(refusal, self.term, culprit))
    }

    fn function(&self, term: Term) -> Outcome<Arc<Function>> {
        let function = term.handle()?;
        self.check(self.inner.is_false(&function), term)?;
        Ok(function)
    }

    /// The function in a pair `(Env,BDD)`.
    fn paired(&self, pair: Term) -> Outcome<Arc<Function>> {
        let [env, bdd] = pair.arguments(",", "bdd_pair")?;
        let function = self.function(bdd)?;
        Env::new(env)?.function(bdd)?;
        Ok(function)
    }

    fn unify_pair(&self, pair: Term, function: &Arc<Function>) -> Outcome {
        let bdd = Term::variable()?;
        bdd.unify_handle(function)?;
        pair.unify(Value::Compound(",", vec![self.term.into(), bdd.into()]))
    }

    fn constant(&self, value: bool) -> Outcome<Arc<Function>> {
        self.check(self.inner.constant(value), self.term)
    }

    fn equality(&self, var: Term, value: Term) -> Outcome<Arc<Function>> {
        self.check(self.inner.value_count(var.index()?), var)?;
        self.check(self.inner.equality(var.index()?, value.index()?), value)
    }

    /// Runs `operation`, and ends the predicate with `finish`. One that proves long or finds no
    /// room starts again on a worker, once the dead handles are collected.
    fn compute<T: Send + 'static>(
        self,
        stage: Stage,
        operation: impl Fn(&Environment, &mut Meter) -> Result<T, Refusal> + Send + 'static,
        finish: impl FnOnce(&Env, T) -> Outcome + 'static,
    ) -> Outcome {
        static ALLOCATED: AtomicUsize = AtomicUsize::new(0);
        if ALLOCATED.load(Ordering::Relaxed) > COLLECT_AFTER {
            ALLOCATED.store(0, Ordering::Relaxed);
            return Err(Failure::retry_after("collect_handles", Vec::new()));
        }
        let (host, inner, before) = (Host::from_flags(), self.inner.clone(), self.inner.bytes());
        host.report.enter(stage);
        let task = move |meter: &mut Meter| match operation(&inner, meter) {
            Err(Refusal::Stopped(stop)) => Err(stop),
            other => Ok(other),
        };
        let finish = move |result| {
            ALLOCATED.fetch_add(self.inner.bytes().saturating_sub(before), Ordering::Relaxed);
            finish(&self, self.check(result, self.term)?)
        };
        match host.meter().attempt(INLINE_WORK, &task).map_err(|stop| host.failure(stop))? {
            Some(result) => finish(result),
            None => host.delegate(Some("collect_handles"), task, finish),
        }
    }

    fn not(self, function: Arc<Function>, result: Answer) -> Outcome {
        self.compute(Stage::Compile, move |inner, _| inner.not(&function), result.finisher())
    }

    /// Combines neighbours in rounds, since every operation copies its operands.
    fn combine(
        self,
        connective: Connective,
        operands: Vec<Arc<Function>>,
        result: Answer,
    ) -> Outcome {
        let operation = move |inner: &Environment, meter: &mut Meter| {
            let mut functions = operands.clone();
            while functions.len() > 1 {
                meter.tick(functions.len())?;
                let combined = functions
                    .chunks(2)
                    .map(|pair| inner.apply(connective, &pair[0], &pair[pair.len() - 1], meter));
                functions = combined.collect::<Result<_, _>>()?;
            }
            functions.pop().map_or_else(|| inner.constant(connective.neutral()), Ok)
        };
        self.compute(Stage::Compile, operation, result.finisher())
    }

    fn best(self, function: Arc<Function>, p: Term, wanted: Option<(Scope, Term)>) -> Outcome {
        let scope = wanted.map(|wanted| wanted.0);
        self.compute(
            Stage::Search,
            move |inner, meter| inner.best(&function, scope, meter),
            move |_, (weight, state)| {
                p.unify(probability(weight))?;
                let pairs = state.into_iter().map(|(var, value)| Value::pair(var.0, value + 1));
                wanted.map_or(Ok(()), |(_, term)| term.unify(Value::List(pairs.collect())))
            },
        )
    }
}

/// The argument that gets a function.
enum Answer {
    Handle(Term),
    Pair(Term),
}

impl Answer {
    fn finisher(self) -> impl FnOnce(&Env, Arc<Function>) -> Outcome {
        move |env, function| match self {
            Answer::Handle(term) => term.unify_handle(&function),
            Answer::Pair(term) => env.unify_pair(term, &function),
        }
    }
}

fn init([env]: [Term; 1]) -> Outcome {
    env.unify_handle(&Arc::new(Environment::default()))
}

fn end([env]: [Term; 1]) -> Outcome {
    let env = Env::new(env)?;
    env.check(env.inner.end(), env.term)
}

fn one([env, bdd]: [Term; 2]) -> Outcome {
    bdd.unify_handle(&Env::new(env)?.constant(true)?)
}

fn zero([env, bdd]: [Term; 2]) -> Outcome {
    bdd.unify_handle(&Env::new(env)?.constant(false)?)
}

fn connect(connective: Connective, [env, a, b, result]: [Term; 4]) -> Outcome {
    let env = Env::new(env)?;
    let operands = vec![env.function(a)?, env.function(b)?];
    env.combine(connective, operands, Answer::Handle(result))
}

fn and(arguments: [Term; 4]) -> Outcome {
    connect(Connective::And, arguments)
}

fn or(arguments: [Term; 4]) -> Outcome {
    connect(Connective::Or, arguments)
}

fn bdd_not([env, bdd, result]: [Term; 3]) -> Outcome {
    let env = Env::new(env)?;
    let function = env.function(bdd)?;
    env.not(function, Answer::Handle(result))
}

fn add_variable([env, distribution, rule, var]: [Term; 4], purpose: Purpose) -> Outcome {
    let env = Env::new(env)?;
    let mut probabilities = distribution.list(Term::float)?;
    let total: f64 = probabilities.iter().sum();
    // Clients compute the last probability as 1 minus the others, which can round below zero.
    let is_probability = |p: &f64| (-1e-12..=1.0 + SUM_TOLERANCE).contains(p);
    let sums_to_one = (total - 1.0).abs() <= SUM_TOLERANCE;
    let is_sound = match purpose {
        Purpose::Free => probabilities == [1.0, 1.0] || probabilities.len() == 2 && sums_to_one,
        _ => sums_to_one,
    };
    if !probabilities.iter().all(is_probability) || !is_sound {
        return Err(Failure::formal(
            "domain_error",
            [Value::Atom("probability_distribution"), distribution.into()],
        ));
    }
    probabilities.iter_mut().for_each(|p| *p = p.max(0.0));
    let declared = Declared { weights: probabilities, purpose, rule: rule.index().ok() };
    var.unify(env.check(env.inner.add_variable(declared), distribution)?.0.into())
}

fn add_var(arguments: [Term; 4]) -> Outcome {
    add_variable(arguments, Purpose::Random)
}

fn add_query_var(arguments: [Term; 4]) -> Outcome {
    add_variable(arguments, Purpose::Query)
}

fn add_abd_var(arguments: [Term; 4]) -> Outcome {
    add_variable(arguments, Purpose::Free)
}

fn add_decision_var([env, rule, var]: [Term; 3]) -> Outcome {
    let env = Env::new(env)?;
    let declared =
        Declared { weights: vec![1.0; 2], purpose: Purpose::Free, rule: Some(rule.index()?) };
    var.unify(env.check(env.inner.add_variable(declared), rule)?.0.into())
}

fn ret_abd_prob([env, bdd, p, explanations]: [Term; 4]) -> Outcome {
    let env = Env::new(env)?;
    let function = env.function(bdd)?;
    env.compute(
        Stage::Search,
        move |inner, meter| inner.abduce(&function, meter),
        move |_, (weight, sets)| {
            let set = |vars: &Vec<Var>| {
                Value::List(vars.iter().map(|var| Value::pair(var.0, 1u32)).collect())
            };
            p.unify(probability(weight))?;
            explanations
                .unify(Value::List(sets.iter().filter(|vars| !vars.is_empty()).map(set).collect()))
        },
    )
}

/// Not exported: `best_decisions(+Env, +Terms, -Rules, -Value)`, with `BDD-Utility` terms.
fn best_decisions([env, terms, rules, value]: [Term; 4]) -> Outcome {
    let env = Env::new(env)?;
    let terms = terms.list(|term| {
        term.sides().and_then(|[bdd, amount]| Ok((env.function(bdd)?, amount.float()?)))
    })?;
    env.compute(
        Stage::Search,
        move |inner, meter| inner.decide(&terms, meter),
        move |_, (taken, best)| {
            rules.unify(Value::list(taken))?;
            value.unify(Value::Float(best))
        },
    )
}

fn equality([env, var, value, bdd]: [Term; 4]) -> Outcome {
    bdd.unify_handle(&Env::new(env)?.equality(var, value)?)
}

fn make_query_var([env, var, constraint]: [Term; 3]) -> Outcome {
    let env = Env::new(env)?;
    env.check(env.inner.value_count(var.index()?), var)?;
    constraint.unify_handle(&env.constant(true)?)
}

fn ret_prob([env, bdd, p]: [Term; 3]) -> Outcome {
    let env = Env::new(env)?;
    let function = env.function(bdd)?;
    env.best(function, p, None)
}

fn best_state([env, bdd, p, state]: [Term; 4], scope: Scope) -> Outcome {
    let env = Env::new(env)?;
    let function = env.function(bdd)?;
    env.best(function, p, Some((scope, state)))
}

fn ret_map_prob(arguments: [Term; 4]) -> Outcome {
    best_state(arguments, Scope::Marked)
}

fn map_bdd(arguments: [Term; 4]) -> Outcome {
    best_state(arguments, Scope::Marked)
}

fn mpe_bdd(arguments: [Term; 4]) -> Outcome {
    best_state(arguments, Scope::All)
}

/// Not exported: what the dot predicates draw.
fn bdd_diagram([env, bdd, result]: [Term; 3]) -> Outcome {
    let env = Env::new(env)?;
    let function = env.function(bdd)?;
    env.compute(
        Stage::Compile,
        move |inner, meter| Ok(diagram_value(&inner.diagram(&function, meter)?, |var| var, meter)?),
        move |_, diagram| result.unify(diagram.into()),
    )
}

fn onec([env, pair]: [Term; 2]) -> Outcome {
    let env = Env::new(env)?;
    env.unify_pair(pair, &env.constant(true)?)
}

fn zeroc([env, pair]: [Term; 2]) -> Outcome {
    let env = Env::new(env)?;
    env.unify_pair(pair, &env.constant(false)?)
}

fn connect_pairs(connective: Connective, [env, a, b, result]: [Term; 4]) -> Outcome {
    let env = Env::new(env)?;
    let operands = vec![env.paired(a)?, env.paired(b)?];
    env.combine(connective, operands, Answer::Pair(result))
}

fn andc(arguments: [Term; 4]) -> Outcome {
    let env = Env::new(arguments[0])?;
    env.paired(arguments[1])?;
    if env.check(env.inner.is_false(&*env.paired(arguments[2])?), arguments[2])? {
        return Err(Failure::Fail);
    }
    andcnf(arguments)
}

fn andcnf(arguments: [Term; 4]) -> Outcome {
    connect_pairs(Connective::And, arguments)
}

fn orc([a, b, result]: [Term; 3]) -> Outcome {
    let [env, _] = a.arguments(",", "bdd_pair")?;
    connect_pairs(Connective::Or, [env, a, b, result])
}

fn bdd_notc([env, pair, result]: [Term; 3]) -> Outcome {
    let env = Env::new(env)?;
    let function = env.paired(pair)?;
    env.not(function, Answer::Pair(result))
}

fn equalityc([env, var, value, pair]: [Term; 4]) -> Outcome {
    let env = Env::new(env)?;
    env.unify_pair(pair, &env.equality(var, value)?)
}

fn ret_probc([env, pair, p]: [Term; 3]) -> Outcome {
    let env = Env::new(env)?;
    let function = env.paired(pair)?;
    env.best(function, p, None)
}

fn or_list([list, env, result]: [Term; 3]) -> Outcome {
    let env = Env::new(env)?;
    let operands = list.list(|bdd| env.function(bdd))?;
    env.combine(Connective::Or, operands, Answer::Handle(result))
}

fn or_listc([list, env, result]: [Term; 3]) -> Outcome {
    let env = Env::new(env)?;
    let operands = list.list(|pair| env.paired(pair))?;
    env.combine(Connective::Or, operands, Answer::Pair(result))
}
