//! What a user says of how a record was kept.

use crate::data::signal::Outside;
use crate::data::time::{Between, Span, Unit};
use crate::learn::result::{Predictor, Reading};

/// Joins named columns into a [`Recording`](super::Recording).
///
/// With nothing said, it takes the reading that the data make plain and notes it, and warns where they leave a doubt.
#[derive(Clone, Debug, Default)]
pub struct Recorder {
    /// As it was given, and then as the record's own times count it.
    pub(super) span: Option<Span>,
    pub(super) step: Option<f64>,
    pub(super) response_offset: Option<isize>,
    pub(super) centres: bool,
    pub(super) outside: Option<Outside>,
    pub(super) reading: Reading,
    /// For the inputs that `reading` doesn't name.
    pub(super) between: Option<Between>,
    /// The series that a user has named, which must be there.
    pub(super) named: Vec<String>,
    /// Set to choose nothing from the data: inputs are interpolated, and steps are even in days.
    pub(super) is_plain: bool,
    /// Set to count all dates as moments in UTC.
    pub(super) keeps_utc: bool,
}

impl Recorder {
    /// With nothing said.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads the data as those of a model were read, on its step.
    pub fn for_model(model: &Predictor) -> Self {
        // The seasons of a model that counted in UTC have their phases there.
        let keeps_utc =
            !model.reading.as_written && model.responses.iter().any(|own| !own.seasons.is_empty());
        Self {
            span: model.step().map(Span::from),
            reading: model.reading.clone(),
            keeps_utc,
            ..Self::new().plain()
        }
    }

    /// Chooses nothing from the data: an input is interpolated unless told otherwise, as [`Join`](crate::time::Join) does.
    #[must_use]
    #[doc(hidden)]
    pub fn plain(self) -> Self {
        Self { is_plain: true, keeps_utc: true, ..self }
    }

    /// The time between two points of the grid.
    #[must_use]
    pub fn step(self, step: f64) -> Self {
        self.span(step.into())
    }

    /// The same, perhaps with a unit. A record without dates then counts in seconds, unless a [`unit`](Self::unit) is given.
    #[must_use]
    #[doc(hidden)]
    pub fn span(self, step: Span) -> Self {
        Self { span: Some(step), ..self }
    }

    /// The unit of the step and of all results. For times that are plain numbers, it says what they count.
    #[must_use]
    pub fn unit(mut self, unit: Unit) -> Self {
        self.reading.unit = Some(unit);
        self
    }

    /// The sample of the input at which each response starts, whatever its times.
    #[must_use]
    pub fn response_offset(self, offset: isize) -> Self {
        Self { response_offset: Some(offset), ..self }
    }

    /// Whether a shorter response without times sits in the middle of the input, as a two-sided operator needs.
    #[must_use]
    #[doc(hidden)]
    pub fn centres(self, centres: bool) -> Self {
        Self { centres, ..self }
    }

    /// What the inputs are outside their record.
    #[must_use]
    pub fn outside(self, outside: Outside) -> Self {
        Self { outside: Some(outside), ..self }
    }

    /// What the series of this name, or with `None` each input, is between its entries and in its blank cells.
    #[must_use]
    pub fn between(mut self, name: Option<&str>, between: Between) -> Self {
        match name {
            Some(name) => {
                self.reading.between.insert(name.into(), between);
                self.named.push(name.into());
            }
            None => self.between = Some(between),
        }
        self
    }

    /// A number that stands for "no value".
    #[must_use]
    pub fn missing(mut self, code: f64) -> Self {
        self.reading
            .missing
            .extend((code.is_finite() && !self.reading.missing.contains(&code)).then_some(code));
        self
    }

    /// The name of the column that gave the [groups](super::Column::groups), for a saved model to remember.
    #[must_use]
    pub fn by(mut self, column: impl Into<String>) -> Self {
        self.reading.by = Some(column.into());
        self
    }
}
