//! From a problem to a decision diagram.

pub mod bdd;
mod bottom_up;
pub mod order;
mod residual;
mod top_down;

pub use bottom_up::bottom_up;
pub use top_down::{Deferral, top_down, witness};

use crate::control::{Contender, Meter, Stage, Stop, Technique, race};
use crate::model::{Components, Diagram, Problem};

/// Work for the first order alone, fixed and per unit of program. Most problems end there, with
/// no thread started.
const HEAD_START: (u64, u64) = (400_000, 200);

/// A diagram for `problem`, by whichever order and compiler needs the least work.
///
/// Gives up on more than `max_leaves` joint values of the outputs.
pub fn compile(
    problem: &Problem,
    deferral: Deferral,
    max_leaves: usize,
    meter: &mut Meter,
) -> Result<Diagram, Stop> {
    meter.report.enter(Stage::Compile);
    let components = Components::new(&problem.program);
    let size = problem.program.size();
    meter.tick(20 * size)?;
    let deferral = if meter.uses(Technique::Deferral) { deferral } else { Deferral::Never };
    let build = |order, meter: &mut Meter| top_down(problem, order, deferral, max_leaves, meter);
    let depth_first = order::depth_first(problem, &components);
    let head_start = meter.settings.scaled(HEAD_START.0 + HEAD_START.1 * size as u64);
    let diagram = match meter.attempt(head_start, |meter| build(depth_first.clone(), meter))? {
        Some(diagram) => diagram,
        None => {
            let mut contenders =
                vec![Contender::new("depth first", 2, |meter| build(depth_first.clone(), meter))];
            if meter.uses(Technique::Frontier) {
                for (name, effort) in [("quick frontier", 1), ("thorough frontier", 16)] {
                    let components = &components;
                    contenders.push(Contender::new(name, 1, move |meter| {
                        build(order::narrow_frontier(problem, components, effort, meter)?, meter)
                    }));
                }
            }
            if meter.uses(Technique::BottomUp)
                && problem.outputs.is_empty()
                && !components.has_negative_loop()
            {
                contenders.push(Contender::new("bottom up", 4, |meter| {
                    bottom_up(problem, depth_first.clone(), meter)
                }));
            }
            race(&contenders, meter)?
        }
    };
    meter.report.add_diagram(diagram.size());
    Ok(diagram)
}
