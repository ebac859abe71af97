//! The one place that decides how a problem is solved.
//!
//! The cost of a tree can be told beforehand, and that of the other ways cannot. So:
//!
//! 1. A tree that costs little more than reading the problem is contracted at once.
//! 2. Diagrams get about as much work, which is enough where a few choices decide everything.
//! 3. A cheap tree is contracted. Otherwise the rivals get a head start.
//! 4. A tree that fits in memory is contracted, after the rivals have had a share of its cost.
//! 5. Otherwise the rivals race, and so does a tree with loops, whose cost is only a guess.

use super::{Answer, Reporting, bounding, branching, diagrams, relaxing, supported};
use crate::control::{Contender, Meter, Stop, Technique, race};
use crate::factors::{FactorGraph, Lifted, Wanted, lift};
use crate::model::{Components, Problem, Variable, Wide};
use crate::simplify::prepare;
use crate::tree::{self, Plan, Planner};

/// The work for each of the first two steps, fixed and per unit of program.
const GLANCE: (u64, u64) = (3_000_000, 300);
/// Amounts of work, fixed and per cell of the factor graph: a cheap tree, and the head start.
const CHEAP: (u64, u64) = (8_000_000, 200);
const HEAD_START: (u64, u64) = (6_000_000, 100);
/// Work for planning, when the tree is within reach of fitting and when it is far from it.
const PLANNING: [u64; 2] = [150_000_000, 15_000_000];
const WITHIN_REACH: f64 = 1e13;
/// The rivals' share of the work of a tree that fits.
const RIVALS_SHARE: f64 = 0.15;
/// Work for diagrams before branching is tried.
const BEFORE_BRANCHING: u64 = 30_000_000;
/// The handicap of diagrams where a loop is summed, and of a relaxed tree where none is.
const OUTSIDER: u64 = 3;
/// The work that a relaxed tree sits out as the outsider. The others mostly need less.
const BEFORE_RELAXING: u64 = 20_000_000;
/// The handicap of diagrams that are switched off.
const LAST_RESORT: u64 = 1 << 20;
/// By what factor the estimates for a tree with loops may be off.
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
    let glance = meter
        .settings
        .scaled(GLANCE.0 + GLANCE.1 * (problem.program.size() + problem.table_entries()) as u64);
    let planned = meter.attempt(glance, |meter| plan(problem, meter))?;
    let planner = planned.iter().flatten().find_map(|own| own.1.as_ref());
    let work = planner.map_or(f64::INFINITY, Planner::work);
    if work > glance as f64 && meter.uses(Technique::Diagrams) {
        let reporting = reporting.min(Reporting::Progress);
        let compile = Contender::way("diagrams", 1, |meter| {
            diagrams::solve(problem.clone(), reporting, meter)
        });
        let share = glance.min((RIVALS_SHARE * work) as u64);
        if let Some(answers) = meter.attempt(share, |meter| race(&[compile], meter))? {
            return Ok(answers);
        }
    }
    let Some((lifted, planner)) = planned.map_or_else(|| plan(problem, meter), Ok)? else {
        return race(&rivals(problem, None, reporting, meter), meter);
    };
    if lifted.graph.weight.is_zero() {
        return Ok(Vec::new());
    }
    let rivals = rivals(problem, Some(&lifted), reporting, meter);
    let Some(planner) = planner else { return race(&rivals, meter) };
    let contract = |plan: &Plan, meter: &mut Meter| contract(&lifted, plan, meter);
    tree_or_rivals(&lifted.graph, planner, has_choices(problem), &contract, rivals, meter)
}

/// The factor graph, if there is one, and a first plan, if trees are switched on.
fn plan<'a>(
    problem: &'a Problem,
    meter: &mut Meter,
) -> Result<Option<(Lifted<'a>, Option<Planner>)>, Stop> {
    let users = [Technique::Tree, Technique::Bounding, Technique::Relaxing];
    if !users.into_iter().any(|own| meter.uses(own)) {
        return Ok(None);
    }
    let Some(lifted) = lift(problem, Wanted::STATES, meter)? else { return Ok(None) };
    let planner = meter.uses(Technique::Tree).then(|| Planner::surveyed(&lifted.graph, meter));
    Ok(Some((lifted, planner.transpose()?)))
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
    let has_loop = components.is_loop.contains(&true);
    let has_no_sum =
        problem.network.is_none() && problem.variables.iter().all(Variable::is_pure_choice);
    let mut rivals = Vec::new();
    let is_bounded = |own: &&Lifted| has_choices(problem) && !own.graph.has_slots();
    if let Some(lifted) = lifted.filter(is_bounded).filter(|_| meter.uses(Technique::Bounding)) {
        rivals.push(Contender::way("bounding", 1, move |meter| {
            bounding::search(lifted, reporting, meter)
        }));
    }
    let is_mixed = |own: &&Lifted| has_choices(problem) && own.graph.has_sum();
    let relaxed = lifted.filter(is_mixed).filter(|_| meter.uses(Technique::Relaxing));
    let is_favourite = relaxed.is_some_and(|own| own.graph.has_slots());
    if let Some(lifted) = relaxed {
        let (handicap, delay) = if is_favourite { (1, 0) } else { (OUTSIDER, BEFORE_RELAXING) };
        rivals.push(Contender::way("relaxing", handicap, move |meter| {
            meter.tick(meter.settings.scaled(delay) as usize)?;
            relaxing::search(lifted, reporting, meter)
        }));
    }
    if meter.uses(Technique::Supported)
        && is_two_valued
        && has_no_sum
        && has_loop
        && problem.outputs.is_empty()
        && problem.ranking.is_single()
    {
        rivals.push(Contender::way("supported", 1, move |meter| {
            supported::search(problem, reporting, meter)
        }));
    }
    // Improves on a first guess where a summed loop is too wide for a tree. This lane never wins.
    if reporting == Reporting::Anytime
        && is_two_valued
        && has_loop
        && !has_no_sum
        && has_choices(problem)
    {
        rivals.push(Contender::new("climbing", 1, move |meter| {
            diagrams::climb(problem.clone(), meter).and(Err(Stop::GaveUp))
        }));
    }
    let may_branch = meter.uses(Technique::Branching)
        && problem.network.is_none()
        && !has_loop
        && !has_choices(problem);
    let races = meter.uses(Technique::Diagrams);
    let handicap = if !races {
        LAST_RESORT
    } else if is_favourite {
        OUTSIDER
    } else {
        1
    };
    rivals.push(Contender::way("diagrams", handicap, move |meter| {
        let compile = |meter: &mut Meter| diagrams::solve(problem.clone(), reporting, meter);
        // Branching soon gives up unless it is winning, so it needs no lane of its own.
        if may_branch {
            let work = meter.settings.scaled(BEFORE_BRANCHING) * u64::from(races);
            if let Some(found) = meter.attempt(work, compile)? {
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
    let (graph, count) = (&lifted.graph, lifted.problem.ranking.count);
    if !has_choices(lifted.problem) {
        let total = tree::total(graph, plan, meter)?;
        return Ok(if total.is_zero() {
            Vec::new()
        } else {
            lifted.answers(total, &[], 1, Wide::ZERO)
        });
    }
    let mut best = bounding::Best::new(lifted, Reporting::Silent, meter.report);
    tree::best_values(graph, plan, count, meter, |total, values| best.offer(total, values))?;
    Ok(best.answers)
}

/// The work below which a tree over `graph` is contracted with no further thought.
pub fn cheap_work(graph: &FactorGraph, meter: &Meter) -> u64 {
    meter.settings.scaled(CHEAP.0 + CHEAP.1 * graph.size() as u64)
}

/// Whether `plan` fits in memory. The way down needs all that it `keeps`.
pub fn fits(plan: &Plan, keeps: bool, meter: &Meter) -> bool {
    plan.bytes[usize::from(!keeps)] < meter.memory() as f64
}

/// Takes the steps from the third on, with `contract` for the tree.
pub fn tree_or_rivals<'a, T: Send>(
    graph: &'a FactorGraph,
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
    let cheap = cheap_work(graph, meter);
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
    let improve = move |planner: &mut Planner, meter: &mut Meter| {
        for (limit, reach) in PLANNING.into_iter().zip([WITHIN_REACH, f64::INFINITY]).rev() {
            if planner.work() <= reach {
                planner.improve(graph, meter.settings.scaled(limit), meter)?;
            }
        }
        Ok::<_, Stop>(())
    };
    if graph.has_slots() {
        announce(&planner, "it joins the race");
        let tree = move |meter: &mut Meter| {
            let mut planner = planner.clone();
            improve(&mut planner, meter)?;
            announce(&planner, "contracting it");
            let may_fit =
                |plan: &Plan| !keeps || plan.bytes[0] < OVERRUN as f64 * meter.memory() as f64;
            let plan = planner.best.filter(may_fit).ok_or(Stop::OutOfMemory)?;
            run(&plan, meter)
        };
        rivals.insert(0, Contender::way("tree", 1, tree));
        return race(&rivals, meter);
    }
    announce(&planner, "the rivals go first");
    let head_start = meter.settings.scaled(HEAD_START.0 + HEAD_START.1 * graph.size() as u64);
    let head_start = head_start.min((RIVALS_SHARE * planner.work()) as u64);
    if let Some(result) = meter.attempt(head_start, |meter| race(&rivals, meter))? {
        return Ok(result);
    }
    improve(&mut planner, meter)?;
    match planner.best.clone() {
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
