//! A nonlinear stage of your own: snow and a soil bucket, which turn rain and temperature into runoff.

use std::sync::Arc;

use kernlearn::learn::nonlinear::{Nonlinear, Stage};
use kernlearn::prelude::*;

/// Its series are precipitation and temperature. It replaces the first with what the soil sheds.
#[derive(Debug)]
struct Bucket;

impl Stage for Bucket {
    fn name(&self) -> &str {
        "bucket"
    }

    fn parameters(&self, _series: usize) -> usize {
        3
    }

    fn apply(&self, _constants: &[f64], parameters: &[f64], series: &mut [Vec<f64>]) -> Vec<f64> {
        // Parameters of 0 give a plausible soil, and a change of 1 a very different one.
        let [capacity, melting, drying] =
            [(60.0, 0), (2.0, 1), (0.2, 2)].map(|(usual, k)| usual * parameters[k].exp());
        let (mut snow, mut soil) = (0.0, capacity / 2.0);
        let [water, temperature] = series else { return vec![1.0; series.len()] };
        for (water, &temperature) in water.iter_mut().zip(&*temperature).filter(|it| !(*it.0 + it.1).is_nan())
        {
            let warmth = temperature.max(0.0);
            let (rain, fallen) = if temperature > 0.0 { (*water, 0.0) } else { (0.0, *water) };
            let melt = (melting * warmth).min(snow);
            snow += fallen - melt;
            *water = (rain + melt) * (soil / capacity).min(1.0).powi(2);
            soil += rain + melt - *water - (drying * warmth / capacity).min(1.0) * soil;
        }
        vec![1.0; 2]
    }
}

fn main() -> kernlearn::Result<()> {
    let scatter = |day: usize, seed: f64| ((day as f64 * seed).sin() * 43758.5453).rem_euclid(1.0);
    let rain: Vec<f64> =
        (0..2500).map(|day| (-6.0 * scatter(day + 1, 12.9898).ln() - 4.0).max(0.0)).collect();
    let temperature: Vec<f64> =
        (0..2500).map(|day| 2.0 + 11.0 * (day as f64 / 58.13).sin() + 8.0 * scatter(day, 78.233)).collect();

    let mut shed = [rain.clone(), temperature.clone()];
    Bucket.apply(&[], &[0.5, 0.3, -0.3], &mut shed);
    let route = |stored: &mut f64, (day, water): (usize, &f64)| {
        *stored = 0.8 * *stored + 0.2 * water;
        Some(*stored + 0.2 * scatter(day, 39.425))
    };
    let flow: Vec<f64> = shed[0].iter().enumerate().scan(0.0, route).collect();

    let terms = [Term::new("rain", 1.0).run(&rain), Term::new("temperature", 1.0).run(&temperature)];
    let learner = Learner::new().nonlinear(Nonlinear::Stages(vec![Arc::new(Bucket)]));
    let learned = learner.learn(&terms, &[Response::new("flow").run(&flow)])?;
    println!("{learned}");
    assert!(learned.responses()[0].fit_percent > 85.0 && (learned.kernels()[0].gain() - 1.0).abs() < 0.1);
    Ok(())
}
