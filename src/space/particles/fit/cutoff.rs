//! Chooses the cutoff from the data.

use crate::base::text::Figure;
use crate::base::vector::dot;
use crate::base::{Decision, Engine, Error, Result};
use crate::space::folds::Folds;
use crate::space::least_squares::{LeastSquares, is_chance};
use crate::space::particles::passes::sums::ParticleSums;
use crate::space::particles::system::cell::inner;
use crate::space::particles::system::extent::extent;
use crate::space::particles::system::frame::Frame;
use crate::space::particles::terms::neighbours::Neighbours;

/// The share by which a tail may lower the residuals' energy, and still be left out: 5 % of their size.
const AS_WELL: f64 = 0.1;

/// Fits a generous cutoff `coarsely`, on some of the frames, and widens it while the kernels reach its end.
pub(super) fn chosen(
    pilot: &[Frame],
    (mean_field, of_forces): (bool, bool),
    coarsely: &dyn Fn(f64) -> Result<Vec<ParticleSums>>,
    engine: &Engine,
) -> Result<(f64, Decision)> {
    let mut tried = generous(pilot, mean_field)?;
    let mut decision = Decision::new("the cutoff", "the last distance that matters");
    if mean_field {
        return Ok((tried, decision.with("all pairs", tried, "chosen, as a mean field has no cutoff")));
    }
    let farthest = if pilot[0].cell.is_some() {
        2.0 * tried
    } else {
        1.05 * pilot.iter().map(extent).fold(0.0, f64::max)
    };
    loop {
        let sums = coarsely(tried)?;
        let mut filled = sums.iter().filter(|sums| sums.rows() > 0);
        let needed = filled.try_fold(0.0, |most, sums| {
            last_that_matters(sums, of_forces, engine).map(|own| own.max(most))
        })?;
        let needed = if needed > 0.0 { needed } else { tried };
        decision = decision.with(format!("a cutoff of {}", Figure(tried)), needed, "fitted coarsely");
        if needed < tried || tried >= farthest {
            return Ok((needed.min(tried), decision));
        }
        tried = (1.45 * tried).min(farthest);
    }
}

/// A generous cutoff: one that takes in a few shells of neighbours, or under a mean field all particles.
fn generous(frames: &[Frame], mean_field: bool) -> Result<f64> {
    let frame = &frames[frames.len() / 2];
    let (whole, wanted) = (
        frames.iter().map(extent).filter(|it| it.is_finite()).fold(0.0, f64::max),
        [24, 100, 280][frame.dimensions - 1],
    );
    if whole == 0.0 {
        return Err(Error::unusable(
            "no frame has two particles apart",
            "check the columns of the positions",
        ));
    }
    let half_box = frame.cell.as_ref().map(|cell| {
        (0..3)
            .filter(|&k| cell.is_periodic[k])
            .map(|k| 0.5 / inner(cell.duals[k], cell.duals[k]).sqrt())
            .fold(f64::MAX, f64::min)
    });
    if mean_field {
        return Ok(half_box.unwrap_or(whole));
    }
    let (mut cutoff, probes) = (
        whole / frame.ids.len().max(2) as f64,
        (0..frame.ids.len()).step_by(frame.ids.len().div_ceil(32).max(1)),
    );
    while cutoff < half_box.map_or(whole, |half| 2.0 * half) {
        let (near, mut count) = (Neighbours::new(frame.clone(), cutoff)?, 0);
        probes.clone().try_for_each(|particle| near.visit(particle, |_, _, _| count += 1))?;
        let missing = (wanted * probes.len()) as f64 / count.max(1) as f64;
        if missing <= 1.0 {
            break;
        }
        cutoff *= missing.powf((frame.dimensions as f64).recip()).clamp(1.05, 2.0);
    }
    Ok(cutoff.min(half_box.map_or(whole, |half| 2.0 * half)))
}

/// The distance past which the kernels add no more than chance, or than a millionth of the response's energy.
///
/// What is left `of_forces` is mostly the model's own error and no noise, so there the shortest that predicts as well is enough.
fn last_that_matters(sums: &ParticleSums, of_forces: bool, engine: &Engine) -> Result<f64> {
    sums.basis.check_memory(sums.basis.to_solve())?;
    let layout = sums.layout();
    let cubic = sums.basis.cubic;
    // With the columns in the order of their distance, one factorisation gives the fit of every shorter cutoff.
    let plan = sums.basis.plan();
    let splines = plan.terms().zip(&layout.terms).flat_map(|((family, _), term)| {
        term.kept().map(move |spline| family.kind.is_paired().then_some(spline))
    });
    let mut columns = layout.reduction(&layout, engine)?;
    let response = columns.pop();
    let mut ordered: Vec<_> = splines.zip(columns).collect();
    ordered.sort_by_key(|(spline, _)| *spline);
    let order: Vec<usize> = ordered.iter().filter_map(|(spline, _)| *spline).collect();
    let total =
        sums.sums(&ordered.into_iter().map(|(_, column)| column).chain(response).collect(), &|_| true);
    let fit = LeastSquares::new(&total.plain, engine)?;
    let free = (total.rows - fit.along.len() as f64).max(1.0);
    let (along, energy) =
        (&fit.along[fit.along.len() - order.len()..], fit.misfit + dot(&fit.along, &fit.along));
    let gained = |from: usize| dot(&along[from..], &along[from..]);
    let reach = |matters: &dyn Fn(usize) -> bool| {
        let last =
            (0..along.len()).rev().find(|&from| matters(from)).map_or(cubic.size() / 2, |last| order[last]);
        (last + 1) as f64 * cubic.cell()
    };
    let variance = sums.noise.unwrap_or(fit.misfit / free);
    let seen = reach(&|from| {
        gained(from) > 1e-6 * energy && !is_chance(gained(from) / variance, (along.len() - from) as f64, free)
    });
    let as_well = reach(&|from| gained(from) > (AS_WELL * fit.misfit).min(0.01 * (energy - fit.misfit)));
    // A spline reaches two cells past its centre, and a tail that is lost in noise much further.
    Ok(match (fit.misfit > 1e-3 * energy, of_forces) {
        // So little may be the coarse splines' own error.
        (false, _) => 1.1 * seen,
        (true, false) => 1.5 * seen,
        (true, true) => (1.5 * seen).min(1.1 * as_well),
    })
}
