//! Requests over tables of cases: from circuits in floats, in wide numbers, and from the solvers.

use crate::generate::{Sample, sample, sample_on_network};
use crate::oracle::{Oracle, World};
use crate::{assert_near, is_near, seeds, settings_for, with_meter};
use mapita::cases::{Cases, Entry, Finding};
use mapita::control::Settings;
use mapita::ground::Kind;
use mapita::hash::Random;
use mapita::model::{Atom, Wide};
use mapita::requests::{Effort, Part, Question, Request, Row, Status, Task, Workload};
use std::collections::BTreeMap;
use std::sync::Arc;

/// Up to `count` atoms that are true or false in every world.
pub fn two_valued(oracle: &Oracle, atoms: usize, count: usize, random: &mut Random) -> Vec<Atom> {
    let drawn = (0..count).map(|_| Atom::at(random.below(atoms)));
    drawn.filter(|&atom| !oracle.is_undefined(atom)).collect()
}

/// What `findings` multiply the weight of `world` by.
pub fn likelihood(world: &World, observables: &[Atom], findings: &[Finding]) -> f64 {
    let holds = |finding: &&Finding| {
        world.holds(observables[finding.observable()]) == finding.literal.is_multiple_of(2)
    };
    findings.iter().filter(holds).map(|finding| finding.weight).product()
}

pub fn listed(cases: &[Vec<Finding>]) -> Cases {
    Cases::listed(cases.iter().map(|case| case.iter().copied().map(Entry::Finding)).collect())
}

/// Half of the observables get a finding. Some are soft, and some of those are densities.
fn random_case(observables: usize, random: &mut Random) -> Vec<Finding> {
    let finding = |place: usize| {
        let literal = (2 * place + random.below(2)) as u32;
        let weight = [0.0, 0.0, 0.0, 0.3, 1.0, 2.5][random.below(6)];
        (random.below(2) == 0).then_some(Finding { literal, weight })
    };
    (0..observables).filter_map(finding).collect()
}

/// The rows of a table, and the row of one of its cases when that is asked alone.
fn rows(
    sample: &Sample,
    question: &Question,
    cases: &[Vec<Finding>],
    alone: usize,
    settings: &Settings,
) -> (Vec<Row>, Row) {
    let (ground, table, mut all) = (Arc::new(sample.ground()), listed(cases), Vec::new());
    let single = with_meter(settings, |meter| {
        let workload = Workload { count: cases.len(), sample: table.typical()?, is_serial: false };
        let planned = Part::new(ground.clone(), question.clone(), Some(&workload), meter)?;
        Request::of(planned).answer_all(
            &table,
            meter,
            |_| (),
            |batch| {
                all.extend(batch.answers().0.map(|(_, row)| row.clone()));
                Ok(())
            },
        )?;
        let case = cases[alone].iter().copied().map(Entry::Finding).collect();
        Request::of(Part::new(ground, question.clone(), None, meter)?).answer(case, None, meter)
    });
    (all, single.expect("no limit is set"))
}

/// `totals` has the weight of the evidence with each joint state of the queries.
fn check_row(row: &Row, totals: &BTreeMap<Vec<bool>, f64>, name: &str) {
    assert_eq!(row.status == Status::Impossible, totals.is_empty(), "{name}");
    if totals.is_empty() {
        return;
    }
    let total: f64 = totals.values().sum();
    assert_near(row.total.expect("a total"), total, name);
    assert!(row.states.len() + row.marginals.len() > 0 || totals.contains_key(&vec![]), "{name}");
    for state in &row.states {
        assert_near(state.weight, totals.values().copied().fold(0.0, f64::max), name);
        assert_near(state.weight, totals[&state.truths], name);
    }
    for (query, posterior) in row.marginals.iter().enumerate() {
        let joint: f64 = totals.iter().filter(|(truths, _)| truths[query]).map(|(_, p)| p).sum();
        assert!(is_near(posterior.to_f64(), joint / total), "{name}");
    }
}

#[test]
fn each_case_as_by_enumeration_and_as_alone() {
    let mut answered = 0;
    for seed in seeds() {
        let draw = if seed % 5 < 2 { sample_on_network } else { sample };
        let (sample, mut random) = (draw(seed, Kind::Summed), Random::new(seed));
        let oracle = Oracle::new(&sample);
        if oracle.is_undefined(sample.goal) {
            continue;
        }
        let observables = two_valued(&oracle, sample.program.atoms, 4, &mut random);
        let queries = two_valued(&oracle, sample.program.atoms, 3, &mut random);
        let cases: Vec<_> = (0..20).map(|_| random_case(observables.len(), &mut random)).collect();
        let scale = sample.ground().scale().unwrap_or(Wide::ONE).to_f64();
        let totals = |case: &Vec<Finding>| {
            let mut totals = BTreeMap::new();
            for world in oracle.worlds.iter().filter(|world| world.holds(sample.goal)) {
                let truths = queries.iter().map(|&atom| world.holds(atom)).collect();
                *totals.entry(truths).or_default() +=
                    scale * world.weight * likelihood(world, &observables, case);
            }
            totals.retain(|_, weight: &mut f64| *weight > 0.0);
            totals
        };
        let totals: Vec<_> = cases.iter().map(totals).collect();
        let task =
            if seed % 2 == 0 { Task::States { scope: None, count: 1 } } else { Task::Marginals };
        let question = Question {
            observables: observables.clone(),
            queries: queries.clone(),
            total: Effort::Full,
            ..Question::new(task, sample.goal)
        };
        for settings in settings_for(seed).iter().step_by(3).chain(&settings_for(seed)[1..2]) {
            let name = format!("seed {seed}, {settings:?}");
            let (table, alone) = rows(&sample, &question, &cases, 7, settings);
            assert_eq!(table.len(), cases.len(), "{name}");
            table.iter().zip(&totals).for_each(|(row, totals)| check_row(row, totals, &name));
            check_row(&alone, &totals[7], &name);
            let best = |row: &Row| row.states.first().map(|state| state.truths.clone());
            assert_eq!(best(&alone), best(&table[7]), "{name}");
            answered += table.iter().filter(|row| row.status == Status::Optimal).count() as u64;
        }
    }
    assert!(answered > 10 * seeds().end);
}
