//! Long passes, summed where the rows live. Only the Python package uses this, and nothing here is promised.
//!
//! A plan holds a design and an error model as numbers. Each worker sums the rows of one job under it.

use std::fmt;
use std::sync::Arc;

use super::digest::Digest;
use super::survey::Piece;
use crate::base::Result;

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

impl Cluster {
    pub(super) fn fetch(&self, pieces: &[Piece]) -> Result<()> {
        (self.expect)(pieces.iter().map(|piece| (piece.run, piece.rows.start, piece.rows.end)).collect())
    }

    /// One job for the pieces of each chunk.
    pub(super) fn jobs(&self, pieces: &[Piece]) -> Vec<Job> {
        let start = |piece: &Piece| piece.rows.start + piece.history as isize;
        let chunk =
            |piece: &Piece| (piece.run, self.edges[piece.run].partition_point(|&edge| edge <= start(piece)));
        let jobs = pieces.chunk_by(|a, b| chunk(a) == chunk(b) && a.rows.end == start(b));
        jobs.map(|pieces| pieces[0].until(pieces[pieces.len() - 1].rows.end).job()).collect()
    }
}
