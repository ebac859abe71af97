//! Making a plan cheaper by simulated annealing on its tree (Kalachev, Panteleev and Yung 2021).
//!
//! A rotation turns `(a * b) * c` into `(a * c) * b`, which changes one potential. Greedy orders
//! can be worse than the result by a factor of a million, as on pedigrees.

use super::Plan;
use super::plan::{STATES_PER_SLOT, dense_work};
use crate::control::{Meter, Stop};
use crate::factors::{Axis, FactorGraph};
use crate::hash::Random;

/// A rotation that makes its two steps f times as expensive is accepted with probability f^-p. The
/// inverse temperature p rises to this value. A low start finds new trees, and a high one refines.
const LAST_POWER: f64 = 20.0;
/// Subtrees in which no potential has more entries stay as they are.
const SETTLED: u64 = 8;

/// The result of annealing `plan` for about `work`. It may be worse than `plan`.
pub fn annealed(
    graph: &FactorGraph,
    plan: &Plan,
    work: u64,
    random: &mut Random,
    meter: &mut Meter,
) -> Result<Plan, Stop> {
    let mut tree = Tree::new(graph, plan);
    let movable = tree.movable(plan, meter.settings.scaled(SETTLED) as f64);
    let (mut spent, first) = (0, 1.0 + LAST_POWER / 2.0 * random.fraction().powi(3));
    while spent < work && !movable.is_empty() {
        let power = first + (LAST_POWER - first) * (spent as f64 / work as f64).powi(2);
        let sweep: usize = movable.iter().map(|&top| tree.try_rotation(top, power, random)).sum();
        meter.tick(sweep)?;
        spent += sweep as u64;
    }
    tree.plan(graph, plan, meter)
}

#[derive(Clone, Default)]
struct Node {
    scope: Vec<u32>,
    entries: f64,
    /// For a step that may take part in a rotation, whether it maximises.
    kind: Option<bool>,
    operands: Option<[usize; 2]>,
    cost: f64,
}

struct Tree {
    /// Numbered as the potentials of the plan.
    nodes: Vec<Node>,
    /// Per dimension: its size, and the divisor of the number of row pairs when both operands have
    /// it.
    sizes: Vec<[f64; 2]>,
    /// Per dimension, the potentials around a rotation that have it, as bits.
    marks: Vec<u8>,
    scratch: Vec<u32>,
}

impl Tree {
    fn new(graph: &FactorGraph, plan: &Plan) -> Tree {
        let sizes: Vec<[f64; 2]> = (graph.dimensions.iter())
            .map(|dimension| {
                if dimension.is_slot() {
                    [STATES_PER_SLOT, 1.0]
                } else {
                    [dimension.size() as f64; 2]
                }
            })
            .collect();
        let node = |scope: &[Axis]| Node {
            scope: scope.iter().map(|&axis| axis as u32).collect(),
            entries: scope.iter().map(|&axis| sizes[axis][0]).product(),
            ..Node::default()
        };
        let mut nodes: Vec<Node> = plan.shapes.iter().map(|shape| node(&shape.scope)).collect();
        for (at, step) in plan.steps.iter().enumerate() {
            let [x, y, result] = plan.potentials(at);
            let shared = nodes[x].scope.iter().filter(|axis| nodes[y].scope.contains(axis));
            let divisor: f64 = shared.map(|&axis| sizes[axis as usize][1]).product();
            let pairs = nodes[x].entries * nodes[y].entries / divisor;
            let node = &mut nodes[result];
            (node.operands, node.cost) = (Some(step.operands), dense_work(pairs, node.entries));
            // The constant 1 stays where it is, so that no maximum gets below a sum.
            node.kind = (!step.operands.contains(&graph.factors.len())).then_some(step.is_max);
        }
        Tree { nodes, marks: vec![0; sizes.len()], sizes, scratch: Vec::new() }
    }

    /// The steps that are worth rotating. The others are treated as leaves.
    fn movable(&mut self, plan: &Plan, settled: f64) -> Vec<usize> {
        let mut is_large = vec![false; self.nodes.len()];
        for [x, y, result] in (0..plan.steps.len()).map(|step| plan.potentials(step)) {
            let node = &mut self.nodes[result];
            is_large[result] = node.entries > settled || is_large[x] || is_large[y];
            node.kind = node.kind.filter(|_| is_large[result]);
        }
        (0..self.nodes.len()).filter(|&at| self.nodes[at].kind.is_some()).collect()
    }

    /// Proposes one random rotation at `top`, and returns the work that took.
    fn try_rotation(&mut self, top: usize, power: f64, random: &mut Random) -> usize {
        let Tree { nodes, sizes, marks, scratch } = self;
        let (word, kind) = (random.word() as usize, nodes[top].kind);
        let Some(upper) = nodes[top].operands else { return 1 };
        let side = if nodes[upper[word & 1]].kind == kind { word & 1 } else { !word & 1 };
        let (inner, c) = (upper[side], upper[1 - side]);
        let Some(lower) = nodes[inner].operands.filter(|_| nodes[inner].kind == kind) else {
            return 2;
        };
        let (a, b) = (lower[word >> 1 & 1], lower[!word >> 1 & 1]);

        const IN_A: u8 = 1;
        const IN_B: u8 = 2;
        const ABOVE: u8 = 4;
        let marked = [(a, IN_A), (b, IN_B), (top, ABOVE)];
        for (potential, bit) in marked {
            nodes[potential].scope.iter().for_each(|&axis| marks[axis as usize] |= bit);
        }
        // Finds the scope of the new potential, and the dimensions that `a` shares with `c` and
        // that the new potential shares with `b`.
        let (mut entries, mut divisors) = (1.0, [1.0; 2]);
        scratch.clear();
        for (potential, is_c) in [(a, false), (c, true)] {
            for &axis in &nodes[potential].scope {
                let (mark, [size, divisor]) = (marks[axis as usize], sizes[axis as usize]);
                if is_c && mark & IN_A != 0 {
                    divisors[0] *= divisor;
                } else if mark & (IN_B | ABOVE) != 0 {
                    scratch.push(axis);
                    entries *= size;
                    divisors[1] *= if mark & IN_B != 0 { divisor } else { 1.0 };
                }
            }
        }
        let mut work = 16 + nodes[c].scope.len();
        for (potential, _) in marked {
            nodes[potential].scope.iter().for_each(|&axis| marks[axis as usize] = 0);
            work += nodes[potential].scope.len();
        }

        let costs = [
            dense_work(nodes[a].entries * nodes[c].entries / divisors[0], entries),
            dense_work(entries * nodes[b].entries / divisors[1], nodes[top].entries),
        ];
        let saving = (nodes[inner].cost + nodes[top].cost) / (costs[0] + costs[1]);
        if saving >= 1.0 || random.fraction() < saving.powi(power as i32) {
            let node = &mut nodes[inner];
            std::mem::swap(&mut node.scope, scratch);
            (node.entries, node.operands, node.cost) = (entries, Some([a, c]), costs[0]);
            (nodes[top].operands, nodes[top].cost) = (Some([inner, b]), costs[1]);
        }
        work / 2
    }

    /// The tree as a plan. Steps are in postorder, and dimensions in the order of their
    /// elimination.
    fn plan(&self, graph: &FactorGraph, old: &Plan, meter: &mut Meter) -> Result<Plan, Stop> {
        let (mut stack, mut steps) = (old.roots.clone(), Vec::new());
        while let Some(at) = stack.pop() {
            if let Some(operands) = self.nodes[at].operands {
                steps.push((at, operands));
                stack.extend(operands);
            }
        }
        let mut numbers: Vec<usize> = (0..self.nodes.len()).collect();
        let (mut pairs, mut order) = (Vec::new(), Vec::new());
        for (at, operands) in steps.into_iter().rev() {
            numbers[at] = old.result(pairs.len());
            pairs.push(operands.map(|node| numbers[node]));
            let [x, y, result] = [operands[0], operands[1], at].map(|node| &self.nodes[node].scope);
            let all = x.iter().chain(y.iter().filter(|axis| !x.contains(axis)));
            order.extend(all.filter(|axis| !result.contains(axis)).map(|&axis| axis as Axis));
        }
        order.sort_by_key(|&axis| graph.dimensions[axis].is_max);
        Plan::of_pairs(graph, &order, &pairs, 0, meter)
    }
}
