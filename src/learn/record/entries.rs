//! Takes the entries of one column from their times to the points of a grid.

use std::ops::Range;

use super::column::{Column, Times};
use super::groups::check_repeats;
use super::repeats::blank_repeats;
use crate::base::text::counted;
use crate::base::vector::quantile;
use crate::base::{Error, Result};
use crate::data::time::clock::Clock;
use crate::data::time::join::{is_same_step, place_input, place_response};
use crate::data::time::stamped::Stamped;
use crate::data::time::{Between, Note, NoteKind, Placed, Scale};
use crate::learn::input::response::periods;

use super::placing::Placing;

pub(super) const BLANKS: &str = "Say what it is between its entries: `between=hold` for a setting or a rate, `between=zero` for doses or events, `between=total`, `between=mean` or `between=linear`.";

/// A column with times.
pub(super) struct Timed {
    pub(super) at: usize,
    pub(super) entries: Stamped,
    /// The times of all its rows, blank or not.
    pub(super) rows: Vec<f64>,
    pub(super) between: Option<Between>,
    /// Whether entries at one time are summed.
    pub(super) adds_up: bool,
}

impl Placing<'_> {
    pub(super) fn tidied(
        &mut self,
        at: usize,
        column: &Column<'_>,
        times: &Times<'_>,
        scale: Scale,
    ) -> Result<Timed> {
        let (mut rows, values) =
            (times.read(0..times.values.samples(), scale, &column.name)?, column.values()?);
        let adds_up = column.is_list || self.is_dose(column);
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
        if is_shuffled && scale.origin().is_none() && rows.len() > 2 && Clock::of(&rows).jitter.is_none() {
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

    pub(super) fn placed(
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

/// Straight lines between the entries, across any gap.
pub(super) fn lines(places: &[f64], values: &[f64], points: Range<isize>) -> Vec<f64> {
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
pub(super) fn read_response(between: Between, values: &mut [f64]) {
    match between {
        Between::Hold => blank_repeats(values),
        Between::Total => periods(0, values)
            .into_iter()
            .for_each(|period| values[period.end as usize - 1] /= period.len() as f64),
        _ => {}
    }
}
