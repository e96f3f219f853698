use std::fmt;

/// How well a prediction fits what was measured.
///
/// It is summed by Welford's update, so that a large mean costs no digits.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Score {
    predicted: u64,
    count: u64,
    mean: f64,
    spread: f64,
    misfit: f64,
}

impl Score {
    pub(crate) const UNSCORED: &str =
        "The prediction can't be scored, as the response doesn't vary where there is one.";

    /// Takes in some values beside their predictions. NaN marks one that is unknown.
    #[doc(hidden)]
    pub fn add(&mut self, measured: &[f64], predicted: &[f64]) {
        for (&measured, predicted) in measured.iter().zip(predicted).filter(|pair| !pair.1.is_nan()) {
            self.predicted += 1;
            if !measured.is_nan() {
                let gap = measured - self.mean;
                self.count += 1;
                self.mean += gap / self.count as f64;
                self.spread += gap * (measured - self.mean);
                self.misfit += (measured - predicted).powi(2);
            }
        }
    }

    /// The number of values that were predicted, measured or not.
    pub fn predicted(&self) -> u64 {
        self.predicted
    }

    /// 100 (1 − ‖measured − predicted‖ / ‖measured − their mean‖), if the measured values vary.
    pub fn percent(&self) -> Option<f64> {
        Some(100.0 * (1.0 - (self.misfit / self.spread).sqrt())).filter(|percent| percent.is_finite())
    }
}

impl fmt::Display for Score {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.percent() {
            Some(percent) => write!(out, "fit {percent:.2} % over {} samples", self.count),
            None if self.count == 0 => {
                out.write_str("There is nothing measured to score the prediction against.")
            }
            None => out.write_str(Self::UNSCORED),
        }
    }
}
