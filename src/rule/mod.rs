//! Rules that choose the regularization parameter λ from a [`Spectrum`].

mod choice;
mod default;
mod discrepancy;
mod evidence;
mod fixed;
mod gcv;
mod lcurve;
pub(crate) mod spectrum;
mod weighted;

use std::sync::Arc;

pub use choice::{Choice, Curve};
pub use default::DefaultRule;
pub use discrepancy::Discrepancy;
pub use evidence::Evidence;
pub use fixed::Fixed;
pub use gcv::{Gcv, ModifiedGcv};
pub use lcurve::LCurve;
pub use weighted::WeightedGcv;

use crate::base::Result;
use crate::base::text::short_type_name;
use crate::rule::spectrum::Spectrum;

/// Chooses λ in ‖Aφ − f‖²/N + λ‖φ‖², for the Tikhonov and the hybrid solver alike.
///
/// ```
/// use kernlearn::prelude::*;
///
/// /// Akaike's information criterion.
/// struct Akaike;
///
/// impl ParameterRule for Akaike {
///     fn choose(&self, spectrum: &Spectrum) -> kernlearn::Result<Choice> {
///         Ok(Choice::minimise(1e-8 * spectrum.smallest()..=1e2 * spectrum.largest(), |lambda| {
///             spectrum.rows() * spectrum.residual_norm(lambda).ln() + spectrum.degrees_of_freedom(lambda)
///         }))
///     }
/// }
/// ```
pub trait ParameterRule: Send + Sync {
    /// λ for this spectrum.
    ///
    /// # Errors
    /// If the rule can't be applied. A doubtful choice is better told by a warning.
    fn choose(&self, spectrum: &Spectrum) -> Result<Choice>;

    /// The name in results; by default the type's.
    fn name(&self) -> &str {
        short_type_name::<Self>()
    }

    /// λ for a step of the hybrid solver, given the projected spectra of the steps before it.
    ///
    /// # Errors
    /// As [`choose`](Self::choose), which it calls by default.
    fn choose_projected(&self, spectrum: &Spectrum, earlier: &[Spectrum]) -> Result<Choice> {
        let _ = earlier;
        self.choose(spectrum)
    }

    /// Whether the rule reads [`Spectrum::trace`], the degrees of freedom or the rank.
    /// If not, the hybrid solver saves most of its work.
    fn needs_traces(&self) -> bool {
        true
    }
}

macro_rules! forward {
    ($($pointer:ty),+) => {$(
        impl<R: ParameterRule + ?Sized> ParameterRule for $pointer {
            fn choose(&self, spectrum: &Spectrum) -> Result<Choice> {
                (**self).choose(spectrum)
            }

            fn name(&self) -> &str {
                (**self).name()
            }

            fn choose_projected(&self, spectrum: &Spectrum, earlier: &[Spectrum]) -> Result<Choice> {
                (**self).choose_projected(spectrum, earlier)
            }

            fn needs_traces(&self) -> bool {
                (**self).needs_traces()
            }
        }
    )+};
}

forward!(&R, Box<R>, Arc<R>);
