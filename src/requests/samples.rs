//! The queries of a request as a stream of exact samples.

use super::Request;
use super::rendering::Renderer;
use super::rendering::columns::Source;
use super::rendering::csv::sample_line;
use crate::control::{Meter, Progress, Stop, in_order};
use crate::samples::{Block, Sampler, Stream, WORLDS, lanes};
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

/// A thread draws about this much before it delivers, and at most so many blocks.
const BATCH_WORK: usize = 200_000;
const MOST_BLOCKS: usize = 8;

/// How samples are written. A cell is the place of a variable's state, or a truth as 0 or 1.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SampleFormat {
    /// Lines of a table that reads back as cases.
    Csv,
    /// A signed integer of so many bytes per cell. -1 is a variable with no state.
    Packed(usize),
}

/// Samples that are ready to be drawn.
pub struct Samples<'a> {
    sampler: Sampler,
    renderer: &'a Renderer,
    format: SampleFormat,
    count: usize,
}

#[derive(Default)]
struct Batch {
    number: u64,
    block: Option<Block>,
    /// Per column, its cell in each world.
    cells: Vec<[i32; WORLDS]>,
    bytes: Vec<u8>,
    /// Where each sample ends in `bytes`.
    ends: Vec<usize>,
    /// It is raised in its turn, so that it does not depend on how far other threads have come.
    failure: Option<Stop>,
}

impl Request {
    /// Prepares `count` samples of the columns of `renderer`. `None` if the evidence is impossible.
    /// It gives up if no exact samples are within reach.
    pub fn samples<'a>(
        &self,
        renderer: &'a Renderer,
        format: SampleFormat,
        count: usize,
        meter: &mut Meter,
    ) -> Result<Option<Samples<'a>>, Stop> {
        let part = &self.parts[0];
        let (ground, evidence) = part.observing(part.question.evidence, &self.common.findings);
        let (problem, _) = ground.problem(&evidence, &part.question.queries, &[]);
        let sampler = Sampler::exact(problem, count, meter)?;
        Ok(sampler.map(|sampler| Samples { sampler, renderer, format, count }))
    }
}

impl Samples<'_> {
    /// Gives `deliver` the bytes of some samples at a time, and their number.
    pub fn write(
        &self,
        seed: u64,
        meter: &Meter,
        mut deliver: impl FnMut(&[u8], usize) -> Result<(), Stop> + Send,
    ) -> Result<(), Stop> {
        let blocks = (BATCH_WORK / self.sampler.work()).clamp(1, MOST_BLOCKS);
        let bytes = self.sampler.block_bytes() + 16 * WORLDS * self.renderer.columns.len();
        let most_threads = if self.count < WORLDS { 1 } else { meter.memory() / bytes.max(1) };
        let (mut next, mut done, is_done) = (0, 0, AtomicBool::new(self.count == 0));
        let ended = in_order(
            meter.threads().min(most_threads).max(1),
            Batch::default,
            |batch| {
                (batch.number, next) = (next, next + 1);
                meter.as_subquery(1, None, |meter| meter.check())?;
                Ok(!is_done.load(Ordering::Relaxed))
            },
            |batch| {
                let mut stream = Stream::new(seed, 0, batch.number);
                batch.bytes.clear();
                batch.ends.clear();
                batch.failure =
                    (0..blocks).try_for_each(|_| self.add_block(batch, &mut stream)).err();
                Ok(())
            },
            |batch| {
                let taken = batch.ends.len().min(self.count - done);
                if taken > 0 {
                    deliver(&batch.bytes[..batch.ends[taken - 1]], taken)?;
                }
                done += taken;
                meter.report.advanced(Progress::Cases(done, self.count));
                is_done.store(done == self.count, Ordering::Relaxed);
                batch.failure.take().filter(|_| done < self.count).map_or(Ok(()), Err)
            },
        );
        if is_done.into_inner() { Ok(()) } else { ended }
    }

    fn add_block(&self, batch: &mut Batch, stream: &mut Stream) -> Result<(), Stop> {
        let Batch { block, cells, bytes, ends, .. } = batch;
        let (schema, columns) = (&self.renderer.schema, &self.renderer.columns);
        let block = block.get_or_insert_with(|| self.sampler.new_block());
        self.sampler.draw(block, stream)?;
        cells.resize(columns.len(), [0; WORLDS]);
        for (column, cells) in columns.iter().zip(cells.iter_mut()) {
            let (queries, absent): (Range<usize>, i32) = match column.source {
                Source::Variable(target) => (schema.targets[target].queries.clone(), -1),
                Source::Truth(query) => (query..query + 1, 0),
                _ => unreachable!("a sample has only states and truths"),
            };
            cells.fill(absent);
            let mut has_two = false;
            for (code, mask) in (absent + 1..).zip(&block.outputs[queries]) {
                lanes(mask, |lane| has_two |= std::mem::replace(&mut cells[lane], code) != absent);
            }
            if has_two {
                return Err(Stop::SeveralStates(column.name.clone()));
            }
        }
        lanes(&block.accepted, |lane| {
            let row = cells.iter().map(|column| column[lane]);
            match self.format {
                SampleFormat::Csv => sample_line(
                    row.zip(columns).map(|(code, column)| {
                        column.labels.get(code as usize).map_or("", String::as_str)
                    }),
                    bytes,
                ),
                SampleFormat::Packed(1) => bytes.extend(row.map(|code| code as u8)),
                SampleFormat::Packed(_) => bytes.extend(row.flat_map(i32::to_ne_bytes)),
            }
            ends.push(bytes.len());
        });
        Ok(())
    }
}
