//! Draws from the common distributions.

use std::collections::VecDeque;

/// The additive generator of `rand` in the GNU C library, so that a seed means what it means to
/// cplint's users. It has its own state, and leaves that of the process alone.
pub struct Sampler(VecDeque<u32>);

impl Sampler {
    /// As after `srand(seed)`.
    pub fn new(seed: i32) -> Sampler {
        let first = if seed == 0 { 1 } else { i64::from(seed) };
        let words = std::iter::successors(Some(first), |word| {
            Some((16807 * word).rem_euclid(i32::MAX.into()))
        });
        let mut sampler = Sampler(words.take(31).map(|word| word as u32).collect());
        sampler.0.rotate_left(3);
        (0..310).for_each(|_| _ = sampler.fraction());
        sampler
    }

    /// A number in `[0, 1)`.
    pub fn fraction(&mut self) -> f64 {
        let word = self.0[0].wrapping_add(self.0[28]);
        self.0.pop_front();
        self.0.push_back(word);
        (f64::from(word >> 1) / f64::from(i32::MAX)).min(1.0 - f64::EPSILON)
    }

    /// A standard normal number (Box and Muller 1958).
    pub fn normal(&mut self) -> f64 {
        let radius = (-2.0 * (1.0 - self.fraction()).ln()).sqrt();
        radius * (std::f64::consts::TAU * self.fraction()).cos()
    }

    /// The logarithm of a gamma number of scale 1, which for a small `shape` no float could hold
    /// (Marsaglia and Tsang 2000).
    pub fn log_gamma(&mut self, shape: f64) -> f64 {
        if shape < 1.0 {
            return self.log_gamma(shape + 1.0) + (1.0 - self.fraction()).ln() / shape;
        }
        let base = shape - 1.0 / 3.0;
        loop {
            let normal = self.normal();
            let cube = (1.0 + normal / (9.0 * base).sqrt()).powi(3);
            if self.fraction().ln() < 0.5 * normal * normal + base * (1.0 - cube + cube.ln()) {
                return (base * cube).ln();
            }
        }
    }

    /// A distribution from the Dirichlet with these `shapes`.
    pub fn dirichlet(&mut self, shapes: &[f64]) -> Vec<f64> {
        let logs: Vec<f64> = shapes.iter().map(|&shape| self.log_gamma(shape)).collect();
        let top = logs.iter().copied().fold(f64::MIN, f64::max);
        let total: f64 = logs.iter().map(|log| (log - top).exp()).sum();
        logs.iter().map(|log| (log - top).exp() / total).collect()
    }

    /// A distribution over `count` values by stick breaking: each takes a uniform fraction of what
    /// is left.
    pub fn stick_breaking(&mut self, count: usize) -> Vec<f64> {
        let mut left = 1.0;
        let piece = |at: usize| {
            let length = if at + 1 == count { left } else { left * self.fraction() };
            left -= length;
            length
        };
        (0..count).map(piece).collect()
    }

    /// An index drawn in proportion to `weights`, which are not all zero.
    pub fn place(&mut self, weights: &[f64]) -> usize {
        let mut point = self.fraction() * weights.iter().sum::<f64>();
        let is_hit = |weight: &f64| {
            point -= weight;
            point < 0.0
        };
        weights
            .iter()
            .position(is_hit)
            .or(weights.iter().rposition(|&weight| weight > 0.0))
            .unwrap_or(0)
    }
}
