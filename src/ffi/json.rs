//! JSON as terms: `object(Pairs)` with atoms as keys, lists, strings, numbers, `true`, `false` and `null`.

use super::prolog::{Data, Outcome, Term, Value, predicates};
use crate::requests::rendering::json::write;
use serde_json::Value as Json;

pub fn register(module: &str) {
    predicates!(module; native_json);
}

/// `native_json(+Term, -Text)`
fn native_json([term, text]: [Term; 2]) -> Outcome {
    let mut bytes = Vec::new();
    write(&from_term(term)?, &mut bytes);
    text.unify(Value::Text(String::from_utf8_lossy(&bytes).into()))
}

/// Recursion follows the nesting of the term, which does not grow with the input.
pub fn from_term(term: Term) -> Outcome<Json> {
    let constants =
        [("true", Json::Bool(true)), ("false", Json::Bool(false)), ("null", Json::Null)];
    if let Some(constant) = term.one_of(constants) {
        return Ok(constant);
    }
    if let Ok([pairs]) = term.arguments("object", "json") {
        let entry = |pair: Term| pair.sides().and_then(|[a, b]| Ok((a.text()?, from_term(b)?)));
        return Ok(pairs.list(entry)?.into_iter().collect());
    }
    (term.index().map(Json::from))
        .or_else(|_| term.float().map(Json::from))
        .or_else(|_| term.list(from_term).map(Json::Array))
        .or_else(|_| term.text().map(Json::String))
}

/// The parser has refused JSON that is nested deeply.
pub fn to_term(json: Json) -> Data {
    match json {
        Json::Null => Data::Atom("null"),
        Json::Bool(truth) => truth.into(),
        Json::Number(number) => match number.as_i64() {
            Some(integer) => Data::Integer(integer),
            None => Data::Float(number.as_f64().unwrap_or(f64::MAX)),
        },
        Json::String(text) => Data::Text(text),
        Json::Array(items) => Data::list(items.into_iter().map(to_term)),
        Json::Object(entries) => {
            let pair = |(key, value)| Data::pair(Data::Name(key), to_term(value));
            Data::Compound("object", vec![Data::list(entries.into_iter().map(pair))])
        }
    }
}
