use std::fmt;

use super::curves::Stages;
use super::kernel::{Effect, Kernel};
use super::learned::Learned;
use super::outcome::Outcome;
use super::parts::Attribution;
use super::posterior::{Measure, with_deviation};
use super::surface::Surface;
use crate::base::text::{Figure, counted};
use crate::data::time::Unit;
use crate::learn::input::Family;
use crate::solver::fit::plot;

type Facts = Vec<(&'static str, String)>;

fn percent(value: Option<f64>) -> String {
    value.map_or("none".into(), |value| format!("{value:.1} %"))
}

fn share_of_variance(share: f64) -> String {
    if share < 0.0005 {
        "under 0.1 % of the variance".into()
    } else if share < 1.0005 {
        format!("{:.1} % of the variance", 100.0 * share)
    } else if share < 1.05 {
        "about all of the variance".into()
    } else {
        "more than all of the variance, since other terms cancel a part".into()
    }
}

impl Kernel {
    /// The mean delay, unless the gain is too uncertain to divide by, or the delay is known to less than its own size.
    fn delay(&self) -> Option<String> {
        let (delay, deviation) = self.mean_delay().zip(self.mean_delay_std())?;
        let is_known = deviation < delay.abs().max(self.model.grid().weights()[0]);
        (self.slope.is_none() && self.gain().abs() > 3.0 * self.gain_std() && is_known)
            .then(|| with_deviation(delay, deviation))
    }

    /// Textbooks on sampled systems count the delay to the first sample that moves, which is a step more than the dead time.
    fn first_effect(&self, unit: &str) -> Option<String> {
        let found = self.transfer_function.as_ref().filter(|_| self.along_lags && !self.is_idle)?;
        let steps = found.numerator.iter().take_while(|&&entry| entry == 0.0).count();
        let lag = Figure(steps as f64 * self.model.step()?);
        (steps > 1).then(|| format!("first effect at a lag of {lag}{unit}; the dead time is up to a step less, as it takes each input as held for a step"))
    }

    fn dynamics(&self) -> Option<String> {
        let found = self.transfer_function.as_ref();
        (self.along_lags && !self.is_idle)
            .then(|| found.map_or("none of order 6 or less was found".into(), ToString::to_string))
    }

    fn between_lags(&self) -> Option<String> {
        let shown = |own: &Effect| {
            format!(
                "{} at lags {} to {}",
                with_deviation(own.effect, own.effect_std),
                Figure(own.first),
                Figure(own.last)
            )
        };
        (!self.effects.is_empty()).then(|| self.effects.iter().map(shown).collect::<Vec<_>>().join("; "))
    }

    /// Its total, where that was asked for or is the point of the model.
    fn added(&self, outcome: &Outcome) -> Option<String> {
        let is_wanted = outcome.has_all_rows || outcome.stages.as_ref().is_some_and(Stages::shapes_each);
        let Attribution { total, per_input } = self.attribution.filter(|_| is_wanted)?;
        let per_input =
            per_input.map(|own| format!(", or {} per unit of the input", with_deviation(own.value, own.std)));
        Some(format!("{} in all{}", with_deviation(total.value, total.std), per_input.unwrap_or_default()))
    }

    pub(crate) fn facts(&self, outcome: &Outcome, unit: Option<Unit>) -> Facts {
        let unit = unit.map_or(String::new(), |unit| format!(" {unit}s"));
        let chosen = if self.is_support_chosen { ", chosen from the data" } else { "" };
        let peak = self.along_lags.then(|| self.peak()).flatten();
        let shown = |own: Measure| with_deviation(own.value, own.std);
        let facts = [
            ("input", Some(format!("{}: {}", self.input, self.effect()))),
            ("slope", self.slope.map(|(slope, deviation)| with_deviation(slope, deviation))),
            ("gain", self.slope.is_none().then(|| with_deviation(self.gain(), self.gain_std()))),
            (self.name_of_ratio(), self.ratio().map(|ratio| ratio.to_string())),
            ("summed", self.between_lags()),
            ("contributes", self.added(outcome)),
            ("mean delay", self.delay().map(|delay| delay + &unit)),
            (
                "peak",
                peak.map(|peak| format!("{}, at a lag of {}{unit}", shown(peak.height), shown(peak.time))),
            ),
            (
                "half-life",
                peak.and_then(|peak| peak.half_life)
                    .map(|own| format!("{}{unit}, from the peak", shown(own))),
            ),
            ("dynamics", self.dynamics()),
            ("delay", self.first_effect(&unit)),
            ("kernel", Some(format!("{}, {}{chosen}", self.model.operator(), self.spread.grid))),
        ];
        facts.into_iter().filter_map(|(label, value)| Some((label, value?))).collect()
    }

    fn effect(&self) -> String {
        match self.is_idle {
            true if self.gain().abs() > 1.96 * self.gain_std() => {
                "a hint of an effect, too weak to be sure of".into()
            }
            true => "no effect that the data show".into(),
            false => share_of_variance(self.explained),
        }
    }
}

impl Outcome {
    pub(crate) fn facts(&self) -> Facts {
        let runs =
            if self.offsets.len() > 1 { format!(" in {} runs", self.offsets.len()) } else { String::new() };
        let spikes = if self.outliers > 0 {
            format!(", {} given little weight", counted(self.outliers as usize, "spike"))
        } else {
            String::new()
        };
        let mut offsets: Vec<String> =
            self.offsets.iter().take(6).map(|&offset| Figure(offset).to_string()).collect();
        offsets.extend((self.offsets.len() > offsets.len()).then(|| "…".into()));
        let held = if self.holds_out_rows {
            "single held-out rows, by generalised cross-validation"
        } else {
            "held-out blocks"
        };
        let held_out =
            self.held_out_percent.map_or(String::new(), |score| format!(", and {score:.1} % on {held}"));
        let size = self.dispersion.map_or_else(
            || format!("σ {}", Figure(self.noise_std)),
            |own| format!("dispersion {}", Figure(own)),
        );
        let dropped = self.dropped_rows;
        let mut facts = vec![
            ("response", format!("{}: {} rows used{runs}, {dropped} dropped", self.name, self.rows)),
            ("fit", format!("{:.1} %{held_out}", self.fit_percent)),
            ("noise", format!("{size}, {}{spikes}", self.noise)),
            (
                "offset",
                if self.offsets.iter().all(|&own| own == 0.0) {
                    "none".into()
                } else {
                    offsets.join(", ")
                        + if self.stages.is_some() { ", with the inputs at their means" } else { "" }
                },
            ),
        ];
        let of_size = |word: &str| {
            self.link
                .iter()
                .flat_map(|link| &link.size)
                .map(|name| format!(" {word} {name}"))
                .collect::<String>()
        };
        let family = match self.family {
            Family::Gaussian => None,
            Family::Poisson => Some(format!(
                "Poisson; the terms add up to the logarithm of the mean count{}",
                of_size("per unit of")
            )),
            Family::Binomial => {
                Some(format!("binomial; the terms add up to the log odds{}", of_size("among")))
            }
        };
        facts.splice(1..1, family.map(|family| ("family", family)));
        let curves = |it: &super::curves::Nonlinearity| {
            if it.structure.is_empty() {
                "none, as none predicts clearly better".into()
            } else {
                it.structure.join(", ")
            }
        };
        facts.extend(self.surfaces.iter().flat_map(Surface::facts));
        facts.extend(self.nonlinear.iter().map(|it| ("curves", curves(it))));
        facts.extend(
            self.controls
                .iter()
                .take(12)
                .map(|it| ("control", format!("{}: {}", it.name, with_deviation(it.coefficient, it.std)))),
        );
        facts.extend(self.seasons.iter().map(|it| {
            let unit = if it.dated { " days" } else { "" };
            ("season", format!("period {}{unit}, amplitude {}", Figure(it.period), Figure(it.amplitude)))
        }));
        facts.extend(self.baseline.iter().map(|it| {
            (
                "baseline",
                format!("wanders by {}, which is {}", Figure(it.std), share_of_variance(it.explained)),
            )
        }));
        facts
    }
}

impl Learned {
    /// Whether there are too many kernels to show each at length.
    pub(crate) fn is_many(&self) -> bool {
        self.kernels.len() > 6 || self.outcomes.len() > 3
    }

    /// A header, and then a line for each response.
    pub(crate) fn overview(&self) -> Vec<Vec<String>> {
        let line = |(outcome, kernels): (&Outcome, &[Kernel])| {
            let strongest = kernels
                .iter()
                .filter(|kernel| !kernel.is_idle)
                .max_by(|a, b| a.explained.total_cmp(&b.explained));
            let strongest = strongest.map_or("none".into(), |kernel| kernel.input.clone());
            vec![
                outcome.name.clone(),
                outcome.rows.to_string(),
                percent(Some(outcome.fit_percent)),
                percent(outcome.held_out_percent),
                strongest,
                outcome.noise.to_string(),
            ]
        };
        let header = ["response", "rows", "fit", "held out", "strongest input", "noise"];
        std::iter::once(header.map(String::from).into()).chain(self.by_response().map(line)).collect()
    }

    /// A header, and then a line for each kernel. The response is named only if there are several.
    pub(crate) fn kernel_table(&self) -> Vec<Vec<String>> {
        let line = |kernel: &Kernel| {
            let (start, end) = kernel.model.grid().support().into_inner();
            let slope = kernel
                .slope
                .map(|(slope, deviation)| format!("a slope of {}", with_deviation(slope, deviation)));
            [
                kernel.response.clone(),
                kernel.input.clone(),
                slope.unwrap_or_else(|| with_deviation(kernel.gain(), kernel.gain_std())),
                kernel.delay().unwrap_or_default(),
                kernel.effect(),
                format!("{} to {}", Figure(start), Figure(end)),
                kernel.dynamics().unwrap_or_default(),
            ]
        };
        let header =
            ["response", "input", "gain", "mean delay", "effect", "support", "dynamics"].map(String::from);
        let first = usize::from(self.outcomes.len() == 1);
        let mut lines: Vec<Vec<String>> = std::iter::once(header)
            .chain(self.kernels.iter().map(line))
            .map(|line| line[first..].to_vec())
            .collect();
        let mut add_column = |name: &str, cells: Vec<Option<String>>| {
            if cells.iter().any(Option::is_some) {
                let cells =
                    std::iter::once(name.into()).chain(cells.into_iter().map(Option::unwrap_or_default));
                lines.iter_mut().zip(cells).for_each(|(line, cell)| line.insert(3 - first, cell));
            }
        };
        let each = self
            .by_response()
            .flat_map(|(outcome, kernels)| kernels.iter().map(|kernel| kernel.added(outcome)));
        add_column("contributes", each.collect());
        add_column("summed", self.kernels.iter().map(Kernel::between_lags).collect());
        let of_link = self.kernels.iter().find(|kernel| kernel.ratio().is_some());
        let ratios = self.kernels.iter().map(|kernel| kernel.ratio().map(|ratio| ratio.to_string()));
        add_column(of_link.map_or("", Kernel::name_of_ratio), ratios.collect());
        lines
    }
}

fn write_table(out: &mut fmt::Formatter<'_>, lines: &[Vec<String>]) -> fmt::Result {
    let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..lines[0].len()).map(width).collect();
    let padded = |line: &Vec<String>| {
        line.iter().zip(&widths).map(|(cell, width)| format!("{cell:<width$}  ")).collect::<String>()
    };
    out.write_str(&lines.iter().map(|line| padded(line).trim_end().to_owned()).collect::<Vec<_>>().join("\n"))
}

/// The summary leads with the kernels, and ends with the warnings; `{:#}` leaves them out.
impl fmt::Display for Learned {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        /// More lines would push the overview off any screen.
        const MOST_LINES: usize = 40;
        let write_facts = |out: &mut fmt::Formatter<'_>, facts: Facts| {
            facts.iter().try_for_each(|(label, value)| writeln!(out, "{label:<11} {value}"))
        };

        if self.is_many() {
            write_table(out, &self.overview())?;
            if self.kernels.len() <= MOST_LINES || self.outcomes.len() == 1 {
                out.write_str("\n\n")?;
                write_table(out, &self.kernel_table())?;
            }
        } else {
            for (index, (outcome, kernels)) in self.by_response().enumerate() {
                out.write_str(if index > 0 { "\n\n" } else { "" })?;
                for kernel in kernels {
                    write_facts(out, kernel.facts(outcome, self.reading.unit_of_time()))?;
                    write!(out, "\n{}\n\n", plot::draw(&kernel.model))?;
                }
                let lines: Vec<_> =
                    outcome.facts().iter().map(|(label, value)| format!("{label:<11} {value}")).collect();
                out.write_str(&lines.join("\n"))?;
            }
        }
        self.notes.iter().try_for_each(|note| write!(out, "\n{:<11} {note}", "note"))?;
        self.warnings
            .iter()
            .take(if out.alternate() { 0 } else { usize::MAX })
            .try_for_each(|warning| write!(out, "\nwarning: {warning}"))
    }
}
