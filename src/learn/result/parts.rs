//! What each term adds to a response: row by row, and in all.

use super::posterior::Measure;

/// What one term adds to the response, at each of the [compared](super::Outcome::compared) rows.
///
/// For an input, that is what the row would lose if the input had always been 0.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Contribution {
    /// The term's name.
    pub name: String,
    /// With the run's offset, those of all terms add up to the prediction, on the scale of any link.
    pub values: Vec<f64>,
}

impl Contribution {
    /// The name for the faint terms, and for what curves make of several inputs together.
    pub(crate) const REST: &str = "the rest";
}

/// All that an input added to the rows that were used, beside that input at 0.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Attribution {
    /// In the response's own units. For counts it is the attributable number.
    pub total: Measure,
    /// That total over the input's own sum, which for advertising is the return on spend.
    pub per_input: Option<Measure>,
}
