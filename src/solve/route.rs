//! The one place that decides how a problem is solved.
//!
//! The cost of a tree can be told beforehand, and that of the other ways cannot. So:
//!
//! 1. A cheap tree is contracted at once.
//! 2. The rivals get a head start, which is enough for most of what suits them.
//! 3. A tree that fits in memory is contracted, after the rivals have had a share of its cost.
//! 4. Otherwise the rivals race, and so does a tree with loops, whose cost is only a guess.

use super::{Answer, Reporting, bounding, branching, diagrams, supported};
use crate::control::{Contender, Meter, Stop, Technique, race};
use crate::model::{Components, Problem, Variable, Wide};
use crate::network::{Lifted, Network, Outputs, lift};
use crate::simplify::prepare;
use crate::tree::{self, Plan, Planner};

/// Amounts of work, fixed and per cell of the network: a cheap tree, and the head start.
const CHEAP: (u64, u64) = (8_000_000, 200);
const HEAD_START: (u64, u64) = (6_000_000, 100);
/// Work for planning, when the tree is within reach of fitting and when it is far from it.
const PLANNING: [u64; 2] = [150_000_000, 15_000_000];
const WITHIN_REACH: f64 = 1e13;
/// The rivals' share of the work of a tree that fits.
const RIVALS_SHARE: f64 = 0.15;
/// Work for diagrams before branching is tried.
const BEFORE_BRANCHING: u64 = 30_000_000;
/// How far a tree with loops may overrun its estimate and still count as cheap.
const OVERRUN: u64 = 4;

pub fn solve(
    mut problem: Problem,
    reporting: Reporting,
    meter: &mut Meter,
) -> Result<Vec<Answer>, Stop> {
    prepare(&mut problem, meter)?;
    if problem.is_impossible() {
        return Ok(Vec::new());
    }
    let problem = &problem;
    let lifted = match meter.uses(Technique::Tree) || meter.uses(Technique::Bounding) {
        true => lift(problem, Outputs::Maximised, meter)?,
        false => None,
    };
    if lifted.as_ref().is_some_and(|own| own.network.weight.is_zero()) {
        return Ok(Vec::new());
    }
    let rivals = rivals(problem, lifted.as_ref(), reporting, meter);
    let Some(lifted) = lifted.as_ref().filter(|_| meter.uses(Technique::Tree)) else {
        return race(&rivals, meter);
    };
    let planner = Planner::surveyed(&lifted.network, meter)?;
    let contract = |plan: &Plan, meter: &mut Meter| contract(lifted, plan, meter);
    tree_or_rivals(&lifted.network, planner, has_choices(problem), &contract, rivals, meter)
}

fn has_choices(problem: &Problem) -> bool {
    !problem.outputs.is_empty() || problem.variables.iter().any(Variable::is_query)
}

fn rivals<'a>(
    problem: &'a Problem,
    lifted: Option<&'a Lifted>,
    reporting: Reporting,
    meter: &Meter,
) -> Vec<Contender<'a, Vec<Answer>>> {
    let components = Components::new(&problem.program);
    let is_two_valued = !components.has_negative_loop();
    let has_no_sum = problem.variables.iter().all(Variable::is_pure_choice);
    let mut rivals = Vec::new();
    let is_bounded = |own: &&Lifted| has_choices(problem) && !own.network.has_slots();
    if let Some(lifted) = lifted.filter(is_bounded).filter(|_| meter.uses(Technique::Bounding)) {
        rivals.push(Contender::new("bounding", 1, move |meter| {
            bounding::search(lifted, reporting, meter)
        }));
    }
    if meter.uses(Technique::Supported)
        && is_two_valued
        && has_no_sum
        && components.is_loop.contains(&true)
        && problem.outputs.is_empty()
        && problem.ranking.is_single()
    {
        rivals.push(Contender::new("supported", 1, move |meter| {
            supported::search(problem, reporting, meter)
        }));
    }
    let may_branch = meter.uses(Technique::Branching)
        && !components.is_loop.contains(&true)
        && !has_choices(problem);
    rivals.push(Contender::new("diagrams", 1, move |meter| {
        let compile = |meter: &mut Meter| diagrams::solve(problem.clone(), reporting, meter);
        // Branching soon gives up unless it is winning, so it needs no lane of its own.
        if may_branch {
            if let Some(found) = meter.attempt(meter.settings.scaled(BEFORE_BRANCHING), compile)? {
                return Ok(found);
            }
            if let Some(found) = meter.attempt(u64::MAX, |meter| branching::sum(problem, meter))? {
                log::debug!("solved by branching");
                return Ok(found);
            }
        }
        compile(meter)
    }));
    rivals
}

fn contract(lifted: &Lifted, plan: &Plan, meter: &mut Meter) -> Result<Vec<Answer>, Stop> {
    let (network, count) = (&lifted.network, lifted.problem.ranking.count);
    if !has_choices(lifted.problem) {
        let total = tree::total(network, plan, meter)?;
        return Ok(if total.is_zero() {
            Vec::new()
        } else {
            lifted.answers(total, &[], 1, Wide::ZERO)
        });
    }
    let mut best = bounding::Best::new(lifted, Reporting::Silent, meter.report);
    tree::best_values(network, plan, count, meter, |total, values| best.offer(total, values))?;
    Ok(best.answers)
}

/// The work below which a tree over `network` is contracted with no further thought.
pub fn cheap_work(network: &Network, meter: &Meter) -> u64 {
    meter.settings.scaled(CHEAP.0 + CHEAP.1 * network.size() as u64)
}

/// Whether `plan` fits in memory. The way down needs all that it `keeps`.
pub fn fits(plan: &Plan, keeps: bool, meter: &Meter) -> bool {
    plan.bytes[usize::from(!keeps)] < meter.memory() as f64
}

/// Takes the four steps, with `contract` for the tree.
pub fn tree_or_rivals<'a, T: Send>(
    network: &'a Network,
    mut planner: Planner,
    keeps: bool,
    contract: &'a (dyn Fn(&Plan, &mut Meter) -> Result<T, Stop> + Sync),
    mut rivals: Vec<Contender<'a, T>>,
    meter: &mut Meter,
) -> Result<T, Stop> {
    let run = move |plan: &Plan, meter: &mut Meter| {
        let result = contract(plan, meter)?;
        meter.report.add_tree(plan.width);
        Ok(result)
    };
    let announce = |planner: &Planner, what: &str| {
        let width = planner.best.as_ref().map_or(f64::INFINITY, |plan| plan.width);
        log::debug!("tree of width {width:.1}, about {:.1e} units of work: {what}", planner.work());
    };
    let cheap = cheap_work(network, meter);
    if let Some(plan) = planner.best.as_ref().filter(|plan| plan.work <= cheap as f64) {
        announce(&planner, "contracting it");
        if let Some(result) = meter.attempt(OVERRUN * cheap, |meter| run(plan, meter))? {
            return Ok(result);
        }
    }
    if planner.best.is_none() {
        announce(&planner, "it is out of reach");
        return race(&rivals, meter);
    }
    announce(&planner, "the rivals go first");
    let head_start = meter.settings.scaled(HEAD_START.0 + HEAD_START.1 * network.size() as u64);
    let head_start = head_start.min((RIVALS_SHARE * planner.work()) as u64);
    if let Some(result) = meter.attempt(head_start, |meter| race(&rivals, meter))? {
        return Ok(result);
    }
    for (limit, reach) in PLANNING.into_iter().zip([WITHIN_REACH, f64::INFINITY]).rev() {
        if planner.work() <= reach {
            planner.improve(network, meter.settings.scaled(limit), meter)?;
        }
    }
    match planner.best.clone() {
        Some(plan) if network.has_slots() => {
            announce(&planner, "it joins the race");
            rivals.insert(0, Contender::new("tree", 1, move |meter| run(&plan, meter)));
        }
        Some(plan) if fits(&plan, keeps, meter) => {
            let share = (RIVALS_SHARE * plan.work) as u64;
            if share > 2 * head_start
                && let Some(result) = meter.attempt(share, |meter| race(&rivals, meter))?
            {
                return Ok(result);
            }
            announce(&planner, "contracting it");
            if let Some(result) = meter.attempt(u64::MAX, |meter| run(&plan, meter))? {
                return Ok(result);
            }
        }
        _ => announce(&planner, "it does not fit"),
    }
    race(&rivals, meter)
}
