//! Tables of cases: from circuits in floats, in wide numbers, and from the solvers.

use crate::generate::sample;
use crate::oracle::{Oracle, World};
use crate::{assert_near, is_near, seeds, settings_for, with_meter};
use mapita::cases::{Cases, Outcome, Prepared, Question, Status};
use mapita::control::Settings;
use mapita::ground::Kind;
use mapita::hash::Random;
use mapita::model::{Adjacency, Atom};
use std::collections::BTreeMap;
use std::sync::Arc;

/// Up to `count` atoms that are true or false in every world.
pub fn two_valued(oracle: &Oracle, atoms: usize, count: usize, random: &mut Random) -> Vec<Atom> {
    let drawn = (0..count).map(|_| Atom::at(random.below(atoms)));
    drawn.filter(|&atom| !oracle.is_undefined(atom)).collect()
}

pub fn fits(world: &World, observables: &[Atom], case: &[u32]) -> bool {
    case.iter().all(|&own| world.holds(observables[own as usize / 2]) == (own % 2 == 0))
}

fn answers(
    seed: u64,
    question: &Question,
    cases: &[Vec<u32>],
    settings: &Settings,
) -> Vec<Outcome> {
    let ground = Arc::new(sample(seed, Kind::Summed).ground());
    let listed: Adjacency<u32> = cases.iter().map(|case| case.iter().copied()).collect();
    let mut all = Vec::new();
    with_meter(settings, |meter| {
        let prepared = Prepared::new(ground, question.clone(), cases.len(), &cases[0], meter)?;
        prepared.answer_all(
            &Cases::listed(listed),
            meter,
            |_| (),
            |bench| {
                all.extend_from_slice(&bench.outcomes[..bench.chunk.rows.len()]);
                Ok(())
            },
        )
    })
    .expect("no limit is set");
    all
}

#[test]
fn each_case_as_by_enumeration_and_as_alone() {
    let mut answered = 0;
    for seed in seeds() {
        let (sample, mut random) = (sample(seed, Kind::Summed), Random::new(seed));
        let oracle = Oracle::new(&sample);
        if oracle.is_undefined(sample.goal) {
            continue;
        }
        let observables = two_valued(&oracle, sample.program.atoms, 4, &mut random);
        let asked = two_valued(&oracle, sample.program.atoms, 3, &mut random);
        let mut case = || {
            let draws = (0..observables.len()).map(|at| (at, random.below(4)));
            draws.filter(|own| own.1 < 2).map(|(at, sign)| (2 * at + sign) as u32).collect()
        };
        let cases: Vec<Vec<u32>> = (0..20).map(|_| case()).collect();
        let question = Question {
            evidence: sample.goal,
            idle: sample.goal,
            observables: observables.clone(),
            asked: asked.clone(),
            is_maximised: seed % 2 == 0,
            scope: None,
            wants_total: true,
            wants_normaliser: false,
            time_limit: None,
        };
        for settings in settings_for(seed).iter().step_by(3).chain(&settings_for(seed)[1..2]) {
            let name = format!("seed {seed}, {settings:?}");
            let found = answers(seed, &question, &cases, settings);
            for (case, outcome) in cases.iter().zip(&found) {
                let truths = |world: &World| {
                    let truths = asked.iter().map(|&atom| world.holds(atom));
                    fits(world, &observables, case).then(|| truths.collect::<Vec<_>>())
                };
                let totals: BTreeMap<_, _> = oracle
                    .totals(truths)
                    .into_iter()
                    .filter_map(|own| Some((own.0?, own.1)))
                    .collect();
                assert_eq!(outcome.status == Status::Impossible, totals.is_empty(), "{name}");
                let Some(total) = outcome.total.filter(|_| !totals.is_empty()) else { continue };
                answered += 1;
                assert_near(total, totals.values().sum(), &name);
                if let Some([weight, _]) = outcome.state {
                    assert_near(weight, totals.values().copied().fold(0.0, f64::max), &name);
                    assert_near(weight, totals[&outcome.truths], &name);
                }
                for (at, &share) in outcome.posteriors.iter().enumerate() {
                    let joint: f64 = totals.iter().filter(|own| own.0[at]).map(|own| own.1).sum();
                    assert!(is_near(share, joint / total.to_f64()), "{name}");
                }
            }
            let alone = &answers(seed, &question, &cases[7..8], settings)[0];
            assert!(alone.status != Status::Optimal || alone.truths == found[7].truths, "{name}");
        }
    }
    assert!(answered > 10 * seeds().end);
}
