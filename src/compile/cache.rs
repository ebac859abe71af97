//! The nodes of the residual programs met so far.
//!
//! Residual programs are recognised by 96 bits of their fingerprint: in a diagram of 10^8 nodes,
//! two are confused with a chance below 10^-13.

use crate::model::Node;

/// The largest allowance; see `regret.rs`.
pub const FULL_ALLOWANCE: u8 = 15;
/// Node numbers must stay below this.
pub const MAX_NODES: usize = (1 << 28) - 1;

/// A node, and the largest allowance for which nothing was pruned below it.
#[derive(Clone, Copy)]
pub struct Built {
    pub node: Node,
    pub allowance: u8,
}

impl Built {
    /// A node below which nothing was pruned.
    pub fn complete(node: Node) -> Built {
        Built { node, allowance: FULL_ALLOWANCE }
    }
}

/// Open addressing. A slot holds the 96 bits, 4 of allowance, and the node plus 1; zero is free.
pub struct Cache {
    slots: Vec<u128>,
    used: usize,
}

impl Default for Cache {
    fn default() -> Self {
        Cache { slots: vec![0; 64], used: 0 }
    }
}

impl Cache {
    #[inline]
    fn slot_of(&self, fingerprint: u128) -> usize {
        let mask = self.slots.len() - 1;
        let mut slot = (fingerprint >> 64) as usize & mask;
        while self.slots[slot] != 0 && self.slots[slot] >> 32 != fingerprint >> 32 {
            slot = (slot + 1) & mask;
        }
        slot
    }

    /// What was built for `fingerprint`.
    #[inline]
    pub fn get(&self, fingerprint: u128) -> Option<Built> {
        let entry = self.slots[self.slot_of(fingerprint)] as u32;
        let node = (entry & MAX_NODES as u32).checked_sub(1)?;
        Some(Built { node: Node(node), allowance: (entry >> 28) as u8 })
    }

    /// Adds or replaces an entry.
    pub fn insert(&mut self, fingerprint: u128, built: Built) {
        if self.used * 3 > self.slots.len() * 2 {
            let larger = vec![0; self.slots.len() * 2];
            for entry in std::mem::replace(&mut self.slots, larger).into_iter().filter(|&e| e != 0)
            {
                let slot = self.slot_of(entry);
                self.slots[slot] = entry;
            }
        }
        let slot = self.slot_of(fingerprint);
        self.used += usize::from(self.slots[slot] == 0);
        let entry = u32::from(built.allowance) << 28 | (built.node.0 + 1);
        self.slots[slot] = fingerprint >> 32 << 32 | u128::from(entry);
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        16 * self.slots.len()
    }
}
