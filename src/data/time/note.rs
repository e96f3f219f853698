use std::fmt;

/// Something that was done to the data to put them on one grid. It displays as a sentence.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Note {
    /// What was done.
    pub kind: NoteKind,
    text: String,
}

/// The kinds of [`Note`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NoteKind {
    /// Rows were sorted, or left out for want of a time of their own.
    Tidied,
    /// Times were moved to the nearest point of the grid.
    Snapped,
    /// An input that is uneven or has gaps was interpolated.
    Interpolated,
    /// A series has another step than the grid.
    Resampled,
    /// An input is missing at some points.
    Gaps,
    /// A series was read as a `between` says.
    Between,
    /// A shorter series was centred on a longer one.
    Centred,
    /// Series of different lengths were taken to start together.
    Paired,
    /// What the times count.
    Calendar,
    /// How a file or a model was read.
    Other,
}

impl Note {
    /// A note that displays as `text`.
    pub fn new(kind: NoteKind, text: impl Into<String>) -> Self {
        Self { kind, text: text.into() }
    }
}

impl fmt::Display for Note {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.text)
    }
}
