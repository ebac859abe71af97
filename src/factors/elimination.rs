//! Elimination orders: greedy min-fill and its relatives, with noise, and sweeps.
//!
//! Eliminating a vertex joins its neighbours. The fill of every vertex is kept up to date edge by
//! edge, so that a hub with thousands of neighbours costs no more than they do.

use super::{Axis, Dimension};
use crate::control::{Meter, Stop};
use crate::hash::{FastSet, Random};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// How the next vertex is chosen. Summed ones always go before maximised ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Heuristic {
    /// The fewest new edges.
    Fill,
    /// The same, an edge counting as the product of its ends' sizes.
    WeightedFill,
    /// The smallest resulting factor.
    Size,
    /// First the vertices of low degree, then one frontier that grows as little as it can. Two
    /// large factors never meet. That matters on loops, where joining them costs the product of
    /// their sizes.
    Sweep,
    /// The order along which long Boolean gates were split.
    Hint,
}

/// The primal graph: dimensions are adjacent if they share a factor.
#[derive(Clone)]
pub struct Graph<'a> {
    dimensions: &'a [Dimension],
    heuristic: Heuristic,
    vertices: Vec<Vertex>,
    /// Vertices whose score has changed.
    touched: Vec<Axis>,
    /// For a relaxed order, the most bits in a summed and in a maximised cluster.
    split_above: Option<[f64; 2]>,
    work: usize,
}

#[derive(Clone, Default)]
struct Vertex {
    neighbours: FastSet<u32>,
    is_present: bool,
    is_touched: bool,
    /// The number of cliques that it was added with.
    cliques: u32,
    weight: f64,
    bits: f64,
    /// The sums of those two over the neighbours.
    weight_around: f64,
    bits_around: f64,
    fill: f64,
}

/// An order, and for each dimension the first of its neighbours to be eliminated after it.
pub struct Elimination {
    /// Every vertex.
    pub order: Vec<Axis>,
    /// `None` for a root.
    pub parents: Vec<Option<Axis>>,
    /// False if the order became too wide, and the remaining vertices were appended by their last
    /// scores.
    pub is_complete: bool,
}

impl<'a> Graph<'a> {
    /// A graph with no vertices yet.
    pub fn new(dimensions: &'a [Dimension], heuristic: Heuristic) -> Self {
        let vertex = |dimension: &Dimension| {
            let size = if dimension.is_slot() { 3.0 } else { dimension.size() as f64 };
            let weight = if heuristic == Heuristic::WeightedFill { size } else { 1.0 };
            Vertex { weight, bits: size.log2(), ..Vertex::default() }
        };
        let vertices = dimensions.iter().map(vertex).collect();
        Graph {
            dimensions,
            heuristic,
            vertices,
            touched: Vec::new(),
            split_above: None,
            work: 10 * dimensions.len(),
        }
    }

    /// Adds `members` and joins them all.
    pub fn add_clique(&mut self, members: impl Iterator<Item = Axis> + Clone) {
        members.clone().for_each(|member| self.vertices[member].cliques += 1);
        self.join(members);
    }

    fn join(&mut self, members: impl Iterator<Item = Axis> + Clone) {
        for (at, a) in members.clone().enumerate() {
            self.vertices[a].is_present = true;
            self.touch(a);
            members.clone().take(at).for_each(|b| self.add_edge(a, b));
        }
    }

    fn touch(&mut self, vertex: Axis) {
        if !std::mem::replace(&mut self.vertices[vertex].is_touched, true) {
            self.touched.push(vertex);
        }
    }

    fn add_edge(&mut self, a: Axis, b: Axis) {
        self.work += 2;
        if a == b || self.vertices[a].neighbours.contains(&(b as u32)) {
            return;
        }
        let is_smaller = self.vertices[a].neighbours.len() < self.vertices[b].neighbours.len();
        let (small, large) = if is_smaller { (a, b) } else { (b, a) };
        let (around, mut common) = (std::mem::take(&mut self.vertices[small].neighbours), 0.0);
        let product = self.vertices[a].weight * self.vertices[b].weight;
        for &other in &around {
            if self.vertices[large].neighbours.contains(&other) {
                common += self.vertices[other as usize].weight;
                self.vertices[other as usize].fill -= product;
                self.touch(other as usize);
            }
        }
        self.work += 20 + 2 * around.len();
        self.vertices[small].neighbours = around;
        for (end, other) in [(a, b), (b, a)] {
            let (weight, bits) = (self.vertices[other].weight, self.vertices[other].bits);
            let end = &mut self.vertices[end];
            end.fill += weight * (end.weight_around - common);
            end.weight_around += weight;
            end.bits_around += bits;
            end.neighbours.insert(other as u32);
        }
    }

    /// Returns the neighbours.
    fn eliminate(&mut self, vertex: Axis) -> Vec<Axis> {
        let mut around: Vec<Axis> =
            self.vertices[vertex].neighbours.iter().map(|&other| other as Axis).collect();
        around.sort_unstable();
        if self.vertices[vertex].fill > 0.0 {
            self.join(around.iter().copied());
        }
        let gone = std::mem::take(&mut self.vertices[vertex]);
        for &other in &around {
            let neighbour = &mut self.vertices[other];
            neighbour.neighbours.remove(&(vertex as u32));
            neighbour.weight_around -= gone.weight;
            neighbour.bits_around -= gone.bits;
            neighbour.fill -=
                gone.weight * (neighbour.weight_around - (gone.weight_around - neighbour.weight));
            self.touch(other);
        }
        self.work += 30 + 20 * around.len();
        around
    }

    /// Removes the best connected of the maximised or of the summed vertices, without joining its
    /// neighbours.
    fn cut_hub(&mut self, is_max: bool) -> Axis {
        let is_candidate = |&vertex: &Axis| {
            self.vertices[vertex].is_present && self.dimensions[vertex].is_max == is_max
        };
        let connectivity = |&vertex: &Axis| {
            self.vertices[vertex].cliques as usize * self.vertices[vertex].neighbours.len()
        };
        let hub = (0..self.vertices.len())
            .filter(is_candidate)
            .max_by_key(connectivity)
            .expect("the vertex in turn");
        let gone = std::mem::take(&mut self.vertices[hub]);
        for &other in &gone.neighbours {
            let shared = self.vertices[other as usize].neighbours.intersection(&gone.neighbours);
            let common: f64 = shared.map(|&member| self.vertices[member as usize].weight).sum();
            let neighbour = &mut self.vertices[other as usize];
            neighbour.neighbours.remove(&(hub as u32));
            neighbour.weight_around -= gone.weight;
            neighbour.bits_around -= gone.bits;
            neighbour.fill -= gone.weight * (neighbour.weight_around - common);
            self.work += 20 + 2 * neighbour.neighbours.len();
            self.touch(other as usize);
        }
        self.work += self.vertices.len();
        hub
    }

    /// An order for mini-buckets. `bits` limits the size of a summed and of a maximised cluster.
    /// When the next vertex would exceed its limit, a hub is eliminated instead, and its bucket is
    /// split.
    pub fn relaxed_order(mut self, bits: [f64; 2], meter: &mut Meter) -> Result<Vec<Axis>, Stop> {
        self.split_above = Some(bits.map(|limit| limit + 1e-6));
        Ok(self.order(0.0, f64::INFINITY, &mut Random::new(0), meter)?.order)
    }

    fn score(&self, vertex: Axis, noise: f64) -> (bool, u64) {
        let node = &self.vertices[vertex];
        let bits = node.bits_around.max(0.0);
        let score = match self.heuristic {
            Heuristic::Fill | Heuristic::WeightedFill => node.fill * (1.0 + noise) + 0.01 * bits,
            Heuristic::Size => bits * (1.0 + 0.3 * noise) + 1e-3 * node.fill.min(100.0),
            Heuristic::Sweep if self.is_narrow_end(vertex) => 0.01 * bits,
            Heuristic::Sweep => 1.0 + bits * (1.0 + 20.0 * noise),
            Heuristic::Hint => self.dimensions[vertex].hint.into(),
        };
        (self.dimensions[vertex].is_max, score.max(0.0).to_bits())
    }

    fn is_narrow_end(&self, vertex: Axis) -> bool {
        let node = &self.vertices[vertex];
        node.neighbours.len() <= 2 || node.fill == 0.0 && node.neighbours.len() <= 4
    }

    /// Eliminates every vertex, stopping if the neighbours of one have more than `max_bits`. Each
    /// score is perturbed by up to the fraction `noise`.
    pub fn order(
        mut self,
        noise: f64,
        max_bits: f64,
        random: &mut Random,
        meter: &mut Meter,
    ) -> Result<Elimination, Stop> {
        let count = self.vertices.len();
        let noises: Vec<f64> = (0..count).map(|_| noise * random.fraction()).collect();
        let (mut order, mut neighbourhoods) = (Vec::new(), Vec::new());
        let (mut heap, mut scores) = (BinaryHeap::new(), vec![(true, u64::MAX); count]);
        let mut sweep =
            Sweep { front: Vec::new(), arrivals: vec![0; count], ageing: random.fraction() };
        let is_complete = loop {
            for vertex in std::mem::take(&mut self.touched) {
                self.vertices[vertex].is_touched = false;
                let score = self.score(vertex, noises[vertex]);
                if std::mem::replace(&mut scores[vertex], score) != score {
                    heap.push(Reverse((score, vertex)));
                    self.work += 25;
                }
            }
            meter.tick(std::mem::take(&mut self.work))?;
            let is_current = |(score, vertex): (_, Axis)| {
                self.vertices[vertex].is_present && scores[vertex] == score
            };
            while heap.peek().is_some_and(|entry| !is_current(entry.0)) {
                heap.pop();
            }
            let Some(&Reverse((_, best))) = heap.peek() else { break true };
            let sweeps = self.heuristic == Heuristic::Sweep
                && !(sweep.front.is_empty() && self.is_narrow_end(best));
            let vertex = if sweeps { sweep.next(&self, best, order.len(), &noises) } else { best };
            if let Some(limits) = self.split_above
                && self.vertices[vertex].bits + self.vertices[vertex].bits_around
                    > limits[usize::from(self.dimensions[vertex].is_max)]
            {
                let hub = self.cut_hub(self.dimensions[vertex].is_max);
                order.push(hub);
                neighbourhoods.push(Vec::new());
                continue;
            }
            if self.vertices[vertex].bits_around > max_bits {
                break false;
            }
            let around = self.eliminate(vertex);
            if sweeps {
                sweep.advance(&around, order.len());
            }
            order.push(vertex);
            neighbourhoods.push(around);
        };
        let mut rest: Vec<Axis> =
            (0..count).filter(|&vertex| self.vertices[vertex].is_present).collect();
        rest.sort_by_key(|&vertex| scores[vertex]);
        order.extend(rest);
        let mut places = vec![0; count];
        order.iter().enumerate().for_each(|(place, &vertex)| places[vertex] = place);
        let mut parents = vec![None; count];
        for (&vertex, around) in order.iter().zip(neighbourhoods) {
            parents[vertex] = around.into_iter().min_by_key(|&other| places[other]);
        }
        Ok(Elimination { order, parents, is_complete })
    }
}

struct Sweep {
    front: Vec<Axis>,
    /// When each vertex joined the front, from 1.
    arrivals: Vec<usize>,
    /// How strongly vertices that have waited long are preferred. It keeps the frontier straight.
    ageing: f64,
}

impl Sweep {
    fn next(&self, graph: &Graph, best: Axis, now: usize, noises: &[f64]) -> Axis {
        let is_max = |vertex: Axis| graph.dimensions[vertex].is_max;
        let score = |vertex: Axis| {
            let age = (now + 1 - self.arrivals[vertex]) as f64 / self.front.len() as f64;
            graph.vertices[vertex].bits_around + 2.0 * noises[vertex] - self.ageing * age
        };
        let front = self.front.iter().copied().filter(|&vertex| is_max(vertex) == is_max(best));
        front.min_by(|&a, &b| score(a).total_cmp(&score(b))).unwrap_or(best)
    }

    fn advance(&mut self, front: &[Axis], now: usize) {
        self.front = front.to_vec();
        for &vertex in front {
            if self.arrivals[vertex] == 0 {
                self.arrivals[vertex] = now + 1;
            }
        }
    }
}
