//! A prior around the few exponentials that fit the data best.

use kernlearn_core::Matrix;

use super::modes::{Fitted, OfSums};
use super::tuning::{Likelihood, Scored, Search, Shape};
use super::{Prior, Regularizer, Space};
use crate::base::dense::add_block;
use crate::base::{Engine, Error, Result};

/// A prior for a kernel that is close to a transfer function of order 1 to 6 with a dead time.
///
/// It fits such functions to the data, and allows the changes that their coefficients could make, plus
/// as much of a tuned prior as the evidence asks for. Where no low order fits, it is that tuned prior.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LowOrder;

impl Regularizer for LowOrder {
    fn prior(&self, space: &Space) -> Result<Prior> {
        let Some(likelihood) = &space.likelihood else {
            return Err(Error::InvalidPrior("it wraps a tuned prior, so its `is_tuned` must return true"));
        };
        let (shape, scored) = Search::new(likelihood, 14, &likelihood.engine).plain(false);
        let members = around_modes(likelihood, shape, scored, &likelihood.engine);
        let best = members
            .into_iter()
            .filter(|it| it.0.deviance < scored.deviance)
            .min_by(|a, b| a.0.deviance.total_cmp(&b.0.deviance));
        Ok(best.map_or_else(|| shape.prior(space.grid()), |(_, matrix)| Prior::matrix(matrix)))
    }

    fn name(&self) -> &str {
        "low-order"
    }

    fn is_tuned(&self) -> bool {
        true
    }
}

/// The low-order priors of one kernel, each with its score. `tuned` is that of the best `shape`.
fn around_modes(
    likelihood: &Likelihood,
    shape: Shape,
    tuned: Scored,
    engine: &Engine,
) -> Vec<(Scored, Matrix)> {
    /// For the dead time, and for the search over each pole, which the evidence doesn't count.
    const CHARGE: f64 = 3.0;
    const CHARGE_FOR_A_POLE: f64 = 2.0;
    /// A system whose prior is this far behind with much of the tuned one doesn't gain with less.
    const HOPELESS: f64 = 12.0;
    let matrix = shape.matrix(&likelihood.grid);
    let problem = OfSums::new(likelihood, likelihood.estimate(&matrix, tuned, engine));
    let mut fits = problem.orders();
    let by = |charge: f64| move |a: &Fitted, b: &Fitted| a.charged(charge).total_cmp(&b.charged(charge));
    fits.sort_by(by(likelihood.rows.ln().max(6.0)));
    fits.sort_by(by(4.0));
    // A surplus pole can lie anywhere, so its prior would change with the rounding of the sums.
    let most = fits.iter().min_by(|a, b| by(2.0)(a, b)).map_or(0, |fit| fit.structure.order());
    fits.retain(|fit| fit.structure.order() <= most);
    let (mut members, mut best, mut start) = (Vec::new(), tuned.deviance, tuned.strength);
    for fit in fits.iter().take(3) {
        let own = problem.prior(fit);
        for share in [0.2, 0.03, 0.003, 0.0] {
            let mut prior = own.clone();
            add_block(&mut prior, (0, 0), share * tuned.factor, &matrix);
            let mut scored = likelihood.score(&prior, Some(start), engine);
            scored.deviance += CHARGE + CHARGE_FOR_A_POLE * fit.structure.order() as f64;
            (best, start) = (best.min(scored.deviance), scored.strength);
            members.push((scored, prior));
            if scored.deviance > best + HOPELESS {
                break;
            }
        }
    }
    members
}
