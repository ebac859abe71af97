//! Dropping a vector of masses that others beat on every node.
//!
//! Whatever is chosen later, the worth of a vector is a sum of its masses with non-negative
//! factors, the same factors for every vector.

use crate::hash::{FastMap, mix};
use crate::model::{Ranking, Wide};
use crate::solve::diagrams::searching::Masses;

/// Comparing all pairs would be quadratic. A newcomer meets at least this many of the best
/// vectors, and as many of those that lie on exactly the same nodes.
const RIVALS: usize = 24;

/// Vectors that were offered best first and not found dominated.
pub struct Front {
    ranking: Ranking,
    /// The vectors kept.
    pub vectors: Vec<Masses>,
    with_same_nodes: FastMap<u64, Vec<u32>>,
    /// Work done since the caller last took it.
    pub work: usize,
}

impl Front {
    /// An empty front.
    pub fn new(ranking: Ranking) -> Front {
        Front { ranking, vectors: Vec::new(), with_same_nodes: FastMap::default(), work: 0 }
    }

    /// Keeps `masses`, unless enough others dominate it to fill the ranking.
    pub fn offer(&mut self, masses: Masses) -> bool {
        let nodes =
            masses.iter().fold(0u64, |hash, &(node, _)| hash.wrapping_add(mix(node.into())));
        let kin = self.with_same_nodes.entry(nodes).or_default();
        let rivals = RIVALS + self.ranking.count + masses.len() / 4;
        let best = rivals.min(self.vectors.len());
        // Equal vectors have equal bounds, so the most recent kin are worth meeting too.
        let later = &kin[kin.partition_point(|&at| (at as usize) < best)..];
        let (first, rest) = later.split_at(rivals.min(later.len()));
        let kin_met = first.iter().chain(rest.iter().rev().take(RIVALS)).map(|&at| at as usize);
        let mut dominators = 0;
        self.work += 10 + masses.len();
        for rival in (0..best).chain(kin_met).map(|at| &self.vectors[at]) {
            if !covers(rival, &masses, Wide::with_rounding, &mut self.work) {
                continue;
            }
            dominators += 1;
            let slack = self.ranking.least_share();
            if dominators >= self.ranking.count
                || covers(rival, &masses, |mass| mass * slack, &mut self.work)
            {
                return false;
            }
        }
        kin.push(self.vectors.len() as u32);
        self.vectors.push(masses);
        true
    }
}

/// Whether `large`, with each mass passed through `scale`, is at least `small` on every node.
#[inline]
fn covers(large: &Masses, small: &Masses, scale: impl Fn(Wide) -> Wide, work: &mut usize) -> bool {
    *work += 2;
    let mut large = large.iter();
    small.len() <= large.len()
        && small.iter().all(|&(node, mass)| {
            *work += 1;
            let partner = large.find(|entry| entry.0 >= node);
            partner.is_some_and(|&(other, rival)| other == node && scale(rival) >= mass)
        })
}
