//! Finding the upper envelope of all answers by asking for the best one in a few directions.
//!
//! This is Cheng's linear support algorithm. The directions in which no known vector is worth more
//! than 1 form a polytope. If no answer is worth more than 1 at any of its corners, the known
//! vectors are the envelope; otherwise the better answer cuts that corner off. The work follows
//! the size of the envelope, not the number of assignments.

use crate::control::{Meter, Stop};
use crate::hash::{FastMap, Random};

/// The most dimensions. The number of corners grows quickly with them.
pub const MAX_DIMENSIONS: usize = 5;
/// A vector must be worth more than this at a corner to count as new.
pub const THRESHOLD: f64 = 1.0 + 3e-12;

/// The faces that meet in a corner, sorted and padded. The first `dimensions` are the axes' planes.
type Faces = [u32; MAX_DIMENSIONS];
const NO_FACE: u32 = u32::MAX;

struct Corner {
    direction: Vec<f64>,
    faces: Faces,
    is_checked: bool,
}

/// The polytope. Each cut is shifted by a tiny random amount, so that exactly `dimensions` faces
/// meet in every corner even when vectors tie.
pub struct Polytope {
    dimensions: usize,
    corners: Vec<Corner>,
    face_count: u32,
    random: Random,
}

impl Polytope {
    /// A simplex around the unit cube. The first cuts must include, for each axis, a vector with
    /// coordinate 1 on it.
    pub fn new(dimensions: usize) -> Polytope {
        let corner = |absent: usize| {
            let mut faces = [NO_FACE; MAX_DIMENSIONS];
            let present = (0..=dimensions).filter(|&face| face != absent);
            faces.iter_mut().zip(present).for_each(|(slot, face)| *slot = face as u32);
            let coordinate = |axis| if axis == absent { 2.0 * dimensions as f64 } else { 0.0 };
            Corner {
                direction: (0..dimensions).map(coordinate).collect(),
                faces,
                is_checked: absent == dimensions,
            }
        };
        let corners = (0..=dimensions).map(corner).collect();
        Polytope { dimensions, corners, face_count: dimensions as u32 + 1, random: Random::new(0) }
    }

    /// A corner that has not been handed out yet.
    pub fn next_direction(&mut self) -> Option<Vec<f64>> {
        let corner = self.corners.iter_mut().find(|corner| !corner.is_checked)?;
        corner.is_checked = true;
        Some(corner.direction.clone())
    }

    /// Cuts off the directions in which `vector` is worth more than 1. False if rounding has left
    /// something that is not a polytope, and nothing can be concluded from it.
    pub fn cut(&mut self, vector: &[f64], meter: &mut Meter) -> Result<bool, Stop> {
        meter.tick(4 * self.dimensions * self.corners.len())?;
        let level = 1.0 + 1e-12 * (1.0 + self.random.fraction());
        let excess = |corner: &Corner| {
            corner.direction.iter().zip(vector).map(|(d, v)| d * v).sum::<f64>() - level
        };
        let removed: Vec<Corner> =
            self.corners.extract_if(.., |corner| excess(corner) > 0.0).collect();
        let mut edges: FastMap<Faces, &Corner> = FastMap::default();
        let mut touched = vec![false; self.face_count as usize];
        for corner in &removed {
            edges.extend(self.edges_of(corner).map(|edge| (edge, corner)));
            corner.faces[..self.dimensions].iter().for_each(|&face| touched[face as usize] = true);
        }
        let is_near = |corner: &&Corner| {
            corner.faces[..self.dimensions].iter().filter(|&&face| !touched[face as usize]).count()
                <= 1
        };
        let mut added = Vec::new();
        for kept in self.corners.iter().filter(is_near) {
            for mut faces in self.edges_of(kept) {
                let Some(gone) = edges.get(&faces) else { continue };
                let (above, below) = (excess(gone), -excess(kept));
                let mix = |(k, g): (&f64, &f64)| (k * above + g * below) / (above + below);
                faces[self.dimensions - 1] = self.face_count;
                let direction = kept.direction.iter().zip(&gone.direction).map(mix).collect();
                added.push(Corner { direction, faces, is_checked: false });
            }
        }
        // Every edge of the new face must have exactly two ends.
        let mut ends: FastMap<Faces, u32> = FastMap::default();
        let on_new_face = |edge: &Faces| edge.contains(&self.face_count);
        for edge in added.iter().flat_map(|corner| self.edges_of(corner)).filter(on_new_face) {
            *ends.entry(edge).or_default() += 1;
        }
        self.corners.extend(added);
        self.face_count += 1;
        Ok(ends.values().all(|&count| count == 2))
    }

    /// An edge is named by the faces of a corner but one.
    fn edges_of(&self, corner: &Corner) -> impl Iterator<Item = Faces> + use<> {
        let faces = corner.faces;
        (0..self.dimensions).map(move |absent| {
            let mut edge = faces;
            edge[absent] = NO_FACE;
            edge.sort_unstable();
            edge
        })
    }
}
