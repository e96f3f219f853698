use std::ops::RangeInclusive;

use crate::base::Warning;
use crate::rule::spectrum::Spectrum;

/// A rule's criterion over the λ that it searched.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Curve {
    lambdas: Vec<f64>,
    values: Vec<f64>,
}

impl Curve {
    /// `criterion` on a logarithmic grid over `range`, wherever it is finite.
    ///
    /// A range from 0, or without an end, is searched over 40 decades.
    pub fn sample(range: RangeInclusive<f64>, criterion: impl Fn(f64) -> f64) -> Self {
        const POINTS: usize = 200;
        let open = 40.0 * std::f64::consts::LN_10;
        let (low, high) = match (range.start().ln(), range.end().ln()) {
            (low, high) if low.is_finite() && high.is_finite() => (low, high),
            (low, _) if low.is_finite() => (low, low + open),
            (_, high) if high.is_finite() => (high - open, high),
            _ => (-open / 2.0, open / 2.0),
        };
        let count = if low < high { POINTS } else { 1 };
        let grid = (0..count).map(|i| (low + (high - low) * i as f64 / (POINTS - 1) as f64).exp());
        let finite = |(lambda, value): &(f64, f64)| lambda.is_finite() && value.is_finite();
        let (lambdas, values) = grid.map(|lambda| (lambda, criterion(lambda))).filter(finite).unzip();
        Self { lambdas, values }
    }

    /// The λ searched, increasing.
    pub fn lambdas(&self) -> &[f64] {
        &self.lambdas
    }

    /// The criterion at each.
    pub fn values(&self) -> &[f64] {
        &self.values
    }
}

/// The λ that a rule chose, with its curve and its doubts.
#[derive(Clone, Debug, PartialEq)]
pub struct Choice {
    pub(crate) lambda: f64,
    pub(crate) curve: Curve,
    pub(crate) warnings: Vec<Warning>,
    pub(crate) rule: Option<String>,
}

impl Choice {
    /// Just this λ.
    pub fn new(lambda: f64) -> Self {
        Self { lambda, curve: Curve::default(), warnings: Vec::new(), rule: None }
    }

    /// The λ in `range` at which `criterion` is least: a grid search, then bisection of its slope.
    ///
    /// It carries [`Warning::NoOptimum`] if that is an end of the range, or the criterion is flat.
    pub fn minimise(range: RangeInclusive<f64>, criterion: impl Fn(f64) -> f64) -> Self {
        let curve = Curve::sample(range.clone(), &criterion);
        let Curve { lambdas, values } = &curve;
        let Some(best) = (0..values.len()).min_by(|&a, &b| values[a].total_cmp(&values[b])) else {
            return Self::new(*range.end()).with_warning(Warning::NoOptimum { upper: true });
        };
        // A dip no deeper than rounding is no optimum.
        let is_level = |end: usize| values[end] - values[best] <= 1e-13 * values[best].abs();
        let choice = match [0, values.len() - 1].into_iter().find(|&end| is_level(end)) {
            Some(end) => Self::new(lambdas[end]).with_warning(Warning::NoOptimum { upper: end > 0 }),
            None => {
                let refined = turning_point(lambdas[best - 1], lambdas[best + 1], &criterion);
                Self::new(if criterion(refined) <= values[best] { refined } else { lambdas[best] })
            }
        };
        choice.with_curve(curve)
    }

    /// Minimises from far below the smallest eigenvalue to far above the largest.
    pub(super) fn minimise_widely(spectrum: &Spectrum, criterion: impl Fn(f64) -> f64) -> Self {
        let search =
            |depth: f64| Self::minimise(depth * spectrum.smallest()..=1e2 * spectrum.largest(), &criterion);
        // One eigenvalue that spans all rows can't tell noise from signal: each λ is as good, so fit closely.
        if spectrum.rows() < spectrum.rank() + 0.5 && spectrum.largest() < 1.000_001 * spectrum.smallest() {
            let closest =
                Self::new(1e-12 * spectrum.smallest()).with_warning(Warning::NoOptimum { upper: false });
            return closest.with_curve(search(1e-12).curve);
        }
        // Long records with little noise have their optimum lower still.
        Some(search(1e-8)).filter(|choice| !choice.is_at_lower_end()).unwrap_or_else(|| search(1e-12))
    }

    pub(super) fn is_at_lower_end(&self) -> bool {
        self.warnings.contains(&Warning::NoOptimum { upper: false })
    }

    /// Attaches the residual norm, over the eigenvalues and the choice, as the curve.
    pub(super) fn with_residual_curve(self, spectrum: &Spectrum) -> Self {
        let shown = if self.lambda > 0.0 { self.lambda } else { spectrum.smallest() };
        let range = 0.1 * spectrum.smallest().min(shown)..=10.0 * spectrum.largest().max(shown);
        self.with_curve(Curve::sample(range, |lambda| spectrum.residual_norm(lambda)))
    }

    /// Attaches the rule's curve.
    #[must_use]
    pub fn with_curve(self, curve: Curve) -> Self {
        Self { curve, ..self }
    }

    /// Adds a warning, which the fit will carry.
    #[must_use]
    pub fn with_warning(mut self, warning: Warning) -> Self {
        self.warnings.push(warning);
        self
    }

    /// Says that another rule made the choice, unless a third already has been named.
    #[must_use]
    pub fn made_by(self, rule: &str) -> Self {
        Self { rule: self.rule.or_else(|| Some(rule.into())), ..self }
    }

    /// The λ chosen.
    pub fn lambda(&self) -> f64 {
        self.lambda
    }

    /// The rule's curve, which may be empty.
    pub fn curve(&self) -> &Curve {
        &self.curve
    }

    /// The rule's doubts.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

/// Where the slope of `criterion` turns, by bisection. Near a flat minimum the values differ only by
/// rounding, so comparing them would give each backend and processor a λ of its own.
fn turning_point(low: f64, high: f64, criterion: impl Fn(f64) -> f64) -> f64 {
    let reach = ((high.ln() - low.ln()) / 4.0).min(1e-3);
    let (low, high) = (low * reach.exp(), high / reach.exp());
    let steps = ((high / low).ln() / 1e-8).log2().ceil() as usize;
    let falls = |lambda: f64| criterion(lambda * reach.exp()) < criterion(lambda / reach.exp());
    let (low, high) = bisect(low, high, steps, falls);
    low.sqrt() * high.sqrt()
}

/// Halves the range of log λ `steps` times, about the λ at which `is_below` stops holding.
pub(super) fn bisect(
    mut low: f64,
    mut high: f64,
    steps: usize,
    is_below: impl Fn(f64) -> bool,
) -> (f64, f64) {
    for _ in 0..steps {
        let middle = low.sqrt() * high.sqrt();
        *(if is_below(middle) { &mut low } else { &mut high }) = middle;
    }
    (low, high)
}
