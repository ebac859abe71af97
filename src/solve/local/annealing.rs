//! Simulated annealing over all axes, summed ones too. A zero entry of a factor costs a finite
//! penalty.

use super::dense_factors::{DenseFactors, State};
use crate::control::{Meter, Stop};
use crate::factors::Axis;
use crate::hash::Random;

/// A value that is worse by this many times the temperature is never drawn.
const FROZEN: f64 = 14.0;

/// A Markov chain: its state, and the local field of each value of each axis.
pub struct Chain<'a> {
    dense: &'a DenseFactors<'a>,
    axes: &'a [Axis],
    penalty: f64,
    pub state: State,
    /// Per factor, its entry in the state.
    entries: Vec<usize>,
    /// Per axis, where its fields start. The field of a value is the sum of the logarithms of the
    /// axis's factors, with the other axes as in the state.
    starts: Vec<usize>,
    fields: Vec<f64>,
}

impl<'a> Chain<'a> {
    pub fn new(dense: &'a DenseFactors, axes: &'a [Axis], state: State, penalty: f64) -> Self {
        let entries: Vec<usize> =
            (0..dense.scopes.nodes()).map(|at| dense.entry(at, &state)).collect();
        let (mut starts, mut fields) = (Vec::new(), Vec::new());
        for (axis, &current) in state.iter().enumerate() {
            starts.push(fields.len());
            fields.extend((0..dense.size(axis)).map(|value| {
                let part = |&(factor, stride): &(u32, u32)| {
                    let base = entries[factor as usize] - (current * stride) as usize;
                    dense.logs[base + value * stride as usize].max(-penalty)
                };
                dense.uses[axis].iter().map(part).sum::<f64>()
            }));
        }
        Chain { dense, axes, penalty, state, entries, starts, fields }
    }

    /// Cools from `hot` to `cold` over `sweeps` sweeps, and then climbs greedily.
    pub fn anneal(
        &mut self,
        [hot, cold]: [f64; 2],
        sweeps: u64,
        random: &mut Random,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let mut cumulative = Vec::new();
        for sweep in 0..sweeps + 3 {
            // Most is decided while it is warm, so the temperature falls slowly at first.
            let left = 1.0 - sweep as f64 / sweeps as f64;
            let temperature = match sweep < sweeps {
                true => {
                    (hot * left).max(hot * 0.2 * (cold / hot).powf(1.0 - (5.0 * left).min(1.0)))
                }
                false => 0.0,
            };
            for &axis in self.axes {
                let fields = &self.fields[self.starts[axis]..][..self.dense.size(axis)];
                let value = draw(fields, temperature, &mut cumulative, random);
                let mut work = 3 + fields.len();
                if value != self.state[axis] {
                    work += self.set(axis, value);
                }
                meter.tick(work)?;
            }
        }
        Ok(())
    }

    /// How much each axis would lose by taking its next best value, in rising order. Ties are left
    /// out.
    pub fn gaps(&self) -> Vec<f64> {
        let gap = |&axis: &Axis| {
            let fields = &self.fields[self.starts[axis]..][..self.dense.size(axis)];
            let losses = fields.iter().map(|field| fields[self.state[axis] as usize] - field);
            losses.filter(|&loss| loss > 1e-9).min_by(f64::total_cmp)
        };
        let mut gaps: Vec<f64> = self.axes.iter().filter_map(gap).collect();
        gaps.sort_by(f64::total_cmp);
        gaps
    }

    /// Changes the value of `axis`, updates the fields of its neighbours, and returns the work
    /// done.
    fn set(&mut self, axis: Axis, value: u32) -> usize {
        let (dense, floor, old, mut work) = (self.dense, -self.penalty, self.state[axis], 0);
        for &(factor, stride) in &dense.uses[axis] {
            let before = self.entries[factor as usize];
            let after = before + (value * stride) as usize - (old * stride) as usize;
            self.entries[factor as usize] = after;
            let others =
                dense.scopes[factor as usize].iter().filter(|&&(other, _)| other as usize != axis);
            for &(other, step) in others {
                let (other, step) = (other as usize, step as usize);
                let back = self.state[other] as usize * step;
                let fields = &mut self.fields[self.starts[other]..][..dense.size(other)];
                work += 3 + fields.len();
                for (at, field) in fields.iter_mut().enumerate() {
                    let log = |entry: usize| dense.logs[entry - back + at * step].max(floor);
                    *field += log(after) - log(before);
                }
            }
        }
        self.state[axis] = value;
        work
    }
}

fn draw(
    fields: &[f64],
    temperature: f64,
    cumulative: &mut Vec<(u32, f64)>,
    random: &mut Random,
) -> u32 {
    let top = fields.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let mut total = 0.0;
    cumulative.clear();
    for (value, &field) in
        (0..).zip(fields).filter(|&(_, field)| top - field <= FROZEN * temperature)
    {
        total += if field == top { 1.0 } else { ((field - top) / temperature).exp() };
        cumulative.push((value, total));
    }
    let point = if cumulative.len() > 1 { random.fraction() * total } else { 0.0 };
    cumulative.iter().find(|&&(_, sum)| point < sum).map_or(0, |&(value, _)| value)
}
