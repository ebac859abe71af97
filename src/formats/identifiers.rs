//! The names that other tools accept in each format. Our readers accept more.

use super::Format;
use crate::hash::FastSet;
use crate::model::NetworkNode;

/// Names that a format does not allow, each once and in the network's order.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct RejectedNames<'a> {
    /// Those of variables.
    pub variables: Vec<&'a str>,
    /// Those of states.
    pub states: Vec<&'a str>,
}

impl Format {
    /// The names in `nodes` for which other tools would reject a file of this format.
    pub fn rejected_names(self, nodes: &[NetworkNode]) -> RejectedNames<'_> {
        let variables = nodes.iter().map(|node| node.name.as_str());
        let states = nodes.iter().flat_map(|node| &node.states).map(String::as_str);
        let mut seen = FastSet::default();
        RejectedNames {
            variables: variables.filter(|name| !self.allows_variable(name)).collect(),
            states: states.filter(|name| !self.allows_state(name) && seen.insert(*name)).collect(),
        }
    }

    fn allows_variable(self, name: &str) -> bool {
        match self {
            Format::Bif | Format::Net => is_identifier(name),
            Format::Xdsl => is_identifier(name) && !name.starts_with('_'),
            Format::XmlBif | Format::Uai => true,
        }
    }

    fn allows_state(self, name: &str) -> bool {
        match self {
            Format::Bif => is_identifier(name) || name.parse::<u64>().is_ok(),
            Format::Xdsl => self.allows_variable(name),
            Format::Net | Format::XmlBif | Format::Uai => true,
        }
    }
}

/// As in C.
fn is_identifier(name: &str) -> bool {
    name.starts_with(|first: char| !first.is_ascii_digit())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
}
