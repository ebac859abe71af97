//! The best answers so far to a problem that was encoded.

use crate::control::Report;
use crate::factors::Encoded;
use crate::hash::FastSet;
use crate::model::Wide;
use crate::solve::{Answer, Reporting};

/// Bounds are sums of many logarithms. One that is this close to an answer ties with it.
const TIE: f64 = 1.0 + 1e-10;

/// Totals and bounds are those of the factor graph, without the problem's own weight.
pub struct Best<'a> {
    encoded: &'a Encoded<'a>,
    report: Option<&'a Report>,
    /// How many are kept.
    pub count: usize,
    /// Best first.
    pub answers: Vec<Answer>,
    /// The values behind the first.
    pub values: Vec<u32>,
    seen: FastSet<Vec<u32>>,
}

impl<'a> Best<'a> {
    pub fn new(encoded: &'a Encoded, reporting: Reporting, report: &'a Report) -> Self {
        let report = (reporting > Reporting::Silent).then_some(report);
        let count = encoded.problem.ranking.count;
        Best {
            encoded,
            report,
            count,
            answers: Vec::new(),
            values: Vec::new(),
            seen: FastSet::default(),
        }
    }

    /// The total that an answer must beat.
    pub fn floor(&self) -> Wide {
        let last = self.answers.get(self.count - 1);
        last.map_or(Wide::ZERO, |own| own.probability / self.encoded.problem.weight)
    }

    /// Whether a case with this bound could hold a better answer.
    pub fn wants(&self, bound: Wide) -> bool {
        bound > self.floor() * Wide::new(TIE)
    }

    /// Takes in the answers with these values of the axes, and returns the floor.
    pub fn offer(&mut self, total: Wide, values: &[u32]) -> Wide {
        let axes = self.encoded.graph.dimensions.iter().zip(values);
        let chosen = axes.filter(|own| own.0.is_max).map(|own| *own.1);
        if !total.exceeds(self.floor()) || self.count > 1 && !self.seen.insert(chosen.collect()) {
            return self.floor();
        }
        let floor = self.floor() * self.encoded.problem.weight;
        let new = self.encoded.answers(total, values, self.count, floor);
        if self.answers.first().is_none_or(|first| new[0].probability > first.probability) {
            self.values = values.to_vec();
        }
        self.report.inspect(|report| new.iter().for_each(|own| report.found(own.clone())));
        self.answers.extend(new);
        self.answers.sort_by_key(|answer| std::cmp::Reverse(answer.probability));
        self.answers.truncate(self.count);
        self.floor()
    }

    /// Reports that no case still open has a total above `bound`.
    pub fn bounded_by(&self, bound: Wide) {
        let best = self.answers.first().map_or(Wide::ZERO, |own| own.probability);
        let bound = best.max(bound * self.encoded.problem.weight) * Wide::new(TIE);
        self.report.inspect(|report| report.bounded_by(bound));
    }
}
