//! The checks behind a fit's warnings. `docs/diagnostics.md` gives each threshold.

use super::Fit;
use crate::base::Warning;
use crate::base::vector::{largest, norm, zip_with};
use crate::spectrum::Equations;

/// The square of the standard deviations that make a finding: five.
const SIGNIFICANT: f64 = 25.0;

/// The share of the kernel's norm that noise may have before it matters.
const TOLERATED_NOISE: f64 = 0.2;

/// What the checks need beside the fit.
pub(crate) struct Diagnosis<'a> {
    pub(crate) equations: &'a Equations,
    /// The eigenvalues ν of L_Ḡ, if they are known.
    pub(crate) eigenvalues: Option<&'a [f64]>,
    /// The share of a constant response that the estimate would reproduce.
    pub(crate) leverage: f64,
    /// What noise of unit size adds to φ in L²_ρ, where the solver can tell.
    pub(crate) noise_gain: Option<f64>,
    /// The residuals' correlation at lag one, and the number of pairs.
    pub(crate) correlation: Option<(f64, f64)>,
}

impl Diagnosis<'_> {
    pub(crate) fn examine(&self, fit: &mut Fit) {
        let (nodes, rows) = (self.equations.size(), fit.rows);
        fit.determined = self.eigenvalues.map(|eigenvalues| self.determined(fit, eigenvalues));
        fit.autocorrelation = self.correlation.map(|(correlation, _)| correlation);

        let no_signal = self.no_signal(fit);
        let has_signal = no_signal.is_none();
        let ensemble = !fit.shares().is_empty();
        let undetermined = fit.determined.filter(|&determined| 2 * determined < nodes);
        let unexplored: Vec<f64> =
            self.equations.exploration.unexplored.iter().map(|&l| fit.grid().nodes()[l]).collect();
        let found = [
            no_signal,
            self.missing_intercept(fit),
            (nodes as u64 > rows).then_some(Warning::MoreNodesThanRows { nodes, rows }),
            undetermined.filter(|_| has_signal).map(|determined| Warning::Undetermined {
                determined,
                nodes,
                ensemble,
            }),
            self.amplified_noise(fit).filter(|_| has_signal),
            (!unexplored.is_empty()).then_some(Warning::Unexplored { nodes: unexplored }),
            self.short_support(fit).filter(|_| has_signal),
            self.autocorrelated(),
        ];
        fit.warnings.splice(..0, found.into_iter().flatten());
    }

    /// The norm of φ in L²_ρ.
    fn size(&self, fit: &Fit) -> f64 {
        norm(&zip_with(fit.phi(), &self.equations.density, |phi, density| phi * density.sqrt()))
    }

    /// The error along a direction is σ / √(Nν), in the norm of L²_ρ, and their squares add up.
    fn determined(&self, fit: &Fit, eigenvalues: &[f64]) -> usize {
        let (size, noise) = (self.size(fit), fit.noise_std.unwrap_or(0.0));
        let mut error = 0.0;
        let is_seen = |&&nu: &&f64| {
            error = f64::hypot(error, noise / (self.equations.rows() * nu).sqrt());
            nu > 1e-10 * eigenvalues[0] && error <= TOLERATED_NOISE * size
        };
        eigenvalues.iter().take_while(is_seen).count()
    }

    fn amplified_noise(&self, fit: &Fit) -> Option<Warning> {
        let share = fit.noise_std? * self.noise_gain? / self.size(fit);
        (share.is_finite() && share > TOLERATED_NOISE).then_some(Warning::AmplifiedNoise { share })
    }

    fn no_signal(&self, fit: &Fit) -> Option<Warning> {
        let Some(explained) = fit.explained else { return Some(Warning::ZeroResponse) };
        // Noise alone is explained by the share of the rows that the fit's freedom takes.
        let adjusted = fit
            .noise_std
            .map_or(explained, |std| 1.0 - std * std * self.equations.free_rows() / self.equations.energy);
        (adjusted < 0.05).then_some(Warning::ExplainsLittle { explained: adjusted.max(0.0) })
    }

    fn missing_intercept(&self, fit: &Fit) -> Option<Warning> {
        let Equations { sums, setup, .. } = self.equations;
        let (rows, mean, misfit) = (self.equations.rows(), sums.response_mean, fit.residual_norm.powi(2));
        if setup.intercept {
            return None;
        }
        // A score test: what an intercept would take off the squared residual, against the noise.
        // On long records the regularizer's own bias would pass it, so the gain must also matter.
        let gain = rows * self.equations.mean_residual(fit.phi()).powi(2) / (1.0 - self.leverage).max(1e-12);
        let noise = (misfit - gain).max(0.0) / (rows - fit.degrees_of_freedom() - 1.0).max(1.0);
        let inflation = self.correlation.map_or(1.0, |(r, _)| ((1.0 + r) / (1.0 - r)).clamp(1.0, 4.0));
        let is_significant = gain > (SIGNIFICANT * inflation * noise).max(0.02 * misfit)
            && rows > SIGNIFICANT
            && !self.equations.is_rounding(fit.residual_norm);
        // A mean that swamps the variation hides from that test, as the kernel or the digits are spent on it.
        let dominance = rows * mean * mean / sums.response_spread;
        let is_swamped = dominance > 1e8 || dominance > 1.0 && misfit > 0.9 * sums.response_spread;
        (is_significant || is_swamped).then_some(Warning::MissingIntercept { mean })
    }

    fn short_support(&self, fit: &Fit) -> Option<Warning> {
        let (size, weights) = (self.equations.size(), self.equations.weights());
        let is_explored = |l: &usize| self.equations.exploration.unexplored.binary_search(l).is_err();
        let end: Vec<usize> = (0..size).rev().filter(is_explored).take((size / 50).max(2)).collect();
        let squares = self.equations.sums.squares(self.equations.setup.intercept);
        // Without a band, the error that a node would have if it were the only unknown.
        let deviation = |l: usize| match fit.band() {
            Some(band) => (band.upper[l] - band.lower[l]) / 3.92,
            None => fit.noise_std.unwrap_or(0.0) / (weights[l] * squares[l].sqrt()),
        };
        let over_end =
            |value: &dyn Fn(usize) -> f64| norm(&end.iter().map(|&l| value(l)).collect::<Vec<_>>());
        let height = over_end(&|l| fit.phi()[l]);
        let tail = height / (end.len() as f64).sqrt() / largest(fit.phi());
        (size >= 5 && tail > 0.1 && height > 3.0 * over_end(&deviation))
            .then_some(Warning::ShortSupport { tail })
    }

    fn autocorrelated(&self) -> Option<Warning> {
        let (correlation, pairs) = self.correlation?;
        (correlation > (4.0 / pairs.sqrt()).max(0.2)).then_some(Warning::Autocorrelated { correlation })
    }
}
