use std::ops::Range;

use kernlearn::files::{Array, Reader};
use kernlearn::prelude::*;
use kernlearn::{Error, Source};

use super::pairing::{Paired, Placement};
use super::pieces::Pieces;
use crate::failure::{Result, misuse};
use crate::options::{OperatorName, Part, SeriesOptions};

/// Sampled records, read a piece at a time.
pub struct Series {
    paired: Paired,
    step: f64,
    outside: Option<Outside>,
    /// The samples that a row reads on either side.
    reach: usize,
    pieces: Pieces,
    /// Whether there is a row at each input sample, and not just at each response.
    covers_input: bool,
}

impl Series {
    pub fn load(
        options: &SeriesOptions,
        operator: OperatorName,
        usual_step: f64,
        reader: &mut Reader<'_>,
        transpose: bool,
    ) -> Result<Self> {
        if options.derivative.is_some() && operator != OperatorName::Aggregation {
            misuse!("--derivative has no effect here; only the aggregation operator reads it");
        }
        let paired = Paired::load(options, reader, transpose)?;
        let (step, outside) = (paired.step.unwrap_or(usual_step), options.outside.map(Into::into));
        Ok(Self { paired, step, outside, reach: 0, pieces: Pieces::new(1, 1, 0..0), covers_input: false })
    }

    /// Prepares to read `part` of the responses, with the input that `grid` reaches.
    pub fn in_pieces(self, grid: &Grid, part: Part) -> Self {
        let (length, reach) = (self.rows_in_record(), grid.reach(self.step));
        let pieces =
            Pieces::new(length, reach.saturating_mul(6).max(1 << 15), part.of(length * self.records()));
        Self { reach, pieces, ..self }
    }

    /// Prepares to predict at each input sample.
    pub fn at_each_sample(self, grid: &Grid) -> Self {
        Self { covers_input: true, ..self }.in_pieces(grid, Part::WHOLE)
    }

    pub fn rows_in_record(&self) -> usize {
        match &self.paired.response {
            Some(response) if !self.covers_input => response.columns(),
            // A response that outlasts an input that is known outside its record is predicted whole.
            Some(response) if self.paired.placement == Placement::Together => response.columns(),
            _ => self.samples(),
        }
    }

    pub fn step(&self) -> f64 {
        self.step
    }

    pub fn records(&self) -> usize {
        self.paired.input.rows()
    }

    pub fn samples(&self) -> usize {
        self.paired.input.columns()
    }

    pub fn is_columns(&self) -> bool {
        self.paired.is_columns
    }

    /// Where the response sits, unless it simply starts with the input.
    pub fn placement(&self) -> Option<String> {
        let how = match self.paired.placement {
            Placement::Together => return None,
            Placement::Centred => "centred",
            Placement::Given => "as given",
            Placement::ByTime => "paired by time",
        };
        Some(format!("starts at input sample {} ({how})", self.paired.offset))
    }

    /// A warning, if the response was centred on an input that isn't longer by what `grid` reaches.
    pub fn doubt(&self, grid: &Grid) -> Option<String> {
        let (offset, (start, end)) = (self.paired.offset, grid.support().into_inner());
        let is_margin = offset as f64 >= (end.max(-start) / self.step).round();
        (self.paired.placement == Placement::Centred && !is_margin).then(|| {
            format!(
                "The response is {} samples shorter than the input, and was centred on it. If the two start together, \
                 pass --response-offset 0; if they end together, --response-offset {}.",
                2 * offset,
                2 * offset
            )
        })
    }

    /// The input values that all pieces together hold.
    pub fn values(&self) -> usize {
        self.pieces
            .rows()
            .saturating_add(self.pieces.count().saturating_mul(self.samples().min(2 * self.reach)))
    }

    /// Takes out of a value for each sample those that only fill the gaps in time.
    pub fn without_gaps(&self, values: Array) -> Result<Array> {
        self.paired.file_rows.gather(values)
    }

    fn read(&self, index: usize) -> Result<Record> {
        let Paired { input, derivative, response, offset, .. } = &self.paired;
        let (record, rows) = self.pieces.locate(index);
        let first = rows.start as isize + if self.covers_input { 0 } else { *offset };
        let (count, reach) = (rows.len() as isize, self.reach as isize);
        let wanted = first - reach..first + count + reach;
        let inside = clip(wanted.clone(), self.samples());
        let samples = |array: &Array, outside: Option<Outside>| match outside {
            Some(outside) => outside.read(wanted.clone(), array.columns(), |part| array.read(record, part)),
            None => array.read(record, inside.clone()),
        };
        let mut signal = Signal::sampled(0.0, self.step, samples(input, self.outside)?)?;
        if let Some(derivative) = derivative {
            signal =
                signal.with_derivative(samples(derivative, self.outside.map(Outside::of_derivative))?)?;
        }
        let mut values = Vec::new();
        if let Some(array) = response {
            let wanted = first - offset..first - offset + count;
            values = array.read(record, clip(wanted.clone(), array.columns()))?;
            values.splice(..0, vec![f64::NAN; (-wanted.start).clamp(0, count) as usize]);
        }
        values.resize(rows.len(), f64::NAN);
        let start = if self.outside.is_some() { wanted.start } else { inside.start as isize };
        Ok(Record::at_offset(signal, first - start, values)?)
    }
}

impl Source for Series {
    fn pieces(&self) -> usize {
        self.pieces.count()
    }

    fn rows(&self) -> u64 {
        self.pieces.rows() as u64
    }

    fn piece(&self, index: usize) -> kernlearn::Result<Record> {
        self.read(index).map_err(Error::other)
    }
}

fn clip(range: Range<isize>, length: usize) -> Range<usize> {
    let [start, end] = [range.start, range.end].map(|index| index.clamp(0, length as isize) as usize);
    start..end
}
