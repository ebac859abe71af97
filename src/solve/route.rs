//! The steps in which a problem is solved: probe with a small budget, contract a cheap tree at
//! once, and otherwise run the portfolio. `schedule.rs` divides the time between it and the tree.

use super::incumbents::Incumbents;
use super::portfolio::{has_maximised, portfolio, probes};
use super::schedule::{CHEAP_TREE, PORTFOLIO_SLICE, PROBING, Tree, run_with_portfolio};
use super::{Answer, Reporting, local};
use crate::control::solvers::ProblemFeatures;
use crate::control::{Meter, Portfolio, Stop, Technique, solvers};
use crate::factors::{Encoded, Wanted, encode};
use crate::model::{Problem, Wide};
use crate::simplify::prepare;
use crate::tree::{self, Plan, Planner, Room};

/// The work for local search without a time limit, in probing budgets: before the exact solvers,
/// and after them if they run out of memory with no state found.
const LOCAL_SEARCH_BUDGETS: [u64; 2] = [10, 150];
/// A first plan with more work than this seldom becomes one that ends within a time limit.
const HOPELESS_TREE: f64 = 1e12;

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

    // Where a few choices decide everything, diagrams finish before a factor graph could be
    // planned.
    let probing_budget = PROBING.work(problem.program.size() + problem.table_entries(), meter);
    let (mut encoded, mut planner) = (None, None);
    let is_planned = meter
        .attempt(probing_budget, |meter| plan(problem, &mut encoded, &mut planner, meter))?
        .is_some();
    let work = planner.as_ref().map_or(f64::INFINITY, Planner::work);
    if work > probing_budget as f64 {
        let probes = probes(problem, encoded.as_ref(), reporting, meter.settings);
        let work = probing_budget.min((PORTFOLIO_SLICE * work) as u64);
        if let Some(answers) = meter.attempt(work, |meter| probes.race(meter))? {
            return Ok(answers);
        }
    }

    if !is_planned {
        plan(problem, &mut encoded, &mut planner, meter)?;
    }
    let encoded = encoded.as_ref();
    if encoded.is_some_and(|encoded| encoded.graph.weight.is_zero()) {
        return Ok(Vec::new());
    }
    let has_backward_pass = has_maximised(problem);
    let contract = |plan: &Plan, meter: &mut Meter| {
        contract(encoded.expect("a tree has a factor graph"), plan, has_backward_pass, meter)
    };
    let tree = encoded.zip(planner);
    let tree = tree.map(|(encoded, planner)| Tree {
        graph: &encoded.graph,
        planner: match has_backward_pass {
            true => planner,
            false => planner.with_slicing(Room::for_total(meter)),
        },
        has_backward_pass,
        contract: &contract,
    });
    if let Some(tree) = &tree
        && let Some(answers) = tree.within(CHEAP_TREE.work(tree.graph.size(), meter), meter)?
    {
        return Ok(answers);
    }

    let portfolio = portfolio(problem, encoded, reporting, meter.settings);
    let prove = |meter: &mut Meter| run_with_portfolio(tree.as_ref(), &portfolio, meter);
    if !solvers::LOCAL_SEARCH.takes_part(portfolio.features(), meter.settings) {
        return prove(meter);
    }
    // Under a time limit, local search runs beside the exact solvers. Without one it gets fixed
    // budgets.
    let search_locally = |meter: &mut Meter| local::search(problem, encoded, meter);
    if !meter.settings.is_timed {
        meter.attempt(LOCAL_SEARCH_BUDGETS[0] * probing_budget, search_locally)?;
        let proved = prove(meter);
        if matches!(proved, Err(Stop::OutOfMemory)) && meter.report.snapshot().found.is_empty() {
            meter.attempt(LOCAL_SEARCH_BUDGETS[1] * probing_budget, search_locally)?;
        }
        return proved;
    }
    let is_too_wide = tree.as_ref().is_none_or(|tree| tree.planner.work() > HOPELESS_TREE);
    Portfolio::new(ProblemFeatures { is_too_wide, ..*portfolio.features() }, meter.settings)
        .with(&solvers::EXACT_STATE, prove)
        .with(&solvers::LOCAL_SEARCH, |meter| search_locally(meter).and(Err(Stop::GaveUp)))
        .race(meter)
}

/// Sets the factor graph, if there is one, and a first plan, if trees are switched on. A factor
/// graph from an attempt that ran out of work is kept.
fn plan<'a>(
    problem: &'a Problem,
    encoded: &mut Option<Encoded<'a>>,
    planner: &mut Option<Planner>,
    meter: &mut Meter,
) -> Result<(), Stop> {
    use Technique::{JoinTreeSearch, Local, MiniBucketSearch, SoftArcSearch, Tree};
    let users = [Tree, MiniBucketSearch, SoftArcSearch, JoinTreeSearch, Local];
    if encoded.is_none() && users.into_iter().any(|technique| meter.uses(technique)) {
        *encoded = encode(problem, Wanted::STATES, meter)?;
    }
    if let Some(encoded) = encoded.as_ref().filter(|_| meter.uses(Tree)) {
        *planner = Some(Planner::greedy(&encoded.graph, meter)?);
    }
    Ok(())
}

fn contract(
    encoded: &Encoded,
    plan: &Plan,
    has_maximised: bool,
    meter: &mut Meter,
) -> Result<Vec<Answer>, Stop> {
    if !has_maximised {
        let total = tree::total(&encoded.graph, plan, meter)?;
        let count = usize::from(!total.is_zero());
        return Ok((0..count).flat_map(|_| encoded.answers(total, &[], 1, Wide::ZERO)).collect());
    }
    let mut best = Incumbents::new(encoded, Reporting::Silent, meter.report);
    tree::best_values(&encoded.graph, plan, best.count, meter, |total, values| {
        best.offer(total, values)
    })?;
    Ok(best.answers)
}
