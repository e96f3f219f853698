//! What a kernel may do too faintly to be seen node by node.
//!
//! For an impulse response that is a sum of independent bumps s·exp(−s/τ)/τ², one for each octave of τ, each with the same
//! prior for its gain. A fainter decay from lag 0 stands beside them, so that no dead time is ever certain. For a kernel of
//! distance it is fine detail.

use std::f64::consts::PI;

use kernlearn_core::Matrix;

use super::{Component, Covariance, Hyperprior, Probe, Slope};
use crate::base::dense::add_outer;
use crate::base::vector::{add_scaled, dot};
use crate::model::axis::Axis;
use crate::model::control::{NUISANCE_SIZE, TAIL};

pub(crate) enum Tail {
    /// Bumps with these times τ, which count from the place `origin`.
    Slow { times: Vec<f64>, origin: f64 },
    /// Cosines over an axis of this `length`.
    Fine { length: f64 },
}

impl Tail {
    /// For a kernel that begins at `origin`, in a record of this `length`.
    pub(crate) fn component(origin: f64, length: f64) -> Component {
        let [shortest, share] = TAIL.times;
        let longer = |time: &f64| Some(2.0 * time).filter(|&time| time <= share * length);
        let times = std::iter::successors(Some(shortest), longer).collect();
        Component::new(Self::Slow { times, origin }, vec![Hyperprior::log_normal(TAIL.size)])
    }

    /// For a kernel that fills a support of this `length`.
    pub(crate) fn fine(length: f64) -> Component {
        Component::new(Self::Fine { length }, vec![Hyperprior::log_normal(NUISANCE_SIZE)])
    }

    /// Centres the hyperprior of a slow tail's size on its share of the step response's `peak`.
    pub(crate) fn tie(tail: &mut Component, peak: f64) {
        if let Some(Self::Slow { .. }) = tail.of() {
            tail.hyperpriors[0].mean = (TAIL.size[0] * peak).max(f64::MIN_POSITIVE.sqrt()).ln();
        }
    }

    /// The peak that a slow tail is tied to.
    pub(in crate::model) fn peak(tail: &Component) -> Option<f64> {
        matches!(tail.of(), Some(Self::Slow { .. })).then(|| tail.hyperpriors[0].mean.exp() / TAIL.size[0])
    }

    /// The shapes that it adds up, each with an independent coefficient.
    pub(in crate::model) fn bumps(&self, axis: &Axis) -> Vec<Vec<f64>> {
        let shape = |height: &dyn Fn(f64) -> f64| axis.places.iter().map(|&place| height(place)).collect();
        let falling = |times: f64| if times < 40.0 { (-times).exp() } else { 0.0 };
        match self {
            Self::Slow { times, origin } => {
                let bump = |time: &f64| {
                    shape(&|place| {
                        (place - origin).max(0.0) * falling((place - origin).abs() / time) / (time * time)
                    })
                };
                let head =
                    shape(&|place| 0.5 * falling((place - origin).abs() / TAIL.times[0]) / TAIL.times[0]);
                times.iter().map(bump).chain([head]).collect()
            }
            Self::Fine { length } => (1..=24)
                .map(f64::from)
                .map(|turns| shape(&|place| (PI * turns * place / length).cos() / (turns * turns)))
                .collect(),
        }
    }
}

impl Covariance for Tail {
    fn add_to(&self, total: &mut Matrix, axis: &Axis, values: &[f64]) {
        self.bumps(axis).iter().for_each(|bump| add_outer(total, (2.0 * values[0]).exp(), bump));
    }

    fn slopes(&self, axis: &Axis, values: &[f64], probe: &Probe<'_>) -> Vec<Slope> {
        let factor = 2.0 * (2.0 * values[0]).exp();
        let mut slope = Slope { trace: 0.0, product: vec![0.0; axis.size()] };
        for bump in self.bumps(axis) {
            slope.trace += factor * crate::base::dense::between(&bump, probe.matrix, &bump);
            add_scaled(&mut slope.product, factor * dot(&bump, probe.vector), &bump);
        }
        vec![slope]
    }

    fn describe(&self, _: &[f64], _: f64) -> String {
        if matches!(self, Self::Slow { .. }) { "tail" } else { "fine detail" }.into()
    }
}
