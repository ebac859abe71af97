//! Abduction: all subset-minimal sets of abducibles that make a goal as probable as it can be.
//!
//! Abducibles are query variables whose two values weigh the same. MAP finds a best set, more MAP
//! queries shrink it, and Lawler's partition splits what is left into subproblems that exclude its
//! supersets.

use super::condition;
use crate::control::{Meter, Stop};
use crate::ground::{Ground, Kind};
use crate::model::{Atom, Lit, Problem, Var, Wide};
use crate::solve::{best_weight, solve};

/// Abducibles, sorted.
type Set = Vec<Var>;

/// The best probability of `goal`, and the minimal sets that attain it. None if it is zero.
pub fn abduce(ground: &Ground, goal: Atom, meter: &mut Meter) -> Result<(Wide, Vec<Set>), Stop> {
    let abducibles = ground.variables_of_kind(Kind::Free);
    let (problem, vars) = ground.problem(&[Lit::new(goal, true)], &[], &abducibles);
    let Some(first) = solve(problem.clone(), meter)?.pop() else {
        return Ok((Wide::ZERO, Vec::new()));
    };
    let mut search =
        Search { problem, vars, abducibles, best: first.probability, failure: Wide::ZERO };
    let first: Set = first.assignment.to_vec().into_iter().map(|(var, _)| var).collect();
    search.failure = search.failure_under(&first, meter)?;

    let mut found: Vec<Set> = Vec::new();
    let mut subproblems = vec![Subproblem::default()];
    while let Some(subproblem) = subproblems.pop() {
        meter.tick(found.len())?;
        meter.hold((found.len() + subproblems.len()) * (100 + 4 * search.abducibles.len()))?;
        if found.iter().any(|set| is_subset(set, &subproblem.taken)) {
            continue;
        }
        let Some(set) = search.best_set(|var| subproblem.value_of(var), meter)? else { continue };
        let set = search.shrink(set, &subproblem.taken, meter)?;
        let mut taken = subproblem.taken.clone();
        for &var in set.iter().filter(|var| !subproblem.taken.contains(var)) {
            subproblems
                .push(Subproblem { taken: taken.clone(), refused: with(&subproblem.refused, var) });
            taken = with(&taken, var);
        }
        found.push(set);
    }
    // A set may be minimal only within its subproblem. A smaller one was then found in another.
    found.sort_by(|a, b| a.len().cmp(&b.len()).then(a.cmp(b)));
    let mut minimal: Vec<Set> = Vec::new();
    for set in found {
        meter.tick(minimal.len())?;
        if !minimal.iter().any(|smaller| is_subset(smaller, &set)) {
            minimal.push(set);
        }
    }
    Ok((search.best, minimal))
}

#[derive(Default)]
struct Subproblem {
    taken: Set,
    refused: Set,
}

impl Subproblem {
    fn value_of(&self, var: Var) -> Option<u32> {
        has(&self.taken, var).then_some(1).or(has(&self.refused, var).then_some(0))
    }
}

struct Search {
    problem: Problem,
    vars: Vec<Var>,
    abducibles: Set,
    best: Wide,
    /// The probability that the goal fails under a best set. Near 1, only this tells sets apart.
    failure: Wide,
}

impl Search {
    fn failure_under(&self, set: &[Var], meter: &mut Meter) -> Result<Wide, Stop> {
        let mut problem = self.problem.clone();
        problem.evidence[0] = !problem.evidence[0];
        let value_of = |var| has(&self.abducibles, var).then(|| u32::from(has(set, var)));
        condition(&mut problem, &self.vars, value_of);
        best_weight(problem, meter)
    }

    /// A set that is as good as the best and agrees with `value_of`, if there is one.
    fn best_set(
        &self,
        value_of: impl Fn(Var) -> Option<u32>,
        meter: &mut Meter,
    ) -> Result<Option<Set>, Stop> {
        let tolerance = Wide::new(1.0 + 1e-10);
        let mut problem = self.problem.clone();
        condition(&mut problem, &self.vars, |var| {
            value_of(var).filter(|_| has(&self.abducibles, var))
        });
        let answer = solve(problem, meter)?.pop();
        let Some(answer) = answer.filter(|answer| answer.probability * tolerance >= self.best)
        else {
            return Ok(None);
        };
        let set: Set = answer.assignment.to_vec().into_iter().map(|(var, _)| var).collect();
        Ok((self.failure_under(&set, meter)? <= self.failure * tolerance).then_some(set))
    }

    /// A minimal best subset of `set` that includes `taken`. Tries to drop halves before singles.
    fn shrink(&self, mut set: Set, taken: &[Var], meter: &mut Meter) -> Result<Set, Stop> {
        let mut needed = taken.to_vec();
        let mut groups: Vec<Set> =
            vec![set.iter().copied().filter(|&var| !has(taken, var)).collect()];
        while let Some(mut group) = groups.pop() {
            group.retain(|&var| has(&set, var));
            if group.is_empty() {
                continue;
            }
            let value_of = |var| {
                let is_out = !has(&set, var) || has(&group, var);
                is_out.then_some(0).or(has(&needed, var).then_some(1))
            };
            match self.best_set(value_of, meter)? {
                Some(smaller) => set = smaller,
                None if group.len() == 1 => needed = with(&needed, group[0]),
                None => groups.extend([group.split_off(group.len() / 2), group]),
            }
        }
        Ok(set)
    }
}

fn has(set: &[Var], var: Var) -> bool {
    set.binary_search(&var).is_ok()
}

fn with(set: &[Var], var: Var) -> Set {
    let mut larger = set.to_vec();
    larger.insert(set.partition_point(|&other| other < var), var);
    larger
}

fn is_subset(small: &[Var], large: &[Var]) -> bool {
    small.iter().all(|&var| has(large, var))
}
