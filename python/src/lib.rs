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

mod stored;

mod tools;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        callbacks::Input,
        fit::{fit, fit_moments, moments},
        found::Found,
        learn::{digest, learn, learn_moments, sum_job},
        stored::{describe_moments, merge, open_model, predict},
        tools::{join, simulate},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
