//! What a kernel may do too faintly to be seen node by node.
//!
//! For an impulse response that is a sum of independent bumps s·exp(−s/τ)/τ², one for each octave of τ, each with the same
//! prior for its gain. A fainter decay from lag 0 stands beside them, so that no dead time is ever certain. For a kernel of
//! distance it is fine detail.

use std::f64::consts::PI;
use std::sync::Arc;

use kernlearn_core::Matrix;

use super::{Component, Covariance, Hyperprior, Probe, Slope};
use crate::base::Memo;
use crate::base::dense::{add_block, add_outer};
use crate::model::axis::Axis;
use crate::model::control::{NUISANCE_SIZE, TAIL};

pub(crate) struct Tail {
    kind: Kind,
    /// Its covariance at size 1, by the places that it stands on.
    pattern: Memo<Vec<f64>, Arc<Matrix>>,
}

enum Kind {
    /// Bumps with these times τ, which count from the place `origin`.
    Slow { times: Vec<f64>, origin: f64 },
    /// Cosines over an axis of this `length`.
    Fine { length: f64 },
}

impl Tail {
    fn new(kind: Kind) -> Self {
        Self { kind, pattern: Memo::default() }
    }

    pub(in crate::model) fn is_slow(&self) -> bool {
        matches!(self.kind, Kind::Slow { .. })
    }

    /// For a kernel that begins at `origin`, in a record of this `length`.
    pub(crate) fn component(origin: f64, length: f64) -> Component {
        let [shortest, share] = TAIL.times;
        let longer = |time: &f64| Some(2.0 * time).filter(|&time| time <= share * length);
        let times = std::iter::successors(Some(shortest), longer).collect();
        Component::new(Self::new(Kind::Slow { times, origin }), vec![Hyperprior::log_normal(TAIL.size)])
    }

    /// For a kernel that fills a support of this `length`.
    pub(crate) fn fine(length: f64) -> Component {
        Component::new(Self::new(Kind::Fine { length }), vec![Hyperprior::log_normal(NUISANCE_SIZE)])
    }

    /// Centres the hyperprior of a slow tail's size on its share of the step response's `peak`.
    pub(crate) fn tie(tail: &mut Component, peak: f64) {
        if tail.of().is_some_and(Self::is_slow) {
            tail.hyperpriors[0].mean = (TAIL.size[0] * peak).max(f64::MIN_POSITIVE.sqrt()).ln();
        }
    }

    /// The peak that a slow tail is tied to.
    pub(in crate::model) fn peak(tail: &Component) -> Option<f64> {
        tail.of().is_some_and(Self::is_slow).then(|| tail.hyperpriors[0].mean.exp() / TAIL.size[0])
    }

    /// The shapes that it adds up, each with an independent coefficient.
    pub(in crate::model) fn bumps(&self, axis: &Axis) -> Vec<Vec<f64>> {
        let shape = |height: &dyn Fn(f64) -> f64| axis.places.iter().map(|&place| height(place)).collect();
        let falling = |times: f64| if times < 40.0 { (-times).exp() } else { 0.0 };
        match &self.kind {
            Kind::Slow { times, origin } => {
                let bump = |time: &f64| {
                    shape(&|place| {
                        (place - origin).max(0.0) * falling((place - origin).abs() / time) / (time * time)
                    })
                };
                let head =
                    shape(&|place| 0.5 * falling((place - origin).abs() / TAIL.times[0]) / TAIL.times[0]);
                times.iter().map(bump).chain([head]).collect()
            }
            Kind::Fine { length } => (1..=24)
                .map(f64::from)
                .map(|turns| shape(&|place| (PI * turns * place / length).cos() / (turns * turns)))
                .collect(),
        }
    }

    fn pattern(&self, axis: &Axis) -> Arc<Matrix> {
        self.pattern.get(axis.places.clone(), || {
            let mut pattern = Matrix::zeros(axis.size(), axis.size());
            self.bumps(axis).iter().for_each(|bump| add_outer(&mut pattern, 1.0, bump));
            Arc::new(pattern)
        })
    }
}

impl Covariance for Tail {
    fn add_to(&self, total: &mut Matrix, axis: &Axis, values: &[f64]) {
        add_block(total, (0, 0), (2.0 * values[0]).exp(), &self.pattern(axis));
    }

    fn slopes(&self, axis: &Axis, values: &[f64], probe: &Probe<'_>) -> Vec<Slope> {
        vec![Slope::of_matrix(&self.pattern(axis), 2.0 * (2.0 * values[0]).exp(), probe)]
    }

    fn describe(&self, _: &[f64], _: f64) -> String {
        if self.is_slow() { "tail" } else { "fine detail" }.into()
    }
}
