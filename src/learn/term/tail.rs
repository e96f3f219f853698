//! What an input does past the end of its kernel's support.
//!
//! The tail of a slow kernel makes slow swings. If only a baseline can take those, it takes a part of the kernel with them.

use std::ops::Range;

use super::cause::Cause;
use super::input::Outline;
use super::role::Role;
use super::table::Table;
use crate::base::Result;
use crate::base::vector::mean;
use crate::passes::residual::present;

/// Enough for a decay, or a slow ringing, that lasts several supports.
const SHAPES: usize = 16;
/// The Laguerre functions' time constant, as a share of the support.
const TIME: f64 = 0.25;

/// For each run, its first row and the input through each shape. The shapes are Laguerre functions that begin past the support.
pub(crate) struct Tail(Vec<(isize, Vec<Vec<f64>>)>);

/// `series` through each Laguerre filter of this `pole`, from rest.
fn through_laguerre(mut series: Vec<f64>, pole: f64) -> Vec<Vec<f64>> {
    let filter = |[now, before]: [f64; 2]| {
        let (mut input, mut output) = (0.0, 0.0);
        for value in &mut series {
            (input, output) = (*value, pole * output + now * *value + before * input);
            *value = output;
        }
        series.clone()
    };
    let first = [(1.0 - pole * pole).sqrt(), 0.0];
    std::iter::once(first).chain([[-pole, 1.0]; SHAPES - 1]).map(filter).collect()
}

impl Tail {
    /// Past the lag `last`, for runs that span these rows. An unknown value of the input is taken as its mean.
    pub(crate) fn of(
        cause: &dyn Cause,
        (step, last): (f64, isize),
        spans: &[Range<isize>],
    ) -> Result<Option<Self>> {
        let (time, mut runs) = (TIME * last as f64, Vec::new());
        let lead = (2.0 * SHAPES as f64 * time) as isize;
        for (run, span) in spans.iter().enumerate() {
            let wanted = span.start - lead - last..span.end - last;
            let earlier = cause
                .known(run)
                .map_or(wanted.clone(), |known| wanted.start.max(known.start)..wanted.end.min(known.end));
            if earlier.is_empty() {
                runs.push((0, vec![Vec::new(); SHAPES]));
                continue;
            }
            let first = earlier.start + last;
            let Some(series) = cause.series(run, earlier, step)? else {
                return Ok(None);
            };
            let level = mean(&present(&series));
            let centred =
                series.iter().map(|value| if value.is_nan() { 0.0 } else { value - level }).collect();
            runs.push((first, through_laguerre(centred, (-time.recip()).exp())));
        }
        Ok(Some(Self(runs)))
    }

    pub(crate) fn columns(&self, run: usize, rows: Range<isize>) -> Table {
        let (first, columns) = &self.0[run];
        let at = |column: &[f64], row: isize| {
            usize::try_from(row - first).ok().and_then(|at| column.get(at).copied())
        };
        Table(
            columns
                .iter()
                .map(|column| rows.clone().map(|row| at(column, row).unwrap_or(0.0)).collect())
                .collect(),
        )
    }

    pub(crate) fn outline((of, input): (usize, &str)) -> Result<Outline> {
        let ranks: Vec<f64> = (1..=SHAPES).map(|rank| rank as f64).collect();
        let outline =
            Outline::of_table(format!("{input}, past its support"), Role::Tail { of }, SHAPES, &ranks)?;
        Ok(Outline { is_optional: true, ..outline })
    }
}

#[cfg(test)]
mod tests {
    use crate::base::vector::dot;

    #[test]
    fn the_shapes_are_orthonormal() {
        let shapes = super::through_laguerre((0..2000).map(|lag| f64::from(lag == 0)).collect(), 0.9);
        for (k, l) in (0..shapes.len()).flat_map(|k| (0..=k).map(move |l| (k, l))) {
            assert!((dot(&shapes[k], &shapes[l]) - f64::from(k == l)).abs() < 1e-9, "{k}, {l}");
        }
    }
}
