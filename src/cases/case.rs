//! One case.

use crate::model::{Adjacency, Atom, Lit, Wide};

/// Evidence as a weight on the worlds in which a literal holds.
///
/// An observation gives the opposite literal the weight 0. Soft evidence gives any other weight.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Finding {
    /// Twice the place of an observable, and 1 more for its negation.
    pub literal: u32,
    /// Not negative.
    pub weight: f64,
}

impl Finding {
    /// The observation that `literal` holds.
    pub fn observed(literal: u32) -> Finding {
        Finding { literal: literal ^ 1, weight: 0.0 }
    }

    /// The place of its observable.
    pub fn observable(self) -> usize {
        self.literal as usize / 2
    }

    /// Its literal in the ground program that has these `observables`.
    pub fn ground_literal(self, observables: &[Atom]) -> Lit {
        Lit::new(observables[self.observable()], self.literal.is_multiple_of(2))
    }
}

/// What one cell, or one member of a list, says.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Entry {
    /// Evidence.
    Finding(Finding),
    /// The intervention with this number.
    Intervention(u32),
    /// How many cases this one stands for.
    Times(f64),
}

/// What is known in one case.
#[derive(Clone)]
pub struct Case {
    /// No weight among them is above 1.
    pub findings: Vec<Finding>,
    /// The factor that was taken out of weights above 1.
    pub scale: Wide,
    /// Sorted.
    pub interventions: Vec<u32>,
    /// How many cases it stands for in learning.
    pub times: f64,
    /// Its row in the file or its place in the list, from 1.
    pub row: usize,
    /// The text of the cells that are only copied to the output.
    pub copied: Adjacency<u8>,
}

impl Default for Case {
    fn default() -> Case {
        Case {
            findings: Vec::new(),
            scale: Wide::ONE,
            interventions: Vec::new(),
            times: 1.0,
            row: 1,
            copied: Adjacency::default(),
        }
    }
}

impl FromIterator<Entry> for Case {
    fn from_iter<I: IntoIterator<Item = Entry>>(entries: I) -> Case {
        let mut case = Case::default();
        entries.into_iter().for_each(|entry| case.add(entry));
        case
    }
}

impl Case {
    /// Takes in `entry`.
    pub fn add(&mut self, entry: Entry) {
        match entry {
            // The solvers need weights of at most 1, so a density lowers the other worlds instead.
            Entry::Finding(Finding { literal, weight }) if weight > 1.0 => {
                self.scale *= Wide::new(weight);
                self.findings.push(Finding { literal: literal ^ 1, weight: 1.0 / weight });
            }
            Entry::Finding(finding) => self.findings.push(finding),
            Entry::Times(times) => self.times = times,
            Entry::Intervention(number) => {
                if let Err(place) = self.interventions.binary_search(&number) {
                    self.interventions.insert(place, number);
                }
            }
        }
    }

    /// Puts the findings of `common` before its own.
    pub fn build_on(&mut self, common: &Case) {
        self.findings.splice(..0, common.findings.iter().copied());
        self.scale *= common.scale;
    }

    /// Sets `key` to numbers that only a case with the same evidence has.
    pub fn write_key(&self, key: &mut Vec<u32>) {
        let halves = |number: f64| [number.to_bits() as u32, (number.to_bits() >> 32) as u32];
        key.clear();
        key.extend(halves(self.scale.ln()));
        for &Finding { literal, weight } in &self.findings {
            key.push(2 * literal + u32::from(weight > 0.0));
            key.extend((weight > 0.0).then(|| halves(weight)).into_iter().flatten());
        }
    }

    pub(super) fn clear(&mut self) {
        self.findings.clear();
        self.scale = Wide::ONE;
        self.interventions.clear();
        self.times = 1.0;
        self.copied.clear();
    }
}
