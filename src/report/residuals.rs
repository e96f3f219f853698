//! The figures that hold the fit against the data.

use super::Panel;
use super::panels::panel;
use crate::chart::{Axis, BLUE, Chart, GREY, Point, Shape, VERMILION};
use crate::data::Compared;
use crate::failure::Result;

/// The rows that the autocorrelation is taken from.
pub const ROWS: usize = 100_000;
/// The rows that are drawn.
const SHOWN: usize = 500;
const LAGS: usize = 40;

pub fn panels(compared: &[Compared], rows: u64) -> Result<Vec<Panel>> {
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
        .with("measured", VERMILION, Shape::Dots(over_rows(|row| row.measured)))
        .with("predicted", BLUE, Shape::Line(over_rows(|row| row.predicted)));
    let residuals = Chart::new(Axis::linear("row"), Axis::linear("measured − predicted")).with(
        "",
        BLUE,
        Shape::Dots(over_rows(|row| row.measured - row.predicted)),
    );

    // An even spread over the rows at hand, so that the page stays small.
    let spread =
        compared.iter().step_by(compared.len().div_ceil(SHOWN)).map(|row| (row.predicted, row.measured));
    let (low, high) =
        spread.clone().fold((f64::MAX, f64::MIN), |(low, high), (x, _)| (low.min(x), high.max(x)));
    let against = Chart::new(Axis::linear("predicted"), Axis::linear("measured"))
        .with("", VERMILION, Shape::Dots(spread.collect()))
        .with("perfect fit", GREY, Shape::Dashed(vec![(low, low), (high, high)]));

    let edge = |side: f64| {
        [0.0, LAGS as f64].map(|lag| (lag, side * 1.96 / (compared.len() as f64).sqrt())).to_vec()
    };
    let correlations =
        Chart::new(Axis::linear("lag, in rows"), Axis::linear("correlation").including(-0.2, 0.2))
            .with("95 % for white noise", GREY, Shape::Band(edge(-1.0), edge(1.0)))
            .with("", BLUE, Shape::Stems(autocorrelation(compared)));
    [
        panel("Response", format!("Over {shown}, record after record."), response),
        panel(
            "Measured against predicted",
            format!("Up to {SHOWN} rows, spread over {}.", which(compared.len())),
            against,
        ),
        panel("Residuals", format!("Over {shown}. They should show no pattern."), residuals),
        panel(
            "Autocorrelation of the residuals",
            "Many stems outside the grey strip mean that the band is too narrow.",
            correlations,
        ),
    ]
    .into_iter()
    .collect()
}

fn autocorrelation(compared: &[Compared]) -> Vec<Point> {
    let mean = compared.iter().map(|row| row.measured - row.predicted).sum::<f64>() / compared.len() as f64;
    let centred: Vec<f64> = compared.iter().map(|row| row.measured - row.predicted - mean).collect();
    let product = |lag: usize| centred.iter().zip(centred.iter().skip(lag)).map(|(a, b)| a * b).sum::<f64>();
    let variance = product(0);
    (1..=LAGS).map(|lag| (lag as f64, product(lag) / variance)).collect()
}
