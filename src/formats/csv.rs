//! CSV as spreadsheets save it, a row at a time: in any Unicode encoding, with any line ending, and
//! with commas, semicolons or tabs.

use super::text::{Decoded, Detected, unpacked};
use super::{Refusal, refuse};
use csv::{Reader, ReaderBuilder, StringRecord};
use std::io::{BufRead, Read, Take};
use std::path::{Path, PathBuf};

/// How many rows are used to detect the separator and to find the header.
const SAMPLE: usize = 30;
const MAX_ROW_BYTES: usize = 16 << 20;
const MAX_COLUMNS: usize = 1_000_000;
/// A sentinel row that is appended to the text. If it ends up in a cell, a quote was never closed.
const END: &str = "\u{1}\n";

/// A file whose encoding and separator are known.
#[derive(Clone)]
pub struct CsvFile {
    path: PathBuf,
    encoding: &'static encoding_rs::Encoding,
    /// Whether its first line only names the separator, as Excel allows.
    has_hint: bool,
    /// The byte between the cells.
    pub separator: u8,
    /// The first line that is not UTF-8, if the file is read as ISO Latin-1.
    pub doubt: Option<usize>,
}

impl CsvFile {
    /// Detects the encoding and the separator of the regular file at `path`.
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
        let mut csv =
            CsvFile { path: path.into(), encoding, has_hint: false, separator: b',', doubt };
        let mut start = Vec::new();
        csv.text()?.take(8).read_to_end(&mut start)?;
        if let [b's', b'e', b'p', b'=', separator, b'\n' | b',' | b';' | b'\t', ..]
        | [b'"', b's', b'e', b'p', b'=', separator, b'"', _] = start[..]
        {
            return Ok(CsvFile { has_hint: true, separator, ..csv });
        }
        let mut best = ((0, 0), b',');
        for separator in *b",;\t" {
            csv.separator = separator;
            let widths = csv.first_widths().unwrap_or_default();
            let agreement =
                |&width: &usize| (widths.iter().filter(|other| **other == width).count(), width);
            let score =
                widths.iter().filter(|&&width| width > 1).map(agreement).max().unwrap_or((0, 0));
            if score > best.0 {
                best = (score, separator);
            }
        }
        Ok(CsvFile { separator: best.1, ..csv })
    }

    /// The text, with LF at the end of each line.
    pub fn text(&self) -> Result<impl Read + Send + use<>, Refusal> {
        Ok(Decoded::new(unpacked(&self.path)?, self.encoding))
    }

    /// The rows, from the top.
    pub fn rows(&self) -> Result<Rows, Refusal> {
        let text: Box<dyn Read + Send> = Box::new(self.text()?.chain(END.as_bytes()));
        let mut builder = ReaderBuilder::new();
        let reader = builder
            .has_headers(false)
            .flexible(true)
            .delimiter(self.separator)
            .from_reader(text.take(0));
        let mut rows =
            Rows { reader, record: StringRecord::new(), inner_lines: 0, number: 0, blanks: 0 };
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

/// A cursor over the rows of a CSV file. Rows with no text are passed over.
pub struct Rows {
    reader: Reader<Take<Box<dyn Read + Send>>>,
    record: StringRecord,
    /// The line breaks inside cells so far.
    inner_lines: usize,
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
        self.reader.position().byte() <= MAX_ROW_BYTES as u64
    }

    fn numbered(&self) -> NumberedRow {
        (self.number, self.cells().map(String::from).collect())
    }

    fn next_record(&mut self) -> Result<bool, Refusal> {
        loop {
            // The library would grow a record without end, so its input stops just past the limit.
            let start = self.reader.position().byte();
            self.reader.get_mut().set_limit(MAX_ROW_BYTES as u64 + 1);
            let read = self.reader.read_record(&mut self.record);
            if self.reader.position().byte() - start > MAX_ROW_BYTES as u64 {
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
            self.inner_lines += text.bytes().filter(|&byte| byte == b'\n').count();
            let before = self.number;
            self.number = self.reader.position().line() as usize - 1 - self.inner_lines;
            let is_blank = text.trim().is_empty();
            self.blanks += self.number.saturating_sub(before + 1) + usize::from(is_blank);
            if !is_blank {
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
