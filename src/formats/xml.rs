//! An XML document as a tree. No entity that the document declares is ever read.

use super::builder::{check_length, entry};
use super::rewriting::{Content, Sites, end_of};
use super::{Refusal, refuse};
use quick_xml::escape::{resolve_predefined_entity, unescape};
use quick_xml::events::{BytesStart, Event};
use std::ops::Range;

const MAX_DEPTH: usize = 100;
/// The most elements and attributes together. Each takes over 100 bytes, however short its text.
const MAX_PARTS: usize = 2_000_000;

/// Names of elements and attributes are in lower case.
#[derive(Default)]
pub struct Element {
    pub name: String,
    pub line: usize,
    pub text: String,
    pub children: Vec<Element>,
    /// Its bytes in the document, with its tags and without them.
    pub outer: Range<usize>,
    pub inner: Range<usize>,
    attributes: Vec<(String, String)>,
}

impl Element {
    /// The root element of `text`.
    pub fn parse(text: &str) -> Result<Element, Refusal> {
        let mut reader = quick_xml::Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        let (mut open, mut line, mut counted) = (vec![Element::default()], 1, 0);
        let mut parts = 0;
        loop {
            let event = reader.read_event();
            let position = (reader.buffer_position() as usize).clamp(counted, text.len());
            line +=
                text.as_bytes()[counted..position].iter().filter(|&&byte| byte == b'\n').count();
            let before = std::mem::replace(&mut counted, position);
            let malformed = |error: &dyn std::fmt::Display| Refusal {
                line,
                cause: format!("the XML is malformed: {error}"),
            };
            let last = open.len() - 1;
            match event.map_err(|error| malformed(&error))? {
                Event::Start(_) if last == MAX_DEPTH => {
                    return refuse(line, format!("the XML is nested more than {MAX_DEPTH} deep"));
                }
                Event::Start(start) => {
                    parts += 1 + start.attributes().with_checks(false).take(MAX_PARTS).count();
                    if parts > MAX_PARTS {
                        let cause =
                            "it is too large: XML may have 2 million elements and attributes";
                        return refuse(line, cause);
                    }
                    let element = Element::new(&start, line).map_err(|error| malformed(&error))?;
                    open.push(Element {
                        outer: before..position,
                        inner: position..position,
                        ..element
                    })
                }
                Event::End(_) if last > 0 => {
                    (open[last].inner.end, open[last].outer.end) = (before, position);
                    open[last].children.shrink_to_fit();
                    let closed = open.split_off(last);
                    open[last - 1].children.extend(closed);
                }
                Event::Text(content) => open[last].text.push_str(&content),
                Event::CData(content) => open[last].text.push_str(&content),
                Event::GeneralRef(name) => {
                    match (name.resolve_char_ref(), resolve_predefined_entity(&name)) {
                        (Ok(Some(letter)), _) => open[last].text.push(letter),
                        (_, Some(letter)) => open[last].text.push_str(letter),
                        _ => {
                            return refuse(
                                line,
                                format!(
                                    "the entity &{}; is not one of XML's own, and no other is read",
                                    &*name
                                ),
                            );
                        }
                    }
                }
                Event::Eof if last == 0 && open[0].children.len() == 1 => {
                    return Ok(open.remove(0).children.remove(0));
                }
                Event::Eof => return refuse(line, "the XML needs one root element, with an end"),
                _ => {}
            }
        }
    }

    fn new(start: &BytesStart, line: usize) -> Result<Element, quick_xml::Error> {
        let mut element = Element {
            name: start.local_name().into_inner().to_lowercase(),
            line,
            ..Element::default()
        };
        for attribute in start.attributes().with_checks(false) {
            let attribute = attribute?;
            element.attributes.push((
                attribute.key.into_inner().to_lowercase(),
                unescape(&attribute.value)?.into_owned(),
            ));
        }
        element.attributes.shrink_to_fit();
        Ok(element)
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes
            .iter()
            .find(|attribute| attribute.0 == name)
            .map(|attribute| attribute.1.as_str())
    }

    /// The children that have one of these names.
    pub fn all<'a>(&'a self, names: &'a [&str]) -> impl Iterator<Item = &'a Element> {
        self.children.iter().filter(|child| names.contains(&child.name.as_str()))
    }

    /// The one child of this name.
    pub fn only(&self, name: &str) -> Result<&Element, Refusal> {
        match self.children.iter().filter(|child| child.name == name).collect::<Vec<_>>()[..] {
            [child] => Ok(child),
            _ => refuse(self.line, format!("<{}> needs one <{name}>", self.name)),
        }
    }

    /// The child of this name, if there is one. There must not be more.
    pub fn optional(&self, name: &str) -> Result<Option<&Element>, Refusal> {
        self.children.iter().any(|child| child.name == name).then(|| self.only(name)).transpose()
    }

    /// The place in `document` after its last child of one of these names, or else where its content starts.
    pub fn place_after<'a>(&self, names: &[&str], document: &'a str) -> &'a str {
        end_of(&document[..self.all(names).last().map_or(self.inner.start, |last| last.outer.end)])
    }

    /// Notes that this element of `document` holds the table of `node`.
    pub fn note_table<'a>(&self, node: usize, document: &'a str, sites: &mut Sites<'a>) {
        if self.inner.end < self.outer.end {
            return sites.note(node, &document[self.inner.clone()], Content::Table);
        }
        let end = format!("</{}>", self.tag(document));
        sites.note_new_table(
            node,
            &document[self.outer.end - "/>".len()..self.outer.end],
            ">",
            &end,
        );
    }

    /// Its name, as its first tag in `document` spells it.
    pub fn tag<'a>(&self, document: &'a str) -> &'a str {
        let rest = &document[self.outer.start + 1..];
        &rest[..rest.find([' ', '\t', '\n', '/', '>']).unwrap_or(0)]
    }

    /// The text, as the entries of a table.
    pub fn entries(&self) -> Result<Vec<f64>, Refusal> {
        let words = self.text.split_ascii_whitespace();
        check_length(words.clone().count(), self.line)?;
        words.map(|word| entry(word, self.line)).collect()
    }
}
