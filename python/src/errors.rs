//! The library's errors as Python's exceptions.

use kernlearn::{Error, Spelling};
use pyo3::prelude::*;

pyo3::import_exception!(kernlearn._errors, KernlearnError);
pyo3::import_exception!(kernlearn._errors, DataError);
pyo3::import_exception!(kernlearn._errors, FormatError);
pyo3::import_exception!(kernlearn._errors, OptionError);

pub fn raised(error: Error) -> PyErr {
    let message = error.spelled(Spelling::Keywords);
    match error {
        Error::InvalidOption { .. }
        | Error::WrongCall { .. }
        | Error::InvalidPrior(_)
        | Error::TooManyNodes { .. } => OptionError::new_err(message),
        Error::Damaged(_) | Error::NewerFormat { .. } => FormatError::new_err(message),
        Error::Backend(_) | Error::Cancelled | Error::Io(_) | Error::Other(_) => {
            KernlearnError::new_err(message)
        }
        _ => DataError::new_err(message),
    }
}

/// The choice of this `name` for an `option`, whose names are `listed`.
pub fn chosen<T: Copy>(
    option: &'static str,
    name: &str,
    listed: &'static str,
    choices: &[T],
) -> kernlearn::Result<T> {
    let index =
        listed.split([',', ' ']).filter(|word| !matches!(*word, "" | "or")).position(|word| word == name);
    index.map(|index| choices[index]).ok_or_else(|| Error::invalid_option(option, name, listed))
}
