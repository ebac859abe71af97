//! A problem in two halves: a factor graph of what the evidence depends on, and the rest.
//!
//! Given the first half the rest follows its priors, so it is sampled forward however wide it is.

use super::simulator::{Block, Simulator};
use crate::control::{Meter, Stop};
use crate::factors::{Axis, FactorGraph, Output, Test, Wanted, encode};
use crate::model::{Atom, Problem, Rule, Var, Variable, Wide};

/// Per axis, a position in its values for each of 64 worlds.
pub type Positions = [[u32; 64]];

pub struct Split {
    /// Its total weight is that of the evidence. It has no slots.
    pub graph: FactorGraph,
    pub rest: Simulator,
    /// The variables of the rest that stand for atoms of the first half. Value 0 is true.
    atoms: Vec<(Var, Test)>,
    /// The nodes that the rest reads from the first half.
    nodes: Vec<(usize, Axis)>,
    /// All axes, causes before their effects as far as that is known.
    pub causal_order: Vec<Axis>,
}

impl Split {
    /// `problem` has been prepared. It gives up where the evidence depends on a loop.
    pub fn new(problem: &Problem, meter: &mut Meter) -> Result<Split, Stop> {
        meter.tick(30 * problem.program.size())?;
        let (mut rest, boundary) = beyond_evidence(problem);
        let supports = problem.program.supports();
        let (first, _) = problem.part(|atom| &supports[atom.index()], &problem.evidence, &boundary);
        let wanted = Wanted { observed: boundary.len(), ..Wanted::MARGINALS };
        let encoded = encode(&first, wanted, meter)?.filter(|encoded| !encoded.graph.has_slots());
        let encoded = encoded.ok_or(Stop::GaveUp)?;
        let mut graph = encoded.graph;
        graph.weight *= problem.weight;

        let supports = rest.program.supports();
        let vars;
        (rest, vars) = rest.part(|atom| &supports[atom.index()], &[], &problem.outputs);
        let boundary_place =
            |var: Var| vars[var.index()].index().checked_sub(problem.variables.len());
        let mut atoms = Vec::new();
        for var in (0..vars.len()).map(Var::at) {
            match boundary_place(var).map(|place| encoded.outputs[place]) {
                Some(Output::Test(test)) => atoms.push((var, test)),
                Some(Output::Slot(_)) => return Err(Stop::GaveUp),
                None => {}
            }
        }

        // The relevant nodes are the first axes, in their order.
        let (mut axes, mut causal_order) = (Vec::new(), Vec::new());
        if let Some(network) = &first.network {
            let mut numbers = 0..;
            let number = |is_relevant: bool| is_relevant.then(|| numbers.next()).flatten();
            axes = first.relevant_nodes(network).into_iter().map(number).collect();
            causal_order.extend(network.parents_first().into_iter().filter_map(|node| axes[node]));
        }
        causal_order.extend(causal_order.len()..graph.dimensions.len());
        let is_given = |var| boundary_place(var).is_some();
        let rest = Simulator::new(rest, is_given, |node| axes[node].is_some(), meter)?;
        let read = (0..axes.len()).filter(|&node| rest.reads_node[node]);
        let nodes = read.filter_map(|node| Some((node, axes[node]?))).collect();
        Ok(Split { graph, rest, atoms, nodes, causal_order })
    }

    /// The axes that the rest depends on.
    pub fn read_axes(&self) -> impl Iterator<Item = Axis> {
        self.atoms.iter().map(|(_, test)| test.axis).chain(self.nodes.iter().map(|&(_, axis)| axis))
    }

    /// Gives the 64 worlds of one `word` of `block` their first half.
    pub fn hand_over(&self, positions: &Positions, word: usize, block: &mut Block) {
        let values = |axis: Axis| {
            let values = &self.graph.dimensions[axis].values;
            positions[axis].iter().map(|&position| values[position as usize])
        };
        for &(var, test) in &self.atoms {
            let bits =
                values(test.axis).enumerate().map(|(at, is)| u64::from(test.admits(is)) << at);
            block.masks[self.rest.masks_of(var).start][word] = bits.sum();
        }
        for &(node, axis) in &self.nodes {
            let states = &mut block.states[node][64 * word..];
            states.iter_mut().zip(values(axis)).for_each(|(state, value)| *state = value);
        }
    }
}

/// The problem without the rules that the evidence depends on, and the atoms of those that it still
/// reads. Each of them is derived by a new variable.
fn beyond_evidence(problem: &Problem) -> (Problem, Vec<Atom>) {
    let is_inside = evidence_cone(problem);
    let mut rest = problem.clone();
    rest.program.rules.retain_mut(|rule| {
        rule.arms.retain(|arm| !is_inside[arm.head.index()]);
        !rule.arms.is_empty()
    });
    let read = rest.program.rules.iter().flat_map(|rule| &rule.body).map(|lit| lit.atom());
    let mut boundary: Vec<Atom> = read
        .chain(problem.outputs.iter().copied())
        .filter(|atom| is_inside[atom.index()])
        .collect();
    boundary.sort_unstable();
    boundary.dedup();
    for &atom in &boundary {
        let var = rest.add_variable((Variable::summed(&[0.5, 0.5]), Wide::ONE));
        rest.program.rules.push(Rule::chosen(atom, Vec::new(), var, 0));
    }
    (rest, boundary)
}

/// Per atom, whether the evidence depends on it, or on a variable that chooses it.
fn evidence_cone(problem: &Problem) -> Vec<bool> {
    let (rules, supports) = (&problem.program.rules, problem.program.supports());
    let rules_of = problem.rules_by_variable();
    let mut is_inside = vec![false; problem.program.atoms];
    // Both halves can read a node of the network.
    let mut is_done: Vec<bool> = problem.variables.iter().map(|var| var.node().is_some()).collect();
    let mut stack: Vec<Atom> = problem.evidence.iter().map(|lit| lit.atom()).collect();
    while let Some(atom) = stack.pop() {
        if std::mem::replace(&mut is_inside[atom.index()], true) {
            continue;
        }
        for rule in supports[atom.index()].iter().map(|&rule| &rules[rule as usize]) {
            stack.extend(rule.body.iter().map(|lit| lit.atom()));
            if let Some(var) =
                rule.var.filter(|var| !std::mem::replace(&mut is_done[var.index()], true))
            {
                let arms =
                    rules_of[var.index()].iter().flat_map(|&rule| &rules[rule as usize].arms);
                stack.extend(arms.map(|arm| arm.head));
            }
        }
    }
    is_inside
}
