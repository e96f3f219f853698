use std::sync::Arc;

use kernlearn_core::Matrix;

use crate::base::vector::add_scaled;
use crate::quadrature::Blend;

/// How a row of g is read from consecutive samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pattern {
    /// g = u[i − lag].
    Convolution,
    /// g = u[i + lag] + u[i − lag] − 2u[i], summed from the first differences of u. Correlating u
    /// itself would cancel at small lags, and second differences at large ones.
    SecondDifference,
}

/// The linear map from a sliding window of a series to a row of g.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Stencil {
    pub(super) pattern: Pattern,
    /// The lag of each node, increasing, in units of `stride` samples.
    pub(super) lags: Arc<[usize]>,
    pub(super) stride: usize,
    /// The hats that average g at those nodes, if any.
    pub(super) hats: Option<Arc<Blend>>,
}

impl Stencil {
    /// `None` where the lags are too few, or too sparse, for correlations to pay.
    pub(super) fn new(pattern: Pattern, lags: &[usize]) -> Option<Self> {
        let divisor =
            lags.iter().try_fold(0, |divisor, &lag| Some(gcd(divisor, lag)).filter(|&own| own != 1));
        let stride = divisor.unwrap_or(1).max(1);
        let reduced = if stride == 1 { lags.into() } else { lags.iter().map(|lag| lag / stride).collect() };
        let stencil = Self { pattern, lags: reduced, stride, hats: None };
        let increasing = lags.len() >= 2 && lags.is_sorted_by(|a, b| a < b);
        (increasing && stencil.width() <= 4 * lags.len()).then_some(stencil)
    }

    /// A row that is just its own sample.
    pub(crate) fn single() -> Self {
        Self { pattern: Pattern::Convolution, lags: [0].into(), stride: 1, hats: None }
    }

    /// The nodes that a row is read at.
    pub(crate) fn nodes(&self) -> usize {
        self.lags.len()
    }

    /// The same stencil, averaged under `hats`.
    pub(crate) fn under(&self, hats: Option<&Arc<Blend>>) -> Self {
        Self { hats: hats.cloned(), ..self.clone() }
    }

    /// A solid stencil, as its pattern and its first lag.
    pub(crate) fn code(&self) -> [u64; 2] {
        [(self.pattern == Pattern::SecondDifference).into(), self.lags[0] as u64]
    }

    pub(crate) fn from_code([pattern, first]: [usize; 2], nodes: usize) -> Option<Self> {
        let pattern = if pattern == 0 { Pattern::Convolution } else { Pattern::SecondDifference };
        Self::new(pattern, &(first..first + nodes).collect::<Vec<_>>())
    }

    /// The length of a row.
    pub(crate) fn size(&self) -> usize {
        self.hats.as_ref().map_or(self.lags.len(), |hats| hats.size())
    }

    /// How far a row reaches back.
    pub(super) fn behind(&self) -> usize {
        self.lags[self.lags.len() - 1]
    }

    /// How far a row reaches ahead; negative if it stops short of its own sample.
    pub(super) fn ahead(&self) -> isize {
        match self.pattern {
            Pattern::Convolution => -(self.lags[0] as isize),
            Pattern::SecondDifference => self.behind() as isize,
        }
    }

    /// The samples from a row's first to its last.
    pub(super) fn span(&self) -> usize {
        (self.behind() as isize + self.ahead() + 1) as usize
    }

    /// The values of the series that one row reads.
    pub(crate) fn width(&self) -> usize {
        self.span() - usize::from(self.pattern == Pattern::SecondDifference)
    }

    /// Whether a row reads every sample that it spans.
    pub(super) fn is_solid(&self) -> bool {
        let unbroken = self.behind() - self.lags[0] + 1 == self.lags.len();
        unbroken && (self.pattern == Pattern::Convolution || self.lags[0] <= 1)
    }

    /// From a window of the series to a row.
    pub(crate) fn reduce(&self, window: &[f64]) -> Vec<f64> {
        let at_nodes = self.at_nodes(window);
        if let Some(hats) = &self.hats { hats.average(&at_nodes) } else { at_nodes }
    }

    fn at_nodes(&self, window: &[f64]) -> Vec<f64> {
        let centre = self.behind();
        if self.pattern == Pattern::Convolution {
            if self.is_solid() {
                return window[..self.lags.len()].iter().rev().copied().collect();
            }
            return self.lags.iter().map(|lag| window[centre - lag]).collect();
        }
        let (behind, ahead) = window.split_at(centre);
        let (mut sums, mut sum) = (vec![0.0; centre + 1], 0.0);
        for ((out, ahead), behind) in sums[1..].iter_mut().zip(ahead).zip(behind.iter().rev()) {
            sum += ahead - behind;
            *out = sum;
        }
        self.lags.iter().map(|&lag| sums[lag]).collect()
    }

    /// The transpose of [`reduce`](Self::reduce): from a value at each node to taps on the series.
    pub(crate) fn expand(&self, values: &[f64]) -> Vec<f64> {
        let spread = self.hats.as_ref().map(|hats| hats.spread(values));
        let values = spread.as_deref().unwrap_or(values);
        let (centre, mut taps) = (self.behind(), vec![0.0; self.width() + 1]);
        self.lags.iter().zip(values).for_each(|(lag, value)| taps[centre - lag] = *value);
        if self.pattern == Pattern::SecondDifference {
            taps[centre] = 0.0;
            let mut beyond = 0.0;
            for lag in (1..=centre).rev() {
                beyond += taps[centre - lag];
                (taps[centre + lag - 1], taps[centre - lag]) = (beyond, -beyond);
            }
        }
        taps.truncate(self.width());
        taps
    }

    /// Reduces both sides of a symmetric matrix: whole columns first, which is vectorised.
    pub(super) fn reduce_matrix(&self, matrix: &Matrix) -> Matrix {
        let (size, centre) = (self.size(), self.behind());
        let (mut reduced, mut column, mut summed) = (Matrix::zeros(size, size), vec![0.0; self.width()], 0);
        for (l, &lag) in self.lags.iter().enumerate() {
            if self.pattern == Pattern::Convolution {
                column.copy_from_slice(matrix.column(centre - lag));
            } else {
                for lag in std::mem::replace(&mut summed, lag) + 1..=lag {
                    add_scaled(&mut column, 1.0, matrix.column(centre + lag - 1));
                    add_scaled(&mut column, -1.0, matrix.column(centre - lag));
                }
            }
            let row = self.reduce(&column);
            match &self.hats {
                Some(hats) => {
                    hats.shares(l).for_each(|(hat, share)| add_scaled(reduced.column_mut(hat), share, &row))
                }
                None => reduced.column_mut(l).copy_from_slice(&row),
            }
        }
        reduced.mirror_lower();
        reduced
    }
}

fn gcd(a: usize, b: usize) -> usize {
    if b == 0 { a } else { gcd(b, a % b) }
}
