//! Decisions under evidence, and influence diagrams, against all policies in all worlds.

use crate::generate::{Sample, sample, sample_on_diagram, sample_on_network};
use crate::oracle::{Oracle, World};
use crate::tasks::Alarm;
use crate::{seeds, settings_for, with_meter};
use mapita::control::{Meter, Report, Settings, Stop};
use mapita::ground::Kind;
use mapita::hash::Random;
use mapita::model::{Atom, Lit, Network, Var};
use mapita::tasks::{Decision, DecisionQuery, Method};
use std::collections::{BTreeMap, BTreeSet};

/// A problem with more strategies that differ than this is left out.
const MOST_OUTCOMES: usize = 3000;

/// The weight of the evidence under a strategy, and that times the expected utility.
type Outcome = (f64, f64);

struct Problem {
    sample: Sample,
    utilities: Vec<(Atom, f64)>,
    evidence: Vec<Lit>,
}

/// A variable, in the order in which it becomes known.
#[derive(Clone, Copy)]
enum Step {
    Observe(usize),
    Decide(usize),
}

impl Problem {
    /// Half have evidence. `None` if nothing is defined in all worlds.
    fn new(sample: Sample, seed: u64) -> Option<Problem> {
        let (mut random, oracle) = (Random::new(seed), Oracle::new(&sample));
        let mut atoms = |count: usize| -> Vec<Atom> {
            let drawn = (0..count).map(|_| Atom::at(random.below(sample.program.atoms)));
            drawn.filter(|&atom| !oracle.is_undefined(atom)).collect()
        };
        let (earning, observed) = (atoms(5), atoms([0, 1, 0, 2][seed as usize % 4]));
        let utilities =
            earning.into_iter().map(|atom| (atom, random.below(21) as f64 - 10.0)).collect();
        // What holds in some world is seldom impossible.
        let world = oracle.worlds.get(random.below(oracle.worlds.len().max(1)))?;
        let evidence =
            observed.iter().map(|&atom| Lit::new(atom, world.holds(atom) != (seed % 32 == 1)));
        Some(Problem { evidence: evidence.collect(), utilities, sample })
    }

    fn network(&self) -> Option<&Network> {
        self.sample.network.as_deref()
    }

    fn is_diagram(&self) -> bool {
        self.network().is_some_and(|network| !network.influences.is_empty())
    }

    /// The variable that is this node.
    fn var(&self, node: usize) -> usize {
        self.sample.declarations.len() - self.network().unwrap().nodes.len() + node
    }

    fn free(&self) -> impl Iterator<Item = usize> {
        let declarations = &self.sample.declarations;
        (0..declarations.len()).filter(|&var| declarations[var].kind == Kind::Free)
    }

    fn steps(&self) -> Vec<Step> {
        let mut steps: Vec<Step> = self.free().map(Step::Decide).collect();
        for decision in self.network().iter().flat_map(|network| &network.influences.decisions) {
            steps.extend(decision.informed_by.iter().map(|&node| Step::Observe(self.var(node))));
            let step = if decision.is_open { Step::Decide } else { Step::Observe };
            steps.push(step(self.var(decision.node)));
        }
        steps
    }

    fn outcome(&self, worlds: &[&World]) -> Outcome {
        let fits = |world: &&&World| {
            self.evidence.iter().all(|lit| world.holds(lit.atom()) == lit.is_positive())
        };
        worlds.iter().filter(fits).fold((0.0, 0.0), |(weight, sum), world| {
            let of_atoms = self.utilities.iter().filter(|it| world.holds(it.0)).map(|it| it.1);
            let nodes =
                self.network().into_iter().flat_map(|network| &network.influences.utilities);
            let of_nodes = nodes.map(|node| node.table.entries[self.row(&node.table.scope, world)]);
            (weight + world.weight, sum + world.weight * of_atoms.chain(of_nodes).sum::<f64>())
        })
    }

    fn row(&self, nodes: &[usize], world: &World) -> usize {
        let size = |node| self.network().unwrap().size(node);
        nodes.iter().fold(0, |row, &node| row * size(node) + world.values[self.var(node)] as usize)
    }

    /// Those of all strategies from `steps` on. Of two with the same weight, only the better is kept.
    fn outcomes(&self, steps: &[Step], worlds: &[&World]) -> Option<Vec<Outcome>> {
        let Some((&step @ (Step::Observe(var) | Step::Decide(var)), later)) = steps.split_first()
        else {
            return Some(vec![self.outcome(worlds)]);
        };
        let mut branches: BTreeMap<u32, Vec<&World>> = BTreeMap::new();
        worlds.iter().for_each(|world| branches.entry(world.values[var]).or_default().push(world));
        let mut all: Vec<Outcome> = Vec::new();
        for branch in branches.values() {
            let found = self.outcomes(later, branch)?;
            match step {
                Step::Observe(_) if all.len() * found.len() > 10 * MOST_OUTCOMES => return None,
                Step::Observe(_) if !all.is_empty() => {
                    all = all
                        .iter()
                        .flat_map(|a| found.iter().map(move |b| (a.0 + b.0, a.1 + b.1)))
                        .collect();
                }
                _ => all.extend(found),
            }
            all.sort_by(|a, b| a.0.total_cmp(&b.0));
            all.dedup_by(|next, kept| {
                let is_alike = next.0 - kept.0 <= 1e-13 * next.0;
                kept.1 = if is_alike { kept.1.max(next.1) } else { kept.1 };
                is_alike
            });
        }
        (all.len() <= MOST_OUTCOMES).then_some(all)
    }

    /// The expected utility of `found`, whose policies must use only what they know, and cover all that occurs.
    fn value(&self, found: &Decision, worlds: &[World]) -> f64 {
        let decisions = self.network().map_or(&[][..], |network| &network.influences.decisions);
        let mut known = BTreeSet::new();
        assert_eq!(decisions.len(), found.policies.len());
        for (decision, policy) in decisions.iter().zip(&found.policies) {
            known.extend(&decision.informed_by);
            assert!(
                policy.node == decision.node
                    && policy.knows.iter().all(|node| known.contains(node))
            );
            known.insert(&decision.node);
        }
        let choices = |world: &World| -> Vec<Option<u32>> {
            found
                .policies
                .iter()
                .map(|policy| policy.choices[self.row(&policy.knows, world)])
                .collect()
        };
        let follows = |world: &&World| {
            let states = found.policies.iter().map(|policy| world.values[self.var(policy.node)]);
            self.free().all(|var| world.values[var] == found.value_of(Var::at(var)))
                && states
                    .zip(choices(world))
                    .all(|(state, choice)| choice.is_none_or(|it| it == state))
        };
        let (covered, left_out): (Vec<&World>, Vec<&World>) =
            worlds.iter().filter(follows).partition(|world| !choices(world).contains(&None));
        assert_eq!(self.outcome(&left_out).0, 0.0, "a case that occurs has no line");
        let (weight, sum) = self.outcome(&covered);
        sum / weight
    }
}

/// How often each thing happened.
#[derive(Default, Debug)]
struct Tally {
    checked: u64,
    impossible: u64,
    bounded: u64,
    improvable: u64,
    informed: u64,
    solvers: BTreeSet<&'static str>,
}

fn check(count: u64, draw: impl Fn(u64) -> Sample) -> Tally {
    let mut tally = Tally::default();
    for seed in 0..count {
        let Some(problem) = Problem::new(draw(seed), seed) else { continue };
        let worlds = Oracle::new(&problem.sample).worlds;
        let Some(outcomes) = problem.outcomes(&problem.steps(), &Vec::from_iter(&worlds)) else {
            continue;
        };
        let best = outcomes.iter().filter(|it| it.0 > 0.0).map(|it| it.1 / it.0).reduce(f64::max);
        let ground = &problem.sample.ground();
        let query =
            DecisionQuery { ground, utilities: &problem.utilities, evidence: &problem.evidence };
        tally.checked += 1;
        tally.impossible += u64::from(best.is_none());
        for (number, settings) in settings_for(seed).into_iter().enumerate() {
            // Evidence can make a program take a search per strategy, so the settings take turns there.
            if !problem.is_diagram()
                && !problem.evidence.is_empty()
                && number as u64 != seed / 4 % 8
            {
                continue;
            }
            let name = format!("seed {seed}, {settings:?}");
            let exact = with_meter(&settings, |meter| {
                let found = query.best(Method::Auto, meter);
                tally.solvers.insert(meter.report.snapshot().solver);
                found
            });
            let mut limited = Vec::new();
            // Influence diagrams are quick enough to be stopped under each of the settings.
            if problem.is_diagram() || number as u64 == seed / 4 % 8 {
                let (alarm, timed) =
                    (Alarm(1 << (11 + number)), Settings { is_timed: true, ..settings.clone() });
                limited.push(
                    query
                        .best(Method::Anytime, &mut Meter::new(&timed, &Report::default(), &alarm)),
                );
            }
            if problem.is_diagram() {
                let cramped = Settings { memory: 800 + 300 * number, ..settings };
                limited.push(with_meter(&cramped, |meter| query.best(Method::Anytime, meter)));
            }
            limited.retain(|it| !matches!(it, Err(Stop::OutOfTime | Stop::OutOfMemory)));
            for found in limited.into_iter().chain([exact]) {
                let found = found.unwrap_or_else(|stop| panic!("{stop:?}: {name}"));
                assert_eq!(found.is_some(), best.is_some(), "{name}");
                let Some((found, best)) = found.zip(best) else { continue };
                let (value, bound) =
                    (problem.value(&found, &worlds), found.bound.unwrap_or(found.value));
                assert!((found.value - value).abs() < 1e-9, "{} for {value}: {name}", found.value);
                assert!(
                    value < best + 1e-9 && bound > best - 1e-9,
                    "{value} and {bound} for {best}: {name}"
                );
                tally.bounded += u64::from(found.bound.is_some());
                tally.improvable += u64::from(value < best - 1e-9);
                tally.informed +=
                    u64::from(found.policies.iter().any(|policy| !policy.knows.is_empty()));
            }
        }
    }
    assert!(2 * tally.checked > count && tally.impossible > 0 && tally.bounded > 0, "{tally:?}");
    tally
}

#[test]
fn in_programs() {
    let tally = check(seeds().end, |seed| sample(seed, Kind::Free));
    assert!(tally.solvers.contains("summands") && tally.solvers.contains("induction"), "{tally:?}");
}

#[test]
fn in_programs_on_networks() {
    check(seeds().end / 2, |seed| sample_on_network(seed, Kind::Free));
}

#[test]
fn a_markov_network_with_no_possible_state_has_no_expected_utility() {
    let samples = seeds().map(|seed| sample_on_network(seed, Kind::Free));
    let impossible: Vec<Sample> = samples.filter(|it| Oracle::new(it).worlds.is_empty()).collect();
    assert!(!impossible.is_empty());
    for (sample, seed) in impossible.iter().zip(0..) {
        let (ground, utilities) = (&sample.ground(), &[(sample.goal, 1.0)]);
        let query = DecisionQuery { ground, utilities, evidence: &[] };
        for settings in settings_for(seed) {
            assert!(
                with_meter(&settings, |meter| query.best(Method::Auto, meter)).unwrap().is_none()
            );
        }
    }
}

#[test]
fn in_influence_diagrams() {
    let tally = check(2 * seeds().end, sample_on_diagram);
    assert!(tally.informed > 2 * tally.checked && tally.improvable > 10, "{tally:?}");
}
