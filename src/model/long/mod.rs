//! The solver without matrices, for a kernel that has more taps of its own than hats can hold.
//!
//! Its component has no correlation left, so only the envelope is tuned.

mod envelope;
mod spectrogram;

pub(crate) use envelope::{Envelope, LongRegression};
