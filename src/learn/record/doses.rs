//! Records of amounts that are given at moments, whose responses are taken at any time.

use super::column::{Column, Kind};
use super::placing::Placing;
use crate::base::Result;
use crate::base::vector::{largest, zip_with};
use crate::data::time::clock::Clock;
use crate::data::time::join::{ROUNDING, is_same_step, place_response};
use crate::data::time::stamped::Stamped;
use crate::data::time::{Between, Note, NoteKind, Scale};
use crate::passes::residual::present;

impl Placing<'_> {
    pub(super) fn is_dose(&self, column: &Column<'_>) -> bool {
        self.between(column) == Some(Between::Impulse)
    }

    /// Doses have no step of their own. So unless all `runs` of responses lie on one grid, the step is made fine enough to
    /// give each of their times a point.
    pub(super) fn choose_step_for_doses(&mut self, runs: &[&[Column<'_>]]) -> Result<()> {
        /// A finer grid than so many points in a run, or than ten for each value, would cost more than it shows.
        const POINTS: usize = 4000;
        let columns = || runs.iter().copied().flatten();
        let has_only_doses =
            columns().filter(|it| matches!(it.kind, Kind::Input | Kind::Events)).all(|it| self.is_dose(it));
        if self.recorder.step.is_some() || self.recorder.response_offset.is_some() || !has_only_doses {
            return Ok(());
        }
        let (mut steps, mut least, mut finest, mut are_days) = (Vec::new(), f64::INFINITY, 0.0_f64, true);
        for column in columns().filter(|it| it.kind == Kind::Response && !it.is_list) {
            let Some(own) = &column.times else { return Ok(()) };
            let scale = if own.scale == Scale::SheetDays { Scale::Seconds } else { own.scale };
            let mut times = present(&own.read(0..own.values.samples(), scale, &column.name)?);
            times.sort_by(f64::total_cmp);
            times.dedup();
            if let [first, .., last] = times[..] {
                let clock = Clock::of(&times);
                steps.push(clock.jitter.map_or(f64::NAN, |_| clock.step));
                least =
                    zip_with(&times[1..], &times, |next, own| next - own).into_iter().fold(least, f64::min);
                finest = finest.max((last - first) / POINTS.max(10 * times.len()) as f64);
                are_days &= scale.origin().is_some() && times.iter().all(|time| time.fract() == 0.0);
            }
        }
        if !steps.iter().all(|&step| is_same_step(step, steps[0])) {
            self.recorder.step = Some(if are_days { 1.0 } else { round_below((least / 2.0).max(finest)) });
        }
        Ok(())
    }

    /// For each point that a response's `entries` go to, how far after it they lie, unless all lie on their points.
    pub(super) fn shifts(&mut self, entries: &Stamped, clock: &Clock) -> Result<Option<Vec<f64>>> {
        let shift = |&time: &f64| clock.place(time) - clock.place(time).round();
        let name = entries.name.clone();
        let shifts =
            Stamped { name, times: entries.times.clone(), values: entries.times.iter().map(shift).collect() };
        if largest(&shifts.values) <= ROUNDING {
            return Ok(None);
        }
        let note = format!(
            "{} was measured between the points of the grid, and each value was used at its own time.",
            entries.name
        );
        self.notes.push(Note::new(NoteKind::Snapped, note));
        Ok(Some(place_response(&shifts, clock, &mut Vec::new())?.values))
    }
}

/// The greatest of 1, 2 and 5 times a power of ten that isn't above `length`.
fn round_below(length: f64) -> f64 {
    let exponent = length.log10().floor();
    let rounded = [5, 2, 1].map(|digit| format!("{digit}e{exponent}").parse().unwrap_or(length));
    rounded.into_iter().find(|&own| own <= length).unwrap_or(length)
}
