//! Compiling from the top: branch on a variable, propagate, and share equal residual programs.
//!
//! Only nodes of the final diagram are visited, none of a subgoal's own, and the evidence cuts
//! the search as early as it can. Residual programs are recognised by 96 bits of their
//! fingerprint: in a diagram of 10^8 nodes, two are confused with a chance below 10^-13.

use super::residual::{Mark, Residual, Shape, Status};
use crate::control::{Meter, Stop};
use crate::model::{Diagram, DiagramBuilder, Node, Problem, Var};

/// Which variables may be put off while their rule waits for an atom of its own loop.
///
/// Deferring explores a loop from what is already derived. It avoids remembering every undecided
/// edge, but the paths of the diagram then differ in their order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Deferral {
    /// Every path keeps to the order.
    Never,
    /// Query variables keep to the order.
    Summed,
    /// Any variable may be put off.
    All,
}

/// Work for the two table look-ups of a node, which mostly miss the processor's cache.
const LOOK_UP: usize = 25;

/// The diagram of `problem` under `order`.
pub fn top_down(
    problem: &Problem,
    order: Vec<Var>,
    deferral: Deferral,
    max_leaves: usize,
    meter: &mut Meter,
) -> Result<Diagram, Stop> {
    let shape = Shape::new(problem);
    let mut search = Search::new(problem, &shape, &order, deferral);
    let mut builder = DiagramBuilder::new(order.clone());
    let mut outputs = Vec::new();
    let root = search.run(&mut builder, meter, |search, builder| {
        if search.status == Status::Open {
            let atoms = search.residual.undefined_loop().into_iter();
            return Err(Stop::Undefined(
                atoms.filter_map(|a| problem.origins[a.index()]).collect(),
            ));
        }
        outputs.clear();
        outputs.extend(problem.outputs.iter().map(|&atom| search.residual.holds(atom)));
        let leaf = builder.leaf(&outputs);
        if builder.leaf_count() > max_leaves { Err(Stop::TooManyOutcomes) } else { Ok(Some(leaf)) }
    })?;
    Ok(builder.finish(root.unwrap_or(Node::FALSE)))
}

/// Values for some variables that make the evidence true whatever the others are, if any do.
/// Likelier values are tried first.
pub fn witness(
    problem: &Problem,
    order: Vec<Var>,
    meter: &mut Meter,
) -> Result<Option<Vec<(Var, u32)>>, Stop> {
    let shape = Shape::new(problem);
    let mut search = Search::new(problem, &shape, &order, Deferral::All);
    let mut builder = DiagramBuilder::new(Vec::new());
    let undefined_fails = |search: &Search, _: &mut DiagramBuilder| {
        Ok((search.status == Status::Open).then_some(Node::FALSE))
    };
    let exhausted = search.run(&mut builder, meter, undefined_fails)?.is_some();
    let choice = |frame: &Frame| (frame.var, search.values[frame.var.index()][frame.tried - 1]);
    Ok((!exhausted).then(|| search.frames.iter().map(choice).collect()))
}

/// A node under construction.
struct Frame {
    var: Var,
    mark: Mark,
    fingerprint: u128,
    /// Variables before this position are assigned or dead.
    first_live: usize,
    /// How many of the possible values have been started.
    tried: usize,
    /// Where this node's entries in `Search::children` and `Search::effective` start.
    base: usize,
    /// The child shared by all values that select no head.
    inert_child: Option<Node>,
}

struct Search<'a> {
    problem: &'a Problem,
    order: &'a [Var],
    residual: Residual<'a>,
    status: Status,
    deferrable: Vec<bool>,
    values: Vec<Vec<u32>>,
    frames: Vec<Frame>,
    children: Vec<Node>,
    effective: Vec<bool>,
    cache: Cache,
}

impl<'a> Search<'a> {
    fn new(problem: &'a Problem, shape: &'a Shape, order: &'a [Var], deferral: Deferral) -> Self {
        let (residual, status) = Residual::new(problem, shape);
        let deferrable = problem.variables.iter().map(|variable| match deferral {
            Deferral::Never => false,
            Deferral::Summed => !variable.is_query(),
            Deferral::All => true,
        });
        Search {
            problem,
            order,
            residual,
            status,
            deferrable: deferrable.collect(),
            values: problem.variables.iter().map(|variable| variable.possible_values()).collect(),
            frames: Vec::new(),
            children: Vec::new(),
            effective: Vec::new(),
            cache: Cache::default(),
        }
    }

    /// Explores depth first. `leaf` gives the node for a state that has not failed and has nothing
    /// to branch on, or `None` to end the search there.
    fn run(
        &mut self,
        builder: &mut DiagramBuilder,
        meter: &mut Meter,
        mut leaf: impl FnMut(&Self, &mut DiagramBuilder) -> Result<Option<Node>, Stop>,
    ) -> Result<Option<Node>, Stop> {
        loop {
            meter.tick(LOOK_UP + std::mem::take(&mut self.residual.work))?;
            let mut finished = match self.status {
                Status::Failed => Some(Node::FALSE),
                Status::Open => self.cache.get(self.residual.fingerprint()),
                Status::Decided => None,
            };
            if finished.is_none() && (self.status == Status::Decided || !self.open_frame()) {
                finished = leaf(self, builder)?;
                if finished.is_none() {
                    return Ok(None);
                }
            }
            loop {
                let Some(frame) = self.frames.last_mut() else { return Ok(finished) };
                let values = &self.values[frame.var.index()];
                if let Some(child) = finished.take() {
                    let slot = frame.base + values[frame.tried - 1] as usize;
                    self.children[slot] = child;
                    if !self.effective[slot] {
                        frame.inert_child = Some(child);
                    }
                    self.residual.undo(frame.mark);
                }
                let Some(&value) = values.get(frame.tried) else {
                    finished = Some(self.close_frame(builder));
                    // Growing a table takes twice its size again.
                    meter.hold(2 * (self.cache.bytes() + builder.bytes()))?;
                    continue;
                };
                frame.tried += 1;
                finished =
                    frame.inert_child.filter(|_| !self.effective[frame.base + value as usize]);
                if finished.is_none() {
                    self.status = self.residual.assign(frame.var, value);
                    break;
                }
            }
        }
    }

    /// Starts a node for the next variable; false if no variable is live.
    fn open_frame(&mut self) -> bool {
        let start = self.frames.last().map_or(0, |frame| frame.first_live);
        let residual = &self.residual;
        let mut live = (start..self.order.len()).filter(|&at| residual.is_live(self.order[at]));
        let Some(first_live) = live.next() else { return false };
        let is_ready = |&at: &usize| {
            !self.deferrable[self.order[at].index()] || !residual.is_blocked(self.order[at])
        };
        let position = std::iter::once(first_live).chain(live).find(is_ready).unwrap_or(first_live);
        let var = self.order[position];
        let base = self.children.len();
        let end = base + self.problem.variables[var.index()].values;
        self.children.resize(end, Node::FALSE);
        self.effective.resize(end, false);
        residual.mark_effective_values(var, &mut self.effective[base..]);
        let (mark, fingerprint) = (residual.mark(), residual.fingerprint());
        self.frames.push(Frame {
            var,
            mark,
            fingerprint,
            first_live,
            tried: 0,
            base,
            inert_child: None,
        });
        self.residual.work += (position - start) / 2 + end - base;
        true
    }

    fn close_frame(&mut self, builder: &mut DiagramBuilder) -> Node {
        let Frame { var, fingerprint, base, .. } = self.frames.pop().expect("an open frame");
        let children = &self.children[base..];
        let values = &self.values[var.index()];
        let first = children[values[0] as usize];
        let node = if values.iter().all(|&value| children[value as usize] == first) {
            first
        } else {
            builder.branch(var, children)
        };
        self.children.truncate(base);
        self.effective.truncate(base);
        self.cache.insert(fingerprint, node);
        node
    }
}

/// Open addressing from fingerprints to nodes. A slot holds 96 bits of the one and 32 of the other,
/// plus 1 so that zero marks a free slot.
struct Cache {
    slots: Vec<u128>,
    used: usize,
}

impl Default for Cache {
    fn default() -> Self {
        Cache { slots: vec![0; 64], used: 0 }
    }
}

impl Cache {
    #[inline]
    fn slot_of(&self, fingerprint: u128) -> usize {
        let mask = self.slots.len() - 1;
        let mut slot = (fingerprint >> 64) as usize & mask;
        while self.slots[slot] != 0 && self.slots[slot] >> 32 != fingerprint >> 32 {
            slot = (slot + 1) & mask;
        }
        slot
    }

    #[inline]
    fn get(&self, fingerprint: u128) -> Option<Node> {
        (self.slots[self.slot_of(fingerprint)] as u32).checked_sub(1).map(Node)
    }

    fn insert(&mut self, fingerprint: u128, node: Node) {
        if self.used * 3 > self.slots.len() * 2 {
            let larger = vec![0; self.slots.len() * 2];
            for entry in std::mem::replace(&mut self.slots, larger).into_iter().filter(|&e| e != 0)
            {
                let slot = self.slot_of(entry);
                self.slots[slot] = entry;
            }
        }
        let slot = self.slot_of(fingerprint);
        self.slots[slot] = fingerprint >> 32 << 32 | u128::from(node.0 + 1);
        self.used += 1;
    }

    fn bytes(&self) -> usize {
        16 * self.slots.len()
    }
}
