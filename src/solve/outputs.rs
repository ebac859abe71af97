//! Turning outputs into query variables, for the solvers that can maximise only variables.

use crate::model::{Lit, Problem, Rule, Var, Variable};

/// Gives each output a query variable that guesses its truth, and forbids a wrong guess.
pub fn guess_outputs(problem: &mut Problem) {
    for (at, atom) in std::mem::take(&mut problem.outputs).into_iter().enumerate() {
        let guess =
            problem.add_variable(Variable::query(Var::at(problem.first_output + at), &[1.0, 1.0]));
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
