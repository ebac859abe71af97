//! The numbers of a circuit for one block of cases: up for the totals, down for their derivatives.

use super::Circuit;
use crate::model::Wide;
use std::array::from_fn;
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
    /// Of the root, after [`Self::down`]. Only those in nodes that vary mean anything.
    pub derivatives: Vec<[T; N]>,
}

#[inline(always)]
fn add_product<T: Scalar, const N: usize>(sum: &mut [T; N], a: &[T; N], b: &[T; N]) {
    *sum = from_fn(|lane| sum[lane] + a[lane] * b[lane]);
}

impl<T: Scalar, const N: usize> Values<T, N> {
    /// The leaves have their weights, and the nodes that never change are computed.
    pub fn new(circuit: &Circuit) -> Self {
        let mut values: Vec<[T; N]> =
            circuit.weights.iter().map(|&weight| [T::of(weight); N]).collect();
        values.resize(circuit.size(), [T::ZERO; N]);
        let mut own = Values { values, derivatives: Vec::new() };
        own.compute(circuit, false);
        own
    }

    /// The root's value in each case.
    pub fn up(&mut self, circuit: &Circuit) -> [T; N] {
        self.compute(circuit, true);
        circuit.root.map_or([T::ZERO; N], |root| self.values[root as usize])
    }

    fn compute(&mut self, circuit: &Circuit, varies: bool) {
        let (leaves, values) = (circuit.weights.len(), &mut self.values[..]);
        for node in (leaves..values.len()).filter(|&node| circuit.varies[node] == varies) {
            let (pairs, mut gathered) = (&circuit.pairs[node - leaves], [T::ZERO; N]);
            if circuit.is_max[node - leaves] {
                for &[a, b] in pairs {
                    let (a, b) = (&values[a as usize], &values[b as usize]);
                    gathered = from_fn(|lane| {
                        if a[lane] * b[lane] > gathered[lane] {
                            a[lane] * b[lane]
                        } else {
                            gathered[lane]
                        }
                    });
                }
            } else {
                pairs.iter().for_each(|&[a, b]| {
                    add_product(&mut gathered, &values[a as usize], &values[b as usize])
                });
            }
            values[node] = gathered;
        }
    }

    /// Finds the derivatives, times `seeds`, in a circuit of sums.
    pub fn down(&mut self, circuit: &Circuit, seeds: [T; N]) {
        self.derivatives.clear();
        self.derivatives.resize(self.values.len(), [T::ZERO; N]);
        let (leaves, values, derivatives) =
            (circuit.weights.len(), &self.values[..], &mut self.derivatives[..]);
        circuit.root.inspect(|&root| derivatives[root as usize] = seeds);
        for node in (leaves..values.len()).rev().filter(|&node| circuit.varies[node]) {
            let (above, has_two_ways) = (derivatives[node], circuit.has_two_ways[node - leaves]);
            for &[a, b] in &circuit.pairs[node - leaves] {
                add_product(&mut derivatives[a as usize], &above, &values[b as usize]);
                if has_two_ways {
                    add_product(&mut derivatives[b as usize], &above, &values[a as usize]);
                }
            }
        }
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
