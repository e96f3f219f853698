//! For each backend: a fit at the paper's size, and the dense path against its own matrix product.

use std::time::Instant;

use kernlearn::backend::{Algebra, Backend};
use kernlearn::prelude::*;
use kernlearn::synthetic::{Example, Simulation};

fn least_seconds<R>(work: impl Fn() -> R) -> f64 {
    let once = |_| {
        let started = Instant::now();
        std::hint::black_box(work());
        started.elapsed().as_secs_f64()
    };
    (0..5).map(once).fold(f64::INFINITY, f64::min)
}

fn measure(backend: impl Backend + Copy + 'static) -> kernlearn::Result<()> {
    let square = Matrix::from_fn(1500, 1500, |i, j| ((i * j) as f64).sin());
    let product =
        || Algebra::<f64>::multiply(&backend, square.view(), square.view(), rayon::current_num_threads());
    let peak = 2.0 * 1500_f64.powi(3) / least_seconds(product);

    let u: Vec<f64> = (0..400_000).map(|i| f64::from(i).powf(1.5).sin()).collect();
    let (records, grid) = ([Record::sampled(1.0, u.clone(), u)?], RightRiemann::new(0.0..=200.0, 200)?);
    let pass =
        || Problem::new(Aggregation, grid)?.backend(backend).observe(&records)?.moments().map(Moments::rows);
    // Half of the Gram matrix: n(n + 1) operations for each row.
    let rate = pass()? as f64 * 200.0 * 201.0 / least_seconds(pass);

    let data = Simulation::new(Example::Nonlocal).generate(0)?;
    let fit = 1e3 * least_seconds(|| Tikhonov::new().backend(backend).fit(&data.problem()?));
    let (name, share) = (backend.name(), 100.0 * rate / peak);
    println!(
        "| {name} | {fit:.1} ms | {:.0} GFLOP/s | {:.0} GFLOP/s | {share:.0} % |",
        peak / 1e9,
        rate / 1e9
    );
    Ok(())
}

fn main() -> kernlearn::Result<()> {
    println!("| backend | nonlocal fit | matrix product | dense pass | share |\n|---|---|---|---|---|");
    #[cfg(feature = "faer")]
    measure(kernlearn::backend::Faer)?;
    #[cfg(feature = "nalgebra")]
    measure(kernlearn::backend::Nalgebra)?;
    #[cfg(feature = "ndarray")]
    measure(kernlearn::backend::Ndarray)?;
    Ok(())
}
