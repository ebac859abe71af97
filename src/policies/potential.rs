//! Dense tables over a few axes.

use crate::control::{Meter, Stop};
use crate::factors::Axis;

/// Axes, each with the number of its values.
pub type Scope = Vec<(Axis, usize)>;

/// An entry for each joint value of its axes. The last axis changes fastest.
#[derive(Clone, Debug)]
pub struct Potential<T> {
    /// No axis comes twice.
    pub scope: Scope,
    /// Never empty.
    pub entries: Vec<T>,
}

/// The number of joint values, or the largest number if that is more.
pub fn entry_count(scope: &[(Axis, usize)]) -> usize {
    scope.iter().fold(1, |count, &(_, size)| count.saturating_mul(size))
}

/// All axes of `scopes`, sorted but for `last`.
pub fn union<'a>(scopes: impl Iterator<Item = &'a Scope>, last: (Axis, usize)) -> Scope {
    let mut all: Scope = scopes.flatten().copied().filter(|&other| other != last).collect();
    all.sort_unstable();
    all.dedup();
    all.push(last);
    all
}

impl<T: Copy> Potential<T> {
    /// There must be an entry for each joint value.
    pub fn new(scope: Scope, entries: Vec<T>) -> Self {
        assert_eq!(entry_count(&scope), entries.len());
        Potential { scope, entries }
    }

    /// The potential with no axis.
    pub fn constant(entry: T) -> Self {
        Potential { scope: Vec::new(), entries: vec![entry] }
    }

    /// The same entry everywhere, if the memory allows.
    pub fn filled(scope: Scope, entry: T, meter: &mut Meter) -> Result<Self, Stop> {
        let count = entry_count(&scope);
        // A step holds a few tables of this size at once, with entries of up to 16 bytes.
        meter.hold(count.saturating_mul(48))?;
        meter.tick(30 + count)?;
        Ok(Potential { scope, entries: vec![entry; count] })
    }

    /// Its axes.
    pub fn axes(&self) -> impl Iterator<Item = Axis> + Clone + '_ {
        self.scope.iter().map(|&(axis, _)| axis)
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.entries[..])
    }

    /// Calls `update` on each entry, with the entry of `other` for the same values. `other` has no
    /// other axes.
    pub(super) fn absorb<U: Copy>(
        &mut self,
        other: &Potential<U>,
        meter: &mut Meter,
        update: impl Fn(&mut T, U),
    ) -> Result<(), Stop> {
        let stride = |axis: Axis| {
            let place = other.axes().position(|known| known == axis);
            place.map_or(0, |place| entry_count(&other.scope[place + 1..]))
        };
        // Per axis from the fastest: its size, its stride in `other`, and its present value.
        let mut counters = self.scope.iter().rev().map(|&(axis, size)| (size, stride(axis), 0));
        let (run, step, _) = counters.next().unwrap_or((1, 0, 0));
        let (mut counters, mut start): (Vec<_>, _) = (counters.collect(), 0);
        for entries in self.entries.chunks_mut(run) {
            meter.tick(run)?;
            for (value, entry) in entries.iter_mut().enumerate() {
                update(entry, other.entries[start + value * step]);
            }
            for (size, stride, value) in &mut counters {
                (*value, start) = (*value + 1, start + *stride);
                if value < size {
                    break;
                }
                (*value, start) = (0, start - *size * *stride);
            }
        }
        Ok(())
    }

    /// The potential without the last axis, with `reduce` of the entries along it.
    pub(super) fn reduced<U>(&self, reduce: impl FnMut(&[T]) -> U) -> Potential<U> {
        let (&(_, size), scope) = self.scope.split_last().expect("an axis");
        Potential {
            scope: scope.to_vec(),
            entries: self.entries.chunks(size).map(reduce).collect(),
        }
    }

    /// The potential with `convert` of each entry.
    pub(super) fn map<U>(&self, convert: impl FnMut(T) -> U) -> Potential<U> {
        let entries = self.entries.iter().copied().map(convert).collect();
        Potential { scope: self.scope.clone(), entries }
    }

    /// The potential without the axis in this `place`, unless `merge` refuses two entries along it.
    pub(super) fn merged(&self, place: usize, merge: impl Fn(T, T) -> Option<T>) -> Option<Self> {
        let (size, inner) = (self.scope[place].1, entry_count(&self.scope[place + 1..]));
        let mut entries = Vec::new();
        for block in self.entries.chunks(size * inner) {
            for first in 0..inner {
                let mut along = block[first..].iter().copied().step_by(inner);
                entries.push(along.next().and_then(|start| along.try_fold(start, &merge))?);
            }
        }
        let mut scope = self.scope.clone();
        scope.remove(place);
        Some(Potential { scope, entries })
    }

    /// Drops each axis along which `merge` takes all entries for the same.
    pub fn without_idle_axes(mut self, merge: impl Fn(T, T) -> Option<T>) -> Self {
        for place in (0..self.scope.len()).rev() {
            self = self.merged(place, &merge).unwrap_or(self);
        }
        self
    }

    /// Drops each axis for which `value_of` has a value, and keeps the entries with that value.
    pub fn fix(&mut self, value_of: impl Fn(Axis) -> Option<u32>) {
        for place in (0..self.scope.len()).rev() {
            let Some(value) = value_of(self.scope[place].0) else { continue };
            let (size, inner) = (self.scope[place].1, entry_count(&self.scope[place + 1..]));
            let kept = self.entries.chunks(inner).skip(value as usize).step_by(size);
            self.entries = kept.flatten().copied().collect();
            self.scope.remove(place);
        }
    }
}
