//! Dead-end elimination: a value can go if another is at least as good, whatever the neighbours
//! are (Goldstein 1994; de Givry, Prestwich and O'Sullivan 2013).
//!
//! That keeps one best state of the subproblem, but not the runners-up.

use super::costs::CostNetwork;
use super::subproblem::Subproblem;

/// Whether putting `rival` in the place of `value` makes no state of interest cost more. The arcs
/// to fixed variables must have passed on their costs.
pub fn is_dominated(
    network: &CostNetwork,
    subproblem: &Subproblem,
    variable: usize,
    [value, rival]: [u32; 2],
    work: &mut usize,
) -> bool {
    let cost = subproblem.unary(variable)[value as usize];
    let mut margin = cost - subproblem.unary(variable)[rival as usize];
    for arc in network.arcs[variable].iter().filter(|arc| subproblem.size(arc.to) > 1) {
        *work += 6 + subproblem.size(arc.to);
        let row = subproblem.row(network, arc, value);
        let rival_row = subproblem.row(network, arc, rival);
        let (unary, gap) = (subproblem.unary(arc.to), subproblem.gap() - cost);
        let others = subproblem.domain(arc.to).iter();
        let possible = others.filter(|&&other| row(other) + unary[other as usize] < gap);
        margin -= possible.map(|&other| rival_row(other) - row(other)).fold(0, i64::max);
        if margin < 0 {
            return false;
        }
    }
    margin >= 0
}
