use std::fmt;
use std::str::FromStr;

/// `B` for 0 to B, or `A..B`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Support {
    pub start: f64,
    pub end: f64,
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
