use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use crate::base::text::Figure;
use crate::base::{Result, Warning};
use crate::data::time::{Between, Span, Unit};

/// How the columns of a record were read, where that isn't the plain way. A model keeps it, and reads new data alike.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
#[non_exhaustive]
pub struct Reading {
    /// What each series is between its entries.
    pub between: BTreeMap<String, Between>,
    /// The numbers that stand for "no value".
    pub missing: Vec<f64>,
    /// The column whose values are the runs of a long table.
    pub by: Option<String>,
    /// Whether the steps are months or working days, or the times grow by a ratio.
    pub calendar: bool,
    /// Whether the record had times that were ignored, since a step was given.
    pub ignores_times: bool,
    /// Whether dates counted as they are written, and not in UTC, as they do where a step is a day or more.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "std::ops::Not::not"))]
    pub as_written: bool,
    /// The unit of time that was asked for.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    pub unit: Option<Unit>,
    /// What the record's own times count in: days for dates, and seconds for durations.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    pub clock_unit: Option<Unit>,
    /// The column of times, if it was named.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    pub time: Option<String>,
    /// The sheet of each column that was named with one.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "BTreeMap::is_empty"))]
    pub sheets: BTreeMap<String, String>,
    /// The column of codes of each input that is an event. Without this, it is what comes before an `=` in the input's name.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    pub(crate) events: Option<BTreeMap<String, String>>,
}

impl Reading {
    /// The unit of the step, of the lags and of all that follows from them, if it is known.
    pub(crate) fn unit_of_time(&self) -> Option<Unit> {
        self.unit.or(self.clock_unit)
    }

    /// The two ends of an `option` in that unit. In 2..12h both are hours.
    pub(super) fn lags(&self, [start, end]: [Span; 2], option: &'static str) -> Result<[f64; 2]> {
        let [first, last] = [Span { unit: start.unit.or(end.unit), ..start }, end]
            .map(|own| own.counted_in(self.unit_of_time(), option));
        Ok([first?, last?])
    }

    /// A support in that unit. A bare one that was probably meant in steps of this size gets a warning.
    ///
    /// # Errors
    /// If an end has a unit, and the record has none.
    #[doc(hidden)]
    pub fn support(
        &self,
        [start, end]: [Span; 2],
        step: f64,
        warnings: &mut Vec<Warning>,
    ) -> Result<RangeInclusive<f64>> {
        const FEW_STEPS: f64 = 4.0;
        let [first, last] = self.lags([start, end], "support")?;
        let of_step = Unit::within(step * Unit::Day.seconds());
        let is_in_days = end.unit.or(self.unit).is_none() && self.clock_unit == Some(Unit::Day);
        if is_in_days && of_step != Unit::Day && last - first < FEW_STEPS * step {
            let warning = Warning::Reading {
                finding: format!(
                    "The support of {end} counts in days, which makes {} steps. For {end} {of_step}s, write {}.",
                    Figure((last - first) / step),
                    Span { unit: Some(of_step), ..end }
                ),
                advice: "`unit` sets what bare numbers count.",
            };
            warnings.extend((!warnings.contains(&warning)).then_some(warning));
        }
        Ok(first..=last)
    }

    /// The period of a season, as the record's own times count it.
    ///
    /// # Errors
    /// If it has a unit, and the record has none.
    #[doc(hidden)]
    pub fn period(&self, period: Span) -> Result<f64> {
        Span { unit: period.unit.or(self.unit), ..period }.counted_in(self.clock_unit, "season")
    }

    /// Whether a reader of release 0.3 would predict other values.
    #[cfg(feature = "serde")]
    pub(super) fn needs_latest_version(&self) -> bool {
        self.unit_of_time() != self.clock_unit || self.between.values().any(|&own| own == Between::Impulse)
    }

    /// The column of codes that an input came from, if it is an event.
    #[doc(hidden)]
    pub fn codes_of<'a>(&'a self, input: &'a str) -> Option<&'a str> {
        match &self.events {
            Some(events) => events.get(input).map(String::as_str),
            None => input.split_once('=').map(|(column, _)| column),
        }
    }

    /// Without what a reader of plain kernels has no need of.
    #[cfg(feature = "serde")]
    pub(super) fn essential(&self) -> Self {
        let unit = self.unit.filter(|_| self.needs_latest_version());
        Self {
            unit,
            clock_unit: None,
            as_written: false,
            time: None,
            sheets: BTreeMap::new(),
            events: None,
            ..self.clone()
        }
    }
}
