//! Whether a literal is true in some world.
//!
//! Sample worlds show that for most literals. For the others a search finds a world or proves that
//! there is none, and each world found serves as a sample too.

use super::Ground;
use crate::compile::{order, witness};
use crate::control::{Meter, Stop, Technique};
use crate::hash::Random;
use crate::model::{Atom, Components, Lit, Program, Var, Worlds};
use crate::simplify::{extend_evidence, unfold_network};
use crate::solve::best_weight;

/// What is known so far about each literal of a ground program.
pub struct Satisfiability<'a> {
    ground: &'a Ground,
    known: Vec<Option<bool>>,
    has_sampled: bool,
    random: Random,
}

impl<'a> Satisfiability<'a> {
    /// Nothing is known yet.
    pub fn new(ground: &'a Ground) -> Self {
        let known = vec![None; 2 * ground.atom_count()];
        Satisfiability { ground, known, has_sampled: false, random: Random::new(0) }
    }

    /// Whether `lit` is satisfiable, if that is known.
    pub fn known(&self, lit: Lit) -> Option<bool> {
        self.known[lit.index()]
    }

    /// Samples the whole program, unless that has been done, is switched off, or would ignore tables.
    pub fn sample(&mut self, meter: &mut Meter) -> Result<bool, Stop> {
        if std::mem::replace(&mut self.has_sampled, true)
            || !meter.uses(Technique::Sampling)
            || self.ground.network.is_some()
        {
            return Ok(false);
        }
        let ground = self.ground;
        let vars: Vec<Var> = (0..ground.declarations.len()).map(Var::at).collect();
        self.learn(&ground.program, &vars, &[], Some, meter)?;
        Ok(true)
    }

    /// Finds out about `lit`.
    pub fn settle(&mut self, lit: Lit, meter: &mut Meter) -> Result<(), Stop> {
        if self.known(lit).is_some() {
            return Ok(());
        }
        let (mut problem, vars) = self.ground.problem(&[lit], &[], &[]);
        let has_tables = problem.table_entries() > 0;
        // A total would be refused if `lit` is undefined in some world. A search passes those by.
        if has_tables && !Components::new(&problem.program).has_negative_loop() {
            self.known[lit.index()] = Some(!best_weight(problem, meter)?.is_zero());
            return Ok(());
        }
        unfold_network(&mut problem, meter)?;
        extend_evidence(&mut problem);
        let order = order::depth_first(&problem, &Components::new(&problem.program));
        let found = witness(&problem, order, meter)?;
        self.known[lit.index()] = Some(found.is_some());
        match found {
            Some(values) if meter.uses(Technique::Sampling) && !has_tables => {
                let origin = |atom: Atom| problem.origins[atom.index()];
                self.learn(&problem.program, &vars, &values, origin, meter)
            }
            _ => Ok(()),
        }
    }

    /// Notes the literals that hold in 64 worlds which extend `fixed`.
    fn learn(
        &mut self,
        program: &Program,
        vars: &[Var],
        fixed: &[(Var, u32)],
        origin: impl Fn(Atom) -> Option<Atom>,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        meter.tick(30 * program.size() + 64 * vars.len())?;
        let weights = |var: &Var| &self.ground.declarations[var.index()].weights;
        let possible = |var: &Var| {
            (0..).zip(weights(var)).filter(|(_, p)| **p > 0.0).map(|(at, _)| at).collect()
        };
        let mut values: Vec<Vec<u32>> = vars.iter().map(possible).collect();
        fixed.iter().for_each(|&(var, value)| values[var.index()] = vec![value]);
        // Long conjunctions need worlds that lean one way: to the first head, or to the null head.
        let draw = |var: Var, world: usize| {
            let values = &values[var.index()];
            let leans = world < 32 && self.random.below(64) >= world / 2;
            let extreme = if world.is_multiple_of(2) { 0 } else { values.len() - 1 };
            values[if leans { extreme } else { self.random.below(values.len()) }]
        };
        let truth = Worlds::new(vars.iter().map(|var| weights(var).len()), draw).evaluate(program);
        for at in 0..program.atoms {
            let Some(atom) = origin(Atom::at(at)) else { continue };
            for (positive, worlds) in [(true, truth.lower[at]), (false, !truth.upper[at])] {
                if worlds != 0 {
                    self.known[Lit::new(atom, positive).index()] = Some(true);
                }
            }
        }
        Ok(())
    }
}
