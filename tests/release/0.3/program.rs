//! A program that uses what release 0.3 added to the library.

use std::sync::Arc;

use kernlearn::learn::nonlinear::{After, Before, Nonlinear, Place, Stage, State};
use kernlearn::learn::{Baseline, Seasons};
use kernlearn::prelude::*;
use kernlearn::space::fields::{Diffusion, Field, Fields, Movie, Radial, Simulated};
use kernlearn::space::particles::{Cell, Frame, Neighbours, PairForce, Particles};

#[derive(Debug)]
struct Cubic;

impl Stage for Cubic {
    fn name(&self) -> &str {
        "cubic"
    }

    fn parameters(&self, _series: usize) -> usize {
        1
    }

    fn apply(&self, _constants: &[f64], parameters: &[f64], series: &mut [Vec<f64>]) -> Vec<f64> {
        series.iter_mut().flatten().for_each(|value| *value += parameters[0] * value.powi(3));
        vec![1.0; series.len()]
    }
}

fn scatter(seed: f64) -> Vec<f64> {
    (1..=400).map(|k| (43758.5 * (seed * f64::from(k)).sin()).rem_euclid(2.0) - 1.0).collect()
}

#[test]
fn records() -> kernlearn::Result<()> {
    let (u, shift, noise) = (scatter(12.9), scatter(78.2), scatter(39.4));
    let lag = |state: &mut f64, u: &f64| {
        *state = 0.6 * *state + 0.4 * u;
        Some(*state)
    };
    let f: Vec<f64> =
        u.iter().scan(0.0, lag).zip(0..).map(|(f, t)| f + 2.0 * shift[t] + 0.01 * noise[t]).collect();
    let responses = [Response::new("f").run(&f)];
    let terms = [Term::new("u", 1.0).run(&u).regularizer(LowOrder), Term::control("shift").run(&shift)];
    let learner = Learner::new().season(Seasons::Periods(vec![7.0])).baseline(Baseline::Constant).rule(Gcv);
    let learned = learner.learn(&terms, &responses)?;
    let outcome = &learned.responses()[0];
    assert!(
        (outcome.controls[0].coefficient - 2.0).abs() < 0.05
            && outcome.seasons.len() == 1
            && outcome.baseline.is_none()
    );
    assert!(
        !outcome.decisions.is_empty()
            && !outcome.contributions.is_empty()
            && learned.kernel().slope().is_none()
    );
    let predicted = learned.predictor().predict(&terms, 0, 100..400)?;
    let [lower, upper] = learned.predictor().interval(0, &predicted[0])?;
    assert!(lower[0] < upper[0] && (predicted[0][0] - f[100]).abs() < 0.05);

    let terms = [Term::new("u", 1.0).run(&u), Term::control("shift").run(&shift)];
    let plain = Learner::new().learn(&terms, &responses)?;
    assert!(plain.kernel().transfer_function().is_some_and(|found| (found.gain - 1.0).abs() < 0.05));
    let stages: Vec<Arc<dyn Stage>> = vec![Arc::new(Cubic), Arc::new(After)];
    let curved = Learner::new().nonlinear(Nonlinear::Stages(stages)).learn(&terms, &responses)?;
    assert!((curved.predictor().stage(Cubic).predict(&terms, 0, 100..400)?[0][0] - f[100]).abs() < 0.05);
    assert_eq!([Before.place(), State.place(), After.place()], [Place::Before, Place::Before, Place::After]);
    Ok(())
}

#[test]
fn particles() -> kernlearn::Result<()> {
    let frame = |r: f64| {
        Frame::new(1, vec![0.0, r])?.forces(vec![r - 1.0, 1.0 - r])?.ids(vec![1, 2])?.species(&["A", "B"])
    };
    let frames: Vec<Frame> = (0..200).map(|k| frame(0.5 + 0.005 * f64::from(k))).collect::<Result<_, _>>()?;
    let particles =
        Particles::new().support(1.5).cell(Cell::orthogonal(&[10.0])?).mean_field(false).align(false);
    for laws in [particles.learn(&[&frames])?, particles.learn_sums(&particles.sums(&[&frames])?)?] {
        let law = laws.kernels.iter().find(|law| law.name() == "A-B").unwrap();
        assert!((law.at(0.8) - 0.2).abs() < 1e-3 && law.potential.is_some() && laws.fit_percent > 99.0);
        assert!(laws.model.table("pair.table").contains("A-B"));
    }
    let near = Neighbours::new(frame(1.0)?, 2.0)?;
    assert!((PairForce::new("A", "B", 0.5).functional(&near, &(1, 0), 1.0) - 2.0).abs() < 1e-9);
    Ok(())
}

#[test]
fn fields() -> kernlearn::Result<()> {
    let made = Simulated::new(Radial::Aggregation, 0.0, 1)?;
    let snapshots: &Movie = &made.snapshots;
    let fields =
        Fields::new(Radial::Aggregation).order(made.order).step([made.step]).frame_step(made.frame_step);
    let fields =
        fields.support(made.support).outside(Outside::Periodic).diffusion(Diffusion::Given(made.diffusion));
    assert!((fields.learn(&[snapshots])?.kernels[0].at(0.2) / made.kernel(0.2) - 1.0).abs() < 0.05);
    let field = Field::new(&[5], &[1.0], vec![0.0, 1.0, 4.0, 9.0, 16.0], None)?;
    assert!((Radial::Nonlocal.functional(&field, &2, 1.0) - 2.0).abs() < 1e-9);
    Ok(())
}
