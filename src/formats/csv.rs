//! CSV as spreadsheets save it, a row at a time: in any Unicode encoding, with any line ending, and
//! with commas, semicolons or tabs. ARFF and tables that are separated by spaces give the same rows.

use super::arff::{self, ArffRows};
use super::text::{Decoded, Detected, unpacked};
use super::words::{Lines, Syntax, Word};
use super::{Refusal, refuse};
use csv::{Reader, ReaderBuilder, StringRecord};
use std::io::{BufRead, Read, Take};
use std::path::{Path, PathBuf};

/// How many rows are used to detect the separator and to find the header.
const SAMPLE: usize = 30;
pub(super) const MAX_ROW_BYTES: usize = 16 << 20;
const MAX_COLUMNS: usize = 1_000_000;
/// A sentinel row that is appended to the text. If it ends up in a cell, a quote was never closed.
const END: &str = "\u{1}\n";

/// Words near the top by which Netica's files are known.
const NETICA: [&str; 3] = ["[CASE-1]", "IDnum", "NumCases"];

/// How the cells of a file are written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    /// With this byte between them.
    Delimited(u8),
    /// With any spaces and tabs between them, as R and Netica write.
    Spaced,
    /// In Weka's format.
    Arff {
        /// Whether some row has a weight.
        has_weights: bool,
    },
}

/// A file whose encoding and layout are known.
#[derive(Clone)]
pub struct CsvFile {
    path: PathBuf,
    encoding: &'static encoding_rs::Encoding,
    /// Whether its first line only names the separator, as Excel allows.
    has_hint: bool,
    /// Whether a row that starts with `//` is a comment, as in Netica.
    has_comments: bool,
    /// How the cells are written.
    pub layout: Layout,
    /// The first line that is not UTF-8, if the file is read as ISO Latin-1.
    pub doubt: Option<usize>,
}

impl CsvFile {
    /// Detects the encoding and the layout of the regular file at `path`. That is never
    /// [`Layout::Spaced`], since a cell may have spaces in it.
    pub fn open(path: &Path) -> Result<CsvFile, Refusal> {
        let mut bytes = unpacked(path)?;
        if let [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] = bytes.fill_buf()? {
            return refuse(1, "this is a workbook or an archive. Save the sheet as CSV");
        }
        let Detected { encoding, invalid_line: doubt, is_western, .. } =
            Detected::of(bytes, MAX_ROW_BYTES)?;
        if let Some(line) = doubt.filter(|_| !is_western) {
            return refuse(
                line,
                "its encoding is not UTF-8 but some code page. Save it as CSV UTF-8",
            );
        }
        let mut csv = CsvFile {
            path: path.into(),
            encoding,
            has_hint: false,
            has_comments: false,
            layout: Layout::Spaced,
            doubt,
        };
        if arff::is_arff(&mut csv.lines(Syntax::Arff)?) {
            let has_weights = arff::has_weights(&mut csv.lines(Syntax::Arff)?);
            return Ok(CsvFile { layout: Layout::Arff { has_weights }, ..csv });
        }
        let mut start = Vec::new();
        csv.text()?.take(1024).read_to_end(&mut start)?;
        csv.has_comments = NETICA.iter().any(|word| String::from_utf8_lossy(&start).contains(word));
        if let [b's', b'e', b'p', b'=', separator, b'\n' | b',' | b';' | b'\t', ..]
        | [b'"', b's', b'e', b'p', b'=', separator, b'"', _, ..] = start[..]
        {
            return Ok(CsvFile { has_hint: true, layout: Layout::Delimited(separator), ..csv });
        }
        let mut best = ((0, 0), b',');
        for separator in *b",;\t" {
            csv.layout = Layout::Delimited(separator);
            let widths = csv.first_widths().unwrap_or_default();
            let agreement =
                |&width: &usize| (widths.iter().filter(|other| **other == width).count(), width);
            let score =
                widths.iter().filter(|&&width| width > 1).map(agreement).max().unwrap_or((0, 0));
            if score > best.0 {
                best = (score, separator);
            }
        }
        Ok(CsvFile { layout: Layout::Delimited(best.1), ..csv })
    }

    /// This file as separated by spaces, unless it states its layout.
    pub fn spaced(self) -> CsvFile {
        let is_stated = self.has_hint || matches!(self.layout, Layout::Arff { .. });
        if is_stated { self } else { CsvFile { layout: Layout::Spaced, ..self } }
    }

    fn lines(&self, syntax: Syntax) -> Result<Lines, Refusal> {
        Ok(Lines::new(self.text()?, syntax))
    }

    /// The text, with LF at the end of each line.
    pub fn text(&self) -> Result<impl Read + Send + use<>, Refusal> {
        Ok(Decoded::new(unpacked(&self.path)?, self.encoding))
    }

    /// The rows, from the top.
    pub fn rows(&self) -> Result<Rows, Refusal> {
        let source = match self.layout {
            Layout::Delimited(separator) => {
                let text: Box<dyn Read + Send> = Box::new(self.text()?.chain(END.as_bytes()));
                let mut builder = ReaderBuilder::new();
                builder.has_headers(false).flexible(true).delimiter(separator);
                let reader = builder.from_reader(text.take(0));
                Source::Delimited { reader, inner_lines: 0, has_comments: self.has_comments }
            }
            Layout::Spaced => {
                Source::Spaced { lines: self.lines(Syntax::Spaced)?, has_quotes: false }
            }
            Layout::Arff { has_weights } => {
                Source::Arff(ArffRows::new(self.lines(Syntax::Arff)?, has_weights))
            }
        };
        let mut rows = Rows { source, record: StringRecord::new(), number: 0, blanks: 0 };
        if self.has_hint {
            rows.advance()?;
        }
        Ok(rows)
    }

    /// The number of cells in each of the first rows.
    fn first_widths(&self) -> Result<Vec<usize>, Refusal> {
        let (mut rows, mut widths) = (self.rows()?, Vec::new());
        while widths.len() < SAMPLE && rows.is_near_top() && rows.next_record()? {
            widths.push(rows.record.len());
        }
        Ok(widths)
    }

    /// The first rows. Of very large rows there are fewer, but at least two.
    pub fn sample(&self) -> Result<Vec<NumberedRow>, Refusal> {
        let (mut rows, mut found, mut cells) = (self.rows()?, Vec::new(), 0);
        while found.len() < SAMPLE
            && cells <= MAX_COLUMNS
            && rows.is_near_top()
            && rows.advance()?
        {
            cells += rows.record.len();
            found.push(rows.numbered());
        }
        Ok(found)
    }

    /// Every row that has text.
    pub fn all_rows(&self) -> Result<Vec<NumberedRow>, Refusal> {
        let (mut rows, mut found) = (self.rows()?, Vec::new());
        while rows.advance()? {
            found.push(rows.numbered());
        }
        Ok(found)
    }
}

/// The number of a row, and its cells.
pub type NumberedRow = (usize, Vec<String>);

enum Source {
    Delimited {
        reader: Reader<Take<Box<dyn Read + Send>>>,
        /// The line breaks inside cells so far.
        inner_lines: usize,
        has_comments: bool,
    },
    Spaced {
        lines: Lines,
        /// Whether some row had quotes all around. R then quotes the text NA, and so a bare one is a gap.
        has_quotes: bool,
    },
    Arff(ArffRows),
}

/// A cursor over the rows of a CSV file. Rows with no text are passed over.
pub struct Rows {
    source: Source,
    record: StringRecord,
    /// The current row, as a spreadsheet numbers it.
    pub number: usize,
    /// The rows with no text so far.
    pub blanks: usize,
}

impl Rows {
    /// Moves to the next row, if there is one.
    pub fn advance(&mut self) -> Result<bool, Refusal> {
        let has_row = self.next_record()?;
        if self.record.len() > MAX_COLUMNS {
            return refuse(self.number, "it has more than a million cells");
        }
        Ok(has_row)
    }

    fn is_near_top(&self) -> bool {
        match &self.source {
            Source::Delimited { reader, .. } => reader.position().byte() <= MAX_ROW_BYTES as u64,
            Source::Spaced { lines, .. } | Source::Arff(ArffRows { lines, .. }) => {
                lines.position <= MAX_ROW_BYTES
            }
        }
    }

    fn numbered(&self) -> NumberedRow {
        (self.number, self.cells().map(String::from).collect())
    }

    fn next_record(&mut self) -> Result<bool, Refusal> {
        let (cells, line) = match &mut self.source {
            Source::Delimited { .. } => return self.next_delimited(),
            Source::Arff(rows) => (rows.next()?, rows.lines.number),
            Source::Spaced { lines, has_quotes } => {
                let words = lines.next()?;
                *has_quotes |=
                    words.as_ref().is_some_and(|all| all.iter().all(|word| word.is_quoted));
                let is_gap = |word: &Word| *has_quotes && !word.is_quoted && word.text == "NA";
                let cell = |word: Word| if is_gap(&word) { String::new() } else { word.text };
                (words.map(|words| words.into_iter().map(cell).collect()), lines.number)
            }
        };
        self.number = line;
        self.record.clear();
        self.record.extend(cells.iter().flatten());
        Ok(cells.is_some())
    }

    fn next_delimited(&mut self) -> Result<bool, Refusal> {
        let Source::Delimited { reader, inner_lines, has_comments } = &mut self.source else {
            unreachable!("the caller has seen the source")
        };
        loop {
            // The library would grow a record without end, so its input stops just past the limit.
            let start = reader.position().byte();
            reader.get_mut().set_limit(MAX_ROW_BYTES as u64 + 1);
            let read = reader.read_record(&mut self.record);
            if reader.position().byte() - start > MAX_ROW_BYTES as u64 {
                let limit = MAX_ROW_BYTES >> 20;
                let cause = format!("it is longer than {limit} MiB, or a quote is never closed");
                return refuse(self.number + 1, cause);
            }
            let has_row = read.or_else(|error| refuse(self.number + 1, error.to_string()))?;
            let text = self.record.as_slice();
            if !has_row {
                return Ok(false);
            }
            if text.ends_with(END) {
                return refuse(self.number + 1, "a quote is never closed");
            }
            *inner_lines += text.bytes().filter(|&byte| byte == b'\n').count();
            let before = self.number;
            self.number = reader.position().line() as usize - 1 - *inner_lines;
            let is_blank = text.trim().is_empty();
            self.blanks += self.number.saturating_sub(before + 1) + usize::from(is_blank);
            let is_comment = *has_comments && text.trim_start().starts_with("//");
            if !is_blank && !is_comment {
                return Ok(text != END.trim());
            }
        }
    }

    /// The cells of the current row, without outer spaces.
    pub fn cells(&self) -> impl Iterator<Item = &str> {
        self.record.iter().map(|cell| {
            // The library does not unquote a cell that starts with a space.
            let quoted = cell
                .strip_prefix(' ')
                .and_then(|rest| rest.trim().strip_prefix('"')?.strip_suffix('"'));
            quoted.unwrap_or(cell).trim()
        })
    }
}
