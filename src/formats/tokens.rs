//! The words, numbers and marks of a network file.

use super::{Refusal, refuse};

const MARKS: &[u8] = b"{}()[];|";

/// Commas count as layout, and so do comments in the style of C.
pub struct Tokens<'a> {
    rest: &'a str,
    /// The line that reading has come to.
    pub line: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Self {
        Tokens { rest: text.trim_end(), line: 1 }
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length.min(self.rest.len()));
        self.line += taken.bytes().filter(|&byte| byte == b'\n').count();
        self.rest = rest;
        taken
    }

    fn through(&self, end: &str, from: usize) -> usize {
        self.rest[from..].find(end).map_or(self.rest.len(), |at| from + at + end.len())
    }

    fn skip_layout(&mut self) {
        loop {
            let length = match self.rest.as_bytes() {
                [b'/', b'/', ..] => self.through("\n", 2),
                [b'/', b'*', ..] => self.through("*/", 2),
                bytes => bytes
                    .iter()
                    .take_while(|byte| byte.is_ascii_whitespace() || **byte == b',')
                    .count(),
            };
            if self.take(length).is_empty() {
                return;
            }
        }
    }

    pub fn is_at_end(&mut self) -> bool {
        self.skip_layout();
        self.rest.is_empty()
    }

    /// The next token as it is written.
    pub fn next(&mut self) -> Result<&'a str, Refusal> {
        self.skip_layout();
        let ends_word =
            |byte: &u8| byte.is_ascii_whitespace() || *byte == b',' || MARKS.contains(byte);
        Ok(self.take(match self.rest.as_bytes() {
            [] => return refuse(self.line, "the file ends too early"),
            [b'"', ..] => self.through("\"", 1),
            bytes => bytes.iter().position(ends_word).unwrap_or(bytes.len()).max(1),
        }))
    }

    /// Takes the one-character `mark` if it is next.
    pub fn accept(&mut self, mark: &str) -> bool {
        self.skip_layout();
        self.rest.starts_with(mark) && !self.take(1).is_empty()
    }

    pub fn unexpected<T>(&self, wanted: &str, found: &str) -> Result<T, Refusal> {
        refuse(
            self.line,
            format!("expected {wanted}, found {}", found.chars().take(40).collect::<String>()),
        )
    }

    pub fn expect(&mut self, wanted: &str) -> Result<(), Refusal> {
        let found = self.next()?;
        if found == wanted { Ok(()) } else { self.unexpected(wanted, found) }
    }

    pub fn name(&mut self) -> Result<&'a str, Refusal> {
        match self.next()? {
            mark if MARKS.contains(&mark.as_bytes()[0]) => self.unexpected("a name", mark),
            name => Ok(name.trim_matches('"')),
        }
    }

    pub fn count(&mut self) -> Result<usize, Refusal> {
        let found = self.next()?;
        found.parse().or_else(|_| self.unexpected("a count", found))
    }

    pub fn probability(&mut self) -> Result<f64, Refusal> {
        let found = self.next()?;
        match found.parse() {
            Ok(p) if (0.0..=1.0001).contains(&p) => Ok(p),
            _ => self.unexpected("a probability", found),
        }
    }

    /// Passes over the text of a property, which may hold anything but a bare semicolon.
    pub fn skip_statement(&mut self) {
        while let Some(at) = self.rest.find([';', '"']) {
            if self.take(at + 1).ends_with(';') {
                return;
            }
            self.take(self.through("\"", 0));
        }
        self.take(self.rest.len());
    }
}
