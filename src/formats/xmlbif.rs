//! XMLBIF 0.3.

use super::builder::Builder;
use super::rewriting::Sites;
use super::xml::Element;
use super::{Refusal, refuse};
use crate::model::Network;
use quick_xml::escape::escape;

pub fn parse<'a>(text: &'a str, sites: &mut Sites<'a>) -> Result<Network, Refusal> {
    let (root, mut built) = (Element::parse(text)?, Builder::default());
    if root.name != "bif" {
        return refuse(
            root.line,
            format!("this XML is a <{}>, and only XMLBIF and XDSL are read", root.name),
        );
    } else if let Some(version @ ("0.1" | "0.15" | "0.2")) = root.attribute("version") {
        return refuse(
            root.line,
            format!("this is XMLBIF {version}, whose rows have another order than those of 0.3"),
        );
    }
    let network = root.only("network")?;
    for variable in network.all(&["variable"]) {
        let name = variable.only("name")?.text.trim();
        let kinds = variable
            .attribute("type")
            .into_iter()
            .chain(variable.all(&["type"]).map(|element| element.text.trim()));
        if let Some(kind) = kinds
            .map(str::to_lowercase)
            .find(|kind| !["nature", "chance", "discrete"].contains(&kind.as_str()))
        {
            return refuse(
                variable.line,
                format!("{name} is of the type {kind}, and only discrete chance nodes are read"),
            );
        }
        let states = variable.all(&["outcome", "value"]).map(|state| state.text.trim().to_string());
        built.declare(name, states.collect(), variable.line)?;
    }
    for definition in network.all(&["definition", "probability"]) {
        let index_of =
            |element: &Element, role| built.index_of(element.text.trim(), role, element.line);
        let child = index_of(definition.only("for")?, "variable")?;
        let parents = definition
            .all(&["given"])
            .map(|given| index_of(given, "parent"))
            .collect::<Result<Vec<_>, _>>()?;
        built.connect(child, &parents, definition.line)?;
        if let Some(table) = definition.optional("table")? {
            built.fill(child, table.entries()?, table.line)?;
            table.note_table(child, text, sites);
        } else {
            let place = definition.place_after(&["for", "given"], text);
            sites.note_new_table(child, place, "\n  <TABLE>", "</TABLE>");
        }
    }
    let place = network.place_after(&["variable", "definition", "probability"], text);
    for node in built.unconnected() {
        let name = escape(&built.nodes[node].name);
        let start = format!("\n<DEFINITION>\n  <FOR>{name}</FOR>\n  <TABLE>");
        sites.note_new_table(node, place, &start, "</TABLE>\n</DEFINITION>");
    }
    built.finish(network.line)
}
