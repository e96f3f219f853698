//! The checks behind a fit's warnings. `docs/diagnostics.md` gives each threshold.

use super::Band;
use crate::base::Warning;
use crate::base::vector::{largest, norm, scaled, zip_with};
use crate::passes::residual::{
    Autoregression, CrossCorrelation, Innovations, LagProducts, Neighbours, Stretch, VarianceLaw, is_pulse,
};
use crate::rule::spectrum::Equations;

/// The square of the standard deviations that make a finding: five.
const SIGNIFICANT: f64 = 25.0;
/// The share of the kernel's norm that noise may have before it matters.
const TOLERATED_NOISE: f64 = 0.2;
/// A fit that explains less than this share is no better than chance on ordinary records.
pub(crate) const LEAST_EXPLAINED: f64 = 0.05;
/// The roughness of an input that keeps a correlation of 0.9 from node to node.
const TOLERATED_ROUGHNESS: f64 = 0.05;

/// An estimate, and what the checks need beside it.
pub(crate) struct Diagnosis<'a> {
    pub(crate) equations: &'a Equations,
    pub(crate) phi: &'a [f64],
    pub(crate) band: Option<&'a Band>,
    pub(crate) residual_norm: f64,
    /// The degrees of freedom that the kernel used.
    pub(crate) freedom: f64,
    pub(crate) is_ensemble: bool,
    /// The eigenvalues ν of L_Ḡ, if they are known.
    pub(crate) eigenvalues: Option<&'a [f64]>,
    /// The share of a constant response that the estimate would reproduce.
    pub(crate) leverage: f64,
    /// What noise of unit size adds to φ in L²_ρ, where the solver can tell.
    pub(crate) noise_gain: Option<f64>,
    /// Empty where there are no records, or the residuals are rounding.
    pub(crate) residuals: &'a [Stretch],
}

/// What the checks found.
#[derive(Clone, Debug)]
pub(crate) struct Findings {
    pub(super) explained: Option<f64>,
    pub(super) noise_std: Option<f64>,
    pub(super) determined: Option<usize>,
    pub(super) autocorrelation: Option<f64>,
    pub(crate) warnings: Vec<Warning>,
}

impl Diagnosis<'_> {
    /// The solver's own `doubts` come after those found here.
    pub(crate) fn examine(&self, doubts: Vec<Warning>) -> Findings {
        let Equations { sums, exploration, setup, roughness, .. } = self.equations;
        let (nodes, rows, ensemble) = (self.phi.len(), sums.rows, self.is_ensemble);
        let determined = self.eigenvalues.map(|eigenvalues| self.determined(eigenvalues));
        let neighbours = Neighbours::of(self.residuals.iter().map(|stretch| &stretch.residuals[..]));

        let no_signal = self.no_signal();
        let has_signal = no_signal.is_none();
        let undetermined = determined.filter(|&determined| has_signal && 2 * determined < nodes);
        let unexplored: Vec<f64> = exploration.unexplored.iter().map(|&l| setup.grid.nodes()[l]).collect();
        let found = [
            no_signal,
            roughness.filter(|&share| share > TOLERATED_ROUGHNESS).map(|_| Warning::RoughInput),
            self.missing_intercept(neighbours),
            (nodes as u64 > rows).then_some(Warning::MoreNodesThanRows { nodes, rows }),
            undetermined.map(|determined| Warning::Undetermined { determined, nodes, ensemble }),
            self.amplified_noise().filter(|_| has_signal),
            (!unexplored.is_empty()).then_some(Warning::Unexplored { nodes: unexplored }),
            self.short_support().filter(|_| has_signal),
            neighbours.and_then(autocorrelated),
            self.response_leads(),
            self.uneven_noise().filter(|_| has_signal),
        ];
        Findings {
            explained: self.explained(),
            noise_std: self.noise_std(),
            determined,
            autocorrelation: neighbours.map(|neighbours| neighbours.correlation),
            warnings: found.into_iter().flatten().chain(doubts).collect(),
        }
    }

    fn explained(&self) -> Option<f64> {
        let energy = self.equations.energy;
        (energy > 0.0).then(|| (1.0 - self.residual_norm.powi(2) / energy).max(0.0))
    }

    fn noise_std(&self) -> Option<f64> {
        let free = self.equations.free_rows() - self.freedom;
        (free >= 0.5).then(|| self.residual_norm / free.sqrt())
    }

    /// The norm of φ in L²_ρ.
    fn size(&self) -> f64 {
        norm(&zip_with(self.phi, &self.equations.density, |phi, density| phi * density.sqrt()))
    }

    /// The error along a direction is σ / √(Nν), in the norm of L²_ρ, and their squares add up.
    fn determined(&self, eigenvalues: &[f64]) -> usize {
        // Without noise, the quadrature's error still spoils the directions below this.
        const FAINTEST: f64 = 1e-10;
        let (size, noise) = (self.size(), self.noise_std().unwrap_or(0.0));
        let mut error = 0.0;
        let is_seen = |&&nu: &&f64| {
            error = f64::hypot(error, noise / (self.equations.rows() * nu).sqrt());
            nu > FAINTEST * eigenvalues[0] && error <= TOLERATED_NOISE * size
        };
        eigenvalues.iter().take_while(is_seen).count()
    }

    fn amplified_noise(&self) -> Option<Warning> {
        let share = self.noise_std()? * self.noise_gain? / self.size();
        (share.is_finite() && share > TOLERATED_NOISE).then_some(Warning::AmplifiedNoise { share })
    }

    fn no_signal(&self) -> Option<Warning> {
        let Some(explained) = self.explained() else { return Some(Warning::ZeroResponse) };
        // Noise alone is explained by the share of the rows that the fit's freedom takes.
        let adjust = |std: f64| 1.0 - std * std * self.equations.free_rows() / self.equations.energy;
        let adjusted = self.noise_std().map_or(explained, adjust);
        (adjusted < LEAST_EXPLAINED).then_some(Warning::ExplainsLittle { explained: adjusted.max(0.0) })
    }

    fn missing_intercept(&self, neighbours: Option<Neighbours>) -> Option<Warning> {
        // On long records the regularizer's own bias is significant, so a constant must also take
        // this share off the squared residual.
        const WORTHWHILE: f64 = 0.02;
        // A missing constant itself correlates the residuals, so they excuse only this much.
        const MOST_INFLATION: f64 = 4.0;
        // A mean whose square is this many times the variance takes half of the digits.
        const SWAMPING: f64 = 1e8;
        // A residual this near the response's whole variation shows a kernel spent on the mean.
        const NEARLY_ALL: f64 = 0.9;
        let Equations { sums, setup, .. } = self.equations;
        let (rows, mean, misfit) = (self.equations.rows(), sums.response_mean, self.residual_norm.powi(2));
        if setup.intercept {
            return None;
        }
        // A score test: what an intercept would take off the squared residual, against the noise.
        let gain = sums.weight * self.equations.mean_residual(self.phi).powi(2)
            / (1.0 - self.leverage * sums.weight / rows).max(1e-12);
        let noise = (misfit - gain).max(0.0) / (rows - self.freedom - 1.0).max(1.0);
        let inflation = neighbours
            .map_or(1.0, |it| ((1.0 + it.correlation) / (1.0 - it.correlation)).clamp(1.0, MOST_INFLATION));
        let is_significant = gain > (SIGNIFICANT * inflation * noise).max(WORTHWHILE * misfit)
            && rows > SIGNIFICANT
            && !self.equations.is_rounding(self.residual_norm);
        let dominance = sums.weight * mean * mean / sums.response_spread;
        let is_swamped =
            dominance > SWAMPING || dominance > 1.0 && misfit > NEARLY_ALL * sums.response_spread;
        (is_significant || is_swamped).then_some(Warning::MissingIntercept { mean })
    }

    fn short_support(&self) -> Option<Warning> {
        let Equations { sums, setup, exploration, .. } = self.equations;
        let squares = sums.squares(setup.intercept);
        // Without a band, the error that a node would have if it were the only unknown.
        let deviation = |l: usize| match self.band {
            Some(band) => band.deviation(l),
            None => self.noise_std().unwrap_or(0.0) / (setup.grid.weights()[l] * squares[l].sqrt()),
        };
        let is_explored = |l: usize| exploration.unexplored.binary_search(&l).is_err();
        cut_off(self.phi, &setup.grid.open_ends(), deviation, is_explored)
    }

    fn response_leads(&self) -> Option<Warning> {
        const LAGS_AHEAD: isize = 20;
        const ORDER: usize = 12;
        let inputs: Vec<&[f64]> =
            self.residuals.iter().map(|stretch| stretch.input.as_deref()).collect::<Option<_>>()?;
        let unit = self.noise_std()?.recip();
        let residuals: Vec<Vec<f64>> =
            self.residuals.iter().map(|stretch| scaled(&stretch.residuals, unit)).collect();
        let noise = Autoregression::fit(&LagProducts::of(residuals.iter().map(Vec::as_slice), ORDER));
        let (innovations, mut ahead) = (Innovations::of(&inputs), CrossCorrelation::new(-LAGS_AHEAD..=-1));
        for (residuals, input) in residuals.iter().zip(inputs) {
            ahead.add(&noise.whiten(residuals), &innovations.apply(input), 0);
        }
        ahead.findings(-LAGS_AHEAD..=-1).map(|_| Warning::ResponseLeads { input: None })
    }

    fn uneven_noise(&self) -> Option<Warning> {
        let all = |part: fn(&Stretch) -> &[f64]| {
            self.residuals.iter().flat_map(part).copied().collect::<Vec<f64>>()
        };
        let (fitted, residuals) = (all(|stretch| &stretch.fitted), all(|stretch| &stretch.residuals));
        let of_a_pulse = || {
            let inputs: Vec<&[f64]> =
                self.residuals.iter().map(|stretch| stretch.input.as_deref()).collect::<Option<_>>()?;
            is_pulse(&inputs)
                .then(|| VarianceLaw::of_roughness(&zip_with(&fitted, &residuals, |a, b| a + b)))?
        };
        VarianceLaw::find(&fitted, &residuals).or_else(of_a_pulse).map(|_| Warning::UnevenNoise)
    }
}

/// The warning for a kernel that is still large, and clearly so, at one of its `ends`.
pub(crate) fn cut_off(
    phi: &[f64],
    ends: &[usize],
    deviation: impl Fn(usize) -> f64,
    is_explored: impl Fn(usize) -> bool,
) -> Option<Warning> {
    const LARGE: f64 = 0.1;
    const DEVIATIONS: f64 = 3.0;
    // A fiftieth of the nodes, and two where that is a small part, so that a zero crossing hides nothing.
    let count = (phi.len() / 50).max(if phi.len() < 5 { 1 } else { 2 });
    let at = |&end: &usize| {
        let inwards = (0..phi.len()).map(|steps| end.abs_diff(steps));
        let nodes: Vec<usize> = inwards.filter(|&l| is_explored(l)).take(count).collect();
        let over_end =
            |value: &dyn Fn(usize) -> f64| norm(&nodes.iter().map(|&l| value(l)).collect::<Vec<_>>());
        let height = over_end(&|l| phi[l]);
        let tail = height / (nodes.len() as f64).sqrt() / largest(phi);
        let warning =
            if end == 0 { Warning::LateStart { head: tail } } else { Warning::ShortSupport { tail } };
        (phi.len() > 1 && tail > LARGE && height > DEVIATIONS * over_end(&deviation)).then_some(warning)
    };
    ends.iter().rev().find_map(at)
}

fn autocorrelated(Neighbours { correlation, pairs }: Neighbours) -> Option<Warning> {
    // Below this a band is too narrow by under a quarter.
    const HARMLESS: f64 = 0.2;
    const DEVIATIONS: f64 = 4.0;
    (correlation > (DEVIATIONS / pairs.sqrt()).max(HARMLESS))
        .then_some(Warning::Autocorrelated { correlation })
}
