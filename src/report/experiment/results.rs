use crate::base::text::Figure;
use crate::synthetic::Example;

use super::Kind;
use super::trial::Outcome;
use crate::report::Table;
use crate::report::chart::{Point, Quartiles};

/// All outcomes, ordered by example, setting and simulation.
pub(crate) struct Results(pub Vec<Outcome>);

impl Results {
    pub(crate) fn csv(&self) -> String {
        let line = |Outcome { trial, regularizer, method, error, seconds, .. }: &Outcome| {
            let (operator, nsr, records, simulation) =
                (trial.example.name(), trial.nsr, trial.records, trial.simulation);
            format!("{operator},{regularizer},{method},{nsr},{records},{simulation},{error},{seconds:.6}\n")
        };
        let header = "operator,regularizer,method,nsr,records,simulation,error,seconds\n".to_string();
        [header].into_iter().chain(self.0.iter().map(line)).collect()
    }

    pub(crate) fn of(&self, example: Example, regularizer: &str, method: &str) -> Vec<&Outcome> {
        self.0
            .iter()
            .filter(|it| it.trial.example == example && it.regularizer == regularizer && it.method == method)
            .collect()
    }

    /// The median at each setting: of the error against nsr, or of the milliseconds against the records.
    pub(crate) fn curve(&self, kind: Kind, example: Example, regularizer: &str, method: &str) -> Vec<Point> {
        let point = |it: &Outcome| {
            if kind == Kind::Scaling {
                (it.trial.records as f64, 1e3 * it.seconds)
            } else {
                (it.trial.nsr, it.error)
            }
        };
        let points: Vec<Point> = self.of(example, regularizer, method).into_iter().map(point).collect();
        let median = |same: &[Point]| {
            Some((same[0].0, Quartiles::of(same.iter().map(|point| point.1).collect())?.median))
        };
        points.chunk_by(|a, b| a.0 == b.0).filter_map(median).collect()
    }

    pub(crate) fn medians(&self, kind: Kind) -> Table {
        let (title, setting) =
            if kind == Kind::Scaling { ("Median milliseconds", "records") } else { ("Median errors", "nsr") };
        let first = self.0[0].trial;
        let mut rows = Vec::new();
        let is_first = |it: &&Outcome| {
            it.trial.simulation == 0 && (it.trial.nsr, it.trial.records) == (first.nsr, first.records)
        };
        for Outcome { regularizer, method, .. } in
            self.0.iter().take_while(is_first).filter(|it| it.trial.example == first.example)
        {
            let curves: Vec<Vec<Point>> =
                Example::ALL.iter().map(|&example| self.curve(kind, example, regularizer, method)).collect();
            for (index, (at, _)) in curves[0].iter().enumerate() {
                let medians = curves.iter().map(|curve| Figure(curve[index].1).to_string());
                rows.push(
                    [regularizer.clone(), (*method).into(), at.to_string()]
                        .into_iter()
                        .chain(medians)
                        .collect(),
                );
            }
        }
        let header = ["regularizer", "method", setting]
            .into_iter()
            .chain(Example::ALL.iter().map(|example| example.name()));
        Table { title: title.into(), header: header.map(Into::into).collect(), rows }
    }
}
