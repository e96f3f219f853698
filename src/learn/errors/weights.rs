//! The variance of each row, and what stands in for its outliers.
//!
//! A row's variance is that of the noise, which may follow the prediction or the inputs' activity, plus what the
//! inputs that aren't known add to it.

use super::dispersion::{extra_variance, of_runs};
use super::noise::Noise;
use super::outliers::Outliers;
use crate::base::vector::{dot, mean, zip_with};
use crate::learn::input::Family;
use crate::model::control::{ACTIVITY_TIME, UNEVEN_VARIANCE};
use crate::passes::residual::{VarianceLaw, present, robust_deviance};

/// Neighbouring rows as they were measured, with NaN where a row can't be used. What isn't needed is empty.
#[derive(Clone, Default)]
pub(crate) struct Observed {
    pub(crate) run: usize,
    pub(crate) values: Vec<f64>,
    pub(crate) fitted: Vec<f64>,
    /// 1/σ, where the user gave σ.
    pub(crate) given_scales: Vec<f64>,
    /// In the response's units.
    pub(crate) added_variances: Vec<f64>,
    pub(crate) activities: Vec<f64>,
    /// Under a link, the counts as they were given, and the exposure or the number of trials of each.
    pub(crate) counts: Vec<f64>,
    pub(crate) sizes: Vec<f64>,
}

/// The same rows under the error model.
pub(crate) struct Weighted {
    /// With outliers replaced.
    pub(crate) values: Vec<f64>,
    /// What each row is multiplied by. Empty if that is 1.
    pub(crate) scales: Vec<f64>,
    pub(crate) outliers: Vec<usize>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Weights {
    pub(crate) law: Option<VarianceLaw>,
    /// Set where the variance is in proportion to this plus the inputs' activity.
    pub(crate) base_activity: Option<f64>,
    /// The variance of the noise at a weight of 1, once that is known.
    pub(crate) noise_variance: Option<f64>,
    pub(crate) outliers: Option<Outliers>,
    /// Under a link, a variance on its scale that all rows share, as a negative binomial law has.
    pub(crate) extra: Option<f64>,
    /// Under a link, the variance of the weighted rows that the family's own law makes. Without further weights it is 1.
    pub(crate) least_variance: Option<f64>,
    /// A factor on the variance of each run. Empty if they are alike.
    pub(crate) of_runs: Vec<f64>,
}

/// The local mean of the inputs' standardised `squares`, from both sides.
pub(crate) fn activity(squares: &[f64]) -> Vec<f64> {
    let keep = (-ACTIVITY_TIME.recip()).exp();
    let mut sums = vec![[0.0; 2]; squares.len()];
    for is_backward in [false, true] {
        let mut running = [0.0; 2];
        for step in 0..squares.len() {
            let row = if is_backward { squares.len() - 1 - step } else { step };
            let own = if squares[row].is_nan() { [1.0; 2] } else { [squares[row] + f64::EPSILON, 1.0] };
            running = [0, 1].map(|k| keep * running[k] + own[k]);
            sums[row] = [0, 1].map(|k| sums[row][k] + running[k]);
        }
    }
    sums.into_iter().map(|[total, count]| total / count).collect()
}

impl Observed {
    /// Puts working values in the place of counts. What follows sees a measurement with a given σ.
    pub(crate) fn linearise(&mut self, family: Family) {
        if !family.has_link() {
            return;
        }
        self.counts.clone_from(&self.values);
        self.given_scales.resize(self.values.len(), 1.0);
        for (row, (value, scale)) in self.values.iter_mut().zip(&mut self.given_scales).enumerate() {
            let weight;
            (*value, weight) =
                family.working(*value, self.sizes[row], *self.fitted.get(row).unwrap_or(&f64::NAN));
            *scale *= weight.sqrt();
        }
    }

    fn residuals(&self, scales: &[f64]) -> Vec<f64> {
        let residuals = zip_with(&self.values, &self.fitted, |value, fitted| value - fitted);
        if scales.is_empty() {
            residuals
        } else {
            zip_with(&residuals, scales, |residual, scale| residual * scale)
        }
    }
}

impl Weights {
    /// Whether the variance follows the prediction, the inputs or the run.
    pub(crate) fn are_found(&self) -> bool {
        self.law.is_some() || self.base_activity.is_some() || !self.of_runs.is_empty()
    }

    /// Whether applying them takes the fitted values.
    pub(crate) fn need_fit(&self) -> bool {
        self.law.is_some() || self.outliers.is_some()
    }

    /// The weights that the residuals of `pieces` show. `counts` is the law that goes with [`Noise::Counts`].
    pub(crate) fn find(pieces: &[&Observed], noise: Noise, counts: Option<VarianceLaw>) -> Self {
        let all = |part: &dyn Fn(&Observed) -> Vec<f64>| {
            pieces.iter().flat_map(|piece| part(piece)).collect::<Vec<f64>>()
        };
        let residuals = |weights: &Self| all(&|piece| piece.residuals(&weights.scales(piece)));
        let mut weights = Self { law: counts, ..Self::default() };
        weights.settle_noise(pieces, &residuals);
        if noise == Noise::Auto && pieces.iter().all(|piece| piece.given_scales.is_empty()) {
            // Where most values repeat, as zeros do among rare events, the noise is all in the rows that a robust deviance ignores.
            let values = present(&all(&|piece| piece.values.clone()));
            let repeats = 2 * values.windows(2).filter(|pair| pair[0] == pair[1]).count() > values.len();
            let deviance = if repeats { |squares: &[f64]| mean(squares).ln() } else { robust_deviance };
            weights.law =
                VarianceLaw::find_by(deviance, &all(&|piece| piece.fitted.clone()), &residuals(&weights));
            if weights.law.is_none() {
                weights.base_activity =
                    base_activity(deviance, &all(&|piece| piece.activities.clone()), &residuals(&weights));
            }
            weights.settle_noise(pieces, &residuals);
        }
        let has_link = pieces.iter().any(|piece| !piece.counts.is_empty());
        if has_link {
            weights.extra = extra_variance(&all(&|piece| weights.scales(piece)), &residuals(&weights));
            weights.settle_noise(pieces, &residuals);
        }
        let runs = pieces.iter().map(|piece| piece.run + 1).max().unwrap_or(0);
        if noise == Noise::Auto
            && runs > 1
            && (has_link || pieces.iter().all(|piece| piece.given_scales.is_empty()))
        {
            let mut each = vec![Vec::new(); runs];
            pieces
                .iter()
                .for_each(|piece| each[piece.run].extend(present(&piece.residuals(&weights.scales(piece)))));
            weights.of_runs = of_runs(&each, f64::from(has_link));
            weights.settle_noise(pieces, &residuals);
        }
        if has_link {
            let shares = all(&|piece| {
                zip_with(&weights.scales(piece), &piece.given_scales, |own, given| (own / given).powi(2))
            });
            weights.least_variance = Some(mean(&present(&shares)));
        } else if noise.may_correlate() {
            weights.outliers = Outliers::find(&residuals(&weights), &all(&|piece| piece.values.clone()));
        }
        weights
    }

    /// Rows with added variance must not count fully in the noise's own, so that is a fixed point.
    fn settle_noise(&mut self, pieces: &[&Observed], residuals: &dyn Fn(&Self) -> Vec<f64>) {
        self.noise_variance = None;
        for _ in 0..if pieces.iter().all(|piece| piece.added_variances.is_empty()) { 1 } else { 6 } {
            let residuals = present(&residuals(self));
            self.noise_variance =
                Some(dot(&residuals, &residuals) / residuals.len() as f64).filter(|&it| it > 0.0);
        }
    }

    /// Empty if all are 1.
    pub(crate) fn scales(&self, rows: &Observed) -> Vec<f64> {
        let added = self.noise_variance.filter(|_| !rows.added_variances.is_empty());
        let base = self.base_activity.filter(|_| !rows.activities.is_empty());
        if self.law.is_none()
            && base.is_none()
            && added.is_none()
            && self.extra.is_none()
            && self.of_runs.is_empty()
        {
            return rows.given_scales.clone();
        }
        let scale = |row: usize| {
            let mut variance = rows.given_scales.get(row).map_or(1.0, |scale| scale.powi(-2));
            // A row that has no prediction yet is weighed by its own value.
            let level = || if rows.fitted[row].is_nan() { rows.values[row] } else { rows.fitted[row] };
            variance *= self.law.map_or(1.0, |law| law.at(level()));
            variance *= base.map_or(1.0, |base| base + rows.activities[row]);
            variance += self.extra.unwrap_or(0.0);
            variance *= self.of_runs.get(rows.run).unwrap_or(&1.0);
            variance += added.map_or(0.0, |noise| rows.added_variances[row] / noise);
            variance.sqrt().recip()
        };
        (0..rows.values.len()).map(scale).collect()
    }

    pub(crate) fn apply(&self, rows: &Observed) -> Weighted {
        let mut weighted =
            Weighted { values: rows.values.clone(), scales: self.scales(rows), outliers: Vec::new() };
        if let Some(outliers) = self.outliers {
            let residuals = rows.residuals(&weighted.scales);
            weighted.outliers = outliers.among(&residuals);
            for &row in &weighted.outliers {
                let scale = weighted.scales.get(row).unwrap_or(&1.0);
                weighted.values[row] = rows.fitted[row] + outliers.stand_in(&residuals, row) / scale;
            }
        }
        weighted
    }
}

/// The base of a variance that follows these `activities`, if that explains the residuals much better than one variance.
fn base_activity(of_squares: fn(&[f64]) -> f64, activities: &[f64], residuals: &[f64]) -> Option<f64> {
    let usable = activities.iter().zip(residuals).filter(|(_, residual)| !residual.is_nan());
    let (activities, residuals): (Vec<f64>, Vec<f64>) =
        usable.step_by(residuals.len().div_ceil(4096).max(1)).unzip();
    let [for_each_row, in_all, _] = UNEVEN_VARIANCE;
    let deviance = |base: f64| {
        let logarithms: Vec<f64> = activities.iter().map(|activity| (base + activity).ln()).collect();
        of_squares(&zip_with(&activities, &residuals, |activity, r| r * r / (base + activity)))
            + mean(&logarithms)
    };
    let even = (activities.len() as f64 > in_all).then(|| deviance(1e9))?;
    let mut best = (f64::NAN, even);
    for base in (0..8).map(|k| 0.25_f64.powi(k)) {
        match deviance(base) {
            lower if lower < best.1 => best = (base, lower),
            _ => break,
        }
    }
    (even - best.1 > for_each_row.max(in_all / activities.len() as f64)).then_some(best.0)
}
