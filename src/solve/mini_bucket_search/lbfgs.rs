//! Minimising a smooth convex function by L-BFGS.

use crate::control::Stop;
use std::collections::VecDeque;

/// How many past steps shape the next one, and how often a step is halved before giving up.
const MEMORY: usize = 8;
const HALVINGS: usize = 12;
/// The search ends when this many steps have gained less than the tolerance.
const WINDOW: usize = 4;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(x, y)| x * y).sum()
}

fn add_scaled(sum: &mut [f64], factor: f64, terms: &[f64]) {
    sum.iter_mut().zip(terms).for_each(|(entry, term)| *entry += factor * term);
}

/// When to stop.
pub struct Goal {
    pub steps: usize,
    pub tolerance: f64,
    /// A value that is low enough.
    pub floor: f64,
}

/// Moves `point` downhill. `evaluate` gives the value and the gradient, and `scale` is the length
/// of a good step per unit of gradient.
pub fn descend(
    point: &mut Vec<f64>,
    mut scale: f64,
    goal: &Goal,
    mut evaluate: impl FnMut(&[f64]) -> Result<(f64, Vec<f64>), Stop>,
) -> Result<(), Stop> {
    let (mut value, mut gradient) = evaluate(point)?;
    let mut history: VecDeque<(Vec<f64>, Vec<f64>, f64)> = VecDeque::new();
    let mut values = vec![value];
    while value > goal.floor && values.len() <= goal.steps {
        let mut direction: Vec<f64> = gradient.iter().map(|slope| -slope).collect();
        let mut alphas = Vec::new();
        for (step, change, curvature) in history.iter().rev() {
            alphas.push(dot(step, &direction) / curvature);
            add_scaled(&mut direction, -alphas[alphas.len() - 1], change);
        }
        direction.iter_mut().for_each(|component| *component *= scale);
        for ((step, change, curvature), alpha) in history.iter().zip(alphas.into_iter().rev()) {
            let correction = alpha - dot(change, &direction) / curvature;
            add_scaled(&mut direction, correction, step);
        }
        let (slope, mut accepted) = (dot(&gradient, &direction), None);
        for halvings in 0..HALVINGS {
            let mut trial = point.clone();
            let length = 0.5f64.powi(halvings as i32);
            add_scaled(&mut trial, length, &direction);
            let (trial_value, trial_gradient) = evaluate(&trial)?;
            if trial_value <= value + 1e-4 * length * slope {
                accepted = Some((trial, trial_value, trial_gradient));
                break;
            }
        }
        let Some((next, next_value, next_gradient)) = accepted else { break };
        let difference =
            |a: &[f64], b: &[f64]| -> Vec<f64> { a.iter().zip(b).map(|(x, y)| x - y).collect() };
        let (step, change) = (difference(&next, point), difference(&next_gradient, &gradient));
        let curvature = dot(&step, &change);
        if curvature > 1e-12 {
            // Long steps would lose the digits that make the bound sound.
            scale = (curvature / dot(&change, &change)).min(100.0);
            history.push_back((step, change, curvature));
            history.drain(..history.len().saturating_sub(MEMORY));
        }
        (*point, value, gradient) = (next, next_value, next_gradient);
        values.push(value);
        if values.iter().rev().nth(WINDOW).is_some_and(|earlier| earlier - value < goal.tolerance) {
            break;
        }
    }
    Ok(())
}
