//! Forward sampling: draw the choices from their priors, and run the rules on a block of worlds.

use super::masks::{ALL, Coin, Mask, NONE, WORLDS, combined, insert};
use super::{Stream, accumulate};
use crate::control::{Meter, Stop};
use crate::model::{Adjacency, Algebra, Atom, Components, Problem, Var, Wide, well_founded};
use std::collections::VecDeque;
use std::convert::Infallible;

/// About how many times a rule on a loop runs.
const LOOP_PASSES: usize = 8;

/// Some worlds, and the memory to compute them in.
pub struct Block {
    /// Per atom where it holds, and then per variable and value where that is taken.
    pub(super) masks: Vec<Mask>,
    /// Per node of the network, its state in each world. Empty for one that nothing reads.
    pub(super) states: Vec<Vec<u32>>,
    /// The worlds in which the evidence holds.
    pub accepted: Mask,
    /// Per output, the accepted worlds in which it holds.
    pub outputs: Vec<Mask>,
    /// Per world, its importance weight. Empty if all weigh 1.
    pub(super) weights: Vec<Wide>,
    queue: VecDeque<Atom>,
    is_queued: Vec<bool>,
}

/// A variable as a chain of coins, the rarest value first, so that no small probability is rounded
/// away.
struct Choice {
    coins: Vec<(usize, Coin)>,
    likeliest: usize,
}

/// A problem, laid out for blocks. Its network must be Bayesian, or have all its nodes given.
pub struct Simulator {
    pub problem: Problem,
    /// Per variable, the mask of its first value, and at the end the number of all masks.
    first_masks: Vec<usize>,
    choices: Vec<Choice>,
    /// The nodes to draw, parents first, each with the running sums of its rows.
    nodes: Vec<(usize, Vec<f64>)>,
    pub reads_node: Vec<bool>,
    /// Conjunctions of masks, each twice its place and 1 more for its complement.
    bodies: Adjacency<u32>,
    /// Per atom, its first body.
    first_bodies: Vec<usize>,
    components: Components,
    has_negative_loop: bool,
    /// Per atom, those of its loop that read it.
    readers: Adjacency<Atom>,
    /// For one block.
    pub work: usize,
}

impl Simulator {
    /// The caller will fill in the variables and the nodes that are given.
    pub fn new(
        problem: Problem,
        is_given: impl Fn(Var) -> bool,
        is_given_node: impl Fn(usize) -> bool,
        meter: &mut Meter,
    ) -> Result<Simulator, Stop> {
        meter.tick(30 * problem.program.size() + problem.table_entries())?;
        let program = &problem.program;
        let (mut first_masks, mut choices) = (vec![program.atoms], Vec::new());
        for (var, variable) in problem.variables.iter().enumerate() {
            first_masks.push(first_masks[var] + variable.values);
            if variable.node().is_none() && !is_given(Var::at(var)) {
                choices.push(Choice::new(&variable.alternatives[0].weights, first_masks[var]));
            }
        }
        let (reads_node, nodes) = nodes_to_draw(&problem, is_given_node);
        let (components, arms) = (Components::new(program), program.arms_by_head());
        let (mut bodies, mut first_bodies, mut work) = (Adjacency::default(), vec![0], 50);
        for atom in 0..program.atoms {
            let is_loop = components.is_loop[components.of(Atom::at(atom))];
            for &(rule, value) in &arms[atom] {
                let rule = &program.rules[rule as usize];
                let choice = rule.var.map(|var| 2 * (first_masks[var.index()] as u32 + value));
                bodies.push(rule.body.iter().map(|lit| lit.index() as u32).chain(choice));
                work += (3 + rule.body.len()) * if is_loop { LOOP_PASSES } else { 1 };
            }
            first_bodies.push(bodies.nodes());
        }
        let readers = Adjacency::new(program.atoms, |add| {
            for rule in &program.rules {
                for (lit, arm) in
                    rule.body.iter().flat_map(|a| rule.arms.iter().map(move |b| (a, b)))
                {
                    if components.of(lit.atom()) == components.of(arm.head) {
                        add(lit.atom().index(), arm.head);
                    }
                }
            }
        });
        let has_negative_loop = components.has_negative_loop();
        work *= if has_negative_loop { 20 } else { 1 };
        work += choices
            .iter()
            .flat_map(|choice| &choice.coins)
            .map(|coin| coin.1.work())
            .sum::<usize>();
        work += 3 * WORLDS * nodes.len();
        let simulator = Simulator {
            problem,
            first_masks,
            choices,
            nodes,
            reads_node,
            bodies,
            first_bodies,
            components,
            has_negative_loop,
            readers,
            work,
        };
        meter.hold(simulator.block_bytes()).map(|()| simulator)
    }

    pub fn block_bytes(&self) -> usize {
        let nodes = self.reads_node.iter().filter(|&&is_read| is_read).count();
        let masks = self.first_masks[self.problem.variables.len()] + self.problem.outputs.len();
        size_of::<Mask>() * masks + 4 * WORLDS * nodes
    }

    pub fn new_block(&self) -> Block {
        let states = |&is_read: &bool| vec![0; if is_read { WORLDS } else { 0 }];
        Block {
            masks: vec![NONE; self.first_masks[self.problem.variables.len()]],
            states: self.reads_node.iter().map(states).collect(),
            accepted: NONE,
            outputs: vec![NONE; self.problem.outputs.len()],
            weights: Vec::new(),
            queue: VecDeque::new(),
            is_queued: vec![false; self.problem.program.atoms],
        }
    }

    /// The places of the masks of the values of `var`.
    pub fn masks_of(&self, var: Var) -> std::ops::Range<usize> {
        self.first_masks[var.index()]..self.first_masks[var.index() + 1]
    }

    /// Draws all that is not given.
    pub fn draw(&self, block: &mut Block, stream: &mut Stream) {
        for choice in &self.choices {
            let mut open = ALL;
            for (place, coin) in &choice.coins {
                let hits = combined(&coin.toss(stream), &open, |a, b| a & b);
                open = combined(&open, &hits, |a, b| a ^ b);
                block.masks[*place] = hits;
            }
            block.masks[choice.likeliest] = open;
        }
        let Some(network) = &self.problem.network else { return };
        for (node, cumulative) in &self.nodes {
            let (mut rows, size) = ([0u32; WORLDS], network.size(*node));
            for &parent in network.parents(*node) {
                let states = network.size(parent) as u32;
                (rows.iter_mut().zip(&block.states[parent]))
                    .for_each(|(row, state)| *row = *row * states + state);
            }
            for (state, row) in block.states[*node].iter_mut().zip(rows) {
                *state = stream.pick(&cumulative[row as usize * size..][..size]) as u32;
            }
        }
        for (var, variable) in self.problem.variables.iter().enumerate() {
            let Some(node) = variable.node() else { continue };
            let masks = &mut block.masks[self.masks_of(Var::at(var))];
            masks.fill(NONE);
            for (lane, &state) in block.states[node].iter().enumerate() {
                insert(&mut masks[state as usize], lane);
            }
        }
    }

    /// Runs the rules on the choices of `block`, of which only the `filled` worlds count.
    pub fn evaluate(&self, block: &mut Block, filled: &Mask) -> Result<(), Stop> {
        if self.has_negative_loop {
            self.evaluate_three_valued(block, filled)?;
        } else {
            (0..self.components.is_loop.len()).for_each(|component| self.close(component, block));
        }
        let evidence = self.problem.evidence.iter().map(|lit| lit.index() as u32);
        block.accepted = conjunction(*filled, evidence, &block.masks);
        for (output, atom) in block.outputs.iter_mut().zip(&self.problem.outputs) {
            *output = combined(&block.masks[atom.index()], &block.accepted, |a, b| a & b);
        }
        Ok(())
    }

    #[inline]
    fn derived(&self, atom: Atom, masks: &[Mask]) -> Mask {
        let mut any = NONE;
        for body in self.first_bodies[atom.index()]..self.first_bodies[atom.index() + 1] {
            let holds = conjunction(ALL, self.bodies[body].iter().copied(), masks);
            any = combined(&any, &holds, |a, b| a | b);
        }
        any
    }

    /// The least fixpoint of one component.
    fn close(&self, component: usize, Block { masks, queue, is_queued, .. }: &mut Block) {
        let members = &self.components.members[component];
        if !self.components.is_loop[component] {
            return members
                .iter()
                .for_each(|&atom| masks[atom.index()] = self.derived(atom, masks));
        }
        for &atom in members.iter().rev() {
            (masks[atom.index()], is_queued[atom.index()]) = (NONE, true);
            queue.push_back(atom);
        }
        while let Some(atom) = queue.pop_front() {
            is_queued[atom.index()] = false;
            let derived = self.derived(atom, masks);
            if std::mem::replace(&mut masks[atom.index()], derived) != derived {
                let is_idle =
                    |reader: &&Atom| !std::mem::replace(&mut is_queued[reader.index()], true);
                queue.extend(self.readers[atom.index()].iter().filter(is_idle));
            }
        }
    }

    /// A world that the evidence does not rule out must give every goal a truth value.
    fn evaluate_three_valued(&self, block: &mut Block, filled: &Mask) -> Result<(), Stop> {
        let mut sets = Sets { simulator: self, masks: &block.masks };
        let Ok(bounds) = well_founded(&self.problem.program, &mut sets);
        let mut possible = *filled;
        for lit in &self.problem.evidence {
            possible = match lit.is_positive() {
                true => combined(&possible, &bounds.upper[lit.atom().index()], |a, b| a & b),
                false => combined(&possible, &bounds.lower[lit.atom().index()], |a, b| a & !b),
            };
        }
        let is_undefined = |atom: &Atom| {
            let open =
                combined(&bounds.upper[atom.index()], &bounds.lower[atom.index()], |a, b| a ^ b);
            combined(&open, &possible, |a, b| a & b) != NONE
        };
        if self.problem.goals().any(|goal| is_undefined(&goal)) {
            let is_on_loop =
                |atom: &Atom| self.components.is_negative_loop[self.components.of(*atom)];
            let atoms = self.components.atoms_bottom_up().filter(is_on_loop).filter(is_undefined);
            let origins = atoms.filter_map(|atom| self.problem.origins[atom.index()]);
            return Err(Stop::Undefined(origins.collect()));
        }
        block.masks[..bounds.lower.len()].copy_from_slice(&bounds.lower);
        Ok(())
    }
}

impl Choice {
    fn new(weights: &[(u32, Wide)], first_mask: usize) -> Choice {
        let mut sorted = weights.to_vec();
        sorted.sort_by_key(|&(_, weight)| std::cmp::Reverse(weight));
        let (mut coins, mut total) = (Vec::new(), sorted[0].1);
        for &(value, weight) in &sorted[1..] {
            total += weight;
            coins.push((first_mask + value as usize, Coin::new((weight / total).to_f64())));
        }
        coins.reverse();
        Choice { coins, likeliest: first_mask + sorted[0].0 as usize }
    }
}

#[inline]
fn conjunction(mut all: Mask, literals: impl Iterator<Item = u32>, masks: &[Mask]) -> Mask {
    for literal in literals {
        let flip = 0u64.wrapping_sub(u64::from(literal & 1));
        all = combined(&all, &masks[literal as usize / 2], |a, b| a & (b ^ flip));
    }
    all
}

/// See [`Simulator::reads_node`] and [`Simulator::nodes`].
fn nodes_to_draw(
    problem: &Problem,
    is_given: impl Fn(usize) -> bool,
) -> (Vec<bool>, Vec<(usize, Vec<f64>)>) {
    let Some(network) = &problem.network else { return Default::default() };
    let mut is_read = vec![false; network.nodes.len()];
    let mut stack: Vec<usize> = problem.variables.iter().filter_map(|var| var.node()).collect();
    while let Some(node) = stack.pop() {
        if !std::mem::replace(&mut is_read[node], true) && !is_given(node) {
            stack.extend(network.parents(node));
        }
    }
    let with_sums = |node: usize| {
        let mut entries = network.tables[node].entries.clone();
        entries.chunks_mut(network.size(node)).for_each(accumulate);
        (node, entries)
    };
    let drawn = network.parents_first().into_iter().filter(|&at| is_read[at] && !is_given(at));
    let nodes = drawn.map(with_sums).collect();
    (is_read, nodes)
}

struct Sets<'a> {
    simulator: &'a Simulator,
    masks: &'a [Mask],
}

impl Algebra for Sets<'_> {
    type Set = Mask;
    type Stop = Infallible;

    fn constant(&mut self, value: bool) -> Mask {
        if value { ALL } else { NONE }
    }

    fn takes(&mut self, var: Var, value: u32) -> Mask {
        self.masks[self.simulator.masks_of(var).start + value as usize]
    }

    fn not(&mut self, set: &Mask) -> Result<Mask, Infallible> {
        Ok(set.map(|word| !word))
    }

    fn all(&mut self, sets: Vec<Mask>) -> Result<Mask, Infallible> {
        Ok(sets.iter().fold(ALL, |all, set| combined(&all, set, |a, b| a & b)))
    }

    fn any(&mut self, sets: Vec<Mask>) -> Result<Mask, Infallible> {
        Ok(sets.iter().fold(NONE, |any, set| combined(&any, set, |a, b| a | b)))
    }
}
