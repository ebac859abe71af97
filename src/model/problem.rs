//! A program together with what is asked of it.

use super::{Adjacency, Arm, Assignment, Atom, Lit, Network, Program, Rule, Var, Variable, Wide};
use crate::hash::FastMap;
use std::sync::Arc;

/// Maximise, over the alternatives of the variables, the weight of the worlds where the evidence
/// holds. With outputs, that weight is kept apart for each joint truth value of the outputs.
#[derive(Clone)]
pub struct Problem {
    /// The rules.
    pub program: Program,
    /// The variables that the rules refer to.
    pub variables: Vec<Variable>,
    /// The network, which gives the distribution of the variables that are its nodes.
    pub network: Option<Arc<Network>>,
    /// A conjunction.
    pub evidence: Vec<Lit>,
    /// Atoms whose truth is to be reported.
    pub outputs: Vec<Atom>,
    /// An answer reports that output `i` is true by giving value 1 to variable `first_output + i`.
    pub first_output: usize,
    /// For each atom, the atom of the original program that it stands for.
    pub origins: Vec<Option<Atom>>,
    /// The place of each original atom when they are sorted by their text, if that is known.
    pub ranks: Arc<[u32]>,
    /// A factor of every answer. Zero marks a problem that is known to be impossible.
    pub weight: Wide,
    /// Choices that are already made.
    pub assignment: Assignment,
    /// Which answers are wanted.
    pub ranking: Ranking,
}

/// The `count` best answers are wanted, and all of them are known to reach `slack` times the best.
#[derive(Clone, Copy, Debug)]
pub struct Ranking {
    /// At least 1.
    pub count: usize,
    /// From 0 to 1.
    pub slack: Wide,
}

impl Ranking {
    /// One best answer.
    pub const BEST: Ranking = Ranking { count: 1, slack: Wide::ONE };

    /// Whether one best answer is enough.
    pub fn is_single(self) -> bool {
        self.count == 1
    }

    /// The slack, less a margin for rounding. An answer below this fraction of another is not
    /// wanted.
    pub fn least_ratio(self) -> Wide {
        self.slack * Wide::new(1.0 - 1e-9)
    }

    /// Whether a choice worth `worse` is needless when one worth `better` can replace it.
    pub fn discards(self, worse: Wide, better: Wide) -> bool {
        if self.is_single() { worse <= better } else { (better * self.slack).exceeds(worse) }
    }
}

impl Problem {
    /// The part of `program` that `evidence` and `outputs` depend on, numbered afresh, in time
    /// proportional to that part. Also returns the old number of each variable.
    ///
    /// `supports` lists the rules to follow for an atom. The caller fills in the variables.
    pub fn cone<'a>(
        program: &Program,
        supports: impl Fn(Atom) -> &'a [u32],
        evidence: &[Lit],
        outputs: &[Atom],
    ) -> (Problem, Vec<Var>) {
        let mut atoms = Numbering::default();
        let mut vars = Numbering::default();
        let mut rules = Numbering::default();
        let rename = |atoms: &mut Numbering, lit: &Lit| {
            Lit::new(Atom(atoms.number(lit.atom().0)), lit.is_positive())
        };
        let evidence = evidence.iter().map(|lit| rename(&mut atoms, lit)).collect();
        let outputs = outputs.iter().map(|atom| Atom(atoms.number(atom.0))).collect();
        let mut kept = Vec::new();
        let mut next = 0;
        while let Some(&atom) = atoms.old.get(next) {
            next += 1;
            for &at in supports(Atom(atom)) {
                let rule = &program.rules[at as usize];
                if rules.number(at) as usize == kept.len() {
                    let body = rule.body.iter().map(|lit| rename(&mut atoms, lit)).collect();
                    let var = rule.var.map(|var| Var(vars.number(var.0)));
                    kept.push(Rule { body, var, arms: Vec::new() });
                }
            }
        }
        for (rule, &old) in kept.iter_mut().zip(&rules.old) {
            let arms = program.rules[old as usize].arms.iter();
            rule.arms.extend(arms.filter_map(|arm| {
                Some(Arm { value: arm.value, head: Atom(*atoms.new.get(&arm.head.0)?) })
            }));
        }
        let problem = Problem {
            program: Program { atoms: atoms.old.len(), rules: kept },
            variables: Vec::new(),
            network: None,
            first_output: 0,
            evidence,
            outputs,
            origins: atoms.old.into_iter().map(|atom| Some(Atom(atom))).collect(),
            ranks: Arc::default(),
            weight: Wide::ONE,
            assignment: Assignment::None,
            ranking: Ranking::BEST,
        };
        (problem, vars.old.into_iter().map(Var).collect())
    }

    /// The subproblem with this evidence and these outputs, following the rules in `supports`.
    pub fn part<'a>(
        &self,
        supports: impl Fn(Atom) -> &'a [u32],
        evidence: &[Lit],
        outputs: &[Atom],
    ) -> (Problem, Vec<Var>) {
        let (mut part, vars) = Self::cone(&self.program, supports, evidence, outputs);
        part.variables = vars.iter().map(|var| self.variables[var.index()].clone()).collect();
        part.network = self.network.clone();
        (part.ranking, part.ranks) = (self.ranking, self.ranks.clone());
        for origin in &mut part.origins {
            *origin = origin.and_then(|atom| self.origins[atom.index()]);
        }
        (part, vars)
    }

    /// Marks the problem as having no answer.
    pub fn make_impossible(&mut self) {
        self.network = None;
        self.weight = Wide::ZERO;
        self.evidence.clear();
        self.program.rules.clear();
    }

    /// Whether the problem is known to have no answer.
    pub fn is_impossible(&self) -> bool {
        self.weight.is_zero()
    }

    /// A new atom without rules.
    pub fn add_atom(&mut self) -> Atom {
        self.origins.push(None);
        self.program.atoms += 1;
        Atom::at(self.program.atoms - 1)
    }

    /// Adds a variable and the factor that normalising took out of it.
    pub fn add_variable(&mut self, (variable, factor): (Variable, Wide)) -> Var {
        self.weight *= factor;
        self.variables.push(variable);
        Var::at(self.variables.len() - 1)
    }

    /// Rules out the values of `var` that `keep` rejects.
    pub fn restrict(&mut self, var: Var, keep: impl Fn(u32) -> bool) {
        match self.variables[var.index()].restricted(keep) {
            Some((variable, factor)) => {
                self.variables[var.index()] = variable;
                self.weight *= factor;
            }
            None => self.weight = Wide::ZERO,
        }
    }

    /// The atoms of the evidence, then the outputs.
    pub fn goals(&self) -> impl Iterator<Item = Atom> + '_ {
        self.evidence.iter().map(|lit| lit.atom()).chain(self.outputs.iter().copied())
    }

    /// For each variable, the rules that it controls.
    pub fn rules_by_variable(&self) -> Adjacency<u32> {
        self.program.rules_by_variable(self.variables.len())
    }

    /// Whether some variable is maximised while another, or the same one, is summed.
    pub fn is_mixed(&self) -> bool {
        self.variables.iter().any(Variable::is_query)
            && !self.variables.iter().all(Variable::is_pure_choice)
    }
}

/// Consecutive numbers in order of first use.
#[derive(Default)]
struct Numbering {
    new: FastMap<u32, u32>,
    old: Vec<u32>,
}

impl Numbering {
    fn number(&mut self, old: u32) -> u32 {
        *self.new.entry(old).or_insert_with(|| {
            self.old.push(old);
            self.old.len() as u32 - 1
        })
    }
}
