//! Layers: all their answers against enumeration, in scaled floats and in wide numbers.

use crate::generate::{Sample, sample_on_network, sample_with_worlds};
use crate::oracle::{Oracle, World};
use crate::requests::two_valued;
use crate::{is_near, seeds, settings_for, with_meter};
use mapita::control::Settings;
use mapita::ground::{Declaration, Ground, Kind};
use mapita::hash::Random;
use mapita::layer::{Batch, Definition, Input, Layer, Obstacle, Pass};
use mapita::model::{Atom, Lit, Program, Rule, Var};

const CASES: usize = 11;

/// Makes about half of the variables uniform inputs. Some share one, and some give one probability.
fn choose_inputs(sample: &mut Sample, random: &mut Random) -> Vec<Input> {
    let mut inputs: Vec<Input> = Vec::new();
    let mut last_size = 0;
    for (var, Declaration { kind, weights }) in sample.declarations.iter_mut().enumerate() {
        let size = weights.len();
        if *kind != Kind::Summed || random.below(3) == 0 {
            continue;
        }
        weights.fill(1.0 / size as f64);
        match inputs.last_mut() {
            Some(last) if size == last_size && random.below(5) == 0 => last.vars.push(Var::at(var)),
            _ => inputs.push(Input {
                vars: vec![Var::at(var)],
                is_single: size == 2 && random.below(2) == 0,
            }),
        }
        last_size = size;
    }
    inputs
}

/// Some values are impossible, and a few so unlikely that floats do not serve.
fn random_distribution(size: usize, random: &mut Random) -> Vec<f64> {
    let mut weight = || match random.below(30) {
        ..4 => 0.0,
        4 => 1e-160,
        _ => 1.0 + random.below(1000) as f64,
    };
    let mut weights: Vec<f64> = (0..size).map(|_| weight()).collect();
    weights[random.below(size)] += 1.0;
    let total: f64 = weights.iter().sum();
    weights.into_iter().map(|weight| weight / total).collect()
}

/// One case, over the worlds of the uniform sample that agree with it.
struct Enumerated<'a> {
    worlds: Vec<&'a World>,
    /// Per variable that is drawn: its number, its input, and that one's distribution.
    draws: Vec<(usize, usize, Vec<f64>)>,
}

impl Enumerated<'_> {
    fn weight(&self, world: &World, left_out: Option<usize>) -> f64 {
        let ratio = |(var, _, p): &(usize, usize, Vec<f64>)| {
            p.len() as f64
                * if left_out == Some(*var) { 1.0 } else { p[world.values[*var] as usize] }
        };
        world.weight * self.draws.iter().map(ratio).product::<f64>()
    }

    fn sum(&self, score: impl Fn(&World) -> f64) -> f64 {
        self.worlds.iter().map(|world| self.weight(world, None) * score(world)).sum()
    }

    /// The derivative of [`Self::sum`] in the probability of one value of an input.
    fn slope(&self, input: usize, value: usize, score: &impl Fn(&World) -> f64) -> f64 {
        let vars = self.draws.iter().filter(|draw| draw.1 == input).map(|draw| draw.0);
        let of_var = |var: usize| -> f64 {
            let taking = self.worlds.iter().filter(|world| world.values[var] as usize == value);
            taking.map(|world| self.weight(world, Some(var)) * score(world)).sum()
        };
        vars.map(of_var).sum()
    }

    /// `got` must be the derivatives of that sum over `total`, whose scores are at most `largest` in size.
    fn check_slopes(
        &self,
        got: &[f64],
        shapes: &[(usize, bool)],
        score: impl Fn(&World) -> f64,
        largest: f64,
        name: &str,
    ) {
        let (total, mut got) = (self.sum(|_| 1.0), got.iter());
        for (input, &(size, is_single)) in shapes.iter().enumerate() {
            let scale =
                (0..size).map(|value| self.slope(input, value, &|_| largest)).sum::<f64>() / total;
            for value in 0..if is_single { 1 } else { size } {
                let other = if is_single { self.slope(input, 1, &score) } else { 0.0 };
                let (got, want) =
                    (got.next().unwrap(), (self.slope(input, value, &score) - other) / total);
                assert!((got - want).abs() <= 1e-9 * scale, "{got} for {want}: {name}");
            }
        }
    }
}

#[test]
fn every_answer_of_a_layer_as_by_enumeration() {
    let (mut differentiated, mut impossible, mut without_circuit) = (0, 0, 0);
    for seed in seeds() {
        let mut random = Random::new(seed);
        let mut sample = match seed % 5 {
            0 => sample_on_network(seed, Kind::Summed),
            _ => sample_with_worlds(seed, Kind::Summed, 200.0),
        };
        let inputs = choose_inputs(&mut sample, &mut random);
        let (oracle, ground) = (Oracle::new(&sample), sample.ground());
        if inputs.is_empty() || oracle.is_undefined(sample.goal) || ground.scale().is_some() {
            continue;
        }
        let observables = two_valued(&oracle, sample.program.atoms, 2, &mut random);
        let queries =
            [two_valued(&oracle, sample.program.atoms, 2, &mut random), vec![sample.goal]].concat();
        let evidence: Vec<Lit> =
            (seed % 2 == 0).then_some(Lit::new(sample.goal, true)).into_iter().collect();
        let shapes: Vec<(usize, bool)> = (inputs.iter())
            .map(|input| {
                (sample.declarations[input.vars[0].index()].weights.len(), input.is_single)
            })
            .collect();

        let (mut numbers, mut labels, mut cases) = (Vec::new(), Vec::new(), Vec::new());
        for _ in 0..CASES {
            let mut draws = Vec::new();
            for (at, (input, &(size, is_single))) in inputs.iter().zip(&shapes).enumerate() {
                let mut p = random_distribution(size, &mut random);
                if is_single {
                    p[1] = 1.0 - p[0];
                }
                numbers.extend(&p[..if is_single { 1 } else { size }]);
                draws.extend(input.vars.iter().map(|var| (var.index(), at, p.clone())));
            }
            let mut given = evidence.clone();
            for (place, &atom) in observables.iter().enumerate() {
                let sign = random.below(4);
                labels.push(if sign < 2 { (2 * place + sign) as i32 } else { -1 });
                given.extend((sign < 2).then_some(Lit::new(atom, sign == 0)));
            }
            let agrees = |world: &&World| {
                given.iter().all(|lit| world.holds(lit.atom()) == lit.is_positive())
            };
            cases.push(Enumerated { worlds: oracle.worlds.iter().filter(agrees).collect(), draws });
        }
        let weights: Vec<f64> =
            (0..CASES * queries.len()).map(|_| random.below(7) as f64 - 3.0).collect();
        let batch = Batch { count: CASES, numbers: &numbers, labels: &labels };

        let settings = &settings_for(seed)[[0, 0, 2, 7][seed as usize / 2 % 4]];
        let name = format!("seed {seed}, {settings:?}");
        let definition = Definition { evidence, inputs, observables, queries: queries.clone() };
        let layer =
            with_meter(settings, |meter| Layer::new(ground, definition, meter)).expect("no limit");
        if layer.obstacle() == Some(Obstacle::Impossible) {
            assert!(cases.iter().all(|case| case.worlds.is_empty()), "{name}");
            continue;
        }
        let run =
            |pass| with_meter(settings, |meter| layer.run(pass, batch, meter)).expect("no limit");
        let passes =
            [Pass::Probabilities, Pass::LogLikelihood, Pass::Gradient, Pass::Pullback(&weights)]
                .map(run);
        let states =
            with_meter(settings, |meter| layer.likeliest_values(batch, meter)).expect("no limit");
        without_circuit += u64::from(layer.obstacle().is_some());
        for (at, case) in cases.iter().enumerate() {
            let is_possible = |world: &&World| {
                case.draws.iter().all(|(var, _, p)| p[world.values[*var] as usize] > 0.0)
            };
            assert_eq!(states[at].is_some(), case.worlds.iter().any(is_possible), "{name}");
            let total = case.sum(|_| 1.0);
            // Enumeration is in floats.
            if states[at].is_some() && total < 1e-250 {
                continue;
            }
            if let Some(values) = &states[at] {
                let mut joints = std::collections::BTreeMap::<Vec<u32>, f64>::new();
                for world in &case.worlds {
                    let key = case.draws.iter().map(|draw| world.values[draw.0]).collect();
                    *joints.entry(key).or_default() += case.weight(world, None);
                }
                assert!(
                    is_near(joints[values], joints.values().copied().fold(0.0, f64::max)),
                    "{name}"
                );
            }
            let [Some(posteriors), Some(logs), Some(gradients), Some(pullbacks)] = &passes else {
                continue;
            };
            let row =
                |all: &'_ Vec<f64>| all[at * (all.len() / CASES)..][..all.len() / CASES].to_vec();
            let [posteriors, gradient, pullback, weights] =
                [posteriors, gradients, pullbacks, &weights].map(row);
            assert!(logs[at] == gradient[0] || is_near(logs[at], gradient[0]), "{name}");
            if total == 0.0 {
                assert!(
                    logs[at] == f64::NEG_INFINITY && posteriors.iter().all(|p| p.is_nan()),
                    "{name}"
                );
                assert!(gradient[1..].iter().chain(&pullback).all(|&slope| slope == 0.0), "{name}");
                impossible += 1;
                continue;
            }
            assert!((logs[at] - total.ln()).abs() < 1e-9, "{name}");
            for (&got, &query) in posteriors.iter().zip(&queries) {
                let want = case.sum(|world| f64::from(world.holds(query))) / total;
                assert!(is_near(got, want) || got.max(want) < 1e-50, "{got} for {want}: {name}");
            }
            case.check_slopes(&gradient[1..], &shapes, |_| 1.0, 1.0, &name);
            let score = |world: &World| -> f64 {
                queries
                    .iter()
                    .zip(&weights)
                    .map(|(&query, weight)| weight * f64::from(world.holds(query)))
                    .sum()
            };
            let mean = case.sum(score) / total;
            case.check_slopes(&pullback, &shapes, |world| score(world) - mean, 10.0, &name);
            differentiated += 1;
        }
    }
    assert!(differentiated > 2 * seeds().end && impossible > 0 && without_circuit > 0);
}

/// Either all of many inputs are true or none is. Early inputs may all but rule out the side that wins.
#[test]
fn long_products_keep_what_floats_would_lose() {
    const COUNT: usize = 600;
    let (facts, [all, none, either]) =
        ((0..COUNT).map(Atom::at), [0, 1, 2].map(|at| Atom::at(COUNT + at)));
    let mut rules: Vec<Rule> = facts
        .clone()
        .map(|fact| Rule::chosen(fact, Vec::new(), Var::at(fact.index()), 0))
        .collect();
    for (side, truth) in [(all, true), (none, false)] {
        rules.push(Rule::certain(side, facts.clone().map(|fact| Lit::new(fact, truth)).collect()));
        rules.push(Rule::certain(either, vec![Lit::new(side, true)]));
    }
    let declarations = vec![Declaration { kind: Kind::Summed, weights: vec![0.5; 2] }; COUNT];
    let ground = Ground::new(Program { atoms: COUNT + 3, rules }, declarations);
    let inputs =
        (0..COUNT).map(|var| Input { vars: vec![Var::at(var)], is_single: true }).collect();
    let definition =
        Definition { evidence: Vec::new(), inputs, observables: vec![either], queries: vec![all] };
    let halves = [[0.5, 0.5], [0.01, 0.01], [0.001, 0.999], [0.999, 0.0011]];
    let numbers: Vec<f64> = halves.as_flattened().iter().flat_map(|&p| [p; COUNT / 2]).collect();
    let batch = Batch { count: halves.len(), numbers: &numbers, labels: &[0; 4] };
    with_meter(&Settings::default(), |meter| {
        let layer = Layer::new(ground, definition, meter).expect("no limit");
        let [gradients, posteriors] = [Pass::Gradient, Pass::Probabilities]
            .map(|pass| layer.run(pass, batch, meter).unwrap().unwrap());
        for ((row, got), [a, b]) in gradients.chunks(1 + COUNT).zip(posteriors).zip(halves) {
            let [of_all, of_none] =
                [a * b, (1.0 - a) * (1.0 - b)].map(|p: f64| p.ln() * (COUNT / 2) as f64);
            let total = of_all.max(of_none) + (-(of_all - of_none).abs()).exp().ln_1p();
            let share = (of_all - total).exp();
            assert!(is_near(row[0], total) && (got - share).abs() < 1e-9, "{a}, {b}");
            assert!((row[1] - (share / a - (1.0 - share) / (1.0 - a))).abs() < 1e-6, "{a}, {b}");
        }
    });
}
