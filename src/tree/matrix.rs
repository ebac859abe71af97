//! A block of a step that is a product of matrices, where one copied entry serves many products.

use super::dense::{Extent, count, offsets};
use super::numbers::Number;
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
    is_turned: bool,
    /// The axes of the result that both operands have, only that of the rows, and only the other.
    batch: Offsets,
    rows: Offsets,
    columns: Offsets,
    /// The axes that the result lacks.
    terms: Offsets,
}

impl Matrices {
    /// The block of the fastest axes, and the other axes. `None` if it is too thin to gain.
    pub fn new(extents: &[Extent]) -> Option<(Matrices, Vec<Extent>)> {
        // Offsets have 32 bits.
        let spans = extents.iter().flat_map(|own| own.strides.map(|stride| stride * own.size));
        if spans.max() > Some(u32::MAX as usize) {
            return None;
        }
        let (mut kept, mut gathered): (Vec<Extent>, Vec<Extent>) =
            extents.iter().partition(|own| own.strides[2] > 0);
        let (inner, terms) = (fastest(&mut kept, ENTRIES), fastest(&mut gathered, TERMS));
        let having = |sides: [bool; 2]| -> Vec<Extent> {
            let fits = |own: &&Extent| [own.strides[0] > 0, own.strides[1] > 0] == sides;
            inner.iter().filter(fits).copied().collect()
        };
        let (mut rows, mut columns) = (having([true, false]), having([false, true]));
        let is_turned = count(&rows) < count(&columns);
        if is_turned {
            std::mem::swap(&mut rows, &mut columns);
        }
        let (width, depth) = (count(&columns), count(&terms));
        if count(&rows) < LANES / 2 || width.min(depth) < 2 || width * depth < 8 {
            return None;
        }
        let batch = [having([true; 2]), having([false; 2])].concat();
        let [batch, rows, columns, terms] = [batch, rows, columns, terms].map(|axes| {
            let mut all = offsets(&axes);
            all.swap(0, usize::from(is_turned));
            all
        });
        Some((Matrices { is_turned, batch, rows, columns, terms }, [kept, gathered].concat()))
    }

    /// Gathers the block at the start of `operands` into `result`.
    pub fn gather_into<T: Number, const MAX: bool>(&self, operands: [&[T]; 2], result: &mut [T]) {
        let turn = usize::from(self.is_turned);
        multiply::<T, MAX>(self, operands[turn], operands[1 - turn], result);
    }
}

/// Takes the last axes off, as many as have at most `most` entries, but at least one.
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
                        sums[lane] = sums[lane].gather::<MAX>(lanes[lane] * factor);
                    }
                }
                for (&row, sum) in targets.iter().zip(sums) {
                    let entry = &mut result[(column + row) as usize];
                    *entry = entry.gather::<MAX>(sum);
                }
            }
        }
    }
}
