//! Dropping vectors that lie below the upper envelope of the others.
//!
//! A vector that a mixture of others beats on every node is never the only best one, even if no
//! single vector beats it. This is Lark's filter, known from POMDP solvers. It costs a linear
//! program per vector, so it is used where the vectors lie on few nodes.

use super::Masses;
use crate::control::{Meter, Stop};
use crate::model::{Ranking, Wide};

/// The most nodes that the vectors may span.
const MAX_DIMENSIONS: usize = 8;
const TOLERANCE: f64 = 1e-12;
const MAX_PIVOTS: usize = 200;

/// For each vector, whether it must be kept; `None` where the filter does not apply.
pub fn on_envelope(
    vectors: &[Masses],
    ranking: Ranking,
    meter: &mut Meter,
) -> Result<Option<Vec<bool>>, Stop> {
    if vectors.len() < 3
        || ranking.slack.is_zero()
        || vectors.iter().all(|masses| masses.len() == 1)
    {
        return Ok(None);
    }
    let Some(points) = scaled_points(vectors) else { return Ok(None) };
    let dimensions = points.len() / vectors.len();
    let point = |at: usize| &points[at * dimensions..][..dimensions];
    let mut kept = vec![false; vectors.len()];
    let mut program = LinearProgram { dimensions, envelope: Vec::new(), tableau: Vec::new() };
    // The best vector on each axis keeps the linear programs bounded.
    for axis in 0..dimensions {
        let best = (0..vectors.len()).find(|&at| point(at)[axis] == 1.0).expect("the largest mass");
        if !std::mem::replace(&mut kept[best], true) {
            program.envelope.extend(point(best));
        }
    }
    for candidate in 0..vectors.len() {
        while !kept[candidate] {
            let Some(direction) = program.direction_favouring(point(candidate), meter)? else {
                break;
            };
            let height = |at: usize| dot(point(at), &direction);
            let others = (candidate..vectors.len()).filter(|&at| !kept[at]);
            let best =
                others.min_by(|&a, &b| height(b).total_cmp(&height(a))).expect("the candidate");
            meter.tick(dimensions * (vectors.len() - candidate))?;
            kept[best] = true;
            program.envelope.extend(point(best));
        }
    }
    if !ranking.is_single() {
        // A runner-up is needed unless it falls short of the envelope by more than the slack.
        let stretch = (1.0 + 1e-9) / ranking.slack.to_f64().max(1e-100);
        for (candidate, kept) in kept.iter_mut().enumerate().filter(|(_, kept)| !**kept) {
            let stretched: Vec<f64> =
                point(candidate).iter().map(|coordinate| coordinate * stretch).collect();
            *kept = program.direction_favouring(&stretched, meter)?.is_some();
        }
    }
    Ok(Some(kept))
}

/// The vectors as dense rows, each column divided by its largest entry.
fn scaled_points(vectors: &[Masses]) -> Option<Vec<f64>> {
    let mut axes: Vec<(u32, Wide)> = Vec::new();
    for &(node, mass) in vectors.iter().flatten() {
        match axes.iter().position(|axis| axis.0 == node) {
            Some(at) => axes[at].1 = axes[at].1.max(mass),
            None if axes.len() == MAX_DIMENSIONS => return None,
            None => axes.push((node, mass)),
        }
    }
    let coordinate = |masses: &Masses, &(node, largest): &(u32, Wide)| {
        let entry = masses.iter().find(|entry| entry.0 == node);
        entry.map_or(0.0, |&(_, mass)| (mass / largest).to_f64())
    };
    let axes = &axes;
    Some(
        vectors
            .iter()
            .flat_map(|masses| axes.iter().map(move |axis| coordinate(masses, axis)))
            .collect(),
    )
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(x, y)| x * y).sum()
}

/// Maximise `d . point` over directions `d >= 0` with `d . u <= 1` for each `u` of the envelope.
struct LinearProgram {
    dimensions: usize,
    envelope: Vec<f64>,
    /// A row per constraint and one for the objective, a column per non-basic variable and one
    /// for the right-hand side.
    tableau: Vec<f64>,
}

impl LinearProgram {
    /// `None` if a mixture of the envelope provably covers `point`. Otherwise a direction in which
    /// `point` probably stands out.
    fn direction_favouring(
        &mut self,
        point: &[f64],
        meter: &mut Meter,
    ) -> Result<Option<Vec<f64>>, Stop> {
        let (columns, rows) = (self.dimensions, self.envelope.len() / self.dimensions);
        let width = columns + 1;
        self.tableau.clear();
        for constraint in self.envelope.chunks(columns) {
            self.tableau.extend(constraint.iter().chain(&[1.0]));
        }
        self.tableau.extend(point.iter().map(|coordinate| -coordinate).chain([0.0]));
        // Variables below `columns` are the direction; the others are the slacks of the rows.
        let mut free: Vec<usize> = (0..columns).collect();
        let mut basic: Vec<usize> = (columns..columns + rows).collect();
        for _ in 0..MAX_PIVOTS {
            meter.tick(20 + rows * width / 2)?;
            let cell = |row: usize, column: usize| self.tableau[row * width + column];
            let steepest = (0..columns).min_by(|&a, &b| cell(rows, a).total_cmp(&cell(rows, b)));
            let Some(column) = steepest.filter(|&column| cell(rows, column) < -1e-14) else {
                break;
            };
            let limiting = (0..rows).filter(|&row| cell(row, column) > 1e-11);
            let ratios = limiting.map(|row| (cell(row, columns) / cell(row, column), row));
            let Some((_, row)) = ratios.min_by(|a, b| a.0.total_cmp(&b.0)) else { break };
            self.pivot(row, column);
            std::mem::swap(&mut free[column], &mut basic[row]);
        }
        // The dual solution is the mixture. Checking it keeps rounding in the pivots harmless.
        let mut mixture = vec![0.0; columns];
        let mut total = 0.0;
        for (column, &variable) in free.iter().enumerate().filter(|(_, at)| **at >= columns) {
            let weight = self.tableau[rows * width + column].max(0.0);
            let member = &self.envelope[(variable - columns) * columns..][..columns];
            mixture
                .iter_mut()
                .zip(member)
                .for_each(|(sum, coordinate)| *sum += weight * coordinate);
            total += weight;
        }
        let shortfall: f64 = point.iter().zip(&mixture).map(|(p, m)| (p - m).max(0.0)).sum();
        // Each axis has a member with coordinate 1, so adding those with a total weight of
        // `shortfall` covers the point.
        if total + shortfall <= 1.0 + TOLERANCE {
            return Ok(None);
        }
        let mut direction = vec![0.0; columns];
        for (row, &variable) in basic.iter().enumerate().filter(|(_, at)| **at < columns) {
            direction[variable] = self.tableau[row * width + columns];
        }
        Ok(Some(direction))
    }

    fn pivot(&mut self, row: usize, column: usize) {
        let width = self.dimensions + 1;
        let mut pivot_row = [0.0; MAX_DIMENSIONS + 1];
        let pivot_row = &mut pivot_row[..width];
        pivot_row.copy_from_slice(&self.tableau[row * width..][..width]);
        let inverse = 1.0 / std::mem::replace(&mut pivot_row[column], 1.0);
        pivot_row.iter_mut().for_each(|cell| *cell *= inverse);
        for other in self.tableau.chunks_mut(width) {
            let factor = std::mem::take(&mut other[column]);
            other.iter_mut().zip(&*pivot_row).for_each(|(cell, pivot)| *cell -= factor * pivot);
        }
        self.tableau[row * width..][..width].copy_from_slice(pivot_row);
    }
}
