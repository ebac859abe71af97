//! The mutual information of a target with each candidate, from the candidates' marginals under
//! each state of the target.

use super::answer_cases;
use crate::cases::{Entry, Finding};
use crate::control::{Meter, Stop};
use crate::ground::Ground;
use crate::model::{Atom, Lit, Wide};
use crate::requests::{Effort, Question, Task};
use std::sync::Arc;

/// How far the probabilities of states that exclude each other may sum above 1.
const ROUNDING: f64 = 1e-9;

/// A variable that could be observed. An atom is one with a single state that is not complete.
pub struct Observable {
    /// For the error if two of its states hold together.
    pub name: String,
    /// They exclude each other.
    pub states: Vec<Atom>,
    /// Whether one of them always holds. Otherwise "none of them" is a state too.
    pub is_complete: bool,
}

/// Per candidate, its mutual information with `target` in bits, given `evidence` and the weights of
/// soft evidence. `None` if those are impossible.
pub fn mutual_information(
    ground: &Ground,
    evidence: Atom,
    weights: &[(Lit, f64)],
    mut target: Observable,
    mut candidates: Vec<Observable>,
    meter: &mut Meter,
) -> Result<Option<Vec<f64>>, Stop> {
    let (observed, evidence) =
        ground.observing(ground.conjuncts(evidence), weights.iter().copied());
    let mut incomplete: Vec<&mut Observable> =
        candidates.iter_mut().chain([&mut target]).filter(|some| !some.is_complete).collect();
    let none_holds =
        |some: &&mut Observable| some.states.iter().map(|&state| Lit::new(state, false)).collect();
    let bodies = incomplete.iter().map(none_holds).chain([evidence]);
    let (ground, added) = observed.into_owned().with_conjunctions(bodies);
    incomplete.iter_mut().zip(&added).for_each(|(some, &none)| some.states.push(none));

    // The target's states are asked too, to see that they exclude each other.
    let asked = candidates.iter().chain([&target]);
    let question = Question {
        observables: target.states.clone(),
        queries: asked.clone().flat_map(|some| &some.states).copied().collect(),
        total: Effort::Full,
        ..Question::new(Task::Marginals, added[added.len() - 1])
    };
    let case = |state: usize| [Entry::Finding(Finding::observed(2 * state as u32))];
    let cases = (0..target.states.len()).map(case).collect();
    let rows = answer_cases(Arc::new(ground), question, cases, meter)?;
    let possible: Vec<(Wide, &[Wide])> = (rows.iter())
        .filter_map(|row| Some((row.total.filter(|total| !total.is_zero())?, &row.marginals[..])))
        .collect();
    let total: Wide = possible.iter().map(|&(weight, _)| weight).sum();
    if total.is_zero() {
        return Ok(None);
    }

    let (mut first, mut bits) = (0, Vec::new());
    for Observable { name, states, .. } in asked {
        let places = first..first + states.len();
        first = places.end;
        let overlap = |marginals: &[Wide]| {
            marginals[places.clone()].iter().copied().sum::<Wide>().to_f64() > 1.0 + ROUNDING
        };
        if possible.iter().any(|(_, marginals)| overlap(marginals)) {
            return Err(Stop::SeveralStates(name.clone()));
        }
        let of_state = |place: usize| -> f64 {
            let joints = possible.iter().map(|&(weight, given)| weight / total * given[place]);
            let marginal: Wide = joints.clone().sum();
            let products = possible.iter().map(|&(weight, _)| weight / total * marginal);
            joints.zip(products).map(|(joint, product)| divergence(joint, product)).sum()
        };
        bits.push(places.map(of_state).sum::<f64>() / std::f64::consts::LN_2);
    }
    bits.pop();
    Ok(Some(bits))
}

/// `joint * ln(joint / product) - joint + product`. The last two cancel over all states, and keep
/// each term from being negative.
fn divergence(joint: Wide, product: Wide) -> f64 {
    if joint.is_zero() {
        return product.to_f64();
    }
    let ratio = joint / product;
    let excess = ratio.to_f64() - 1.0;
    match excess.abs() {
        ..1e-12 => 0.0,
        // The series, where the terms below would cancel.
        ..1e-4 => {
            product.to_f64() * excess * excess * (0.5 - excess / 6.0 + excess * excess / 12.0)
        }
        _ => joint.to_f64() * (ratio.ln() - 1.0) + product.to_f64(),
    }
}
