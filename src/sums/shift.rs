use std::sync::Arc;

use kernlearn_core::Scalar;

use super::RowRun;
use super::stencil::{Pattern, Stencil};
use super::window::Window;
use crate::data::signal::Signal;
use crate::quadrature::Blend;

/// Says that each row of g is the row before it, moved on by one sample.
///
/// The moments then come from correlations, in O(N log n + n²) in place of O(N n²). Return one
/// from [`Operator::shift_structure`](crate::Operator::shift_structure). Both constructors give
/// `None` unless the points are consecutive samples and the nodes lie on the grid.
#[derive(Clone, Debug)]
pub struct Shift<'a, T = f64> {
    samples: &'a [T],
    /// The sample at the first row.
    first: isize,
    rows: usize,
    stencil: Stencil,
}

impl<'a, T: Scalar> Shift<'a, T> {
    /// For g(x, s) = u(x − s).
    pub fn convolution(u: &'a Signal<T>, points: &[f64], nodes: &[f64]) -> Option<Self> {
        Self::new(Pattern::Convolution, u, points, nodes)
    }

    /// For g(x, s) = u(x + s) + u(x − s) − 2u(x).
    pub fn second_difference(u: &'a Signal<T>, points: &[f64], nodes: &[f64]) -> Option<Self> {
        Self::new(Pattern::SecondDifference, u, points, nodes)
    }

    fn new(pattern: Pattern, u: &'a Signal<T>, points: &[f64], nodes: &[f64]) -> Option<Self> {
        let samples = u.samples()?;
        let mut lags = samples.lags(nodes)?;
        let mut first = samples.consecutive(points)?;
        if pattern == Pattern::Convolution {
            // Counting from the first node admits negative lags, and finds the widest stride.
            let lowest = *lags.first()?;
            lags.iter_mut().for_each(|lag| *lag -= lowest);
            first -= lowest;
        }
        if lags.iter().fold(0, |signs, lag| signs | lag) < 0 {
            return None;
        }
        let lags: Vec<usize> = lags.into_iter().map(|lag| lag as usize).collect();
        Some(Self {
            samples: samples.values(),
            first,
            rows: points.len(),
            stencil: Stencil::new(pattern, &lags)?,
        })
    }

    /// The same rows, averaged under `hats`.
    pub(crate) fn under(mut self, hats: Option<&Arc<Blend>>) -> Self {
        self.stencil.hats = hats.cloned();
        self
    }

    /// For a convolution, the input at each row's shortest lag, or NaN.
    pub(crate) fn convolved_input(&self) -> Option<Vec<f64>> {
        (self.stencil.pattern == Pattern::Convolution).then(|| self.samples_from(self.first, self.rows))
    }

    /// The stencil, and the series whose window from i on makes row i, with NaN where it is unknown.
    /// `None` unless each row reads every sample that it spans.
    pub(crate) fn series(&self) -> Option<(Stencil, Vec<f64>)> {
        let (stencil, all) = (&self.stencil, RowRun::all(self.rows));
        (stencil.stride == 1 && stencil.is_solid()).then(|| {
            let samples = self.samples_from(self.first_sample(all), self.rows + stencil.span() - 1);
            (stencil.clone(), Window::new(stencil, all, samples).into_series())
        })
    }

    /// Whether sums by correlation would be as good as those of dense rows.
    pub(crate) fn keeps_digits(&self) -> bool {
        self.runs().0.into_iter().all(|run| self.window(run).keeps_digits())
    }

    fn samples_from(&self, first: isize, count: usize) -> Vec<f64> {
        let length = self.samples.len() as isize;
        let inside = first.clamp(0, length) as usize..(first + count as isize).clamp(0, length) as usize;
        let mut samples = Vec::with_capacity(count);
        samples.resize((-first).clamp(0, count as isize) as usize, f64::NAN);
        samples.extend(self.samples[inside].iter().map(|sample| sample.widen()));
        samples.resize(count, f64::NAN);
        samples
    }

    /// The runs of rows that span no missing sample, and the runs of rows that may yet be whole,
    /// because they read only some of the samples that they span. All other rows are lost.
    pub(crate) fn runs(&self) -> (Vec<RowRun>, Vec<RowRun>) {
        let (stride, span) = (self.stencil.stride, self.stencil.span());
        let (mut whole, mut doubtful) = (Vec::new(), Vec::new());
        for phase in 0..stride.min(self.rows) {
            let all = RowRun { first: phase, stride, rows: (self.rows - phase).div_ceil(stride) };
            let skipped = self.first_sample(all).min(0).unsigned_abs().div_ceil(stride);
            let all = all.part(skipped.min(all.rows)..all.rows);
            let Ok(first) = usize::try_from(self.first_sample(all)) else { continue };
            let available = self.samples.len().saturating_sub(first).div_ceil(stride);
            let inside = all.part(0..all.rows.min((available + 1).saturating_sub(span)));
            if inside.rows == 0 {
                continue;
            }
            let clean = self.samples_of(inside).stretches(self.samples);
            let mut next = 0;
            for stretch in clean.into_iter().filter(|stretch| stretch.len() >= span) {
                doubtful.push(inside.part(next..stretch.start));
                next = stretch.end + 1 - span;
                whole.push(inside.part(stretch.start..next));
            }
            doubtful.push(inside.part(next..inside.rows));
        }
        let solid = self.stencil.is_solid();
        doubtful.retain(|run| run.rows > 0 && !solid);
        (whole, doubtful)
    }

    /// The samples that a whole run reads.
    pub(crate) fn window(&self, run: RowRun) -> Window<'_> {
        Window::new(&self.stencil, run, self.samples_of(run).gather(self.samples))
    }

    fn first_sample(&self, run: RowRun) -> isize {
        self.first + run.first as isize - (self.stencil.behind() * run.stride) as isize
    }

    fn samples_of(&self, run: RowRun) -> RowRun {
        RowRun { first: self.first_sample(run) as usize, rows: run.rows + self.stencil.span() - 1, ..run }
    }
}
