//! The choices that `learn` makes from the data: supports, hats, the noise, and how far to trust whitening.

pub(super) mod blend;
pub(crate) mod knots;
pub(super) mod noise;
mod offset;
pub(super) mod support;
pub(super) mod tails;
pub(super) mod waves;
