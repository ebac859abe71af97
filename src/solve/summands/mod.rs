//! The decisions that maximise a sum of diagrams, each far smaller than the diagram of the whole.
//!
//! Branch and bound adds up the bounds of the summands. Where that prunes too little, each summand
//! is tabulated over all values of the open decisions, and the tables are added.

mod cascade;
mod diagram;
mod summand;
mod table;

pub use cascade::Cascade;
pub use diagram::Expectation;
pub use summand::Summand;
pub use table::Table;

use crate::control::{Meter, Stage, Stop};

/// The most decisions. The search recurses once for each, so the stack limits them.
pub const MAX_DECISIONS: usize = 500;
/// Before tabulating, branching is tried for this fraction of the work that tabulating would take.
const BRANCHING_SLICE: f64 = 0.2;
/// The open decisions are reordered once in this many levels.
const REORDERING: usize = 4;
/// Larger tables lose more time to memory access than they save.
const MAX_BYTES: u64 = 200_000_000;

/// The best value of each decision that is not `fixed`, and the sum that they reach. `sizes` has
/// the number of values of each. Sums within `tie` count as equal. `on_progress` first gets an
/// upper bound with no values, and then each better sum with its values.
pub fn best_sum(
    summands: &[Summand],
    sizes: &[usize],
    fixed: &[Option<u32>],
    tie: f64,
    on_progress: &dyn Fn(f64, Option<&[u32]>),
    meter: &mut Meter,
) -> Result<(Vec<u32>, f64), Stop> {
    meter.report.enter(Stage::Search);
    let is_open = |decision: usize| {
        fixed[decision].is_none() && summands.iter().any(|summand| summand.has(decision))
    };
    let mut search = BranchAndBound {
        summands,
        sizes,
        tie,
        on_progress,
        order: (0..sizes.len()).filter(|&decision| is_open(decision)).collect(),
        fixed: (0..sizes.len())
            .map(|decision| (!is_open(decision)).then_some(fixed[decision].unwrap_or(0)))
            .collect(),
        best: (vec![0; sizes.len()], f64::NEG_INFINITY),
        store: Vec::new(),
    };
    let bounds =
        summands.iter().map(|summand| summand.bound(&search.fixed, &mut search.store, meter));
    let bounds: Vec<f64> = bounds.collect::<Result<_, _>>()?;
    on_progress(bounds.iter().sum(), None);
    search.visit(0, &bounds, meter)?;
    Ok(search.best)
}

struct BranchAndBound<'a> {
    summands: &'a [Summand],
    sizes: &'a [usize],
    tie: f64,
    on_progress: &'a dyn Fn(f64, Option<&[u32]>),
    order: Vec<usize>,
    fixed: Vec<Option<u32>>,
    best: (Vec<u32>, f64),
    store: Vec<f64>,
}

/// A branch of a decision: its bound, the value of the decision, and the bound of each summand.
type Child = (f64, u32, Vec<f64>);

impl BranchAndBound<'_> {
    /// The branches of an open decision, best first.
    fn children(
        &mut self,
        decision: usize,
        bounds: &[f64],
        meter: &mut Meter,
    ) -> Result<Vec<Child>, Stop> {
        let mut children = Vec::new();
        for value in 0..self.sizes[decision] as u32 {
            self.fixed[decision] = Some(value);
            let mut child_bounds = bounds.to_vec();
            for (summand, bound) in self.summands.iter().zip(&mut child_bounds) {
                meter.tick(2 + summand.decisions().len() / 2)?;
                if summand.has(decision) {
                    *bound = summand.bound(&self.fixed, &mut self.store, meter)?;
                }
            }
            children.push((child_bounds.iter().sum::<f64>(), value, child_bounds));
        }
        self.fixed[decision] = None;
        children.sort_by(|a, b| b.0.total_cmp(&a.0));
        Ok(children)
    }

    /// Searches all strategies that agree with the first `depth` decisions of the order.
    fn visit(&mut self, depth: usize, bounds: &[f64], meter: &mut Meter) -> Result<(), Stop> {
        let strategies: f64 =
            self.order[depth..].iter().map(|&decision| self.sizes[decision] as f64).product();
        let (mut work, mut bytes) = (strategies * self.summands.len() as f64 / 2.0, 0.0);
        for (table_work, table_bytes) in
            self.summands.iter().map(|summand| summand.cost_of_table(&self.fixed))
        {
            (work, bytes) = (work + table_work, table_bytes.max(bytes));
        }
        let max_bytes = meter.settings.scaled(MAX_BYTES).min(meter.memory() as u64 / 4);
        if depth < self.order.len() {
            if bytes + 16.0 * strategies > max_bytes as f64 {
                return self.branch(depth, bounds, meter);
            }
            let trial = (BRANCHING_SLICE * work) as u64;
            if meter.attempt(trial, |meter| self.branch(depth, bounds, meter))?.is_some() {
                return Ok(());
            }
            self.order[depth..].iter().for_each(|&decision| self.fixed[decision] = None);
        }
        self.tabulate(depth, meter)
    }

    /// Strong branching: the open decisions whose branches have the lowest bounds come first.
    fn reorder(&mut self, depth: usize, bounds: &[f64], meter: &mut Meter) -> Result<(), Stop> {
        let mut mean_bounds = vec![0.0; self.sizes.len()];
        for at in depth..self.order.len() {
            let children = self.children(self.order[at], bounds, meter)?;
            let sum: f64 = children.iter().map(|child| child.0.max(self.best.1)).sum();
            mean_bounds[self.order[at]] = sum / children.len() as f64;
        }
        self.order[depth..].sort_by(|&a, &b| mean_bounds[a].total_cmp(&mean_bounds[b]));
        Ok(())
    }

    fn branch(&mut self, depth: usize, bounds: &[f64], meter: &mut Meter) -> Result<(), Stop> {
        if depth.is_multiple_of(REORDERING) {
            self.reorder(depth, bounds, meter)?;
        }
        let decision = self.order[depth];
        for (bound, value, bounds) in self.children(decision, bounds, meter)? {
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
        let mut sums = vec![0.0; open.iter().map(|&decision| self.sizes[decision]).product()];
        let mut indices = Vec::with_capacity(sums.len());
        for summand in self.summands {
            let table = summand.table(&self.fixed, &mut self.store, meter)?;
            meter.tick(sums.len() / 2)?;
            indices.clear();
            indices.push(0);
            for &decision in open {
                let lower = summand.decisions().iter().take_while(|&&(other, _)| other != decision);
                let stride: usize = lower
                    .filter(|&&(other, _)| self.fixed[other].is_none())
                    .map(|&(_, size)| size)
                    .product();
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
            self.best.0 = self.fixed.iter().map(|value| value.unwrap_or(0)).collect();
            for &decision in open {
                (self.best.0[decision], at) =
                    ((at % self.sizes[decision]) as u32, at / self.sizes[decision]);
            }
            (self.on_progress)(self.best.1, Some(&self.best.0));
        }
        Ok(())
    }
}
