use kernlearn_core::Scalar;

use super::{Pass, Problem, respond};
use crate::base::{Engine, Result};
use crate::operator::Operator;
use crate::passes::residual::Stretch;
use crate::sums::Tile;

impl<O: Operator<T>, T: Scalar> Problem<'_, O, T> {
    /// What the kernel leaves of the response, in all rows or in stretches spread over long data.
    pub(crate) fn residuals(&self, taps: &[f64], offset: f64, engine: &Engine) -> Result<Vec<Stretch>> {
        // Enough to know a correlation to about 0.02, so long data aren't read twice in full.
        const SAMPLE: u64 = 2048;
        let columns = self.setup.grid.columns();
        let (parts, _) = self.fold(
            Pass { sample: Some(SAMPLE), quiet: true, memory: 128 * columns.size() },
            engine,
            || (Vec::new(), Tile::new(columns.size())),
            |(stretches, tile), job, engine| {
                let fitted: Vec<f64> =
                    respond(job, columns, taps, tile, engine)?.iter().map(|value| value + offset).collect();
                let scale = |row: usize| job.weights.map_or(1.0, |weights| weights[row].sqrt());
                let residuals = (0..fitted.len())
                    .map(|row| (job.response()[row].widen() - fitted[row]) * scale(row))
                    .collect();
                let shift = job.operator.shift_structure(job.input, job.points, columns.nodes);
                let input = shift.and_then(|shift| shift.convolved_input());
                stretches.push(Stretch { fitted, residuals, input });
                Ok(())
            },
            |(stretches, _), _| Ok(stretches),
        )?;
        Ok(parts.into_iter().flatten().collect())
    }
}
