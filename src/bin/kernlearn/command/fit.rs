use std::path::PathBuf;
use std::time::Instant;

use kernlearn::prelude::*;
use kernlearn::report::Report;

use crate::data::Loaded;
use crate::failure::Result;
use crate::options::{DataOptions, MethodOptions, Part};
use crate::output;
use crate::output::files::{self, Outputs};
use crate::output::numbers::{Timed, write_columns, write_json};
use crate::output::progress::Bar;

/// Learn a kernel from an input and its response
#[derive(clap::Args)]
#[command(after_help = "\
Example: the impulse response over 3.2 s from columns u and y, sampled each 0.08 s
  kernlearn fit --input log.csv:u --response log.csv:y --step 0.08 --support 3.2 --intercept --report fit.html")]
pub struct Options {
    #[command(flatten)]
    data: DataOptions,
    #[command(flatten)]
    method: MethodOptions,
    /// Print one JSON object in place of the summary
    #[arg(long, help_heading = "Output")]
    json: bool,
    /// Write s, phi, rho and the band as CSV
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    out: Option<PathBuf>,
    /// Save the model, for `predict`
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    save: Option<PathBuf>,
    /// Write a page of figures, as HTML
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    report: Option<PathBuf>,
}

impl Options {
    pub fn run(&self) -> Result<()> {
        files::check([&self.out, &self.save, &self.report].into_iter().flatten(), &self.data.paths())?;
        rayon::spawn(wake_backend);
        let mut warnings = Vec::new();
        let data =
            Loaded::load(&self.data, Part::WHOLE, &mut warnings).inspect_err(|_| output::warn(&warnings))?;
        let nodes = data.grid().size();
        let solver = self.method.method().solver(nodes, Bar::new().monitor())?;
        let started = Instant::now();
        let (fit, seconds) = (data.fit(&*solver), started.elapsed().as_secs_f64());
        // This clears the bar.
        drop(solver);
        let fit = fit.inspect_err(|_| output::warn(&warnings))?;
        let fit = fit.with_remarks(warnings.into_iter().map(Warning::Other));
        let warnings: Vec<String> = fit.warnings().iter().map(Warning::to_string).collect();

        let written = Outputs::together(|outputs| {
            if let Some(path) = &self.out {
                let model = fit.model().as_values();
                let mut columns =
                    vec![("s", model.grid().nodes()), ("phi", model.phi()), ("rho", model.rho())];
                columns.extend(
                    model
                        .band()
                        .into_iter()
                        .flat_map(|band| [("lower", band.lower()), ("upper", band.upper())]),
                );
                outputs.add(path, |out| write_columns(out, &columns))?;
            }
            if let Some(path) = &self.save {
                outputs.add(path, |out| write_json(out, fit.model()))?;
            }
            if let Some(path) = &self.report {
                outputs.add_text(path, &self.page(&fit, &data)?.warnings(&warnings[..]).html()?)?;
            }
            Ok(())
        });
        let printed = written.and_then(|()| match self.json {
            true => output::print(|out| write_json(out, &Timed { result: &fit, seconds })),
            false => {
                let placement =
                    data.placement().map_or(String::new(), |placement| format!("response    {placement}\n"));
                output::print_line(format_args!("{placement}{fit:#}"))
            }
        });
        output::warn(&warnings);
        printed
    }

    fn page(&self, fit: &Fit, data: &Loaded) -> Result<Report> {
        const COMPARED_ROWS: usize = 100_000;
        let DataOptions { series, moments, .. } = &self.data;
        let subtitle = match (series.input.as_ref().or(series.design.as_ref()), &series.response) {
            (Some(input), Some(response)) => format!("From {input} to {response}"),
            _ => moments
                .iter()
                .map(|path| format!("From the moments in {}, which keep no residuals", path.display()))
                .collect(),
        };
        Ok(Report::of_fit(fit, &data.compare(fit.model(), COMPARED_ROWS)?)?
            .subtitle(subtitle)
            .call(output::this_call()))
    }
}

/// A backend's first product looks up the processor's caches, which can go on while files are read.
fn wake_backend() {
    let moments = RightRiemann::new(0.0..=1.0, 32).and_then(|grid| Moments::new("", grid, false));
    let _ = moments.and_then(|mut moments| moments.push_rows(&Matrix::zeros(32, 32), &[0.0; 32]));
}
