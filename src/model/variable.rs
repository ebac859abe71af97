//! Random variables, in the one form that serves summing and maximising.

use super::{Assignment, Var, Wide};
use std::cmp::Reverse;

/// One thing that the maximiser may do with a variable.
#[derive(Clone)]
pub struct Alternative {
    /// The values that can then come about, ascending, each with a positive weight.
    pub weights: Vec<(u32, Wide)>,
    /// The sum of the weights.
    pub mass: Wide,
    /// What choosing this means for the original variables.
    pub assignment: Assignment,
}

impl Alternative {
    /// An alternative with these weights.
    pub fn new(weights: Vec<(u32, Wide)>, assignment: Assignment) -> Self {
        Alternative { mass: weights.iter().map(|&(_, weight)| weight).sum(), weights, assignment }
    }

    /// The weighted sum of `score` over the values.
    #[inline]
    pub fn expect(&self, score: impl Fn(usize) -> Wide) -> Wide {
        self.weights.iter().map(|&(value, weight)| weight * score(value as usize)).sum()
    }
}

/// The maximiser chooses an alternative, then the values are summed under its weights.
///
/// A summed variable has one alternative. A query variable has one per value. A variable that
/// stands for a solved subproblem has one per undominated answer.
///
/// Invariant: the first alternative is the heaviest and has mass 1. So a variable that a path
/// skips counts as 1, and the constructors return the factor that they took out.
#[derive(Clone)]
pub struct Variable {
    /// Values are `0..values`.
    pub values: usize,
    /// Never empty.
    pub alternatives: Vec<Alternative>,
    /// What it stands for.
    pub origin: Origin,
}

/// Where a variable comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    /// The engine made it.
    Auxiliary,
    /// It is this variable of the ground program.
    Declared(Var),
    /// It is this node of the problem's network, which gives its distribution. The variable's
    /// weights only say which states may be possible.
    Node(usize),
    /// It picks the state of a node in one row of its table.
    #[allow(missing_docs)]
    Row { node: u32, row: u32 },
}

impl Variable {
    /// Normalises `alternatives`; `None` if none of them has any mass.
    pub fn new(values: usize, mut alternatives: Vec<Alternative>) -> Option<(Variable, Wide)> {
        alternatives.retain(|alternative| !alternative.mass.is_zero());
        alternatives.sort_by_key(|alternative| Reverse(alternative.mass));
        let factor = alternatives.first()?.mass;
        for alternative in &mut alternatives {
            alternative.mass = alternative.mass / factor;
            for (_, weight) in &mut alternative.weights {
                *weight = *weight / factor;
            }
        }
        Some((Variable { values, alternatives, origin: Origin::Auxiliary }, factor))
    }

    /// A variable that is summed out.
    ///
    /// Where the annotations miss 1 by more than rounding, the last possible value takes up the
    /// difference, as it does in the order encoding.
    pub fn summed(probabilities: &[f64]) -> Variable {
        let mut weights = possible(probabilities);
        let total: f64 = probabilities.iter().sum();
        if (total - 1.0).abs() > 1e-14
            && let Some((_, last)) = weights.last_mut()
        {
            let remainder = last.to_f64() + (1.0 - total);
            if remainder > 0.0 {
                *last = Wide::new(remainder);
            }
        }
        let alternatives = vec![Alternative::new(weights, Assignment::None)];
        Self::new(probabilities.len(), alternatives).expect("a possible value").0
    }

    /// The query variable `var`, and the weight of its likeliest value.
    pub fn query(var: Var, weights: &[f64]) -> (Variable, Wide) {
        let likeliest = Self::likeliest(weights);
        let alternative = |(value, weight)| {
            let assignment =
                if value == likeliest { Assignment::None } else { Assignment::One(var, value) };
            Alternative::new(vec![(value, weight)], assignment)
        };
        let alternatives = possible(weights).into_iter().map(alternative).collect();
        Self::new(weights.len(), alternatives).expect("a possible value")
    }

    /// The first of the values with the largest weight.
    pub fn likeliest(weights: &[f64]) -> u32 {
        (0..weights.len()).fold(0, |best, at| if weights[at] > weights[best] { at } else { best })
            as u32
    }

    /// The assignment to the original variables when each of `variables` takes its alternative in
    /// `chosen`.
    pub fn assignment_of(variables: &[Variable], chosen: &[usize]) -> Assignment {
        Assignment::join(
            variables.iter().zip(chosen).map(|(var, &at)| var.alternatives[at].assignment.clone()),
        )
    }

    /// The node of the network that this is, if any.
    pub fn node(&self) -> Option<usize> {
        if let Origin::Node(node) = self.origin { Some(node) } else { None }
    }

    /// The variable of the ground program that it is.
    pub fn declared(&self) -> Option<Var> {
        if let Origin::Declared(var) = self.origin { Some(var) } else { None }
    }

    /// Whether there is anything to maximise.
    pub fn is_query(&self) -> bool {
        self.alternatives.len() > 1
    }

    /// Whether there is nothing to sum: each alternative is one value.
    pub fn is_pure_choice(&self) -> bool {
        self.alternatives.iter().all(|alternative| alternative.weights.len() == 1)
    }

    /// The values that can come about, those of heavy alternatives first.
    pub fn possible_values(&self) -> Vec<u32> {
        let mut seen = vec![false; self.values];
        let all = self.alternatives.iter().flat_map(|alternative| &alternative.weights);
        all.map(|&(value, _)| value)
            .filter(|&value| !std::mem::replace(&mut seen[value as usize], true))
            .collect()
    }

    /// This variable without the values that `keep` rejects.
    pub fn restricted(&self, keep: impl Fn(u32) -> bool) -> Option<(Variable, Wide)> {
        let restrict = |alternative: &Alternative| {
            let weights = alternative.weights.iter().copied().filter(|&(value, _)| keep(value));
            Alternative::new(weights.collect(), alternative.assignment.clone())
        };
        Self::new(self.values, self.alternatives.iter().map(restrict).collect())
    }
}

fn possible(weights: &[f64]) -> Vec<(u32, Wide)> {
    (0..).zip(weights).filter(|&(_, &p)| p > 0.0).map(|(value, &p)| (value, Wide::new(p))).collect()
}
