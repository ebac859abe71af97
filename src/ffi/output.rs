//! The predicates that write files, or look at what is to be written.

use super::host::Host;
use super::prolog::{Failure, Outcome, Term, Value, predicates};
use crate::control::Meter;
use crate::formats::Format;
use crate::formats::output::{Output, WriteError, replace_files, write_streams};
use crate::model::Network;

pub fn register(module: &str) {
    predicates!(module; native_replace_files, native_rejected_names);
}

/// `native_replace_files(+Pairs)`, each `Path-Text`.
fn native_replace_files([pairs]: [Term; 1]) -> Outcome {
    let outputs = pairs.list(|pair| {
        let [path, text] = pair.sides()?;
        Ok(Output { path: path.text()?.into(), text: text.text()? })
    })?;
    let (streams, files): (Vec<_>, Vec<_>) = outputs.into_iter().partition(Output::is_stream);
    // No signal handler runs meanwhile, so an interrupt cannot leave a draft behind.
    replace_files(&files).map_err(unwritable)?;
    if streams.is_empty() {
        return Ok(());
    }
    // A pipe may wait for its reader for ever, so this part can be interrupted.
    let write = move |_: &mut Meter| Ok(write_streams(&streams));
    Host::from_flags().delegate(None, write, |written| written.map_err(unwritable))
}

fn unwritable(WriteError { path, cause }: WriteError) -> Failure {
    let arguments = vec![Value::Name(path.to_string_lossy().into_owned()), Value::Name(cause)];
    Failure::formal("mapita_error", [Value::Compound("unwritable", arguments)])
}

/// `native_rejected_names(+Network, +First-Count, +Extension, -Variables, -States)`: the names in
/// these nodes that other tools reject in this format, by default BIF.
fn native_rejected_names([network, nodes, extension, variables, states]: [Term; 5]) -> Outcome {
    let (network, [first, count]) = (network.handle::<Network>()?, nodes.sides()?);
    let range = first.index()?..first.index()? + count.index()?;
    let format = Format::named(&extension.text()?).unwrap_or(Format::Bif);
    let rejected = format.rejected_names(network.nodes.get(range).ok_or(Failure::Fail)?);
    let names = |names: Vec<&str>| {
        Value::List(names.iter().map(|&name| Value::Name(name.into())).collect())
    };
    variables.unify(names(rejected.variables))?;
    states.unify(names(rejected.states))
}
