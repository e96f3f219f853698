use super::{Prior, Regularizer, Space};
use crate::base::Result;

/// The norm of L²_ρ, Σ ρₗwₗφₗ², which weighs each node by how well the data explore it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct L2Rho;

impl Regularizer for L2Rho {
    fn prior(&self, _: &Space) -> Result<Prior> {
        Ok(Prior::power(0.0))
    }

    fn name(&self) -> &str {
        "l2rho"
    }
}

/// The plain L² norm, Σ wₗφₗ²: ridge regression.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct L2;

impl Regularizer for L2 {
    fn prior(&self, space: &Space) -> Result<Prior> {
        Ok(Prior::diagonal(space.grid().weights().iter().map(|weight| weight.recip()).collect::<Vec<_>>()))
    }

    fn name(&self) -> &str {
        "l2"
    }
}
