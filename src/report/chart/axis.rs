use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

/// An axis, before it has met its data.
#[derive(Clone)]
pub(crate) struct Axis {
    pub(super) label: String,
    is_log: bool,
    /// Whether it counts days from 1970.
    is_dated: bool,
    /// Values that the axis must take in, or with `is_fixed` its very ends.
    range: Option<(f64, f64)>,
    is_fixed: bool,
    ticks: Vec<(f64, String)>,
}

/// An axis with its range and ticks, in positions: a logarithmic axis's are exponents.
#[derive(Clone)]
pub(super) struct Scale {
    range: Range<f64>,
    ticks: Vec<(f64, String)>,
}

impl Axis {
    pub(crate) fn linear(label: &str) -> Self {
        Self {
            label: label.into(),
            is_log: false,
            is_dated: false,
            range: None,
            is_fixed: false,
            ticks: Vec::new(),
        }
    }

    pub(crate) fn log(label: &str) -> Self {
        Self { is_log: true, ..Self::linear(label) }
    }

    pub(crate) fn of_dates(label: &str) -> Self {
        Self { is_dated: true, ..Self::linear(label) }
    }

    pub(crate) fn including(self, low: f64, high: f64) -> Self {
        Self { range: Some((low, high)), ..self }
    }

    /// Cuts off whatever lies outside.
    pub(crate) fn between(self, low: f64, high: f64) -> Self {
        Self { is_fixed: true, ..self.including(low, high) }
    }

    pub(crate) fn ticks(self, ticks: impl IntoIterator<Item = (f64, String)>) -> Self {
        Self { ticks: ticks.into_iter().collect(), ..self }
    }

    /// `None` for what can't be shown.
    pub(super) fn position(&self, value: f64) -> Option<f64> {
        Some(if self.is_log { value.log10() } else { value }).filter(|position| position.is_finite())
    }

    pub(super) fn scale(&self, values: impl Iterator<Item = f64>) -> Scale {
        let values =
            values.filter(|_| !self.is_fixed).chain(self.range.into_iter().flat_map(<[f64; 2]>::from));
        let positions = values.filter_map(|value| self.position(value));
        let (low, high) =
            positions.map(|it| (it, it)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs());
        let margin = match high - low {
            span if span > 1e-11 * size => 0.04 * span,
            _ if size > 0.0 && !self.is_log => 0.1 * size,
            _ => 1.0,
        };
        let range = low - margin..high + margin;
        let ticks = match (&self.ticks[..], self.is_log) {
            ([], false) if self.is_dated => super::dates::ticks(range.start, range.end),
            ([], false) => round_numbers(range.start, range.end),
            ([], true) => powers(&range),
            (given, _) => given
                .iter()
                .filter_map(|(value, text)| Some((self.position(*value)?, text.clone())))
                .collect(),
        };
        Scale { range, ticks }
    }
}

fn round_numbers(low: f64, high: f64) -> Vec<(f64, String)> {
    let exponent = ((high - low) / 6.0).log10().floor() as i32;
    let multiple = [1, 2, 5]
        .into_iter()
        .find(|&it| (high - low) / (f64::from(it) * 10_f64.powi(exponent)) <= 6.5)
        .unwrap_or(10);
    let step = f64::from(multiple) * 10_f64.powi(exponent);
    let indices = (low / step).ceil() as i64..=(high / step).floor() as i64;
    indices
        .take(10)
        .map(|index| decimal(index * i64::from(multiple), exponent, low.abs().max(high.abs())))
        .collect()
}

fn powers(range: &Range<f64>) -> Vec<(f64, String)> {
    let (span, in_logs) = (range.end - range.start, |(value, text): (f64, String)| (f64::log10(value), text));
    if span < 1.0 {
        return round_numbers(10_f64.powf(range.start), 10_f64.powf(range.end))
            .into_iter()
            .map(in_logs)
            .collect();
    }
    let (every, digits): (i32, &[i64]) =
        ((span / 6.0).ceil() as i32, if span < 2.0 { &[1, 2, 5] } else { &[1] });
    let size = if range.start < -4.0 { 0.0 } else { 10_f64.powf(range.end) };
    let exponents =
        (range.start.floor() as i32..=range.end.ceil() as i32).filter(|exponent| exponent % every == 0);
    let ticks = exponents
        .flat_map(|exponent| digits.iter().map(move |&digit| in_logs(decimal(digit, exponent, size))));
    ticks.filter(|(position, _)| range.contains(position)).collect()
}

/// The number `digits` × 10^`exponent`, and its text on an axis that reaches `size`.
fn decimal(digits: i64, exponent: i32, size: f64) -> (f64, String) {
    let value: f64 = format!("{digits}e{exponent}").parse().unwrap_or(0.0);
    let text =
        if value == 0.0 || (1e-3..1e6).contains(&size) { value.to_string() } else { format!("{value:e}") };
    (value, text.replace('-', "−"))
}

impl Scale {
    pub(super) fn clamp(&self, position: f64) -> f64 {
        position.max(self.range.start).min(self.range.end)
    }

    pub(super) fn longest_tick(&self) -> usize {
        self.ticks.iter().map(|(_, text)| text.chars().count()).max().unwrap_or(0)
    }
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, position: &f64, (from, to): (i32, i32)) -> i32 {
        from + (f64::from(to - from) * (position - self.range.start) / (self.range.end - self.range.start))
            .round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        self.ticks
            .iter()
            .map(|(position, _)| *position)
            .filter(|_| !hint.weight().allow_light_points())
            .collect()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, position: &f64) -> String {
        self.ticks.iter().find(|(at, _)| at == position).map(|(_, text)| text.clone()).unwrap_or_default()
    }
}
