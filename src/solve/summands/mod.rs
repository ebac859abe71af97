//! The decisions that maximise a sum of diagrams, each far smaller than the diagram of the whole.
//!
//! Branch and bound adds up the bounds of the summands. Where that prunes too little, all values of
//! the decisions still open are tried at once, as tables.

mod summand;

pub use summand::Summand;

use crate::control::{Meter, Stage, Stop};

/// The search is as deep as there are decisions.
pub const MOST_DECISIONS: usize = 500;
/// The share of the work for tables in which branching may try to do without them.
const TRIAL: f64 = 0.2;
/// The open decisions are ordered anew at every so many levels.
const REORDERING: usize = 4;
/// Larger tables lose more to the speed of memory than they save.
const MOST_BYTES: u64 = 200_000_000;

/// The best value of each decision that is not `fixed`, out of its `sizes`, and the sum then. Sums
/// within `tie` count as equal. `hear` is told a bound at once, and each better sum with its values.
pub fn best_sum(
    summands: &[Summand],
    sizes: &[usize],
    fixed: &[Option<u32>],
    tie: f64,
    hear: &dyn Fn(f64, Option<&[u32]>),
    meter: &mut Meter,
) -> Result<(Vec<u32>, f64), Stop> {
    meter.report.enter(Stage::Search);
    let is_open =
        |decision: usize| fixed[decision].is_none() && summands.iter().any(|own| own.has(decision));
    let mut search = Search {
        summands,
        sizes,
        tie,
        hear,
        order: (0..sizes.len()).filter(|&own| is_open(own)).collect(),
        fixed: (0..sizes.len())
            .map(|own| (!is_open(own)).then_some(fixed[own].unwrap_or(0)))
            .collect(),
        best: (vec![0; sizes.len()], f64::NEG_INFINITY),
        store: Vec::new(),
    };
    let bounds = summands.iter().map(|own| own.bound(&search.fixed, &mut search.store, meter));
    let bounds: Vec<f64> = bounds.collect::<Result<_, _>>()?;
    hear(bounds.iter().sum(), None);
    search.visit(0, &bounds, meter)?;
    Ok(search.best)
}

struct Search<'a> {
    summands: &'a [Summand],
    sizes: &'a [usize],
    tie: f64,
    hear: &'a dyn Fn(f64, Option<&[u32]>),
    order: Vec<usize>,
    fixed: Vec<Option<u32>>,
    best: (Vec<u32>, f64),
    store: Vec<f64>,
}

/// A bound, the value that it is for, and the bound of each summand.
type Case = (f64, u32, Vec<f64>);

impl Search<'_> {
    /// The cases of an open decision, best first.
    fn cases(
        &mut self,
        decision: usize,
        bounds: &[f64],
        meter: &mut Meter,
    ) -> Result<Vec<Case>, Stop> {
        let mut cases = Vec::new();
        for value in 0..self.sizes[decision] as u32 {
            self.fixed[decision] = Some(value);
            let mut own = bounds.to_vec();
            for (summand, bound) in self.summands.iter().zip(&mut own) {
                meter.tick(2 + summand.decisions.len() / 2)?;
                if summand.has(decision) {
                    *bound = summand.bound(&self.fixed, &mut self.store, meter)?;
                }
            }
            cases.push((own.iter().sum::<f64>(), value, own));
        }
        self.fixed[decision] = None;
        cases.sort_by(|a, b| b.0.total_cmp(&a.0));
        Ok(cases)
    }

    /// Searches all strategies that agree with the first `depth` decisions of the order.
    fn visit(&mut self, depth: usize, bounds: &[f64], meter: &mut Meter) -> Result<(), Stop> {
        let strategies: f64 =
            self.order[depth..].iter().map(|&own| self.sizes[own] as f64).product();
        let (mut work, mut bytes) = (strategies * self.summands.len() as f64 / 2.0, 0.0);
        for (own_work, own_bytes) in self.summands.iter().map(|own| own.cost_of_table(&self.fixed))
        {
            (work, bytes) = (work + own_work, own_bytes.max(bytes));
        }
        let room = meter.settings.scaled(MOST_BYTES).min(meter.memory() as u64 / 4);
        if depth < self.order.len() {
            if bytes + 16.0 * strategies > room as f64 {
                return self.branch(depth, bounds, meter);
            }
            let trial = (TRIAL * work) as u64;
            if meter.attempt(trial, |meter| self.branch(depth, bounds, meter))?.is_some() {
                return Ok(());
            }
            self.order[depth..].iter().for_each(|&own| self.fixed[own] = None);
        }
        self.tabulate(depth, meter)
    }

    /// Those of the open decisions come first whose cases leave the least room above the best sum.
    fn reorder(&mut self, depth: usize, bounds: &[f64], meter: &mut Meter) -> Result<(), Stop> {
        let mut rooms = vec![0.0; self.sizes.len()];
        for at in depth..self.order.len() {
            let cases = self.cases(self.order[at], bounds, meter)?;
            let sum: f64 = cases.iter().map(|own| own.0.max(self.best.1)).sum();
            rooms[self.order[at]] = sum / cases.len() as f64;
        }
        self.order[depth..].sort_by(|&a, &b| rooms[a].total_cmp(&rooms[b]));
        Ok(())
    }

    fn branch(&mut self, depth: usize, bounds: &[f64], meter: &mut Meter) -> Result<(), Stop> {
        if depth.is_multiple_of(REORDERING) {
            self.reorder(depth, bounds, meter)?;
        }
        let decision = self.order[depth];
        for (bound, value, bounds) in self.cases(decision, bounds, meter)? {
            if bound > self.best.1 + self.tie {
                self.fixed[decision] = Some(value);
                self.visit(depth + 1, &bounds, meter)?;
            }
        }
        self.fixed[decision] = None;
        Ok(())
    }

    fn tabulate(&mut self, depth: usize, meter: &mut Meter) -> Result<(), Stop> {
        let open = &self.order[depth..];
        let mut sums = vec![0.0; open.iter().map(|&own| self.sizes[own]).product()];
        let mut indices = Vec::with_capacity(sums.len());
        for summand in self.summands {
            let table = summand.table(&self.fixed, &mut self.store, meter)?;
            meter.tick(sums.len() / 2)?;
            indices.clear();
            indices.push(0);
            for &decision in open {
                let lower = summand.decisions.iter().take_while(|own| own.0 != decision);
                let stride: usize =
                    lower.filter(|own| self.fixed[own.0].is_none()).map(|own| own.1).product();
                let (stride, count) =
                    (if stride < table.len() { stride } else { 0 }, indices.len());
                for at in 0..count * (self.sizes[decision] - 1) {
                    indices.push(indices[at] + stride);
                }
            }
            sums.iter_mut().zip(&indices).for_each(|(sum, &at)| *sum += table[at]);
        }
        let mut found = None;
        for (at, &sum) in sums.iter().enumerate() {
            if sum > self.best.1 + self.tie {
                (self.best.1, found) = (sum, Some(at));
            }
        }
        if let Some(mut at) = found {
            self.best.0 = self.fixed.iter().map(|own| own.unwrap_or(0)).collect();
            for &decision in open {
                (self.best.0[decision], at) =
                    ((at % self.sizes[decision]) as u32, at / self.sizes[decision]);
            }
            (self.hear)(self.best.1, Some(&self.best.0));
        }
        Ok(())
    }
}
