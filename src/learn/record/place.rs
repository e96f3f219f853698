//! Puts the columns of one run on one grid: by their times, or by their position.

use std::ops::Range;
use std::sync::Arc;

use super::calendar::{grows_by_a_ratio, of_dates};
use super::column::{Column, Kind, Times, pieces};
use super::days::{Dates, with_and_without_zone};
use super::groups::check_repeats;
use super::repeats::{FIRST_ROWS, WithoutRepeats, blank_repeats, rows_per_reading};
use super::settings::Recorder;
use crate::base::text::{Figure, counted};
use crate::base::vector::quantile;
use crate::base::{Error, Result, Warning};
use crate::data::time::clock::Clock;
use crate::data::time::join::{is_same_step, place_input, place_response};
use crate::data::time::stamped::Stamped;
use crate::data::time::timeline::{Calendar, YEAR, shown};
use crate::data::time::{Between, Note, NoteKind, Placed, Scale, Timeline, UNIX_EPOCH, Unit};
use crate::learn::input::response::periods;

/// Past this many rows, a table whose times are even stays where it is.
pub(super) const LONG: usize = 1 << 20;

/// A recorder at work, with what it has found so far.
pub(super) struct Placing<'w> {
    pub(super) recorder: Recorder,
    pub(super) notes: Vec<Note>,
    pub(super) warnings: &'w mut Vec<Warning>,
}

/// The map from times to the points of a run's grid.
#[derive(Clone, Debug)]
pub(super) struct Axis {
    pub(super) timeline: Timeline,
    scale: Scale,
    dates: Dates,
    /// In the calendar's count.
    clock: Clock,
}

impl Axis {
    pub(super) fn points(&self, times: &Times<'_>) -> Result<Vec<isize>> {
        let place = |time: f64| match self.timeline.listed() {
            Some(listed) => listed.partition_point(|&own| own < time) as f64,
            None => self.clock.place(count(&self.timeline.calendar, self.scale, time)),
        };
        Ok(self
            .dates
            .counted(times)?
            .read(0..times.values.samples(), self.scale, "the input")?
            .into_iter()
            .map(|time| if time.is_nan() { isize::MIN } else { place(time).round() as isize })
            .collect())
    }
}

/// The days from 1970 to the origin of `scale`, if it counts dates.
fn origin(scale: Scale) -> Option<f64> {
    scale.origin().map(|origin| f64::from(origin - UNIX_EPOCH))
}

/// A time as `calendar` counts it. All dates of a month are one.
fn count(calendar: &Calendar, scale: Scale, time: f64) -> f64 {
    let date = time + origin(scale).unwrap_or(0.0);
    match calendar {
        Calendar::Months if time.is_finite() => calendar.count(date).floor(),
        Calendar::WorkingDays => calendar.count((date + 0.25).floor()),
        _ => time,
    }
}

/// A column with times.
struct Timed {
    at: usize,
    entries: Stamped,
    /// The times of all its rows, blank or not.
    rows: Vec<f64>,
    between: Option<Between>,
    /// Whether entries at one time are summed.
    adds_up: bool,
}

impl Placing<'_> {
    pub(super) fn warn(&mut self, finding: String, advice: &'static str) {
        let warning = Warning::Reading { finding, advice };
        self.warnings.extend((!self.warnings.contains(&warning)).then_some(warning));
    }

    /// What a user, or a model, says that the column is between its entries.
    pub(super) fn between(&self, column: &Column<'_>) -> Option<Between> {
        let named = [&column.name, &column.fuller_name]
            .into_iter()
            .find_map(|name| self.recorder.reading.between.get(name));
        let said = named.copied().or(self.recorder.between.filter(|_| column.kind == Kind::Input));
        if column.is_list { said.filter(|said| said.is_zero()).or(Some(Between::Zero)) } else { said }
    }

    pub(super) fn place(&mut self, columns: &mut [Column<'_>]) -> Result<Option<Axis>> {
        columns.iter().try_for_each(|column| self.find_slow_sensor(column))?;
        if columns
            .iter()
            .any(|column| column.kind != Kind::Input && self.between(column) == Some(Between::Impulse))
        {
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

        for own in timed {
            let column = &mut columns[own.at];
            let placed = self.placed(column, own, &axis.clock, &whole)?;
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

    /// The axis of a table whose rows are the points of the grid: a long even one, or one whose times grow by a ratio.
    fn as_they_lie(
        &mut self,
        columns: &mut [Column<'_>],
        first: &Times<'_>,
        scale: Scale,
    ) -> Result<Option<Axis>> {
        let (rows, name) = (first.values.samples(), columns[0].name.clone());
        let is_alike = |column: &Column<'_>| {
            column.times.as_ref().is_some_and(|it| it.values.samples() == rows)
                && column.durations.is_none()
                && !column.is_list
        };
        if rows < 2 || !columns.iter().all(is_alike) {
            return Ok(None);
        }
        let (head, last) =
            (first.read(0..rows.min(LONG), scale, &name)?, first.read(rows - 1..rows, scale, &name)?[0]);
        let mean = (last - head[0]) / (rows - 1) as f64;
        let is_listed =
            rows <= LONG && origin(scale).is_none() && self.may_choose_calendar() && grows_by_a_ratio(&head);
        if !(is_listed
            || rows > LONG && mean > 0.0 && self.recorder.step.is_none_or(|step| is_same_step(step, mean)))
        {
            return Ok(None);
        }
        let mut clocks: Vec<&Times<'_>> = columns.iter().filter_map(|column| column.times.as_ref()).collect();
        clocks.dedup_by(|a, b| Arc::ptr_eq(&a.values, &b.values));
        for (times, piece) in
            clocks.into_iter().flat_map(|times| pieces(rows).map(move |piece| (times, piece)))
        {
            let is_right = |(row, time): (usize, f64)| {
                if is_listed {
                    time == head[row]
                } else {
                    (time - head[0] - row as f64 * mean).abs() < 0.005 * mean
                }
            };
            if !piece.clone().zip(times.read(piece, scale, &name)?).all(is_right) {
                return Ok(None);
            }
        }
        let timeline = if is_listed {
            let changes = |column: &Column<'_>| {
                column.values().map(|values| values.windows(2).filter(|pair| pair[0] != pair[1]).count())
            };
            if columns
                .iter()
                .filter(|column| !column.is_measured())
                .any(|column| !changes(column).is_ok_and(|changes| changes <= 2))
            {
                return Ok(None);
            }
            self.recorder.reading.calendar = true;
            self.notes.push(Note::new(
                NoteKind::Calendar,
                "The times grow by a ratio, and each row is used at its own time.",
            ));
            Timeline { start: 0.0, step: 1.0, calendar: Calendar::Listed(head[..].into()) }
        } else {
            let step = self.recorder.step.unwrap_or_else(|| format!("{mean:.11e}").parse().unwrap_or(mean));
            origin(scale)
                .map_or(Timeline::even(head[0], step), |origin| Timeline::dated(origin + head[0], step))
        };
        self.recorder.step = Some(self.recorder.step.filter(|_| !is_listed).unwrap_or(timeline.step()));
        columns.iter_mut().for_each(|column| column.times = None);
        Ok(Some(Axis { clock: Clock::even(head[0], timeline.step), timeline, scale, dates: Dates::Moments }))
    }

    fn may_choose_calendar(&self) -> bool {
        !self.recorder.is_plain || self.recorder.reading.calendar
    }

    fn tidied(&mut self, at: usize, column: &Column<'_>, times: &Times<'_>, scale: Scale) -> Result<Timed> {
        let (mut rows, values) =
            (times.read(0..times.values.samples(), scale, &column.name)?, column.values()?);
        let adds_up = column.is_list || self.between(column) == Some(Between::Impulse);
        let entries = Stamped::of(&column.name, &rows, &values, adds_up, &mut self.notes)?;
        if !adds_up {
            check_repeats(column, &rows, &values, entries.times.len())?;
        }
        let is_shuffled = !adds_up
            && 3 * rows.windows(2).filter(|pair| pair[1] < pair[0]).count() > rows.len()
            && !rows.is_sorted_by(|a, b| a >= b);
        rows.retain(|time| time.is_finite());
        rows.sort_by(f64::total_cmp);
        rows.dedup();
        if is_shuffled && origin(scale).is_none() && rows.len() > 2 && Clock::of(&rows).jitter.is_none() {
            self.warn(
                format!(
                    "The times of {} are in no order and on no grid, and its rows were sorted by them.",
                    column.name
                ),
                "If that column is a measured quantity and no clock, ignore it with `step`.",
            );
        }
        let mut between = self.between(column).or((!column.labels.is_empty()).then_some(Between::Hold));
        if between.is_none()
            && !column.is_measured()
            && !self.recorder.is_plain
            && entries.is_log_of_changes()
        {
            between = Some(Between::Hold);
            self.recorder.reading.between.insert(column.name.clone(), Between::Hold);
            self.notes.push(Note::new(
                NoteKind::Between,
                format!(
                    "{} is logged only when it changes, so each value was held until the next.",
                    column.name
                ),
            ));
        }
        if between.is_none_or(|it| it == Between::Linear) && !column.is_measured() && entries.times.len() < 2
        {
            return Err(Error::unusable(
                format!("{} has values at fewer than two times", column.name),
                "check its column of times, or say what it is elsewhere with `between`",
            ));
        }
        Ok(Timed { at, entries, rows, between, adds_up })
    }

    /// Chooses the grid, and puts all times into its count. With it comes the step in units of time.
    fn axis(&mut self, columns: &[Column<'_>], timed: &mut [Timed], scale: Scale) -> Result<(Axis, f64)> {
        let is_sampled = |it: &Timed| it.between.is_none_or(|between| between == Between::Linear);
        let is_input = |it: &&Timed| columns[it.at].kind == Kind::Input;
        let times_of = |it: &Timed| {
            if is_sampled(it) && !columns[it.at].is_measured() {
                it.entries.times.clone()
            } else {
                it.rows.clone()
            }
        };
        let mut sources: Vec<Vec<f64>> =
            timed.iter().filter(is_input).filter(|it| is_sampled(it)).map(times_of).collect();
        // Entries that are held, or zero between them, tell nothing of how finely the response should be read.
        let is_loose = |times: &Vec<f64>| {
            times.len() < 2
                || Clock::of(times).jitter.is_none()
                || Clock::of(times).step
                    < 0.9 * quantile(&times.windows(2).map(|it| it[1] - it[0]).collect::<Vec<_>>(), 0.5)
        };
        let (loose, regular): (Vec<_>, Vec<_>) =
            timed.iter().filter(is_input).filter(|it| !is_sampled(it)).map(times_of).partition(is_loose);
        let takes_responses = sources.is_empty() || !loose.is_empty();
        sources.extend(regular);
        sources.extend(
            timed
                .iter()
                .filter(|it| {
                    takes_responses && columns[it.at].kind == Kind::Response && !columns[it.at].is_list
                })
                .map(times_of),
        );
        for times in columns
            .iter()
            .filter(|column| column.kind == Kind::Events)
            .filter_map(|column| column.times.as_ref())
            .take(usize::from(!timed.iter().any(|it| is_input(&it))))
        {
            let times = times.read(0..times.values.samples(), scale, "the events")?;
            let rows = Stamped::new("the events", &times, &times, &mut Vec::new())?.times;
            sources.extend((sources.iter().all(|known| known.len() < rows.len())).then_some(rows));
        }
        sources.extend(loose.into_iter().filter(|_| sources.is_empty()).collect::<Vec<_>>());
        let clocks: Vec<(Clock, Vec<f64>)> = sources
            .into_iter()
            .filter(|times| times.len() > 1)
            .map(|times| (Clock::of(&times), times))
            .collect();
        // Of series that are as fine but for jitter, the first.
        let least = clocks.iter().map(|(clock, _)| clock.step).fold(f64::INFINITY, f64::min);
        let Some((mut clock, mut finest)) =
            clocks.into_iter().find(|(clock, _)| is_same_step(clock.step, least))
        else {
            return Err(Error::unusable(
                format!("{} has values at fewer than two times", columns[0].name),
                "check its column of times",
            ));
        };

        let (start, given) = (
            finest[0] + origin(scale).unwrap_or(0.0),
            self.recorder.step.map(|step| crate::base::positive("step", step)).transpose()?,
        );
        let calendar = match origin(scale) {
            Some(origin) if self.may_choose_calendar() && least > 0.9 => {
                let dates = |times: &[f64]| times.iter().map(|time| time + origin).collect::<Vec<_>>();
                of_dates(
                    &dates(&finest),
                    timed.iter().flat_map(|it| dates(&it.entries.times)).collect::<Vec<_>>().iter(),
                    given,
                )
            }
            Some(_) => Calendar::Days,
            None => Calendar::Numbers,
        };
        let unit = if calendar == Calendar::Months { YEAR / 12.0 } else { 1.0 };
        if matches!(calendar, Calendar::Months | Calendar::WorkingDays) {
            let recount = |times: &mut Vec<f64>| {
                times.iter_mut().for_each(|time| *time = count(&calendar, scale, *time))
            };
            for Timed { entries, rows, adds_up, .. } in timed.iter_mut() {
                [&mut entries.times, rows].into_iter().for_each(recount);
                *entries =
                    Stamped::of(&entries.name, &entries.times, &entries.values, *adds_up, &mut self.notes)?;
            }
            recount(&mut finest);
            finest.dedup();
            clock = Clock::even(
                finest[0],
                if finest.len() > 1 { Clock::of(&finest).step.round().max(1.0) } else { 1.0 },
            );
            self.recorder.reading.calendar = true;
            let step = if calendar == Calendar::Months {
                counted(clock.step as usize, "month")
            } else {
                "a working day, Monday to Friday".into()
            };
            self.notes.push(Note::new(NoteKind::Calendar, format!("A step is {step}.")));
        }
        match given.map(|step| if calendar == Calendar::Months { (step / unit).round() } else { step }) {
            Some(step) if is_same_step(step, clock.step) => clock.step = step,
            Some(step) => clock = Clock::even(clock.start(), step),
            None => {}
        }
        if origin(scale).is_some()
            && !self.notes.iter().any(|note| note.to_string().starts_with("Times count"))
        {
            self.notes.push(Note::new(
                NoteKind::Calendar,
                format!(
                    "Times count in {}s, from {}.",
                    self.recorder.reading.unit.unwrap_or(Unit::Day),
                    shown(start, true)
                ),
            ));
        }
        let start = if calendar == Calendar::WorkingDays { clock.start() } else { calendar.count(start) };
        let step = clock.step * unit;
        Ok((
            Axis {
                timeline: Timeline { start, step: clock.step, calendar },
                scale,
                dates: Dates::Moments,
                clock,
            },
            step,
        ))
    }

    fn placed(
        &mut self,
        column: &Column<'_>,
        Timed { entries, rows, between, .. }: Timed,
        clock: &Clock,
        whole: &dyn Fn(&str) -> Result<Range<isize>>,
    ) -> Result<Placed> {
        let name = &column.name;
        if column.is_measured() && !matches!(between, Some(Between::Linear | Between::Zero)) {
            let mut placed = place_response(&entries, clock, &mut self.notes)?;
            between.into_iter().for_each(|between| read_response(between, &mut placed.values));
            return Ok(placed);
        }
        let places: Vec<f64> = entries.times.iter().map(|&time| clock.place(time)).collect();
        let filled = |between: Between| {
            let points = whole(name)?;
            let points = points.start
                - if matches!(between, Between::Total | Between::Mean) && places.len() > 1 {
                    (places[1] - places[0]) as isize
                } else {
                    0
                }..points.end;
            let values = if between == Between::Linear {
                lines(&places, &entries.values, points.clone())
            } else {
                between.fill(&places, &entries.values, points.clone())
            };
            let known = values.iter().position(|it| !it.is_nan()).unwrap_or(0)
                ..values.iter().rposition(|it| !it.is_nan()).map_or(0, |last| last + 1);
            Ok(Placed { first: points.start + known.start as isize, values: values[known].into() })
        };
        if let Some(between) = between {
            return filled(between);
        }

        let (own, mut notes) = (Clock::of(&entries.times), Vec::new());
        let placed = place_input(&entries, &own, clock, &mut notes)?;
        let is_drawn = notes.iter().any(|note| {
            note.kind == NoteKind::Interpolated || note.kind == NoteKind::Resampled && own.step > clock.step
        });
        let is_sparse = 2 * entries.times.len() < rows.len() && own.jitter.is_none();
        if !self.recorder.is_plain && (is_drawn || is_sparse) && !entries.is_smooth() {
            if own.jitter.is_some()
                && is_same_step(own.step, clock.step)
                && quantile(&places.iter().map(|it| (it - it.round()).abs()).collect::<Vec<_>>(), 0.9) < 0.25
            {
                let placed = filled(Between::Missing)?;
                let gaps = counted(placed.values.len().saturating_sub(places.len()), "point");
                self.notes.push(Note::new(NoteKind::Gaps, format!("{name} has gaps, so it is missing at {gaps}. It is too rough to draw lines through them.")));
                return Ok(placed);
            }
            self.warn(format!("{name} has no value at many points of the grid, and straight lines were drawn between its entries, though it is too rough for them to be likely."), BLANKS);
        }
        self.notes.extend(notes);
        Ok(placed)
    }
}

const BLANKS: &str = "Say what it is between its entries: `between=hold` for a setting or a rate, `between=zero` for doses or events, `between=total`, `between=mean` or `between=linear`.";

fn widest(a: (f64, f64), b: (f64, f64)) -> (f64, f64) {
    (a.0.min(b.0), a.1.max(b.1))
}

/// Straight lines between the entries, across any gap.
fn lines(places: &[f64], values: &[f64], points: Range<isize>) -> Vec<f64> {
    let at = |point: f64| match places.partition_point(|&place| place < point - 1e-6) {
        after if after < places.len() && places[after] < point + 1e-6 => values[after],
        after if after == 0 || after == places.len() => f64::NAN,
        after => {
            values[after - 1]
                + (values[after] - values[after - 1]) * (point - places[after - 1])
                    / (places[after] - places[after - 1])
        }
    };
    points.map(|point| at(point as f64)).collect()
}

/// Leaves out a held response's repeats, and makes each total the mean over its period.
fn read_response(between: Between, values: &mut [f64]) {
    match between {
        Between::Hold => blank_repeats(values),
        Between::Total => periods(0, values)
            .into_iter()
            .for_each(|period| values[period.end as usize - 1] /= period.len() as f64),
        _ => {}
    }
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
