//! The predicates that look at the bytes and the text of a file.

use super::prolog::{Data, Outcome, Term, Value, predicates};
use crate::formats::Refusal;
use crate::formats::csv::{CsvFile, Layout, NumberedRow};
use crate::formats::problog::{self, Detected, has_lone_returns};
use encoding_rs::{UTF_16BE, UTF_16LE};
use std::io::Read;

pub fn register(module: &str) {
    predicates!(module; native_encoding, native_dialect, native_csv_rows, native_file_start);
}

/// `native_dialect(+Text, -dialect(Respelled, HasSection, HasQuestions, HasColon, AggregateLine))`
fn native_dialect([text, result]: [Term; 2]) -> Outcome {
    let dialect = problog::detect_dialect(&text.text()?);
    let line = dialect.aggregate.map_or(Value::Atom("none"), Value::from);
    result.unify(Value::Compound(
        "dialect",
        vec![
            Value::Text(dialect.text),
            dialect.has_section.into(),
            dialect.has_questions.into(),
            dialect.has_colon.into(),
            line,
        ],
    ))
}

/// `native_encoding(+File, -Encoding, -HasLoneReturns)`. Encoding is Prolog's name for it, `plain`
/// if Prolog needs no telling, `declared` if a directive names it, or `unknown(Line)`. Reading a
/// pipe would drain it, so anything but a regular file is `unread`.
fn native_encoding([file, found, returns]: [Term; 3]) -> Outcome {
    let path = std::path::PathBuf::from(file.text()?);
    let bytes = path.is_file().then(|| std::fs::read(path).ok()).flatten();
    returns.unify(bytes.as_deref().is_some_and(has_lone_returns).into())?;
    found.unify(match bytes.and_then(|bytes| Detected::of(&bytes[..], usize::MAX).ok()) {
        None => Value::Atom("unread"),
        Some(text) if text.has_mark || text.is_ascii => Value::Atom("plain"),
        Some(text) if text.has_directive => Value::Atom("declared"),
        Some(text) if text.encoding == UTF_16BE => Value::Atom("utf16be"),
        Some(text) if text.encoding == UTF_16LE => Value::Atom("utf16le"),
        Some(text) => match text.doubt() {
            Some(line) => Value::Compound("unknown", vec![line.into()]),
            None => Value::Atom("utf8"),
        },
    })
}

pub fn refused<T>(Refusal { line, cause }: Refusal) -> Value<T> {
    Value::Compound("refused", vec![line.into(), Value::Text(cause)])
}

/// `native_csv_rows(+File, +Extent, -Result)`, for `all` rows of a CSV file a `sample`, or a
/// sample that is `spaced`. Result is `refused(Line, Cause)` or `csv(Separator, LineInDoubt, Rows)`.
/// Separator is a code or `arff`, and a row is `Number-Cells`.
fn native_csv_rows([file, extent, result]: [Term; 3]) -> Outcome {
    let read = |csv: CsvFile| {
        let csv = if extent.is_atom("spaced") { csv.spaced() } else { csv };
        let separator = match csv.layout {
            Layout::Delimited(separator) => u32::from(separator).into(),
            Layout::Spaced => u32::from(b' ').into(),
            Layout::Arff { .. } => Value::Atom("arff"),
        };
        let row = |(number, cells): NumberedRow| {
            Data::pair(number, Data::List(cells.into_iter().map(Data::Text).collect()))
        };
        let rows = if extent.is_atom("all") { csv.all_rows() } else { csv.sample() }?;
        let rows = Value::List(rows.into_iter().map(row).map(Value::from).collect());
        let doubt = csv.doubt.map_or(Value::Atom("none"), Value::from);
        Ok(Value::Compound("csv", vec![separator, doubt, rows]))
    };
    result.unify(CsvFile::open(file.text()?.as_ref()).and_then(read).unwrap_or_else(refused))
}

/// `native_file_start(+File, -Text)`: the start of a table, or of what may be one.
fn native_file_start([file, result]: [Term; 2]) -> Outcome {
    let mut bytes = Vec::new();
    if let Ok(text) = CsvFile::open(file.text()?.as_ref()).and_then(|csv| csv.text()) {
        // A file that cannot be read is refused when it is read as a table.
        let _ = text.take(1 << 16).read_to_end(&mut bytes);
    }
    result.unify(Value::Text(String::from_utf8_lossy(&bytes).into_owned()))
}
