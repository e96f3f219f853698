//! The pass that makes the moments.

use kernlearn_core::{Scalar, View};

use super::pass::Pass;
use super::walk::{AtGap, SHORTEST_RUN};
use super::{Job, Problem};
use crate::base::{Engine, Result};
use crate::operator::Operator;
use crate::sums::{Correlations, DenseSums, Moments, Rows, Sums, Tile, Total};

struct Worker<T> {
    tile: Tile<T>,
    dense: DenseSums<T>,
    sliding: Option<Correlations>,
    total: Total,
}

impl<O: Operator<T>, T: Scalar> Problem<'_, O, T> {
    pub(super) fn accumulate(&self, engine: &Engine) -> Result<Moments> {
        let mut moments = Moments::empty(self.setup.clone())?;
        let size = self.setup.grid.size();
        let width = self.setup.grid.columns().nodes.len().min(Correlations::WIDEST_UNDER_HATS).max(size);
        let (totals, offered) = self.fold(
            Pass { memory: 8 * width * width, ..Pass::default() },
            engine,
            || Worker {
                tile: Tile::new(size),
                dense: DenseSums::new(size),
                sliding: None,
                total: Total::default(),
            },
            |worker, job, engine| self.add_job(worker, job, engine),
            |Worker { mut tile, mut dense, sliding, mut total }, engine| {
                tile.drain(|tile| dense.push(tile, &mut total, engine))?;
                dense.flush(&mut total);
                sliding.into_iter().for_each(|sliding| sliding.flush(&mut total, engine));
                Ok(total)
            },
        )?;
        moments.absorb(totals.into_iter().fold(Total::default(), Total::merge), offered);
        Ok(moments)
    }

    fn add_job(&self, worker: &mut Worker<T>, job: &Job<'_, O, T>, engine: &Engine) -> Result<()> {
        // Each run's two ends wait for one matrix product, which this many fill well.
        const RUNS_IN_A_PRODUCT: usize = 128;
        let Worker { tile, dense, sliding, total } = worker;
        let columns = self.setup.grid.columns();
        if let Some(weights) = job.weights {
            return job.walk(
                columns,
                &mut Tile::new(columns.size()),
                |_| false,
                |rows| {
                    if let Rows::Dense { values, positions } = rows {
                        let (sums, centred) =
                            Sums::weighted(values, &rows.gather(job.response()), &rows.gather(weights));
                        total.add(sums, engine.gram(View::new(&centred, positions.len(), columns.size())));
                    }
                },
            );
        }
        let left = job.slide(columns, AtGap::End, SHORTEST_RUN, |window| {
            if !window.keeps_digits() {
                return false;
            }
            if let Some(full) =
                sliding.take_if(|sums| !sums.accepts(&window) || sums.runs() >= RUNS_IN_A_PRODUCT)
            {
                full.flush(total, engine);
            }
            let response = window.run.gather(job.response());
            let sums = sliding.get_or_insert_with(|| Correlations::new(&window, &response));
            sums.push(&window, &response, !self.setup.intercept);
            true
        });
        job.fill(left, columns, tile, |tile| dense.push(tile, total, engine))
    }
}
