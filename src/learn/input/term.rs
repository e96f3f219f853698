use std::fmt;
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use kernlearn_core::Scalar;

use super::cause::{Cause, Recorded, Sampled};
use super::family::Family;
use super::role::Role;
use super::series::{Series, Track};
use crate::base::limits;
use crate::base::text::{counted, is_same_name};
use crate::base::{Engine, Error, Result, Warning, positive};
use crate::data::signal::{Outside, Signal};
use crate::data::time::Timeline;
use crate::model::Sign;
use crate::operator::{Integral, Operator};
use crate::passes::problem::Record;
use crate::quadrature::{Grid, Lags, Quadrature, RightRiemann};
use crate::regularizer::Regularizer;
use crate::solver::fit::Model;

/// An input with the operator that it acts through. Each term gets a kernel of its own.
///
/// ```
/// use kernlearn::learn::{Sign, Term};
///
/// let (first_run, second_run) = ([0.0, 4.0, 1.0, 0.0], [2.0, 0.0, 0.0]);
/// let rain = Term::new("rain", 1.0).run(first_run).run(second_run).sign(Sign::Positive);
/// ```
pub struct Term<'a> {
    sampled: Sampled<'a>,
    recorded: Option<Box<dyn Cause + 'a>>,
    support: Option<RangeInclusive<f64>>,
    grid: Option<Grid>,
    sign: Sign,
    priors: OwnPriors,
    /// For each run, or for none.
    pub(crate) timelines: Vec<Timeline>,
    /// Set for an exposure or a number of trials, to the family that it goes with.
    pub(crate) size_of: Option<Family>,
}

/// The priors that a user gives a kernel.
#[derive(Clone, Default)]
pub(crate) struct OwnPriors {
    pub(crate) regularizers: Vec<Arc<dyn Regularizer>>,
    pub(crate) replaces_built_in: bool,
}

/// What a fit needs to know of a term, apart from its data.
#[derive(Clone)]
pub(crate) struct Specification {
    pub(crate) name: String,
    pub(crate) operator: String,
    pub(crate) step: Option<f64>,
    /// The samples of the longest run.
    pub(crate) samples: usize,
    /// Every node, unless the support is to be chosen.
    pub(crate) grid: Option<Grid>,
    /// Whether `grid` must be used as it is, without hats of our choosing.
    pub(crate) is_fixed: bool,
    pub(crate) sign: Sign,
    pub(crate) priors: OwnPriors,
    pub(crate) along_lags: bool,
    pub(crate) role: Role,
}

impl<'a> Term<'a> {
    /// A convolution of an input whose samples are `step` apart, as those of the responses are.
    pub fn new(name: impl Into<String>, step: f64) -> Self {
        let sampled = Sampled {
            name: name.into(),
            operator: Box::new(Integral),
            step,
            runs: Vec::new(),
            outside: None,
            role: Role::Kernel,
        };
        Self {
            sampled,
            recorded: None,
            support: None,
            grid: None,
            sign: Sign::Any,
            priors: OwnPriors::default(),
            timelines: Vec::new(),
            size_of: None,
        }
    }

    /// A cause that acts at once, and whose effect is one coefficient and no kernel.
    pub fn control(name: impl Into<String>) -> Self {
        Self::levels(name, Vec::new())
    }

    /// A control with an effect for each of its `levels`. Its values number them from 1.
    pub fn levels(name: impl Into<String>, levels: Vec<String>) -> Self {
        let mut term = Self::new(name, 1.0);
        term.sampled.role = Role::Control { levels };
        term
    }

    /// A population or a time at risk. The mean of a [Poisson](Family::Poisson) response is in proportion to it.
    pub fn exposure(name: impl Into<String>) -> Self {
        Self { size_of: Some(Family::Poisson), ..Self::control(name) }
    }

    /// The number of trials in each row of a [binomial](Family::Binomial) response.
    pub fn trials(name: impl Into<String>) -> Self {
        Self { size_of: Some(Family::Binomial), ..Self::control(name) }
    }

    /// A signal that moves the inputs and is free of the noise, as a set point is under feedback. It gets no kernel.
    pub fn instrument(name: impl Into<String>, step: f64) -> Self {
        let mut term = Self::new(name, step);
        term.sampled.role = Role::Instrument;
        term
    }

    /// Says when the points of the next run lie, which seasons need. It is enough to say so of one term.
    #[must_use]
    pub fn timeline(mut self, timeline: Timeline) -> Self {
        self.timelines.push(timeline);
        self
    }

    pub(crate) fn role(&self) -> &Role {
        &self.sampled.role
    }

    /// The samples of a run at some rows, with NaN where it has none.
    pub(crate) fn values(&self, run: usize, rows: Range<isize>) -> Result<Vec<f64>> {
        if let Some(cause) = self.recorded.as_ref().filter(|cause| run < cause.runs())
            && let (Some((step, _)), Some(known)) = (cause.sampling(), cause.known(run))
            && let Some(series) = cause.series(run, known, step)?
        {
            // The series starts a sample before the record's first point.
            return Ok(rows.map(|row| series.get((row + 1) as usize).copied().unwrap_or(f64::NAN)).collect());
        }
        let Sampled { runs, outside, name, .. } = &self.sampled;
        let (track, _) =
            runs.get(run).ok_or_else(|| Error::Mismatch(format!("{name} has no samples for run {run}")))?;
        track.read(rows, *outside, name)
    }

    /// The level of a control that a code stands for.
    pub(crate) fn level(&self, code: f64) -> Option<&str> {
        let Role::Control { levels } = self.role() else { return None };
        levels.get((code as usize).wrapping_sub(1)).map(String::as_str)
    }

    /// Any operator, with a record for each run. Point i of a record makes row i of a response.
    pub fn recorded<O: Operator<T> + 'a, T: Scalar>(
        name: impl Into<String>,
        operator: O,
        records: impl IntoIterator<Item = &'a Record<O::Input, O::Point, T>>,
    ) -> Self {
        let recorded = Recorded { operator, records: records.into_iter().collect() };
        Self { recorded: Some(Box::new(recorded)), ..Self::new(name, 1.0) }
    }

    /// Adds the input of the next run, which starts at point 0 of that run's grid.
    #[must_use]
    pub fn run(self, input: impl Series + 'a) -> Self {
        self.run_from(0, input)
    }

    /// Adds the input of the next run, which starts at the point `first`.
    #[must_use]
    pub fn run_from(mut self, first: isize, input: impl Series + 'a) -> Self {
        self.sampled.runs.push((Track { series: Arc::new(input), first }, None));
        self
    }

    /// Gives u′ for the run that was added last, in place of differences.
    #[must_use]
    pub fn derivative(mut self, derivative: impl Series + 'a) -> Self {
        if let Some((input, own)) = self.sampled.runs.last_mut() {
            *own = Some(Track { series: Arc::new(derivative), first: input.first });
        }
        self
    }

    /// Another operator than the convolution for the sampled input. It needs a support, unless it
    /// [acts along lags](Operator::acts_along_lags).
    #[must_use]
    pub fn operator(mut self, operator: impl Operator<Input = Signal, Point = f64> + 'a) -> Self {
        self.sampled.operator = Box::new(operator);
        self
    }

    /// What the sampled input is outside its record. By default that is unknown, and its effect is fitted.
    #[must_use]
    pub fn outside(mut self, outside: Outside) -> Self {
        self.sampled.outside = Some(outside);
        self
    }

    /// Where the kernel may be other than 0. For a convolution the default is from 0, as far as the data show.
    #[must_use]
    pub fn support(self, support: RangeInclusive<f64>) -> Self {
        Self { support: Some(support), ..self }
    }

    /// Nodes of your own, in place of a support.
    ///
    /// # Errors
    /// If the quadrature fails.
    pub fn quadrature(self, quadrature: impl Quadrature) -> Result<Self> {
        Ok(Self { grid: Some(quadrature.grid()?), ..self })
    }

    /// The sign that the kernel is known to have.
    #[must_use]
    pub fn sign(self, sign: Sign) -> Self {
        Self { sign, ..self }
    }

    /// Proposes a prior of your own as a component of the kernel's. The evidence decides whether it stays.
    #[must_use]
    pub fn candidate(mut self, regularizer: impl Regularizer + 'static) -> Self {
        self.priors.regularizers.push(Arc::new(regularizer));
        self
    }

    /// Uses a prior of your own in place of the built-in ones. Any [`candidate`](Self::candidate) is proposed beside it.
    #[must_use]
    pub fn regularizer(mut self, regularizer: impl Regularizer + 'static) -> Self {
        self.priors.replaces_built_in = true;
        self.candidate(regularizer)
    }

    /// The name that it was given.
    pub fn name(&self) -> &str {
        &self.sampled.name
    }

    /// What the kernel of `model` makes of some `rows` of a run, with NaN where that is unknown.
    pub(crate) fn respond(&self, model: &Model, run: usize, rows: Range<isize>) -> Result<Vec<f64>> {
        self.check_model(model, run)?;
        let wanted = vec![0.0; rows.len()];
        self.cause().load(run, rows, model.grid())?.respond(&model.taps(), &wanted, &Engine::default())
    }

    /// Refuses a `model` of another operator, or a `run` that the term lacks.
    pub(crate) fn check_model(&self, model: &Model, run: usize) -> Result<()> {
        let cause = self.cause();
        positive("step", self.sampled.step)?;
        if !is_same_name(cause.operator(), model.operator()) {
            return Err(Error::Mismatch(format!(
                "{} was fitted with the {} operator, not the {} one",
                self.name(),
                model.operator(),
                cause.operator()
            )));
        }
        if run >= cause.runs() {
            return Err(Error::Mismatch(format!(
                "{} has {}, so there is no run {run}",
                self.name(),
                counted(cause.runs(), "run")
            )));
        }
        Ok(())
    }

    pub(crate) fn cause(&self) -> &dyn Cause {
        self.recorded.as_deref().unwrap_or(&self.sampled)
    }

    /// The step of the grid that the rows lie on, if they are its points.
    pub(crate) fn row_step(&self) -> Option<f64> {
        (self.recorded.is_none() && !self.role().is_table()).then_some(self.sampled.step)
    }

    pub(crate) fn specification(&self, warnings: &mut Vec<Warning>) -> Result<Specification> {
        /// For an operator whose input has no step.
        const CELLS: usize = 100;
        let Sampled { name, runs, outside, step, .. } = &self.sampled;
        positive("step", *step)?;
        if let Role::Control { levels } = self.role() {
            if levels.len() > limits::LEVELS {
                let cause =
                    format!("{name} has {} levels, past the limit of {}", levels.len(), limits::LEVELS);
                return Err(Error::unusable(cause, "group them, or make each a run with `by`"));
            }
            return Specification::of_table(name.clone(), self.role().clone(), levels.len().max(2) - 1);
        }
        if self.recorded.is_some() && (!runs.is_empty() || outside.is_some()) {
            return Err(Error::Unsupported(format!(
                "{name} is made of records, so it takes no runs and no `outside`; see Record::extended"
            )));
        }
        if runs
            .iter()
            .any(|(input, derivative)| derivative.as_ref().is_some_and(|it| it.points() != input.points()))
        {
            return Err(Error::Mismatch(format!("{name} and its derivative must be equally long")));
        }
        let (cause, sampling) = (self.cause(), self.cause().sampling());
        let (step, is_convolution) = (sampling.map(|it| it.0), cause.acts_along_lags());
        let grid = match (&self.grid, self.support.clone(), step) {
            (Some(grid), ..) => Some(grid.clone()),
            (None, Some(support), Some(step)) => {
                /// Past this many steps, rounding a support to a whole one isn't worth a word.
                const MANY: usize = 25;
                let mut rounding = Vec::new();
                let lags = Lags::on(support, step, &mut rounding)?;
                warnings.extend(rounding.into_iter().filter(|_| lags.steps() < MANY));
                Some(if is_convolution {
                    lags.grid(step)?
                } else {
                    RightRiemann::new(lags.support(step), lags.steps())?.grid()?
                })
            }
            (None, Some(support), None) => Some(RightRiemann::new(support, CELLS)?.grid()?),
            (None, None, Some(_)) if is_convolution => None,
            (None, None, _) => {
                return Err(Error::WrongCall {
                    advice: "only a sampled convolution can choose its own support; give `support`",
                });
            }
        };
        grid.iter().try_for_each(|grid| cause.check_grid(grid))?;
        Ok(Specification {
            name: name.clone(),
            operator: cause.operator().into(),
            step,
            samples: sampling.map_or(0, |it| it.1),
            grid,
            is_fixed: self.grid.is_some(),
            sign: self.sign,
            priors: self.priors.clone(),
            along_lags: is_convolution,
            role: self.role().clone(),
        })
    }
}

impl Specification {
    /// Of a term that was summed before.
    pub(crate) fn saved(
        name: String,
        operator: String,
        step: Option<f64>,
        grid: Grid,
        is_fixed: bool,
    ) -> Self {
        // Sums keep a node at lag 0 only for an operator that acts along lags.
        let along_lags =
            operator == Integral::NAME || !is_fixed && grid.nodes()[0] <= 0.0 && *grid.support().end() > 0.0;
        Self {
            name,
            operator,
            step,
            samples: 0,
            grid: Some(grid),
            is_fixed,
            sign: Sign::Any,
            priors: OwnPriors::default(),
            along_lags,
            role: Role::Kernel,
        }
    }

    /// Of a term that has `size` columns and no kernel.
    pub(crate) fn of_table(name: String, role: Role, size: usize) -> Result<Self> {
        let grid = Grid::new((0..size).map(|column| column as f64).collect::<Vec<_>>(), vec![1.0; size])?;
        Ok(Self { role, ..Self::saved(name, String::new(), None, grid, true) })
    }

    /// Whether the user gave a regularizer and no support.
    pub(crate) fn lacks_support_for_its_priors(&self) -> bool {
        self.grid.is_none() && !self.priors.regularizers.is_empty()
    }

    /// The step, if the term is a convolution with a node at each lag.
    pub(crate) fn lag_step(&self) -> Option<f64> {
        self.step.filter(|_| self.along_lags && !self.is_fixed && self.role == Role::Kernel)
    }
}

impl fmt::Debug for Term<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Term")
            .field("name", &self.sampled.name)
            .field("operator", &self.cause().operator())
            .finish_non_exhaustive()
    }
}
