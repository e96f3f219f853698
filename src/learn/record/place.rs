//! Puts the columns of one run on one grid: by their times, or by their position.

use std::ops::Range;
use std::sync::Arc;

use super::axis::Axis;
use super::column::{Column, Kind};
use super::days::{Dates, with_and_without_zone};
use super::entries::{BLANKS, lines, read_response};
use super::placing::Placing;
use super::repeats::{FIRST_ROWS, WithoutRepeats, rows_per_reading};
use crate::base::text::{Figure, counted};
use crate::base::{Error, Result};
use crate::data::time::stamped::Stamped;
use crate::data::time::{Between, Note, NoteKind, Placed, Scale};

impl Placing<'_> {
    pub(super) fn place(&mut self, columns: &mut [Column<'_>]) -> Result<Option<Axis>> {
        columns.iter().try_for_each(|column| self.find_slow_sensor(column))?;
        if columns.iter().any(|column| column.kind != Kind::Input && self.is_dose(column)) {
            return Err(Error::invalid_option("between", "impulse", "for an input alone"));
        }
        let (offset, clocks) = (
            self.recorder.response_offset,
            columns.iter().filter_map(|column| column.times.clone()).collect::<Vec<_>>(),
        );
        for column in columns.iter_mut() {
            let as_long =
                || clocks.iter().find(|times| times.values.samples() == column.series.samples()).cloned();
            column.times =
                column.times.take().or_else(as_long).filter(|_| !(column.is_measured() && offset.is_some()));
        }
        let has_times = columns.iter().any(|column| !column.is_measured() && column.times.is_some());
        if !has_times && !clocks.is_empty() && offset.is_none() {
            self.warn("The response has times but no input has, so they were ignored and the samples paired by position.".into(), "Give the inputs times too.");
        }
        for list in columns.iter().filter(|column| column.is_list) {
            if !has_times || list.times.is_none() {
                let cause = format!(
                    "{} is a list of times, which can't be placed among samples that have none",
                    list.name
                );
                return Err(Error::unusable(cause, "give the inputs times too, and no `response-offset`"));
            }
            let note = format!(
                "{} is a list of {}, which were counted at the nearest points of the grid.",
                list.name,
                counted(list.series.samples(), "event")
            );
            self.notes.push(Note::new(NoteKind::Between, note));
        }
        columns.iter_mut().filter(|_| !has_times).for_each(|column| column.times = None);
        let axis = if has_times {
            let dates = self.count_dates(columns)?;
            Some(Axis { dates, ..self.join(columns)? })
        } else {
            None
        };
        for column in
            columns.iter_mut().filter(|column| column.times.is_none() && column.kind != Kind::Events)
        {
            self.fill_blanks(column)?;
        }
        self.pair(columns);
        Ok(axis)
    }

    /// Takes a response that repeats each reading at a regular interval as held.
    fn find_slow_sensor(&mut self, column: &Column<'_>) -> Result<()> {
        if column.kind != Kind::Response || self.recorder.is_plain || self.between(column).is_some() {
            return Ok(());
        }
        if let Some(rows) = rows_per_reading(&column.series.read(0..column.series.samples().min(FIRST_ROWS))?)
        {
            self.recorder.reading.between.insert(column.name.clone(), Between::Hold);
            let note = format!(
                "{} repeats each value for {} rows, as a slow sensor does, so each reading was used once.",
                column.name,
                Figure(rows)
            );
            self.notes.push(Note::new(NoteKind::Between, note));
        }
        Ok(())
    }

    /// Chooses how dates are counted, and counts them so.
    fn count_dates(&mut self, columns: &mut [Column<'_>]) -> Result<Dates> {
        let dates =
            if self.recorder.keeps_utc { Dates::Moments } else { Dates::of(columns, self.recorder.step)? };
        match dates {
            Dates::Days => self.notes.push(Note::new(
                NoteKind::Calendar,
                "Each time counts for the day on which it is written, whatever its hour.",
            )),
            Dates::Moments => {
                if let Some([with, without]) = with_and_without_zone(columns)? {
                    let finding = format!(
                        "The times of {with} have a zone, and those of {without} have none and were taken to be in UTC."
                    );
                    self.warn(finding, "If they are local times, write their zone too.");
                }
            }
            Dates::Local => {}
        }
        self.recorder.reading.as_written |= dates != Dates::Moments;
        for times in columns.iter_mut().filter_map(|column| column.times.as_mut()) {
            *times = dates.counted(times)?;
        }
        Ok(dates)
    }

    /// Places the columns that have no times by their position.
    fn pair(&mut self, columns: &mut [Column<'_>]) {
        let Some(input) = columns
            .iter()
            .filter(|column| !column.is_measured())
            .min_by_key(|column| column.series.samples())
            .cloned()
        else {
            return;
        };
        let (samples, are_inputs_placed) = (
            input.series.samples(),
            columns.iter().all(|column| column.is_measured() || column.times.is_some()),
        );
        for column in columns.iter_mut().filter(|column| column.times.is_none() || !are_inputs_placed) {
            let (name, own) = (column.name.clone(), column.series.samples());
            let spare = samples as isize - own as isize;
            match self.recorder.response_offset.filter(|_| column.is_measured()) {
                Some(offset) => column.first = offset,
                None if spare == 0 || column.kind == Kind::Sigma || column.kind == Kind::Events && column.labels.len() == 1 => {}
                None if self.recorder.centres && spare > 0 && spare % 2 == 0 => {
                    column.first = spare / 2;
                    self.notes.push(Note::new(NoteKind::Centred, format!("{name} was centred on the longer input.")));
                }
                None if self.recorder.outside.is_some() => self.notes.push(Note::new(NoteKind::Paired, format!("{} and {name} differ in length, and start together.", input.name))),
                None => self.warn(
                    format!("{} has {samples} samples and {name} has {own}. They were taken to start together, and the extra samples are lost.", input.name),
                    "Place the response with `response-offset`, or say what an input is past its end with `outside`.",
                ),
            }
        }
    }

    /// Reads the blank cells of a column that lies on the grid already.
    fn fill_blanks(&mut self, column: &mut Column<'_>) -> Result<()> {
        let (between, samples) = (self.between(column), column.series.samples());
        if between.is_some_and(Between::is_zero) {
            *column = column.mapped(|value| if value.is_nan() { 0.0 } else { value });
        } else if between == Some(Between::Hold) && column.is_measured() {
            column.series = Arc::new(WithoutRepeats(Arc::clone(&column.series)));
        } else if let Some(between) = between.filter(|&between| between != Between::Missing) {
            let (places, mut values) =
                ((0..samples).map(|row| row as f64).collect::<Vec<_>>(), column.values()?);
            if column.is_measured() && between != Between::Linear {
                read_response(between, &mut values);
            } else {
                let entries = Stamped::new(&column.name, &places, &values, &mut Vec::new())?;
                values = if between == Between::Linear {
                    lines(&entries.times, &entries.values, 0..samples as isize)
                } else {
                    between.fill(&entries.times, &entries.values, 0..samples as isize)
                };
            }
            column.replace(column.first, values);
        } else if between.is_none() && column.kind == Kind::Input && !self.recorder.is_plain {
            let first = column.series.read(0..samples.min(1 << 16))?;
            let stretches = crate::sums::stretches(&first);
            if stretches.len() > 2 && stretches.iter().map(Range::len).sum::<usize>() < 2 * stretches.len() {
                self.warn(
                    format!(
                        "{} is blank between most of its entries, and was taken to be unknown there.",
                        column.name
                    ),
                    BLANKS,
                );
            }
        }
        Ok(())
    }

    fn join(&mut self, columns: &mut [Column<'_>]) -> Result<Axis> {
        let first = columns.iter().find_map(|column| column.times.clone()).expect("a column has times");
        let scale = if first.scale == Scale::SheetDays { Scale::Seconds } else { first.scale };
        if let Some(axis) = self.as_they_lie(columns, &first, scale)? {
            return Ok(axis);
        }
        let mut timed = Vec::new();
        for (at, column) in columns.iter().enumerate().filter(|(_, column)| column.kind != Kind::Events) {
            timed.extend(
                column.times.as_ref().map(|times| self.tidied(at, column, times, scale)).transpose()?,
            );
        }
        let (axis, step) = self.axis(columns, &mut timed, scale)?;
        self.recorder.step.get_or_insert(step);

        // What is zero or held between its entries is known wherever anything else is.
        let reach = |entries: &[f64]| {
            entries
                .first()
                .zip(entries.last())
                .map(|(&first, &last)| (axis.clock.place(first).round(), axis.clock.place(last).round()))
        };
        let mut reaches: Vec<(f64, f64)> = timed.iter().filter_map(|it| reach(&it.rows)).collect();
        for times in columns
            .iter()
            .filter(|column| column.kind == Kind::Events)
            .filter_map(|column| column.times.as_ref())
        {
            reaches.extend(
                axis.points(times)?
                    .into_iter()
                    .filter(|&point| point > isize::MIN)
                    .map(|point| (point as f64, point as f64))
                    .reduce(widest),
            );
        }
        let all = reaches.into_iter().reduce(widest).unwrap_or_default();
        let rows = columns.iter().map(|column| column.series.samples()).max().unwrap_or(0);
        let whole = |name: &str| {
            Placed::empty(name, all.0, all.1, rows)
                .map(|placed| placed.first..placed.first + placed.values.len() as isize)
        };

        let has_doses = columns.iter().any(|column| self.is_dose(column));
        for own in timed {
            let column = &mut columns[own.at];
            let is_at_own_times =
                has_doses && column.is_measured() && own.between.is_none_or(|it| it == Between::Missing);
            if is_at_own_times && column.kind == Kind::Response {
                column.shifts = self.shifts(&own.entries, &axis.clock)?.map(|shifts| Arc::new(shifts) as _);
            }
            let known = self.notes.len();
            let placed = self.placed(column, own, &axis.clock, &whole)?;
            self.notes
                .extract_if(known.., |note| is_at_own_times && note.kind == NoteKind::Snapped)
                .for_each(drop);
            column.replace(placed.first, placed.values);
        }
        let inputs = columns
            .iter()
            .filter(|it| it.kind == Kind::Input && it.times.is_some())
            .map(Column::points)
            .reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
        let span = inputs.map_or_else(|| whole("the record"), Ok)?;
        for column in
            columns.iter_mut().filter(|column| column.kind == Kind::Events && column.times.is_some())
        {
            let counts = counts(column, &axis, step, span.clone())?;
            column.replace(span.start, counts);
        }
        let is_apart = |it: &&Column<'_>| {
            it.kind == Kind::Response
                && it.times.is_some()
                && !it.points().is_empty()
                && (it.first >= span.end || it.points().end <= span.start)
        };
        match columns.iter().find(is_apart).filter(|_| self.recorder.outside.is_none()) {
            Some(response) => Err(Error::unusable(
                format!(
                    "{} starts at {} and {} at {}, and they have no time in common",
                    columns[0].name,
                    axis.timeline.show(span.start),
                    response.name,
                    axis.timeline.show(response.first)
                ),
                "check the times, say what the input is past its end with `outside`, or ignore the times with `step`",
            )),
            None => Ok(axis),
        }
    }
}

fn widest(a: (f64, f64), b: (f64, f64)) -> (f64, f64) {
    (a.0.min(b.0), a.1.max(b.1))
}

/// The events of `column` at each of `points`. One that lasts longer than a `step` is a box of height 1.
fn counts(column: &Column<'_>, axis: &Axis, step: f64, points: Range<isize>) -> Result<Vec<f64>> {
    let (mut counts, values) = (vec![0.0; points.len()], column.values()?);
    let durations = column.durations.as_ref().map(|it| it.read(0..values.len())).transpose()?;
    let starts = column.times.as_ref().map_or(Ok(Vec::new()), |times| axis.points(times))?;
    for (row, (start, value)) in starts
        .into_iter()
        .zip(values)
        .enumerate()
        .filter(|(_, (start, value))| *start > isize::MIN && value.abs() > 0.0)
    {
        let length = durations.as_ref().map_or(1.0, |it| (it[row] / step).max(1.0));
        for point in
            start.max(points.start)..start.saturating_add((length - 1e-9).ceil() as isize).min(points.end)
        {
            counts[(point - points.start) as usize] += value * (length - (point - start) as f64).min(1.0);
        }
    }
    Ok(counts)
}
