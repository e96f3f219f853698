//! The one pass over a long record, whose model was settled on a sample of windows.

use std::borrow::Cow;
use std::sync::Arc;

use super::correlation::Scored;
use super::fitter::Fitter;
use super::model::{Model, design_of};
use super::round::{Depth, Round};
use crate::base::Result;
use crate::learn::rows::{ErrorModel, Scope, Sums};
use crate::learn::term::Kernel;

impl<'a> Fitter<'a> {
    pub(super) fn on_all_rows(&mut self, round: Round<'a>) -> Result<Round<'a>> {
        let Some(rows) = self.source.rows.clone().filter(|rows| rows.survey.is_sampled()) else {
            return Ok(round);
        };
        let lean = self.next_round(&round, self.lean_model(&round)?, round.variance(), Depth::Tuning)?;
        let residuals = self.residuals_of(&lean, &lean.draws())?;
        let model = Model { errors: residuals.errors, ..lean.summed.model.clone() };

        self.source.scope = Scope::All;
        let design = design_of(&model.terms());
        let errors = &model.errors;
        if errors.filter.coefficients(0).is_some()
            && rows.do_lags_pay(&design)
            && !rows.is_weighted(&design, errors)?
        {
            let unfiltered = ErrorModel { filter: Default::default(), ..errors.clone() };
            let lagged = rows.lagged(&[rows.index], &design, &unfiltered, self.engine)?;
            self.source.sums = lagged.map(|lagged| Cow::Owned(Sums::Lagged(Arc::new(lagged))));
        }
        self.next_round(&lean, model, residuals.variance, Depth::Search)
    }

    /// The model without what the sample shows to be needless, as each column is dear in a long pass.
    fn lean_model(&self, round: &Round<'a>) -> Result<Model<'a>> {
        let fitted = self.conclude(Scored { round: round.clone(), score: 0.0 }, &[])?;
        let rows = fitted.bare.rows() as f64;
        let sampled_share = self.source.rows.as_ref().map_or(1.0, |rows| rows.survey.sampled_share());
        let mut kernels: Vec<Kernel<'a>> = Vec::new();
        for kernel in &fitted.kernels {
            // More rows will show more of the kernel.
            let nodes = kernel.term.grid.nodes();
            let last = nodes.partition_point(|&node| node < 3.0 * nodes[kernel.last_shown()]);
            kernels.push(if kernel.term.specification.grid.is_none() {
                kernel.term.cut(last)?
            } else {
                (*kernel.term).clone()
            });
        }
        // Where few rows reach an unknown input, they are dropped, and the others slide along whole series.
        let reaching = |kernel: &Kernel<'_>| {
            let gaps = kernel.input.as_ref().map_or(0, |input| input.gaps) as f64
                + self.source.runs as f64 * sampled_share;
            gaps * kernel.grid.columns().nodes.len() as f64 / rows
        };
        let fills = kernels.iter().any(|kernel| reaching(kernel) > 0.05);
        kernels.iter_mut().for_each(|kernel| kernel.fills &= fills);

        let model = &round.summed.model;
        let each = model.others.iter().zip(&fitted.others);
        let kept = each.filter(|(term, (_, part))| {
            let is_of_unknown_input = term.is_inside_curves() || term.size() == 0;
            term.is_given()
                || term.bends(&[]).is_some()
                || if is_of_unknown_input { fills } else { part.is_clear() }
        });
        Ok(Model {
            kernels: kernels.into_iter().map(Arc::new).collect(),
            others: kept.map(|(term, _)| Arc::clone(term)).collect(),
            ..model.clone()
        })
    }
}
