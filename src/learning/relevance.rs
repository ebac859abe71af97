//! Which random variables a case depends on, judged by the rules alone.
//!
//! Any other variable is barren in that case: its expected counts repeat its current parameters.
//! Counting them would not move the optimum, but would shrink every step towards it, until
//! learning seemed to have converged. Leaving them out is still exact expectation maximisation.

use crate::cases::Case;
use crate::hash::FastMap;
use crate::model::{Adjacency, Atom, Components, Lit, Network, Origin, Problem, Rule};

/// A set of cases, with a bit for each.
pub type CaseSet = u64;
/// The most cases that one pass takes.
pub const CASES_PER_PASS: usize = CaseSet::BITS as usize;

/// A problem whose evidence holds in every case, and whose outputs are what the cases observe.
pub struct Relevance {
    problem: Problem,
    components: Components,
    /// Per atom, the rule and the value of each arm that derives it.
    arms: Adjacency<(u32, u32)>,
    /// Per variable, the index of its first value among all values, and then their number.
    first_values: Vec<usize>,
    nodes_parents_first: Vec<usize>,
}

/// What follows from the observations without knowing any other variable.
struct Consequences {
    /// Per literal, where it is known to hold.
    holds: Vec<CaseSet>,
    /// Per atom, where a certain rule derives it from what is known.
    is_implied: Vec<CaseSet>,
    /// Per variable, where an observation gives its value away.
    is_revealed: Vec<CaseSet>,
    /// Per value of a variable, where it is that value.
    is_taken: Vec<CaseSet>,
}

impl Relevance {
    /// Prepares the passes over `problem`.
    pub fn new(problem: Problem) -> Relevance {
        let mut first_values = vec![0];
        for variable in &problem.variables {
            first_values.push(first_values[first_values.len() - 1] + variable.values);
        }
        Relevance {
            components: Components::new(&problem.program),
            arms: problem.program.arms_by_head(),
            first_values,
            nodes_parents_first: problem
                .network
                .as_deref()
                .map_or(Vec::new(), Network::parents_first),
            problem,
        }
    }

    fn index_of_node(&self, node: usize) -> usize {
        self.problem.variables.len() + node
    }

    /// The index of each declared variable or node in the result of [`Self::dependent_cases`].
    pub fn indices_of(&self, origins: &[Origin]) -> Vec<usize> {
        let variables = self.problem.variables.iter().enumerate();
        let indices: FastMap<Origin, usize> =
            variables.map(|(index, variable)| (variable.origin, index)).collect();
        let index = |origin: &Origin| match *origin {
            Origin::Node(node) => self.index_of_node(node),
            _ => indices[origin],
        };
        origins.iter().map(index).collect()
    }

    /// Per variable of the problem, and then per node, which of `cases` depend on it. Their
    /// observables are the problem's outputs.
    pub fn dependent_cases(&self, cases: &[&Case]) -> Vec<CaseSet> {
        let Problem { program, variables, network, evidence, outputs, .. } = &self.problem;
        let mut observed = vec![0; 2 * program.atoms];
        evidence.iter().for_each(|lit| observed[lit.index()] = CaseSet::MAX);
        // The atoms of a loop are needed together.
        let mut needed = vec![0; self.components.members.nodes()];
        for (bit, case) in cases.iter().enumerate() {
            for finding in &case.findings {
                let lit = finding.ground_literal(outputs);
                match finding.weight == 0.0 {
                    true => observed[(!lit).index()] |= 1 << bit,
                    false => needed[self.components.of(lit.atom())] |= 1 << bit,
                }
            }
        }
        let known = self.consequences(&observed);
        let mut dependent = vec![0; self.index_of_node(self.nodes_parents_first.len())];
        for atom in (0..program.atoms).map(Atom::at) {
            needed[self.components.of(atom)] |=
                observed[Lit::new(atom, true).index()] | observed[Lit::new(atom, false).index()];
        }
        for atom in self.components.atoms_bottom_up().rev() {
            let undecided = needed[self.components.of(atom)] & !known.is_implied[atom.index()];
            for (rule, value) in self.arms_of(atom) {
                let cases = undecided & !self.blocked(rule, value, &known);
                rule.var.inspect(|var| dependent[var.index()] |= cases);
                rule.body.iter().for_each(|lit| needed[self.components.of(lit.atom())] |= cases);
            }
        }
        if let Some(network) = network {
            for (index, variable) in variables.iter().enumerate() {
                if let Origin::Node(node) = variable.origin {
                    dependent[self.index_of_node(node)] |= dependent[index];
                }
            }
            for &node in self.nodes_parents_first.iter().rev() {
                for &parent in network.parents(node) {
                    dependent[self.index_of_node(parent)] |= dependent[self.index_of_node(node)];
                }
            }
        }
        dependent
    }

    fn arms_of(&self, atom: Atom) -> impl Iterator<Item = (&Rule, u32)> {
        let rules = &self.problem.program.rules;
        self.arms[atom.index()].iter().map(|&(rule, value)| (&rules[rule as usize], value))
    }

    /// The cases in which `rule` cannot derive the head of this `value`.
    fn blocked(&self, rule: &Rule, value: u32, known: &Consequences) -> CaseSet {
        let takes_another = rule.var.map_or(0, |var| {
            known.is_revealed[var.index()]
                & !known.is_taken[self.first_values[var.index()] + value as usize]
        });
        rule.body.iter().fold(takes_another, |cases, &lit| cases | known.holds[(!lit).index()])
    }

    fn consequences(&self, observed: &[CaseSet]) -> Consequences {
        let (atoms, variables) = (self.problem.program.atoms, self.problem.variables.len());
        let mut known = Consequences {
            holds: vec![0; 2 * atoms],
            is_implied: vec![0; atoms],
            is_revealed: vec![0; variables],
            is_taken: vec![0; self.first_values[variables]],
        };
        for atom in (0..atoms).map(Atom::at) {
            if let [(rule, value)] = self.arms[atom.index()]
                && let Some(var) = self.problem.program.rules[rule as usize].var
            {
                let cases = observed[Lit::new(atom, true).index()];
                known.is_revealed[var.index()] |= cases;
                known.is_taken[self.first_values[var.index()] + value as usize] |= cases;
            }
        }
        for atom in self.components.atoms_bottom_up() {
            // An observed atom on a loop must not support itself.
            if self.components.is_loop[self.components.of(atom)] {
                continue;
            }
            let (mut implied, mut refuted) = (0, CaseSet::MAX);
            for (rule, value) in self.arms_of(atom) {
                refuted &= self.blocked(rule, value, &known);
                if rule.var.is_none() {
                    let body = rule.body.iter().map(|lit| known.holds[lit.index()]);
                    implied |= body.fold(CaseSet::MAX, |cases, holds| cases & holds);
                }
            }
            known.is_implied[atom.index()] = implied;
            for (truth, cases) in [(true, implied), (false, refuted)] {
                let index = Lit::new(atom, truth).index();
                known.holds[index] = cases | observed[index];
            }
        }
        known
    }
}
