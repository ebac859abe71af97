//! A plan as an arithmetic circuit.

use super::Plan;
use super::run::Run;
use super::strides::Extent;
use crate::circuit::{Circuit, ONE};
use crate::control::{Meter, Stop};
use crate::factors::FactorGraph;
use crate::model::Adjacency;

/// The circuit of `plan`, without the graph's constant weight. Its leaves are the rows of the
/// factors, in their order. Those of a factor that `varies` may get other weights.
pub fn unrolled(
    graph: &FactorGraph,
    plan: &Plan,
    varies: impl Fn(usize) -> bool,
    meter: &mut Meter,
) -> Result<Circuit, Stop> {
    let run = Run::forward(graph, plan, true, meter)?;
    let varies = &varies;
    let rows =
        graph.factors.iter().enumerate().flat_map(|(at, factor)| {
            factor.weights.iter().map(move |&weight| (weight, varies(at)))
        });
    let mut circuit = Circuit::new(rows);
    // Per potential and entry, its node, unless it is zero.
    let (mut potentials, mut leaf): (Vec<Vec<Option<u32>>>, _) = (Vec::new(), 1);
    for at in 0..graph.factors.len() {
        let mut nodes = vec![None; run.potentials[at].entries.count()];
        for (row, index) in run.indices(at).0.into_iter().enumerate() {
            nodes[if plan.shapes[at].is_sparse { row } else { index }] = Some(circuit.leaf(leaf));
            leaf += 1;
        }
        potentials.push(nodes);
    }
    potentials.push(vec![Some(ONE)]);
    for (at, step) in plan.steps.iter().enumerate() {
        let [x, y, result] = plan.potentials(at);
        let (count, extents) = (run.potentials[result].entries.count(), plan.extents(at, graph).1);
        let pairs = Adjacency::new(count, |add| {
            let mut add = |[a, b, c]: [usize; 3]| {
                if let (Some(a), Some(b)) = (potentials[x][a], potentials[y][b]) {
                    add(c, [a, b]);
                }
            };
            match &run.potentials[result].triples {
                Some(triples) => {
                    triples.iter().for_each(|triple| add(triple.map(|row| row as usize)))
                }
                None => for_each_entry(&extents, [0; 3], &mut add),
            }
        });
        meter.tick(10 * (count + pairs.items().len()))?;
        meter.hold(run.bytes + 24 * (circuit.products() + pairs.items().len()))?;
        potentials
            .push((0..count).map(|entry| circuit.accumulate(&pairs[entry], step.is_max)).collect());
        [x, y]
            .into_iter()
            .filter(|&operand| operand != graph.factors.len())
            .for_each(|operand| potentials[operand] = Vec::new());
    }
    // The product of the roots is marked as a maximum, so that a traceback enters them.
    let has_max = plan.steps.iter().any(|step| step.is_max);
    let product =
        |all, &root: &usize| circuit.accumulate(&[[all, (*potentials[root].first()?)?]], has_max);
    circuit.root = plan.roots.iter().try_fold(ONE, product);
    Ok(circuit.pruned())
}

/// The recursion is as deep as a potential has axes.
fn for_each_entry(extents: &[Extent], bases: [usize; 3], visit: &mut impl FnMut([usize; 3])) {
    let Some((extent, rest)) = extents.split_first() else { return visit(bases) };
    for value in 0..extent.size {
        for_each_entry(
            rest,
            std::array::from_fn(|at| bases[at] + value * extent.strides[at]),
            visit,
        );
    }
}
