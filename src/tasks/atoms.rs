//! The likeliest joint truth values of atoms.
//!
//! Each atom gets a query variable that guesses its value, and a wrong guess is forbidden.

use crate::control::{Meter, Stop};
use crate::ground::Ground;
use crate::model::{Atom, Lit, Rule, Var, Variable, Wide};
use crate::solve::solve;

/// The best values for `atoms` and their probability together with `evidence`, if that is possible.
pub fn likeliest_truths(
    ground: &Ground,
    atoms: &[Atom],
    evidence: Atom,
    meter: &mut Meter,
) -> Result<Option<(Wide, Vec<bool>)>, Stop> {
    let (mut problem, _) = ground.problem(&[Lit::new(evidence, true)], atoms, &[]);
    for (at, atom) in std::mem::take(&mut problem.outputs).into_iter().enumerate() {
        let guess = problem.add_variable(Variable::query(Var::at(at), &[1.0, 1.0]));
        let wrong = problem.add_atom();
        for (value, truth) in [(0, true), (1, false)] {
            problem.program.rules.push(Rule::chosen(
                wrong,
                vec![Lit::new(atom, truth)],
                guess,
                value,
            ));
        }
        problem.evidence.push(Lit::new(wrong, false));
    }
    Ok(solve(problem, meter)?.pop().map(|answer| {
        let mut truths = vec![false; atoms.len()];
        answer.picks.to_vec().into_iter().for_each(|(var, _)| truths[var.index()] = true);
        (answer.probability, truths)
    }))
}
