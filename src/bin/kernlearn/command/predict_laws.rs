//! `predict` for a model of `particles` or of `fields`.

use std::io::Write;
use std::path::Path;

use kernlearn::Score;
use kernlearn::files::{Hints, Location, Spool, Stack};
use kernlearn::space::fields::FieldModel;
use kernlearn::space::particles::{Frames, ParticleModel, PredictedFrame};

use crate::failure::{Result, misuse};
use crate::options::ParticleOptions;
use crate::output;
use crate::output::arrays;
use crate::output::files::Outputs;
use crate::output::numbers::{text_cell, write_json, write_row};
use crate::output::progress::Bar;

/// What is asked for.
pub struct Request<'a> {
    pub files: &'a [Location],
    pub responses: &'a [String],
    pub hints: &'a Hints,
    pub out: Option<&'a Path>,
    pub json: bool,
}

impl Request<'_> {
    fn file(&self) -> Result<&Location> {
        let [file] = self.files else {
            misuse!("a model of particles or of a field predicts from one FILE; give it after the model")
        };
        Ok(file)
    }

    /// A table of each particle's prediction in each frame.
    pub fn of_particles(&self, model: ParticleModel, reading: &ParticleOptions) -> Result<()> {
        let reader = reading.reader(self.hints)?;
        let model = reading.topology(&reader)?.into_iter().try_fold(model, ParticleModel::with_topology)?;
        let run = reader.for_model(&model).open(self.file()?.to_string())?;
        let (cell, bar, mut outcome) = (reading.cell()?, Bar::new(), Default::default());
        let mut write = |out: &mut dyn Write| {
            let mut done = 0;
            outcome = model.predict_run(&run, cell.as_ref(), |frame| {
                bar.show("prediction", done, run.count() as u64);
                if done == 0 {
                    let axes = ["x", "y", "z"].map(|axis| format!("{}{axis}", &model.response()[..1]));
                    writeln!(out, "frame,id,{}", axes[..frame.dimensions].join(","))?;
                }
                done += 1;
                Ok(write_frame(out, &frame)?)
            })?;
            Ok(())
        };
        match self.out {
            Some(path) => Outputs::together(|outputs| outputs.add(path, write))?,
            None if self.json => write(&mut std::io::sink())?,
            None => output::print(write)?,
        }
        let warnings: Vec<String> = outcome.1.iter().map(ToString::to_string).collect();
        output::warn(&warnings);
        self.report(&outcome.0, &[], &warnings, self.out.is_none())
    }

    /// The frames that follow `start`, or the response of each.
    pub fn of_field(&self, model: &FieldModel, start: usize, frames: Option<usize>) -> Result<()> {
        let (run, bar) = (Stack::read(self.file()?, self.hints)?, Bar::new());
        let response = self
            .responses
            .first()
            .map(|source| Stack::read(&source.as_str().into(), self.hints))
            .transpose()?;
        if response.as_ref().is_some_and(|response| !model.is_of_pairs() || response.shape() != run.shape()) {
            misuse!("--response goes only with a model of pairs, and must have the field's shape");
        }
        let (measured, left) = (
            if model.is_of_pairs() { response.as_ref() } else { Some(&run) },
            run.shape()[0].saturating_sub(start + usize::from(!model.is_of_pairs())),
        );
        let (frames, mut values, mut score, mut each) =
            (frames.unwrap_or(left).max(1), Spool::new(), Score::default(), Vec::new());
        model.predict(&run, start, frames, |index, predicted| {
            bar.show("prediction", each.len() as u64, frames as u64);
            let (known, mut own) = (
                measured.filter(|it| index < it.shape()[0]).map(|it| it.frame(index)).transpose()?,
                Score::default(),
            );
            if let Some(known) = known {
                score.add(&known, predicted);
                own.add(&known, predicted);
            }
            each.push(own.percent());
            values.extend(predicted).map_err(kernlearn::Error::other)
        })?;
        let (shape, table) = (
            [&[each.len()], &run.shape()[1..]].concat(),
            values.finish(each.len(), run.shape()[1..].iter().product())?,
        );
        Outputs::together(|outputs| {
            self.out.iter().try_for_each(|path| {
                outputs.add(path, |out| {
                    if arrays::is_npy(path) {
                        arrays::npy(out, &table, &shape)
                    } else {
                        arrays::csv(out, &table)
                    }
                })
            })
        })?;
        self.report(&score, &each, &[], false)
    }

    fn report(
        &self,
        score: &Score,
        frames: &[Option<f64>],
        warnings: &[String],
        is_printed: bool,
    ) -> Result<()> {
        match self.json {
            true => output::print(|out| {
                write_json(
                    out,
                    &serde_json::json!({ "fit_percent": score.percent(), "frames": frames, "warnings": warnings }),
                )
            }),
            false if is_printed => {
                output::tell(score);
                Ok(())
            }
            false => output::print_line(score),
        }
    }
}

fn write_frame(out: &mut dyn Write, frame: &PredictedFrame) -> std::io::Result<()> {
    for (id, values) in frame.ids.iter().zip(frame.values.chunks(frame.dimensions)) {
        let id = if id.parse::<f64>().is_ok() { id.clone() } else { text_cell(id) };
        write!(out, "{},{id},", frame.frame)?;
        write_row(out, values.iter().copied())?;
    }
    Ok(())
}
