use super::note::{Note, NoteKind};
use crate::base::text::counted;
use crate::base::{Error, Result};

/// A series in the order of its times, with one value at each and none missing.
#[derive(Debug)]
pub(crate) struct Stamped {
    pub(crate) name: String,
    pub(crate) times: Vec<f64>,
    pub(crate) values: Vec<f64>,
}

impl Stamped {
    /// Tidies the rows, and says in `notes` what that took.
    pub(crate) fn new(name: &str, times: &[f64], values: &[f64], notes: &mut Vec<Note>) -> Result<Self> {
        Self::of(name, times, values, false, notes)
    }

    /// The same. If the values `add_up`, as events and doses do, those of one time are summed.
    pub(crate) fn of(
        name: &str,
        times: &[f64],
        values: &[f64],
        add_up: bool,
        notes: &mut Vec<Note>,
    ) -> Result<Self> {
        if times.len() != values.len() {
            let (times, values) = (times.len(), values.len());
            return Err(Error::Mismatch(format!(
                "{name} has {values} values and {times} times; give one for each"
            )));
        }
        if let Some(row) =
            times.iter().zip(values).position(|(time, value)| time.is_infinite() || value.is_infinite())
        {
            return Err(Error::Infinite(format!("sample {row} of {name}, or its time,")));
        }
        let mut rows: Vec<(f64, f64)> =
            times.iter().copied().zip(values.iter().copied()).filter(|(_, value)| !value.is_nan()).collect();
        let mut note = |count: usize, what: &str| {
            if count > 0 {
                notes.push(Note::new(
                    NoteKind::Tidied,
                    format!("{name} has {} {what}.", counted(count, "row")),
                ));
            }
        };
        let present = rows.len();
        rows.retain(|(time, _)| !time.is_nan());
        note(present - rows.len(), "without a time, left out");
        note(rows.windows(2).filter(|pair| pair[1].0 < pair[0].0).count(), "out of order, sorted by time");

        let timed = rows.len();
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        let one = |same: &[(f64, f64)]| {
            if add_up { (same[0].0, same.iter().map(|row| row.1).sum()) } else { same[same.len() - 1] }
        };
        let (times, values): (Vec<f64>, Vec<f64>) = rows.chunk_by(|a, b| a.0 == b.0).map(one).unzip();
        note(if add_up { 0 } else { timed - times.len() }, "at a repeated time; the last at each was kept");
        Ok(Self { name: name.into(), times, values })
    }
}
