//! `predict` for a model of `learn`, which reads its files as `learn` does.

use std::io::Write;
use std::ops::Range;
use std::path::Path;

use clap::ValueEnum;
use kernlearn::Figure;
use kernlearn::learn::Predictor;

use super::score::Score;
use crate::failure::{Result, misuse, refuse};
use crate::formats::{Array, Hints, Spool, write};
use crate::options::{OperatorName, RecordingOptions};
use crate::output::numbers::{text_cell, write_json, write_number};
use crate::output::progress::Bar;
use crate::recording::{Recording, Wishes};

const PIECE: usize = 1 << 16;

pub struct Prediction {
    recording: Recording,
    names: Vec<String>,
    /// For each run, its rows, and a column for each response.
    tables: Vec<(Range<isize>, Array)>,
    scores: Vec<Score>,
}

impl Prediction {
    pub fn of(
        predictor: &Predictor,
        options: &RecordingOptions,
        hints: &Hints,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let recording = read(predictor, options, hints, warnings)?;
        let (terms, names, bar) = (recording.terms(), predictor.responses().collect::<Vec<_>>(), Bar::new());
        let (mut tables, mut scores) = (Vec::new(), vec![Score::default(); names.len()]);
        for (index, run) in recording.runs.iter().enumerate() {
            let measured = run.responses_named(&names, warnings)?;
            warnings.dedup();
            let outlasting = run.responses.iter().filter(|_| options.outside.is_some());
            let rows = run
                .inputs
                .iter()
                .chain(outlasting)
                .map(|channel| channel.points())
                .reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
                .unwrap_or_default();
            let mut values = Spool::new();
            for piece in rows.clone().step_by(PIECE).map(|start| start..rows.end.min(start + PIECE as isize))
            {
                bar.show("prediction", piece.start.abs_diff(rows.start) as u64, rows.len() as u64);
                let predicted = predictor.predict(&terms, index, piece.clone())?;
                for ((score, measured), predicted) in scores.iter_mut().zip(&measured).zip(&predicted) {
                    let measured = measured
                        .as_ref()
                        .map_or(Ok(vec![f64::NAN; piece.len()]), |channel| channel.at(piece.clone()))?;
                    measured
                        .into_iter()
                        .zip(predicted)
                        .filter(|(_, value)| !value.is_nan())
                        .for_each(|(measured, &value)| score.add(measured, value));
                }
                values.extend(
                    &(0..piece.len())
                        .flat_map(|row| predicted.iter().map(move |column| column[row]))
                        .collect::<Vec<_>>(),
                )?;
            }
            tables.push((rows.clone(), values.finish(rows.len(), names.len())?));
        }
        if scores.iter().all(|score| score.predicted == 0) {
            refuse!(
                "nothing can be predicted: the model needs unbroken inputs longer than their supports; give more of them, or --outside"
            );
        }
        if !options.response.is_empty() && scores.iter().all(|score| score.percent().is_none()) {
            warnings.push(Score::UNSCORED.into());
        }
        Ok(Self { recording, names: names.into_iter().map(String::from).collect(), tables, scores })
    }

    /// A line for each response that could be scored.
    pub fn verdicts(&self) -> Vec<String> {
        let name = |name: &String| if self.names.len() > 1 { format!("{name}: ") } else { String::new() };
        self.names
            .iter()
            .zip(&self.scores)
            .filter_map(|(own, score)| Some(format!("{}{}", name(own), score.verdict()?)))
            .collect()
    }

    /// As .npy if `path` ends so, with the runs one below the other, and otherwise as CSV.
    pub fn write_table(&self, out: &mut dyn Write, path: &Path) -> Result<()> {
        let has_times = self.recording.runs.iter().all(|run| run.clock.is_some());
        if write::is_npy(path) || (self.names.len(), self.tables.len(), has_times) == (1, 1, false) {
            let mut all = Spool::new();
            for (_, table) in &self.tables {
                table
                    .chunks(0, 0..table.rows() * table.columns())
                    .try_for_each(|chunk| all.extend(&chunk?))?;
            }
            return write::table(
                out,
                &all.finish(self.tables.iter().map(|(rows, _)| rows.len()).sum(), self.names.len())?,
                path,
            );
        }
        let leading = [(self.tables.len() > 1).then_some("run"), has_times.then_some("time")]
            .into_iter()
            .flatten()
            .map(String::from);
        writeln!(
            out,
            "{}",
            leading.chain(self.names.iter().map(|name| text_cell(name))).collect::<Vec<_>>().join(",")
        )?;
        for (index, ((rows, table), run)) in self.tables.iter().zip(&self.recording.runs).enumerate() {
            for start in (0..rows.len()).step_by(PIECE) {
                let values = table.read(start, 0..PIECE.min(rows.len() - start) * table.columns())?;
                for (point, row) in (rows.start + start as isize..).zip(values.chunks(table.columns())) {
                    let leading = [
                        (self.tables.len() > 1).then(|| (index + 1).to_string()),
                        run.clock.filter(|_| has_times).map(|clock| clock.show(point)),
                    ];
                    leading.into_iter().flatten().try_for_each(|cell| write!(out, "{cell},"))?;
                    for (column, &value) in row.iter().enumerate() {
                        write_number(out, value, "")?;
                        out.write_all(if column + 1 < row.len() { b"," } else { b"\n" })?;
                    }
                }
            }
        }
        Ok(())
    }

    /// `prediction` has a list for each response of each run.
    pub fn write_json(&self, out: &mut dyn Write, warnings: &[String]) -> Result<()> {
        out.write_all(b"{\"prediction\":[")?;
        for (index, (_, table)) in self.tables.iter().enumerate() {
            out.write_all(if index == 0 { b"" } else { b"," })?;
            write::json_rows(out, &table.clone().oriented(true)?)?;
        }
        let percents: Vec<f64> = self.scores.iter().filter_map(Score::percent).collect();
        let response = |(name, score): (&String, &Score)| serde_json::json!({ "name": name, "fit_percent": score.percent() });
        let starts: Vec<_> = self
            .tables
            .iter()
            .zip(&self.recording.runs)
            .map(|((rows, _), run)| run.clock.map(|clock| clock.show(rows.start)))
            .collect();
        let mut rest = Vec::new();
        write_json(
            &mut rest,
            &serde_json::json!({
                "fit_percent": (!percents.is_empty()).then(|| percents.iter().sum::<f64>() / percents.len() as f64),
                "responses": self.names.iter().zip(&self.scores).map(response).collect::<Vec<_>>(),
                "starts": starts,
                "step": self.recording.step,
                "notes": self.recording.notes,
                "warnings": warnings,
            }),
        )?;
        Ok(out.write_all(&[b"],", &rest[1..]].concat())?)
    }
}

/// The recording, with the model's inputs in the model's order.
fn read(
    predictor: &Predictor,
    options: &RecordingOptions,
    hints: &Hints,
    warnings: &mut Vec<String>,
) -> Result<Recording> {
    let (model, wanted) =
        (&predictor.kernels(0)[0], predictor.inputs().iter().map(String::as_str).collect::<Vec<_>>());
    let Ok(operator) = OperatorName::from_str(model.operator(), false) else {
        refuse!(
            "the model is of the operator {:?}, which only its own program has; predict there",
            model.operator()
        );
    };
    let mut options = options.clone();
    // What a FILE's columns are called, the model knows.
    if !options.files.is_empty() && options.input.is_empty() {
        let has_events = !options.events.is_empty();
        let (events, inputs): (Vec<&str>, Vec<&str>) = wanted.iter().partition(|name| name.contains('='));
        options.input = inputs.into_iter().map(String::from).collect();
        options.events.extend(
            events.iter().filter_map(|name| name.split('=').next()).filter(|_| !has_events).map(String::from),
        );
        options.events.dedup();
    }
    if options.input.is_empty() && options.events.is_empty() {
        misuse!(
            "no input is given; pass a FILE with the columns {}, or each as --input SOURCE",
            wanted.join(", ")
        );
    }
    let take_names = |sources: &mut Vec<String>, known: &[&str]| -> Vec<Option<String>> {
        let take = |source: &mut String| {
            let name = known
                .iter()
                .find(|name| source.strip_prefix(**name).is_some_and(|rest| rest.starts_with('=')))?;
            Some(source.drain(..=name.len()).take(name.chars().count()).collect())
        };
        sources.iter_mut().map(take).collect()
    };
    let names = (
        take_names(&mut options.input, &wanted),
        take_names(&mut options.response, &predictor.responses().collect::<Vec<_>>()),
    );
    let mut recording =
        Recording::read(&options, &Wishes { sigma: &[], hints, operator, step: predictor.step() }, warnings)?;
    recording.rename(&names.0, &names.1);
    recording.keep_inputs(&wanted, warnings)?;
    if let Some(fitted) = predictor.step().filter(|fitted| (recording.step / fitted - 1.0).abs() > 1e-6) {
        warnings.push(format!(
            "The model was fitted with a step of {}, and the input has {}. Check the units.",
            Figure(fitted),
            Figure(recording.step)
        ));
    }
    // Inputs that had to be put on the model's grid may be in other units of time.
    warnings.extend(recording.notes.iter().filter(|note| note.contains("than the grid")).cloned());
    Ok(recording)
}
