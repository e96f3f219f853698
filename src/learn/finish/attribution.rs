//! All that an input added to a response, beside that input at 0.

use super::finishing::Finishing;
use crate::base::dense::between;
use crate::base::vector::{add_scaled, dot, largest, scaled, sum, times};
use crate::base::{Engine, Result};
use crate::learn::fit::Silence;
use crate::learn::input::loaded::weighted_sums;
use crate::learn::result::{Attribution, Kernel, Measure};
use crate::learn::rows::{Piece, Rows, Sampled};
use crate::operator::Integral;
use crate::passes::residual::present;

/// Sums over the rows that were used.
struct Totals {
    /// What the mean response loses without the input, and the derivative of that in each coefficient.
    lost: f64,
    derivatives: Vec<f64>,
    /// The slope of that mean in the sum of the terms.
    slope: f64,
    input: f64,
}

impl Finishing<'_, '_> {
    /// For the `kernel` at this place in the fit. An integrator has none, since its input at 0 would leave it no level.
    pub(super) fn attribution(
        &self,
        at: usize,
        kernel: &Kernel,
        silence: Option<&Silence<'_, '_>>,
    ) -> Result<Option<Attribution>> {
        let moved = self.left_to_offsets(at, kernel);
        let totals = match &self.fitter.source.rows {
            _ if kernel.slope.is_some() => return Ok(None),
            _ if silence.is_none() && !self.fitter.family().has_link() => self.totals_of_sums(at, moved),
            Some(rows) if rows.cluster.is_none() => self.totals_of_rows(rows, at, moved, silence)?,
            _ => return Ok(None),
        };
        let std = match &self.fitted.covariance {
            Some((covariance, units)) => {
                let derivatives = times(&totals.derivatives, units);
                let size = largest(&derivatives).max(f64::MIN_POSITIVE);
                let unit = scaled(&derivatives, size.recip());
                (size * between(&unit, covariance, &unit).max(0.0).sqrt()).hypot(totals.slope * moved)
            }
            None => totals.input.abs() * kernel.gain_std(),
        };
        let total = Measure { value: totals.lost, std };
        let per_input = Measure { value: total.value / totals.input, std: std / totals.input.abs() };
        let is_finite = |own: &Measure| own.value.is_finite() && own.std.is_finite();
        let is_convolution = kernel.model.operator() == Integral::NAME;
        Ok(is_finite(&total).then(|| Attribution {
            total,
            per_input: Some(per_input).filter(|own| is_convolution && is_finite(own)),
        }))
    }

    /// What the lags that aren't shown add to every row, since they meet the input at about its level.
    pub(super) fn left_to_offsets(&self, at: usize, kernel: &Kernel) -> f64 {
        let fitted = &self.fitted.kernels[at];
        if self.fitted.curves.is_some()
            || kernel.spread.grid.size() >= fitted.phi.len()
            || !self.fitter.has_intercept()
        {
            return 0.0;
        }
        let left_out = dot(&fitted.phi, fitted.term.grid.weights()) - kernel.gain();
        left_out * self.means[self.fitted.mean.ranges()[at].end - 1]
    }

    /// A linear model's, which need no rows.
    fn totals_of_sums(&self, at: usize, moved: f64) -> Totals {
        let (mean, rows) = (&self.fitted.mean, self.fitted.bare.rows() as f64);
        let columns = mean.ranges();
        let mut derivatives = vec![0.0; self.means.len()];
        for own in self.terms_of(at).into_iter().map(|term| columns[term].clone()) {
            add_scaled(&mut derivatives[own.clone()], rows, &self.means[own]);
        }
        // The column of the lag nearest to 0 is the input itself.
        let input = match mean.design[at].grid().map(|grid| grid.nodes()) {
            Some(nodes) => {
                self.means[columns[at].start + nodes.partition_point(|&lag| lag < 0.0).min(nodes.len() - 1)]
            }
            None => self.fitted.kernels[at].term.input.as_ref().map_or(f64::NAN, |input| input.level),
        };
        Totals {
            lost: dot(&derivatives, &mean.coefficients) - rows * moved,
            derivatives,
            slope: rows,
            input: rows * input,
        }
    }

    /// Under curves or a link. The data pin each row's fitted value, so only what it would lose counts as unsure.
    fn totals_of_rows(
        &self,
        rows: &Rows<'_>,
        at: usize,
        moved: f64,
        silence: Option<&Silence<'_, '_>>,
    ) -> Result<Totals> {
        let (mean, family) = (&self.fitted.mean, self.fitter.family());
        let (terms, term) = (self.terms_of(at), &self.fitted.kernels[at].term);
        let own = [mean.masked(|other| terms.contains(&other))];
        let of_piece = |piece: &Piece, engine: &Engine| {
            let Sampled { observed, others, .. } = rows.beside(mean, &own, piece, engine)?;
            let lost = match silence {
                Some(silence) => silence.lost(piece.run, piece.rows.clone()),
                None => others[0].iter().map(|made| made - moved).collect(),
            };
            let mut totals =
                Totals { lost: 0.0, derivatives: vec![0.0; self.means.len()], slope: 0.0, input: 0.0 };
            let input = rows.data.causes[term.index].series(piece.run, piece.rows.clone(), term.cell())?;
            let mut slopes = vec![f64::NAN; lost.len()];
            for row in (piece.history..lost.len()).filter(|&row| !observed.values[row].is_nan()) {
                let (size, with) = (observed.sizes.get(row).unwrap_or(&1.0), observed.fitted[row]);
                totals.lost += size * (family.mean(with) - family.mean(with - lost[row]));
                slopes[row] = size * family.variance(with - lost[row]);
                totals.input += input.as_ref().map_or(f64::NAN, |values| values[row + 1]);
            }
            totals.slope = sum(&present(&slopes));
            if let Some(silence) = silence {
                silence.add_derivatives(piece.run, piece.rows.clone(), &slopes, &mut totals.derivatives)?;
            } else {
                for (columns, own) in
                    terms.iter().map(|&term| (&*mean.design[term], mean.ranges().swap_remove(term)))
                {
                    totals.derivatives[own].copy_from_slice(&weighted_sums(
                        &*rows.load(columns, piece)?,
                        columns.size(),
                        &slopes,
                    ));
                }
            }
            Ok(totals)
        };
        let mut each = self.fitter.engine.map(&rows.survey.all, 1 << 20, of_piece)?;
        let mut totals = each.remove(0);
        for Totals { lost, derivatives, slope, input } in each {
            add_scaled(&mut totals.derivatives, 1.0, &derivatives);
            (totals.lost, totals.slope, totals.input) =
                (totals.lost + lost, totals.slope + slope, totals.input + input);
        }
        Ok(totals)
    }
}
