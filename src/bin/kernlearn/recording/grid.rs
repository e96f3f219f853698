//! Puts the columns of one run on one grid: by their times, or by their position.

use kernlearn::time::Join;

use super::sources::{Column, Kind, Remarks};
use crate::data::Times;
use crate::failure::{Result, refuse};
use crate::formats::{DAY, TimeScale, written};

/// Where the points of a run's grid lie in time.
#[derive(Clone, Copy)]
pub struct Clock {
    start: f64,
    pub step: f64,
    pub scale: TimeScale,
}

impl Clock {
    /// The time of a point, as a file would hold it.
    pub fn show(&self, point: isize) -> String {
        let time = self.start + point as f64 * self.step;
        match self.scale {
            TimeScale::Dates { origin } => written(origin, time * DAY),
            _ => format!("{time:.12e}").parse().unwrap_or(time).to_string(),
        }
    }
}

pub(super) struct Placing {
    /// The step that the grid must have, if one is known.
    pub(super) step: Option<f64>,
    pub(super) response_offset: Option<i32>,
    /// Whether a shorter response sits in the middle of the input, as the two-sided operators need.
    pub(super) centres: bool,
    pub(super) knows_outside: bool,
}

fn is_measured(column: &Column) -> bool {
    matches!(column.kind, Kind::Response | Kind::Sigma)
}

impl Placing {
    pub(super) fn place(&self, columns: &mut [Column], remarks: &mut Remarks) -> Result<Option<Clock>> {
        let clocks: Vec<Times> = columns.iter().filter_map(|column| column.times.clone()).collect();
        for column in columns.iter_mut() {
            let as_long =
                || clocks.iter().find(|times| times.count() == column.channel.series.samples()).cloned();
            column.times = column
                .times
                .take()
                .or_else(as_long)
                .filter(|_| !(is_measured(column) && self.response_offset.is_some()));
        }
        let has_times = columns.iter().any(|column| !is_measured(column) && column.times.is_some());
        let clock = has_times.then(|| self.join(columns, remarks)).transpose()?;
        if !has_times && !clocks.is_empty() && self.response_offset.is_none() {
            remarks.warnings.push("The response has times but no input has, so they were ignored and the samples paired by position. Give the inputs times too.".into());
        }
        let is_placed = |column: &Column| has_times && column.times.is_some();
        let Some(input) = columns
            .iter()
            .filter(|column| !is_measured(column))
            .map(|column| column.channel.clone())
            .min_by_key(|channel| channel.series.samples())
        else {
            return Ok(clock);
        };
        let (samples, is_input_placed) = (
            input.series.samples() as isize,
            columns.iter().all(|column| is_measured(column) || is_placed(column)),
        );
        for column in columns.iter_mut().filter(|column| !is_placed(column) || !is_input_placed) {
            let (own, spare) =
                (column.channel.series.samples(), samples - column.channel.series.samples() as isize);
            match self.response_offset.filter(|_| is_measured(column)) {
                Some(offset) => column.channel.first = offset as isize,
                None if spare == 0 || matches!(column.kind, Kind::Sigma | Kind::Event) => {}
                None if self.centres && spare > 0 && spare % 2 == 0 => {
                    column.channel.first = spare / 2;
                    remarks.note(format!("{} was centred on the longer input.", column.channel.name));
                }
                None if self.knows_outside => remarks.note(format!("{} and {} differ in length, and start together.", input.name, column.channel.name)),
                None => remarks.warnings.push(format!(
                    "{} has {samples} samples and {} has {own}. They were taken to start together, and the extra samples are lost. \
                     Place the response with --response-offset, or say what an input is past its end with --outside.",
                    input.name, column.channel.name
                )),
            }
        }
        Ok(clock)
    }

    fn join(&self, columns: &mut [Column], remarks: &mut Remarks) -> Result<Clock> {
        let mut timed: Vec<&mut Column> =
            columns.iter_mut().filter(|column| column.times.is_some()).collect();
        let clocks: Vec<Times> = timed.iter().filter_map(|column| column.times.clone()).collect();
        let scale =
            if clocks[0].scale == TimeScale::SheetDays { TimeScale::Seconds } else { clocks[0].scale };
        let times: Vec<Vec<f64>> = clocks.iter().map(|times| times.values(scale)).collect::<Result<_>>()?;
        let values: Vec<Vec<f64>> =
            timed.iter().map(|column| column.channel.values()).collect::<kernlearn::Result<_>>()?;
        let names: Vec<String> = timed.iter().map(|column| column.channel.name.clone()).collect();

        let mut join = self.step.into_iter().fold(Join::new(), Join::step);
        for (index, column) in timed.iter().enumerate() {
            join = match column.kind {
                Kind::Input | Kind::Derivative => join.input(&names[index], &times[index], &values[index]),
                Kind::Response | Kind::Sigma => join.response(&names[index], &times[index], &values[index]),
                Kind::Codes | Kind::Event => join,
            };
        }
        // Events may be a mere list, so with nothing else the longest column gives the grid.
        if !timed.iter().any(|column| column.kind == Kind::Input) {
            let longest = times.iter().max_by_key(|times| times.len()).unwrap_or(&times[0]);
            join = join.input("the time", longest, longest);
        }
        let joined = join.place()?;
        joined.notes().iter().for_each(|note| remarks.note(note.clone()));
        let ends = joined
            .inputs()
            .iter()
            .map(|placed| (placed.first(), placed.first() + placed.values().len() as isize));
        let (start, end) = ends.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
        let (mut inputs, mut responses) = (joined.inputs().iter(), joined.responses().iter());
        for (index, column) in timed.iter_mut().enumerate() {
            let placed = match column.kind {
                Kind::Input | Kind::Derivative => inputs.next(),
                Kind::Response | Kind::Sigma => responses.next(),
                Kind::Codes | Kind::Event => None,
            };
            let Some(placed) = placed else {
                let mut counts = vec![0.0; end.abs_diff(start)];
                for (&time, value) in
                    times[index].iter().zip(&values[index]).filter(|(time, value)| !(*time + *value).is_nan())
                {
                    counts
                        .get_mut(joined.point(time).wrapping_sub(start) as usize)
                        .into_iter()
                        .for_each(|count| *count += value);
                }
                column.channel.replace(start, counts);
                continue;
            };
            column.channel.replace(placed.first(), placed.values().into());
            let own = column.channel.points();
            if column.kind == Kind::Response
                && !self.knows_outside
                && !own.is_empty()
                && (own.start >= end || own.end <= start)
            {
                let (first, theirs) = (
                    clocks[0].show(clocks[0].values(clocks[0].scale)?[0]),
                    clocks[index].show(clocks[index].values(clocks[index].scale)?[0]),
                );
                refuse!(
                    "{} starts at {first} and {} at {theirs}, and they have no time in common; check the times, or ignore them with --step",
                    names[0],
                    names[index]
                );
            }
        }
        Ok(Clock { start: joined.start(), step: joined.step(), scale })
    }
}
