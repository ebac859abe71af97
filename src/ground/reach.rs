//! Which variables count: those that a derivation reaches if it stops at every literal that is
//! false in all worlds.
//!
//! The real derivation cannot know all such literals, so it goes further. Here its trace is
//! walked again, and only the literals that guard a candidate are put to the test.

use super::Ground;
use super::recorder::Step;
use super::satisfiable::Satisfiability;
use crate::control::{Meter, Stop};
use crate::model::{Adjacency, Atom, Lit, Var};

const UNREACHED: u32 = u32::MAX;

/// The trace as a graph. The nodes are contexts, then subgoals, then variables.
struct Paths<'a> {
    steps: &'a [Step],
    next: Adjacency<u32>,
    root: usize,
    first_var: usize,
}

impl Ground {
    /// The `candidates` that the derivation of the subgoal `root` reaches.
    pub fn reached(
        &self,
        root: Atom,
        candidates: &[Var],
        meter: &mut Meter,
    ) -> Result<Vec<Var>, Stop> {
        if candidates.is_empty() {
            return Ok(Vec::new());
        }
        let paths = Paths::new(self, root);
        let mut literals = Satisfiability::new(self);
        let node = |var: &Var| paths.first_var + var.index();
        loop {
            let walk_work = 20 * paths.next.nodes();
            meter.tick(walk_work)?;
            let surely = paths.walk(|lit| literals.known(lit) == Some(true));
            let mut is_sure: Vec<bool> = surely.iter().map(|&from| from != UNREACHED).collect();
            let maybe = paths.walk(|lit| literals.known(lit) != Some(false));
            let is_doubtful = |var: &&Var| !is_sure[node(var)] && maybe[node(var)] != UNREACHED;
            let doubtful: Vec<usize> = candidates.iter().filter(is_doubtful).map(node).collect();
            if doubtful.is_empty() {
                return Ok(candidates.iter().copied().filter(|var| is_sure[node(var)]).collect());
            }
            if literals.sample(meter)? {
                continue;
            }
            // Late guards go first: a world for one of them is often a world for the earlier ones.
            let mut on_path = Vec::new();
            for mut at in doubtful {
                while !std::mem::replace(&mut is_sure[at], true) {
                    on_path.push(at);
                    at = maybe[at] as usize;
                }
            }
            on_path.sort_unstable();
            let start = meter.spent();
            for lit in on_path.into_iter().rev().filter_map(|at| paths.guard(at)) {
                literals.settle(lit, meter)?;
                // A world may open other paths than these. On a long chain, going on would take
                // one search of the whole chain per link.
                if meter.spent() - start > walk_work as u64 {
                    break;
                }
            }
        }
    }
}

impl<'a> Paths<'a> {
    fn new(ground: &'a Ground, root: Atom) -> Self {
        let trace = &ground.trace;
        let first_subgoal = trace.steps.len();
        let first_var = first_subgoal + ground.atom_count();
        let next = Adjacency::new(first_var + ground.declarations.len(), |add| {
            for (context, step) in (0..).zip(&trace.steps) {
                match step {
                    Step::Start(subgoal) => add(first_subgoal + subgoal.index(), context),
                    Step::Extend(parent, _) => add(parent.index(), context),
                }
            }
            for (context, subgoal) in &trace.calls {
                add(context.index(), (first_subgoal + subgoal.index()) as u32);
            }
            for (context, var) in &trace.choices {
                add(context.index(), (first_var + var.index()) as u32);
            }
        });
        Paths { steps: &trace.steps, next, root: first_subgoal + root.index(), first_var }
    }

    /// The literal that must be passed to get to `node`.
    fn guard(&self, node: usize) -> Option<Lit> {
        match self.steps.get(node) {
            Some(Step::Extend(_, lit)) => Some(*lit),
            _ => None,
        }
    }

    /// For each node, the one from which a breadth-first walk gets there.
    fn walk(&self, passes: impl Fn(Lit) -> bool) -> Vec<u32> {
        let mut from = vec![UNREACHED; self.next.nodes()];
        from[self.root] = self.root as u32;
        let mut queue = std::collections::VecDeque::from([self.root as u32]);
        while let Some(node) = queue.pop_front() {
            for &next in &self.next[node as usize] {
                if from[next as usize] == UNREACHED && self.guard(next as usize).is_none_or(&passes)
                {
                    from[next as usize] = node;
                    queue.push_back(next);
                }
            }
        }
        from
    }
}
