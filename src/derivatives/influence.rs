//! A query without each of its findings, as a table with one case per finding.

use super::answer_cases;
use crate::cases::Entry;
use crate::control::{Meter, Stop};
use crate::ground::Ground;
use crate::model::Wide;
use crate::requests::Question;
use std::sync::Arc;

/// The posterior of the one query of `question` given all `findings`, and given all but each.
/// `None` if together they are impossible.
pub fn influence(
    ground: Arc<Ground>,
    question: Question,
    findings: &[Vec<Entry>],
    meter: &mut Meter,
) -> Result<Option<(Wide, Vec<Wide>)>, Stop> {
    let entries: usize = findings.iter().map(Vec::len).sum();
    meter.hold(2 * size_of::<Entry>() * entries * findings.len())?;
    let without = |left_out: usize| {
        let kept = findings.iter().enumerate().filter(move |&(at, _)| at != left_out);
        kept.flat_map(|(_, entries)| entries).copied()
    };
    let rows = answer_cases(ground, question, (0..=findings.len()).map(without).collect(), meter)?;
    let posteriors: Option<Vec<Wide>> =
        rows.iter().map(|row| row.marginals.first().copied()).collect();
    Ok(posteriors.and_then(|mut posteriors| Some((posteriors.pop()?, posteriors))))
}
