//! Sensitivity, influence and mutual information, against their definitions over all worlds.

use crate::generate::{Sample, sample_on_network, sample_with_worlds};
use crate::oracle::{Oracle, World};
use crate::requests::{likelihood, two_valued};
use crate::{assert_near, seeds, settings_for, with_meter};
use mapita::cases::{Entry, Finding};
use mapita::control::{Settings, Stop, Technique};
use mapita::derivatives::{Observable, influence, mutual_information, sensitivity};
use mapita::ground::{Kind, Recorder};
use mapita::hash::Random;
use mapita::model::{Atom, Lit, Table, Var};
use mapita::requests::{Question, Task};
use std::sync::Arc;

fn small_sample(seed: u64) -> Sample {
    match seed % 5 {
        ..2 => sample_on_network(seed, Kind::Summed),
        _ => sample_with_worlds(seed, Kind::Summed, 400.0),
    }
}

/// The distributions of a sample: those of its variables, then the rows of its Bayesian network.
struct Distributions<'a> {
    sample: &'a Sample,
    /// Per distribution, its variable or its node and row.
    places: Vec<Result<usize, (usize, usize)>>,
    numbers: Vec<Vec<f64>>,
}

impl<'a> Distributions<'a> {
    fn of(sample: &'a Sample) -> Self {
        let (mut places, mut numbers) = (Vec::new(), Vec::new());
        for (var, declaration) in sample.declarations.iter().enumerate() {
            if declaration.kind == Kind::Summed && declaration.weights.len() > 1 {
                places.push(Ok(var));
                numbers.push(declaration.weights.clone());
            }
        }
        for network in sample.network.iter().filter(|network| !network.is_markov()) {
            for (node, table) in network.tables.iter().enumerate() {
                for (row, entries) in table.entries.chunks(network.size(node)).enumerate() {
                    places.push(Err((node, row)));
                    numbers.push(entries.to_vec());
                }
            }
        }
        Distributions { sample, places, numbers }
    }

    /// The sample in which each of them is uniform, so that it has all worlds.
    fn uniform(&self) -> Sample {
        let Sample { program, declarations, goal, network } = self.sample;
        let (mut declarations, mut network) = (declarations.clone(), network.clone());
        for (place, numbers) in self.places.iter().zip(&self.numbers) {
            let equal = 1.0 / numbers.len() as f64;
            match *place {
                Ok(var) => declarations[var].weights.fill(equal),
                Err((node, 0)) => {
                    let table = &mut Arc::make_mut(network.as_mut().unwrap()).tables[node];
                    let entries = vec![equal; table.entries.len()];
                    *table = Arc::new(Table { scope: table.scope.clone(), entries });
                }
                Err(_) => {}
            }
        }
        Sample { program: program.clone(), declarations, goal: *goal, network }
    }

    /// The value that `world` takes from a distribution, if it uses that.
    fn value(&self, distribution: usize, world: &World) -> Option<usize> {
        let (node, row) = match self.places[distribution] {
            Ok(var) => return Some(world.values[var] as usize),
            Err(place) => place,
        };
        let network = self.sample.network.as_ref()?;
        let states = &world.values[world.values.len() - network.nodes.len()..];
        (network.row_of(node, |parent| states[parent] as usize) == row)
            .then_some(states[node] as usize)
    }

    /// The weight of a world of the uniform sample, with one distribution's number taken as 1.
    fn weight(&self, world: &World, left_out: Option<usize>) -> f64 {
        let ratio = |at: usize| {
            let number = |value| if left_out == Some(at) { 1.0 } else { self.numbers[at][value] };
            self.value(at, world).map_or(1.0, |value| number(value) * self.numbers[at].len() as f64)
        };
        world.weight * (0..self.numbers.len()).map(ratio).product::<f64>()
    }
}

/// A circuit, a diagram against marginals, marginals alone, and two random mixtures.
fn ways(seed: u64) -> Vec<Settings> {
    let without =
        |disabled: &[Technique]| Settings { disabled: disabled.to_vec(), ..Settings::default() };
    let mut ways = vec![
        Settings::default(),
        without(&[Technique::Tree]),
        without(&[Technique::Circuit, Technique::Diagrams]),
    ];
    ways.extend(settings_for(seed).split_off(6));
    ways
}

#[test]
fn every_derivative_as_by_enumeration() {
    let (mut moving, mut moving_at_zero) = (0, 0);
    for seed in seeds() {
        let (mut sample, mut random) = (small_sample(seed), Random::new(seed));
        for declaration in sample.declarations.iter_mut().filter(|some| some.kind == Kind::Summed) {
            if random.below(6) == 0 {
                let certain = random.below(declaration.weights.len());
                declaration.weights.fill(0.0);
                declaration.weights[certain] = 1.0;
            }
        }
        let distributions = Distributions::of(&sample);
        let uniform = distributions.uniform();
        if uniform.declarations.iter().map(|some| some.weights.len() as f64).product::<f64>() > 3e3
        {
            continue;
        }
        let oracle = Oracle::new(&uniform);
        let other = Atom::at(random.below(sample.program.atoms));
        if oracle.is_undefined(sample.goal) || oracle.is_undefined(other) {
            continue;
        }
        let (query, evidence) = match seed % 3 {
            0 => (sample.goal, vec![]),
            1 => (sample.goal, vec![Lit::new(other, random.below(2) == 0)]),
            _ => (other, vec![Lit::new(sample.goal, true)]),
        };
        let agrees = |world: &&World| {
            evidence.iter().all(|lit| world.holds(lit.atom()) == lit.is_positive())
        };
        let worlds: Vec<&World> = oracle.worlds.iter().filter(agrees).collect();
        let weight = |world: &&World| distributions.weight(world, None);
        let total: f64 = worlds.iter().map(weight).sum();
        let p = worlds.iter().filter(|world| world.holds(query)).map(weight).sum::<f64>() / total;
        let slopes_of = |at: usize| {
            let mut slopes = vec![(0.0, 0.0); distributions.numbers[at].len()];
            for world in &worlds {
                if let Some(value) = distributions.value(at, world) {
                    let share = distributions.weight(world, Some(at)) / total;
                    slopes[value].0 += share * (f64::from(world.holds(query)) - p);
                    slopes[value].1 += share;
                }
            }
            slopes
        };
        let slopes: Vec<_> = (0..distributions.places.len()).map(slopes_of).collect();

        let mut recorder = Recorder::default();
        recorder.keep_zeros();
        let ground = sample.recorded_by(recorder);
        for settings in ways(seed) {
            let name = format!("seed {seed}, {settings:?}");
            let found =
                with_meter(&settings, |meter| sensitivity(&ground, &evidence, query, meter));
            let found = found.expect("no limit is set");
            assert_eq!(found.is_none(), total == 0.0, "{name}");
            let Some(found) = found else { continue };
            assert_near(found.probability, p, &name);
            for (at, (numbers, slopes)) in distributions.numbers.iter().zip(&slopes).enumerate() {
                let first = match distributions.places[at] {
                    Ok(var) => found.ids.of_variable(Var::at(var)).unwrap()[0],
                    Err((node, row)) => found.ids.of_entry(node, row * numbers.len()).unwrap(),
                };
                let scale: f64 = slopes.iter().map(|slope| slope.1).sum();
                for value in (0..numbers.len()).filter(|_| numbers.len() > 1) {
                    let others = (0..numbers.len()).filter(|&other| other != value);
                    let rest: f64 = others.clone().map(|other| numbers[other]).sum();
                    let share = |other: usize| match rest > 0.0 {
                        true => numbers[other] / rest,
                        false => 1.0 / (numbers.len() - 1) as f64,
                    };
                    let want = slopes[value].0
                        - others.map(|other| share(other) * slopes[other].0).sum::<f64>();
                    let got = found.derivatives[first as usize + value];
                    assert!((got - want).abs() <= 1e-9 * scale, "{got} for {want}: {name}");
                    moving += u64::from(want.abs() > 1e-6);
                    moving_at_zero += u64::from(want.abs() > 1e-6 && numbers[value] == 0.0);
                }
            }
        }
    }
    assert!(moving > 3 * seeds().end && moving_at_zero > seeds().end / 4);
}

fn random_findings(observables: usize, random: &mut Random) -> Vec<Finding> {
    let finding = |place: usize| Finding {
        literal: (2 * place + random.below(2)) as u32,
        weight: [0.0, 0.0, 0.3][random.below(3)],
    };
    (0..observables).map(finding).collect()
}

#[test]
fn the_query_without_each_finding() {
    let mut answered = 0;
    for seed in seeds() {
        let (sample, mut random) = (small_sample(seed), Random::new(seed));
        let oracle = Oracle::new(&sample);
        if oracle.is_undefined(sample.goal) {
            continue;
        }
        let observables = two_valued(&oracle, sample.program.atoms, 3, &mut random);
        let findings = random_findings(observables.len(), &mut random);
        let posterior = |left_out: usize| {
            let mut kept = findings.clone();
            kept.retain(|finding| finding.observable() != left_out);
            let weight = |world: &World| world.weight * likelihood(world, &observables, &kept);
            let holding = oracle.worlds.iter().filter(|world| world.holds(sample.goal));
            holding.map(weight).sum::<f64>() / oracle.worlds.iter().map(weight).sum::<f64>()
        };
        let (ground, always) = sample.ground().with_conjunction(Vec::new());
        let question = Question {
            observables: observables.clone(),
            queries: vec![sample.goal],
            ..Question::new(Task::Marginals, always)
        };
        let entries: Vec<_> = findings.iter().map(|&some| vec![Entry::Finding(some)]).collect();
        let found = with_meter(&ways(seed)[seed as usize % 5], |meter| {
            influence(Arc::new(ground), question, &entries, meter).expect("no limit is set")
        });
        assert_eq!(found.is_none(), posterior(usize::MAX).is_nan(), "seed {seed}");
        let Some((with_all, without)) = found else { continue };
        assert_eq!(without.len(), findings.len());
        for (at, p) in without.into_iter().chain([with_all]).enumerate() {
            assert_near(p, posterior(at), &format!("seed {seed}"));
            answered += 1;
        }
    }
    assert!(answered > seeds().end);
}

#[test]
fn mutual_information_as_by_enumeration() {
    let (mut informative, mut refused) = (0, 0);
    for seed in seeds() {
        let (sample, mut random) = (small_sample(seed), Random::new(seed));
        let (oracle, atoms) = (Oracle::new(&sample), sample.program.atoms);
        if oracle.is_undefined(sample.goal) {
            continue;
        }
        let observables = two_valued(&oracle, atoms, 1, &mut random);
        let findings = random_findings(observables.len(), &mut random);
        let mut variables: Vec<(Vec<Atom>, bool)> =
            sample.node_atoms().into_iter().map(|states| (states, true)).collect();
        for count in [1, 1, 1, if seed % 4 == 0 { 2 } else { 1 }] {
            variables.push((two_valued(&oracle, atoms, count, &mut random), false));
        }
        let last = variables.len() - 1;
        variables.swap(last, random.below(last + 1));
        let weighed = (oracle.worlds.iter().filter(|world| world.holds(sample.goal)))
            .map(|world| (world, world.weight * likelihood(world, &observables, &findings)));
        let worlds: Vec<(&World, f64)> = weighed.filter(|&(_, weight)| weight > 0.0).collect();
        let total: f64 = worlds.iter().map(|world| world.1).sum();
        let entropy = |atoms: &[Atom]| {
            let mut shares = std::collections::BTreeMap::<Vec<bool>, f64>::new();
            for (world, weight) in &worlds {
                let truths = atoms.iter().map(|&atom| world.holds(atom)).collect();
                *shares.entry(truths).or_default() += weight / total;
            }
            -shares.values().map(|p| p * p.log2()).sum::<f64>()
        };
        let overlaps = |(states, _): &(Vec<Atom>, bool)| {
            worlds.iter().any(|(world, _)| states.iter().filter(|&&a| world.holds(a)).count() > 1)
        };
        let observable = |(states, is_complete): &(Vec<Atom>, bool)| Observable {
            name: String::new(),
            states: states.clone(),
            is_complete: *is_complete,
        };
        let weights: Vec<_> =
            findings.iter().map(|some| (some.ground_literal(&observables), some.weight)).collect();
        let found = with_meter(&ways(seed)[seed as usize % 5], |meter| {
            let (target, candidates) =
                (observable(&variables[last]), variables[..last].iter().map(observable).collect());
            mutual_information(&sample.ground(), sample.goal, &weights, target, candidates, meter)
        });
        if variables.iter().any(overlaps) {
            assert!(matches!(found, Err(Stop::SeveralStates(_))), "seed {seed}");
            refused += 1;
            continue;
        }
        let found = found.expect("no limit is set");
        assert_eq!(found.as_ref().map(Vec::len), (total > 0.0).then_some(last), "seed {seed}");
        for (got, (states, _)) in found.into_iter().flatten().zip(&variables) {
            let target = &variables[last].0;
            let want = entropy(states) + entropy(target) - entropy(&[&states[..], target].concat());
            assert!(got >= 0.0 && (got - want).abs() < 1e-9, "{got} for {want}: seed {seed}");
            informative += u64::from(want > 1e-3);
        }
    }
    assert!(informative > seeds().end / 8 && refused > 0);
}
