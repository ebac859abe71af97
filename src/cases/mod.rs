//! Cases: what was observed and what was set, once per row of a table.
//!
//! Names have been resolved by now. A case speaks of *observables*, the atoms that its request
//! lists, through literals: twice the place of an observable, and 1 more for its negation.

mod case;
mod table;

pub use case::{Case, Entry, Finding};
pub use table::{Census, Column, Role, Table, Vector};

use crate::control::{Meter, Stop};
use crate::model::Adjacency;
use std::collections::BTreeMap;
use std::sync::Arc;

/// A chunk ends early once its cases take this much memory.
const CHUNK_BYTES: usize = 1 << 24;

/// Cases that are known to be well formed.
pub struct Cases {
    source: Source,
    /// How many there are.
    pub count: usize,
}

enum Source {
    Listed(Adjacency<Entry>),
    Table(Arc<Table>, Vec<Column>),
}

/// Some consecutive cases. It keeps its memory from one use to the next.
#[derive(Default)]
pub struct Chunk {
    cases: Vec<Case>,
    used: usize,
}

impl Chunk {
    /// The cases that were last read.
    pub fn cases(&self) -> &[Case] {
        &self.cases[..self.used]
    }

    /// Puts the findings of `common` before those of each case.
    pub fn build_on(&mut self, common: &Case) {
        self.cases[..self.used].iter_mut().for_each(|case| case.build_on(common));
    }
}

/// A place in some [`Cases`].
pub struct Reader<'a> {
    cases: &'a Cases,
    cursor: Option<table::Cursor<'a>>,
    next: usize,
}

impl Cases {
    /// The cases of a list.
    pub fn listed(entries: Adjacency<Entry>) -> Cases {
        Cases { count: entries.nodes(), source: Source::Listed(entries) }
    }

    /// The `count` rows of `table`, in which `columns` say what the cells mean.
    pub fn of_table(table: Arc<Table>, columns: Vec<Column>, count: usize) -> Cases {
        Cases { source: Source::Table(table, columns), count }
    }

    /// The same rows, with all their cells copied and none understood. A list has no cells.
    pub fn as_text(&self) -> Cases {
        let Source::Table(table, columns) = &self.source else {
            return Cases::listed((0..self.count).map(|_| []).collect());
        };
        Cases::of_table(table.clone(), columns.iter().map(|_| Column::Copied).collect(), self.count)
    }

    /// Whether `cell` observes nothing in the column of states in this `place`.
    pub fn is_gap(&self, place: usize, cell: &[u8]) -> bool {
        let Source::Table(_, columns) = &self.source else { return false };
        let text = String::from_utf8_lossy(cell);
        matches!(&columns[place], Column::Texts(entries) if !entries.contains_key(&*text))
    }

    /// Starts at the first case.
    pub fn reader(&self) -> Result<Reader<'_>, Stop> {
        let cursor = match &self.source {
            Source::Listed(_) => None,
            Source::Table(table, _) => Some(table.cursor()?),
        };
        Ok(Reader { cases: self, cursor, next: 0 })
    }

    /// The different sets of interventions that the cases make, and how many make each.
    pub fn intervention_sets(&self, meter: &mut Meter) -> Result<BTreeMap<Vec<u32>, usize>, Stop> {
        let (mut reader, mut chunk, mut sets) = (self.reader()?, Chunk::default(), BTreeMap::new());
        while reader.read(1024, &mut chunk)? {
            meter.check()?;
            for case in chunk.cases() {
                *sets.entry(case.interventions.clone()).or_default() += 1;
            }
        }
        Ok(sets)
    }

    /// Of the first cases, one that observes about as much as most do.
    pub fn typical(&self) -> Result<Case, Stop> {
        let mut chunk = Chunk::default();
        self.reader()?.read(15, &mut chunk)?;
        chunk.cases.truncate(chunk.used);
        chunk.cases.sort_by_key(|case| case.findings.len());
        Ok(chunk.cases.get(chunk.used / 2).cloned().unwrap_or_default())
    }
}

impl Reader<'_> {
    /// Fills `chunk` with up to `size` more cases, and says whether there were any.
    pub fn read(&mut self, size: usize, chunk: &mut Chunk) -> Result<bool, Stop> {
        let (most, mut bytes) = (size.min(self.cases.count - self.next), 0);
        chunk.cases.resize_with(chunk.cases.len().max(most), Case::default);
        chunk.used = 0;
        while chunk.used < most && bytes < CHUNK_BYTES {
            let case = &mut chunk.cases[chunk.used];
            case.clear();
            match (&self.cases.source, &mut self.cursor) {
                (Source::Table(_, columns), Some(cursor)) => cursor.read(columns, case)?,
                (Source::Table(..), None) => unreachable!("a table is read through a cursor"),
                (Source::Listed(entries), _) => {
                    case.row = self.next + 1;
                    entries[self.next].iter().for_each(|&entry| case.add(entry));
                }
            }
            bytes += case.copied.items().len() + size_of_val(&case.findings[..]);
            self.next += 1;
            chunk.used += 1;
        }
        Ok(chunk.used > 0)
    }
}
