//! The parts of a low-order system. Time counts in steps.

use std::f64::consts::PI;

use realfft::num_complex::Complex64;

use crate::base::vector::add_scaled;

/// One pole, or two that may be real, repeated or ringing.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "lowercase"))]
pub(crate) enum Section {
    /// An integrator.
    Lasting,
    Real {
        rate: f64,
    },
    /// The roots of s² + 2ζωs + ω², with the frequency ω and the damping ζ.
    Pair {
        frequency: f64,
        damping: f64,
    },
}

/// A kernel as the sum of its sections' responses, from a lag on.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Modes {
    pub(crate) sections: Vec<Section>,
    /// One for each pole.
    pub(crate) weights: Vec<f64>,
    pub(crate) delay: isize,
    /// What the first tap has besides, as a dead time that ends within a step gives.
    pub(crate) direct: f64,
}

impl Section {
    pub(crate) fn order(self) -> usize {
        if matches!(self, Self::Pair { .. }) { 2 } else { 1 }
    }

    pub(super) fn parameters(self) -> usize {
        if self == Self::Lasting { 0 } else { self.order() }
    }

    /// After changes to the logarithms of its parameters.
    pub(super) fn moved(self, changes: &[f64]) -> Self {
        match self {
            Self::Lasting => self,
            Self::Real { rate } => Self::Real { rate: rate * changes[0].exp() },
            Self::Pair { frequency, damping } => {
                Self::Pair { frequency: frequency * changes[0].exp(), damping: damping * changes[1].exp() }
            }
        }
    }

    /// With no pole quicker than a step can show, or far slower than `span` steps can.
    pub(super) fn bounded(self, span: f64) -> Self {
        let bounded = |pole: Complex64| (-pole.re).clamp(0.02 / span, 4.0);
        match (self, &self.poles()[..]) {
            (Self::Real { .. }, &[pole]) => Self::Real { rate: bounded(pole) },
            (_, &[slow, quick]) if slow.im == 0.0 => Self::of_rates(bounded(slow), bounded(quick)),
            (_, &[pole, _]) => {
                let frequency = bounded(pole).hypot(pole.im.abs().min(PI));
                Self::Pair { frequency, damping: bounded(pole) / frequency }
            }
            _ => self,
        }
    }

    pub(super) fn of_rates(a: f64, b: f64) -> Self {
        Self::Pair { frequency: (a * b).sqrt(), damping: a.midpoint(b) / (a * b).sqrt() }
    }

    /// The square of the frequency at which it rings, which is negative where its poles are real.
    fn ringing(self) -> f64 {
        if let Self::Pair { frequency, damping } = self {
            frequency * frequency * (1.0 - damping * damping)
        } else {
            0.0
        }
    }

    /// Its poles in continuous time, the slower first.
    pub(crate) fn poles(self) -> Vec<Complex64> {
        match self {
            Self::Lasting => vec![0.0.into()],
            Self::Real { rate } => vec![(-rate).into()],
            Self::Pair { frequency, damping } => {
                // Exactly repeated poles have no residues.
                let apart = Complex64::from(-self.ringing()).sqrt()
                    + if self.ringing().abs() < 1e-12 * frequency * frequency {
                        1e-6 * frequency
                    } else {
                        0.0
                    };
                let quick = -damping * frequency - apart;
                vec![frequency * frequency / quick, quick]
            }
        }
    }

    /// Its two responses, `time` after an impulse: a damped cosine, and a damped sine over its frequency.
    fn at(self, time: f64) -> [f64; 2] {
        let poles = self.poles();
        let [slow, quick] = [poles[0], poles[poles.len() - 1]].map(|pole| (pole * time).exp());
        [
            slow.re.midpoint(quick.re),
            if poles.len() == 2 { ((slow - quick) / (poles[0] - poles[1])).re } else { 0.0 },
        ]
    }

    /// The state after each of the `gaps` of time, where the input has the value `input(index)` during each.
    fn carry(self, gaps: &[f64], [mut x, mut y]: [f64; 2], input: impl Fn(usize) -> f64) -> Vec<Vec<f64>> {
        let (ringing, [p, q], mut last) = (self.ringing(), self.gains(), f64::NAN);
        let [mut c, mut s, mut drive_x, mut drive_y] = [0.0; 4];
        let (mut xs, mut ys) = (vec![0.0; gaps.len()], vec![0.0; gaps.len()]);
        for (index, ((&gap, own_x), own_y)) in gaps.iter().zip(&mut xs).zip(&mut ys).enumerate() {
            if gap != last {
                ([c, s], last) = (self.at(gap), gap);
                (drive_x, drive_y) = match self {
                    Self::Lasting => (gap, 0.0),
                    _ => ((1.0 - c) * p + ringing * s * q, (1.0 - c) * q - s * p),
                };
            }
            let value = input(index);
            (x, y) = (c * x + (drive_x * value - ringing * s * y), c * y + (drive_y * value + s * x));
            // Subnormal numbers are slow.
            if index.is_multiple_of(64) && x.abs() + y.abs() < 1e-150 {
                (x, y) = (0.0, 0.0);
            }
            (*own_x, *own_y) = (x, y);
        }
        [xs, ys].into_iter().take(self.order()).collect()
    }

    /// Its responses at increasing `times`, to an impulse at `start`.
    pub(crate) fn responses(self, times: &[f64], start: f64) -> Vec<Vec<f64>> {
        let first = times.partition_point(|&time| time < start - 1e-6);
        let gaps: Vec<f64> = (first..times.len())
            .map(|at| (times[at] - if at == first { start } else { times[at - 1] }).max(0.0))
            .collect();
        let columns = self.carry(&gaps, [1.0, 0.0], |_| 0.0);
        columns.into_iter().map(|column| [vec![0.0; first], column].concat()).collect()
    }

    /// The sums of its responses over all lags.
    fn gains(self) -> [f64; 2] {
        let [c, s] = self.at(1.0);
        let determinant = (1.0 - c).powi(2) + self.ringing() * s * s;
        [(1.0 - c) / determinant, s / determinant]
    }

    /// Its responses from rest to an `input`, each value of which has lasted for its gap.
    pub(crate) fn filter(self, input: &[f64], gaps: &[f64]) -> Vec<Vec<f64>> {
        self.carry(gaps, [0.0; 2], |index| input[index])
    }
}

/// `input` so many samples later, with zeros before.
pub(crate) fn delayed(input: &[f64], delay: isize) -> Vec<f64> {
    let delay = (delay.max(0) as usize).min(input.len());
    [&vec![0.0; delay], &input[..input.len() - delay]].concat()
}

impl Modes {
    fn combined(&self, mut total: Vec<f64>, columns: impl Fn(Section) -> Vec<Vec<f64>>) -> Vec<f64> {
        self.sections
            .iter()
            .flat_map(|&section| columns(section))
            .zip(&self.weights)
            .for_each(|(column, &weight)| add_scaled(&mut total, weight, &column));
        total
    }

    /// The taps at increasing lags.
    pub(crate) fn taps(&self, lags: &[f64]) -> Vec<f64> {
        let start = self.delay as f64;
        let direct = lags.iter().map(|lag| if (lag - start).abs() < 0.5 { self.direct } else { 0.0 });
        self.combined(direct.collect(), |section| section.responses(lags, start))
    }

    /// The response from rest to an input.
    pub(crate) fn filter(&self, input: &[f64], gaps: &[f64]) -> Vec<f64> {
        let input = delayed(input, self.delay);
        self.combined(input.iter().map(|value| self.direct * value).collect(), |section| {
            section.filter(&input, gaps)
        })
    }

    /// Each pole p with its residue r, so that the tap t lags after the delay is Σ r exp(pt).
    pub(crate) fn residues(&self) -> Vec<(Complex64, Complex64)> {
        let mut weights = self.weights.iter().copied();
        let mut of_section = |section: &Section| match (&section.poles()[..], weights.next().unwrap_or(0.0)) {
            (&[slow, quick], cosine) => {
                let sine = weights.next().unwrap_or(0.0) / (slow - quick);
                vec![(slow, cosine / 2.0 + sine), (quick, cosine / 2.0 - sine)]
            }
            (poles, weight) => vec![(poles[0], weight.into())],
        };
        self.sections.iter().flat_map(&mut of_section).collect()
    }

    /// The sum of all taps, without an integrator's.
    pub(crate) fn gain(&self) -> f64 {
        self.direct
            + self
                .residues()
                .iter()
                .filter(|it| it.0.re < 0.0)
                .map(|(pole, residue)| (residue / (1.0 - pole.exp())).re)
                .sum::<f64>()
    }

    pub(crate) fn scaled(mut self, factor: f64) -> Self {
        self.weights.iter_mut().chain([&mut self.direct]).for_each(|weight| *weight *= factor);
        self
    }
}
