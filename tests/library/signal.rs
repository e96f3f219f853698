use approx::assert_relative_eq;
use kernlearn::Signal;

fn sampled(formula: fn(f64) -> f64, missing: usize) -> Signal {
    let value = |i: usize| if i == missing { f64::NAN } else { formula(1.0 + 0.25 * i as f64) };
    Signal::sampled(1.0, 0.25, (0..20).map(value).collect::<Vec<_>>()).unwrap()
}

#[test]
fn interpolation_is_exact_for_cubics_up_to_ends_and_gaps() {
    let cubic = |x: f64| x.powi(3) - 2.0 * x;
    let signal = sampled(cubic, 10);
    for x in [1.0, 1.1, 2.03, 3.2, 3.8, 5.7, 5.75] {
        assert_relative_eq!(signal.at(x), cubic(x), max_relative = 1e-12);
    }
    assert!([0.99, 3.4, 3.5, 3.6, 5.76, f64::NAN, 1e300].iter().all(|&x| signal.at(x).is_nan()));
}

#[test]
fn differences_are_exact_for_quartics_up_to_ends_and_gaps() {
    let signal = sampled(|x| x.powi(4), 10);
    for x in (0..20).filter(|&i| i != 10).map(|i| 1.0 + 0.25 * f64::from(i)) {
        assert_relative_eq!(signal.derivative_at(x), 4.0 * x.powi(3), max_relative = 1e-11);
    }
    assert_relative_eq!(Signal::analytic(f64::sin).derivative_at(1.0), 1_f64.cos(), max_relative = 1e-10);
}
