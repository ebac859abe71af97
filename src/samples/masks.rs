//! Sets of worlds as bits, and tossing a coin in all of them at once.

use super::Stream;

/// The machine words in a mask.
pub const WORDS: usize = 16;
/// The worlds in a block.
pub const WORLDS: usize = 64 * WORDS;

/// Some worlds of a block. The place of a world's bit is its lane.
pub type Mask = [u64; WORDS];

pub const NONE: Mask = [0; WORDS];
pub const ALL: Mask = [u64::MAX; WORDS];

/// Below this probability it is quicker to jump from one hit to the next.
const RARE: f64 = 1.0 / 80.0;

#[inline]
pub fn combined(a: &Mask, b: &Mask, operation: impl Fn(u64, u64) -> u64) -> Mask {
    std::array::from_fn(|word| operation(a[word], b[word]))
}

pub fn count(mask: &Mask) -> usize {
    mask.iter().map(|word| word.count_ones() as usize).sum()
}

#[inline]
pub fn insert(mask: &mut Mask, lane: usize) {
    mask[lane / 64] |= 1 << (lane % 64);
}

/// Calls `visit` with each lane of `mask`, in ascending order.
#[inline]
pub fn lanes(mask: &Mask, mut visit: impl FnMut(usize)) {
    for (at, &word) in mask.iter().enumerate() {
        let mut rest = word;
        while rest != 0 {
            visit(64 * at + rest.trailing_zeros() as usize);
            rest &= rest - 1;
        }
    }
}

/// A coin whose probability is below 1.
pub enum Coin {
    /// Each world compares random bits with these binary digits, until the first difference.
    Digits(u64),
    /// The gaps between hits are geometric. `any` is the chance of a hit in a block.
    Gaps { scale: f64, any: f64 },
}

impl Coin {
    pub fn new(probability: f64) -> Coin {
        if probability >= RARE {
            return Coin::Digits((probability * 2f64.powi(64)) as u64);
        }
        let logarithm = (-probability).ln_1p();
        Coin::Gaps { scale: 1.0 / logarithm, any: -(logarithm * WORLDS as f64).exp_m1() }
    }

    pub fn work(&self) -> usize {
        match self {
            Coin::Digits(_) => 4 * WORDS,
            Coin::Gaps { scale, .. } => 6 + (-4.0 * WORLDS as f64 / scale) as usize,
        }
    }

    #[inline]
    pub fn toss(&self, stream: &mut Stream) -> Mask {
        let mut hits = NONE;
        match *self {
            Coin::Digits(all_digits) => {
                for pair in hits.as_chunks_mut::<2>().0 {
                    let (mut digits, mut open) = (all_digits, [u64::MAX; 2]);
                    while open != [0; 2] && digits != 0 {
                        let digit = ((digits as i64) >> 63) as u64;
                        for (hits, open) in pair.iter_mut().zip(&mut open) {
                            let settled = *open & stream.word();
                            *hits |= settled & digit;
                            *open ^= settled;
                        }
                        digits <<= 1;
                    }
                }
            }
            Coin::Gaps { scale, any } => {
                let (mut next, mut point) = (0usize, stream.fraction());
                while point < any {
                    next = next.saturating_add(((1.0 - point).ln() * scale) as usize);
                    if next >= WORLDS {
                        break;
                    }
                    insert(&mut hits, next);
                    (next, point) = (next + 1, stream.fraction());
                }
            }
        }
        hits
    }
}
