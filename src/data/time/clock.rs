//! Finds the even grid that some times lie on, if there is one.

use crate::base::vector::{quantile, zip_with};

/// The share of a step by which a time may miss its point, and still count as jitter.
const JITTER: f64 = 0.25;
/// The share of the times that may miss by more before the series counts as uneven.
const STRAYS: f64 = 0.05;

/// A map from times to places on a grid, counted in steps from the first time.
#[derive(Clone, Debug)]
pub(crate) struct Clock {
    pub(crate) step: f64,
    /// Times and their places. The map is linear between them, so it follows a clock that drifts.
    marks: Vec<(f64, f64)>,
    /// The largest miss of a time, in steps; `None` if the times are on no grid.
    pub(crate) jitter: Option<f64>,
}

impl Clock {
    /// An exact grid.
    pub(crate) fn even(start: f64, step: f64) -> Self {
        Self { step, marks: vec![(start, 0.0)], jitter: None }
    }

    /// The clock of at least two increasing times.
    pub(crate) fn of(times: &[f64]) -> Self {
        let gaps = zip_with(&times[1..], times, |next, time| next - time);
        let median = quantile(&gaps, 0.5);
        // Where most rows are missing, the usual gap is several steps.
        let guesses = [median, quantile(&gaps, 0.1)];
        guesses
            .into_iter()
            .find_map(|guess| Self::snapped(times, &gaps, guess))
            .unwrap_or_else(|| Self::even(times[0], median))
    }

    fn snapped(times: &[f64], gaps: &[f64], guess: f64) -> Option<Self> {
        // How quickly the grid follows the times: slowly enough to average their jitter out.
        const PULL: f64 = 0.2;
        let single: Vec<f64> = gaps.iter().copied().filter(|gap| (gap / guess - 1.0).abs() < 0.5).collect();
        let step = single.iter().sum::<f64>() / single.len() as f64;
        let (mut marks, mut lag, mut misses) = (vec![(times[0], 0.0)], 0.0, Vec::new());
        let mut place = 0.0;
        for (&time, gap) in times[1..].iter().zip(gaps) {
            let steps = lag + gap / step;
            let miss = steps - steps.round();
            // A time on the point of the one before it is as much a stray as one between points.
            misses.push(if steps.round() < 1.0 { 0.5 } else { miss.abs() });
            (place, lag) = (place + steps.round().max(0.0), (1.0 - PULL) * miss);
            marks.push((time, place));
        }
        let strays = misses.iter().filter(|&&miss| miss > JITTER).count();
        if !(place > 0.0 && strays as f64 <= STRAYS * misses.len() as f64) {
            return None;
        }
        let (mean, jitter) = ((times[times.len() - 1] - times[0]) / place, quantile(&misses, 1.0));
        let doubt = 2.0 * quantile(&misses, 1.0 - STRAYS) / place;
        Some(Self { step: simplest(mean, doubt.max(1e-12)), marks, jitter: Some(jitter) })
    }

    /// Where `time` lies on the grid.
    pub(crate) fn place(&self, time: f64) -> f64 {
        let after = self.marks.partition_point(|mark| mark.0 <= time);
        let (from, to) = (self.marks[after.saturating_sub(1)], self.marks[after.min(self.marks.len() - 1)]);
        let rate = if to.0 > from.0 { (to.1 - from.1) / (to.0 - from.0) } else { self.step.recip() };
        from.1 + (time - from.0) * rate
    }

    pub(crate) fn start(&self) -> f64 {
        self.marks[0].0
    }
}

/// The number of fewest digits within the share `doubt` of `value`: 0.08, not 0.07999999999999999.
fn simplest(value: f64, doubt: f64) -> f64 {
    let rounded = (0..16).filter_map(|digits| format!("{value:.digits$e}").parse::<f64>().ok());
    rounded.into_iter().find(|rounded| (rounded / value - 1.0).abs() <= doubt).unwrap_or(value)
}
