//! The steps in which a problem is solved: probe with a small budget, contract a cheap tree at
//! once, and otherwise run the portfolio. `schedule.rs` divides the time between it and the tree.

use super::incumbents::Incumbents;
use super::portfolio::{has_maximised, portfolio, probes};
use super::schedule::{CHEAP_TREE, PORTFOLIO_SLICE, PROBING, Tree, run_with_portfolio};
use super::{Answer, Reporting, local};
use crate::control::{Meter, Portfolio, Stop, Technique, solvers};
use crate::factors::{Encoded, Wanted, encode};
use crate::model::{Problem, Wide};
use crate::simplify::prepare;
use crate::tree::{self, Plan, Planner};

/// The work for local search without a time limit, in probing budgets: before the exact solvers,
/// and after them if they run out of memory with no state found.
const LOCAL_SEARCH_BUDGETS: [u64; 2] = [10, 150];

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
    let planned = meter.attempt(probing_budget, |meter| plan(problem, meter))?;
    let planner = planned.iter().flatten().find_map(|(_, planner)| planner.as_ref());
    let work = planner.map_or(f64::INFINITY, Planner::work);
    if work > probing_budget as f64 {
        let probes = probes(problem, reporting, meter.settings);
        let work = probing_budget.min((PORTFOLIO_SLICE * work) as u64);
        if let Some(answers) = meter.attempt(work, |meter| probes.race(meter))? {
            return Ok(answers);
        }
    }

    let (encoded, planner) = planned.map_or_else(|| plan(problem, meter), Ok)?.unzip();
    let encoded = encoded.as_ref();
    if encoded.is_some_and(|encoded| encoded.graph.weight.is_zero()) {
        return Ok(Vec::new());
    }
    let has_backward_pass = has_maximised(problem);
    let contract = |plan: &Plan, meter: &mut Meter| {
        contract(encoded.expect("a tree has a factor graph"), plan, has_backward_pass, meter)
    };
    let tree = encoded.zip(planner.flatten());
    let tree = tree.map(|(encoded, planner)| Tree {
        graph: &encoded.graph,
        planner,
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
    Portfolio::new(*portfolio.features(), meter.settings)
        .with(&solvers::EXACT_STATE, prove)
        .with(&solvers::LOCAL_SEARCH, |meter| search_locally(meter).and(Err(Stop::GaveUp)))
        .race(meter)
}

/// The factor graph, if there is one, and a first plan, if trees are switched on.
fn plan<'a>(
    problem: &'a Problem,
    meter: &mut Meter,
) -> Result<Option<(Encoded<'a>, Option<Planner>)>, Stop> {
    let users =
        [Technique::Tree, Technique::MiniBucketSearch, Technique::JoinTreeSearch, Technique::Local];
    if !users.into_iter().any(|technique| meter.uses(technique)) {
        return Ok(None);
    }
    let Some(encoded) = encode(problem, Wanted::STATES, meter)? else { return Ok(None) };
    let planner = meter.uses(Technique::Tree).then(|| Planner::greedy(&encoded.graph, meter));
    Ok(Some((encoded, planner.transpose()?)))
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
