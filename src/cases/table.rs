//! Tables of cases: a CSV file, which is read anew on each pass, or columns in memory.
//!
//! A table is read in two steps. Its [`Census`] lists the distinct cells of each column. Whoever
//! knows the model then says what each of those means, as a [`Column`].

use super::{Case, Entry, Finding};
use crate::control::{Meter, Stop};
use crate::formats::csv::{CsvFile, Layout, Rows};
use crate::formats::{Refusal, refuse};
use crate::hash::FastMap;

/// The most cases that one row may stand for. Counts stay far from overflowing.
const MAX_WEIGHT: f64 = 1e15;

/// Rows of cells.
pub enum Table {
    /// The rows of a file below its header, which is the row with this number.
    Csv(CsvFile, usize),
    /// Columns that each have this many rows.
    Columns(Vec<Vector>, usize),
}

/// A column in memory.
pub enum Vector {
    /// Per row, the number of one of the column's distinct cells. A negative one is a gap.
    Codes(Vec<i32>),
    /// Per row, a number. NaN is a gap.
    Numbers(Vec<f64>),
}

/// What the header says about a column.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// It names nothing in the model, and goes to the output.
    Copied,
    /// It has no name, and must be empty.
    Unnamed,
    /// It holds states.
    States,
    /// It holds likelihoods.
    Likelihoods,
    /// It says how many cases each row stands for.
    Weights,
}

impl Role {
    /// Whether a column of this role may hold `number`. NaN is a gap.
    fn admits(self, number: f64) -> bool {
        match self {
            Role::Weights => (0.0..=MAX_WEIGHT).contains(&number),
            _ => number.is_nan() || (0.0..f64::INFINITY).contains(&number),
        }
    }
}

/// What the cells of a column mean.
pub enum Column {
    /// They go to the output.
    Copied,
    /// Nothing.
    Unnamed,
    /// The entry of each text that has one.
    Texts(FastMap<String, Entry>),
    /// The entry of each code.
    Codes(Vec<Option<Entry>>),
    /// They are weights of this literal.
    Likelihoods(u32),
    /// They say how many cases each row stands for.
    Weights,
}

/// What one pass over a table finds.
#[derive(Default)]
pub struct Census {
    /// The rows that are cases.
    pub count: usize,
    /// The rows that have no text.
    pub blanks: usize,
    /// Per column of states, the first row of each distinct text or code.
    pub cells: Vec<FastMap<String, usize>>,
    /// The row and the column of the first likelihood or weight that is none, and its text.
    pub bad_number: Option<(usize, usize, String)>,
}

impl From<Refusal> for Stop {
    fn from(refusal: Refusal) -> Stop {
        Stop::Broken(format!("row {}: {}", refusal.line, refusal.cause))
    }
}

impl Table {
    /// Reads all rows once, so that nothing is answered from a table that is then refused.
    pub fn census(
        &self,
        roles: &[Role],
        meter: &mut Meter,
    ) -> Result<Result<Census, Refusal>, Stop> {
        let mut census = Census::default();
        census.cells.resize_with(roles.len(), FastMap::default);
        match self {
            Table::Columns(columns, count) => {
                census.count = *count;
                for (column, (cells, &role)) in columns.iter().zip(roles).enumerate() {
                    census.add_column(column, cells, role);
                }
            }
            Table::Csv(file, header) => {
                let (mut rows, mut bytes) = (file.rows()?, 0);
                loop {
                    meter.tick(100 * roles.len())?;
                    meter.hold(bytes)?;
                    match advance_below(&mut rows, *header) {
                        Ok(false) => break,
                        found => {
                            match found.and_then(|_| census.add_row(&rows, roles, file.layout)) {
                                Ok(more) => bytes += more,
                                Err(refusal) => return Ok(Err(refusal)),
                            }
                        }
                    }
                }
                census.blanks = rows.blanks;
            }
        }
        Ok(Ok(census))
    }

    /// The column in which these texts of the census have these entries.
    pub fn column_of_states(&self, entries: Vec<(String, Entry)>) -> Option<Column> {
        if let Table::Csv(..) = self {
            return Some(Column::Texts(entries.into_iter().collect()));
        }
        let mut by_code = Vec::new();
        for (text, entry) in entries {
            let code: usize = text.parse().ok()?;
            by_code.resize(by_code.len().max(code + 1), None);
            by_code[code] = Some(entry);
        }
        Some(Column::Codes(by_code))
    }

    pub(super) fn cursor(&self) -> Result<Cursor<'_>, Refusal> {
        Ok(match self {
            Table::Csv(file, header) => Cursor::Csv(file.rows()?.into(), *header),
            Table::Columns(columns, _) => Cursor::Columns(columns, 0),
        })
    }
}

impl Census {
    /// Counts the current row, and returns about the bytes that this adds.
    fn add_row(&mut self, rows: &Rows, roles: &[Role], layout: Layout) -> Result<usize, Refusal> {
        let (row, mut cells, mut bytes) = (rows.number, rows.cells(), 0);
        let unnamed = |cell| refuse(row, format!("the cell {cell} has no name in the header"));
        for (column, role) in roles.iter().enumerate() {
            match (role, cells.next()) {
                (Role::Unnamed, None | Some("")) | (Role::Copied, Some(_)) => {}
                (Role::Unnamed, Some(cell)) => return unnamed(cell),
                (Role::States, Some(cell)) if self.cells[column].contains_key(cell) => {}
                (Role::States, Some(cell)) => {
                    self.cells[column].insert(cell.into(), row);
                    bytes += 200 + 3 * cell.len();
                }
                // Semicolons come with decimal commas, and so with points between thousands.
                (Role::Weights, Some(cell))
                    if layout == Layout::Delimited(b';') && may_be_thousands(cell) =>
                {
                    let advice = "Write it without the point, or with a fourth decimal";
                    return refuse(
                        row,
                        format!("the point in the weight {cell} may set off thousands. {advice}"),
                    );
                }
                (Role::Likelihoods | Role::Weights, Some(cell)) => {
                    if !number_in(cell).is_some_and(|number| role.admits(number)) {
                        self.bad_number.get_or_insert_with(|| (row, column, cell.into()));
                    }
                }
                (_, None) => {
                    let width = roles.len();
                    return refuse(
                        row,
                        format!("it has {column} cells, and the header has {width}"),
                    );
                }
            }
        }
        self.count += 1;
        cells.find(|cell| !cell.is_empty()).map_or(Ok(bytes), unnamed)
    }

    fn add_column(&mut self, column: usize, cells: &Vector, role: Role) {
        match cells {
            Vector::Codes(codes) => {
                let mut first_rows = FastMap::default();
                for (row, &code) in (1..).zip(codes).filter(|(_, code)| **code >= 0) {
                    first_rows.entry(code).or_insert(row);
                }
                let as_text = |(code, row): (i32, usize)| (code.to_string(), row);
                self.cells[column] = first_rows.into_iter().map(as_text).collect();
            }
            Vector::Numbers(numbers) => {
                if let Some(place) = numbers.iter().position(|&number| !role.admits(number)) {
                    let found = (place + 1, column, numbers[place].to_string());
                    self.bad_number.get_or_insert(found);
                }
            }
        }
    }
}

/// The number in `cell`, or NaN for a gap.
fn number_in(cell: &str) -> Option<f64> {
    let is_gap = matches!(cell, "" | "?" | "*") || cell.eq_ignore_ascii_case("NA");
    // A comma with three digits after it may as well set off thousands.
    let decimal_comma = || {
        let (whole, fraction) = cell.split_once(',')?;
        (whole == "0" || fraction.len() != 3).then(|| format!("{whole}.{fraction}").parse().ok())?
    };
    if is_gap { Some(f64::NAN) } else { cell.parse().ok().or_else(decimal_comma) }
}

fn may_be_thousands(cell: &str) -> bool {
    cell.split_once('.').is_some_and(|(whole, fraction)| {
        matches!(whole.parse::<u16>(), Ok(1..1000))
            && fraction.len() == 3
            && fraction.parse::<u16>().is_ok()
    })
}

fn advance_below(rows: &mut Rows, header: usize) -> Result<bool, Refusal> {
    while rows.advance()? {
        if rows.number > header {
            return Ok(true);
        }
    }
    Ok(false)
}

/// A place in a table.
pub(super) enum Cursor<'a> {
    Csv(Box<Rows>, usize),
    Columns(&'a [Vector], usize),
}

impl Cursor<'_> {
    /// Adds the next row to `case`.
    pub fn read(&mut self, columns: &[Column], case: &mut Case) -> Result<(), Refusal> {
        let weighed = |literal: u32, weight: f64| {
            (!weight.is_nan()).then_some(Entry::Finding(Finding { literal, weight }))
        };
        match self {
            Cursor::Csv(rows, header) => {
                if !advance_below(rows, *header)? {
                    return refuse(rows.number, "the file has changed while it was being read");
                }
                case.row = rows.number;
                for (column, cell) in columns.iter().zip(rows.cells()) {
                    let entry = match column {
                        Column::Texts(entries) => entries.get(cell).copied(),
                        Column::Likelihoods(literal) => {
                            number_in(cell).and_then(|weight| weighed(*literal, weight))
                        }
                        Column::Weights => number_in(cell).map(Entry::Times),
                        Column::Copied => {
                            case.copied.push(cell.bytes());
                            None
                        }
                        Column::Unnamed | Column::Codes(_) => None,
                    };
                    entry.into_iter().for_each(|entry| case.add(entry));
                }
            }
            Cursor::Columns(vectors, next) => {
                let place = std::mem::replace(next, *next + 1);
                case.row = place + 1;
                for pair in columns.iter().zip(*vectors) {
                    let entry = match pair {
                        (Column::Codes(entries), Vector::Codes(codes)) => {
                            usize::try_from(codes[place])
                                .ok()
                                .and_then(|code| *entries.get(code)?)
                        }
                        (Column::Likelihoods(literal), Vector::Numbers(numbers)) => {
                            weighed(*literal, numbers[place])
                        }
                        (Column::Weights, Vector::Numbers(numbers)) => {
                            Some(Entry::Times(numbers[place]))
                        }
                        _ => None,
                    };
                    entry.into_iter().for_each(|entry| case.add(entry));
                }
            }
        }
        Ok(())
    }
}
