//! Low-order systems fitted to the normal equations of one kernel, and the priors that they give.

use kernlearn_core::Matrix;

use super::basis::Basis;
use super::fitted::{Fitted, Fitting, Structure};
use super::search::{onsets, orders};
use super::section::Section;
use crate::base::dense::add_outer;
use crate::base::vector::{dot, times, zip_with};
use crate::regularizer::tuning::{Likelihood, strongest_frequency};

const MOST_POLES: usize = 6;

pub(crate) struct OfSums<'a> {
    likelihood: &'a Likelihood,
    /// The nodes, in steps.
    lags: Vec<f64>,
    /// An estimate under another prior, to start from.
    pilot: Vec<f64>,
}

impl<'a> OfSums<'a> {
    pub(crate) fn new(likelihood: &'a Likelihood, pilot: Vec<f64>) -> Self {
        let (nodes, fine) = (likelihood.grid.nodes(), likelihood.grid.columns().nodes);
        let cell =
            if fine.len() > 1 { (fine[fine.len() - 1] - fine[0]) / (fine.len() - 1) as f64 } else { 1.0 };
        let lag = |s: &f64| (1e6 * ((s - nodes[0]) / cell + (nodes[0] / cell).round())).round() / 1e6;
        Self::at(likelihood, nodes.iter().map(lag).collect(), pilot)
    }

    /// For nodes that stand for these `lags`.
    pub(crate) fn at(likelihood: &'a Likelihood, lags: Vec<f64>, mut pilot: Vec<f64>) -> Self {
        pilot.resize(lags.len(), 0.0);
        Self { likelihood, lags, pilot }
    }

    pub(crate) fn orders(&self) -> Vec<Fitted> {
        orders(
            self,
            &onsets(&self.lags, &self.pilot).map(|delay| vec![delay]),
            MOST_POLES.min(self.lags.len() / 3),
            &self.likelihood.engine,
        )
    }

    /// K = ‖h‖² (P / m + Q / 10), in units of the noise's variance. P projects on the m directions in which the
    /// weights move the fitted kernel h, and Q on the further ones in which the poles do.
    pub(crate) fn prior(&self, fitted: &Fitted) -> Matrix {
        let roots: Vec<f64> = self.likelihood.grid.weights().iter().map(|weight| weight.sqrt()).collect();
        let Structure { sections, delays, has_direct } = &fitted.structure;
        let mut linear: Vec<Vec<f64>> =
            sections.iter().flat_map(|section| section.responses(&self.lags, delays[0] as f64)).collect();
        linear.extend(has_direct.then(|| self.impulse(delays[0])));
        let (mut basis, count, kernel) =
            (Basis::default(), linear.len(), times(&fitted.modes(0).taps(&self.lags), &roots));
        linear
            .into_iter()
            .chain(fitted.pole_directions(&self.lags))
            .for_each(|direction| basis.push(times(&direction, &roots)));
        let (mut prior, size) =
            (Matrix::zeros(roots.len(), roots.len()), dot(&kernel, &kernel) * self.rows().0 / fitted.misfit);
        for (k, column) in basis.columns.iter().enumerate() {
            add_outer(
                &mut prior,
                size * if k < count { (count as f64).recip() } else { 0.1 },
                &zip_with(column, &roots, |entry, root| entry / root),
            );
        }
        prior
    }

    fn impulse(&self, delay: isize) -> Vec<f64> {
        self.lags.iter().map(|lag| f64::from((lag - delay as f64).abs() < 0.5)).collect()
    }
}

impl Fitting for OfSums<'_> {
    fn target(&self) -> &[f64] {
        &self.likelihood.coefficients
    }

    fn rows(&self) -> (f64, f64) {
        (self.likelihood.rows, self.likelihood.remainder.max(1e-13))
    }

    fn span(&self) -> f64 {
        (self.lags[self.lags.len() - 1] - self.lags[0]).max(1.0)
    }

    fn columns(&self, section: Section, delays: &[isize]) -> Vec<Vec<f64>> {
        section
            .responses(&self.lags, delays[0] as f64)
            .iter()
            .map(|kernel| self.likelihood.seen(kernel))
            .collect()
    }

    fn fixed_columns(&self, structure: &Structure) -> Vec<Vec<f64>> {
        structure
            .has_direct
            .then(|| self.likelihood.seen(&self.impulse(structure.delays[0])))
            .into_iter()
            .collect()
    }

    fn missed_frequency(&self, fitted: &Fitted) -> Option<f64> {
        let missed = zip_with(&self.pilot, &fitted.modes(0).taps(&self.lags), |pilot, own| pilot - own);
        Some(strongest_frequency(
            &self.lags,
            &times(&missed, self.likelihood.grid.weights()),
            1.0,
            self.span(),
        ))
        .filter(|&frequency| frequency > 0.0)
    }
}
