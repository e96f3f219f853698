//! Terms and responses that go together.

use super::cause::Cause;
use super::response::Response;
use super::role::{Role, harmonics, season_name};
use super::term::{Specification, Term};
use crate::base::{Error, Result, Warning, limits};
use crate::data::time::Timeline;

pub(crate) struct DataSet<'a> {
    /// The inputs come first, and the seasons last.
    pub(crate) specifications: Vec<Specification>,
    /// For each of those but the seasons.
    pub(crate) causes: Vec<&'a dyn Cause>,
    /// That of the grid that the rows lie on, if they are its points.
    pub(crate) step: Option<f64>,
    /// For each run. Where none were given, time counts from each run's point 0.
    pub(crate) timelines: Vec<Timeline>,
    /// For several runs on one clock, the point of the first at which each has its point 0.
    pub(crate) shifts: Option<Vec<isize>>,
    pub(crate) responses: &'a [Response<'a>],
    /// The exposure or the number of trials.
    pub(crate) size: Option<&'a Term<'a>>,
}

impl<'a> DataSet<'a> {
    /// With a season for each of `periods`.
    pub(crate) fn new(
        terms: &'a [Term<'a>],
        responses: &'a [Response<'a>],
        periods: &[f64],
        warnings: &mut Vec<Warning>,
    ) -> Result<Self> {
        let (sizes, mut terms): (Vec<_>, Vec<_>) = terms.iter().partition(|term| term.size_of.is_some());
        let size = sizes.first().copied();
        if sizes.len() > 1
            || size.is_some_and(|size| responses.iter().any(|it| size.size_of != Some(it.family)))
        {
            return Err(Error::WrongCall {
                advice: "give one `exposure` with `family=poisson`, or one column of `trials` with `family=binomial`",
            });
        }
        terms.sort_by_key(|term| *term.role() != Role::Kernel);
        if terms.first().is_none_or(|term| *term.role() != Role::Kernel) || responses.is_empty() {
            return Err(Error::WrongCall { advice: "give an `input` and a `response`" });
        }
        if terms.len() > limits::INPUTS {
            let cause = format!("{} inputs are past the limit of {}", terms.len(), limits::INPUTS);
            return Err(Error::unusable(cause, "leave some out, or combine them"));
        }
        let mut specifications: Vec<Specification> =
            terms.iter().map(|term| term.specification(warnings)).collect::<Result<_>>()?;
        warnings.dedup();

        let runs = responses[0].runs.len();
        let of_terms = terms.iter().chain(&sizes).map(|term| (term.name(), term.cause().runs()));
        let mut counts =
            of_terms.chain(responses.iter().map(|response| (&*response.name, response.runs.len())));
        if let Some((name, own)) = counts.find(|(_, own)| *own != runs) {
            let first = &responses[0].name;
            return Err(Error::Mismatch(format!(
                "{name} has {own} runs and {first} has {runs}; give each run of both"
            )));
        }
        let steps: Vec<f64> = terms.iter().filter_map(|term| term.row_step()).collect();
        if steps.iter().any(|step| (step / steps[0] - 1.0).abs() > 1e-9) {
            return Err(Error::Mismatch(
                "the inputs differ in their step; put them on one grid, as time::Join does".into(),
            ));
        }
        responses.iter().try_for_each(Response::check)?;

        let even = Timeline::even(0.0, specifications[0].step.unwrap_or(1.0));
        let given = terms.iter().map(|term| &term.timelines).find(|own| own.len() == runs);
        let timelines = given.cloned().unwrap_or_else(|| vec![even.clone(); runs]);
        let shifts =
            given.filter(|_| runs > 1).and_then(|all| all.iter().map(|own| all[0].start_of(own)).collect());
        let timeline = timelines.first().unwrap_or(&even);
        for &period in periods {
            let role = Role::Season { period, is_dated: timeline.is_dated() };
            specifications.push(Specification::of_table(
                season_name(period),
                role,
                2 * harmonics(period, timeline.step())?,
            )?);
        }
        let causes = terms.iter().map(|term| term.cause()).collect();
        Ok(Self { specifications, causes, step: terms[0].row_step(), timelines, shifts, responses, size })
    }

    pub(crate) fn runs(&self) -> usize {
        self.responses[0].runs.len()
    }

    /// Whether a term's input is unknown outside its record.
    pub(crate) fn lacks_history(&self, term: usize) -> bool {
        self.runs() > 0 && self.causes[term].known(0).is_some()
    }

    /// Whether the times grow by a ratio, so that each row lies at a time of its own.
    pub(crate) fn is_listed(&self) -> bool {
        self.timelines.iter().any(|timeline| timeline.listed().is_some())
    }
}
