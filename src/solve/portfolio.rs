//! The portfolio for one problem: its features, and the code behind each of its solvers.
//! `control/solvers.rs` says which of them run, from when and with what weight.

use super::{
    Answer, Reporting, component_caching, diagrams, join_tree_search, mini_bucket_search,
    soft_arc_search, supported_models,
};
use crate::control::solvers::{self, GraphFeatures, ProblemFeatures};
use crate::control::{Portfolio, Settings};
use crate::factors::{Encoded, FactorGraph};
use crate::model::{Components, Problem, Variable};

/// The solvers that race against each other, and against a contraction tree.
pub fn portfolio<'a>(
    problem: &'a Problem,
    encoded: Option<&'a Encoded>,
    reporting: Reporting,
    settings: &'a Settings,
) -> Portfolio<'a, ProblemFeatures, Vec<Answer>> {
    let features = features(problem, encoded.map(|encoded| &encoded.graph), reporting);
    let encoded = move || encoded.expect("the solver applies only to a factor graph");
    Portfolio::new(features, settings)
        .with(&solvers::MINI_BUCKET_SEARCH, move |meter| {
            mini_bucket_search::search(encoded(), reporting, meter)
        })
        .with(&solvers::SOFT_ARC_SEARCH, move |meter| {
            soft_arc_search::search(encoded(), reporting, meter)
        })
        .with(&solvers::JOIN_TREE_SEARCH, move |meter| {
            join_tree_search::search(encoded(), reporting, meter)
        })
        .with(&solvers::SUPPORTED_MODELS, move |meter| {
            supported_models::search(problem, reporting, meter)
        })
        .with(&solvers::COMPONENT_CACHING, move |meter| component_caching::sum(problem, meter))
        .with(&solvers::DIAGRAMS, move |meter| diagrams::solve(problem.clone(), reporting, meter))
}

/// The solvers that are tried within the probing budget.
pub fn probes<'a>(
    problem: &'a Problem,
    encoded: Option<&'a Encoded>,
    reporting: Reporting,
    settings: &'a Settings,
) -> Portfolio<'a, ProblemFeatures, Vec<Answer>> {
    // Diagrams that are alone here get the whole budget, whatever their weight.
    Portfolio::new(features(problem, encoded.map(|encoded| &encoded.graph), reporting), settings)
        .with(&solvers::DIAGRAM_PROBE, move |meter| {
            diagrams::solve(problem.clone(), reporting, meter)
        })
        .with(&solvers::SOFT_ARC_PROBE, move |meter| {
            let encoded = encoded.expect("the solver applies only to a factor graph");
            soft_arc_search::search(encoded, reporting, meter)
        })
}

pub fn features(
    problem: &Problem,
    graph: Option<&FactorGraph>,
    reporting: Reporting,
) -> ProblemFeatures {
    let Problem { program, network, variables, outputs, ranking, .. } = problem;
    let components = Components::new(program);
    let has_no_sum = network.is_none() && variables.iter().all(Variable::is_pure_choice);
    ProblemFeatures {
        has_maximised: has_maximised(problem),
        has_loop: components.is_loop.contains(&true),
        has_negative_loop: components.has_negative_loop(),
        has_network: network.is_some(),
        network_entries: problem.table_entries(),
        is_single_mpe: has_no_sum && outputs.is_empty() && ranking.is_single(),
        is_anytime: reporting == Reporting::Anytime,
        is_too_wide: false,
        graph: graph.map(graph_features),
    }
}

pub fn graph_features(graph: &FactorGraph) -> GraphFeatures {
    GraphFeatures { has_loop: graph.has_slots(), has_sum: graph.has_sum() }
}

/// Whether anything is maximised.
pub fn has_maximised(problem: &Problem) -> bool {
    !problem.outputs.is_empty() || problem.variables.iter().any(Variable::is_query)
}
