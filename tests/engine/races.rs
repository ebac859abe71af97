//! Races within races: they end, and neither threads nor timing change who wins.

use crate::{seeds, with_meter};
use mapita::control::{Contender, Meter, Settings, Stop, in_parallel, race};
use mapita::hash::Random;

/// Does work in uneven steps, sometimes starts a nested race, and then succeeds or fails at random.
fn run(seed: u64, depth: usize, meter: &mut Meter) -> Result<u64, Stop> {
    let mut random = Random::new(seed);
    let mut result = seed;
    for _ in 0..random.below(6) {
        meter.tick(1 << (16 + random.below(11)))?;
        if depth > 0 && random.below(3) == 0 {
            let (seed, work) = (random.below(1 << 30) as u64, 1 << (22 + random.below(10)));
            result ^= meter.attempt(work, |meter| contest(seed, depth - 1, meter))?.unwrap_or(0);
        }
    }
    match random.below(6) {
        0 => Err(Stop::OutOfMemory),
        1 => Err(Stop::GaveUp),
        _ => Ok(result),
    }
}

fn contest(seed: u64, depth: usize, meter: &mut Meter) -> Result<u64, Stop> {
    let mut random = Random::new(seed);
    let contender = |_| {
        let (seed, weight) = (random.below(1 << 30) as u64, 1 + random.below(3) as u64);
        Contender::new("lane", weight, move |meter| run(seed, depth, meter))
    };
    race(&(0..3).map(contender).collect::<Vec<_>>(), meter)
}

#[test]
fn nested_races_have_one_winner_on_any_threads() {
    for seed in seeds() {
        let outcome = |threads| {
            let settings = Settings { threads, ..Settings::default() };
            with_meter(&settings, |meter| (contest(seed, 2, meter), meter.spent()))
        };
        let alone = outcome(1);
        assert_eq!(alone, outcome(2), "seed {seed}");
        assert_eq!(alone, outcome(8), "seed {seed}");
    }
}

#[test]
fn a_contender_that_gave_up_is_not_the_one_to_get_all_the_memory() {
    let settings = Settings { memory: 1000, ..Settings::default() };
    let contenders = [
        Contender::new("hopeless", 1, |meter| meter.tick(1 << 20).and(Err(Stop::GaveUp))),
        Contender::new("large", 1, |meter| meter.hold(800)),
    ];
    assert_eq!(with_meter(&settings, |meter| race(&contenders, meter)), Ok(()));
}

#[test]
fn an_attempt_that_runs_out_costs_the_same_on_any_threads() {
    let spent = |threads| {
        with_meter(&Settings { threads, ..Settings::default() }, |meter| {
            let ended = meter.attempt(2500, |meter| in_parallel(0..100, 1000, meter, drop));
            assert_eq!(ended, Ok(None));
            meter.spent()
        })
    };
    assert_eq!(spent(1), spent(4));
}
