//! The options of `learn`, and of what shares its reading of files.

use std::path::Path;

use clap::{Args, ValueEnum};
use kernlearn::files::Location;
use kernlearn::learn::record::Recording;
use kernlearn::learn::{Noise, Reading, Response, Seasons, Sign};
use kernlearn::time::{Span, Unit};

use super::data::{OperatorName, OutsideName};
use super::files::FileOptions;
use crate::failure::{Result, misuse};

/// Where the inputs and the responses are.
#[derive(Clone, Debug, PartialEq, Args)]
#[command(next_help_heading = "Data")]
pub struct RecordingOptions {
    /// A table for each run. The options below then name its columns, by header or number
    #[arg(value_name = "FILE")]
    pub files: Vec<Location>,
    /// An input: a column, or without FILEs a source (FILE or FILE:NAME). May repeat
    #[arg(long, value_name = "NAME")]
    pub input: Vec<String>,
    /// A response. May repeat
    #[arg(long, value_name = "NAME")]
    pub response: Vec<String>,
    /// A column of codes; each but 0 or empty becomes an input of ones and zeros
    #[arg(long, value_name = "NAME")]
    pub events: Vec<String>,
    /// A cause that acts at once and gets no kernel; a column of text gets an effect for each value. May repeat
    #[arg(long, value_name = "NAME")]
    pub control: Vec<String>,

    /// For --family poisson: a population or a time at risk, which the mean count is in proportion to
    #[arg(long, value_name = "NAME")]
    pub exposure: Option<String>,
    /// For --family binomial: the number of trials in each row [default: 1]
    #[arg(long, value_name = "NAME", conflicts_with = "exposure")]
    pub trials: Option<String>,

    /// For a long table: the column whose values are the runs
    #[arg(long, value_name = "COLUMN")]
    pub by: Option<String>,

    /// What each input, or the series NAME, is between its entries and in its blank cells: linear, hold, zero or
    /// missing; or that each entry is the total or the mean since the one before, or an impulse such as a dose. May repeat [default: from the data]
    #[arg(long, value_name = "[NAME=]KIND")]
    pub between: Vec<String>,

    /// A number that stands for no value, such as -99. May repeat
    #[arg(long, value_name = "VALUE")]
    pub missing: Vec<f64>,

    /// u′ of each input, for the aggregation operator [default: fourth-order differences]
    #[arg(long, value_name = "NAME")]
    pub derivative: Vec<String>,
    /// The spacing of the samples, such as 0.5 or 250ms; a bare number, without --time, says to ignore any times [default: from the times or the model, or 1]
    #[arg(long, value_name = "H", value_parser = duration)]
    pub step: Option<Span>,
    /// The column of times [default: dates, or one headed t, onset, time… or date…]
    #[arg(long, value_name = "NAME")]
    pub time: Option<String>,
    /// Response sample 0 sits at input sample K [default: by the times, or together]
    #[arg(long, value_name = "K", requires = "response")]
    pub response_offset: Option<i32>,
    /// What an input is outside its record [default: unknown, so such rows are dropped]
    #[arg(long)]
    pub outside: Option<OutsideName>,
}

impl RecordingOptions {
    /// A step with a unit goes with the times, and a bare one stands in for them.
    pub fn ignores_times(&self) -> bool {
        self.step.is_some_and(|step| step.unit.is_none())
    }

    /// The files that `names`, and the options here, are read from.
    pub fn sources(&self, names: &[String]) -> Vec<Location> {
        let all = [&self.input, &self.response, &self.events, &self.derivative, &self.control]
            .into_iter()
            .flatten()
            .chain([&self.time, &self.exposure, &self.trials].into_iter().flatten())
            .chain(names);
        if self.files.is_empty() {
            all.map(|name| Location::from(name.as_str())).collect()
        } else {
            self.files.clone()
        }
    }
}

/// The recording, and the kernels to learn from it.
#[derive(Debug, Args)]
#[command(next_help_heading = "Data")]
pub struct StudyOptions {
    #[command(flatten)]
    pub recording: RecordingOptions,
    /// The standard deviation of each response, up to a factor
    #[arg(long, value_name = "NAME")]
    pub sigma: Vec<String>,
    /// What kind of number the responses are; counts get a log link, and successes a logit link
    #[arg(long, default_value = "gaussian", hide_default_value = true, value_parser = ["gaussian", "poisson", "binomial"], help_heading = "Kernel")]
    family: String,
    /// A signal that moves the inputs and is free of the noise, as a set point is under feedback. May repeat
    #[arg(long, value_name = "NAME")]
    pub instrument: Vec<String>,

    /// The period of a season, in units of time or such as 1y, or `none`. May repeat [default: a day, a week and a year, where dates show them]
    #[arg(long, value_name = "P", value_parser = period, help_heading = "Kernel")]
    pub season: Vec<Period>,

    /// The kernel lives on [0, B], or with A..B on [A, B], in units of time or such as 48mo; once, or once for each
    /// input [default: from 0, as far as the data show]
    #[arg(long, value_name = "B", value_parser = support, allow_hyphen_values = true, help_heading = "Kernel")]
    pub support: Vec<[Span; 2]>,
    /// The unit of time of all results and of bare numbers, such as second, hour or month [default: days for dates, and seconds for times of day]
    #[arg(long, help_heading = "Kernel")]
    pub unit: Option<Unit>,
    /// What the kernel acts through; the other two need --support [default: integral]
    #[arg(long, help_heading = "Kernel")]
    pub operator: Option<OperatorName>,
    #[command(flatten)]
    pub hints: FileOptions,
}

/// `None` stands for no season.
type Period = Option<Span>;

fn duration(text: &str) -> Result<Span, String> {
    let span = text.parse().ok().filter(|span: &Span| span.value > 0.0);
    span.ok_or_else(|| format!("it must be a positive number, {WITH_A_UNIT}"))
}

const WITH_A_UNIT: &str = "perhaps with one of the units us, ms, s, min, h, d, w, mo and y";

fn period(text: &str) -> Result<Period, String> {
    (text != "none").then(|| duration(text).map_err(|complaint| complaint + ", or none")).transpose()
}

fn support(text: &str) -> Result<[Span; 2], String> {
    let (start, end) = text.split_once("..").unwrap_or(("0", text));
    let is_sound = |(start, end): &(Span, Span)| {
        start
            .counted_in(end.unit, "support")
            .is_ok_and(|start| start < end.value && (end.value - start).is_finite())
    };
    let ends = start.parse().ok().zip(end.parse().ok()).filter(is_sound);
    ends.map(Into::into)
        .ok_or_else(|| format!("it must be a positive number, or A..B with A less than B, {WITH_A_UNIT}"))
}

impl StudyOptions {
    /// The responses of `recording`, in the family that was named.
    pub fn responses(&self, recording: &Recording<'static>) -> Result<Vec<Response<'static>>> {
        let family = self.family.parse()?;
        Ok(recording.responses().into_iter().map(|response| response.family(family)).collect())
    }

    /// For a record that was read in this way.
    pub fn seasons(&self, reading: &Reading) -> Result<Seasons> {
        if self.season.is_empty() {
            return Ok(Seasons::Auto);
        }
        let periods = self.season.iter().flatten().map(|&period| reading.period(period));
        Ok(Seasons::Periods(periods.collect::<kernlearn::Result<_>>()?))
    }

    /// Refuses `outputs` that would overwrite what is read.
    pub fn check<'a>(
        &self,
        outputs: impl IntoIterator<Item = &'a std::path::PathBuf>,
        more: &[&Path],
    ) -> Result<()> {
        let sources = self.recording.sources(&[&self.sigma[..], &self.instrument].concat());
        crate::output::files::check(
            outputs,
            &sources.iter().map(Location::path).chain(more.iter().copied()).collect::<Vec<_>>(),
        )
    }
}

/// An option's value for each input, which came from the option with the index in `origins`.
/// It is given once for all, once for each input, or once for each option that names inputs.
pub fn for_each_input<T: Copy>(option: &str, values: &[T], origins: &[usize]) -> Result<Vec<Option<T>>> {
    Ok(match values.len() {
        0 | 1 => vec![values.first().copied(); origins.len()],
        given if given == origins.len() => values.iter().copied().map(Some).collect(),
        given if Some(given - 1) == origins.last().copied() => {
            origins.iter().map(|&origin| Some(values[origin])).collect()
        }
        given => misuse!(
            "--{option} is given {given} times for {} inputs; give it once for all, or once for each",
            origins.len()
        ),
    })
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum NoiseName {
    /// Look for correlation, spikes, and a variance that grows with the response
    Auto,
    /// Independent and even
    White,
    /// Whiten the rows fully
    Correlated,
    /// The variance is the prediction
    Counts,
}

impl From<NoiseName> for Noise {
    fn from(name: NoiseName) -> Self {
        match name {
            NoiseName::Auto => Self::Auto,
            NoiseName::White => Self::White,
            NoiseName::Correlated => Self::Correlated,
            NoiseName::Counts => Self::Counts,
        }
    }
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum SignName {
    Any,
    Positive,
    Negative,
}

impl From<SignName> for Sign {
    fn from(name: SignName) -> Self {
        match name {
            SignName::Any => Self::Any,
            SignName::Positive => Self::Positive,
            SignName::Negative => Self::Negative,
        }
    }
}
