//! From sums on fine splines to kernels: the resolution, the worth of a row, the priors and the band.

use std::ops::Range;
use std::sync::Arc;

use super::folds::{Fold, Folds, Reduction};
use super::layout::{Layout, Term};
use super::least_squares::{LeastSquares, is_chance, projected};
use super::solved::Solved;
use crate::base::dense::{between, diagonal};
use crate::base::vector::{add_scaled, scaled, sum, times, zip_with};
use crate::base::{Decision, Engine, Error, Result, memory};
use crate::model::component::{Component, Hyperprior, Independent, Priors};
use crate::model::control::{CLEAR_EVIDENCE, CONTROL_SIZE, HARMONICS_POWER, JOINT_KERNELS, NUISANCE_SIZE};
use crate::model::{Axis, Estimate, KernelPrior, Posterior, Regression, Scales};
use crate::quadrature::{Cubic, Grid};

/// The matrices over all columns that a solve holds at once: the sums, their copies and their factors.
pub(crate) const MATRICES: usize = 11;

/// What the residuals of a fit without a prior say of the rows.
pub(crate) struct Worth {
    /// Of a row's noise.
    pub(crate) variance: f64,
    /// How many rows count for one.
    pub(crate) dispersion: f64,
}

/// The folds, over the columns that are fitted.
pub(crate) struct Reduced<'a> {
    pub(crate) folds: &'a dyn Folds,
    pub(crate) columns: Reduction,
}

impl Reduced<'_> {
    pub(crate) fn total(&self) -> Fold {
        self.folds.sums(&self.columns, &|_| true)
    }

    /// The numbers of the folds that have rows.
    fn filled(&self) -> Vec<usize> {
        self.folds
            .rows()
            .into_iter()
            .enumerate()
            .filter(|(_, rows)| *rows > 0.0)
            .map(|(fold, _)| fold)
            .collect()
    }

    fn only(&self, fold: usize) -> Fold {
        self.folds.sums(&self.columns, &|own| own == fold)
    }

    /// `noise` is the variance of a row, if that is known.
    pub(crate) fn worth(&self, total: &Fold, noise: Option<f64>, engine: &Engine) -> Result<Worth> {
        let fit = LeastSquares::of(total, engine)?;
        let free = total.rows - fit.along.len() as f64;
        let each = self.filled().into_iter().map(|fold| self.only(fold));
        Ok(Worth {
            variance: noise.unwrap_or(fit.misfit / free.max(0.2 * total.rows)),
            dispersion: fit.dispersion(each, noise.unwrap_or(fit.misfit / free.max(1.0)), engine),
        })
    }
}

/// The model's regression, and the way back from it to the units of the data.
struct Standardised {
    data: Regression,
    /// For each column, and then for the response.
    scales: Vec<f64>,
    units: Vec<f64>,
    /// Of the noise, in the model's units.
    variance: f64,
}

impl Layout {
    /// The coarsest splines that fit as well as the finest, refined once so that the prior decides the rest.
    fn resolution(&self, folds: &dyn Folds, engine: &Engine) -> Result<(Self, Decision)> {
        let rows = sum(&folds.rows());
        let mut ladder = Vec::new();
        for layout in std::iter::successors(Some(self.clone()), Self::halved) {
            let sums = Reduced { folds, columns: self.reduction(&layout, engine)? }.total();
            ladder.push((layout, sums.plain.rows() as f64, LeastSquares::new(&sums.plain, engine)?.misfit));
        }
        let name = |layout: &Self| format!("{} cells", layout.terms[0].size() - 3);
        let finest = ladder.iter().position(|rung| 2.0 * rung.1 < rows).unwrap_or(ladder.len() - 1);
        let (_, most, least_misfit) = ladder[finest];
        let free = rows - most;
        let mut decision = Decision::new("the number of cells", "the F statistic against the most");
        let mut chosen = finest;
        for (rung, (layout, size, misfit)) in ladder.iter().enumerate().skip(finest + 1) {
            let gained = (misfit - least_misfit) / self.noise.unwrap_or(least_misfit / free);
            let is_enough = is_chance(gained, most - size, free);
            let verdict = if is_enough { "enough, as more would fit only noise" } else { "too few" };
            decision = decision.with(name(layout), gained / (most - size), verdict);
            chosen = if is_enough { rung - 1 } else { chosen };
        }
        let layout = ladder.swap_remove(chosen).0;
        let verdict = "chosen: twice what is enough, and the prior smooths the rest";
        let decision = decision.with(name(&layout), f64::NAN, verdict);
        Ok((layout, decision))
    }

    /// With `chooses_cells` false, all splines are kept.
    pub(crate) fn solve(&self, folds: &dyn Folds, chooses_cells: bool, engine: &Engine) -> Result<Solved> {
        let rows = sum(&folds.rows());
        if rows < 8.0 {
            return Err(Error::unusable(
                format!("only {rows} rows can be used"),
                "give more frames, or a shorter `support`",
            ));
        }
        let size: usize = self.terms.iter().map(|term| term.kept().len()).sum();
        let advice = "give species that are alike one name, or allow more memory";
        memory::check(MATRICES * size.pow(2), || format!("a fit of {size} unknowns"), advice)?;
        let resolved = chooses_cells.then(|| self.resolution(folds, engine)).transpose()?;
        let layout = resolved.as_ref().map_or(self, |(layout, _)| layout);
        let reduced = Reduced { folds, columns: self.reduction(layout, engine)? };
        let mut solved = layout.fit(&reduced, engine)?;
        solved.decisions.splice(..0, resolved.map(|(_, decision)| decision));
        Ok(solved)
    }

    fn fit(&self, reduced: &Reduced<'_>, engine: &Engine) -> Result<Solved> {
        let terms: Vec<(Term, Range<usize>)> = self.terms.iter().cloned().zip(self.columns()).collect();
        let (seen, columns): (Vec<Term>, Vec<Range<usize>>) =
            terms.iter().filter(|(_, own)| !own.is_empty()).cloned().unzip();
        let total = reduced.total();
        let rows = total.rows;
        let worth = reduced.worth(&total, self.noise, engine)?;
        let Standardised { data, scales, units, variance } =
            self.standardised(total, (&seen, &columns), &worth, engine)?;
        let kernels: Vec<KernelPrior> = seen.iter().map_while(kernel_prior).collect::<Result<_>>()?;
        let priors = first_priors(&seen, &kernels, &data);
        let estimate = if kernels.len() > JOINT_KERNELS {
            Estimate::by_halves(&data, &kernels, priors, variance, engine)?
        } else {
            Estimate::from_scratch(&data, &kernels, priors, engine)?
        };

        let mut count = 0..;
        let places: Vec<Option<usize>> =
            terms.iter().map(|(_, own)| if own.is_empty() { None } else { count.next() }).collect();
        let shares = |place: &Option<usize>| {
            place.and_then(|term| Some(estimate.shares(&data, term, kernels.get(term)?))).unwrap_or_default()
        };
        let shares = places.iter().map(shares).collect();
        let is_idle =
            |place: &Option<usize>| place.is_none_or(|term| estimate.merits[term].evidence < CLEAR_EVIDENCE);
        let is_idle = places.iter().map(is_idle).collect();
        let free = (rows - estimate.degrees_of_freedom()).max(1.0);
        let Estimate { mean, mut covariance, best, .. } = estimate;
        for (column, unit) in units.iter().enumerate() {
            covariance
                .column_mut(column)
                .iter_mut()
                .zip(&units)
                .for_each(|(entry, own)| *entry *= own * unit);
        }
        let coefficients = times(&mean, &units);

        // These are large, and the fits to come need as much room again.
        let (priors, variance, axes) = (best.priors.clone(), best.variance, data.axes.clone());
        drop((best, data));
        let without = |fold: usize| {
            let others = reduced.folds.sums(&reduced.columns, &|own| own != fold);
            let rows = others.rows;
            let data = Regression::new(&projected(others, engine).ok()?, &scales, rows, axes.clone());
            Some(times(&Posterior::new(&data, priors.clone(), variance, engine).ok()?.mean, &units))
        };
        let filled = reduced.filled();
        let refits: Vec<Vec<f64>> =
            filled.iter().map(|&fold| without(fold)).collect::<Option<_>>().unwrap_or_default();
        let [mut energy, mut misfit, mut held_out] = [0.0; 3];
        for (at, &fold) in filled.iter().enumerate() {
            let own = reduced.only(fold);
            energy += own.plain[(units.len(), units.len())];
            misfit += left(&own, &coefficients);
            held_out += refits.get(at).map_or(f64::NAN, |refit| left(&own, refit));
        }
        let decision =
            Decision::new("the worth of a row", "how much more the folds differ than independent rows would");
        Ok(Solved {
            terms,
            coefficients,
            covariance,
            jackknife: jackknife(&refits),
            shares,
            is_idle,
            rows,
            unexplained: (misfit / energy, (refits.len() > 1).then_some(held_out / energy)),
            noise_std: self.noise.unwrap_or(misfit / free).sqrt(),
            decisions: vec![decision.with("the rows", worth.dispersion, "counted as so many times fewer")],
        })
    }

    /// The noise's variance is set by the rows and their dispersion, and the count of rows only says how well it is known.
    fn standardised(
        &self,
        total: Fold,
        (terms, columns): (&[Term], &[Range<usize>]),
        worth: &Worth,
        engine: &Engine,
    ) -> Result<Standardised> {
        let scales = Scales::new(&total.plain, &diagonal(&total.plain), columns, total.rows)?;
        let units: Vec<f64> =
            columns.iter().zip(&scales.terms).flat_map(|(own, &unit)| vec![unit; own.len()]).collect();
        let size = units.len();
        let variance = worth.dispersion * worth.variance
            + self.discretisation.powi(2) * total.unbiased()[(size, size)].abs() / size as f64;
        let mut rows = total.rows;
        let mut products = projected(total, engine)?;
        if rows > 2.0 * size as f64 {
            rows = (rows / worth.dispersion).max(2.0 * size as f64);
            products[(size, size)] +=
                variance * (rows - size as f64) - LeastSquares::new(&products, engine)?.misfit;
        }
        let axes = terms.iter().map(|term| Arc::new(axis(term))).collect();
        let standardising = scaled(&[&units[..], &[1.0]].concat(), scales.response.recip());
        Ok(Standardised {
            data: Regression::new(&products, &standardising, rows, axes),
            scales: standardising,
            units,
            variance: variance / scales.response.powi(2),
        })
    }
}

fn first_priors(terms: &[Term], kernels: &[KernelPrior], data: &Regression) -> Priors {
    let falling = |ranks: Vec<f64>| {
        let [mean, deviation] = HARMONICS_POWER;
        vec![Independent::falling(
            ranks,
            Hyperprior::log_normal(NUISANCE_SIZE),
            Hyperprior::new(mean, deviation),
        )]
    };
    let prior = |(at, term): (usize, &Term)| -> Vec<Component> {
        match term {
            Term::Splines { .. } => kernels[at].first_components(&data.axes[at], 0.0),
            Term::Harmonics(count) => falling((0..2 * count).map(|column| (column / 2 + 1) as f64).collect()),
            Term::Ranked(ranks) => falling(ranks.clone()),
            Term::Control => vec![Independent::alike([true], Hyperprior::log_normal(CONTROL_SIZE))],
        }
    };
    terms.iter().enumerate().map(prior).collect()
}

/// Clamped splines crowd at the ends. Were they only counted, a prior that is smooth in their number would bend there.
fn axis(term: &Term) -> Axis {
    let Term::Splines { cubic, .. } = term else { return Axis::of_count(term.size()) };
    let centres = &cubic.centres()[term.kept()];
    Axis::of_points(centres.iter().map(|centre| (centre - centres[0]) / cubic.cell()).collect())
}

fn kernel_prior(term: &Term) -> Option<Result<KernelPrior>> {
    let Term::Splines { cubic, .. } = term else { return None };
    // The priors count from 0, and a position may lie below it.
    let centres =
        Cubic { start: cubic.start.max(0.0), end: cubic.end - cubic.start.min(0.0), ..*cubic }.centres();
    let grid = Grid::new(&centres[term.kept()], vec![cubic.cell(); term.kept().len()]);
    Some(grid.map(|grid| KernelPrior::of_distances("the kernel", &grid, cubic.cell())))
}

/// The energy of the residuals.
fn left(sums: &Fold, coefficients: &[f64]) -> f64 {
    let weights = [coefficients, &[-1.0]].concat();
    between(&weights, &sums.plain, &weights).max(0.0)
}

fn jackknife(refits: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let count = refits.len() as f64;
    let mut mean = vec![0.0; refits.first().map_or(0, Vec::len)];
    refits.iter().for_each(|own| add_scaled(&mut mean, count.recip(), own));
    let factor = (1.0 - count.recip()).sqrt();
    refits.iter().map(|own| zip_with(own, &mean, |own, mean| factor * (own - mean))).collect()
}

#[cfg(test)]
mod tests {
    use super::{Cubic, Term, axis};

    #[test]
    fn a_line_along_the_axis_of_the_prior_is_a_line_in_distance() {
        let term = Term::splines(Cubic { start: 1.0, end: 4.0, cells: 6 });
        let places = axis(&term).places;
        for distance in [1.0, 1.1, 1.6, 2.5, 3.8, 4.0] {
            let mut cells = 0.0;
            term.heights(distance, |column, height| cells += height * places[column]);
            assert!((cells - 2.0 * (distance - 1.0)).abs() < 1e-12, "{cells} cells at {distance}");
        }
    }
}
