//! Long passes, summed where the rows live. Only the Python package uses this, and nothing here is promised.
//!
//! A plan is an empty [`Digest`] and a treatment. Each worker fills the digest from the rows of one job.

use std::fmt;
use std::sync::Arc;

use super::digest::{Digest, Sums};
use super::digest_file::{read_outline, write_outline};
use super::survey::{FEW, Piece};
use super::treatment::{Pilot, Treatment, Weighing};
use crate::base::Result;
use crate::learn::term::input::Outline;
use crate::passes::residual::{Autoregression, Exponential, Filter, ORDER, Spikes, VarianceLaw};
use crate::quadrature::Grid;
use crate::sums::codec::{Content, Decoder, Encoder};

/// The run, the first row and the end of the rows to read, and three numbers of our own.
pub type Job = [isize; 6];

/// Runs `sum` for a plan on each job, whose inputs are read this many samples beyond its rows, and merges the digests.
pub type Dispatch = dyn Fn(Vec<u8>, usize, Vec<Job>) -> Result<Digest> + Send + Sync;

/// Hears which rows will soon be read here, each as its run, its start and its end.
pub type Expect = dyn Fn(Vec<(usize, isize, isize)>) -> Result<()> + Send + Sync;

/// Machines that hold the rows.
#[derive(Clone)]
pub struct Cluster {
    /// For each run, the rows at which its chunks begin.
    pub edges: Vec<Vec<isize>>,
    /// What fetches the sample.
    pub expect: Arc<Expect>,
    /// What spreads the work.
    pub dispatch: Arc<Dispatch>,
}

impl fmt::Debug for Cluster {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Cluster").finish_non_exhaustive()
    }
}

pub(super) struct Plan {
    pub(super) digest: Digest,
    pub(super) responses: Vec<usize>,
    pub(super) treatment: Treatment,
    /// For each term, how its gaps are filled, and then the code of its waves if `learn` added it.
    pub(super) parts: Vec<Vec<f64>>,
}

fn outline(grid: &Grid) -> Outline {
    Outline::saved(String::new(), String::new(), None, grid.clone(), true)
}

impl Cluster {
    pub(super) fn fetch(&self, pieces: &[Piece]) -> Result<()> {
        (self.expect)(pieces.iter().map(|piece| (piece.run, piece.rows.start, piece.rows.end)).collect())
    }

    /// Whether `pieces` are more than a sample.
    pub(super) fn is_needed(pieces: &[Piece]) -> bool {
        pieces.iter().map(|piece| piece.rows.len() - piece.history).sum::<usize>() > FEW
    }

    pub(super) fn sum(&self, plan: &Plan, step: f64, pieces: &[Piece]) -> Result<Sums> {
        let start = |piece: &Piece| piece.rows.start + piece.history as isize;
        let chunk =
            |piece: &Piece| (piece.run, self.edges[piece.run].partition_point(|&edge| edge <= start(piece)));
        let jobs = pieces.chunk_by(|a, b| chunk(a) == chunk(b) && a.rows.end == start(b));
        let jobs = jobs.map(|pieces| pieces[0].until(pieces[pieces.len() - 1].rows.end).job()).collect();
        let pilots = plan.treatment.weighing.iter().flat_map(|weighing| weighing.pilot.grids.clone());
        // The columns of a table are 1 apart whatever the step, and must not be taken for far lags.
        let reach = plan
            .digest
            .grids()
            .into_iter()
            .chain(pilots)
            .map(|grid| grid.reach(step.max(grid.fine().weights()[0])))
            .max()
            .unwrap_or(0);
        Ok((self.dispatch)(plan.encode()?, reach, jobs)?.sums)
    }
}

impl Plan {
    /// `counts` are those of all responses, and of the runs.
    pub(super) fn new(
        empty: Sums,
        grids: &[Grid],
        counts: (usize, usize),
        responses: &[usize],
        treatment: &Treatment,
    ) -> Self {
        let digest = Digest {
            outlines: grids.iter().map(outline).collect(),
            responses: vec![String::new(); counts.0],
            runs: (1..=counts.1 as u64).collect(),
            sums: empty,
        };
        Self { digest, responses: responses.into(), treatment: treatment.clone(), parts: Vec::new() }
    }

    fn encode(&self) -> Result<Vec<u8>> {
        let (Treatment { weighing, filter, is_unweighted }, mut bytes) = (&self.treatment, Vec::new());
        let mut out = Encoder::start(&mut bytes, Content::ForLearn)?;
        self.digest.encode(&mut out)?;
        out.counts(&[(*is_unweighted).into(), weighing.is_some().into()])?;
        let mut lists = vec![self.responses.iter().map(|&response| response as f64).collect()];
        lists.push(if let Filter::Exponential(own) = filter {
            vec![own.range, own.share]
        } else {
            Vec::new()
        });
        lists.push(
            (0..=ORDER)
                .filter_map(|history| filter.coefficients(history).filter(|own| own.len() > history))
                .flatten()
                .copied()
                .collect(),
        );
        if let Some(Weighing { pilot, law, spikes }) = weighing {
            pilot.grids.iter().try_for_each(|grid| write_outline(&mut out, &outline(grid)))?;
            lists.push(law.iter().flat_map(|law| [law.floor, law.base]).collect());
            lists.push(
                spikes.iter().flat_map(|spikes| [spikes.centre, spikes.deviation, spikes.carry]).collect(),
            );
            lists.extend([pilot.taps.clone(), pilot.offsets.clone()]);
        }
        lists.extend(self.parts.iter().cloned());
        lists.iter().try_for_each(|list: &Vec<f64>| {
            out.counts(&[list.len() as u64]).and_then(|()| out.numbers(list))
        })?;
        out.finish().map(|()| bytes)
    }

    pub(super) fn decode(bytes: &[u8]) -> Result<Self> {
        let (mut input, _) = Decoder::start(bytes)?;
        let (digest, is_unweighted, is_weighed) =
            (Digest::decode(&mut input)?, input.size(1)? == 1, input.size(1)? == 1);
        let pilots = if is_weighed { digest.outlines.len() } else { 0 };
        let grids = (0..pilots)
            .filter_map(|_| read_outline(&mut input).map(|outline| outline.grid).transpose())
            .collect::<Result<_>>()?;
        let mut list = || input.size(bytes.len()).and_then(|count| input.numbers(count));
        let responses = list()?.into_iter().map(|response| response as usize).collect();
        let filter = match (&list()?[..], list()?) {
            (&[range, share], _) => Filter::Exponential(Exponential { range, share }),
            (_, triangle) => Filter::of(Autoregression::from_filters(&triangle)),
        };
        let mut weighing = None;
        if is_weighed {
            let law = list()?.first_chunk().map(|&[floor, base]| VarianceLaw { floor, base });
            let spikes =
                list()?.first_chunk().map(|&[centre, deviation, carry]| Spikes { centre, deviation, carry });
            weighing =
                Some(Weighing { pilot: Pilot { grids, taps: list()?, offsets: list()? }, law, spikes });
        }
        let parts = digest.outlines.iter().map(|_| list()).collect::<Result<_>>()?;
        Ok(Self { digest, responses, treatment: Treatment { weighing, filter, is_unweighted }, parts })
    }
}
