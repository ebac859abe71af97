//! The loops of a residual program, where counting supports and uses is not enough.
//!
//! Atoms that only support each other are false (an unfounded set), and atoms that only need each
//! other are irrelevant. Both are found by searching from each atom that has lost a support or a
//! use.

use super::{FALSE, IRRELEVANT, NONE, Residual, Shape};
use crate::model::{Atom, Var};

/// What an atom on a loop has lost.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Loss {
    Support,
    Use,
}

/// The atoms to look at, and room for searching from them.
pub(super) struct Loops {
    any: bool,
    losses: Vec<(Atom, Loss)>,
    /// An atom is reached in the current search if its entry equals `search`.
    reached: Vec<u64>,
    search: u64,
    stack: Vec<Atom>,
}

impl Loops {
    pub(super) fn new(shape: &Shape) -> Loops {
        let any = shape.components.is_loop.contains(&true);
        Loops {
            any,
            losses: Vec::new(),
            reached: vec![0; shape.roles.len()],
            search: 0,
            stack: Vec::new(),
        }
    }

    #[inline]
    pub(super) fn touch(&mut self, shape: &Shape, atom: Atom, loss: Loss) {
        if self.any && shape.components.is_loop[shape.components.of(atom)] {
            self.losses.push((atom, loss));
        }
    }

    pub(super) fn clear(&mut self) {
        self.losses.clear();
    }

    fn start_search(&mut self) {
        self.search += 1;
        self.stack.clear();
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
    /// Removes the unfounded atoms of every loop.
    pub(super) fn check_all_loops(&mut self) {
        let is_loop = &self.shape.components.is_loop;
        for component in (0..is_loop.len()).filter(|&component| is_loop[component]) {
            self.close_unfounded(component as u32);
        }
    }

    /// Checks one atom that has lost a support or a use. False if there is none.
    pub(super) fn check_next_loss(&mut self) -> bool {
        let Some((atom, loss)) = self.loops.losses.pop() else { return false };
        let component = self.shape.components.of_atom[atom.index()];
        match loss {
            _ if !self.is_open(atom) => {}
            Loss::Use => self.close_if_needless(atom, component),
            Loss::Support if self.has_chain_of_support(atom, component) => {}
            Loss::Support => {
                self.close_unfounded(component);
                let of_atom = &self.shape.components.of_atom;
                self.loops.losses.retain(|&(atom, loss)| {
                    loss == Loss::Use || of_atom[atom.index()] != component
                });
            }
        }
        true
    }

    /// A quick test for the common case: whether rules that each wait for one atom of the loop lead
    /// from `atom` to a rule that waits for none.
    fn has_chain_of_support(&mut self, atom: Atom, component: u32) -> bool {
        let shape = self.shape;
        self.loops.start_search();
        self.loops.reach(atom);
        while let Some(atom) = self.loops.stack.pop() {
            for &(rule, value) in &shape.supports[atom.index()] {
                self.work += 2;
                if !self.is_active(rule, value) {
                    continue;
                }
                let mut awaited = self.awaited(rule, component);
                let first_two = (awaited.next(), awaited.next());
                drop(awaited);
                match first_two {
                    (None, _) => return true,
                    (Some(only), None) => self.loops.reach(only),
                    _ => {}
                }
            }
        }
        false
    }

    /// Closes `atom` and the atoms that need it, unless one of them is needed outside the loop.
    fn close_if_needless(&mut self, atom: Atom, component: u32) {
        let shape = self.shape;
        self.loops.start_search();
        self.loops.reach(atom);
        let mut next = 0;
        while let Some(&atom) = self.loops.stack.get(next) {
            next += 1;
            if shape.roles[atom.index()] != 0 {
                return;
            }
            for &(rule, _) in &shape.uses[atom.index()] {
                self.work += 2;
                for arm in &shape.arms[rule as usize] {
                    if self.is_open(arm.head) && self.is_active(rule, arm.value) {
                        if shape.components.of_atom[arm.head.index()] != component {
                            return;
                        }
                        self.loops.reach(arm.head);
                    }
                }
            }
        }
        while let Some(atom) = self.loops.stack.pop() {
            self.close(atom, IRRELEVANT);
        }
    }

    /// The positive atoms of `component` that `rule` waits for.
    fn awaited(&self, rule: u32, component: u32) -> impl Iterator<Item = Atom> {
        let positive = self.shape.bodies[rule as usize].iter().filter(|lit| lit.is_positive());
        let is_inside = move |atom: &Atom| self.shape.components.of_atom[atom.index()] == component;
        positive.map(|lit| lit.atom()).filter(|&atom| self.is_open(atom)).filter(is_inside)
    }

    fn close_unfounded(&mut self, component: u32) {
        let shape = self.shape;
        let members = &shape.components.members[component as usize];
        self.work += 2 * members.len();
        self.loops.start_search();
        for &atom in members {
            if !self.is_open(atom) {
                continue;
            }
            self.work += shape.supports[atom.index()].len();
            if shape.supports[atom.index()].iter().any(|&(rule, value)| {
                self.is_active(rule, value) && self.awaited(rule, component).next().is_none()
            }) {
                self.loops.reach(atom);
            }
        }
        while let Some(atom) = self.loops.stack.pop() {
            self.work += 2 * shape.uses[atom.index()].len();
            for &(rule, _) in &shape.uses[atom.index()] {
                if shape.loop_of_rule[rule as usize] != component
                    || !self.is_alive(rule)
                    || self.awaited(rule, component).any(|atom| !self.loops.is_reached(atom))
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
        for &atom in members {
            if !self.loops.is_reached(atom) {
                self.decide(atom, FALSE);
            }
        }
    }

    /// Whether every live rule of `var` lies on a loop and waits for an atom of that loop.
    pub fn is_blocked(&self, var: Var) -> bool {
        self.loops.any
            && self.shape.rules_of_var[var.index()].iter().all(|&rule| {
                let component = self.shape.loop_of_rule[rule as usize];
                !self.is_alive(rule)
                    || component != NONE && self.awaited(rule, component).next().is_some()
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
