use approx::assert_relative_eq;
use kernlearn::prelude::*;
use kernlearn::regularizer::from_fn;
use kernlearn::synthetic::{Example, Simulation};

use crate::support::*;

/// A name, a kernel that isn't the paper's, and its jumps and kinks.
type Kernel = (&'static str, fn(f64) -> f64, &'static [f64]);

const KERNELS: [Kernel; 6] = [
    ("decay", |s| (-4.0 * s).exp(), &[]),
    ("bump", |s| (-((s - 0.35) / 0.09).powi(2)).exp(), &[]),
    ("ringing", |s| (-3.0 * s).exp() * (17.0 * s).cos(), &[]),
    ("gamma", |s| 20.0 * s * (-8.0 * s).exp(), &[]),
    ("triangle", |s| (1.0 - (s - 0.3).abs() / 0.25).max(0.0), &[0.05, 0.3, 0.55]),
    ("box", |s| f64::from((0.152..0.448).contains(&s)), &[0.152, 0.448]),
];

#[test]
fn on_ordinary_kernels_it_beats_the_papers_method_and_its_band_covers() {
    let (mut ratios, mut covered) = (Vec::new(), Vec::new());
    for (name, kernel, jumps) in KERNELS {
        for (&example, nsr) in Example::ALL.iter().flat_map(|example| [(example, 0.1), (example, 0.02)]) {
            let simulation = Simulation::new(example).records(20).points(100).nsr(nsr).kernel(kernel, jumps);
            let data = simulation.generate(ratios.len() as u64).unwrap();
            let problem = data.problem().unwrap();
            let (ensemble, paper) =
                (Ensemble::new().fit(&problem).unwrap(), Tikhonov::new().rule(LCurve).fit(&problem).unwrap());
            let (band, errors) =
                (ensemble.band().unwrap(), [data.error(ensemble.phi()), data.error(paper.phi())]);
            let inside =
                (0..100).filter(|&l| (band.lower()[l]..=band.upper()[l]).contains(&data.truth()[l])).count();
            println!(
                "{name}, {example:?}, nsr {nsr}: {:.3} against {:.3}, {inside} % covered",
                errors[0], errors[1]
            );
            ratios.push(errors[0] / errors[1]);
            covered.push(inside as f64);
        }
    }
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let (typical, worst) =
        (mean(&mapped(&ratios, f64::ln)).exp(), ratios.iter().copied().fold(0.0, f64::max));
    println!("geometric mean {typical:.3}, worst {worst:.3}, coverage {:.1} %", mean(&covered));
    assert!(typical <= 0.42 && worst <= 2.0 && mean(&covered) >= 90.0);
}

#[test]
fn a_prior_of_ones_own_takes_the_weight_that_it_earns() {
    let records = white(600, 40, 0.3);
    let shape = |s: f64| (-7.0 * s / 40.0).exp() * (15.0 * s / 40.0).sin();
    let fit = Ensemble::new()
        .candidate(from_fn("oracle", move |s, t| shape(s) * shape(t)))
        .fit(&convolution(&records, 40))
        .unwrap();
    assert!(fit.shares()[0].prior == "oracle" && fit.shares()[0].weight > 0.99);
    assert_relative_eq!(fit.shares().iter().map(|share| share.weight).sum::<f64>(), 1.0, epsilon = 1e-12);

    let (g, f) = rows_of(&Integral, fit.grid(), &records);
    assert_relative_eq!(
        fit.residual_norm(),
        distance(&apply(&g, fit.phi()), &f) * norm(&f),
        max_relative = 1e-9
    );
}

#[test]
fn a_lone_candidate_is_tikhonov_with_the_evidence() {
    let data = small(Example::Nonlocal, 0);
    let problem = data.problem().unwrap();
    let lone = Ensemble::new().built_in(false).candidate(Matern::new()).fit(&problem).unwrap();
    let direct = Tikhonov::new().regularizer(Matern::new()).rule(Evidence).fit(&problem).unwrap();
    assert_near(lone.band().unwrap().upper(), direct.band().unwrap().upper(), 1e-6, "band");
}

/// A candidate of the user's is always fitted on all nodes.
#[test]
fn knots_give_what_all_nodes_do() {
    use kernlearn::regularizer::{Decaying, Smoothness};
    let (taps, u) = (600, noise(6000, 1));
    let smooth = decay(taps);
    let with_a_jump: Vec<f64> =
        (0..taps).map(|lag| if lag < 150 { 0.0 } else { (-0.02 * (lag - 150) as f64).exp() }).collect();
    for (kernel, nsr, is_coarse) in [(smooth, 0.5, true), (with_a_jump, 0.02, false)] {
        let records = [Record::sampled(1.0, u.clone(), with_noise(&convolved(&u, &kernel), nsr, 2)).unwrap()];
        let problem = convolution(&records, taps);
        let fit = Ensemble::new().fit(&problem).unwrap();
        let heaviest = &fit.shares()[0];
        let number = |label: &str| {
            heaviest.prior.split(", ").find_map(|part| part.strip_prefix(label)?.parse::<f64>().ok())
        };
        let (length, rate) = (number("length ").unwrap() * taps as f64, number("decay ").unwrap_or(0.0));
        let base: Box<dyn Regularizer> = match heaviest.prior.split(',').next().unwrap() {
            "gaussian" => Box::new(Gaussian::new().bandwidth(length).unwrap()),
            "matern 1/2" => Box::new(Matern::new().smoothness(Smoothness::Half).bandwidth(length).unwrap()),
            _ => Box::new(Matern::new().smoothness(Smoothness::FiveHalves).bandwidth(length).unwrap()),
        };
        let exact = Tikhonov::new()
            .regularizer(Decaying::new(base, rate).unwrap())
            .rule(Evidence)
            .fit(&problem)
            .unwrap();
        assert_near(fit.phi(), exact.phi(), 0.01, &heaviest.prior);
        assert_eq!(fit.spectrum().unwrap().eigenvalues().len() < taps / 2, is_coarse);
    }
}
