//! An operator of your own, from one method.

use kernlearn::prelude::*;

struct Advection;

impl Operator for Advection {
    type Input = Signal;
    type Point = f64;

    fn functional(&self, u: &Signal, x: &f64, s: f64) -> f64 {
        u.at(x + s) - u.at(x - s)
    }
}

fn main() -> kernlearn::Result<()> {
    let points: Vec<f64> = (0..50).map(|j| 0.02 * f64::from(j)).collect();
    let mut records = Vec::new();
    // Up to the highest frequency that the nodes resolve, so that the data determine the whole kernel.
    for k in (1..=160).map(|k| 2.0 * f64::from(k)) {
        let u = Signal::analytic(move |x| (k * x).sin());
        let f: Vec<f64> = points.iter().map(|&x| response(k, x)).collect();
        records.push(Record::new(u, points.clone(), f)?);
    }

    let problem = Problem::new(Advection, Midpoint::new(0.0..=1.0, 100)?)?.observe(&records)?;
    let fit = Tikhonov::new().fit(&problem)?;

    println!("{fit}");
    let squares = fit.grid().nodes().iter().zip(fit.phi()).map(|(s, phi)| (phi - s * (1.0 - s)).powi(2));
    assert!((squares.sum::<f64>() / 100.0).sqrt() < 0.005);
    Ok(())
}

/// The response to u = sin kx for φ = s(1 − s), in closed form, with a ripple for noise.
fn response(k: f64, x: f64) -> f64 {
    2.0 * (k * x).cos() * (2.0 - 2.0 * k.cos() - k * k.sin()) / k.powi(3) + 1e-4 * (1e4 * k * x * x).sin()
}
