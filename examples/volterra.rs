//! Learns the second-order Volterra kernel of a system whose response is a product of two filtered copies of its input.

use kernlearn::inverse::Inversion;
use kernlearn::operator::Product;
use kernlearn::prelude::*;

/// f(x) = ∬ φ(s, t) u(x − s) u(x − t) ds dt.
struct Quadratic;

impl Operator<f64, [f64; 2]> for Quadratic {
    type Input = Signal;
    type Point = f64;

    fn functional(&self, u: &Signal, x: &f64, [s, t]: [f64; 2]) -> f64 {
        u.at(x - s) * u.at(x - t)
    }
}

fn main() -> kernlearn::Result<()> {
    let quick = |s: f64| (-s / 1.5).exp();
    let slow = |s: f64| 0.3 * s * (-s / 2.0).exp();
    let scrambled = |k: f64| (k * k).sin();
    let u: Vec<f64> = (0..3000).map(|k| scrambled(f64::from(k))).collect();
    let filtered = |taps: &dyn Fn(f64) -> f64, x: usize| -> f64 {
        (0..=x.min(15)).map(|s| taps(s as f64) * u[x - s]).sum()
    };
    let f: Vec<f64> = (0..3000)
        .map(|x| filtered(&quick, x) * filtered(&slow, x) + 0.05 * scrambled(0.7 * x as f64))
        .collect();
    let records = [Record::sampled(1.0, &u[..], f)?];

    let lags = LeftRiemann::new(0.0..=16.0, 16)?;
    let quadratic = Product::new(Quadratic, [&lags, &lags])?;
    let problem = Problem::new(&quadratic, &quadratic)?.observe(&records)?;
    let found = Inversion::new().surface(&problem)?;
    println!("{found}");

    // The data can't tell φ(s, t) from φ(t, s), so only their mean counts.
    let phi = |s: usize, t: usize| found.kernel.phi[16 * s + t].midpoint(found.kernel.phi[16 * t + s]);
    let truth = (quick(0.0) * slow(2.0)).midpoint(quick(2.0) * slow(0.0));
    println!("φ(0, 2) is {:.3}, and truly {truth:.3}", phi(0, 2));
    assert!((phi(0, 2) - truth).abs() < 0.01);
    Ok(())
}
