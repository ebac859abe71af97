//! The predicates that read cases. Literals are as in [`crate::cases`].
//!
//! An entry is a literal that is observed, `Literal-Weight`, `do(Number)`, or `times(Count)`.

use super::host::Host;
use super::prolog::{Data, Failure, Outcome, Term, Value, handled, predicates};
use super::reading::refused;
use crate::cases::{Case, Cases, Census, Column, Entry, Finding, Role, Table};
use crate::control::Meter;
use crate::formats::csv::CsvFile;
use std::sync::Arc;

handled!(Cases, "mapita_cases");
handled!(Table, "mapita_table");

pub fn register(module: &str) {
    predicates!(module; native_listed_cases, native_census, native_table_cases, native_intervention_sets);
}

fn entry(term: Term) -> Outcome<Entry> {
    if let Ok(literal) = term.index() {
        return Ok(Entry::Finding(Finding::observed(literal as u32)));
    }
    if let Ok([number]) = term.arguments("do", "entry") {
        return Ok(Entry::Intervention(number.index()? as u32));
    }
    if let Ok([count]) = term.arguments("times", "entry") {
        return Ok(Entry::Times(count.float()?));
    }
    let [literal, weight] = term.sides()?;
    Ok(Entry::Finding(Finding { literal: literal.index()? as u32, weight: weight.float()? }))
}

/// The case with this list of entries.
pub fn case(entries: Term) -> Outcome<Case> {
    Ok(entries.list(entry)?.into_iter().collect())
}

/// `native_listed_cases(+Lists, -Cases)`, with a list of entries per case.
fn native_listed_cases([lists, result]: [Term; 2]) -> Outcome {
    let entries = lists.list(|case| case.list(entry))?;
    result.unify_handle(&Arc::new(Cases::listed(entries.into_iter().collect())))
}

/// `native_census(+Source, +Controls, +Roles, -Result)`. Source is `csv(File, HeaderRow)`,
/// `spaced(File, HeaderRow)` or a table.
/// Result is `refused(Row, Cause)`, `bad_number(Row, Column, Text)` or
/// `census(Table, Count, Blanks, Cells)`, where each column has a list of `FirstRow-Text`.
fn native_census([source, controls, roles, result]: [Term; 4]) -> Outcome {
    let names = [
        ("copied", Role::Copied),
        ("unnamed", Role::Unnamed),
        ("likelihoods", Role::Likelihoods),
        ("weights", Role::Weights),
    ];
    let roles = roles.list(|role| Ok(role.one_of(names).unwrap_or(Role::States)))?;
    let is_spaced = source.arguments::<2>("spaced", "table").is_ok();
    let source = match source.arguments(if is_spaced { "spaced" } else { "csv" }, "table") {
        Ok([file, header]) => Ok((file.text()?, header.index()?)),
        Err(_) => Err(source.handle::<Table>()?),
    };
    let count = move |meter: &mut Meter| {
        let table = match source {
            Ok((file, header)) => {
                let csv = CsvFile::open(file.as_ref())?;
                Arc::new(Table::Csv(if is_spaced { csv.spaced() } else { csv }, header))
            }
            Err(table) => table,
        };
        Ok((table.census(&roles, meter)?, table))
    };
    Host::from_term(controls)?.delegate(None, count, move |(census, table)| {
        result.unify(match census {
            Err(refusal) => refused(refusal),
            Ok(Census { bad_number: Some((row, column, text)), .. }) => {
                Value::Compound("bad_number", vec![row.into(), column.into(), Value::Text(text)])
            }
            Ok(Census { count, blanks, cells, .. }) => {
                let cell = |(text, row): (String, usize)| Data::pair(row, Data::Text(text));
                let columns =
                    cells.into_iter().map(|column| Data::list(column.into_iter().map(cell)));
                let cells = Data::list(columns).into();
                Value::Compound(
                    "census",
                    vec![Term::of(&table)?.into(), count.into(), blanks.into(), cells],
                )
            }
        })
    })
}

/// `native_table_cases(+Table, +Columns, +Count, -Cases)`. A column is `copied`, `unnamed`,
/// `weights`, `likelihoods(Literal)` or `states(Pairs)`, with `Text-Entry` for the texts of its census.
fn native_table_cases([table, columns, count, result]: [Term; 4]) -> Outcome {
    let table = table.handle::<Table>()?;
    let columns = columns.list(|column| {
        if let Ok([literal]) = column.arguments("likelihoods", "column") {
            return Ok(Column::Likelihoods(literal.index()? as u32));
        }
        let Ok([pairs]) = column.arguments("states", "column") else {
            let names = [("copied", Column::Copied), ("weights", Column::Weights)];
            let found = names.into_iter().find(|named| column.is_atom(named.0));
            return Ok(found.map_or(Column::Unnamed, |named| named.1));
        };
        let pairs =
            pairs.list(|pair| pair.sides().and_then(|[a, b]| Ok((a.text()?, entry(b)?))))?;
        table.column_of_states(pairs).ok_or(Failure::Fail)
    })?;
    result.unify_handle(&Arc::new(Cases::of_table(table, columns, count.index()?)))
}

/// `native_intervention_sets(+Cases, +Controls, -Sets)`, with `Numbers-Count` for each set.
fn native_intervention_sets([cases, controls, result]: [Term; 3]) -> Outcome {
    let cases = cases.handle::<Cases>()?;
    Host::from_term(controls)?.delegate(
        None,
        move |meter| cases.intervention_sets(meter),
        move |sets| {
            let counted = |(set, count): (Vec<u32>, usize)| Data::pair(Data::list(set), count);
            result.unify(Data::list(sets.into_iter().map(counted)).into())
        },
    )
}
