//! Chooses the grid of a run from its times.

use std::sync::Arc;

use super::calendar::{grows_by_a_ratio, of_dates};
use super::column::{Column, Kind, Times, pieces};
use super::days::Dates;
use crate::base::text::counted;
use crate::base::vector::quantile;
use crate::base::{Error, Result};
use crate::data::time::clock::Clock;
use crate::data::time::join::is_same_step;
use crate::data::time::stamped::Stamped;
use crate::data::time::timeline::{Calendar, YEAR, shown};
use crate::data::time::{Between, Note, NoteKind, Scale, Timeline, UNIX_EPOCH, Unit};

use super::entries::Timed;
use super::placing::{LONG, Placing};

/// The map from times to the points of a run's grid.
#[derive(Clone, Debug)]
pub(super) struct Axis {
    pub(super) timeline: Timeline,
    pub(super) scale: Scale,
    pub(super) dates: Dates,
    /// In the calendar's count.
    pub(super) clock: Clock,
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

impl Placing<'_> {
    /// The axis of a table whose rows are the points of the grid: a long even one, or one whose times grow by a ratio.
    pub(super) fn as_they_lie(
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
        let is_listed = rows <= LONG
            && origin(scale).is_none()
            && self.may_choose_calendar()
            && grows_by_a_ratio(&head)
            && !columns.iter().any(|it| self.is_dose(it));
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

    /// Chooses the grid, and puts all times into its count. With it comes the step in units of time.
    pub(super) fn axis(
        &mut self,
        columns: &[Column<'_>],
        timed: &mut [Timed],
        scale: Scale,
    ) -> Result<(Axis, f64)> {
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
}
