//! Reading what is not Prolog: Bayesian networks as BIF and UAI, and ProbLog's spelling.

pub mod bif;
pub mod problog;
pub mod sheet;
mod text;
mod tokens;
pub mod uai;

use crate::model::{Adjacency, strong_components};

/// The most entries in all tables of a network.
const MAX_ENTRIES: usize = 20_000_000;

/// Why a file is refused.
#[derive(Debug, PartialEq, Eq)]
pub struct Refusal {
    /// From 1.
    pub line: usize,
    /// In words.
    pub cause: String,
}

fn refuse<T>(line: usize, cause: impl Into<String>) -> Result<T, Refusal> {
    Err(Refusal { line, cause: cause.into() })
}

/// A variable of a Bayesian network.
#[derive(Clone, Debug, Default)]
pub struct Node {
    /// As the file spells it.
    pub name: String,
    /// Never empty.
    pub states: Vec<String>,
    /// Places in the list of nodes.
    pub parents: Vec<usize>,
    /// A row per combination of the parents' states, the last parent fastest. Each sums to 1.
    pub table: Vec<f64>,
    /// Where the table is.
    pub line: usize,
}

/// Gives `child` its `parents`, and returns the size of its table. `entries` counts those so far.
fn connect(
    nodes: &mut [Node],
    child: usize,
    parents: Vec<usize>,
    entries: &mut usize,
    line: usize,
) -> Result<usize, Refusal> {
    let mut family = [&parents[..], &[child]].concat();
    let size = family.iter().fold(1usize, |all, &own| all.saturating_mul(nodes[own].states.len()));
    *entries = entries.saturating_add(size);
    let node = &mut nodes[child];
    family.sort_unstable();
    if node.line != 0 {
        return refuse(line, format!("{} has a second table", node.name));
    } else if family.windows(2).any(|pair| pair[0] == pair[1]) {
        return refuse(
            line,
            format!("the table of {} names a variable twice, or makes a cycle", node.name),
        );
    } else if *entries > MAX_ENTRIES {
        return refuse(line, format!("the table of {} is too large to hold", node.name));
    }
    (node.parents, node.line) = (parents, line);
    Ok(size)
}

/// Scales a row that misses 1 by no more than rounding its numbers can explain.
fn normalise(row: &mut [f64], name: &str, line: usize) -> Result<(), Refusal> {
    let sum: f64 = row.iter().sum();
    let has_places = |unit: &f64| row.iter().all(|p| ((p / unit).round() * unit - p).abs() < 1e-12);
    let unit = [1e-2, 1e-3].into_iter().find(has_places).unwrap_or(1e-4);
    if (sum - 1.0).abs() > (0.4 * unit * row.len() as f64).clamp(1e-4, 0.02) {
        return refuse(
            line,
            format!("a row of {name} must sum to 1, and sums to {}", (sum * 1e9).round() / 1e9),
        );
    }
    row.iter_mut().for_each(|p| *p /= sum);
    Ok(())
}

/// `nodes`, if each has a table and none is its own ancestor.
fn checked(nodes: Vec<Node>, last_line: usize) -> Result<Vec<Node>, Refusal> {
    if let Some(node) = nodes.iter().find(|node| node.table.is_empty()) {
        return refuse(last_line, format!("the table of {} is missing", node.name));
    }
    let graph: Adjacency<u32> =
        nodes.iter().map(|node| node.parents.iter().map(|&own| own as u32)).collect();
    let (places, _) = strong_components(&graph, nodes.len());
    let is_on_cycle = |&at: &usize| nodes[at].parents.iter().any(|&own| places[own] == places[at]);
    match (0..nodes.len()).find(is_on_cycle) {
        Some(at) => refuse(
            nodes[at].line,
            format!("{} is its own ancestor: the network has a cycle", nodes[at].name),
        ),
        None if nodes.is_empty() => refuse(last_line, "the network has no variable"),
        None => Ok(nodes),
    }
}
