//! A result, as the texts that Python builds its objects from.

use kernlearn::inverse::Inverted;
use kernlearn::learn::{Compared, Outcome};
use kernlearn::prelude::*;
use kernlearn::report::Report;
use kernlearn::space::Laws;
use kernlearn::{Error, Result, Spelling};
use numpy::PyArray1;
use pyo3::prelude::*;

use crate::errors::raised;

#[pyclass(frozen)]
#[derive(Debug)]
pub struct Found(Kind);

#[derive(Debug)]
enum Kind {
    Learned(Box<Learned>),
    /// With some responses, each beside its prediction.
    Fit(Box<Fit>, Vec<(f64, f64)>),
    /// Of particles, of a field or of an inversion.
    Texts(Box<Texts>),
}

#[derive(Debug)]
struct Texts {
    json: String,
    /// An inversion has the draws from its posterior here.
    model: String,
    summary: String,
    explanation: String,
    warnings: Vec<Warning>,
    report: Report,
}

pub fn json(value: &impl serde::Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(Error::other)
}

type Named<'py> = Vec<(String, Bound<'py, PyArray1<f64>>)>;

/// What the reading of the data gave rise to: notes and warnings.
pub type Remarks = (Vec<String>, Vec<String>);

impl Found {
    pub fn learned(learned: Learned, (notes, warnings): Remarks) -> Self {
        Self(Kind::Learned(Box::new(learned.with_remarks(notes, warnings.into_iter().map(Warning::Other)))))
    }

    pub fn laws<M: serde::Serialize>(laws: &Laws<M>) -> Result<Self> {
        let (summary, explanation, warnings) =
            (format!("{laws:#}"), laws.explanation(), laws.warnings.clone());
        Ok(Self(Kind::Texts(Box::new(Texts {
            json: json(laws)?,
            model: json(&laws.model)?,
            summary,
            explanation,
            warnings,
            report: Report::of_laws(laws)?,
        }))))
    }

    pub fn inverted<K>(inverted: &Inverted<K>, draws: String, report: Report) -> Result<Self>
    where
        Inverted<K>: std::fmt::Display + serde::Serialize,
    {
        let (summary, explanation, warnings) =
            (format!("{inverted:#}"), inverted.explanation(), inverted.warnings.clone());
        Ok(Self(Kind::Texts(Box::new(Texts {
            json: json(inverted)?,
            model: draws,
            summary,
            explanation,
            warnings,
            report,
        }))))
    }

    pub fn fit(fit: Fit, compared: Vec<(f64, f64)>) -> Self {
        Self(Kind::Fit(Box::new(fit), compared))
    }
}

#[pymethods]
impl Found {
    /// The command's JSON.
    fn json(&self, py: Python<'_>) -> PyResult<String> {
        crate::host::run_here(py, || match &self.0 {
            Kind::Learned(learned) => json(learned),
            Kind::Fit(fit, _) => json(fit),
            Kind::Texts(texts) => Ok(texts.json.clone()),
        })
    }

    /// The model file.
    fn model(&self) -> PyResult<String> {
        match &self.0 {
            Kind::Learned(learned) => json(&learned.predictor()),
            Kind::Fit(fit, _) => json(fit.model()),
            Kind::Texts(texts) => Ok(texts.model.clone()),
        }
        .map_err(raised)
    }

    fn summary(&self) -> String {
        match &self.0 {
            Kind::Learned(learned) => format!("{learned:#}"),
            Kind::Fit(fit, _) => format!("{fit:#}"),
            Kind::Texts(texts) => texts.summary.clone(),
        }
    }

    fn explanation(&self) -> String {
        match &self.0 {
            Kind::Learned(learned) => learned.explanation(),
            Kind::Fit(..) => String::new(),
            Kind::Texts(texts) => texts.explanation.clone(),
        }
    }

    /// That of each kernel of `learn`, for the functions of `posterior`.
    fn posteriors(&self) -> PyResult<Vec<String>> {
        let Kind::Learned(learned) = &self.0 else { return Ok(Vec::new()) };
        learned
            .kernels()
            .iter()
            .map(|kernel| json(&kernel.posterior()))
            .collect::<Result<_>>()
            .map_err(raised)
    }

    /// For each response that was fitted: whether its times are dates, what tells its rows apart, and each term's part of them.
    fn parts<'py>(&self, py: Python<'py>) -> Vec<(bool, Named<'py>, Named<'py>)> {
        let Kind::Learned(learned) = &self.0 else { return Vec::new() };
        let of_response = |outcome: &Outcome| {
            let column = |name: &str, value: &dyn Fn(&Compared) -> f64| {
                (name.to_owned(), PyArray1::from_iter(py, outcome.compared().iter().map(value)))
            };
            let rows = vec![
                column("run", &|row| row.run as f64),
                column("time", &|row| outcome.timelines()[row.run].time(row.row)),
                column("measured", &|row| row.measured),
                column("predicted", &|row| row.predicted),
            ];
            let parts =
                outcome.parts().into_iter().map(|part| (part.name, PyArray1::from_vec(py, part.values)));
            (outcome.timelines().iter().any(|timeline| timeline.is_dated()), rows, parts.collect())
        };
        learned.responses().iter().map(of_response).collect()
    }

    /// Why each response that has no kernels has none.
    fn failures(&self) -> Vec<String> {
        self.errors().map(|error| error.spelled(Spelling::Keywords)).collect()
    }

    fn warnings(&self) -> Vec<String> {
        let warnings = match &self.0 {
            Kind::Learned(learned) => learned.warnings(),
            Kind::Fit(fit, _) => fit.warnings(),
            Kind::Texts(texts) => &texts.warnings,
        };
        // The warning of a failure quotes its error as the command spells it.
        let respelled = |text: String, error: &Error| {
            text.replace(&error.to_string(), &error.spelled(Spelling::Keywords))
        };
        warnings
            .iter()
            .map(|warning| self.errors().fold(warning.spelled(Spelling::Keywords), respelled))
            .collect()
    }

    fn html(&self, py: Python<'_>) -> PyResult<String> {
        crate::host::run_here(py, || {
            let report = match &self.0 {
                Kind::Learned(learned) => Report::of_learned(learned),
                Kind::Fit(fit, compared) => Report::of_fit(fit, compared),
                Kind::Texts(texts) => Ok(texts.report.clone()),
            };
            report?.warnings(self.warnings()).html()
        })
    }
}

impl Found {
    fn errors(&self) -> impl Iterator<Item = &Error> {
        let learned = if let Kind::Learned(learned) = &self.0 { Some(&**learned) } else { None };
        learned.into_iter().flat_map(Learned::failures).map(|(_, error)| error)
    }
}
