//! Top-down compilation: branch on a variable, propagate, and share equal residual programs.
//!
//! Only nodes of the final diagram are visited, no diagram is built for a subgoal, and the evidence
//! prunes the search as early as it can.

use super::cache::{Built, Cache, FULL_ALLOWANCE, MAX_NODES};
use super::regret::values_by_regret;
use super::residual::{Mark, Residual, Shape, Status};
use super::{Deferral, Target};
use crate::control::{Meter, Stop};
use crate::model::{Diagram, DiagramBuilder, Node, Problem, Var};

/// Work for the two hash table look-ups of a node, which mostly miss the processor's cache.
const LOOK_UP: usize = 25;

/// The diagram of `problem` under `order`.
pub fn top_down(
    problem: &Problem,
    order: Vec<Var>,
    target: Target,
    meter: &mut Meter,
) -> Result<Diagram, Stop> {
    let shape = Shape::new(problem);
    let mut search = Search::new(problem, &shape, &order, target);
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
        if builder.leaf_count() > target.max_leaves {
            Err(Stop::TooManyOutcomes)
        } else {
            Ok(Some(leaf))
        }
    })?;
    Ok(builder.finish(root.unwrap_or(Node::FALSE)))
}

/// Values for some variables that make the evidence true whatever the others are, if any do.
/// The values of heavier alternatives are tried first.
pub fn witness(
    problem: &Problem,
    order: Vec<Var>,
    meter: &mut Meter,
) -> Result<Option<Vec<(Var, u32)>>, Stop> {
    let shape = Shape::new(problem);
    let mut search = Search::new(problem, &shape, &order, Target::whole(Deferral::All));
    let mut builder = DiagramBuilder::new(Vec::new());
    let undefined_fails = |search: &Search, _: &mut DiagramBuilder| {
        Ok((search.status == Status::Open).then_some(Node::FALSE))
    };
    let exhausted = search.run(&mut builder, meter, undefined_fails)?.is_some();
    let choice = |frame: &Frame| (frame.var, search.values[frame.var.index()][frame.tried - 1].0);
    Ok((!exhausted).then(|| search.frames.iter().map(choice).collect()))
}

/// A node under construction.
struct Frame {
    var: Var,
    mark: Mark,
    /// Variables before this position are assigned or dead.
    first_live: usize,
    /// How many of the possible values have been started.
    tried: usize,
    /// Where this node's entries in `Search::children` and `Search::effective` start.
    base: usize,
    /// The child shared by all values that select no head.
    inert_child: Option<Built>,
    /// The allowance that the path has left here, and the largest for which the children are
    /// complete.
    allowance: u8,
    serves: u8,
}

struct Search<'a> {
    problem: &'a Problem,
    order: &'a [Var],
    residual: Residual<'a>,
    status: Status,
    allowance: u8,
    deferrable: Vec<bool>,
    /// Per variable, the possible values with their regrets.
    values: Vec<Vec<(u32, u8)>>,
    frames: Vec<Frame>,
    children: Vec<Node>,
    effective: Vec<bool>,
    cache: Cache,
}

impl<'a> Search<'a> {
    fn new(problem: &'a Problem, shape: &'a Shape, order: &'a [Var], target: Target) -> Self {
        let (residual, status) = Residual::new(problem, shape);
        let deferrable = problem.variables.iter().map(|variable| match target.deferral {
            Deferral::Never => false,
            Deferral::Summed => !variable.is_query(),
            Deferral::All => true,
        });
        Search {
            problem,
            order,
            residual,
            status,
            allowance: FULL_ALLOWANCE,
            deferrable: deferrable.collect(),
            values: problem
                .variables
                .iter()
                .map(|variable| values_by_regret(variable, target.floor))
                .collect(),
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
                Status::Failed => Some(Built::complete(Node::FALSE)),
                Status::Open => self.cache.get(self.residual.fingerprint()),
                Status::Decided => None,
            };
            finished = finished.filter(|built| built.allowance >= self.allowance);
            if finished.is_none() && (self.status == Status::Decided || !self.open_frame()) {
                let Some(node) = leaf(self, builder)? else { return Ok(None) };
                finished = Some(Built::complete(node));
            }
            loop {
                if self.frames.is_empty() {
                    return Ok(finished.map(|built| built.node));
                }
                if self.descend(finished) {
                    break;
                }
                finished = Some(self.close_frame(builder));
                // Growing a hash table takes twice its size again.
                meter.hold(2 * (self.cache.bytes() + builder.bytes()))?;
                if builder.size() >= MAX_NODES {
                    return Err(Stop::OutOfMemory);
                }
            }
        }
    }

    /// Gives the innermost frame its `finished` child and assigns its next value. False if it has
    /// no value left.
    fn descend(&mut self, mut finished: Option<Built>) -> bool {
        let frame = self.frames.last_mut().expect("an open frame");
        let values = &self.values[frame.var.index()];
        loop {
            if let Some(child) = finished {
                let (value, regret) = values[frame.tried - 1];
                self.children[frame.base + value as usize] = child.node;
                frame.serves = frame.serves.min(child.allowance + regret);
                if !self.effective[frame.base + value as usize] {
                    frame.inert_child = Some(child);
                }
                self.residual.undo(frame.mark);
            }
            let Some(&(value, regret)) = values.get(frame.tried) else { return false };
            if regret > frame.allowance {
                frame.serves = frame.serves.min(regret - 1);
                return false;
            }
            frame.tried += 1;
            finished = frame.inert_child.filter(|_| !self.effective[frame.base + value as usize]);
            if finished.is_none() {
                self.allowance = frame.allowance - regret;
                self.status = self.residual.assign(frame.var, value);
                return true;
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
        self.frames.push(Frame {
            var,
            mark: residual.mark(),
            first_live,
            tried: 0,
            base,
            inert_child: None,
            allowance: self.allowance,
            serves: FULL_ALLOWANCE,
        });
        self.residual.work += (position - start) / 2 + end - base;
        true
    }

    fn close_frame(&mut self, builder: &mut DiagramBuilder) -> Built {
        let Frame { var, base, serves, .. } = self.frames.pop().expect("an open frame");
        let children = &self.children[base..];
        let values = &self.values[var.index()];
        let first = children[values[0].0 as usize];
        let node = if values.iter().all(|&(value, _)| children[value as usize] == first) {
            first
        } else {
            builder.branch(var, children)
        };
        self.children.truncate(base);
        self.effective.truncate(base);
        let built = Built { node, allowance: serves };
        self.cache.insert(self.residual.fingerprint(), built);
        built
    }
}
