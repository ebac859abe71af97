//! Bottom-up compilation: one BDD per atom, as in Bellodi, Alberti, Riguzzi and Zese (2020).
//!
//! It builds a BDD for every subgoal, but each BDD is canonical. That wins where many different
//! residual programs are equivalent, as on long cycles.

use super::bdd::{self, Connective, Encoding};
use crate::control::{Meter, Stop};
use crate::model::{Algebra, Atom, Diagram, Problem, Var, well_founded};
use biodivine_lib_bdd::Bdd;
use std::rc::Rc;

/// The diagram of the worlds where the evidence is true. Outputs are not supported.
pub fn bottom_up(problem: &Problem, order: Vec<Var>, meter: &mut Meter) -> Result<Diagram, Stop> {
    Ok(bottom_up_each(problem, order, &[], meter, |diagram, _| Ok(diagram))?.remove(0))
}

/// Applies `read` to the diagram of the evidence, and then to that of its conjunction with each of
/// `atoms`.
pub fn bottom_up_each<T>(
    problem: &Problem,
    order: Vec<Var>,
    atoms: &[Atom],
    meter: &mut Meter,
    read: impl Fn(Diagram, &mut Meter) -> Result<T, Stop>,
) -> Result<Vec<T>, Stop> {
    let mut encoding = Encoding::default();
    let mut positions = vec![0; order.len()];
    for (position, &var) in order.iter().enumerate() {
        encoding.push(var, problem.variables[var.index()].values)?;
        positions[var.index()] = position;
    }
    let mut algebra = Bdds { encoding: &encoding, positions, kept_bytes: 0, meter };
    let bounds = well_founded(&problem.program, &mut algebra)?;
    let mut conditions = Vec::new();
    for lit in &problem.evidence {
        conditions.push(if lit.is_positive() {
            bounds.lower[lit.atom().index()].clone()
        } else {
            algebra.not(&bounds.upper[lit.atom().index()])?
        });
    }
    let asked: Vec<_> = atoms.iter().map(|atom| bounds.lower[atom.index()].clone()).collect();
    drop(bounds);
    let evidence = algebra.all(conditions)?;
    let joint = |query: Rc<Bdd>| {
        let both = algebra.all(vec![evidence.clone(), query])?;
        read(encoding.diagram(&both, algebra.meter)?, algebra.meter)
    };
    [Rc::new(bdd::constant(true))].into_iter().chain(asked).map(joint).collect()
}

struct Bdds<'a, 'm> {
    encoding: &'a Encoding,
    positions: Vec<usize>,
    kept_bytes: usize,
    meter: &'a mut Meter<'m>,
}

impl Bdds<'_, '_> {
    /// Combines neighbours in rounds. Every operation copies its operands, so a fold from one
    /// end would be quadratic.
    fn fold(&mut self, connective: Connective, mut sets: Vec<Rc<Bdd>>) -> Result<Rc<Bdd>, Stop> {
        sets.retain(|set| set.as_bool() != Some(connective.neutral()));
        while sets.len() > 1 {
            let held = self.kept_bytes + 2 * sets.iter().map(|set| bdd::bytes(set)).sum::<usize>();
            let combined = sets.chunks(2).map(|pair| match pair {
                [a, b] => self
                    .meter
                    .with_reserved(held, |meter| connective.apply(a, b, meter))
                    .map(Rc::new),
                _ => Ok(pair[0].clone()),
            });
            sets = combined.collect::<Result<_, _>>()?;
        }
        Ok(sets.pop().unwrap_or_else(|| self.constant(connective.neutral())))
    }
}

impl Algebra for Bdds<'_, '_> {
    type Set = Rc<Bdd>;
    type Stop = Stop;

    fn constant(&mut self, value: bool) -> Rc<Bdd> {
        Rc::new(bdd::constant(value))
    }

    fn takes(&mut self, var: Var, value: u32) -> Rc<Bdd> {
        Rc::new(self.encoding.equality(self.positions[var.index()], value as usize))
    }

    fn not(&mut self, set: &Rc<Bdd>) -> Result<Rc<Bdd>, Stop> {
        self.meter.tick(set.size())?;
        Ok(Rc::new(set.not()))
    }

    fn all(&mut self, sets: Vec<Rc<Bdd>>) -> Result<Rc<Bdd>, Stop> {
        self.fold(Connective::And, sets)
    }

    fn any(&mut self, sets: Vec<Rc<Bdd>>) -> Result<Rc<Bdd>, Stop> {
        self.fold(Connective::Or, sets)
    }

    fn keep(&mut self, set: &Rc<Bdd>, old: &Rc<Bdd>) {
        self.kept_bytes = (self.kept_bytes + bdd::bytes(set)).saturating_sub(bdd::bytes(old));
    }
}
