//! The potentials that are left during an elimination, and summing out a chance axis.
//!
//! A utility is NaN where the evidence or the model rules its values out. Constant factors of the
//! probability are dropped, since only conditional expectations are wanted.

use super::DecisionGraph;
use super::potential::{Potential, Scope, entry_count, union};
use crate::control::{Meter, Stop};
use crate::factors::Axis;
use crate::model::Wide;

/// Utilities that differ by less than this part of their size are taken for the same.
pub const ROUNDING: f64 = 1e-12;

/// Potentials of one kind, indexed by their axes.
pub struct IndexedPotentials<T> {
    /// A potential that has been taken leaves a gap.
    potentials: Vec<Option<Potential<T>>>,
    holders: Vec<Vec<usize>>,
    bytes: usize,
}

impl<T: Copy> IndexedPotentials<T> {
    fn new(axes: usize) -> Self {
        IndexedPotentials { potentials: Vec::new(), holders: vec![Vec::new(); axes], bytes: 0 }
    }

    fn put(&mut self, potential: Potential<T>) {
        potential.axes().for_each(|axis| self.holders[axis].push(self.potentials.len()));
        self.bytes += potential.bytes();
        self.potentials.push(Some(potential));
    }

    /// Those that have `axis`, each with a number that no other has.
    pub fn with(&self, axis: Axis) -> impl Iterator<Item = (usize, &Potential<T>)> {
        self.holders[axis].iter().filter_map(|&at| Some((at, self.potentials[at].as_ref()?)))
    }

    pub fn all(&self) -> impl Iterator<Item = &Potential<T>> {
        self.potentials.iter().flatten()
    }

    pub fn take_with(&mut self, axis: Axis) -> Vec<Potential<T>> {
        let holders = std::mem::take(&mut self.holders[axis]);
        self.take(holders)
    }

    pub fn take_all(&mut self) -> Vec<Potential<T>> {
        self.take(0..self.potentials.len())
    }

    fn take(&mut self, places: impl IntoIterator<Item = usize>) -> Vec<Potential<T>> {
        let taken: Vec<_> =
            places.into_iter().filter_map(|at| self.potentials[at].take()).collect();
        self.bytes -= taken.iter().map(Potential::bytes).sum::<usize>();
        taken
    }
}

/// What is left of a [`DecisionGraph`].
pub struct Pool<'a> {
    pub sizes: &'a [usize],
    pub probabilities: IndexedPotentials<Wide>,
    pub utilities: IndexedPotentials<f64>,
    /// The sum of the utilities that have no axis left.
    pub constant: f64,
    pub is_possible: bool,
}

impl<'a> Pool<'a> {
    pub fn new(graph: &'a DecisionGraph, meter: &mut Meter) -> Result<Self, Stop> {
        let sizes = &graph.sizes;
        let (probabilities, utilities) =
            (IndexedPotentials::new(sizes.len()), IndexedPotentials::new(sizes.len()));
        let mut pool = Pool { sizes, probabilities, utilities, constant: 0.0, is_possible: true };
        for potential in &graph.probabilities {
            meter.tick(60 + potential.entries.len())?;
            pool.add_probability(potential.clone());
        }
        for potential in &graph.utilities {
            meter.tick(60 + potential.entries.len())?;
            pool.add_utility(potential.clone());
        }
        Ok(pool)
    }

    pub fn bytes(&self) -> usize {
        self.probabilities.bytes + self.utilities.bytes
    }

    /// Dropping idle axes is what prunes barren nodes, and what shows that a decision does not
    /// affect the evidence.
    pub fn add_probability(&mut self, potential: Potential<Wide>) {
        let potential =
            potential.without_idle_axes(|a, b| (!a.exceeds(b) && !b.exceeds(a)).then_some(a));
        match potential.scope.is_empty() {
            true => self.is_possible &= !potential.entries[0].is_zero(),
            false => self.probabilities.put(potential),
        }
    }

    pub fn add_utility(&mut self, potential: Potential<f64>) {
        let potential = potential.without_idle_axes(|a, b| match a.is_nan() {
            true => Some(b),
            false => (b.is_nan() || is_same(a, b)).then_some(a),
        });
        match potential.scope.is_empty() {
            true => self.constant += potential.entries[0],
            false => self.utilities.put(potential),
        }
    }

    /// The number of entries in the product of the probabilities that have `axis`.
    pub fn bucket_size(&self, axis: Axis) -> usize {
        let scopes = self.probabilities.with(axis).map(|(_, potential)| &potential.scope);
        entry_count(&union(scopes, (axis, self.sizes[axis])))
    }

    /// Takes out the probabilities that have `axis`. In their product that is the last axis.
    pub fn take_product(&mut self, axis: Axis, meter: &mut Meter) -> Result<Potential<Wide>, Stop> {
        let factors = self.probabilities.take_with(axis);
        let scope = union(factors.iter().map(|factor| &factor.scope), (axis, self.sizes[axis]));
        let mut product = Potential::filled(scope, Wide::ONE, meter)?;
        for factor in &factors {
            product.absorb(factor, meter, |entry, weight| *entry *= weight)?;
        }
        Ok(product)
    }

    /// Each utility that has `axis` becomes its expectation given the other axes.
    pub fn sum_out(&mut self, axis: Axis, meter: &mut Meter) -> Result<(), Stop> {
        meter.with_reserved(self.bytes(), |meter| {
            let joint = self.take_product(axis, meter)?;
            let total = joint.reduced(|weights| weights.iter().copied().sum::<Wide>());
            let terms = self.utilities.take_with(axis);
            if !terms.is_empty() {
                let chances = conditional(&joint, &total);
                for (scope, terms) in groups(terms, &joint.scope) {
                    let mut sum = sum_of(&terms, scope, meter)?;
                    sum.absorb(&chances, meter, |utility, chance| {
                        *utility = if chance == 0.0 { 0.0 } else { *utility * chance };
                    })?;
                    self.add_utility(sum.reduced(|parts| parts.iter().sum()));
                }
            }
            self.add_probability(total);
            Ok(())
        })
    }
}

pub fn is_same(a: f64, b: f64) -> bool {
    (a - b).abs() <= ROUNDING * a.abs().max(b.abs())
}

/// `scope` has all axes of the `terms`.
pub fn sum_of(
    terms: &[Potential<f64>],
    scope: Scope,
    meter: &mut Meter,
) -> Result<Potential<f64>, Stop> {
    let mut sum = Potential::filled(scope, 0.0, meter)?;
    terms.iter().try_for_each(|term| sum.absorb(term, meter, |entry, amount| *entry += amount))?;
    Ok(sum)
}

/// The distribution of the last axis given the others, and NaN where those are impossible.
fn conditional(joint: &Potential<Wide>, total: &Potential<Wide>) -> Potential<f64> {
    let size = joint.entries.len() / total.entries.len();
    let rows = joint.entries.chunks(size).zip(&total.entries).flat_map(|(weights, &total)| {
        let chance = move |&weight: &Wide| (weight / total).to_f64();
        weights.iter().map(move |weight| if total.is_zero() { f64::NAN } else { chance(weight) })
    });
    Potential { scope: joint.scope.clone(), entries: rows.collect() }
}

/// Adds up terms only where that needs no further axis, so that utilities which have nothing to do
/// with each other stay apart. Each scope includes `given`, and ends as it does.
fn groups(terms: Vec<Potential<f64>>, given: &Scope) -> Vec<(Scope, Vec<Potential<f64>>)> {
    let widened = |term: Potential<f64>| {
        (union([given, &term.scope].into_iter(), given[given.len() - 1]), term)
    };
    let mut terms: Vec<_> = terms.into_iter().map(widened).collect();
    terms.sort_by_key(|(scope, _)| std::cmp::Reverse(scope.len()));
    let mut groups: Vec<(Scope, Vec<Potential<f64>>)> = Vec::new();
    for (scope, term) in terms {
        match groups.iter_mut().find(|group| scope.iter().all(|axis| group.0.contains(axis))) {
            Some(group) => group.1.push(term),
            None => groups.push((scope, vec![term])),
        }
    }
    groups
}
