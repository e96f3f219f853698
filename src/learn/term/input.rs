//! What the sample shows of a convolution's input.

use std::ops::Range;
use std::sync::Arc;

use crate::base::{Memo, Result};
use kernlearn_core::Matrix;

use crate::base::vector::{dot, largest, mean, scaled};
use crate::learn::input::cause::Cause;
use crate::learn::rows::Piece;
use crate::model::control::SHARED_COURSE;
use crate::model::factor::rank;
use crate::passes::residual::{Autoregression, LagProducts, is_one_event, present};

/// The input at neighbouring points of a run.
pub(crate) struct Stretch {
    pub(crate) run: usize,
    pub(crate) points: Range<isize>,
    pub(crate) values: Vec<f64>,
}

pub(crate) struct Input {
    /// Its mean, which stands for it where it is unknown.
    pub(crate) level: f64,
    pub(crate) deviation: f64,
    /// Between neighbouring values.
    pub(crate) correlation: f64,
    /// How many gaps the sample has within its record.
    pub(crate) gaps: usize,
    /// Whether it is hardly more than one step or one pulse.
    pub(crate) is_one_event: bool,
    pub(crate) sample: Vec<Stretch>,
    /// The same, standardised and whitened by an autoregression of order 2, with 0 where it is unknown.
    innovations: Vec<Vec<f64>>,
    /// Whether it follows a drift, by the runs and hats of the baseline.
    pub(super) drifts: Memo<Vec<(Range<isize>, usize)>, bool>,
    /// The columns of the state that a record begins in, and how far each tap moves it along them, by the sizes that they depend on.
    pub(super) decays: Memo<[usize; 2], Arc<[Vec<f64>]>>,
    pub(super) states: Memo<Vec<usize>, Arc<[Matrix]>>,
}

/// An input as the latest response's sample showed it. Responses with the same rows share it.
pub(crate) type SharedInput = Memo<Vec<Piece>, Option<Arc<Input>>>;

impl Input {
    /// `None` unless the rows of `pieces` lie on the input's grid.
    pub(crate) fn of(cause: &dyn Cause, step: f64, pieces: &[Piece]) -> Result<Option<Self>> {
        /// A sparse response's sample may span any number of points.
        const MOST_PIECES: usize = 20;
        let mut sample = Vec::new();
        let mut gaps = 0;
        for piece in pieces.iter().step_by(if pieces.iter().any(|piece| piece.history > 0) {
            pieces.len().div_ceil(MOST_PIECES)
        } else {
            1
        }) {
            // What the input did just before the first response matters as much as what it did beside it.
            let start = piece.rows.start + piece.history as isize;
            let earlier = cause.start(piece.run).clamp(start - piece.rows.len() as isize * 4, start);
            let points = if piece.history == 0 { earlier } else { start }..piece.rows.end;
            let Some(mut values) = cause.series(piece.run, points.clone(), step)? else { return Ok(None) };
            values.remove(0);
            gaps += crate::sums::stretches(&values).len().saturating_sub(1);
            sample.push(Stretch { run: piece.run, points, values });
        }
        let known: Vec<f64> = sample.iter().flat_map(|stretch| present(&stretch.values)).collect();
        let level = mean(&known);
        let centred = |values: &[f64]| values.iter().map(|value| value - level).collect::<Vec<f64>>();
        let deviation = crate::base::vector::norm(&centred(&known)) / (known.len().max(1) as f64).sqrt();
        let unit = if deviation > 1e-13 * largest(&known) { deviation.recip() } else { 0.0 };
        let standardised: Vec<Vec<f64>> =
            sample.iter().map(|stretch| scaled(&centred(&stretch.values), unit)).collect();
        let products = LagProducts::of(standardised.iter().map(Vec::as_slice), 2);
        let correlation = 2.0 * products.sums[(0, 1)] / (products.sums[(0, 0)] + products.sums[(1, 1)]);
        let filter = Autoregression::fit(&products);
        let whitened = |values: &Vec<f64>| {
            filter.whiten(values).iter().map(|&it| if it.is_nan() { 0.0 } else { it }).collect()
        };
        let innovations = standardised.iter().map(whitened).collect();
        let correlation = if correlation.is_finite() { correlation } else { 0.0 };
        let is_one_event =
            is_one_event(&sample.iter().map(|stretch| &stretch.values[..]).collect::<Vec<_>>());
        Ok(Some(Self {
            is_one_event,
            level,
            deviation,
            correlation,
            gaps,
            sample,
            innovations,
            drifts: Memo::default(),
            decays: Memo::default(),
            states: Memo::default(),
        }))
    }

    pub(crate) fn stretches(&self) -> Vec<&[f64]> {
        self.sample.iter().map(|stretch| &stretch.values[..]).collect()
    }

    /// How many directions among so many neighbouring `lags` it excites.
    pub(crate) fn excited_directions(&self, lags: usize) -> Option<usize> {
        let centred: Vec<Vec<f64>> = self
            .sample
            .iter()
            .map(|it| it.values.iter().map(|value| (value - self.level) / self.deviation).collect())
            .collect();
        let products = LagProducts::of(centred.iter().map(Vec::as_slice), lags - 1);
        (products.rows > 2.0 * lags as f64).then(|| rank(&products.sums, lags))
    }

    /// Whether its innovations have far more than their mean power along some `courses`, each a function of the run and
    /// the point.
    pub(super) fn follows(&self, courses: &[Box<dyn Fn(usize, isize) -> f64 + '_>]) -> bool {
        let all = self.innovations.concat();
        let mean_power = dot(&all, &all) / all.len() as f64;
        let power = |course: &dyn Fn(usize, isize) -> f64| {
            let points = self
                .sample
                .iter()
                .flat_map(|stretch| stretch.points.clone().map(|point| (stretch.run, point)));
            let values: Vec<f64> = points.map(|(run, point)| course(run, point)).collect();
            dot(&values, &all).powi(2) / dot(&values, &values)
        };
        mean(&courses.iter().map(|course| power(course)).collect::<Vec<_>>())
            > SHARED_COURSE.power * mean_power
    }
}
