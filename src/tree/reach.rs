//! Reachability states: what a contracted part of a loop implies about the slots that it shares
//! with the rest of the tree.
//!
//! A state is transitively closed and canonical, so parts that imply the same become one row,
//! however their atoms were connected. For undirected edges it is a partition, as in frontier-based
//! search (Kawahara, Inoue, Iwashita and Minato 2017).

use crate::factors::Effect;

/// A set of slots, as bits.
pub type Slots = u16;
pub const MAX_SLOTS: usize = Slots::BITS as usize;
const MAX_NEEDS: usize = 13;

/// A reachability state. A slot that is true or forbidden does not occur in `reaches` and `needs`.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Reach {
    /// Per slot, the others that are true if it is.
    reaches: [Slots; MAX_SLOTS],
    /// In each of these sets, some slot must become true. No set contains another. They are sorted
    /// in descending order, and padded with zeros.
    needs: [Slots; MAX_NEEDS],
    truths: Slots,
    /// The slots that must not become true.
    forbidden: Slots,
    /// 1 if one of the needs comes from a query for a marginal. No row combines two queries.
    asks: u16,
}

/// What a join needs to know about its position in the tree.
#[derive(Clone, Copy, Default)]
pub struct JoinContext {
    /// The slots of both operands, and those of the result.
    pub shared: Slots,
    pub kept: Slots,
    /// Whether the operands hold all the factors that constrain a slot, ask for one, and derive
    /// one.
    pub has_all_demands: bool,
    pub has_all_questions: bool,
    pub has_all_sources: bool,
}

/// A row has more needs than fit.
pub struct Overflow;

impl Reach {
    /// The state for one row of a factor whose slots have the bits `places`.
    pub fn new(effect: Effect, places: &[u8]) -> Reach {
        let (mut reach, last) = (Reach::default(), 1 << places[places.len() - 1]);
        match effect {
            Effect::Nothing => {}
            Effect::Derives => reach.truths = last,
            Effect::Passes => reach.reaches[places[0] as usize] = last,
            Effect::Needs => reach.needs[0] = last,
            Effect::Forbids => reach.forbidden = last,
            Effect::Asks => (reach.needs[0], reach.asks) = (last, 1),
        }
        reach
    }

    /// The state of both parts together; `None` if no world can complete them.
    #[inline]
    pub fn join(&self, other: &Reach, context: &JoinContext) -> Result<Option<Reach>, Overflow> {
        if self.asks & other.asks != 0 {
            return Ok(None);
        }
        let mut reaches: [Slots; MAX_SLOTS] =
            std::array::from_fn(|at| self.reaches[at] | other.reaches[at]);
        // Each part is transitively closed, so a new path changes parts only at shared slots.
        for pivot in members(context.shared) {
            let (bit, onward) = (1 << pivot, reaches[pivot]);
            reaches.iter_mut().for_each(|row| *row |= if *row & bit != 0 { onward } else { 0 });
        }
        let mut truths = self.truths | other.truths;
        members(truths & context.shared).for_each(|slot| truths |= reaches[slot]);
        let mut forbidden = self.forbidden | other.forbidden;
        if forbidden != 0 {
            forbidden = leading_to(&reaches, forbidden);
            if truths & forbidden != 0 {
                return Ok(None);
            }
        }
        let open = context.kept & !truths & !forbidden;
        let mut joined = Reach {
            truths: truths & context.kept,
            forbidden: forbidden & context.kept,
            asks: self.asks | other.asks,
            ..Reach::default()
        };
        let mut count = 0;
        for needs in [&self.needs, &other.needs] {
            for &need in
                needs.iter().take_while(|&&need| need != 0).filter(|&need| need & truths == 0)
            {
                let need = leading_to(&reaches, need) & open;
                if need == 0 || context.has_all_sources && joined.truths == 0 {
                    return Ok(None);
                }
                count = joined.add_need(count, need)?;
            }
        }
        // If only one need is left in the whole tree, it does not matter what its slots reach.
        let mut idle = !open;
        if context.has_all_demands
            && (context.has_all_questions || joined.asks != 0)
            && joined.forbidden == 0
        {
            match count {
                0 => {
                    return Ok(Some(Reach {
                        truths: context.kept,
                        asks: joined.asks,
                        ..Reach::default()
                    }));
                }
                1 => idle |= joined.needs[0],
                _ => {}
            }
        }
        for ((row, all), bit) in joined.reaches.iter_mut().zip(reaches).zip(BITS) {
            *row = if idle & bit != 0 { 0 } else { all & open & !bit };
        }
        Ok(Some(joined))
    }

    fn add_need(&mut self, count: usize, need: Slots) -> Result<usize, Overflow> {
        if count == 0 {
            self.needs[0] = need;
            return Ok(1);
        }
        if self.needs[..count].iter().any(|known| known & !need == 0) {
            return Ok(count);
        }
        let (old, mut kept) = (std::mem::take(&mut self.needs), 0);
        for &set in old[..count].iter().filter(|&&known| need & !known != 0).chain(&[need]) {
            *self.needs.get_mut(kept).ok_or(Overflow)? = set;
            kept += 1;
        }
        self.needs[..kept].sort_unstable_by(|a, b| b.cmp(a));
        Ok(kept)
    }

    /// A hash, which the caller must still mix.
    #[inline]
    pub fn digest(&self) -> u64 {
        let word =
            |part: &[Slots]| part.iter().rev().fold(0, |all, &slots| all << 16 | u64::from(slots));
        let rest = [
            word(&self.needs[..4]),
            word(&[self.truths, self.forbidden, self.asks, self.needs[4]]),
        ];
        let words = self.reaches.chunks(4).map(word).chain(rest);
        words
            .fold(0, |hash, part| (hash.rotate_left(23) ^ part).wrapping_mul(0x9e37_79b9_7f4a_7c15))
    }
}

const BITS: [Slots; MAX_SLOTS] = {
    let (mut bits, mut at) = ([0; MAX_SLOTS], 0);
    while at < MAX_SLOTS {
        bits[at] = 1 << at;
        at += 1;
    }
    bits
};

#[inline]
fn members(mut slots: Slots) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let first = (slots != 0).then(|| slots.trailing_zeros() as usize % MAX_SLOTS);
        slots &= slots.wrapping_sub(1);
        first
    })
}

/// `targets` and the slots that reach one of them.
#[inline]
fn leading_to(reaches: &[Slots; MAX_SLOTS], targets: Slots) -> Slots {
    let leads = reaches.iter().zip(BITS).map(|(row, bit)| if row & targets != 0 { bit } else { 0 });
    leads.fold(targets, |all, bit| all | bit)
}
