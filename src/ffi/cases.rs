//! The predicates that answer one question for many cases. Literals are as in [`crate::cases`].

use super::host::{Host, wide};
use super::prolog::{Data, Outcome, Term, Value, handled, predicates};
use super::reading::refused;
use super::recording::{atom, ground};
use super::solving::{scope, values, weight};
use crate::cases::{
    self, AtomLayout, Cases, Chunk, Column, Layout, Prepared, Question, Status, Style, Table,
    VariableLayout,
};
use crate::control::{Meter, Stop};
use crate::formats::sheet::Sheet;
use crate::model::{Var, Wide};
use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

handled!(Cases, "mapita_cases");
handled!(Prepared, "mapita_prepared");

/// A case with more products than this is left to a worker, which can be interrupted.
const INLINE_PRODUCTS: usize = 1_000_000;

pub fn register(module: &str) {
    predicates!(module; native_listed_cases, native_table_cases, native_prepare, native_ask, native_answer_cases, native_write_cases);
}

fn literals(case: Term) -> Outcome<Vec<u32>> {
    case.list(|literal| Ok(literal.index()? as u32))
}

pub fn duration(seconds: Term) -> Outcome<Option<Duration>> {
    Ok(seconds
        .optional(Term::float)?
        .and_then(|own| Duration::try_from_secs_f64(own.max(0.0)).ok()))
}

/// `native_listed_cases(+Lists, -Cases)`
fn native_listed_cases([lists, result]: [Term; 2]) -> Outcome {
    result.unify_handle(&Arc::new(Cases::listed(lists.list(literals)?.into_iter().collect())))
}

/// `native_table_cases(+File, +HeaderRow, +Columns, -Result)`. A column is `copied`, `unnamed` or
/// `observed(Name, States, Spellings)`, with lists of `Text-Literal`. Result is
/// `refused(Row, Cause)` or `cases(Blanks, Cases)`.
fn native_table_cases([file, header, columns, result]: [Term; 4]) -> Outcome {
    let texts = |list: Term| {
        list.list(|pair| {
            pair.sides().and_then(|[text, literal]| Ok((text.spelling()?, literal.index()? as u32)))
        })
    };
    let columns = columns.list(|column| match column.arguments("observed", "column") {
        Ok([name, states, spellings]) => Ok(Column::Observed {
            name: name.spelling()?,
            states: texts(states)?,
            spellings: texts(spellings)?,
        }),
        Err(_) => Ok(if column.is_atom("copied") { Column::Copied } else { Column::Unnamed }),
    })?;
    let (file, header) = (file.text()?, header.index()?);
    let check = move |meter: &mut Meter| {
        Cases::checked(Table { sheet: Sheet::open(file.as_ref())?, header, columns }, meter)
    };
    Host::from_flags().delegate(None, check, move |checked| match checked {
        Err(refusal) => result.unify(refused(refusal)),
        Ok(cases) => result.unify(Value::Compound(
            "cases",
            vec![cases.blanks.into(), Term::of(&Arc::new(cases))?.into()],
        )),
    })
}

/// Takes `question(Task, Evidence, Idle, Observables, Asked, WantsTotal, Seconds, Cases)` and gives
/// `Prepared-Variables`. Task is `marginals`, or the scope of a state. WantsTotal may be `model`, for that of
/// the model alone. Cases may also be
/// `Count-Sample`.
fn native_prepare([handle, controls, question, result]: [Term; 4]) -> Outcome {
    let [task, evidence, idle, observables, asked, wants_total, seconds, cases] =
        question.arguments("question", "question")?;
    let question = Question {
        evidence: atom(evidence)?,
        idle: atom(idle)?,
        observables: observables.list(atom)?,
        asked: asked.list(atom)?,
        is_maximised: !task.is_atom("marginals"),
        scope: scope(task),
        wants_total: wants_total.is_true(),
        wants_normaliser: !wants_total.is_atom("false"),
        time_limit: duration(seconds)?,
    };
    let expected = match cases.sides() {
        Ok([count, sample]) => Ok((count.index()?, literals(sample)?)),
        Err(_) => Err(cases.handle::<Cases>()?),
    };
    let ground = ground(handle)?;
    let prepare = move |meter: &mut Meter| {
        let (count, sample) =
            expected.or_else(|cases| typical(&cases).map(|sample| (cases.count, sample)))?;
        Prepared::new(ground, question, count, &sample, meter)
    };
    Host::from_term(controls)?.delegate(None, prepare, move |prepared| {
        let vars = Value::list(prepared.vars.iter().map(|var| var.0));
        result.unify(Value::Compound("-", vec![Term::of(&Arc::new(prepared))?.into(), vars]))
    })
}

/// Of the first cases, one that observes as much as most do.
fn typical(cases: &Cases) -> Result<Vec<u32>, Stop> {
    let mut chunk = Chunk::default();
    cases.reader(15)?(&mut chunk)?;
    let mut first: Vec<&[u32]> = (0..chunk.rows.len()).map(|at| &chunk.literals[at]).collect();
    first.sort_by_key(|case| case.len());
    Ok(first.get(first.len() / 2).map_or(Vec::new(), |case| case.to_vec()))
}

/// `native_ask(+Prepared, +Controls, +Case-Places, -Results)`: the marginals of the queries in these
/// places, or `impossible`.
fn native_ask([prepared, controls, task, result]: [Term; 4]) -> Outcome {
    let ([case, places], prepared) = (task.sides()?, prepared.handle::<Prepared>()?);
    let (case, places) = (literals(case)?, places.list(Term::index)?);
    let finish = move |(total, posteriors): (Wide, Vec<Wide>)| {
        result.unify(if total.is_zero() {
            Value::Atom("impossible")
        } else {
            Value::List(posteriors.into_iter().map(wide).collect())
        })
    };
    if prepared.products() <= INLINE_PRODUCTS
        && let Some(found) = prepared.quick_marginals(&case, &places)
    {
        return finish(found);
    }
    let solve = move |meter: &mut Meter| {
        prepared
            .quick_marginals(&case, &places)
            .map_or_else(|| prepared.solved_marginals(&case, &places, meter), Ok)
    };
    Host::from_term(controls)?.delegate(None, solve, finish)
}

/// `native_answer_cases(+Prepared, +Controls, +Cases, -Normaliser-Answers)`. An answer is
/// `answer(Status, Weight, Shares, Truths, Values)`.
fn native_answer_cases([prepared, controls, cases, result]: [Term; 4]) -> Outcome {
    let (prepared, cases) = (prepared.handle::<Prepared>()?, cases.handle::<Cases>()?);
    let answer_all = move |meter: &mut Meter| {
        let mut answers = Vec::new();
        let known =
            |own: Option<Wide>| own.map_or(Data::Atom("none"), |own| weight(&prepared.ground, own));
        prepared.answer_all(
            &cases,
            meter,
            |_| {},
            |bench| {
                meter.hold(
                    answers.len() * 100 * (5 + prepared.question.asked.len() + prepared.vars.len()),
                )?;
                answers.extend(bench.outcomes[..bench.chunk.rows.len()].iter().map(|own| {
                    let has_answer = own.status <= Status::Bounded;
                    let posteriors = own
                        .posteriors
                        .iter()
                        .filter(|_| has_answer)
                        .map(|&own| Data::Float(own.min(1.0)));
                    let truths = (0..own.truths.len()).filter(|&at| has_answer && own.truths[at]);
                    let assignment = own
                        .vars
                        .iter()
                        .copied()
                        .zip(own.values.iter().copied())
                        .filter(|_| has_answer);
                    let parts = [
                        Data::Atom(own.status.name()),
                        known(own.state.map(|own| own[0])),
                        Data::List(posteriors.collect()),
                        Data::list(truths),
                        values(assignment),
                    ];
                    Data::Compound("answer", parts.into())
                }));
                Ok(())
            },
        )?;
        Ok(Data::pair(known(prepared.normaliser), Data::List(answers)))
    };
    Host::from_term(controls)?
        .delegate(None, answer_all, move |answers| result.unify(answers.into()))
}

/// `native_write_cases(+Prepared, +Controls, +write(Cases, File, Layout), -Status)` writes to File,
/// or to standard output if that is `none`.
fn native_write_cases([prepared, controls, task, result]: [Term; 4]) -> Outcome {
    let [cases, file, own] = task.arguments("write", "write_task")?;
    let (prepared, cases) = (prepared.handle::<Prepared>()?, cases.handle::<Cases>()?);
    let (file, layout) = (file.optional(Term::text)?, layout(own)?);
    let write = move |meter: &mut Meter| {
        let mut out: Box<dyn Write + Send> = match file {
            Some(file) => Box::new(
                std::fs::File::create(file).map_err(|error| Stop::Broken(error.to_string()))?,
            ),
            None => Box::new(std::io::stdout()),
        };
        cases::write_all(&prepared, &cases, &layout, &mut out, meter)
    };
    Host::from_term(controls)?
        .delegate(None, write, move |status| result.unify(Value::Atom(status.name())))
}

/// Reads `layout(Style, Header, Atoms, Variables, Rows)`, with `atom(Name, Group, State)` and
/// `variable(Variable, Rule, Values)`. Rows is `Network-Shifts` or `none`.
fn layout(term: Term) -> Outcome<Layout> {
    let [style, header, atoms, variables, rows] = term.arguments("layout", "layout")?;
    let atom = |term: Term| {
        let [name, group, state] = term.arguments("atom", "atom_layout")?;
        Ok(AtomLayout {
            name: name.text()?,
            group: group.optional(Term::text)?,
            state: state.optional(Term::text)?,
        })
    };
    let variable = |term: Term| {
        let [var, rule, values] = term.arguments("variable", "variable_layout")?;
        let values = values
            .list(|pair| pair.sides().and_then(|[cell, json]| Ok((cell.text()?, json.text()?))))?;
        Ok(VariableLayout { var: Var::at(var.index()?), rule: rule.index()?, values })
    };
    let rows = rows.optional(|pair| {
        let [network, shifts] = pair.sides()?;
        Ok((network.handle()?, shifts.list(|shift| Ok(shift.float()? as isize))?))
    })?;
    let styles = [("json", Style::Json), ("plain", Style::Plain), ("floats", Style::Floats)];
    let style = styles.into_iter().find(|own| style.is_atom(own.0)).map_or(Style::Csv, |own| own.1);
    Ok(Layout {
        style,
        header: header.list(Term::text)?,
        atoms: atoms.list(atom)?,
        variables: variables.list(variable)?,
        rows,
    })
}
