//! One fit on each backend that is built in. Try `--features nalgebra,ndarray`.

use std::time::Instant;

use kernlearn::backend::AnyBackend;
use kernlearn::prelude::*;
use kernlearn::synthetic::{Example, Simulation};

fn main() -> kernlearn::Result<()> {
    let data = Simulation::new(Example::Aggregation).generate(0)?;
    let usual = Tikhonov::new().fit(&data.problem()?)?;

    for backend in AnyBackend::built_in() {
        let started = Instant::now();
        let fit = Tikhonov::new().backend(backend).fit(&data.problem()?)?;
        println!("{:<9} error {:.6} in {:.1?}", fit.backend(), data.error(fit.phi()), started.elapsed());
        assert!(fit.phi().iter().zip(usual.phi()).all(|(ours, usual)| (ours - usual).abs() < 1e-6));
    }
    Ok(())
}
