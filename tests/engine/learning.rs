//! Expected counts against enumeration, and numbers recovered from a program's own cases.

use crate::cases::{fits, two_valued};
use crate::generate::sample;
use crate::oracle::Oracle;
use crate::{seeds, settings_for, with_meter};
use mapita::cases::Cases;
use mapita::control::Settings;
use mapita::ground::Kind;
use mapita::hash::Random;
use mapita::learning::{CaseExamples, Course, Examples, Links, Numbers, Role, learn};
use std::sync::Arc;

struct Lesson {
    numbers: Numbers,
    links: Links,
    /// Each drawn from a world, with a third left out.
    cases: Vec<Vec<u32>>,
    observables: Vec<mapita::model::Atom>,
}

fn lesson(seed: u64, count: usize) -> Lesson {
    let (sample, mut random) = (sample(seed, Kind::Summed), Random::new(seed));
    let (oracle, mut numbers) = (Oracle::new(&sample), Numbers::default());
    let mut link = |weights: &[f64]| {
        numbers.add(weights.iter().map(|&own| (own, Role::Open))).map(|at| at as u32).collect()
    };
    let links = Links {
        variables: sample.declarations.iter().map(|own| link(&own.weights)).collect(),
        tables: Vec::new(),
    };
    let observables = two_valued(&oracle, sample.program.atoms, 6, &mut random);
    let weights: Vec<f64> = oracle.worlds.iter().map(|world| world.weight).collect();
    let mut sampler = mapita::sampling::Sampler::new(random.below(1 << 30) as i32);
    let mut case = || {
        let world = &oracle.worlds[sampler.place(&weights)];
        let seen = (0..).zip(&observables).filter(|_| random.below(3) > 0);
        seen.map(|(at, &atom)| 2 * at + u32::from(!world.holds(atom))).collect()
    };
    Lesson { cases: (0..count).map(|_| case()).collect(), numbers, links, observables }
}

fn with_examples<T>(
    seed: u64,
    lesson: &Lesson,
    settings: &Settings,
    task: impl FnOnce(&CaseExamples, &mut mapita::control::Meter) -> T,
) -> T {
    let (ground, cases) = (
        Arc::new(sample(seed, Kind::Summed).ground()),
        Cases::listed(lesson.cases.iter().cloned().collect()),
    );
    with_meter(settings, |meter| {
        let examples = CaseExamples::new(
            ground,
            lesson.links.clone(),
            lesson.observables.clone(),
            &cases,
            meter,
        );
        task(&examples.expect("no limit is set"), meter)
    })
}

/// Draws that make no difference may be counted or not. What a count exceeds its share by is the same.
#[test]
fn expected_counts() {
    for seed in seeds() {
        let (sample, lesson) = (sample(seed, Kind::Summed), lesson(seed, 1 + seed as usize % 30));
        let (oracle, Lesson { numbers, links, .. }) = (Oracle::new(&sample), &lesson);
        let values = numbers.drawn(true, &mut Random::new(seed));
        let (mut want, mut log_likelihood) = (vec![0.0; values.len()], 0.0);
        for case in &lesson.cases {
            let worlds =
                oracle.worlds.iter().filter(|world| fits(world, &lesson.observables, case));
            let drawn = worlds.map(|world| {
                world
                    .values
                    .iter()
                    .zip(&links.variables)
                    .map(|(&value, own)| own[value as usize] as usize)
            });
            let weighed: Vec<_> =
                drawn.map(|own| (own.clone().map(|at| values[at]).product::<f64>(), own)).collect();
            let total: f64 = weighed.iter().map(|own| own.0).sum();
            log_likelihood += total.ln();
            weighed
                .into_iter()
                .for_each(|(weight, own)| own.for_each(|at| want[at] += weight / total));
        }
        for settings in &settings_for(seed)[..4] {
            let got =
                with_examples(seed, &lesson, settings, |own, meter| own.tally(&values, meter))
                    .expect("a tally");
            assert!(
                (got.log_likelihood - log_likelihood).abs() < 1e-9 && got.impossible.is_empty(),
                "seed {seed}"
            );
            for group in &numbers.groups {
                let excess = |counts: &[f64], at: usize| {
                    counts[at] - values[at] * counts[group.clone()].iter().sum::<f64>()
                };
                let agrees = |at: usize| {
                    got.counts[at] >= 0.0
                        && (excess(&got.counts, at) - excess(&want, at)).abs() < 1e-8
                };
                assert!(group.clone().all(agrees), "seed {seed}, {settings:?}");
            }
        }
    }
}

#[test]
fn learning_never_loses_and_fits_as_well_as_the_truth() {
    let (mut runs, mut recovered) = (0, 0);
    for seed in seeds().step_by(4) {
        let lesson = lesson(seed, 600);
        let pseudo_count = if seed % 3 == 0 { 0.5 } else { 0.0 };
        let course = Course {
            rounds: 200,
            tolerance: [1e-4, 0.0],
            pseudo_count,
            restarts: 1,
            seed,
            leaps: seed % 4 > 0,
        };
        let learned = |threads| {
            with_examples(
                seed,
                &lesson,
                &Settings { threads, ..Settings::default() },
                |examples, meter| {
                    let mut last = f64::MIN;
                    let keep = |fit: &mapita::learning::Fit| {
                        assert!(fit.score >= std::mem::replace(&mut last, fit.score))
                    };
                    let fit = learn(examples, &lesson.numbers, course, meter, keep).expect("a fit");
                    let score = |values: &[f64], meter: &mut _| {
                        examples.tally(values, meter).expect("a tally").log_likelihood
                    };
                    assert!(
                        (score(&fit.values, meter) - fit.log_likelihood).abs() < 1e-9,
                        "seed {seed}"
                    );
                    (fit.log_likelihood - score(&lesson.numbers.start, meter), fit.values)
                },
            )
        };
        let (gain, values) = learned(1);
        assert_eq!(values, learned(3).1, "seed {seed}");
        (runs, recovered) = (runs + 1, recovered + usize::from(gain > -0.1 - 4.0 * pseudo_count));
    }
    assert!(20 * recovered >= 19 * runs, "{recovered} of {runs}");
}
