//! Kernels of fields, against waves whose frequencies have a closed form.

use std::f64::consts::TAU;

use kernlearn::prelude::*;
use kernlearn::space::Law;
use kernlearn::space::fields::{Diffusion, Field, Fields, Movie, Radial, Simulated};

use crate::support::*;

const CELLS: usize = 128;

/// φ(r) = 0.02 (1 − r / 10) on a line, so that R takes a wave of number k to −ω² times itself.
fn kernel(r: f64) -> f64 {
    0.02 * (1.0 - r / 10.0)
}

fn squared_frequency(k: f64) -> f64 {
    0.04 * (5.0 - (1.0 - (10.0 * k).cos()) / (10.0 * k * k))
}

/// Sixty frames of thirty waves, each scaled by `course` of its ω² and the time.
fn waves(noisy: f64, course: impl Fn(f64, f64) -> f64) -> Movie {
    let draws = noise(62, 1);
    let at = |t: usize, x: usize| {
        let wave = |m: usize| {
            let k = TAU * m as f64 / CELLS as f64;
            draws[m] * (k * x as f64 + 9.0 * draws[31 + m]).cos() * course(squared_frequency(k), t as f64)
        };
        (1..=30).map(wave).sum()
    };
    let values: Vec<f64> = (0..60 * CELLS).map(|k| at(k / CELLS, k % CELLS)).collect();
    Movie::new([60, CELLS], with_noise(&values, noisy, 2)).unwrap()
}

fn error(found: &Law, truth: impl Fn(f64) -> f64) -> f64 {
    distance(&found.phi, &mapped(&found.nodes, truth))
}

fn nonlocal() -> Fields {
    Fields::new(Radial::Nonlocal).support(10.0).outside(Outside::Periodic)
}

#[test]
fn diffusion_and_waves_give_their_kernel_through_noise() {
    for (noisy, tolerance) in [(0.0, 0.025), (0.01, 0.08)] {
        let spreading = nonlocal().learn(&[&waves(noisy, |square, t| (-square * t).exp())]).unwrap();
        let swinging =
            nonlocal().order(2).learn(&[&waves(noisy, |square, t| (square.sqrt() * t).cos())]).unwrap();
        for laws in [spreading, swinging] {
            assert!(error(&laws.kernels[0], kernel) < tolerance, "{noisy}: {laws}");
        }
    }
}

#[test]
fn pairs_give_the_kernel() {
    let laws = nonlocal().learn_pairs(
        &[&waves(0.0, |square, t| (square * t).cos())],
        &[&waves(0.01, |square, t| -square * (square * t).cos())],
    );
    assert!(error(&laws.unwrap().kernels[0], kernel) < 0.05);
}

#[test]
fn a_model_runs_the_equation_forward() {
    let (movie, mut predicted) = (waves(0.0, |square, t| (-square * t).exp()), Vec::new());
    let take = |_, frame: &[f64]| {
        predicted = frame.to_vec();
        Ok(())
    };
    nonlocal().learn(&[&movie]).unwrap().model.predict(&movie, 0, 5, take).unwrap();
    assert_near(&predicted, &movie.values()[5 * CELLS..6 * CELLS], 0.01, "the fifth frame on");
}

#[test]
fn aggregation_gives_its_kernel_and_its_diffusivity() {
    let made = Simulated::new(Radial::Aggregation, 0.01, 1).unwrap();
    let fields =
        Fields::new(Radial::Aggregation).step([made.step]).frame_step(made.frame_step).support(made.support);
    let laws =
        fields.outside(Outside::Periodic).diffusion(Diffusion::Auto).learn(&[&made.snapshots]).unwrap();
    assert!(error(&laws.kernels[0], |r| made.kernel(r)) < 0.08, "{laws}");
    assert!((laws.controls[0].coefficient - made.diffusion).abs() < 3.0 * laws.controls[0].std, "{laws}");
}

#[test]
fn the_radial_operator_sums_over_a_ring() {
    // The nonlocal operator of x² + y² is the ring's area times s².
    let values =
        (0..41 * 41).map(|k| f64::from(k / 41 - 20).powi(2) + f64::from(k % 41 - 20).powi(2)).collect();
    let field = Field::new(&[41, 41], &[1.0, 1.0], values, None).unwrap();
    assert_near(
        &[Radial::Nonlocal.functional(&field, &(20 * 41 + 20), 12.0)],
        &[TAU * 12.0 * 144.0],
        0.03,
        "a ring",
    );
}

#[test]
fn data_that_cannot_serve_are_refused_with_the_reason() {
    let refusal = |fields: Fields, frames: usize, values: Vec<f64>| {
        fields.learn(&[&Movie::new([frames, 64], values).unwrap()]).unwrap_err().to_string()
    };
    assert!(refusal(nonlocal(), 1, noise(64, 1)).contains("frame"));
    assert!(refusal(nonlocal(), 20, noise(64, 1).repeat(20)).contains("never changes"));
    assert!(refusal(nonlocal().support(100.0), 20, noise(1280, 1)).contains("beyond the domain"));
}

#[test]
fn learn_and_fit_send_a_noisy_field_to_fields() {
    let [clean, noisy] = [0.0, 0.02].map(|share| {
        with_noise(
            &(0..600).map(|x| (f64::from(x) / 9.0).sin() + (f64::from(x) / 4.0).cos()).collect::<Vec<_>>(),
            share,
            1,
        )
    });
    for (u, is_noisy) in [(&clean, false), (&noisy, true)] {
        let term = Term::new("u", 1.0).run(u).operator(Nonlocal).support(0.0..=8.0);
        let learned = Learner::new().learn(&[term], &[Response::new("f").run(&noisy)]).unwrap();
        let records = [Record::sampled(1.0, u.clone(), noisy.clone()).unwrap()];
        let problem = Problem::new(Nonlocal, RightRiemann::new(0.0..=8.0, 8).unwrap())
            .unwrap()
            .observe(&records)
            .unwrap();
        let fit = Tikhonov::new().fit(&problem).unwrap();
        assert_eq!(
            [learned.warnings(), fit.warnings()].map(|all| all.contains(&Warning::NoisyField)),
            [is_noisy; 2]
        );
    }
}

#[test]
fn an_offset_in_each_cell_is_removed() {
    let (clean, offsets) = (waves(0.01, |square, t| (-square * t).exp()), noise(CELLS, 5));
    let values =
        clean.values().iter().zip(offsets.iter().cycle()).map(|(value, offset)| value + 0.5 * offset);
    let laws = nonlocal().learn(&[&Movie::new([60, CELLS], values.collect()).unwrap()]).unwrap();
    assert!(error(&laws.kernels[0], kernel) < 0.1 && laws.notes.concat().contains("fixed pattern"), "{laws}");
    assert!(!nonlocal().learn(&[&clean]).unwrap().notes.concat().contains("fixed pattern"));
}

#[test]
fn noise_that_lasts_from_frame_to_frame_is_warned_of() {
    let clean = waves(0.0, |square, t| (square.sqrt() * t).cos());
    for memory in [0.0, 0.7] {
        let mut lasting = noise(60 * CELLS, 7);
        (CELLS..lasting.len()).for_each(|k| lasting[k] += memory * lasting[k - CELLS]);
        let values = clean.values().iter().zip(lasting).map(|(value, own)| value + 0.1 * own);
        let laws = nonlocal().order(2).learn(&[&Movie::new([60, CELLS], values.collect()).unwrap()]).unwrap();
        assert_eq!(
            laws.warnings.iter().any(|own| own.to_string().contains("noise is correlated")),
            memory > 0.0,
            "{laws}"
        );
    }
}
