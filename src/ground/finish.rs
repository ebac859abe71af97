//! From the record of a derivation to a ground program that does not depend on its order.

use super::recorder::Step;
use super::{Ground, ParameterIds, Recorder, sharing};
use crate::model::{Arm, Atom, Lit, Program, Rule, Var};

impl Recorder {
    /// The ground program. `texts` lists the atoms from [`Recorder::add_atom`], and `vars` all
    /// variables, in an order that does not depend on the derivation's. Rules are sorted by it, and
    /// variables are renumbered by it.
    pub fn finish(mut self, texts: &[Atom], vars: &[Var]) -> Ground {
        let mut places = vec![(u32::MAX, 0); self.atoms.len()];
        (0..).zip(texts).for_each(|(rank, atom)| places[atom.index()] = (rank, 0));
        for (&(subgoal, text), answer) in &self.answers {
            places[answer.index()] = (places[text.index()].0, 1 + places[subgoal.index()].0);
        }
        let mut atoms: Vec<Atom> = (0..places.len()).map(Atom::at).collect();
        atoms.sort_unstable_by_key(|atom| places[atom.index()]);
        let mut ranks = vec![0; atoms.len()];
        (0..).zip(&atoms).for_each(|(rank, atom)| ranks[atom.index()] = rank);
        let mut new_vars = vec![Var(0); self.declarations.len()];
        (0..).zip(vars).for_each(|(rank, var)| new_vars[var.index()] = Var(rank));
        self.trace.choices.iter_mut().for_each(|(_, var)| *var = new_vars[var.index()]);

        let namesakes = atoms.chunk_by(|a, b| places[a.index()].0 == places[b.index()].0);
        let shared = sharing::representatives(&self, namesakes);
        let share = |lit: Lit| Lit::new(shared[lit.atom().index()], lit.is_positive());
        for step in &mut self.trace.steps {
            if let Step::Extend(_, lit) = step {
                *lit = share(*lit);
            }
        }
        let mut rules = self.sorted_rules(&shared, &ranks, &new_vars);
        for rule in &mut rules {
            let unrank =
                |lit: &mut Lit| *lit = Lit::new(atoms[lit.atom().index()], lit.is_positive());
            rule.body.iter_mut().for_each(unrank);
            rule.arms.iter_mut().for_each(|arm| arm.head = atoms[arm.head.index()]);
        }
        // Prolog may ask about any atom that it was given.
        let merged = atoms.iter().filter(|atom| shared[atom.index()] != **atom);
        rules.extend(merged.map(|&atom| Rule::certain(atom, vec![share(Lit::new(atom, true))])));
        let program = Program { atoms: atoms.len(), rules };
        for (declaration, weights) in
            self.declarations.iter_mut().zip(self.true_weights.into_iter().flatten())
        {
            declaration.weights = weights;
        }
        let declarations = vars.iter().map(|var| self.declarations[var.index()].clone()).collect();
        Ground {
            supports: program.supports(),
            program,
            declarations,
            network: self.network,
            parameters: ParameterIds::default(),
            trace: self.trace,
            ranks: ranks.into(),
        }
    }

    /// The rules of the atoms that stand for themselves, each once, over the ranks of the atoms.
    fn sorted_rules(&self, shared: &[Atom], ranks: &[u32], new_vars: &[Var]) -> Vec<Rule> {
        let rank = |atom: Atom| Atom(ranks[atom.index()]);
        let mut lits = Vec::new();
        let mut sorted = Vec::with_capacity(self.records.len());
        for record in
            self.records.iter().filter(|record| shared[record.head.index()] == record.head)
        {
            let start = lits.len();
            let body = self.trace.literals(record.body);
            lits.extend(body.map(|lit| Lit::new(rank(lit.atom()), lit.is_positive())));
            lits[start..].reverse();
            let var = record.choice.map(|(var, _)| new_vars[var.index()]);
            let arm =
                Arm { value: record.choice.map_or(0, |(_, value)| value), head: rank(record.head) };
            sorted.push(((record.clause, var), start..lits.len(), arm));
        }
        sorted.sort_unstable_by(|a, b| {
            a.0.cmp(&b.0).then_with(|| (&lits[a.1.clone()], a.2).cmp(&(&lits[b.1.clone()], b.2)))
        });
        sorted.dedup_by(|a, b| (a.0, a.2) == (b.0, b.2) && lits[a.1.clone()] == lits[b.1.clone()]);
        let mut rules: Vec<Rule> = Vec::new();
        for ((_, var), body, arm) in sorted {
            match rules.last_mut() {
                Some(last)
                    if var.is_some() && last.var == var && last.body == lits[body.clone()] =>
                {
                    last.arms.push(arm)
                }
                _ => rules.push(Rule { body: lits[body].to_vec(), var, arms: vec![arm] }),
            }
        }
        rules
    }
}
