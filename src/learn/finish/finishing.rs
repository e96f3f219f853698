//! What all parts of a response's result are made from.

use kernlearn_core::Matrix;

use crate::base::dense::between;
use crate::base::{Error, Result, Warning, memory};
use crate::learn::fit::{Fitted, Fitter};
use crate::learn::nonlinear::Nonlinear;
use crate::learn::result::{Kernel, Nonlinearity, Outcome};
use crate::learn::rows::{Rows, Trace};

pub(crate) struct Findings {
    pub(super) kernels: Vec<Kernel>,
    pub(super) outcome: Outcome,
    pub(super) notes: Vec<String>,
    pub(super) warnings: Vec<Warning>,
}

pub(super) struct Finishing<'a, 'b> {
    pub(super) fitter: &'b Fitter<'a>,
    pub(super) fitted: &'b Fitted<'a>,
    /// The rows of the sample. Their `others` are what each term makes. Empty for a digest.
    pub(super) traces: Vec<Trace>,
    /// All rows, if they were asked for and the sample lacks some.
    all_traces: Option<Vec<Trace>>,
    /// Of each column of the bare rows.
    pub(super) means: Vec<f64>,
    /// The products of the bare rows about each run's means.
    about_means: Matrix,
    /// That of the response.
    pub(super) variation: f64,
}

pub(crate) fn finish(name: &str, fitter: &Fitter<'_>, fitted: &Fitted<'_>) -> Result<Findings> {
    let finishing = Finishing::new(fitter, fitted)?;
    let mut kernels: Vec<Kernel> =
        (0..fitted.kernels.len()).map(|at| finishing.kernel(at, name)).collect::<Result<_>>()?;
    let mut notes = Vec::new();
    let mut outcome = finishing.outcome(name, &mut kernels, &mut notes)?;
    outcome.history = finishing.history(&kernels, &mut outcome);
    if kernels.iter().any(|kernel| kernel.slope.is_some()) {
        notes.push(format!("{name} is an integrator: an input's effect on it lasts. It has no gain, but a slope: how fast it rises under an input of 1."));
    }
    if !matches!(fitter.nonlinear, Nonlinear::None) {
        let stages = fitted.curves.iter().flat_map(|curves| &curves.stages.stages);
        let curves = fitted.curves.as_ref().map_or(Vec::new(), |curves| curves.drawn.clone());
        outcome.nonlinear =
            Some(Nonlinearity { structure: stages.map(|stage| stage.name.clone()).collect(), curves });
        outcome.stages = fitted.curves.as_ref().map(|curves| curves.stages.clone());
    }
    let warnings = finishing.doubts(&kernels, &outcome)?;
    if let ([kernel], None) = (&mut kernels[..], &fitted.curves) {
        kernel.model.offset = outcome.offset;
    }
    Ok(Findings { kernels: finishing.in_given_order(kernels), outcome, notes, warnings })
}

impl<'a, 'b> Finishing<'a, 'b> {
    fn new(fitter: &'b Fitter<'a>, fitted: &'b Fitted<'a>) -> Result<Self> {
        let Fitted { mean, bare, errors, .. } = fitted;
        let products = |about_means| {
            let pooled = bare.pooled(about_means, None, fitter.engine);
            pooled.map(|pooled| pooled.products).ok_or(Error::NoRows { rows: 0, dropped: bare.offered })
        };
        let last = mean.coefficients.len();
        let about_means = products(true)?;
        // Without an intercept, a constant response can be fitted, and is then its own scale.
        let whole = products(false)?[(last, last)];
        let variation = Some(about_means[(last, last)]).filter(|&own| own > 1e-24 * whole).unwrap_or(whole);
        let each: Vec<Vec<f64>> =
            (0..mean.design.len()).map(|term| mean.masked(|other| other == term)).collect();
        let traces_of = |rows: &Rows<'_>| {
            Ok::<_, Error>(rows.traces(&rows.sampled(mean, &each, fitter.engine)?, &errors.weights))
        };
        let rows = fitter.source.rows.as_ref();
        let traces = rows.map(traces_of).transpose()?.unwrap_or_default();
        let mut all_traces = None;
        if let Some(mut rows) =
            rows.filter(|rows| fitter.options.keeps_rows && rows.survey.is_sampled()).cloned()
        {
            let what = || format!("each term's part of {} rows", bare.rows());
            memory::check(3 * (each.len() + 8) * bare.rows() as usize, what, "leave out `contributions`")?;
            rows.survey.sample.clone_from(&rows.survey.all);
            all_traces = Some(traces_of(&rows)?);
        }
        Ok(Self { fitter, fitted, traces, all_traces, means: bare.means(), about_means, variation })
    }

    /// A value from each trace for each row that the result keeps.
    pub(super) fn kept<T>(&self, of_trace: impl Fn(&Trace) -> Vec<T>) -> Vec<T> {
        /// Enough for pictures.
        const MOST: usize = 20_000;
        let most = if self.fitter.options.keeps_rows { usize::MAX } else { MOST };
        self.all_traces.as_ref().unwrap_or(&self.traces).iter().flat_map(of_trace).take(most).collect()
    }

    /// The terms whose columns make one term's part of the response. A kernel takes in its modes.
    pub(super) fn terms_of(&self, term: usize) -> Vec<usize> {
        let modes = self.fitted.kernels.get(term).into_iter().flat_map(|kernel| &kernel.modes);
        std::iter::once(term).chain(modes.copied()).collect()
    }

    /// The variation of what one term makes.
    pub(super) fn energy(&self, term: usize) -> f64 {
        let terms = self.terms_of(term);
        let own = self.fitted.mean.masked(|other| terms.contains(&other));
        between(&own, &self.about_means, &own).max(0.0)
    }

    /// From something for each kernel in the fit's order.
    pub(super) fn in_given_order<T>(&self, each: Vec<T>) -> Vec<T> {
        let mut indexed: Vec<_> = self.fitted.kernels.iter().zip(each).collect();
        indexed.sort_by_key(|(kernel, _)| kernel.term.index);
        indexed.into_iter().map(|(_, own)| own).collect()
    }
}
