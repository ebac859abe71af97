//! The format of the UAI inference competitions.

use super::tokens::Tokens;
use super::{Node, Refusal, checked, connect, normalise, refuse};

/// The variables of a file of type BAYES. Variables and states are named by their numbers.
pub fn parse(text: &str) -> Result<Vec<Node>, Refusal> {
    let mut tokens = Tokens::new(text);
    match tokens.next()? {
        "BAYES" => {}
        "MARKOV" => {
            return refuse(
                tokens.line,
                "this is a MARKOV network, and only the type BAYES is read",
            );
        }
        other => return tokens.unexpected("BAYES", other),
    }
    let (mut nodes, mut states) = (Vec::new(), 0usize);
    for number in 0..tokens.count()? {
        let size = tokens.count()?;
        states = states.saturating_add(size);
        // Each state needs a number in the file.
        if size == 0 || states > text.len() {
            return refuse(
                tokens.line,
                format!(
                    "variable {number} has {size} states: none, or a table too large for this file"
                ),
            );
        }
        nodes.push(Node {
            name: number.to_string(),
            states: (0..size).map(|own| own.to_string()).collect(),
            ..Node::default()
        });
    }
    let tables = tokens.count()?;
    if tables != nodes.len() {
        return refuse(
            tokens.line,
            format!("wrong count: {tables} tables for {} variables", nodes.len()),
        );
    }
    let (mut children, mut entries) = (Vec::new(), 0);
    for _ in 0..tables {
        let mut family =
            (0..tokens.count()?).map(|_| tokens.count()).collect::<Result<Vec<_>, _>>()?;
        if let Some(unknown) = family.iter().find(|&&own| own >= tables) {
            return refuse(tokens.line, format!("unknown parent or variable {unknown}"));
        }
        let Some(child) = family.pop() else {
            return refuse(tokens.line, "a table has no variable");
        };
        children.push((child, connect(&mut nodes, child, family, &mut entries, tokens.line)?));
    }
    for (child, entries) in children {
        let (node, count) = (&mut nodes[child], tokens.count()?);
        let name = format!("variable {}", node.name);
        if count != entries {
            return refuse(
                tokens.line,
                format!("wrong count: {name} needs {entries} numbers, not {count}"),
            );
        }
        while node.table.len() < entries {
            let start = node.table.len();
            for _ in &node.states {
                node.table.push(tokens.probability()?);
            }
            normalise(&mut node.table[start..], &name, tokens.line)?;
        }
    }
    if !tokens.is_at_end() {
        return refuse(tokens.line, "wrong count: the file goes on after its last table");
    }
    checked(nodes, tokens.line)
}

/// The numbers of an `.evid` file, two per entry, or of a `.query` file, one per entry.
pub fn entries(text: &str, width: usize) -> Result<Vec<usize>, Refusal> {
    let (mut tokens, mut numbers) = (Tokens::new(text), Vec::new());
    while !tokens.is_at_end() {
        numbers.push(tokens.count()?);
    }
    match &numbers[..] {
        [count, rest @ ..] if count.checked_mul(width) == Some(rest.len()) => Ok(rest.to_vec()),
        // Older files start with the number of samples.
        [1, count, rest @ ..] if count.checked_mul(width) == Some(rest.len()) => Ok(rest.to_vec()),
        _ => refuse(tokens.line, "wrong count: the first number must say how many entries follow"),
    }
}
