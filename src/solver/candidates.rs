use std::sync::Arc;

use crate::base::Result;
use crate::regularizer::{
    Automatic, AutomaticPower, Decaying, Gaussian, L2Rho, LooseEnd, Matern, Regularizer, Smoothness,
};

/// A prior of the ensemble, with its label.
pub(crate) type Candidate = (String, Arc<dyn Regularizer>);

#[derive(Clone, Copy, PartialEq)]
enum Family {
    Gaussian,
    Matern(Smoothness),
}

/// The built-in candidates for a support of this length. The labels give lengths as fractions of it.
///
/// None is as long as the support: such a prior is mostly a constant, which many inputs can't see.
pub(crate) fn built_in(support: f64) -> Result<Vec<Candidate>> {
    let mut candidates: Vec<Candidate> =
        vec![("l2rho".into(), Arc::new(L2Rho)), ("automatic".into(), Arc::new(Automatic))];
    for alpha in [0.5, 1.5, 2.0, 3.0, 4.0] {
        candidates.push((format!("automatic^{alpha}"), Arc::new(AutomaticPower::new(alpha)?)));
    }
    // A family, the lengths at which it stands as it is, and those at which it also decays.
    type Lengths = &'static [f64];
    let families: [(&str, Family, Lengths, Lengths); 4] = [
        ("gaussian", Family::Gaussian, &[0.015, 0.024, 0.038, 0.06, 0.1, 0.16, 0.25], &[0.06, 0.1, 0.16]),
        ("matern 1/2", Family::Matern(Smoothness::Half), &[0.03, 0.1, 0.3], &[0.1, 0.4]),
        ("matern 3/2", Family::Matern(Smoothness::ThreeHalves), &[0.03, 0.1, 0.3], &[]),
        ("matern 5/2", Family::Matern(Smoothness::FiveHalves), &[0.03, 0.1, 0.3], &[0.1, 0.4]),
    ];
    for (name, family, steady, decaying) in families {
        let base = |length: f64| -> Result<Box<dyn Regularizer>> {
            Ok(match family {
                Family::Gaussian => Box::new(Gaussian::new().bandwidth(length * support)?),
                Family::Matern(smoothness) => {
                    Box::new(Matern::new().smoothness(smoothness).bandwidth(length * support)?)
                }
            })
        };
        for &length in steady {
            candidates.push((format!("{name}, length {length}"), Arc::new(LooseEnd(base(length)?))));
        }
        // The evidence can't tell a slowly decaying Gaussian from a steady one, so that would only add bias.
        let rates: &[f64] = if family != Family::Gaussian { &[2.0, 4.0, 8.0] } else { &[4.0, 8.0] };
        for (&length, &rate) in
            decaying.iter().flat_map(|length| rates.iter().map(move |rate| (length, rate)))
        {
            let label = format!("{name}, length {length}, decay {rate}");
            candidates.push((label, Arc::new(LooseEnd(Decaying::new(base(length)?, rate)?))));
        }
    }
    Ok(candidates)
}
