//! From rows to a digest: for a part that is saved, or for a worker of a cluster.

use std::sync::Arc;

use super::cluster::Job;
use super::design::{Design, ErrorModel};
use super::digest::{Digest, Sums, fix_grids};
use super::passes::Scope;
use super::plan::{Decode, Plan};
use super::reading::Rows;
use super::survey::{Piece, Survey};
use crate::base::{Engine, Error, Result};
use crate::learn::input::{DataSet, Response, Role, Specification};

impl Digest {
    /// Of the share with this `index`, among `count` equal shares of the rows. Each of `specifications` has a grid, and
    /// `design` gives their columns.
    pub(crate) fn of<'a>(
        data: &'a DataSet<'a>,
        mut specifications: Vec<Specification>,
        design: impl Fn(&[Specification]) -> Result<Design<'a>>,
        [index, count]: [usize; 2],
        engine: &Engine,
    ) -> Result<Self> {
        let responses = data.responses;
        if responses.iter().any(|it| it.is_averaged != responses[0].is_averaged) {
            return Err(Error::WrongCall {
                advice: "totals and plain values can't share moments; summarize those responses apart",
            });
        }
        if responses.iter().any(|it| it.family.has_link()) {
            return Err(Error::WrongCall {
                advice: "`family` weighs each row by the fit, which takes further passes that moments can't give; learn from the data, which may stay on disk or in Dask",
            });
        }
        let share = |response| {
            Rows::new(data, response, None)
                .map(|rows| Rows { survey: rows.survey.part(index..index + 1, count), ..rows })
        };
        let each: Vec<Rows<'_>> = (0..responses.len()).map(share).collect::<Result<_>>()?;
        let plain = ErrorModel::default();

        let mut lagged = Vec::new();
        if !responses.iter().any(Response::has_sigma)
            && each.iter().all(|rows| rows.survey.uneven_spacing.is_none())
        {
            let design = design(&specifications)?;
            for alike in each.chunk_by(|a, b| a.survey.all == b.survey.all) {
                let indices: Vec<usize> = alike.iter().map(|rows| rows.index).collect();
                lagged.push(alike[0].lagged(&indices, &design, &plain, engine)?);
            }
        }
        let merged =
            lagged.into_iter().collect::<Option<Vec<_>>>().into_iter().flatten().reduce(|mut all, part| {
                all.merge(part, |run| run);
                all
            });
        let sums = if let Some(all) = merged {
            Sums::Lagged(Arc::new(all))
        } else {
            fix_grids(&mut specifications)?;
            let design = design(&specifications)?;
            Sums::Plain(
                each.iter()
                    .map(|rows| rows.dense(Scope::All, &design, &plain, engine))
                    .collect::<Result<_>>()?,
            )
        };
        let runs = (0..data.runs()).map(|run| responses[0].fingerprint(run)).collect::<Result<_>>()?;
        Ok(Self {
            specifications,
            responses: responses.iter().map(|response| response.name.clone()).collect(),
            runs,
            sums,
        })
    }

    /// A worker's side of a cluster: the sums of one `job` of a `plan`.
    pub(crate) fn of_job<'a>(
        data: &'a DataSet<'a>,
        plan: &[u8],
        job: Job,
        decode: Decode<'a, '_>,
    ) -> Result<Self> {
        let Plan { responses, design, errors, is_lagged } = Plan::decode(plan, decode)?;
        let pieces = Piece::of_job(job);
        let survey =
            Survey { sample: pieces.clone(), all: pieces, uneven_spacing: None, present: 0, stretches: 0 };
        let rows = Rows { data, index: responses[0], survey, cluster: None };
        let engine = Engine::default();
        let (sums, names) = if is_lagged {
            let empty =
                rows.empty_lagged(&design, false, &engine)?.ok_or_else(super::passes::partly_sliding)?;
            (
                Sums::Lagged(Arc::new(rows.add_lagged(empty, &responses, &design, &errors, &engine)?)),
                data.responses.len(),
            )
        } else {
            (Sums::Plain(vec![rows.dense(Scope::All, &design, &errors, &engine)?]), 1)
        };
        // Only the sizes of the terms matter to a merge.
        let sizes: Vec<usize> = if is_lagged {
            super::design::layouts(&design)
                .iter()
                .map(|layout| layout.nodes)
                .filter(|&nodes| nodes > 0)
                .collect()
        } else {
            vec![design.iter().map(|columns| columns.size()).sum()]
        };
        let specifications = sizes
            .into_iter()
            .map(|size| Specification::of_table(String::new(), Role::Kernel, size))
            .collect::<Result<_>>()?;
        Ok(Self {
            specifications,
            responses: vec![String::new(); names],
            runs: (1..=data.runs() as u64).collect(),
            sums,
        })
    }
}
