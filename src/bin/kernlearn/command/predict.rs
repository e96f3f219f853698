use std::path::{Path, PathBuf};

use clap::ValueEnum;
use kernlearn::files::{Array, Location, Reader, Spool};
use kernlearn::learn::Predictor;
use kernlearn::prelude::*;
use kernlearn::{Figure, Score, Source};

use super::predict_laws::Request;
use super::predict_learned::Predicted;
use crate::data::{DesignRows, Series};
use crate::failure::{Failure, Result, misuse, refuse};
use crate::options::FileOptions;
use crate::options::values::count;
use crate::options::{OperatorName, Part, ParticleOptions, RecordingOptions, SeriesOptions};
use crate::output;
use crate::output::arrays;
use crate::output::files::{self, Outputs};
use crate::output::progress::Bar;

/// Predict the response to an input with a saved model
///
/// The files are read as by the command that made the model. A model of `learn` finds its inputs by
/// their names, or as --input NAME=SOURCE. There is a value for each input sample. It is empty where the stencil leaves
/// the record or touches a missing value. With --response, the prediction is scored as
/// 100 (1 − ‖f − prediction‖ / ‖f − mean f‖).
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  kernlearn predict model.json later.csv --response y --out prediction.csv
  kernlearn predict model.json --input later.csv:u --response later.csv:y --out prediction.csv")]
pub struct Options {
    /// What `learn --save` or `fit --save` wrote
    model: PathBuf,
    #[command(flatten)]
    recording: RecordingOptions,
    /// In place of --input: a ready matrix g, with a row for each response
    #[arg(long, value_name = "SOURCE", help_heading = "Data", conflicts_with_all = [
        "files", "input", "events", "derivative", "time", "response_offset", "outside",
    ])]
    design: Option<Location>,
    /// Add the offset of the Kth run that was fitted [default: the mean of all]
    #[arg(long, value_name = "K", value_parser = count, help_heading = "Data")]
    run: Option<usize>,
    /// Add the ends of a 95 % interval to each prediction
    #[arg(long, help_heading = "Output")]
    interval: bool,
    /// For a slow model, take the state at the start from the first N rows of the response
    #[arg(long, value_name = "N", value_parser = count, requires = "response", help_heading = "Data")]
    start_from: Option<usize>,
    /// For a model of a field, the frame to start from, counted from 1
    #[arg(long, value_name = "K", default_value_t = 1, value_parser = count, help_heading = "Data")]
    from_frame: usize,
    /// For a model of a field, how many frames to predict [default: as many as the file has after that one]
    #[arg(long, value_name = "N", value_parser = count, help_heading = "Data")]
    frames: Option<usize>,
    #[command(flatten)]
    particles: ParticleOptions,
    #[command(flatten)]
    hints: FileOptions,
    /// Print one JSON object
    #[arg(long, help_heading = "Output")]
    json: bool,
    /// Write the prediction as CSV, or as .npy if the name ends so [default: standard output]
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    out: Option<PathBuf>,
}

#[derive(serde::Deserialize)]
struct Heading {
    format: String,
}

impl Options {
    pub fn run(&self) -> Result<()> {
        let sources = self.recording.sources(&[]);
        let named = self
            .recording
            .input
            .iter()
            .chain(&self.recording.response)
            .filter_map(|source| Some(Location::from(source.split_once('=')?.1)));
        let sources: Vec<Location> = sources.into_iter().chain(named).chain(self.design.clone()).collect();
        files::check(
            &self.out,
            &sources
                .iter()
                .map(Location::path)
                .chain([&*self.model])
                .chain(self.particles.topology.as_deref())
                .collect::<Vec<_>>(),
        )?;
        let within = |failure: Failure| failure.within(self.model.display());
        let text = std::fs::read(&self.model).map_err(|error| within(error.into()))?;
        let request = Request {
            files: &self.recording.files,
            responses: &self.recording.response,
            hints: &self.hints,
            out: self.out.as_deref(),
            json: self.json,
        };
        let damaged = |error| within(Failure::Data(format!("the model is damaged: {error}")));
        match serde_json::from_slice(&text).map(|Heading { format }| format).as_deref() {
            Ok("kernlearn-particles") => {
                return request
                    .of_particles(serde_json::from_slice(&text).map_err(damaged)?, &self.particles);
            }
            _ if self.particles.names_columns() => misuse!(
                "--column goes only with a model of particles; name other columns with --input and --response"
            ),
            _ if self.particles.topology.is_some() => {
                misuse!("--topology goes only with a model of particles")
            }
            Ok("kernlearn-fields") => {
                return request.of_field(
                    &serde_json::from_slice(&text).map_err(damaged)?,
                    self.from_frame - 1,
                    self.frames,
                );
            }
            _ => {}
        }
        let (predictor, model) = load(&text).map_err(within)?;
        let predictor =
            self.run.into_iter().try_fold(predictor, |predictor, run| predictor.for_run(run - 1))?;
        match model.filter(|model| model.solver() != "learn" || self.design.is_some()).zip(self.as_for_fit())
        {
            Some((model, series)) => self.run_as_for_fit(&model, &series),
            None => self.run_as_for_learn(&predictor),
        }
    }

    /// The options as `fit` has them, unless they use what only `learn` knows.
    fn as_for_fit(&self) -> Option<SeriesOptions> {
        let RecordingOptions {
            files,
            input,
            response,
            events,
            derivative,
            step,
            time,
            response_offset,
            outside,
            control,
            by,
            between,
            missing,
            exposure,
            trials,
        } = self.recording.clone();
        if self.interval
            || self.start_from.is_some()
            || step.is_some_and(|step| step.unit.is_some())
            || by.or(exposure).or(trials).is_some()
            || control.len() + between.len() + missing.len() > 0
        {
            return None;
        }
        if !(files.is_empty()
            && events.is_empty()
            && [&input, &response, &derivative].iter().all(|sources| sources.len() <= 1))
        {
            return None;
        }
        let [input, response, derivative, time] =
            [input.first(), response.first(), derivative.first(), time.as_ref()]
                .map(|source| source.map(|it| it.as_str().into()));
        Some(SeriesOptions {
            input,
            response,
            derivative,
            design: self.design.clone(),
            step: step.map(|step| step.value),
            time,
            response_offset,
            outside,
        })
    }

    fn run_as_for_learn(&self, predictor: &Predictor) -> Result<()> {
        let mut warnings = Vec::new();
        let prediction = Predicted::of(
            predictor,
            &self.recording,
            &self.hints,
            (self.interval, self.start_from),
            &mut warnings,
        );
        output::warn(&warnings);
        let prediction = prediction?;
        Outputs::together(|outputs| {
            self.out.iter().try_for_each(|path| outputs.add(path, |out| prediction.write_table(out, path)))
        })?;
        if self.json {
            output::print(|out| prediction.write_json(out, &warnings))
        } else if self.out.is_some() {
            prediction.verdicts().into_iter().try_for_each(output::print_line)
        } else {
            output::print(|out| prediction.write_table(out, Path::new("")))
                .map(|()| prediction.verdicts().into_iter().for_each(output::tell))
        }
    }

    fn run_as_for_fit(&self, model: &Model, series: &SeriesOptions) -> Result<()> {
        if series.step.is_some() && series.time.is_some() {
            misuse!("--time cannot be used with --step, for a model of fit; give one of them");
        }
        let (mut reader, mut score) = (series.reader(&self.hints), Score::default());
        let (records, is_columns) = self
            .predict(model, series, &mut reader, &mut score)
            .inspect_err(|_| output::warn(&reader.notes))?;
        let (mut warnings, percent) = (reader.notes, score.percent());
        if score.predicted() == 0 {
            refuse!(
                "nothing can be predicted: the model needs an unbroken input longer than its support, {}",
                Figure(model.grid().length())
            );
        }
        if series.response.is_some() && percent.is_none() {
            warnings.push(score.to_string());
        }

        // Before the results, which whoever reads them may cut short.
        output::warn(&warnings);
        let verdict = percent.map(|_| &score);
        let mut json = Vec::new();
        let shaped = |records: Array| records.oriented(is_columns);
        let shown = match &self.out {
            Some(path) => {
                let table = shaped(records)?;
                Outputs::together(|outputs| outputs.add(path, |out| arrays::table(out, &table, path)))?;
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
                out.write_all(b"{\"prediction\":[")?;
                arrays::json_rows(out, &shown)?;
                Ok(out.write_all(&[b"],", &json[1..]].concat())?)
            })?;
        } else if self.out.is_some() {
            verdict.into_iter().try_for_each(output::print_line)?;
        } else {
            output::print(|out| arrays::csv(out, &shown))?;
            verdict.into_iter().for_each(output::tell);
        }
        Ok(())
    }

    /// The prediction with a record in each row, and whether the input has one in each column.
    fn predict(
        &self,
        model: &Model,
        options: &SeriesOptions,
        reader: &mut Reader<'_>,
        score: &mut Score,
    ) -> Result<(Array, bool)> {
        if model.operator() == "design" {
            let rows = DesignRows::load(options, reader, self.hints.transpose, Part::WHOLE)?;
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
        let Some(step) = model.step().or(options.step).or(options.time.as_ref().map(|_| 1.0)) else {
            misuse!("the model doesn't say how its input was sampled; pass --step");
        };
        let series =
            Series::load(options, operator, step, reader, self.hints.transpose)?.at_each_sample(model.grid());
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

/// The file as a predictor, and as a lone model if it is one.
fn load(text: &[u8]) -> Result<(Predictor, Option<Model>)> {
    let unreadable = |error| {
        Failure::Data(format!(
            "it can't be read as a model of `kernlearn learn --save` or `fit --save`: {error}"
        ))
    };
    match (serde_json::from_slice(text), serde_json::from_slice::<Model>(text)) {
        (Ok(predictor), model) => Ok((predictor, model.ok())),
        // The reader of version 1 says more exactly what is wrong with it.
        (Err(_), Err(error)) if !error.to_string().contains("learn::Predictor") => Err(unreadable(error)),
        (Err(error), _) => Err(unreadable(error)),
    }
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
        let predicted = model.predict(operator, piece.input(), piece.points())?;
        let predicted: Vec<f64> = predicted.into_iter().map(|value| value.unwrap_or(f64::NAN)).collect();
        values.extend(&predicted)?;
        score.add(piece.response(), &predicted);
    }
    Ok(values)
}
