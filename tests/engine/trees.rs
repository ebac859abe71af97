//! Trees at sizes that only they reach, against closed forms and textbook recurrences.

use crate::generate::Sample;
use crate::{assert_near, with_meter};
use mapita::control::{Settings, Technique};
use mapita::ground::{Declaration, Kind};
use mapita::hash::Random;
use mapita::model::{Arm, Atom, Lit, Rule, Var, Wide};
use mapita::solve::{Reporting, best_weight};
use mapita::tasks::{self, MapQuery, Method, Scope};

impl Sample {
    fn atom(&mut self) -> Atom {
        self.program.atoms += 1;
        Atom::at(self.program.atoms - 1)
    }

    fn choice(&mut self, head: Atom, p: f64, body: Vec<Lit>) {
        let var = Some(Var::at(self.declarations.len()));
        self.declarations.push(Declaration { kind: Kind::Summed, weights: vec![p, 1.0 - p] });
        self.program.rules.push(Rule { body, var, arms: vec![Arm { value: 0, head }] });
    }

    fn fact(&mut self, p: f64) -> Atom {
        let atom = self.atom();
        self.choice(atom, p, Vec::new());
        atom
    }

    fn observe(&mut self, body: Vec<Lit>) {
        self.goal = self.atom();
        self.program.rules.push(Rule::certain(self.goal, body));
    }

    /// Rumours over one-way links, and who knows them. The first variables are the sources.
    pub fn rumours(people: usize, random: &mut Random) -> (Sample, Vec<Atom>) {
        let mut sample = Sample::empty();
        let knows: Vec<Atom> =
            (0..people).map(|_| sample.fact(0.1 + 0.4 * random.fraction())).collect();
        for link in 0..2 * people {
            let (from, to) = (link % people, (link + 1 + link / people * random.below(5)) % people);
            sample.choice(knows[to], 0.1 + 0.8 * random.fraction(), vec![holds(knows[from])]);
        }
        sample.observe(vec![holds(knows[0]), !holds(knows[2]), holds(knows[4]), holds(knows[5])]);
        (sample, knows)
    }
}

fn holds(atom: Atom) -> Lit {
    Lit::new(atom, true)
}

/// The odds of a cause fall to 10^-600 in one potential, and come back.
#[test]
fn a_potential_may_span_more_than_a_float_does() {
    let mut sample = Sample::empty();
    let (mut cause, mut seen) = (sample.fact(0.25), Vec::new());
    let first = cause;
    for step in 0..400 {
        let (sign, copy) = (sample.atom(), sample.atom());
        sample.choice(sign, 0.0005, vec![Lit::new(cause, step < 200)]);
        sample.choice(sign, 0.5, vec![Lit::new(cause, step >= 200)]);
        sample.program.rules.push(Rule::certain(copy, vec![holds(cause), holds(first)]));
        seen.push(holds(sign));
        cause = copy;
    }
    sample.observe(seen);
    let found = with_meter(&Settings::default(), |meter| {
        tasks::marginals(&sample.ground(), &[first, cause], sample.goal, meter)
    });
    let found = found.unwrap();
    assert!((found.total.ln() - 200.0 * 0.00025f64.ln()).abs() < 1e-9);
    found
        .posteriors
        .into_iter()
        .for_each(|posterior| assert_near(posterior, 0.25, "the evidence cancels"));
}

/// Every pair of 22 coins has an observed child, so potentials are sliced among the threads.
#[test]
fn large_potentials_agree_with_a_sum_over_counts_on_any_threads() {
    const COINS: i32 = 22;
    let mut sample = Sample::empty();
    let coins: Vec<Atom> = (0..COINS).map(|_| sample.fact(0.4)).collect();
    let mut seen = Vec::new();
    for (at, &a) in coins.iter().enumerate() {
        for &b in &coins[..at] {
            let clash = sample.atom();
            sample.choice(clash, 0.05, vec![holds(a), holds(b)]);
            seen.push(!holds(clash));
        }
    }
    sample.observe(seen);
    let weight = |k: i32| {
        let ways: f64 = (0..k).map(|at| f64::from(COINS - at) / f64::from(at + 1)).product();
        ways * 0.4f64.powi(k) * 0.6f64.powi(COINS - k) * 0.95f64.powi(k * (k - 1) / 2)
    };
    let total: f64 = (0..=COINS).map(weight).sum();
    let heads: f64 = (0..=COINS).map(|k| weight(k) * f64::from(k)).sum();
    let ground = sample.ground();
    let posteriors = |threads| -> Vec<Wide> {
        with_meter(&Settings { threads, ..Settings::default() }, |meter| {
            let found = tasks::marginals(&ground, &coins, sample.goal, meter).unwrap();
            assert!(meter.report.snapshot().width >= 22.0);
            assert_near(found.total, total, "total");
            found.posteriors
        })
    };
    let alone = posteriors(1);
    alone
        .iter()
        .for_each(|&posterior| assert_near(posterior, heads / total / f64::from(COINS), "a coin"));
    assert_eq!(alone, posteriors(3));
}

/// Random worlds never get far along this chain, so each of its links is in doubt.
#[test]
fn finding_the_variables_of_a_chain_takes_linear_work() {
    let work = |links: usize| {
        let mut sample = Sample::empty();
        let mut states = [sample.fact(0.5), sample.fact(0.5)];
        for _ in 0..links {
            let var = Var::at(sample.declarations.len());
            sample.declarations.push(Declaration { kind: Kind::Query, weights: vec![0.125; 8] });
            let symbols = [(); 4].map(|()| sample.atom());
            let arms = (2..).zip(symbols).map(|(value, head)| Arm { value, head }).collect();
            sample.program.rules.push(Rule { body: Vec::new(), var: Some(var), arms });
            let next = [sample.atom(), sample.atom()];
            for (at, symbol) in symbols.into_iter().enumerate() {
                let body = vec![holds(states[at % 2]), holds(symbol)];
                sample.program.rules.push(Rule::certain(next[at / 2], body));
            }
            states = next;
        }
        sample.observe(vec![holds(states[0])]);
        let ground = sample.ground();
        with_meter(&Settings::default(), |meter| {
            let query = MapQuery::new(&ground, sample.goal, Scope::Marked, meter).unwrap();
            assert_eq!(query.vars.len(), links);
            meter.spent()
        })
    };
    let (short, long) = (work(100), work(800));
    assert!(long < 16 * short, "{long} against {short}");
}

/// A signal passes 12 inverters, each of which may be stuck, in 40 tests. A sensor that may be
/// stuck too shows each stage. The tree would hold a stage of all tests at once.
#[test]
fn tests_that_share_their_faults_take_one_diagram() {
    const STAGES: usize = 12;
    let (mut sample, mut random) = (Sample::empty(), Random::new(0));
    let [gates, sensors] = [0.9, 0.8].map(|p| [(); STAGES].map(|()| sample.fact(p)));
    let mut seen = Vec::new();
    for _ in 0..40 {
        let (mut wire, mut is_on) = (sample.fact(1.0), true);
        for stage in 0..STAGES {
            let (next, shown, inverts) = (sample.atom(), sample.atom(), random.below(2) == 0);
            let input = Lit::new(wire, !inverts);
            sample.program.rules.push(Rule::certain(next, vec![holds(gates[stage]), input]));
            sample
                .program
                .rules
                .push(Rule::certain(shown, vec![holds(sensors[stage]), holds(next)]));
            (wire, is_on) = (next, is_on != inverts);
            seen.push(Lit::new(shown, is_on && stage + 1 < STAGES));
        }
    }
    sample.observe(seen);
    with_meter(&Settings::default(), |meter| {
        let asked = [gates[0], gates[STAGES - 1], sensors[STAGES - 1]];
        let ground = sample.ground();
        let found =
            meter.attempt(1 << 28, |meter| tasks::marginals(&ground, &asked, sample.goal, meter));
        // The last stage shows nothing, so its gate or its sensor is stuck. All others work.
        let wanted = [1.0, 0.9 * 0.2 / 0.28, 0.1 * 0.8 / 0.28];
        let posteriors = found.unwrap().expect("little work").posteriors;
        for (posterior, want) in posteriors.into_iter().zip(wanted) {
            assert_near(posterior, want, "a part");
        }
    });
}

/// Covering problems make branch and bound prune and branch. Diagrams, which the other tests hold
/// against enumeration, are the reference.
#[test]
fn bounding_finds_the_best_cover() {
    for seed in 0..30 {
        let (mut sample, mut random) = (Sample::empty(), Random::new(seed));
        let causes: Vec<Atom> =
            (0..18).map(|_| sample.fact(0.02 + 0.2 * random.fraction())).collect();
        let signs: Vec<Atom> = (0..14).map(|_| sample.atom()).collect();
        for &sign in &signs {
            (0..4).for_each(|_| {
                sample.choice(
                    sign,
                    0.3 + 0.6 * random.fraction(),
                    vec![holds(causes[random.below(18)])],
                )
            });
        }
        sample.observe(signs.into_iter().map(holds).collect());
        sample.declarations[..18].iter_mut().for_each(|declared| declared.kind = Kind::Query);
        let (ground, scope) =
            (sample.ground(), if seed % 2 == 0 { Scope::All } else { Scope::Marked });
        let best = |disabled, patience| {
            with_meter(&Settings { disabled, patience, ..Settings::default() }, |meter| {
                MapQuery::new(&ground, sample.goal, scope, meter)
                    .unwrap()
                    .best(Method::Auto, meter)
                    .unwrap()
                    .unwrap()
            })
        };
        use Technique::{Diagrams, JoinTreeSearch, MiniBucketSearch, SoftArcSearch, Tree};
        let want = best(vec![Tree, MiniBucketSearch, SoftArcSearch, JoinTreeSearch], 1.0);
        for rival in [SoftArcSearch, MiniBucketSearch] {
            let found = best(vec![Diagrams, Tree, JoinTreeSearch, rival], 1e-4);
            assert_near(found.probability, want.probability.to_f64(), &format!("no {rival:?}"));
        }
    }
}

/// Each set of sources has a marginal, and the best few of those are the reference.
#[test]
fn a_relaxed_tree_ranks_the_sources_of_a_loop() {
    const PEOPLE: usize = 7;
    for seed in 0..20 {
        let (mut sample, _) = Sample::rumours(PEOPLE, &mut Random::new(seed));
        let (problem, vars) = sample.ground().problem(&[holds(sample.goal)], &[], &[]);
        let marginal = |set: usize| {
            let mut fixed = problem.clone();
            for (at, var) in vars.iter().enumerate().filter(|entry| entry.1.index() < PEOPLE) {
                fixed.restrict(Var::at(at), |value| value as usize == set >> var.index() & 1);
            }
            with_meter(&Settings::default(), |meter| best_weight(fixed, meter)).unwrap()
        };
        let mut wanted: Vec<Wide> = (0..1 << PEOPLE).map(marginal).collect();
        wanted.sort_by(|a, b| b.cmp(a));

        sample.declarations[..PEOPLE].iter_mut().for_each(|declared| declared.kind = Kind::Query);
        let ground = sample.ground();
        for patience in [1.0, 1e-9] {
            let disabled = vec![Technique::Tree, Technique::Diagrams, Technique::Neighbours];
            with_meter(&Settings { disabled, patience, ..Settings::default() }, |meter| {
                let query = MapQuery::new(&ground, sample.goal, Scope::Marked, meter).unwrap();
                let ranked = query.ranked(5, Reporting::Progress, meter).unwrap();
                assert_eq!((ranked.len(), meter.report.snapshot().solver), (5, "relaxing"));
                for (answer, want) in ranked.iter().zip(&wanted) {
                    let values = tasks::assigned_values(&ground, &query.vars, &answer.assignment);
                    let set = values.iter().rev().fold(0, |set, &value| 2 * set + value as usize);
                    assert_near(answer.probability, want.to_f64(), "the rank");
                    assert_near(answer.probability, marginal(set).to_f64(), "the state");
                }
            });
        }
    }
}
