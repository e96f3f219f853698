//! Refits as samples arrive, and adds in the moments of another machine.

use kernlearn::prelude::*;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

fn main() -> kernlearn::Result<()> {
    let mut stream = Stream::new(Integral, Trapezoid::new(0.0..=40.0, 40)?, 1.0, false)?;
    for (u, f) in sensor() {
        stream.push(&u, &f)?;
        let fit = Tikhonov::new().fit(&stream.moments()?)?;
        println!("{} rows: gain {:.3}", fit.rows(), fit.model().gain());
    }

    let mut file = Vec::new();
    stream.moments()?.write_to(&mut file)?;
    let mut total = Moments::new("integral", Trapezoid::new(0.0..=40.0, 40)?, false)?;
    total.merge(&Moments::read_from(&file[..])?)?;

    let fit = Tikhonov::new().fit(&total)?;
    assert!(fit.rows() == 4960 && (fit.model().gain() - 1.0).abs() < 0.03);
    Ok(())
}

/// Blocks of input and noisy response from a first-order lag, whose gain is 1.
fn sensor() -> impl Iterator<Item = (Vec<f64>, Vec<f64>)> {
    let (mut random, mut state) = (ChaCha8Rng::seed_from_u64(0), 0.0);
    let mut sample = move |_| {
        let u = random.random_range(-1.0..1.0);
        state += 0.2 * (u - state);
        (u, state + random.random_range(-0.05..0.05))
    };
    (0..5).map(move |_| (0..1000).map(&mut sample).unzip())
}
