//! What a series is between its entries.

use std::ops::Range;
use std::str::FromStr;

use super::join::ROUNDING;
use super::stamped::Stamped;
use crate::base::Error;
use crate::base::vector::{mean, quantile, sum_of, zip_with};

/// What a series is between its entries, and in its blank cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "lowercase"))]
#[non_exhaustive]
pub enum Between {
    /// On the straight line from one entry to the next.
    Linear,
    /// The entry before. For a response: repeats of a value are one reading.
    Hold,
    /// Zero, as between doses.
    Zero,
    /// Unknown.
    Missing,
    /// Each entry is the total since the one before.
    Total,
    /// Each entry is the mean since the one before.
    Mean,
    /// Each entry is an amount given at that moment, such as a dose. The kernel is the response to an amount of 1.
    Impulse,
}

impl FromStr for Between {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Ok(match name {
            "linear" => Self::Linear,
            "hold" => Self::Hold,
            "zero" => Self::Zero,
            "missing" => Self::Missing,
            "total" => Self::Total,
            "mean" => Self::Mean,
            "impulse" => Self::Impulse,
            _ => {
                return Err(Error::invalid_option(
                    "between",
                    name,
                    "linear, hold, zero, missing, total, mean or impulse",
                ));
            }
        })
    }
}

impl Between {
    pub(crate) fn is_zero(self) -> bool {
        matches!(self, Self::Zero | Self::Impulse)
    }

    /// The values at `points` of a series whose entries lie at these increasing `places` on the grid.
    /// A straight line is the business of the join.
    pub(crate) fn fill(self, places: &[f64], values: &[f64], points: Range<isize>) -> Vec<f64> {
        let mut filled = vec![if self.is_zero() { 0.0 } else { f64::NAN }; points.len()];
        let cell = |place: f64| (place.round() as isize).wrapping_sub(points.start) as usize;
        match self {
            // Its two neighbours share an amount, so that its moment is kept.
            Self::Impulse if !points.is_empty() => {
                for (place, value) in places.iter().zip(values) {
                    let place = place.clamp(points.start as f64, (points.end - 1) as f64);
                    let place = if (place - place.round()).abs() <= ROUNDING { place.round() } else { place };
                    filled[cell(place.floor())] += value * (1.0 - (place - place.floor()));
                    filled[cell(place.ceil())] += value * (place - place.floor());
                }
            }
            Self::Zero => places.iter().zip(values).for_each(|(&place, value)| {
                filled.get_mut(cell(place)).into_iter().for_each(|sum| *sum += value)
            }),
            Self::Hold => {
                for (point, out) in points.zip(&mut filled) {
                    *out = places
                        .partition_point(|&place| place < point as f64 + 0.5)
                        .checked_sub(1)
                        .map_or(f64::NAN, |at| values[at]);
                }
            }
            Self::Total | Self::Mean if places.len() > 1 => {
                // Point p stands for the time from p − 1 to p, and the first period is as long as the second.
                let edges = [&[2.0 * places[0] - places[1]], places].concat();
                let totals = values.iter().zip(edges.windows(2)).map(|(value, edge)| {
                    if self == Self::Mean { value * (edge[1] - edge[0]) } else { *value }
                });
                let running: Vec<f64> = std::iter::once(0.0)
                    .chain(totals.scan(0.0, |sum, total| {
                        *sum += total;
                        Some(*sum)
                    }))
                    .collect();
                let until =
                    |place: f64| match edges.partition_point(|&edge| edge < place).clamp(1, places.len()) {
                        _ if place < edges[0] - 1e-3 || place > edges[places.len()] + 1e-3 => f64::NAN,
                        at => {
                            running[at - 1]
                                + (running[at] - running[at - 1]) * (place - edges[at - 1])
                                    / (edges[at] - edges[at - 1])
                        }
                    };
                points
                    .zip(&mut filled)
                    .for_each(|(point, out)| *out = until(point as f64) - until(point as f64 - 1.0));
            }
            _ => places.iter().zip(values).for_each(|(&place, &value)| {
                filled.get_mut(cell(place)).into_iter().for_each(|own| *own = value)
            }),
        }
        filled
    }
}

impl Stamped {
    /// Whether the line through each entry's neighbours passes so near it that lines between the entries invent little.
    pub(crate) fn is_smooth(&self) -> bool {
        /// Of the variance. A line over half that distance misses by far less.
        const MISSED: f64 = 0.05;
        let miss = |(times, values): (&[f64], &[f64])| {
            (values[1] - values[0] - (values[2] - values[0]) * (times[1] - times[0]) / (times[2] - times[0]))
                .powi(2)
        };
        let level = mean(&self.values);
        self.times.windows(3).zip(self.values.windows(3)).map(miss).sum::<f64>()
            <= MISSED * sum_of(&self.values, |value| (value - level).powi(2))
    }

    /// Whether it was logged only when it changed among a few settings, as a switch is.
    pub(crate) fn is_log_of_changes(&self) -> bool {
        let mut settings = self.values.clone();
        settings.sort_by(f64::total_cmp);
        settings.dedup();
        let gaps = zip_with(self.times.get(1..).unwrap_or_default(), &self.times, |next, own| next - own);
        let changes = self.values.windows(2).filter(|pair| pair[0] != pair[1]).count();
        gaps.len() >= 3
            && settings.len() <= (self.values.len() / 3).clamp(2, 12)
            && changes + 1 >= gaps.len() - gaps.len() / 10
            && quantile(&gaps, 0.85) > 1.3 * quantile(&gaps, 0.15)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_reading_fills_the_points_its_own_way() {
        let filled = |between: Between| format!("{:?}", between.fill(&[1.0, 3.0], &[4.0, 8.0], 0..5));
        assert_eq!(filled(Between::Hold), "[NaN, 4.0, 4.0, 8.0, 8.0]");
        assert_eq!(filled(Between::Zero), "[0.0, 4.0, 0.0, 8.0, 0.0]");
        assert_eq!(Between::Impulse.fill(&[-0.3, 1.25], &[4.0, 8.0], 0..3), [4.0, 6.0, 2.0]);
        assert_eq!(filled(Between::Missing), "[NaN, 4.0, NaN, 8.0, NaN]");
        assert_eq!(filled(Between::Total), "[2.0, 2.0, 4.0, 4.0, NaN]");
        assert_eq!(filled(Between::Mean), "[4.0, 4.0, 8.0, 8.0, NaN]");
    }
}
