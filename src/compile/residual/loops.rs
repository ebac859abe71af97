//! The loops of a residual program, where counting is not enough.
//!
//! Atoms that only support each other are false (an unfounded set), and atoms that only need each
//! other are irrelevant. Both are found by a search of each component that has lost something.

use super::{DEMAND, FALSE, IRRELEVANT, NONE, Residual, Shape};
use crate::model::{Atom, Var};

pub(super) const LOST_SUPPORT: u8 = 1;
pub(super) const LOST_USE: u8 = 2;

/// The components to search, and room for searching them.
pub(super) struct Loops {
    any: bool,
    losses: Vec<u8>,
    touched: Vec<u32>,
    /// An atom is reached in the current search if its entry equals `search`.
    reached: Vec<u64>,
    search: u64,
    stack: Vec<Atom>,
}

impl Loops {
    pub(super) fn new(shape: &Shape) -> Loops {
        let is_loop = &shape.components.is_loop;
        let touched: Vec<u32> =
            (0..).zip(is_loop).filter(|(_, is)| **is).map(|(at, _)| at).collect();
        Loops {
            any: !touched.is_empty(),
            losses: is_loop
                .iter()
                .map(|&is| if is { LOST_SUPPORT | LOST_USE } else { 0 })
                .collect(),
            touched,
            reached: vec![0; shape.roles.len()],
            search: 0,
            stack: Vec::new(),
        }
    }

    #[inline]
    pub(super) fn touch(&mut self, shape: &Shape, atom: Atom, loss: u8) {
        if !self.any {
            return;
        }
        let component = shape.components.of(atom);
        if shape.components.is_loop[component] {
            if self.losses[component] == 0 {
                self.touched.push(component as u32);
            }
            self.losses[component] |= loss;
        }
    }

    pub(super) fn clear(&mut self) {
        self.touched.drain(..).for_each(|component| self.losses[component as usize] = 0);
    }

    fn is_reached(&self, atom: Atom) -> bool {
        self.reached[atom.index()] == self.search
    }

    fn reach(&mut self, atom: Atom) {
        if std::mem::replace(&mut self.reached[atom.index()], self.search) != self.search {
            self.stack.push(atom);
        }
    }
}

impl Residual<'_> {
    /// Runs one search that is due, if there is any.
    pub(super) fn check_next_loop(&mut self) -> bool {
        let Some(&component) = self.loops.touched.last() else { return false };
        let losses = &mut self.loops.losses[component as usize];
        let loss = if *losses & LOST_SUPPORT != 0 { LOST_SUPPORT } else { LOST_USE };
        *losses &= !loss;
        if *losses == 0 {
            self.loops.touched.pop();
        }
        self.loops.search += 1;
        let members = &self.shape.components.members[component as usize];
        self.work += members.len();
        if loss == LOST_SUPPORT {
            self.reach_founded(component, members);
        } else {
            self.reach_needed(component, members);
        }
        for &atom in members {
            if self.is_open(atom) && !self.loops.is_reached(atom) {
                if loss == LOST_SUPPORT {
                    self.decide(atom, FALSE);
                } else {
                    self.close(atom, IRRELEVANT);
                }
            }
        }
        true
    }

    /// Whether `rule` waits for a positive atom of `component` that `excused` does not accept.
    fn waits_inside(&self, rule: u32, component: u32, excused: impl Fn(Atom) -> bool) -> bool {
        self.shape.loop_of_rule[rule as usize] == component
            && self.shape.bodies[rule as usize].iter().any(|lit| {
                lit.is_positive()
                    && self.is_open(lit.atom())
                    && self.shape.components.of_atom[lit.atom().index()] == component
                    && !excused(lit.atom())
            })
    }

    fn reach_founded(&mut self, component: u32, members: &[Atom]) {
        let shape = self.shape;
        for &atom in members {
            if !self.is_open(atom) {
                continue;
            }
            self.work += shape.supports[atom.index()].len();
            if shape.supports[atom.index()].iter().any(|&(rule, value)| {
                self.is_active(rule, value) && !self.waits_inside(rule, component, |_| false)
            }) {
                self.loops.reach(atom);
            }
        }
        while let Some(atom) = self.loops.stack.pop() {
            self.work += 2 * shape.uses[atom.index()].len();
            for &(rule, _) in &shape.uses[atom.index()] {
                if shape.loop_of_rule[rule as usize] != component
                    || !self.is_alive(rule)
                    || self.waits_inside(rule, component, |atom| self.loops.is_reached(atom))
                {
                    continue;
                }
                for arm in &shape.arms[rule as usize] {
                    if self.is_open(arm.head)
                        && self.is_active(rule, arm.value)
                        && shape.components.of_atom[arm.head.index()] == component
                    {
                        self.loops.reach(arm.head);
                    }
                }
            }
        }
    }

    fn reach_needed(&mut self, component: u32, members: &[Atom]) {
        let shape = self.shape;
        let inside = |atom: Atom| shape.components.of_atom[atom.index()] == component;
        for &atom in members {
            if !self.is_open(atom) {
                continue;
            }
            self.work += 2 * shape.uses[atom.index()].len();
            let only_serves_loop = |&&(rule, _): &&(u32, bool)| {
                self.is_alive(rule) && shape.arms[rule as usize].iter().all(|arm| inside(arm.head))
            };
            let inner_uses = shape.uses[atom.index()].iter().filter(only_serves_loop).count();
            if self.cells[shape.atom(atom) + DEMAND] as usize > inner_uses {
                self.loops.reach(atom);
            }
        }
        while let Some(atom) = self.loops.stack.pop() {
            self.work += 2 * shape.supports[atom.index()].len();
            for &(rule, value) in &shape.supports[atom.index()] {
                if self.is_active(rule, value) {
                    for lit in &shape.bodies[rule as usize] {
                        if self.is_open(lit.atom()) && inside(lit.atom()) {
                            self.loops.reach(lit.atom());
                        }
                    }
                }
            }
        }
    }

    /// Whether every live rule of `var` lies on a loop and waits for an atom of that loop.
    pub fn is_blocked(&self, var: Var) -> bool {
        self.loops.any
            && self.shape.rules_of_var[var.index()].iter().all(|&rule| {
                let component = self.shape.loop_of_rule[rule as usize];
                !self.is_alive(rule)
                    || component != NONE && self.waits_inside(rule, component, |_| false)
            })
    }

    /// The atoms of one loop through negation, when no variable is live and a goal is still open.
    pub fn undefined_loop(&self) -> Vec<Atom> {
        let shape = self.shape;
        let mut path: Vec<Atom> = Vec::new();
        let mut places = vec![None; shape.roles.len()];
        let mut next = shape.components.atoms_bottom_up().find(|&atom| self.is_open(atom));
        while let Some(atom) = next {
            if let Some(place) = places[atom.index()].replace(path.len()) {
                return path.split_off(place);
            }
            path.push(atom);
            let arms = shape.supports[atom.index()].iter();
            let rules = arms.filter(|&&(rule, value)| self.is_active(rule, value));
            let body = rules.flat_map(|&(rule, _)| &shape.bodies[rule as usize]);
            let open = body.filter(|lit| self.is_open(lit.atom()));
            next = open.min_by_key(|lit| lit.is_positive()).map(|lit| lit.atom());
        }
        path
    }
}
