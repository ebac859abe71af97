//! The Bayesian Interchange Format.

use super::tokens::Tokens;
use super::{Node, Refusal, checked, connect, normalise, refuse};
use crate::hash::FastMap;

/// The variables of a BIF file, in its order. Each is declared before a table names it.
pub fn parse(text: &str) -> Result<Vec<Node>, Refusal> {
    let mut reader = Reader {
        tokens: Tokens::new(text),
        nodes: Vec::new(),
        places: FastMap::default(),
        states: FastMap::default(),
        entries: 0,
    };
    while !reader.tokens.is_at_end() {
        match reader.tokens.next()? {
            "network" => reader.header()?,
            "variable" => reader.variable()?,
            "probability" => reader.table()?,
            other => return reader.tokens.unexpected("network, variable or probability", other),
        }
    }
    checked(reader.nodes, reader.tokens.line)
}

struct Reader<'a> {
    tokens: Tokens<'a>,
    nodes: Vec<Node>,
    places: FastMap<&'a str, usize>,
    states: FastMap<(usize, &'a str), usize>,
    entries: usize,
}

impl<'a> Reader<'a> {
    fn header(&mut self) -> Result<(), Refusal> {
        while !self.tokens.accept("{") {
            self.tokens.name()?;
        }
        while !self.tokens.accept("}") {
            self.tokens.expect("property")?;
            self.tokens.skip_statement();
        }
        Ok(())
    }

    fn names_until(&mut self, end: &str) -> Result<Vec<&'a str>, Refusal> {
        let mut names = Vec::new();
        while !self.tokens.accept(end) {
            names.push(self.tokens.name()?);
        }
        Ok(names)
    }

    fn variable(&mut self) -> Result<(), Refusal> {
        let (name, place) = (self.tokens.name()?, self.nodes.len());
        if self.places.insert(name, place).is_some() {
            return refuse(self.tokens.line, format!("{name} is declared twice"));
        }
        let mut states = Vec::new();
        self.tokens.expect("{")?;
        while !self.tokens.accept("}") {
            match self.tokens.next()? {
                "property" => self.tokens.skip_statement(),
                "type" if states.is_empty() => states = self.declared_states(name, place)?,
                other => return self.tokens.unexpected("one type, or a property", other),
            }
        }
        if states.is_empty() {
            return refuse(self.tokens.line, format!("{name} has no states"));
        }
        self.nodes.push(Node { name: name.into(), states, ..Node::default() });
        Ok(())
    }

    fn declared_states(&mut self, name: &str, place: usize) -> Result<Vec<String>, Refusal> {
        self.tokens.expect("discrete")?;
        self.tokens.expect("[")?;
        let count = self.tokens.count()?;
        self.tokens.expect("]")?;
        self.tokens.expect("{")?;
        let states = self.names_until("}")?;
        self.tokens.accept(";");
        if states.len() != count {
            return refuse(
                self.tokens.line,
                format!("wrong count: {name} declares {count} states and lists {}", states.len()),
            );
        }
        match states
            .iter()
            .enumerate()
            .find(|&(at, state)| self.states.insert((place, state), at).is_some())
        {
            Some((_, state)) => {
                refuse(self.tokens.line, format!("{name} has the state {state} twice"))
            }
            None => Ok(states.into_iter().map(String::from).collect()),
        }
    }

    fn place(&self, name: &str, role: &str) -> Result<usize, Refusal> {
        self.places.get(name).map_or_else(
            || refuse(self.tokens.line, format!("unknown {role} {name}")),
            |own| Ok(*own),
        )
    }

    fn numbers(&mut self, count: usize, name: &str) -> Result<Vec<f64>, Refusal> {
        let mut numbers = Vec::new();
        while !self.tokens.accept(";") {
            numbers.push(self.tokens.probability()?);
        }
        if numbers.len() != count {
            return refuse(
                self.tokens.line,
                format!(
                    "wrong count: {name} needs {count} numbers here, and has {}",
                    numbers.len()
                ),
            );
        }
        Ok(numbers)
    }

    fn row(&mut self, size: usize, name: &str) -> Result<Vec<f64>, Refusal> {
        let mut row = self.numbers(size, name)?;
        normalise(&mut row, name, self.tokens.line).map(|()| row)
    }

    fn row_number(&mut self, parents: &[usize]) -> Result<usize, Refusal> {
        let (states, line) = (self.names_until(")")?, self.tokens.line);
        if states.len() != parents.len() {
            return refuse(
                line,
                format!(
                    "wrong count: a row names {} states for {} parents",
                    states.len(),
                    parents.len()
                ),
            );
        }
        parents.iter().zip(states).try_fold(0, |row, (&parent, state)| {
            match self.states.get(&(parent, state)) {
                Some(at) => Ok(row * self.nodes[parent].states.len() + at),
                None => refuse(line, format!("{} has no state {state}", self.nodes[parent].name)),
            }
        })
    }

    fn table(&mut self) -> Result<(), Refusal> {
        self.tokens.expect("(")?;
        let (name, line) = (self.tokens.name()?, self.tokens.line);
        self.tokens.accept("|");
        let parents = self.names_until(")")?.into_iter().map(|own| self.place(own, "parent"));
        let (parents, child) =
            (parents.collect::<Result<Vec<_>, _>>()?, self.place(name, "variable")?);
        let entries = connect(&mut self.nodes, child, parents.clone(), &mut self.entries, line)?;
        let size = self.nodes[child].states.len();
        let (mut table, mut is_given, mut default) =
            (vec![0.0; entries], vec![false; entries / size], None);
        self.tokens.expect("{")?;
        while !self.tokens.accept("}") {
            let rows = match self.tokens.next()? {
                "property" => {
                    self.tokens.skip_statement();
                    continue;
                }
                "default" => {
                    default = Some(self.row(size, name)?);
                    continue;
                }
                "table" => {
                    // Here the variable's own state is the slowest.
                    for (at, p) in self.numbers(entries, name)?.into_iter().enumerate() {
                        table[at % is_given.len() * size + at / is_given.len()] = p;
                    }
                    table
                        .chunks_mut(size)
                        .try_for_each(|row| normalise(row, name, self.tokens.line))?;
                    0..is_given.len()
                }
                "(" => {
                    let row = self.row_number(&parents)?;
                    table[row * size..][..size].copy_from_slice(&self.row(size, name)?);
                    row..row + 1
                }
                other => return self.tokens.unexpected("a row, table or default", other),
            };
            if is_given[rows].iter_mut().any(|is| std::mem::replace(is, true)) {
                return refuse(self.tokens.line, format!("a row of {name} is given twice"));
            }
        }
        for row in (0..is_given.len()).filter(|&row| !is_given[row]) {
            let Some(default) = &default else {
                return refuse(
                    line,
                    format!("the row ({}) of {name} is missing", self.row_name(&parents, row)),
                );
            };
            table[row * size..][..size].copy_from_slice(default);
        }
        self.nodes[child].table = table;
        Ok(())
    }

    fn row_name(&self, parents: &[usize], mut row: usize) -> String {
        let mut states = Vec::new();
        for own in parents.iter().rev().map(|&parent| &self.nodes[parent].states) {
            states.insert(0, own[row % own.len()].as_str());
            row /= own.len();
        }
        states.join(", ")
    }
}
