//! Products with gᵀg, for the solvers that need nothing else of it.

use kernlearn_core::Scalar;

use super::pass::Pass;
use super::walk::AtGap;
use super::{Job, Problem};
use crate::base::vector::{add_scaled, dot, sum, times, zip_with};
use crate::base::{Engine, Error, Result, limits};
use crate::operator::Operator;
use crate::sums::{Correlations, Moments, Setup, Sums, ToeplitzGram};

/// How the iterative and hybrid solvers multiply with gᵀg. All give the same iterates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Map {
    /// The fastest that suits the problem.
    #[default]
    Automatic,
    /// The n × n moments.
    Moments,
    /// A few FFTs of length 2n, for a convolution on a uniform grid with few gaps.
    Fft,
    /// A pass over the rows for each product, for any operator.
    Rows,
}

type Scatter<'a> = dyn Fn(&[f64], &Engine) -> Result<Vec<f64>> + Sync + 'a;

/// The O(n) sums of the data, and products with their scatter.
pub struct Products<'a> {
    pub(crate) sums: Sums,
    pub(crate) scatter: Box<Scatter<'a>>,
    /// Set where the products are taken with the moments.
    pub(crate) moments: Option<&'a Moments>,
}

impl<'a> Products<'a> {
    pub(crate) fn of_moments(moments: &'a Moments) -> Self {
        let scatter =
            Box::new(|vector: &[f64], engine: &Engine| Ok(engine.apply(moments.scatter.view(), vector)));
        Self { sums: moments.sums.clone(), scatter, moments: Some(moments) }
    }
}

impl Products<'_> {
    /// How much of g changes sign from node to node, where the nodes skip samples of the input:
    /// 1 for white noise, and near 0 for an input that is smooth between them.
    ///
    /// It is the variance of a high difference across the widest cell, as a share of what
    /// independent columns would give.
    pub(crate) fn roughness(&self, setup: &Setup, engine: &Engine) -> Result<Option<f64>> {
        // High enough that an input with four nodes to its shortest wave passes.
        const ORDER: usize = 16;
        let nodes = setup.grid.nodes();
        let width = |cell: &usize| nodes[cell + 1] - nodes[*cell];
        let widest = (0..nodes.len() - 1).max_by(|a, b| width(a).total_cmp(&width(b)));
        let skips =
            |cell: &usize| !setup.grid.has_hats() && setup.step.is_some_and(|step| width(cell) > 1.05 * step);
        let Some(cell) = widest.filter(skips) else { return Ok(None) };
        let order = ORDER.min(nodes.len() - 1);
        let first = cell.saturating_sub(order / 2).min(nodes.len() - 1 - order);
        let (mut difference, mut binomial) = (vec![0.0; nodes.len()], 1.0);
        for k in 0..=order {
            difference[first + k] = binomial;
            binomial *= -((order - k) as f64) / (k + 1) as f64;
        }
        let independent = dot(&times(&difference, &difference), &self.sums.spread);
        Ok(Some(dot(&difference, &(self.scatter)(&difference, engine)?) / independent)
            .filter(|share| share.is_finite()))
    }
}

impl std::fmt::Debug for Products<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Products").finish_non_exhaustive()
    }
}

impl<O: Operator<T>, T: Scalar> Problem<'_, O, T> {
    pub(crate) fn products(&self, map: Map, engine: &Engine) -> Result<Products<'_>> {
        // Up to here a product with the moments costs no more than the FFTs.
        const SMALL: usize = 1024;
        let size = self.setup.grid.size();
        let by_moments = || self.moments_with(engine).map(Products::of_moments);
        match map {
            Map::Moments => by_moments(),
            Map::Rows => self.by_rows(engine),
            Map::Fft => self.by_fft(engine)?.ok_or_else(|| {
                Error::Unsupported(
                    "the FFT map needs a convolution on a uniform grid with few gaps and no weights; use Map::Rows".into(),
                )
            }),
            Map::Automatic if size <= SMALL || self.moments.get().is_some() => by_moments(),
            Map::Automatic => match self.by_fft(engine)? {
                Some(products) => Ok(products),
                None if size <= limits::DENSE_NODES => by_moments(),
                None => self.by_rows(engine),
            },
        }
    }

    /// `None` unless all rows are a convolution's, in few enough runs for the FFTs to pay.
    pub(crate) fn by_fft(&self, engine: &Engine) -> Result<Option<Products<'static>>> {
        let size = self.setup.grid.size();
        // A run's two ends cost a product as much as a pass over 2n rows does, and each keeps a transform.
        const NUMBERS_IN_ENDS: usize = 1 << 21;
        let most_runs = (self.offered_rows() as usize / (2 * size)).min(NUMBERS_IN_ENDS / size).max(2);
        // One worker sees the pieces in order, and so can join those of one record.
        let (workers, offered) = self.fold(
            Pass::default(),
            &engine.serial(),
            || (None, true),
            |(sums, suits), job, _| {
                *suits = *suits && job.weights.is_none() && self.correlate(sums, job, most_runs);
                Ok(())
            },
            |(sums, suits), _| Ok(sums.filter(|_| suits).map(Correlations::into_toeplitz)),
        )?;
        Ok(workers.into_iter().next().flatten().map(|(mut sums, gram): (Sums, ToeplitzGram)| {
            sums.dropped = offered - sums.rows;
            Products { sums, scatter: Box::new(move |vector, _| Ok(gram.apply(vector))), moments: None }
        }))
    }

    /// Whether the job's rows could all be added.
    fn correlate(&self, sums: &mut Option<Correlations>, job: &Job<'_, O, T>, most_runs: usize) -> bool {
        let left = job.slide(self.setup.grid.columns(), AtGap::End, 1, |window| {
            let response = window.run.gather(job.response());
            let sums = sums.get_or_insert_with(|| Correlations::new(&window, &response));
            let suits = window.is_plain_convolution() && sums.accepts(&window) && sums.runs() <= most_runs;
            suits.then(|| sums.push(&window, &response, true)).is_some()
        });
        left.is_empty()
    }

    fn by_rows(&self, engine: &Engine) -> Result<Products<'_>> {
        let columns = self.setup.grid.columns();
        let (parts, offered) = self.fold_rows(
            Pass::default(),
            columns,
            engine,
            |rows| rows.has_sums(),
            Sums::empty,
            |sums, rows, job, _| {
                sums.merge(&job.sums(rows));
            },
        )?;
        let mut sums = Sums::total(columns.size(), &parts);
        sums.dropped = offered - sums.rows;
        let mean = sums.mean.clone();
        let scatter =
            Box::new(move |vector: &[f64], engine: &Engine| self.scatter_by_rows(vector, &mean, engine));
        Ok(Products { sums, scatter, moments: None })
    }

    fn scatter_by_rows(&self, vector: &[f64], mean: &[f64], engine: &Engine) -> Result<Vec<f64>> {
        let (columns, level) = (self.setup.grid.columns(), dot(mean, vector));
        let pass = Pass { quiet: true, ..Pass::default() };
        let zeros = |size| vec![0.0; size];
        let (parts, _) = self.fold_rows(
            pass,
            columns,
            engine,
            |_| true,
            zeros,
            |product, rows, job, engine| {
                let centre = |value: f64, f: f64| if f.is_nan() { 0.0 } else { value - level };
                let mut values =
                    zip_with(&rows.forward(vector, engine), &rows.gather(job.response()), centre);
                job.weights.into_iter().for_each(|weights| values = times(&values, &rows.gather(weights)));
                add_scaled(product, 1.0, &rows.adjoint(&values, engine));
                add_scaled(product, -sum(&values), mean);
            },
        )?;
        let mut product = zeros(columns.size());
        parts.iter().for_each(|part| add_scaled(&mut product, 1.0, part));
        Ok(product)
    }
}
