//! Simulated annealing over all axes, summed ones too. A row that does not exist costs a penalty.

use super::landscape::{Landscape, State};
use crate::control::{Meter, Stop};
use crate::factors::Axis;
use crate::hash::Random;

/// A value that is worse by this many times the temperature is never drawn.
const FROZEN: f64 = 14.0;

/// A state, with what each axis would gain by each of its values.
pub struct Chain<'a> {
    land: &'a Landscape<'a>,
    axes: &'a [Axis],
    penalty: f64,
    pub state: State,
    /// Per factor, its entry in the state.
    entries: Vec<usize>,
    /// Per axis, where its fields start. A field is the sum of its factors under one value.
    starts: Vec<usize>,
    fields: Vec<f64>,
}

impl<'a> Chain<'a> {
    pub fn new(land: &'a Landscape, axes: &'a [Axis], state: State, penalty: f64) -> Self {
        let entries: Vec<usize> =
            (0..land.scopes.nodes()).map(|at| land.entry(at, &state)).collect();
        let (mut starts, mut fields) = (Vec::new(), Vec::new());
        for (axis, &own) in state.iter().enumerate() {
            starts.push(fields.len());
            fields.extend((0..land.size(axis)).map(|value| {
                let part = |&(factor, stride): &(u32, u32)| {
                    let base = entries[factor as usize] - (own * stride) as usize;
                    land.logs[base + value * stride as usize].max(-penalty)
                };
                land.uses[axis].iter().map(part).sum::<f64>()
            }));
        }
        Chain { land, axes, penalty, state, entries, starts, fields }
    }

    /// Cools from `hot` to `cold` in so many sweeps, and then goes uphill.
    pub fn anneal(
        &mut self,
        [hot, cold]: [f64; 2],
        sweeps: u64,
        random: &mut Random,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let mut chances = Vec::new();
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
                let fields = &self.fields[self.starts[axis]..][..self.land.size(axis)];
                let value = draw(fields, temperature, &mut chances, random);
                let mut work = 3 + fields.len();
                if value != self.state[axis] {
                    work += self.set(axis, value);
                }
                meter.tick(work)?;
            }
        }
        Ok(())
    }

    /// What each axis would lose by its next best value, in rising order, unless that is nothing.
    pub fn gaps(&self) -> Vec<f64> {
        let gap = |&axis: &Axis| {
            let fields = &self.fields[self.starts[axis]..][..self.land.size(axis)];
            let losses = fields.iter().map(|own| fields[self.state[axis] as usize] - own);
            losses.filter(|&own| own > 1e-9).min_by(f64::total_cmp)
        };
        let mut gaps: Vec<f64> = self.axes.iter().filter_map(gap).collect();
        gaps.sort_by(f64::total_cmp);
        gaps
    }

    /// Returns the work.
    fn set(&mut self, axis: Axis, value: u32) -> usize {
        let (land, floor, old, mut work) = (self.land, -self.penalty, self.state[axis], 0);
        for &(factor, stride) in &land.uses[axis] {
            let before = self.entries[factor as usize];
            let after = before + (value * stride) as usize - (old * stride) as usize;
            self.entries[factor as usize] = after;
            let others = land.scopes[factor as usize].iter().filter(|own| own.0 as usize != axis);
            for &(other, step) in others {
                let (other, step) = (other as usize, step as usize);
                let back = self.state[other] as usize * step;
                let fields = &mut self.fields[self.starts[other]..][..land.size(other)];
                work += 3 + fields.len();
                for (at, field) in fields.iter_mut().enumerate() {
                    let log = |entry: usize| land.logs[entry - back + at * step].max(floor);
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
    chances: &mut Vec<(u32, f64)>,
    random: &mut Random,
) -> u32 {
    let top = fields.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let mut total = 0.0;
    chances.clear();
    for (value, &field) in (0..).zip(fields).filter(|own| top - own.1 <= FROZEN * temperature) {
        total += if field == top { 1.0 } else { ((field - top) / temperature).exp() };
        chances.push((value, total));
    }
    let point = if chances.len() > 1 { random.fraction() * total } else { 0.0 };
    chances.iter().find(|own| point < own.1).map_or(0, |own| own.0)
}
