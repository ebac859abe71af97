//! A program as a hypergraph, for finding orders: blocks of rules, joined by nets of atoms.
//!
//! Atoms that look like the values of one quantity form one net, and rules that touch the same nets
//! form one block. For a Bayesian network, that recovers its nodes and conditional probability
//! tables. The hypergraph only guides the order, so a wrong guess costs time and never changes an
//! answer.

use crate::hash::{FastMap, Random};
use crate::model::{Atom, Components, Problem, Worlds};

/// Rules with the same inputs and outputs.
pub struct Block {
    /// Preceded by the rules that only feed it.
    pub rules: Vec<u32>,
    /// Every net that it reads or writes, once.
    pub nets: Vec<u32>,
    /// The nets that must be complete before it.
    pub inputs: Vec<u32>,
    /// The nets that it writes.
    pub outputs: Vec<u32>,
}

/// Atoms that are remembered together, from the first block that touches them to the last.
#[derive(Default)]
pub struct Net {
    /// The information that it carries.
    pub bits: f64,
    /// The blocks that touch it.
    pub blocks: Vec<u32>,
    /// Rules without a body that define the whole net. They go just before its first block.
    pub sources: Vec<u32>,
}

/// Blocks in an order that respects their inputs, and their nets.
pub struct Hypergraph {
    /// The blocks.
    pub blocks: Vec<Block>,
    /// The nets.
    pub nets: Vec<Net>,
}

impl Hypergraph {
    /// The hypergraph of `problem`.
    pub fn new(problem: &Problem, components: &Components) -> Hypergraph {
        let rules = &problem.program.rules;
        let (net_of, mut nets) = group_atoms(problem, components);
        let distinct = |atoms: &mut dyn Iterator<Item = Atom>| {
            sorted(atoms.map(|atom| net_of[atom.index()]).collect())
        };
        let mut is_source = vec![true; nets.len()];
        for rule in rules {
            let outputs = distinct(&mut rule.arms.iter().map(|arm| arm.head));
            let feeds_one_net = rule.body.is_empty() && outputs.len() == 1;
            outputs.iter().for_each(|&net| is_source[net as usize] &= feeds_one_net);
        }
        let rules_of = problem.rules_by_variable();
        let mut net_of_var = FastMap::default();
        let mut blocks: Vec<Block> = Vec::new();
        let mut block_of = FastMap::default();
        for at in super::rules_depth_first(problem, components) {
            let rule = &rules[at as usize];
            let outputs = distinct(&mut rule.arms.iter().map(|arm| arm.head));
            if is_source[outputs[0] as usize] {
                nets[outputs[0] as usize].sources.push(at);
                continue;
            }
            let mut touched = distinct(&mut rule.body.iter().map(|lit| lit.atom()));
            let is_below = |&atom: &Atom| {
                rule.arms.iter().all(|arm| components.of(arm.head) != components.of(atom))
            };
            let inputs = distinct(&mut rule.body.iter().map(|lit| lit.atom()).filter(is_below));
            if let Some(var) = rule.var.filter(|var| rules_of[var.index()].len() > 1) {
                touched.push(*net_of_var.entry(var).or_insert_with(|| {
                    nets.push(Net { bits: 1.0, ..Net::default() });
                    nets.len() as u32 - 1
                }));
            }
            let block = *block_of.entry((touched.clone(), outputs.clone())).or_insert_with(|| {
                let touched = sorted([touched, outputs.clone()].concat());
                blocks.push(Block { rules: Vec::new(), nets: touched, inputs, outputs });
                blocks.len() - 1
            });
            blocks[block].rules.push(at);
        }
        for (at, block) in (0..).zip(&blocks) {
            block.nets.iter().for_each(|&net| nets[net as usize].blocks.push(at));
        }
        Hypergraph { blocks, nets }
    }
}

/// Joins atoms that depend on the same nets and are never true together in sample worlds.
fn group_atoms(problem: &Problem, components: &Components) -> (Vec<u32>, Vec<Net>) {
    /// Groups to try per atom, which keeps the many children of one parent from being quadratic.
    const TRIES: usize = 8;
    let mut random = Random::new(0);
    let values: Vec<_> =
        problem.variables.iter().map(|variable| variable.possible_values()).collect();
    let sizes = problem.variables.iter().map(|variable| variable.values);
    let draw =
        |var: crate::model::Var, _| values[var.index()][random.below(values[var.index()].len())];
    let truth = Worlds::new(sizes, draw).evaluate(&problem.program).lower;
    let supports = problem.program.supports();
    let mut net_of = vec![0u32; problem.program.atoms];
    let mut groups: Vec<(u64, usize)> = Vec::new();
    let mut groups_with: FastMap<Vec<u32>, Vec<u32>> = FastMap::default();
    for atom in components.atoms_bottom_up() {
        let mut parents = Vec::new();
        for &rule in &supports[atom.index()] {
            let rule = &problem.program.rules[rule as usize];
            parents.extend(rule.body.iter().map(|lit| net_of[lit.atom().index()]));
            parents.extend(rule.var.filter(|_| rule.body.is_empty()).map(|var| !var.0));
        }
        let worlds = truth[atom.index()];
        let mut alone = Vec::new();
        let candidates = if components.is_loop[components.of(atom)] {
            &mut alone
        } else {
            groups_with.entry(sorted(parents)).or_default()
        };
        let mut recent = candidates.iter().rev().take(TRIES).copied();
        let net = recent.find(|&net| groups[net as usize].0 & worlds == 0).unwrap_or_else(|| {
            groups.push((0, 0));
            groups.len() as u32 - 1
        });
        let (covered, size) = &mut groups[net as usize];
        if *size == 0 {
            candidates.push(net);
        }
        (*covered, *size) = (*covered | worlds, *size + 1);
        net_of[atom.index()] = net;
    }
    let net = |(covered, size): (u64, usize)| {
        let states = size + usize::from(covered != u64::MAX);
        Net { bits: (states.max(2) as f64).log2(), ..Net::default() }
    };
    (net_of, groups.into_iter().map(net).collect())
}

fn sorted(mut items: Vec<u32>) -> Vec<u32> {
    items.sort_unstable();
    items.dedup();
    items
}
