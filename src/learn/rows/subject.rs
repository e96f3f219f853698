//! One response, as sums on demand: from its rows, or from what a digest kept of them.

use std::sync::{Arc, Mutex, PoisonError};

use super::lagged::Lagged;
use super::passes::Study;
use super::survey::{Piece, Survey};
use super::tally::Tally;
use super::trace::Trace;
use super::treatment::{Pilot, Treatment};
use crate::base::Decision;
use crate::base::{Engine, Error, Result};
use crate::learn::term::{Filling, Outline, Part, Source};
use crate::passes::residual::LagProducts;
use crate::quadrature::Grid;

/// The rows to sum. Choices are made on the sample, which for all but long records is all rows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scope {
    Sample,
    All,
}

/// Rows that can be read again.
#[derive(Clone)]
pub(crate) struct Reading<'a> {
    pub(crate) study: Study<'a>,
    pub(crate) survey: Survey,
}

/// Lagged sums of untreated rows.
#[derive(Clone)]
struct Kept {
    /// Without hats.
    grids: Vec<Grid>,
    scope: Scope,
    lagged: Arc<Lagged>,
}

pub(crate) struct Subject<'a> {
    pub(crate) response: usize,
    pub(crate) runs: usize,
    /// The inputs first.
    pub(crate) outlines: Vec<Outline>,
    pub(crate) reading: Option<Reading<'a>>,
    /// The latest on each topic.
    decisions: Arc<Mutex<Vec<Decision>>>,
    kept: Mutex<Option<Kept>>,
    /// All that there is of a response in a digest without lags.
    pub(super) plain: Option<&'a Tally>,
}

impl<'a> Subject<'a> {
    pub(super) fn without_rows(response: usize, runs: usize, outlines: Vec<Outline>) -> Self {
        Self {
            response,
            runs,
            outlines,
            reading: None,
            decisions: Arc::default(),
            kept: Mutex::default(),
            plain: None,
        }
    }

    /// A response of which only these sums are known.
    pub(crate) fn of_tally(runs: usize, outlines: Vec<Outline>, tally: &'a Tally) -> Self {
        Self { plain: Some(tally), ..Self::without_rows(0, runs, outlines) }
    }

    pub(crate) fn of(study: &Study<'a>, outlines: &[Outline], response: usize) -> Result<Self> {
        let fetch = |pieces: &[Piece]| study.cluster.map_or(Ok(()), |cluster| cluster.fetch(pieces));
        let survey = Survey::announced(&study.responses[response], &study.terms, fetch)?;
        let reading = Some(Reading { study: study.clone().for_response(response), survey });
        Ok(Self { reading, ..Self::without_rows(response, study.runs(), outlines.into()) })
    }

    /// The same rows under other terms.
    pub(crate) fn changed(&self, change: impl FnOnce(&mut Vec<Part<'a>>, &mut Vec<Outline>)) -> Self {
        let (mut reading, mut outlines) = (self.reading.clone(), self.outlines.clone());
        if let Some(Reading { study, .. }) = &mut reading {
            change(&mut study.terms, &mut outlines);
            *study = study.clone().for_response(self.response);
        }
        Self {
            reading,
            decisions: Arc::clone(&self.decisions),
            ..Self::without_rows(self.response, self.runs, outlines)
        }
    }

    /// The same rows, with these terms after its own.
    pub(crate) fn extended(&self, added: Vec<(Source<'a>, Outline)>) -> Self {
        self.changed(|terms, outlines| {
            for (source, outline) in added {
                terms.push(Part::new(source));
                outlines.push(outline);
            }
        })
    }

    /// Whether its terms are just those that all responses have.
    pub(crate) fn has_common_terms(&self) -> bool {
        let is_common = |term: &Part<'_>| term.filling == Filling::None && term.averaged.is_none();
        self.reading.as_ref().is_some_and(|it| it.study.terms.iter().all(is_common))
            && !self.outlines.iter().any(|it| it.is_optional)
    }

    pub(crate) fn record(&self, decision: Decision) {
        let mut decisions = self.decisions.lock().unwrap_or_else(PoisonError::into_inner);
        decisions.retain(|known| known.topic != decision.topic);
        decisions.push(decision);
    }

    pub(crate) fn decisions(&self) -> Vec<Decision> {
        self.decisions.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub(crate) fn is_sampled(&self) -> bool {
        self.reading.as_ref().is_some_and(|reading| reading.survey.is_sampled())
    }

    /// Makes all rows the sample.
    pub(crate) fn sample_all(&mut self) {
        self.reading.iter_mut().for_each(|reading| reading.survey.sample.clone_from(&reading.survey.all));
        self.kept = Mutex::default();
    }

    /// Frees the sums of a sample with several responses beside it, which will share a pass over all rows.
    pub(crate) fn forget_sample(&mut self) {
        if self.is_sampled() && self.reading.as_ref().is_some_and(|reading| reading.study.responses.len() > 1)
        {
            self.kept
                .get_mut()
                .unwrap_or_else(PoisonError::into_inner)
                .take_if(|kept| kept.scope == Scope::Sample);
        }
    }

    pub(crate) fn has_sigma(&self) -> bool {
        self.reading.as_ref().is_some_and(|reading| reading.study.responses[self.response].has_sigma())
    }

    /// Whether anything but white noise can be modelled.
    pub(crate) fn has_lags(&self) -> bool {
        self.plain.is_none()
    }

    pub(super) fn keep(&self, grids: &[Grid], scope: Scope, lagged: Arc<Lagged>) {
        let kept = Kept { grids: grids.iter().map(Grid::fine).collect(), scope, lagged };
        *self.kept.lock().unwrap_or_else(PoisonError::into_inner) = Some(kept);
    }

    fn is_untreated(&self, treatment: &Treatment) -> bool {
        !self.has_sigma()
            && treatment.spikes().is_none()
            && (treatment.is_unweighted || treatment.law().is_none())
    }

    fn kept_for(&self, scope: Scope, grids: &[Grid], treatment: &Treatment) -> Option<Arc<Lagged>> {
        let kept = self.kept.lock().unwrap_or_else(PoisonError::into_inner).clone()?;
        let has_rows = kept.scope == Scope::All || scope == Scope::Sample || !self.is_sampled();
        let is_same = kept.grids.iter().zip(grids).all(|(kept, grid)| kept.nodes() == grid.columns().nodes);
        (has_rows && is_same && self.is_untreated(treatment)).then_some(kept.lagged)
    }

    /// Whether a tally of the sample would be of all rows anyway.
    pub(crate) fn has_kept_all(&self, grids: &[Grid], treatment: &Treatment) -> bool {
        self.kept_for(Scope::All, grids, treatment).is_some()
    }

    /// Empty lagged sums, if so many `sharers` would get theirs sooner that way than by dense rows.
    fn empty_lagged(
        &self,
        reading: &Reading<'_>,
        pieces: &[Piece],
        grids: &[Grid],
        sharers: usize,
    ) -> Result<Option<Lagged>> {
        let Survey { sample, present, stretches, uneven_spacing, .. } = &reading.survey;
        let length = |pieces: &[Piece]| pieces.iter().map(|piece| piece.rows.len() as f64).sum::<f64>();
        let total = |size: fn(&Grid) -> usize| grids.iter().map(size).sum::<usize>() as f64;
        let (share, size, width) = (
            length(pieces) / length(sample),
            total(Grid::size),
            total(|grid| grid.columns().nodes.len() + 12),
        );
        // In multiplications outside the backend, which is some ten times faster.
        let by_rows = share * (*present * sharers) as f64 * (size * size / 10.0 + 20.0 * width);
        let by_lags = (30.0 * sharers as f64 + 8.0 * share * (stretches + 4) as f64) * width * width;
        // Each column of a table is a series to correlate with all others.
        let tables: usize = self
            .outlines
            .iter()
            .zip(grids)
            .filter(|(it, _)| it.role.is_table())
            .map(|(_, grid)| grid.size())
            .sum();
        if by_lags < by_rows && tables <= 4 * sharers && 32 * stretches < *present && uneven_spacing.is_none()
        {
            reading.study.empty_lagged(sample, grids)
        } else {
            Ok(None)
        }
    }

    pub(crate) fn tally(
        &self,
        scope: Scope,
        grids: &[Grid],
        treatment: &Treatment,
        engine: &Engine,
    ) -> Result<Tally> {
        let whitened = |lagged: &Lagged| lagged.tally(self.response, grids, &treatment.filter, engine);
        if let Some(tally) =
            self.plain.cloned().or_else(|| whitened(&*self.kept_for(scope, grids, treatment)?))
        {
            return Ok(tally);
        }
        let reading = self.reading.as_ref().ok_or_else(|| {
            Error::Unsupported("this takes the rows themselves, which moments don't keep".into())
        })?;
        let pieces = if scope == Scope::All { &reading.survey.all } else { &reading.survey.sample };
        let has_weights = !treatment.is_unweighted && (self.has_sigma() || treatment.law().is_some());
        if !has_weights
            && treatment.filter.coefficients(0).is_some()
            && let Some(empty) = self.empty_lagged(reading, pieces, grids, 1)?
        {
            let lagged =
                Arc::new(reading.study.lagged(&empty, &[self.response], pieces, grids, treatment, engine)?);
            if self.is_untreated(treatment) {
                self.keep(grids, scope, Arc::clone(&lagged));
            }
            if let Some(tally) = whitened(&lagged) {
                return Ok(tally);
            }
        }
        reading.study.dense((self.response, reading.survey.uneven_spacing), pieces, grids, treatment, engine)
    }

    /// Sums all rows of `subjects`, which have the same terms, in one pass if that pays. Says whether it did.
    pub(crate) fn share_a_pass(subjects: &[&Self], grids: &[Grid], engine: &Engine) -> Result<bool> {
        /// More would take memory and save little.
        const AT_A_TIME: usize = 32;
        let Some((first, reading)) =
            subjects.first().and_then(|first| Some((first, first.reading.as_ref()?)))
        else {
            return Ok(false);
        };
        let Some(empty) = first.empty_lagged(reading, &reading.survey.all, grids, subjects.len())? else {
            return Ok(false);
        };
        let (alike, others): (Vec<&Self>, Vec<&Self>) = subjects
            .iter()
            .partition(|it| it.reading.as_ref().is_some_and(|it| it.survey.all == reading.survey.all));
        for subjects in alike.chunks(AT_A_TIME) {
            let responses: Vec<usize> = subjects.iter().map(|subject| subject.response).collect();
            let lagged = Arc::new(reading.study.lagged(
                &empty,
                &responses,
                &reading.survey.all,
                grids,
                &Treatment::default(),
                engine,
            )?);
            subjects.iter().for_each(|subject| subject.keep(grids, Scope::All, Arc::clone(&lagged)));
        }
        Self::share_a_pass(&others, grids, engine).map(|_| true)
    }

    /// The products of the residuals with their lags, where kept sums hold them.
    pub(crate) fn residual_products(
        &self,
        pilot: &Pilot,
        treatment: &Treatment,
        engine: &Engine,
    ) -> Option<LagProducts> {
        Some(self.kept_for(Scope::Sample, &pilot.grids, treatment)?.residual_products(
            self.response,
            pilot,
            engine,
        ))
    }

    /// The first pieces of the sample, as far as they hold so many `rows`, beside their prediction.
    pub(crate) fn first_traces(&self, pilot: &Pilot, rows: usize, engine: &Engine) -> Result<Vec<Trace>> {
        let Some(Reading { study, survey }) = &self.reading else { return Ok(Vec::new()) };
        let mut traces: Vec<Trace> = Vec::new();
        for piece in survey.sample.chunks(1) {
            if traces.iter().map(|trace| trace.rows.len()).sum::<usize>() < rows {
                traces.extend(study.traces(
                    (self.response, survey.uneven_spacing),
                    piece,
                    pilot,
                    &Treatment::default(),
                    engine,
                )?);
            }
        }
        Ok(traces)
    }

    /// The sample beside its prediction. Empty without rows.
    pub(crate) fn traces(&self, pilot: &Pilot, treatment: &Treatment, engine: &Engine) -> Result<Vec<Trace>> {
        let Some(Reading { study, survey }) = &self.reading else { return Ok(Vec::new()) };
        study.traces((self.response, survey.uneven_spacing), &survey.sample, pilot, treatment, engine)
    }
}
