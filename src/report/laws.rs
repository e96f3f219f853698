//! The page of `particles` and of `fields`.

use super::chart::banded;
use super::{Panel, Report, residuals};
use crate::base::Result;
use crate::report::chart::{Axis, BLUE, Chart, Shape, VERMILION, heat_map, thinned};
use crate::space::{Law, Laws};

const MOST_IN_FULL: usize = 12;

impl Report {
    /// The page of radial kernels.
    ///
    /// # Errors
    /// If a figure can't be drawn.
    pub fn of_laws<M>(laws: &Laws<M>) -> Result<Self> {
        let mut panels: Vec<Result<Panel>> = laws
            .kernels
            .iter()
            .flat_map(|law| {
                of_law(law).into_iter().take(if laws.kernels.len() > MOST_IN_FULL { 1 } else { 3 })
            })
            .collect();
        if let Some((shape, steps, values)) = &laws.picture {
            let line = |values: &mut dyn Iterator<Item = f64>, step: f64| {
                thinned(
                    (0..).map(|cell| step * f64::from(cell)).zip(values).filter(|point| point.1.is_finite()),
                )
            };
            panels.push(match shape[..] {
                [_] => Panel::of(
                    "The last snapshot",
                    "The field as it was given.",
                    Chart::new(Axis::linear("x"), Axis::linear("u")).with(
                        "",
                        BLUE,
                        Shape::Line(line(&mut values.iter().copied(), steps[0])),
                    ),
                ),
                [.., rows, columns] => {
                    let plane =
                        &values[values.len() / (rows * columns) / 2 * rows * columns..][..rows * columns];
                    let caption = format!(
                        "{}Blue is its least value, and yellow its greatest.",
                        if shape.len() > 2 { "The middle plane of the first axis. " } else { "" }
                    );
                    Ok(Panel {
                        title: "The last snapshot".into(),
                        caption,
                        svg: heat_map(plane, columns),
                        is_wide: false,
                    })
                }
                [] => unreachable!("a field has an axis"),
            });
            let shown = |part: fn(&(f64, f64)) -> f64| {
                line(
                    &mut laws
                        .compared
                        .iter()
                        .skip(laws.compared.len().saturating_sub(400) / 2)
                        .take(400)
                        .map(part),
                    1.0,
                )
            };
            let chart = Chart::new(Axis::linear("place, along the last axis"), Axis::linear(&laws.response))
                .with("measured", VERMILION, Shape::Dots(shown(|it| it.0)))
                .with("predicted", BLUE, Shape::Line(shown(|it| it.1)));
            panels.extend((!laws.compared.is_empty()).then(|| {
                Panel::of(
                    &format!("Measured and predicted {}", laws.response),
                    "At one time, averaged under the bumps.",
                    chart,
                )
            }));
        }
        panels
            .extend((!laws.compared.is_empty()).then(|| residuals::against(&laws.compared, "a few frames")));
        let report = Self::new(
            if laws.kernels.len() > 1 { "Learned laws" } else { "Learned law" },
            laws.facts(),
            panels.into_iter().collect::<Result<_>>()?,
        );
        Ok(report.warnings(laws.warnings.iter().map(ToString::to_string).collect::<Vec<_>>()))
    }
}

fn of_law(law: &Law) -> Vec<Result<Panel>> {
    let (variable, values, sign) = match law.kind.as_deref() {
        Some("bond") => ("length r", "Lengths", "A positive force lengthens the bond."),
        Some("angle") => ("angle, in radians", "Angles", "A positive torque opens the angle."),
        Some("dihedral") => ("angle, in radians", "Angles", "A positive torque raises the angle."),
        Some("external") => {
            ("position", "Positions", "The force along this axis, on average over the others.")
        }
        _ => (
            "distance r",
            "Distances",
            "A positive force repels. Below the first distance the data say nothing.",
        ),
    };
    let is_radial = law.label.is_none();
    let chart = |axis: &str| Chart::new(Axis::linear(variable), Axis::linear(axis).including(0.0, 0.0));
    let line = |values: &[f64]| Shape::Line(thinned(law.nodes.iter().copied().zip(values.iter().copied())));
    let caption = if law.idle {
        "The data show no effect."
    } else if law.potential.is_some() {
        sign
    } else {
        "The band takes in the noise and the disagreement between the priors."
    };
    let [phi, rho] = if is_radial { ["φ(r)", "ρ(r)"] } else { ["φ", "ρ"] };
    let mut panels = vec![Panel::of(
        &format!("Kernel: {}", law.name()),
        caption,
        banded(chart(phi), &law.nodes, [&law.lower, &law.phi, &law.upper]),
    )];
    panels.extend(law.potential_kt.as_ref().or(law.potential.as_ref()).map(|it| {
        Panel::of(
            &format!("Potential: {}", law.name()),
            if is_radial {
                "The force's integral from each distance to the cutoff."
            } else {
                "Minus the kernel's integral, counted from its least value."
            },
            chart(if law.potential_kt.is_some() { "potential, in kT" } else { "potential" }).with(
                "",
                BLUE,
                line(it),
            ),
        )
    }));
    panels.push(Panel::of(
        &format!("{values} explored: {}", law.name()),
        "The kernel is known best where this density is high.",
        chart(rho).with("", BLUE, line(&law.rho)),
    ));
    panels
}
