//! A stationary correlation under an envelope that rises at an onset d and then decays:
//!
//! ```text
//! K(s, t) = E(s) E(t) exp(−(|s − t| / ℓ)^p) cos(ω (s − t)),    E(s) = a / (exp((s − d) / τ) + exp(−(s − d) / w))
//! ```
//!
//! With p = 1 and ω = 0 it is the DC kernel of Chen, Ohlsson and Ljung (2012), doi:10.1016/j.automatica.2012.05.026.
//! With a long ℓ it is one mode, and with w near τ a bump. A lagging envelope is a exp(−(s − d) / τ) (1 − exp(−(s − d) / w))
//! from d on, which makes one mode a second-order system.

use std::f64::consts::{LN_2, PI, TAU};
use std::ops::Range;

use kernlearn_core::Matrix;

use super::{Component, Covariance, Hyperprior, Probe, Slope};
use crate::base::text::Figure;
use crate::base::vector::vectorised;
use crate::model::axis::Axis;
use crate::model::control::{
    ALIKE, COMPONENT_PENALTY, FREQUENCY_DEVIATION, KERNEL_SIZE, PURE_LENGTH, ROUGHNESS_DEVIATION, SOFT_ONSET,
    USUAL_DECAY,
};

/// The indices of the values: ln a, ln τ, d, ln w, ln ℓ, the logit of p − 1, and ω.
pub(crate) const SIZE: usize = 0;
pub(crate) const DECAY: usize = 1;
pub(crate) const ONSET: usize = 2;
pub(crate) const RISE: usize = 3;
pub(crate) const LENGTH: usize = 4;
pub(crate) const POWER: usize = 5;
pub(crate) const FREQUENCY: usize = 6;

/// A rise that is over within a cell.
const SHARP: f64 = 0.02;
/// The logarithm of a decay that no record shows.
pub(crate) const NEVER: f64 = 40.0;
/// The exponent past which a factor counts as 0.
const VANISHING: f64 = 20.0;

pub(crate) struct Shaped {
    /// Whether the envelope is that of a lagging rise.
    lags: bool,
}

/// How a component begins.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Rise {
    /// At its full height.
    Sudden,
    /// From 0, with this time, as the response of a second-order system does.
    Lagging(f64),
    /// Over this width on both sides of its onset.
    Gradual(f64),
}

/// A first guess of a component.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub(crate) size: f64,
    pub(crate) decay: f64,
    /// Where it begins, or the middle of a gradual rise.
    pub(crate) onset: f64,
    pub(crate) rise: Rise,
    pub(crate) length: f64,
    /// The logit of p − 1.
    pub(crate) power: f64,
    pub(crate) frequency: f64,
}

impl Shape {
    /// One exponential.
    pub(crate) fn mode(size: f64, decay: f64, onset: f64) -> Self {
        let length = PURE_LENGTH[0] * decay;
        Self { size, decay, onset, rise: Rise::Sudden, length, power: 0.0, frequency: 0.0 }
    }

    /// A component of a kernel whose decay is expected to be about `usual_decay`. Its hyperprior leans to a pure mode.
    pub(crate) fn component(self, usual_decay: f64) -> Component {
        let (onset, rise) = match self.rise {
            Rise::Sudden => (self.onset - 0.5, SHARP),
            Rise::Lagging(rise) | Rise::Gradual(rise) => (self.onset, rise),
        };
        let is_gradual = f64::from(self.rise != Rise::Sudden);
        let hyperpriors = vec![
            Hyperprior::log_normal(KERNEL_SIZE),
            Hyperprior::log_normal([usual_decay, USUAL_DECAY[1]]),
            Hyperprior::new(onset, is_gradual * SOFT_ONSET[0].max(rise)),
            Hyperprior::log_normal([usual_decay / 2.0, is_gradual * SOFT_ONSET[1]]),
            Hyperprior::log_normal([PURE_LENGTH[0] * self.decay, PURE_LENGTH[1]]),
            Hyperprior::new(0.0, ROUGHNESS_DEVIATION),
            Hyperprior::new(self.frequency, f64::from(self.frequency > 0.0) * FREQUENCY_DEVIATION),
        ];
        let values = vec![
            self.size.ln(),
            self.decay.ln(),
            onset,
            rise.ln(),
            self.length.ln(),
            self.power,
            self.frequency,
        ];
        Component {
            values,
            ..Component::new(Shaped { lags: matches!(self.rise, Rise::Lagging(_)) }, hyperpriors)
        }
    }
}

impl Shaped {
    /// A component with no envelope, for an axis whose places aren't negative.
    pub(crate) fn stationary(size: Hyperprior, length: Hyperprior, power: Hyperprior) -> Component {
        let fixed = |value| Hyperprior::new(value, 0.0);
        Component::new(
            Self { lags: false },
            vec![size, fixed(NEVER), fixed(-1.0), fixed(SHARP.ln()), length, power, fixed(0.0)],
        )
    }

    /// A first guess for one variable of a kernel of several, which reaches this `share` of the `axis`. It falls off on both sides
    /// of 0 if the axis has two.
    pub(crate) fn along(axis: &Axis, share: f64) -> Component {
        let (first, last) = (axis.places[0], axis.places[axis.size() - 1]);
        let is_two_sided = first < 0.0 && last > 0.0;
        let decay = (share * if is_two_sided { last.max(-first) } else { last - first }).max(1.0);
        let (onset, rise) = if is_two_sided { (0.0, Rise::Gradual(decay)) } else { (first, Rise::Sudden) };
        Shape { size: 1.0, decay, onset, rise, length: decay, power: 1.0, frequency: 0.0 }.component(decay)
    }

    /// The same component with the Gaussian correlation, which no finite logit of the power reaches.
    pub(crate) fn smooth(component: &Component) -> Component {
        let mut smooth = component.clone().with_fixed(POWER, NEVER);
        smooth.hyperpriors[LENGTH] = Hyperprior::new(smooth.values[LENGTH], USUAL_DECAY[1]);
        smooth
    }

    /// The same component with its decay confined to a slice of its hyperprior, at about three times what it is.
    pub(crate) fn slower(component: &Component) -> Component {
        const SLICE: Hyperprior = Hyperprior::new(1.1, 0.35);
        let Hyperprior { mean, deviation } = component.hyperpriors[DECAY];
        let decay = component.values[DECAY] + SLICE.mean;
        let mut slower = component.clone().with_value(DECAY, decay);
        slower.hyperpriors[DECAY] = Hyperprior::new(decay, SLICE.deviation);
        slower.penalty += ((decay - mean) / deviation).powi(2) + 2.0 * (deviation / SLICE.deviation).ln();
        slower
    }

    /// The same component, rough enough to take all of a kernel that is only somewhat like it.
    pub(crate) fn rough(component: &Component) -> Component {
        component.clone().with_value(LENGTH, component.values[DECAY] + LN_2)
    }

    /// The same component with no roughness to speak of. One of another kind stays as it is.
    pub(crate) fn pure(component: &Component) -> Component {
        let mut pure = component.clone();
        if pure.is::<Self>() {
            pure.values[LENGTH] = pure.values[LENGTH].max(pure.values[DECAY].min(NEVER / 2.0) + 6.0);
        }
        pure
    }

    /// The simpler kind of component that this one has been tuned into, if any: its ringing doesn't turn before it dies away,
    /// or its rise lies before the `first` place. Left as it is, it would count as a second model, and a more flexible one.
    pub(crate) fn simplified(component: &Component, first: f64, usual_decay: f64) -> Option<Component> {
        let lags = component.of::<Self>()?.lags;
        let values = &component.values;
        let is_tuned = |index: usize| component.hyperpriors[index].deviation > 0.0;
        let turn = values[FREQUENCY].abs() * values[DECAY].min(values[LENGTH]).exp();
        if is_tuned(FREQUENCY) && turn < ALIKE {
            let plain = component.clone().with_fixed(FREQUENCY, 0.0);
            return Some(Component { penalty: component.penalty - COMPONENT_PENALTY, ..plain });
        }
        let has_risen = values[ONSET] + if lags { 1.5 } else { values[RISE].exp() } < first;
        (is_tuned(RISE) && is_tuned(DECAY) && has_risen).then(|| {
            let decay = values[DECAY].exp();
            let size = (values[SIZE] - (first - values[ONSET]) / decay).exp();
            let length = values[LENGTH].exp();
            Shape { length, power: values[POWER], ..Shape::mode(size, decay, first) }.component(usual_decay)
        })
    }

    /// Whether a component's decay was expected for a reason of its own, and so has a narrower hyperprior than usual.
    pub(crate) fn is_foreseen(component: &Component) -> bool {
        component.is::<Self>()
            && (f64::MIN_POSITIVE..USUAL_DECAY[1]).contains(&component.hyperpriors[DECAY].deviation)
    }

    /// Whether a component is of this kind, and doesn't ring.
    pub(crate) fn is_decay(component: &Component) -> bool {
        component.is::<Self>() && component.values[FREQUENCY] == 0.0
    }

    /// Whether a component is the response of a system of first or second order.
    pub(crate) fn is_mode(component: &Component) -> bool {
        let has_risen =
            component.is::<Self>() && component.values[ONSET] + component.values[RISE].exp() < 0.0;
        let has_start = has_risen
            || component
                .of::<Self>()
                .is_some_and(|it| it.lags || component.hyperpriors[RISE].deviation == 0.0);
        has_start && component.values[LENGTH] > component.values[DECAY].min(NEVER / 4.0) + 2.5
    }

    /// The place by which a bump has begun to fall, or a ringing has turned once.
    pub(crate) fn turning_point(component: &Component) -> Option<f64> {
        let values = &component.values;
        let is_bump = !component.of::<Self>()?.lags
            && component.hyperpriors[RISE].deviation > 0.0
            && values[ONSET] > 0.0;
        if values[FREQUENCY] == 0.0 {
            is_bump.then(|| values[ONSET] + values[DECAY].exp())
        } else {
            Some(values[ONSET] + (TAU / values[FREQUENCY].abs()).min(values[DECAY].exp()))
        }
    }

    /// Whether a component is an integrator.
    pub(crate) fn lasts(component: &Component) -> bool {
        Self::is_decay(component) && component.values[DECAY] >= NEVER
    }

    /// The same component as an integrator, which never decays.
    pub(crate) fn lasting(component: &Component) -> Component {
        let mut lasting = component.clone().with_fixed(DECAY, NEVER);
        lasting.values[LENGTH] += 3.0;
        lasting.hyperpriors[LENGTH].mean = lasting.values[LENGTH];
        lasting.penalty += 2.0 * COMPONENT_PENALTY;
        lasting
    }

    /// The first place of a component that begins at once.
    pub(crate) fn sharp_onset(component: &Component) -> Option<f64> {
        let is_sharp = component.is::<Self>() && component.hyperpriors[RISE].deviation == 0.0;
        is_sharp.then(|| component.values[ONSET] + 0.5)
    }
}

/// E where it isn't 0, and the derivatives of ln E there.
struct Envelope {
    active: Range<usize>,
    heights: Vec<f64>,
    /// In ln τ, d, ln w and ω.
    slopes: Vec<[f64; 4]>,
}

impl Envelope {
    fn new(lags: bool, axis: &Axis, values: &[f64]) -> Self {
        let decay = values[DECAY].exp();
        let rise = values[RISE].exp();
        let frequency = values[FREQUENCY];
        let mut exponents = Vec::with_capacity(axis.size());
        let mut slopes = Vec::with_capacity(axis.size());
        for (place, width) in axis.places.iter().zip(&axis.widths) {
            let falling = (place - values[ONSET]) / decay;
            let rising = (values[ONSET] - place) / rise;
            // −ln E, and its derivatives in the falling and the rising exponent.
            let (exponent, in_decay, in_rise) = if !lags {
                let lesser = (-(falling - rising).abs().min(2.0 * VANISHING)).exp();
                let share = if falling > rising { 1.0 } else { lesser } / (1.0 + lesser);
                (falling.max(rising) + lesser.ln_1p(), share, 1.0 - share)
            } else if rising < -1e-9 {
                let risen = -rising.max(-2.0 * VANISHING).exp_m1();
                (falling - risen.ln(), 1.0, (1.0 - risen) / risen)
            } else {
                (f64::INFINITY, 0.0, 0.0)
            };
            // A wide hat averages a quick ringing away, and must not take its alias for a slow one.
            let blur = (width * width - 1.0).max(0.0) / (PI * PI);
            let aliasing = blur * frequency * frequency;
            exponents.push(exponent + aliasing * aliasing);
            let in_onset = in_decay / decay - in_rise / rise;
            slopes.push([in_decay * falling, in_onset, in_rise * rising, -4.0 * aliasing * blur * frequency]);
        }
        let least = exponents.iter().copied().fold(2.0 * VANISHING, f64::min);
        let is_active = |exponent: &f64| *exponent < least + VANISHING;
        let first = exponents.iter().position(is_active).unwrap_or(0);
        let active = first..exponents.iter().rposition(is_active).map_or(0, |last| last + 1);
        let height = |exponent: &f64| if is_active(exponent) { (values[SIZE] - exponent).exp() } else { 0.0 };
        Self {
            heights: exponents[active.clone()].iter().map(height).collect(),
            slopes: slopes[active.clone()].into(),
            active,
        }
    }

    fn weights(&self, vectors: [&[f64]; 2]) -> Vec<Weights> {
        let of_row = |((row, &height), slopes): ((usize, &f64), &[f64; 4])| {
            let plain = vectors.map(|vector| height * vector[row]);
            Weights { height, plain, sloped: plain.map(|plain| slopes.map(|slope| slope * plain)) }
        };
        self.active.clone().zip(&self.heights).zip(&self.slopes).map(of_row).collect()
    }

    /// For each gap that the envelope spans: the correlation, and its derivatives in ln ℓ, the power's logit and ω.
    fn correlations(&self, axis: &Axis, values: &[f64]) -> Vec<[f64; 4]> {
        let count =
            self.active.clone().last().map_or(0, |last| axis.gaps_from(last)[self.active.start] as usize + 1);
        let power = 1.0 + (1.0 + (-values[POWER]).exp()).recip();
        let frequency = values[FREQUENCY];
        let at = |&(gap, log_gap): &(f64, f64)| {
            if gap == 0.0 {
                return Some([1.0, 0.0, 0.0, 0.0]);
            }
            let log_ratio = log_gap - values[LENGTH];
            let apart = Some((power * log_ratio).exp()).filter(|&apart| apart < 2.0 * VANISHING)?;
            let smooth = (-apart).exp();
            let (sine, cosine) = if frequency == 0.0 { (0.0, 1.0) } else { (frequency * gap).sin_cos() };
            let own = smooth * cosine;
            let in_power = -own * apart * log_ratio * (power - 1.0) * (2.0 - power);
            Some([own, own * apart * power, in_power, -smooth * sine * gap])
        };
        let mut table: Vec<[f64; 4]> = axis.gaps[..count].iter().map_while(at).collect();
        table.resize(count, [0.0; 4]);
        table
    }
}

/// What the sums down a column take from one row: E, E times each of two vectors, and that times the derivatives of ln E.
struct Weights {
    height: f64,
    plain: [f64; 2],
    sloped: [[f64; 4]; 2],
}

/// Sums down a column of the correlation and its derivatives: with the probe's matrix, and with each of two vectors. The last
/// are of the correlation alone, with each vector times the derivatives of ln E.
#[derive(Default)]
struct ColumnSums {
    with_matrix: [f64; 4],
    with_vectors: [[f64; 4]; 2],
    with_slopes: [[f64; 4]; 2],
}

impl ColumnSums {
    fn new(table: &[[f64; 4]], gaps: &[u32], entries: &[f64], weights: &[Weights]) -> Self {
        #[inline(always)]
        fn add(sums: &mut [f64; 4], factor: f64, values: &[f64; 4]) {
            *sums = std::array::from_fn(|k| sums[k] + factor * values[k]);
        }
        vectorised(
            #[inline(always)]
            || {
                let mut sums = Self::default();
                for ((&gap, entry), own) in gaps.iter().zip(entries).zip(weights) {
                    let correlations = &table[gap as usize];
                    add(&mut sums.with_matrix, entry * own.height, correlations);
                    for side in 0..2 {
                        add(&mut sums.with_vectors[side], own.plain[side], correlations);
                        add(&mut sums.with_slopes[side], correlations[0], &own.sloped[side]);
                    }
                }
                sums
            },
        )
    }
}

/// A column's derivative in each value, from its `sums`, the derivatives of ln E at its `own` place, and its sums with those of the `others`.
fn in_each_value(sums: &[f64; 4], own: &[f64; 4], others: &[f64; 4]) -> [f64; 7] {
    let of_envelope = |k: usize| own[k] * sums[0] + others[k];
    [
        2.0 * sums[0],
        of_envelope(0),
        of_envelope(1),
        of_envelope(2),
        sums[1],
        sums[2],
        of_envelope(3) + sums[3],
    ]
}

impl Covariance for Shaped {
    fn add_to(&self, total: &mut Matrix, axis: &Axis, values: &[f64]) {
        let envelope = Envelope::new(self.lags, axis, values);
        let table = envelope.correlations(axis, values);
        for (column, height) in envelope.active.clone().zip(&envelope.heights) {
            let entries = &mut total.column_mut(column)[envelope.active.clone()];
            let gaps = &axis.gaps_from(column)[envelope.active.clone()];
            for ((entry, &gap), other) in entries.iter_mut().zip(gaps).zip(&envelope.heights) {
                *entry += table[gap as usize][0] * (height * other);
            }
        }
    }

    fn slopes(&self, axis: &Axis, values: &[f64], probe: &Probe<'_>) -> Vec<Slope> {
        let envelope = Envelope::new(self.lags, axis, values);
        let table = envelope.correlations(axis, values);
        let active = envelope.active.clone();
        let mut slopes = vec![Slope::zero(probe); values.len()];
        // Two vectors at a time share the lookups in the table.
        for (first, pair) in (0..).step_by(2).zip(probe.vectors.chunks(2)) {
            let weights = envelope.weights([&pair[0], &pair[pair.len() - 1]]);
            for (at, column) in active.clone().enumerate() {
                let gaps = &axis.gaps_from(column)[active.clone()];
                let sums =
                    ColumnSums::new(&table, gaps, &probe.matrix.column(column)[active.clone()], &weights);
                let (height, own) = (envelope.heights[at], &envelope.slopes[at]);
                if first == 0 {
                    let mirrored = own.map(|own| own * sums.with_matrix[0]);
                    let traces = in_each_value(&sums.with_matrix, own, &mirrored);
                    slopes.iter_mut().zip(traces).for_each(|(slope, trace)| slope.trace += height * trace);
                }
                for side in 0..pair.len() {
                    let entries = in_each_value(&sums.with_vectors[side], own, &sums.with_slopes[side]);
                    for (slope, entry) in slopes.iter_mut().zip(entries) {
                        slope.products[first + side][column] = height * entry;
                    }
                }
            }
        }
        slopes
    }

    fn describe(&self, values: &[f64], unit: f64) -> String {
        let shown = |value: f64| Figure(format!("{:.2e}", value * unit).parse().unwrap_or(value));
        let decay = values[DECAY].exp();
        let mut text =
            if values[DECAY] < NEVER { format!("decay {}", shown(decay)) } else { "lasting".into() };
        if self.lags {
            text += &format!(", lagging by {} from {}", shown(values[RISE].exp()), shown(values[ONSET]));
        } else if values[RISE] > SHARP.ln() + 1e-9 {
            text += &format!(", rising over {} at {}", shown(values[RISE].exp()), shown(values[ONSET]));
        } else if (values[ONSET] + 0.5).abs() > 0.25 {
            text += &format!(" from {}", shown(values[ONSET] + 0.5));
        }
        if values[FREQUENCY] != 0.0 {
            text += &format!(", period {}", shown(TAU / values[FREQUENCY].abs()));
        }
        if values[DECAY] < NEVER && values[LENGTH] < values[DECAY] + 100.0_f64.ln() {
            text += &format!(", correlated over {}", shown(values[LENGTH].exp()));
        }
        text
    }
}
