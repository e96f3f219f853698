use std::fmt;
use std::sync::Arc;

use crate::base::Engine;
use crate::sums::{DEFAULT_FLOOR, Measure};

/// The settings of every solver.
#[derive(Clone, Debug)]
pub struct Settings {
    pub(super) engine: Engine,
    pub(super) measure: Measure,
    pub(super) floor: f64,
    pub(super) diagnostics: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            engine: Engine::default(),
            measure: Measure::default(),
            floor: DEFAULT_FLOOR,
            diagnostics: true,
        }
    }
}

/// A shared regularizer or rule, which is debugged by its name.
pub(crate) struct Shared<T: ?Sized>(pub(crate) Arc<T>);

impl<T: ?Sized> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

macro_rules! shared {
    ($trait:path, $default:expr) => {
        impl Default for Shared<dyn $trait> {
            fn default() -> Self {
                Self(Arc::new($default))
            }
        }

        impl fmt::Debug for Shared<dyn $trait> {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                out.write_str(self.0.name())
            }
        }
    };
}

shared!(crate::regularizer::Regularizer, crate::regularizer::Automatic);
shared!(crate::rule::ParameterRule, crate::rule::DefaultRule);

/// The builder methods of a solver: those of all, and those named.
macro_rules! solver_options {
    ($($more:ident),*) => {
        /// The solver with its defaults.
        pub fn new() -> Self {
            Self::default()
        }

        $($crate::solver::settings::solver_options!(@$more);)*

        /// Sets how the exploration measure ρ is taken; by default [`Measure::L1`](crate::Measure::L1).
        #[must_use]
        pub fn measure(mut self, measure: $crate::Measure) -> Self {
            self.settings.measure = measure;
            self
        }

        /// Raises ρ to at least this share of its largest value; by default 0.001.
        #[must_use]
        pub fn floor(mut self, floor: f64) -> Self {
            self.settings.floor = floor;
            self
        }

        /// Whether to run the checks that cost time: the pass for the residuals, and a Krylov
        /// solver's count of determined directions. On by default.
        #[must_use]
        pub fn diagnostics(mut self, diagnostics: bool) -> Self {
            self.settings.diagnostics = diagnostics;
            self
        }

        $crate::base::engine_options!(settings.engine);
    };
    (@regularizer) => {
        /// Sets the norm of φ; by default [`Automatic`](crate::regularizer::Automatic).
        #[must_use]
        pub fn regularizer(mut self, regularizer: impl $crate::Regularizer + 'static) -> Self {
            self.regularizer.0 = std::sync::Arc::new(regularizer);
            self
        }
    };
    (@rule) => {
        /// Sets how λ is chosen; by default [`DefaultRule`](crate::rule::DefaultRule).
        #[must_use]
        pub fn rule(mut self, rule: impl $crate::ParameterRule + 'static) -> Self {
            self.rule.0 = std::sync::Arc::new(rule);
            self
        }
    };
    (@steps) => {
        /// Takes exactly this many steps, or fewer only if the Krylov space ends.
        #[must_use]
        pub fn iterations(mut self, iterations: usize) -> Self {
            self.steps.exactly = Some(iterations);
            self
        }

        /// Caps the steps where the solver stops by itself; by default 100.
        #[must_use]
        pub fn max_iterations(mut self, cap: usize) -> Self {
            self.steps.cap = cap;
            self
        }

        /// Sets how products with the data are taken.
        #[must_use]
        pub fn map(mut self, map: $crate::solver::Map) -> Self {
            self.steps.map = map;
            self
        }
    };
}
pub(super) use solver_options;
