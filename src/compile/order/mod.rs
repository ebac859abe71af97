//! Variable orders. Each puts the variable of a rule after those that its body depends on.

mod depth_first;
mod frontier;
mod hypergraph;

pub use depth_first::{depth_first, rules_depth_first};
pub use frontier::{narrow_frontier, rules_by_frontier};

use crate::model::{Problem, Var};

/// `order` with the query variables moved to the top.
pub fn query_first(problem: &Problem, order: &[Var]) -> Vec<Var> {
    let mut order = order.to_vec();
    order.sort_by_key(|var| !problem.variables[var.index()].is_query());
    order
}

/// Each variable at its first rule, after the variables that no rule has.
fn variables_of(problem: &Problem, rules: impl IntoIterator<Item = u32>) -> Vec<Var> {
    let mut placed = vec![false; problem.variables.len()];
    let vars = rules.into_iter().filter_map(|rule| problem.program.rules[rule as usize].var);
    let used: Vec<Var> =
        vars.filter(|var| !std::mem::replace(&mut placed[var.index()], true)).collect();
    (0..placed.len()).filter(|&var| !placed[var]).map(Var::at).chain(used).collect()
}
