use std::ops::Range;

use kernlearn::Figure;
use kernlearn::files::{Array, Spool};
use kernlearn::time::Scale;

use super::times::{TOLERANCE, Times, usual_step};
use crate::failure::{Result, refuse};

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
    pub fn of(times: &Times) -> Result<Self> {
        Self::place(times).map_err(|failure| failure.within(times.array.name()))
    }

    fn place(column: &Times) -> Result<Self> {
        let (times, samples) = (&column.array, column.count());
        let mut step = usual_step(&column.first()?);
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
                    let advice = match clocks_went_back(column, gap, step) {
                        true => {
                            "the clocks may have changed there, so write the times in UTC or with their zone, or pass --step in place of --time"
                        }
                        false => "sort the rows and remove repeats, or use learn, which does so",
                    };
                    let (time, previous) = (column.show(time), column.show(previous));
                    refuse!("sample {row}: the time {time} isn't later than {previous} before it; {advice}");
                }
                let steps = (gap / step).round().max(1.0);
                if (gap / step - steps).abs() > TOLERANCE {
                    refuse!(
                        "the steps are uneven: sample {row}, at {}, comes {} after the one before, where the step is {}; \
                         resample the data on a uniform grid, or use learn, which does so",
                        column.show(time),
                        Figure(gap),
                        Figure(step)
                    );
                }
                (place, previous) = (place + steps, time);
                if place > (100 * samples).max(10_000_000) as f64 {
                    refuse!(
                        "sample {row}: the gaps up to {} are over 100 times as long as the data; check that time",
                        column.show(time)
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

    pub fn has_gaps(&self) -> bool {
        self.places != self.samples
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
        Ok(spool.finish(records.rows(), self.samples)?)
    }
}

/// Whether a time lies an hour before where it should, as when summer time ends.
fn clocks_went_back(times: &Times, gap: f64, step: f64) -> bool {
    let hour = match times.scale {
        Scale::Numbers => return false,
        Scale::Seconds => 3600.0,
        Scale::Dates { .. } | Scale::SheetDays => 1.0 / 24.0,
    };
    (gap + hour - step).abs() <= TOLERANCE * step
}
