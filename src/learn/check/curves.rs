//! Cheap tests for a curve before the kernels, and for a gain that follows the inputs' slow averages.

use super::checks::Checks;
use crate::base::fft::correlate;
use crate::base::vector::{add_scaled, dot, mean, norm, scaled, sum_of, times};
use crate::base::{Result, Warning};
use crate::learn::rows::Trace;
use crate::operator::Integral;
use crate::passes::residual::present;
use crate::quadrature::Lags;

/// Enough to show a curve that matters.
const MOST_SAMPLES: isize = 8192;
const MOST_INPUTS: usize = 4;
/// The robust score that chance doesn't give, beside two for each column.
const SIGNIFICANT: f64 = 22.0;
/// The shares of the residuals' variance, and of the prediction's, from which a curve matters.
const OF_RESIDUALS: f64 = 0.03;
const OF_PREDICTION: f64 = 1e-4;

/// About its mean and in its deviation, with 0 in its gaps.
fn standardised(values: &[f64]) -> Vec<f64> {
    let level = mean(&present(values));
    let centred: Vec<f64> =
        values.iter().map(|value| if value.is_nan() { 0.0 } else { value - level }).collect();
    scaled(&centred, (centred.len() as f64).sqrt() / norm(&centred).max(f64::MIN_POSITIVE))
}

fn averaged(values: &[f64], time: f64) -> Vec<f64> {
    values
        .iter()
        .scan(0.0, |average: &mut f64, value| {
            Some(std::mem::replace(average, *average + (value - *average) / time))
        })
        .collect()
}

/// The score of `tested` columns for the residuals, beside the `known` ones, and the energy that they explain.
fn score(mut left: Vec<f64>, known: &[Vec<f64>], tested: &[Vec<f64>]) -> (f64, f64) {
    let (mut basis, mut score, mut explained): (Vec<Vec<f64>>, _, _) = (Vec::new(), 0.0, 0.0);
    for (index, column) in known.iter().chain(tested).enumerate() {
        let mut own = column.clone();
        basis.iter().for_each(|unit| {
            let along = dot(&own, unit);
            add_scaled(&mut own, -along, unit)
        });
        if norm(&own) > 1e-5 * norm(column) {
            let unit = scaled(&own, norm(&own).recip());
            let along = dot(&unit, &left);
            add_scaled(&mut left, -along, &unit);
            if index >= known.len() {
                // Against the terms' own squares, which allows for uneven noise.
                score += along * along
                    / sum_of(&times(&unit, &left), |term| term * term)
                        .max(dot(&left, &left) / left.len() as f64)
                    - 2.0;
                explained += along * along;
            }
            basis.push(unit);
        }
    }
    (score, explained)
}

impl Checks<'_, '_> {
    /// Passes simple curves of the inputs through their kernels, and asks whether the residuals follow them.
    pub(super) fn bends_before(&self) -> Result<Option<Warning>> {
        let filter = self.filter;
        let longest = self.traces.iter().max_by_key(|trace| trace.rows.len());
        let Some((step, longest)) = self.rows.data.specifications[0].lag_step().zip(longest) else {
            return Ok(None);
        };
        let convolutions = self.kernels.iter().filter(|(term, _)| {
            term.specification.operator == Integral::NAME
                && term.specification.lag_step().is_some()
                && !term.is_listed()
        });
        let inputs: Vec<_> = convolutions.take(MOST_INPUTS).collect();
        let lags = inputs.iter().map(|(_, shown)| Lags::of(shown.model.grid(), step)).fold(
            Lags { first: 0, last: 1 },
            |all, own| Lags { first: all.first.min(own.first), last: all.last.max(own.last) },
        );
        let count = longest
            .rows
            .partition_point(|row| row - longest.rows[0] < MOST_SAMPLES)
            .max(longest.rows.len().min(512));
        let first = Trace { run: longest.run, rows: longest.rows[..count].into(), ..Trace::default() };
        let series: Option<Vec<Vec<f64>>> = inputs
            .iter()
            .map(|(term, _)| Ok(self.rows.input(term.index, step, &first, lags)?.map(|it| standardised(&it))))
            .collect::<Result<_>>()?;
        let Some(series) = series.filter(|series| !series.is_empty() && count >= 64) else { return Ok(None) };
        let through = |input: usize, values: &[f64]| {
            let grid = inputs[input].1.model.grid();
            let mut reversed = inputs[input].1.phi().to_vec();
            reversed.reverse();
            let made = correlate(
                &scaled(&reversed, norm(&reversed).max(f64::MIN_POSITIVE).recip()),
                &values[lags.last.abs_diff(Lags::of(grid, step).last)..],
            );
            first
                .rows
                .iter()
                .zip(&longest.scales)
                .map(|(row, scale)| made[row.abs_diff(first.rows[0])] * scale)
                .collect::<Vec<f64>>()
        };
        let each = |change: &dyn Fn(&[f64]) -> Vec<Vec<f64>>| -> Vec<Vec<f64>> {
            series
                .iter()
                .enumerate()
                .flat_map(|(input, own)| change(own).into_iter().map(move |values| (input, values)))
                .map(|(input, values)| through(input, &values))
                .collect()
        };
        let mut known = each(&|own| vec![own.into()]);
        known.push(longest.scales[..count].into());
        let curves = each(&|own| {
            [|x: f64| x.hypot(1.0), f64::tanh].map(|curve| own.iter().map(|&x| curve(x)).collect()).into()
        });
        let mut kinds = vec![curves];
        for time in [3.0, 20.0, 120.0] {
            let slow: Vec<Vec<f64>> = series.iter().map(|values| averaged(values, time)).collect();
            kinds.push(each(&|own| slow.iter().map(|average| times(own, average)).collect()));
        }
        let unit = norm(&longest.residuals()[..count]).recip();
        let (left, made) = (
            scaled(&longest.residuals()[..count], unit),
            (unit * norm(&about_mean(&times(&longest.fitted[..count], &longest.scales)))).powi(2),
        );
        let whitened = |columns: &[Vec<f64>]| {
            columns.iter().map(|column| filter.whiten(&longest.places[..count], column)).collect::<Vec<_>>()
        };
        let (white_left, white_known) = (filter.whiten(&longest.places[..count], &left), whitened(&known));
        let share = |tested: &Vec<Vec<f64>>| {
            // Whitening gives a fair test, but may hide how much a slow misfit matters.
            let ((score, white), plain) = (
                self::score(white_left.clone(), &white_known, &whitened(tested)),
                self::score(left.clone(), &known, tested).1,
            );
            Some(plain.max(white / dot(&white_left, &white_left)))
                .filter(|&share| score > SIGNIFICANT && share > OF_RESIDUALS && share > OF_PREDICTION * made)
        };
        Ok(kinds.iter().filter_map(share).reduce(f64::max).map(|share| Warning::Nonlinear { share }))
    }
}

fn about_mean(values: &[f64]) -> Vec<f64> {
    let level = mean(values);
    values.iter().map(|value| value - level).collect()
}
