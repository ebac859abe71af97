//! The blocks of a dense step that are matrix products, where one copied entry serves many
//! products.

use super::numbers::Number;
use super::strides::{Extent, count, offsets};
use multiversion::multiversion;

/// The rows that are computed side by side.
const LANES: usize = 8;
/// The most entries of the result in a block, and the most terms for each.
const ENTRIES: usize = 1 << 13;
const TERMS: usize = 1 << 7;

/// Offsets in the two operands and the result, along some axes.
type Offsets = [Vec<u32>; 3];

pub struct Matrices {
    /// Whether the rows are those of the second operand.
    is_transposed: bool,
    /// The result's axes that both operands have (`batch`), and those that only one of them has.
    batch: Offsets,
    rows: Offsets,
    columns: Offsets,
    /// The axes that the result lacks.
    terms: Offsets,
}

impl Matrices {
    /// Splits the fastest axes off as a block, and returns the other axes too. `None` if the
    /// matrices are too thin to be worth it.
    pub fn new(extents: &[Extent]) -> Option<(Matrices, Vec<Extent>)> {
        // Offsets have 32 bits.
        let spans =
            extents.iter().flat_map(|extent| extent.strides.map(|stride| stride * extent.size));
        if spans.max() > Some(u32::MAX as usize) {
            return None;
        }
        let (mut kept, mut eliminated): (Vec<Extent>, Vec<Extent>) =
            extents.iter().partition(|extent| extent.strides[2] > 0);
        let (inner, terms) = (fastest(&mut kept, ENTRIES), fastest(&mut eliminated, TERMS));
        let having = |sides: [bool; 2]| -> Vec<Extent> {
            let fits = |extent: &&Extent| [extent.strides[0] > 0, extent.strides[1] > 0] == sides;
            inner.iter().filter(fits).copied().collect()
        };
        let (mut rows, mut columns) = (having([true, false]), having([false, true]));
        let is_transposed = count(&rows) < count(&columns);
        if is_transposed {
            std::mem::swap(&mut rows, &mut columns);
        }
        let (width, depth) = (count(&columns), count(&terms));
        if count(&rows) < LANES / 2 || width.min(depth) < 2 || width * depth < 8 {
            return None;
        }
        let batch = [having([true; 2]), having([false; 2])].concat();
        let [batch, rows, columns, terms] = [batch, rows, columns, terms].map(|axes| {
            let mut all = offsets(&axes);
            all.swap(0, usize::from(is_transposed));
            all
        });
        Some((Matrices { is_transposed, batch, rows, columns, terms }, [kept, eliminated].concat()))
    }

    /// Adds or maximises the product of the blocks at the start of `operands` into `result`.
    pub fn accumulate_into<T: Number, const MAX: bool>(
        &self,
        operands: [&[T]; 2],
        result: &mut [T],
    ) {
        let first = usize::from(self.is_transposed);
        multiply::<T, MAX>(self, operands[first], operands[1 - first], result);
    }
}

/// Splits off the longest run of last axes that has at most `most` entries, but at least one axis.
fn fastest(extents: &mut Vec<Extent>, most: usize) -> Vec<Extent> {
    let last = extents.len().saturating_sub(1);
    extents.split_off((0..last).find(|&at| count(&extents[at..]) <= most).unwrap_or(last))
}

#[multiversion(targets("x86_64+avx2"))]
fn multiply<T: Number, const MAX: bool>(block: &Matrices, x: &[T], y: &[T], result: &mut [T]) {
    let Matrices { batch, rows, columns, terms, .. } = block;
    let (mut strip, mut panel) = (vec![[T::ZERO; LANES]; terms[0].len()], Vec::new());
    for at in 0..batch[0].len() {
        let (x, y) = (&x[batch[0][at] as usize..], &y[batch[1][at] as usize..]);
        let result = &mut result[batch[2][at] as usize..];
        panel.clear();
        for &column in &columns[1] {
            panel.extend(terms[1].iter().map(|&term| y[(column + term) as usize]));
        }
        for (sources, targets) in rows[0].chunks(LANES).zip(rows[2].chunks(LANES)) {
            for (lanes, &term) in strip.iter_mut().zip(&terms[0]) {
                for (lane, &row) in lanes.iter_mut().zip(sources) {
                    *lane = x[(term + row) as usize];
                }
            }
            for (factors, &column) in panel.chunks(strip.len()).zip(&columns[2]) {
                let mut sums = [T::ZERO; LANES];
                for (lanes, &factor) in strip.iter().zip(factors) {
                    for lane in 0..LANES {
                        sums[lane] = sums[lane].accumulate::<MAX>(lanes[lane] * factor);
                    }
                }
                for (&row, sum) in targets.iter().zip(sums) {
                    let entry = &mut result[(column + row) as usize];
                    *entry = entry.accumulate::<MAX>(sum);
                }
            }
        }
    }
}
