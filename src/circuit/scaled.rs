//! A circuit of sums whose floats are rescaled as it runs, so that long products need no wide numbers.
//!
//! Each term of an entry of a potential has one indicator of each axis that the potential has taken
//! in. So all its entries may be scaled alike, and the root is then scaled by just that factor. This
//! is the scaling of the forward algorithm (Rabiner 1989), at each product of two varying potentials.

use super::{Compiled, Scalar, Values};
use crate::model::{Adjacency, Wide};
use multiversion::multiversion;
use std::ops::{Add, Mul, Range};

/// No product of two floats from here up underflows.
const LEAST_OPERAND: f64 = 1e-150;
/// A potential is left as it is while its largest entry lies in here.
const UNSCALED: Range<f64> = 1e-12..1e12;

/// What the circuit computes with: a real number, which may carry a tangent.
pub trait Number: Copy + Send + Add<Output = Self> + Mul<Output = Self> {
    /// The kind of its parts.
    type Real: Scalar;
    /// A plain number drops the tangent.
    fn new(value: Self::Real, tangent: Self::Real) -> Self;
    /// The value and the tangent.
    fn parts(self) -> (Self::Real, Self::Real);

    /// A number with no tangent.
    #[inline(always)]
    fn constant(value: f64) -> Self {
        Self::new(Self::Real::of(value), Self::Real::ZERO)
    }
}

impl<T: Scalar> Number for T {
    type Real = T;
    #[inline(always)]
    fn new(value: T, _: T) -> T {
        value
    }
    #[inline(always)]
    fn parts(self) -> (T, T) {
        (self, T::ZERO)
    }
}

/// A number with its derivative along one direction. Both passes on these give the product of the
/// Hessian with that direction (Pearlmutter 1994).
#[derive(Clone, Copy)]
pub struct Dual<T>(T, T);

impl<T: Scalar> Add for Dual<T> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Dual(self.0 + other.0, self.1 + other.1)
    }
}

impl<T: Scalar> Mul for Dual<T> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Dual(self.0 * other.0, self.0 * other.1 + self.1 * other.0)
    }
}

impl<T: Scalar> Number for Dual<T> {
    type Real = T;
    #[inline(always)]
    fn new(value: T, tangent: T) -> Self {
        Dual(value, tangent)
    }
    #[inline(always)]
    fn parts(self) -> (T, T) {
        (self.0, self.1)
    }
}

/// Only what varies is left. Its slots are the indicators, the constants, and then the inner nodes.
pub struct ScaledCircuit {
    /// The number of evidence indicators.
    pub indicators: usize,
    constants: Vec<Wide>,
    /// Per inner node. An operand that is constant comes second.
    pairs: Adjacency<[u32; 2]>,
    steps: Vec<Step>,
    root: u32,
    /// The root times this is the total.
    weight: Wide,
}

/// Consecutive inner nodes.
struct Step {
    nodes: Range<usize>,
    /// If they are the product of two potentials that vary, an axis of each. Otherwise each of their
    /// products has a constant.
    joins: Option<[usize; 2]>,
}

impl ScaledCircuit {
    /// Only the indicators of `compiled` may vary. `None` if its total is zero whatever they are.
    pub fn new(compiled: &Compiled) -> Option<ScaledCircuit> {
        let circuit = &compiled.circuit;
        let root = circuit.root.filter(|_| !compiled.weight.is_zero())? as usize;
        let (leaves, axes) = (circuit.weights.len(), compiled.indicator_axes());
        let indicators = axes.len();
        let (mut slots, mut axis_of) = (vec![u32::MAX; circuit.size()], vec![0; circuit.size()]);
        for (slot, axis) in axes.enumerate() {
            let leaf = leaves - indicators + slot;
            (slots[leaf], axis_of[leaf]) = (slot as u32, axis);
        }
        let inner = || (leaves..circuit.size()).filter(|&node| circuit.varies[node]);
        let operands = inner().flat_map(|node| circuit.pairs[node - leaves].as_flattened());
        let (fixed, mut constants) = (Values::<Wide, 1>::new(circuit).values, Vec::new());
        for node in operands.map(|&node| node as usize).chain([root]) {
            if !circuit.varies[node] && slots[node] == u32::MAX {
                slots[node] = (indicators + constants.len()) as u32;
                constants.push(fixed[node][0]);
            }
        }
        let (mut pairs, mut steps) = (Adjacency::default(), Vec::<Step>::new());
        for (at, node) in inner().enumerate() {
            let products = &circuit.pairs[node - leaves];
            let axes = products[0].map(|operand| axis_of[operand as usize]);
            (slots[node], axis_of[node]) = ((indicators + constants.len() + at) as u32, axes[0]);
            pairs.push(products.iter().map(|pair| pair.map(|operand| slots[operand as usize])));
            let joins = circuit.has_two_varying[node - leaves].then_some(axes);
            match steps.last_mut() {
                Some(step) if step.joins == joins => step.nodes.end += 1,
                _ => steps.push(Step { nodes: at..at + 1, joins }),
            }
        }
        let (root, weight) = (slots[root], compiled.weight);
        Some(ScaledCircuit { indicators, constants, pairs, steps, root, weight })
    }

    /// The number of products in one pass.
    pub fn products(&self) -> usize {
        self.pairs.items().len()
    }

    /// The number of slots.
    pub fn size(&self) -> usize {
        self.first_inner() + self.pairs.nodes()
    }

    fn first_inner(&self) -> usize {
        self.indicators + self.constants.len()
    }
}

/// Per slot of a [`ScaledCircuit`], a number for each of `N` cases.
pub struct ScaledValues<T, const N: usize> {
    /// The caller sets those of the indicators.
    pub values: Vec<[T; N]>,
    /// After [`Self::backward`], those of the root over the root's own value.
    pub derivatives: Vec<[T; N]>,
    /// The steps that were scaled, in order, with their factors.
    scalings: Vec<(usize, [T; N])>,
    are_constants_safe: bool,
}

impl<T: Number, const N: usize> ScaledValues<T, N> {
    /// The constants are set.
    pub fn new(circuit: &ScaledCircuit) -> Self {
        let mut values = vec![[T::constant(0.0); N]; circuit.size()];
        for (slot, &constant) in values[circuit.indicators..].iter_mut().zip(&circuit.constants) {
            *slot = [T::new(T::Real::of_wide(constant), T::Real::ZERO); N];
        }
        let is_safe = |constant: &Wide| constant.is_zero() || constant.to_f64() >= LEAST_OPERAND;
        let are_constants_safe = circuit.constants.iter().all(is_safe);
        ScaledValues { values, derivatives: Vec::new(), scalings: Vec::new(), are_constants_safe }
    }

    /// The total of each case, or `None` where floats may have lost a part of it.
    pub fn forward(&mut self, circuit: &ScaledCircuit) -> [Option<Wide>; N] {
        self.scalings.clear();
        let least = compute(circuit, &mut self.values, &mut self.scalings);
        std::array::from_fn(|lane| {
            let root = self.root(circuit, lane).parts().0;
            let is_exact = !T::Real::CAN_UNDERFLOW
                || self.are_constants_safe
                    && least[lane] >= LEAST_OPERAND
                    && root.float().is_finite();
            let factors = self.scalings.iter().map(|(_, factors)| factors[lane].parts().0.wide());
            is_exact.then(|| root.wide() * circuit.weight / factors.product())
        })
    }

    /// The root as it was scaled.
    pub fn root(&self, circuit: &ScaledCircuit, lane: usize) -> T {
        self.values[circuit.root as usize][lane]
    }

    /// Finds the derivatives. They are 0 in an impossible case.
    pub fn backward(&mut self, circuit: &ScaledCircuit) {
        self.derivatives.clear();
        self.derivatives.resize(self.values.len(), [T::constant(0.0); N]);
        self.derivatives[circuit.root as usize] = std::array::from_fn(|lane| {
            let (root, zero) = (self.root(circuit, lane).parts().0, T::Real::ZERO);
            T::new(if root > zero { T::Real::of(1.0) / root } else { zero }, zero)
        });
        differentiate(circuit, &self.values, &self.scalings, &mut self.derivatives);
    }
}

#[inline(always)]
fn times<T: Number, const N: usize>(a: [T; N], b: [T; N]) -> [T; N] {
    let mut product = a;
    for lane in 0..N {
        product[lane] = a[lane] * b[lane];
    }
    product
}

#[inline(always)]
fn add_product<T: Number, const N: usize>(sum: &mut [T; N], a: [T; N], b: [T; N]) {
    for lane in 0..N {
        sum[lane] = sum[lane] + a[lane] * b[lane];
    }
}

/// Lowers `least` to the smallest of `numbers` that is not zero.
#[inline(always)]
fn note_least<T: Number, const N: usize>(least: &mut [f64; N], numbers: &[[T; N]]) {
    for lanes in numbers.iter().filter(|_| T::Real::CAN_UNDERFLOW) {
        for lane in 0..N {
            let value = lanes[lane].parts().0.float();
            let value = if value > 0.0 { value } else { 1.0 };
            least[lane] = if value < least[lane] { value } else { least[lane] };
        }
    }
}

/// Returns per lane the smallest operand that is not zero.
#[multiversion(targets("x86_64+avx2"))]
fn compute<T: Number, const N: usize>(
    circuit: &ScaledCircuit,
    values: &mut [[T; N]],
    scalings: &mut Vec<(usize, [T; N])>,
) -> [f64; N] {
    let (first, mut least) = (circuit.first_inner(), [1.0; N]);
    note_least(&mut least, &values[..circuit.indicators]);
    for (at, Step { nodes, joins }) in circuit.steps.iter().enumerate() {
        let mut largest = [0.0; N];
        for node in nodes.clone() {
            let mut sum = [T::constant(0.0); N];
            for &[a, b] in &circuit.pairs[node] {
                add_product(&mut sum, values[a as usize], values[b as usize]);
            }
            values[first + node] = sum;
            for lane in (0..N).filter(|_| T::Real::CAN_UNDERFLOW) {
                let value = sum[lane].parts().0.float();
                largest[lane] = if value > largest[lane] { value } else { largest[lane] };
            }
        }
        let entries = &mut values[first + nodes.start..first + nodes.end];
        if joins.is_some() && largest.iter().any(|&most| most > 0.0 && !UNSCALED.contains(&most)) {
            let factors = largest.map(|most| T::constant(inverse_power_of_two(most)));
            entries.iter_mut().for_each(|entry| *entry = times(*entry, factors));
            scalings.push((at, factors));
        }
        note_least(&mut least, entries);
    }
    least
}

/// A power of two near `1 / number`, or 1 if there is none. Scaling by it rounds nothing, so a case
/// gets the same digits whatever its neighbours in the block are.
fn inverse_power_of_two(number: f64) -> f64 {
    let exponent = number.to_bits() >> 52;
    if (1..2046).contains(&exponent) { f64::from_bits((2046 - exponent) << 52) } else { 1.0 }
}

#[multiversion(targets("x86_64+avx2"))]
fn differentiate<T: Number, const N: usize>(
    circuit: &ScaledCircuit,
    values: &[[T; N]],
    scalings: &[(usize, [T; N])],
    derivatives: &mut [[T; N]],
) {
    let (first, mut scalings) = (circuit.first_inner(), scalings.iter().rev().peekable());
    for (at, Step { nodes, joins }) in circuit.steps.iter().enumerate().rev() {
        if let Some(&(_, factors)) = scalings.next_if(|&&(step, _)| step == at) {
            let entries = &mut derivatives[first + nodes.start..first + nodes.end];
            entries.iter_mut().for_each(|entry| *entry = times(*entry, factors));
        }
        for node in nodes.clone().rev() {
            let above = derivatives[first + node];
            for &[a, b] in &circuit.pairs[node] {
                add_product(&mut derivatives[a as usize], above, values[b as usize]);
                if joins.is_some() {
                    add_product(&mut derivatives[b as usize], above, values[a as usize]);
                }
            }
        }
    }
}
