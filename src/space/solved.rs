//! The coefficients of all terms, and what they say of each kernel.

use std::ops::Range;

use kernlearn_core::Matrix;

use super::layout::Term;
use crate::base::Decision;
use crate::base::vector::dot;
use crate::solver::fit::Share;

pub(crate) struct Solved {
    /// At the resolution that was chosen, each with the place of its coefficients.
    pub(crate) terms: Vec<(Term, Range<usize>)>,
    pub(crate) coefficients: Vec<f64>,
    pub(crate) covariance: Matrix,
    /// How the coefficients move when each fold is left out. Their squares add up to the jackknife's covariance.
    pub(crate) jackknife: Vec<Vec<f64>>,
    /// For each term.
    pub(crate) shares: Vec<Vec<Share>>,
    pub(crate) is_idle: Vec<bool>,
    pub(crate) rows: f64,
    /// The shares of the response's energy that are left, on the rows that were fitted and on held-out folds.
    pub(crate) unexplained: (f64, Option<f64>),
    pub(crate) noise_std: f64,
    pub(crate) decisions: Vec<Decision>,
}

impl Solved {
    /// The coefficients that make a kernel at `s`, each with its weight.
    fn parts(&self, kernel: usize, s: f64) -> Vec<(usize, f64)> {
        let (term, columns) = &self.terms[kernel];
        let kept = term.kept();
        let mut parts = Vec::new();
        term.heights(s, |column, height| {
            parts.extend(kept.contains(&column).then(|| (columns.start + column - kept.start, height)));
        });
        parts
    }

    /// A kernel and its variance at a value that its data reach.
    pub(crate) fn at(&self, kernel: usize, s: f64) -> (f64, f64) {
        let parts = self.parts(kernel, s);
        let products =
            parts.iter().flat_map(|&(i, a)| parts.iter().map(move |&(j, b)| a * b * self.covariance[(i, j)]));
        (combined(&parts, &self.coefficients), products.sum::<f64>().max(0.0))
    }

    /// The variance there that the spread between the folds shows.
    pub(crate) fn spread(&self, kernel: usize, s: f64) -> f64 {
        let parts = self.parts(kernel, s);
        let moves: Vec<f64> = self.jackknife.iter().map(|own| combined(&parts, own)).collect();
        dot(&moves, &moves)
    }

    /// The variance that the splines and the differences in time add to a kernel. On clean data they make the
    /// residuals, and no number of rows averages them away.
    pub(crate) fn systematic_variance(
        &self,
        kernel: usize,
        [least, most]: [f64; 2],
        density: impl Fn(f64) -> f64,
    ) -> f64 {
        /// Residuals past this share of the response's energy are noise.
        const CLEAN: f64 = 1e-7;
        /// The fit takes up most of a smooth error, so the residuals show only a part of it.
        const UNSEEN: f64 = 16.0;
        let distances = (0..64).map(|k| least + (most - least) * (f64::from(k) + 0.5) / 64.0);
        let (squares, mass) = distances.fold((0.0, f64::MIN_POSITIVE), |(squares, mass), r| {
            (squares + density(r) * self.at(kernel, r).0.powi(2), mass + density(r))
        });
        UNSEEN * self.unexplained.0.min(CLEAN) * squares / mass
    }

    /// The coefficients of the columns that are ranked.
    pub(crate) fn ranked(&self) -> Vec<f64> {
        let ranked = self.terms.iter().filter(|(term, _)| matches!(term, Term::Ranked(_)));
        ranked.flat_map(|(_, own)| &self.coefficients[own.clone()]).copied().collect()
    }

    /// The coefficient of each control, and its deviation.
    pub(crate) fn controls(&self) -> impl Iterator<Item = [f64; 2]> {
        let columns = self.terms.iter().filter(|(term, _)| *term == Term::Control).map(|(_, own)| own.start);
        columns.map(|l| [self.coefficients[l], self.covariance[(l, l)].max(0.0).sqrt()])
    }
}

fn combined(parts: &[(usize, f64)], coefficients: &[f64]) -> f64 {
    parts.iter().map(|&(l, height)| height * coefficients[l]).sum()
}
