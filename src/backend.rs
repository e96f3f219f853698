//! The linear algebra, chosen by cargo feature.
//!
//! The default is the first that is built in of `faer`, `ndarray` and `nalgebra`. Pass another, or
//! one of your own, to `.backend(…)` on a problem or a solver.

use std::sync::{Arc, LazyLock};

pub use kernlearn_core::{Algebra, Backend, BackendError, Eigen, View};
#[cfg(feature = "faer")]
pub use kernlearn_faer::{self as faer, Faer};
#[cfg(feature = "nalgebra")]
pub use kernlearn_nalgebra::{self as nalgebra, Nalgebra};
#[cfg(feature = "ndarray")]
pub use kernlearn_ndarray::{self as ndarray, Ndarray};

pub(crate) fn default() -> &'static dyn Backend {
    static DEFAULT: LazyLock<AnyBackend> = LazyLock::new(|| AnyBackend::built_in().swap_remove(0));
    &*DEFAULT.0
}

/// A backend chosen at run time. Any [`Backend`] converts into it.
#[derive(Clone, Debug)]
pub struct AnyBackend(Arc<dyn Backend>);

impl AnyBackend {
    /// The backends that are built in, the default first.
    pub fn built_in() -> Vec<Self> {
        vec![
            #[cfg(feature = "faer")]
            Faer.into(),
            #[cfg(feature = "ndarray")]
            Ndarray.into(),
            #[cfg(feature = "nalgebra")]
            Nalgebra.into(),
        ]
    }

    /// The backend's name, which for a built-in one is also its cargo feature.
    pub fn name(&self) -> &'static str {
        self.0.name()
    }

    pub(crate) fn into_shared(self) -> Arc<dyn Backend> {
        self.0
    }
}

impl<B: Backend + 'static> From<B> for AnyBackend {
    fn from(backend: B) -> Self {
        Self(Arc::new(backend))
    }
}
