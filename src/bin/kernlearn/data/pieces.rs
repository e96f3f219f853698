use std::ops::Range;

use kernlearn::Source;
use kernlearn::prelude::*;

/// Cuts a share of records of one length into pieces.
#[derive(Clone, Debug)]
pub struct Pieces {
    length: usize,
    piece: usize,
    /// The share, with the responses counted on from record to record.
    share: Range<usize>,
}

impl Pieces {
    pub fn new(length: usize, piece: usize, share: Range<usize>) -> Self {
        Self { length, piece, share }
    }

    pub fn count(&self) -> usize {
        if self.share.is_empty() {
            0
        } else {
            self.holding(self.share.end - 1) + 1 - self.holding(self.share.start)
        }
    }

    pub fn rows(&self) -> usize {
        self.share.len()
    }

    /// The record that a piece is in, and its responses there.
    pub fn locate(&self, index: usize) -> (usize, Range<usize>) {
        let (index, each) = (self.holding(self.share.start) + index, self.length.div_ceil(self.piece));
        let (record, start) = (index / each, index % each * self.piece);
        let before = record * self.length;
        (
            record,
            start.max(self.share.start.saturating_sub(before))
                ..(start + self.piece).min(self.length).min(self.share.end - before),
        )
    }

    fn holding(&self, response: usize) -> usize {
        response / self.length * self.length.div_ceil(self.piece) + response % self.length / self.piece
    }
}

/// A source, read ahead if it is small, so that the time of a fit leaves out the reading.
pub struct Held<S, I, P> {
    source: S,
    records: Option<Vec<Record<I, P>>>,
}

impl<I: Sync, P: Sync, S: Source<I, P>> Held<S, I, P> {
    pub fn new(values: usize, source: S) -> kernlearn::Result<Self> {
        let is_small = values <= 1 << 19 && source.pieces() <= 1 << 14;
        let records =
            is_small.then(|| (0..source.pieces()).map(|index| source.piece(index)).collect()).transpose()?;
        Ok(Self { source, records })
    }

    pub fn source(&self) -> &S {
        &self.source
    }

    pub fn problem<O: Operator<Input = I, Point = P>>(
        &self,
        operator: O,
        grid: &Grid,
        intercept: bool,
    ) -> kernlearn::Result<Problem<'_, O>> {
        let problem = Problem::new(operator, grid)?.intercept(intercept);
        match &self.records {
            Some(records) => problem.observe(records),
            None => problem.observe_source(&self.source),
        }
    }
}
