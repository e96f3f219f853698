use std::collections::BTreeMap;

use crate::data::time::Between;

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
    /// The column of codes that an input came from, if it is an event.
    pub fn codes_of<'a>(&'a self, input: &'a str) -> Option<&'a str> {
        match &self.events {
            Some(events) => events.get(input).map(String::as_str),
            None => input.split_once('=').map(|(column, _)| column),
        }
    }

    /// Without what a reader of plain kernels has no need of.
    #[cfg(feature = "serde")]
    pub(super) fn essential(&self) -> Self {
        Self { as_written: false, time: None, sheets: BTreeMap::new(), events: None, ..self.clone() }
    }
}
