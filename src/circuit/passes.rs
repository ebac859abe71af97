//! The numbers of a circuit for one block of cases: up for the totals, down for their derivatives.

use super::Circuit;
use crate::model::Wide;
use multiversion::multiversion;
use std::ops::{Add, Div, Mul};

/// The cases in a block of floats.
pub const FLOAT_LANES: usize = 8;
/// Two products this close are a tie.
const TIE: f64 = 1.0 - 1e-9;

/// Floats are quick, and wide numbers never underflow.
pub trait Scalar:
    Copy + Send + PartialOrd + Add<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    /// Zero.
    const ZERO: Self;
    /// Converts a float.
    fn of(number: f64) -> Self;
    /// The nearest float.
    fn float(self) -> f64;
    /// The same number.
    fn wide(self) -> Wide;
}

impl Scalar for f64 {
    const ZERO: f64 = 0.0;
    fn of(number: f64) -> f64 {
        number
    }
    fn float(self) -> f64 {
        self
    }
    fn wide(self) -> Wide {
        Wide::new(self)
    }
}

impl Scalar for Wide {
    const ZERO: Wide = Wide::ZERO;
    fn of(number: f64) -> Wide {
        Wide::new(number)
    }
    fn float(self) -> f64 {
        self.to_f64()
    }
    fn wide(self) -> Wide {
        self
    }
}

/// Per node, a number for each of `N` cases.
pub struct Values<T, const N: usize> {
    /// After [`Self::up`].
    pub values: Vec<[T; N]>,
    /// Of the root, after [`Self::down`]. Only those in leaves that vary mean anything.
    pub derivatives: Vec<[T; N]>,
}

#[inline(always)]
fn add_product<T: Scalar, const N: usize>(sum: &mut [T; N], a: &[T; N], b: &[T; N]) {
    let (a, b) = (*a, *b);
    for lane in 0..N {
        sum[lane] = sum[lane] + a[lane] * b[lane];
    }
}

#[inline(always)]
fn raise_to_product<T: Scalar, const N: usize>(best: &mut [T; N], a: &[T; N], b: &[T; N]) {
    for lane in 0..N {
        let product = a[lane] * b[lane];
        best[lane] = if product > best[lane] { product } else { best[lane] };
    }
}

/// Computes the inner nodes that vary, or those that do not. There is no fused multiply, so every
/// machine rounds alike.
#[multiversion(targets("x86_64+avx2"))]
fn compute<T: Scalar, const N: usize>(circuit: &Circuit, values: &mut [[T; N]], varies: bool) {
    let leaves = circuit.weights.len();
    for node in leaves..values.len() {
        if circuit.varies[node] != varies {
            continue;
        }
        let (pairs, mut gathered) = (&circuit.pairs[node - leaves], [T::ZERO; N]);
        if circuit.is_max[node - leaves] {
            for &[a, b] in pairs {
                raise_to_product(&mut gathered, &values[a as usize], &values[b as usize]);
            }
        } else {
            for &[a, b] in pairs {
                add_product(&mut gathered, &values[a as usize], &values[b as usize]);
            }
        }
        values[node] = gathered;
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn differentiate<T: Scalar, const N: usize>(
    circuit: &Circuit,
    values: &[[T; N]],
    derivatives: &mut [[T; N]],
) {
    let leaves = circuit.weights.len();
    for node in (leaves..values.len()).rev() {
        // It is left at zero for the next block.
        let above = std::mem::replace(&mut derivatives[node], [T::ZERO; N]);
        if !circuit.varies[node] {
            continue;
        }
        let has_two_ways = circuit.has_two_ways[node - leaves];
        for &[a, b] in &circuit.pairs[node - leaves] {
            add_product(&mut derivatives[a as usize], &above, &values[b as usize]);
            if has_two_ways {
                add_product(&mut derivatives[b as usize], &above, &values[a as usize]);
            }
        }
    }
}

impl<T: Scalar, const N: usize> Values<T, N> {
    /// The leaves have their weights, and the nodes that never change are computed.
    pub fn new(circuit: &Circuit) -> Self {
        let mut values: Vec<[T; N]> =
            circuit.weights.iter().map(|&weight| [T::of(weight); N]).collect();
        values.resize(circuit.size(), [T::ZERO; N]);
        let mut own = Values { values, derivatives: Vec::new() };
        compute(circuit, &mut own.values, false);
        own
    }

    /// The root's value in each case.
    pub fn up(&mut self, circuit: &Circuit) -> [T; N] {
        compute(circuit, &mut self.values, true);
        circuit.root.map_or([T::ZERO; N], |root| self.values[root as usize])
    }

    /// Finds the derivatives, times `seeds`, in a circuit of sums.
    pub fn down(&mut self, circuit: &Circuit, seeds: [T; N]) {
        self.derivatives.resize(self.values.len(), [T::ZERO; N]);
        self.derivatives[..circuit.weights.len()].fill([T::ZERO; N]);
        circuit.root.inspect(|&root| self.derivatives[root as usize] = seeds);
        differentiate(circuit, &self.values, &mut self.derivatives);
    }

    /// Passes `visit` the leaves that the maxima of one case pick. False if there was a tie.
    pub fn trace(
        &self,
        circuit: &Circuit,
        lane: usize,
        stack: &mut Vec<u32>,
        mut visit: impl FnMut(usize),
    ) -> bool {
        stack.clear();
        stack.extend(circuit.root);
        while let Some(node) = stack.pop().map(|node| node as usize) {
            let Some(inner) = node.checked_sub(circuit.weights.len()) else {
                visit(node);
                continue;
            };
            if circuit.is_max[inner] {
                let floor = self.values[node][lane] * T::of(TIE);
                let is_best = |&&[a, b]: &&[u32; 2]| {
                    self.values[a as usize][lane] * self.values[b as usize][lane] >= floor
                };
                let mut best = circuit.pairs[inner].iter().filter(is_best);
                stack.extend(best.next().into_iter().flatten());
                if best.next().is_some() {
                    return false;
                }
            }
        }
        true
    }
}

impl Values<f64, 1> {
    /// The largest value or derivative of any node, after the way up.
    pub fn largest(&self, circuit: &Circuit) -> f64 {
        let (leaves, mut derivatives) = (circuit.weights.len(), vec![0.0; self.values.len()]);
        circuit.root.inspect(|&root| derivatives[root as usize] = 1.0);
        for node in (leaves..derivatives.len()).rev() {
            for pair in &circuit.pairs[node - leaves] {
                let [a, b] = pair.map(|own| own as usize);
                derivatives[a] += derivatives[node] * self.values[b][0];
                derivatives[b] += derivatives[node] * self.values[a][0];
            }
        }
        self.values
            .iter()
            .flatten()
            .chain(&derivatives)
            .fold(0.0, |largest, &own| if own <= largest { largest } else { own.min(f64::MAX) })
    }
}
