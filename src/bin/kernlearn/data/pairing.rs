//! Decides which sample of the input each response belongs to.

use kernlearn::files::{Array, Location, Reader, Role, Spool};
use kernlearn::time::Join;
use kernlearn::time::Scale;

use super::timeline::Timeline;
use super::times::Times;
use crate::failure::{Result, misuse, refuse};
use crate::options::SeriesOptions;

/// The arrays of a call, with a record in each row, on one grid.
pub struct Paired {
    pub input: Array,
    pub derivative: Option<Array>,
    pub response: Option<Array>,
    /// The input sample at which response 0 sits.
    pub offset: isize,
    pub placement: Placement,
    /// The step that the options or the files give.
    pub step: Option<f64>,
    /// Whether the input's file has a record in each column.
    pub is_columns: bool,
    pub file_rows: FileRows,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Placement {
    Together,
    Centred,
    Given,
    ByTime,
}

/// Where on the grid the samples of the input's file lie.
pub enum FileRows {
    Everywhere,
    Even(Timeline),
    At(Vec<isize>),
}

pub fn shape(array: &Array) -> String {
    format!("{} × {} ({})", array.rows(), array.columns(), array.name())
}

impl Paired {
    pub fn load(options: &SeriesOptions, reader: &mut Reader<'_>, transpose: bool) -> Result<Self> {
        let Some(input_at) = &options.input else { misuse!("no input is given; pass --input SOURCE") };
        let mut rates = Vec::new();
        let mut records = |location: &Location| -> Result<(Array, bool)> {
            let found = reader.require(location, Role::Numbers)?;
            rates.extend(found.step);
            let flip = found.array.rows() > 1 && (transpose || found.array.columns() == 1);
            Ok((found.array.oriented(flip)?, flip))
        };
        let (input, is_columns) = records(input_at)?;
        let [derivative, response] =
            [&options.derivative, &options.response].map(|it| it.as_ref().map(&mut records).transpose());
        let (derivative, response) = (derivative?.map(|(array, _)| array), response?.map(|(array, _)| array));
        if let Some(other) = rates.iter().find(|&&step| step != rates[0]) {
            refuse!(
                "the sound is sampled at {:.0} and at {:.0} Hz; resample one of the files",
                rates[0].recip(),
                other.recip()
            );
        }
        if let Some(derivative) =
            derivative.as_ref().filter(|it| (it.rows(), it.columns()) != (input.rows(), input.columns()))
        {
            refuse!(
                "the input is {} and its derivative {}; they must have the same shape",
                shape(&input),
                shape(derivative)
            );
        }
        let (step, placement, file_rows) =
            (options.step.or(rates.pop()), Placement::Together, FileRows::Everywhere);
        let paired = Self { input, derivative, response, offset: 0, placement, step, is_columns, file_rows };

        let given = options.time.as_ref().map(|location| Times::named(reader, location)).transpose()?;
        let clocks = paired.clocks(options, input_at, given.as_ref(), reader)?;
        if let Some([own, theirs]) = &clocks
            && (given.is_some() || own.scale != Scale::Numbers)
            && !(own.count() == theirs.count() && own.agree(theirs, 0)?)
        {
            return paired.joined(own, theirs, given.is_some(), &mut reader.notes);
        }
        let mut paired = match &given {
            Some(times) => paired.on(Timeline::of(times)?, options.response_offset.is_some())?,
            None => {
                // Times that can't be read did no harm before, as they aren't used.
                let glance = Times::beside(reader, input_at, Role::Glance)
                    .ok()
                    .flatten()
                    .filter(|_| paired.input.rows() == 1);
                reader.notes.extend(glance.map(|times| times.doubt()).transpose()?.flatten());
                paired
            }
        };
        paired.place(options, transpose)?;
        if let Some([own, theirs]) = clocks.filter(|_| given.is_none())
            && !own.agree(&theirs, paired.offset)?
        {
            let column =
                own.headers.first().map_or(String::new(), |header| format!(" {}", input_at.beside(header)));
            reader.notes.push(format!("The two files' times disagree, but the samples were paired by position. To pair them by time, pass --time{column}."));
        }
        Ok(paired)
    }

    /// The times of the input and of the response, if each has its own and they may place it.
    fn clocks(
        &self,
        options: &SeriesOptions,
        input: &Location,
        given: Option<&Times>,
        reader: &mut Reader<'_>,
    ) -> Result<Option<[Times; 2]>> {
        let (Some(response), Some(values)) = (&options.response, &self.response) else { return Ok(None) };
        if options.response_offset.is_some()
            || response.table() == input.table()
            || self.input.rows().max(values.rows()) > 1
        {
            return Ok(None);
        }
        let [own, theirs] = [input, response].map(|location| match &options.time {
            Some(time) if time.table() == location.table() => Ok(given.cloned()),
            time => {
                let namesake = time.as_ref().and_then(Location::name).map(|name| location.beside(name));
                let found = Times::beside(reader, location, Role::Clock)?;
                Ok(found.or_else(|| Times::named(reader, &namesake?).ok()))
            }
        });
        match (own, theirs) {
            (Ok(Some(own)), Ok(Some(theirs))) if theirs.scale.conversion(own.scale).is_some() => {
                Ok(Some([own, theirs]))
            }
            (Ok(None), _) | (_, Ok(None)) => Ok(None),
            (own, theirs) => {
                let cause = own.and(theirs).map_or_else(
                    |failure: crate::failure::Failure| failure.to_string(),
                    |_| "only one has dates".into(),
                );
                reader.notes.push(format!(
                    "The two files' times can't be compared, so the samples were paired by position: {cause}."
                ));
                Ok(None)
            }
        }
    }

    fn joined(
        self,
        own: &Times,
        theirs: &Times,
        counts_in_time: bool,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let (times, response_times) = (own.values(own)?, theirs.values(own)?);
        let arrays: Vec<&Array> = [Some(&self.input), self.derivative.as_ref(), self.response.as_ref()]
            .into_iter()
            .flatten()
            .collect();
        let values: Vec<Vec<f64>> =
            arrays.iter().map(|array| array.read(0, 0..array.columns())).collect::<Result<_, _>>()?;
        let last = arrays.len() - 1;
        let join = Join::new().response(arrays[last].name(), &response_times, &values[last]);
        let joined = (0..last)
            .fold(join, |join, index| join.input(arrays[index].name(), &times, &values[index]))
            .place()?;
        notes.extend_from_slice(joined.notes());

        let (input, response) = (&joined.inputs()[0], &joined.responses()[0]);
        let offset = response.first() - input.first();
        if offset >= input.values().len() as isize || offset + (response.values().len() as isize) <= 0 {
            refuse!(
                "the input starts at {} and the response at {}, and they have no time in common; check the dates, \
                 or pair the samples by position with --response-offset",
                own.show(times[0]),
                own.show(response_times[0])
            );
        }
        let on_input = |placed: &kernlearn::time::Placed| {
            let at = |point: isize| {
                placed.values().get((point - placed.first()) as usize).copied().unwrap_or(f64::NAN)
            };
            Array::of(&(input.first()..).take(input.values().len()).map(at).collect::<Vec<_>>())
        };
        let points = times
            .iter()
            .map(|&time| if time.is_nan() { -1 } else { joined.point(time) - input.first() })
            .collect();
        Ok(Self {
            input: on_input(input)?.named(self.input.name().into()),
            derivative: joined.inputs().get(1).map(on_input).transpose()?,
            response: Some(Array::of(response.values())?),
            offset,
            placement: Placement::ByTime,
            step: if counts_in_time { Some(joined.step()) } else { self.step },
            is_columns: self.is_columns,
            file_rows: FileRows::At(points),
        })
    }

    /// With missing values in the gaps of `timeline`.
    fn on(self, timeline: Timeline, has_offset: bool) -> Result<Self> {
        let spread = |array| timeline.spread(array);
        let response = if has_offset && !timeline.has_gaps() {
            self.response
        } else {
            self.response.map(spread).transpose()?
        };
        Ok(Self {
            input: spread(self.input)?,
            derivative: self.derivative.map(spread).transpose()?,
            response,
            step: Some(timeline.step()),
            file_rows: FileRows::Even(timeline),
            ..self
        })
    }

    /// Places the response by position.
    fn place(&mut self, options: &SeriesOptions, transpose: bool) -> Result<()> {
        let (input, Some(response)) = (&self.input, &self.response) else { return Ok(()) };
        let shapes = format!(
            "the input is {} and the response {}, as records × samples",
            shape(input),
            shape(response)
        );
        if input.rows() != response.rows() {
            let flipped = |array: &Array| if array.rows() == 1 { 1 } else { array.columns() };
            let advice = match (flipped(input) == flipped(response), transpose) {
                (true, true) => "If each record is a row, leave out --transpose",
                _ if input.rows().min(response.rows()) == 1 => {
                    "If the columns are channels, choose one as FILE:NUMBER, or give them all to learn"
                }
                (true, false) => "If each record is a column, pass --transpose",
                (false, _) => "Give each record of the input its response",
            };
            refuse!("{shapes}: the numbers of records differ. {advice}");
        }
        let spare = input.columns() as isize - response.columns() as isize;
        let advice = "Say at which input sample the response starts, with --response-offset";
        (self.offset, self.placement) = match options.response_offset {
            Some(offset) => (offset as isize, Placement::Given),
            None if spare == 0 || spare < 0 && options.outside.is_some() => (0, Placement::Together),
            None if spare < 0 => {
                refuse!("{shapes}: the response is longer. {advice}, or check that the two aren't swapped")
            }
            None if spare % 2 != 0 => {
                refuse!("{shapes}: the lengths differ by an odd number, so it can't be centred. {advice}")
            }
            None => (spare / 2, Placement::Centred),
        };
        Ok(())
    }
}

impl FileRows {
    /// From a value at each point of the grid to one for each sample of the input's file.
    pub fn gather(&self, values: Array) -> Result<Array> {
        match self {
            Self::Everywhere => Ok(values),
            Self::Even(timeline) => timeline.gather(values),
            Self::At(points) => {
                let (all, mut spool) = (values.read(0, 0..values.columns())?, Spool::new());
                points.iter().try_for_each(|&point| {
                    spool.push(all.get(point as usize).copied().unwrap_or(f64::NAN))
                })?;
                Ok(spool.finish(1, points.len())?)
            }
        }
    }
}
