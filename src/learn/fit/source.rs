//! Where the sufficient statistics of one response come from.

use std::borrow::Cow;

use crate::base::{Engine, Error, Result};
use crate::learn::rows::{Design, Digest, ErrorModel, Rows, Scope, Statistics, Sums, layouts};

#[derive(Clone)]
pub(crate) struct Source<'a> {
    /// Unless the data are a digest.
    pub(crate) rows: Option<Rows<'a>>,
    /// The rows that a pass reads.
    pub(super) scope: Scope,
    /// Sums that take the place of any further pass.
    pub(super) sums: Option<Cow<'a, Sums>>,
    pub(super) response: usize,
    pub(crate) runs: usize,
}

impl<'a> Source<'a> {
    pub(crate) fn of_rows(rows: Rows<'a>) -> Self {
        Self {
            response: rows.index,
            runs: rows.data.runs(),
            rows: Some(rows),
            scope: Scope::Sample,
            sums: None,
        }
    }

    pub(crate) fn of_digest(digest: &'a Digest, response: usize) -> Self {
        Self {
            rows: None,
            scope: Scope::All,
            sums: Some(Cow::Borrowed(&digest.sums)),
            response,
            runs: digest.runs(),
        }
    }

    /// Whether the correlation of the noise can be found.
    pub(crate) fn has_lags(&self) -> bool {
        self.rows.is_some() || matches!(self.sums.as_deref(), Some(Sums::Lagged(_)))
    }

    pub(super) fn statistics(
        &self,
        design: &Design<'_>,
        errors: &ErrorModel<'_>,
        engine: &Engine,
    ) -> Result<Statistics> {
        let summed = match self.sums.as_deref() {
            Some(Sums::Plain(each)) => Some(each[self.response].clone()),
            Some(Sums::Lagged(lagged)) => {
                lagged.statistics(self.response, &layouts(design), &errors.filter, engine)
            }
            None => None,
        };
        match (summed, &self.rows) {
            (Some(statistics), _) => Ok(statistics),
            (None, Some(rows)) => rows.dense(self.scope, design, errors, engine),
            (None, None) => Err(Error::NoRows { rows: 0, dropped: 0 }),
        }
    }
}
