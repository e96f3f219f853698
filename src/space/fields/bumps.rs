//! Fits the kernel under bumps of several widths, and averages the fits.

use super::weak::{Scheme, Weak};
use crate::base::dense::add_outer;
use crate::base::text::counted;
use crate::base::vector::{add_scaled, dot, mean, quantile, scaled, sum, zip_with};
use crate::base::{Decision, Engine, Error, Result};
use crate::solver::fit::Band;
use crate::space::folds::Fold;
use crate::space::layout::Layout;
use crate::space::solved::Solved;

/// Past this many values, the bumps are chosen on the first frames alone.
const MANY_VALUES: usize = 1 << 20;

/// One choice of bumps, and the kernel that it gives.
pub(super) struct Candidate {
    pub(super) scheme: Scheme,
    pub(super) reach: usize,
    pub(super) solved: Solved,
    /// The mean variance of the kernel, and its mean square.
    variance: f64,
    mean_square: f64,
    /// The size of each spline's column.
    pub(super) sizes: Vec<f64>,
}

impl Candidate {
    fn new(
        weak: &Weak<'_>,
        layout: &Layout,
        (scheme, reach): (&Scheme, usize),
        folds: &Vec<Fold>,
        engine: &Engine,
    ) -> Result<Self> {
        let (solved, total) = (layout.solve(folds, false, engine)?, Fold::total(folds));
        let kernel = distances(weak).map(|r| solved.at(0, r));
        Ok(Self {
            scheme: scheme.clone(),
            reach,
            variance: if solved.is_idle[0] { f64::MAX } else { mean(&kernel.map(|own| own.1)) },
            mean_square: mean(&kernel.map(|own| own.0 * own.0)),
            solved,
            sizes: (0..layout.terms[0].size()).map(|l| total.plain[(l, l)].sqrt()).collect(),
        })
    }

    /// By how many of their deviations two kernels differ.
    fn distance(&self, other: &Self, weak: &Weak<'_>) -> f64 {
        let square = |r: f64| {
            let [own, other] = [self, other].map(|it| it.solved.at(0, r));
            (own.0 - other.0).powi(2) / (own.1 + other.1).max(f64::MIN_POSITIVE)
        };
        mean(&distances(weak).map(square)).sqrt()
    }
}

/// Where kernels are compared.
fn distances(weak: &Weak<'_>) -> [f64; 50] {
    std::array::from_fn(|k| weak.columns.support * (k as f64 + 0.5) / 50.0)
}

fn frames_to_choose_on(weak: &Weak<'_>, schemes: &[Scheme]) -> usize {
    (MANY_VALUES / weak.columns.lattice.size() / weak.runs.len()).max(schemes[schemes.len() - 1].frames())
}

pub(super) struct Chosen {
    /// The most certain choice, with the average of all as its kernel.
    pub(super) best: Candidate,
    /// Whether the cells were given offsets, and whether the data show any.
    pub(super) has_offsets: bool,
    pub(super) shows_offsets: bool,
    pub(super) decisions: Vec<Decision>,
}

/// Offsets far too small to see can bias a kernel, so each cell gets one. They are left out only if they double the kernel's
/// variance, as where a field changes little, and if the kernel stays where it was: Hausman's (1978) test.
pub(super) fn chosen(
    weak: &Weak<'_>,
    layout: &Layout,
    schemes: &[Scheme],
    engine: &Engine,
) -> Result<Chosen> {
    const COSTLY: f64 = 2.0;
    let [plain, within] = [false, true].map(|has_offsets| Weak { has_offsets, ..*weak });
    let mut found = candidates(&plain, layout, schemes, engine)?;
    let (mut has_offsets, mut shows_offsets, mut decisions) = (false, false, Vec::new());
    match candidates(&within, layout, schemes, engine) {
        Ok(other) if !other[0].solved.is_idle[0] => {
            let cost = other[0].variance / found[0].variance;
            shows_offsets = cost < COSTLY.recip() || found[0].distance(&other[0], weak) > Band::REACH;
            has_offsets = shows_offsets || cost < COSTLY;
            let verdict = if has_offsets { "chosen" } else { "left out, as they only cost precision" };
            decisions.push(
                Decision::new("an offset for each cell", "the factor on the kernel's variance").with(
                    "the offsets",
                    cost,
                    verdict,
                ),
            );
            found = if has_offsets { other } else { found };
        }
        Err(Error::Cancelled) => return Err(Error::Cancelled),
        _ => {}
    }
    decisions.insert(0, of_bumps(&found));
    let weak = if has_offsets { &within } else { &plain };
    if weak.runs.iter().any(|run| run.shape()[0] > frames_to_choose_on(weak, schemes)) {
        let Candidate { scheme, reach, .. } = &found[0];
        let folds = weak.sums(scheme, &[*reach], (usize::MAX, layout.width()), engine)?;
        found[0] = Candidate::new(weak, layout, (scheme, *reach), &folds[0], engine)?;
    }
    Ok(Chosen { best: averaged(found, layout), has_offsets, shows_offsets, decisions })
}

fn of_bumps(found: &[Candidate]) -> Decision {
    let name = |own: &Candidate| {
        format!(
            "{} in time, and {} in space",
            counted(own.scheme.frames(), "frame"),
            counted(2 * own.reach + 1, "cell")
        )
    };
    let scored: Vec<_> = found.iter().map(|own| (name(own), own.variance.sqrt())).collect();
    Decision::new("the bumps", "the kernel's deviation").simplest(&scored, 0.0).1
}

/// The error of the discretisation is no noise, and shows only in how far the choices disagree, so that is added to the covariance.
fn averaged(mut found: Vec<Candidate>, layout: &Layout) -> Candidate {
    let each: Vec<Vec<f64>> = found.iter().map(|it| it.solved.coefficients.clone()).collect();
    let kernels: Vec<&[f64]> = each.iter().map(|own| &own[..layout.terms[0].size()]).collect();
    let weights = weights(&kernels, &found.iter().map(|it| it.variance).collect::<Vec<_>>());
    let mut best = found.swap_remove(0);
    best.solved.coefficients = mean_of(&each, &weights);
    for (own, weight) in each.iter().zip(weights) {
        add_outer(
            &mut best.solved.covariance,
            weight,
            &zip_with(own, &best.solved.coefficients, |own, mean| own - mean),
        );
    }
    best
}

fn mean_of(each: &[impl AsRef<[f64]>], weights: &[f64]) -> Vec<f64> {
    let mut mean = vec![0.0; each[0].as_ref().len()];
    each.iter().zip(weights).for_each(|(own, &weight)| add_scaled(&mut mean, weight, own.as_ref()));
    mean
}

/// Weights that favour the certain `kernels`, and give their geometric median, which one that is far off can't move.
fn weights(kernels: &[&[f64]], variances: &[f64]) -> Vec<f64> {
    let shares = |weights: &[f64]| scaled(weights, sum(weights).recip());
    let least = variances.iter().copied().fold(f64::MAX, f64::min).max(f64::MIN_POSITIVE);
    let trust = shares(&variances.iter().map(|own| (least / own.max(least)).powi(2)).collect::<Vec<_>>());
    let mut weights = trust.clone();
    // Weiszfeld's iteration.
    for _ in 0..5 {
        let mean = mean_of(kernels, &weights);
        let squares: Vec<f64> =
            kernels.iter().map(|own| sum(&zip_with(own, &mean, |own, mean| (own - mean).powi(2)))).collect();
        let floor = 0.1 * dot(&squares, &weights) + f64::MIN_POSITIVE;
        weights = shares(&zip_with(&trust, &squares, |trust, square| trust / (square + floor).sqrt()));
    }
    weights
}

/// The kernel under each choice of bumps, with the most certain first.
fn candidates(
    weak: &Weak<'_>,
    layout: &Layout,
    schemes: &[Scheme],
    engine: &Engine,
) -> Result<Vec<Candidate>> {
    let (lattice, width) = (&weak.columns.lattice, layout.width());
    let reaches: Vec<usize> = [0, 1, 2, 4, 8, 16]
        .into_iter()
        .filter(|reach| 8 * reach <= *lattice.shape.iter().min().unwrap_or(&0))
        .collect();
    let most = frames_to_choose_on(weak, schemes);
    let (mut found, mut failure) = (Vec::new(), None);
    for scheme in schemes {
        let sums: Vec<_> =
            reaches.iter().copied().zip(weak.sums(scheme, &reaches, (most, width), engine)?).collect();
        for candidate in engine.map(&sums, width * width, |(reach, folds), engine| {
            Ok(Candidate::new(weak, layout, (scheme, *reach), folds, engine))
        })? {
            match candidate {
                Ok(candidate) => found.push(candidate),
                Err(error) => failure = failure.or(Some(error)),
            }
        }
    }
    if found.is_empty() {
        return Err(failure.unwrap_or(Error::NotExcited));
    }
    // A kernel that the prior has shrunk has a small variance too, and is no more certain for that.
    let usual = quantile(&found.iter().map(|own: &Candidate| own.mean_square).collect::<Vec<_>>(), 0.5);
    for own in &mut found {
        own.variance = (own.variance * (usual / own.mean_square).max(1.0)).min(f64::MAX);
    }
    found.sort_by(|a, b| a.variance.total_cmp(&b.variance));
    Ok(found)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_kernel_that_stands_apart_has_little_weight() {
        let weights = super::weights(&[&[1.0], &[1.01], &[0.99], &[3.0]], &[1.0; 4]);
        assert!(weights[3] < 0.05 && (weights.iter().sum::<f64>() - 1.0).abs() < 1e-12, "{weights:?}");
    }

    #[test]
    fn a_kernel_that_its_refit_finds_idle_has_no_weight() {
        assert_eq!(super::weights(&[&[0.0], &[1.0]], &[f64::MAX, 0.01]), [0.0, 1.0]);
    }
}
