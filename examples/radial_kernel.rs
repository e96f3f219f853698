//! A radial kernel over fields in the plane, with an `Input` and a `Point` of its own.

use std::f64::consts::TAU;

use kernlearn::prelude::*;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// The plane wave cos(k · y).
struct Field {
    k: [f64; 2],
}

impl Field {
    fn at(&self, [x, y]: [f64; 2]) -> f64 {
        (self.k[0] * x + self.k[1] * y).cos()
    }
}

/// Blurring by φ(|y − x|). In polar coordinates, g is the field's integral around a circle.
struct RadialBlur;

impl Operator for RadialBlur {
    type Input = Field;
    type Point = [f64; 2];

    fn functional(&self, field: &Field, [x, y]: &[f64; 2], radius: f64) -> f64 {
        let angles = (0..64).map(|index| TAU * f64::from(index) / 64.0);
        let around: f64 = angles.map(|a| field.at([x + radius * a.cos(), y + radius * a.sin()])).sum();
        around * TAU * radius / 64.0
    }
}

const WIDTH: f64 = 0.2;

fn main() -> kernlearn::Result<()> {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let mut records = Vec::new();
    for _ in 0..80 {
        let (size, direction) = (random.random_range(0.0..30.0), random.random_range(0.0..TAU));
        let field = Field { k: [size * direction.cos(), size * direction.sin()] };
        let points: Vec<[f64; 2]> = (0..10).map(|_| random.random()).collect();
        // A Gaussian blur scales a plane wave by its Fourier transform.
        let gain = TAU * WIDTH * WIDTH * (-(WIDTH * size).powi(2) / 2.0).exp();
        let f: Vec<f64> =
            points.iter().map(|&x| gain * field.at(x) + random.random_range(-1e-3..1e-3)).collect();
        records.push(Record::new(field, points, f)?);
    }

    let problem = Problem::new(RadialBlur, Midpoint::new(0.0..=1.0, 50)?)?.observe(&records)?;
    let fit = Ensemble::new().fit(&problem)?;
    println!("{fit}");
    let truth = |radius: f64| (-(radius / WIDTH).powi(2) / 2.0).exp();
    assert!(
        fit.grid().nodes().iter().zip(fit.phi()).all(|(&radius, phi)| (phi - truth(radius)).abs() < 0.05)
    );
    Ok(())
}
