//! The K best MAP states.
//!
//! Changing a variable that the evidence does not depend on in the best state changes only that
//! variable's weight. Those neighbours give a lower bound on the K-th best state. If it ties with
//! the best state they are the answer, and otherwise the full search prunes with it.

use super::{MapQuery, assigned_values, condition};
use crate::control::{Meter, Stop, Technique};
use crate::model::{Assignment, Atom, Components, Problem, Program, Ranking, Var, Wide};
use crate::simplify::{constant_atoms, fix_variables};
use crate::solve::{Answer, Reporting, last_ratio, solve, solve_reporting};

impl MapQuery<'_> {
    /// Up to `count` possible states, best first.
    pub fn ranked(
        &self,
        count: usize,
        reporting: Reporting,
        meter: &mut Meter,
    ) -> Result<Vec<Answer>, Stop> {
        if count == 0 {
            return Ok(Vec::new());
        }
        let (mut problem, vars) = self.problem();
        let mut floor = Wide::ZERO;
        if !self.atoms.is_empty() {
            self.add_idle_variables(&mut problem, &vars);
            return solve_reporting(
                Problem { ranking: Ranking { count, slack: floor }, ..problem },
                reporting,
                meter,
            );
        }
        if meter.uses(Technique::Neighbours) || reporting == Reporting::Anytime {
            let Some(best) = solve_reporting(problem.clone(), reporting, meter)?.pop() else {
                return Ok(Vec::new());
            };
            let neighbours = self.neighbours(&problem, &vars, &best, count, meter)?;
            neighbours.iter().for_each(|answer| meter.report.found(answer.clone()));
            floor = last_ratio(&neighbours, count);
            if !Wide::ONE.exceeds(floor) {
                return Ok(neighbours);
            }
        }
        self.add_idle_variables(&mut problem, &vars);
        let problem = Problem { ranking: Ranking { count, slack: floor }, ..problem };
        solve_reporting(problem, reporting, meter)
    }

    /// Adds the query variables that are not among the problem's `vars`. Runners-up change them too.
    fn add_idle_variables(&self, problem: &mut Problem, vars: &[Var]) {
        let mut is_inside = vec![false; self.ground.declarations.len()];
        vars.iter().for_each(|var| is_inside[var.index()] = true);
        let outside = self.vars.iter().filter(|var| !is_inside[var.index()]);
        problem.variables.extend(outside.map(|&var| self.ground.query_variable(var)));
    }

    /// The best states that differ from `best` only in variables that the evidence does not depend
    /// on in that state.
    fn neighbours(
        &self,
        problem: &Problem,
        vars: &[Var],
        best: &Answer,
        count: usize,
        meter: &mut Meter,
    ) -> Result<Vec<Answer>, Stop> {
        let values = assigned_values(self.ground, &self.vars, &best.assignment);
        let mut fixed = problem.clone();
        condition(&mut fixed, vars, |var| Some(values[self.vars.binary_search(&var).ok()?]));
        fix_variables(&mut fixed);
        let mut matters = vec![false; self.ground.declarations.len()];
        let needed = needed_variables(problem, &fixed);
        vars.iter().zip(needed).for_each(|(var, is_needed)| matters[var.index()] = is_needed);
        // A variable that does not matter has a likeliest value in a best state.
        let kept = best.assignment.to_vec().into_iter().filter(|(var, _)| matters[var.index()]);
        let (mut free, _) = Problem::cone(&Program::default(), |_| &[], &[], &[]);
        free.assignment = Assignment::join(kept.map(|(var, value)| Assignment::One(var, value)));
        free.weight = best.probability;
        free.ranking = Ranking { count, slack: Wide::ZERO };
        let idle = self.vars.iter().filter(|var| !matters[var.index()]);
        free.variables = idle.map(|&var| self.ground.query_variable(var)).collect();
        // Only the variables with the cheapest changes can take part in the best few.
        free.variables.retain(|variable| variable.is_query());
        free.variables.sort_by_key(|variable| std::cmp::Reverse(variable.alternatives[1].mass));
        free.variables.truncate(count);
        solve(free, meter)
    }
}

/// Per variable of `problem`, whether it must stay as it is in `fixed` for the evidence to keep its
/// probability. Of a rule that fails there, one reason is enough.
fn needed_variables(problem: &Problem, fixed: &Problem) -> Vec<bool> {
    // A rule that fails on a negation may be what keeps that negated atom true, on a loop.
    if Components::new(&problem.program).has_negative_loop() {
        return vec![true; problem.variables.len()];
    }
    let (truth, arms) = (constant_atoms(&fixed.program), problem.program.arms_by_head());
    let mut needed = vec![false; problem.variables.len()];
    let mut is_seen = vec![false; problem.program.atoms];
    let mut atoms: Vec<Atom> = problem.goals().collect();
    // Failing rules wait, in the hope that one of their reasons is needed anyway.
    let mut failing = std::collections::VecDeque::new();
    loop {
        while let Some(atom) = atoms.pop() {
            if std::mem::replace(&mut is_seen[atom.index()], true) {
                continue;
            }
            for &(at, value) in &arms[atom.index()] {
                let rule = &problem.program.rules[at as usize];
                let body = rule.body.iter();
                let reasons =
                    body.filter(|lit| truth[lit.atom().index()] == Some(!lit.is_positive()));
                let reasons: Vec<Atom> = reasons.map(|lit| lit.atom()).collect();
                if !reasons.is_empty() {
                    failing.push_back(reasons);
                    continue;
                }
                rule.var.inspect(|var| needed[var.index()] = true);
                if fixed.program.rules[at as usize].arms.iter().any(|arm| arm.value == value) {
                    atoms.extend(rule.body.iter().map(|lit| lit.atom()));
                }
            }
        }
        let Some(reasons) = failing.pop_front() else { return needed };
        if !reasons.iter().any(|atom| is_seen[atom.index()]) {
            atoms.extend(reasons.last());
        }
    }
}
