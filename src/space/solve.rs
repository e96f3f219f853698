//! From sums on fine splines to kernels: the resolution, the worth of a row, the priors and the band.

use std::ops::Range;
use std::sync::Arc;

use kernlearn_core::Matrix;

use super::folds::{Fold, Reduction};
use crate::base::dense::{add_to_diagonal, backward, between, block, diagonal, forward};
use crate::base::vector::{dot, largest, scaled, times};
use crate::base::{Decision, Engine, Error, Result, memory};
use crate::model::component::{Hyperprior, Independent};
use crate::model::control::{CLEAR_EVIDENCE, CONTROL_SIZE, JOINT_KERNELS};
use crate::model::{Axis, Estimate, KernelPrior, Posterior, Regression, Scales, ranges};
use crate::quadrature::{Cubic, Grid};
use crate::solver::fit::Share;

/// The matrices over all columns that a solve holds at once: the folds, their total, and its copies and factors.
pub(crate) const MATRICES: usize = 11;

/// The columns of a row: each kernel on all splines, then the controls, then the response.
#[derive(Clone)]
pub(crate) struct Layout {
    pub(crate) cubic: Cubic,
    /// For each kernel, the distances that the data reach.
    pub(crate) reached: Vec<[f64; 2]>,
    pub(crate) controls: usize,
    /// The error of the columns themselves, as a share of the response. No number of rows averages it away.
    pub(crate) discretisation: f64,
}

pub(crate) struct Solved {
    cubic: Cubic,
    /// For each kernel, its splines that have data, and where their coefficients start.
    kept: Vec<(Range<usize>, usize)>,
    /// Those of the kernels, and then of the controls.
    pub(crate) coefficients: Vec<f64>,
    pub(crate) covariance: Matrix,
    pub(crate) shares: Vec<Vec<Share>>,
    pub(crate) is_idle: Vec<bool>,
    pub(crate) rows: f64,
    /// The shares of the response's energy that are left, on the rows that were fitted and on held-out folds.
    pub(crate) unexplained: (f64, Option<f64>),
    pub(crate) noise_std: f64,
    pub(crate) decisions: Vec<Decision>,
}

impl Layout {
    fn kept(&self, cubic: &Cubic) -> Vec<Range<usize>> {
        let own = |&[least, most]: &[f64; 2]| {
            if least <= most { cubic.heights(least).0..cubic.heights(most).0 + 4 } else { 0..0 }
        };
        self.reached.iter().map(own).collect()
    }

    /// The splines of a coarser set that have data, in terms of the fine ones, and the other columns as they are.
    pub(crate) fn reduction(&self, coarse: &Cubic, engine: &Engine) -> Result<Reduction> {
        let (size, places) = (self.cubic.size(), 3 * self.cubic.cells + 1);
        let sampled = |cubic: &Cubic| {
            let mut values = Matrix::zeros(places, cubic.size());
            for place in 0..places {
                let (first, heights) =
                    cubic.heights(self.cubic.start + self.cubic.cell() * place as f64 / 3.0);
                (first..).zip(heights).for_each(|(l, height)| values[(place, l)] = height);
            }
            values
        };
        let fine = sampled(&self.cubic);
        let (lower, products) = (
            engine.semidefinite_factor(&engine.gram(fine.view()))?,
            engine.multiply(fine.view().transposed(), sampled(coarse).view()),
        );
        let parts: Reduction = (0..coarse.size())
            .map(|k| {
                backward(&lower, forward(&lower, products.column(k)))
                    .into_iter()
                    .enumerate()
                    .filter(|part| part.1.abs() > 1e-9)
                    .collect()
            })
            .collect();
        let kernels = self.kept(coarse).into_iter().enumerate().flat_map(|(kernel, own)| {
            parts[own]
                .iter()
                .map(move |parts| parts.iter().map(|&(l, weight)| (kernel * size + l, weight)).collect())
        });
        Ok(kernels
            .chain((0..=self.controls).map(|other| vec![(self.reached.len() * size + other, 1.0)]))
            .collect())
    }

    /// The coarsest splines that fit as well as the finest, refined once so that the prior decides the rest.
    fn resolution(&self, total: &Fold, engine: &Engine) -> Result<(Cubic, Decision)> {
        let halved = |cubic: &Cubic| {
            (cubic.cells >= 12 && cubic.cells.is_multiple_of(2))
                .then_some(Cubic { cells: cubic.cells / 2, ..*cubic })
        };
        let (mut ladder, mut decision) =
            (Vec::new(), Decision::new("the number of cells", "the F statistic against the most"));
        for cubic in std::iter::successors(Some(self.cubic), halved) {
            let sums = total.reduced(&self.reduction(&cubic, engine)?);
            ladder.push((cubic, sums.plain.rows() as f64, least_squares(&sums, engine)?.misfit));
        }
        let (finest, mut chosen) =
            (ladder.iter().position(|rung| 2.0 * rung.1 < total.rows).unwrap_or(ladder.len() - 1), 0);
        for (rung, &(cubic, size, misfit)) in ladder.iter().enumerate().skip(finest + 1) {
            let (added, free) = (ladder[finest].1 - size, total.rows - ladder[finest].1);
            let gained = (misfit - ladder[finest].2) / (ladder[finest].2 / free);
            let is_enough = is_chance(gained, added, free);
            decision = decision.with(
                format!("{} cells", cubic.cells),
                gained / added,
                if is_enough { "enough, as more would fit only noise" } else { "too few" },
            );
            chosen = if is_enough { rung - 1 } else { chosen };
        }
        let cubic = ladder[chosen.max(finest)].0;
        Ok((
            cubic,
            decision.with(
                format!("{} cells", cubic.cells),
                f64::NAN,
                "chosen: twice what is enough, and the prior smooths the rest",
            ),
        ))
    }

    /// With `chooses_cells` false, all splines are kept.
    pub(crate) fn solve(&self, folds: &[Fold], chooses_cells: bool, engine: &Engine) -> Result<Solved> {
        let total = Fold::total(folds);
        let (cubic, mut decisions) = if chooses_cells {
            self.resolution(&total, engine).map(|(cubic, decision)| (cubic, vec![decision]))?
        } else {
            (self.cubic, Vec::new())
        };
        let (reduction, kept) = (self.reduction(&cubic, engine)?, self.kept(&cubic));
        let what = || format!("a fit of {} unknowns", reduction.len() - 1);
        memory::check(
            (MATRICES + folds.len()) * reduction.len().pow(2),
            what,
            "give species that are alike one name, or allow more memory",
        )?;
        let folds: Vec<Fold> =
            folds.iter().filter(|fold| fold.rows > 0.0).map(|fold| fold.reduced(&reduction)).collect();
        if total.rows < 8.0 {
            return Err(Error::unusable(
                format!("only {} rows can be used", total.rows),
                "give more frames, or a shorter `support`",
            ));
        }
        let (total, centres) = (Fold::total(&folds), cubic.centres());
        let grids = kept
            .iter()
            .filter(|own| !own.is_empty())
            .map(|own| Grid::new(&centres[own.clone()], vec![cubic.cell(); own.len()]));
        let grids: Vec<Grid> = grids.collect::<Result<_>>()?;
        let columns = ranges(grids.iter().map(Grid::size).chain(vec![1; self.controls]));
        let scales = Scales::new(&total.plain, &diagonal(&total.plain), &columns, total.rows)?;
        let units: Vec<f64> =
            columns.iter().zip(&scales.terms).flat_map(|(own, &unit)| vec![unit; own.len()]).collect();
        let standardising = scaled(&[&units[..], &[1.0]].concat(), scales.response.recip());
        let axes: Vec<Arc<Axis>> = columns.iter().map(|own| Arc::new(Axis::of_count(own.len()))).collect();
        let plain = least_squares(&total, engine)?;
        let dispersion = plain.dispersion(&folds, total.rows);
        decisions.push(
            Decision::new("the worth of a row", "how much more the folds differ than independent rows would")
                .with("the rows", dispersion, "counted as so many times fewer"),
        );

        let size = units.len();
        let regression = |sums: &Fold| -> Result<Regression> {
            // The noise's variance is set by the rows and their dispersion, and the count only says how well it is known.
            let (mut products, rows) =
                (projected(sums, engine)?, (sums.rows / dispersion).max(2.0 * size as f64));
            let fitted = least_squares(&Fold { plain: products.clone(), ..Fold::default() }, engine)?;
            let variance = dispersion * plain.misfit / (total.rows - size as f64).max(0.2 * total.rows)
                + self.discretisation.powi(2) * total.unbiased()[(size, size)].abs() / size as f64;
            if sums.rows > 2.0 * size as f64 {
                products[(size, size)] += variance * (rows - size as f64) - fitted.misfit;
            }
            Ok(Regression::new(
                &products,
                &standardising,
                if sums.rows > 2.0 * size as f64 { rows } else { sums.rows },
                axes.clone(),
            ))
        };
        let data = regression(&total)?;
        let kernels: Vec<KernelPrior> =
            grids.iter().map(|grid| KernelPrior::of_distances("the kernel", grid, cubic.cell())).collect();
        let estimate = estimate(
            &data,
            &kernels,
            self.discretisation == 0.0,
            dispersion * plain.misfit / total.rows / scales.response.powi(2),
            engine,
        )?;
        let coefficients = times(&estimate.mean, &units);
        let left = |sums: &Fold, coefficients: &[f64]| {
            let weights = [coefficients, &[-1.0]].concat();
            between(&weights, &sums.plain, &weights).max(0.0)
        };
        let held_out = |fold: &Fold| {
            let mut others = total.clone();
            others.add(fold, -1.0);
            let posterior = Posterior::new(
                &regression(&others).ok()?,
                estimate.best.priors.clone(),
                estimate.best.variance,
                engine,
            );
            Some(left(fold, &times(&posterior.ok()?.mean, &units)))
        };
        let (held_out, energy): (Option<f64>, _) =
            (folds.iter().map(held_out).sum(), total.plain[(size, size)]);
        let mut count = 0..;
        let terms: Vec<Option<usize>> =
            kept.iter().map(|own| if own.is_empty() { None } else { count.next() }).collect();
        Ok(Solved {
            cubic,
            covariance: Matrix::from_fn(size, size, |i, j| estimate.covariance[(i, j)] * units[i] * units[j]),
            shares: terms
                .iter()
                .map(|term| term.map_or(Vec::new(), |term| estimate.shares(&data, term, &kernels[term])))
                .collect(),
            is_idle: terms
                .iter()
                .map(|term| term.is_none_or(|term| estimate.merits[term].evidence < CLEAR_EVIDENCE))
                .collect(),
            kept: kept
                .into_iter()
                .zip(&terms)
                .map(|(own, term)| (own, term.map_or(0, |term| columns[term].start)))
                .collect(),
            rows: total.rows,
            unexplained: (
                left(&total, &coefficients) / energy,
                held_out.filter(|_| folds.len() > 1).map(|error| error / energy),
            ),
            noise_std: (left(&total, &coefficients) / (total.rows - estimate.degrees_of_freedom()).max(1.0))
                .sqrt(),
            coefficients,
            decisions,
        })
    }
}

/// The `kernels` are the first terms of `data`, and the others are controls.
/// Fine detail is left out unless the columns `are_exact`, as it
/// would fit their own error.
fn estimate(
    data: &Regression,
    kernels: &[KernelPrior],
    are_exact: bool,
    variance: f64,
    engine: &Engine,
) -> Result<Estimate> {
    let control = Independent::alike([true], Hyperprior::log_normal(CONTROL_SIZE));
    let prior = |(term, axis): (usize, &Arc<Axis>)| {
        kernels.get(term).map_or(vec![control.clone()], |it| {
            if are_exact { it.first_components(axis, 0.0) } else { vec![it.first_component(axis)] }
        })
    };
    let priors = data.axes.iter().enumerate().map(prior).collect();
    if kernels.len() > JOINT_KERNELS {
        Estimate::by_halves(data, kernels, priors, variance, engine)
    } else {
        Estimate::from_scratch(data, kernels, priors, engine)
    }
}

/// Whether so many `added` columns may have `gained` this much by chance, in variances of the noise, beside so many `free` rows.
pub(crate) fn is_chance(gained: f64, added: f64, free: f64) -> bool {
    gained < added + 4.0 * (2.0 * added * (1.0 + added / free)).sqrt()
}

/// A factor of the products of the columns, with the least ridge that keeps empty ones at 0.
fn factor_of_columns(products: &Matrix, engine: &Engine) -> Result<Matrix> {
    let mut gram = block(products, 0..products.rows() - 1, 0..products.rows() - 1);
    let most = largest(&diagonal(&gram));
    (0..gram.rows()).for_each(|l| gram[(l, l)] *= 1.0 + 1e-11);
    add_to_diagonal(&mut gram, 1e-20 * most);
    engine.semidefinite_factor(&gram)
}

/// The products after projecting each row on its twin's columns: two-stage least squares.
fn projected(sums: &Fold, engine: &Engine) -> Result<Matrix> {
    let Some(crossed) = &sums.crossed else { return Ok(sums.plain.clone()) };
    let size = crossed.rows() - 1;
    Ok(engine.gram(
        engine
            .solve_lower(&factor_of_columns(&sums.plain, engine)?, block(crossed, 0..size, 0..size + 1))
            .view(),
    ))
}

pub(crate) struct LeastSquares {
    /// With −1 for the response.
    weights: Vec<f64>,
    lower: Matrix,
    /// The response along each column, once those before it are taken out.
    pub(crate) along: Vec<f64>,
    pub(crate) misfit: f64,
}

pub(crate) fn least_squares(sums: &Fold, engine: &Engine) -> Result<LeastSquares> {
    let (size, lower) = (sums.plain.rows() - 1, factor_of_columns(&sums.plain, engine)?);
    let along = forward(&lower, &sums.plain.column(size)[..size]);
    let mut solution = backward(&lower, along.clone());
    if sums.crossed.is_some() {
        // A ridge of the size that chance gives keeps directions without a signal from blowing up.
        let mut products = projected(sums, engine)?;
        crate::base::dense::add_block(
            &mut products,
            (0, 0),
            4.0 * size as f64 / sums.rows,
            &block(&sums.plain, 0..size, 0..size),
        );
        let lower = factor_of_columns(&products, engine)?;
        solution = backward(&lower, forward(&lower, &products.column(size)[..size]));
    }
    let weights = [solution, vec![-1.0]].concat();
    let misfit = if sums.crossed.is_some() {
        between(&weights, &sums.plain, &weights)
    } else {
        sums.plain[(size, size)] - dot(&along, &along)
    };
    Ok(LeastSquares { weights, lower, along, misfit: misfit.max(1e-13 * sums.plain[(size, size)]) })
}

impl LeastSquares {
    /// How many times more the folds' estimates differ than those of independent rows would. Overlapping bumps,
    /// slow frames and a model's own error all make it large.
    fn dispersion(&self, folds: &[Fold], rows: f64) -> f64 {
        let (size, count) = (self.along.len(), folds.len() as f64);
        let score = |fold: &Fold| {
            let gradient: Vec<f64> =
                (0..size).map(|l| dot(fold.unbiased().column(l), &self.weights)).collect();
            let whitened = forward(&self.lower, &gradient);
            dot(&whitened, &whitened)
        };
        let expected = size as f64 * (count - 1.0) / count * self.misfit / (rows - size as f64).max(1.0);
        Some(folds.iter().map(score).sum::<f64>() / expected)
            .filter(|ratio| ratio.is_finite())
            .unwrap_or(1.0)
            .max(1.0)
    }
}

impl Solved {
    /// A kernel and its variance at a distance that its data reach.
    pub(crate) fn at(&self, kernel: usize, distance: f64) -> (f64, f64) {
        let ((first, heights), (own, start)) = (self.cubic.heights(distance), &self.kept[kernel]);
        let parts = || {
            (first..)
                .zip(heights)
                .filter(|(k, _)| own.contains(k))
                .map(|(k, height)| (start + k - own.start, height))
        };
        let variance: f64 =
            parts().flat_map(|(i, a)| parts().map(move |(j, b)| a * b * self.covariance[(i, j)])).sum();
        (parts().map(|(l, height)| height * self.coefficients[l]).sum(), variance.max(0.0))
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

    /// The coefficient of each of the last so many columns, and its deviation.
    pub(crate) fn controls(&self, count: usize) -> impl Iterator<Item = [f64; 2]> {
        (self.coefficients.len() - count..self.coefficients.len())
            .map(|l| [self.coefficients[l], self.covariance[(l, l)].max(0.0).sqrt()])
    }
}
