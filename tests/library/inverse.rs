//! Equations of the first kind, singular kernels and kernels of two variables, against closed forms.

use std::f64::consts::PI;

use kernlearn::inverse::{Equation, Inversion, Inverted, Measurements};
use kernlearn::learn::Sign;
use kernlearn::operator::{OverCells, Product, from_fn};
use kernlearn::prelude::*;

use crate::support::*;

fn even(start: f64, end: f64, count: usize) -> Vec<f64> {
    (0..count).map(|k| start + (end - start) * k as f64 / (count - 1) as f64).collect()
}

fn noisy(values: &[f64], size: f64, seed: u64) -> Vec<f64> {
    values.iter().zip(noise(values.len(), seed)).map(|(value, noise)| value + size * noise).collect()
}

#[track_caller]
fn assert_control(found: &Inverted, name: &str, truth: f64, most: f64) {
    let own = found.controls.iter().find(|it| it.name == name).unwrap();
    assert!((own.coefficient - truth).abs() < 3.5 * own.std && own.std < most, "{name}: {found}");
}

#[test]
fn two_decays_have_their_peaks_beside_an_offset() {
    let times = even(0.002, 2.0, 500);
    let signal = mapped(&times, |t| 0.05 + (-t / 0.02).exp() + 0.5 * (-t / 0.25).exp());
    let found =
        kernlearn::invert(&Equation::Decay, &Measurements::new(times, noisy(&signal, 0.002, 0))).unwrap();
    assert_control(&found, "offset", 0.05, 0.003);
    assert_eq!(found.kernel.peaks.len(), 2, "{found}");
    for (peak, [place, area]) in found.kernel.peaks.iter().zip([[0.02, 1.0], [0.25, 0.5]]) {
        assert!(
            (peak.place / place - 1.0).abs() < 0.06 && (peak.area - area).abs() < 3.5 * peak.area_std,
            "{found}"
        );
    }
    assert!(found.warnings.iter().all(|it| !it.to_string().contains("input")), "{found}");
}

/// The form factor of a sphere of radius R, whose radius of gyration is R √(3/5).
#[test]
fn a_sphere_has_its_radius_of_gyration() {
    let q = even(0.01, 0.35, 150);
    let clean =
        mapped(&q, |q| (3.0 * ((30.0 * q).sin() - 30.0 * q * (30.0 * q).cos()) / (30.0 * q).powi(3)).powi(2));
    let sigma = mapped(&clean, |own| 0.005 * (own + 1e-3).sqrt());
    let measured: Vec<f64> = clean
        .iter()
        .zip(&sigma)
        .zip(noise(150, 0))
        .map(|((own, sigma), noise)| own + sigma * noise)
        .collect();
    let found =
        kernlearn::invert(&Equation::Scattering, &Measurements::new(q, measured).sigma(sigma)).unwrap();
    assert_control(&found, "radius of gyration", 30.0 * 0.6_f64.sqrt(), 0.3);
    assert!(found.kernel.phi[0] == 0.0 && (found.noise_std - 1.0).abs() < 0.2, "{found}");
}

#[test]
fn a_dipolar_trace_gives_its_distance_its_depth_and_its_background() {
    let (times, distances) = (even(-0.1, 3.0, 150), even(2.8, 4.2, 29));
    let shares =
        mapped(&distances, |r| 0.05 * (-((r - 3.5) / 0.15).powi(2) / 2.0).exp() / (0.15 * (2.0 * PI).sqrt()));
    let signal = mapped(&times, |t| {
        let of_distance = |r: &f64| {
            (0..400)
                .map(|k| ((1.0 - 3.0 * ((f64::from(k) + 0.5) / 400.0).powi(2)) * 327.0 * t / r.powi(3)).cos())
                .sum::<f64>()
                / 400.0
        };
        (0.7 + 0.3 * distances.iter().zip(&shares).map(|(r, share)| share * of_distance(r)).sum::<f64>())
            * (-0.12 * t.abs()).exp()
    });
    let found =
        kernlearn::invert(&Equation::Dipolar, &Measurements::new(times, noisy(&signal, 0.003, 0))).unwrap();
    assert_control(&found, "modulation depth", 0.3, 0.01);
    assert_control(&found, "background decay", 0.12, 0.01);
    assert!(
        (found.kernel.peaks[0].place - 3.5).abs() < 0.03 && (found.kernel.area - 1.0).abs() < 1e-9,
        "{found}"
    );
}

/// φ = 2 exp(−2s) has h = exp(−t) (cos t + sin t). Each block errs by a smooth factor, which leaves no residual.
#[test]
fn a_memory_kernel_takes_its_band_from_the_blocks() {
    let times = even(0.0, 5.0, 101);
    let block = |error: f64| {
        mapped(&times, |t| (-t).exp() * (t.cos() + t.sin()) * (1.0 + error * t * t * (-t).exp()))
    };
    let miss = |found: &Inverted| {
        let kernel = &found.kernel;
        let is_held = |node: usize| {
            (kernel.lower[node]..kernel.upper[node]).contains(&(2.0 * (-2.0 * kernel.nodes[node]).exp()))
        };
        (0..40).filter(|&node| !is_held(node)).count()
    };
    let exact = kernlearn::invert(&Equation::Memory, &Measurements::new(&times[..], block(0.0))).unwrap();
    assert!(
        distance(&exact.kernel.phi, &mapped(&exact.kernel.nodes, |s| 2.0 * (-2.0 * s).exp())) < 0.01,
        "{exact}"
    );
    assert!(exact.warnings[0].to_string().contains("sampling error"));
    let first = Measurements::new(&times[..], block(0.06));
    assert!(miss(&kernlearn::invert(&Equation::Memory, &first).unwrap()) > 20);
    let all = [-0.03, 0.02, 0.04, -0.05].map(block).into_iter().fold(first, Measurements::and);
    assert!(miss(&kernlearn::invert(&Equation::Memory, &all).unwrap()) <= 4);
}

fn relaxations() -> (Vec<f64>, Vec<f64>, impl Fn(f64) -> f64) {
    let logarithms = even(-6.0, 6.0, 49);
    let spectrum = |tau: f64| tau.powf(-0.7) * (-tau / 20.0 - 0.02 / tau).exp();
    (mapped(&logarithms, f64::exp), mapped(&even(-5.0, 5.0, 80), f64::exp), spectrum)
}

/// The loss modulus of a spectrum that spans decades, to 0.1 %, by `learn`.
fn learned_spectrum(in_logarithm: bool, sign: Sign) -> Learned {
    let (nodes, frequencies, spectrum) = relaxations();
    let loss = |omega: f64, tau: f64| omega * tau / (1.0 + (omega * tau).powi(2));
    let clean =
        mapped(&frequencies, |omega| nodes.iter().map(|&tau| 0.25 * loss(omega, tau) * spectrum(tau)).sum());
    let measured: Vec<f64> =
        clean.iter().zip(noise(80, 0)).map(|(own, noise)| own * (1.0 + 1e-3 * noise)).collect();
    let records = [Record::new((), frequencies, measured)
        .unwrap()
        .weighted(mapped(&clean, |own| own.powi(-2)))
        .unwrap()];
    let grid =
        Grid::new(&nodes[..], mapped(&nodes, |tau| 0.25 * if in_logarithm { 1.0 } else { tau })).unwrap();
    let term = Term::recorded("u", from_fn("loss", |_: &(), omega: &f64, tau| loss(*omega, tau)), &records)
        .quadrature(grid)
        .unwrap();
    Learner::new().intercept(false).learn(&[term.sign(sign)], &[Response::recorded("f", &records)]).unwrap()
}

#[test]
fn a_logarithmic_grid_gives_the_same_taps_whatever_its_weights() {
    let [in_logarithm, plain] = [true, false].map(|own| learned_spectrum(own, Sign::Any));
    let (nodes, _, spectrum) = relaxations();
    assert!(distance(&plain.kernel().taps(), &in_logarithm.kernel().taps()) < 0.02);
    assert!(distance(in_logarithm.kernel().phi(), &mapped(&nodes, spectrum)) < 0.1, "{in_logarithm}");
}

#[test]
fn a_true_sign_costs_an_ill_posed_fit_next_to_nothing() {
    let learned = learned_spectrum(true, Sign::Positive);
    let misses: Vec<f64> =
        learned.responses()[0].compared().iter().map(|row| row.predicted / row.measured - 1.0).collect();
    assert!(
        norm(&misses) / 80_f64.sqrt() < 2e-3 && learned.kernel().phi().iter().all(|&own| own >= 0.0),
        "{}",
        norm(&misses)
    );
    assert!(!learned.warnings().contains(&Warning::SignContradicted));
}

struct Abel;

impl Operator for Abel {
    type Input = ();
    type Point = f64;

    fn functional(&self, _: &(), x: &f64, s: f64) -> f64 {
        if s < *x { (x - s).sqrt().recip() } else { 0.0 }
    }

    fn breakpoint(&self, _: &(), x: &f64) -> Option<f64> {
        Some(*x)
    }
}

/// φ = 1 + s has f = 2√x + 4x^(3/2) / 3.
#[test]
fn abels_equation_is_solved_at_scattered_points_over_the_cells_of_any_quadrature() {
    let points = mapped(&noise(300, 0), |own| 0.5 + 0.5 * own.tanh());
    let clean = mapped(&points, |x| 2.0 * x.sqrt() + 4.0 * x.powf(1.5) / 3.0);
    let records = [Record::new((), points, noisy(&clean, 0.003, 1)).unwrap()];
    let rules = [
        Midpoint::new(0.0..=1.0, 40).unwrap().grid(),
        Trapezoid::new(0.0..=1.0, 40).unwrap().grid(),
        GaussLegendre::new(0.0..=1.0, 40).unwrap().grid(),
    ];
    for rule in rules {
        let abel = OverCells::new(Abel, rule.unwrap()).unwrap();
        let found = Inversion::new()
            .solve(&Problem::new(&abel, &abel).unwrap().observe(&records).unwrap())
            .unwrap()
            .kernel;
        assert!(distance(&found.phi, &mapped(&found.nodes, |s| 1.0 + s)) < 0.02);
    }
}

#[test]
fn scattered_responses_to_a_sampled_input_are_learned_on_any_quadrature() {
    let waves = |x: f64| (1..=12).map(f64::from).map(move |k| (2.0 * k, 2.0 * k * x + k * k));
    let input = Signal::sampled(
        0.0,
        0.01,
        mapped(&even(0.0, 20.0, 2001), |x| waves(x).map(|wave| wave.1.sin()).sum()),
    )
    .unwrap();
    // The integral of s sin(θ − ωs) over s from 0 to 1.
    let made = |x: f64| {
        waves(x)
            .map(|(omega, angle)| {
                (angle - omega).cos() / omega + ((angle - omega).sin() - angle.sin()) / omega.powi(2)
            })
            .sum()
    };
    let points = mapped(&noise(400, 0), |own| 10.5 + 9.0 * own.tanh());
    let records = [Record::new(input, &points[..], noisy(&mapped(&points, made), 0.005, 1)).unwrap()];
    let rules = [
        Simpson::new(0.0..=1.0, 20).unwrap().grid(),
        GaussLegendre::new(0.0..=1.0, 30).unwrap().grid(),
        Midpoint::new(0.0..=1.0, 60).unwrap().grid(),
    ];
    for rule in rules {
        let term = Term::recorded("u", Integral, &records).quadrature(rule.unwrap()).unwrap();
        let learned = Learner::new().learn(&[term], &[Response::recorded("f", &records)]).unwrap();
        assert!(distance(learned.kernel().phi(), learned.kernel().nodes()) < 0.05, "{learned}");
    }
}

#[test]
fn a_fractional_kernel_is_found_to_its_far_end() {
    let (u, power) = (noise(3000, 0), |s: f64| s.powf(-2.5));
    let at = |x: usize| (1..=40).map(|s| power(s as f64) * (u[x + s] + u[x - s] - 2.0 * u[x])).sum::<f64>();
    let f = noisy(&(40..2960).map(at).collect::<Vec<_>>(), 0.02, 1);
    let term = Term::new("u", 1.0).run(&u).operator(Nonlocal).support(0.0..=40.0);
    let learned = Learner::new().learn(&[term], &[Response::new("f").run_from(40, &f)]).unwrap();
    let kernel = learned.kernel();
    assert!(
        kernel.nodes().iter().zip(kernel.phi()).all(|(&s, phi)| (phi / power(s) - 1.0).abs() < 0.05),
        "{learned}"
    );
}

struct Triple;

impl Operator<f64, [f64; 3]> for Triple {
    type Input = Vec<f64>;
    type Point = usize;

    fn functional(&self, u: &Vec<f64>, x: &usize, [a, b, c]: [f64; 3]) -> f64 {
        u[x + (400.0 * a + 20.0 * b + c).round() as usize]
    }
}

#[test]
fn a_kernel_of_three_variables_is_found_by_the_automatic_kernel_and_better_by_smooth_priors() {
    let axes = [4, 5, 6].map(|count| LeftRiemann::new(0.0..=count as f64, count).unwrap());
    let triple = Product::new(Triple, [&axes[0], &axes[1], &axes[2]]).unwrap();
    let truth: Vec<f64> = (0..120)
        .map(|k| {
            (-f64::from(k / 30) / 2.0 - f64::from(k / 6 % 5 - 1).powi(2) / 6.0 - f64::from(k % 6) / 4.0).exp()
        })
        .collect();
    let (u, points) = (noise(2000, 0), (0..600).collect::<Vec<usize>>());
    let clean: Vec<f64> = points
        .iter()
        .map(|x| truth.iter().zip(0..).map(|(own, k)| own * triple.functional(&u, x, f64::from(k))).sum())
        .collect();
    let records = [Record::new(u, points, noisy(&clean, 0.5, 1)).unwrap()];
    let problem = Problem::new(&triple, &triple).unwrap().observe(&records).unwrap();
    let (plain, smooth) =
        (Tikhonov::new().fit(&problem).unwrap(), Inversion::new().surface(&problem).unwrap().kernel);
    assert!(
        distance(plain.phi(), &truth) < 0.1
            && distance(&smooth.phi, &truth) < 0.7 * distance(plain.phi(), &truth)
    );
    assert!((0..120).filter(|&k| (smooth.lower[k]..smooth.upper[k]).contains(&truth[k])).count() > 105);
}
