//! Arc consistency: removing values from a factor graph, and then all values that no row supports.

use super::{Axis, Dimension, Factor, FactorGraph};
use crate::control::{Meter, Stop};
use crate::model::{Adjacency, Wide};

/// Per axis and position, whether the value is still allowed.
pub type Domains = Vec<Vec<bool>>;

impl FactorGraph {
    /// Allows everything.
    pub fn domains(&self) -> Domains {
        self.dimensions.iter().map(|dimension| vec![true; dimension.values.len()]).collect()
    }

    /// This factor graph within `domains`, made arc consistent. An axis with one value is removed
    /// from its factors.
    pub fn reduced(&self, mut domains: Domains, meter: &mut Meter) -> Result<FactorGraph, Stop> {
        meter.tick(3 * self.size() + 40 * self.factors.len())?;
        if !self.propagate(&mut domains, meter)? {
            let dimensions = self.dimensions.clone();
            return Ok(FactorGraph {
                dimensions,
                factors: Vec::new(),
                weight: Wide::ZERO,
                constant_terms: Vec::new(),
            });
        }
        let narrow = |(old, allowed): (&Dimension, &Vec<bool>)| {
            let values =
                old.values.iter().zip(allowed).filter(|(_, is)| **is).map(|entry| *entry.0);
            Dimension { values: values.collect(), is_max: old.is_max, hint: old.hint }
        };
        let dimensions: Vec<_> = self.dimensions.iter().zip(&domains).map(narrow).collect();
        let positions: Adjacency<u32> = domains.iter().map(|allowed| ranks(allowed)).collect();
        let mut reduced = FactorGraph {
            dimensions,
            factors: Vec::new(),
            weight: self.weight,
            constant_terms: self.constant_terms.clone(),
        };
        for old in &self.factors {
            let is_open = |axis: &Axis| reduced.dimensions[*axis].size() > 1;
            let scope = old.scope.iter().copied().filter(is_open).collect();
            let mut new = Factor { scope, slots: old.slots.clone(), ..Factor::default() };
            for row in (0..old.weights.len()).filter(|&row| is_allowed(old, row, &domains)) {
                let cells = old.scope.iter().zip(old.row(row)).filter(|(axis, _)| is_open(axis));
                new.cells.extend(cells.map(|(&axis, &value)| positions[axis][value as usize]));
                new.weights.push(old.weights[row]);
                new.effects.extend(old.effects.get(row));
                new.terms.extend(old.terms.get(row));
            }
            if new.scope.is_empty() && new.slots.is_empty() {
                reduced.weight *= Wide::new(new.weights[0]);
                reduced.constant_terms.extend(new.terms);
            } else {
                reduced.factors.push(new);
            }
        }
        Ok(reduced)
    }

    /// False if some factor loses all its rows.
    fn propagate(&self, domains: &mut Domains, meter: &mut Meter) -> Result<bool, Stop> {
        let users = Adjacency::new(domains.len(), |add| {
            for (at, factor) in self.factors.iter().enumerate() {
                factor.scope.iter().for_each(|&axis| add(axis, at));
            }
        });
        let mut queue: std::collections::VecDeque<usize> = (0..self.factors.len()).collect();
        let mut is_queued = vec![true; self.factors.len()];
        let (mut supported, mut rows) = (Vec::new(), Vec::new());
        while let Some(at) = queue.pop_front() {
            let factor = &self.factors[at];
            meter.tick(10 + factor.cells.len())?;
            rows.clear();
            rows.extend((0..factor.weights.len()).filter(|&row| is_allowed(factor, row, domains)));
            if rows.is_empty() {
                return Ok(false);
            }
            for (column, &axis) in factor.scope.iter().enumerate() {
                supported.clear();
                supported.resize(domains[axis].len(), false);
                rows.iter().for_each(|&row| supported[factor.row(row)[column] as usize] = true);
                if supported != domains[axis] {
                    domains[axis].copy_from_slice(&supported);
                    let idle = |user: &&usize| !std::mem::replace(&mut is_queued[**user], true);
                    queue.extend(users[axis].iter().filter(idle));
                }
            }
            is_queued[at] = false;
        }
        Ok(true)
    }
}

fn is_allowed(factor: &Factor, row: usize, domains: &Domains) -> bool {
    factor.scope.iter().zip(factor.row(row)).all(|(&axis, &value)| domains[axis][value as usize])
}

/// For each entry, how many before it are allowed.
fn ranks(allowed: &[bool]) -> impl Iterator<Item = u32> {
    allowed.iter().scan(0, |count, &is| Some(std::mem::replace(count, *count + u32::from(is))))
}
