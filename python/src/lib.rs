//! The native part of the Python package. `kernlearn/_native.pyi` gives its interface.
//!
//! Python describes the data; this crate borrows them, and calls the library on threads of its own.

// In the order that data flow.
mod errors;

mod host;

mod column;

mod callbacks;

mod study;

mod pieces;

mod found;

mod fit;

mod learn;

mod invert;

mod posterior;

mod stored;

mod record;

mod frames;

mod space;

mod tools;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        callbacks::Input,
        fit::{fit, fit_moments, moments},
        found::Found,
        invert::{invert, nodes_of},
        learn::{digest, learn, learn_moments, sum_job},
        posterior::{covariance, draws, effect, linear},
        record::{doubts_of_support, even_timeline, find_clock, join, read_clock, repeats, seconds, step_of},
        space::{
            check_laws, learn_fields, learn_particle_sums, learn_particles, pair_table, predict_field,
            predict_particles, sum_particles,
        },
        stored::{describe_moments, merge, open_model, predict},
        tools::simulate,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn start(_module: &pyo3::Bound<'_, pyo3::types::PyModule>) -> pyo3::PyResult<()> {
        kernlearn::files::silence_guarded_panics();
        Ok(())
    }
}
