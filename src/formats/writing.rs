//! Writing a Bayesian network. Every format has the last parent fastest, and numbers in full.

use super::Format;
use crate::model::{Adjacency, Network, strong_components};
use quick_xml::escape::escape;

impl Format {
    /// The text of `network`. `None` if this format cannot spell its names: what is written is read
    /// back, so that no file says something else than it should.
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

/// Not every reader takes an exponent without a point, and none minds many zeros.
fn numbers(row: &[f64], separator: &str) -> String {
    joined(
        row,
        separator,
        |own| if own.fract() == 0.0 { format!("{own:.1}") } else { own.to_string() },
    )
}

fn rows(network: &Network, node: usize) -> std::slice::Chunks<'_, f64> {
    network.tables[node].entries.chunks(network.size(node))
}

fn each_node(network: &Network, text: impl Fn(usize) -> String) -> String {
    joined(0..network.nodes.len(), "", text)
}

fn bif(network: &Network, quotes: bool) -> String {
    let is_plain = |own: &str| own.chars().all(|own| own.is_alphanumeric() || "_-.".contains(own));
    let word =
        |own: &String| if quotes && !is_plain(own) { format!("\"{own}\"") } else { own.clone() };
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
                joined(states, ", ", |(&own, state)| word(&network.nodes[own].states[state]));
            let start = if parents.is_empty() { "table".into() } else { format!("({states})") };
            format!("  {start} {};\n", numbers(row, ", "))
        };
        let given = joined(parents, ", ", |&own| name(own));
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
        let own = &network.nodes[node];
        let states = joined(&own.states, "", |state| element("OUTCOME", state));
        format!("<VARIABLE TYPE=\"nature\">\n{}{states}</VARIABLE>\n", element("NAME", &own.name))
    });
    let tables = each_node(network, |node| {
        let given =
            joined(network.parents(node), "", |&own| element("GIVEN", &network.nodes[own].name));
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
        let states = joined(&network.nodes[node].states, "", |own| {
            format!("  <state id=\"{}\"/>\n", escape(own))
        });
        let parents = match network.parents(node) {
            [] => String::new(),
            all => format!("  <parents>{}</parents>\n", joined(all, " ", |&own| name(own))),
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
        let states = joined(&network.nodes[node].states, " ", |own| format!("\"{own}\""));
        format!("node {}\n{{\n  states = ({states});\n}}\n", name(node))
    });
    let tables = each_node(network, |node| {
        let parents = network.parents(node);
        let mut lists: Vec<String> =
            rows(network, node).map(|row| format!("({})", numbers(row, " "))).collect();
        for &parent in parents.iter().rev() {
            lists = lists
                .chunks(network.size(parent))
                .map(|own| format!("({})", own.join("\n    ")))
                .collect();
        }
        let (bar, given) =
            (if parents.is_empty() { "" } else { " | " }, joined(parents, " ", |&own| name(own)));
        format!("potential ({}{bar}{given})\n{{\n  data = {};\n}}\n", name(node), lists[0])
    });
    format!("net\n{{\n}}\n{nodes}{tables}")
}

fn uai(network: &Network) -> String {
    let count = network.nodes.len();
    let sizes = joined(0..count, " ", |node| network.size(node).to_string());
    let scopes = joined(&network.tables, "\n", |own| {
        format!("{} {}", own.scope.len(), joined(&own.scope, " ", usize::to_string))
    });
    let tables = each_node(network, |node| {
        let lines = joined(rows(network, node), "\n", |row| numbers(row, " "));
        format!("\n{}\n{lines}\n", network.tables[node].entries.len())
    });
    format!("BAYES\n{count}\n{sizes}\n{count}\n{scopes}\n{tables}")
}
