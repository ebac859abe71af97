//! The likeliest joint truth values of atoms.

use crate::control::{Meter, Stop};
use crate::ground::Ground;
use crate::model::{Atom, Lit, Ranking, Wide};
use crate::solve::{Answer, Reporting, solve_reporting};

/// The `count` best possible values for `atoms`. An answer picks the places of the true ones.
pub fn likeliest_truths(
    ground: &Ground,
    atoms: &[Atom],
    evidence: Atom,
    count: usize,
    reporting: Reporting,
    meter: &mut Meter,
) -> Result<Vec<Answer>, Stop> {
    let (mut problem, _) = ground.problem(&[Lit::new(evidence, true)], atoms, &[]);
    problem.ranking = Ranking { count, slack: if count == 1 { Wide::ONE } else { Wide::ZERO } };
    solve_reporting(problem, reporting, meter)
}
