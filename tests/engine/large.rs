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
) -> f64 {
    let values = tasks::assignment(ground, vars, &answer.picks);
    let (mut problem, own) = ground.problem(&[Lit::new(goal, true)], &[], &[]);
    for (var, value) in vars.iter().zip(values) {
        match own.iter().position(|other| other == var) {
            Some(at) => problem.restrict(Var::at(at), |other| other == value),
            None => {
                problem.weight *= mapita::model::Wide::new(
                    ground.declarations[var.index()].weights[value as usize],
                )
            }
        }
    }
    best_weight(problem, meter).unwrap().to_f64()
}

#[test]
fn techniques_change_no_answer_and_states_have_the_probability_claimed() {
    let needed = [Technique::Dominance, Technique::Deferral];
    let disabled = Technique::ALL.iter().copied().filter(|own| !needed.contains(own)).collect();
    let bare = Settings { disabled, ..Settings::default() };
    for seed in seeds().take(seeds().count() / 3) {
        let sample = sample_with_worlds(seed, Kind::Query, if seed % 9 == 1 { 1e13 } else { 1e8 });
        let (ground, goal) = (&sample.ground(), sample.goal);
        let Ok((vars, wanted)) = with_meter(&bare, |meter| best_states(ground, goal, meter)) else {
            continue;
        };
        for settings in settings_for(seed)
            .into_iter()
            .filter(|settings| settings.uses(Technique::Dominance) && settings.patience > 1e-5)
        {
            let name = format!("seed {seed}, {settings:?}");
            let (own_vars, states) =
                with_meter(&settings, |meter| best_states(ground, goal, meter)).unwrap();
            assert_eq!((&own_vars, states.len()), (&vars, wanted.len()), "{name}");
            for (state, want) in states.iter().zip(&wanted) {
                assert_near(state.probability, want.probability.to_f64(), &name);
                let marginal =
                    with_meter(&bare, |meter| probability_of(ground, goal, &vars, state, meter));
                assert_near(state.probability, marginal, &name);
            }
        }
    }
}
