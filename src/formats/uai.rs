//! The format of the UAI inference competitions. Variables and states are named by their numbers.

use super::builder::{Builder, MAX_ENTRIES};
use super::rewriting::{Content, Sites};
use super::tokens::{Dialect, Tokens};
use super::{Refusal, refuse};
use crate::model::{Network, Table, Wide};
use std::sync::Arc;

pub(super) fn is_uai(text: &str) -> bool {
    let mut tokens = Tokens::new(text, Dialect::Uai);
    matches!(tokens.next(), Ok("BAYES" | "MARKOV")) && tokens.count().is_ok()
}

pub(super) fn parse<'a>(text: &'a str, sites: &mut Sites<'a>) -> Result<Network, Refusal> {
    let (mut tokens, mut built) = (Tokens::new(text, Dialect::Uai), Builder::default());
    let is_markov = match tokens.next()? {
        kind @ ("BAYES" | "MARKOV") => kind == "MARKOV",
        other => return tokens.unexpected("BAYES or MARKOV", other),
    };
    let mut states = 0usize;
    let variables = tokens.count()?;
    refuse_agrum(&mut tokens, is_markov)?;
    for number in 0..variables {
        let size = tokens.count()?;
        states = states.saturating_add(size);
        if size == 0 || states > text.len().clamp(1 << 16, MAX_ENTRIES) {
            return refuse(
                tokens.line,
                format!(
                    "variable {number} has {size} states: none, or a table too large for this file"
                ),
            );
        }
        built.declare(
            &number.to_string(),
            (0..size).map(|state| state.to_string()).collect(),
            tokens.line,
        )?;
        built.nodes[number].is_numbered = true;
    }
    let count = tokens.count()?;
    if !is_markov && count != variables {
        return refuse(
            tokens.line,
            format!("wrong count: {count} tables for {variables} variables"),
        );
    }
    let mut scopes = Vec::new();
    for number in 0..count {
        let scope = (0..tokens.count()?).map(|_| tokens.count()).collect::<Result<Vec<_>, _>>()?;
        refuse_agrum(&mut tokens, is_markov)?;
        if let Some(unknown) = scope.iter().find(|&&variable| variable >= variables) {
            return refuse(tokens.line, format!("unknown parent or variable {unknown}"));
        }
        let size = match scope.split_last() {
            _ if is_markov => built.reserve(&scope, &format!("factor {number}"), tokens.line)?,
            Some((&child, parents)) => built.connect(child, parents, tokens.line)?,
            None => return refuse(tokens.line, "a table has no variable"),
        };
        scopes.push((scope, size));
    }
    let (mut tables, mut scale) = (
        Vec::new(),
        built.nodes.iter().map(|node| Wide::new(node.states.len() as f64)).product::<Wide>(),
    );
    for (number, (scope, size)) in scopes.into_iter().enumerate() {
        tokens.skip_layout();
        let at_count = tokens.rest;
        let (count, line) = (tokens.count()?, tokens.line);
        let (count_word, at_entries) = (tokens.since(at_count), tokens.rest);
        if count != size && (is_markov || count > 0) {
            return refuse(
                line,
                format!("wrong count: table {number} needs {size} numbers, not {count}"),
            );
        }
        let read = if is_markov { Tokens::weight } else { Tokens::entry };
        let mut entries = (0..count).map(|_| read(&mut tokens)).collect::<Result<Vec<_>, _>>()?;
        if is_markov {
            scale *= scale_down(&mut entries, number, line)?;
            tables.push(Arc::new(Table { scope, entries }));
        } else {
            let child = scope[scope.len() - 1];
            match count {
                0 => sites.note_new_table(child, count_word, &format!("{size}\n"), ""),
                _ => sites.note(child, tokens.since(at_entries), Content::Table),
            }
            built.fill(child, entries, line)?;
        }
    }
    if !tokens.is_at_end() {
        refuse(tokens.line, "wrong count: the file goes on after its last table")
    } else if is_markov && variables > 0 {
        Ok(Network::new(built.nodes, tables, Some(scale)))
    } else {
        built.finish(tokens.line)
    }
}

/// pyAgrum writes a comment after a Markov network's number of variables, and after a Bayesian one's scopes.
fn refuse_agrum(tokens: &mut Tokens, is_markov: bool) -> Result<(), Refusal> {
    if !tokens.accept("#") {
        return Ok(());
    }
    let cause =
        "a # comment marks a file of pyAgrum, which lists its rows in another order than UAI's";
    let advice = match is_markov {
        true => "Write each table with the last variable of its scope changing fastest",
        false => "Save it as BIF",
    };
    refuse(tokens.line, format!("{cause}. {advice}"))
}

/// Makes the largest entry 1, and returns what it was.
fn scale_down(entries: &mut [f64], number: usize, line: usize) -> Result<Wide, Refusal> {
    let largest = entries.iter().copied().fold(0.0, f64::max);
    if largest == 0.0 {
        return refuse(line, format!("table {number} is all zeros, so no state is possible"));
    } else if entries.iter().any(|&weight| weight > 0.0 && weight / largest == 0.0) {
        return refuse(
            line,
            format!("the weights of table {number} differ by more than a float can hold"),
        );
    }
    entries.iter_mut().for_each(|weight| *weight /= largest);
    Ok(Wide::new(largest))
}

/// The numbers of an `.evid` file, two per entry, or of a `.query` file, one per entry.
pub fn entries(text: &str, width: usize) -> Result<Vec<usize>, Refusal> {
    let (mut tokens, mut numbers, mut lines) =
        (Tokens::new(text, Dialect::Uai), Vec::new(), Vec::new());
    while !tokens.is_at_end() {
        numbers.push(tokens.count()?);
        lines.push(tokens.line);
    }
    let is_list = |list: &[usize]| {
        list.first().and_then(|count| count.checked_mul(width)) == Some(list.len().wrapping_sub(1))
    };
    // Older files start with the number of samples.
    let mut starts = vec![1];
    while let Some(&count) = numbers.get(starts[starts.len() - 1]) {
        starts.push(
            starts[starts.len() - 1].saturating_add(count.saturating_mul(width)).saturating_add(1),
        );
    }
    let has_samples = starts.pop() == Some(numbers.len()) && numbers.first() == Some(&starts.len());
    let is_one_per_line =
        (1..lines.len()).all(|at| (lines[at] > lines[at - 1]) == starts.binary_search(&at).is_ok());
    match &numbers[..] {
        [count, ..]
            if *count > 1
                && width == 2
                && has_samples
                && (is_one_per_line || !is_list(&numbers)) =>
        {
            refuse(
                1,
                format!(
                    "it holds {count} samples, and a question has one. Give several as a table of cases"
                ),
            )
        }
        [_, rest @ ..] if is_list(&numbers) => Ok(rest.to_vec()),
        [1, _, rest @ ..] if has_samples => Ok(rest.to_vec()),
        _ => refuse(tokens.line, "wrong count: the first number must say how many entries follow"),
    }
}
