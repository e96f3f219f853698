/// The sums behind `fit_percent`, by Welford's update so that a large mean costs no digits.
#[derive(Clone, Default)]
pub struct Score {
    pub predicted: u64,
    count: u64,
    mean: f64,
    spread: f64,
    misfit: f64,
}

impl Score {
    pub const UNSCORED: &str =
        "The prediction can't be scored, as the response doesn't vary where there is one.";

    pub fn verdict(&self) -> Option<String> {
        self.percent().map(|percent| format!("fit {percent:.2} % over {} samples", self.count))
    }

    pub fn add(&mut self, measured: f64, predicted: f64) {
        self.predicted += 1;
        if !measured.is_nan() {
            let gap = measured - self.mean;
            self.count += 1;
            self.mean += gap / self.count as f64;
            self.spread += gap * (measured - self.mean);
            self.misfit += (measured - predicted).powi(2);
        }
    }

    pub fn percent(&self) -> Option<f64> {
        Some(100.0 * (1.0 - (self.misfit / self.spread).sqrt())).filter(|percent| percent.is_finite())
    }
}
