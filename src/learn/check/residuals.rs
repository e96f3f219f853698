//! Tests of the residuals against time and against the prediction.

use crate::base::Warning;
use crate::base::vector::{add_scaled, dot, largest, mean, sum_of, times, zip_with};
use crate::learn::errors::Filter;
use crate::learn::rows::Trace;

/// The square of the standard deviations that make a finding: five.
pub(super) const SIGNIFICANT: f64 = 25.0;

/// Whether the means of neighbouring stretches of the residuals differ far less than all of them do.
pub(super) fn drifts(traces: &[Trace]) -> bool {
    const STRETCHES: usize = 32;
    const SHORTEST: usize = 8;
    /// Von Neumann's ratio is 2 for independent means, and about 0.2 for a random walk.
    const RATIO: f64 = 0.33;
    let mut runs = traces
        .chunk_by(|a, b| a.run == b.run)
        .map(|run| run.iter().flat_map(Trace::residuals).collect::<Vec<f64>>());
    let all: Vec<Vec<f64>> =
        runs.by_ref().filter(|residuals| residuals.len() >= STRETCHES * SHORTEST).collect();
    let (mut steps, mut spread, unit) = (0.0, 0.0, largest(&all.concat()));
    for residuals in all {
        let means: Vec<f64> =
            residuals.chunks_exact(residuals.len() / STRETCHES).map(|stretch| mean(stretch) / unit).collect();
        let level = mean(&means);
        steps += sum_of(&zip_with(&means[1..], &means, |next, own| next - own), |step| step * step);
        spread += sum_of(&means, |own| (own - level).powi(2));
    }
    steps < RATIO * spread
}

/// A warning if the square and the cube of the prediction explain a part of the residuals that matters.
pub(super) fn bend(traces: &[Trace], filter: &Filter) -> Option<Warning> {
    /// The least share of the residuals' variance, and of the prediction's.
    const OF_RESIDUALS: f64 = 0.03;
    const OF_PREDICTION: f64 = 1e-4;
    // About each run's own level, as their offsets are no part of the system.
    let levels: Vec<f64> = traces
        .chunk_by(|a, b| a.run == b.run)
        .flat_map(|run| {
            vec![mean(&run.iter().flat_map(|it| it.fitted.clone()).collect::<Vec<_>>()); run.len()]
        })
        .collect();
    let centred: Vec<Vec<f64>> = traces
        .iter()
        .zip(levels)
        .map(|(trace, level)| trace.fitted.iter().map(|fitted| fitted - level).collect())
        .collect();
    let unit = largest(&centred.concat());
    let whitened = |column: &dyn Fn(&Trace, &[f64]) -> Vec<f64>| -> Vec<f64> {
        traces
            .iter()
            .zip(&centred)
            .flat_map(|(trace, centred)| {
                filter.whiten(&trace.places, &times(&column(trace, centred), &trace.scales))
            })
            .collect()
    };
    let mut left =
        whitened(&|trace, _| zip_with(&trace.values, &trace.fitted, |value, fitted| (value - fitted) / unit));
    let (mut basis, mut energies, before): (Vec<Vec<f64>>, Vec<f64>, f64) =
        (Vec::new(), Vec::new(), dot(&left, &left));
    let (mut bent, mut score) = (0.0, 0.0);
    for power in 0..4 {
        let mut column =
            whitened(&|_, centred| centred.iter().map(|value| (value / unit).powi(power)).collect());
        let whole = dot(&column, &column);
        basis.iter().zip(&energies).for_each(|(known, energy)| {
            let along = dot(&column, known) / energy;
            add_scaled(&mut column, -along, known);
        });
        let (energy, along) = (dot(&column, &column), dot(&column, &left));
        if energy.is_nan() || energy <= 1e-10 * whole {
            break;
        }
        add_scaled(&mut left, -along / energy, &column);
        if power >= 2 {
            // Against the terms' own squares, which allows for uneven noise.
            score += along * along
                / sum_of(&times(&column, &left), |term| term * term)
                    .max(energy * dot(&left, &left) / left.len() as f64);
            bent += along * along / energy;
        }
        basis.push(column);
        energies.push(energy);
    }
    let matters = bent > OF_RESIDUALS * before && bent > OF_PREDICTION * energies.get(1)?;
    (score > SIGNIFICANT && matters).then_some(Warning::Nonlinear { share: bent / before })
}
