//! The incumbents of a search on a factor graph: the best answers so far.

use crate::control::Report;
use crate::factors::Encoded;
use crate::hash::FastSet;
use crate::model::Wide;
use crate::solve::{Answer, Reporting};

/// Bounds are sums of many logarithms. One that is this close to an answer ties with it.
pub const TIE: f64 = 1.0 + 1e-10;

/// The totals and bounds that it is given are those of the factor graph, without `Problem::weight`.
pub struct Incumbents<'a> {
    encoded: &'a Encoded<'a>,
    report: Option<&'a Report>,
    /// How many are kept.
    pub count: usize,
    /// Best first.
    pub answers: Vec<Answer>,
    /// The value of each axis in the best answer.
    pub values: Vec<u32>,
    seen: FastSet<Vec<u32>>,
}

impl<'a> Incumbents<'a> {
    pub fn new(encoded: &'a Encoded, reporting: Reporting, report: &'a Report) -> Self {
        let report = (reporting > Reporting::Silent).then_some(report);
        let count = encoded.problem.ranking.count;
        Incumbents {
            encoded,
            report,
            count,
            answers: Vec::new(),
            values: Vec::new(),
            seen: FastSet::default(),
        }
    }

    /// The total that an answer must beat.
    pub fn lower_bound(&self) -> Wide {
        let last = self.answers.get(self.count - 1);
        last.map_or(Wide::ZERO, |answer| answer.probability / self.encoded.problem.weight)
    }

    /// Whether a subproblem with this upper bound could hold a better answer.
    pub fn can_improve(&self, bound: Wide) -> bool {
        bound > self.lower_bound() * Wide::new(TIE)
    }

    /// Adds the answers that give the axes these values, and returns the new lower bound.
    pub fn offer(&mut self, total: Wide, values: &[u32]) -> Wide {
        let axes = self.encoded.graph.dimensions.iter().zip(values);
        let chosen = axes.filter(|(dimension, _)| dimension.is_max).map(|(_, &value)| value);
        if !total.exceeds(self.lower_bound())
            || self.count > 1 && !self.seen.insert(chosen.collect())
        {
            return self.lower_bound();
        }
        let lower_bound = self.lower_bound() * self.encoded.problem.weight;
        let new = self.encoded.answers(total, values, self.count, lower_bound);
        if self.answers.first().is_none_or(|first| new[0].probability > first.probability) {
            self.values = values.to_vec();
        }
        self.report.inspect(|report| new.iter().for_each(|answer| report.found(answer.clone())));
        self.answers.extend(new);
        self.answers.sort_by_key(|answer| std::cmp::Reverse(answer.probability));
        self.answers.truncate(self.count);
        self.lower_bound()
    }

    /// Reports that no open subproblem has a total above `bound`.
    pub fn bounded_by(&self, bound: Wide) {
        let best = self.answers.first().map_or(Wide::ZERO, |answer| answer.probability);
        let bound = best.max(bound * self.encoded.problem.weight) * Wide::new(TIE);
        self.report.inspect(|report| report.bounded_by(bound));
    }
}
