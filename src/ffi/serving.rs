//! The conversation with the Python package, in a process of our own.
//!
//! A message is two lengths of 64 bits, an object of JSON, and bytes. One with no JSON asks a held
//! request about one case: it has the request's number and the literals that were observed, in 32
//! bits each. That is answered here by its packed row, or by no bytes if it takes more than a circuit.

use super::prolog::{Failure, Outcome, Term, predicates};
use super::requests::request;
use super::results::{Bytes, INLINE_PRODUCTS};
use super::{json, system};
use crate::cases::{Case, Entry, Finding, Table, Vector};
use crate::control::lock;
use crate::hash::FastMap;
use crate::requests::Request;
use crate::requests::rendering::columns::Description;
use crate::requests::rendering::{Renderer, json::write};
use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

struct Connection {
    requests: BufReader<File>,
    replies: File,
    folder: PathBuf,
    held: FastMap<u32, (Arc<Request>, Arc<Renderer>)>,
}

static CONNECTION: Mutex<Option<Connection>> = Mutex::new(None);

pub fn register(module: &str) {
    predicates!(module; native_connect, native_receive, native_send, native_hold, native_column_table);
}

/// Ends the process, whose Python is gone, and takes the files of its model along.
fn leave(folder: &Path) -> ! {
    // There is nobody to tell of a failure.
    let _ = std::fs::remove_dir_all(folder);
    std::process::exit(0)
}

/// `native_connect(+Requests, +Replies, +Folder)`, with the descriptors of two pipes. Python holds
/// the other end of standard input, so the process ends with that, even in the midst of a request.
fn native_connect([requests, replies, folder]: [Term; 3]) -> Outcome {
    let pipe = |descriptor: Term| {
        system::inherited_file(descriptor.index()? as i32).or(Err(Failure::Fail))
    };
    let (requests, replies) = (BufReader::new(pipe(requests)?), pipe(replies)?);
    let folder = PathBuf::from(folder.text()?);
    let held = FastMap::default();
    *lock(&CONNECTION) = Some(Connection { requests, replies, folder: folder.clone(), held });
    let watch = move || {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        leave(&folder)
    };
    std::thread::Builder::new().spawn(watch).map(drop).or(Err(Failure::Fail))
}

fn talk<T>(action: impl FnOnce(&mut Connection) -> io::Result<T>) -> Outcome<T> {
    let mut guard = lock(&CONNECTION);
    let connection = guard.as_mut().ok_or(Failure::Fail)?;
    Ok(action(connection).unwrap_or_else(|_| leave(&connection.folder)))
}

impl Connection {
    fn receive(&mut self) -> io::Result<[Vec<u8>; 2]> {
        let mut lengths = [0; 16];
        self.requests.read_exact(&mut lengths)?;
        let length = |half: usize| u64::from_ne_bytes(lengths.as_chunks().0[half]) as usize;
        let mut parts = [0, 1].map(|half| vec![0; length(half)]);
        parts.iter_mut().try_for_each(|part| self.requests.read_exact(part)).map(|()| parts)
    }

    fn send(&mut self, json: &[u8], bytes: &[u8]) -> io::Result<()> {
        let lengths = [json, bytes].map(|part| (part.len() as u64).to_ne_bytes());
        // A short message goes in one piece, so that Python wakes once.
        let (first, rest) = bytes.split_at(bytes.len().min(1 << 16));
        self.replies.write_all(&[lengths.as_flattened(), json, first].concat())?;
        self.replies.write_all(rest)
    }

    fn held_row(&self, question: &[u8]) -> Option<Vec<u8>> {
        let mut numbers = question.as_chunks().0.iter().copied().map(u32::from_ne_bytes);
        let (request, renderer) = self.held.get(&numbers.next()?)?;
        let case = numbers.map(|literal| Entry::Finding(Finding::observed(literal))).collect();
        let (row, mut bytes) = (request.answer_quickly(case, None, INLINE_PRODUCTS)?, Vec::new());
        renderer.write(&Case::default(), &row, &mut bytes);
        Some(bytes)
    }
}

/// `native_receive(-Json, -Bytes)` waits for the next message that is for Prolog.
fn native_receive([message, payload]: [Term; 2]) -> Outcome {
    let (object, bytes) = talk(|connection| {
        loop {
            let [text, bytes] = connection.receive()?;
            if !text.is_empty() {
                return Ok((serde_json::from_slice(&text)?, bytes));
            }
            let row = connection.held_row(&bytes).unwrap_or_default();
            connection.send(&[], &row)?;
        }
    })?;
    message.unify(json::to_term(object).into())?;
    payload.unify_handle(&Arc::new(Bytes(bytes.into())))
}

#[derive(serde::Serialize)]
struct Reply<'a> {
    #[serde(flatten)]
    fields: serde_json::Value,
    columns: Vec<Description<'a>>,
}

/// `native_send(+Json, +Rows)`. Rows is `none` or `Renderer-Bytes`, and either of those may be `none`.
fn native_send([message, rows]: [Term; 2]) -> Outcome {
    let (renderer, bytes) = match rows.optional(Term::sides)? {
        None => (None, None),
        Some([renderer, bytes]) => {
            (renderer.optional(Term::handle::<Renderer>)?, bytes.optional(Term::handle::<Bytes>)?)
        }
    };
    let columns = renderer.iter().flat_map(|renderer| {
        renderer.columns.iter().map(|column| column.description(&renderer.schema))
    });
    let mut text = Vec::new();
    write(&Reply { fields: json::from_term(message)?, columns: columns.collect() }, &mut text);
    talk(|connection| connection.send(&text, &bytes.map_or(Vec::new(), |bytes| bytes.take())))
}

/// `native_hold(+Number, +Request-Renderer)`, or with `none` to let go of that number.
fn native_hold([number, held]: [Term; 2]) -> Outcome {
    let number = number.index()? as u32;
    let held =
        held.optional(|pair| pair.sides().and_then(|[a, b]| Ok((request(a)?, b.handle()?))))?;
    talk(|connection| {
        connection.held.remove(&number);
        connection.held.extend(held.map(|held| (number, held)));
        Ok(())
    })
}

/// `native_column_table(+Bytes, +Count, +Kinds, -Table)`. Bytes holds one column after the other, each of
/// Count `codes` of 32 bits or `numbers` of 64.
fn native_column_table([payload, count, kinds, result]: [Term; 4]) -> Outcome {
    let (bytes, count) = (payload.handle::<Bytes>()?.take(), count.index()?);
    let mut rest = &bytes[..];
    let columns = kinds.list(|kind| {
        let width = if kind.is_atom("codes") { 4 } else { 8 };
        let column = rest.split_off(..width * count).ok_or(Failure::Fail)?;
        Ok(match width {
            4 => Vector::Codes(
                column.as_chunks().0.iter().copied().map(i32::from_ne_bytes).collect(),
            ),
            _ => Vector::Numbers(
                column.as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect(),
            ),
        })
    })?;
    result.unify_handle(&Arc::new(Table::Columns(columns, count)))
}
