//! What is wanted from a file, and the user's word on what it leaves open.

use clap::builder::BoolishValueParser;

pub use kernlearn::time::Scale as TimeScale;

use super::array::Array;

/// What separates cells. Where several would do, the first is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Delimiter {
    Tab,
    Semicolon,
    Bar,
    Comma,
    Space,
}

/// The decimal mark. The other of the two may separate thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Decimal {
    Point,
    Comma,
    /// A comma or a point is a decimal mark, as between semicolons.
    #[value(skip)]
    Either,
    /// The same until a cell such as `1,234` leaves a doubt.
    #[value(skip)]
    Unsettled,
}

/// Settles what a file leaves open.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Files")]
pub struct Hints {
    /// Read a matrix the other way round: in `fit`, a record in each column
    #[arg(long)]
    pub transpose: bool,
    /// What separates the cells of text, where that is ambiguous
    #[arg(long, value_name = "MARK")]
    pub delimiter: Option<Delimiter>,
    /// The decimal mark, where that is ambiguous
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<Decimal>,
    /// Whether a matrix has a header row, where that is ambiguous
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    pub header: Option<bool>,
    /// Whether the first column of a matrix is an index, where that is ambiguous
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    pub index: Option<bool>,
}

/// How the cells are to be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// One column, or a bare matrix.
    Numbers,
    /// The same, or all named columns of numbers.
    Channels,
    /// A column whose distinct entries are numbered from 1, with 0 for none.
    Codes,
    /// The same where 0 is a label like any other, and an empty cell is missing.
    Labels,
    /// Numbers, or labels if the column holds text.
    Control,
    Times,
    /// The times of the table that the name lies in, if it has any.
    Clock,
    /// The same for its first rows only.
    Glance,
    /// An array with any number of axes.
    Frames,
}

#[derive(Clone, Copy)]
pub struct Want<'a> {
    pub name: Option<&'a str>,
    pub role: Role,
}

/// The wishes for one file.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub wants: &'a [Want<'a>],
    pub hints: &'a Hints,
    /// Whether the call shows that the file has several columns.
    pub has_columns: bool,
}

/// What was read for one [`Want`].
#[derive(Clone)]
pub struct Found {
    pub array: Array,
    /// The header of each column, or the name of each code.
    pub names: Vec<String>,
    /// Whether `names` are those of codes. The column's own is then `header`.
    pub has_labels: bool,
    pub header: Option<String>,
    pub scale: TimeScale,
    /// Whether hours and minutes might be minutes and seconds.
    pub is_ambiguous: bool,
    /// The time between samples, if the file gives it.
    pub step: Option<f64>,
}

impl From<Array> for Found {
    fn from(array: Array) -> Self {
        Self {
            array,
            has_labels: false,
            header: None,
            is_ambiguous: false,
            names: Vec::new(),
            scale: TimeScale::Numbers,
            step: None,
        }
    }
}
