//! Weka's ARFF as rows of cells. The names of the attributes are the first row.

use super::words::{Lines, Word};
use super::{Refusal, refuse};

/// The column that holds the weights of rows, where some have one. Learning takes it by default.
const WEIGHTS: &str = "NumCases";

/// Whether `lines` start as ARFF does.
pub fn is_arff(lines: &mut Lines) -> bool {
    let opens = |word: &Word| word.is("@relation") || word.is("@attribute");
    matches!(lines.next(), Ok(Some(words)) if words.len() > 1 && opens(&words[0]) && !words[1].is(","))
}

/// Whether some row of `lines` has a weight. A line that cannot be read is refused with its row.
pub fn has_weights(lines: &mut Lines) -> bool {
    let may_have = |line: &str| line.trim_start().rfind('{').is_some_and(|at| at > 0);
    while let Ok(Some(words)) = lines.next_where(may_have) {
        if !words[0].is("@attribute")
            && !words[0].is("@relation")
            && split_weight(&words).1.is_some()
        {
            return true;
        }
    }
    false
}

/// The words of a row without its weight, which stands last and in braces.
fn split_weight(words: &[Word]) -> (&[Word], Option<&Word>) {
    match words {
        [row @ .., last, open, weight, close] if open.is("{") && close.is("}") => {
            (&words[..row.len() + usize::from(!last.is(","))], Some(weight))
        }
        _ => (words, None),
    }
}

/// A cursor over the rows.
pub struct ArffRows {
    pub lines: Lines,
    has_weights: bool,
    /// Per attribute, the value that a sparse row leaves out. Empty until the header has been read.
    omitted: Vec<String>,
}

impl ArffRows {
    pub fn new(lines: Lines, has_weights: bool) -> ArffRows {
        ArffRows { lines, has_weights, omitted: Vec::new() }
    }

    /// The cells of the next row. That of a missing value is empty.
    pub fn next(&mut self) -> Result<Option<Vec<String>>, Refusal> {
        if self.omitted.is_empty() {
            return self.header().map(Some);
        }
        let Some(words) = self.lines.next()? else { return Ok(None) };
        let (values, weight) = split_weight(&words);
        let mut cells = match values {
            [open, pairs @ .., close] if open.is("{") && close.is("}") => self.sparse(pairs)?,
            _ => self.dense(values)?,
        };
        cells.extend(self.has_weights.then(|| weight.map_or("1".into(), |word| word.text.clone())));
        Ok(Some(cells))
    }

    fn header(&mut self) -> Result<Vec<String>, Refusal> {
        let mut names = Vec::new();
        while let Some(words) = self.lines.next()? {
            let line = self.lines.number;
            match &words[..] {
                [keyword, ..] if keyword.is("@relation") => {}
                [keyword, name, kind @ ..] if keyword.is("@attribute") => {
                    self.omitted.push(omitted_value(&name.text, kind, line)?);
                    names.push(name.text.clone());
                }
                [keyword] if keyword.is("@data") && !names.is_empty() => {
                    names.extend(self.has_weights.then(|| WEIGHTS.into()));
                    return Ok(names);
                }
                _ => {
                    return refuse(
                        line,
                        "ARFF has lines of @attribute here, and then @data on a line of its own",
                    );
                }
            }
        }
        refuse(self.lines.number - 1, "this ARFF file has no line @data")
    }

    /// Commas separate the values, or else any layout does.
    fn dense(&self, words: &[Word]) -> Result<Vec<String>, Refusal> {
        if words.iter().any(|word| word.is("{") || word.is("}")) {
            return refuse(
                self.lines.number,
                "braces must be around a whole sparse row, or around a weight at its end",
            );
        }
        let (wanted, mut cells) = (self.omitted.len(), between_commas(words));
        if cells.len() != wanted {
            let values = words.iter().filter(|word| !word.is(","));
            cells = values.map(|word| cell(std::slice::from_ref(word))).collect();
        }
        match cells.len() {
            count if count == wanted => Ok(cells),
            count => refuse(
                self.lines.number,
                format!("it has {count} values, and the file has {wanted} attributes"),
            ),
        }
    }

    fn sparse(&self, words: &[Word]) -> Result<Vec<String>, Refusal> {
        let (mut cells, line) = (self.omitted.clone(), self.lines.number);
        let mut is_given = vec![false; cells.len()];
        for pair in words.split(|word| word.is(",")).filter(|pair| !pair.is_empty()) {
            let index = pair[0].text.parse().ok().filter(|&index: &usize| index < cells.len());
            let (Some(index), [_, _]) = (index, pair) else {
                let (last, found) = (cells.len() - 1, cell(pair));
                return refuse(
                    line,
                    format!(
                        "a sparse row has an attribute's number from 0 to {last} and then its value, not {found}"
                    ),
                );
            };
            if std::mem::replace(&mut is_given[index], true) {
                return refuse(line, format!("this sparse row has the attribute {index} twice"));
            }
            cells[index] = cell(&pair[1..]);
        }
        Ok(cells)
    }
}

fn between_commas(words: &[Word]) -> Vec<String> {
    words.split(|word| word.is(",")).map(cell).collect()
}

fn cell(words: &[Word]) -> String {
    match words {
        [word] if word.is("?") => String::new(),
        _ => words.iter().map(|word| word.text.as_str()).collect::<Vec<_>>().join(" "),
    }
}

/// What a sparse row means by leaving an attribute out: its first value, or 0. The file does not
/// say what the first text is.
fn omitted_value(name: &str, kind: &[Word], line: usize) -> Result<String, Refusal> {
    let is_any = |word: &Word, kinds: &[&str]| kinds.iter().any(|kind| word.is(kind));
    match kind {
        [open, values @ .., close] if open.is("{") && close.is("}") => {
            let length = values.iter().position(|word| word.is(",")).unwrap_or(values.len().min(1));
            Ok(cell(&values[..length]))
        }
        [word, ..] if is_any(word, &["numeric", "integer", "real"]) => Ok("0".into()),
        [word, ..] if is_any(word, &["string", "date"]) => Ok(String::new()),
        [word] if word.is("relational") => {
            refuse(line, format!("the attribute {name} is relational, and a case is one flat row"))
        }
        _ => refuse(
            line,
            format!(
                "the attribute {name} needs a type: its values in braces on this line, numeric, string or date. A name with spaces needs quotes"
            ),
        ),
    }
}
