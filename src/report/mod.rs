//! The page that `fit --report` writes.

mod page;
mod panels;
mod residuals;

use kernlearn::Fit;
pub use page::{Page, Panel, Table};

use crate::data::Loaded;
use crate::failure::Result;
use crate::options::DataOptions;

pub fn page(fit: &Fit, data: &Loaded, options: &DataOptions, warnings: &[String]) -> Result<String> {
    let series = &options.series;
    let subtitle =
        match (series.input.as_ref().or(series.design.as_ref()), &series.response, &options.moments) {
            (Some(input), Some(response), _) => format!("From {input} to {response}"),
            (.., moments) => moments
                .iter()
                .map(|path| format!("From the moments in {}, which keep no residuals", path.display()))
                .collect(),
        };
    let mut panels = panels::of_fit(fit)?;
    panels.extend(residuals::panels(&data.compare(fit.model(), residuals::ROWS)?, fit.rows())?);
    let facts = fit.facts().into_iter().map(|(label, value)| (label.into(), value)).collect();
    Page { title: "Learned kernel".into(), subtitle, facts, warnings: Some(warnings), panels, table: None }
        .html()
}
