//! `predict` for a model of `learn`, which reads its files as `learn` does.

use std::io::Write;
use std::ops::Range;
use std::path::Path;

use clap::ValueEnum;
use kernlearn::Score;
use kernlearn::files::{Array, Hints, Spool};
use kernlearn::learn::Predictor;
use kernlearn::learn::record::{Column, Prediction, Recorder, Recording};

use crate::failure::{Result, misuse, refuse};
use crate::options::{OperatorName, RecordingOptions};
use crate::output::arrays;
use crate::output::numbers::{text_cell, write_json, write_number};
use crate::output::progress::Bar;
use crate::recording::{self, Wishes};

const PIECE: usize = 1 << 16;

pub struct Predicted {
    recording: Recording<'static>,
    notes: Vec<String>,
    /// Whether each response has two more columns, for the ends of its interval.
    has_interval: bool,
    names: Vec<String>,
    headers: Vec<String>,
    /// For each run, its rows, and a column for each response.
    tables: Vec<(Range<isize>, Array)>,
    scores: Vec<Score>,
}

impl Predicted {
    pub fn of(
        predictor: &Predictor,
        options: &RecordingOptions,
        hints: &Hints,
        (has_interval, start_from): (bool, Option<usize>),
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let (recording, operator) = read(predictor, options, hints, warnings)?;
        let (terms, bar, mut tables) = (recording::terms(&recording, operator), Bar::new(), Vec::new());
        let mut prediction =
            Prediction::new(predictor, &terms).interval(has_interval).read_as(&recording.reading);
        let headers = prediction.headers();
        for (index, run) in recording.runs.iter().enumerate() {
            let mut doubts = Vec::new();
            let measured = run.responses_of(predictor, &mut doubts)?;
            warnings.extend(doubts.iter().map(ToString::to_string).filter(|_| index == 0));
            let outlasting = run.responses.iter().filter(|_| options.outside.is_some());
            let rows = run
                .inputs
                .iter()
                .chain(outlasting)
                .map(|channel| channel.points())
                .reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
                .unwrap_or_default();
            let first = rows.start..rows.end.min(rows.start.saturating_add_unsigned(start_from.unwrap_or(0)));
            let start = |column: &Option<Column<'_>>| {
                column.as_ref().map_or(Ok(Vec::new()), |own| own.at(first.clone()))
            };
            let start: Vec<Vec<f64>> =
                measured.iter().filter(|_| start_from.is_some()).map(start).collect::<Result<_, _>>()?;
            let (mut values, mut done) = (Spool::new(), 0);
            prediction.run(index, rows.clone(), &measured, &start, |columns| {
                bar.show("prediction", done as u64, rows.len() as u64);
                done += columns[0].len();
                let by_rows =
                    (0..columns[0].len()).flat_map(|row| columns.iter().map(move |column| column[row]));
                values.extend(&by_rows.collect::<Vec<_>>())
            })?;
            tables.push((rows.clone(), values.finish(rows.len(), headers.len())?));
        }
        warnings.extend(prediction.warnings().iter().map(ToString::to_string));
        prediction.check()?;
        let (notes, scores) = (prediction.notes(), prediction.scores().to_vec());
        notes.iter().for_each(|note| crate::output::tell(format_args!("note: {note}")));
        Ok(Self {
            notes: recording.notes.iter().map(ToString::to_string).chain(notes).collect(),
            has_interval,
            recording,
            names: predictor.responses().map(String::from).collect(),
            headers,
            tables,
            scores,
        })
    }

    /// A line for each response that could be scored.
    pub fn verdicts(&self) -> Vec<String> {
        let name = |name: &String| if self.names.len() > 1 { format!("{name}: ") } else { String::new() };
        self.names
            .iter()
            .zip(&self.scores)
            .filter_map(|(own, score)| score.percent().map(|_| format!("{}{score}", name(own))))
            .collect()
    }

    /// As .npy if `path` ends so, with the runs one below the other, and otherwise as CSV.
    pub fn write_table(&self, out: &mut dyn Write, path: &Path) -> Result<()> {
        let has_times = self.recording.runs.iter().all(|run| run.timeline().is_some());
        let headers: Vec<String> = self.headers.iter().map(|header| text_cell(header)).collect();
        if arrays::is_npy(path) || (headers.len(), self.tables.len(), has_times) == (1, 1, false) {
            let mut all = Spool::new();
            for (_, table) in &self.tables {
                table
                    .chunks(0, 0..table.rows() * table.columns())
                    .try_for_each(|chunk| all.extend(&chunk?))?;
            }
            return arrays::table(
                out,
                &all.finish(self.tables.iter().map(|(rows, _)| rows.len()).sum(), headers.len())?,
                path,
            );
        }
        let leading = [(self.tables.len() > 1).then_some("run"), has_times.then_some("time")]
            .into_iter()
            .flatten()
            .map(String::from);
        writeln!(out, "{}", leading.chain(headers).collect::<Vec<_>>().join(","))?;
        for (index, ((rows, table), run)) in self.tables.iter().zip(&self.recording.runs).enumerate() {
            for start in (0..rows.len()).step_by(PIECE) {
                let values = table.read(start, 0..PIECE.min(rows.len() - start) * table.columns())?;
                for (point, row) in (rows.start + start as isize..).zip(values.chunks(table.columns())) {
                    let leading = [
                        (self.tables.len() > 1).then(|| (index + 1).to_string()),
                        run.timeline().filter(|_| has_times).map(|clock| clock.show(point)),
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
        let keys = &["prediction", "lower", "upper"][..if self.has_interval { 3 } else { 1 }];
        for (place, key) in keys.iter().enumerate() {
            write!(out, "{}\"{key}\":[", if place == 0 { "{" } else { "]," })?;
            for (index, (rows, table)) in self.tables.iter().enumerate() {
                out.write_all(if index == 0 { b"" } else { b"," })?;
                let (columns, mut own) = (table.clone().oriented(true)?, Spool::new());
                for column in (place..columns.rows()).step_by(keys.len()) {
                    columns.chunks(column, 0..rows.len()).try_for_each(|chunk| own.extend(&chunk?))?;
                }
                arrays::json_rows(out, &own.finish(self.names.len(), rows.len())?)?;
            }
        }
        let percents: Vec<f64> = self.scores.iter().filter_map(Score::percent).collect();
        let response = |(name, score): (&String, &Score)| serde_json::json!({ "name": name, "fit_percent": score.percent() });
        let starts: Vec<_> = self
            .tables
            .iter()
            .zip(&self.recording.runs)
            .map(|((rows, _), run)| run.timeline().map(|timeline| timeline.show(rows.start)))
            .collect();
        let mut rest = Vec::new();
        write_json(
            &mut rest,
            &serde_json::json!({
                "fit_percent": (!percents.is_empty()).then(|| percents.iter().sum::<f64>() / percents.len() as f64),
                "responses": self.names.iter().zip(&self.scores).map(response).collect::<Vec<_>>(),
                "starts": starts,
                "step": self.recording.step,
                "notes": self.notes,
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
) -> Result<(Recording<'static>, OperatorName)> {
    let (model, wanted) =
        (&predictor.kernels(0)[0], predictor.inputs().iter().map(String::as_str).collect::<Vec<_>>());
    let Ok(operator) = OperatorName::from_str(model.operator(), false) else {
        refuse!(
            "the model is of the operator {:?}, which only its own program has; predict there",
            model.operator()
        );
    };
    let (mut options, reading) = (options.clone(), predictor.reading());
    options.step = options.step.or(predictor.step().filter(|_| reading.ignores_times).map(Into::into));
    // What a FILE's columns are called, the model knows.
    if !options.files.is_empty() && options.input.is_empty() {
        options.input =
            wanted.iter().filter(|name| reading.codes_of(name).is_none()).map(|&name| name.into()).collect();
        if options.events.is_empty() {
            options.events =
                wanted.iter().filter_map(|name| reading.codes_of(name)).map(String::from).collect();
            options.events.dedup();
        }
    }
    if !options.files.is_empty() && options.control.is_empty() {
        options.control = predictor.controls().into_iter().map(String::from).collect();
    }
    if !options.files.is_empty() && options.trials.is_none() {
        options.exposure = options.exposure.or(predictor.size().map(String::from));
    }
    if options.input.is_empty() && options.events.is_empty() {
        misuse!(
            "no input is given; pass a FILE with the columns {}, or each as --input SOURCE",
            wanted.join(", ")
        );
    }
    let take_names = |sources: &mut Vec<String>, known: &[&str]| -> Vec<Option<String>> {
        let take = |source: &mut String| {
            let renames =
                |name: &&&str| source.strip_prefix(**name).is_some_and(|rest| rest.starts_with('='));
            // A name may hold that sign itself.
            let name = known
                .iter()
                .filter(renames)
                .max_by_key(|name| name.len())
                .filter(|_| !known.contains(&source.as_str()))?;
            Some(source.drain(..=name.len()).take(name.chars().count()).collect())
        };
        sources.iter_mut().map(take).collect()
    };
    let names = (
        take_names(&mut options.input, &wanted),
        take_names(&mut options.response, &predictor.responses().collect::<Vec<_>>()),
    );
    let wishes = Wishes {
        sigma: &[],
        instruments: &[],
        hints,
        operator,
        recorder: Recorder::for_model(predictor),
        names: [&names.0, &names.1],
    };
    // Later data may be of one group alone, and then have no column for it; or lie on another sheet, or have no times.
    let mut tries = vec![options.clone()];
    let mut also_try = |change: &dyn Fn(&mut RecordingOptions)| {
        let changed: Vec<_> = (tries.iter().cloned())
            .map(|mut own| {
                change(&mut own);
                own
            })
            .filter(|own| !tries.contains(own))
            .collect();
        tries.extend(changed);
    };
    if !options.files.is_empty() && !options.ignores_times() {
        also_try(&|own| own.time = own.time.take().or(reading.time.clone()));
    }
    if !options.files.is_empty() && options.files.iter().all(|file| file.name().is_none()) {
        also_try(&|own| {
            for name in
                [&mut own.input, &mut own.events, &mut own.control, &mut own.response].into_iter().flatten()
            {
                *name = reading.sheets.get(name).map_or(name.clone(), |sheet| format!("{sheet}!{name}"));
            }
        });
    }
    also_try(&|own| own.by = own.by.take().or(reading.by.clone()));
    let remembered = tries[1..].iter().rev().find_map(|own| recording::read(own, &wishes, warnings).ok());
    let (mut recording, mut doubts) =
        (remembered.map_or_else(|| recording::read(&options, &wishes, warnings), Ok)?, Vec::new());
    recording.keep_inputs(predictor, &mut doubts)?;
    warnings.extend(doubts.iter().map(ToString::to_string));
    Ok((recording, operator))
}
