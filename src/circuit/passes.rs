//! The numbers of a circuit for one block of cases: the forward pass gives their totals, and the
//! backward pass the derivatives.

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
    /// Whether a product of positive numbers can be zero.
    const CAN_UNDERFLOW: bool;
    /// Converts a float.
    fn of(number: f64) -> Self;
    /// The nearest to a wide number.
    fn of_wide(number: Wide) -> Self;
    /// The nearest float.
    fn float(self) -> f64;
    /// The same number.
    fn wide(self) -> Wide;
}

impl Scalar for f64 {
    const ZERO: f64 = 0.0;
    const CAN_UNDERFLOW: bool = true;
    fn of(number: f64) -> f64 {
        number
    }
    fn of_wide(number: Wide) -> f64 {
        number.to_f64()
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
    const CAN_UNDERFLOW: bool = false;
    fn of(number: f64) -> Wide {
        Wide::new(number)
    }
    fn of_wide(number: Wide) -> Wide {
        number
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
    /// After [`Self::forward`].
    pub values: Vec<[T; N]>,
    /// Of the root, after [`Self::backward`]. Only those in leaves that vary mean anything.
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
        if !circuit.varies[node] {
            continue;
        }
        let (above, has_two_varying) = (derivatives[node], circuit.has_two_varying[node - leaves]);
        for &[a, b] in &circuit.pairs[node - leaves] {
            add_product(&mut derivatives[a as usize], &above, &values[b as usize]);
            if has_two_varying {
                add_product(&mut derivatives[b as usize], &above, &values[a as usize]);
            }
        }
    }
}

/// Per lane, the smallest of `numbers` that is not zero, or 1.
#[multiversion(targets("x86_64+avx2"))]
fn smallest<T: Scalar, const N: usize>(numbers: &[[T; N]]) -> [T; N] {
    let mut least = [T::of(1.0); N];
    for lanes in numbers {
        for lane in 0..N {
            let is_less = (lanes[lane] > T::ZERO) & (lanes[lane] < least[lane]);
            least[lane] = if is_less { lanes[lane] } else { least[lane] };
        }
    }
    least
}

impl<T: Scalar, const N: usize> Values<T, N> {
    /// The leaves have their weights, and the nodes that never change are computed.
    pub fn new(circuit: &Circuit) -> Self {
        let mut values: Vec<[T; N]> =
            circuit.weights.iter().map(|&weight| [T::of(weight); N]).collect();
        values.resize(circuit.size(), [T::ZERO; N]);
        compute(circuit, &mut values, false);
        Values { values, derivatives: Vec::new() }
    }

    /// The root's value in each case.
    pub fn forward(&mut self, circuit: &Circuit) -> [T; N] {
        compute(circuit, &mut self.values, true);
        circuit.root.map_or([T::ZERO; N], |root| self.values[root as usize])
    }

    /// Finds the derivatives, times `seeds`, in a circuit of sums.
    pub fn backward(&mut self, circuit: &Circuit, seeds: [T; N]) {
        self.derivatives.clear();
        self.derivatives.resize(self.values.len(), [T::ZERO; N]);
        circuit.root.inspect(|&root| self.derivatives[root as usize] = seeds);
        differentiate(circuit, &self.values, &mut self.derivatives);
    }

    /// Per case, whether no product of both passes can have underflowed a float.
    pub fn are_exact(&self) -> [bool; N] {
        let (value, derivative) = (smallest(&self.values), smallest(&self.derivatives));
        let is_normal = |product: T| product.float() > f64::MIN_POSITIVE;
        std::array::from_fn(|lane| {
            is_normal(value[lane] * value[lane]) && is_normal(value[lane] * derivative[lane])
        })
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
    /// The largest value or derivative of any node, after the forward pass.
    pub fn largest(&self, circuit: &Circuit) -> f64 {
        let (leaves, mut derivatives) = (circuit.weights.len(), vec![0.0; self.values.len()]);
        circuit.root.inspect(|&root| derivatives[root as usize] = 1.0);
        for node in (leaves..derivatives.len()).rev() {
            for pair in &circuit.pairs[node - leaves] {
                let [a, b] = pair.map(|operand| operand as usize);
                derivatives[a] += derivatives[node] * self.values[b][0];
                derivatives[b] += derivatives[node] * self.values[a][0];
            }
        }
        self.values
            .iter()
            .flatten()
            .chain(&derivatives)
            .fold(0.0, |largest, &next| if next <= largest { largest } else { next.min(f64::MAX) })
    }
}
