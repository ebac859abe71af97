//! Linear recursion as graph reachability. A rule with one body atom on its loop is an edge, and a
//! rule with none is a source. An atom is true if a source reaches it.

use super::Encoder;
use crate::factors::decode::{Output, Test};
use crate::factors::{Axis, Effect, Factor};
use crate::hash::FastSet;
use crate::model::{Adjacency, Atom, Components, Program};

/// When `guard` holds, `to` is true if `from` is.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Link {
    from: Option<Axis>,
    to: Axis,
    /// A sorted conjunction.
    guard: Vec<Test>,
}

/// Whether no loop passes through a negation, and no rule has two body atoms on its loop.
pub fn are_linear(program: &Program, components: &Components) -> bool {
    !components.has_negative_loop()
        && program.rules.iter().all(|rule| {
            let Some(component) = components.loop_of(rule) else { return true };
            let mut awaited = rule.body.iter().filter(|lit| components.of(lit.atom()) == component);
            awaited.next().is_none_or(|first| awaited.all(|other| other == first))
        })
}

impl Encoder<'_> {
    pub(super) fn add_loop(&mut self, atoms: &[Atom]) {
        // Merging two states of a loop is a sum, unless nothing at all is summed.
        for atom in atoms {
            self.slots[atom.index()] = Some(self.add_axis(0, self.has_no_sum));
        }
        let component = self.components.of(atoms[0]);
        for atom in atoms {
            let Some(to) = self.slots[atom.index()] else { continue };
            for arm in 0..self.arms[atom.index()].len() {
                let (at, value) = self.arms[atom.index()][arm];
                let rule = &self.problem.program.rules[at as usize];
                let mut link = Link { from: None, to, guard: Vec::new() };
                for &lit in &rule.body {
                    if self.components.of(lit.atom()) == component {
                        link.from = self.slots[lit.atom().index()];
                    } else {
                        link.guard.push(self.test(lit));
                    }
                }
                link.guard.extend(rule.var.map(|var| self.takes(var, value)));
                link.guard.sort_unstable();
                self.links.push(link);
            }
        }
    }

    /// Adds an axis for the truth of an atom on a loop, with a factor that makes the loop agree
    /// with it.
    pub(super) fn expose(&mut self, atom: Atom) -> Test {
        let slots = vec![self.slots[atom.index()].expect("a body that was encoded first")];
        let axis = self.add_axis(2, self.has_no_sum);
        let (cells, effects) = (vec![0, 1], vec![Effect::Needs, Effect::Forbids]);
        self.graph.factors.push(Factor {
            scope: vec![axis],
            cells,
            weights: vec![1.0; 2],
            slots,
            effects,
            ..Factor::default()
        });
        Test { axis, value: 0, is_positive: true }
    }

    pub(super) fn ask_for(&mut self, slot: Axis) -> Output {
        let (weights, effects) = (vec![1.0, 0.0], vec![Effect::Nothing, Effect::Asks]);
        self.graph.factors.push(Factor {
            weights,
            slots: vec![slot],
            effects,
            ..Factor::default()
        });
        Output::Slot(slot)
    }

    /// Makes a factor of each link that is not implied by a source and leads to a slot that is
    /// needed.
    pub(super) fn finish_loops(&mut self) {
        let mut links = std::mem::take(&mut self.links);
        let sources: FastSet<Link> =
            links.iter().filter(|link| link.from.is_none()).cloned().collect();
        let mut seen = FastSet::default();
        links.retain(|link| {
            let is_implied =
                link.from.is_some() && sources.contains(&Link { from: None, ..link.clone() });
            !is_implied && link.from != Some(link.to) && seen.insert(link.clone())
        });
        let entering = Adjacency::new(self.inputs.len(), |add| {
            links.iter().enumerate().for_each(|(at, link)| add(link.to, at));
        });
        let mut is_wanted = vec![false; self.inputs.len()];
        let mut stack: Vec<Axis> =
            self.graph.factors.iter().flat_map(|factor| factor.slots.clone()).collect();
        while let Some(slot) = stack.pop() {
            if !std::mem::replace(&mut is_wanted[slot], true) {
                stack.extend(entering[slot].iter().filter_map(|&at| links[at].from));
            }
        }
        for Link { from, to, guard } in links.into_iter().filter(|link| is_wanted[link.to]) {
            let guard = self.conjunction(guard);
            let effect = if from.is_some() { Effect::Passes } else { Effect::Derives };
            let cells: Vec<u32> = (0..self.size(guard.axis) as u32).collect();
            let effects = cells
                .iter()
                .map(|&value| if guard.admits(value) { effect } else { Effect::Nothing });
            self.graph.factors.push(Factor {
                scope: vec![guard.axis],
                weights: vec![1.0; cells.len()],
                slots: from.into_iter().chain([to]).collect(),
                effects: effects.collect(),
                cells,
                ..Factor::default()
            });
        }
    }
}
