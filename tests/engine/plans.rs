//! Annealed plans, sliced plans and products of matrices, on random factors against enumeration.

use crate::generate::Sample;
use crate::{assert_near, seeds, with_meter};
use mapita::control::{Meter, Settings};
use mapita::factors::{
    Dimension, Factor, FactorGraph, Output, Test, Wanted, encode, for_each_combination,
};
use mapita::hash::Random;
use mapita::model::{Lit, Wide};
use mapita::tree::{self, Plan, Planner, Room};
use std::collections::BTreeMap;

fn random_graph(maximised: usize, random: &mut Random) -> FactorGraph {
    let dimension = |axis| Dimension {
        values: (0..if axis % 5 == 2 { 3 } else { 2 }).collect(),
        is_max: axis < maximised,
        hint: 0,
    };
    let dimensions: Vec<Dimension> = (0..11).map(dimension).collect();
    let zeros = [0.0, 0.1][random.below(2)];
    let factor = |at: usize| {
        let mut scope: Vec<usize> = (0..=random.below(3)).map(|_| random.below(11)).collect();
        scope.push(at % 11);
        scope.sort_unstable();
        scope.dedup();
        let lists: Vec<_> = scope.iter().map(|&axis| dimensions[axis].values.clone()).collect();
        let mut factor = Factor { scope, ..Factor::default() };
        for_each_combination(&lists, |cells| {
            if cells.iter().all(|&value| value == 0) || random.fraction() >= zeros {
                factor.cells.extend(cells);
                factor.weights.push(0.05 + random.fraction());
            }
            true
        });
        factor
    };
    let factors = (0..16).map(factor).collect();
    FactorGraph { dimensions, factors, weight: Wide::ONE, constant_terms: Vec::new() }
}

/// The weight of each combination of values of the first `count` axes, with the others summed.
fn enumerated(graph: &FactorGraph, count: usize) -> BTreeMap<Vec<u32>, f64> {
    let lists: Vec<_> = graph.dimensions.iter().map(|dimension| dimension.values.clone()).collect();
    let mut weights = BTreeMap::new();
    for_each_combination(&lists, |state| {
        let weight = |factor: &Factor| {
            let values = || factor.scope.iter().map(|&axis| &state[axis]);
            let row = (0..factor.weights.len()).find(|&row| values().eq(factor.row(row)));
            row.map_or(0.0, |row| factor.weights[row])
        };
        *weights.entry(state[..count].to_vec()).or_default() +=
            graph.factors.iter().map(weight).product::<f64>();
        true
    });
    weights
}

/// The greedy plan, and the annealed one if that is cheaper.
fn plans(graph: &FactorGraph, meter: &mut Meter) -> (Plan, Option<Plan>) {
    let mut planner = Planner::greedy(graph, meter).unwrap();
    let greedy = planner.best.clone().unwrap();
    planner.improve(graph, 1e9, 200_000, meter).unwrap();
    let annealed = planner.best.filter(|plan| plan.work < greedy.work);
    (greedy, annealed)
}

#[test]
fn an_annealed_plan_gives_the_marginals_and_the_best_states() {
    let mut improved = 0;
    for seed in seeds().step_by(2) {
        let mut random = Random::new(seed);
        let maximised = [0, 0, 4, 7, 11][random.below(5)];
        let graph = random_graph(maximised, &mut random);
        let weights = enumerated(&graph, maximised.max(1));
        let patience = [1e-2, 1e-6][random.below(2)];
        with_meter(&Settings { patience, ..Settings::default() }, |meter| {
            let Some(plan) = plans(&graph, meter).1 else { return };
            improved += 1;
            if maximised == 0 {
                let output = Output::Test(Test { axis: 0, value: 0, is_positive: true });
                let found = tree::marginals(&graph, &plan, &[output], meter).unwrap();
                let total = weights.values().sum();
                assert_near(found.total, total, &format!("total, seed {seed}"));
                assert_near(
                    found.posteriors[0],
                    weights[&vec![0]] / total,
                    &format!("seed {seed}"),
                );
                return;
            }
            let mut ranked: Vec<f64> =
                weights.values().copied().filter(|&weight| weight > 0.0).collect();
            ranked.sort_by(f64::total_cmp);
            let left = ranked.len().saturating_sub(5);
            let visit = |total, values: &[u32]| {
                assert_near(total, ranked.pop().unwrap(), &format!("rank, seed {seed}"));
                assert_near(total, weights[&values[..maximised]], &format!("state, seed {seed}"));
                Wide::ZERO
            };
            tree::best_values(&graph, &plan, 5, meter, visit).unwrap();
            assert_eq!(ranked.len(), left);
        });
    }
    assert!(4 * improved > seeds().count(), "only {improved} plans were improved");
}

#[test]
fn a_sliced_plan_gives_the_total_and_the_marginals() {
    let mut sliced = 0;
    for seed in seeds().step_by(4) {
        let mut random = Random::new(seed);
        let graph = random_graph(0, &mut random);
        let weights = enumerated(&graph, graph.dimensions.len());
        let total: f64 = weights.values().sum();
        let test = |axis| Test { axis, value: random.below(2) as u32, is_positive: axis % 2 == 0 };
        let tests: Vec<Test> = (0..graph.dimensions.len()).map(test).collect();
        let outputs: Vec<Output> = tests.iter().copied().map(Output::Test).collect();
        let patience = [1e-2, 1e-6][random.below(2)];
        with_meter(&Settings { patience, ..Settings::default() }, |meter| {
            let whole = Planner::greedy(&graph, meter).unwrap();
            let bytes = whole.best.as_ref().unwrap().bytes[0] * (0.2 + 0.5 * random.fraction());
            let room = Room { bytes, has_backward_pass: true, max_work: f64::INFINITY };
            let mut planner = whole.with_slicing(room);
            for limit in [0, 50_000] {
                planner.improve(&graph, 1e9, limit, meter).unwrap();
                let plan = planner.best.as_ref().unwrap();
                if plan.sliced.is_empty() {
                    continue;
                }
                sliced += 1;
                let name = format!("seed {seed}, sliced on {:?}", plan.sliced);
                assert!(plan.bytes[0] <= bytes, "{name}");
                assert_near(tree::total(&graph, plan, meter).unwrap(), total, &name);
                let found = tree::marginals(&graph, plan, &outputs, meter).unwrap();
                assert_near(found.total, total, &name);
                assert_eq!(found.posteriors.len(), tests.len());
                for (test, posterior) in tests.iter().zip(found.posteriors) {
                    let passing = weights.iter().filter(|(state, _)| test.holds(state));
                    assert_near(posterior, passing.map(|at| at.1).sum::<f64>() / total, &name);
                }
            }
        });
    }
    assert!(8 * sliced > seeds().count(), "only {sliced} plans were sliced");
}

/// Greedy plans, which the other tests hold against enumeration, are the reference.
#[test]
fn an_annealed_plan_gives_the_marginals_of_a_loop() {
    const PEOPLE: usize = 12;
    let mut improved = 0;
    for seed in 0..20 {
        let (sample, knows) = Sample::rumours(PEOPLE, &mut Random::new(seed));
        let (problem, _) = sample.ground().problem(&[Lit::new(sample.goal, true)], &knows, &[]);
        with_meter(&Settings::default(), |meter| {
            let encoded = encode(&problem, Wanted::MARGINALS, meter).unwrap().unwrap();
            let (greedy, Some(annealed)) = plans(&encoded.graph, meter) else { return };
            improved += 1;
            let [want, got] = [greedy, annealed].map(|plan| {
                tree::marginals(&encoded.graph, &plan, &encoded.outputs, meter).unwrap()
            });
            assert_near(got.total, want.total.to_f64(), "total");
            for (got, want) in got.posteriors.into_iter().zip(want.posteriors) {
                assert_near(got, want.to_f64(), &format!("seed {seed}"));
            }
        });
    }
    assert!(improved > 5, "only {improved} plans were improved");
}
