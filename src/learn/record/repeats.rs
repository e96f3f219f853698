//! A sensor that is slower than its log, which then repeats each reading until the next.

use std::ops::Range;
use std::sync::Arc;

use crate::base::Result;
use crate::data::time::clock::Clock;
use crate::learn::input::Series;

/// The first rows, which show whether a series repeats.
pub(super) const FIRST_ROWS: usize = 1 << 16;

/// The rows from one reading to the next, if the `values` change only at such a regular interval.
///
/// A coarse sensor repeats its values too, but changes at any row. A switch may change regularly, but among a few values.
pub fn rows_per_reading(values: &[f64]) -> Option<f64> {
    /// Changes at random rows all fall on an interval of 2 once in a million series of this many.
    const LEAST_CHANGES: usize = 20;
    const LEAST_VALUES: usize = 8;
    let (mut changes, mut readings) = (Vec::new(), Vec::new());
    for (row, pair) in values.windows(2).enumerate().filter(|(_, pair)| (pair[1] - pair[0]).abs() > 0.0) {
        changes.push(row as f64);
        readings.push(pair[1]);
    }
    if changes.len() < LEAST_CHANGES || 2 * changes.len() > values.len() {
        return None;
    }
    readings.sort_by(f64::total_cmp);
    readings.dedup();
    let clock = Clock::of(&changes);
    (readings.len() >= LEAST_VALUES && clock.jitter.is_some() && clock.step > 1.9).then_some(clock.step)
}

/// Marks each value that repeats the one before it as missing.
pub(super) fn blank_repeats(values: &mut [f64]) {
    let mut last = f64::NAN;
    for value in values.iter_mut().filter(|value| !value.is_nan()) {
        if std::mem::replace(&mut last, *value) == *value {
            *value = f64::NAN;
        }
    }
}

/// A series that is read without its repeats, so that a long one stays where it is.
pub(super) struct WithoutRepeats<'a>(pub(super) Arc<dyn Series + 'a>);

impl Series for WithoutRepeats<'_> {
    fn samples(&self) -> usize {
        self.0.samples()
    }

    fn read(&self, samples: Range<usize>) -> Result<Vec<f64>> {
        // The value before the first may lie behind a gap.
        let (mut before, mut end, mut reach) = (None, samples.start, 1);
        while before.is_none() && end > 0 {
            let start = end.saturating_sub(reach);
            before = self.0.read(start..end)?.into_iter().rfind(|value| !value.is_nan());
            (end, reach) = (start, (2 * reach).min(FIRST_ROWS));
        }
        let mut values = self.0.read(samples)?;
        values.insert(0, before.unwrap_or(f64::NAN));
        blank_repeats(&mut values);
        Ok(values.split_off(1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn series(value: impl Fn(f64) -> f64) -> Vec<f64> {
        (0..2000).map(|row| value(f64::from(row))).collect()
    }

    #[test]
    fn only_regular_repeats_of_many_values_are_a_slow_sensor() {
        let wave = |row: f64| (row / 70.0).sin() + (row / 31.0).cos();
        assert_eq!(rows_per_reading(&series(|row| wave(10.0 * (row / 10.0).floor()))), Some(10.0));
        assert_eq!(rows_per_reading(&series(|row| wave(7.5 * (row / 7.5).floor()))), Some(7.5));
        assert_eq!(rows_per_reading(&series(|row| (10.0 * wave(row)).round())), None, "a coarse sensor");
        assert_eq!(rows_per_reading(&series(|row| (row / 25.0).floor() % 2.0)), None, "a switch");
    }

    #[test]
    fn a_stretch_is_read_as_the_whole_is() {
        let series = WithoutRepeats(Arc::new([1.0, 1.0, f64::NAN, f64::NAN, 1.0, 2.0, 2.0]));
        assert_eq!(format!("{:?}", series.read(4..7).unwrap()), "[NaN, 2.0, NaN]");
    }
}
