use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use kernlearn_core::Scalar;

use super::settings::Settings;
use crate::base::{Engine, Error, Result};
use crate::operator::Operator;
use crate::passes::problem::{Map, Problem, Products};
use crate::passes::residual::Stretch;
use crate::regularizer::Space;
use crate::rule::spectrum::{Decomposition, Equations};
use crate::sums::{Measure, Moments, Setup};

/// What a solver can fit: a [`Problem`], [`Moments`], or either in a [`Cached`].
///
/// It is sealed. Bring data of your own as records, a [`Source`](crate::Source), or rows of moments.
pub trait Data: Observations {}

impl<O: Operator<T>, T: Scalar> Data for Problem<'_, O, T> {}
impl Data for Moments {}
impl Data for Cached<'_> {}

pub trait Observations: Sync {
    #[doc(hidden)]
    fn setup(&self) -> &Setup;

    /// Whether the operator takes differences of an input that looks noisy.
    #[doc(hidden)]
    fn amplifies_noise(&self) -> bool {
        false
    }

    #[doc(hidden)]
    fn engine(&self, settings: &Settings) -> Engine {
        settings.engine.clone()
    }

    #[doc(hidden)]
    fn linear_map(&self, map: Map, engine: &Engine) -> Result<Products<'_>>;

    #[doc(hidden)]
    fn residual_sample(&self, _taps: &[f64], _offset: f64, _engine: &Engine) -> Result<Vec<Stretch>> {
        Ok(Vec::new())
    }

    #[doc(hidden)]
    fn decomposition(&self, settings: &Settings, engine: &Engine) -> Result<Arc<Decomposition>> {
        let products = self.linear_map(Map::Moments, engine)?;
        let equations = Equations::new(self.setup(), &products, settings.measure, settings.floor, engine)?;
        Decomposition::new(equations, products.moments.expect("the map is by moments"), engine).map(Arc::new)
    }
}

/// The space on which to ask for the prior of a regularizer that `is_tuned` or not.
pub(super) fn space(
    data: &dyn Data,
    equations: &Equations,
    is_tuned: bool,
    engine: &Engine,
) -> Result<Space> {
    if is_tuned {
        equations.space_for_tuning(&data.linear_map(Map::Automatic, engine)?, engine)
    } else {
        Ok(equations.space())
    }
}

impl Observations for Moments {
    fn setup(&self) -> &Setup {
        &self.setup
    }

    fn linear_map(&self, map: Map, _: &Engine) -> Result<Products<'_>> {
        match map {
            Map::Automatic | Map::Moments => Ok(Products::of_moments(self)),
            Map::Fft | Map::Rows => {
                Err(Error::Unsupported("that map needs the records; fit a Problem".into()))
            }
        }
    }
}

impl<O: Operator<T>, T: Scalar> Observations for Problem<'_, O, T> {
    fn setup(&self) -> &Setup {
        &self.setup
    }

    fn amplifies_noise(&self) -> bool {
        self.amplifies_noise
    }

    fn engine(&self, settings: &Settings) -> Engine {
        settings.engine.or(&self.engine)
    }

    fn linear_map(&self, map: Map, engine: &Engine) -> Result<Products<'_>> {
        self.products(map, engine)
    }

    fn residual_sample(&self, taps: &[f64], offset: f64, engine: &Engine) -> Result<Vec<Stretch>> {
        self.residuals(taps, offset, engine)
    }
}

/// Data that keep their eigendecomposition, so that fits with other regularizers and rules share it.
///
/// ```
/// use kernlearn::prelude::*;
/// use kernlearn::synthetic::{Example, Simulation};
///
/// let data = Simulation::new(Example::Nonlocal).points(50).generate(0)?;
/// let problem = data.problem()?;
/// let cached = Cached::new(&problem);
/// let automatic = Tikhonov::new().rule(LCurve).fit(&cached)?;
/// let weighted = Tikhonov::new().regularizer(L2Rho).fit(&cached)?;
/// assert_eq!(automatic.rank(), weighted.rank());
/// # Ok::<(), kernlearn::Error>(())
/// ```
pub struct Cached<'a> {
    data: &'a dyn Data,
    kept: Mutex<Option<(Key, Arc<Decomposition>)>>,
}

/// The measure, the floor and the backend.
type Key = (Measure, f64, &'static str);

impl<'a> Cached<'a> {
    /// Keeps the latest decomposition of `data`.
    pub fn new(data: &'a dyn Data) -> Self {
        Self { data, kept: Mutex::new(None) }
    }
}

impl Observations for Cached<'_> {
    fn setup(&self) -> &Setup {
        self.data.setup()
    }

    fn amplifies_noise(&self) -> bool {
        self.data.amplifies_noise()
    }

    fn engine(&self, settings: &Settings) -> Engine {
        self.data.engine(settings)
    }

    fn linear_map(&self, map: Map, engine: &Engine) -> Result<Products<'_>> {
        self.data.linear_map(map, engine)
    }

    fn residual_sample(&self, taps: &[f64], offset: f64, engine: &Engine) -> Result<Vec<Stretch>> {
        self.data.residual_sample(taps, offset, engine)
    }

    fn decomposition(&self, settings: &Settings, engine: &Engine) -> Result<Arc<Decomposition>> {
        let key = (settings.measure, settings.floor, engine.backend().name());
        // Not held during the work, which may run other fits on this thread while it waits.
        let kept = || self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, decomposition)) = kept().clone().filter(|(held, _)| *held == key) {
            return Ok(decomposition);
        }
        let decomposition = self.data.decomposition(settings, engine)?;
        *kept() = Some((key, Arc::clone(&decomposition)));
        Ok(decomposition)
    }
}

impl fmt::Debug for Cached<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Cached").field("setup", self.setup()).finish_non_exhaustive()
    }
}
