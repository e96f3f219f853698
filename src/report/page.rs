use askama::Template;

use crate::failure::{Failure, Result};
use crate::output::shell_words;

/// A page that stands alone: it fetches nothing, and all text on it is escaped.
#[derive(Template)]
#[template(path = "page.html")]
pub struct Page<'a> {
    pub title: String,
    pub subtitle: String,
    pub facts: Vec<(String, String)>,
    /// `None` on a page that has no such thing.
    pub warnings: Option<&'a [String]>,
    pub panels: Vec<Panel>,
    pub table: Option<Table>,
}

pub struct Panel {
    pub title: String,
    pub caption: String,
    pub svg: String,
    /// Whether it takes the page's whole width, and scrolls on a narrow screen.
    pub is_wide: bool,
}

pub struct Table {
    pub title: String,
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Page<'_> {
    pub fn html(&self) -> Result<String> {
        self.render().map_err(|error| Failure::Data(format!("the page can't be made: {error}")))
    }

    fn command(&self) -> String {
        let arguments = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
        shell_words(["kernlearn".into()].into_iter().chain(arguments))
    }

    fn version(&self) -> &str {
        env!("CARGO_PKG_VERSION")
    }
}
