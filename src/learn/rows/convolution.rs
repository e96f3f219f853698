//! The sums of one long convolution, with its Gram matrix as a product: no n × n matrix.
//!
//! The few other columns Z are eliminated exactly, so the kernel sees XᵀX − XᵀZ(ZᵀZ)⁻¹ZᵀX.

use kernlearn_core::{Matrix, View};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::design::{Design, ErrorModel};
use super::reading::Rows;
use super::survey::Piece;
use crate::base::dense::{add_block, add_outer, backward, block, transposed};
use crate::base::fft::correlate;
use crate::base::vector::{add_scaled, dot, mean, sum};
use crate::base::{Engine, Error, Result};
use crate::data::signal::Signal;
use crate::model::long::LongRegression;
use crate::operator::Integral;
use crate::passes::problem::{Problem, Products, Record, Source};
use crate::passes::residual::present;
use crate::quadrature::Lags;
use crate::sums::stretches;

/// The whitened rows of one run, with the kernel's first lag moved to 0. The kernel is the design's first term.
struct Run<'a> {
    rows: &'a Rows<'a>,
    design: &'a Design<'a>,
    errors: &'a ErrorModel<'a>,
    pieces: Vec<Piece>,
    engine: &'a Engine,
}

impl Run<'_> {
    /// The input, and then at the piece's own rows the other columns and the response. That is NaN where a row is unusable.
    fn read(&self, piece: &Piece) -> Result<(Vec<f64>, Vec<Vec<f64>>)> {
        let filter = self.errors.filter.coefficients(usize::MAX).unwrap_or(&[1.0]);
        let whitened = |series: &[f64]| {
            let mut white = vec![f64::NAN; series.len()];
            if let Some(rest) = white.get_mut(filter.len() - 1..) {
                rest.fill(0.0);
                filter.iter().rev().enumerate().for_each(|(start, &a)| add_scaled(rest, a, &series[start..]));
            }
            white
        };
        let mut series = Vec::new();
        for columns in self.design {
            let loaded = self.rows.load(&**columns, piece)?;
            let own = loaded
                .series()
                .ok_or_else(|| Error::Unsupported("the rows are off the input's grid".into()))?;
            series.extend(own.into_iter().map(|(_, values)| whitened(values)));
        }
        let input = series.remove(0).split_off(piece.history);
        let mut response = whitened(&self.rows.weigh(self.design, self.errors, piece, self.engine)?.values);
        series.iter().for_each(|column| add_scaled(&mut response, 0.0, column));
        series.push(response);
        series.iter_mut().for_each(|column| drop(column.drain(..piece.history)));
        Ok((input, series))
    }

    /// Xᵀ times, and the products among, the other columns, the response, and so many series of white noise.
    fn cross_products(&self, products: &Products<'_>, intercept: bool, noises: usize) -> Result<[Matrix; 2]> {
        let size = self.design[0].size();
        let count = self.design[1..].iter().map(|columns| columns.size()).sum::<usize>() + 1 + noises;
        let mut with_kernel = Matrix::zeros(size, count);
        let mut among = Matrix::zeros(count, count);
        let mut totals = vec![0.0; count];
        // Sums about levels near the means keep their digits.
        let mut levels: Option<Vec<f64>> = None;
        let input_level = f64::from(intercept) * products.sums.mean[0];
        for piece in &self.pieces {
            let (input, mut columns) = self.read(piece)?;
            let mut is_usable = vec![false; input.len() + 1 - size];
            for known in stretches(&input).into_iter().filter(|known| known.len() >= size) {
                (known.start..=known.end - size)
                    .for_each(|row| is_usable[row] = !columns[columns.len() - 1][row].is_nan());
            }
            let mut random = ChaCha8Rng::seed_from_u64(piece.run as u64);
            random.set_stream(piece.rows.start as u64);
            columns.extend(
                (0..noises)
                    .map(|_| is_usable.iter().map(|_| random.sample::<f64, _>(StandardNormal)).collect()),
            );
            let levels = levels.get_or_insert_with(|| {
                columns.iter().map(|it| f64::from(intercept) * mean(&present(it))).collect()
            });
            let input: Vec<f64> =
                input.iter().map(|value| if value.is_nan() { 0.0 } else { value - input_level }).collect();
            for (index, column) in columns.iter_mut().enumerate() {
                column.iter_mut().zip(&is_usable).for_each(|(value, &is_usable)| {
                    *value = if is_usable { *value - levels[index] } else { 0.0 }
                });
                totals[index] += sum(column);
                with_kernel
                    .column_mut(index)
                    .iter_mut()
                    .rev()
                    .zip(correlate(column, &input))
                    .for_each(|(total, own)| *total += own);
            }
            add_block(
                &mut among,
                (0, 0),
                1.0,
                &self.engine.gram(View::new(&columns.concat(), is_usable.len(), count)),
            );
        }
        if intercept {
            let means: Vec<f64> = products.sums.mean.iter().map(|mean| mean - input_level).collect();
            totals
                .iter()
                .enumerate()
                .for_each(|(index, total)| add_scaled(with_kernel.column_mut(index), -total, &means));
            add_outer(&mut among, -(products.sums.rows as f64).recip(), &totals);
        }
        Ok([with_kernel, among])
    }
}

impl Source for Run<'_> {
    fn pieces(&self) -> usize {
        self.pieces.len()
    }

    fn rows(&self) -> u64 {
        self.pieces.iter().map(|piece| (piece.rows.len() - piece.history) as u64).sum()
    }

    fn piece(&self, index: usize) -> Result<Record> {
        let (input, columns) = self.read(&self.pieces[index])?;
        Record::at_offset(
            Signal::sampled(0.0, 1.0, input)?,
            self.design[0].size() as isize - 1,
            &columns[columns.len() - 1][..],
        )
    }
}

pub(crate) struct Convolution {
    runs: Vec<Products<'static>>,
    intercept: bool,
    /// L, with LLᵀ = ZᵀZ.
    lower: Matrix,
    /// L⁻¹ZᵀX, and L⁻¹Zᵀ times the response and each noise.
    explained: [Matrix; 2],
    /// Xᵀ times the response and each noise, with Z eliminated.
    crosses: Matrix,
    energy: f64,
}

impl Rows<'_> {
    /// With so many series of seeded white `noises` beside the response. `None` unless the rows lie on the grid of the
    /// design's first term, with few gaps.
    pub(crate) fn convolution(
        &self,
        design: &Design<'_>,
        errors: &ErrorModel<'_>,
        intercept: bool,
        noises: usize,
        engine: &Engine,
    ) -> Result<Option<Convolution>> {
        let size = design[0].size();
        let others: usize = design[1..].iter().map(|columns| columns.size()).sum();
        let count = others + 1 + noises;
        let lags = Lags { first: 0, last: size as isize - 1 }.grid(1.0)?;
        let mut runs = Vec::new();
        let mut totals = [Matrix::zeros(size, count), Matrix::zeros(count, count)];
        for pieces in self.survey.all.chunk_by(|a, b| a.run == b.run) {
            // Each piece carries a kernel's length of input, so it should be several times as long.
            let joined = |pieces: &[Piece]| pieces[0].until(pieces[pieces.len() - 1].rows.end);
            let pieces = pieces.chunks((6 * size).div_ceil(pieces[0].rows.len())).map(joined).collect();
            let run = Run { rows: self, design, errors, pieces, engine };
            let products = match Problem::new(Integral, &lags)?
                .observe_source(&run)
                .and_then(|problem| problem.by_fft(engine))
            {
                Ok(Some(products)) => products,
                Ok(None) | Err(Error::Unsupported(_)) => return Ok(None),
                Err(error) => return Err(error),
            };
            for (total, own) in totals.iter_mut().zip(run.cross_products(&products, intercept, noises)?) {
                add_block(total, (0, 0), 1.0, &own);
            }
            runs.push(products);
        }
        let [with_kernel, among] = totals;
        let lower = engine.semidefinite_factor(&block(&among, 0..others, 0..others))?;
        let of_kernel = engine.solve_lower(&lower, transposed(&block(&with_kernel, 0..size, 0..others)));
        let of_targets = engine.solve_lower(&lower, block(&among, 0..others, others..count));
        let mut crosses = block(&with_kernel, 0..size, others..count);
        add_block(
            &mut crosses,
            (0, 0),
            -1.0,
            &engine.multiply(of_kernel.view().transposed(), of_targets.view()),
        );
        let energy = among[(others, others)] - dot(of_targets.column(0), of_targets.column(0));
        Ok((!runs.is_empty()).then_some(Convolution {
            runs,
            intercept,
            lower,
            explained: [of_kernel, of_targets],
            crosses,
            energy,
        }))
    }
}

impl Convolution {
    /// The variation of each of the kernel's columns.
    pub(crate) fn squares(&self) -> Vec<f64> {
        let mut total = vec![0.0; self.crosses.rows()];
        self.runs
            .iter()
            .for_each(|products| add_scaled(&mut total, 1.0, &products.sums.squares(self.intercept)));
        total
    }

    /// Xᵀ times the noise with this index.
    pub(crate) fn noise(&self, index: usize) -> &[f64] {
        self.crosses.column(1 + index)
    }

    /// The coefficients of the other columns beside these `taps`: for the response, or for a noise times a factor.
    pub(crate) fn others(&self, taps: &[f64], noise: Option<(usize, f64)>, engine: &Engine) -> Vec<f64> {
        let (target, factor) = noise.map_or((0, 1.0), |(index, factor)| (1 + index, factor));
        let mut left = crate::base::vector::scaled(self.explained[1].column(target), factor);
        add_scaled(&mut left, -1.0, &engine.apply(self.explained[0].view(), taps));
        backward(&self.lower, left)
    }

    pub(crate) fn regression(&self) -> LongRegression<'_> {
        let gram = move |taps: &[f64], engine: &Engine| {
            let mut total = vec![0.0; taps.len()];
            for Products { sums, scatter, .. } in &self.runs {
                add_scaled(&mut total, 1.0, &scatter(taps, engine)?);
                add_scaled(
                    &mut total,
                    sums.share_of_means(self.intercept) * dot(&sums.mean, taps),
                    &sums.mean,
                );
            }
            let explained = self.explained[0].view();
            add_scaled(
                &mut total,
                -1.0,
                &engine.apply(explained.transposed(), &engine.apply(explained, taps)),
            );
            Ok(total)
        };
        let rows: f64 =
            self.runs.iter().map(|products| products.sums.rows as f64 - f64::from(self.intercept)).sum();
        LongRegression {
            gram: Box::new(gram),
            cross: self.crosses.column(0).into(),
            energy: self.energy,
            rows: rows - self.lower.rows() as f64,
        }
    }
}
