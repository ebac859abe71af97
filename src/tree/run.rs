//! Running a plan: the forward pass gives the total weight, and the backward pass its derivative
//! with respect to every factor.

use super::Plan;
use super::dense::Dense;
use super::numbers::Entries;
use super::reach::Reach;
use super::slicing::summed;
use super::sparse::{Operand, Rows, Sparse, Triple, join};
use super::strides::Extent;
use crate::control::{Meter, Stage, Stop};
use crate::factors::{Axis, Effect, Factor, FactorGraph, Output};
use crate::hash::FastMap;
use crate::model::Wide;

pub(super) struct Potential {
    pub entries: Entries,
    /// `None` for a dense potential.
    pub rows: Option<Rows>,
    /// The join that produced it, unless it and both operands are dense.
    pub triples: Option<Vec<Triple>>,
}

impl Potential {
    fn bytes(&self) -> usize {
        let triples =
            self.triples.as_ref().map_or(0, |triples| triples.capacity() * size_of::<Triple>());
        100 + self.entries.bytes() + self.rows.as_ref().map_or(0, Rows::bytes) + triples
    }
}

/// A plan after its forward pass.
pub(super) struct Run<'a> {
    pub graph: &'a FactorGraph,
    pub plan: &'a Plan,
    pub potentials: Vec<Potential>,
    pub total: Wide,
    pub bytes: usize,
}

/// The weight of `graph`, summed and maximised.
pub fn total(graph: &FactorGraph, plan: &Plan, meter: &mut Meter) -> Result<Wide, Stop> {
    let of_slice = |slice: &FactorGraph, meter: &mut Meter| {
        let total = Run::forward(slice, plan, false, meter)?.total;
        Ok(Marginals { total, posteriors: Vec::new() })
    };
    Ok(summed(graph, plan, meter, of_slice)?.total)
}

impl<'a> Run<'a> {
    /// Runs the forward pass. With `keeps_all`, it keeps what a backward pass needs.
    pub fn forward(
        graph: &'a FactorGraph,
        plan: &'a Plan,
        keeps_all: bool,
        meter: &mut Meter,
    ) -> Result<Self, Stop> {
        meter.report.enter(Stage::Search);
        meter.tick(2 * graph.size())?;
        let mut run = Run { graph, plan, potentials: Vec::new(), total: Wide::ZERO, bytes: 0 };
        (0..graph.factors.len()).for_each(|at| run.push(run.leaf(at)));
        run.push(Potential {
            entries: Entries::new(vec![1.0], Wide::ONE),
            rows: None,
            triples: None,
        });
        for step in 0..plan.steps.len() {
            let mut potential = meter.with_reserved(run.bytes, |meter| run.product(step, meter))?;
            potential.triples = potential.triples.filter(|_| keeps_all);
            run.push(potential);
            for operand in plan.steps[step]
                .operands
                .into_iter()
                .filter(|&operand| operand != graph.factors.len())
            {
                run.release(operand, keeps_all);
            }
        }
        run.total = run.weight_at_roots();
        Ok(run)
    }

    /// The total, from the potentials as they are now.
    pub fn weight_at_roots(&self) -> Wide {
        let parts = self.plan.roots.iter().map(|&root| self.potentials[root].entries.get(0));
        self.graph.weight * parts.product()
    }

    fn push(&mut self, potential: Potential) {
        self.bytes += potential.bytes();
        self.potentials.push(potential);
    }

    fn release(&mut self, potential: usize, keeps_entries: bool) {
        let potential = &mut self.potentials[potential];
        self.bytes -= potential.bytes();
        potential.rows = potential.rows.take().filter(|_| keeps_entries).map(|mut rows| {
            // With no axis, as in most potentials of a loop, every index is 0.
            let has_axis = rows.indices.iter().any(|&index| index != 0);
            rows.indices.truncate(if has_axis { usize::MAX } else { 1 });
            rows.indices.shrink_to_fit();
            Rows { indices: rows.indices, states: Vec::new() }
        });
        if !keeps_entries {
            (potential.entries, potential.triples) = (Entries::Wides(Vec::new()), None);
        }
        self.bytes += potential.bytes();
    }

    /// The index that a row of a potential has in the dense potential over the same axes.
    pub fn index_of(&self, potential: usize, row: usize) -> usize {
        self.potentials[potential]
            .rows
            .as_ref()
            .map_or(row, |rows| rows.indices.get(row).copied().unwrap_or(0))
    }

    /// The index of each row of a factor in the dense potential, and the size of that potential.
    pub fn indices(&self, at: usize) -> (Vec<usize>, usize) {
        let factor = &self.graph.factors[at];
        let (mut strides, mut size) = (vec![0; factor.scope.len()], 1);
        for axis in self.plan.shapes[at].scope.iter().rev() {
            if let Some(column) = factor.scope.iter().position(|other| other == axis) {
                strides[column] = size;
                size *= self.graph.dimensions[*axis].size();
            }
        }
        let index = |row| {
            factor
                .row(row)
                .iter()
                .zip(&strides)
                .map(|(&value, stride)| value as usize * stride)
                .sum()
        };
        ((0..factor.weights.len()).map(index).collect(), size)
    }

    fn leaf(&self, at: usize) -> Potential {
        let (factor, (indices, size)) = (&self.graph.factors[at], self.indices(at));
        if self.plan.shapes[at].is_sparse {
            let places: Vec<u8> = factor.slots.iter().map(|&slot| self.plan.places[slot]).collect();
            let states = factor.effects.iter().map(|&effect| Reach::new(effect, &places)).collect();
            let entries = Entries::new(factor.weights.clone(), Wide::ONE);
            return Potential { entries, rows: Some(Rows { indices, states }), triples: None };
        }
        let mut values = vec![0.0; size];
        indices
            .into_iter()
            .zip(&factor.weights)
            .for_each(|(index, &weight)| values[index] = weight);
        Potential { entries: Entries::new(values, Wide::ONE), rows: None, triples: None }
    }

    fn product(&self, step: usize, meter: &mut Meter) -> Result<Potential, Stop> {
        let (planned, (_, extents)) = (&self.plan.steps[step], self.plan.extents(step, self.graph));
        let [x, y] = planned.operands.map(|potential| &self.potentials[potential]);
        if planned.operands.iter().all(|&potential| !self.plan.shapes[potential].is_sparse) {
            let entries = x.entries.combine(
                &y.entries,
                planned.is_max,
                &mut Dense { extents: &extents, meter },
            )?;
            return Ok(Potential { entries, rows: None, triples: None });
        }
        let operands = [x, y]
            .map(|operand| Operand { rows: operand.rows.as_ref(), entries: &operand.entries });
        let is_sparse = self.plan.shapes[self.plan.result(step)].is_sparse;
        let (triples, rows) = join(operands, &extents, planned.context, is_sparse, meter)?;
        let dense_count = || {
            extents
                .iter()
                .filter(|extent| extent.strides[2] > 0)
                .map(|extent| extent.size)
                .product()
        };
        let count = rows.as_ref().map_or_else(dense_count, |rows| rows.indices.len());
        let mut kernel = Sparse { triples: &triples, roles: [0, 1, 2], count, meter };
        let entries = x.entries.combine(&y.entries, planned.is_max, &mut kernel)?;
        Ok(Potential { entries, rows, triples: Some(triples) })
    }

    /// The derivative with respect to one operand of a step, given that with respect to its result.
    fn derivative(
        &self,
        step: usize,
        side: usize,
        above: &Entries,
        meter: &mut Meter,
    ) -> Result<Entries, Stop> {
        let potentials = self.plan.potentials(step).map(|potential| &self.potentials[potential]);
        let (roles, other) = ([2, 1 - side, side], &potentials[1 - side].entries);
        if let Some(triples) = &potentials[2].triples {
            let count = potentials[side].entries.count();
            return above.combine(other, false, &mut Sparse { triples, roles, count, meter });
        }
        let permuted =
            |extent: Extent| Extent { strides: roles.map(|role| extent.strides[role]), ..extent };
        let extents: Vec<Extent> =
            self.plan.extents(step, self.graph).1.into_iter().map(permuted).collect();
        above.combine(other, false, &mut Dense { extents: &extents, meter })
    }

    /// The backward pass: the derivative of the total's logarithm with respect to each factor that
    /// `is_wanted`.
    fn backward(
        &mut self,
        mut is_wanted: Vec<bool>,
        meter: &mut Meter,
    ) -> Result<Vec<Option<Entries>>, Stop> {
        let plan = self.plan;
        is_wanted.push(false);
        for step in &plan.steps {
            is_wanted.push(step.operands.iter().any(|&potential| is_wanted[potential]));
        }
        let mut derivatives: Vec<Option<Entries>> = is_wanted.iter().map(|_| None).collect();
        for &root in &plan.roots {
            derivatives[root] =
                Some(Entries::new(vec![1.0], Wide::ONE / self.potentials[root].entries.get(0)));
        }
        for step in (0..plan.steps.len()).rev() {
            let potentials = plan.potentials(step);
            if let Some(above) = derivatives[potentials[2]].take() {
                for side in (0..2).filter(|&side| is_wanted[potentials[side]]) {
                    let derivative = meter.with_reserved(self.bytes, |meter| {
                        self.derivative(step, side, &above, meter)
                    })?;
                    self.bytes += derivative.bytes();
                    derivatives[potentials[side]] = Some(derivative);
                }
                self.bytes = self.bytes.saturating_sub(above.bytes());
            }
            self.release(potentials[2], false);
        }
        Ok(derivatives)
    }

    /// The posterior of each row of a factor.
    fn posteriors(&self, at: usize, derivative: &Entries) -> Vec<Wide> {
        let (factor, is_sparse) = (&self.graph.factors[at], self.plan.shapes[at].is_sparse);
        let posterior = |(row, index): (usize, usize)| {
            let asks = factor.effects.get(row) == Some(&Effect::Asks);
            let weight = if asks { Wide::ONE } else { Wide::new(factor.weights[row]) };
            weight * derivative.get(if is_sparse { row } else { index })
        };
        self.indices(at).0.into_iter().enumerate().map(posterior).collect()
    }
}

/// The total weight of a factor graph, and the posterior marginal of each output.
pub struct Marginals {
    /// The probability of the evidence.
    pub total: Wide,
    /// One per output. Empty if the total is zero.
    pub posteriors: Vec<Wide>,
}

/// All marginals of a factor graph with nothing to maximise.
pub fn marginals(
    graph: &FactorGraph,
    plan: &Plan,
    outputs: &[Output],
    meter: &mut Meter,
) -> Result<Marginals, Stop> {
    summed(graph, plan, meter, |slice, meter| marginals_of_slice(slice, plan, outputs, meter))
}

fn marginals_of_slice(
    graph: &FactorGraph,
    plan: &Plan,
    outputs: &[Output],
    meter: &mut Meter,
) -> Result<Marginals, Stop> {
    let mut run = Run::forward(graph, plan, true, meter)?;
    if run.total.is_zero() {
        return Ok(Marginals { total: Wide::ZERO, posteriors: Vec::new() });
    }
    // Each marginal is read from the smallest factor that has the axis, or that asks for the slot.
    let mut homes: Vec<Option<usize>> = vec![None; graph.dimensions.len()];
    for (at, factor) in graph.factors.iter().enumerate() {
        let asked = factor.slots.iter().filter(|_| factor.has(&[Effect::Asks]));
        for &axis in factor.scope.iter().chain(asked) {
            let is_smaller = |home: usize| factor.cells.len() < graph.factors[home].cells.len();
            if homes[axis].is_none_or(is_smaller) {
                homes[axis] = Some(at);
            }
        }
    }
    let axis_of = |output: &Output| match *output {
        Output::Test(test) => test.axis,
        Output::Slot(slot) => slot,
    };
    let mut is_wanted = vec![false; graph.factors.len()];
    outputs
        .iter()
        .filter_map(|output| homes[axis_of(output)])
        .for_each(|home| is_wanted[home] = true);
    let derivatives = run.backward(is_wanted, meter)?;
    let mut known: FastMap<Axis, Vec<Wide>> = FastMap::default();
    let posterior = |output: &Output| {
        let (axis, values) = (axis_of(output), &graph.dimensions[axis_of(output)].values);
        let posteriors = known.entry(axis).or_insert_with(|| {
            let Some(home) = homes[axis] else { return vec![Wide::ONE] };
            let rows = run.posteriors(home, derivatives[home].as_ref().expect("a wanted factor"));
            by_value(&graph.factors[home], axis, values.len(), rows)
        });
        match *output {
            Output::Slot(_) => posteriors[1],
            Output::Test(test) if test.is_positive => {
                values.binary_search(&test.value).map_or(Wide::ZERO, |at| posteriors[at])
            }
            Output::Test(test) => values
                .iter()
                .zip(&*posteriors)
                .filter(|entry| test.admits(*entry.0))
                .map(|entry| *entry.1)
                .sum(),
        }
    };
    Ok(Marginals { posteriors: outputs.iter().map(posterior).collect(), total: run.total })
}

/// Adds up the posteriors of `rows` by the value of `axis`. For a slot, they are returned
/// unchanged.
fn by_value(factor: &Factor, axis: Axis, size: usize, rows: Vec<Wide>) -> Vec<Wide> {
    let Some(column) = factor.scope.iter().position(|&other| other == axis) else { return rows };
    let mut posteriors = vec![Wide::ZERO; size];
    (0..rows.len()).for_each(|row| posteriors[factor.row(row)[column] as usize] += rows[row]);
    let total: Wide = posteriors.iter().copied().sum();
    posteriors.into_iter().map(|weight| weight / total).collect()
}
