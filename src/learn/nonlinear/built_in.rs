//! The curves that `learn` knows.

use super::stage_trait::{Place, Stage};
use crate::base::vector::{dot, mean, quantile, update};
use crate::passes::residual::present;
use crate::regularizer::modes::least_squares;

const KNOTS: usize = 12;

/// The mean and the deviation of what is present.
fn spread(values: &[f64]) -> [f64; 2] {
    let level = mean(&present(values));
    let centred: Vec<f64> = present(values).iter().map(|value| value - level).collect();
    [level, (dot(&centred, &centred) / centred.len().max(1) as f64).sqrt().max(f64::MIN_POSITIVE)]
}

/// Increasing knots, halfway between even ones and quantiles, so that a skewed series has them at both ends.
pub(crate) fn knots(values: &[f64]) -> Vec<f64> {
    let (values, deviation) = (present(values), spread(values)[1]);
    let (low, high) = (quantile(&values, 0.005), quantile(&values, 0.995));
    let knot = |share: f64| {
        (low + share * (high - low).max(deviation)).midpoint(quantile(&values, 0.005 + 0.99 * share))
    };
    (0..KNOTS).map(|k| knot(k as f64 / (KNOTS - 1) as f64)).collect()
}

/// A monotone curve of the summed response: a drain that caps a level, or a sensor that saturates.
///
/// Its slope takes a random walk over 12 knots, with a soft floor at 0, and stays level beyond them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct After;

impl Stage for After {
    fn name(&self) -> &str {
        "after"
    }

    fn place(&self) -> Place {
        Place::After
    }

    fn setups(&self, series: &[Vec<f64>]) -> Vec<Vec<f64>> {
        vec![knots(&series[0])]
    }

    fn parameters(&self, _: usize) -> usize {
        KNOTS - 1
    }

    fn apply(&self, knots: &[f64], steps: &[f64], series: &mut [Vec<f64>]) -> Vec<f64> {
        let walk: Vec<f64> = (0..KNOTS).map(|k| steps[..k].iter().sum()).collect();
        let slopes: Vec<f64> =
            walk.iter().map(|own| 1.0 + own - mean(&walk)).map(|raw| raw.midpoint(raw.hypot(0.1))).collect();
        vec![rise(knots, &slopes, &mut series[0])]
    }
}

/// Puts `values` through the curve that is 0 at 0 and has these `slopes` at its `knots`. Returns its mean slope at them.
fn rise(knots: &[f64], slopes: &[f64], values: &mut [f64]) -> f64 {
    let mut heights = vec![0.0];
    (1..knots.len()).for_each(|k| {
        heights.push(heights[k - 1] + (knots[k] - knots[k - 1]) * slopes[k].midpoint(slopes[k - 1]))
    });
    let at = |x: f64| {
        let after = knots.partition_point(|&knot| knot <= x);
        let k = after.saturating_sub(1);
        let bend = if (1..knots.len()).contains(&after) {
            (slopes[after] - slopes[k]) * (x - knots[k]) / (knots[after] - knots[k])
        } else {
            0.0
        };
        (heights[k] + (x - knots[k]) * (slopes[k] + bend / 2.0), slopes[k] + bend)
    };
    let (origin, mut seen) = (at(0.0).0, Vec::new());
    for value in values.iter_mut().filter(|value| !value.is_nan()) {
        let (height, slope) = at(*value);
        *value = height - origin;
        seen.push(slope);
    }
    mean(&seen)
}

/// A rising curve of each kernel's response: advertising that carries over, and then saturates by itself.
///
/// The logarithm of its slope takes a random walk with a drift. The walk goes on past the data, so that what an input would
/// do at 0 is as unsure as it is far from what was seen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Each;

impl Each {
    /// The further knots on either side, in ranges of the data.
    const BEYOND: [f64; 3] = [0.25, 0.6, 1.5];
    const KNOTS: usize = KNOTS + 2 * Self::BEYOND.len();
}

impl Stage for Each {
    fn name(&self) -> &str {
        "each"
    }

    fn place(&self) -> Place {
        Place::Each
    }

    fn setups(&self, series: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let of_series = |values: &Vec<f64>| {
            let inner = knots(values);
            let (low, high) = (inner[0], inner[KNOTS - 1]);
            let below = Self::BEYOND.iter().rev().map(move |share| low - share * (high - low));
            below.chain(inner).chain(Self::BEYOND.map(|share| high + share * (high - low)))
        };
        vec![series.iter().flat_map(of_series).collect()]
    }

    /// For each series the drift, and a step from each knot to the next.
    fn parameters(&self, series: usize) -> usize {
        Self::KNOTS * series
    }

    fn apply(&self, knots: &[f64], parameters: &[f64], series: &mut [Vec<f64>]) -> Vec<f64> {
        let of_series = |((values, knots), own): ((&mut Vec<f64>, &[f64]), &[f64])| {
            let inner = Self::BEYOND.len()..Self::BEYOND.len() + KNOTS;
            let spacing = (knots[inner.end - 1] - knots[inner.start]) / (KNOTS - 1) as f64;
            let mut walk = vec![0.0];
            for (k, step) in own[1..].iter().enumerate() {
                let gap = (knots[k + 1] - knots[k]) / spacing;
                // Past the data the drift may change too, so the doubt grows as that of a walk's integral does.
                let power = if inner.contains(&k) && inner.contains(&(k + 1)) { 0.5 } else { 1.5 };
                walk.push(walk[k] + own[0] * gap + step * gap.powf(power));
            }
            let level = mean(&walk[inner]);
            rise(knots, &walk.iter().map(|own| (own - level).exp()).collect::<Vec<_>>(), values)
        };
        series
            .iter_mut()
            .zip(knots.chunks(Self::KNOTS))
            .zip(parameters.chunks(Self::KNOTS))
            .map(of_series)
            .collect()
    }

    fn axes(&self) -> [&str; 2] {
        ["the kernel's response, about its mean", "after the curve"]
    }
}

/// A smooth curve of each input: a valve, a dose, or advertising that wears out.
///
/// It is the input plus 12 smooth hinges, from each of which the best straight line is taken out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Before;

/// By no `hypot`, which is slow, and yet with no square that could overflow.
#[inline(always)]
fn hinge(value: f64, knot: f64, width: f64) -> f64 {
    let beyond = value - knot;
    let unit = beyond.abs() + width + f64::MIN_POSITIVE;
    let [across, up] = [beyond, width].map(|side| side * unit.recip());
    0.5 * (beyond + unit * (across * across + up * up).sqrt())
}

impl Stage for Before {
    fn name(&self) -> &str {
        "before"
    }

    /// For each hinge of each input: its knot, its width, and the level and slope of its line.
    fn setups(&self, series: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let of_input = |values: &Vec<f64>| {
            let (knots, values) = (knots(values), present(values));
            let width = 0.5 * (knots[KNOTS - 1] - knots[0]) / KNOTS as f64;
            let line = |knot: f64| {
                least_squares(
                    vec![vec![1.0; values.len()], values.clone()],
                    values.iter().map(|&value| hinge(value, knot, width)).collect(),
                )
            };
            knots.iter().flat_map(|&knot| [vec![knot, width], line(knot)].concat()).collect::<Vec<_>>()
        };
        vec![series.iter().flat_map(of_input).collect()]
    }

    fn parameters(&self, series: usize) -> usize {
        KNOTS * series
    }

    fn apply(&self, constants: &[f64], bends: &[f64], series: &mut [Vec<f64>]) -> Vec<f64> {
        for ((values, hinges), bends) in
            series.iter_mut().zip(constants.as_chunks::<4>().0.chunks(KNOTS)).zip(bends.chunks(KNOTS))
        {
            let given = values.clone();
            for (&[knot, width, level, slope], &bend) in hinges.iter().zip(bends) {
                // Borrowed constants would keep the loop from being vectorised.
                update(values, &given, move |value, x| {
                    value + bend * (hinge(x, knot, width) - level - slope * x)
                });
            }
        }
        vec![1.0; series.len()]
    }
}

/// Each input times a gain that follows slow averages of all inputs: rain on wet soil.
///
/// The input becomes (u − min u + d) · sigmoid(b + w · averages), and the averages' time is fitted too.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct State;

/// The exponential average of the values before each, about their level. It starts there, and gaps count as it.
fn averages(values: &[f64], level: f64, time: f64) -> impl Iterator<Item = f64> {
    let share = -(-time.recip()).exp_m1();
    values.iter().scan(0.0, move |average: &mut f64, value| {
        Some(std::mem::replace(
            average,
            *average + share * (if value.is_nan() { 0.0 } else { value - level } - *average),
        ))
    })
}

impl State {
    /// For each input, b + w · averages at each sample.
    fn indices(constants: &[f64], parameters: &[f64], series: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let index = |own: &[f64]| {
            let (mut index, time) =
                (vec![own[0]; series[0].len()], constants[0] * own[2].clamp(-6.0, 6.0).exp());
            for ((values, &[level, _, _, unit]), weight) in
                series.iter().zip(constants[1..].as_chunks::<4>().0).zip(&own[3..])
            {
                index
                    .iter_mut()
                    .zip(averages(values, level, time))
                    .for_each(|(index, average)| *index += weight * average / unit);
            }
            index
        };
        parameters.chunks(series.len() + 3).map(index).collect()
    }
}

fn sigmoid(index: f64) -> f64 {
    (1.0 + (-index).exp()).recip()
}

impl Stage for State {
    fn name(&self) -> &str {
        "state"
    }

    /// The averages' first time, and for each input its mean, deviation, minimum and the deviation of its average.
    fn setups(&self, series: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let of_input = |values: &Vec<f64>, time: f64| {
            let [level, deviation] = spread(values);
            [
                level,
                deviation,
                quantile(&present(values), 0.0),
                spread(&averages(values, level, time).collect::<Vec<_>>())[1],
            ]
        };
        [3.0, 20.0, 120.0]
            .map(|time| {
                std::iter::once(time).chain(series.iter().flat_map(|values| of_input(values, time))).collect()
            })
            .into()
    }

    fn parameters(&self, series: usize) -> usize {
        series * (series + 3)
    }

    fn apply(&self, constants: &[f64], parameters: &[f64], series: &mut [Vec<f64>]) -> Vec<f64> {
        let (indices, each) = (Self::indices(constants, parameters, series), series.len() + 3);
        let inputs = series
            .iter_mut()
            .zip(constants[1..].as_chunks::<4>().0)
            .zip(indices)
            .zip(parameters.chunks(each));
        let mut slopes = Vec::new();
        for (((values, &[_, deviation, least, _]), index), own) in inputs {
            let gains: Vec<f64> = index.into_iter().map(sigmoid).collect();
            values
                .iter_mut()
                .zip(&gains)
                .for_each(|(value, gain)| *value = (*value - least + own[1] * deviation) * gain);
            slopes.push(mean(&gains));
        }
        slopes
    }

    fn curves(&self, constants: &[f64], parameters: &[f64], series: &[Vec<f64>]) -> Vec<[Vec<f64>; 2]> {
        Self::indices(constants, parameters, series)
            .into_iter()
            .map(|index| [index.clone(), index.into_iter().map(sigmoid).collect()])
            .collect()
    }

    fn axes(&self) -> [&str; 2] {
        ["state: a weighted sum of the inputs' slow averages", "gain on the input"]
    }
}
