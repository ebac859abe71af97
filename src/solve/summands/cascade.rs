//! The expected utility of an independent cascade under every strategy, by a recurrence over the
//! subsets of its atoms (after Buzacott 1980). For n atoms it takes 3^n steps, whatever the links.
//!
//! An atom is false if none of its ancestors, itself included, has a cause outside. Its ancestors
//! are the set S if all of S reach it within S, and no link enters S. The chance of the first is
//! what the smaller sets leave over. All this is linear, so one pass serves all atoms, each weighed
//! by its utility.
//!
//! The recurrence subtracts. But the rounding error at a set reaches the result times the
//! probability that just this set is false, so the absolute error stays that of one sum.

use super::table::Table;
use crate::control::{Meter, Stop};
use multiversion::multiversion;

/// The subsets of the first few atoms are handled side by side.
const LOW_ATOMS: usize = 3;
const LANES: usize = 1 << LOW_ATOMS;
type Lanes = [f64; LANES];

/// The work for adding one block of sets to another.
const BLOCK_WORK: usize = 2;

/// Atoms that cause each other over independent links.
pub struct Cascade {
    /// The utility of each atom.
    pub amounts: Vec<f64>,
    /// Per atom and other atom, the probability that no link leads from the first to the second.
    pub failures: Vec<Vec<f64>>,
}

impl Cascade {
    /// About the work of [`Self::tabulate`].
    pub fn work(&self) -> f64 {
        BLOCK_WORK as f64 * 3f64.powi(self.high_atoms() as i32)
    }

    /// The expected utility, plus `offset`. `entries` has for each atom the probability of a cause
    /// outside.
    pub fn tabulate(
        &self,
        entries: &[Table],
        offset: f64,
        meter: &mut Meter,
    ) -> Result<Table, Stop> {
        let weights = self.ancestor_weights(meter)?;
        // Each round takes the last atom out of the sets. There is a block of sets for each joint
        // value of the decisions so far.
        let mut sets = 1 << entries.len();
        let mut table =
            Table { decisions: Vec::new(), values: weights.as_flattened()[..sets].to_vec() };
        drop(weights);
        for entry in entries.iter().rev() {
            let is_new = |decision: &&(usize, usize)| !table.decisions.contains(decision);
            let new = entry.decisions.iter().filter(is_new);
            let decisions: Vec<_> = table.decisions.iter().chain(new).copied().collect();
            let strategies: f64 = decisions.iter().map(|&(_, size)| size as f64).product();
            let count = (strategies * (sets / 2) as f64) as usize;
            meter.hold(count.saturating_mul(32))?;
            meter.tick(2 * count)?;
            let mut values = Vec::with_capacity(count);
            let indices = entry.indices(0, &decisions);
            for (at, block) in indices.into_iter().zip(table.values.chunks(sets).cycle()) {
                let ((without, with), uncaused) =
                    (block.split_at(sets / 2), 1.0 - entry.values[at]);
                values.extend(without.iter().zip(with).map(|(a, b)| a + uncaused * b));
            }
            (table, sets) = (Table { decisions, values }, sets / 2);
        }
        let all = offset + self.amounts.iter().sum::<f64>();
        table.values.iter_mut().for_each(|lost| *lost = all - *lost);
        Ok(table)
    }

    fn high_atoms(&self) -> usize {
        self.amounts.len().saturating_sub(LOW_ATOMS)
    }

    /// Per set, the expected utility of the atoms whose ancestors are just that set.
    fn ancestor_weights(&self, meter: &mut Meter) -> Result<Vec<Lanes>, Stop> {
        let high = self.high_atoms();
        meter.hold((2 * size_of::<Lanes>() + size_of::<u32>()) << high)?;
        // Until its turn, a set holds what its subsets have taken.
        let mut blocks = vec![[0.0; LANES]; 1 << high];
        let (mut isolations, mut supersets) = (Vec::new(), Vec::new());
        for block in 0..blocks.len() {
            let sets: [usize; LANES] = std::array::from_fn(|lane| block * LANES + lane);
            // Per atom and set, the probability of no link from the atom into the set.
            let unlinked: Vec<Lanes> =
                (0..LOW_ATOMS + high).map(|atom| self.unlinked(atom, block)).collect();
            let within = low_isolations(&unlinked);
            let mut reaching = [0.0; LANES];
            for lane in 0..LANES {
                let members =
                    self.amounts.iter().enumerate().filter(|at| sets[lane] >> at.0 & 1 == 1);
                let taken: f64 = (0..lane).map(|part| reaching[part] * within[part][lane]).sum();
                reaching[lane] = members.map(|at| at.1).sum::<f64>() - blocks[block][lane] - taken;
            }
            isolations.clear();
            isolations.push(reaching);
            supersets.clear();
            supersets.push(block as u32);
            for atom in (0..high).filter(|atom| block >> atom & 1 == 0) {
                let (count, factors) = (supersets.len(), &unlinked[LOW_ATOMS + atom]);
                isolations.extend_from_within(..);
                for lanes in &mut isolations[count..] {
                    lanes.iter_mut().zip(factors).for_each(|(lane, factor)| *lane *= factor);
                }
                supersets.extend_from_within(..);
                supersets[count..].iter_mut().for_each(|superset| *superset |= 1 << atom);
            }
            meter.tick(BLOCK_WORK * supersets.len() + 200)?;
            add_to_supersets(&mut blocks, &supersets[1..], &isolations[1..], &within);
            let from_all = isolations[isolations.len() - 1];
            blocks[block] = std::array::from_fn(|lane| from_all[lane] * within[lane][LANES - 1]);
        }
        Ok(blocks)
    }

    /// For each set of `block`, the probability that no link leads from `atom` into it.
    fn unlinked(&self, atom: usize, block: usize) -> Lanes {
        let row = self.failures.get(atom).map_or(&[][..], Vec::as_slice);
        let into = |set: usize, row: &[f64]| -> f64 {
            row.iter().enumerate().filter(|at| set >> at.0 & 1 == 1).map(|at| at.1).product()
        };
        let (low, high) = row.split_at(row.len().min(LOW_ATOMS));
        let common = into(block, high);
        std::array::from_fn(|lane| common * into(lane, low))
    }
}

/// Per set of a block and superset in the same block, the probability of no link from the rest of
/// the superset into the set. It is zero for other pairs.
fn low_isolations(unlinked: &[Lanes]) -> [Lanes; LANES] {
    std::array::from_fn(|part| {
        std::array::from_fn(|whole| {
            let rest = (0..LOW_ATOMS).filter(|atom| (whole & !part) >> atom & 1 == 1);
            if part & !whole == 0 { rest.map(|atom| unlinked[atom][part]).product() } else { 0.0 }
        })
    })
}

#[multiversion(targets("x86_64+avx2"))]
fn add_to_supersets(
    blocks: &mut [Lanes],
    supersets: &[u32],
    isolations: &[Lanes],
    within: &[Lanes; LANES],
) {
    for (&superset, parts) in supersets.iter().zip(isolations) {
        let mut sums = blocks[superset as usize];
        for (part, factors) in parts.iter().zip(within) {
            for lane in 0..LANES {
                sums[lane] += part * factors[lane];
            }
        }
        blocks[superset as usize] = sums;
    }
}
