//! Orders with a narrow frontier.
//!
//! The frontier after a block is the set of nets touched both up to it and after it. A level of
//! the diagram has at most 2^(bits on the frontier) nodes, and we minimise the sum of that: first
//! greedily, from several random starts, then by sliding blocks under simulated annealing.

use super::hypergraph::Hypergraph;
use crate::control::{Meter, Stop};
use crate::hash::Random;
use crate::model::{Components, Problem, Var};

/// Work per unit of effort.
const WORK: u64 = 2_000_000;
/// About what compiling spends on each state of the frontier.
const WORK_PER_STATE: f64 = 40.0;
/// A bias towards the depth-first order that outweighs everything else.
const STRICT_BIAS: f64 = 1e6;
/// How far a block slides at a time.
const REACH: usize = 48;

/// A good order, found with work proportional to `effort`.
pub fn narrow_frontier(
    problem: &Problem,
    components: &Components,
    effort: u64,
    meter: &mut Meter,
) -> Result<Vec<Var>, Stop> {
    Ok(super::variables_of(problem, rules_by_frontier(problem, components, effort, meter)?))
}

/// The rules in that order, except for facts that no body uses.
pub fn rules_by_frontier(
    problem: &Problem,
    components: &Components,
    effort: u64,
    meter: &mut Meter,
) -> Result<Vec<u32>, Stop> {
    meter.tick(60 * problem.program.size())?;
    let graph = Hypergraph::new(problem, components);
    let mut random = Random::new(effort);
    let starts = effort.isqrt();
    let work = meter.settings.scaled(WORK * effort / starts / 2);
    let mut best: Option<Layout> = None;
    for _ in 0..starts {
        let mut layout = Layout::new(&graph, greedy(&graph, STRICT_BIAS, &mut random, meter)?);
        let end = meter.spent() + work / 2;
        while meter.spent() < end {
            let depth_first_bias = [0.0, 0.0, 0.02, 0.2][random.below(4)];
            layout = layout.or_better(Layout::new(
                &graph,
                greedy(&graph, depth_first_bias, &mut random, meter)?,
            ));
        }
        let annealed = layout.clone().anneal(work + work / 2, &mut random, meter)?;
        best = Some(best.into_iter().fold(layout.or_better(annealed), Layout::or_better));
        // Another start would cost more than a better order could save.
        if best.as_ref().is_some_and(|layout| layout.cost() * WORK_PER_STATE < work as f64) {
            break;
        }
    }
    let layout = best.expect("at least one start");
    log::debug!("frontier order of effort {effort}: about {:.1e} states", layout.cost());
    let mut rules = Vec::new();
    let mut started = vec![false; graph.nets.len()];
    for block in layout.blocks.iter().map(|&block| &graph.blocks[block as usize]) {
        for &net in &block.nets {
            if !std::mem::replace(&mut started[net as usize], true) {
                rules.extend(&graph.nets[net as usize].sources);
            }
        }
        rules.extend(&block.rules);
    }
    Ok(rules)
}

/// Repeatedly takes the ready block that widens the frontier least, with some noise. Each position
/// further down the depth-first order counts as `depth_first_bias` bits.
fn greedy(
    graph: &Hypergraph,
    depth_first_bias: f64,
    random: &mut Random,
    meter: &mut Meter,
) -> Result<Vec<u32>, Stop> {
    let mut unwritten = vec![0; graph.nets.len()];
    graph
        .blocks
        .iter()
        .flat_map(|block| &block.outputs)
        .for_each(|&net| unwritten[net as usize] += 1);
    let mut missing: Vec<usize> = (graph.blocks.iter())
        .map(|block| block.inputs.iter().filter(|&&net| unwritten[net as usize] > 0).count())
        .collect();
    let mut ready: Vec<u32> =
        (0..).zip(&missing).filter(|(_, n)| **n == 0).map(|(at, _)| at).collect();
    let mut touched = vec![0; graph.nets.len()];
    let noise = 1.5 * random.fraction();
    let age_bias = 0.3 * random.fraction() - 0.1;
    let mut biases: Vec<f64> = (0..graph.blocks.len())
        .map(|at| depth_first_bias * at as f64 + noise * random.fraction())
        .collect();
    let mut order = Vec::with_capacity(graph.blocks.len());
    meter.tick(50 + 10 * graph.blocks.len())?;
    while !ready.is_empty() {
        meter.tick(4 * ready.len())?;
        let widening = |block: u32| {
            let change = |&net: &u32| {
                let (seen, net) = (touched[net as usize], &graph.nets[net as usize]);
                match (seen, net.blocks.len() - seen) {
                    (0, 1) => 0.0,
                    (0, _) => net.bits,
                    (_, left) => -net.bits / left as f64,
                }
            };
            biases[block as usize]
                + graph.blocks[block as usize].nets.iter().map(change).sum::<f64>()
        };
        let scores = ready.iter().map(|&block| widening(block)).enumerate();
        let (at, _) = scores.min_by(|a, b| a.1.total_cmp(&b.1)).expect("a ready block");
        let chosen = ready.swap_remove(at);
        order.push(chosen);
        let block = &graph.blocks[chosen as usize];
        block.nets.iter().for_each(|&net| touched[net as usize] += 1);
        for &net in &block.outputs {
            unwritten[net as usize] -= 1;
            if unwritten[net as usize] > 0 {
                continue;
            }
            for &reader in &graph.nets[net as usize].blocks {
                if graph.blocks[reader as usize].inputs.contains(&net) {
                    missing[reader as usize] -= 1;
                    if missing[reader as usize] == 0 {
                        // Favouring old blocks gives a breadth-first order, and favouring new ones
                        // a depth-first one.
                        biases[reader as usize] += age_bias * order.len() as f64 / 8.0;
                        ready.push(reader);
                    }
                }
            }
        }
    }
    Ok(order)
}

/// An order of the blocks with its frontiers.
#[derive(Clone)]
struct Layout<'a> {
    graph: &'a Hypergraph,
    blocks: Vec<u32>,
    /// The bits on the frontier before each position, and at the end.
    widths: Vec<f64>,
    /// Per net, its first and last block.
    ends: Vec<(u32, u32)>,
}

impl<'a> Layout<'a> {
    fn new(graph: &'a Hypergraph, blocks: Vec<u32>) -> Self {
        let mut ends = vec![(u32::MAX, u32::MAX); graph.nets.len()];
        for &block in &blocks {
            for &net in &graph.blocks[block as usize].nets {
                let first = ends[net as usize].0;
                ends[net as usize] = (if first == u32::MAX { block } else { first }, block);
            }
        }
        let mut layout = Layout { graph, blocks, widths: vec![0.0], ends };
        for at in 0..layout.blocks.len() {
            layout.widths.push(layout.widths[at] + layout.widening(layout.blocks[at]));
        }
        layout
    }

    fn widening(&self, block: u32) -> f64 {
        let change = |&net: &u32| {
            let (first, last) = self.ends[net as usize];
            let sign = i32::from(first == block) - i32::from(last == block);
            f64::from(sign) * self.graph.nets[net as usize].bits
        };
        self.graph.blocks[block as usize].nets.iter().map(change).sum()
    }

    fn cost(&self) -> f64 {
        self.widths.iter().map(|&bits| nodes(bits)).sum()
    }

    fn or_better(self, other: Self) -> Self {
        if other.cost() < self.cost() { other } else { self }
    }

    /// Swaps the blocks at `at` and after it, unless the second needs the first.
    fn swap(&mut self, at: usize) -> Option<f64> {
        let (a, b) = (self.blocks[at], self.blocks[at + 1]);
        let (early, late) = (&self.graph.blocks[a as usize], &self.graph.blocks[b as usize]);
        if early.outputs.iter().any(|net| late.inputs.contains(net)) {
            return None;
        }
        for &net in early.nets.iter().filter(|net| late.nets.contains(net)) {
            let (first, last) = &mut self.ends[net as usize];
            if *first == a {
                *first = b;
            }
            if *last == b {
                *last = a;
            }
        }
        self.blocks.swap(at, at + 1);
        let width = self.widths[at] + self.widening(b);
        Some(nodes(width) - nodes(std::mem::replace(&mut self.widths[at + 1], width)))
    }

    fn anneal(mut self, work: u64, random: &mut Random, meter: &mut Meter) -> Result<Self, Stop> {
        let length = self.blocks.len();
        let start = meter.spent();
        while length > 1 && meter.spent() - start < work {
            let heat = 1.0 - (meter.spent() - start) as f64 / work as f64;
            let temperature = heat * heat * self.cost() / length as f64;
            for _ in 0..length {
                let swaps = self.slide(random.below(length), temperature, random);
                meter.tick(10 + 8 * swaps)?;
            }
        }
        Ok(self)
    }

    /// Slides one block in one direction and leaves it where the cost, plus noise, is lowest.
    fn slide(&mut self, from: usize, temperature: f64, random: &mut Random) -> usize {
        let forward = random.word() & 1 == 0;
        let room = if forward { self.blocks.len() - 1 - from } else { from };
        let pair = |step: usize| if forward { from + step } else { from - step - 1 };
        let (mut steps, mut change, mut best) = (0, 0.0, (0, 0.0));
        while steps < room.min(REACH) {
            let Some(difference) = self.swap(pair(steps)) else { break };
            (steps, change) = (steps + 1, change + difference);
            let noisy_change = change - temperature * random.fraction();
            if noisy_change <= best.1 {
                best = (steps, noisy_change);
            }
        }
        for step in (best.0..steps).rev() {
            self.swap(pair(step));
        }
        2 * steps - best.0
    }
}

/// The nodes on a level with this frontier. Past any feasible size it grows only linearly, to
/// stay finite.
fn nodes(bits: f64) -> f64 {
    if bits < 200.0 { bits.exp2() } else { (bits - 199.0) * 200f64.exp2() }
}
