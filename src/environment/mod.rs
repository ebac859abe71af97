//! BDDs built one operation at a time, for clients that compare them.
//!
//! Equal functions of one environment are one [`Function`]. A function is freed when its last
//! owner lets go of it, or when the environment ends. No lock is held during an operation, so
//! threads can share an environment and a long operation can be interrupted.

mod questions;

use crate::compile::bdd::{self, Connective, Encoding};
use crate::control::{Meter, Stop, lock};
use crate::hash::{FastMap, hash_of};
use crate::model::{Diagram, Var, Variable, Wide};
use crate::solve::diagrams::solve_diagram;
use crate::tasks::Scope;
use biodivine_lib_bdd::Bdd;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, Weak};

/// Why an environment refused an operation.
#[derive(Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The environment has ended.
    Ended,
    /// The function belongs to another environment.
    Foreign,
    /// There is no such variable.
    NoSuchVariable,
    /// The variable has only this many values.
    NoSuchValue(usize),
    /// A variable has another number of values than its rule has heads.
    OtherHeads,
    /// A limit was reached.
    Stopped(Stop),
}

impl From<Stop> for Refusal {
    fn from(stop: Stop) -> Self {
        Refusal::Stopped(stop)
    }
}

/// A Boolean function of the variables of one environment.
pub struct Function {
    shared: Arc<Shared>,
    bdd: Mutex<Option<Arc<Bdd>>>,
}

impl Function {
    fn free(&self) {
        if let Some(bdd) = lock(&self.bdd).take() {
            self.shared.account.fetch_sub(bdd::bytes(&bdd), Ordering::Relaxed);
        }
    }
}

impl Drop for Function {
    fn drop(&mut self) {
        self.free();
    }
}

/// Variables, and functions of them.
pub struct Environment {
    shared: Arc<Shared>,
}

/// What lives as long as the environment, or any of its functions.
struct Shared {
    /// The bytes that the functions hold.
    account: AtomicUsize,
    state: Mutex<Option<State>>,
}

/// What a variable is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// It is summed.
    Random,
    /// MAP maximises it.
    Query,
    /// It is an abducible or a decision. Its first value means that it is taken.
    Free,
}

/// A variable as a client declares it.
#[derive(Clone)]
pub struct Declared {
    /// Per value.
    pub weights: Vec<f64>,
    /// What it is for.
    pub purpose: Purpose,
    /// Variables of one rule share their parameters in learning.
    pub rule: Option<usize>,
}

#[derive(Default)]
struct State {
    encoding: Encoding,
    variables: Vec<Declared>,
    functions: FastMap<u64, Vec<Weak<Function>>>,
    /// The size of `functions` at which the entries of freed functions are next removed.
    next_purge: usize,
}

impl Default for Environment {
    fn default() -> Self {
        let state = Mutex::new(Some(State::default()));
        Environment { shared: Arc::new(Shared { account: AtomicUsize::new(0), state }) }
    }
}

/// The probability of a best state, and the value of each maximised variable in it.
pub type BestState = (Wide, Vec<(Var, u32)>);

impl Environment {
    fn with_state<T>(
        &self,
        action: impl FnOnce(&mut State) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        action(lock(&self.shared.state).as_mut().ok_or(Refusal::Ended)?)
    }

    /// Frees all variables and functions.
    pub fn end(&self) -> Result<(), Refusal> {
        let state = lock(&self.shared.state).take().ok_or(Refusal::Ended)?;
        state
            .functions
            .values()
            .flatten()
            .filter_map(Weak::upgrade)
            .for_each(|function| function.free());
        Ok(())
    }

    /// The memory that the functions hold.
    pub fn bytes(&self) -> usize {
        self.shared.account.load(Ordering::Relaxed)
    }

    /// A variable below all earlier ones.
    pub fn add_variable(&self, declared: Declared) -> Result<Var, Refusal> {
        self.with_state(|state| {
            let var = Var::at(state.variables.len());
            state.encoding.push(var, declared.weights.len())?;
            state.variables.push(declared);
            Ok(var)
        })
    }

    /// The number of values of the variable `var`.
    pub fn value_count(&self, var: usize) -> Result<usize, Refusal> {
        self.with_state(|state| {
            Ok(state.variables.get(var).ok_or(Refusal::NoSuchVariable)?.weights.len())
        })
    }

    /// A constant function.
    pub fn constant(&self, value: bool) -> Result<Arc<Function>, Refusal> {
        self.intern(bdd::constant(value))
    }

    /// The function "`var` takes `value`".
    pub fn equality(&self, var: usize, value: usize) -> Result<Arc<Function>, Refusal> {
        let values = self.value_count(var)?;
        if value >= values {
            return Err(Refusal::NoSuchValue(values));
        }
        self.intern(self.with_state(|state| Ok(state.encoding.equality(var, value)))?)
    }

    /// The complement.
    pub fn not(&self, function: &Function) -> Result<Arc<Function>, Refusal> {
        self.intern(self.bdd(function)?.not())
    }

    /// Whether `function` is false everywhere.
    pub fn is_false(&self, function: &Function) -> Result<bool, Refusal> {
        Ok(self.bdd(function)?.is_false())
    }

    /// The conjunction or disjunction.
    pub fn apply(
        &self,
        connective: Connective,
        left: &Arc<Function>,
        right: &Arc<Function>,
        meter: &mut Meter,
    ) -> Result<Arc<Function>, Refusal> {
        let (a, b) = (self.bdd(left)?, self.bdd(right)?);
        let keeps = |operand: &Bdd, other: &Bdd| {
            operand.as_bool() == Some(!connective.neutral())
                || other.as_bool() == Some(connective.neutral())
        };
        if Arc::ptr_eq(left, right) || keeps(&a, &b) {
            return Ok(left.clone());
        }
        if keeps(&b, &a) {
            return Ok(right.clone());
        }
        self.intern(meter.with_reserved(self.bytes(), |meter| connective.apply(&a, &b, meter))?)
    }

    /// `function` as a decision diagram with one branch per value.
    pub fn diagram(&self, function: &Function, meter: &mut Meter) -> Result<Diagram, Refusal> {
        let bdd = self.bdd(function)?;
        let encoding = self.with_state(|state| Ok(state.encoding.clone()))?;
        Ok(encoding.diagram(&bdd, meter)?)
    }

    /// The best state of the variables in `scope`, the others summed out. With no scope, all are
    /// summed. A false function has probability zero and no state.
    pub fn best(
        &self,
        function: &Function,
        scope: Option<Scope>,
        meter: &mut Meter,
    ) -> Result<BestState, Refusal> {
        let diagram = self.diagram(function, meter)?;
        let declared =
            self.with_state(|state| Ok(state.variables[..diagram.order.len()].to_vec()))?;
        let mut weight = Wide::ONE;
        let mut values = Vec::new();
        let mut variables = Vec::new();
        for (at, Declared { weights: probabilities, purpose, .. }) in declared.iter().enumerate() {
            if scope == Some(Scope::All) || scope.is_some() && *purpose == Purpose::Query {
                let (variable, factor) = Variable::query(Var::at(at), probabilities);
                weight *= factor;
                values.push((Var::at(at), Variable::likeliest(probabilities)));
                variables.push(variable);
            } else {
                // A free choice that is not maximised counts as taken.
                let is_taken = *purpose == Purpose::Free && probabilities == &[1.0, 1.0];
                variables.push(Variable::summed(if is_taken {
                    &[1.0, 0.0]
                } else {
                    probabilities
                }));
            }
        }
        let Some(answer) = solve_diagram(&diagram, &variables, meter)? else {
            return Ok((Wide::ZERO, Vec::new()));
        };
        for (var, value) in answer.assignment.to_vec() {
            let at = values.partition_point(|entry| entry.0 < var);
            values[at].1 = value;
        }
        Ok((weight * answer.probability, values))
    }

    fn bdd(&self, function: &Function) -> Result<Arc<Bdd>, Refusal> {
        if !Arc::ptr_eq(&self.shared, &function.shared) {
            return self.with_state(|_| Err(Refusal::Foreign));
        }
        lock(&function.bdd).clone().ok_or(Refusal::Ended)
    }

    /// The one function for `bdd`. The package lays out equal functions alike, so comparing their
    /// nodes is enough.
    fn intern(&self, bdd: Bdd) -> Result<Arc<Function>, Refusal> {
        let hash = hash_of(&bdd);
        self.with_state(|state| {
            if state.functions.len() >= state.next_purge {
                state.functions.retain(|_, equal_hashes| {
                    equal_hashes.retain(|function| function.strong_count() > 0);
                    !equal_hashes.is_empty()
                });
                state.next_purge = 1024 + 2 * state.functions.len();
            }
            let equal_hashes = state.functions.entry(hash).or_default();
            equal_hashes.retain(|function| function.strong_count() > 0);
            let is_equal = |known: &Arc<Function>| lock(&known.bdd).as_deref() == Some(&bdd);
            if let Some(known) = equal_hashes.iter().filter_map(Weak::upgrade).find(is_equal) {
                return Ok(known);
            }
            self.shared.account.fetch_add(bdd::bytes(&bdd), Ordering::Relaxed);
            let bdd = Mutex::new(Some(Arc::new(bdd)));
            let function = Arc::new(Function { shared: self.shared.clone(), bdd });
            equal_hashes.push(Arc::downgrade(&function));
            Ok(function)
        })
    }
}
