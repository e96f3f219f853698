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
}
