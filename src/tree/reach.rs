//! What a finished part of a loop implies among the slots that the rest still shares.
//!
//! The form is closed and canonical, so parts that imply the same are one row, however their atoms
//! were connected. For links that work both ways it is a partition, as in the frontier method
//! (Kawahara, Inoue, Iwashita and Minato 2017).

use crate::factors::Effect;

/// A set of slots, by their places.
pub type Slots = u16;
pub const MAX_SLOTS: usize = Slots::BITS as usize;
const MAX_NEEDS: usize = 13;

/// A slot that is true or doomed has no part in `reaches` and `needs`.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Reach {
    /// Per slot, the others that are true if it is.
    reaches: [Slots; MAX_SLOTS],
    /// Of each of these sets, one slot must come true. None holds another; largest first, then zeros.
    needs: [Slots; MAX_NEEDS],
    truths: Slots,
    /// The slots that must not come true.
    doomed: Slots,
    /// 1 if a need stems from a question. Two questions never meet in one row.
    asks: u16,
}

/// What one join knows of its place in the tree.
#[derive(Clone, Copy, Default)]
pub struct Junction {
    /// The slots of both operands, and those of the result.
    pub shared: Slots,
    pub kept: Slots,
    /// Whether the rest of the tree has no need or prohibition, no question, and no source.
    pub has_all_demands: bool,
    pub has_all_questions: bool,
    pub has_all_sources: bool,
}

/// A row has more needs than fit.
pub struct Overflow;

impl Reach {
    /// A row of a factor whose slots have these places.
    pub fn new(effect: Effect, places: &[u8]) -> Reach {
        let (mut reach, last) = (Reach::default(), 1 << places[places.len() - 1]);
        match effect {
            Effect::Nothing => {}
            Effect::Derives => reach.truths = last,
            Effect::Passes => reach.reaches[places[0] as usize] = last,
            Effect::Needs => reach.needs[0] = last,
            Effect::Forbids => reach.doomed = last,
            Effect::Asks => (reach.needs[0], reach.asks) = (last, 1),
        }
        reach
    }

    /// Both parts together; `None` if no world can complete them.
    #[inline]
    pub fn join(&self, other: &Reach, junction: &Junction) -> Result<Option<Reach>, Overflow> {
        if self.asks & other.asks != 0 {
            return Ok(None);
        }
        let mut reaches: [Slots; MAX_SLOTS] =
            std::array::from_fn(|at| self.reaches[at] | other.reaches[at]);
        // Each part is closed, so a new path turns only at shared slots.
        for pivot in members(junction.shared) {
            let (bit, onward) = (1 << pivot, reaches[pivot]);
            reaches.iter_mut().for_each(|own| *own |= if *own & bit != 0 { onward } else { 0 });
        }
        let mut truths = self.truths | other.truths;
        members(truths & junction.shared).for_each(|slot| truths |= reaches[slot]);
        let mut doomed = self.doomed | other.doomed;
        if doomed != 0 {
            doomed = leading_to(&reaches, doomed);
            if truths & doomed != 0 {
                return Ok(None);
            }
        }
        let open = junction.kept & !truths & !doomed;
        let mut joined = Reach {
            truths: truths & junction.kept,
            doomed: doomed & junction.kept,
            asks: self.asks | other.asks,
            ..Reach::default()
        };
        let mut count = 0;
        for needs in [&self.needs, &other.needs] {
            for &need in needs.iter().take_while(|&&own| own != 0).filter(|&own| own & truths == 0)
            {
                let need = leading_to(&reaches, need) & open;
                if need == 0 || junction.has_all_sources && joined.truths == 0 {
                    return Ok(None);
                }
                count = joined.add_need(count, need)?;
            }
        }
        // With nothing else to meet, what follows from the one need is of no interest.
        let mut idle = !open;
        if junction.has_all_demands
            && (junction.has_all_questions || joined.asks != 0)
            && joined.doomed == 0
        {
            match count {
                0 => {
                    return Ok(Some(Reach {
                        truths: junction.kept,
                        asks: joined.asks,
                        ..Reach::default()
                    }));
                }
                1 => idle |= joined.needs[0],
                _ => {}
            }
        }
        for ((own, all), bit) in joined.reaches.iter_mut().zip(reaches).zip(BITS) {
            *own = if idle & bit != 0 { 0 } else { all & open & !bit };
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
        for &own in old[..count].iter().filter(|&&known| need & !known != 0).chain(&[need]) {
            *self.needs.get_mut(kept).ok_or(Overflow)? = own;
            kept += 1;
        }
        self.needs[..kept].sort_unstable_by(|a, b| b.cmp(a));
        Ok(kept)
    }

    /// A hash whose bits still want mixing.
    #[inline]
    pub fn digest(&self) -> u64 {
        let word =
            |part: &[Slots]| part.iter().rev().fold(0, |all, &own| all << 16 | u64::from(own));
        let rest =
            [word(&self.needs[..4]), word(&[self.truths, self.doomed, self.asks, self.needs[4]])];
        let words = self.reaches.chunks(4).map(word).chain(rest);
        words.fold(0, |hash, own| (hash.rotate_left(23) ^ own).wrapping_mul(0x9e37_79b9_7f4a_7c15))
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
    let leads = reaches.iter().zip(BITS).map(|(own, bit)| if own & targets != 0 { bit } else { 0 });
    leads.fold(targets, |all, own| all | own)
}
