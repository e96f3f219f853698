//! The weak form: each row is the law, averaged under a bump in time and in space.
//!
//! In time the derivative is Padé's, of up to eighth order, so a narrow bump adds no error of its own. Where the
//! field is noisy, each window is made twice, from the even frames and from the odd ones, and the two are twins.

use super::columns::Columns;
use super::snapshots::Snapshots;
use crate::base::vector::{add_scaled, scaled};
use crate::base::{Engine, Error, Result, Stage};
use crate::space::folds::{FOLDS, Fold};
use crate::space::least_squares::LeastSquares;
use crate::space::stencil::{bump, convolved};

/// Of a window, beside the first.
const MOST_WEIGHT: f64 = 100.0;

/// Σ `change`ₖ uₖ = Σ `mean`ₖ R\[uₖ\] over the frames of a window, where time counts in their spacing.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Scheme {
    change: Vec<f64>,
    mean: Vec<f64>,
    /// 2 for twins, and otherwise 1.
    pub(super) spacing: usize,
}

impl Scheme {
    /// Each frame alone, against its response.
    pub(super) fn of_pairs() -> Self {
        Self { change: vec![1.0], mean: vec![1.0], spacing: 1 }
    }

    /// Padé's rule on 3 or 5 points, under a bump of so many more.
    pub(super) fn new(order: usize, points: usize, more: usize, spacing: usize) -> Self {
        let (change, mean): (&[f64], &[f64]) = match (order, points) {
            (1, 3) => (&[-3.0, 0.0, 3.0], &[1.0, 4.0, 1.0]),
            (1, _) => {
                (&[-25.0 / 6.0, -80.0 / 3.0, 0.0, 80.0 / 3.0, 25.0 / 6.0], &[1.0, 16.0, 36.0, 16.0, 1.0])
            }
            (_, 3) => (&[12.0, -24.0, 12.0], &[1.0, 10.0, 1.0]),
            _ => (&[465.0, 1920.0, -4770.0, 1920.0, 465.0], &[23.0, 688.0, 2358.0, 688.0, 23.0]),
        };
        let bump = scaled(&bump(more + 1, order as i32), mean.iter().sum::<f64>().recip());
        Self { change: convolved(change, &bump), mean: convolved(mean, &bump), spacing }
    }

    pub(super) fn frames(&self) -> usize {
        self.mean.len() * self.spacing
    }

    /// The first frame of each window in a run of so many, evenly from its start to its end.
    fn starts(&self, frames: usize) -> Vec<usize> {
        let Some(spare) = frames.checked_sub(self.frames()) else { return Vec::new() };
        let gaps = spare.div_ceil(self.frames().div_ceil(3));
        (0..=gaps).map(|k| spare * k / gaps.max(1)).collect()
    }
}

/// What the rows are made of.
#[derive(Clone, Copy)]
pub(super) struct Weak<'a> {
    pub(super) runs: &'a [&'a dyn Snapshots],
    pub(super) responses: Option<&'a [&'a dyn Snapshots]>,
    pub(super) columns: &'a Columns,
    pub(super) order: usize,
    pub(super) frame_step: f64,
    /// None if it is fitted.
    pub(super) diffusion: Option<f64>,
    /// Whether each cell has a constant of its own. Taking the mean of a run's windows off each of them removes those.
    pub(super) has_offsets: bool,
}

pub(super) fn read(run: &dyn Snapshots, index: usize) -> Result<Vec<f64>> {
    let values = run.frame(index)?;
    match crate::base::vector::first_infinite(&values) {
        _ if values.len() != run.shape()[1..].iter().product::<usize>() => {
            Err(Error::Mismatch(format!("frame {} doesn't fill the shape {:?}", index + 1, run.shape())))
        }
        Some(_) => Err(Error::Infinite(format!("a value of frame {}", index + 1))),
        None => Ok(values),
    }
}

/// A window's sums so far: the change, the mean field, and the mean of each column if those aren't linear in it.
type Window = Vec<Vec<f64>>;

impl Weak<'_> {
    /// The columns of a finished window, and then its response.
    fn fields(&self, mut window: Window, engine: &Engine) -> Result<Vec<Vec<f64>>> {
        let (mut change, mean) = (window.remove(0), window.remove(0));
        let mut fields = if self.columns.is_linear() { self.columns.of(&mean, engine)? } else { window };
        match self.diffusion {
            None => fields.push(self.columns.lattice.laplacian(&mean)),
            Some(0.0) => {}
            Some(diffusion) => add_scaled(&mut change, -diffusion, &self.columns.lattice.laplacian(&mean)),
        }
        fields.push(change);
        Ok(fields)
    }

    /// The fields under a bump that reaches so many cells to each side, at every few cells.
    fn smoothed(&self, field: &[f64], reach: usize) -> Vec<f64> {
        let (lattice, mut shape, mut values) =
            (&self.columns.lattice, self.columns.lattice.shape.clone(), std::borrow::Cow::Borrowed(field));
        let least = lattice.steps.iter().copied().fold(f64::MAX, f64::min);
        for axis in 0..shape.len() {
            let reach = (reach as f64 * least / lattice.steps[axis]).round() as usize;
            if reach > 0 {
                let stride = (2 * (reach + 1)).div_ceil(3).min(reach.max(2));
                values = lattice.filtered(&values, &shape, axis, &bump(2 * reach + 1, 3), stride).into();
                shape[axis] = shape[axis].div_ceil(stride);
            }
        }
        values.into_owned()
    }

    /// Adds the rows of a window, or of twins. Folds are slabs of space, as the windows overlap in time.
    /// `usual` is the variance of the first window.
    fn add_rows(
        &self,
        fields: &[Vec<f64>],
        has_twins: bool,
        reach: usize,
        (folds, usual): &mut (Vec<Fold>, Option<f64>),
        engine: &Engine,
    ) -> Result<()> {
        let smoothed = (reach > 0)
            .then(|| engine.map(fields, fields[0].len(), |field, _| Ok(self.smoothed(field, reach))))
            .transpose()?;
        let fields = smoothed.as_deref().unwrap_or(fields);
        let cells = fields[0].len();
        let of_slab = |&slab: &usize, engine: &Engine| {
            let own = cells * slab / (2 * FOLDS)..cells * (slab + 1) / (2 * FOLDS);
            let mut known = vec![0.0; own.len()];
            fields.iter().for_each(|field| add_scaled(&mut known, 0.0, &field[own.clone()]));
            let stretches = crate::sums::stretches(&known);
            let (rows, mut values) = (
                stretches.iter().map(std::ops::Range::len).sum::<usize>(),
                Vec::with_capacity(own.len() * fields.len()),
            );
            fields.iter().for_each(|field| {
                stretches
                    .iter()
                    .for_each(|stretch| values.extend_from_slice(&field[own.clone()][stretch.clone()]))
            });
            Ok((rows > 0).then(|| Fold::of_columns(&values, rows, has_twins, engine)))
        };
        let slabs = engine.map(&(0..2 * FOLDS).collect::<Vec<_>>(), cells, of_slab)?;
        // A window counts by how well any kernel fits it, so that one in which a peak has outgrown the grid can't decide.
        let own = Fold::total(
            &[slabs.iter().flatten().cloned().collect(), vec![Fold::new(folds[0].plain.rows())]].concat(),
        );
        let variance = (own.rows > 8.0 * own.plain.rows() as f64)
            .then(|| LeastSquares::new(&own.plain, engine))
            .transpose()?;
        let variance = variance
            .map(|fit| (fit.misfit + 1e-8 * crate::base::vector::dot(&fit.along, &fit.along)) / own.rows)
            .filter(|variance| variance.is_normal());
        let weight =
            variance.map_or(1.0, |variance| (*usual.get_or_insert(variance) / variance).min(MOST_WEIGHT));
        for (slab, sums) in slabs.iter().enumerate().filter_map(|(slab, sums)| Some((slab, sums.as_ref()?))) {
            folds[slab % FOLDS].add(sums, weight);
            folds[slab % FOLDS].rows += (1.0 - weight) * sums.rows;
        }
        Ok(())
    }

    /// Hands `take` each window, or pair of twins, of the first so many `frames` of a run. `tick` follows each frame.
    fn windows(
        &self,
        (run, frames): (usize, usize),
        scheme: &Scheme,
        take: &mut dyn FnMut(Vec<Window>) -> Result<()>,
        tick: &mut dyn FnMut() -> Result<()>,
        engine: &Engine,
    ) -> Result<()> {
        let (starts, unit) = (scheme.starts(frames), self.unit(scheme));
        let mut open = Vec::<(usize, Vec<Window>)>::new();
        for index in 0..starts.last().map_or(0, |last| last + scheme.frames()) {
            let u = read(self.runs[run], index)?;
            let made = if self.columns.is_linear() { Vec::new() } else { self.columns.of(&u, engine)? };
            let response = self.responses.map(|all| read(all[run], index)).transpose()?;
            open.extend(
                starts
                    .binary_search(&index)
                    .is_ok()
                    .then(|| (index, vec![vec![vec![0.0; u.len()]; 2 + made.len()]; scheme.spacing])),
            );
            let mut additions = Vec::new();
            for (start, twins) in &mut open {
                // The first twin always has the even frames, so that the mean of the windows keeps the noises apart too.
                let (window, k) = (&mut twins[index % scheme.spacing], (index - *start) / scheme.spacing);
                let factors =
                    std::iter::once(scheme.change[k] * unit).chain(std::iter::repeat(scheme.mean[k]));
                let fields = [response.as_ref().unwrap_or(&u), &u].into_iter().chain(&made);
                additions.extend(window.iter_mut().zip(factors).zip(fields));
            }
            let add = |_, ((sum, factor), field): ((&mut Vec<f64>, f64), &Vec<f64>), _: &Engine| {
                add_scaled(sum, factor, field);
                Ok(())
            };
            // Waking the threads costs more than a small frame does.
            let adding = if u.len() < 1 << 12 { &engine.serial() } else { engine };
            adding.map_owned(additions, 0, add)?;
            open.extract_if(.., |(start, _)| *start + scheme.frames() == index + 1)
                .try_for_each(|(_, twins)| take(twins))?;
            tick()?;
        }
        Ok(())
    }

    /// What turns a scheme's change into one in the units of time.
    fn unit(&self, scheme: &Scheme) -> f64 {
        (self.frame_step * scheme.spacing as f64).powi(-(self.order as i32))
    }

    /// For each reach of the bump in space, the sums of at most the first `most` frames of each run.
    pub(super) fn sums(
        &self,
        scheme: &Scheme,
        reaches: &[usize],
        (most, width): (usize, usize),
        engine: &Engine,
    ) -> Result<Vec<Vec<Fold>>> {
        let mut sums = vec![(vec![Fold::new(width); FOLDS], None); reaches.len()];
        let (total, mut done) = (self.runs.iter().map(|run| run.shape()[0].min(most) as u64).sum(), 0);
        for (run, frames) in self.runs.iter().map(|run| run.shape()[0].min(most)).enumerate() {
            let (mut all, count) = (Vec::new(), scheme.starts(frames).len());
            if self.has_offsets {
                // Windows that mostly overlap are all but their own mean.
                if 2 * frames < 3 * scheme.frames() || count < 2 {
                    continue;
                }
                let mut gather = |twins: Vec<Window>| {
                    if all.is_empty() {
                        all = twins
                    } else {
                        add_windows(&mut all, 1.0, &twins)
                    }
                    Ok(())
                };
                self.windows((run, frames), scheme, &mut gather, &mut || engine.check_cancelled(), engine)?;
            }
            let mut take = |mut twins: Vec<Window>| {
                add_windows(&mut twins, -(count as f64).recip(), &all);
                let mut fields = Vec::new();
                twins
                    .into_iter()
                    .try_for_each(|window| self.fields(window, engine).map(|own| fields.extend(own)))?;
                reaches.iter().zip(&mut sums).try_for_each(|(&reach, folds)| {
                    self.add_rows(&fields, scheme.spacing > 1, reach, folds, engine)
                })
            };
            let mut tick = || {
                done += 1;
                engine.report(Stage::Rows, done, total)
            };
            self.windows((run, frames), scheme, &mut take, &mut tick, engine)?;
        }
        Ok(sums.into_iter().map(|(folds, _)| folds).collect())
    }

    /// The columns and the response of an early window of the first run that has one, under a bump in space. With offsets,
    /// those of the last window are taken off.
    pub(super) fn sample(&self, scheme: &Scheme, reach: usize, engine: &Engine) -> Result<Vec<Vec<f64>>> {
        let Some(at) = self.runs.iter().position(|run| run.shape()[0] >= scheme.frames()) else {
            return Ok(Vec::new());
        };
        let (last, mut window) = (self.runs[at].shape()[0] - scheme.frames(), Window::new());
        for (start, sign) in
            [(last / 4, 1.0), (last, -1.0)].into_iter().take(1 + usize::from(self.has_offsets))
        {
            for (k, index) in (start..).step_by(scheme.spacing).take(scheme.mean.len()).enumerate() {
                let u = read(self.runs[at], index)?;
                let response = self.responses.map(|all| read(all[at], index)).transpose()?;
                let made = if self.columns.is_linear() { Vec::new() } else { self.columns.of(&u, engine)? };
                window.resize(2 + made.len(), vec![0.0; u.len()]);
                add_scaled(
                    &mut window[0],
                    sign * scheme.change[k] * self.unit(scheme),
                    response.as_ref().unwrap_or(&u),
                );
                window[1..]
                    .iter_mut()
                    .zip([&u].into_iter().chain(&made))
                    .for_each(|(sum, field)| add_scaled(sum, sign * scheme.mean[k], field));
            }
        }
        Ok(self.fields(window, engine)?.iter().map(|field| self.smoothed(field, reach)).collect())
    }
}

fn add_windows(total: &mut [Window], factor: f64, others: &[Window]) {
    total
        .iter_mut()
        .flatten()
        .zip(others.iter().flatten())
        .for_each(|(own, other)| add_scaled(own, factor, other));
}

#[cfg(test)]
mod tests {
    use super::Scheme;

    #[test]
    fn each_scheme_differentiates_a_slow_exponential() {
        for (order, points, more) in [(1, 3, 0), (1, 5, 0), (1, 5, 6), (2, 3, 2), (2, 5, 0), (2, 5, 9)] {
            let Scheme { change, mean, .. } = Scheme::new(order, points, more, 1);
            let applied = |weights: &[f64]| {
                weights.iter().zip(0..).map(|(weight, k)| weight * (0.2 * f64::from(k)).exp()).sum::<f64>()
            };
            let error = applied(&change) / applied(&mean) / 0.2_f64.powi(order as i32) - 1.0;
            assert!(
                error.abs() < if points == 3 { 1e-5 } else { 1e-9 },
                "{order}, {points}, {more}: {error}"
            );
        }
    }
}
