//! The figures that hold the fit against the data.

use super::Panel;

use crate::report::chart::{Axis, BLUE, Chart, GREY, Point, Shape, VERMILION};

use crate::base::Result;

/// A response as measured, and as predicted.
type Compared = (f64, f64);

/// The rows that are drawn.
const SHOWN: usize = 500;
const LAGS: usize = 40;

pub(crate) fn panels(compared: &[Compared], rows: u64) -> Result<Vec<Panel>> {
    if compared.is_empty() {
        return Ok(Vec::new());
    }
    let over_rows = |value: fn(&Compared) -> f64| -> Vec<Point> {
        (1..).map(f64::from).zip(compared.iter().take(SHOWN).map(value)).collect()
    };
    let which = |count: usize| match count as u64 {
        count if count < rows => format!("the first {count} of the {rows} rows used"),
        _ => format!("all {rows} rows used"),
    };
    let shown = which(compared.len().min(SHOWN));
    let response = Chart::new(Axis::linear("row"), Axis::linear("response f"))
        .with("measured", VERMILION, Shape::Dots(over_rows(|row| row.0)))
        .with("predicted", BLUE, Shape::Line(over_rows(|row| row.1)));
    let residuals = about_zero(Axis::linear("row"), "measured − predicted", over_rows(|row| row.0 - row.1));
    let errors: Vec<f64> = compared.iter().map(|row| row.0 - row.1).collect();
    Ok(vec![
        Panel::of("Response", format!("Over {shown}, record after record."), response)?,
        against(compared, &which(compared.len()))?,
        Panel::of("Residuals", format!("Over {shown}. They should show no pattern."), residuals)?,
        correlations(&errors, "Many stems outside the grey strip mean that the band is too narrow.")?,
    ])
}

pub(super) fn about_zero(across: Axis, label: &str, residuals: Vec<Point>) -> Chart {
    let zero = residuals.first().into_iter().chain(residuals.last()).map(|point| (point.0, 0.0)).collect();
    Chart::new(across, Axis::linear(label)).with("", GREY, Shape::Dashed(zero)).with(
        "",
        BLUE,
        Shape::Dots(residuals),
    )
}

pub(super) fn against(compared: &[Compared], rows: &str) -> Result<Panel> {
    // An even spread over the rows at hand, so that the page stays small.
    let spread = compared.iter().step_by(compared.len().div_ceil(SHOWN)).map(|row| (row.1, row.0));
    let (low, high) =
        spread.clone().fold((f64::MAX, f64::MIN), |(low, high), (x, _)| (low.min(x), high.max(x)));
    let against = Chart::new(Axis::linear("predicted"), Axis::linear("measured"))
        .with("", VERMILION, Shape::Dots(spread.collect()))
        .with("perfect fit", GREY, Shape::Dashed(vec![(low, low), (high, high)]));

    Panel::of("Measured against predicted", format!("Up to {SHOWN} rows, spread over {rows}."), against)
}

pub(super) fn correlations(residuals: &[f64], caption: &str) -> Result<Panel> {
    let edge = |side: f64| {
        [0.0, LAGS as f64].map(|lag| (lag, side * 1.96 / (residuals.len() as f64).sqrt())).to_vec()
    };
    let correlations =
        Chart::new(Axis::linear("lag, in rows"), Axis::linear("correlation").including(-0.2, 0.2))
            .with("95 % for white noise", GREY, Shape::Band(edge(-1.0), edge(1.0)))
            .with("", BLUE, Shape::Stems(autocorrelation(residuals)));
    Panel::of("Autocorrelation of the residuals", caption, correlations)
}

fn autocorrelation(residuals: &[f64]) -> Vec<Point> {
    let mean = residuals.iter().sum::<f64>() / residuals.len() as f64;
    let centred: Vec<f64> = residuals.iter().map(|residual| residual - mean).collect();
    let product = |lag: usize| centred.iter().zip(centred.iter().skip(lag)).map(|(a, b)| a * b).sum::<f64>();
    let variance = product(0);
    (1..=LAGS).map(|lag| (lag as f64, product(lag) / variance)).collect()
}
