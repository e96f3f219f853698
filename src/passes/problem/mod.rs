//! An operator, a quadrature and records together, and the passes over their rows.

mod accumulate;
mod lookup;
mod pass;
mod products;
mod record;
mod residuals;
mod source;
mod stream;
mod walk;

use std::fmt;
use std::sync::OnceLock;

use kernlearn_core::Scalar;
use pass::Pass;
pub use products::Map;
pub(crate) use products::Products;
pub use record::Record;
pub use source::Source;
pub use stream::Stream;
pub(crate) use walk::{Job, respond};

use crate::base::{Engine, Error, Result, engine_options};
use crate::operator::Operator;
use crate::quadrature::{Grid, Quadrature};
use crate::sums::{Moments, Setup};

type RecordOf<O, T> = Record<<O as Operator<T>>::Input, <O as Operator<T>>::Point, T>;

/// What to learn a kernel from: an operator, a quadrature, and records.
///
/// The pass over the data happens at the first fit, and its moments serve all later ones.
///
/// ```
/// use kernlearn::prelude::*;
///
/// let u = [0.0, 1.0, 0.0, 0.0, 2.0, 0.0, -1.0, 0.0];
/// let f = u.map(|u| 3.0 * u + 5.0);
/// let records = [Record::sampled(1.0, u, f)?];
/// let problem = Problem::new(Integral, LeftRiemann::new(0.0..=2.0, 2)?)?.intercept(true).observe(&records)?;
///
/// let fit = LeastSquares::new().fit(&problem)?;
/// assert!((fit.phi()[0] - 3.0).abs() < 1e-9 && (fit.offset() - 5.0).abs() < 1e-9);
/// # Ok::<(), kernlearn::Error>(())
/// ```
pub struct Problem<'a, O: Operator<T>, T: Scalar = f64> {
    pub(crate) operator: O,
    pub(crate) setup: Setup,
    pub(crate) engine: Engine,
    pub(crate) amplifies_noise: bool,
    records: Vec<&'a RecordOf<O, T>>,
    sources: Vec<&'a dyn Source<O::Input, O::Point, T>>,
    moments: OnceLock<Moments>,
}

impl<'a, O: Operator<T>, T: Scalar> Problem<'a, O, T> {
    /// A problem with no records yet.
    ///
    /// # Errors
    /// If the quadrature fails, or the operator refuses its grid.
    pub fn new(operator: O, quadrature: impl Quadrature) -> Result<Self> {
        let setup = Setup {
            operator: operator.name().into(),
            grid: quadrature.grid()?,
            intercept: false,
            step: None,
        };
        operator.check_grid(&setup.grid)?;
        let (records, sources) = (Vec::new(), Vec::new());
        Ok(Self {
            operator,
            setup,
            engine: Engine::default(),
            amplifies_noise: false,
            records,
            sources,
            moments: OnceLock::new(),
        })
    }

    /// Whether to fit a constant beside the kernel. Off by default.
    #[must_use]
    pub fn intercept(mut self, intercept: bool) -> Self {
        self.setup.intercept = intercept;
        self.moments.take();
        self
    }

    engine_options!(engine);

    /// Adds records.
    ///
    /// # Errors
    /// If none of them is long enough for the support, or the operator refuses an input.
    pub fn observe(mut self, records: impl IntoIterator<Item = &'a RecordOf<O, T>>) -> Result<Self> {
        let held = self.records.len();
        self.records.extend(records);
        self.records[held..].iter().try_for_each(|record| self.check(record))?;
        let samplings: Vec<_> =
            self.records[held..].iter().filter_map(|record| self.operator.sampling(record.input())).collect();
        let nodes = self.setup.grid.columns().nodes;
        if let Some(longest) = samplings.iter().max_by_key(|sampling| sampling.samples)
            && samplings.len() == self.records.len()
            && samplings.iter().all(|sampling| sampling.samples < sampling.span(nodes))
        {
            return Err(Error::SupportTooLong { needed: longest.span(nodes), available: longest.samples });
        }
        samplings.iter().for_each(|sampling| self.setup.note_step(sampling.step));
        self.amplifies_noise |=
            2 * samplings.iter().filter(|sampling| sampling.amplifies_noise).count() > samplings.len();
        self.moments.take();
        Ok(self)
    }

    fn check(&self, record: &RecordOf<O, T>) -> Result<()> {
        self.operator.check_input(record.input(), self.setup.grid.columns().nodes)
    }

    /// Adds data that are read in pieces, so that memory doesn't grow with them.
    ///
    /// # Errors
    /// If the first piece can't be read.
    pub fn observe_source(mut self, source: &'a dyn Source<O::Input, O::Point, T>) -> Result<Self> {
        if source.pieces() > 0
            && let Some(sampling) = self.operator.sampling(source.piece(0)?.input())
        {
            self.setup.note_step(sampling.step);
            self.amplifies_noise |= sampling.amplifies_noise;
        }
        self.sources.push(source);
        self.moments.take();
        Ok(self)
    }

    /// Hands `visit` each record, and then each piece of each source.
    pub(crate) fn for_each_record(&self, mut visit: impl FnMut(&RecordOf<O, T>) -> Result<()>) -> Result<()> {
        self.records.iter().try_for_each(|record| visit(record))?;
        self.sources
            .iter()
            .try_for_each(|source| (0..source.pieces()).try_for_each(|piece| visit(&source.piece(piece)?)))
    }

    /// The operator.
    pub fn operator(&self) -> &O {
        &self.operator
    }

    /// The nodes and weights.
    pub fn grid(&self) -> &Grid {
        &self.setup.grid
    }

    /// The moments of the records, from one pass over them.
    ///
    /// # Errors
    /// If the nodes are past the dense limit, g is infinite, a source fails, or the pass is cancelled.
    pub fn moments(&self) -> Result<&Moments> {
        self.moments_with(&self.engine)
    }

    pub(crate) fn moments_with(&self, engine: &Engine) -> Result<&Moments> {
        if let Some(moments) = self.moments.get() {
            return Ok(moments);
        }
        let moments = self.accumulate(engine)?;
        Ok(self.moments.get_or_init(|| moments))
    }
}

impl<O: Operator<T>, T: Scalar> fmt::Debug for Problem<'_, O, T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Problem")
            .field("setup", &self.setup)
            .field("rows", &self.offered_rows())
            .finish_non_exhaustive()
    }
}
