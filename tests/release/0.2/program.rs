//! A program that uses all that release 0.2 added to the library.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use kernlearn::backend::AnyBackend;
use kernlearn::learn::{
    Compared, Correlation, Digest, Harmonic, Kernel, Noise, NoiseModel, Outcome, Predictor, Series, Sign,
    Variance,
};
use kernlearn::method::Method;
use kernlearn::prelude::*;
use kernlearn::report::Report;
use kernlearn::time::{Join, Joined, Placed};
use kernlearn::{Error, Figure, Result, Spelling, Stage, limits};

struct Chirp;

impl Series for Chirp {
    fn samples(&self) -> usize {
        400
    }

    fn read(&self, samples: Range<usize>) -> Result<Vec<f64>> {
        Ok(samples.map(|t| ((t * t) as f64).sin()).collect())
    }
}

/// The response has a gain of 3, and an offset of 1.
fn data() -> Result<(Vec<f64>, Vec<f64>)> {
    let u = Chirp.read(0..400)?;
    let before = |t: usize| t.checked_sub(1).map_or(0.0, |t| u[t]);
    let f = (0..400).map(|t| 1.0 + 2.0 * u[t] + before(t) + 0.01 * (0.37 * (t * t) as f64).sin()).collect();
    Ok((u, f))
}

#[track_caller]
fn assert_three(gain: f64) {
    assert!((gain - 3.0).abs() < 0.05, "{gain}");
}

#[test]
fn it_learns() -> Result<()> {
    let (u, f) = data()?;
    let records = [Record::sampled(0.5, u.clone(), f.clone())?.weighted(vec![2.0; 400])?];
    assert_three(kernlearn::learn(&records)?.kernel().gain());
    let term = Term::recorded("u", Integral, &records).quadrature(Trapezoid::new(0.0..=2.0, 4)?)?;
    assert_three(Learner::new().learn(&[term], &[Response::recorded("f", &records)])?.kernel().gain());

    let term = Term::new("u", 0.5).run(Chirp).run_from(1, &u[1..]).operator(Integral).outside(Outside::Zero);
    let terms = [term.support(-0.5..=2.0).sign(Sign::Positive).candidate(Dc)];
    let responses =
        [Response::new("f").run(&f).sigma([1.0_f32; 400]).run_from(2, &f[2..]).sigma(vec![1.0; 398])];
    let learner = Learner::new().noise(Noise::Auto).intercept(true).backend(AnyBackend::built_in().remove(0));
    let learner = learner.on_progress(|progress| {
        if progress.stage == Stage::Simulations { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let learned: Learned =
        learner.learn(&terms, &responses)?.with_remarks(["A note.".into()], [Warning::Drift]);
    assert_eq!(
        (learned.step(), learned.notes().len(), learned.failures().count(), terms[0].name()),
        (Some(0.5), 1, 0, "u")
    );
    assert!(
        learned.warnings()[0].spelled(Spelling::Keywords).contains("drift")
            && learned.to_string().contains("gain")
    );
    assert!(
        Report::of_learned(&learned)?
            .subtitle("a")
            .call("b")
            .warnings(["c".to_string()])
            .html()?
            .contains("<svg")
    );
    assert!(serde_json::to_value(&learned).is_ok_and(|json| json["kernels"][0]["gain"].is_number()));

    let kernel: &Kernel = &learned.kernels()[0];
    assert_eq!(
        (kernel.input(), kernel.response(), kernel.is_idle(), kernel.nodes()[0]),
        ("u", "f", false, -0.5)
    );
    [
        kernel.taps().iter().sum(),
        kernel.model().gain(),
        kernel.step_response()[5],
        kernel.step_band().upper()[5],
    ]
    .into_iter()
    .for_each(assert_three);
    assert!(
        kernel.phi()[1] < kernel.band().upper()[1]
            && kernel.explained() > 0.9
            && kernel.shares()[0].weight > 0.0
    );
    assert!(kernel.gain_std() > 0.0 && kernel.mean_delay() > kernel.mean_delay_std());
    let Harmonic { frequency, magnitude, magnitude_std, phase, phase_std, .. } = kernel.harmonic(0.0);
    assert!(
        frequency + magnitude_std + phase.abs() + phase_std < 0.1
            && magnitude > kernel.frequency_response()[100].magnitude
    );

    let outcome @ Outcome {
        name,
        offsets,
        rows,
        dropped_rows,
        noise,
        noise_std,
        outliers,
        fit_percent,
        held_out_percent,
        ..
    } = &learned.responses()[0];
    assert_eq!((name.as_str(), offsets.len(), rows + dropped_rows + outliers), ("f", 2, 798));
    assert!(*noise_std < 0.1 && *fit_percent > 90.0 && *held_out_percent > Some(90.0));
    let NoiseModel { correlation, variance, whitened_share, .. } = noise;
    let is_known = matches!(
        correlation,
        Correlation::White
            | Correlation::Autoregressive { coefficients: _, .. }
            | Correlation::Exponential { time: _, share: _, .. }
    );
    assert!(is_known && *variance == Variance::Given && *whitened_share <= 1.0);
    let Compared { run, row, measured, predicted, innovation, is_outlier, .. } = outcome.compared()[0];
    assert!((run, row, is_outlier) == (0, 0, false) && (measured - predicted).abs() + innovation.abs() < 0.1);

    let predictor: Predictor = learned.predictor().for_run(1)?;
    assert_eq!(
        (predictor.inputs(), predictor.responses().count(), predictor.step()),
        (&["u".to_string()][..], 1, Some(0.5))
    );
    assert!(
        (predictor.predict(&terms, 0, 5..6)?[0][0] - f[5]).abs() < 0.1
            && (predictor.offset(0) - 1.0).abs() < 0.1
    );
    assert!(
        !predictor.warnings().is_empty() && Predictor::from(predictor.kernels(0)[0].clone()).offset(0) == 0.0
    );

    let (mut digest, mut file) = (learner.digest_part(&terms, &responses, 0, 2)?, Vec::new());
    digest.merge(&learner.digest_part(&terms, &responses, 1, 2)?)?;
    digest.write_to(&mut file)?;
    assert_eq!((digest.rows(), digest.responses().count()), (learner.digest(&terms, &responses)?.rows(), 1));
    assert_three(learner.learn_digest(&Digest::read_from(&file[..])?.sign(0, Sign::Any))?.kernel().gain());

    let flux = Term::new("u", 1.0).operator(Aggregation).run(&u).derivative(&u);
    let error = Learner::new().learn(&[flux], &[Response::new("f").run(&f)]).unwrap_err();
    assert!(matches!(error, Error::WrongCall { .. }) && error.spelled(Spelling::Flags).contains("--support"));
    assert!(limits::INPUTS.min(limits::LEARNED_NODES) >= 64);
    Ok(())
}

#[test]
fn it_fits_with_the_new_parts() -> Result<()> {
    let (u, f) = data()?;
    let records = [Record::sampled(1.0, u, f)?.extended(Outside::Zero, 8.0)?];
    let fine = Trapezoid::new(-2.0..=6.0, 8)?.grid()?;
    let grids = [
        Hats::even(&fine, 9)?,
        Hats::graded(&fine, 8, 0.0)?,
        Hats::new(&fine, [-2.0, -1.0, 0.0, 1.0, 2.0, 6.0])?,
    ];
    let priors: [Arc<dyn Regularizer>; 3] = [Arc::new(Tc), Arc::new(Dc), Arc::new(Tuned)];
    for (hats, prior) in grids.into_iter().zip(priors) {
        assert!(prior.is_tuned());
        let problem = Problem::new(Integral, hats)?.intercept(true).observe(&records)?;
        assert_three(Tikhonov::new().regularizer(prior).fit(&problem)?.model().at_every_lag().gain());
        assert_three(Learner::new().learn_digest(&Digest::from(problem.moments()?.clone()))?.kernel().gain());
    }

    let mut method = Method::default();
    (method.rule, method.nodes) = (Some("evidence".into()), Some(6));
    let grid = method.grid(0.0..=6.0, 1.0, &mut Vec::new())?;
    let problem = Problem::new(method.operator()?, &grid)?
        .backend(method.backend()?)
        .intercept(true)
        .observe(&records)?;
    let go_on = |_| ControlFlow::Continue(());
    assert_three(method.solver_under(Arc::new(L2), grid.size(), go_on)?.fit(&problem)?.model().gain());
    let fit = method.solver(grid.size(), go_on)?.fit(&problem)?.with_remarks([Warning::RoughInput]);
    assert!(
        Report::of_fit(&fit, &[])?.html()?.contains("rough")
            && serde_json::to_value(&fit).is_ok_and(|json| json["phi"].is_array())
    );
    assert_eq!(Figure(0.25).to_string(), "0.25");
    Ok(())
}

#[test]
fn it_joins_on_times() -> Result<()> {
    let joined: Joined =
        Join::new().input("u", &[2.0, 4.0], &[0.0, 1.0]).response("f", &[3.0], &[7.0]).step(1.0).place()?;
    let (input, response): (&Placed, _) = (&joined.inputs()[0], &joined.responses()[0]);
    assert_eq!((joined.start(), joined.step(), joined.point(4.0), joined.notes().len()), (2.0, 1.0, 2, 1));
    assert_eq!((input.values(), response.first()), (&[0.0, 0.5, 1.0][..], 1));
    Ok(())
}
