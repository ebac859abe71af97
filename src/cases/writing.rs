//! The answers as CSV, as lines of JSON, or as raw floats.

use super::{Bench, Cases, Outcome, Prepared, Status};
use crate::control::{Meter, Stop};
use crate::model::{Network, Var, Wide};
use std::io::Write;

/// How the answers are written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    /// A row per case, under a header.
    Csv,
    /// An object per line.
    Json,
    /// CSV that is not for a spreadsheet, so no state is guarded against being taken for a formula.
    Plain,
    /// Per case the marginals, the probability and the status, as floats of this machine.
    Floats,
}

/// How a query is shown.
pub struct AtomLayout {
    /// Its text.
    pub name: String,
    /// Queries that are next to each other and share this are the instances of one query, or the
    /// states of one variable.
    pub group: Option<String>,
    /// The name of its state, if it is one of a variable that has a column.
    pub state: Option<String>,
}

/// How a query variable is shown.
pub struct VariableLayout {
    /// The variable.
    pub var: Var,
    /// The number of its rule.
    pub rule: usize,
    /// Per value, its cell and its JSON.
    pub values: Vec<(String, String)>,
}

/// How the answers are shown.
pub struct Layout {
    /// The format.
    pub style: Style,
    /// Of the CSV.
    pub header: Vec<String>,
    /// One per query.
    pub atoms: Vec<AtomLayout>,
    /// One per variable that counts in some case, sorted.
    pub variables: Vec<VariableLayout>,
    /// If the queries are all states of the network, and are shown as picks in its rows: the
    /// network as it was read, and per node what to add to the count of its earlier rows.
    pub rows: Option<(std::sync::Arc<Network>, Vec<isize>)>,
}

/// Writes the answers to all `cases`, and returns the worst status.
pub fn write_all(
    prepared: &Prepared,
    cases: &Cases,
    layout: &Layout,
    out: &mut (impl Write + Send),
    meter: &Meter,
) -> Result<Status, Stop> {
    let broken = |error: std::io::Error| Stop::Broken(error.to_string());
    let quoted = |text: &str| {
        let mut own = Vec::new();
        json_text(text, &mut own);
        own
    };
    let groups = layout.atoms.chunk_by(|a, b| a.group.is_some() && a.group == b.group);
    let groups =
        groups.scan(0, |end, own| Some(std::mem::replace(end, *end + own.len())..*end)).collect();
    let writer = Writer {
        prepared,
        layout,
        groups,
        keys: layout.atoms.iter().map(|own| quoted(&own.name)).collect(),
    };
    if matches!(layout.style, Style::Csv | Style::Plain) {
        let mut line = Vec::new();
        layout.header.iter().for_each(|name| cell(name.as_bytes(), &mut line));
        out.write_all(&[&line[1..], b"\n"].concat()).map_err(broken)?;
    }
    let mut worst = Status::Optimal;
    prepared.answer_all(
        cases,
        meter,
        |bench| writer.write(bench),
        |bench| {
            worst = bench.outcomes[..bench.chunk.rows.len()]
                .iter()
                .map(|own| own.status)
                .fold(worst, Status::max);
            out.write_all(&bench.text).and_then(|()| out.flush()).map_err(broken)
        },
    )?;
    out.flush().map_err(broken).map(|()| worst)
}

struct Writer<'a> {
    prepared: &'a Prepared,
    layout: &'a Layout,
    groups: Vec<std::ops::Range<usize>>,
    /// The names of the queries as JSON.
    keys: Vec<Vec<u8>>,
}

impl Writer<'_> {
    fn write(&self, Bench { chunk, outcomes, text, .. }: &mut Bench) {
        text.clear();
        let copied = chunk.cells.nodes() / chunk.rows.len();
        for (at, (row, outcome)) in chunk.rows.iter().zip(outcomes).enumerate() {
            match self.layout.style {
                Style::Json if self.prepared.question.is_maximised => {
                    self.json_state(outcome, text)
                }
                Style::Json => self.json_marginals(outcome, text),
                Style::Floats => self.floats(outcome, text),
                Style::Csv | Style::Plain => {
                    let _ = write!(text, "{row}");
                    (at * copied..(at + 1) * copied).for_each(|own| cell(&chunk.cells[own], text));
                    self.cells(outcome, text);
                }
            }
        }
    }

    /// That of the state together with the evidence, or of the evidence.
    fn probability(&self, outcome: &Outcome) -> Option<Wide> {
        let weight = match outcome.status {
            Status::Impossible => return Some(Wide::ZERO),
            _ if self.prepared.question.is_maximised => outcome.state?[0],
            _ => outcome.total?,
        };
        Some((weight / self.prepared.normaliser?).min(Wide::ONE))
    }

    fn exact_shares<'a>(&self, outcome: &'a Outcome) -> impl Iterator<Item = f64> + 'a {
        let is_exact = outcome.status == Status::Optimal;
        (0..self.layout.atoms.len())
            .map(move |at| if is_exact { outcome.posteriors[at].min(1.0) } else { f64::NAN })
    }

    fn floats(&self, outcome: &Outcome, text: &mut Vec<u8>) {
        let rest = [
            self.probability(outcome).map_or(f64::NAN, Wide::to_f64),
            f64::from(outcome.status as u8),
        ];
        self.exact_shares(outcome).chain(rest).for_each(|own| text.extend(own.to_ne_bytes()));
    }

    fn cells(&self, outcome: &Outcome, text: &mut Vec<u8>) {
        let number_cell = |own: f64, text: &mut Vec<u8>| {
            text.push(b',');
            if !own.is_nan() {
                number(own, text);
            }
        };
        if self.prepared.question.is_maximised {
            self.state_cells(outcome, text);
        } else {
            self.exact_shares(outcome).for_each(|own| number_cell(own, text));
        }
        number_cell(self.probability(outcome).map_or(f64::NAN, Wide::to_f64), text);
        cell(outcome.status.name().as_bytes(), text);
        text.push(b'\n');
    }

    fn state_cells(&self, outcome: &Outcome, text: &mut Vec<u8>) {
        let (atoms, has_state) = (&self.layout.atoms, outcome.status <= Status::Bounded);
        let cell = |own: &[u8], text: &mut Vec<u8>| {
            guarded_cell(own, self.layout.style == Style::Csv, text)
        };
        for group in self.groups.iter().cloned() {
            if atoms[group.start].state.is_some() {
                let state = group
                    .filter(|_| has_state)
                    .find(|&at| outcome.truths[at])
                    .and_then(|at| atoms[at].state.as_deref());
                cell(state.unwrap_or("").as_bytes(), text);
            } else {
                group.for_each(|at| {
                    cell(
                        if !has_state {
                            b""
                        } else if outcome.truths[at] {
                            b"true"
                        } else {
                            b"false"
                        },
                        text,
                    )
                });
            }
        }
        for variable in &self.layout.variables {
            let place = outcome.vars.binary_search(&variable.var).ok().filter(|_| has_state);
            cell(
                place.map_or("", |at| &variable.values[outcome.values[at] as usize].0).as_bytes(),
                text,
            );
        }
    }

    fn json_marginals(&self, outcome: &Outcome, text: &mut Vec<u8>) {
        if outcome.status > Status::Bounded {
            let _ = writeln!(text, "{{\"status\": \"{}\"}}", outcome.status.name());
            return;
        }
        text.push(b'{');
        for group in &self.groups {
            let (query, start) = (&self.layout.atoms[group.start].group, text.len());
            for at in group.clone().filter(|&at| {
                query.is_none() || outcome.status == Status::Bounded || outcome.posteriors[at] > 0.0
            }) {
                text.extend_from_slice(&self.keys[at]);
                if outcome.status == Status::Bounded {
                    field(": {\"low\": ", Some(outcome.posteriors[2 * at]), text);
                    field(", \"high\": ", Some(outcome.posteriors[2 * at + 1].min(1.0)), text);
                    text.push(b'}');
                } else {
                    field(": ", Some(outcome.posteriors[at].min(1.0)), text);
                }
                text.extend_from_slice(b", ");
            }
            if let Some(query) = query.as_ref().filter(|_| text.len() == start) {
                json_text(query, text);
                text.extend_from_slice(b": 0.0, ");
            }
        }
        close("}\n", text);
    }

    fn json_state(&self, outcome: &Outcome, text: &mut Vec<u8>) {
        let Some([weight, bound]) = outcome.state.filter(|_| outcome.status <= Status::Bounded)
        else {
            let fields = "\"probability\": 0.0, \"log_probability\": null, \"posterior\": null, \"assignment\": [], ";
            let _ = writeln!(
                text,
                "{{{}\"status\": \"{}\"}}",
                if outcome.status == Status::Impossible { fields } else { "" },
                outcome.status.name()
            );
            return;
        };
        let (probability, scale) = (self.probability(outcome), self.prepared.ground.scale());
        field("{\"probability\": ", probability.map(Wide::to_f64), text);
        field(", \"log_probability\": ", probability.map(Wide::ln), text);
        field(
            ", \"posterior\": ",
            outcome.total.map(|total| (weight / total).to_f64().min(1.0)),
            text,
        );
        if let Some(scale) = scale {
            field(", \"log_weight\": ", Some((weight * scale).ln()), text);
        }
        text.extend_from_slice(b", \"assignment\": [");
        self.json_assignment(outcome, text);
        close("]", text);
        let _ = write!(text, ", \"status\": \"{}\"", outcome.status.name());
        field(", \"log_upper_bound\": ", Some((bound * scale.unwrap_or(Wide::ONE)).ln()), text);
        text.extend_from_slice(b"}\n");
    }

    fn json_assignment(&self, outcome: &Outcome, text: &mut Vec<u8>) {
        let counted = self
            .layout
            .variables
            .iter()
            .filter_map(|own| Some((own, outcome.vars.binary_search(&own.var).ok()?)));
        let mut counted = counted.peekable();
        let mut write_before = |rule: usize, text: &mut Vec<u8>| {
            while let Some((variable, place)) = counted.next_if(|own| own.0.rule < rule) {
                text.extend_from_slice(
                    variable.values[outcome.values[place] as usize].1.as_bytes(),
                );
                text.extend_from_slice(b", ");
            }
        };
        for (node, group) in self.groups.iter().enumerate() {
            if let (Some((read, shifts)), Some(network)) =
                (&self.layout.rows, &self.prepared.ground.network)
            {
                let state_of = |node: usize| {
                    outcome.truths[self.groups[node].clone()].iter().position(|&is| is).unwrap_or(0)
                };
                let row = network.row_of(node, state_of);
                let rule =
                    read.uncertain_rows_before(node, row).saturating_add_signed(shifts[node]);
                write_before(rule, text);
                self.json_row(network, [node, row, rule], state_of, text);
                continue;
            }
            // A variable's state says that it has no other.
            let is_settled = group.len() > 1 && outcome.truths[group.clone()].contains(&true);
            for at in group.clone().filter(|&at| outcome.truths[at] || !is_settled) {
                text.extend_from_slice(b"{\"atom\": ");
                text.extend_from_slice(&self.keys[at]);
                text.extend_from_slice(if outcome.truths[at] {
                    b", \"value\": true}, "
                } else {
                    b", \"value\": false}, "
                });
            }
        }
        write_before(usize::MAX, text);
    }

    fn json_row(
        &self,
        network: &Network,
        [node, row, rule]: [usize; 3],
        state_of: impl Fn(usize) -> usize,
        text: &mut Vec<u8>,
    ) {
        let key = |node: usize, state: usize| &self.keys[self.groups[node].start + state][..];
        let (chances, state) = (network.row(node, row), state_of(node));
        let is_moved = chances.iter().any(|&other| chances[state] / other < 1.0 - 1e-9);
        let _ = write!(text, "{{\"rule\": {rule}, \"head\": ");
        text.extend_from_slice(key(node, state));
        let _ = write!(text, ", \"moved\": {is_moved}, \"heads\": [");
        for (state, &chance) in chances.iter().enumerate().filter(|own| *own.1 > 0.0) {
            text.extend_from_slice(b"{\"head\": ");
            text.extend_from_slice(key(node, state));
            field(", \"probability\": ", Some(chance), text);
            text.extend_from_slice(b"}, ");
        }
        close("], \"body\": \"", text);
        for (at, &parent) in network.parents(node).iter().enumerate() {
            let quoted = key(parent, state_of(parent));
            text.extend((at > 0).then_some(b','));
            text.extend_from_slice(&quoted[1..quoted.len() - 1]);
        }
        text.extend_from_slice(if network.parents(node).is_empty() {
            b"true\"}, "
        } else {
            b"\"}, "
        });
    }
}

fn number(own: f64, text: &mut Vec<u8>) {
    text.extend_from_slice(ryu::Buffer::new().format_finite(own).as_bytes());
}

fn field(start: &str, own: Option<f64>, text: &mut Vec<u8>) {
    text.extend_from_slice(start.as_bytes());
    match own.filter(|own| own.is_finite()) {
        Some(own) => number(own, text),
        None => text.extend_from_slice(b"null"),
    }
}

/// Ends a list whose elements are each followed by a comma.
fn close(end: &str, text: &mut Vec<u8>) {
    text.truncate(text.len() - if text.ends_with(b", ") { 2 } else { 0 });
    text.extend_from_slice(end.as_bytes());
}

fn json_text(own: &str, text: &mut Vec<u8>) {
    text.push(b'"');
    for byte in own.bytes() {
        match byte {
            b'"' | b'\\' => text.extend([b'\\', byte]),
            ..b' ' => drop(write!(text, "\\u{byte:04x}")),
            _ => text.push(byte),
        }
    }
    text.push(b'"');
}

/// A comma and a cell. Text that a spreadsheet would take for a formula gets an apostrophe.
fn cell(own: &[u8], text: &mut Vec<u8>) {
    guarded_cell(own, true, text);
}

fn guarded_cell(own: &[u8], guards: bool, text: &mut Vec<u8>) {
    let is_number = || {
        let is_plain = own.iter().all(|byte| b"0123456789+-.,eE%".contains(byte));
        is_plain
            && String::from_utf8_lossy(own)
                .trim_end_matches('%')
                .replacen(',', ".", 1)
                .parse::<f64>()
                .is_ok()
    };
    let is_formula =
        guards && matches!(own.trim_ascii_start(), [b'=' | b'+' | b'-' | b'@', ..]) && !is_number();
    let needs_quotes = own.iter().any(|byte| b",;\t\"\r\n".contains(byte));
    text.push(b',');
    text.extend(needs_quotes.then_some(b'"'));
    text.extend(is_formula.then_some(b'\''));
    own.iter()
        .for_each(|&byte| text.extend(std::iter::repeat_n(byte, 1 + usize::from(byte == b'"'))));
    text.extend(needs_quotes.then_some(b'"'));
}
