//! Gives `learn` an operator, a regularizer and a rule of your own.

use kernlearn::prelude::*;

/// g = u(x − s)², as of a heater whose voltage is logged.
struct Squared;

impl Operator for Squared {
    type Input = Signal;
    type Point = f64;

    fn functional(&self, u: &Signal, x: &f64, s: f64) -> f64 {
        u.at(x - s).powi(2)
    }

    fn acts_along_lags(&self) -> bool {
        true
    }
}

/// Akaike's information criterion.
struct Akaike;

impl ParameterRule for Akaike {
    fn choose(&self, spectrum: &Spectrum) -> kernlearn::Result<Choice> {
        Ok(Choice::minimise(1e-8 * spectrum.smallest()..=1e2 * spectrum.largest(), |lambda| {
            spectrum.rows() * spectrum.residual_norm(lambda).ln() + spectrum.degrees_of_freedom(lambda)
        }))
    }
}

fn main() -> kernlearn::Result<()> {
    let wave = |speed: f64| (0..1000).map(|t| (speed * f64::from(t * t)).sin()).collect::<Vec<f64>>();
    let (voltage, noise, mut heat) = (wave(1.0), wave(0.37), 0.0);
    let mut warmth = Vec::new();
    for (voltage, noise) in voltage.iter().zip(noise) {
        heat = 0.6 * heat + voltage * voltage;
        warmth.push(heat + 0.02 * noise);
    }

    let fading = kernlearn::regularizer::from_fn("fading", |s, t| (-s.max(t) / 2.0).exp());
    let term = Term::new("voltage", 1.0).run(&voltage).operator(Squared).regularizer(fading);
    let learned = Learner::new().rule(Akaike).learn(&[term], &[Response::new("warmth").run(&warmth)])?;

    println!("{learned}\nThe tap at lag 0 is {:.3}, and the true one is 1.", learned.kernel().taps()[0]);
    assert!((learned.kernel().taps()[0] - 1.0).abs() < 0.01);
    Ok(())
}
