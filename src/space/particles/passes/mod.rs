//! The passes over the frames, which sum their rows.

pub(super) mod balance;
pub(super) mod differences;
pub(super) mod frames;
mod products;
pub(super) mod rows;
pub(super) mod scheme;
pub(super) mod steps;
pub(super) mod sums;
pub(super) mod tracks;
pub(super) mod windows;
