//! Summing by branching near the goal, where what is left falls into parts that recur.
//!
//! This is search with component caching, as in #SAT solvers. It suits programs that are wide but
//! come apart once a choice is known, such as a parse once a span's split is.

use super::Answer;
use crate::control::{Meter, Stop};
use crate::hash::FastMap;
use crate::model::{Assignment, Lit, Problem, Var, Variable, Wide};
use crate::simplify::settle;

/// The stack allows this many nested branches.
const MAX_DEPTH: usize = 400;
/// The search gives up when this many more parts were new than had been met before.
const CREDIT: usize = 100;

/// The one answer to a problem with no loop and nothing to maximise.
pub fn sum(problem: &Problem, meter: &mut Meter) -> Result<Vec<Answer>, Stop> {
    let probability = Search::default().weight(problem.clone(), 0, meter)?;
    // A variable with one alternative may stand for choices that were made before.
    let made = Variable::assignment_of(&problem.variables, &vec![0; problem.variables.len()]);
    let answer =
        Answer { probability, assignment: Assignment::join([problem.assignment.clone(), made]) };
    Ok(if probability.is_zero() { Vec::new() } else { vec![answer] })
}

#[derive(Default)]
struct Search {
    known: FastMap<[u64; 2], Wide>,
    hits: usize,
    misses: usize,
}

impl Search {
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
            let own = match self.known.get(&key) {
                Some(&known) => {
                    self.hits += usize::from(part.variables.len() > 2);
                    known
                }
                None if depth == MAX_DEPTH || self.misses > CREDIT + self.hits => {
                    return Err(Stop::GaveUp);
                }
                None => {
                    self.misses += usize::from(part.variables.len() > 2);
                    let bytes = 200 * (problem.program.size() + part.program.size());
                    meter.beside(bytes, |meter| self.branch(&part, depth, meter))?
                }
            };
            self.known.insert(key, own);
            meter.hold(100 * self.known.len())?;
            weight *= own;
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
            let mut case = part.clone();
            case.restrict(Var(0), |own| own == value);
            sum += self.weight(case, depth + 1, meter)?;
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
    evidence.sort_by_key(|own| own.0);
    evidence
        .chunk_by(|a, b| a.0 == b.0)
        .map(|part| part.iter().map(|own| own.1).collect())
        .collect()
}

fn fingerprint(part: &Problem) -> [u64; 2] {
    let weights = part.variables.iter().flat_map(|variable| &variable.alternatives[0].weights);
    let weights: Vec<_> =
        weights.map(|&(value, weight)| (value, weight.to_f64().to_bits())).collect();
    let sizes: Vec<_> =
        part.variables.iter().map(|own| own.alternatives[0].weights.len()).collect();
    [0u8, 1].map(|salt| {
        let mut hasher = std::hash::DefaultHasher::new();
        std::hash::Hash::hash(
            &(salt, &part.evidence, &part.program.rules, &weights, &sizes),
            &mut hasher,
        );
        std::hash::Hasher::finish(&hasher)
    })
}
