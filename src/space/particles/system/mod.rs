//! The particles as they were recorded: frames, their clocks, and how they were read.

pub(super) mod account;
pub(super) mod beads;
pub(super) mod cell;
pub(super) mod clock;
pub(super) mod description;
pub(super) mod extent;
pub(super) mod frame;
pub(super) mod links;
pub(super) mod preparation;
pub(super) mod runs;
pub(super) mod topology;
pub(super) mod view;
