//! Writing a Bayesian network. In every format the last parent changes fastest, and numbers are
//! written in full.

use super::Format;
use crate::model::{Adjacency, Network, strong_components};
use quick_xml::escape::escape;

impl Format {
    /// The text of `network`. `None` if this format cannot spell its names: what is written is read
    /// back, so that no file is written that would be misread.
    pub fn write(self, network: &Network) -> Option<String> {
        let is_faithful = |text: &String| {
            let is_same = |read: Network| sorted_names(&read) == sorted_names(network);
            self == Format::Uai
                || Format::of(text) == Some(self) && self.parse(text).is_ok_and(is_same)
        };
        let texts = match self {
            Format::Bif => vec![bif(network, false), bif(network, true)],
            Format::XmlBif => vec![xmlbif(network)],
            Format::Xdsl => vec![xdsl(network)],
            Format::Net => vec![net(network)],
            Format::Uai => vec![uai(network)],
        };
        texts.into_iter().find(is_faithful)
    }
}

fn sorted_names(network: &Network) -> Vec<(&String, &Vec<String>)> {
    let mut names: Vec<_> = network.nodes.iter().map(|node| (&node.name, &node.states)).collect();
    names.sort_unstable();
    names
}

/// The nodes in a topological order, which is the network's if that is one.
fn parents_first(network: &Network) -> Vec<usize> {
    let mut order: Vec<usize> = (0..network.nodes.len()).collect();
    let parents = |&node: &usize| network.parents(node).iter().map(|&parent| parent as u32);
    let graph: Adjacency<u32> =
        order.iter().map(|node| parents(node).collect::<Vec<_>>()).collect();
    let (ranks, _) = strong_components(&graph, order.len());
    order.sort_unstable_by_key(|&node| ranks[node]);
    order
}

fn joined<T>(
    items: impl IntoIterator<Item = T>,
    separator: &str,
    text: impl Fn(T) -> String,
) -> String {
    items.into_iter().map(text).collect::<Vec<_>>().join(separator)
}

/// A plain decimal, since some readers reject an exponent with no decimal point.
pub(super) fn number(p: f64) -> String {
    if p.fract() == 0.0 { format!("{p:.1}") } else { p.to_string() }
}

pub(super) fn numbers(row: &[f64], separator: &str) -> String {
    joined(row, separator, |&p| number(p))
}

/// A table as NET has it, with a pair of brackets per parent.
pub(super) fn nested_rows(network: &Network, node: usize) -> String {
    let mut lists: Vec<String> =
        rows(network, node).map(|row| format!("({})", numbers(row, " "))).collect();
    for &parent in network.parents(node).iter().rev() {
        lists = lists
            .chunks(network.size(parent))
            .map(|group| format!("({})", group.join("\n    ")))
            .collect();
    }
    lists.concat()
}

fn rows(network: &Network, node: usize) -> std::slice::Chunks<'_, f64> {
    network.tables[node].entries.chunks(network.size(node))
}

fn each_node(network: &Network, text: impl Fn(usize) -> String) -> String {
    joined(0..network.nodes.len(), "", text)
}

fn bif(network: &Network, quotes: bool) -> String {
    let is_plain =
        |name: &str| name.chars().all(|letter| letter.is_alphanumeric() || "_-.".contains(letter));
    let word = |name: &String| {
        if quotes && !is_plain(name) { format!("\"{name}\"") } else { name.clone() }
    };
    let name = |node: usize| word(&network.nodes[node].name);
    let variables = each_node(network, |node| {
        let (size, states) = (network.size(node), joined(&network.nodes[node].states, ", ", word));
        format!("variable {} {{\n  type discrete [ {size} ] {{ {states} }};\n}}\n", name(node))
    });
    let tables = each_node(network, |node| {
        let parents = network.parents(node);
        let row = |(at, row): (usize, &[f64])| {
            let states = parents.iter().zip(network.states_at(parents, at));
            let states =
                joined(states, ", ", |(&parent, state)| word(&network.nodes[parent].states[state]));
            let start = if parents.is_empty() { "table".into() } else { format!("({states})") };
            format!("  {start} {};\n", numbers(row, ", "))
        };
        let given = joined(parents, ", ", |&parent| name(parent));
        let bar = if parents.is_empty() { "" } else { " | " };
        format!(
            "probability ( {}{bar}{given} ) {{\n{}}}\n",
            name(node),
            joined(rows(network, node).enumerate(), "", row)
        )
    });
    format!("network learned {{\n}}\n{variables}{tables}")
}

const XML: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>";

fn xmlbif(network: &Network) -> String {
    let element = |tag: &str, text: &str| format!("  <{tag}>{}</{tag}>\n", escape(text));
    let variables = each_node(network, |node| {
        let variable = &network.nodes[node];
        let states = joined(&variable.states, "", |state| element("OUTCOME", state));
        format!(
            "<VARIABLE TYPE=\"nature\">\n{}{states}</VARIABLE>\n",
            element("NAME", &variable.name)
        )
    });
    let tables = each_node(network, |node| {
        let given = joined(network.parents(node), "", |&parent| {
            element("GIVEN", &network.nodes[parent].name)
        });
        let table = element("TABLE", &numbers(&network.tables[node].entries, " "));
        format!(
            "<DEFINITION>\n{}{given}{table}</DEFINITION>\n",
            element("FOR", &network.nodes[node].name)
        )
    });
    format!(
        "{XML}\n<BIF VERSION=\"0.3\">\n<NETWORK>\n<NAME>learned</NAME>\n{variables}{tables}</NETWORK>\n</BIF>\n"
    )
}

/// GeNIe must have met a node before it is named as a parent.
fn xdsl(network: &Network) -> String {
    let name = |node: usize| escape(&network.nodes[node].name).into_owned();
    let nodes = joined(parents_first(network), "", |node| {
        let states = joined(&network.nodes[node].states, "", |state| {
            format!("  <state id=\"{}\"/>\n", escape(state))
        });
        let parents = match network.parents(node) {
            [] => String::new(),
            all => format!("  <parents>{}</parents>\n", joined(all, " ", |&parent| name(parent))),
        };
        let table = numbers(&network.tables[node].entries, " ");
        format!(
            "<cpt id=\"{}\">\n{states}{parents}  <probabilities>{table}</probabilities>\n</cpt>\n",
            name(node)
        )
    });
    format!("{XML}\n<smile version=\"1.0\" id=\"learned\">\n<nodes>\n{nodes}</nodes>\n</smile>\n")
}

fn net(network: &Network) -> String {
    let name = |node: usize| network.nodes[node].name.clone();
    let nodes = each_node(network, |node| {
        let states = joined(&network.nodes[node].states, " ", |state| format!("\"{state}\""));
        format!("node {}\n{{\n  states = ({states});\n}}\n", name(node))
    });
    let tables = each_node(network, |node| {
        let parents = network.parents(node);
        let (bar, given) = (
            if parents.is_empty() { "" } else { " | " },
            joined(parents, " ", |&parent| name(parent)),
        );
        format!(
            "potential ({}{bar}{given})\n{{\n  data = {};\n}}\n",
            name(node),
            nested_rows(network, node)
        )
    });
    format!("net\n{{\n}}\n{nodes}{tables}")
}

fn uai(network: &Network) -> String {
    let count = network.nodes.len();
    let sizes = joined(0..count, " ", |node| network.size(node).to_string());
    let scopes = joined(&network.tables, "\n", |table| {
        format!("{} {}", table.scope.len(), joined(&table.scope, " ", usize::to_string))
    });
    let tables = each_node(network, |node| {
        let lines = joined(rows(network, node), "\n", |row| numbers(row, " "));
        format!("\n{}\n{lines}\n", network.tables[node].entries.len())
    });
    format!("BAYES\n{count}\n{sizes}\n{count}\n{scopes}\n{tables}")
}
