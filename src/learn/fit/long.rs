//! A kernel of thousands of lags that each count, such as a room's, which hats would blur.

use std::ops::Range;
use std::sync::Arc;

use super::fitted::{Fitted, FittedKernel};
use super::fitter::Fitter;
use super::model::design_of;
use super::residuals::Whitening;
use super::round::Round;
use crate::base::vector::{add_scaled, all_finite, dot, largest, scaled, times};
use crate::base::{Engine, Result, Warning};
use crate::learn::errors::{Filter, Noise, Weights};
use crate::learn::input::loaded::Loaded;
use crate::learn::input::table::Table;
use crate::learn::nonlinear::Nonlinear;
use crate::learn::result::{Doubt, Spread};
use crate::learn::rows::{Columns, Convolution, Design, ErrorModel, Mean, Rows, Scope, Statistics};
use crate::learn::term::{Kernel, Part, Terms};
use crate::model::control::{EXACT, LONG_KERNEL};
use crate::model::long::Envelope;
use crate::model::{Merit, Sign, ranges};
use crate::quadrature::Lags;
use crate::solver::fit::Share;

struct Long<'a> {
    kernel: Arc<Kernel<'a>>,
    others: Terms<'a>,
    errors: ErrorModel<'a>,
    sums: Convolution,
    envelope: Envelope,
}

/// What a kernel makes, as one column.
struct Collapsed<'a> {
    kernel: Arc<Kernel<'a>>,
    taps: Vec<f64>,
}

impl Columns for Collapsed<'_> {
    fn size(&self) -> usize {
        1
    }

    fn load(&self, run: usize, rows: Range<isize>) -> Result<Box<dyn Loaded + '_>> {
        let wanted = vec![0.0; rows.len()];
        Ok(Box::new(Table(vec![self.kernel.load(run, rows)?.respond(
            &self.taps,
            &wanted,
            &Engine::default().serial(),
        )?])))
    }
}

impl<'a> Fitter<'a> {
    /// What keeps a kernel from the solver without matrices.
    fn obstacle(&self) -> Option<&'static str> {
        let specification = &self.specifications[0];
        let response = self.source.rows.as_ref().map(Rows::response);
        let obstacles = [
            (self.inputs() > 1, "a second `input`"),
            (self.has_instruments(), "`instrument`"),
            (specification.sign != Sign::Any, "`sign`"),
            (self.rule.is_some(), "`rule`"),
            (!matches!(self.nonlinear, Nonlinear::None), "`nonlinear`"),
            (!self.options.surfaces.is_empty(), "`surface`"),
            (self.options.noise == Noise::Counts, "`noise=counts`"),
            (self.family().has_link(), "`family`"),
            (response.is_some_and(|response| response.has_sigma()), "`sigma`"),
            (response.is_some_and(|response| response.has_shifts()), "a response at uneven times"),
            (response.is_none_or(|response| response.is_averaged), "a response that is a total or a mean"),
        ];
        obstacles.into_iter().find_map(|(is_there, name)| is_there.then_some(name))
    }

    /// The warning for a kernel that had to stay on hats.
    pub(super) fn blurred(&self) -> Warning {
        Warning::Blurred { knots: self.most_knots(), obstacle: self.obstacle() }
    }

    /// With a coefficient for each lag, at least up to the node `last`. `None` if the options or the rows don't allow that.
    pub(super) fn fit_long(&self, round: &Round<'a>, last: usize) -> Result<Option<Fitted<'a>>> {
        let Some(rows) = self.source.rows.as_ref().filter(|_| self.obstacle().is_none()) else {
            return Ok(None);
        };
        let model = &round.summed.model;
        let kernel = &model.kernels[0];
        let is_chosen = kernel.specification.grid.is_none();
        let lags = Lags::of(&kernel.grid, kernel.cell());
        let last = if is_chosen {
            (last + last / 4).min(kernel.specification.samples / 3) as isize
        } else {
            lags.last
        };
        // Hats can hold so many lags, and they lose no rows.
        if (last as usize) < self.most_knots() && 8 * last as usize > rows.survey.present {
            return Ok(None);
        }
        let others: Terms<'a> = model.others.iter().filter(|term| term.is_given()).cloned().collect();
        let Some(mut long) =
            self.long(rows, Arc::new(kernel.on_every_lag(last)?), &others, ErrorModel::default(), None)?
        else {
            return Ok(None);
        };
        while is_chosen && long.kernel.size() < LONG_KERNEL[0] && long.unexplained() > EXACT {
            let kernel = Arc::new(kernel.on_every_lag(2 * (long.kernel.size() as isize - 1))?);
            let is_better = |longer: &Long<'_>| {
                long.is_cut_off() || longer.envelope.variance < 0.95 * long.envelope.variance
            };
            let Some(longer) =
                self.long(rows, kernel, &others, ErrorModel::default(), None)?.filter(is_better)
            else {
                break;
            };
            long = longer;
        }
        let is_exact = long.unexplained() < EXACT;
        // Residuals are whiter than the noise until the fit itself is whitened.
        for _ in (0..3).filter(|_| self.options.noise.may_correlate() && !is_exact) {
            let mean = self.long_mean(rows, &long)?.0;
            let mut errors =
                self.residuals(rows, mean, &[], &long.errors, Noise::Correlated, Whitening::Full)?.errors;
            errors.weights = Weights { outliers: errors.weights.outliers, ..Weights::default() };
            if !is_worth_whitening(&errors.filter) {
                errors.filter = Filter::White;
            }
            if errors.filter == Filter::White
                && errors.weights.outliers.is_some() == long.errors.weights.outliers.is_some()
            {
                break;
            }
            let Some(next) =
                self.long(rows, Arc::clone(&long.kernel), &others, errors, Some(&long.envelope))?
            else {
                break;
            };
            long = next;
        }
        self.conclude_long(rows, long, is_exact)
    }

    fn long(
        &self,
        rows: &Rows<'a>,
        kernel: Arc<Kernel<'a>>,
        others: &Terms<'a>,
        errors: ErrorModel<'a>,
        start: Option<&Envelope>,
    ) -> Result<Option<Long<'a>>> {
        let Some(sums) =
            rows.convolution(&design(kernel.clone(), others), &errors, self.has_intercept(), 0, self.engine)?
        else {
            return Ok(None);
        };
        let data = sums.regression();
        let in_range = |square: f64| (1e-120..1e120).contains(&square);
        if !(data.rows > 1.1 * kernel.size() as f64
            && in_range(data.energy)
            && in_range(largest(&sums.squares())))
        {
            return Ok(None);
        }
        let envelope = Envelope::fit(&data, start, self.engine)?;
        drop(data);
        Ok(all_finite(&envelope.taps).then(|| Long {
            kernel,
            others: others.clone(),
            errors,
            sums,
            envelope,
        }))
    }

    /// The mean with the kernel as one column, and its bare sums.
    fn long_mean(&self, rows: &Rows<'a>, long: &Long<'a>) -> Result<(Mean<'a>, Statistics)> {
        let taps = &long.envelope.taps;
        let design = design(
            Arc::new(Collapsed { kernel: Arc::clone(&long.kernel), taps: taps.clone() }),
            &long.others,
        );
        let coefficients = [vec![1.0], long.sums.others(taps, None, self.engine)].concat();
        let bare = rows.dense(Scope::All, &design, &long.errors.bare(), self.engine)?;
        let offsets = bare.for_each_run(&bare.offsets(&coefficients, None), self.source.runs).0;
        Ok((Mean { design, coefficients, offsets: scaled(&offsets, self.has_intercept().into()) }, bare))
    }

    fn conclude_long(&self, rows: &Rows<'a>, long: Long<'a>, is_exact: bool) -> Result<Option<Fitted<'a>>> {
        let (mean, bare) = self.long_mean(rows, &long)?;
        let Long { kernel, others, errors, envelope, .. } = long;
        let count = LONG_KERNEL[1];
        let Some(sums) = rows.convolution(
            &design(kernel.clone(), &others),
            &errors,
            self.has_intercept(),
            count,
            self.engine,
        )?
        else {
            return Ok(None);
        };
        let data = sums.regression();
        let draw =
            |&index: &usize, engine: &Engine| envelope.draw(&data, sums.noise(index), index as u64, engine);
        let draws = self.engine.map(&(0..count).collect::<Vec<_>>(), 64 * kernel.size(), draw)?;
        let mut variances = vec![0.0; mean.coefficients.len() - 1];
        for (index, draw) in draws.iter().enumerate() {
            let own = sums.others(draw, Some((index, envelope.variance.sqrt())), self.engine);
            add_scaled(&mut variances, (count as f64).recip(), &times(&own, &own));
        }
        let deviations: Vec<f64> = variances.iter().map(|variance| variance.sqrt()).collect();
        let columns = ranges(others.iter().map(|term| term.size()));
        let parts = others.iter().zip(columns).map(|(term, own)| {
            (
                Arc::clone(term),
                Part::of(&**term, &mean.coefficients[1..][own.clone()], &deviations[own], Merit::default()),
            )
        });

        let unit = kernel.cell().recip();
        let unsettled = (!envelope.is_settled && !is_exact).then(|| {
            Warning::Other("The solver didn't settle, so the kernel is rough at frequencies where the input is weak. Use an input with a flatter spectrum, or a shorter support.".into())
        });
        let fitted = FittedKernel {
            phi: scaled(&envelope.taps, unit),
            spread: Spread { grid: kernel.grid.clone(), doubt: Doubt::Draws(draws), unit },
            shares: vec![Share {
                prior: "independent taps under an envelope".into(),
                weight: 1.0,
                lambda: envelope.lambda(data.rows) / (unit * unit),
            }],
            merit: Merit { evidence: f64::INFINITY, degrees_of_freedom: envelope.freedom() },
            squares: sums.squares(),
            marginal: None,
            modes: Vec::new(),
            lasting: 0.0,
            warnings: unsettled.into_iter().collect(),
            term: kernel,
        };
        Ok(Some(Fitted {
            kernels: vec![fitted],
            others: parts.collect(),
            degrees_of_freedom: envelope.freedom() + deviations.len() as f64,
            mean,
            errors,
            bare,
            covariance: None,
            whitened_likelihood: None,
            held_out_error: None,
            is_exact,
            curves: None,
            decisions: Vec::new(),
            warnings: Vec::new(),
        }))
    }
}

fn design<'a>(first: Arc<dyn Columns + 'a>, others: &Terms<'a>) -> Design<'a> {
    std::iter::once(first).chain(design_of(others)).collect()
}

impl Long<'_> {
    fn unexplained(&self) -> f64 {
        let data = self.sums.regression();
        self.envelope.variance * data.rows / data.energy
    }

    /// Whether the last lags still stand well above the noise.
    fn is_cut_off(&self) -> bool {
        let freedoms: Vec<f64> = self.envelope.freedoms().collect();
        freedoms[freedoms.len() - 2] > 0.3 * largest(&freedoms)
    }
}

/// A fit of so many taps itself colours the residuals a little, where the input is strong.
fn is_worth_whitening(filter: &Filter) -> bool {
    filter
        .coefficients(usize::MAX)
        .is_some_and(|coefficients| dot(&coefficients[1..], &coefficients[1..]) > 0.1)
}
