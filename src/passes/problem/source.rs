use super::Record;
use crate::base::Result;
use crate::data::signal::Signal;

/// Data too long for memory, which a [`Problem`](super::Problem) reads a piece at a time.
///
/// A piece is a record of its own. So a piece of a long record must carry the input that its
/// rows reach, before and after, and each response must be in just one piece.
pub trait Source<I = Signal, P = f64, T = f64>: Sync {
    /// The number of pieces.
    fn pieces(&self) -> usize;

    /// The number of responses in all pieces, for reports of progress.
    fn rows(&self) -> u64;

    /// Reads one piece. Several threads call this, and may ask for a piece more than once.
    ///
    /// # Errors
    /// Whatever goes wrong in reading; see [`Error::other`](crate::Error::other).
    fn piece(&self, index: usize) -> Result<Record<I, P, T>>;
}
