//! Golub–Kahan bidiagonalisation, written once over products with M and K.

mod bidiagonal;
mod lanczos;
mod probes;
mod system;

pub(crate) use bidiagonal::Bidiagonalisation;
pub(crate) use probes::Probes;
pub(crate) use system::System;
