//! Decision diagrams with one branch per value: what the compilers make and the solvers read.
//!
//! A node is what a BDD in the order encoding shows when stepping over a whole variable.

use super::{Var, index_type};
use crate::hash::{FastMap, hash_of};

index_type! {
    /// A node of a [`Diagram`].
    Node
}

impl Node {
    /// The leaf for the worlds where the evidence fails.
    pub const FALSE: Node = Node(0);
}

const LEAF: u32 = u32::MAX;

/// Children have smaller numbers than their parents, and no path tests a variable twice.
pub struct Diagram {
    vars: Vec<u32>,
    starts: Vec<u32>,
    children: Vec<Node>,
    /// Where every path starts.
    pub root: Node,
    /// The leaves other than [`Node::FALSE`], each with the truth values of the outputs.
    pub leaves: Vec<(Node, Vec<bool>)>,
    /// All variables. Paths keep to this order, except for variables that the compiler was
    /// allowed to defer.
    pub order: Vec<Var>,
}

impl Diagram {
    /// The number of nodes, leaves included.
    pub fn size(&self) -> usize {
        self.vars.len()
    }

    /// All nodes, children first.
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = Node> + use<> {
        (0..self.size()).map(Node::at)
    }

    /// The variable that `node` tests; `None` for a leaf.
    #[inline]
    pub fn var(&self, node: Node) -> Option<Var> {
        Some(Var(self.vars[node.index()])).filter(|var| var.0 != LEAF)
    }

    /// The child for each value.
    #[inline]
    pub fn children(&self, node: Node) -> &[Node] {
        &self.children[self.starts[node.index()] as usize..self.starts[node.index() + 1] as usize]
    }

    /// The place of each variable in the order.
    pub fn positions(&self) -> Vec<u32> {
        let mut positions = vec![0; self.order.len()];
        (0..).zip(&self.order).for_each(|(position, var)| positions[var.index()] = position);
        positions
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        4 * (self.vars.capacity() + self.starts.capacity() + self.children.capacity())
    }

    fn push(&mut self, var: u32, children: &[Node]) -> Node {
        self.vars.push(var);
        self.children.extend_from_slice(children);
        self.starts.push(u32::try_from(self.children.len()).expect("fewer than 2^32 edges"));
        Node::at(self.vars.len() - 1)
    }
}

/// Builds a [`Diagram`] from the leaves up, sharing equal nodes.
pub struct DiagramBuilder {
    diagram: Diagram,
    leaves: FastMap<Vec<bool>, Node>,
    /// Open addressing. A slot holds part of a hash and a node; `Node::FALSE` marks a free one.
    unique: Vec<(u32, Node)>,
}

impl DiagramBuilder {
    /// A diagram over `order` that holds only [`Node::FALSE`].
    pub fn new(order: Vec<Var>) -> Self {
        let diagram = Diagram {
            vars: vec![LEAF],
            starts: vec![0, 0],
            children: Vec::new(),
            root: Node::FALSE,
            leaves: Vec::new(),
            order,
        };
        DiagramBuilder { diagram, leaves: FastMap::default(), unique: vec![(0, Node::FALSE); 64] }
    }

    /// The leaf for these truth values of the outputs.
    pub fn leaf(&mut self, outputs: &[bool]) -> Node {
        if let Some(&node) = self.leaves.get(outputs) {
            return node;
        }
        let node = self.diagram.push(LEAF, &[]);
        self.leaves.insert(outputs.to_vec(), node);
        self.diagram.leaves.push((node, outputs.to_vec()));
        node
    }

    /// The number of nodes so far.
    pub fn size(&self) -> usize {
        self.diagram.size()
    }

    /// The number of leaves other than [`Node::FALSE`].
    pub fn leaf_count(&self) -> usize {
        self.leaves.len()
    }

    /// The node that tests `var`. The caller leaves out tests that make no difference.
    pub fn branch(&mut self, var: Var, children: &[Node]) -> Node {
        if self.diagram.size() * 2 > self.unique.len() {
            self.grow();
        }
        let hash = hash_of((var, children)) as u32;
        let mask = self.unique.len() - 1;
        let mut slot = hash as usize & mask;
        loop {
            let (other_hash, node) = self.unique[slot];
            if node == Node::FALSE {
                let node = self.diagram.push(var.0, children);
                self.unique[slot] = (hash, node);
                return node;
            }
            if other_hash == hash
                && self.diagram.var(node) == Some(var)
                && self.diagram.children(node) == children
            {
                return node;
            }
            slot = (slot + 1) & mask;
        }
    }

    fn grow(&mut self) {
        let mut larger = vec![(0, Node::FALSE); (self.diagram.size() * 2).next_power_of_two()];
        let mask = larger.len() - 1;
        for &(hash, node) in self.unique.iter().filter(|entry| entry.1 != Node::FALSE) {
            let mut slot = hash as usize & mask;
            while larger[slot].1 != Node::FALSE {
                slot = (slot + 1) & mask;
            }
            larger[slot] = (hash, node);
        }
        self.unique = larger;
    }

    /// The memory held.
    pub fn bytes(&self) -> usize {
        self.diagram.bytes() + 8 * self.unique.len()
    }

    /// The finished diagram.
    pub fn finish(mut self, root: Node) -> Diagram {
        self.diagram.root = root;
        self.diagram
    }
}
