//! Finding the upper envelope of all answers by asking for the best one in a few directions.
//!
//! This is Cheng's linear support algorithm. The directions whose dot product with every known
//! vector is at most 1 form a polytope. If no answer exceeds 1 at any of its vertices, the known
//! vectors are the envelope. Otherwise the better answer cuts that vertex off. The work follows the
//! size of the envelope, not the number of assignments.

use crate::control::{Meter, Stop};
use crate::hash::{FastMap, Random};

/// The most dimensions. The number of vertices grows quickly with them.
pub const MAX_DIMENSIONS: usize = 5;
/// A vector counts as new if its dot product with a vertex exceeds this.
pub const THRESHOLD: f64 = 1.0 + 3e-12;

/// The faces that meet in a vertex, sorted and padded. Faces below `dimensions` are the coordinate
/// planes.
type Faces = [u32; MAX_DIMENSIONS];
const NO_FACE: u32 = u32::MAX;

struct Vertex {
    direction: Vec<f64>,
    faces: Faces,
    is_checked: bool,
}

/// The polytope. Each cut is shifted by a tiny random amount, so that exactly `dimensions` faces
/// meet in every vertex even when vectors tie.
pub struct Polytope {
    dimensions: usize,
    vertices: Vec<Vertex>,
    face_count: u32,
    random: Random,
}

impl Polytope {
    /// A simplex around the unit cube. The first cuts must include, for each axis, a vector with
    /// coordinate 1 on it.
    pub fn new(dimensions: usize) -> Polytope {
        let vertex = |absent: usize| {
            let mut faces = [NO_FACE; MAX_DIMENSIONS];
            let present = (0..=dimensions).filter(|&face| face != absent);
            faces.iter_mut().zip(present).for_each(|(slot, face)| *slot = face as u32);
            let coordinate = |axis| if axis == absent { 2.0 * dimensions as f64 } else { 0.0 };
            Vertex {
                direction: (0..dimensions).map(coordinate).collect(),
                faces,
                is_checked: absent == dimensions,
            }
        };
        let vertices = (0..=dimensions).map(vertex).collect();
        Polytope { dimensions, vertices, face_count: dimensions as u32 + 1, random: Random::new(0) }
    }

    /// A vertex that has not been returned yet.
    pub fn next_direction(&mut self) -> Option<Vec<f64>> {
        let vertex = self.vertices.iter_mut().find(|vertex| !vertex.is_checked)?;
        vertex.is_checked = true;
        Some(vertex.direction.clone())
    }

    /// Cuts off the directions whose dot product with `vector` exceeds 1. False if rounding has
    /// left something that is not a polytope, so that nothing can be concluded from it.
    pub fn cut(&mut self, vector: &[f64], meter: &mut Meter) -> Result<bool, Stop> {
        meter.tick(4 * self.dimensions * self.vertices.len())?;
        let level = 1.0 + 1e-12 * (1.0 + self.random.fraction());
        let excess = |vertex: &Vertex| {
            vertex.direction.iter().zip(vector).map(|(d, v)| d * v).sum::<f64>() - level
        };
        let removed: Vec<Vertex> =
            self.vertices.extract_if(.., |vertex| excess(vertex) > 0.0).collect();
        let mut edges: FastMap<Faces, &Vertex> = FastMap::default();
        let mut touched = vec![false; self.face_count as usize];
        for vertex in &removed {
            edges.extend(self.edges_of(vertex).map(|edge| (edge, vertex)));
            vertex.faces[..self.dimensions].iter().for_each(|&face| touched[face as usize] = true);
        }
        let is_near = |vertex: &&Vertex| {
            vertex.faces[..self.dimensions].iter().filter(|&&face| !touched[face as usize]).count()
                <= 1
        };
        let mut added = Vec::new();
        for kept in self.vertices.iter().filter(is_near) {
            for mut faces in self.edges_of(kept) {
                let Some(gone) = edges.get(&faces) else { continue };
                let (above, below) = (excess(gone), -excess(kept));
                let mix = |(k, g): (&f64, &f64)| (k * above + g * below) / (above + below);
                faces[self.dimensions - 1] = self.face_count;
                let direction = kept.direction.iter().zip(&gone.direction).map(mix).collect();
                added.push(Vertex { direction, faces, is_checked: false });
            }
        }
        // Every edge of the new face must have exactly two ends.
        let mut ends: FastMap<Faces, u32> = FastMap::default();
        let on_new_face = |edge: &Faces| edge.contains(&self.face_count);
        for edge in added.iter().flat_map(|vertex| self.edges_of(vertex)).filter(on_new_face) {
            *ends.entry(edge).or_default() += 1;
        }
        self.vertices.extend(added);
        self.face_count += 1;
        Ok(ends.values().all(|&count| count == 2))
    }

    /// An edge is identified by all but one of the faces of a vertex.
    fn edges_of(&self, vertex: &Vertex) -> impl Iterator<Item = Faces> + use<> {
        let faces = vertex.faces;
        (0..self.dimensions).map(move |absent| {
            let mut edge = faces;
            edge[absent] = NO_FACE;
            edge.sort_unstable();
            edge
        })
    }
}
