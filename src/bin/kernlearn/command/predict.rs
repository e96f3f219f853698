use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use kernlearn::prelude::*;
use kernlearn::{Figure, Source};

use crate::data::{DesignRows, Series};
use crate::failure::{Failure, Result, misuse, refuse};
use crate::formats::{Array, Hints, Reader, Spool, write};
use crate::options::{OperatorName, Part, SeriesOptions};
use crate::output;
use crate::output::files::{self, Outputs};
use crate::output::progress::Bar;

/// Predict the response to an input with a saved model
///
/// There is a value for each input sample, in the input's shape. It is empty where the stencil leaves
/// the record or touches a missing value. With --response, the prediction is scored as
/// 100 (1 − ‖f − prediction‖ / ‖f − mean f‖).
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  kernlearn predict model.json --input later.csv:u --response later.csv:y --out prediction.csv")]
pub struct Options {
    /// What `fit --save` wrote
    model: PathBuf,
    #[command(flatten)]
    series: SeriesOptions,
    #[command(flatten)]
    hints: Hints,
    /// Print one JSON object
    #[arg(long, help_heading = "Output")]
    json: bool,
    /// Write the prediction as CSV, or as .npy if the name ends so [default: standard output]
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    out: Option<PathBuf>,
}

impl Options {
    pub fn run(&self) -> Result<()> {
        files::check(&self.out, &[self.series.paths(), vec![&self.model]].concat())?;
        let model = load(&self.model).map_err(|failure| failure.within(self.model.display()))?;
        let (mut reader, mut score) = (self.series.reader(&self.hints), Score::default());
        let (records, is_columns) =
            self.predict(&model, &mut reader, &mut score).inspect_err(|_| output::warn(&reader.notes))?;
        let (mut warnings, percent) = (reader.notes, score.percent());
        if score.predicted == 0 {
            refuse!(
                "nothing can be predicted: the model needs an unbroken input longer than its support, {}",
                Figure(model.grid().length())
            );
        }
        if self.series.response.is_some() && percent.is_none() {
            warnings.push(
                "The prediction can't be scored, as the response doesn't vary where there is one.".into(),
            );
        }

        // Before the results, which whoever reads them may cut short.
        output::warn(&warnings);
        let verdict = percent.map(|percent| format!("fit {percent:.2} % over {} samples", score.count));
        let mut json = Vec::new();
        let shaped = |records: Array| records.oriented(is_columns);
        let shown = match &self.out {
            Some(path) => {
                let table = shaped(records)?;
                Outputs::together(|outputs| outputs.add(path, |out| write::table(out, &table, path)))?;
                table.oriented(is_columns && self.json)?
            }
            None if self.json => records,
            None => shaped(records)?,
        };
        if self.json {
            output::numbers::write_json(
                &mut json,
                &serde_json::json!({ "fit_percent": percent, "warnings": warnings }),
            )?;
            output::print(|out| {
                out.write_all(b"{\"prediction\":")?;
                write::json(out, &shown)?;
                Ok(out.write_all(&[b",", &json[1..]].concat())?)
            })?;
        } else if self.out.is_some() {
            verdict.into_iter().try_for_each(output::print_line)?;
        } else {
            output::print(|out| write::csv(out, &shown))?;
            verdict.into_iter().for_each(output::tell);
        }
        Ok(())
    }

    /// The prediction with a record in each row, and whether the input has one in each column.
    fn predict(&self, model: &Model, reader: &mut Reader<'_>, score: &mut Score) -> Result<(Array, bool)> {
        if model.operator() == "design" {
            let rows = DesignRows::load(&self.series, reader, self.hints.transpose, Part::WHOLE)?;
            if rows.columns() != model.grid().size() {
                refuse!(
                    "the design has {} columns, but the model {} nodes; they must match",
                    rows.columns(),
                    model.grid().size()
                );
            }
            let values = predict_pieces(model, &Design::on(model.grid())?, &rows, score)?;
            return Ok((values.finish(1, rows.rows() as usize)?, true));
        }
        let Ok(operator) = OperatorName::from_str(model.operator(), false) else {
            refuse!(
                "the model is of the operator {:?}, which only its own program has; predict there",
                model.operator()
            );
        };
        let Some(step) = model.step().or(self.series.step).or(self.series.time.as_ref().map(|_| 1.0)) else {
            misuse!("the model doesn't say how its input was sampled; pass --step");
        };
        let series = Series::load(&self.series, operator, step, reader, self.hints.transpose)?
            .at_each_sample(model.grid());
        if model.step().is_some_and(|fitted| (series.step() / fitted - 1.0).abs() > 1e-6) {
            let (fitted, given) = (Figure(step), Figure(series.step()));
            reader.notes.push(format!(
                "The model was fitted with a step of {fitted}, and the input has {given}. Check the units."
            ));
        }
        reader.notes.extend(series.doubt(model.grid()));
        let values = predict_pieces(model, &operator.operator(), &series, score)?
            .finish(series.records(), series.rows_in_record())?;
        Ok((series.without_gaps(values)?, series.is_columns()))
    }
}

fn load(path: &Path) -> Result<Model> {
    serde_json::from_reader(BufReader::new(File::open(path)?)).map_err(|error| {
        Failure::Data(format!("it can't be read as a model of `kernlearn fit --save`: {error}"))
    })
}

fn predict_pieces<O: Operator>(
    model: &Model,
    operator: &O,
    source: &dyn Source<O::Input, O::Point>,
    score: &mut Score,
) -> Result<Spool> {
    let (mut values, bar) = (Spool::new(), Bar::new());
    for index in 0..source.pieces() {
        bar.show("prediction", index as u64, source.pieces() as u64);
        let piece = source.piece(index)?;
        for (predicted, &measured) in
            model.predict(operator, piece.input(), piece.points())?.into_iter().zip(piece.response())
        {
            values.push(predicted.unwrap_or(f64::NAN))?;
            predicted.into_iter().for_each(|predicted| score.add(measured, predicted));
        }
    }
    Ok(values)
}

/// The sums behind `fit_percent`, by Welford's update so that a large mean costs no digits.
#[derive(Default)]
struct Score {
    predicted: u64,
    count: u64,
    mean: f64,
    spread: f64,
    misfit: f64,
}

impl Score {
    fn add(&mut self, measured: f64, predicted: f64) {
        self.predicted += 1;
        if !measured.is_nan() {
            let gap = measured - self.mean;
            self.count += 1;
            self.mean += gap / self.count as f64;
            self.spread += gap * (measured - self.mean);
            self.misfit += (measured - predicted).powi(2);
        }
    }

    fn percent(&self) -> Option<f64> {
        Some(100.0 * (1.0 - (self.misfit / self.spread).sqrt())).filter(|percent| percent.is_finite())
    }
}
