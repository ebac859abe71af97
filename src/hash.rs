//! Hashing and pseudo-random numbers with no per-process seed, so that every run is the same.

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::hash::{BuildHasher, Hash};

const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// A hash map for keys made of small integers.
pub type FastMap<K, V> = FxHashMap<K, V>;
/// The set that goes with [`FastMap`].
pub type FastSet<K> = FxHashSet<K>;

/// A hash of `value` whose bits are all well mixed.
pub fn hash_of(value: impl Hash) -> u64 {
    mix(FxBuildHasher.hash_one(value))
}

/// The output function of SplitMix64.
pub fn mix(mut word: u64) -> u64 {
    word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ (word >> 31)
}

/// The SplitMix64 generator.
#[derive(Clone, Debug)]
pub struct Random(u64);

impl Random {
    /// A generator whose output depends on `seed` alone.
    pub fn new(seed: u64) -> Self {
        Random(mix(seed))
    }

    /// 64 random bits.
    pub fn word(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(GOLDEN);
        mix(self.0)
    }

    /// A number in `0..bound`.
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.word()) * bound as u128) >> 64) as usize
    }

    /// A number in `[0, 1)`.
    pub fn fraction(&mut self) -> f64 {
        (self.word() >> 11) as f64 / (1u64 << 53) as f64
    }
}
