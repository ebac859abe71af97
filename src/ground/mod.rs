//! The ground program that a derivation leaves behind.

mod finish;
mod reach;
mod recorder;
mod satisfiable;
mod screen;
mod sharing;

pub use recorder::{Context, Recorder};

use crate::model::{Adjacency, Atom, Lit, Problem, Program, Var, Variable, Wide};

/// What the program says about a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// An uncertain clause.
    Summed,
    /// An uncertain clause marked `map_query`.
    Query,
    /// An abducible or a decision, which value 1 takes, or one of several decisions. Values weigh 1.
    Free,
}

/// A variable as the program declares it.
#[derive(Clone, Debug)]
pub struct Declaration {
    /// Its role.
    pub kind: Kind,
    /// One per value, not all zero.
    pub weights: Vec<f64>,
}

impl Declaration {
    /// The value that it takes when nothing speaks against it.
    pub fn likeliest(&self) -> u32 {
        Variable::likeliest(&self.weights)
    }
}

/// Ground rules and their variables, with the record of how the derivation reached them.
pub struct Ground {
    program: Program,
    supports: Adjacency<u32>,
    /// The variables.
    pub declarations: Vec<Declaration>,
    trace: recorder::Trace,
    /// The place of each atom when they are sorted by their text.
    ranks: std::sync::Arc<[u32]>,
}

impl Ground {
    /// The problem with this evidence and these outputs, and which variable each of its own is.
    ///
    /// The `maximised` variables, sorted, are query variables, whether or not they matter. All
    /// others are summed.
    pub fn problem(
        &self,
        evidence: &[Lit],
        outputs: &[Atom],
        maximised: &[Var],
    ) -> (Problem, Vec<Var>) {
        let supports = |atom: Atom| &self.supports[atom.index()];
        let (mut problem, vars) = Problem::cone(&self.program, supports, evidence, outputs);
        let variable = |var: &Var| match maximised.binary_search(var) {
            Ok(_) => self.query_variable(*var),
            Err(_) => Variable::summed(&self.declarations[var.index()].weights),
        };
        problem.variables = vars.iter().map(variable).collect();
        problem.ranks = self.ranks.clone();
        let largest = |var: &Var| {
            let declaration = &self.declarations[var.index()];
            Wide::new(declaration.weights[declaration.likeliest() as usize])
        };
        problem.weight = maximised.iter().map(largest).product();
        (problem, vars)
    }

    /// `var` as a query variable, relative to its likeliest value.
    pub fn query_variable(&self, var: Var) -> Variable {
        Variable::query(var, &self.declarations[var.index()].weights).0
    }

    /// The variables of one kind.
    pub fn variables_of_kind(&self, kind: Kind) -> Vec<Var> {
        let all = (0..self.declarations.len()).map(Var::at);
        all.filter(|var| self.declarations[var.index()].kind == kind).collect()
    }

    /// The number of atoms and subgoals.
    pub fn atom_count(&self) -> usize {
        self.program.atoms
    }

    /// The number of rules.
    pub fn rule_count(&self) -> usize {
        self.program.rules.len()
    }
}
