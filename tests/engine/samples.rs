//! Samples and estimates against enumeration.

use crate::generate::{Sample, sample, sample_on_network};
use crate::oracle::Oracle;
use crate::requests::{likelihood, two_valued};
use crate::{seeds, with_meter};
use mapita::cases::Finding;
use mapita::control::{Settings, Stop};
use mapita::ground::{Declaration, Kind};
use mapita::hash::Random;
use mapita::model::{Atom, Lit, Problem, Rule, Var};
use mapita::samples::{Estimator, Exact, Proposal, Sampler, Stream, Summary, lanes};
use mapita::simplify::prepare;
use std::collections::BTreeMap;

/// A problem, and the weight of the evidence with each joint state of its outputs.
struct Known {
    problem: Problem,
    weights: BTreeMap<Vec<bool>, f64>,
}

impl Known {
    /// Under the goal of `sample`, unless `is_observed` is false, and some soft evidence.
    fn new(sample: &Sample, is_observed: bool, random: &mut Random) -> Option<Known> {
        let oracle = Oracle::new(sample);
        if oracle.is_undefined(sample.goal) {
            return None;
        }
        let outputs = two_valued(&oracle, sample.program.atoms, 4, random);
        let observables = two_valued(&oracle, sample.program.atoms, random.below(3), random);
        let finding = |place: usize| Finding {
            literal: (2 * place + random.below(2)) as u32,
            weight: [0.0, 0.02, 0.3][random.below(3)],
        };
        let findings: Vec<Finding> = (0..observables.len()).map(finding).collect();
        let mut weights = BTreeMap::new();
        for world in oracle.worlds.iter().filter(|world| !is_observed || world.holds(sample.goal)) {
            let truths = outputs.iter().map(|&atom| world.holds(atom)).collect();
            *weights.entry(truths).or_default() +=
                world.weight * likelihood(world, &observables, &findings);
        }
        weights.retain(|_, weight: &mut f64| *weight > 0.0);
        let (ground, goal) = (sample.ground(), is_observed.then_some(Lit::new(sample.goal, true)));
        let soft =
            findings.iter().map(|finding| (finding.ground_literal(&observables), finding.weight));
        let (ground, evidence) = ground.observing(Vec::from_iter(goal), soft);
        Some(Known { problem: ground.problem(&evidence, &outputs, &[]).0, weights })
    }

    fn total(&self) -> f64 {
        self.weights.values().sum()
    }

    fn posterior(&self, output: usize) -> f64 {
        self.weights.iter().filter(|(truths, _)| truths[output]).map(|(_, p)| p).sum::<f64>()
            / self.total()
    }
}

/// Every third has some values made a thousand times rarer.
fn random_problem(seed: u64) -> Option<Known> {
    let draw = if seed % 5 < 2 { sample_on_network } else { sample };
    let (mut sample, mut random) = (draw(seed, Kind::Summed), Random::new(seed));
    for Declaration { kind, weights } in &mut sample.declarations {
        if seed.is_multiple_of(3) && *kind == Kind::Summed && random.below(2) == 0 {
            weights[0] /= 1000.0;
            let total: f64 = weights.iter().sum();
            weights.iter_mut().for_each(|weight| *weight /= total);
        }
    }
    Known::new(&sample, !seed.is_multiple_of(7), &mut random)
}

/// How often each joint state of the outputs comes up in so many blocks.
fn frequencies(
    sampler: &Sampler,
    seed: u64,
    blocks: usize,
) -> Result<BTreeMap<Vec<bool>, f64>, Stop> {
    let (mut block, mut stream) = (sampler.new_block(), Stream::new(seed, 0, 0));
    let mut counts = [0.0; 16];
    for _ in 0..blocks {
        sampler.draw(&mut block, &mut stream)?;
        lanes(&block.accepted, |lane| {
            let bits = block
                .outputs
                .iter()
                .enumerate()
                .map(|(at, mask)| (mask[lane / 64] >> (lane % 64) & 1) << at);
            counts[bits.sum::<u64>() as usize] += 1.0;
        });
    }
    let truths = |state: usize| (0..block.outputs.len()).map(|at| state >> at & 1 == 1).collect();
    Ok((0..16)
        .filter(|&state| counts[state] > 0.0)
        .map(|state| (truths(state), counts[state]))
        .collect())
}

#[test]
fn joint_frequencies_as_by_enumeration() {
    let (mut checked, mut squares, mut cells) = ([0; 3], 0.0, 0.0);
    for (seed, known) in seeds().filter_map(|seed| Some((seed, random_problem(seed)?))) {
        for way in [Exact::Buckets, Exact::Diagram, Exact::Rejection] {
            let name = format!("seed {seed}, {way:?}");
            let found = with_meter(&Settings::default(), |meter| {
                let mut problem = known.problem.clone();
                prepare(&mut problem, meter)?;
                let sampler = Sampler::by(way, &problem, meter)?;
                sampler.map(|sampler| frequencies(&sampler, 3 * seed + way as u64, 8)).transpose()
            });
            let counts = match (found, way) {
                (Err(Stop::GaveUp), Exact::Buckets) => continue,
                (found, _) => found.expect(&name).unwrap_or_default(),
            };
            let drawn: f64 = counts.values().sum();
            assert!(counts.keys().all(|truths| known.weights.contains_key(truths)), "{name}");
            assert!(
                drawn > 0.0
                    || known.total() < 0.003 && matches!(way, Exact::Rejection)
                    || known.weights.is_empty(),
                "{name}"
            );
            for (truths, weight) in &known.weights {
                let (p, count) =
                    (weight / known.total(), counts.get(truths).copied().unwrap_or(0.0));
                let (gap, variance) = (count - drawn * p, drawn * p * (1.0 - p).max(0.0));
                assert!(
                    gap.abs() <= 5.0 * variance.sqrt() + 4.0,
                    "{name}: {count} of {drawn}, not {p}"
                );
                if variance > 10.0 {
                    (squares, cells) = (squares + gap * gap / variance, cells + 1.0);
                }
            }
            checked[way as usize] += u64::from(drawn > 0.0 && known.weights.len() > 1);
        }
    }
    assert!(checked.iter().all(|&count| count > seeds().end / 8), "{checked:?}");
    // Samples that depend on each other would scatter more, or less.
    assert!((squares / cells - 1.0).abs() < 0.15, "{}", squares / cells);
}

/// The summary once all errors are within `target`, or after so many `rounds`.
fn estimated(
    problem: &Problem,
    proposals: &[Proposal],
    seed: u64,
    target: f64,
    rounds: usize,
    threads: usize,
) -> Option<Summary> {
    // With so little patience nearly every bucket is split.
    let settings = Settings { patience: 3e-4, threads, ..Settings::default() };
    let shortfall = |summary: &Summary| {
        let errors =
            summary.posteriors.iter().map(|estimate| estimate.error.unwrap_or(f64::INFINITY));
        errors.fold(0.0, f64::max) / target
    };
    with_meter(&settings, |meter| {
        let (mut estimator, mut latest) =
            (Estimator::new(problem.clone(), proposals, seed, meter).ok()?, None);
        for _ in 0..rounds {
            let summary = latest.insert(estimator.advance(shortfall, meter).ok()?);
            if shortfall(summary) <= 1.0 && estimator.has_heard_all() {
                break;
            }
        }
        latest
    })
}

#[test]
fn intervals_cover_the_truth() {
    let problems: Vec<_> = seeds().filter_map(|seed| Some((seed, random_problem(seed)?))).collect();
    for proposals in Proposal::ALL.chunks(1).chain([&Proposal::ALL[..]]) {
        // By itself, a proposal cannot notice worlds that it never draws.
        let is_unchecked = !proposals.contains(&Proposal::Priors);
        // Of the posteriors and of the totals, how many were missed and how many given.
        let (mut missed, mut given) = ([0.0; 2], [0.0; 2]);
        let mut note = |kind: usize, gap: f64, error: f64, seed: u64| {
            assert!(
                is_unchecked || gap <= 3.0 * error + 1e-12,
                "seed {seed}, {proposals:?}: off by {gap}, not {error}"
            );
            missed[kind] += f64::from(gap > error + 1e-12);
            given[kind] += 1.0;
        };
        for (seed, known) in problems.iter().filter(|(_, known)| !known.weights.is_empty()) {
            let Some(summary) = estimated(&known.problem, proposals, *seed, 0.015, 12, 1) else {
                continue;
            };
            for (output, estimate) in summary.posteriors.iter().enumerate() {
                let truth = known.posterior(output);
                if let Some((value, error)) = estimate
                    .value
                    .zip(estimate.error)
                    .filter(|_| truth > 0.0 && truth < 1.0 - 1e-12)
                {
                    note(0, (value - truth).abs(), error, *seed);
                }
            }
            if let Some((total, error)) = summary.total.zip(summary.total_error) {
                note(1, (known.total() / total.to_f64() - 1.0).abs(), error, *seed);
            }
        }
        println!("{proposals:?}: missed {missed:?} of {given:?}");
        assert!(given[0] > seeds().end as f64 / 10.0, "{proposals:?}: {given:?}");
        assert!(
            (0..2).all(|kind| missed[kind] <= 0.07 * given[kind]),
            "{proposals:?}: {missed:?} of {given:?}"
        );
    }
}

#[test]
fn one_estimate_on_any_number_of_threads() {
    for (seed, known) in (0..30).filter_map(|seed| Some((seed, random_problem(seed)?))) {
        let [alone, shared] =
            [1, 3].map(|threads| estimated(&known.problem, &Proposal::ALL, seed, 1e-4, 8, threads));
        assert_eq!(alone, shared, "seed {seed}");
    }
}

/// A cause with the prior 0.1 and twelve effects, each of which copies it but for a chance of `noise`.
/// The effects have one report each, which says little.
fn copies(noise: f64) -> Known {
    let mut sample = Sample::empty();
    let mut add = |head: usize, body: Option<Lit>, p: f64| {
        let var = Var::at(sample.declarations.len());
        sample.declarations.push(Declaration { kind: Kind::Summed, weights: vec![p, 1.0 - p] });
        sample.program.rules.push(Rule::chosen(Atom::at(head), Vec::from_iter(body), var, 0));
    };
    add(0, None, 0.1);
    for effect in 1..=12 {
        for (holds, copy, report) in [(true, 1.0 - noise, 0.5), (false, noise, 0.49)] {
            add(effect, Some(Lit::new(Atom(0), holds)), copy);
            add(12 + effect, Some(Lit::new(Atom::at(effect), holds)), report);
        }
    }
    sample.program.atoms = 25;
    let evidence: Vec<Lit> = (13..25).map(|report| Lit::new(Atom(report), true)).collect();
    let reports = |copy: f64| (0.5 * copy + 0.49 * (1.0 - copy)).powi(12);
    let weights = [(vec![true], 0.1 * reports(1.0 - noise)), (vec![false], 0.9 * reports(noise))];
    let ground = mapita::ground::Ground::new(sample.program, sample.declarations);
    Known { problem: ground.problem(&evidence, &[Atom(0)], &[]).0, weights: weights.into() }
}

#[test]
fn chains_that_are_stuck_give_no_error() {
    let chains = |known: &Known| {
        estimated(&known.problem, &[Proposal::Chains], 1, 0.01, 30, 1).expect("chains").posteriors
            [0]
    };
    assert_eq!(chains(&copies(1e-6)).error, None);
    let mixing = copies(0.4);
    let (value, error) = chains(&mixing).value.zip(chains(&mixing).error).expect("an error");
    assert!((value - mixing.posterior(0)).abs() <= 2.0 * error && error <= 0.01);
}
