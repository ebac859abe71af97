//! Random sequences of BDD operations against truth tables.

use crate::{assert_near, seeds, with_meter};
use mapita::compile::bdd::Connective;
use mapita::control::{Meter, Settings};
use mapita::environment::{Declared, Environment, Function, Purpose, Refusal};
use mapita::hash::Random;
use mapita::tasks::Scope;
use std::collections::BTreeMap;
use std::sync::Arc;

fn check_sequence(seed: u64, meter: &mut Meter) -> Result<(), Refusal> {
    let mut random = Random::new(seed);
    let env = Environment::default();
    let mut worlds = vec![(Vec::new(), 1.0)];
    let mut is_query = Vec::new();
    for _ in 0..2 + random.below(5) {
        let weights: Vec<f64> = (0..1 + random.below(4)).map(|_| 0.1 + random.fraction()).collect();
        let probabilities: Vec<f64> =
            weights.iter().map(|w| w / weights.iter().sum::<f64>()).collect();
        let extend = |(values, weight): &(Vec<u32>, f64)| {
            (0..)
                .zip(&probabilities)
                .map(|(value, p)| ([&values[..], &[value]].concat(), weight * p))
                .collect::<Vec<_>>()
        };
        worlds = worlds.iter().flat_map(extend).collect();
        is_query.push(random.below(2) == 0);
        let purpose = if is_query[is_query.len() - 1] { Purpose::Query } else { Purpose::Random };
        env.add_variable(Declared { weights: probabilities, purpose, rule: None })?;
    }
    let mut known: Vec<(Arc<Function>, Vec<bool>)> =
        vec![(env.constant(true)?, vec![true; worlds.len()])];
    for _ in 0..40 {
        let [(a, x), (b, y)] =
            [0; 2].map(|_| &known[random.below(known.len()).max(random.below(known.len()))]);
        let both = |combine: fn(bool, bool) -> bool| {
            x.iter().zip(y).map(|(&x, &y)| combine(x, y)).collect()
        };
        let new: (_, Vec<bool>) = match random.below(7) {
            0 => (env.not(a)?, both(|x, _| !x)),
            1 | 2 => (env.apply(Connective::And, a, b, meter)?, both(|x, y| x && y)),
            3 | 4 => (env.apply(Connective::Or, a, b, meter)?, both(|x, y| x || y)),
            _ => {
                let var = random.below(is_query.len());
                let value = random.below(env.value_count(var)?);
                (
                    env.equality(var, value)?,
                    worlds.iter().map(|world| world.0[var] as usize == value).collect(),
                )
            }
        };
        assert!(
            known.iter().all(|old| Arc::ptr_eq(&old.0, &new.0) == (old.1 == new.1)),
            "seed {seed}"
        );
        known.push(new);
    }
    for (function, table) in known.iter().rev().take(5) {
        for scope in [None, Some(Scope::Marked), Some(Scope::All)] {
            let is_maximised =
                |var: usize| scope == Some(Scope::All) || scope.is_some() && is_query[var];
            let mut totals: BTreeMap<Vec<u32>, f64> = BTreeMap::new();
            for ((values, weight), _) in worlds.iter().zip(table).filter(|(_, holds)| **holds) {
                let state =
                    (0..values.len()).filter(|&var| is_maximised(var)).map(|var| values[var]);
                *totals.entry(state.collect()).or_default() += weight;
            }
            let (probability, state) = env.best(function, scope, meter)?;
            let state: Vec<u32> = state.iter().map(|entry| entry.1).collect();
            assert_near(
                probability,
                totals.values().copied().fold(0.0, f64::max),
                &format!("seed {seed}"),
            );
            assert_near(
                probability,
                totals.get(&state).copied().unwrap_or(0.0),
                &format!("seed {seed}"),
            );
        }
    }
    Ok(())
}

#[test]
fn operations_agree_with_truth_tables() {
    for seed in seeds() {
        with_meter(&Settings::default(), |meter| check_sequence(seed, meter)).unwrap();
    }
}

#[test]
fn functions_are_freed_with_their_last_owner_or_with_the_environment() {
    let env = Environment::default();
    env.add_variable(Declared {
        weights: vec![0.2, 0.3, 0.5],
        purpose: Purpose::Random,
        rule: None,
    })
    .unwrap();
    let kept = env.equality(0, 1).unwrap();
    let one_function = env.bytes();
    drop(env.equality(0, 2).unwrap());
    assert!(one_function > 0 && env.bytes() == one_function);
    env.end().unwrap();
    assert_eq!((env.bytes(), env.is_false(&kept)), (0, Err(Refusal::Ended)));
}
