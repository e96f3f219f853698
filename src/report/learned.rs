//! The page of `learn`: first what people quote, then how well it fits.

use super::over_time::{OverTime, axis_of_time};
use super::{Panel, Report, Table};
use crate::base::Result;
use crate::data::time::Unit;
use crate::learn::result::{Curve, Harmonic, Kernel, Learned};
use crate::report::chart::{Axis, Chart, Shape, VERMILION, banded};
use crate::solver::fit::Band;

/// Past these the page shows only the kernels, and then only the strongest.
const MOST_IN_FULL: usize = 6;
const MOST_KERNELS: usize = 48;

impl Report {
    /// The page of what [`learn`](crate::learn()) found.
    ///
    /// # Errors
    /// If a figure can't be drawn.
    pub fn of_learned(learned: &Learned) -> Result<Self> {
        let (kernels, outcomes) = (learned.kernels(), learned.responses());
        let named = |panel: Result<Panel>, name: Option<String>| {
            panel.map(|panel| Panel {
                title: name.map_or(panel.title.clone(), |name| format!("{}: {name}", panel.title)),
                ..panel
            })
        };
        let mut by_strength: Vec<f64> = kernels.iter().map(Kernel::explained).collect();
        by_strength.sort_by(|a, b| b.total_cmp(a));
        let unit = learned.reading.unit_of_time();
        let mut panels: Vec<_> =
            learned.surfaces().into_iter().take(MOST_IN_FULL).flat_map(super::surface::panels).collect();
        for kernel in kernels
            .iter()
            .filter(|kernel| kernel.explained() >= *by_strength.get(MOST_KERNELS - 1).unwrap_or(&0.0))
            .take(MOST_KERNELS)
        {
            let name = (kernels.len() > 1).then(|| format!("{} → {}", kernel.input(), kernel.response()));
            let is_full = kernels.len() <= MOST_IN_FULL && !kernel.is_idle() && kernel.along_lags;
            let all: Vec<_> = std::iter::once(phi(kernel, unit))
                .chain(is_full.then(|| answers(kernel, unit)).into_iter().flatten())
                .collect();
            panels.extend(all.into_iter().map(|panel| named(panel, name.clone())));
        }
        for outcome in outcomes.iter().take(MOST_IN_FULL).filter(|outcome| !outcome.compared().is_empty()) {
            let name = (outcomes.len() > 1).then(|| outcome.name.clone());
            let curves = outcome.nonlinear.iter().flat_map(|it| &it.curves).take(2 * MOST_IN_FULL).map(curve);
            let over_time =
                OverTime { outcome, is_sampled: learned.step().is_some(), unit: learned.reading.clock_unit };
            panels.extend(curves.chain(over_time.panels()).map(|panel| named(panel, name.clone())));
        }

        let mut facts: Vec<(&str, String)> = Vec::new();
        if let [kernel] = kernels {
            facts.extend(kernel.facts(&outcomes[0], unit));
        }
        if let [outcome] = outcomes {
            facts.extend(outcome.facts());
        }
        facts.extend(learned.notes().iter().map(|note| ("note", note.clone())));
        facts.extend(
            (kernels.len() > MOST_KERNELS)
                .then(|| ("figures", format!("of the {MOST_KERNELS} strongest kernels"))),
        );
        let table = |title: &str, mut rows: Vec<Vec<String>>| Table {
            title: title.into(),
            header: rows.remove(0),
            rows,
        };
        let title = if kernels.len() > 1 { "Learned kernels" } else { "Learned kernel" };
        let mut report = Self::new(title, facts, panels.into_iter().collect::<Result<_>>()?);
        let of_kernels = (kernels.len() > 1).then(|| table("Kernels", learned.kernel_table()));
        (report.overview, report.table) = if outcomes.len() > 1 {
            (Some(table("Responses", learned.overview())), of_kernels)
        } else {
            (of_kernels, None)
        };
        Ok(report.warnings(learned.warnings().iter().map(ToString::to_string).collect::<Vec<_>>()))
    }
}

fn phi(kernel: &Kernel, unit: Option<Unit>) -> Result<Panel> {
    let chart = Chart::new(axis_of_time("lag s", unit), Axis::linear("φ(s)").including(0.0, 0.0));
    let caption = if kernel.is_idle() {
        "The data show no effect of this input."
    } else {
        "The band takes in the noise model and the disagreement between the priors."
    };
    Panel::of(
        "Kernel",
        caption,
        banded(chart, kernel.nodes(), [kernel.band().lower(), kernel.phi(), kernel.band().upper()]),
    )
}

/// The step response and the frequency response.
fn answers(kernel: &Kernel, unit: Option<Unit>) -> [Result<Panel>; 3] {
    let (band, harmonics) = (kernel.step_band(), kernel.frequency_response());
    let chart =
        Chart::new(axis_of_time("time since the step", unit), Axis::linear("response").including(0.0, 0.0));
    let step = banded(chart, kernel.nodes(), [band.lower(), &kernel.step_response(), band.upper()]);

    let each = |part: fn(&Harmonic) -> f64| harmonics.iter().map(part).collect::<Vec<f64>>();
    let label = unit.map_or("cycles per unit of time".into(), |unit| format!("cycles per {unit}"));
    let (frequencies, axis) = (each(|it| it.frequency), || Axis::log(&label));
    // A band that reaches 0 has no logarithm.
    let floor = (1e-3 * crate::base::vector::largest(&each(|it| it.magnitude))).max(f64::MIN_POSITIVE);
    let magnitudes: Vec<f64> = harmonics.iter().map(|it| it.magnitude.max(floor)).collect();
    let band = Band::around(&magnitudes, &each(|it| it.magnitude_std)).within(|edge| edge.max(floor));
    let magnitude = banded(
        Chart::new(axis(), Axis::log("magnitude")),
        &frequencies,
        [band.lower(), &magnitudes, band.upper()],
    );

    // Only as far as it is known well enough to follow from one frequency to the next.
    let delay = kernel.mean_delay().unwrap_or(0.0).abs();
    let is_known = |it: &&Harmonic| it.phase_std < 0.5 && it.frequency * delay < 10.0;
    let mut phases: Vec<f64> = Vec::new();
    for phase in harmonics
        .iter()
        .take(2)
        .chain(harmonics[2..].iter().take_while(is_known))
        .map(|it| it.phase.to_degrees())
    {
        phases.push(phase + 360.0 * ((phases.last().unwrap_or(&phase) - phase) / 360.0).round());
    }
    let band = Band::around(&phases, &each(|it| it.phase_std.to_degrees()));
    let phase = banded(
        Chart::new(axis(), Axis::linear("degrees")),
        &frequencies,
        [band.lower(), &phases, band.upper()],
    );
    [
        Panel::of(
            "Step response",
            "What follows a lasting rise of the input by 1. It ends at the gain.",
            step,
        ),
        Panel::of("Frequency response", "The factor on the amplitude of a sinusoid.", magnitude),
        Panel::of(
            "Phase",
            "The shift of that sinusoid, up to the frequency at which it grows uncertain.",
            phase,
        ),
    ]
}

fn curve(curve: &Curve) -> Result<Panel> {
    let chart = banded(
        Chart::new(Axis::linear(&curve.axes[0]), Axis::linear(&curve.axes[1])),
        &curve.x,
        [&curve.lower, &curve.y, &curve.upper],
    );
    let at = |share: f64| curve.data_below.partition_point(|&below| below < share).min(curve.x.len() - 1);
    let marks = (0..10)
        .take(curve.x.len())
        .map(|tenth| at(0.05 + 0.1 * f64::from(tenth)))
        .map(|at| (curve.x[at], curve.y[at]));
    let caption = "It is scaled to a mean slope of 1. Each dot stands for a tenth of the data.";
    Panel::of(
        &format!("Curve “{}” of {}", curve.stage, curve.series),
        caption,
        chart.with("data", VERMILION, Shape::Dots(marks.collect())),
    )
}
