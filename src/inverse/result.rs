//! What an inversion hands back.

use std::fmt;

use super::distribution::Distribution;
use super::sums::Compared;
use crate::base::text::Figure;
use crate::base::{Decision, Warning};
use crate::learn::result::{Control, with_deviation};
use crate::solver::fit::plot;

/// A kernel with its posterior, and how well it fits. It displays as a summary, and serialises as the command's JSON.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Inverted<K = Distribution> {
    /// φ.
    pub kernel: K,
    /// What was fitted beside it, and the figures that its equation derives.
    pub controls: Vec<Control>,
    /// The rows that were used. A complex value makes two.
    pub rows: u64,
    /// The deviation of the residuals, in units of any σ that was given.
    pub noise_std: f64,
    /// 100 (1 − ‖residuals‖ / ‖response − its mean‖), without weights.
    pub fit_percent: f64,
    /// The choices that were made from the data.
    pub decisions: Vec<Decision>,
    /// What was assumed.
    pub notes: Vec<String>,
    /// The reasons to doubt the result.
    pub warnings: Vec<Warning>,
    pub(crate) compared: Compared,
    pub(crate) layout: Layout,
    /// −2 log of the evidence, up to a constant that the data set.
    pub(super) score: f64,
    /// For each draw of the kernel, that of each fitted control.
    pub(super) draws_of_controls: Vec<Vec<f64>>,
}

/// What the rows are, for pictures.
#[derive(Clone, Debug, Default)]
#[cfg_attr(not(feature = "report"), allow(dead_code))]
pub(crate) struct Layout {
    /// What x is, and its values. Without them, the rows are counted.
    pub(crate) variable: &'static str,
    pub(crate) at: Vec<f64>,
    /// The name of each series, whose rows follow each other.
    pub(crate) parts: Vec<&'static str>,
    /// Whether they are drawn on a logarithmic scale.
    pub(crate) spans_decades: bool,
}

impl<K> Inverted<K> {
    /// The fitted response at each row, with NaN at those that weren't used. Imaginary parts follow all real ones.
    pub fn predicted(&self) -> Vec<f64> {
        let rows = self
            .compared
            .rows
            .last()
            .map_or(0, |last| last + 1)
            .max(self.layout.at.len() * self.layout.parts.len());
        let mut all = vec![f64::NAN; rows];
        self.compared.rows.iter().zip(&self.compared.predicted).for_each(|(&row, &own)| all[row] = own);
        all
    }

    /// Each choice that was made from the data, with what was tried.
    pub fn explanation(&self) -> String {
        self.decisions.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n")
    }

    pub(crate) fn facts_of_fit(&self) -> Vec<(&'static str, String)> {
        let controls = self
            .controls
            .iter()
            .map(|it| ("control", format!("{}: {}", it.name, with_deviation(it.coefficient, it.std))));
        let fit = format!(
            "{:.2} % of {} values, with residuals of σ {}",
            self.fit_percent,
            self.rows,
            Figure(self.noise_std)
        );
        controls.chain([("fit", fit)]).chain(self.notes.iter().map(|note| ("note", note.clone()))).collect()
    }

    /// The alternate form leaves the warnings out.
    pub(super) fn write(
        &self,
        out: &mut fmt::Formatter<'_>,
        facts: &[(&str, String)],
        picture: &str,
    ) -> fmt::Result {
        let lines = |facts: &[(&str, String)]| {
            facts.iter().map(|(label, value)| format!("{label:<11} {value}")).collect::<Vec<_>>().join("\n")
        };
        write!(out, "{}\n{picture}{}", lines(facts), lines(&self.facts_of_fit()))?;
        let warnings = if out.alternate() { &[][..] } else { &self.warnings };
        warnings.iter().try_for_each(|warning| write!(out, "\nwarning: {warning}"))
    }
}

impl Distribution {
    pub(crate) fn facts(&self) -> Vec<(&'static str, String)> {
        const MOST_PEAKS: usize = 8;
        let (count, variable) = (self.nodes.len(), &self.variable);
        let nodes = format!(
            "{count} nodes of {variable} from {} to {}",
            Figure(self.nodes[0]),
            Figure(self.nodes[count - 1])
        );
        let area = if self.area_std > 0.0 {
            with_deviation(self.area, self.area_std)
        } else {
            Figure(self.area).to_string()
        };
        let mut facts = vec![("kernel", nodes), ("area", area)];
        let kind = if self.logarithmic { ", geometric" } else { "" };
        facts.extend(
            self.mean.zip(self.mean_std).map(|(mean, std)| ("mean", with_deviation(mean, std) + kind)),
        );
        facts.extend(self.peaks.iter().take(MOST_PEAKS).map(|it| {
            (
                "peak",
                format!(
                    "at {}, with an area of {}",
                    with_deviation(it.place, it.place_std),
                    with_deviation(it.area, it.area_std)
                ),
            )
        }));
        facts
    }
}

impl fmt::Display for Inverted {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Distribution { phi, lower, upper, logarithmic, variable, .. } = &self.kernel;
        let places: Vec<f64> =
            self.kernel.nodes.iter().map(|&node| if *logarithmic { node.log10() } else { node }).collect();
        let at = |place: f64| match places.partition_point(|&own| own < place).min(places.len() - 1) {
            0 => phi[0],
            after => {
                phi[after]
                    + (phi[after - 1] - phi[after]) * (places[after] - place)
                        / (places[after] - places[after - 1])
            }
        };
        let scale = if *logarithmic {
            format!("{:12}The axis is log₁₀ {variable}.\n", "")
        } else {
            String::new()
        };
        let picture = format!("\n{}\n{scale}\n", plot::draw_curve(&places, phi, Some((lower, upper)), at));
        self.write(out, &self.kernel.facts(), &picture)
    }
}

#[cfg(feature = "serde")]
impl<K: serde::Serialize> Inverted<K> {
    /// With the kernel in a list under this `key`.
    pub(super) fn serialize_under<S: serde::Serializer>(
        &self,
        key: &'static str,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        use serde::ser::SerializeStruct;

        #[derive(serde::Serialize)]
        struct Response<'a> {
            rows: u64,
            noise_std: f64,
            fit_percent: f64,
            controls: &'a [Control],
            decisions: &'a [Decision],
            predicted: Option<Vec<f64>>,
        }
        let Self { rows, noise_std, fit_percent, .. } = *self;
        let predicted = (!self.layout.parts.is_empty()).then(|| self.predicted());
        let response = Response {
            rows,
            noise_std,
            fit_percent,
            controls: &self.controls,
            decisions: &self.decisions,
            predicted,
        };
        let mut whole = serializer.serialize_struct("Inverted", 4)?;
        whole.serialize_field(
            "warnings",
            &self.warnings.iter().map(ToString::to_string).collect::<Vec<_>>(),
        )?;
        whole.serialize_field("notes", &self.notes)?;
        whole.serialize_field(key, &[&self.kernel])?;
        whole.serialize_field("responses", &[response])?;
        whole.end()
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Inverted {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.serialize_under("kernels", serializer)
    }
}
