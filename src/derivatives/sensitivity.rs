//! The derivatives of one conditional probability in all parameters.
//!
//! With T and F the weights of the evidence with the query and with its negation, that probability
//! is T / (T + F), and its derivative (F dT - T dF) / (T + F)².

use super::difference;
use super::gradients::{Gradient, by_circuit, by_diagram, by_marginals};
use super::parameters::Parameters;
use crate::control::{Contender, Meter, Stop, Technique, race};
use crate::ground::{Ground, ParameterIds};
use crate::model::{Atom, Lit, Wide};
use std::ops::Range;

/// A conditional probability, and how it moves with each parameter.
pub struct Sensitivity {
    /// Of the query, given the evidence.
    pub probability: Wide,
    /// Where the variables and the tables have their parameters.
    pub ids: ParameterIds,
    /// Per parameter. The others of its distribution give way in proportion, or equally if all are 0.
    pub derivatives: Vec<f64>,
}

/// `None` if the evidence is impossible. `ground` must have been recorded with its zeros.
pub fn sensitivity(
    ground: &Ground,
    evidence: &[Lit],
    query: Atom,
    meter: &mut Meter,
) -> Result<Option<Sensitivity>, Stop> {
    let parameters = Parameters::of(ground);
    let (holds, fails) = gradients(&parameters, evidence, query, meter)?;
    let total = fails.as_ref().map_or(Wide::ONE, |fails| holds.total + fails.total);
    if total.is_zero() {
        return Ok(None);
    }
    let mut derivatives = vec![0.0; parameters.values.len()];
    for ids in parameters.distributions.iter().filter(|ids| ids.len() > 1) {
        let weighed = |gradient: &Gradient, weight: Wide| {
            let factor = weight / total / total;
            let partials: Vec<Wide> =
                gradient.partials[ids.clone()].iter().map(|&partial| partial * factor).collect();
            (mean_of_others(&partials, &parameters.values[ids.clone()]), partials)
        };
        let (yielded, gained) = weighed(&holds, fails.as_ref().map_or(total, |fails| fails.total));
        let (regained, lost) = match &fails {
            Some(fails) => weighed(fails, holds.total),
            None => (vec![Wide::ZERO; ids.len()], vec![Wide::ZERO; ids.len()]),
        };
        for (at, id) in ids.clone().enumerate() {
            derivatives[id] = difference(gained[at] + regained[at], yielded[at] + lost[at]);
        }
    }
    let probability = (holds.total / total).min(Wide::ONE);
    Ok(Some(Sensitivity { probability, ids: parameters.ground.parameters, derivatives }))
}

/// The gradients of T and F. That of F may be left out if T + F is always 1.
fn gradients(
    parameters: &Parameters,
    evidence: &[Lit],
    query: Atom,
    meter: &mut Meter,
) -> Result<(Gradient, Option<Gradient>), Stop> {
    let positive = parameters.without_zeros();
    if let Some([holds, fails]) = by_circuit(parameters, &positive, evidence, query, meter)? {
        return Ok((holds, Some(fails)));
    }
    let mut gradient = |truth: bool| {
        let conjunction = [evidence, &[Lit::new(query, truth)]].concat();
        let from_marginals = |meter: &mut Meter| by_marginals(parameters, &conjunction, meter);
        let from_diagram =
            |meter: &mut Meter| by_diagram(parameters, &positive, &conjunction, meter);
        let mut contenders = vec![Contender::new("gradient by marginals", 1, from_marginals)];
        if meter.uses(Technique::Diagrams) {
            contenders.push(Contender::new("gradient by a diagram", 1, from_diagram));
        }
        race(&contenders, meter)
    };
    let is_normalised = evidence.is_empty() && positive.scale().is_none();
    Ok((gradient(true)?, (!is_normalised).then(|| gradient(false)).transpose()?))
}

/// For each place, the mean of the `numbers` in the other places under their `weights`, or their
/// plain mean if those are all 0. Sums from both ends avoid a subtraction.
fn mean_of_others(numbers: &[Wide], weights: &[f64]) -> Vec<Wide> {
    let term =
        |at: usize| [numbers[at] * Wide::new(weights[at]), Wide::new(weights[at]), numbers[at]];
    let add = |a: [Wide; 3], b: [Wide; 3]| [0, 1, 2].map(|at| a[at] + b[at]);
    let places: Range<usize> = 0..numbers.len();
    let mut after = vec![[Wide::ZERO; 3]; numbers.len() + 1];
    places.clone().rev().for_each(|at| after[at] = add(after[at + 1], term(at)));
    let (mut before, others) = ([Wide::ZERO; 3], Wide::new((numbers.len() - 1) as f64));
    let mean = |at: usize| {
        let [weighted, weight, plain] = add(before, after[at + 1]);
        before = add(before, term(at));
        if weight.is_zero() { plain / others } else { weighted / weight }
    };
    places.map(mean).collect()
}
