//! Variables with many values on top of `biodivine-lib-bdd`, in the order encoding.
//!
//! A variable with n values takes n-1 adjacent bits. Value k is "the bits before k are false and
//! bit k is true", and the last value is "all are false". Every code means some value, so no
//! exactly-one constraint is needed.

use crate::control::{Meter, Stop};
use crate::model::{Diagram, DiagramBuilder, Node, Var};
use biodivine_lib_bdd::{Bdd, BddNode, BddPointer, BddVariable, op_function};
use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// The most bits that the package holds. Every BDD is declared over all of them, so that
/// variables can be added later.
pub const MAX_BITS: u16 = u16::MAX - 2;

/// The package consults the operator about four times per pair of nodes, and keeps about 80 bytes.
const WORK_PER_CALL: usize = 6;
const BYTES_PER_CALL: usize = 20;
const CALLS_PER_TICK: usize = 4096;

/// The bits of each variable, in the order of the BDD.
#[derive(Clone, Default)]
pub struct Encoding {
    /// Per position, the variable and its number of values.
    variables: Vec<(Var, usize)>,
    first_bits: Vec<usize>,
    position_of_bit: Vec<u32>,
}

impl Encoding {
    /// Puts `var` below all earlier variables.
    pub fn push(&mut self, var: Var, values: usize) -> Result<(), Stop> {
        let first_bit = self.position_of_bit.len();
        if first_bit + values - 1 > MAX_BITS.into() {
            return Err(Stop::TooManyBits);
        }
        self.position_of_bit.resize(first_bit + values - 1, self.variables.len() as u32);
        self.first_bits.push(first_bit);
        self.variables.push((var, values));
        Ok(())
    }

    /// The BDD of "the variable at `position` takes `value`".
    pub fn equality(&self, position: usize, value: usize) -> Bdd {
        let bit = |offset: usize| BddVariable::from_index(self.first_bits[position] + offset);
        let mut nodes = vec![BddNode::mk_zero(MAX_BITS), BddNode::mk_one(MAX_BITS)];
        if value + 1 < self.variables[position].1 {
            nodes.push(BddNode::mk_node(bit(value), BddPointer::zero(), BddPointer::one()));
        }
        for earlier in (0..value).rev() {
            let rest = BddPointer::from_index(nodes.len() - 1);
            nodes.push(BddNode::mk_node(bit(earlier), rest, BddPointer::zero()));
        }
        Bdd::from_nodes(&nodes).expect("a chain in the order of the bits")
    }

    /// Reads a function of these variables a whole variable at a time.
    pub fn diagram(&self, bdd: &Bdd, meter: &mut Meter) -> Result<Diagram, Stop> {
        let mut builder = DiagramBuilder::new(self.variables.iter().map(|entry| entry.0).collect());
        let mut is_entry = vec![false; bdd.size()];
        is_entry[bdd.root_pointer().to_index()] = true;
        let inner = || (2..bdd.size()).map(BddPointer::from_index);
        let mut exits = Vec::new();
        for pointer in inner().rev() {
            if is_entry[pointer.to_index()] {
                self.step_over(bdd, pointer, &mut exits);
                exits.iter().for_each(|exit| is_entry[exit.to_index()] = true);
            }
        }
        let mut nodes = vec![Node::FALSE; bdd.size()];
        if !bdd.is_false() {
            nodes[1] = builder.leaf(&[]);
        }
        let mut children = Vec::new();
        for pointer in inner().filter(|pointer| is_entry[pointer.to_index()]) {
            let var = self.step_over(bdd, pointer, &mut exits);
            children.clear();
            children.extend(exits.iter().map(|exit| nodes[exit.to_index()]));
            nodes[pointer.to_index()] = builder.branch(var, &children);
            meter.tick(20 + children.len())?;
            meter.hold(2 * builder.bytes())?;
        }
        Ok(builder.finish(nodes[bdd.root_pointer().to_index()]))
    }

    /// Follows the code of each value of the variable that `pointer` tests.
    fn step_over(&self, bdd: &Bdd, mut pointer: BddPointer, exits: &mut Vec<BddPointer>) -> Var {
        let position = self.position_of_bit[bdd.var_of(pointer).to_index()] as usize;
        let (var, values) = self.variables[position];
        exits.clear();
        for bit in (self.first_bits[position]..).take(values - 1) {
            if bdd.var_of(pointer).to_index() == bit {
                exits.push(bdd.high_link_of(pointer));
                pointer = bdd.low_link_of(pointer);
            } else {
                exits.push(pointer);
            }
        }
        exits.push(pointer);
        var
    }
}

/// The constant function.
pub fn constant(value: bool) -> Bdd {
    let terminals = [BddNode::mk_zero(MAX_BITS), BddNode::mk_one(MAX_BITS)];
    Bdd::from_nodes(&terminals[..=usize::from(value)]).expect("terminals")
}

/// The memory that `bdd` holds.
pub fn bytes(bdd: &Bdd) -> usize {
    bdd.size() * size_of::<BddNode>()
}

/// A binary operation.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Connective {
    /// Conjunction.
    And,
    /// Disjunction.
    Or,
}

impl Connective {
    /// The constant that leaves the other operand as it is.
    pub fn neutral(self) -> bool {
        self == Connective::And
    }

    /// Combines two BDDs under the limits of `meter`.
    ///
    /// The package cannot be interrupted, but it calls the operator at every step. So the operator
    /// counts work and memory, and unwinds out of the package to stop it.
    pub fn apply(self, left: &Bdd, right: &Bdd, meter: &mut Meter) -> Result<Bdd, Stop> {
        meter.tick(50 + (left.size() + right.size()) / 2)?;
        let calls = Cell::new(0usize);
        let account = RefCell::new(&mut *meter);
        let operator = |a, b| {
            calls.set(calls.get() + 1);
            if calls.get().is_multiple_of(CALLS_PER_TICK) {
                let mut meter = account.borrow_mut();
                let ticked = meter.tick(WORK_PER_CALL * CALLS_PER_TICK);
                if let Err(stop) = ticked.and_then(|()| meter.hold(BYTES_PER_CALL * calls.get())) {
                    resume_unwind(Box::new(stop));
                }
            }
            if self == Connective::And { op_function::and(a, b) } else { op_function::or(a, b) }
        };
        let result = catch_unwind(AssertUnwindSafe(|| Bdd::binary_op(left, right, operator)));
        let bdd = result.map_err(|cause| match cause.downcast::<Stop>() {
            Ok(stop) => *stop,
            Err(panic) => resume_unwind(panic),
        })?;
        meter.tick(WORK_PER_CALL * (calls.get() % CALLS_PER_TICK))?;
        Ok(bdd)
    }
}
