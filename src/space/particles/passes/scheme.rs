//! The equation of motion, summed over a window of frames.

use crate::space::stencil::{bump, convolved};

/// Σ `moves`ₖ (xₖ − xₖ₋₁) = Σ `forces`ₖ Fₖ over the frames of a window, where time counts in frames.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Scheme {
    pub(crate) name: String,
    /// The first is 0.
    moves: Vec<f64>,
    pub(super) forces: Vec<f64>,
    pub(super) stride: usize,
    /// Whether the rows of the first frame serve as instruments, because those of the others share noise with the moves.
    pub(super) has_instruments: bool,
}

impl Scheme {
    fn new(name: &str, moves: &[f64], forces: &[f64]) -> Self {
        Self {
            name: name.into(),
            moves: moves.into(),
            forces: forces.into(),
            stride: 1,
            has_instruments: false,
        }
    }

    /// The plainest differences. Of first order they look forward, as Brownian motion needs.
    pub(crate) fn plain(order: usize) -> Self {
        if order == 1 {
            Self::new("forward differences", &[0.0, 1.0], &[1.0, 0.0])
        } else {
            Self::new("central differences", &[0.0, -1.0, 1.0], &[0.0, 1.0, 0.0])
        }
    }

    /// Of fourth order: Simpson's rule, or Numerov's.
    pub(crate) fn accurate(order: usize) -> Self {
        if order == 1 {
            Self::new("Simpson's rule", &[0.0, 0.5, 0.5], &[1.0 / 6.0, 4.0 / 6.0, 1.0 / 6.0])
        } else {
            Self::new("Numerov's rule", &[0.0, -1.0, 1.0], &[1.0 / 12.0, 10.0 / 12.0, 1.0 / 12.0])
        }
    }

    /// Of second order on the fewest frames, which leaves a random force as it is.
    pub(crate) fn centred(order: usize) -> Self {
        if order == 1 {
            Self::new("the trapezoid rule", &[0.0, 1.0], &[0.5, 0.5])
        } else {
            Self::plain(order)
        }
    }

    /// That one, with the frame for an instrument that lies so many before the start of the last move.
    pub(crate) fn instrumented(order: usize, lag: usize) -> Self {
        let Self { name, moves, forces, .. } = Self::centred(order);
        let delayed = |weights: Vec<f64>| [vec![0.0; lag + 1 - order], weights].concat();
        let instrument = ["its first frame", "the frame before", "the frame two before"][lag];
        Self {
            has_instruments: true,
            ..Self::new(
                &format!("{name}, with {instrument} as an instrument"),
                &delayed(moves),
                &delayed(forces),
            )
        }
    }

    /// Averaged under a bump of so many frames, which takes the derivative off the positions' noise.
    pub(crate) fn under_bump(&self, frames: usize) -> Self {
        let bump = bump(frames, 2);
        Self {
            name: format!("a bump of {frames} frames"),
            moves: convolved(&self.moves, &bump),
            forces: convolved(&self.forces, &bump),
            stride: frames.div_ceil(3),
            has_instruments: false,
        }
    }

    pub(crate) fn frames(&self) -> usize {
        self.moves.len()
    }

    /// The weight of the move into each frame of a window with these `gaps` in time. Steady motion stays exact where they are uneven.
    pub(super) fn weights(&self, order: usize, gaps: &[f64]) -> Vec<f64> {
        let middles = gaps.iter().scan(0.0, |time, gap| {
            *time += gap;
            Some(*time - gap / 2.0)
        });
        let span =
            if order == 1 { 1.0 } else { middles.zip(&self.moves[1..]).map(|(time, own)| time * own).sum() };
        std::iter::once(0.0)
            .chain(self.moves[1..].iter().zip(gaps).map(|(own, gap)| own / (gap * span)))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::Scheme;

    #[test]
    fn each_scheme_is_exact_for_steady_motion() {
        for order in [1, 2] {
            for scheme in [
                Scheme::plain(order),
                Scheme::accurate(order),
                Scheme::instrumented(order, 2),
                Scheme::accurate(order).under_bump(7),
            ] {
                for unevenness in [0.0, 0.3] {
                    let time = |k: usize| 0.1 * (k as f64 + unevenness * (k as f64).sin());
                    let position = |k: usize| time(k).powi(order as i32) / order as f64;
                    let gaps: Vec<f64> = (1..scheme.frames()).map(|k| time(k) - time(k - 1)).collect();
                    let weights = scheme.weights(order, &gaps);
                    let moved: f64 =
                        (1..scheme.frames()).map(|k| weights[k] * (position(k) - position(k - 1))).sum();
                    assert!(
                        (moved - 1.0).abs() < 1e-12
                            && (scheme.forces.iter().sum::<f64>() - 1.0).abs() < 1e-12,
                        "{scheme:?}"
                    );
                }
            }
        }
    }
}
