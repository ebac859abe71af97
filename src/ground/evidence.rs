//! Evidence that the derivation did not see: findings on atoms that it did.

use super::{Declaration, Ground, Kind, recorder};
use crate::model::{Arm, Atom, Lit, Rule, Var};
use std::borrow::Cow;

impl Ground {
    /// The body of `atom` if it has one certain rule, and otherwise the atom itself.
    pub fn conjuncts(&self, atom: Atom) -> Vec<Lit> {
        if let [only] = self.supports[atom.index()]
            && let Rule { body, var: None, .. } = &self.program.rules[only as usize]
        {
            return body.clone();
        }
        vec![Lit::new(atom, true)]
    }

    /// The program and the conjunction that give the worlds of each literal its weight, from 0 to
    /// 1, on top of `evidence`. Soft evidence is a report that arrives with that probability.
    pub fn observing(
        &self,
        mut evidence: Vec<Lit>,
        weights: impl Iterator<Item = (Lit, f64)> + Clone,
    ) -> (Cow<'_, Ground>, Vec<Lit>) {
        let refuted = weights.clone().filter(|&(_, weight)| weight == 0.0);
        evidence.extend(refuted.map(|(lit, _)| !lit));
        let mut soft = weights.filter(|&(_, weight)| weight > 0.0 && weight < 1.0).peekable();
        if soft.peek().is_none() {
            return (Cow::Borrowed(self), evidence);
        }
        let mut ground = self.clone();
        for (lit, weight) in soft {
            let (report, arrives) = (ground.add_atom(), Var::at(ground.declarations.len()));
            ground
                .declarations
                .push(Declaration { kind: Kind::Report, weights: vec![weight, 1.0 - weight] });
            ground.program.rules.push(Rule::chosen(report, vec![lit], arrives, 0));
            ground.program.rules.push(Rule::certain(report, vec![!lit]));
            evidence.push(Lit::new(report, true));
        }
        (Cow::Owned(ground.indexed()), evidence)
    }

    /// This program with a new atom that holds where all of `body` does.
    pub fn with_conjunction(self, body: Vec<Lit>) -> (Ground, Atom) {
        let (ground, atoms) = self.with_conjunctions([body]);
        (ground, atoms[0])
    }

    /// The same for each of `bodies`.
    pub fn with_conjunctions(
        mut self,
        bodies: impl IntoIterator<Item = Vec<Lit>>,
    ) -> (Ground, Vec<Atom>) {
        let mut atoms = Vec::new();
        for body in bodies {
            let atom = self.add_atom();
            self.program.rules.push(Rule::certain(atom, body));
            atoms.push(atom);
        }
        (self.indexed(), atoms)
    }

    /// This program with a new atom for each value of each of `vars`, which holds where that is taken.
    pub fn with_value_atoms(mut self, vars: &[Var]) -> (Ground, Vec<Atom>) {
        let first = self.program.atoms;
        for &var in vars {
            let values = 0..self.declarations[var.index()].weights.len() as u32;
            let arms = values.map(|value| Arm { value, head: self.add_atom() }).collect();
            self.program.rules.push(Rule { body: Vec::new(), var: Some(var), arms });
        }
        let atoms = (first..self.program.atoms).map(Atom::at).collect();
        (self.indexed(), atoms)
    }

    fn add_atom(&mut self) -> Atom {
        self.program.atoms += 1;
        Atom::at(self.program.atoms - 1)
    }

    /// Brings the indices up to date with atoms and rules that were added.
    fn indexed(mut self) -> Ground {
        self.supports = self.program.supports();
        if !self.ranks.is_empty() {
            let added = self.ranks.len() as u32..self.program.atoms as u32;
            self.ranks = self.ranks.iter().copied().chain(added).collect();
        }
        self
    }
}

/// A copy has the rules, but not the record of their derivation.
impl Clone for Ground {
    fn clone(&self) -> Ground {
        Ground {
            program: self.program.clone(),
            supports: self.supports.clone(),
            declarations: self.declarations.clone(),
            network: self.network.clone(),
            parameters: self.parameters.clone(),
            trace: recorder::Trace::default(),
            ranks: self.ranks.clone(),
        }
    }
}
