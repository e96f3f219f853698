//! From rows to a digest, and from a digest to the subjects that stand in for them.

use std::sync::Arc;

use super::digest::{Digest, Sums, fix_grids};
use super::passes::Study;
use super::subject::{Scope, Subject};
use super::survey::Survey;
use super::treatment::Treatment;
use crate::base::{Engine, Error, Result};
use crate::learn::term::input::Term;
use crate::learn::term::input::grids_of;
use crate::learn::term::response::Response;

impl Digest {
    /// Of the share with this `index`, among `count` equal shares of the rows.
    pub(crate) fn of(
        terms: &[Term<'_>],
        responses: &[Response<'_>],
        periods: &[f64],
        (index, count): (usize, usize),
        engine: &Engine,
    ) -> Result<Self> {
        let (mut study, mut outlines) = Study::new(terms, responses, &mut Vec::new())?;
        study.add_seasons(periods, &mut outlines)?;
        if responses.iter().any(|it| it.is_averaged != responses[0].is_averaged) {
            return Err(Error::WrongCall {
                advice: "totals and plain values can't share moments; summarize those responses apart",
            });
        }
        let study = study.for_response(0);
        let grids = grids_of(&outlines, |_| None)?
            .ok_or(Error::WrongCall { advice: "moments can't choose their support; give `support`" })?;
        outlines.iter_mut().zip(&grids).for_each(|(outline, grid)| outline.grid = Some(grid.clone()));
        let surveys: Vec<Survey> = responses
            .iter()
            .map(|response| Ok(Survey::of(response, &study.terms)?.part(index..index + 1, count)))
            .collect::<Result<_>>()?;
        let is_even = !responses.iter().any(Response::has_sigma)
            && surveys.iter().all(|survey| survey.uneven_spacing.is_none());
        let untreated = Treatment::default();
        let sums = match study.empty_lagged(&surveys[0].sample, &grids)?.filter(|_| is_even) {
            Some(empty) => {
                let (mut all, indices) = (empty.clone(), (0..responses.len()).collect::<Vec<_>>());
                for alike in indices.chunk_by(|&a, &b| surveys[a].all == surveys[b].all) {
                    all.merge(
                        study.lagged(&empty, alike, &surveys[alike[0]].all, &grids, &untreated, engine)?,
                        |run| run,
                    );
                }
                Sums::Lagged(Arc::new(all))
            }
            None => {
                let grids = fix_grids(&mut outlines)?;
                let tally = |(response, survey): (usize, &Survey)| {
                    study.dense((response, survey.uneven_spacing), &survey.all, &grids, &untreated, engine)
                };
                Sums::Plain(surveys.iter().enumerate().map(tally).collect::<Result<_>>()?)
            }
        };
        let runs = (0..study.runs()).map(|run| responses[0].fingerprint(run)).collect::<Result<_>>()?;
        Ok(Self {
            outlines,
            responses: responses.iter().map(|response| response.name.clone()).collect(),
            runs,
            sums,
        })
    }

    pub(crate) fn subject(&self, response: usize) -> Subject<'_> {
        let mut subject = Subject::without_rows(response, self.runs(), self.outlines.clone());
        match &self.sums {
            Sums::Lagged(lagged) => subject.keep(&self.grids(), Scope::All, Arc::clone(lagged)),
            Sums::Plain(tallies) => subject.plain = Some(&tallies[response]),
        }
        subject
    }
}
