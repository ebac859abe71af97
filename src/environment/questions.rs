//! Learning, abduction and decisions on a client's BDDs, by the engine that serves programs.

use super::{Declared, Environment, Function, Purpose, Refusal};
use crate::control::Meter;
use crate::ground::{Declaration, Ground, Kind};
use crate::learning::DiagramExample;
use crate::model::{Atom, Lit, Node, Program, Rule, Var, Wide};
use crate::tasks::{Method, abduce, decide};
use std::ops::Range;
use std::sync::Arc;

impl Function {
    /// This function as an example that was seen so many `times`. A variable has the numbers of its
    /// rule among `rules`, or else its own.
    pub fn example(
        &self,
        rules: &[Range<usize>],
        times: f64,
        meter: &mut Meter,
    ) -> Result<DiagramExample, Refusal> {
        let environment = Environment { shared: self.shared.clone() };
        let diagram = environment.diagram(self, meter)?;
        let weights = |own: &Declared| match own.rule.and_then(|rule| rules.get(rule)) {
            Some(numbers) if numbers.len() != own.weights.len() => Err(Refusal::OtherHeads),
            Some(numbers) => Ok(numbers.clone().map(|at| Ok(at as u32)).collect()),
            None => Ok(own.weights.iter().map(|&weight| Err(Wide::new(weight))).collect()),
        };
        let weights =
            environment.with_state(|state| state.variables.iter().map(weights).collect())?;
        Ok(DiagramExample { diagram, weights, times })
    }
}

impl Environment {
    /// The best probability of `function`, and the least sets of abducibles that attain it.
    pub fn abduce(
        &self,
        function: &Arc<Function>,
        meter: &mut Meter,
    ) -> Result<(Wide, Vec<Vec<Var>>), Refusal> {
        let (mut program, mut declarations, roots) = self.program([function], meter)?;
        let mut body = vec![Lit::new(roots[0], true)];
        // A choice with a price is a free one, and a draw that must go its way.
        for (var, own) in self.declared()?.iter().enumerate() {
            if own.purpose == Purpose::Free && own.weights != [1.0, 1.0] {
                let (paid, draw) = (Atom::at(program.atoms), Var::at(declarations.len()));
                declarations.push(Declaration { kind: Kind::Summed, weights: own.weights.clone() });
                for value in 0..2 {
                    let drawn = Atom(paid.0 + 1 + value);
                    program.rules.push(Rule::chosen(drawn, Vec::new(), draw, value));
                    program.rules.push(Rule::chosen(
                        paid,
                        vec![Lit::new(drawn, true)],
                        Var::at(var),
                        1 - value,
                    ));
                }
                program.atoms += 3;
                body.push(Lit::new(paid, true));
            }
        }
        let goal = Atom::at(program.atoms);
        program.atoms += 1;
        program.rules.push(Rule::certain(goal, body));
        Ok(abduce(&Ground::new(program, declarations), goal, meter)?)
    }

    /// The rules of the best decisions, and their expected utility.
    pub fn decide(
        &self,
        utilities: &[(Arc<Function>, f64)],
        meter: &mut Meter,
    ) -> Result<(Vec<usize>, f64), Refusal> {
        let (program, declarations, roots) =
            self.program(utilities.iter().map(|own| &own.0), meter)?;
        let stakes: Vec<(Atom, f64)> =
            roots.into_iter().zip(utilities.iter().map(|own| own.1)).collect();
        let best = decide(&Ground::new(program, declarations), &stakes, Method::Auto, meter)?;
        let declared = self.declared()?;
        Ok((best.taken.iter().filter_map(|own| declared[own.0.index()].rule).collect(), best.value))
    }

    fn declared(&self) -> Result<Vec<Declared>, Refusal> {
        self.with_state(|state| Ok(state.variables.clone()))
    }

    /// A program with an atom per node of `functions`, its variables, and the atom of each function.
    fn program<'a>(
        &self,
        functions: impl IntoIterator<Item = &'a Arc<Function>>,
        meter: &mut Meter,
    ) -> Result<(Program, Vec<Declaration>, Vec<Atom>), Refusal> {
        let (declared, mut program, mut roots) = (self.declared()?, Program::default(), Vec::new());
        for function in functions {
            let (diagram, first) = (self.diagram(function, meter)?, program.atoms);
            let atom = |node: Node| Atom::at(first + node.index());
            meter.hold(200 * (first + diagram.size()))?;
            program
                .rules
                .extend(diagram.leaves.iter().map(|leaf| Rule::certain(atom(leaf.0), Vec::new())));
            for (node, var) in diagram.nodes().filter_map(|node| Some((node, diagram.var(node)?))) {
                // A client takes a free choice by its first value, and the engine by its second.
                let flip = u32::from(declared[var.index()].purpose == Purpose::Free);
                let rule = |(value, child): (u32, &Node)| {
                    Rule::chosen(atom(node), vec![Lit::new(atom(*child), true)], var, value ^ flip)
                };
                program.rules.extend((0..).zip(diagram.children(node)).map(rule));
            }
            program.atoms += diagram.size();
            roots.push(atom(diagram.root));
        }
        let declaration = |own: Declared| match own.purpose {
            Purpose::Free => Declaration { kind: Kind::Free, weights: vec![1.0; 2] },
            _ => Declaration { kind: Kind::Summed, weights: own.weights },
        };
        Ok((program, declared.into_iter().map(declaration).collect(), roots))
    }
}
