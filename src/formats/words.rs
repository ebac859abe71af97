//! The words of a table's lines, in ARFF and in tables that are separated by spaces.

use super::csv::MAX_ROW_BYTES;
use super::{Refusal, refuse};
use std::io::{BufRead, BufReader, Read};

/// The lexical rules.
#[derive(Clone, Copy, PartialEq)]
pub enum Syntax {
    /// Either quote, escapes as in Java, comments from `%`, and the marks `,`, `{` and `}`.
    Arff,
    /// R's quotes and `#` lines, and Netica's comments and sets in braces.
    Spaced,
}

/// A word without its quotes, or a mark.
pub struct Word {
    pub text: String,
    pub is_quoted: bool,
}

impl Word {
    /// Whether it is `text`, in any letter case and without quotes.
    pub fn is(&self, text: &str) -> bool {
        !self.is_quoted && self.text.eq_ignore_ascii_case(text)
    }
}

/// A cursor over the lines of a text.
pub struct Lines {
    text: BufReader<Box<dyn Read + Send>>,
    syntax: Syntax,
    /// The current line, and those that its quotes and comments reach into.
    buffer: String,
    count: usize,
    /// The number of the current line.
    pub number: usize,
    /// The bytes that have been read.
    pub position: usize,
}

impl Lines {
    pub fn new(text: impl Read + Send + 'static, syntax: Syntax) -> Lines {
        let text = BufReader::new(Box::new(text) as Box<dyn Read + Send>);
        Lines { text, syntax, buffer: String::new(), count: 0, number: 0, position: 0 }
    }

    /// The words of the next line that has any.
    pub fn next(&mut self) -> Result<Option<Vec<Word>>, Refusal> {
        self.next_where(|_| true)
    }

    /// The same among the lines whose text passes `test`.
    pub fn next_where(&mut self, test: fn(&str) -> bool) -> Result<Option<Vec<Word>>, Refusal> {
        loop {
            self.buffer.clear();
            self.number = self.count + 1;
            if !self.read_line()? {
                return Ok(None);
            } else if test(&self.buffer)
                && let words = self.words()?
                && !words.is_empty()
            {
                return Ok(Some(words));
            }
        }
    }

    fn read_line(&mut self) -> Result<bool, Refusal> {
        let room = MAX_ROW_BYTES + 1 - self.buffer.len();
        let read = self.text.by_ref().take(room as u64).read_line(&mut self.buffer);
        if self.buffer.len() > MAX_ROW_BYTES {
            let cause = "or a quote or a comment is never closed";
            return refuse(
                self.number,
                format!("it is longer than {} MiB, {cause}", MAX_ROW_BYTES >> 20),
            );
        }
        let length = read.or_else(|error| refuse(self.number, error.to_string()))?;
        self.count += 1;
        self.position += length;
        Ok(length > 0)
    }

    fn words(&mut self) -> Result<Vec<Word>, Refusal> {
        let (mut words, mut at, is_arff) = (Vec::new(), 0, self.syntax == Syntax::Arff);
        loop {
            at = self.buffer.len() - self.buffer[at..].trim_start().len();
            let rest = &self.buffer[at..];
            let length = match (self.syntax, rest.as_bytes()) {
                (_, []) | (Syntax::Arff, [b'%', ..]) | (Syntax::Spaced, [b'/', b'/', ..]) => break,
                (Syntax::Spaced, [b'#', b' ' | b'\t' | b'\n' | b'#', ..]) if words.is_empty() => {
                    break;
                }
                (Syntax::Spaced, [b'/', b'*', ..]) => {
                    at = self.end_of_comment(at + 2)?;
                    continue;
                }
                (_, [b'"', ..]) | (Syntax::Arff, [b'\'', ..]) => {
                    words.push(Word { text: self.quoted(&mut at)?, is_quoted: true });
                    continue;
                }
                (Syntax::Arff, [b',' | b'{' | b'}', ..]) => Some(1),
                (Syntax::Spaced, [b'{', ..]) => rest.find('}').map(|end| end + 1),
                _ => {
                    rest.find(|next: char| next.is_whitespace() || is_arff && ",{}%".contains(next))
                }
            };
            let text = &rest[..length.unwrap_or(rest.len())];
            words.push(Word { text: text.trim_end().into(), is_quoted: false });
            at += text.len();
        }
        Ok(words)
    }

    fn end_of_comment(&mut self, mut at: usize) -> Result<usize, Refusal> {
        loop {
            if let Some(length) = self.buffer[at..].find("*/") {
                return Ok(at + length + 2);
            }
            at = self.buffer.len();
            if !self.read_line()? {
                return refuse(self.number, "a comment is never closed");
            }
        }
    }

    /// Moves `at` past the quoted text that starts there. Only R's may go on in the next line.
    fn quoted(&mut self, at: &mut usize) -> Result<String, Refusal> {
        let (quote, mut text) = (char::from(self.buffer.as_bytes()[*at]), String::new());
        *at += 1;
        loop {
            let mut letters = self.buffer[*at..].chars();
            let Some(letter) = letters.next() else {
                if self.syntax == Syntax::Spaced && self.read_line()? {
                    continue;
                }
                return refuse(self.number, "a quote is never closed");
            };
            *at += letter.len_utf8();
            let escaped = match (self.syntax, letter, letters.next()) {
                (Syntax::Spaced, '\\' | '"', Some('"')) => '"',
                (Syntax::Arff, '\\', Some('n')) => '\n',
                (Syntax::Arff, '\\', Some('r')) => '\r',
                (Syntax::Arff, '\\', Some('t')) => '\t',
                (Syntax::Arff, '\\', Some(next @ ('\\' | '\'' | '"' | '%'))) => next,
                _ if letter == quote => return Ok(text),
                _ => {
                    text.push(letter);
                    continue;
                }
            };
            text.push(escaped);
            *at += 1;
        }
    }
}
