//! The options that settle what a file leaves open.

use std::ops::Deref;

use clap::builder::{BoolishValueParser, PossibleValuesParser, TypedValueParser};
use clap::{ArgMatches, Args, Command, FromArgMatches};
use kernlearn::files::{Decimal, Delimiter, Hints};

use crate::output::progress;

#[derive(Args)]
#[command(next_help_heading = "Files")]
struct Flags {
    /// Read a matrix the other way round: in `fit`, a record in each column
    #[arg(long)]
    transpose: bool,
    /// What separates the cells of text, where that is ambiguous
    #[arg(long, value_name = "MARK", value_parser = PossibleValuesParser::new(Delimiter::NAMES).try_map(|name| name.parse::<Delimiter>()))]
    delimiter: Option<Delimiter>,
    /// The decimal mark, where that is ambiguous
    #[arg(long, value_name = "MARK", value_parser = PossibleValuesParser::new(["point", "comma"]).try_map(|name| name.parse::<Decimal>()))]
    decimal: Option<Decimal>,
    /// Whether a matrix has a header row, where that is ambiguous
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    header: Option<bool>,
    /// Whether the first column of a matrix is an index, where that is ambiguous
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    index: Option<bool>,
}

/// The library's hints, as flags give them.
#[derive(Clone, Debug)]
pub struct FileOptions(Hints);

impl Deref for FileOptions {
    type Target = Hints;

    fn deref(&self) -> &Hints {
        &self.0
    }
}

impl FromArgMatches for FileOptions {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let Flags { transpose, delimiter, decimal, header, index } = Flags::from_arg_matches(matches)?;
        Ok(Self(Hints { transpose, delimiter, decimal, header, index, watch: Some(progress::of_reading) }))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|own| *self = own)
    }
}

impl Args for FileOptions {
    fn augment_args(command: Command) -> Command {
        Flags::augment_args(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Flags::augment_args_for_update(command)
    }
}
