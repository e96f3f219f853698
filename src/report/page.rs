use askama::Template;

use crate::base::{Error, Result};
use crate::report::chart::{self, Chart};

/// A page that stands alone: it fetches nothing, and all text on it is escaped.
#[derive(Clone, Debug)]
pub struct Report {
    pub(crate) title: String,
    pub(crate) subtitle: String,
    pub(crate) facts: Vec<(String, String)>,
    /// `None` on a page that has no such thing.
    pub(crate) warnings: Option<Vec<String>>,
    pub(crate) overview: Option<Table>,
    pub(crate) panels: Vec<Panel>,
    pub(crate) table: Option<Table>,
    call: Option<String>,
}

#[derive(Template)]
#[template(path = "page.html")]
struct Page<'a> {
    report: &'a Report,
    version: &'static str,
}

#[derive(Clone, Debug)]
pub(crate) struct Panel {
    pub(crate) title: String,
    pub(crate) caption: String,
    pub(crate) svg: String,
    /// Whether it takes the page's whole width, and scrolls on a narrow screen.
    pub(crate) is_wide: bool,
}

impl Panel {
    pub(super) fn of(title: &str, caption: impl Into<String>, chart: Chart) -> Result<Self> {
        let svg = chart::figure(&[chart], 1, (490, 290))?;
        Ok(Self { title: title.into(), caption: caption.into(), svg, is_wide: false })
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub(crate) title: String,
    pub(crate) header: Vec<String>,
    pub(crate) rows: Vec<Vec<String>>,
}

impl Report {
    pub(crate) fn new(
        title: impl Into<String>,
        facts: Vec<(impl Into<String>, String)>,
        panels: Vec<Panel>,
    ) -> Self {
        let facts = facts.into_iter().map(|(label, value)| (label.into(), value)).collect();
        let (subtitle, warnings, overview, table, call) = Default::default();
        Self { title: title.into(), subtitle, facts, warnings, overview, panels, table, call }
    }

    /// Sets the line under the title, such as where the data came from.
    #[must_use]
    pub fn subtitle(self, subtitle: impl Into<String>) -> Self {
        Self { subtitle: subtitle.into(), ..self }
    }

    /// Shows these sentences in place of the result's own warnings.
    #[must_use]
    pub fn warnings(self, warnings: impl Into<Vec<String>>) -> Self {
        Self { warnings: Some(warnings.into()), ..self }
    }

    /// Shows the command that made the result.
    #[must_use]
    pub fn call(self, call: impl Into<String>) -> Self {
        Self { call: Some(call.into()), ..self }
    }

    /// The page.
    ///
    /// # Errors
    /// If it can't be put together.
    pub fn html(&self) -> Result<String> {
        Page { report: self, version: env!("CARGO_PKG_VERSION") }.render().map_err(Error::other)
    }
}
