//! What is wanted from a file, and the user's word on what it leaves open.

use std::str::FromStr;

use super::array::Array;
use super::watched::Watch;
use crate::base::Error;
use crate::data::time::Scale;

/// What separates cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delimiter {
    Tab,
    Semicolon,
    Bar,
    Comma,
    Space,
}

impl Delimiter {
    /// Where several would do, the first is taken.
    pub const ALL: [Self; 5] = [Self::Tab, Self::Semicolon, Self::Bar, Self::Comma, Self::Space];
    pub const NAMES: [&str; 5] = ["tab", "semicolon", "bar", "comma", "space"];
}

impl FromStr for Delimiter {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = Self::NAMES.iter().position(|own| *own == name).map(|at| Self::ALL[at]);
        found.ok_or_else(|| Error::invalid_option("delimiter", name, "tab, semicolon, bar, comma or space"))
    }
}

/// The decimal mark. The other of the two may separate thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimal {
    Point,
    Comma,
    /// A comma or a point is a decimal mark, as between semicolons.
    Either,
    /// The same until a cell such as `1,234` leaves a doubt.
    Unsettled,
}

impl FromStr for Decimal {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "point" => Ok(Self::Point),
            "comma" => Ok(Self::Comma),
            _ => Err(Error::invalid_option("decimal", name, "point or comma")),
        }
    }
}

/// Settles what a file leaves open.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    /// Whether a matrix is read the other way round.
    pub transpose: bool,
    pub delimiter: Option<Delimiter>,
    pub decimal: Option<Decimal>,
    /// Whether a matrix has a header row.
    pub header: Option<bool>,
    /// Whether the first column of a matrix is an index.
    pub index: Option<bool>,
    pub watch: Option<Watch>,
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
    /// The names of all columns, if the file is a table.
    Header,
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

/// What was read for one location and role.
#[derive(Clone)]
pub struct Found {
    pub array: Array,
    /// The header of each column, or the name of each code.
    pub names: Vec<String>,
    /// Whether `names` are those of codes. The column's own is then `header`.
    pub has_labels: bool,
    pub header: Option<String>,
    pub scale: Scale,
    /// For each time, the days by which its zone is ahead of UTC, if any names one.
    pub zones: Option<Array>,
    /// Whether hours and minutes might be minutes and seconds.
    pub is_ambiguous: bool,
    /// The time between samples, if the file gives it.
    pub step: Option<f64>,
    /// With the names of all columns, the lines above them.
    pub preamble: Vec<String>,
}

impl From<Array> for Found {
    fn from(array: Array) -> Self {
        Self {
            array,
            has_labels: false,
            header: None,
            is_ambiguous: false,
            names: Vec::new(),
            scale: Scale::Numbers,
            zones: None,
            step: None,
            preamble: Vec::new(),
        }
    }
}
