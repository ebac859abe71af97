//! The foreign predicates of `library(bddem)`. `docs/bddem.md` describes them.

use super::host::{Host, probability};
use super::prolog::{self, Failure, Outcome, Term, Value, handled, predicates};
use super::solving::diagram_value;
use crate::compile::bdd::Connective;
use crate::control::{Stage, Stop};
use crate::environment::{Environment, Function, Refusal};
use crate::tasks::Scope;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

handled!(Environment, "bdd_environment");
handled!(Function, "bdd");

/// How far a distribution may be from summing to 1: cplint's default `epsilon_parsing`, generously.
const SUM_TOLERANCE: f64 = 1e-4;
/// Prolog does not see the memory behind handles, so we ask it to collect after this much.
const COLLECT_AFTER: usize = 128 << 20;

pub fn register(module: &str) {
    predicates!(module;
        init, end, one, zero, and, or, bdd_not, add_var, add_query_var, equality, make_query_var,
        ret_prob, ret_map_prob, map_bdd, mpe_bdd, bdd_diagram,
        onec, zeroc, andc, andcnf, orc, bdd_notc, equalityc, ret_probc, or_list, or_listc,
    );
}

/// An environment with the term that names it.
struct Env {
    term: Term,
    inner: Arc<Environment>,
}

impl Env {
    fn new(term: Term) -> Outcome<Env> {
        Ok(Env { term, inner: term.handle()? })
    }

    /// Words a refusal. `culprit` is the argument that it may be about.
    fn check<T>(&self, result: Result<T, Refusal>, culprit: Term) -> Outcome<T> {
        let about = |error, kind, term: Term| Failure::formal(error, [kind, term.into()]);
        result.map_err(|refusal| match refusal {
            Refusal::Ended => about("existence_error", Value::Atom("bdd_environment"), self.term),
            Refusal::NoSuchVariable => {
                about("existence_error", Value::Atom("bdd_variable"), culprit)
            }
            Refusal::Foreign => {
                about("domain_error", Value::Compound("bdd_of", vec![self.term.into()]), culprit)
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
        })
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

    fn not(&self, function: &Function) -> Outcome<Arc<Function>> {
        self.allocating(|| self.inner.not(function))
    }

    fn apply(
        &self,
        connective: Connective,
        a: &Arc<Function>,
        b: &Arc<Function>,
    ) -> Outcome<Arc<Function>> {
        self.allocating(|| self.inner.apply(connective, a, b, &mut Host::from_flags().meter()))
    }

    /// Runs an operation, and has dead handles collected when memory has grown or run out.
    fn allocating<T>(&self, operation: impl Fn() -> Result<T, Refusal>) -> Outcome<T> {
        static ALLOCATED: AtomicUsize = AtomicUsize::new(0);
        let before = self.inner.bytes();
        let mut result = operation();
        let grown = self.inner.bytes().saturating_sub(before);
        let is_full = matches!(result, Err(Refusal::Stopped(Stop::OutOfMemory)));
        if is_full
            || result.is_ok() && ALLOCATED.fetch_add(grown, Ordering::Relaxed) > COLLECT_AFTER
        {
            ALLOCATED.store(0, Ordering::Relaxed);
            prolog::call("collect_handles", &[])?;
        }
        if is_full {
            result = operation();
        }
        self.check(result, self.term)
    }

    /// Combines neighbours in rounds, since every operation copies its operands.
    fn any(&self, mut functions: Vec<Arc<Function>>) -> Outcome<Arc<Function>> {
        while functions.len() > 1 {
            let combined = functions
                .chunks(2)
                .map(|pair| self.apply(Connective::Or, &pair[0], &pair[pair.len() - 1]));
            functions = combined.collect::<Outcome<_>>()?;
        }
        functions.pop().map_or_else(|| self.constant(false), Ok)
    }

    fn best(&self, function: &Function, scope: Option<Scope>, p: Term) -> Outcome<Value> {
        let host = Host::from_flags();
        host.report.enter(Stage::Search);
        let (weight, state) = match self.inner.best(function, scope, &mut host.meter()) {
            Err(Refusal::Stopped(stop)) => return Err(host.failure(stop)),
            other => self.check(other, self.term)?,
        };
        p.unify(probability(weight))?;
        Ok(Value::list(state.into_iter().map(|(var, value)| Value::pair(var.0, value + 1))))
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
    result.unify_handle(&env.apply(connective, &env.function(a)?, &env.function(b)?)?)
}

fn and(arguments: [Term; 4]) -> Outcome {
    connect(Connective::And, arguments)
}

fn or(arguments: [Term; 4]) -> Outcome {
    connect(Connective::Or, arguments)
}

fn bdd_not([env, bdd, result]: [Term; 3]) -> Outcome {
    let env = Env::new(env)?;
    result.unify_handle(&env.not(&*env.function(bdd)?)?)
}

fn add_variable([env, distribution, _rule, var]: [Term; 4], is_query: bool) -> Outcome {
    let env = Env::new(env)?;
    let mut probabilities = distribution.list(Term::float)?;
    let total: f64 = probabilities.iter().sum();
    // Clients compute the last probability as 1 minus the others, which can round below zero.
    let is_probability = |p: &f64| (-1e-12..=1.0 + SUM_TOLERANCE).contains(p);
    if !probabilities.iter().all(is_probability) || (total - 1.0).abs() > SUM_TOLERANCE {
        return Err(Failure::formal(
            "domain_error",
            [Value::Atom("probability_distribution"), distribution.into()],
        ));
    }
    probabilities.iter_mut().for_each(|p| *p = p.max(0.0));
    var.unify(env.check(env.inner.add_variable(probabilities, is_query), distribution)?.0.into())
}

fn add_var(arguments: [Term; 4]) -> Outcome {
    add_variable(arguments, false)
}

fn add_query_var(arguments: [Term; 4]) -> Outcome {
    add_variable(arguments, true)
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
    env.best(&*env.function(bdd)?, None, p).map(drop)
}

fn best_state([env, bdd, p, state]: [Term; 4], scope: Scope) -> Outcome {
    let env = Env::new(env)?;
    state.unify(env.best(&*env.function(bdd)?, Some(scope), p)?)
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
    let (env, host) = (Env::new(env)?, Host::from_flags());
    let diagram = env.check(env.inner.diagram(&*env.function(bdd)?, &mut host.meter()), bdd)?;
    result.unify(
        diagram_value(&diagram, |var| var, &host.meter()).map_err(|stop| host.failure(stop))?,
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
    env.unify_pair(result, &env.apply(connective, &env.paired(a)?, &env.paired(b)?)?)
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
    env.unify_pair(result, &env.not(&*env.paired(pair)?)?)
}

fn equalityc([env, var, value, pair]: [Term; 4]) -> Outcome {
    let env = Env::new(env)?;
    env.unify_pair(pair, &env.equality(var, value)?)
}

fn ret_probc([env, pair, p]: [Term; 3]) -> Outcome {
    let env = Env::new(env)?;
    env.best(&*env.paired(pair)?, None, p).map(drop)
}

fn or_list([list, env, result]: [Term; 3]) -> Outcome {
    let env = Env::new(env)?;
    result.unify_handle(&env.any(list.list(|bdd| env.function(bdd))?)?)
}

fn or_listc([list, env, result]: [Term; 3]) -> Outcome {
    let env = Env::new(env)?;
    env.unify_pair(result, &env.any(list.list(|pair| env.paired(pair))?)?)
}
