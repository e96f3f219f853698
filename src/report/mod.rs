//! A page of figures for a result, as HTML that fetches nothing.
//!
//! ```
//! use kernlearn::prelude::*;
//! use kernlearn::report::Report;
//! use kernlearn::synthetic::{Example, Simulation};
//!
//! let fit = Tikhonov::new().fit(&Simulation::new(Example::Integral).generate(0)?.problem()?)?;
//! let page = Report::of_fit(&fit, &[])?.subtitle("The paper's first example").html()?;
//! assert!(page.contains("<svg"));
//! # Ok::<(), kernlearn::Error>(())
//! ```

mod chart;
pub mod experiment;
mod fit;
mod inverted;
mod laws;
mod learned;
mod over_time;
mod page;
mod residuals;
mod surface;

pub use page::Report;
pub(crate) use page::{Panel, Table};
