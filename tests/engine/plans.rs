//! Annealed plans and products of matrices, on random factors against enumeration.

use crate::generate::Sample;
use crate::{assert_near, seeds, with_meter};
use mapita::control::{Meter, Settings};
use mapita::factors::{
    Dimension, Factor, FactorGraph, Output, Test, Wanted, encode, for_each_combination,
};
use mapita::hash::Random;
use mapita::model::{Lit, Wide};
use mapita::tree::{self, Plan, Planner};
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
