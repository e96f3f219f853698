use std::ops::Range;

use kernlearn::Figure;

use crate::failure::{Result, refuse};
use crate::formats::{Array, Spool};

/// The share of a step by which a time may miss the grid, as rounded stamps do.
const TOLERANCE: f64 = 0.05;

/// The uniform grid that a column of times lies on.
pub struct Timeline {
    name: String,
    step: f64,
    /// Each unbroken run of samples, and its first place on the grid.
    runs: Vec<(Range<usize>, usize)>,
    samples: usize,
    places: usize,
}

impl Timeline {
    pub fn of(times: Array) -> Result<Self> {
        let (name, is_column) = (times.name().to_string(), times.rows() > 1);
        if times.rows().min(times.columns()) > 1 || times.rows() * times.columns() < 2 {
            refuse!("{name}: --time needs one column of at least two times; choose it as FILE:NAME");
        }
        Self::place(&times.oriented(is_column)?).map_err(|failure| failure.within(&name))
    }

    fn place(times: &Array) -> Result<Self> {
        let samples = times.columns();
        let mut step = usual_step(&times.read(0, 0..samples.min(1 << 16))?);
        let first = times.read(0, 0..1)?[0];
        let (mut runs, mut place, mut previous, mut sample) = (vec![(0..1, 0)], 0.0, first, 0);
        for chunk in times.chunks(0, 1..samples) {
            for time in chunk? {
                sample += 1;
                let (gap, row) = (time - previous, sample + 1);
                if gap.is_nan() {
                    refuse!(
                        "sample {} has no time; give it one, or delete its row",
                        if time.is_nan() { row } else { sample }
                    );
                }
                if gap <= 0.0 {
                    refuse!(
                        "sample {row}: the time {time} isn't later than {previous} before it; sort the rows, and remove repeats"
                    );
                }
                let steps = (gap / step).round().max(1.0);
                if (gap / step - steps).abs() > TOLERANCE {
                    refuse!(
                        "the steps are uneven: sample {row}, at {time}, comes {} after the one before, where the step is {}; \
                         resample the data on a uniform grid",
                        Figure(gap),
                        Figure(step)
                    );
                }
                (place, previous) = (place + steps, time);
                if place > (100 * samples).max(10_000_000) as f64 {
                    refuse!(
                        "sample {row}: the gaps up to {time} are over 100 times as long as the data; check that time"
                    );
                }
                match runs.last_mut() {
                    Some((run, _)) if steps == 1.0 => run.end += 1,
                    _ => runs.push((sample..sample + 1, place as usize)),
                }
                // The longer the record so far, the better it gives the step, which a long gap needs.
                if sample >= 1000 {
                    step = (time - first) / place;
                }
            }
        }
        // Rounded, so that times written in decimals give a step of 0.08 and not 0.07999999999999999.
        let step = (previous - first) / place;
        let step = format!("{step:.11e}").parse().unwrap_or(step);
        Ok(Self { name: times.name().into(), step, runs, samples, places: place as usize + 1 })
    }

    pub fn step(&self) -> f64 {
        self.step
    }

    /// Puts missing values into the gaps of each record.
    pub fn spread(&self, records: Array) -> Result<Array> {
        if records.columns() != self.samples {
            let (times, name, samples) = (&self.name, records.name(), records.columns());
            refuse!(
                "{times} has {} times, but {name} has {samples} samples in a record; they must match",
                self.samples
            );
        }
        if self.places == self.samples {
            return Ok(records);
        }
        let mut spool = Spool::new();
        for record in 0..records.rows() {
            let mut filled = 0;
            for (run, place) in &self.runs {
                spool.push_missing(place - filled)?;
                records.chunks(record, run.clone()).try_for_each(|chunk| spool.extend(&chunk?))?;
                filled = place + run.len();
            }
        }
        Ok(spool.finish(records.rows(), self.places)?.named(records.name().into()))
    }

    /// Undoes [`spread`](Self::spread).
    pub fn gather(&self, records: Array) -> Result<Array> {
        if self.places == self.samples {
            return Ok(records);
        }
        let mut spool = Spool::new();
        for record in 0..records.rows() {
            for (run, place) in &self.runs {
                records
                    .chunks(record, *place..place + run.len())
                    .try_for_each(|chunk| spool.extend(&chunk?))?;
            }
        }
        spool.finish(records.rows(), self.samples)
    }
}

/// The mean of the gaps near a low one: not the least, which may be the very fault to report.
fn usual_step(times: &[f64]) -> f64 {
    let mut gaps: Vec<f64> =
        times.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0.0).collect();
    gaps.sort_by(f64::total_cmp);
    let Some(&low) = gaps.get(gaps.len() / 10) else { return 1.0 };
    gaps.retain(|gap| (gap / low - 1.0).abs() <= 2.0 * TOLERANCE);
    gaps.iter().sum::<f64>() / gaps.len() as f64
}
