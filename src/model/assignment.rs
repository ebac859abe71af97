//! What a choice in a rewritten problem means for the variables of the original one.

use super::{Var, Wide};
use std::sync::Arc;

/// The original variables that do not take their likeliest value, with the values they take.
///
/// Joining shares its parts, so nested subproblems cost no copying.
#[derive(Clone, Default)]
pub enum Assignment {
    /// Every variable keeps its likeliest value.
    #[default]
    None,
    /// One variable takes another value.
    One(Var, u32),
    /// The assignments of several disjoint parts.
    Many(Arc<Parts>),
}

/// An assignment to the query variables, and its weight together with the evidence.
#[derive(Clone)]
pub struct Answer {
    /// Positive.
    pub probability: Wide,
    /// Where the assignment differs from the likeliest values.
    pub assignment: Assignment,
}

/// The parts of [`Assignment::Many`].
pub struct Parts(Vec<Assignment>);

impl Assignment {
    /// All of `parts` together.
    pub fn join(parts: impl IntoIterator<Item = Assignment>) -> Assignment {
        let mut parts: Vec<_> =
            parts.into_iter().filter(|part| !matches!(part, Assignment::None)).collect();
        if parts.len() > 1 {
            Assignment::Many(Arc::new(Parts(parts)))
        } else {
            parts.pop().unwrap_or_default()
        }
    }

    /// The variables and their values, sorted.
    pub fn to_vec(&self) -> Vec<(Var, u32)> {
        let mut found = Vec::new();
        let mut stack = vec![self];
        while let Some(assignment) = stack.pop() {
            match assignment {
                Assignment::None => {}
                Assignment::One(var, value) => found.push((*var, *value)),
                Assignment::Many(parts) => stack.extend(&parts.0),
            }
        }
        found.sort_unstable();
        found
    }
}

impl Drop for Parts {
    /// Nesting is as deep as the program, too deep for the default recursive drop.
    fn drop(&mut self) {
        while let Some(part) = self.0.pop() {
            if let Assignment::Many(shared) = part
                && let Some(mut parts) = Arc::into_inner(shared)
            {
                self.0.append(&mut parts.0);
            }
        }
    }
}
