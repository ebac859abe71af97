//! The well-founded model of a program in many worlds at once.
//!
//! Each component takes its least fixpoint, or the alternating fixpoint (Van Gelder) where
//! negation is on a loop. Sets of worlds are BDDs for compiling and bit masks for sampling.

use super::{Adjacency, Atom, Components, Program, Var};
use std::collections::VecDeque;
use std::convert::Infallible;

/// Sets of worlds.
pub trait Algebra {
    /// A set; equal sets compare equal.
    type Set: Clone + PartialEq;
    /// Why an operation may give up.
    type Stop;

    /// All worlds or none.
    fn constant(&mut self, value: bool) -> Self::Set;
    /// The worlds where `var` takes `value`.
    fn takes(&mut self, var: Var, value: u32) -> Self::Set;
    /// The complement.
    fn not(&mut self, set: &Self::Set) -> Result<Self::Set, Self::Stop>;
    /// The intersection.
    fn all(&mut self, sets: Vec<Self::Set>) -> Result<Self::Set, Self::Stop>;
    /// The union.
    fn any(&mut self, sets: Vec<Self::Set>) -> Result<Self::Set, Self::Stop>;
    /// Says that `set` is kept as the value of an atom, in place of `old`.
    fn keep(&mut self, _set: &Self::Set, _old: &Self::Set) {}
}

/// Where each atom is true, and where it is not false.
pub struct Bounds<Set> {
    /// Per atom, the worlds where it is true.
    pub lower: Vec<Set>,
    /// Per atom, the worlds where it is true or undefined.
    pub upper: Vec<Set>,
}

/// Evaluates every atom of `program`.
pub fn well_founded<A: Algebra>(
    program: &Program,
    algebra: &mut A,
) -> Result<Bounds<A::Set>, A::Stop> {
    let components = Components::new(program);
    let arms = program.arms_by_head();
    let nothing = vec![algebra.constant(false); program.atoms];
    let mut bounds = Bounds { lower: nothing.clone(), upper: nothing };
    let queued = vec![false; program.atoms];
    let uses = program.uses();
    let mut pass = Pass { program, components: &components, arms, uses, queued, algebra };
    let mut two_valued = true;
    for component in 0..components.members.nodes() {
        let members = &components.members[component];
        let Bounds { lower, upper } = &mut bounds;
        two_valued &= !components.is_negative_loop[component];
        if two_valued {
            pass.least_fixpoint(members, lower, upper)?;
            members.iter().for_each(|atom| upper[atom.index()] = lower[atom.index()].clone());
            continue;
        }
        loop {
            let before: Vec<_> = members.iter().map(|atom| lower[atom.index()].clone()).collect();
            for atom in members {
                pass.algebra.keep(&lower[atom.index()], &upper[atom.index()]);
                upper[atom.index()] = lower[atom.index()].clone();
            }
            pass.least_fixpoint(members, upper, lower)?;
            pass.least_fixpoint(members, lower, upper)?;
            if members.iter().zip(&before).all(|(atom, old)| lower[atom.index()] == *old) {
                break;
            }
        }
    }
    Ok(bounds)
}

struct Pass<'a, A> {
    program: &'a Program,
    components: &'a Components,
    arms: Adjacency<(u32, u32)>,
    uses: Adjacency<(u32, bool)>,
    queued: Vec<bool>,
    algebra: &'a mut A,
}

impl<A: Algebra> Pass<'_, A> {
    /// Raises `growing` on `members` until it is closed, reading negations from `negated`.
    fn least_fixpoint(
        &mut self,
        members: &[Atom],
        growing: &mut [A::Set],
        negated: &[A::Set],
    ) -> Result<(), A::Stop> {
        // Atoms are numbered from the goal down, so the last ones tend to be derived first.
        let mut queue: VecDeque<Atom> = members.iter().rev().copied().collect();
        members.iter().for_each(|atom| self.queued[atom.index()] = true);
        while let Some(atom) = queue.pop_front() {
            self.queued[atom.index()] = false;
            let derived = self.derive(atom, growing, negated)?;
            if derived == growing[atom.index()] {
                continue;
            }
            self.algebra.keep(&derived, &growing[atom.index()]);
            growing[atom.index()] = derived;
            let component = self.components.of(atom);
            if !self.components.is_loop[component] {
                continue;
            }
            for &(rule, _) in &self.uses[atom.index()] {
                for arm in &self.program.rules[rule as usize].arms {
                    if self.components.of(arm.head) == component
                        && !std::mem::replace(&mut self.queued[arm.head.index()], true)
                    {
                        queue.push_back(arm.head);
                    }
                }
            }
        }
        Ok(())
    }

    fn derive(
        &mut self,
        atom: Atom,
        positive: &[A::Set],
        negated: &[A::Set],
    ) -> Result<A::Set, A::Stop> {
        let mut reasons = Vec::new();
        for &(rule, value) in &self.arms[atom.index()] {
            let rule = &self.program.rules[rule as usize];
            let mut conditions = Vec::with_capacity(rule.body.len() + 1);
            for lit in &rule.body {
                conditions.push(if lit.is_positive() {
                    positive[lit.atom().index()].clone()
                } else {
                    self.algebra.not(&negated[lit.atom().index()])?
                });
            }
            conditions.extend(rule.var.map(|var| self.algebra.takes(var, value)));
            reasons.push(self.algebra.all(conditions)?);
        }
        self.algebra.any(reasons)
    }
}

/// 64 sample worlds, one per bit.
pub struct Worlds {
    /// Per variable and value, the worlds where it is taken.
    masks: Vec<Vec<u64>>,
}

impl Worlds {
    /// The worlds in which `draw` gives the value of each variable, by variable and world.
    /// `sizes` are the numbers of values.
    pub fn new(
        sizes: impl Iterator<Item = usize>,
        mut draw: impl FnMut(Var, usize) -> u32,
    ) -> Worlds {
        let masks = sizes.enumerate().map(|(var, size)| {
            let mut masks = vec![0; size];
            (0..64).for_each(|world| masks[draw(Var::at(var), world) as usize] |= 1 << world);
            masks
        });
        Worlds { masks: masks.collect() }
    }

    /// The truth of every atom in these worlds.
    pub fn evaluate(&mut self, program: &Program) -> Bounds<u64> {
        let Ok(bounds) = well_founded(program, self);
        bounds
    }
}

impl Algebra for Worlds {
    type Set = u64;
    type Stop = Infallible;

    fn constant(&mut self, value: bool) -> u64 {
        if value { u64::MAX } else { 0 }
    }

    fn takes(&mut self, var: Var, value: u32) -> u64 {
        self.masks[var.index()][value as usize]
    }

    fn not(&mut self, set: &u64) -> Result<u64, Infallible> {
        Ok(!set)
    }

    fn all(&mut self, sets: Vec<u64>) -> Result<u64, Infallible> {
        Ok(sets.into_iter().fold(u64::MAX, |a, b| a & b))
    }

    fn any(&mut self, sets: Vec<u64>) -> Result<u64, Infallible> {
        Ok(sets.into_iter().fold(0, |a, b| a | b))
    }
}
