/// What to assume of the noise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Noise {
    /// Nothing: correlation, spikes and a variance that follows the response or the inputs are all looked for.
    #[default]
    Auto,
    /// Independent and even, with no spikes.
    White,
    /// Even, and as correlated as the residuals are. Spikes are looked for.
    Correlated,
    /// Independent counts, whose variance is the prediction.
    Counts,
}

impl Noise {
    pub(crate) fn may_correlate(self) -> bool {
        matches!(self, Self::Auto | Self::Correlated)
    }
}
