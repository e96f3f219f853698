//! A model's prediction of some runs, with its scores, notes and warnings.

use std::ops::Range;

use super::column::Column;
use super::recording::compared;
use crate::base::vector::{add_scaled, zip_with};
use crate::base::{Error, Result, Score, Warning};
use crate::learn::input::Term;
use crate::learn::result::{Predictor, Reading};

/// The rows that are predicted at a time.
const PIECE: usize = 1 << 16;

/// Predicts one run after another, a stretch of rows at a time, and scores them all.
#[derive(Debug)]
pub struct Prediction<'p, 't> {
    model: &'p Predictor,
    terms: &'p [Term<'t>],
    reading: &'p Reading,
    has_interval: bool,
    has_start: bool,
    has_response: bool,
    scores: Vec<Score>,
    warnings: Vec<Warning>,
}

impl<'p, 't> Prediction<'p, 't> {
    /// Of the responses of `model`, from these `terms`.
    pub fn new(model: &'p Predictor, terms: &'p [Term<'t>]) -> Self {
        Self {
            model,
            terms,
            reading: model.reading(),
            has_interval: false,
            has_start: false,
            has_response: false,
            scores: vec![Score::default(); model.responses().count()],
            warnings: Vec::new(),
        }
    }

    /// Whether the ends of a 95 % interval follow each response.
    #[must_use]
    pub fn interval(self, has_interval: bool) -> Self {
        Self { has_interval, ..self }
    }

    /// Says how the measured responses were read, if that differs from the model's way.
    #[must_use]
    pub fn read_as(self, reading: &'p Reading) -> Self {
        Self { reading, ..self }
    }

    /// The name of each column of the prediction.
    pub fn headers(&self) -> Vec<String> {
        let endings = &["", "_lower", "_upper"][..if self.has_interval { 3 } else { 1 }];
        self.model
            .responses()
            .flat_map(|name| endings.iter().map(move |ending| format!("{name}{ending}")))
            .collect()
    }

    /// Hands `each` the columns for one stretch after another of some `rows` of a `run`.
    ///
    /// `measured` holds each of the model's responses that is to be scored. `start` holds the first measurements of each,
    /// from which a slow model takes its state. Either may be empty.
    ///
    /// # Errors
    /// As for [`Predictor::predict`], [`Predictor::transient`] and [`Predictor::interval`], or if `each` fails.
    pub fn run(
        &mut self,
        run: usize,
        rows: Range<isize>,
        measured: &[Option<Column<'_>>],
        start: &[Vec<f64>],
        mut each: impl FnMut(Vec<Vec<f64>>) -> Result<()>,
    ) -> Result<()> {
        self.has_start |= !start.is_empty();
        self.has_response |= measured.iter().any(Option::is_some);
        let missed = self.missed(run, rows.clone(), start)?;
        for piece in rows.clone().step_by(PIECE).map(|first| first..rows.end.min(first + PIECE as isize)) {
            let all = self.model.predict_with_warnings(self.terms, run, piece.clone(), &mut self.warnings)?;
            let mut columns = Vec::new();
            for (response, mut predicted) in all.into_iter().enumerate() {
                if let Some(missed) = missed.get(response) {
                    let since_start = piece.start.abs_diff(rows.start)..piece.end.abs_diff(rows.start);
                    add_scaled(&mut predicted, 1.0, &self.model.transient(response, missed, since_start)?);
                }
                let (known, beside) = match measured.get(response).and_then(Option::as_ref) {
                    Some(column) => compared(self.reading, column, piece.clone(), &predicted)?,
                    None => (vec![f64::NAN; piece.len()], predicted.clone()),
                };
                self.scores[response].add(&known, &beside);
                let ends = self
                    .has_interval
                    .then(|| self.model.interval_at(self.terms, (run, piece.clone()), response, &predicted));
                columns.extend([predicted].into_iter().chain(ends.transpose()?.into_iter().flatten()));
            }
            each(columns)?;
        }
        Ok(())
    }

    /// The first measurements of each response, less their predictions.
    fn missed(&self, run: usize, rows: Range<isize>, start: &[Vec<f64>]) -> Result<Vec<Vec<f64>>> {
        let Some(longest) = start.iter().map(Vec::len).max() else { return Ok(Vec::new()) };
        let predicted =
            self.model.predict(self.terms, run, rows.start..rows.start + longest.min(rows.len()) as isize)?;
        Ok(start
            .iter()
            .zip(predicted)
            .map(|(own, predicted)| zip_with(own, &predicted, |a, b| a - b))
            .collect())
    }

    /// The score of each response, over the runs so far.
    pub fn scores(&self) -> &[Score] {
        &self.scores
    }

    /// What the prediction leaves out or assumes.
    pub fn notes(&self) -> Vec<String> {
        self.model.notes(self.terms, self.has_start)
    }

    /// The reasons to doubt it.
    pub fn warnings(&self) -> Vec<Warning> {
        let is_unscored = self.has_response
            && self.check().is_ok()
            && self.scores.iter().all(|own| own.percent().is_none());
        let unscored = is_unscored.then(|| Warning::Other(Score::UNSCORED.into()));
        self.warnings.iter().cloned().chain(unscored).collect()
    }

    /// # Errors
    /// If not one value could be predicted.
    pub fn check(&self) -> Result<()> {
        if self.scores.iter().all(|score| score.predicted() == 0) {
            return Err(Error::unusable(
                "nothing can be predicted: the model needs unbroken inputs longer than their supports",
                "give more of them, or `outside`",
            ));
        }
        Ok(())
    }
}
