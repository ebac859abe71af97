//! The Bayesian Interchange Format.

use super::builder::{Builder, check_count, check_length, is_blank, normalise};
use super::rewriting::{Content, Sites, end_of};
use super::tokens::{Dialect, Tokens};
use super::{Refusal, refuse};
use crate::hash::FastMap;
use crate::model::Network;

/// Whether `text` declares a variable as BIF does.
pub fn is_bif(text: &str) -> bool {
    let mut tokens = Tokens::new(text, Dialect::Bif);
    let declares = |tokens: &Tokens| {
        let mut ahead = tokens.clone();
        ahead.name().is_ok() && ahead.accept("{") && matches!(ahead.next(), Ok("type" | "property"))
    };
    let may_declare = text.contains("discrete") && text.contains("variable");
    while may_declare && let Ok(Some(keyword)) = next_block(&mut tokens, &mut None) {
        match keyword {
            "network" => tokens.rest = tokens.rest.split_once('{').map_or("", |halves| halves.1),
            _ => return keyword == "variable" && declares(&tokens),
        }
    }
    false
}

/// Takes the word that opens the next block. Text between blocks is passed over.
/// `unfinished` gets the line of any that starts like a table.
fn next_block<'a>(
    tokens: &mut Tokens<'a>,
    unfinished: &mut Option<usize>,
) -> Result<Option<&'a str>, Refusal> {
    while !tokens.is_at_end() {
        let mut ahead = tokens.clone();
        let word = if tokens.rest.starts_with('"') { ahead.take(1) } else { ahead.next()? };
        *tokens = ahead.clone();
        let line = ahead.line;
        let opens = match word {
            "probability" => {
                ahead.accept("(")
                    && ahead
                        .rest
                        .split_once(')')
                        .is_some_and(|halves| Tokens::new(halves.1, Dialect::Bif).accept("{"))
            }
            "variable" => ahead.name().is_ok() && ahead.accept("{"),
            "network" => loop {
                if ahead.accept("{") {
                    break true;
                } else if ahead.name().is_err() || ahead.line > line {
                    break false;
                }
            },
            "{" => return refuse(line, "expected network, variable or probability before this {"),
            _ => false,
        };
        if opens {
            return Ok(Some(word));
        } else if word == "probability" && tokens.clone().accept("(") {
            unfinished.get_or_insert(line);
        }
    }
    Ok(None)
}

/// Each variable is declared before a table names it.
pub fn parse<'a>(text: &'a str, sites: &mut Sites<'a>) -> Result<Network, Refusal> {
    let mut reader = Reader {
        tokens: Tokens::new(text, Dialect::Bif),
        built: Builder::default(),
        states: Vec::new(),
        declarations: Vec::new(),
    };
    let (mut after_blocks, mut unfinished) = (text, None);
    while let Some(keyword) = next_block(&mut reader.tokens, &mut unfinished)? {
        match keyword {
            "network" => reader.header()?,
            "variable" => reader.variable()?,
            _ => reader.table(sites)?,
        }
        after_blocks = reader.tokens.rest;
    }
    if let (Some(line), Some(node)) = (unfinished, reader.built.unconnected().next()) {
        let name = &reader.built.nodes[node].name;
        return refuse(
            line,
            format!("this table is cut short, and the table of {name} is missing"),
        );
    }
    // A comment at the end may never be closed.
    let place = if after_blocks.contains("/*") { &after_blocks[..0] } else { end_of(text) };
    for node in reader.built.unconnected() {
        let name = Tokens::new(reader.declarations[node], Dialect::Bif).next()?;
        let start = format!("\nprobability ( {name} ) {{\n  table ");
        sites.note_new_table(node, place, &start, ";\n}\n");
    }
    reader.built.finish(reader.tokens.line)
}

struct Reader<'a> {
    tokens: Tokens<'a>,
    built: Builder,
    /// Per node, the index of each state.
    states: Vec<FastMap<String, usize>>,
    /// Per node, the text from its name to the end of its block.
    declarations: Vec<&'a str>,
}

impl<'a> Reader<'a> {
    fn header(&mut self) -> Result<(), Refusal> {
        self.tokens.names_until("{")?;
        while !self.tokens.accept("}") {
            self.tokens.expect("property")?;
            self.tokens.skip_statement();
        }
        Ok(())
    }

    fn variable(&mut self) -> Result<(), Refusal> {
        let at_name = self.tokens.rest;
        let (name, mut states) = (self.tokens.name()?, Vec::new());
        self.tokens.expect("{")?;
        while !self.tokens.accept("}") {
            match self.tokens.next()? {
                "property" => self.tokens.skip_statement(),
                "type" if states.is_empty() => states = self.declared_states(name)?,
                other => return self.tokens.unexpected("one type, or a property", other),
            }
        }
        self.declarations.push(self.tokens.since(at_name));
        self.states.push(states.iter().cloned().zip(0..).collect());
        self.built.declare(name, states, self.tokens.line).map(drop)
    }

    fn declared_states(&mut self, name: &str) -> Result<Vec<String>, Refusal> {
        match self.tokens.next()? {
            "discrete" => self.tokens.expect("[")?,
            other => {
                return refuse(
                    self.tokens.line,
                    format!("{name} is {other}, and only discrete variables are read"),
                );
            }
        }
        let count = self.tokens.count()?;
        self.tokens.expect("]")?;
        self.tokens.expect("{")?;
        let mut ahead = self.tokens.clone();
        let states = match ahead.names_until("}") {
            Ok(words) if words.len() == count => {
                self.tokens = ahead;
                words.into_iter().map(String::from).collect()
            }
            _ => self.phrases()?,
        };
        self.tokens.accept(";");
        if states.len() != count {
            return refuse(
                self.tokens.line,
                format!("wrong count: {name} declares {count} states and lists {}", states.len()),
            );
        }
        Ok(states)
    }

    /// States with spaces or intervals in them, which only commas outside brackets separate.
    fn phrases(&mut self) -> Result<Vec<String>, Refusal> {
        let (mut phrases, mut depth) = (vec![String::new()], 0usize);
        loop {
            while self.tokens.skip_comment() {}
            let (Some(next), Some(phrase)) = (self.tokens.rest.chars().next(), phrases.last_mut())
            else {
                return refuse(self.tokens.line, "the file ends too early");
            };
            if next == '"' && phrase.trim().is_empty() {
                phrase.push_str(self.tokens.name()?);
                continue;
            }
            self.tokens.take(next.len_utf8());
            depth = (depth + usize::from("([".contains(next)))
                .saturating_sub(usize::from(")]".contains(next)));
            match next {
                '}' => {
                    return Ok(phrases
                        .iter()
                        .map(|phrase| phrase.trim().to_string())
                        .filter(|phrase| !phrase.is_empty())
                        .collect());
                }
                ',' if depth == 0 => phrases.push(String::new()),
                _ => phrase.push(next),
            }
        }
    }

    fn numbers(&mut self, count: usize, name: &str) -> Result<Vec<f64>, Refusal> {
        let mut numbers = Vec::new();
        while !self.tokens.accept(";") {
            numbers.push(self.tokens.entry()?);
            check_length(numbers.len(), self.tokens.line)?;
        }
        check_count(&numbers, count, name, self.tokens.line).map(|()| numbers)
    }

    fn row(&mut self, size: usize, name: &str) -> Result<Vec<f64>, Refusal> {
        let mut row = self.numbers(size, name)?;
        if !is_blank(&row) {
            normalise(&mut row, name, self.tokens.line)?;
        }
        Ok(row)
    }

    /// Reads a state of `parent`: the text up to the comma, or else the longest state that starts here.
    fn state(&mut self, parent: usize) -> Result<usize, Refusal> {
        self.tokens.skip_layout();
        let (rest, states) = (self.tokens.rest, &self.states[parent]);
        let ends_there =
            |length: usize| rest[length..].starts_with([' ', '\t', '\n', ',', ')', '/']);
        let fits = |entry: &(&String, &usize)| {
            !entry.0.is_empty() && rest.starts_with(entry.0.as_str()) && ends_there(entry.0.len())
        };
        let word = rest
            .find([',', ')', '(', '['])
            .filter(|&end| ends_there(end))
            .map(|end| rest[..end].trim_end());
        let found = word.and_then(|word| states.get_key_value(word));
        if let Some((state, &at)) =
            found.or_else(|| states.iter().filter(fits).max_by_key(|entry| entry.0.len()))
        {
            self.tokens.take(state.len());
            return Ok(at);
        }
        let name = &self.built.nodes[parent].name;
        if self.tokens.accept(")") {
            return refuse(
                self.tokens.line,
                format!("wrong count: a row names no state for the parent {name}"),
            );
        }
        let state = self.tokens.name()?;
        states.get(state).map_or_else(
            || refuse(self.tokens.line, format!("{name} has no state {state}")),
            |at| Ok(*at),
        )
    }

    fn row_number(&mut self, parents: &[usize]) -> Result<usize, Refusal> {
        let row = parents.iter().try_fold(0, |row, &parent| {
            Ok::<_, Refusal>(row * self.built.size(parent) + self.state(parent)?)
        })?;
        match self.tokens.accept(")") {
            true => Ok(row),
            false => refuse(
                self.tokens.line,
                format!("wrong count: a row names more states than its {} parents", parents.len()),
            ),
        }
    }

    fn table(&mut self, sites: &mut Sites<'a>) -> Result<(), Refusal> {
        self.tokens.expect("(")?;
        let (name, line) = (self.tokens.name()?, self.tokens.line);
        self.tokens.accept("|");
        let parents = self
            .tokens
            .names_until(")")?
            .into_iter()
            .map(|parent| self.built.index_of(parent, "parent", line));
        let parents = parents.collect::<Result<Vec<_>, _>>()?;
        let child = self.built.index_of(name, "variable", line)?;
        let (entries, size) = (self.built.connect(child, &parents, line)?, self.built.size(child));
        let (mut table, mut is_given, mut default) =
            (vec![0.0; entries], vec![false; entries / size], None);
        let at_block = self.tokens.rest;
        self.tokens.expect("{")?;
        while !self.tokens.accept("}") {
            let at_keyword = self.tokens.rest;
            let (keyword, at_numbers) = (self.tokens.next()?, self.tokens.rest);
            let rows = match keyword {
                "property" => {
                    self.tokens.skip_statement();
                    continue;
                }
                "default" => {
                    let row = default.insert(self.row(size, name)?);
                    if parents.is_empty() || is_blank(row) {
                        sites.note(child, self.tokens.before_mark(at_numbers), Content::Row(0));
                    }
                    continue;
                }
                "table" if self.tokens.accept(";") => {
                    sites.note(child, self.tokens.since(at_keyword), Content::Text(String::new()));
                    continue;
                }
                "table" => {
                    // In a `table` the child's state changes slowest.
                    for (at, p) in self.numbers(entries, name)?.into_iter().enumerate() {
                        table[at % is_given.len() * size + at / is_given.len()] = p;
                    }
                    table
                        .chunks_mut(size)
                        .filter(|row| !is_blank(row))
                        .try_for_each(|row| normalise(row, name, self.tokens.line))?;
                    sites.note(
                        child,
                        self.tokens.before_mark(at_numbers),
                        Content::TransposedTable,
                    );
                    0..is_given.len()
                }
                "(" => {
                    let (row, at_numbers) = (self.row_number(&parents)?, self.tokens.rest);
                    table[row * size..][..size].copy_from_slice(&self.row(size, name)?);
                    sites.note(child, self.tokens.before_mark(at_numbers), Content::Row(row));
                    row..row + 1
                }
                other => return self.tokens.unexpected("a row, table or default", other),
            };
            if is_given[rows].iter_mut().any(|is| std::mem::replace(is, true)) {
                return refuse(self.tokens.line, format!("a row of {name} is given twice"));
            }
        }
        if sites.are_wanted() && (default.is_none() || !parents.is_empty()) {
            let place = end_of(self.tokens.before_mark(at_block).trim_end());
            for row in (0..is_given.len()).filter(|&row| !is_given[row]) {
                let states = self.row_name(&parents, row, true);
                let start = if parents.is_empty() { "table".into() } else { format!("({states})") };
                sites.note(child, place, Content::NewRow(row, start));
            }
        }
        if default.is_none() && !is_given.contains(&true) {
            return Ok(());
        }
        for row in (0..is_given.len()).filter(|&row| !is_given[row]) {
            let Some(default) = &default else {
                return refuse(
                    line,
                    format!(
                        "the row ({}) of {name} is missing",
                        self.row_name(&parents, row, false)
                    ),
                );
            };
            table[row * size..][..size].copy_from_slice(default);
        }
        self.built.fill(child, table, line)
    }

    /// The states of the parents in a row. They may keep the quotes that they were declared with.
    fn row_name(&self, parents: &[usize], mut row: usize, keeps_quotes: bool) -> String {
        let mut states = Vec::new();
        for &parent in parents.iter().rev() {
            let names = &self.built.nodes[parent].states;
            let name = &names[row % names.len()];
            let quoted = format!("\"{name}\"");
            let is_quoted = keeps_quotes && self.declarations[parent].contains(&quoted);
            states.insert(0, if is_quoted { quoted } else { name.clone() });
            row /= names.len();
        }
        states.join(", ")
    }
}
