//! The page of `invert`.

use super::chart::banded;
use super::{Panel, Report, residuals};
use crate::base::Result;
use crate::base::vector::{middle_of_draws, quantile, zip_with};
use crate::inverse::{Distribution, Inverted};
use crate::learn::result::running_sums;
use crate::report::chart::{Axis, BLUE, Chart, Point, Shape, VERMILION, thinned};

impl Report {
    /// The page of an inversion.
    ///
    /// # Errors
    /// If a figure can't be drawn.
    pub fn of_inverted(inverted: &Inverted) -> Result<Self> {
        let panels =
            of_kernel(&inverted.kernel, inverted.layout.spans_decades).into_iter().chain(of_rows(inverted));
        let facts = [inverted.kernel.facts(), inverted.facts_of_fit()].concat();
        let report = Self::new("Inversion", facts, panels.collect::<Result<_>>()?);
        Ok(report.warnings(inverted.warnings.iter().map(ToString::to_string).collect::<Vec<_>>()))
    }
}

fn of_kernel(kernel: &Distribution, spans_decades: bool) -> [Result<Panel>; 2] {
    let across =
        if kernel.logarithmic { Axis::log(&kernel.variable) } else { Axis::linear(&kernel.variable) };
    let chart = |label: &str| Chart::new(across.clone(), Axis::linear(label).including(0.0, 0.0));
    let spans_decades = spans_decades && kernel.logarithmic && kernel.lower.iter().all(|&own| own > 0.0);
    let of_phi = if spans_decades { Chart::new(across.clone(), Axis::log("φ")) } else { chart("φ") };
    let running = |phi: &Vec<f64>| running_sums(zip_with(phi, &kernel.weights, |phi, weight| phi * weight));
    let drawn: Vec<Vec<f64>> = kernel.draws().iter().map(running).collect();
    let [lower, upper] = middle_of_draws(&drawn, kernel.nodes.len());
    [
        Panel::of(
            "Solution",
            "The posterior's mean. The band takes in the noise, and what the data can't resolve.",
            banded(of_phi, &kernel.nodes, [&kernel.lower, &kernel.phi, &kernel.upper]),
        ),
        Panel::of(
            "Area up to each node",
            "The data often fix this far better than φ itself.",
            banded(chart("area"), &kernel.nodes, [&lower, &running(&kernel.phi), &upper]),
        ),
    ]
}

/// For each series: the fit, and its residuals. Last comes their autocorrelation.
fn of_rows(inverted: &Inverted) -> Vec<Result<Panel>> {
    const MOST_DOTS: usize = 1000;
    let (layout, compared) = (&inverted.layout, &inverted.compared);
    let count = Some(layout.at.len()).filter(|&count| count > 0).unwrap_or(usize::MAX);
    // Places that crowd at their start were taken on a logarithmic scale.
    let known = crate::passes::residual::present(&layout.at);
    let is_crowded = !known.is_empty()
        && quantile(&known, 0.0) > 0.0
        && quantile(&known, 0.5) < 0.15 * quantile(&known, 1.0);
    let across = if is_crowded {
        Axis::log(layout.variable)
    } else {
        Axis::linear(if known.is_empty() { "row" } else { layout.variable })
    };
    let mut panels = Vec::new();
    for (part, name) in
        if layout.parts.is_empty() { &["response"][..] } else { &layout.parts }.iter().enumerate()
    {
        let along = |values: &[f64]| {
            let own = compared.rows.iter().zip(values).filter(|(row, _)| *row / count == part);
            let mut points: Vec<Point> = own
                .map(|(&row, &value)| (layout.at.get(row % count).copied().unwrap_or(row as f64), value))
                .collect();
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            points
        };
        let dots = |points: Vec<Point>| -> Vec<Point> {
            points.iter().copied().step_by(points.len().div_ceil(MOST_DOTS).max(1)).collect()
        };
        let up = if layout.spans_decades { Axis::log(name) } else { Axis::linear(name) };
        let fit = Chart::new(across.clone(), up).with(
            "measured",
            VERMILION,
            Shape::Dots(dots(along(&compared.measured))),
        );
        let fit = fit.with("fitted", BLUE, Shape::Line(thinned(along(&compared.predicted))));
        let left =
            residuals::about_zero(across.clone(), "measured − fitted", dots(along(&compared.residuals)));
        panels.push(Panel::of(
            &format!("Measured and fitted: {name}"),
            "Many solutions fit as well as this one does.",
            fit,
        ));
        panels.push(Panel::of(
            &format!("Residuals: {name}"),
            "In units of any σ. A pattern here means that the model lacks something.",
            left,
        ));
    }
    panels.push(residuals::correlations(
        &compared.residuals,
        "Many stems outside the grey strip mean that the noise isn't independent.",
    ));
    panels
}
