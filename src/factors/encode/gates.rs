//! Atoms as Boolean gates: disjunctions of conjunctions.
//!
//! A long gate is split into a chain of short ones. The chain takes its inputs in the order of an
//! elimination tree of the unsplit program, so that it adds little to the width (Eiter, Hecher and
//! Kiesel 2021).

use super::Encoder;
use crate::control::{Meter, Stop};
use crate::factors::decode::Test;
use crate::factors::{Axis, Factor, Graph, Heuristic, for_each_combination};
use crate::hash::{FastSet, Random};
use crate::model::{Adjacency, Atom};

/// Beyond this width the order of a chain no longer matters.
const MAX_BITS: f64 = 100.0;

/// An AND gate. The axis `output` has value 0 if all `inputs` hold, and else value 1.
pub(super) struct Gate {
    output: Axis,
    inputs: Vec<Test>,
}

fn is_on(axis: Axis) -> Test {
    Test { axis, value: 0, is_positive: true }
}

impl Encoder<'_> {
    pub(super) fn add_as_gates(&mut self, atoms: &[Atom]) {
        for &atom in atoms {
            let clauses = self.clauses(&[atom], false);
            let failures =
                clauses.into_iter().map(|clause| !self.conjunction(clause.body)).collect();
            self.tests[atom.index()] = Some(!self.conjunction(failures));
        }
    }

    pub(super) fn conjunction(&mut self, mut inputs: Vec<Test>) -> Test {
        inputs.sort_unstable();
        inputs.dedup();
        if let [only] = inputs[..] {
            return only;
        }
        let output = self.add_function(2, inputs.iter().map(|test| test.axis).collect());
        self.gates.push(Gate { output, inputs });
        is_on(output)
    }

    /// Makes factors of the gates. A gate whose output `demands` requires needs no factor: its
    /// inputs are required instead.
    pub(super) fn finish_gates(
        &mut self,
        demands: &mut Vec<Test>,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let mut demanded: FastSet<Test> = demands.iter().copied().collect();
        let mut gates = Vec::new();
        for gate in std::mem::take(&mut self.gates).into_iter().rev() {
            if demanded.contains(&is_on(gate.output)) {
                demanded.extend(&gate.inputs);
                demands.extend(gate.inputs);
            } else {
                gates.push(gate);
            }
        }
        if gates.iter().any(|gate| gate.inputs.len() > 2) {
            let is_fixed = |test: &&Test| test.is_positive || self.size(test.axis) == 2;
            let fixed = demands.iter().filter(is_fixed).map(|test| test.axis).collect();
            self.set_hints(&gates, &fixed, meter)?;
        }
        for Gate { output, mut inputs } in gates {
            inputs.sort_by_key(|test| self.graph.dimensions[test.axis].hint);
            let mut parts = inputs.chunk_by(|a, b| a.axis == b.axis).peekable();
            let mut body = parts.next().unwrap_or_default().to_vec();
            while let Some(part) = parts.next() {
                body.extend(part);
                let Some(next) = parts.peek() else { break };
                let link = self.add_function(2, body.iter().map(|test| test.axis).collect());
                self.graph.dimensions[link].hint = self.graph.dimensions[next[0].axis].hint + 1;
                self.add_gate_factor(link, &body);
                body = vec![is_on(link)];
            }
            let last = inputs.last().map_or(0, |test| self.graph.dimensions[test.axis].hint);
            let hint = &mut self.graph.dimensions[output].hint;
            *hint = last.max(*hint);
            self.add_gate_factor(output, &body);
        }
        Ok(())
    }

    /// Numbers the dimensions in postorder of an elimination tree, with each gate as a star.
    fn set_hints(
        &mut self,
        gates: &[Gate],
        fixed: &FastSet<Axis>,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let mut primal = Graph::new(&self.graph.dimensions, Heuristic::Fill);
        for factor in &self.graph.factors {
            primal.add_clique(factor.dimensions().filter(|axis| !fixed.contains(axis)));
        }
        for gate in gates {
            for input in gate.inputs.iter().filter(|test| !fixed.contains(&test.axis)) {
                primal.add_clique([gate.output, input.axis].into_iter());
            }
        }
        let elimination = primal.order(0.0, MAX_BITS, &mut Random::new(0), meter)?;
        let count = elimination.parents.len();
        let children = Adjacency::new(count + 1, |add| {
            for &axis in &elimination.order {
                add(elimination.parents[axis].unwrap_or(count), axis);
            }
        });
        // Preorder from the last child, reversed. The odd numbers are left for the links of chains.
        let (mut stack, mut hint) = (children[count].to_vec(), 2 * count as u32 + 2);
        while let Some(axis) = stack.pop() {
            hint -= 2;
            self.graph.dimensions[axis].hint = hint;
            stack.extend(&children[axis]);
        }
        Ok(())
    }

    fn add_gate_factor(&mut self, output: Axis, body: &[Test]) {
        let mut factor =
            Factor { scope: body.iter().map(|test| test.axis).collect(), ..Factor::default() };
        factor.scope.dedup();
        let values = |&axis: &Axis| (0..self.size(axis) as u32).collect();
        for_each_combination(&factor.scope.iter().map(values).collect::<Vec<_>>(), |values| {
            let value_of = |axis| values[usize::from(axis != factor.scope[0])];
            let holds = body.iter().all(|test| test.admits(value_of(test.axis)));
            factor.cells.extend(values.iter().chain(&[u32::from(!holds)]));
            factor.weights.push(1.0);
            true
        });
        factor.scope.push(output);
        self.graph.factors.push(factor);
    }
}
