//! Programs too large to enumerate, where parts nest and fronts grow. The engine with nothing
//! switched on, which the other tests hold against enumeration, is the reference.

use crate::generate::sample_with_worlds;
use crate::{assert_near, seeds, settings_for, with_meter};
use mapita::control::{Meter, Settings, Stop, Technique};
use mapita::ground::{Ground, Kind};
use mapita::model::{Atom, Lit, Var};
use mapita::solve::Reporting;
use mapita::solve::{Answer, best_weight};
use mapita::tasks::{self, MapQuery, Method, Scope};

/// With few techniques, some programs of this size take minutes. They are left out.
const WORK: u64 = 40_000_000;

fn within_work<T>(
    settings: &Settings,
    task: impl FnOnce(&mut Meter) -> Result<T, Stop>,
) -> Result<Option<T>, Stop> {
    with_meter(settings, |meter| meter.attempt(WORK, task))
}

fn best_states(
    ground: &Ground,
    goal: Atom,
    meter: &mut Meter,
) -> Result<(Vec<Var>, Vec<Answer>), Stop> {
    let query = MapQuery::new(ground, goal, Scope::Marked, meter)?;
    let best = query.best(Method::Auto, meter)?;
    let states = best.into_iter().chain(query.ranked(4, Reporting::Progress, meter)?).collect();
    Ok((query.vars, states))
}

/// The probability of the state in `answer`, as a marginal.
fn probability_of(
    ground: &Ground,
    goal: Atom,
    vars: &[Var],
    answer: &Answer,
    meter: &mut Meter,
) -> Result<f64, Stop> {
    let values = tasks::assigned_values(ground, vars, &answer.assignment);
    let (mut problem, problem_vars) = ground.problem(&[Lit::new(goal, true)], &[], &[]);
    for (var, value) in vars.iter().zip(values) {
        match problem_vars.iter().position(|other| other == var) {
            Some(at) => problem.restrict(Var::at(at), |other| other == value),
            None => {
                problem.weight *= mapita::model::Wide::new(
                    ground.declarations[var.index()].weights[value as usize],
                )
            }
        }
    }
    Ok(best_weight(problem, meter)?.to_f64())
}

#[test]
fn techniques_change_no_answer_and_states_have_the_probability_claimed() {
    let needed = [Technique::Envelope, Technique::Deferral];
    let disabled =
        Technique::ALL.iter().copied().filter(|technique| !needed.contains(technique)).collect();
    let bare = Settings { disabled, ..Settings::default() };
    let (mut tried, mut compared) = (0, 0);
    for seed in seeds().take(seeds().count() / 3) {
        let sample = sample_with_worlds(seed, Kind::Query, if seed % 9 == 1 { 1e13 } else { 1e8 });
        let (ground, goal) = (&sample.ground(), sample.goal);
        let reference = within_work(&bare, |meter| best_states(ground, goal, meter));
        let Ok(reference) = reference else { continue };
        for settings in
            settings_for(seed).into_iter().filter(|settings| settings.uses(Technique::Envelope))
        {
            tried += 1;
            let Some((vars, wanted)) = &reference else { continue };
            let name = format!("seed {seed}, {settings:?}");
            let found = within_work(&settings, |meter| best_states(ground, goal, meter)).unwrap();
            let Some((found_vars, states)) = found else { continue };
            let mut is_complete = true;
            assert_eq!((&found_vars, states.len()), (vars, wanted.len()), "{name}");
            for (state, want) in states.iter().zip(wanted) {
                assert_near(state.probability, want.probability.to_f64(), &name);
                let marginal = |meter: &mut Meter| probability_of(ground, goal, vars, state, meter);
                match within_work(&bare, marginal).unwrap() {
                    Some(marginal) => assert_near(state.probability, marginal, &name),
                    None => is_complete = false,
                }
            }
            compared += usize::from(is_complete);
        }
    }
    assert!(compared * 4 > tried * 3, "only {compared} of {tried} ended in time");
}
