//! Ground programs.

use super::{Adjacency, index_type};
use std::ops::Not;

index_type! {
    /// A ground atom.
    Atom
}

index_type! {
    /// A random variable.
    Var
}

/// An atom or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lit(u32);

impl Lit {
    /// The literal that holds when `atom` has the truth value `positive`.
    pub fn new(atom: Atom, positive: bool) -> Lit {
        Lit(atom.0 << 1 | u32::from(!positive))
    }

    /// The literal's atom.
    pub fn atom(self) -> Atom {
        Atom(self.0 >> 1)
    }

    /// Whether the literal holds when its atom does.
    pub fn is_positive(self) -> bool {
        self.0 & 1 == 0
    }

    /// A position in an array with two entries per atom.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Not for Lit {
    type Output = Lit;

    fn not(self) -> Lit {
        Lit(self.0 ^ 1)
    }
}

/// A head of a rule, and the value of the rule's variable that selects it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Arm {
    /// Ignored in a rule without a variable.
    pub value: u32,
    /// The atom derived.
    pub head: Atom,
}

/// When the body holds, so do the heads that the variable selects, or all heads if there is none.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Rule {
    /// A conjunction.
    pub body: Vec<Lit>,
    /// Several rules may share one variable.
    pub var: Option<Var>,
    /// A rule without arms does nothing, which is how rules are deleted.
    pub arms: Vec<Arm>,
}

impl Rule {
    /// `head :- body`.
    pub fn certain(head: Atom, body: Vec<Lit>) -> Rule {
        Rule { body, var: None, arms: vec![Arm { value: 0, head }] }
    }

    /// `head :- body, var = value`.
    pub fn chosen(head: Atom, body: Vec<Lit>, var: Var, value: u32) -> Rule {
        Rule { body, var: Some(var), arms: vec![Arm { value, head }] }
    }
}

/// Ground rules over the atoms `0..atoms`, read under the well-founded semantics.
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// The number of atoms.
    pub atoms: usize,
    /// The rules.
    pub rules: Vec<Rule>,
}

impl Program {
    /// For each atom, the rules that have it as a head, once per arm.
    pub fn supports(&self) -> Adjacency<u32> {
        Adjacency::new(self.atoms, |add| {
            for (at, rule) in (0..).zip(&self.rules) {
                rule.arms.iter().for_each(|arm| add(arm.head.index(), at));
            }
        })
    }

    /// For each atom, the rule and the value of each arm that has it as its head.
    pub fn arms_by_head(&self) -> Adjacency<(u32, u32)> {
        Adjacency::new(self.atoms, |add| {
            for (at, rule) in (0..).zip(&self.rules) {
                rule.arms.iter().for_each(|arm| add(arm.head.index(), (at, arm.value)));
            }
        })
    }

    /// For each atom, the rules whose body has it, with the sign that it has there.
    pub fn uses(&self) -> Adjacency<(u32, bool)> {
        Adjacency::new(self.atoms, |add| {
            for (at, rule) in (0..).zip(&self.rules) {
                rule.body.iter().for_each(|lit| add(lit.atom().index(), (at, lit.is_positive())));
            }
        })
    }

    /// For each of `variables` variables, the rules that it controls.
    pub fn rules_by_variable(&self, variables: usize) -> Adjacency<u32> {
        Adjacency::new(variables, |add| {
            for (at, rule) in (0..).zip(&self.rules) {
                rule.var.into_iter().for_each(|var| add(var.index(), at));
            }
        })
    }

    /// The number of rules, heads and body literals: the cost of one pass.
    pub fn size(&self) -> usize {
        self.rules.iter().map(|rule| 1 + rule.body.len() + rule.arms.len()).sum()
    }
}
