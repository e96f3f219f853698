//! Tunes a [`Shape`] in stages: its length and decay, then its peak, then its frequency.

use std::f64::consts::PI;

use super::likelihood::{Likelihood, Scored};
use super::shape::Shape;
use crate::base::vector::{largest, times};
use crate::base::{Engine, simplex};

/// What a peak or a frequency must take off the deviance to pay for itself.
const CHARGE: f64 = 4.0;
/// An onset pays more, as it can gain a little by shutting out nodes that the data barely see.
const ONSET_CHARGE: f64 = 6.0;
/// Shapes whose deviances differ by less give the same estimate for any purpose.
const TOLERANCE: f64 = 0.3;

type Tuned = (Shape, Scored);

pub(crate) struct Search<'a> {
    likelihood: &'a Likelihood,
    engine: &'a Engine,
    /// The narrowest cell, and the length of the support.
    cell: f64,
    span: f64,
    /// The calls that a search may take for each parameter.
    patience: usize,
}

impl<'a> Search<'a> {
    pub(crate) fn new(likelihood: &'a Likelihood, patience: usize, engine: &'a Engine) -> Self {
        let grid = &likelihood.grid;
        let cell = grid.nodes().windows(2).map(|pair| pair[1] - pair[0]).fold(grid.length(), f64::min);
        Self { likelihood, engine, cell, span: grid.length(), patience }
    }

    /// The deviance includes the charges.
    fn score(&self, shape: Shape, start: Option<f64>) -> Tuned {
        Self::charged(shape, self.likelihood.score(&shape.matrix(&self.likelihood.grid), start, self.engine))
    }

    fn charged(shape: Shape, mut scored: Scored) -> Tuned {
        scored.deviance += CHARGE * (f64::from(shape.peak.is_some()) + f64::from(shape.frequency != 0.0));
        scored.deviance += ONSET_CHARGE * f64::from(shape.onset.is_some());
        (shape, scored)
    }

    fn best(&self, shapes: impl Iterator<Item = Shape>, start: Option<f64>) -> Option<Tuned> {
        shapes.fold(None, |best: Option<Tuned>, shape| {
            let tuned = self.score(shape, best.map(|best| best.1.strength).or(start));
            Some(best.filter(|best| best.1.deviance <= tuned.1.deviance).unwrap_or(tuned))
        })
    }

    /// Moves all the parameters that `start` has, with the length tied to the decay if `is_tied`.
    fn refine(&self, start: Tuned, is_tied: bool) -> Tuned {
        let (first, support) = (start.0, self.likelihood.grid.support());
        let bounded = |scale: f64| scale.clamp(0.1 * self.cell, 30.0 * self.span);
        let moves_frequency = first.frequency != 0.0 && first.frequency < 0.999 * PI / self.cell;
        let shape_at = |point: &[f64]| {
            let mut moves = point.iter().copied();
            let mut next = || moves.next().unwrap_or(0.0);
            let decay = bounded(first.decay * next().exp());
            Shape {
                decay,
                length: if is_tied { decay } else { bounded(first.length * next().exp()) },
                peak: first.peak.map(|peak| {
                    (peak
                        + next()
                            * first
                                .onset
                                .map_or(first.length.min(first.decay).max(self.cell), |width| 2.0 * width))
                    .clamp(*support.start(), *support.end())
                }),
                frequency: first.frequency
                    + if moves_frequency { next() / first.length.min(first.decay) } else { 0.0 },
                ..first
            }
        };
        let count =
            2 - usize::from(is_tied) + usize::from(first.peak.is_some()) + usize::from(moves_frequency);
        let mut best = start;
        simplex::minimise(&vec![0.0; count], &vec![0.6; count], self.patience * count, TOLERANCE, |point| {
            let tuned = if point.iter().all(|&it| it == 0.0) {
                start
            } else {
                let shape = shape_at(point);
                Self::charged(
                    shape,
                    self.likelihood.score_near(&shape.matrix(&self.likelihood.grid), best.1, self.engine),
                )
            };
            best = if tuned.1.deviance < best.1.deviance { tuned } else { best };
            tuned.1.deviance
        });
        if best.0 == first { start } else { self.score(best.0, Some(best.1.strength)) }
    }

    fn decaying(is_smooth: bool, length: f64, decay: f64) -> Shape {
        Shape { is_smooth, length, decay, peak: None, onset: None, frequency: 0.0 }
    }

    /// The decay alone: the TC kernel.
    pub(crate) fn tied(&self) -> Tuned {
        let shape = |share: f64| Self::decaying(false, share * self.span, share * self.span);
        let start = self.best([0.1, 0.02, 0.5].into_iter().map(shape), None).expect("there are starts");
        self.refine(start, true)
    }

    /// The length and the decay: at order 1/2, the DC kernel.
    pub(crate) fn plain(&self, is_smooth: bool) -> Tuned {
        let starts =
            [0.15, 0.03, 0.8].into_iter().map(|share| (share * self.span).max(self.cell)).flat_map(|decay| {
                let middle = (self.cell * decay).sqrt();
                [middle, 0.5 * self.cell, decay].map(|length| Self::decaying(is_smooth, length, decay))
            });
        self.refine(self.best(starts, None).expect("there are starts"), false)
    }

    /// The better of `plain` and its twin whose neighbours have opposite signs, as DC allows.
    pub(crate) fn or_alternating(&self, plain: Tuned) -> Tuned {
        let twin = Shape { frequency: PI / self.cell, length: self.cell, ..plain.0 };
        let twin = self.refine(self.score(twin, Some(plain.1.strength)), false);
        if twin.1.deviance - CHARGE < plain.1.deviance { twin } else { plain }
    }

    /// `plain`, and the shapes with a peak, a frequency or both that the estimate under it suggests.
    pub(crate) fn elaborate(&self, plain: Tuned) -> Vec<Tuned> {
        let grid = &self.likelihood.grid;
        let phi = self.likelihood.estimate(&plain.0.matrix(grid), plain.1, self.engine);
        let (nodes, highest) = (
            &grid.nodes()[..phi.len()],
            (0..phi.len()).max_by(|&a, &b| phi[a].abs().total_cmp(&phi[b].abs())),
        );
        let (peak, frequency) = (
            nodes[highest.unwrap_or(0)],
            strongest_frequency(nodes, &times(&phi, grid.weights()), self.cell, self.span),
        );
        let mut found = vec![plain];
        let mut try_from = |starts: &dyn Fn(Shape) -> Vec<Shape>| {
            // A start this far behind doesn't catch up.
            const HOPELESS: f64 = 25.0;
            let best =
                found.iter().copied().min_by(|a, b| a.1.deviance.total_cmp(&b.1.deviance)).unwrap_or(plain);
            let start = self.best(starts(best.0).into_iter(), Some(best.1.strength));
            found.extend(
                start
                    .filter(|start| start.1.deviance < best.1.deviance + HOPELESS)
                    .map(|start| self.refine(start, false)),
            );
        };
        if peak != grid.origin() || *grid.support().start() < 0.0 {
            try_from(&|from| {
                [1.0, 0.3, 0.08]
                    .map(|share| Shape {
                        peak: Some(peak),
                        decay: (share * from.decay).max(self.cell),
                        ..from
                    })
                    .into()
            });
        }
        // Where the estimate first reaches these shares of its peak.
        let rises = [0.3, 0.55, 0.8].map(|share| {
            nodes[phi.iter().position(|value| value.abs() >= share * largest(&phi)).unwrap_or(0)]
        });
        if rises[0] > nodes[0] {
            try_from(&|from| {
                let onset = |peak: f64, length: f64| Shape {
                    peak: Some(peak),
                    onset: Some(self.cell),
                    length,
                    ..from
                };
                rises
                    .into_iter()
                    .flat_map(|peak| [onset(peak, from.length), onset(peak, 10.0 * from.decay)])
                    .collect()
            });
        }
        if frequency > 0.0 {
            try_from(&|from| {
                [0.3, 1.0, 4.0].map(|share| Shape { frequency, length: share * from.decay, ..from }).into()
            });
        }
        found
    }
}

/// Where the spectrum of the `taps` is highest.
pub(crate) fn strongest_frequency(nodes: &[f64], taps: &[f64], cell: f64, span: f64) -> f64 {
    let count = (2.0 * span / cell).min(1024.0) as usize;
    let (step, mut sums) = (PI / cell / count as f64, vec![(0.0, 0.0); count + 1]);
    for (s, &tap) in nodes.iter().zip(taps) {
        let ((sine, cosine), mut wave) = ((step * (s - nodes[0])).sin_cos(), (tap, 0.0));
        for sum in &mut sums {
            *sum = (sum.0 + wave.0, sum.1 + wave.1);
            wave = (wave.0 * cosine - wave.1 * sine, wave.0 * sine + wave.1 * cosine);
        }
    }
    let power = |k: &usize| sums[*k].0.powi(2) + sums[*k].1.powi(2);
    (0..=count).rev().max_by(|a, b| power(a).total_cmp(&power(b))).unwrap_or(0) as f64 * step
}
