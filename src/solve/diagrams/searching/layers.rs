//! A diagram laid out for sweeping, and the moving of probability mass through it.
//!
//! Stage s consists of the summed nodes that come before query variable s, then that variable's
//! nodes. A last stage has the remaining summed nodes, then the leaves. Nodes are renumbered in
//! this order, so mass only ever moves to higher numbers.

use crate::control::{Meter, Stop};
use crate::model::{Adjacency, Alternative, Diagram, Node, Var, Variable, Wide};
use crate::solve::diagrams::pruning::{Mass, Masses};

/// Stands for the false leaf. Mass that reaches it is dropped.
const FALSE_LEAF: u32 = u32::MAX;

/// A diagram whose nodes are numbered by stage.
pub struct Layers<'a> {
    /// The variables of the diagram.
    pub variables: &'a [Variable],
    /// The query variables in order.
    pub stages: Vec<Var>,
    /// Per stage, where its summed nodes end and where its other nodes end.
    ends: Vec<(u32, u32)>,
    /// The diagram's node for each number.
    nodes: Vec<Node>,
    vars: Vec<u32>,
    children: Adjacency<u32>,
    root: u32,
}

impl<'a> Layers<'a> {
    /// Lays out a diagram whose query variables keep to its order.
    pub fn new(
        diagram: &Diagram,
        variables: &'a [Variable],
        meter: &mut Meter,
    ) -> Result<Layers<'a>, Stop> {
        meter.hold(Self::bytes_for(diagram))?;
        let is_query = |var: &Var| variables[var.index()].is_query();
        let stages: Vec<Var> = diagram.order.iter().copied().filter(is_query).collect();
        let mut segment_of_var = vec![0; variables.len()];
        let mut stage = 0;
        for var in &diagram.order {
            segment_of_var[var.index()] = 2 * stage + u32::from(is_query(var));
            stage += u32::from(is_query(var));
        }
        // A deferred node belongs to the stage of its latest parent.
        let mut segments = vec![0; diagram.size()];
        for node in diagram.nodes().rev() {
            let earliest =
                diagram.var(node).map_or(2 * stage + 1, |var| segment_of_var[var.index()]);
            let segment = earliest.max(segments[node.index()]);
            segments[node.index()] = segment;
            for child in diagram.children(node) {
                segments[child.index()] = segments[child.index()].max(segment.next_multiple_of(2));
            }
            meter.tick(10)?;
        }
        let by_segment = Adjacency::new(2 * stages.len() + 2, |add| {
            let inner = diagram.nodes().rev().filter(|&node| diagram.var(node).is_some());
            let leaves = diagram.leaves.iter().map(|leaf| leaf.0);
            inner.chain(leaves).for_each(|node| add(segments[node.index()] as usize, node));
        });
        let mut nodes: Vec<Node> = Vec::with_capacity(diagram.size());
        let mut append = |segment: usize| {
            nodes.extend(&by_segment[segment]);
            nodes.len() as u32
        };
        let ends = (0..=stages.len()).map(|at| (append(2 * at), append(2 * at + 1))).collect();
        let mut numbers = segments;
        numbers[Node::FALSE.index()] = FALSE_LEAF;
        (0..).zip(&nodes).for_each(|(number, node)| numbers[node.index()] = number);
        let mut children = Adjacency::default();
        let mut vars = Vec::with_capacity(nodes.len());
        for &node in &nodes {
            children.push(diagram.children(node).iter().map(|child| numbers[child.index()]));
            vars.push(diagram.var(node).map_or(FALSE_LEAF, |var| var.0));
            meter.tick(20)?;
        }
        let root = numbers[diagram.root.index()];
        Ok(Layers { variables, stages, ends, nodes, vars, children, root })
    }

    /// The memory that the layout of `diagram`, its bounds and a [`Propagator`] take.
    pub fn bytes_for(diagram: &Diagram) -> usize {
        diagram.bytes() + diagram.size() * (8 + 3 * size_of::<Wide>())
    }

    /// Renumbers a table with an entry per node of the diagram.
    pub fn arrange(&self, by_node: &[Wide]) -> Vec<Wide> {
        self.nodes.iter().map(|node| by_node[node.index()]).collect()
    }

    /// The query variable of `stage`.
    pub fn variable(&self, stage: usize) -> &'a Variable {
        &self.variables[self.stages[stage].index()]
    }

    /// The number of the first leaf. The leaves keep the order that they have in the diagram.
    pub fn first_leaf(&self) -> u32 {
        self.ends[self.stages.len()].0
    }

    /// Splits `masses` into the part on the query nodes of `stage` and the part that skips them.
    pub fn split<'m>(&self, stage: usize, masses: &'m Masses) -> (&'m [Mass], &'m [Mass]) {
        masses.split_at(masses.partition_point(|&(node, _)| node < self.ends[stage].1))
    }

    /// The children of `node` that keep their mass, with their values.
    #[inline]
    pub fn children(&self, node: u32) -> impl Iterator<Item = (usize, usize)> + '_ {
        let all = self.children[node as usize].iter().enumerate();
        all.filter(|(_, child)| **child != FALSE_LEAF)
            .map(|(value, &child)| (value, child as usize))
    }
}

/// A buffer for propagating mass: a dense array, and a bit for each entry in use.
pub struct Propagator<'a> {
    layers: &'a Layers<'a>,
    masses: Vec<Wide>,
    in_use: Vec<u64>,
    /// Entries before `near_end` are found by scanning `near`; the few others are listed.
    near_end: u32,
    near: (usize, usize),
    far: Vec<u32>,
    /// Work done since the caller last took it.
    pub work: usize,
}

impl<'a> Propagator<'a> {
    /// An empty buffer for `layers`.
    pub fn new(layers: &'a Layers<'a>) -> Self {
        let size = layers.nodes.len();
        Propagator {
            layers,
            masses: vec![Wide::ZERO; size],
            in_use: vec![0; size.div_ceil(64)],
            near_end: 0,
            near: (usize::MAX, 0),
            far: Vec::new(),
            work: size,
        }
    }

    /// The masses in front of the first query variable.
    pub fn start(&mut self) -> Masses {
        self.near_end = self.layers.ends[0].1;
        self.add(self.layers.root, Wide::ONE);
        self.settle(0)
    }

    /// The masses in front of the next query variable, once that of `stage` takes `choice`.
    pub fn advance(&mut self, stage: usize, masses: &Masses, choice: &Alternative) -> Masses {
        self.near_end = self.layers.ends[stage + 1].1;
        let (tested, skipping) = self.layers.split(stage, masses);
        for &(node, mass) in tested {
            self.spread(node, mass, choice);
        }
        for &(node, mass) in skipping {
            self.add(node, mass * choice.mass);
        }
        self.settle(stage + 1)
    }

    #[inline]
    fn spread(&mut self, node: u32, mass: Wide, choice: &Alternative) {
        let children = &self.layers.children[node as usize];
        for &(value, weight) in &choice.weights {
            self.add(children[value as usize], mass * weight);
        }
    }

    #[inline]
    fn add(&mut self, node: u32, mass: Wide) {
        self.work += 2;
        if node == FALSE_LEAF {
            return;
        }
        let entry = &mut self.masses[node as usize];
        if !entry.is_zero() {
            *entry += mass;
            return;
        }
        *entry = mass;
        if node < self.near_end {
            let word = node as usize / 64;
            self.in_use[word] |= 1 << (node % 64);
            self.near = (self.near.0.min(word), self.near.1.max(word + 1));
        } else {
            self.far.push(node);
        }
    }

    /// Sums through the summed nodes of `stage` and collects what is left.
    fn settle(&mut self, stage: usize) -> Masses {
        let layers = self.layers;
        let summed_end = layers.ends[stage].0;
        let mut settled = Vec::new();
        let mut word = self.near.0;
        while word < self.near.1 {
            let bits = self.in_use[word];
            if bits == 0 {
                word += 1;
                continue;
            }
            self.in_use[word] = bits & (bits - 1);
            let node = word as u32 * 64 + bits.trailing_zeros();
            let mass = std::mem::replace(&mut self.masses[node as usize], Wide::ZERO);
            if node < summed_end {
                let variable = &layers.variables[layers.vars[node as usize] as usize];
                self.spread(node, mass, &variable.alternatives[0]);
            } else {
                settled.push((node, mass));
            }
        }
        self.work += 20 + 4 * self.far.len() + self.near.1.saturating_sub(self.near.0) / 8;
        self.near = (usize::MAX, 0);
        self.far.sort();
        let take =
            |node: u32| (node, std::mem::replace(&mut self.masses[node as usize], Wide::ZERO));
        settled.extend(self.far.drain(..).map(take));
        settled
    }
}
