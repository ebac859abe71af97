//! Carrying out a plan: up for the total, and down for its derivative in every factor.

use super::Plan;
use super::dense::{Dense, Extent};
use super::listed::{Along, Operand, Rows, Triple, join};
use super::numbers::Entries;
use super::reach::Reach;
use crate::control::{Meter, Stage, Stop};
use crate::factors::{Axis, Effect, Factor, FactorGraph, Output};
use crate::hash::FastMap;
use crate::model::Wide;

pub(super) struct Table {
    pub entries: Entries,
    /// `None` for a flat table.
    pub rows: Option<Rows>,
    /// How it came from its operands, unless all three are flat.
    pub triples: Option<Vec<Triple>>,
}

impl Table {
    fn bytes(&self) -> usize {
        let triples = self.triples.as_ref().map_or(0, |own| own.capacity() * size_of::<Triple>());
        100 + self.entries.bytes() + self.rows.as_ref().map_or(0, Rows::bytes) + triples
    }
}

/// A plan after the way up.
pub(super) struct Run<'a> {
    pub graph: &'a FactorGraph,
    pub plan: &'a Plan,
    pub tables: Vec<Table>,
    pub total: Wide,
    pub bytes: usize,
}

/// The weight of `graph`, summed and maximised.
pub fn total(graph: &FactorGraph, plan: &Plan, meter: &mut Meter) -> Result<Wide, Stop> {
    Ok(Run::up(graph, plan, false, meter)?.total)
}

impl<'a> Run<'a> {
    /// The way down needs all that this `keeps`.
    pub fn up(
        graph: &'a FactorGraph,
        plan: &'a Plan,
        keeps: bool,
        meter: &mut Meter,
    ) -> Result<Self, Stop> {
        meter.report.enter(Stage::Search);
        meter.tick(2 * graph.size())?;
        let mut run = Run { graph, plan, tables: Vec::new(), total: Wide::ZERO, bytes: 0 };
        (0..graph.factors.len()).for_each(|at| run.push(run.leaf(at)));
        run.push(Table { entries: Entries::new(vec![1.0], Wide::ONE), rows: None, triples: None });
        for step in 0..plan.steps.len() {
            let mut table = meter.beside(run.bytes, |meter| run.product(step, meter))?;
            table.triples = table.triples.filter(|_| keeps);
            run.push(table);
            for operand in
                plan.steps[step].operands.into_iter().filter(|&own| own != graph.factors.len())
            {
                run.release(operand, keeps);
            }
        }
        run.total = run.weight_at_roots();
        Ok(run)
    }

    /// The total, from the tables as they are now.
    pub fn weight_at_roots(&self) -> Wide {
        let parts = self.plan.roots.iter().map(|&root| self.tables[root].entries.get(0));
        self.graph.weight * parts.product()
    }

    fn push(&mut self, table: Table) {
        self.bytes += table.bytes();
        self.tables.push(table);
    }

    fn release(&mut self, table: usize, keeps_entries: bool) {
        let table = &mut self.tables[table];
        self.bytes -= table.bytes();
        table.rows = table.rows.take().filter(|_| keeps_entries).map(|mut rows| {
            // With no axis, as in most tables of a loop, every index is 0.
            let has_axis = rows.indices.iter().any(|&index| index != 0);
            rows.indices.truncate(if has_axis { usize::MAX } else { 1 });
            rows.indices.shrink_to_fit();
            Rows { indices: rows.indices, states: Vec::new() }
        });
        if !keeps_entries {
            (table.entries, table.triples) = (Entries::Wides(Vec::new()), None);
        }
        self.bytes += table.bytes();
    }

    /// The index that a row of a table has in the flat table over the same axes.
    pub fn index_of(&self, table: usize, row: usize) -> usize {
        self.tables[table]
            .rows
            .as_ref()
            .map_or(row, |own| own.indices.get(row).copied().unwrap_or(0))
    }

    /// The index of each row of a factor in the flat table, and the size of that table.
    pub fn indices(&self, at: usize) -> (Vec<usize>, usize) {
        let factor = &self.graph.factors[at];
        let (mut strides, mut size) = (vec![0; factor.scope.len()], 1);
        for axis in self.plan.shapes[at].scope.iter().rev() {
            if let Some(column) = factor.scope.iter().position(|own| own == axis) {
                strides[column] = size;
                size *= self.graph.dimensions[*axis].size();
            }
        }
        let index = |row| {
            factor.row(row).iter().zip(&strides).map(|(&own, stride)| own as usize * stride).sum()
        };
        ((0..factor.weights.len()).map(index).collect(), size)
    }

    fn leaf(&self, at: usize) -> Table {
        let (factor, (indices, size)) = (&self.graph.factors[at], self.indices(at));
        if self.plan.shapes[at].is_listed {
            let places: Vec<u8> = factor.slots.iter().map(|&slot| self.plan.places[slot]).collect();
            let states = factor.effects.iter().map(|&effect| Reach::new(effect, &places)).collect();
            let entries = Entries::new(factor.weights.clone(), Wide::ONE);
            return Table { entries, rows: Some(Rows { indices, states }), triples: None };
        }
        let mut values = vec![0.0; size];
        indices
            .into_iter()
            .zip(&factor.weights)
            .for_each(|(index, &weight)| values[index] = weight);
        Table { entries: Entries::new(values, Wide::ONE), rows: None, triples: None }
    }

    fn product(&self, step: usize, meter: &mut Meter) -> Result<Table, Stop> {
        let (own, (_, extents)) = (&self.plan.steps[step], self.plan.extents(step, self.graph));
        let [x, y] = own.operands.map(|table| &self.tables[table]);
        if own.operands.iter().all(|&table| !self.plan.shapes[table].is_listed) {
            let entries = x.entries.combine(
                &y.entries,
                own.is_max,
                &mut Dense { extents: &extents, meter },
            )?;
            return Ok(Table { entries, rows: None, triples: None });
        }
        let operands = [x, y].map(|own| Operand { rows: own.rows.as_ref(), entries: &own.entries });
        let is_listed = self.plan.shapes[self.plan.result(step)].is_listed;
        let (triples, rows) = join(operands, &extents, own.junction, is_listed, meter)?;
        let flat = || extents.iter().filter(|own| own.strides[2] > 0).map(|own| own.size).product();
        let count = rows.as_ref().map_or_else(flat, |rows| rows.indices.len());
        let mut along = Along { triples: &triples, roles: [0, 1, 2], count, meter };
        let entries = x.entries.combine(&y.entries, own.is_max, &mut along)?;
        Ok(Table { entries, rows, triples: Some(triples) })
    }

    /// The derivative in one operand of a step, from that in its result.
    fn derivative(
        &self,
        step: usize,
        side: usize,
        above: &Entries,
        meter: &mut Meter,
    ) -> Result<Entries, Stop> {
        let tables = self.plan.tables(step).map(|table| &self.tables[table]);
        let (roles, other) = ([2, 1 - side, side], &tables[1 - side].entries);
        if let Some(triples) = &tables[2].triples {
            let count = tables[side].entries.count();
            return above.combine(other, false, &mut Along { triples, roles, count, meter });
        }
        let turned = |own: Extent| Extent { strides: roles.map(|role| own.strides[role]), ..own };
        let extents: Vec<Extent> =
            self.plan.extents(step, self.graph).1.into_iter().map(turned).collect();
        above.combine(other, false, &mut Dense { extents: &extents, meter })
    }

    /// The derivative of the total's logarithm in each table that `is_wanted`, all of them factors.
    fn down(
        &mut self,
        mut is_wanted: Vec<bool>,
        meter: &mut Meter,
    ) -> Result<Vec<Option<Entries>>, Stop> {
        let plan = self.plan;
        is_wanted.push(false);
        for step in &plan.steps {
            is_wanted.push(step.operands.iter().any(|&table| is_wanted[table]));
        }
        let mut derivatives: Vec<Option<Entries>> = is_wanted.iter().map(|_| None).collect();
        for &root in &plan.roots {
            derivatives[root] =
                Some(Entries::new(vec![1.0], Wide::ONE / self.tables[root].entries.get(0)));
        }
        for step in (0..plan.steps.len()).rev() {
            let tables = plan.tables(step);
            if let Some(above) = derivatives[tables[2]].take() {
                for side in (0..2).filter(|&side| is_wanted[tables[side]]) {
                    let own = meter
                        .beside(self.bytes, |meter| self.derivative(step, side, &above, meter))?;
                    self.bytes += own.bytes();
                    derivatives[tables[side]] = Some(own);
                }
                self.bytes = self.bytes.saturating_sub(above.bytes());
            }
            self.release(tables[2], false);
        }
        Ok(derivatives)
    }

    /// The share of the total that each row of a factor has.
    fn posteriors(&self, at: usize, derivative: &Entries) -> Vec<Wide> {
        let (factor, is_listed) = (&self.graph.factors[at], self.plan.shapes[at].is_listed);
        let share = |(row, index): (usize, usize)| {
            let asks = factor.effects.get(row) == Some(&Effect::Asks);
            let weight = if asks { Wide::ONE } else { Wide::new(factor.weights[row]) };
            weight * derivative.get(if is_listed { row } else { index })
        };
        self.indices(at).0.into_iter().enumerate().map(share).collect()
    }
}

/// The total of a factor graph, and the share of it in which each output holds.
pub struct Marginals {
    /// The probability of the evidence.
    pub total: Wide,
    /// None if that is zero.
    pub posteriors: Vec<Wide>,
}

/// All marginals of a factor graph with nothing to maximise.
pub fn marginals(
    graph: &FactorGraph,
    plan: &Plan,
    outputs: &[Output],
    meter: &mut Meter,
) -> Result<Marginals, Stop> {
    let mut run = Run::up(graph, plan, true, meter)?;
    if run.total.is_zero() {
        return Ok(Marginals { total: Wide::ZERO, posteriors: Vec::new() });
    }
    // Each dimension is read at the smallest factor that has it, or asks for it.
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
    outputs.iter().filter_map(|own| homes[axis_of(own)]).for_each(|home| is_wanted[home] = true);
    let derivatives = run.down(is_wanted, meter)?;
    let mut known: FastMap<Axis, Vec<Wide>> = FastMap::default();
    let share = |output: &Output| {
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
                .filter(|own| test.admits(*own.0))
                .map(|own| *own.1)
                .sum(),
        }
    };
    Ok(Marginals { posteriors: outputs.iter().map(share).collect(), total: run.total })
}

/// Adds up the shares of `rows` by the value of `axis`. Those of a slot stay as they are.
fn by_value(factor: &Factor, axis: Axis, size: usize, rows: Vec<Wide>) -> Vec<Wide> {
    let Some(column) = factor.scope.iter().position(|&own| own == axis) else { return rows };
    let mut posteriors = vec![Wide::ZERO; size];
    (0..rows.len()).for_each(|row| posteriors[factor.row(row)[column] as usize] += rows[row]);
    let total: Wide = posteriors.iter().copied().sum();
    posteriors.into_iter().map(|share| share / total).collect()
}
