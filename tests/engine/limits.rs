//! Stopping: every stage asks often enough, and gives up cleanly.

use crate::with_meter;
use mapita::control::{Meter, Report, Settings, Stop, Watcher};
use mapita::ground::{Ground, Kind, Recorder};
use mapita::hash::Random;
use mapita::model::{Atom, Lit};
use mapita::tasks::{MapQuery, Method, Scope, marginal};
use std::sync::atomic::{AtomicI64, Ordering};

/// A random formula in disjunctive normal form, which no order makes small.
fn dense_formula() -> (Ground, Atom) {
    let mut random = Random::new(1);
    let mut recorder = Recorder::default();
    let atoms: Vec<Atom> = (0..=120).map(|_| recorder.add_atom()).collect();
    let (goal, facts) = (atoms[0], &atoms[1..]);
    let mut vars = Vec::new();
    for &fact in facts {
        vars.push(recorder.add_variable(Kind::Summed, vec![0.5, 0.5]));
        let start = recorder.start(fact);
        recorder.add_rule(0, start, Some((vars[vars.len() - 1], 0)), fact);
    }
    let start = recorder.start(goal);
    for _ in 0..400 {
        let body = (0..5).fold(start, |context, _| {
            let lit = Lit::new(facts[random.below(facts.len())], random.below(2) == 0);
            recorder.extend(context, lit.atom(), lit).unwrap()
        });
        recorder.add_rule(1, body, None, goal);
    }
    (recorder.finish(&atoms, &vars), goal)
}

pub struct InterruptAfter(pub AtomicI64);

impl Watcher for InterruptAfter {
    fn check(&self, _: u64) -> Result<(), Stop> {
        if self.0.fetch_sub(1, Ordering::Relaxed) > 0 { Ok(()) } else { Err(Stop::Interrupted) }
    }
}

#[test]
fn an_interrupt_ends_any_stage() {
    let (ground, goal) = dense_formula();
    let (settings, report) = (Settings { threads: 2, ..Settings::default() }, Report::default());
    for checks in [0, 1, 3, 10, 25] {
        for method in [Method::Auto, Method::Reorder] {
            let watcher = InterruptAfter(checks.into());
            let meter = &mut Meter::new(&settings, &report, &watcher);
            let best = MapQuery::new(&ground, goal, Scope::Marked, meter)
                .and_then(|query| query.best(method, meter));
            assert_eq!(best.err(), Some(Stop::Interrupted));
        }
    }
}

#[test]
fn the_memory_limit_ends_compilation() {
    let (ground, goal) = dense_formula();
    let settings = Settings { memory: 2 << 20, ..Settings::default() };
    let result = with_meter(&settings, |meter| marginal(&ground, &[Lit::new(goal, true)], meter));
    assert_eq!(result, Err(Stop::OutOfMemory));
}
