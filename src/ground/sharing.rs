//! Which answers of different calls are one atom.
//!
//! A body may test what is bound, so `go(park)` as an answer to `go(_)` need not hold where the call
//! `go(park)` does. Each call therefore records its own answers. Those that read alike are then
//! merged if they have the same rules, up to the merging itself: the coarsest bisimulation. They
//! are true in the same worlds whatever the program is, and in a pure program they all merge.

use super::Recorder;
use crate::model::{Adjacency, Atom, Lit, Var};
use std::collections::VecDeque;

/// The rules of an atom, sorted.
type Signature = Vec<(Option<(Var, u32)>, Vec<Lit>)>;

/// The atom that stands for each atom. `namesakes` are the sets of atoms with the same text.
pub fn representatives<'a>(
    recorder: &Recorder,
    namesakes: impl Iterator<Item = &'a [Atom]>,
) -> Vec<Atom> {
    let count = recorder.atoms.len();
    let mut shared: Vec<Atom> = (0..count).map(Atom::at).collect();
    if recorder.answers.is_empty() {
        return shared;
    }
    let records = Adjacency::new(count, |add| {
        (0u32..).zip(&recorder.records).for_each(|(at, record)| add(record.head.index(), at));
    });
    // A class is known by its first member, and listed there if it has others.
    let mut classes = vec![Vec::new(); count];
    let mut queue = VecDeque::new();
    for atoms in namesakes.filter(|atoms| atoms.len() > 1) {
        let derived: Vec<Atom> =
            atoms.iter().copied().filter(|atom| !records[atom.index()].is_empty()).collect();
        if let [first, _, ..] = derived[..] {
            derived.iter().for_each(|atom| shared[atom.index()] = first);
            classes[first.index()] = derived;
            queue.push_back(first);
        }
    }
    let users = Adjacency::new(count, |add| {
        for record in &recorder.records {
            if !classes[shared[record.head.index()].index()].is_empty() {
                let body = recorder.trace.literals(record.body);
                body.for_each(|lit| add(lit.atom().index(), record.head));
            }
        }
    });
    let mut is_queued: Vec<bool> = classes.iter().map(|class| !class.is_empty()).collect();
    while let Some(class) = queue.pop_front() {
        is_queued[class.index()] = false;
        let signed = |atom: Atom| (signature(recorder, &records[atom.index()], &shared), atom);
        let mut members: Vec<_> =
            std::mem::take(&mut classes[class.index()]).into_iter().map(signed).collect();
        members.sort_by(|a, b| a.0.cmp(&b.0));
        let mut moved = Vec::new();
        for part in members.chunk_by(|a, b| a.0 == b.0) {
            let first = part[0].1;
            for &(_, atom) in part.iter().filter(|_| first != class) {
                shared[atom.index()] = first;
                moved.push(atom);
            }
            if part.len() > 1 {
                classes[first.index()] = part.iter().map(|member| member.1).collect();
            }
        }
        for user in moved.iter().flat_map(|atom| &users[atom.index()]) {
            let class = shared[user.index()];
            if !classes[class.index()].is_empty()
                && !std::mem::replace(&mut is_queued[class.index()], true)
            {
                queue.push_back(class);
            }
        }
    }
    shared
}

fn signature(recorder: &Recorder, records: &[u32], shared: &[Atom]) -> Signature {
    // Whether the derivation passed over a certain literal depends on when it got there.
    let matters = |lit: &Lit| !lit.is_positive() || !recorder.atoms[lit.atom().index()].is_certain;
    let share = |lit: Lit| Lit::new(shared[lit.atom().index()], lit.is_positive());
    let rule = |&at: &u32| {
        let record = &recorder.records[at as usize];
        (record.choice, recorder.trace.literals(record.body).filter(matters).map(share).collect())
    };
    let mut rules: Signature = records.iter().map(rule).collect();
    rules.sort_unstable();
    rules.dedup();
    rules
}
