//! Learns an impulse response with nothing to choose, and then the kernels of two inputs.

use kernlearn::learn::Sign;
use kernlearn::prelude::*;

fn main() -> kernlearn::Result<()> {
    let [heater, fan, temperature] = [1, 2, 4].map(|index| column(include_str!("data/plant.csv"), index));

    let (u, f) = (heater.clone(), temperature.clone());
    let learned = kernlearn::learn(&[Record::sampled(2.0, u, f)?])?;
    println!("{learned}\nThe gain is {:.2}.", learned.kernel().gain());

    let terms = [Term::new("heater", 2.0).run(&heater).sign(Sign::Positive), Term::new("fan", 2.0).run(&fan)];
    let learned = Learner::new().learn(&terms, &[Response::new("temperature").run(&temperature)])?;
    let predicted = learned.predictor().predict(&terms, 0, 990..1000)?;

    let gains: Vec<f64> = learned.kernels().iter().map(|kernel| kernel.gain()).collect();
    assert!((gains[0] - 0.4).abs() < 0.02 && (gains[1] + 6.0).abs() < 0.3);
    assert!(
        predicted[0]
            .iter()
            .zip(&temperature[990..])
            .all(|(predicted, measured)| (predicted - measured).abs() < 1.5)
    );
    Ok(())
}

fn column(table: &str, index: usize) -> Vec<f64> {
    table.lines().filter_map(|row| row.split(',').nth(index)?.parse().ok()).collect()
}
