//! The fitted curves, with their bands.

use std::ops::Range;
use std::sync::Arc;

use super::linearisation::{Inputs, Point};
use crate::base::Result;
use crate::base::dense::block;
use crate::base::vector::{mean, scaled, times, zip_with};
use crate::learn::fit::fitter::Fitter;
use crate::learn::fit::round::Summed;
use crate::learn::nonlinear::{Place, Placed};
use crate::learn::result::{Curve, Stages};
use crate::model::Estimate;
use crate::passes::residual::present;
use crate::solver::fit::Band;

const POINTS_OF_A_CURVE: usize = 41;

pub(crate) struct Curves<'a> {
    pub(crate) stages: Stages,
    pub(crate) drawn: Vec<Curve>,
    pub(super) inputs: Arc<Inputs>,
    pub(super) point: Point<'a>,
    /// The response's deviation, and the columns of each stage's parameters.
    pub(super) deviation: f64,
    pub(super) parameters: Vec<Range<usize>>,
}

impl<'a> Fitter<'a> {
    pub(in crate::learn::fit) fn curves_of(
        &self,
        summed: &Summed<'a>,
        estimate: &Estimate,
    ) -> Result<Option<Curves<'a>>> {
        let Some((about, rows)) = summed.model.curves.as_ref().zip(self.source.rows.as_ref()) else {
            return Ok(None);
        };
        let mut stages = about.passage.stages.clone();
        let point = summed.point(&estimate.mean, &about.inputs, stages.clone(), self.engine)?;
        let mut drawn = Vec::new();
        for (at, own) in summed.parameters().into_iter().enumerate() {
            let earlier = Point { stages: stages[..at].into(), ..point.clone() };
            let runs = about.inputs.given_to(stages[at].place(), &earlier, self.engine)?;
            let names: Vec<&str> = match stages[at].place() {
                Place::After => vec![&rows.response().name],
                _ => self.specifications[..self.inputs()].iter().map(|it| it.name.as_str()).collect(),
            };
            let errors = self.engine.semidefinite_factor(&block(&estimate.covariance, own.clone(), own))?;
            drawn.extend(curves_of(&stages[at], &runs, &names, errors.as_slice())?);
            stages[at].seen = (0..names.len())
                .map(|series| range(runs.iter().flat_map(|run| present(&run[series]))))
                .collect();
        }
        Ok(Some(Curves {
            stages: Stages { stages, levels: about.passage.levels.clone() },
            drawn,
            inputs: Arc::clone(&about.inputs),
            point,
            deviation: summed.units.response,
            parameters: summed.parameters(),
        }))
    }
}

fn range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::MAX, f64::MIN], |[low, high], value| [low.min(value), high.max(value)])
}

/// A stage's curve for each of its series. `errors` holds independent errors of its parameters, one after another.
fn curves_of(placed: &Placed, runs: &[Vec<Vec<f64>>], names: &[&str], errors: &[f64]) -> Result<Vec<Curve>> {
    const NUDGE: f64 = 1e-4;
    let stage = placed.stage()?;
    // Scaled as in the fit, since the kernel takes up any change of the mean slope.
    let drawn = |parameters: &[f64]| {
        let mut all = vec![[Vec::new(), Vec::new(), Vec::new()]; names.len()];
        for run in runs {
            let slopes = stage.apply(&placed.constants, parameters, &mut run.clone());
            for ((all, [x, y]), slope) in
                all.iter_mut().zip(stage.curves(&placed.constants, parameters, run)).zip(slopes)
            {
                all[2].extend(vec![slope; x.len()]);
                all[0].extend(x);
                all[1].extend(y);
            }
        }
        all.into_iter().map(|[x, y, slopes]| (x, scaled(&y, mean(&slopes).recip()))).collect::<Vec<_>>()
    };
    let nudged: Vec<_> = errors
        .chunks(placed.parameters.len())
        .map(|error| drawn(&zip_with(&placed.parameters, error, |own, error| own + NUDGE * error)))
        .collect();
    let curve = |(series, (x, y)): (usize, (Vec<f64>, Vec<f64>))| {
        let mut order: Vec<usize> = (0..x.len()).filter(|&at| (x[at] + y[at]).is_finite()).collect();
        order.sort_by(|&a, &b| x[a].total_cmp(&x[b]));
        let [low, high] = range(order.iter().map(|&at| x[at]));
        let place = |k: usize| {
            order
                .partition_point(|&at| x[at] < low + (high - low) * k as f64 / (POINTS_OF_A_CURVE - 1) as f64)
                .min(order.len().saturating_sub(1))
        };
        let mut ranks: Vec<usize> = (0..POINTS_OF_A_CURVE).map(place).take(order.len()).collect();
        ranks.dedup();
        let picked = |values: &[f64]| ranks.iter().map(|&rank| values[order[rank]]).collect::<Vec<f64>>();
        let mut variances = vec![0.0; ranks.len()];
        for change in
            nudged.iter().map(|it| zip_with(&it[series].1, &y, |nudged, own| (nudged - own) / NUDGE))
        {
            // The offset takes up any change of level.
            let level = mean(&present(&change));
            let change: Vec<f64> = picked(&change).iter().map(|change| change - level).collect();
            variances = zip_with(&variances, &times(&change, &change), |sum, square| sum + square);
        }
        let band =
            Band::around(&picked(&y), &variances.iter().map(|variance| variance.sqrt()).collect::<Vec<_>>());
        Curve {
            stage: placed.name.clone(),
            series: names[series].into(),
            axes: stage.axes().map(String::from),
            x: picked(&x),
            y: picked(&y),
            lower: band.lower().into(),
            upper: band.upper().into(),
            data_below: ranks.iter().map(|&rank| rank as f64 / (order.len() - 1).max(1) as f64).collect(),
        }
    };
    Ok(drawn(&placed.parameters).into_iter().enumerate().map(curve).collect())
}
