//! Learning, abduction and decisions on a client's BDDs, by the engine that serves programs.

use super::{Declared, Environment, Function, Purpose, Refusal};
use crate::control::{Meter, Stop};
use crate::ground::{Declaration, Ground, Kind};
use crate::learning::DiagramExample;
use crate::model::{Atom, Lit, Node, Program, Rule, Var, Variable, Wide};
use crate::solve::summands::{MAX_DECISIONS, Summand, best_sum};
use crate::tasks::abduce;
use std::ops::Range;
use std::sync::Arc;

impl Function {
    /// This function as a training example that was seen `times` times. A variable uses the
    /// parameters that `rules` gives for its rule, or else its declared weights.
    pub fn example(
        &self,
        rules: &[Range<usize>],
        times: f64,
        meter: &mut Meter,
    ) -> Result<DiagramExample, Refusal> {
        let environment = Environment { shared: self.shared.clone() };
        let diagram = environment.diagram(self, meter)?;
        let weights = |variable: &Declared| match variable.rule.and_then(|rule| rules.get(rule)) {
            Some(numbers) if numbers.len() != variable.weights.len() => Err(Refusal::OtherHeads),
            Some(numbers) => Ok(numbers.clone().map(|at| Ok(at as u32)).collect()),
            None => Ok(variable.weights.iter().map(|&weight| Err(Wide::new(weight))).collect()),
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
        let (mut program, mut declarations, root) = self.program(function, meter)?;
        let mut body = vec![Lit::new(root, true)];
        // An abducible with a probability becomes a free choice and a random variable that must
        // agree.
        for (var, variable) in self.declared()?.iter().enumerate() {
            if variable.purpose == Purpose::Free && variable.weights != [1.0, 1.0] {
                let (paid, draw) = (Atom::at(program.atoms), Var::at(declarations.len()));
                declarations
                    .push(Declaration { kind: Kind::Summed, weights: variable.weights.clone() });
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
        let declared = self.declared()?;
        let is_free = |var: &usize| declared[*var].purpose == Purpose::Free;
        let decisions: Vec<usize> = (0..declared.len()).filter(is_free).collect();
        if decisions.len() > MAX_DECISIONS {
            return Err(Stop::OutOfMemory.into());
        }
        let variables: Vec<Variable> = (0..declared.len())
            .map(|var| {
                Variable::summed(if is_free(&var) { &[0.5; 2] } else { &declared[var].weights })
            })
            .collect();
        let mut summands = Vec::new();
        for (function, amount) in utilities {
            let decision_of = |var: Var| decisions.binary_search(&var.index()).ok();
            let diagram = self.diagram(function, meter)?;
            summands.push(Summand::new(&diagram, &variables, decision_of, [0.0, *amount]));
        }
        let tie = 1e-11 * utilities.iter().map(|utility| utility.1.abs()).sum::<f64>();
        let (sizes, mut fixed) = (vec![2; decisions.len()], vec![None; decisions.len()]);
        let solve = |fixed: &[Option<u32>], meter: &mut Meter| {
            best_sum(&summands, &sizes, fixed, tie, &|_, _| {}, meter)
        };
        let (mut values, best) = solve(&fixed, meter)?;
        // A client takes a decision by its first value. Among ties, later decisions are not taken.
        for at in (0..fixed.len()).rev() {
            fixed[at] = Some(1);
            if values[at] == 0 {
                match solve(&fixed, meter)? {
                    (other, sum) if sum >= best - tie => values = other,
                    _ => fixed[at] = Some(0),
                }
            }
        }
        let taken = decisions.iter().zip(values).filter(|decision| decision.1 == 0);
        Ok((taken.filter_map(|decision| declared[*decision.0].rule).collect(), best))
    }

    fn declared(&self) -> Result<Vec<Declared>, Refusal> {
        self.with_state(|state| Ok(state.variables.clone()))
    }

    /// A program with an atom per node of `function`, its variables, and the atom of the root.
    fn program(
        &self,
        function: &Function,
        meter: &mut Meter,
    ) -> Result<(Program, Vec<Declaration>, Atom), Refusal> {
        let (declared, diagram) = (self.declared()?, self.diagram(function, meter)?);
        meter.hold(200 * diagram.size())?;
        let atom = |node: Node| Atom::at(node.index());
        let leaves = diagram.leaves.iter().map(|leaf| Rule::certain(atom(leaf.0), Vec::new()));
        let mut program = Program { atoms: diagram.size(), rules: leaves.collect() };
        for (node, var) in diagram.nodes().filter_map(|node| Some((node, diagram.var(node)?))) {
            // A client takes a free choice by its first value, and the engine by its second.
            let flip = u32::from(declared[var.index()].purpose == Purpose::Free);
            let rule = |(value, child): (u32, &Node)| {
                Rule::chosen(atom(node), vec![Lit::new(atom(*child), true)], var, value ^ flip)
            };
            program.rules.extend((0..).zip(diagram.children(node)).map(rule));
        }
        let declaration = |variable: Declared| match variable.purpose {
            Purpose::Free => Declaration { kind: Kind::Free, weights: vec![1.0; 2] },
            _ => Declaration { kind: Kind::Summed, weights: variable.weights },
        };
        Ok((program, declared.into_iter().map(declaration).collect(), atom(diagram.root)))
    }
}
