//! Recognising utilities that depend on an independent cascade: a few atoms that each have a cause
//! outside, and that cause each other over independent links.
//!
//! Its expected utility is tabulated for all strategies at once, however dense the links are.

use crate::control::{Meter, Stop};
use crate::model::{Adjacency, Atom, Components, Lit, Problem, Rule, Var};
use crate::solve::summands::Cascade;

/// Each further atom triples the work. This many take minutes.
const MAX_ATOMS: usize = 24;

/// The cascade of `problem`, whose outputs are worth `amounts`, if it is one. With it comes a
/// problem per atom, whose evidence is that the atom has a cause outside. Those share only
/// decisions.
pub fn as_cascade(
    problem: &Problem,
    amounts: &[f64],
    meter: &mut Meter,
) -> Result<Option<(Cascade, Vec<Problem>)>, Stop> {
    meter.tick(60 * problem.program.size())?;
    Ok(Members::new(problem).and_then(|members| members.cascade(amounts)))
}

/// The atoms that are on a loop or depend on one.
struct Members<'a> {
    problem: &'a Problem,
    supports: Adjacency<u32>,
    atoms: Vec<Atom>,
    /// Per atom of the problem, the index of the member that it is, or that it is an alias of.
    places: Vec<Option<usize>>,
}

impl<'a> Members<'a> {
    fn new(problem: &'a Problem) -> Option<Self> {
        let (program, components) = (&problem.program, Components::new(&problem.program));
        let (supports, places) = (program.supports(), vec![None; program.atoms]);
        let mut members = Members { problem, supports, atoms: Vec::new(), places };
        for atom in components.atoms_bottom_up() {
            let is_on_loop = components.is_loop[components.of(atom)];
            let rules: Vec<&Rule> = members.rules_of(atom).collect();
            if !is_on_loop && !rules.iter().any(|rule| members.is_link(rule)) {
                continue;
            }
            members.places[atom.index()] = match rules[..] {
                [rule @ Rule { var: None, .. }]
                    if !is_on_loop && members.source(rule).is_some() =>
                {
                    members.source(rule)
                }
                _ => {
                    members.atoms.push(atom);
                    Some(members.atoms.len() - 1)
                }
            };
        }
        (1..=MAX_ATOMS).contains(&members.atoms.len()).then_some(members)
    }

    fn rules_of(&self, atom: Atom) -> impl Iterator<Item = &'a Rule> {
        let rules = &self.problem.program.rules;
        self.supports[atom.index()].iter().map(move |&at| &rules[at as usize])
    }

    fn is_link(&self, rule: &Rule) -> bool {
        rule.body.iter().any(|lit| self.places[lit.atom().index()].is_some())
    }

    /// The member that is the whole body of `rule`.
    fn source(&self, rule: &Rule) -> Option<usize> {
        match rule.body[..] {
            [lit] if lit.is_positive() => self.places[lit.atom().index()],
            _ => None,
        }
    }

    fn cascade(&self, amounts: &[f64]) -> Option<(Cascade, Vec<Problem>)> {
        let (problem, count) = (self.problem, self.atoms.len());
        let mut cascade =
            Cascade { amounts: vec![0.0; count], failures: vec![vec![1.0; count]; count] };
        for (output, amount) in problem.outputs.iter().zip(amounts) {
            cascade.amounts[self.places[output.index()]?] += amount;
        }
        let mut is_taken = self.add_links(&mut cascade.failures)?;
        let is_cause = |&at: &u32| !self.is_link(&problem.program.rules[at as usize]);
        let causes: Adjacency<u32> = (0..problem.program.atoms)
            .map(|atom| self.supports[atom].iter().copied().filter(is_cause))
            .collect();
        let mut entries = Vec::new();
        for &atom in &self.atoms {
            let (entry, vars) =
                problem.part(|atom| &causes[atom.index()], &[Lit::new(atom, true)], &[]);
            let mut summed = vars.iter().filter(|var| !problem.variables[var.index()].is_query());
            if summed.any(|var| std::mem::replace(&mut is_taken[var.index()], true)) {
                return None;
            }
            entries.push(entry);
        }
        Some((cascade, entries))
    }

    /// Enters the links into `failures`, and says which variables they use.
    ///
    /// One variable may serve both directions between two members. Whether a member is reached
    /// never depends on both.
    fn add_links(&self, failures: &mut [Vec<f64>]) -> Option<Vec<bool>> {
        let mut arcs: Vec<(Var, [usize; 2], u32)> = Vec::new();
        for (to, &atom) in self.atoms.iter().enumerate() {
            for rule in self.rules_of(atom).filter(|rule| self.is_link(rule)) {
                let from = self.source(rule)?;
                let arms = rule.arms.iter().filter(|arm| arm.head == atom);
                match rule.var {
                    Some(var) => arcs.extend(arms.map(|arm| (var, [from, to], arm.value))),
                    None => failures[from][to] = 0.0,
                }
            }
        }
        arcs.sort_unstable();
        let mut is_taken = vec![false; self.problem.variables.len()];
        for arcs in arcs.chunk_by(|a, b| a.0 == b.0) {
            let (var, [a, b], _) = arcs[0];
            let variable = &self.problem.variables[var.index()];
            if variable.is_query() || arcs.iter().any(|arc| arc.1 != [a, b] && arc.1 != [b, a]) {
                return None;
            }
            is_taken[var.index()] = true;
            for arcs in arcs.chunk_by(|a, b| a.1 == b.1) {
                let ([from, to], weights) = (arcs[0].1, &variable.alternatives[0].weights);
                let idle =
                    weights.iter().filter(|(value, _)| arcs.iter().all(|arc| arc.2 != *value));
                failures[from][to] *= idle.map(|(_, weight)| weight.to_f64()).sum::<f64>();
            }
        }
        Some(is_taken)
    }
}
