//! Adjacency lists, and the loops of a program.

use super::{Atom, Program, Rule};
use std::ops::Index;

/// A list of items per node, stored in one array.
#[derive(Clone, Debug)]
pub struct Adjacency<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy> Adjacency<T> {
    /// Runs `list` twice, to count and to fill. It passes each node and item to its argument.
    pub fn new(nodes: usize, list: impl Fn(&mut dyn FnMut(usize, T))) -> Self {
        let mut starts = vec![0u32; nodes + 2];
        let mut filler = None;
        list(&mut |node, item| {
            starts[node + 2] += 1;
            filler = Some(item);
        });
        for node in 2..starts.len() {
            starts[node] += starts[node - 1];
        }
        let mut items = filler.map_or(Vec::new(), |item| vec![item; starts[nodes + 1] as usize]);
        list(&mut |node, item| {
            items[starts[node + 1] as usize] = item;
            starts[node + 1] += 1;
        });
        starts.pop();
        Adjacency { starts, items }
    }

    /// Adds a node with these items.
    pub fn push(&mut self, items: impl IntoIterator<Item = T>) {
        self.items.extend(items);
        self.starts.push(self.items.len() as u32);
    }

    /// Removes all nodes, and keeps the memory.
    pub fn clear(&mut self) {
        self.starts.truncate(1);
        self.items.clear();
    }

    /// The items of all nodes.
    pub fn items(&self) -> &[T] {
        &self.items
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.starts.len() - 1
    }
}

impl<T> Default for Adjacency<T> {
    fn default() -> Self {
        Adjacency { starts: vec![0], items: Vec::new() }
    }
}

impl<T: Copy, I: IntoIterator<Item = T>> FromIterator<I> for Adjacency<T> {
    fn from_iter<L: IntoIterator<Item = I>>(lists: L) -> Self {
        let mut adjacency = Adjacency::default();
        lists.into_iter().for_each(|items| adjacency.push(items));
        adjacency
    }
}

impl<T> Index<usize> for Adjacency<T> {
    type Output = [T];

    #[inline]
    fn index(&self, node: usize) -> &[T] {
        &self.items[self.starts[node] as usize..self.starts[node + 1] as usize]
    }
}

/// The strongly connected components of a program's atoms, numbered so that bodies come first.
pub struct Components {
    /// The component of each atom.
    pub of_atom: Vec<u32>,
    /// The atoms of each component.
    pub members: Adjacency<Atom>,
    /// Whether an atom of the component depends on itself.
    pub is_loop: Vec<bool>,
    /// Whether it does so through a negation.
    pub is_negative_loop: Vec<bool>,
}

impl Components {
    /// Finds the components of `program`.
    pub fn new(program: &Program) -> Components {
        // Rules are nodes too, which keeps the graph linear in rules with many heads.
        let atoms = program.atoms;
        let graph = Adjacency::new(atoms + program.rules.len(), |add| {
            for (node, rule) in (atoms..).zip(&program.rules) {
                rule.arms.iter().for_each(|arm| add(arm.head.index(), node as u32));
                rule.body.iter().for_each(|lit| add(node, lit.atom().0));
            }
        });
        let (mut component, count) = strong_components(&graph, atoms);
        let mut is_loop = vec![false; count];
        let mut is_negative_loop = vec![false; count];
        for (rule, &of_rule) in program.rules.iter().zip(&component[atoms..]) {
            for lit in rule.body.iter().filter(|lit| component[lit.atom().index()] == of_rule) {
                is_loop[of_rule as usize] = true;
                is_negative_loop[of_rule as usize] |= !lit.is_positive();
            }
        }
        component.truncate(atoms);
        let members = Adjacency::new(count, |add| {
            (0..atoms).for_each(|atom| add(component[atom] as usize, Atom::at(atom)));
        });
        Components { of_atom: component, members, is_loop, is_negative_loop }
    }

    /// The component of `atom`.
    pub fn of(&self, atom: Atom) -> usize {
        self.of_atom[atom.index()] as usize
    }

    /// The component of the loop that runs through `rule`, if one does.
    pub fn loop_of(&self, rule: &Rule) -> Option<usize> {
        let highest = rule.body.iter().map(|lit| self.of(lit.atom())).max();
        highest.filter(|&component| rule.arms.iter().any(|arm| self.of(arm.head) == component))
    }

    /// Whether any atom depends on itself through a negation.
    pub fn has_negative_loop(&self) -> bool {
        self.is_negative_loop.contains(&true)
    }

    /// All atoms, each after those that it depends on outside its component.
    pub fn atoms_bottom_up(&self) -> impl DoubleEndedIterator<Item = Atom> + '_ {
        (0..self.members.nodes()).flat_map(|component| self.members[component].iter().copied())
    }
}

/// The component of each node that the nodes `0..roots` reach, successors first, and how many
/// there are. This is Tarjan's algorithm with an explicit stack.
pub fn strong_components(graph: &Adjacency<u32>, roots: usize) -> (Vec<u32>, usize) {
    const NONE: u32 = u32::MAX;
    let mut component = vec![NONE; graph.nodes()];
    let mut low = vec![NONE; graph.nodes()];
    let mut open: Vec<usize> = Vec::new();
    let mut path: Vec<(usize, usize, u32)> = Vec::new();
    let mut count = 0;
    for root in 0..roots {
        let mut entering = (low[root] == NONE).then_some(root);
        loop {
            if let Some(node) = entering.take() {
                low[node] = open.len() as u32;
                path.push((node, 0, low[node]));
                open.push(node);
            }
            let Some((node, edge, depth)) = path.last_mut() else { break };
            if let Some(&next) = graph[*node].get(*edge) {
                let next = next as usize;
                if low[next] == NONE {
                    entering = Some(next);
                    continue;
                }
                if component[next] == NONE {
                    low[*node] = low[*node].min(low[next]);
                }
                *edge += 1;
                continue;
            }
            if low[*node] == *depth {
                open.drain(*depth as usize..).for_each(|member| component[member] = count);
                count += 1;
            }
            path.pop();
        }
    }
    (component, count as usize)
}
