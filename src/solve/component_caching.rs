//! Weighted model counting with component caching, as in #SAT solvers. Users know it as
//! `branching`.
//!
//! It branches on the variable nearest the goal, splits the rest into independent components, and
//! caches their weights. That suits programs of large treewidth that decompose once a choice is
//! known, such as a parse once the split of a span is.

use super::Answer;
use crate::control::{Meter, Stop};
use crate::hash::FastMap;
use crate::model::{Assignment, Lit, Problem, Var, Variable, Wide};
use crate::simplify::settle;

/// The stack allows this many nested branches.
const MAX_DEPTH: usize = 400;
/// The search gives up when the cache has this many more misses than hits.
const MAX_EXCESS_MISSES: usize = 100;

/// The one answer to a problem with no loop and nothing to maximise.
pub fn sum(problem: &Problem, meter: &mut Meter) -> Result<Vec<Answer>, Stop> {
    let probability = Counter::default().weight(problem.clone(), 0, meter)?;
    // A variable with one alternative may stand for choices that were made before.
    let decided = Variable::assignment_of(&problem.variables, &vec![0; problem.variables.len()]);
    let answer =
        Answer { probability, assignment: Assignment::join([problem.assignment.clone(), decided]) };
    Ok(if probability.is_zero() { Vec::new() } else { vec![answer] })
}

#[derive(Default)]
struct Counter {
    cache: FastMap<[u64; 2], Wide>,
    hits: usize,
    misses: usize,
}

impl Counter {
    fn weight(
        &mut self,
        mut problem: Problem,
        depth: usize,
        meter: &mut Meter,
    ) -> Result<Wide, Stop> {
        settle(&mut problem, meter)?;
        let (supports, mut weight) = (problem.program.supports(), problem.weight);
        for evidence in independent_parts(&problem) {
            let (part, _) = problem.part(|atom| &supports[atom.index()], &evidence, &[]);
            let key = fingerprint(&part);
            let part_weight = match self.cache.get(&key) {
                Some(&cached) => {
                    self.hits += usize::from(part.variables.len() > 2);
                    cached
                }
                None if depth == MAX_DEPTH || self.misses > MAX_EXCESS_MISSES + self.hits => {
                    return Err(Stop::GaveUp);
                }
                None => {
                    self.misses += usize::from(part.variables.len() > 2);
                    let bytes = 200 * (problem.program.size() + part.program.size());
                    meter.with_reserved(bytes, |meter| self.branch(&part, depth, meter))?
                }
            };
            self.cache.insert(key, part_weight);
            meter.hold(100 * self.cache.len())?;
            weight *= part_weight;
        }
        Ok(weight)
    }

    /// A part's variables are numbered from the goal down, so the first is the nearest.
    fn branch(&mut self, part: &Problem, depth: usize, meter: &mut Meter) -> Result<Wide, Stop> {
        let Some(variable) = part.variables.first() else {
            return self.weight(part.clone(), depth + 1, meter);
        };
        let mut sum = Wide::ZERO;
        for value in variable.possible_values() {
            let mut conditioned = part.clone();
            conditioned.restrict(Var(0), |other| other == value);
            sum += self.weight(conditioned, depth + 1, meter)?;
        }
        Ok(sum)
    }
}

/// The evidence, grouped so that no two groups share an atom or a variable.
fn independent_parts(problem: &Problem) -> Vec<Vec<Lit>> {
    let atoms = problem.program.atoms;
    let mut leaders: Vec<usize> = (0..atoms + problem.variables.len()).collect();
    let find = |leaders: &mut [usize], mut node: usize| {
        while leaders[node] != node {
            leaders[node] = leaders[leaders[node]];
            node = leaders[node];
        }
        node
    };
    for rule in &problem.program.rules {
        let heads = rule.arms.iter().map(|arm| arm.head.index());
        let others = rule
            .body
            .iter()
            .map(|lit| lit.atom().index())
            .chain(rule.var.map(|var| atoms + var.index()));
        heads.chain(others).reduce(|a, b| {
            let [a, b] = [a, b].map(|node| find(&mut leaders, node));
            leaders[a.max(b)] = a.min(b);
            a
        });
    }
    let mut evidence: Vec<_> =
        problem.evidence.iter().map(|&lit| (find(&mut leaders, lit.atom().index()), lit)).collect();
    evidence.sort_by_key(|&(leader, _)| leader);
    evidence
        .chunk_by(|a, b| a.0 == b.0)
        .map(|part| part.iter().map(|&(_, lit)| lit).collect())
        .collect()
}

fn fingerprint(part: &Problem) -> [u64; 2] {
    let weights = part.variables.iter().flat_map(|variable| &variable.alternatives[0].weights);
    let weights: Vec<_> =
        weights.map(|&(value, weight)| (value, weight.to_f64().to_bits())).collect();
    let sizes: Vec<_> =
        part.variables.iter().map(|variable| variable.alternatives[0].weights.len()).collect();
    [0u8, 1].map(|salt| {
        let mut hasher = std::hash::DefaultHasher::new();
        std::hash::Hash::hash(
            &(salt, &part.evidence, &part.program.rules, &weights, &sizes),
            &mut hasher,
        );
        std::hash::Hasher::finish(&hasher)
    })
}
