use std::sync::Arc;

use crate::base::Result;
use crate::regularizer::{
    Automatic, AutomaticPower, Decaying, Gaussian, L2Rho, Matern, Regularizer, Smoothness,
};

/// A prior of the ensemble, with its label.
pub(super) type Candidate = (String, Arc<dyn Regularizer>);

/// The built-in candidates for a support of this length. The labels give lengths as fractions of it.
pub(super) fn built_in(support: f64) -> Result<Vec<Candidate>> {
    let mut candidates: Vec<Candidate> =
        vec![("l2rho".into(), Arc::new(L2Rho)), ("automatic".into(), Arc::new(Automatic))];
    for alpha in [0.5, 1.5, 2.0, 3.0, 4.0] {
        candidates.push((format!("automatic^{alpha}"), Arc::new(AutomaticPower::new(alpha)?)));
    }
    for length in [0.015, 0.024, 0.038, 0.06, 0.1, 0.16, 0.25] {
        candidates.push((
            format!("gaussian, length {length}"),
            Arc::new(Gaussian::new().bandwidth(length * support)?),
        ));
    }
    for (order, smoothness) in
        [("1/2", Smoothness::Half), ("3/2", Smoothness::ThreeHalves), ("5/2", Smoothness::FiveHalves)]
    {
        let matern = |length: f64| Matern::new().smoothness(smoothness).bandwidth(length * support);
        for length in [0.03, 0.1, 0.3, 1.0] {
            candidates.push((format!("matern {order}, length {length}"), Arc::new(matern(length)?)));
        }
        for length in [0.1, 0.4].into_iter().filter(|_| smoothness != Smoothness::ThreeHalves) {
            for rate in [2.0, 4.0, 8.0] {
                let label = format!("matern {order}, length {length}, decay {rate}");
                candidates.push((label, Arc::new(Decaying::new(matern(length)?, rate)?)));
            }
        }
    }
    Ok(candidates)
}
