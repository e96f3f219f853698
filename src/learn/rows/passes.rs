//! The passes over the rows of terms and responses.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use std::sync::Arc;

use super::cluster::{Cluster, Job, Plan};
use super::digest::{Digest, Sums};
use super::lagged::Lagged;
use super::survey::Piece;
use super::tally::{BLOCKS, Tally};
use super::treatment::{Treated, Treatment};
use crate::base::vector::{all_finite, first_infinite};
use crate::base::{Engine, Error, Result, Stage, Warning, limits};
use crate::data::time::Timeline;
use crate::learn::term::input::{Outline, Term};
use crate::learn::term::loaded::Loaded;
use crate::learn::term::response::Response;
use crate::learn::term::{Filling, Part, Role, Source, Waves};
use crate::passes::residual::Whitener;
use crate::quadrature::Grid;
use crate::solver::posterior::ranges;

/// Terms and responses that go together.
#[derive(Clone)]
pub(crate) struct Study<'a> {
    /// The inputs first.
    pub(crate) terms: Vec<Part<'a>>,
    /// That of the grid that the rows lie on, if they are its points.
    pub(crate) step: Option<f64>,
    /// For each run, or for none.
    pub(crate) timelines: &'a [Timeline],
    pub(crate) responses: &'a [Response<'a>],
    /// Set where other machines hold the rows.
    pub(crate) cluster: Option<&'a Cluster>,
}

/// A worker's side of a [`Cluster`]: the digest of one `job` of a `plan`.
///
/// # Errors
/// If the plan is damaged, or the job's rows can't be read.
pub fn sum(plan: &[u8], job: Job, terms: &[Term<'_>], responses: &[Response<'_>]) -> Result<Digest> {
    let ((mut study, _), pieces, engine) =
        (Study::new(terms, responses, &mut Vec::new())?, Piece::of_job(job), Engine::default());
    let Plan { digest, responses, treatment, parts } = Plan::decode(plan)?;
    for (term, code) in parts.iter().enumerate() {
        study.terms.extend(Waves::from_code(&code[1..]).map(|waves| Part::new(Source::Added(waves))));
        study.terms[term].filling = [Filling::None, Filling::Gaps, Filling::GapsAndPast][code[0] as usize];
    }
    let sums = match &digest.sums {
        Sums::Lagged(empty) => Sums::Lagged(Arc::new(study.lagged(
            empty,
            &responses,
            &pieces,
            &digest.grids(),
            &treatment,
            &engine,
        )?)),
        Sums::Plain(_) => Sums::Plain(vec![study.dense(
            (responses[0], None),
            &pieces,
            &digest.grids(),
            &treatment,
            &engine,
        )?]),
    };
    Ok(Digest { sums, ..digest })
}

impl<'a> Study<'a> {
    pub(crate) fn new(
        terms: &'a [Term<'a>],
        responses: &'a [Response<'a>],
        warnings: &mut Vec<Warning>,
    ) -> Result<(Self, Vec<Outline>)> {
        let terms = Part::ordered(terms);
        if terms.first().is_none_or(|term| *term.role() != Role::Kernel) || responses.is_empty() {
            return Err(Error::WrongCall { advice: "give an `input` and a `response`" });
        }
        if terms.len() > limits::INPUTS {
            return Err(Error::unusable(
                format!("{} inputs are past the limit of {}", terms.len(), limits::INPUTS),
                "leave some out, or combine them",
            ));
        }
        let outlines: Vec<Outline> =
            terms.iter().map(|term| term.outline(warnings)).collect::<Result<_>>()?;
        warnings.dedup();
        let study = Self {
            terms: terms.iter().map(|term| Part::new(Source::Given(term.cause()))).collect(),
            step: terms[0].row_step(),
            timelines: terms
                .iter()
                .map(|term| &term.timelines[..])
                .find(|own| own.len() == responses[0].runs.len())
                .unwrap_or_default(),
            responses,
            cluster: None,
        };
        let of_terms =
            outlines.iter().zip(&terms).map(|(outline, term)| (&outline.name, term.cause().runs()));
        if let Some((name, runs)) = of_terms
            .chain(responses.iter().map(|it| (&it.name, it.runs.len())))
            .find(|(_, runs)| *runs != study.runs())
        {
            return Err(Error::Mismatch(format!(
                "{name} has {runs} runs and {} has {}; give each run of both",
                responses[0].name,
                study.runs()
            )));
        }
        let steps: Vec<f64> = terms.iter().filter_map(|term| term.row_step()).collect();
        if steps.iter().any(|step| (step / steps[0] - 1.0).abs() > 1e-9) {
            return Err(Error::Mismatch(
                "the inputs differ in their step; put them on one grid, as time::Join does".into(),
            ));
        }
        responses.iter().try_for_each(Response::check)?;
        Ok((study, outlines))
    }

    pub(crate) fn runs(&self) -> usize {
        self.responses[0].runs.len()
    }

    /// Whether rows are dropped for want of a term's input before its record.
    pub(crate) fn lacks_history(&self, term: usize) -> bool {
        self.terms[term].known(0).is_some()
    }

    /// The same, with the terms as this response reads them.
    pub(crate) fn for_response(mut self, response: usize) -> Self {
        let averaged = Some(&self.responses[response]).filter(|it| it.is_averaged);
        self.terms.iter_mut().for_each(|term| term.averaged = averaged);
        self
    }

    /// The seasons and the baseline.
    pub(crate) fn waves(&self) -> impl Iterator<Item = &Waves> {
        self.terms
            .iter()
            .filter_map(|part| if let Source::Added(waves) = &part.source { Some(waves) } else { None })
    }

    /// Adds a season for each of `periods`.
    pub(crate) fn add_seasons(&mut self, periods: &[f64], outlines: &mut Vec<Outline>) -> Result<()> {
        let plain = vec![Timeline::even(0.0, outlines[0].step.unwrap_or(1.0)); self.runs()];
        for &period in periods {
            let waves =
                Waves::season(period, if self.timelines.is_empty() { &plain } else { self.timelines })?;
            outlines.push(waves.outline(false)?);
            self.terms.push(Part::new(Source::Added(waves)));
        }
        Ok(())
    }

    fn load<'b>(&'b self, piece: &Piece, grids: &'b [Grid]) -> Result<Vec<Box<dyn Loaded + 'b>>> {
        self.terms
            .iter()
            .zip(grids)
            .map(|(term, grid)| term.load(piece.run, piece.rows.clone(), grid))
            .collect()
    }

    pub(super) fn places(
        &self,
        response: usize,
        piece: &Piece,
        uneven_spacing: Option<f64>,
    ) -> impl Fn(usize) -> f64 {
        let (points, start) =
            (self.responses[response].runs[piece.run].points.zip(uneven_spacing), piece.rows.start);
        move |row| {
            points.map_or((start + row as isize) as f64, |(points, spacing)| {
                points[start as usize + row] / spacing
            })
        }
    }

    /// The sums of `pieces` from the cluster, if there is one and they are many.
    fn elsewhere(&self, pieces: &[Piece], plan: impl FnOnce() -> Plan) -> Result<Option<Sums>> {
        let cluster = self.cluster.filter(|_| Cluster::is_needed(pieces)).zip(self.step);
        let code = |term: &Part<'_>| {
            let waves = if let Source::Added(waves) = &term.source { waves.code() } else { Vec::new() };
            [vec![f64::from(term.filling as u8)], waves].concat()
        };
        cluster
            .map(|(cluster, step)| {
                cluster.sum(&Plan { parts: self.terms.iter().map(code).collect(), ..plan() }, step, pieces)
            })
            .transpose()
    }

    /// Sums batches of pieces apart, each into `memory` numbers. Threads don't change the batches.
    fn in_batches<S: Send>(
        pieces: &[Piece],
        memory: usize,
        engine: &Engine,
        start: impl Fn() -> S + Sync,
        add: impl Fn(&mut S, &Piece, &Engine) -> Result<()> + Sync,
    ) -> Result<Vec<S>> {
        let total: usize = pieces.iter().map(|piece| piece.rows.len()).sum();
        let count = ((1 << 23) / memory).min(total / 8192).clamp(if total > 1 << 16 { 2 } else { 1 }, 16);
        let (batches, done): (Vec<&[Piece]>, _) =
            (pieces.chunks(pieces.len().div_ceil(count).max(1)).collect(), AtomicU64::new(0));
        engine.map(&batches, memory, |batch, engine| {
            let mut sums = start();
            for piece in *batch {
                add(&mut sums, piece, engine)?;
                engine.report(
                    Stage::Rows,
                    done.fetch_add(piece.rows.len() as u64, Relaxed) + piece.rows.len() as u64,
                    total as u64,
                )?;
            }
            Ok(sums)
        })
    }

    /// The tally by dense rows, which any operator, weights and filter can take.
    pub(crate) fn dense(
        &self,
        (response, uneven_spacing): (usize, Option<f64>),
        pieces: &[Piece],
        grids: &[Grid],
        treatment: &Treatment,
        engine: &Engine,
    ) -> Result<Tally> {
        const TILE: usize = 240;
        let plan = || {
            Plan::new(Sums::Plain(vec![Tally::default()]), grids, (1, self.runs()), &[response], treatment)
        };
        if let Some(Sums::Plain(mut tallies)) = self.elsewhere(pieces, plan)? {
            return Ok(tallies.remove(0));
        }
        let columns = ranges(grids);
        // The terms, the response and the intercept.
        let width = columns[columns.len() - 1].end + 2;
        let add = |tally: &mut Tally, piece: &Piece, engine: &Engine| {
            let Treated { values, scales, spikes, offered } =
                treatment.apply(&self.responses[response], &self.terms, piece, engine)?;
            (tally.offered, tally.spikes) = (tally.offered + offered, tally.spikes + spikes.len() as u64);
            let (terms, place, mut whitener) = (
                self.load(piece, grids)?,
                self.places(response, piece, uneven_spacing),
                Whitener::new(&treatment.filter),
            );
            let (mut tile, mut kept, mut intercepts) = (Vec::new(), Vec::new(), Vec::new());
            for (block, rows) in std::iter::once((None, 0..piece.history))
                .chain(piece.blocks().map(|(block, rows)| (Some(block), rows)))
            {
                for rows in rows.filter(|&row| !values[row].is_nan()).collect::<Vec<_>>().chunks(TILE) {
                    tile.resize(rows.len() * width, 0.0);
                    terms
                        .iter()
                        .zip(&columns)
                        .for_each(|(term, own)| term.fill(rows, &mut tile[own.start..], width));
                    for (&index, row) in rows.iter().zip(tile.chunks_mut(width)) {
                        row[width - 2..].copy_from_slice(&[values[index], 1.0]);
                        if !all_finite(row) {
                            first_infinite(row).map_or(Ok(()), |_| {
                                Err(Error::Infinite("a value of the operator's functional g".into()))
                            })?;
                            continue;
                        }
                        scales
                            .iter()
                            .for_each(|scales| row.iter_mut().for_each(|entry| *entry *= scales[index]));
                        whitener.whiten(place(index), row);
                        kept.extend_from_slice(&row[..width - 1]);
                        intercepts.push(row[width - 1]);
                    }
                    block
                        .into_iter()
                        .for_each(|block| tally.add_rows((piece.run, block), &mut kept, &intercepts, engine));
                    kept.clear();
                    intercepts.clear();
                }
            }
            Ok(())
        };
        let mut total = Tally::default();
        Self::in_batches(pieces, BLOCKS * width * width, engine, Tally::default, add)?
            .into_iter()
            .for_each(|part| total.merge(part));
        Ok(total.completed())
    }

    /// Lagged sums of no rows, if the terms slide along series in all of `sample`, and aren't too wide.
    pub(crate) fn empty_lagged(&self, sample: &[Piece], grids: &[Grid]) -> Result<Option<Lagged>> {
        let mut found: Option<Lagged> = None;
        for piece in sample {
            let terms = self.load(piece, grids)?;
            let stencils = terms
                .iter()
                .map(|term| term.series().filter(|_| term.keeps_digits()))
                .collect::<Option<Vec<_>>>();
            match stencils
                .map(|each| Lagged::new(each.into_iter().flatten().map(|(stencil, _)| stencil).collect()))
            {
                Some(own)
                    if own.width() <= Lagged::WIDEST && found.as_ref().is_none_or(|found| *found == own) =>
                {
                    found = Some(own)
                }
                _ => return Ok(None),
            }
        }
        Ok(found)
    }

    /// Adds `responses` to `empty` by correlations, in one pass. The `treatment` must bring no weights.
    pub(crate) fn lagged(
        &self,
        empty: &Lagged,
        responses: &[usize],
        pieces: &[Piece],
        grids: &[Grid],
        treatment: &Treatment,
        engine: &Engine,
    ) -> Result<Lagged> {
        let counts = (self.responses.len(), self.runs());
        let plan = || Plan::new(Sums::Lagged(Arc::new(empty.clone())), grids, counts, responses, treatment);
        if let Some(Sums::Lagged(lagged)) = self.elsewhere(pieces, plan)? {
            return Ok(Arc::unwrap_or_clone(lagged));
        }
        let add = |lagged: &mut Lagged, piece: &Piece, engine: &Engine| {
            let terms = self.load(piece, grids)?;
            let inputs: Option<Vec<_>> = terms.iter().map(|term| term.series()).collect();
            let inputs = inputs.ok_or_else(|| {
                Error::Unsupported("an operator has shift structure in only a part of its rows".into())
            })?;
            let inputs: Vec<&[f64]> = inputs.into_iter().flatten().map(|(_, series)| series).collect();
            let treated: Vec<Treated> = responses
                .iter()
                .map(|&response| treatment.apply(&self.responses[response], &self.terms, piece, engine))
                .collect::<Result<_>>()?;
            let has_same_gaps = |other: &Treated| {
                other.values.iter().zip(&treated[0].values).all(|(a, b)| a.is_nan() == b.is_nan())
            };
            let together = if treated[1..].iter().all(has_same_gaps) { responses.len() } else { 1 };
            for (responses, treated) in responses.chunks(together).zip(treated.chunks(together)) {
                lagged.add(
                    piece,
                    &inputs,
                    responses,
                    &treated.iter().map(|it| &it.values[..]).collect::<Vec<_>>(),
                );
                let group = lagged.group(responses);
                (group.offered, group.spikes) =
                    (group.offered + treated[0].offered, group.spikes + treated[0].spikes.len() as u64);
            }
            Ok(())
        };
        let (mut total, memory) =
            (empty.clone(), BLOCKS * empty.width() * (empty.width() + super::lagged::OWN * responses.len()));
        Self::in_batches(pieces, memory, engine, || empty.clone(), add)?
            .into_iter()
            .for_each(|part| total.merge(part, |run| run));
        Ok(total)
    }
}
