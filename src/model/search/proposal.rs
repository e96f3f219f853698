//! Proposes the components that a kernel lacks, by score tests over grids of shapes.
//!
//! A component that spans k directions, along which the residuals have r times the energy that chance gives, lowers the
//! cost of N rows by about −N ln(1 − kr / N) − k (1 + ln r) at its best size.

use std::f64::consts::{PI, TAU};

use kernlearn_core::{Matrix, View};

use crate::base::Engine;
use crate::base::dense::{between, block, transposed};
use crate::base::vector::dot;
use crate::model::component::shaped::SIZE;
use crate::model::component::{Component, Pattern, Rise, Shape, Shaped};
use crate::model::control::{COMPONENT_PENALTY, PROPOSED_DECAYS, SOFT_ONSET};
use crate::model::kernel_prior::KernelPrior;
use crate::model::newton::Tuned;
use crate::model::{Axis, Regression};

/// A component, and the fall in cost that it promises.
pub(super) struct Proposal {
    pub(super) component: Component,
    pub(super) promise: f64,
}

/// What a fit leaves unexplained along one kernel.
pub(super) struct ScoreTest<'a> {
    axis: &'a Axis,
    precision: &'a Matrix,
    scores: &'a [f64],
    variance: f64,
    rows: f64,
    /// The places at which the kernel's components begin, and its origin.
    onsets: Vec<f64>,
    origin: f64,
    latest_onset: f64,
    /// What a new onset costs for being a second one. An echo is rarer than a dead time.
    of_echo: f64,
    usual_decay: f64,
    engine: &'a Engine,
}

impl<'a> ScoreTest<'a> {
    /// For the first term of `fit`.
    pub(super) fn new(fit: &'a Tuned, data: &'a Regression, prior: &KernelPrior, engine: &'a Engine) -> Self {
        let axis = &*data.axes[0];
        let usual_decay = prior.usual_decay.unwrap_or(1.0);
        let mut onsets: Vec<f64> = fit.posterior.priors[0].iter().filter_map(Shaped::sharp_onset).collect();
        let origin = axis.places[axis.places.partition_point(|&place| place < -1e-9).min(axis.size() - 1)];
        onsets.push(origin);
        onsets.sort_by(f64::total_cmp);
        onsets.dedup_by(|a, b| (*a - *b).abs() < 1e-9);
        let scores = &fit.scores[..axis.size()];
        Self {
            axis,
            precision: &fit.precisions[0],
            scores,
            variance: fit.posterior.variance,
            rows: data.rows,
            onsets,
            origin,
            latest_onset: prior.latest_onset,
            of_echo: if !prior.fills_support && fit.posterior.priors[0].iter().any(Component::is::<Shaped>) {
                2.0 * COMPONENT_PENALTY
            } else {
                0.0
            },
            usual_decay,
            engine,
        }
    }

    /// The places and the decays that are tried.
    fn grid(&self) -> (&'a [f64], Vec<f64>) {
        let places = &self.axis.places;
        // The data say nothing of the places that come after the last one with a column.
        let seen = (0..places.len()).rposition(|l| self.precision[(l, l)] > 0.0).unwrap_or(0);
        let span = places[seen] - places[0];
        let [shortest, ratio] = PROPOSED_DECAYS;
        let longer = |decay: &f64| Some(ratio * decay).filter(|&decay| decay < span / 2.0);
        (&places[..=seen], std::iter::successors(Some(shortest), longer).collect())
    }

    /// The best decay, ringing and bump.
    pub(super) fn shapes(&self) -> Vec<Proposal> {
        let (places, decays) = self.grid();
        let found =
            [self.decay(places, &decays), self.ringing(&self.onsets, &decays), self.bump(places, &decays)];
        found.into_iter().flatten().collect()
    }

    pub(super) fn pattern(&self, component: &Component) -> Option<Proposal> {
        let matrix = &component.of::<Pattern>()?.matrix;
        let product = self.engine.multiply(self.precision.view(), matrix.view());
        let expected = dot(self.precision.as_slice(), matrix.as_slice());
        let directions = expected * expected / dot(product.as_slice(), transposed(&product).as_slice());
        let (promise, size) =
            self.promise(between(self.scores, matrix, self.scores), expected, directions)?;
        Some(Proposal { component: component.clone().with_value(SIZE, size.ln()), promise })
    }

    /// The fall in cost and the size of a component whose residual `energy` would be `expected` by chance.
    fn promise(&self, energy: f64, expected: f64, directions: f64) -> Option<(f64, f64)> {
        let ratio = energy / expected / self.variance;
        let size = ((ratio - 1.0) * directions * self.variance / expected).sqrt();
        let explained = (directions * ratio / self.rows).min(1.0 - 1e-9);
        let promise = -self.rows * (-explained).ln_1p() - directions * (1.0 + ratio.ln());
        (ratio > 1.0 && expected > 0.0 && size.is_finite()).then_some((promise, size))
    }

    /// The best of some `guesses`. Each has so many `directions` among the `vectors`, which cover the `first` places on.
    fn best(&self, guesses: &[Shape], vectors: &[f64], directions: usize, first: usize) -> Option<Proposal> {
        let length = vectors.len().checked_div(guesses.len() * directions).filter(|&length| length > 0)?;
        let own = first..first + length;
        let precision = block(self.precision, own.clone(), own.clone());
        let seen = self.engine.multiply(precision.view(), View::new(vectors, length, vectors.len() / length));
        let each = vectors.chunks(length * directions).zip(seen.as_slice().chunks(length * directions));
        let tested = each.zip(guesses).filter_map(|((vectors, seen), guess)| {
            let energy =
                vectors.chunks(length).map(|vector| dot(vector, &self.scores[own.clone()]).powi(2)).sum();
            let (promise, size) = self
                .promise(energy, dot(vectors, seen), directions as f64)
                .filter(|_| guess.onset <= self.latest_onset)?;
            Some((promise - self.penalty(guess), Shape { size: guess.size * size, ..*guess }))
        });
        let (promise, shape) = tested.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let mut component = shape.component(self.usual_decay);
        component.penalty += self.penalty(&shape);
        Some(Proposal { component, promise })
    }

    /// −2 log of the prior odds of a shape against a plain decay. A new onset is the best of many, so it pays for its share
    /// of a prior on delays whose median is the usual decay.
    fn penalty(&self, shape: &Shape) -> f64 {
        let is_known = self.onsets.iter().any(|onset| (onset - shape.onset).abs() < 1e-9);
        let of_kind = if shape.frequency > 0.0 || matches!(shape.rise, Rise::Gradual(_)) {
            COMPONENT_PENALTY
        } else {
            0.0
        };
        let span = match shape.rise {
            Rise::Sudden if is_known => return of_kind,
            Rise::Sudden => self.axis.widths[self.axis.places.partition_point(|&place| place < shape.onset)],
            Rise::Lagging(rise) | Rise::Gradual(rise) => SOFT_ONSET[0].max(rise),
        };
        let density = self.usual_decay / (self.usual_decay + (shape.onset - self.origin).abs()).powi(2);
        of_kind + self.of_echo - 2.0 * (TAU.sqrt() * span * density).min(1.0).ln()
    }

    fn mode(onset: f64, decay: f64, frequency: f64) -> Shape {
        Shape { size: 1.0, decay, onset, rise: Rise::Sudden, length: 20.0 * decay, power: 1.0, frequency }
    }

    /// exp(−(s − sₖ) / `decay`) from each place sₖ on, and 0 before it, by the ratios between neighbours.
    fn falling(places: &[f64], decay: f64) -> Vec<Vec<f64>> {
        let ratios: Vec<f64> = places.windows(2).map(|pair| ((pair[0] - pair[1]) / decay).exp()).collect();
        let from = |onset: usize| {
            let mut vector = vec![0.0; places.len()];
            let mut height = 1.0;
            for (entry, ratio) in vector[onset..].iter_mut().zip(ratios[onset..].iter().chain(&[0.0])) {
                *entry = height;
                height = if height < 1e-12 { 0.0 } else { height * ratio };
            }
            vector
        };
        (0..places.len()).map(from).collect()
    }

    fn decay(&self, places: &[f64], decays: &[f64]) -> Option<Proposal> {
        let of_decay = |&decay: &f64| {
            let guesses: Vec<Shape> = places.iter().map(|&onset| Self::mode(onset, decay, 0.0)).collect();
            self.best(&guesses, &Self::falling(places, decay).concat(), 1, 0)
        };
        most_promising(decays.iter().filter_map(of_decay))
    }

    /// A second-order system whose rise takes a third of its decay. It can be the first component, but is seldom a later one.
    pub(super) fn lagging(&self) -> Option<Proposal> {
        let (places, decays) = self.grid();
        let of_decay = |&decay: &f64| {
            let rise = Rise::Lagging(decay / 3.0);
            let guesses: Vec<Shape> =
                places.iter().map(|&onset| Shape { rise, ..Self::mode(onset - 0.5, decay, 0.0) }).collect();
            let mut vectors = Self::falling(places, decay).concat();
            vectors.iter_mut().for_each(|height| *height *= (-0.5 / decay).exp());
            vectors.iter_mut().for_each(|height| *height -= height.powi(4));
            self.best(&guesses, &vectors, 1, 0)
        };
        most_promising(decays.iter().filter_map(of_decay))
    }

    fn bump(&self, places: &[f64], decays: &[f64]) -> Option<Proposal> {
        let of_width = |&width: &f64| {
            let bump = |&onset: &f64| Shape {
                size: 2.0,
                rise: Rise::Gradual(width),
                length: 2.0 * width,
                power: 3.0,
                ..Self::mode(onset, width, 0.0)
            };
            let falling = Self::falling(places, width);
            let sech = Matrix::from_fn(places.len(), places.len(), |i, j| {
                let height = falling[i.min(j)][i.max(j)];
                2.0 * height / (1.0 + height * height)
            });
            self.best(&places.iter().map(bump).collect::<Vec<_>>(), sech.as_slice(), 1, 0)
        };
        most_promising(decays.iter().skip(1).filter_map(of_width))
    }

    /// The best ringing that begins at about this `place`.
    pub(super) fn ringing_near(&self, place: f64) -> Option<Proposal> {
        let (places, decays) = self.grid();
        let nearest = places.partition_point(|&own| own < place - 0.5).min(places.len() - 1);
        self.ringing(&places[nearest.saturating_sub(1)..places.len().min(nearest + 2)], &decays)
    }

    /// A ringing is tested as far as the places resolve it.
    fn ringing(&self, onsets: &[f64], decays: &[f64]) -> Option<Proposal> {
        let places = &self.axis.places;
        let mut found = Vec::new();
        for &onset in onsets {
            let first = places.partition_point(|&place| place < onset - 1e-9);
            for &decay in decays.iter().filter(|_| first < places.len()) {
                let own = first..places.partition_point(|&place| place < onset + 4.0 * decay);
                let width = self.axis.widths[places.partition_point(|&place| place < onset + decay) - 1];
                let spacing = (0.7 / decay).min(0.3);
                let count = (PI / width / spacing) as usize;
                let mut vectors = vec![0.0; 2 * count * own.len()];
                for (row, place) in places[own.clone()].iter().enumerate() {
                    let (turn_sine, turn_cosine) = (spacing * (place - onset)).sin_cos();
                    let mut phasor = [((onset - place) / decay).exp(), 0.0];
                    for pair in vectors.chunks_mut(2 * own.len()) {
                        phasor = [
                            phasor[0] * turn_cosine - phasor[1] * turn_sine,
                            phasor[1] * turn_cosine + phasor[0] * turn_sine,
                        ];
                        [pair[row], pair[own.len() + row]] = phasor;
                    }
                }
                let guesses: Vec<Shape> =
                    (1..=count).map(|k| Self::mode(onset, decay, spacing * k as f64)).collect();
                found.extend(self.best(&guesses, &vectors, 2, first));
            }
        }
        most_promising(found.into_iter())
    }
}

fn most_promising(proposals: impl Iterator<Item = Proposal>) -> Option<Proposal> {
    proposals.max_by(|a, b| a.promise.total_cmp(&b.promise))
}
