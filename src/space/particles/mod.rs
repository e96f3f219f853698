//! The force between particles, from their positions and forces or from their tracks.
//!
//! The force on particle i is Σⱼ φ(r) (xᵢ − xⱼ) / r, with a kernel φ for each pair of species. A positive φ repels.
//!
//! ```
//! use kernlearn::space::particles::{Frame, Particles};
//!
//! // Two particles on a spring of rest length 1, seen at 200 distances.
//! let frame = |r: f64| Frame::new(1, vec![0.0, r])?.forces(vec![r - 1.0, 1.0 - r]);
//! let frames: Vec<Frame> = (0..200).map(|k| frame(0.5 + 0.005 * f64::from(k))).collect::<Result<_, _>>()?;
//! let laws = Particles::new().support(1.5).learn(&[&frames])?;
//! assert!((laws.kernels[0].at(0.8) - 0.2).abs() < 1e-4);
//! # Ok::<(), kernlearn::Error>(())
//! ```

mod fit;
mod passes;
mod read;
mod result;
mod system;
mod terms;

pub use fit::learner::Particles;
pub use passes::sums::ParticleSums;
#[cfg(feature = "files")]
pub use read::ParticleReader;
pub use read::{LongTable, Trajectory};
pub use result::model::{ParticleModel, PredictedFrame};
pub use system::beads::Beads;
pub use system::cell::Cell;
pub use system::frame::{Frame, Frames};
pub use system::topology::Topology;
pub use terms::neighbours::Neighbours;
pub use terms::operator::PairForce;

/// For the command and the Python package alone. It may change in any release.
#[doc(hidden)]
pub mod sources {
    pub use super::read::{Content, Named, Sheet, Sheets, Table, Values};
}
