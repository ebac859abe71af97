//! Turning outputs into variables, for the solvers that can report only variables.

use crate::model::{Lit, Problem, Rule, Var, Variable, Wide};

/// Gives each output a query variable that guesses its truth, and forbids a wrong guess.
pub fn guess_outputs(problem: &mut Problem) {
    let first = problem.first_output;
    guess_outputs_by(problem, |at| Variable::query(Var::at(first + at), &[1.0, 1.0]));
}

/// The same with the variable, and its factor, that `guess_for` makes for each output's index.
/// Value 1 guesses that the output is true.
pub fn guess_outputs_by(problem: &mut Problem, guess_for: impl Fn(usize) -> (Variable, Wide)) {
    for (at, atom) in std::mem::take(&mut problem.outputs).into_iter().enumerate() {
        let guess = problem.add_variable(guess_for(at));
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
}
