//! The predicates that look at the bytes and the text of a file.

use super::encoding;
use super::prolog::{Data, Outcome, Term, Value, predicates};
use crate::formats::sheet::{SAMPLE, Sheet};
use crate::formats::{Node, Refusal, bif, problog, uai};

pub fn register(module: &str) {
    predicates!(module; native_encoding, native_survey, native_network, native_sheet);
}

/// `native_survey(+Text, -survey(Respelled, HasSection, HasQuestions, HasColon, AggregateLine))`
fn native_survey([text, result]: [Term; 2]) -> Outcome {
    let own = problog::survey(&text.text()?);
    let line = own.aggregate.map_or(Value::Atom("none"), Value::from);
    result.unify(Value::Compound(
        "survey",
        vec![
            Value::Text(own.text),
            own.has_section.into(),
            own.has_questions.into(),
            own.has_colon.into(),
            line,
        ],
    ))
}

/// `native_network(+Extension, +Text, -Result)`. Result is `refused(Line, Cause)`, or a list of
/// numbers for `evid` and `query`, or one of `node(Name, States, Parents, Line, Rows)`. A row holds
/// `State-Probability` for its possible states. Parents and states count from 1.
fn native_network([extension, text, result]: [Term; 3]) -> Outcome {
    let (text, nodes) =
        (text.text()?, |nodes: Vec<Node>| Value::List(nodes.into_iter().map(node).collect()));
    let read = match extension.text()?.as_str() {
        "bif" => bif::parse(&text).map(nodes),
        "uai" => uai::parse(&text).map(nodes),
        "evid" => uai::entries(&text, 2).map(Value::list),
        _ => uai::entries(&text, 1).map(Value::list),
    };

    result.unify(read.unwrap_or_else(refused))
}

fn node(Node { name, states, parents, table, line }: Node) -> Value {
    let row = |row: &[f64]| {
        let possible = (1u32..).zip(row).filter(|own| *own.1 > 0.0);
        let pair =
            |(state, &p): (u32, _)| Value::Compound("-", vec![state.into(), Value::Float(p)]);
        Value::List(possible.map(pair).collect())
    };
    let rows = Value::List(table.chunks(states.len()).map(row).collect());
    let states = Value::List(states.into_iter().map(Value::Text).collect());
    let parents = Value::list(parents.into_iter().map(|own| own + 1));
    Value::Compound("node", vec![Value::Text(name), states, parents, line.into(), rows])
}

/// `native_encoding(+File, -Encoding, -HasLoneReturns)`. Reading a pipe would drain it, so anything
/// but a regular file is `unread`.
fn native_encoding([file, found, returns]: [Term; 3]) -> Outcome {
    let path = std::path::PathBuf::from(file.text()?);
    let Some(bytes) = path.is_file().then(|| std::fs::read(path).ok()).flatten() else {
        returns.unify(false.into())?;
        return found.unify(Value::Atom("unread"));
    };
    returns.unify(encoding::has_lone_returns(&bytes).into())?;
    found.unify(match encoding::detect(&bytes) {
        Ok(name) => Value::Atom(name),
        Err(line) => Value::Compound("unknown", vec![line.into()]),
    })
}

pub fn refused<T>(Refusal { line, cause }: Refusal) -> Value<T> {
    Value::Compound("refused", vec![line.into(), Value::Text(cause)])
}

/// `native_sheet(+File, +Extent, -Result)`, for `all` rows of a CSV file or a `sample`. Result is
/// `refused(Line, Cause)` or `sheet(Separator, LineInDoubt, Rows)`, and a row is `Number-Cells`.
fn native_sheet([file, extent, result]: [Term; 3]) -> Outcome {
    let count = if extent.is_atom("all") { usize::MAX } else { SAMPLE };
    let read = |sheet: Sheet| {
        let row = |(number, cells): (usize, Vec<String>)| {
            Data::pair(number, Data::List(cells.into_iter().map(Data::Text).collect()))
        };
        let rows =
            Value::List(sheet.first_rows(count)?.into_iter().map(row).map(Value::from).collect());
        let doubt = sheet.doubt.map_or(Value::Atom("none"), Value::from);
        Ok(Value::Compound("sheet", vec![u32::from(sheet.separator).into(), doubt, rows]))
    };
    result.unify(Sheet::open(file.text()?.as_ref()).and_then(read).unwrap_or_else(refused))
}
