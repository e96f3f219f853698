//! The columns of a row, term by term, and how coarser splines are made of finer ones.

use std::f64::consts::PI;
use std::ops::Range;

use kernlearn_core::Matrix;

use super::folds::Reduction;
use crate::base::dense::{backward, forward};
use crate::base::{Engine, Result};
use crate::model::ranges;
use crate::quadrature::Cubic;

/// The least and the greatest of no values.
pub(crate) const NOWHERE: [f64; 2] = [f64::MAX, f64::MIN];

/// Some columns that share a prior.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Term {
    /// A kernel, with the least and the greatest value of its variable in the data.
    Splines { cubic: Cubic, reached: [f64; 2], ends_at_zero: bool },
    /// A kernel of an angle, with a mean of 0: the cosine and the sine of so many of its multiples.
    Harmonics(usize),
    /// Columns that are expected to matter less, the higher their rank.
    Ranked(Vec<f64>),
    /// One column, whose coefficient is all but free.
    Control,
}

impl Term {
    pub(crate) fn splines(cubic: Cubic) -> Self {
        Self::Splines { cubic, reached: [cubic.start, cubic.end], ends_at_zero: false }
    }

    pub(crate) fn size(&self) -> usize {
        match self {
            Self::Splines { cubic, .. } => cubic.size(),
            Self::Harmonics(count) => 2 * count,
            Self::Ranked(ranks) => ranks.len(),
            Self::Control => 1,
        }
    }

    /// What a kernel's variable may be.
    #[inline]
    pub(crate) fn range(&self) -> [f64; 2] {
        match self {
            Self::Splines { cubic, .. } => [cubic.start, cubic.end],
            _ => [-PI, PI],
        }
    }

    /// The columns that have data.
    pub(crate) fn kept(&self) -> Range<usize> {
        match self {
            Self::Splines { reached: [least, most], .. } if least > most => 0..0,
            Self::Splines { cubic, reached: [least, most], ends_at_zero } => {
                let end = cubic.size() - usize::from(*ends_at_zero);
                cubic.heights(*least).0..end.min(cubic.heights(*most).0 + 4)
            }
            _ => 0..self.size(),
        }
    }

    /// Visits each column whose function isn't 0 at `s`, with its height. Columns that aren't a kernel's take their number for `s`.
    #[inline]
    pub(crate) fn heights(&self, s: f64, mut visit: impl FnMut(usize, f64)) {
        match self {
            Self::Splines { cubic, .. } => {
                let (first, heights) = cubic.heights(s);
                (first..).zip(heights).for_each(|(column, height)| visit(column, height));
            }
            Self::Harmonics(count) => {
                let (sine, cosine) = s.sin_cos();
                let mut phasor = [1.0, 0.0];
                for multiple in 0..*count {
                    phasor = [phasor[0] * cosine - phasor[1] * sine, phasor[1] * cosine + phasor[0] * sine];
                    visit(2 * multiple, phasor[0]);
                    visit(2 * multiple + 1, phasor[1]);
                }
            }
            Self::Ranked(_) | Self::Control => visit(s as usize, 1.0),
        }
    }

    /// Likewise, with its derivative in `s`.
    pub(crate) fn slopes(&self, s: f64, mut visit: impl FnMut(usize, f64)) {
        match self {
            Self::Splines { cubic, .. } => {
                let (first, slopes) = cubic.slopes(s);
                (first..).zip(slopes).for_each(|(column, slope)| visit(column, slope));
            }
            Self::Harmonics(_) => self.heights(s, |column, height| {
                let multiple = (column / 2 + 1) as f64;
                visit(column ^ 1, if column % 2 == 0 { multiple * height } else { -multiple * height });
            }),
            Self::Ranked(_) | Self::Control => {}
        }
    }

    fn halved(&self) -> Self {
        /// A kernel is fitted on twice as many. Fewer may pass the test of their fit, and still err by more than the band.
        const FEWEST_CELLS: usize = 12;
        let mut halved = self.clone();
        if let Self::Splines { cubic, .. } = &mut halved
            && cubic.cells >= 2 * FEWEST_CELLS
            && cubic.cells.is_multiple_of(2)
        {
            cubic.cells /= 2;
        }
        halved
    }
}

/// A row holds the columns of the terms, of which those on splines come first, and then the response.
#[derive(Clone)]
pub(crate) struct Layout {
    pub(crate) terms: Vec<Term>,
    /// The error of the columns themselves, as a share of the response. No number of rows averages it away.
    pub(crate) discretisation: f64,
    /// The variance of a row's noise, where the residuals don't show it.
    pub(crate) noise: Option<f64>,
}

impl Layout {
    pub(crate) fn new(terms: Vec<Term>) -> Self {
        Self { terms, discretisation: 0.0, noise: None }
    }

    /// With the response.
    pub(crate) fn width(&self) -> usize {
        self.terms.iter().map(Term::size).sum::<usize>() + 1
    }

    /// Where each term stands among the columns that have data.
    pub(crate) fn columns(&self) -> Vec<Range<usize>> {
        ranges(self.terms.iter().map(|term| term.kept().len()))
    }

    /// With half of the cells, if any kernel has enough for that.
    pub(crate) fn halved(&self) -> Option<Self> {
        let terms: Vec<Term> = self.terms.iter().map(Term::halved).collect();
        (terms != self.terms).then_some(Self { terms, ..*self })
    }

    /// The columns of a `coarse` layout that have data, and the response, in terms of this one's.
    pub(crate) fn reduction(&self, coarse: &Self, engine: &Engine) -> Result<Reduction> {
        let mut reduction = Reduction::new();
        let mut known: Option<(Cubic, Reduction)> = None;
        let starts = ranges(self.terms.iter().map(Term::size)).into_iter().map(|own| own.start);
        for ((fine, coarse), start) in self.terms.iter().zip(&coarse.terms).zip(starts) {
            match (fine, coarse) {
                (Term::Splines { cubic: fine, .. }, Term::Splines { cubic, .. }) if fine != cubic => {
                    if known.as_ref().is_none_or(|(last, _)| last != fine) {
                        known = Some((*fine, refinement(fine, cubic, engine)?));
                    }
                    let parts = known.iter().flat_map(|(_, parts)| &parts[coarse.kept()]);
                    reduction.extend(
                        parts.map(|own| own.iter().map(|&(l, weight)| (start + l, weight)).collect()),
                    );
                }
                _ => reduction.extend(coarse.kept().map(|l| vec![(start + l, 1.0)])),
            }
        }
        reduction.push(vec![(self.width() - 1, 1.0)]);
        Ok(reduction)
    }
}

/// Each `coarse` spline as a sum of `fine` ones.
fn refinement(fine: &Cubic, coarse: &Cubic, engine: &Engine) -> Result<Reduction> {
    let places = 3 * fine.cells + 1;
    let sampled = |cubic: &Cubic| {
        let mut values = Matrix::zeros(places, cubic.size());
        for place in 0..places {
            let (first, heights) = cubic.heights(fine.start + fine.cell() * place as f64 / 3.0);
            (first..).zip(heights).for_each(|(l, height)| values[(place, l)] = height);
        }
        values
    };
    let values = sampled(fine);
    let lower = engine.semidefinite_factor(&engine.gram(values.view()))?;
    let products = engine.multiply(values.view().transposed(), sampled(coarse).view());
    let parts = |k: usize| {
        let weights = backward(&lower, forward(&lower, products.column(k)));
        weights.into_iter().enumerate().filter(|part| part.1.abs() > 1e-9).collect()
    };
    Ok((0..coarse.size()).map(parts).collect())
}

#[cfg(test)]
mod tests {
    use super::{Cubic, Term};

    #[test]
    fn the_slopes_are_those_of_the_heights() {
        for term in [Term::splines(Cubic { start: -1.0, end: 2.0, cells: 5 }), Term::Harmonics(4)] {
            for s in [-0.9, -0.3, 0.4, 1.1, 1.9] {
                let mut gaps = vec![0.0; term.size()];
                term.slopes(s, |column, slope| gaps[column] -= slope);
                for step in [-1e-6, 1e-6] {
                    term.heights(s + step, |column, height| gaps[column] += height / (2.0 * step));
                }
                assert!(gaps.iter().all(|gap| gap.abs() < 1e-7), "{term:?} at {s}: {gaps:?}");
            }
        }
    }
}
