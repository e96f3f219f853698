//! Priors whose shape is tuned by its evidence.

use super::tuning::{Scored, Search, Shape};
use super::{Prior, Regularizer, Space};
use crate::base::{Error, Result};

/// The calls that a search may take for each parameter.
const PATIENCE: usize = 20;

macro_rules! tuned {
    ($(#[$doc:meta])* $name:ident, $label:literal, $search:expr) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub struct $name;

        impl Regularizer for $name {
            fn prior(&self, space: &Space) -> Result<Prior> {
                tune(space, $search)
            }

            fn name(&self) -> &str {
                $label
            }

            fn is_tuned(&self) -> bool {
                true
            }
        }
    };
}

tuned! {
    /// The tuned/correlated kernel of system identification, K = exp(−2 max(s, s′) / τ), with the τ of
    /// the best evidence.
    ///
    /// ```
    /// use kernlearn::prelude::*;
    ///
    /// let solver = Tikhonov::new().regularizer(Tc).rule(Evidence);
    /// ```
    Tc, "tc", |search| search.tied()
}

tuned! {
    /// The diagonal/correlated kernel, K = exp(−(s + s′)/τ) ρ^|s − s′|, with the τ and ρ of the best evidence.
    Dc, "dc", |search| search.or_alternating(search.plain(false))
}

tuned! {
    /// A decaying Matérn kernel with the order, length, decay, delay and ringing of the best evidence.
    ///
    /// K(s, s′) = E(s) E(s′) · Matérn(|s − s′| / ℓ) · cos(ω (s − s′)), where the envelope E decays from lag 0 or from a peak.
    Tuned, "tuned", |search| {
        let all = [false, true].into_iter().flat_map(|is_smooth| search.elaborate(search.plain(is_smooth)));
        all.min_by(|a, b| a.1.deviance.total_cmp(&b.1.deviance)).expect("there are shapes")
    }
}

fn tune(space: &Space, search: fn(&Search<'_>) -> (Shape, Scored)) -> Result<Prior> {
    let Some(likelihood) = &space.likelihood else {
        return Err(Error::InvalidPrior("it wraps a tuned prior, so its `is_tuned` must return true"));
    };
    Ok(search(&Search::new(likelihood, PATIENCE, &likelihood.engine)).0.prior(space.grid()))
}
