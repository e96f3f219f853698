//! The passes over the frames, which sum their rows.

pub(super) mod frames;
pub(super) mod rows;
pub(super) mod sums;
pub(super) mod tracks;
