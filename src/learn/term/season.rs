//! A cosine and a sine for each harmonic of a period. Where there are dates, a day, a week and a year are always there.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use super::context::{Context, Kind};
use super::contract::{Part, Report, Term, Terms};
use super::input::Input;
use crate::base::Result;
use crate::data::time::Timeline;
use crate::data::time::timeline::YEAR;
use crate::learn::input::loaded::Loaded;
use crate::learn::input::role::{harmonics, season_name};
use crate::learn::input::table::Table;
use crate::learn::input::{DataSet, Seasons};
use crate::learn::result;
use crate::learn::rows::{Code, Columns};
use crate::model::component::{Component, Hyperprior, Independent};
use crate::model::control::{FREE_SIZE, HARMONICS_POWER, NUISANCE_SIZE};

pub(super) const KIND: Kind = Kind { name: "season", make, decode: Some(decode) };

pub(super) struct Season {
    pub(super) period: f64,
    pub(super) is_dated: bool,
    pub(super) harmonics: usize,
    /// For each run, unless the data are a digest.
    pub(super) timelines: Vec<Timeline>,
    pub(super) is_given: bool,
}

/// Which of a day, a week and a year a record of this `length` and `step`, in days, can show.
fn calendar_periods(step: f64, length: f64) -> impl Iterator<Item = f64> {
    [1.0, 7.0, YEAR].into_iter().filter(move |period| *period > 2.9 * step && length > 1.9 * period)
}

fn make<'a>(context: &Context<'a, '_>) -> Result<Terms<'a>> {
    let is_dated = |data: &DataSet<'_>| data.timelines.first().is_some_and(Timeline::is_dated);
    let Some(rows) =
        context.rows_in_time().filter(|rows| context.options.seasons == Seasons::Auto && is_dated(rows.data))
    else {
        return Ok(Vec::new());
    };
    let timelines = &rows.data.timelines[..];
    let step = timelines[0].step();
    let length =
        timelines.iter().zip(rows.spans()).map(|(it, span)| it.time(span.end) - it.time(span.start)).sum();
    let season = |period| -> Result<Arc<dyn Term + 'a>> {
        Ok(Arc::new(Season {
            period,
            is_dated: true,
            harmonics: harmonics(period, step)?,
            timelines: timelines.into(),
            is_given: false,
        }))
    };
    calendar_periods(step, length).map(season).collect()
}

fn decode<'a>(numbers: &[f64], _: &'a DataSet<'a>) -> Result<Arc<dyn Columns + 'a>> {
    let timelines = numbers[2..].as_chunks().0.iter().map(Timeline::from_code).collect();
    Ok(Arc::new(Season {
        period: numbers[0],
        is_dated: false,
        harmonics: numbers[1] as usize,
        timelines,
        is_given: true,
    }))
}

impl Season {
    fn angle(&self, run: usize, point: isize) -> f64 {
        TAU * (self.timelines[run].time(point) / self.period).rem_euclid(1.0)
    }

    fn falling(&self, size: [f64; 2]) -> Vec<Component> {
        let ranks = (0..self.size()).map(|column| (column / 2 + 1) as f64).collect();
        vec![Independent::falling(
            ranks,
            Hyperprior::log_normal(size),
            Hyperprior::new(HARMONICS_POWER[0], HARMONICS_POWER[1]),
        )]
    }
}

impl Columns for Season {
    fn size(&self) -> usize {
        2 * self.harmonics
    }

    fn load(&self, run: usize, rows: Range<isize>) -> Result<Box<dyn Loaded + '_>> {
        let pairs = Table::harmonics(rows, |point| self.angle(run, point), self.harmonics);
        Ok(Box::new(Table(pairs.into_iter().flatten().collect())))
    }

    fn code(&self) -> Option<Code> {
        Code::of(
            KIND.name,
            [self.period, self.harmonics as f64]
                .into_iter()
                .chain(self.timelines.iter().flat_map(Timeline::code)),
        )
    }
}

impl Term for Season {
    fn name(&self) -> String {
        season_name(self.period)
    }

    fn prior(&self) -> Vec<Component> {
        self.falling(NUISANCE_SIZE)
    }

    fn report(&self, part: &Part, report: &mut Report<'_>) {
        if self.is_given || part.is_clear() {
            report.outcome.seasons.push(result::Season::new(
                self.period,
                self.is_dated,
                &part.coefficients,
                report.level,
            ));
            report.centre();
        } else {
            report.leave_to_intervals();
        }
    }

    fn cautious_prior(&self, inputs: &[&Input]) -> Option<Vec<Component>> {
        let course = |wave: fn(f64) -> f64| {
            Box::new(move |run, point| wave(self.angle(run, point))) as Box<dyn Fn(usize, isize) -> f64>
        };
        let first_harmonic = [course(f64::cos), course(f64::sin)];
        inputs.iter().any(|input| input.follows(&first_harmonic)).then(|| self.falling(FREE_SIZE))
    }

    fn is_given(&self) -> bool {
        self.is_given
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_period_needs_three_steps_and_two_turns() {
        let periods = |step, length| calendar_periods(step, length).collect::<Vec<_>>();
        assert_eq!(periods(1.0 / 24.0, 30.0), [1.0, 7.0]);
        assert_eq!(periods(1.0, 400.0), [7.0]);
        assert_eq!(periods(7.0, 1100.0), [YEAR]);
    }
}
