//! GeNIe's XDSL: tables, deterministic nodes and noisy-max nodes.

use super::builder::{Builder, check_count, normalise};
use super::rewriting::{Content, Sites};
use super::xml::Element;
use super::{Refusal, refuse};
use crate::model::Network;

pub fn parse<'a>(text: &'a str, sites: &mut Sites<'a>) -> Result<Network, Refusal> {
    let (root, mut built) = (Element::parse(text)?, Builder::default());
    let nodes = &root.only("nodes")?.children;
    if let Some(dynamic) = root
        .all(&["dynamic"])
        .chain(nodes.iter().filter(|node| node.attribute("dynamic").is_some()))
        .next()
    {
        return refuse(dynamic.line, "this is a dynamic network. Unroll it first");
    }
    for node in nodes {
        let name = node.attribute("id").unwrap_or_default();
        if !["cpt", "deterministic", "noisymax"].contains(&node.name.as_str()) {
            let cause = format!(
                "{name} is of the kind {}, and only cpt, deterministic and noisymax nodes are read",
                node.name
            );
            return refuse(node.line, cause);
        }
        let states =
            node.all(&["state"]).map(|state| state.attribute("id").unwrap_or_default().to_string());
        built.declare(name, states.collect(), node.line)?;
    }
    let has_reversed_rows = is_from_agrum(text, &root);
    for (child, node) in nodes.iter().enumerate() {
        let names = node.all(&["parents"]).flat_map(|list| list.text.split_whitespace());
        let parents = names
            .map(|parent| built.index_of(parent, "parent", node.line))
            .collect::<Result<Vec<_>, _>>()?;
        if has_reversed_rows && parents.len() > 1 {
            return refuse(
                node.line,
                "pyAgrum wrote this file, with its rows in another order than GeNIe's. Save it as BIF",
            );
        }
        let count = built.connect(child, &parents, node.line)?;
        let entries = match node.name.as_str() {
            "cpt" => node.optional("probabilities")?.map_or(Ok(Vec::new()), Element::entries)?,
            "deterministic" => deterministic(node.only("resultingstates")?, &built, child, count)?,
            _ => noisy_max(node, &built, child, &parents)?,
        };
        built.fill(child, entries, node.line)?;
        note_sites(node, child, text, sites);
    }
    built.finish(root.line)
}

/// A node of another kind becomes a `cpt` when its table changes.
fn note_sites<'a>(node: &Element, child: usize, text: &'a str, sites: &mut Sites<'a>) {
    let [start, end] = ["<probabilities>", "</probabilities>"];
    if node.name != "cpt" {
        sites.note(child, node.tag(text), Content::Text("cpt".into()));
        sites.note(child, &text[node.inner.end..node.outer.end], Content::Text("</cpt>".into()));
        let definition = if node.name == "noisymax" { "parameters" } else { "resultingstates" };
        for part in node.all(&["strengths", "parameters", "resultingstates", "probabilities"]) {
            if part.name == definition {
                sites.note_new_table(child, &text[part.outer.clone()], start, end);
            } else {
                let layout_start = text[..part.outer.start].trim_end().len();
                sites.note(
                    child,
                    &text[layout_start..part.outer.end],
                    Content::Text(String::new()),
                );
            }
        }
    } else if let Some(table) = node.all(&["probabilities"]).next() {
        table.note_table(child, text, sites);
    } else {
        let place = node.place_after(&["state", "parents"], text);
        sites.note_new_table(child, place, &format!("\n  {start}"), end);
    }
}

fn is_from_agrum(text: &str, root: &Element) -> bool {
    let writers = root
        .all(&["extensions"])
        .flat_map(|extensions| &extensions.children)
        .filter_map(|extension| extension.attribute("app"));
    writers.chain(text.split("<smile").next()).any(|writer| writer.to_lowercase().contains("agrum"))
}

fn deterministic(
    results: &Element,
    built: &Builder,
    child: usize,
    count: usize,
) -> Result<Vec<f64>, Refusal> {
    let (node, mut entries) = (&built.nodes[child], Vec::new());
    for result in results.text.split_whitespace() {
        if !node.states.iter().any(|state| state == result) {
            return refuse(results.line, format!("{} has no state {result}", node.name));
        } else if entries.len() == count {
            return refuse(
                results.line,
                format!("wrong count: {} has too many resulting states", node.name),
            );
        }
        entries.extend(node.states.iter().map(|state| f64::from(state == result)));
    }
    Ok(entries)
}

/// Each parent, and the leak, proposes a state, and the earliest wins. `strengths` lists each
/// parent's states in the order of their proposals, the last of which is to do nothing. Without
/// it, that is the order in which they are declared.
fn noisy_max(
    node: &Element,
    built: &Builder,
    child: usize,
    parents: &[usize],
) -> Result<Vec<f64>, Refusal> {
    let (name, size) = (&built.nodes[child].name, built.size(child));
    let states: usize = parents.iter().map(|&parent| built.size(parent)).sum();
    let mut parameters = node.only("parameters")?.entries()?;
    check_count(&parameters, (states + 1) * size, name, node.line)?;
    parameters.chunks_mut(size).try_for_each(|row| normalise(row, name, node.line))?;
    let strengths = match node.all(&["strengths"]).next() {
        Some(_) => node.only("strengths")?.entries()?,
        None => parents
            .iter()
            .flat_map(|&parent| 0..built.size(parent))
            .map(|state| state as f64)
            .collect(),
    };
    check_count(&strengths, states, name, node.line)?;
    let (mut table, mut first) = (parameters[states * size..].to_vec(), 0);
    for &parent in parents {
        let order = &strengths[first..][..built.size(parent)];
        let proposal = |state: usize| {
            Some(
                &parameters
                    [(first + order.iter().position(|&listed| listed == state as f64)?) * size..]
                    [..size],
            )
        };
        let Some(proposals) = (0..order.len()).map(proposal).collect::<Option<Vec<_>>>() else {
            return refuse(
                node.line,
                format!("the strengths of {name} must list each state of each parent once"),
            );
        };
        table = table
            .chunks(size)
            .flat_map(|row| proposals.iter().flat_map(|proposal| earliest(row, proposal)))
            .collect();
        first += order.len();
    }
    Ok(table)
}

/// The distribution of the minimum of two independent state indices.
fn earliest(a: &[f64], b: &[f64]) -> Vec<f64> {
    let (mut chances, mut a_later, mut b_later) = (vec![0.0; a.len()], 0.0, 0.0);
    for state in (0..a.len()).rev() {
        chances[state] = a[state] * (b[state] + b_later) + a_later * b[state];
        (a_later, b_later) = (a_later + a[state], b_later + b[state]);
    }
    chances
}
