use super::{Prior, Regularizer, Space};
use crate::base::{Result, non_negative};

/// Li and Lu's automatic reproducing kernel, Ḡ(s, s′) = mean(g(s) g(s′)) / (ρ(s) ρ(s′)): the norm of H_Ḡ.
///
/// It needs no tuning, but keeps the estimate to the directions that the data excite.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Automatic;

impl Regularizer for Automatic {
    fn prior(&self, _: &Space) -> Result<Prior> {
        Ok(Prior::power(1.0))
    }

    fn name(&self) -> &str {
        "automatic"
    }
}

/// A power α of the automatic kernel's operator; see [`Prior::power`]. Higher powers are smoother.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AutomaticPower(f64);

impl AutomaticPower {
    /// The power `alpha`.
    ///
    /// # Errors
    /// If it is negative or not finite.
    pub fn new(alpha: f64) -> Result<Self> {
        non_negative("power", alpha).map(Self)
    }
}

impl Regularizer for AutomaticPower {
    fn prior(&self, _: &Space) -> Result<Prior> {
        Ok(Prior::power(self.0))
    }

    fn name(&self) -> &str {
        "automatic-power"
    }
}
