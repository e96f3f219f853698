//! What an input does past the end of its kernel's support.
//!
//! The tail of a slow kernel makes slow swings. If only a baseline can take those, it takes a part of the kernel with them.

use std::iter::{once, repeat};
use std::ops::Range;

use super::cause::Cause;
use super::input::Outline;
use super::role::Role;
use super::table::Table;
use crate::base::Result;
use crate::base::vector::{largest, mean};
use crate::passes::residual::present;

/// Laguerre functions of each of some time constants, scaled to a gain of 1. All lengths are in steps.
pub(crate) struct Shapes {
    /// The lag at which they begin.
    pub(crate) delay: isize,
    pub(crate) times: Vec<f64>,
    /// How many there are for each time constant.
    pub(crate) count: usize,
}

/// An input through each of some [`Shapes`].
pub(crate) struct Tail(Vec<Run>);

struct Run {
    first: isize,
    /// The input's mean, which stands for it where it is unknown.
    level: f64,
    columns: Vec<Vec<f64>>,
}

impl Shapes {
    /// Enough for a decay, or a slow ringing, that lasts several supports past the lag `last`.
    pub(crate) fn past(last: isize) -> Self {
        Self { delay: last + 1, times: vec![0.25 * last as f64], count: 16 }
    }

    pub(crate) fn size(&self) -> usize {
        self.times.len() * self.count
    }

    /// The lags after which all have died away.
    fn reach(&self) -> isize {
        (2.0 * self.count as f64 * largest(&self.times)) as isize
    }

    /// `series` through each, from rest and without the delay, and without its first `skipped` values.
    pub(crate) fn apply(&self, series: &[f64], skipped: usize) -> Vec<Vec<f64>> {
        let of_time = |time: &f64| {
            let (pole, mut series) = ((-time.recip()).exp(), series.to_vec());
            let filter = move |[now, before]: [f64; 2]| {
                let (mut input, mut output) = (0.0, 0.0);
                for value in &mut series {
                    (input, output) = (*value, pole * output + now * *value + before * input);
                    *value = output;
                }
                series[skipped..].to_vec()
            };
            once([1.0 - pole, 0.0]).chain(repeat([-pole, 1.0])).take(self.count).map(filter)
        };
        self.times.iter().flat_map(of_time).collect()
    }

    pub(crate) fn outline(&self, (of, input): (usize, &str)) -> Result<Outline> {
        let ranks: Vec<f64> = (1..=self.size()).map(|rank| rank as f64).collect();
        let outline =
            Outline::of_table(format!("{input}, past its support"), Role::Tail { of }, self.size(), &ranks)?;
        Ok(Outline { is_optional: true, ..outline })
    }
}

impl Tail {
    /// For runs that span these rows. `None` unless the cause is a convolution's input.
    pub(crate) fn of(
        (cause, step): (&dyn Cause, f64),
        shapes: &Shapes,
        spans: &[Range<isize>],
    ) -> Result<Option<Self>> {
        let mut runs = Vec::new();
        for (run, span) in spans.iter().enumerate() {
            // A series begins a sample before its rows.
            let shift = shapes.delay - 1;
            let wanted = span.start - shapes.reach() - shift..span.end - shift.max(0);
            let earlier = cause
                .known(run)
                .map_or(wanted.clone(), |known| wanted.start.max(known.start)..wanted.end.min(known.end));
            if earlier.is_empty() {
                runs.push(Run { first: 0, level: 0.0, columns: vec![Vec::new(); shapes.size()] });
                continue;
            }
            let start = earlier.start + shift;
            let Some(series) = cause.series(run, earlier, step)? else {
                return Ok(None);
            };
            let level = Some(mean(&present(&series))).filter(|level| level.is_finite()).unwrap_or(0.0);
            let centred: Vec<f64> =
                series.iter().map(|value| if value.is_nan() { 0.0 } else { value - level }).collect();
            let skipped = (span.start - start).clamp(0, series.len() as isize);
            runs.push(Run {
                first: start + skipped,
                level,
                columns: shapes.apply(&centred, skipped as usize),
            });
        }
        Ok(Some(Self(runs)))
    }

    pub(crate) fn columns(&self, run: usize, rows: Range<isize>) -> Table {
        let Run { first, level, columns } = &self.0[run];
        let at = |column: &[f64], row: isize| {
            level + usize::try_from(row - first).ok().and_then(|at| column.get(at)).unwrap_or(&0.0)
        };
        Table(columns.iter().map(|column| rows.clone().map(|row| at(column, row)).collect()).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::Shapes;
    use crate::base::vector::{dot, sum};

    #[test]
    fn the_shapes_are_orthogonal_and_have_a_gain_of_one() {
        let pulse: Vec<f64> = (0..2000).map(|lag| f64::from(lag == 0)).collect();
        let (shapes, square) = (Shapes::past(40).apply(&pulse, 0), 0.05_f64.tanh());
        for (k, l) in (0..shapes.len()).flat_map(|k| (0..=k).map(move |l| (k, l))) {
            assert!((dot(&shapes[k], &shapes[l]) / square - f64::from(k == l)).abs() < 1e-9, "{k}, {l}");
            assert!((sum(&shapes[k]) - 1.0).abs() < 1e-9);
        }
    }
}
