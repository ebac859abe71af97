//! The likeliest joint truth values of atoms.
//!
//! Each atom gets a query variable that guesses its value, and a wrong guess is forbidden.

use crate::control::{Meter, Stop};
use crate::ground::Ground;
use crate::model::{Atom, Lit, Ranking, Rule, Var, Variable, Wide};
use crate::solve::{Answer, solve};

/// The `count` best possible values for `atoms`, with their probabilities together with `evidence`.
pub fn likeliest_truths(
    ground: &Ground,
    atoms: &[Atom],
    evidence: Atom,
    count: usize,
    meter: &mut Meter,
) -> Result<Vec<(Wide, Vec<bool>)>, Stop> {
    let (mut problem, _) = ground.problem(&[Lit::new(evidence, true)], atoms, &[]);
    problem.ranking = Ranking { count, slack: if count == 1 { Wide::ONE } else { Wide::ZERO } };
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
    let truths = |answer: Answer| {
        let mut truths = vec![false; atoms.len()];
        answer.picks.to_vec().into_iter().for_each(|(var, _)| truths[var.index()] = true);
        (answer.probability, truths)
    };
    Ok(solve(problem, meter)?.into_iter().map(truths).collect())
}
