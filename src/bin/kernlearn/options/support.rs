use std::fmt;
use std::str::FromStr;

use kernlearn::Figure;

use crate::failure::{Result, misuse};

/// `B` for 0 to B, or `A..B`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Support {
    pub start: f64,
    pub end: f64,
}

impl Support {
    /// The two ends in whole steps. They are rounded to the grid with a note.
    pub fn in_steps(self, step: f64, notes: &mut Vec<String>) -> Result<(f64, f64)> {
        let [first, last] = [self.start, self.end].map(|end| (end / step).round() + 0.0);
        if last - first < 1.0 {
            misuse!(
                "--support {self} is shorter than the step, {}; it is in the units of the step",
                Figure(step)
            );
        }
        let is_off = |end: f64, steps: f64| (end / step - steps).abs() > 1e-9 * steps.abs() + 1e-4;
        if is_off(self.start, first) || is_off(self.end, last) {
            let start = if first == 0.0 { String::new() } else { format!("{}..", Figure(first * step)) };
            notes.push(format!(
                "The support {self} is off the grid, and was rounded to {start}{}.",
                Figure(last * step)
            ));
        }
        Ok((first, last))
    }
}

impl FromStr for Support {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (start, end) = text.split_once("..").unwrap_or(("0", text));
        let support = start.parse().and_then(|start| Ok(Self { start, end: end.parse()? })).ok();
        let is_sound =
            |support: &Self| support.start < support.end && (support.end - support.start).is_finite();
        support.filter(is_sound).ok_or("it must be a positive number, or A..B with A less than B")
    }
}

impl fmt::Display for Support {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.start == 0.0 { self.end.fmt(out) } else { write!(out, "{}..{}", self.start, self.end) }
    }
}
