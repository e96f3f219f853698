//! Kernels that are a few exponentials, and the search for them.
//!
//! The poles enter nonlinearly and their weights linearly, so each step in the poles solves for the weights
//! again: the variable projection of Golub and Pereyra (1973), doi:10.1137/0710036.

mod basis;
mod fitted;
mod of_sums;
mod search;
mod section;

pub(crate) use basis::{least_squares, residuals};
pub(crate) use fitted::{Fitted, Fitting, Modal};
pub(crate) use of_sums::OfSums;
pub(crate) use section::Modes;
