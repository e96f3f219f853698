/// An experiment of the paper's section 5.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// The error of each regularizer and method.
    Accuracy,
    /// How the errors fall with the noise.
    Noise,
    /// How the time grows with the data.
    Scaling,
}

/// The ratios of noise to signal that [`Kind::Noise`] goes through.
pub(super) const NOISE: [f64; 6] = [1.0, 0.5, 0.25, 0.125, 0.0625, 0.03125];
