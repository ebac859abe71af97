//! From an elimination order to a contraction tree, with an estimate of its cost.

use super::dense::PRODUCTS_PER_UNIT;
use super::reach::{JoinContext, MAX_SLOTS, Slots};
use super::sparse::PAIR_WORK;
use super::strides::Extent;
use crate::control::{Meter, Stop};
use crate::factors::{Axis, Effect, Factor, FactorGraph};

/// About how many times more reachability states a potential has with each further slot.
pub const STATES_PER_SLOT: f64 = 3.3;
/// A potential is sparse if at most one in `SPARSE` of its entries is expected to be nonzero, and
/// it has more than `SMALL` entries.
const SPARSE: f64 = 16.0;
const SMALL: u64 = 1024;
/// The work that any step takes.
pub const STEP_WORK: f64 = 300.0;
/// How many partners are considered for the smallest potential of a bucket.
const PARTNERS: usize = 6;

/// The layout of a potential, which is a factor, the constant 1, or the result of a step.
#[derive(Clone, Default)]
pub struct Shape {
    /// Its axes and slots, in the order of elimination.
    pub scope: Vec<Axis>,
    pub is_sparse: bool,
    /// The expected number of stored entries.
    pub rows: f64,
    /// How many of the factors multiplied into it constrain a slot, ask for one, and derive one.
    counts: [u32; 3],
}

/// The product of two potentials, without the dimensions that no other potential has.
#[derive(Clone)]
pub struct Step {
    pub operands: [usize; 2],
    pub is_max: bool,
    /// Whether the second operand is an evidence indicator. The reachability states of the first
    /// then pass unchanged.
    pub is_indicator: bool,
    pub context: Option<JoinContext>,
    /// The work expected, without the fixed cost of a step.
    pub work: f64,
}

/// How to contract a factor graph. Potentials are numbered: first the factors, then the constant 1,
/// then the result of each step.
#[derive(Clone)]
pub struct Plan {
    pub(super) shapes: Vec<Shape>,
    pub(super) steps: Vec<Step>,
    /// The potentials that are scalars: one per connected component.
    pub(super) roots: Vec<usize>,
    /// Per dimension, its position in the elimination order, and for a slot its bit in a
    /// reachability state.
    pub(super) positions: Vec<usize>,
    pub(super) places: Vec<u8>,
    /// The axes that are fixed to one joint value at a time. The shapes, the memory and the width
    /// are then those of one slice.
    pub sliced: Vec<Axis>,
    /// The work expected for the forward pass, over all slices.
    pub work: f64,
    /// The memory expected if every potential is kept, and if none is.
    pub bytes: [f64; 2],
    /// The binary logarithm of the largest product, a slot counting as one bit.
    pub width: f64,
    /// False if some product has more slots, or more entries, than can be indexed. Such a plan only
    /// serves as a start for finding a better one.
    pub(super) is_possible: bool,
}

impl Plan {
    /// Eliminates the dimensions in `order`.
    pub(super) fn of_order(
        graph: &FactorGraph,
        order: &[Axis],
        meter: &mut Meter,
    ) -> Result<Plan, Stop> {
        let mut builder = Builder::new(graph, order, meter);
        let mut buckets = vec![Vec::new(); graph.dimensions.len()];
        for potential in 0..graph.factors.len() {
            buckets[builder.plan.shapes[potential].scope[0]].push(potential);
        }
        for &axis in order {
            let potentials = std::mem::take(&mut buckets[axis]);
            meter.tick(150 * potentials.len())?;
            let Some(potential) = builder.contract(axis, potentials) else { continue };
            if let Some(&next) = builder.plan.shapes[potential].scope.first() {
                buckets[next].push(potential);
            }
        }
        Ok(builder.finish())
    }

    /// The plan with one step for each of `pairs`. Its potentials list their dimensions in `order`.
    /// The last `indicators` factors are evidence indicators: each is the second operand of a step
    /// that maximises its only axis.
    pub(super) fn of_pairs(
        graph: &FactorGraph,
        order: &[Axis],
        pairs: &[[usize; 2]],
        indicators: usize,
        meter: &mut Meter,
    ) -> Result<Plan, Stop> {
        meter.tick(200 * pairs.len())?;
        let mut builder = Builder::new(graph, order, meter);
        let indicators = graph.factors.len() - indicators..graph.factors.len();
        for (at, &operands) in pairs.iter().enumerate() {
            builder.add_step(operands);
            let step = &mut builder.plan.steps[at];
            step.is_indicator = indicators.contains(&operands[1]);
            step.is_max |= step.is_indicator;
        }
        Ok(builder.finish())
    }

    /// The same tree for a `graph` whose axes have other sizes.
    pub(super) fn refitted(&self, graph: &FactorGraph, meter: &mut Meter) -> Result<Plan, Stop> {
        let mut order: Vec<Axis> = (0..self.positions.len()).collect();
        order.sort_by_key(|&axis| self.positions[axis]);
        let pairs: Vec<[usize; 2]> = self.steps.iter().map(|step| step.operands).collect();
        Plan::of_pairs(graph, &order, &pairs, 0, meter)
    }

    /// Per dimension that a factor has, the step that eliminates it.
    pub(super) fn elimination_steps(&self) -> Vec<Option<usize>> {
        let mut steps = vec![None; self.positions.len()];
        for (at, step) in self.steps.iter().enumerate() {
            self.union(step.operands).for_each(|(axis, _)| steps[axis] = Some(at));
        }
        steps
    }

    /// The potential that a step produces.
    pub(super) fn result(&self, step: usize) -> usize {
        self.shapes.len() - self.steps.len() + step
    }

    /// The operands of a step, then its result.
    pub(super) fn potentials(&self, step: usize) -> [usize; 3] {
        let [x, y] = self.steps[step].operands;
        [x, y, self.result(step)]
    }

    /// The dimensions of two potentials, in order, each with how many of the two have it.
    pub(super) fn union(&self, potentials: [usize; 2]) -> impl Iterator<Item = (Axis, u32)> + '_ {
        let [mut x, mut y] = potentials.map(|potential| &self.shapes[potential].scope[..]);
        std::iter::from_fn(move || {
            let firsts = x.first().into_iter().chain(y.first());
            let next = *firsts.min_by_key(|&&axis| self.positions[axis])?;
            let [in_x, in_y] = [x, y].map(|scope| usize::from(scope.first() == Some(&next)));
            (x, y) = (&x[in_x..], &y[in_y..]);
            Some((next, (in_x + in_y) as u32))
        })
    }

    /// The axes of a step, with their strides in its three potentials.
    pub(super) fn extents(&self, step: usize, graph: &FactorGraph) -> (Vec<Axis>, Vec<Extent>) {
        let union = self.union(self.steps[step].operands).map(|member| member.0);
        let axes: Vec<Axis> = union.filter(|&axis| !graph.dimensions[axis].is_slot()).collect();
        let scopes = self.potentials(step).map(|potential| &self.shapes[potential].scope);
        let mut next = [1; 3];
        let extent = |axis: &Axis| {
            let size = graph.dimensions[*axis].size();
            let stride = |at: usize| match scopes[at].contains(axis) {
                true => {
                    next[at] *= size;
                    next[at] / size
                }
                false => 0,
            };
            Extent { size, strides: std::array::from_fn(stride) }
        };
        let mut extents: Vec<Extent> = axes.iter().rev().map(extent).collect();
        extents.reverse();
        (axes, extents)
    }

    /// Gives each slot the same bit in all its potentials, from the roots down, so that no join has
    /// to permute bits.
    fn place_slots(&mut self, graph: &FactorGraph) {
        let mut totals: Vec<[u32; 3]> = self.shapes.iter().map(|shape| shape.counts).collect();
        for step in (0..self.steps.len()).rev() {
            let [x, y, result] = self.potentials(step);
            (totals[x], totals[y]) = (totals[result], totals[result]);
            let is_slot = |member: &(Axis, u32)| graph.dimensions[member.0].is_slot();
            let slots: Vec<(Axis, u32)> = self.union([x, y]).filter(is_slot).collect();
            let Shape { scope, counts, .. } = &self.shapes[result];
            let set = |places: &[u8], keep: &dyn Fn(Axis, u32) -> bool| -> Slots {
                slots
                    .iter()
                    .filter(|member| keep(member.0, member.1))
                    .map(|member| 1 << places[member.0])
                    .sum()
            };
            let kept = set(&self.places, &|slot, _| scope.contains(&slot));
            let mut taken = kept;
            for (slot, _) in slots.iter().filter(|member| !scope.contains(&member.0)) {
                self.places[*slot] = taken.trailing_ones() as u8;
                taken |= 1 << self.places[*slot];
            }
            let [has_all_demands, has_all_questions, has_all_sources] =
                std::array::from_fn(|kind| counts[kind] == totals[result][kind]);
            let shared = set(&self.places, &|_, users| users == 2);
            let context =
                JoinContext { shared, kept, has_all_demands, has_all_questions, has_all_sources };
            let planned = &mut self.steps[step];
            planned.context = (taken != 0 && !planned.is_indicator).then_some(context);
        }
    }
}

struct Builder<'a> {
    graph: &'a FactorGraph,
    plan: Plan,
    /// Per dimension, the potentials that have it and are not yet an operand.
    users: Vec<u32>,
    small: f64,
}

/// The work of a dense step that accumulates `products` products into `entries` entries.
pub fn dense_work(products: f64, entries: f64) -> f64 {
    products / PRODUCTS_PER_UNIT as f64 + entries
}

/// The sizes in a step.
#[derive(Default)]
struct StepSize {
    /// The entries of a dense potential over all the step's axes, and over those of its result.
    entries: [f64; 2],
    slots: [usize; 2],
    pairs: f64,
    is_max: bool,
    is_dense: bool,
}

impl StepSize {
    fn work(&self) -> f64 {
        match self.is_dense {
            true => dense_work(self.entries[0], self.entries[1]),
            false => self.pairs * (2 + PAIR_WORK[usize::from(self.slots[0] > 0)]) as f64,
        }
    }
}

impl<'a> Builder<'a> {
    fn new(graph: &'a FactorGraph, order: &[Axis], meter: &Meter) -> Self {
        let count = graph.dimensions.len();
        let mut positions = vec![0; count];
        order.iter().enumerate().for_each(|(position, &axis)| positions[axis] = position);
        let plan = Plan {
            shapes: Vec::new(),
            steps: Vec::new(),
            roots: Vec::new(),
            positions,
            places: vec![0; count],
            sliced: Vec::new(),
            work: 0.0,
            bytes: [0.0; 2],
            width: 0.0,
            is_possible: true,
        };
        let small = meter.settings.scaled(SMALL) as f64;
        let mut builder = Builder { graph, plan, users: vec![0; count], small };
        graph.factors.iter().for_each(|factor| builder.add_factor(factor));
        builder.plan.shapes.push(Shape { rows: 1.0, ..Shape::default() });
        builder
    }

    fn finish(self) -> Plan {
        let Builder { graph, mut plan, .. } = self;
        let results = plan.result(0)..plan.shapes.len();
        plan.roots = results.filter(|&potential| plan.shapes[potential].scope.is_empty()).collect();
        if plan.is_possible {
            plan.place_slots(graph);
        }
        plan
    }

    fn add_factor(&mut self, factor: &Factor) {
        let mut scope: Vec<Axis> = factor.dimensions().collect();
        scope.sort_unstable_by_key(|&axis| self.plan.positions[axis]);
        scope.iter().for_each(|&axis| self.users[axis] += 1);
        let entries: f64 =
            scope.iter().map(|&axis| self.graph.dimensions[axis].size() as f64).product();
        let rows = factor.weights.len() as f64;
        let is_sparse = !factor.slots.is_empty() || self.should_be_sparse(rows, entries);
        let kinds: [&[Effect]; 3] =
            [&[Effect::Needs, Effect::Forbids], &[Effect::Asks], &[Effect::Derives]];
        let counts = kinds.map(|effects| factor.has(effects).into());
        self.plan.shapes.push(Shape {
            scope,
            is_sparse,
            rows: if is_sparse { rows } else { entries },
            counts,
        });
    }

    fn should_be_sparse(&self, rows: f64, entries: f64) -> bool {
        entries > self.small && rows * SPARSE.min(self.small + 1.0) <= entries
    }

    /// Multiplies the `potentials` of one bucket, small ones first, into one without `axis`.
    fn contract(&mut self, axis: Axis, mut potentials: Vec<usize>) -> Option<usize> {
        potentials.sort_by(|&a, &b| self.plan.shapes[b].rows.total_cmp(&self.plan.shapes[a].rows));
        loop {
            let smallest = potentials.pop()?;
            let work = |&at: &usize| self.measure([potentials[at], smallest]).work();
            let candidates = (0..potentials.len()).rev().take(PARTNERS);
            let partner = candidates.map(|at| (work(&at), at)).min_by(|a, b| a.0.total_cmp(&b.0));
            let partner =
                partner.map_or(self.graph.factors.len(), |best| potentials.remove(best.1));
            let result = self.add_step([partner, smallest]);
            let Shape { scope, rows, .. } = &self.plan.shapes[result];
            if scope.first() != Some(&axis) {
                return Some(result);
            }
            potentials.insert(
                potentials.partition_point(|&other| self.plan.shapes[other].rows >= *rows),
                result,
            );
        }
    }

    /// Whether the result keeps this axis. A maximised axis is never eliminated by a step that
    /// sums.
    fn is_kept(&self, (axis, users): (Axis, u32), is_max: bool) -> bool {
        self.users[axis] > users || self.graph.dimensions[axis].is_max && !is_max
    }

    fn measure(&self, potentials: [usize; 2]) -> StepSize {
        let (dimensions, [x, y]) =
            (&self.graph.dimensions, potentials.map(|potential| &self.plan.shapes[potential]));
        // Summed dimensions come first in every scope.
        let is_max = [x, y]
            .iter()
            .filter_map(|shape| shape.scope.first())
            .all(|&axis| dimensions[axis].is_max);
        let is_dense = !x.is_sparse && !y.is_sparse;
        let mut measure =
            StepSize { entries: [1.0; 2], pairs: x.rows * y.rows, is_max, is_dense, slots: [0; 2] };
        for (axis, users) in self.plan.union(potentials) {
            let size = dimensions[axis].size() as f64;
            for at in 0..1 + usize::from(self.is_kept((axis, users), is_max)) {
                measure.entries[at] *= size;
                measure.slots[at] += usize::from(dimensions[axis].is_slot());
            }
            measure.pairs /= if users == 2 { size } else { 1.0 };
        }
        measure.pairs = measure.pairs.max(x.rows).max(y.rows);
        measure
    }

    fn add_step(&mut self, operands: [usize; 2]) -> usize {
        let measure = self.measure(operands);
        let StepSize { entries, slots, pairs, is_max, is_dense } = measure;
        let union: Vec<(Axis, u32)> = self.plan.union(operands).collect();
        let scope = union
            .iter()
            .filter(|&&member| self.is_kept(member, is_max))
            .map(|member| member.0)
            .collect();
        union.iter().for_each(|&(axis, users)| self.users[axis] -= users - 1);
        let [x, y] = operands.map(|potential| self.plan.shapes[potential].counts);
        let counts: [u32; 3] = std::array::from_fn(|kind| x[kind] + y[kind]);
        let marks = (counts[0] + counts[1].min(2) + counts[2].min(1)).min(slots[1] as u32);
        let states = STATES_PER_SLOT.powi(slots[1] as i32) * 2f64.powi(marks as i32);
        let is_sparse = slots[1] > 0 || !is_dense && self.should_be_sparse(pairs, entries[1]);
        let rows = if is_sparse { pairs.min(entries[1] * states) } else { entries[1] };
        let plan = &mut self.plan;
        plan.is_possible &= slots[0] <= MAX_SLOTS && entries[0] < 1e18 && rows < 2e9;
        let (triples, potential) = (if is_dense { 0.0 } else { 12.0 * pairs }, 8.0 * rows);
        let listing = if slots[1] > 0 { 160.0 * rows } else { 0.0 };
        plan.bytes = [
            plan.bytes[0] + potential + triples,
            plan.bytes[1].max(2.0 * (potential + triples) + listing),
        ];
        plan.work += STEP_WORK + measure.work();
        plan.width = plan.width.max(
            if is_dense || slots[0] > 0 { entries[0] } else { pairs }.log2() + slots[0] as f64,
        );
        plan.shapes.push(Shape { scope, is_sparse, rows, counts });
        plan.steps.push(Step {
            operands,
            is_max,
            is_indicator: false,
            context: None,
            work: measure.work(),
        });
        plan.shapes.len() - 1
    }
}

impl Plan {
    /// Its work without the fixed cost of its steps.
    pub fn arithmetic(&self) -> f64 {
        self.work - STEP_WORK * self.steps.len() as f64
    }
}
