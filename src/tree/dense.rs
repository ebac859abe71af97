//! Multiplying two dense potentials, and summing or maximising out the axes that the result lacks.
//!
//! The fastest axes form a block that fits the first-level cache. Each operand's part of it is
//! contiguous, or is copied once so that it is, and the inner loop is then a plain vector loop. A
//! block that is a product of matrices goes to `matrix.rs`. The work is cut into the same slices
//! for any number of threads, so the rounding is the same too.

use super::matrix::Matrices;
use super::numbers::{Kernel, Number};
use super::strides::{Extent, count, offsets};
use crate::control::{Meter, Stop, in_parallel};

const BLOCK: usize = 512;
/// The products in one slice of work.
const SLICE: usize = 1 << 20;
/// With fewer products, looking for matrices costs more than it saves.
const LARGE: u64 = 1 << 15;
/// Products per unit of work.
pub const PRODUCTS_PER_UNIT: usize = 4;

/// The kernel for dense potentials. All have their axes in the order of `extents`, slowest first.
pub struct Dense<'a, 'm> {
    pub extents: &'a [Extent],
    pub meter: &'a mut Meter<'m>,
}

impl Kernel for Dense<'_, '_> {
    fn apply<T: Number, const MAX: bool>(&mut self, x: &[T], y: &[T]) -> Result<Vec<T>, Stop> {
        let is_large = count(self.extents) as u64 >= self.meter.settings.scaled(LARGE);
        let loops = Loops::new(self.extents, is_large);
        let (chunks, terms) = (count(&loops.kept), count(&loops.eliminated));
        let block = count(self.extents) / chunks / terms;
        self.meter.hold(chunks * loops.chunk * size_of::<T>())?;
        let mut result = vec![T::ZERO; chunks * loops.chunk];
        let work =
            |products: usize| 100 + products * size_of::<T>().pow(2) / 64 / PRODUCTS_PER_UNIT;
        let terms_per_slice = (SLICE / block).max(1);
        if terms <= terms_per_slice {
            let per_slice = (terms_per_slice / terms).min(chunks);
            let slices = result.chunks_mut(per_slice * loops.chunk).enumerate();
            let fill = |(at, slice): (usize, &mut [T])| {
                loops.fill::<T, MAX>([x, y], slice, at * per_slice, 0..terms);
            };
            let each = work(per_slice * (terms * block + 4 * loops.chunk));
            in_parallel(slices, each, self.meter, fill)?;
            return Ok(result);
        }
        for (at, chunk) in result.chunks_mut(loops.chunk).enumerate() {
            let mut parts = vec![T::ZERO; terms.div_ceil(terms_per_slice) * loops.chunk];
            let fill = |(part, slice): (usize, &mut [T])| {
                let first = part * terms_per_slice;
                loops.fill::<T, MAX>([x, y], slice, at, first..terms.min(first + terms_per_slice));
            };
            in_parallel(parts.chunks_mut(loops.chunk).enumerate(), work(SLICE), self.meter, fill)?;
            for part in parts.chunks(loops.chunk) {
                chunk
                    .iter_mut()
                    .zip(part)
                    .for_each(|(sum, &partial)| *sum = sum.accumulate::<MAX>(partial));
            }
        }
        Ok(result)
    }
}

enum Block {
    Matrices(Box<Matrices>),
    /// Per potential, the offset of each entry.
    Elementwise([Vec<u32>; 3]),
}

struct Loops {
    /// The axes outside the block that the result has, and those that it lacks.
    kept: Vec<Extent>,
    eliminated: Vec<Extent>,
    block: Block,
    /// The entries of the result that one block touches.
    chunk: usize,
}

impl Loops {
    fn new(extents: &[Extent], is_large: bool) -> Loops {
        let matrices = is_large.then(|| Matrices::new(extents)).flatten();
        let is_kept = |extent: &&Extent| extent.strides[2] > 0;
        let (block, (kept, eliminated)): (_, (Vec<Extent>, _)) = match matrices {
            Some((product, outer)) => {
                (Block::Matrices(product.into()), outer.iter().partition(is_kept))
            }
            None => {
                let (mut outer, mut size) = (extents, 1);
                while let [rest @ .., last] = outer
                    && (size * last.size <= BLOCK || size < 16)
                {
                    (outer, size) = (rest, size * last.size);
                }
                (
                    Block::Elementwise(offsets(&extents[outer.len()..])),
                    outer.iter().partition(is_kept),
                )
            }
        };
        let entries: usize = extents.iter().filter(is_kept).map(|extent| extent.size).product();
        Loops { chunk: entries / count(&kept), kept, eliminated, block }
    }

    /// Computes the chunks of `result`, starting with chunk `first`. `terms` numbers the
    /// combinations of the eliminated axes to accumulate.
    fn fill<T: Number, const MAX: bool>(
        &self,
        operands: [&[T]; 2],
        result: &mut [T],
        first: usize,
        terms: std::ops::Range<usize>,
    ) {
        let mut outer = Odometer::new(&self.kept, first);
        let mut inner = Odometer::new(&self.eliminated, terms.start);
        let offsets = match &self.block {
            Block::Elementwise(offsets) => offsets,
            Block::Matrices(matrices) => {
                for chunk in result.chunks_mut(self.chunk) {
                    for _ in terms.clone() {
                        let start = |at: usize| &operands[at][outer.bases[at] + inner.bases[at]..];
                        matrices.accumulate_into::<T, MAX>([0, 1].map(start), chunk);
                        inner.advance();
                    }
                    outer.advance();
                }
                return;
            }
        };
        let is_contiguous =
            offsets.each_ref().map(|list| list[list.len() - 1] as usize + 1 == list.len());
        let mut readers = [0, 1].map(|at| Reader {
            potential: operands[at],
            offsets: &offsets[at],
            is_contiguous: is_contiguous[at],
            copy: Vec::new(),
            base: usize::MAX,
        });
        let mut block = vec![T::ZERO; if is_contiguous[2] { 0 } else { offsets[2].len() }];
        for chunk in result.chunks_mut(self.chunk) {
            let sums = if is_contiguous[2] { &mut *chunk } else { &mut block[..] };
            for _ in terms.clone() {
                let [x, y] = &mut readers;
                let x = x.read(outer.bases[0] + inner.bases[0]);
                let y = y.read(outer.bases[1] + inner.bases[1]);
                for ((sum, &x), &y) in sums.iter_mut().zip(x).zip(y) {
                    *sum = sum.accumulate::<MAX>(x * y);
                }
                inner.advance();
            }
            for (sum, &offset) in block.iter_mut().zip(&offsets[2]) {
                let entry = &mut chunk[offset as usize];
                *entry = entry.accumulate::<MAX>(std::mem::replace(sum, T::ZERO));
            }
            outer.advance();
        }
    }
}

struct Reader<'a, T> {
    potential: &'a [T],
    offsets: &'a [u32],
    is_contiguous: bool,
    /// The block at `base`.
    copy: Vec<T>,
    base: usize,
}

impl<T: Number> Reader<'_, T> {
    #[inline]
    fn read(&mut self, base: usize) -> &[T] {
        let potential = &self.potential[base..];
        if self.is_contiguous {
            return &potential[..self.offsets.len()];
        }
        if std::mem::replace(&mut self.base, base) != base {
            self.copy.clear();
            if self.offsets.last() == Some(&0) {
                self.copy.resize(self.offsets.len(), potential[0]);
            } else {
                self.copy.extend(self.offsets.iter().map(|&offset| potential[offset as usize]));
            }
        }
        &self.copy
    }
}

/// Counts through the values of some axes, and wraps around.
struct Odometer<'a> {
    extents: &'a [Extent],
    values: Vec<usize>,
    bases: [usize; 2],
}

impl<'a> Odometer<'a> {
    fn new(extents: &'a [Extent], mut count: usize) -> Self {
        let (mut values, mut bases) = (vec![0; extents.len()], [0; 2]);
        for (value, extent) in values.iter_mut().zip(extents).rev() {
            (*value, count) = (count % extent.size, count / extent.size);
            (0..2).for_each(|at| bases[at] += *value * extent.strides[at]);
        }
        Odometer { extents, values, bases }
    }

    #[inline]
    fn advance(&mut self) {
        for (value, extent) in self.values.iter_mut().zip(self.extents).rev() {
            *value += 1;
            (0..2).for_each(|at| self.bases[at] += extent.strides[at]);
            if *value < extent.size {
                return;
            }
            *value = 0;
            (0..2).for_each(|at| self.bases[at] -= extent.size * extent.strides[at]);
        }
    }
}
