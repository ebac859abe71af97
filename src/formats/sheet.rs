//! CSV as spreadsheets save it, a row at a time: in any Unicode encoding, with any line ending, and
//! with commas, semicolons or tabs.

use super::text::{Decoded, unpacked};
use super::{Refusal, refuse};
use csv::{Reader, ReaderBuilder, StringRecord};
use std::io::Read;
use std::path::{Path, PathBuf};

/// The rows that tell the separator, and among which a header is looked for.
pub const SAMPLE: usize = 30;
/// A last row of our own. A quote that is never closed swallows it.
const END: &str = "\u{1}\n";

/// A file whose encoding and separator are known.
#[derive(Clone)]
pub struct Sheet {
    path: PathBuf,
    encoding: &'static encoding_rs::Encoding,
    /// Whether its first line only names the separator, as Excel allows.
    has_hint: bool,
    /// What stands between the cells.
    pub separator: u8,
    /// The first line that is not UTF-8, if the file is read as ISO Latin-1.
    pub doubt: Option<usize>,
}

impl Sheet {
    /// Looks through the regular file at `path`.
    pub fn open(path: &Path) -> Result<Sheet, Refusal> {
        let (encoding, doubt) = super::text::sheet_encoding(path)?;
        let mut sheet =
            Sheet { path: path.into(), encoding, has_hint: false, separator: b',', doubt };
        let mut start = Vec::new();
        sheet.text()?.take(8).read_to_end(&mut start)?;
        if let [b's', b'e', b'p', b'=', separator, b'\n' | b',' | b';' | b'\t', ..]
        | [b'"', b's', b'e', b'p', b'=', separator, b'"', _] = start[..]
        {
            return Ok(Sheet { has_hint: true, separator, ..sheet });
        }
        let mut best = ((0, 0), b',');
        for separator in *b",;\t" {
            sheet.separator = separator;
            let widths: Vec<usize> =
                sheet.sample().unwrap_or_default().iter().map(|row| row.1.len()).collect();
            let agreement =
                |&width: &usize| (widths.iter().filter(|own| **own == width).count(), width);
            let score =
                widths.iter().filter(|&&width| width > 1).map(agreement).max().unwrap_or((0, 0));
            if score > best.0 {
                best = (score, separator);
            }
        }
        Ok(Sheet { separator: best.1, ..sheet })
    }

    /// The text, with LF at the end of each line.
    pub fn text(&self) -> Result<impl Read + Send + use<>, Refusal> {
        Ok(Decoded::new(unpacked(&self.path)?, self.encoding))
    }

    /// The rows, from the top.
    pub fn rows(&self) -> Result<Rows, Refusal> {
        let text: Box<dyn Read + Send> = Box::new(self.text()?.chain(END.as_bytes()));
        let mut builder = ReaderBuilder::new();
        let reader =
            builder.has_headers(false).flexible(true).delimiter(self.separator).from_reader(text);
        let mut rows =
            Rows { reader, record: StringRecord::new(), inner_lines: 0, number: 0, blanks: 0 };
        if self.has_hint {
            rows.advance()?;
        }
        Ok(rows)
    }

    /// The first rows, each with its number.
    pub fn sample(&self) -> Result<Vec<(usize, Vec<String>)>, Refusal> {
        self.first_rows(SAMPLE)
    }

    /// Up to `count` rows, each with its number.
    pub fn first_rows(&self, count: usize) -> Result<Vec<(usize, Vec<String>)>, Refusal> {
        let (mut rows, mut found) = (self.rows()?, Vec::new());
        while found.len() < count && rows.advance()? {
            found.push((rows.number, rows.cells().map(String::from).collect()));
        }
        Ok(found)
    }
}

/// A place in a sheet. Rows with no text are passed over.
pub struct Rows {
    reader: Reader<Box<dyn Read + Send>>,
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
        loop {
            let read = self.reader.read_record(&mut self.record);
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
            // After a space, the library takes a quote for text.
            let quoted = cell
                .strip_prefix(' ')
                .and_then(|own| own.trim().strip_prefix('"')?.strip_suffix('"'));
            quoted.unwrap_or(cell).trim()
        })
    }
}
