//! Exact samples as walks down the decision diagram of the evidence.
//!
//! Each branch is taken in proportion to the weight below it. A variable that a path skips keeps
//! the value that it drew from its prior.

use super::masks::{WORLDS, insert};
use super::simulator::{Block, Simulator};
use super::{Stream, accumulate};
use crate::compile::{Deferral, Target, compile};
use crate::control::{Meter, Stop};
use crate::model::{Adjacency, Diagram, Node, Problem, Var, Wide};

pub struct Walk {
    diagram: Diagram,
    /// Per variable of the diagram, that of the problem.
    vars: Vec<Var>,
    /// Per node, the running sums of the chances of its branches.
    branches: Adjacency<f64>,
    pub total: Wide,
}

impl Walk {
    /// `problem` has been simplified, and has no network.
    pub fn new(problem: &Problem, meter: &mut Meter) -> Result<Walk, Stop> {
        let supports = problem.program.supports();
        let (part, vars) = problem.part(|atom| &supports[atom.index()], &problem.evidence, &[]);
        let diagram = compile(&part, Target::whole(Deferral::All), meter)?;
        meter.hold(5 * diagram.bytes())?;
        let (mut below, mut branches, mut row) =
            (Vec::<Wide>::new(), Adjacency::default(), Vec::new());
        for node in diagram.nodes() {
            row.clear();
            let mut total = if node == Node::FALSE { Wide::ZERO } else { Wide::ONE };
            if let Some(var) = diagram.var(node) {
                let (children, prior) =
                    (diagram.children(node), &part.variables[var.index()].alternatives[0]);
                meter.tick(10 * children.len())?;
                total = prior.expect(|value| below[children[value].index()]);
                row.resize(children.len(), 0.0);
                for &(value, weight) in prior.weights.iter().filter(|_| !total.is_zero()) {
                    let mass = weight * below[children[value as usize].index()];
                    row[value as usize] = (mass / total).to_f64();
                }
                accumulate(&mut row);
            }
            below.push(total);
            branches.push(row.iter().copied());
        }
        Ok(Walk { total: problem.weight * below[diagram.root.index()], diagram, vars, branches })
    }

    /// For one sample.
    pub fn work(&self) -> usize {
        4 * self.vars.len()
    }

    /// Overwrites the choices of `block` that the evidence depends on.
    pub fn draw(&self, simulator: &Simulator, block: &mut Block, stream: &mut Stream) {
        for lane in 0..WORLDS {
            let mut node = self.diagram.root;
            while let Some(var) = self.diagram.var(node) {
                let value = stream.pick(&self.branches[node.index()]);
                let masks = &mut block.masks[simulator.masks_of(self.vars[var.index()])];
                masks.iter_mut().for_each(|mask| mask[lane / 64] &= !(1 << (lane % 64)));
                insert(&mut masks[value], lane);
                node = self.diagram.children(node)[value];
            }
        }
    }
}
