//! The page of a fit, and the figures that come from the fit alone.

use super::{Panel, Report, residuals};
use crate::base::Result;
use crate::report::chart::{Axis, BLUE, Chart, GREEN, GREY, Point, Shape, VERMILION, thinned};
use crate::solver::fit::Fit;

impl Report {
    /// The page of a fit. `compared` holds the measured and the predicted response of the first
    /// rows used, of which 100,000 are plenty. Without any, the page has no residuals.
    ///
    /// # Errors
    /// If a figure can't be drawn.
    pub fn of_fit(fit: &Fit, compared: &[(f64, f64)]) -> Result<Self> {
        let choice = if fit.history().is_empty() { curve(fit) } else { Some(history(fit)) };
        let mut panels = [Some(kernel(fit)), Some(exploration(fit)), choice, spectrum(fit)]
            .into_iter()
            .flatten()
            .collect::<Result<Vec<_>>>()?;
        panels.extend(residuals::panels(compared, fit.rows())?);
        Ok(Self::new("Learned kernel", fit.facts(), panels)
            .warnings(fit.warnings().iter().map(ToString::to_string).collect::<Vec<_>>()))
    }
}

fn at_nodes(fit: &Fit, values: &[f64]) -> Vec<Point> {
    thinned(fit.grid().nodes().iter().copied().zip(values.iter().copied()))
}

fn kernel(fit: &Fit) -> Result<Panel> {
    let mut chart = Chart::new(Axis::linear("s"), Axis::linear("φ(s)").including(0.0, 0.0));
    let mut caption = "This solver gives no band.";
    if let Some(band) = fit.band() {
        chart = chart.with(
            "95 % band",
            BLUE,
            Shape::Band(at_nodes(fit, band.lower()), at_nodes(fit, band.upper())),
        );
        caption = match fit.shares() {
            [] => "The band assumes white noise, and is blind to whatever the regularizer leaves out.",
            _ => "The band assumes white noise, and takes in the disagreement between the priors.",
        };
    }
    Panel::of("Kernel", caption, chart.with("estimate", BLUE, Shape::Line(at_nodes(fit, fit.phi()))))
}

fn exploration(fit: &Fit) -> Result<Panel> {
    let chart = Chart::new(Axis::linear("s"), Axis::linear("ρ(s)").including(0.0, 0.0));
    let caption = "How strongly the data probe the kernel at each s. Where it is near zero, they say little.";
    Panel::of("Exploration measure", caption, chart.with("", GREEN, Shape::Line(at_nodes(fit, fit.rho()))))
}

/// The λ of the fit, or of the ensemble's heaviest prior, and words that say which.
fn shown_lambda(fit: &Fit) -> (Option<f64>, String) {
    match fit.shares().first() {
        Some(share) => (Some(share.lambda), format!(" This is for the heaviest prior: {}.", share.prior)),
        None => (fit.lambda().filter(|&lambda| lambda > 0.0), String::new()),
    }
}

fn curve(fit: &Fit) -> Option<Result<Panel>> {
    let (lambda, whose) = shown_lambda(fit);
    let mut points: Vec<Point> =
        fit.curve().lambdas().iter().copied().zip(fit.curve().values().iter().copied()).collect();
    let (axis, caption) = match fit.model().rule()? {
        "lcurve" => (Axis::linear("curvature"), "The L-curve's corner is where it bends most."),
        "evidence" => {
            (Axis::log("1 + excess of −2 log evidence"), "The evidence is largest where this is least.")
        }
        "discrepancy" => (Axis::log("residual norm"), "λ is where the residual is as large as the noise."),
        "fixed" => (Axis::log("residual norm"), "λ was given."),
        _ => (Axis::log("cross-validation score"), "λ is where the estimated error of prediction is least."),
    };
    if fit.model().rule() == Some("evidence") {
        let least = points.iter().map(|point| point.1).fold(f64::INFINITY, f64::min);
        points.iter_mut().for_each(|point| point.1 += 1.0 - least);
    }
    let lambda = lambda?;
    let height =
        points.iter().min_by(|a, b| (a.0 / lambda).ln().abs().total_cmp(&(b.0 / lambda).ln().abs()))?.1;
    let chart = Chart::new(Axis::log("λ"), axis).with(fit.model().rule()?, BLUE, Shape::Line(points));
    Some(Panel::of(
        "Choice of λ",
        format!("{caption}{whose}"),
        chart.with("chosen", VERMILION, Shape::Ring((lambda, height))),
    ))
}

fn history(fit: &Fit) -> Result<Panel> {
    let points: Vec<Point> =
        fit.history().iter().map(|step| (step.iteration as f64, step.residual_norm)).collect();
    let chosen = points[fit.iterations().unwrap_or(1) - 1];
    let chart = Chart::new(Axis::linear("step"), Axis::log("residual norm")).with(
        "iterates",
        BLUE,
        Shape::Joined(points),
    );
    Panel::of(
        "Iteration history",
        "The residual after each step.",
        chart.with("chosen", VERMILION, Shape::Ring(chosen)),
    )
}

fn spectrum(fit: &Fit) -> Option<Result<Panel>> {
    let (spectrum, (lambda, whose)) = (fit.spectrum()?, shown_lambda(fit));
    let largest = spectrum.coefficients().iter().fold(0.0, |most: f64, beta| most.max(beta.abs()));
    let numbered = |values: Vec<f64>| thinned((1..).map(f64::from).zip(values));
    let roots = spectrum.eigenvalues().iter().map(|e| (e / spectrum.largest()).sqrt()).collect();
    let sizes = spectrum.coefficients().iter().map(|beta| beta.abs() / largest).collect();
    let mut chart = Chart::new(Axis::linear("direction"), Axis::log("relative to the largest"))
        .with("coefficient", VERMILION, Shape::Dots(numbered(sizes)))
        .with("√eigenvalue", BLUE, Shape::Line(numbered(roots)));
    if let Some(level) = lambda.map(|lambda| (lambda / spectrum.largest()).sqrt()) {
        chart = chart.with(
            "√λ",
            GREY,
            Shape::Dashed(vec![(1.0, level), (spectrum.eigenvalues().len() as f64, level)]),
        );
    }
    let caption = "Where the response's coefficients level off, they are noise. Directions whose eigenvalue is below λ are damped.";
    Some(Panel::of("Spectrum", format!("{caption}{whose}"), chart))
}
