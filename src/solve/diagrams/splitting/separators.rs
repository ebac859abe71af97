//! Finding the parts of a program that reach the rest only through a few atoms.
//!
//! Clusters grow upwards from the variables. A cluster first takes in everything that needs no
//! other large cluster, and only then merges. Just before a merge, and now and then along a chain,
//! a cluster with a small separator is cut off as a part. Parts nest, and inner ones come first.

use crate::control::Settings;
use crate::model::{Adjacency, Components, Problem};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A cluster with this many variables is large.
const LARGE: u64 = 3;
/// The largest separator of a part that is cut off before a merge, and along a chain.
const MERGE_SEPARATOR: u32 = 24;
const CHAIN_SEPARATOR: u32 = 5;
/// The variables between two cuts of a chain.
const CHAIN_LENGTH: u64 = 48;

/// Rules that, with those of the inner parts, are closed under bodies and shared variables.
pub struct Part {
    /// The rules that are in no inner part.
    pub rules: Vec<u32>,
    /// The parts directly inside.
    pub inner: Vec<usize>,
}

/// The parts of `problem`. Rules that are in none of them stay at the top level.
pub fn find_parts(problem: &Problem, settings: &Settings) -> Vec<Part> {
    let graph = Graph::new(problem);
    let mut growth = Growth::new(&graph, settings);
    growth.run();
    growth.finish()
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Variable,
    Rule,
    /// An atom, or a whole loop with its rules.
    Atoms,
}

/// The program as an acyclic graph. The nodes are components, then rules, then variables.
struct Graph {
    kinds: Vec<Kind>,
    inputs: Adjacency<u32>,
    consumers: Adjacency<u32>,
    rules: Adjacency<u32>,
    /// Lower goes first.
    priorities: Vec<u32>,
}

impl Graph {
    fn new(problem: &Problem) -> Graph {
        let program = &problem.program;
        let components = Components::new(program);
        let first_rule = components.members.nodes();
        let first_var = first_rule + program.rules.len();
        let size = first_var + problem.variables.len();
        let node_of_rule: Vec<usize> = (program.rules.iter().enumerate())
            .map(|(at, rule)| components.loop_of(rule).unwrap_or(first_rule + at))
            .collect();
        let edges = |add: &mut dyn FnMut(usize, usize)| {
            for (rule, &node) in program.rules.iter().zip(&node_of_rule) {
                let body = rule.body.iter().map(|lit| components.of(lit.atom()));
                let var = rule.var.map(|var| first_var + var.index());
                body.chain(var).filter(|&input| input != node).for_each(|input| add(input, node));
                let heads = rule.arms.iter().map(|arm| components.of(arm.head));
                heads.filter(|&head| head != node).for_each(|head| add(node, head));
            }
        };
        let mut priorities = vec![0; size];
        for (place, rule) in
            (1..).zip(crate::compile::order::rules_depth_first(problem, &components))
        {
            priorities[node_of_rule[rule as usize]] = place;
        }
        let mut kinds = vec![Kind::Atoms; first_rule];
        kinds.resize(first_var, Kind::Rule);
        kinds.resize(size, Kind::Variable);
        Graph {
            kinds,
            inputs: Adjacency::new(size, |add| edges(&mut |from, to| add(to, from as u32))),
            consumers: Adjacency::new(size, |add| edges(&mut |from, to| add(from, to as u32))),
            rules: Adjacency::new(size, |add| {
                (0..).zip(&node_of_rule).for_each(|(rule, &node)| add(node, rule));
            }),
            priorities,
        }
    }
}

#[derive(Default)]
struct Cluster {
    /// The rules and parts gathered since the last cut.
    rules: Vec<u32>,
    parts: Vec<usize>,
    variables: u64,
    fresh_variables: u64,
    /// Per kind, the nodes with consumers still to come.
    open: [u32; 3],
    /// Nodes that wait for this cluster to merge with another large one.
    waiting: Vec<u32>,
}

impl Cluster {
    fn absorb(&mut self, mut other: Cluster) {
        fn append<T>(items: &mut Vec<T>, other: &mut Vec<T>) {
            if items.len() < other.len() {
                std::mem::swap(items, other);
            }
            items.append(other);
        }
        append(&mut self.rules, &mut other.rules);
        append(&mut self.parts, &mut other.parts);
        append(&mut self.waiting, &mut other.waiting);
        self.variables += other.variables;
        self.fresh_variables += other.fresh_variables;
        (0..3).for_each(|kind| self.open[kind] += other.open[kind]);
    }

    /// Whether the cluster reaches the rest through at most `limit` atoms or rules, and through no
    /// variable.
    fn has_small_separator(&self, limit: u32) -> bool {
        self.open[Kind::Variable as usize] == 0 && self.open.iter().sum::<u32>() <= limit
    }
}

struct Growth<'a> {
    graph: &'a Graph,
    large: u64,
    chain_length: u64,
    /// Union-find; the cluster is stored at the root.
    parents: Vec<u32>,
    clusters: Vec<Option<Box<Cluster>>>,
    missing_inputs: Vec<u32>,
    missing_consumers: Vec<u32>,
    is_delayed: Vec<bool>,
    is_done: Vec<bool>,
    /// Merges of large clusters sort after everything else.
    queue: BinaryHeap<Reverse<(bool, u32, u32)>>,
    parts: Vec<Part>,
}

impl<'a> Growth<'a> {
    fn new(graph: &'a Graph, settings: &Settings) -> Self {
        let nodes = 0..graph.kinds.len();
        let sources = nodes.clone().filter(|&node| graph.inputs[node].is_empty());
        Growth {
            graph,
            large: settings.scaled(LARGE),
            chain_length: settings.scaled(CHAIN_LENGTH),
            parents: nodes.clone().map(|node| node as u32).collect(),
            clusters: nodes.clone().map(|_| None).collect(),
            missing_inputs: nodes.clone().map(|node| graph.inputs[node].len() as u32).collect(),
            missing_consumers: nodes
                .clone()
                .map(|node| graph.consumers[node].len() as u32)
                .collect(),
            is_delayed: vec![false; nodes.len()],
            is_done: vec![false; nodes.len()],
            queue: sources
                .map(|node| Reverse((false, graph.priorities[node], node as u32)))
                .collect(),
            parts: Vec::new(),
        }
    }

    fn root(&mut self, mut node: u32) -> usize {
        while self.parents[node as usize] != node {
            self.parents[node as usize] = self.parents[self.parents[node as usize] as usize];
            node = self.parents[node as usize];
        }
        node as usize
    }

    fn cluster(&mut self, root: usize) -> &mut Cluster {
        self.clusters[root].as_mut().expect("a root has a cluster")
    }

    fn enqueue(&mut self, node: u32, late: bool) {
        self.queue.push(Reverse((late, self.graph.priorities[node as usize], node)));
    }

    fn run(&mut self) {
        while let Some(Reverse((late, _, node))) = self.queue.pop() {
            if self.is_done[node as usize] {
                continue;
            }
            let mut roots: Vec<usize> =
                self.graph.inputs[node as usize].iter().map(|&input| self.root(input)).collect();
            roots.sort_unstable();
            roots.dedup();
            let threshold = self.large;
            let mut large = roots.clone();
            large.retain(|&root| self.cluster(root).variables >= threshold);
            if large.len() > 1 && !late {
                if !std::mem::replace(&mut self.is_delayed[node as usize], true) {
                    large.iter().for_each(|&root| self.cluster(root).waiting.push(node));
                    self.enqueue(node, true);
                }
                continue;
            }
            if large.len() > 1 {
                self.prepare_merge(&large);
            }
            self.join(node as usize, &roots);
        }
    }

    /// Cuts the clusters off as parts, and queues again the nodes that waited for this merge.
    fn prepare_merge(&mut self, large: &[usize]) {
        let busiest = large.iter().copied().max_by_key(|&root| self.cluster(root).waiting.len());
        for &root in large {
            let cluster = self.cluster(root);
            if cluster.has_small_separator(MERGE_SEPARATOR) && cluster.fresh_variables > 1 {
                self.cut(root);
            }
            if Some(root) != busiest {
                for node in std::mem::take(&mut self.cluster(root).waiting) {
                    self.enqueue(node, false);
                }
            }
        }
    }

    fn join(&mut self, node: usize, roots: &[usize]) {
        let graph = self.graph;
        let root =
            roots.iter().copied().max_by_key(|&root| self.cluster(root).variables).unwrap_or(node);
        let mut cluster = self.clusters[root].take().unwrap_or_default();
        for &other in roots.iter().filter(|&&other| other != root) {
            cluster.absorb(*self.clusters[other].take().expect("a root has a cluster"));
            self.parents[other] = root as u32;
        }
        self.parents[node] = root as u32;
        self.is_done[node] = true;
        cluster.rules.extend(&graph.rules[node]);
        cluster.variables += u64::from(graph.kinds[node] == Kind::Variable);
        cluster.fresh_variables += u64::from(graph.kinds[node] == Kind::Variable);
        cluster.open[graph.kinds[node] as usize] += u32::from(!graph.consumers[node].is_empty());
        for &input in &graph.inputs[node] {
            self.missing_consumers[input as usize] -= 1;
            if self.missing_consumers[input as usize] == 0 {
                cluster.open[graph.kinds[input as usize] as usize] -= 1;
            }
        }
        for &consumer in &graph.consumers[node] {
            self.missing_inputs[consumer as usize] -= 1;
            if self.missing_inputs[consumer as usize] == 0 {
                self.enqueue(consumer, false);
            }
        }
        let is_link = cluster.fresh_variables >= self.chain_length
            && cluster.open[Kind::Rule as usize] == 0
            && cluster.open[Kind::Atoms as usize] > 0
            && cluster.has_small_separator(CHAIN_SEPARATOR);
        self.clusters[root] = Some(cluster);
        if is_link {
            self.cut(root);
        }
    }

    fn cut(&mut self, root: usize) {
        let part = self.parts.len();
        let cluster = self.cluster(root);
        let mut rules = std::mem::take(&mut cluster.rules);
        let inner = std::mem::replace(&mut cluster.parts, vec![part]);
        // The part comes back as one variable.
        cluster.fresh_variables = 1;
        rules.sort_unstable();
        self.parts.push(Part { rules, inner });
    }

    /// Cuts off the clusters that never met, except the largest.
    fn finish(mut self) -> Vec<Part> {
        let size =
            |cluster: &Option<Box<Cluster>>| cluster.as_ref().map_or(0, |c| c.fresh_variables);
        let roots = (0..self.clusters.len()).filter(|&root| size(&self.clusters[root]) > 1);
        let mut roots: Vec<usize> = roots.collect();
        roots.sort_by_key(|&root| size(&self.clusters[root]));
        roots.pop();
        roots.into_iter().for_each(|root| self.cut(root));
        self.parts
    }
}
