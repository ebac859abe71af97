//! Where cases come from: a list, or a table that is read anew on each pass.

use crate::control::{Meter, Stop};
use crate::formats::sheet::{Rows, Sheet};
use crate::formats::{Refusal, refuse};
use crate::model::Adjacency;

/// What a column of a table is.
pub enum Column {
    /// It names nothing, and goes to the output.
    Copied,
    /// It has no name either.
    Unnamed,
    /// Each cell is a literal, or nothing.
    Observed {
        /// As the header has it.
        name: String,
        /// The literal of each state.
        states: Vec<(String, u32)>,
        /// Other spellings, in lower case.
        spellings: Vec<(String, u32)>,
    },
}

/// A CSV file with its columns.
pub struct Table {
    /// The file.
    pub sheet: Sheet,
    /// The number of the header's row.
    pub header: usize,
    /// One per cell of the header.
    pub columns: Vec<Column>,
}

enum Origin {
    Listed(Adjacency<u32>),
    Table(Table),
}

/// Cases that are known to be well formed.
pub struct Cases {
    origin: Origin,
    /// How many there are.
    pub count: usize,
    /// The rows that have no text.
    pub blanks: usize,
}

/// Some consecutive cases.
#[derive(Default)]
pub struct Chunk {
    /// Per case.
    pub literals: Adjacency<u32>,
    /// Per case, its row in the file or its place in the list, from 1.
    pub rows: Vec<usize>,
    /// The copied cells, case after case.
    pub cells: Adjacency<u8>,
    scratch: Vec<u32>,
}

impl From<Refusal> for Stop {
    fn from(refusal: Refusal) -> Stop {
        Stop::Broken(format!("row {}: {}", refusal.line, refusal.cause))
    }
}

impl Cases {
    /// The cases of a list.
    pub fn listed(literals: Adjacency<u32>) -> Cases {
        Cases { count: literals.nodes(), origin: Origin::Listed(literals), blanks: 0 }
    }

    /// Reads all of `table` once, so that nothing is answered from one that is then refused.
    pub fn checked(table: Table, meter: &mut Meter) -> Result<Result<Cases, Refusal>, Stop> {
        let (mut rows, mut chunk, mut count) = (table.sheet.rows()?, Chunk::default(), 0);
        loop {
            meter.check()?;
            match table.read(&mut rows, 1024, &mut chunk) {
                Err(refusal) => return Ok(Err(refusal)),
                Ok(()) if chunk.rows.is_empty() => {
                    return Ok(Ok(Cases {
                        origin: Origin::Table(table),
                        count,
                        blanks: rows.blanks,
                    }));
                }
                Ok(()) => count += chunk.rows.len(),
            }
        }
    }

    /// A function that fills a chunk with up to `size` more cases, and says whether there were any.
    pub fn reader(
        &self,
        size: usize,
    ) -> Result<impl FnMut(&mut Chunk) -> Result<bool, Stop> + Send + '_, Stop> {
        let mut rows =
            if let Origin::Table(table) = &self.origin { Some(table.sheet.rows()?) } else { None };
        let mut next = 0;
        Ok(move |chunk: &mut Chunk| {
            match (&self.origin, &mut rows) {
                (Origin::Table(table), Some(rows)) => table.read(rows, size, chunk)?,
                (Origin::Table(_), None) => chunk.clear(),
                (Origin::Listed(literals), _) => {
                    chunk.clear();
                    for case in next..self.count.min(next + size) {
                        chunk.literals.push(literals[case].iter().copied());
                        chunk.rows.push(case + 1);
                    }
                    next += size;
                }
            }
            Ok(!chunk.rows.is_empty())
        })
    }
}

impl Chunk {
    fn clear(&mut self) {
        self.literals.clear();
        self.rows.clear();
        self.cells.clear();
    }
}

impl Table {
    fn read(&self, rows: &mut Rows, size: usize, chunk: &mut Chunk) -> Result<(), Refusal> {
        chunk.clear();
        while chunk.rows.len() < size && rows.advance()? {
            if rows.number <= self.header {
                continue;
            }
            chunk.scratch.clear();
            let mut cells = rows.cells();
            for (at, column) in self.columns.iter().enumerate() {
                match (column, cells.next()) {
                    (Column::Unnamed, None) => {}
                    (_, None) => {
                        return refuse(
                            rows.number,
                            format!("it has {at} cells, and the header has {}", self.columns.len()),
                        );
                    }
                    (Column::Unnamed, Some("")) => {}
                    (Column::Unnamed, Some(cell)) => {
                        return refuse(
                            rows.number,
                            format!("the cell {cell} has no name in the header"),
                        );
                    }
                    (Column::Copied, Some(cell)) => chunk.cells.push(cell.bytes()),
                    (Column::Observed { name, states, spellings }, Some(cell)) => {
                        match literal(cell, states, spellings) {
                            Some(literal) => chunk.scratch.extend(literal),
                            None => {
                                let known = states
                                    .iter()
                                    .map(|own| own.0.as_str())
                                    .collect::<Vec<_>>()
                                    .join(", ");
                                return refuse(
                                    rows.number,
                                    format!(
                                        "the column {name} has {cell}, which is none of {known}"
                                    ),
                                );
                            }
                        }
                    }
                }
            }
            if let Some(cell) = cells.find(|cell| !cell.is_empty()) {
                return refuse(rows.number, format!("the cell {cell} has no name in the header"));
            }
            chunk.literals.push(chunk.scratch.iter().copied());
            chunk.rows.push(rows.number);
        }
        Ok(())
    }
}

/// `Some(None)` for a cell that observes nothing.
fn literal(
    cell: &str,
    states: &[(String, u32)],
    spellings: &[(String, u32)],
) -> Option<Option<u32>> {
    let is_loosely =
        |spelling: &str| spelling.chars().eq(cell.chars().flat_map(char::to_lowercase));
    match states.iter().find(|own| own.0 == cell) {
        Some(state) => Some(Some(state.1)),
        None if matches!(cell, "" | "?" | "NA" | "NaN") => Some(None),
        None => match spellings.iter().find(|own| is_loosely(&own.0)) {
            Some(state) => Some(Some(state.1)),
            None => ["na", "nan"].into_iter().any(is_loosely).then_some(None),
        },
    }
}
