//! Files of particles.

mod atoms;
mod tracks;

pub use tracks::particles;
