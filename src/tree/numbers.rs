//! The entries of a potential: floats with a common scale, or wide numbers if their range needs it.

use crate::control::Stop;
use crate::model::Wide;
use std::borrow::Cow;
use std::ops::{Add, Mul};

/// Products of at least `LEAST_PRODUCT` do not underflow. Entries are rescaled when the largest is
/// more than a factor `DRIFT` from 1, so sums do not overflow.
const LEAST_PRODUCT: f64 = 1e-290;
const DRIFT: f64 = 1e20;

/// What the kernels compute with.
pub trait Number:
    Copy + Send + Sync + PartialOrd + Add<Output = Self> + Mul<Output = Self>
{
    const ZERO: Self;

    /// The maximum of the two if `MAX`, and else their sum.
    #[inline]
    fn accumulate<const MAX: bool>(self, other: Self) -> Self {
        match MAX {
            true if other > self => other,
            true => self,
            false => self + other,
        }
    }
}

impl Number for f64 {
    const ZERO: f64 = 0.0;
}

impl Number for Wide {
    const ZERO: Wide = Wide::ZERO;
}

/// An algorithm that computes the entries of a potential from those of two others.
pub trait Kernel {
    fn apply<T: Number, const MAX: bool>(&mut self, x: &[T], y: &[T]) -> Result<Vec<T>, Stop>;
}

pub enum Entries {
    /// The entries are `values` times `scale`. No value lies between zero and `least`.
    Floats {
        values: Vec<f64>,
        scale: Wide,
        least: f64,
    },
    Wides(Vec<Wide>),
}

impl Entries {
    pub fn new(mut values: Vec<f64>, mut scale: Wide) -> Entries {
        let (mut least, largest) = range(&values);
        if largest > 0.0 && !(1.0 / DRIFT..DRIFT).contains(&largest) {
            if least / largest < LEAST_PRODUCT || largest < LEAST_PRODUCT {
                return Entries::Wides(
                    values.iter().map(|&value| Wide::new(value) * scale).collect(),
                );
            }
            // A power of two changes no digit.
            let factor = (-largest.log2().round()).exp2();
            values.iter_mut().for_each(|value| *value *= factor);
            (least, scale) = (least * factor, scale / Wide::new(factor));
        }
        Entries::Floats { values, scale, least }
    }

    fn from_wides(wides: Vec<Wide>) -> Entries {
        let scale = wides.iter().copied().max().filter(|wide| !wide.is_zero()).unwrap_or(Wide::ONE);
        let floor = scale * Wide::new(LEAST_PRODUCT.sqrt());
        if wides.iter().any(|&wide| !wide.is_zero() && wide < floor) {
            return Entries::Wides(wides);
        }
        Entries::new(wides.into_iter().map(|wide| (wide / scale).to_f64()).collect(), scale)
    }

    pub fn get(&self, at: usize) -> Wide {
        match self {
            Entries::Floats { values, scale, .. } => Wide::new(values[at]) * *scale,
            Entries::Wides(wides) => wides[at],
        }
    }

    pub fn is_zero(&self, at: usize) -> bool {
        match self {
            Entries::Floats { values, .. } => values[at] == 0.0,
            Entries::Wides(wides) => wides[at].is_zero(),
        }
    }

    pub fn count(&self) -> usize {
        match self {
            Entries::Floats { values, .. } => values.len(),
            Entries::Wides(wides) => wides.len(),
        }
    }

    pub fn bytes(&self) -> usize {
        self.count() * if matches!(self, Entries::Floats { .. }) { 8 } else { size_of::<Wide>() }
    }

    fn wides(&self) -> Cow<'_, [Wide]> {
        match self {
            Entries::Wides(wides) => wides.into(),
            _ => (0..self.count()).map(|at| self.get(at)).collect(),
        }
    }

    /// Applies `kernel`, on floats unless a product could underflow.
    pub fn combine(
        &self,
        other: &Entries,
        is_max: bool,
        kernel: &mut impl Kernel,
    ) -> Result<Entries, Stop> {
        fn apply<T: Number>(
            x: &[T],
            y: &[T],
            is_max: bool,
            kernel: &mut impl Kernel,
        ) -> Result<Vec<T>, Stop> {
            if is_max { kernel.apply::<T, true>(x, y) } else { kernel.apply::<T, false>(x, y) }
        }
        match (self, other) {
            (
                Entries::Floats { values: x, scale: x_scale, least: x_least },
                Entries::Floats { values: y, scale: y_scale, least: y_least },
            ) if x_least * y_least >= LEAST_PRODUCT => {
                Ok(Entries::new(apply(x, y, is_max, kernel)?, *x_scale * *y_scale))
            }
            _ => apply(&self.wides(), &other.wides(), is_max, kernel).map(Entries::from_wides),
        }
    }
}

/// The least positive value, or 1, and the largest. The lanes let the compiler use vectors.
fn range(values: &[f64]) -> (f64, f64) {
    const LANES: usize = 8;
    let (mut least, mut largest) = ([1.0; LANES], [0.0; LANES]);
    let mut note = |lane: usize, value: f64| {
        let positive = if value > 0.0 { value } else { 1.0 };
        least[lane] = if positive < least[lane] { positive } else { least[lane] };
        largest[lane] = if value > largest[lane] { value } else { largest[lane] };
    };
    let (chunks, rest) = values.as_chunks::<LANES>();
    chunks.iter().for_each(|chunk| (0..LANES).for_each(|lane| note(lane, chunk[lane])));
    rest.iter().for_each(|&value| note(0, value));
    (least.into_iter().fold(1.0, f64::min), largest.into_iter().fold(0.0, f64::max))
}
