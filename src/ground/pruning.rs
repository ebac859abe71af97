//! Pruning of unsatisfiable literals: the derivation stops at a literal that is false in every
//! world, where that is cheap to see.
//!
//! Going on past one is wasted work, and may raise an error or never end. 64 sample worlds are
//! carried along, and show at once that nearly every literal is satisfiable. One that holds in none
//! of them gets an exact test if its rules are complete and few. `reach.rs` deals with the rest later.

use crate::compile::{order, witness};
use crate::control::{Meter, Report, Settings, Unwatched};
use crate::hash::{FastMap, Random};
use crate::model::{Components, Problem, Var};

/// The most rules that one test looks at, and the work that it may do.
pub const MAX_RULES: usize = 1000;
const WORK: u64 = 1_000_000;
/// All tests together look at this many rules, and this many more per rule recorded.
const CREDIT: (usize, usize) = (50_000, 2);

/// What an exact test found.
#[derive(Clone, Copy, PartialEq)]
pub enum Verdict {
    Impossible,
    Possible,
    TooLarge,
}

/// The sample worlds, as bit masks, and the verdicts so far.
pub struct Pruner {
    /// Per variable, its first mask; and per value, where it is taken.
    starts: Vec<usize>,
    masks: Vec<u64>,
    /// By the literal's index.
    pub verdicts: FastMap<usize, Verdict>,
    /// The rules that tests have looked at.
    pub rules_tested: usize,
    random: Random,
}

impl Default for Pruner {
    fn default() -> Self {
        Pruner {
            starts: Vec::new(),
            masks: Vec::new(),
            verdicts: FastMap::default(),
            rules_tested: 0,
            random: Random::new(0),
        }
    }
}

impl Pruner {
    /// Draws the next variable in each world, every possible value being as likely.
    pub fn add_variable(&mut self, weights: &[f64]) {
        let start = self.masks.len();
        self.starts.push(start);
        self.masks.resize(start + weights.len(), 0);
        let masks = &mut self.masks[start..];
        let possible: Vec<usize> =
            (0..weights.len()).filter(|&value| weights[value] > 0.0).collect();
        if let [first, second] = possible[..] {
            masks[first] = self.random.word();
            masks[second] = !masks[first];
        } else {
            (0..64)
                .for_each(|world| masks[possible[self.random.below(possible.len())]] |= 1 << world);
        }
    }

    /// The worlds where `var` takes `value`.
    pub fn worlds(&self, var: Var, value: u32) -> u64 {
        self.masks[self.starts[var.index()] + value as usize]
    }

    /// Whether another test can be afforded, with `recorded` rules so far.
    pub fn has_credit(&self, recorded: usize) -> bool {
        self.rules_tested < CREDIT.0 + CREDIT.1 * recorded
    }
}

/// Whether some world satisfies the evidence of `problem`.
pub fn test(problem: &Problem) -> Verdict {
    let (settings, report) = (Settings::default(), Report::default());
    let order = order::depth_first(problem, &Components::new(&problem.program));
    let mut meter = Meter::new(&settings, &report, &Unwatched);
    match meter.attempt(WORK, |meter| witness(problem, order, meter)) {
        Ok(Some(None)) => Verdict::Impossible,
        Ok(Some(Some(_))) => Verdict::Possible,
        Ok(None) | Err(_) => Verdict::TooLarge,
    }
}
