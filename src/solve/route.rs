//! The rounds in which a problem is solved. `ways.rs` has the table of ways, and `schedule.rs` the shares.

use super::best::Best;
use super::schedule::{CHEAP, GLANCE, RIVALS_SHARE, Tree, share};
use super::ways::Job;
use super::{Answer, Reporting, local};
use crate::control::{Contender, Meter, Stop, Technique, race};
use crate::factors::{Encoded, Wanted, encode};
use crate::model::{Problem, Wide};
use crate::simplify::prepare;
use crate::tree::{self, Plan, Planner};

/// The turns of local search, in glances: one before the proof, and one if that leaves no state.
const TURNS: [u64; 2] = [10, 150];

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

    // Where a few choices decide everything, an early way is done before the tables are made.
    let glance = GLANCE.work(problem.program.size() + problem.table_entries(), meter);
    let planned = meter.attempt(glance, |meter| plan(problem, meter))?;
    let planner = planned.iter().flatten().find_map(|own| own.1.as_ref());
    let work = planner.map_or(f64::INFINITY, Planner::work);
    if work > glance as f64 {
        let job = Job::new(problem, None, reporting);
        let (early, work) = (job.rivals(true, meter), glance.min((RIVALS_SHARE * work) as u64));
        if let Some(answers) = meter.attempt(work, |meter| race(&early, meter))? {
            return Ok(answers);
        }
    }

    let (encoded, planner) = planned.map_or_else(|| plan(problem, meter), Ok)?.unzip();
    let encoded = encoded.as_ref();
    if encoded.is_some_and(|own| own.graph.weight.is_zero()) {
        return Ok(Vec::new());
    }
    let job = Job::new(problem, encoded, reporting);
    let keeps = job.has_choices();
    let contract = |plan: &Plan, meter: &mut Meter| {
        contract(encoded.expect("a tree has tables"), plan, keeps, meter)
    };
    let tree = encoded.zip(planner.flatten());
    let tree =
        tree.map(|(own, planner)| Tree { graph: &own.graph, planner, keeps, contract: &contract });
    if let Some(tree) = &tree
        && let Some(answers) = tree.within(CHEAP.work(tree.graph.size(), meter), meter)?
    {
        return Ok(answers);
    }

    let rivals = job.rivals(false, meter);
    let prove = |meter: &mut Meter| share(tree.as_ref(), &rivals, meter);
    if !job.may_walk() || !meter.uses(Technique::Local) {
        return prove(meter);
    }
    // Until the time is up, local search runs beside the proof. With no clock it gets turns.
    let walk = |meter: &mut Meter| local::search(problem, encoded, meter);
    if !meter.settings.is_timed {
        meter.attempt(TURNS[0] * glance, walk)?;
        let proved = prove(meter);
        if matches!(proved, Err(Stop::OutOfMemory)) && meter.report.snapshot().found.is_empty() {
            meter.attempt(TURNS[1] * glance, walk)?;
        }
        return proved;
    }
    let walker = Contender::helper("local", |meter| walk(meter).and(Err(Stop::GaveUp)));
    race(&[Contender::new("proof", 1, prove), walker], meter)
}

/// The factor graph, if there is one, and a first plan, if trees are switched on.
fn plan<'a>(
    problem: &'a Problem,
    meter: &mut Meter,
) -> Result<Option<(Encoded<'a>, Option<Planner>)>, Stop> {
    let users = [Technique::Tree, Technique::Bounding, Technique::Relaxing, Technique::Local];
    if !users.into_iter().any(|own| meter.uses(own)) {
        return Ok(None);
    }
    let Some(encoded) = encode(problem, Wanted::STATES, meter)? else { return Ok(None) };
    let planner = meter.uses(Technique::Tree).then(|| Planner::greedy(&encoded.graph, meter));
    Ok(Some((encoded, planner.transpose()?)))
}

fn contract(
    encoded: &Encoded,
    plan: &Plan,
    has_choices: bool,
    meter: &mut Meter,
) -> Result<Vec<Answer>, Stop> {
    if !has_choices {
        let total = tree::total(&encoded.graph, plan, meter)?;
        let count = usize::from(!total.is_zero());
        return Ok((0..count).flat_map(|_| encoded.answers(total, &[], 1, Wide::ZERO)).collect());
    }
    let mut best = Best::new(encoded, Reporting::Silent, meter.report);
    tree::best_values(&encoded.graph, plan, best.count, meter, |total, own| {
        best.offer(total, own)
    })?;
    Ok(best.answers)
}
