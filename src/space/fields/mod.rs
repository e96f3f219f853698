//! A radial kernel from snapshots of a field, in one to three dimensions.
//!
//! The law is ∂ᵏu/∂tᵏ − ν Δu = R\[u\], or f = R\[u\] where a response f is given. [`Radial`] lists the operators R.
//!
//! ```
//! use kernlearn::Outside;
//! use kernlearn::space::fields::{Fields, Radial, Simulated};
//!
//! let wave = Simulated::new(Radial::Nonlocal, 0.0, 1)?;
//! let fields = Fields::new(Radial::Nonlocal).order(2).step([wave.step]).frame_step(wave.frame_step);
//! let laws = fields.support(wave.support).outside(Outside::Periodic).learn(&[&wave.snapshots])?;
//! assert!((laws.kernels[0].at(0.2) / wave.kernel(0.2) - 1.0).abs() < 0.02);
//! # Ok::<(), kernlearn::Error>(())
//! ```

mod anisotropic;
mod bumps;
mod columns;
mod lattice;
mod learner;
mod model;
mod noise;
mod operator;
mod simulate;
mod snapshots;
mod transform;
mod weak;

pub use learner::{Diffusion, Fields};
pub use model::FieldModel;
pub use operator::{Field, Radial};
pub use simulate::Simulated;
pub use snapshots::{Movie, Snapshots};
