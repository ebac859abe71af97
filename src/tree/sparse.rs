//! Sparse potentials, which list their rows. They arise from determinism and from loops.
//!
//! Joining two of them finds which pairs of rows contribute to which row of the result. That list
//! of triples then serves the forward and the backward pass.

use super::numbers::{Entries, Kernel, Number};
use super::reach::{JoinContext, Reach};
use super::strides::Extent;
use crate::control::{Meter, Stop};
use crate::hash::mix;

/// The work for a pair of rows, without slots and with them.
pub const PAIR_WORK: [usize; 2] = [5, 14];

/// A row of each operand, and the row of the result that their product goes to.
pub type Triple = [u32; 3];

/// The rows of a sparse potential.
#[derive(Default)]
pub struct Rows {
    /// Per row, its index in the dense potential over the same axes.
    pub indices: Vec<usize>,
    /// Per row, if the potential has slots.
    pub states: Vec<Reach>,
}

impl Rows {
    pub fn bytes(&self) -> usize {
        8 * self.indices.capacity() + size_of::<Reach>() * self.states.capacity()
    }
}

/// One side of a join. A dense potential has no `rows`, and its zeros are skipped.
pub struct Operand<'a> {
    pub rows: Option<&'a Rows>,
    pub entries: &'a Entries,
}

/// A row's join key (its values on the shared axes), its number, and what it adds to the result's
/// index.
type Keyed = (usize, u32, usize);

impl Operand<'_> {
    fn keyed(
        &self,
        side: usize,
        extents: &[Extent],
        meter: &mut Meter,
    ) -> Result<Vec<Keyed>, Stop> {
        let axes: Vec<&Extent> = extents.iter().filter(|extent| extent.strides[side] > 0).collect();
        meter.tick(self.entries.count() * (2 + axes.len()))?;
        meter.hold(self.entries.count() * size_of::<Keyed>())?;
        let key = |row: usize| {
            let (mut index, mut shared, mut offset) =
                (self.rows.map_or(row, |rows| rows.indices[row]), 0, 0);
            for extent in axes.iter().rev() {
                let value = index % extent.size;
                index /= extent.size;
                let is_shared = extent.strides[1 - side] > 0;
                shared += if is_shared { value * extent.strides[0] } else { 0 };
                offset += if is_shared && side == 1 { 0 } else { value * extent.strides[2] };
            }
            (shared, row as u32, offset)
        };
        let rows = (0..self.entries.count())
            .filter(|&row| self.rows.is_some() || !self.entries.is_zero(row));
        let mut keyed: Vec<Keyed> = rows.map(key).collect();
        keyed.sort_by_key(|row| row.0);
        Ok(keyed)
    }

    fn state<'s>(&'s self, row: u32, plain: &'s Reach) -> &'s Reach {
        self.rows.and_then(|rows| rows.states.get(row as usize)).unwrap_or(plain)
    }
}

/// Returns the triples, and the rows of the result if it `is_sparse`. With a `context`, the
/// reachability states of the operands are joined. Without one, those of the first are passed on.
pub fn join(
    operands: [Operand; 2],
    extents: &[Extent],
    context: Option<JoinContext>,
    is_sparse: bool,
    meter: &mut Meter,
) -> Result<(Vec<Triple>, Option<Rows>), Stop> {
    let left = operands[0].keyed(0, extents, meter)?;
    let right = operands[1].keyed(1, extents, meter)?;
    let (mut triples, mut result, plain) = (Vec::new(), Distinct::default(), Reach::default());
    let keeps_states = context.is_some_and(|context| context.kept != 0);
    let mut rest = &right[..];
    for rows in left.chunk_by(|a, b| a.0 == b.0) {
        rest = &rest[rest.partition_point(|row| row.0 < rows[0].0)..];
        let partners = &rest[..rest.partition_point(|row| row.0 == rows[0].0)];
        for &(_, x, x_offset) in rows {
            meter.tick(partners.len() * PAIR_WORK[usize::from(context.is_some())])?;
            meter.hold(
                2 * (size_of::<Triple>() * (triples.len() + partners.len()) + result.rows.bytes()),
            )?;
            let unjoined = operands[0].rows.and_then(|rows| rows.states.get(x as usize).copied());
            for &(_, y, y_offset) in partners {
                let mut state = unjoined;
                if let Some(context) = &context {
                    let joined =
                        operands[0].state(x, &plain).join(operands[1].state(y, &plain), context);
                    let Some(joined) = joined.map_err(|_| Stop::OutOfMemory)? else { continue };
                    state = keeps_states.then_some(joined);
                }
                let index = x_offset + y_offset;
                triples.push([
                    x,
                    y,
                    if is_sparse { result.number(index, state) } else { index as u32 },
                ]);
            }
        }
    }
    Ok((triples, is_sparse.then_some(result.rows)))
}

/// A set of rows, with open addressing. A cell holds part of a hash, and a row's number plus 1.
#[derive(Default)]
struct Distinct {
    rows: Rows,
    cells: Vec<(u32, u32)>,
}

impl Distinct {
    #[inline]
    fn number(&mut self, index: usize, state: Option<Reach>) -> u32 {
        if 2 * self.rows.indices.len() >= self.cells.len() {
            self.grow();
        }
        let hash = mix(state.as_ref().map_or(0, Reach::digest).wrapping_add(index as u64)) as u32;
        let mut at = hash as usize;
        loop {
            at &= self.cells.len() - 1;
            let Some(row) = self.cells[at].1.checked_sub(1) else { break };
            if self.cells[at].0 == hash
                && self.rows.states.get(row as usize) == state.as_ref()
                && self.rows.indices[row as usize] == index
            {
                return row;
            }
            at += 1;
        }
        self.rows.indices.push(index);
        self.rows.states.extend(state);
        self.cells[at] = (hash, self.rows.indices.len() as u32);
        self.cells[at].1 - 1
    }

    #[cold]
    fn grow(&mut self) {
        let mut cells = vec![(0, 0); (4 * self.cells.len()).max(16)];
        for &cell in self.cells.iter().filter(|cell| cell.1 != 0) {
            let mut at = cell.0 as usize & (cells.len() - 1);
            while cells[at].1 != 0 {
                at = (at + 1) & (cells.len() - 1);
            }
            cells[at] = cell;
        }
        self.cells = cells;
    }
}

/// The kernel for the `triples` of a join. `roles` gives the positions in a triple of the two
/// operands and the result.
pub struct Sparse<'a, 'm> {
    pub triples: &'a [Triple],
    pub roles: [usize; 3],
    pub count: usize,
    pub meter: &'a mut Meter<'m>,
}

impl Kernel for Sparse<'_, '_> {
    fn apply<T: Number, const MAX: bool>(&mut self, x: &[T], y: &[T]) -> Result<Vec<T>, Stop> {
        self.meter.tick(50 + self.triples.len() + self.count)?;
        self.meter.hold(self.count * size_of::<T>())?;
        let mut result = vec![T::ZERO; self.count];
        for triple in self.triples {
            let [a, b, c] = self.roles.map(|role| triple[role] as usize);
            result[c] = result[c].accumulate::<MAX>(x[a] * y[b]);
        }
        Ok(result)
    }
}
