//! The sums of one long convolution, with its scatter as a product: no n × n matrix.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::passes::Study;
use super::subject::Subject;
use super::survey::Piece;
use super::treatment::Treatment;
use crate::base::vector::{add_scaled, dot};
use crate::base::{Engine, Error, Result};
use crate::data::signal::Signal;
use crate::operator::Integral;
use crate::passes::problem::{Problem, Products, Record, Source};
use crate::quadrature::{Grid, Lags};
use crate::solver::posterior::LongRegression;
use crate::sums::Sums;

/// The runs that have usable rows, each with its number.
pub(crate) struct Convolution {
    runs: Vec<(usize, Products<'static>)>,
    intercept: bool,
}

/// The treated rows of one run, with the kernel's first lag moved to 0.
struct Treated<'a> {
    study: &'a Study<'a>,
    response: usize,
    pieces: Vec<Piece>,
    grid: &'a Grid,
    treatment: &'a Treatment,
    /// Set to put seeded white noise in place of the response.
    seed: Option<u64>,
    engine: &'a Engine,
}

impl Source for Treated<'_> {
    fn pieces(&self) -> usize {
        self.pieces.len()
    }

    fn rows(&self) -> u64 {
        self.pieces.iter().map(|piece| (piece.rows.len() - piece.history) as u64).sum()
    }

    fn piece(&self, index: usize) -> Result<Record> {
        let (Self { study, treatment, .. }, piece) = (self, &self.pieces[index]);
        let loaded = study.terms[0].load(piece.run, piece.rows.clone(), self.grid)?;
        let (_, input) =
            loaded.sliding().ok_or_else(|| Error::Unsupported("the rows are off the input's grid".into()))?;
        let filter = treatment.filter.coefficients(usize::MAX).unwrap_or(&[1.0]);
        let whitened = |series: &[f64]| {
            let mut white = vec![f64::NAN; series.len()];
            if let Some(rest) = white.get_mut(filter.len() - 1..) {
                rest.fill(0.0);
                filter.iter().rev().enumerate().for_each(|(start, &a)| add_scaled(rest, a, &series[start..]));
            }
            white
        };
        let mut values = whitened(
            &treatment.apply(&study.responses[self.response], &study.terms, piece, self.engine)?.values,
        );
        if let Some(seed) = self.seed {
            let mut random = ChaCha8Rng::seed_from_u64(seed);
            random.set_stream((piece.run as u64) << 32 | index as u64);
            values
                .iter_mut()
                .for_each(|value| *value = 0.0 * *value + random.sample::<f64, _>(StandardNormal));
        }
        let first = self.grid.size() - 1 + piece.history;
        Record::at_offset(
            Signal::sampled(0.0, 1.0, whitened(input))?,
            first as isize,
            &values[piece.history..],
        )
    }
}

impl Subject<'_> {
    /// `None` unless the rows lie on the grid of the only term, with few gaps. With a `seed`, the
    /// response is white noise of unit size.
    pub(crate) fn convolution(
        &self,
        grid: &Grid,
        (treatment, seed): (&Treatment, Option<u64>),
        intercept: bool,
        engine: &Engine,
    ) -> Result<Option<Convolution>> {
        let Some(reading) = &self.reading else { return Ok(None) };
        let (lags, mut runs) = (Lags { first: 0, last: grid.size() as isize - 1 }.grid(1.0)?, Vec::new());
        for run in reading.survey.all.chunk_by(|a, b| a.run == b.run) {
            // Each piece carries a kernel's length of input, so it should be several times as long.
            let joined = |pieces: &[Piece]| pieces[0].until(pieces[pieces.len() - 1].rows.end);
            let pieces = run.chunks((6 * grid.size()).div_ceil(run[0].rows.len())).map(joined).collect();
            let source = Treated {
                study: &reading.study,
                response: self.response,
                pieces,
                grid,
                treatment,
                seed,
                engine,
            };
            match Problem::new(Integral, &lags)?
                .observe_source(&source)
                .and_then(|problem| problem.by_fft(engine))
            {
                Ok(Some(products)) => runs.push((run[0].run, products)),
                Ok(None) | Err(Error::Unsupported(_)) => return Ok(None),
                Err(error) => return Err(error),
            }
        }
        Ok((!runs.is_empty()).then_some(Convolution { runs, intercept }))
    }
}

impl Convolution {
    fn sums(&self) -> impl Iterator<Item = &Sums> {
        self.runs.iter().map(|(_, products)| &products.sums)
    }

    fn total(&self, part: impl Fn(&Sums) -> Vec<f64>) -> Vec<f64> {
        let mut total = vec![0.0; self.runs[0].1.sums.mean.len()];
        self.sums().for_each(|sums| add_scaled(&mut total, 1.0, &part(sums)));
        total
    }

    /// The rows that were used, and those that were dropped.
    pub(crate) fn rows(&self) -> (u64, u64) {
        self.sums().fold((0, 0), |(rows, dropped), sums| (rows + sums.rows, dropped + sums.dropped))
    }

    /// The variation of each column.
    pub(crate) fn squares(&self) -> Vec<f64> {
        self.total(|sums| sums.squares(self.intercept))
    }

    /// The variation of the response about each run's mean, and that of what `taps` make.
    pub(crate) fn variations(&self, taps: &[f64], engine: &Engine) -> Result<(f64, f64)> {
        let made = self.runs.iter().map(|(_, products)| Ok(dot(taps, &(products.scatter)(taps, engine)?)));
        Ok((self.sums().map(|sums| sums.energy(true)).sum(), made.sum::<Result<f64>>()?))
    }

    /// The offset of each of so many `runs`, and their mean.
    pub(crate) fn offsets(&self, taps: &[f64], runs: usize) -> (Vec<f64>, f64) {
        let offset =
            |sums: &Sums| if self.intercept { sums.response_mean - dot(&sums.mean, taps) } else { 0.0 };
        let mean =
            self.sums().map(|sums| offset(sums) * sums.rows as f64).sum::<f64>() / self.rows().0 as f64;
        let mut offsets = vec![mean; runs];
        self.runs.iter().for_each(|(run, products)| offsets[*run] = offset(&products.sums));
        (offsets, mean)
    }

    pub(crate) fn regression(&self) -> LongRegression<'_> {
        let gram = move |taps: &[f64], engine: &Engine| {
            let mut total = vec![0.0; taps.len()];
            for (_, Products { sums, scatter, .. }) in &self.runs {
                add_scaled(&mut total, 1.0, &scatter(taps, engine)?);
                add_scaled(
                    &mut total,
                    sums.share_of_means(self.intercept) * dot(&sums.mean, taps),
                    &sums.mean,
                );
            }
            Ok(total)
        };
        LongRegression {
            gram: Box::new(gram),
            cross: self.total(|sums| sums.cross(self.intercept)),
            energy: self.sums().map(|sums| sums.energy(self.intercept)).sum(),
            rows: self.sums().map(|sums| sums.rows as f64 - f64::from(self.intercept)).sum(),
        }
    }
}
