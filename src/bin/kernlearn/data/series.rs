use std::ops::Range;

use kernlearn::prelude::*;
use kernlearn::{Error, Source};

use super::pieces::Pieces;
use super::timeline::Timeline;
use crate::failure::{Result, misuse, refuse};
use crate::formats::{self, Array, Reader};
use crate::options::{OperatorName, Part, SeriesOptions};

/// Sampled records, a row of each array for each, read a piece at a time.
pub struct Series {
    input: Array,
    derivative: Option<Array>,
    response: Option<Array>,
    timeline: Option<Timeline>,
    step: f64,
    /// Whether the input's file has a record in each column.
    is_columns: bool,
    /// The input sample at which response 0 sits.
    offset: isize,
    /// The samples that a row reads on either side.
    reach: usize,
    pieces: Pieces,
    /// Whether there is a row at each input sample, and not just at each response.
    covers_input: bool,
}

pub fn shape(array: &Array) -> String {
    format!("{} × {} ({})", array.rows(), array.columns(), array.name())
}

impl Series {
    pub fn load(
        options: &SeriesOptions,
        operator: OperatorName,
        usual_step: f64,
        reader: &mut Reader<'_>,
        transpose: bool,
    ) -> Result<Self> {
        let Some(input) = &options.input else { misuse!("no input is given; pass --input SOURCE") };
        if options.derivative.is_some() && operator != OperatorName::Aggregation {
            misuse!("--derivative has no effect here; only the aggregation operator reads it");
        }
        let is_columns = |array: &Array| array.rows() > 1 && (transpose || array.columns() == 1);
        let timeline = options.time.as_ref().map(|source| Timeline::of(reader.times(source)?)).transpose()?;
        let mut records = |source: &formats::Location| -> Result<(Array, bool)> {
            let array = reader.numbers(source)?;
            let flip = is_columns(&array);
            let array = array.oriented(flip)?;
            Ok((if let Some(timeline) = &timeline { timeline.spread(array)? } else { array }, flip))
        };
        let (input, is_columns) = records(input)?;
        let [derivative, response] = [&options.derivative, &options.response]
            .map(|source| source.as_ref().map(&mut records).transpose());
        let (derivative, response) = (derivative?.map(|(array, _)| array), response?.map(|(array, _)| array));
        if let Some(derivative) =
            derivative.as_ref().filter(|it| (it.rows(), it.columns()) != (input.rows(), input.columns()))
        {
            refuse!(
                "the input is {} and its derivative {}; they must have the same shape",
                shape(&input),
                shape(derivative)
            );
        }
        let offset =
            response.as_ref().map_or(Ok(0), |response| place(&input, response, options.response_offset))?;
        let step = timeline.as_ref().map(Timeline::step).or(options.step).unwrap_or(usual_step);
        let pieces = Pieces::new(1, 1, 0..0);
        Ok(Self {
            input,
            derivative,
            response,
            timeline,
            step,
            is_columns,
            offset,
            reach: 0,
            pieces,
            covers_input: false,
        })
    }

    /// Prepares to read `part` of the responses, with the input that `grid` reaches.
    pub fn in_pieces(self, grid: &Grid, part: Part) -> Self {
        let length = self.response.as_ref().filter(|_| !self.covers_input).unwrap_or(&self.input).columns();
        let reach = grid.reach(self.step);
        let pieces =
            Pieces::new(length, reach.saturating_mul(6).max(1 << 15), part.of(length * self.records()));
        Self { reach, pieces, ..self }
    }

    /// Prepares to predict at each input sample.
    pub fn at_each_sample(self, grid: &Grid) -> Self {
        Self { covers_input: true, ..self }.in_pieces(grid, Part::WHOLE)
    }

    pub fn step(&self) -> f64 {
        self.step
    }

    pub fn records(&self) -> usize {
        self.input.rows()
    }

    pub fn samples(&self) -> usize {
        self.input.columns()
    }

    pub fn is_columns(&self) -> bool {
        self.is_columns
    }

    /// The input values that all pieces together hold.
    pub fn values(&self) -> usize {
        self.pieces
            .rows()
            .saturating_add(self.pieces.count().saturating_mul(self.samples().min(2 * self.reach)))
    }

    /// Takes out of a value for each sample those that only fill the gaps in time.
    pub fn without_gaps(&self, values: Array) -> Result<Array> {
        if let Some(timeline) = &self.timeline { timeline.gather(values) } else { Ok(values) }
    }

    fn read(&self, index: usize) -> Result<Record> {
        let (record, rows) = self.pieces.locate(index);
        let first = rows.start as isize + if self.covers_input { 0 } else { self.offset };
        let (count, reach) = (rows.len() as isize, self.reach as isize);
        let samples = clip(first - reach..first + count + reach, self.samples());
        let mut signal = Signal::sampled(0.0, self.step, self.input.read(record, samples.clone())?)?;
        if let Some(derivative) = &self.derivative {
            signal = signal.with_derivative(derivative.read(record, samples.clone())?)?;
        }
        let mut response = Vec::new();
        if let Some(array) = &self.response {
            let wanted = first - self.offset..first - self.offset + count;
            response = array.read(record, clip(wanted.clone(), array.columns()))?;
            response.splice(..0, vec![f64::NAN; (-wanted.start).clamp(0, count) as usize]);
        }
        response.resize(rows.len(), f64::NAN);
        Ok(Record::at_offset(signal, first - samples.start as isize, response)?)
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

/// The input sample at which response 0 sits.
fn place(input: &Array, response: &Array, given: Option<i32>) -> Result<isize> {
    let shapes =
        format!("the input is {} and the response {}, as records × samples", shape(input), shape(response));
    if input.rows() != response.rows() {
        refuse!("{shapes}: the numbers of records differ. If each record is a column, pass --transpose");
    }
    let spare = input.columns() as isize - response.columns() as isize;
    let advice = "Say at which input sample the response starts, with --response-offset";
    match given {
        Some(offset) => Ok(offset as isize),
        None if spare < 0 => {
            refuse!("{shapes}: the response is longer. {advice}, or check that the two aren't swapped")
        }
        None if spare % 2 != 0 => {
            refuse!("{shapes}: the lengths differ by an odd number, so it can't be centred. {advice}")
        }
        None => Ok(spare / 2),
    }
}
