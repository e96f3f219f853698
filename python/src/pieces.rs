//! One input and one response as the records that `fit` reads, a piece at a time.

use std::ops::Range;

use kernlearn::learn::Series;
use kernlearn::prelude::*;
use kernlearn::{Result, Source};

use crate::column::Track;
use crate::study::Study;

pub struct Pieces<'a, 'b> {
    study: &'a Study<'b>,
    /// The samples that a row reads on either side.
    reach: isize,
    pieces: Vec<(usize, Range<isize>)>,
}

impl<'a, 'b> Pieces<'a, 'b> {
    pub fn new(study: &'a Study<'b>, grid: &Grid) -> Self {
        let reach = grid.reach(study.step) as isize;
        let length = reach.saturating_mul(6).max(1 << 15);
        let cut = |(run, rows): (usize, Range<isize>)| {
            rows.clone().step_by(length as usize).map(move |start| (run, start..rows.end.min(start + length)))
        };
        Self { study, reach, pieces: study.spans().enumerate().flat_map(cut).collect() }
    }
}

/// The responses at `rows`, which lie within the run, with the weights that their sigma gives.
pub fn weighed<I>(
    (values, sigma): &(Track<'_>, Option<Track<'_>>),
    rows: Range<isize>,
    record: impl FnOnce(Vec<f64>) -> Result<Record<I>>,
) -> Result<Record<I>> {
    let samples = rows.start.abs_diff(values.first)..rows.end.abs_diff(values.first);
    let weight = |sigma: f64| if sigma.is_nan() { 0.0 } else { (sigma * sigma.abs()).recip() };
    sigma.iter().try_fold(record(values.read(samples.clone())?)?, |record, sigma| {
        record.weighted(sigma.read(samples.clone())?.into_iter().map(weight).collect::<Vec<_>>())
    })
}

impl Source for Pieces<'_, '_> {
    fn pieces(&self) -> usize {
        self.pieces.len()
    }

    fn rows(&self) -> u64 {
        self.pieces.iter().map(|(_, rows)| rows.len() as u64).sum()
    }

    fn piece(&self, index: usize) -> Result<Record> {
        let ((run, rows), outside) = (self.pieces[index].clone(), self.study.inputs[0].outside);
        let (input, derivative) = &self.study.inputs[0].runs[run];
        let mut wanted = rows.start - self.reach - input.first..rows.end + self.reach - input.first;
        if outside.is_none() {
            let [start, end] = [wanted.start, wanted.end].map(|end| end.clamp(0, input.samples() as isize));
            wanted = start..end;
        }
        let read = |track: &Track<'_>, outside: Option<Outside>| {
            outside.unwrap_or(Outside::Zero).read(wanted.clone(), track.samples(), |part| track.read(part))
        };
        let mut signal = Signal::sampled(0.0, self.study.step, read(input, outside)?)?;
        if let Some(derivative) = derivative {
            signal = signal.with_derivative(read(derivative, outside.map(Outside::of_derivative))?)?;
        }
        let offset = rows.start - input.first - wanted.start;
        weighed(&self.study.responses[0].1[run], rows, |values| Record::at_offset(signal, offset, values))
    }
}
