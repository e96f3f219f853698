use kernlearn_core::Scalar;

use super::{Pass, Problem, respond};
use crate::base::vector::{dot, sum};
use crate::base::{Engine, Result};
use crate::moments::Tile;
use crate::operator::Operator;

impl<O: Operator<T>, T: Scalar> Problem<'_, O, T> {
    /// The correlation of each residual with the next in its record, and the number of such pairs.
    pub(crate) fn residual_correlation(
        &self,
        taps: &[f64],
        offset: f64,
        engine: &Engine,
    ) -> Result<Option<(f64, f64)>> {
        // Enough to know a correlation to about 0.02, so long data aren't read twice in full.
        const SAMPLE: u64 = 2048;
        let nodes = self.setup.grid.nodes();
        let (parts, _) = self.fold(
            Pass { sample: Some(SAMPLE), quiet: true, memory: 128 * nodes.len() },
            engine,
            || ([0.0; 5], Tile::new(nodes.len())),
            |(sums, tile), job, engine| {
                let fitted = respond(job, nodes, taps, tile, engine)?;
                let residuals =
                    job.response().iter().zip(fitted).map(|(f, fitted)| f.widen() - offset - fitted);
                let residuals: Vec<f64> = residuals.filter(|residual| !residual.is_nan()).collect();
                if let Some((_, later)) = residuals.split_first() {
                    let (count, pairs) = (residuals.len() as f64, later.len() as f64);
                    let terms =
                        [count, sum(&residuals), dot(&residuals, &residuals), pairs, dot(later, &residuals)];
                    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
                }
                Ok(())
            },
            |(sums, _), _| Ok(sums),
        )?;
        let [count, total, squares, pairs, products] =
            std::array::from_fn(|i| parts.iter().map(|part| part[i]).sum::<f64>());
        let level = (total / count).powi(2);
        let correlation = (products / pairs - level) / (squares / count - level);
        Ok(correlation.is_finite().then_some((correlation.clamp(-1.0, 1.0), pairs)))
    }
}
