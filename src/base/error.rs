use kernlearn_core::BackendError;

use super::Spelling;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why there is no result. Each message names the cause and, where there is one, the way out.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting lies outside its range.
    #[error("{name} must be {expected}, not {value}")]
    #[non_exhaustive]
    InvalidOption {
        /// The setting.
        name: &'static str,
        /// What was given.
        value: String,
        /// What is allowed.
        expected: &'static str,
    },
    /// Options that don't go together, or a missing one.
    #[error("{}", Spelling::Flags.spell(advice))]
    #[non_exhaustive]
    WrongCall {
        /// What is wrong and what to do, with options between backticks; see [`Error::spelled`].
        advice: &'static str,
    },
    /// The data can't be used as they are.
    #[error("{cause}; {}", Spelling::Flags.spell(advice))]
    #[non_exhaustive]
    Unusable {
        /// What is wrong with them.
        cause: String,
        /// The way out, with options between backticks; see [`Error::spelled`].
        advice: &'static str,
    },
    /// Lengths, shapes or grids that must agree don't.
    #[error("{0}")]
    Mismatch(String),
    /// The data, or a value computed by the operator, is infinite.
    #[error("{0} is infinite; correct it, or mark it as missing with NaN")]
    Infinite(String),
    /// Every row was dropped, or there were none.
    #[error(
        "too few usable rows: {rows} remain, and {dropped} leave their record or touch a missing value; \
         shorten the support, or give longer records"
    )]
    #[non_exhaustive]
    NoRows {
        /// The rows that could be used.
        rows: u64,
        /// The rows that couldn't.
        dropped: u64,
    },
    /// No record is long enough to hold the operator's stencil.
    #[error(
        "the support needs {needed} samples of input for one row, but the longest record has {available}; \
         shorten the support, and check that it is in the units of the step"
    )]
    #[non_exhaustive]
    SupportTooLong {
        /// The samples that one row spans.
        needed: usize,
        /// The samples in the longest record.
        available: usize,
    },
    /// The functional g is zero, or constant beside an intercept.
    #[error(
        "the input doesn't excite the kernel: any kernel gives the same response; use an input that varies"
    )]
    NotExcited,
    /// The data's magnitude would overflow or underflow.
    #[error(
        "the data are too large or too small to compute with; change units so that they lie within 1e±60"
    )]
    OutOfRange,
    /// The grid is past one of the [`limits`](crate::limits).
    #[error("{nodes} nodes are past the limit of {limit} for {what}; {advice}")]
    #[non_exhaustive]
    TooManyNodes {
        /// The nodes asked for.
        nodes: usize,
        /// The most allowed.
        limit: usize,
        /// What the limit belongs to.
        what: &'static str,
        /// The way out.
        advice: &'static str,
    },
    /// A regularizer described a prior that is no covariance.
    #[error("the regularizer's prior is unusable: {0}")]
    InvalidPrior(&'static str),
    /// The parts chosen can't do this together.
    #[error("{0}")]
    Unsupported(String),
    /// A file of data can't be read as it is.
    #[error("{0}")]
    Unreadable(String),
    /// A saved model or moment file is damaged, or is something else.
    #[error("{0}")]
    Damaged(String),
    /// A saved model or moment file comes from a later release.
    #[error(
        "the file has format version {found}, but this kernlearn reads up to {supported}; upgrade kernlearn"
    )]
    #[non_exhaustive]
    NewerFormat {
        /// The file's version.
        found: u64,
        /// The latest that this release reads.
        supported: u64,
    },
    /// The progress callback asked to stop.
    #[error("cancelled")]
    Cancelled,
    /// The backend couldn't decompose a matrix.
    #[error(transparent)]
    Backend(#[from] BackendError),
    /// Reading or writing failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// A failure in your own implementation of a trait; see [`Error::other`].
    #[error(transparent)]
    Other(Box<dyn std::error::Error + Send + Sync>),
}

impl Error {
    /// Wraps a message, or an error of your own.
    pub fn other(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Other(error.into())
    }

    /// The message, with options as a front end spells them. `Display` spells them as flags.
    pub fn spelled(&self, spelling: Spelling) -> String {
        match self {
            Self::InvalidOption { name, value, expected } => {
                format!("{} must be {expected}, not {value}", spelling.name(name))
            }
            Self::WrongCall { advice } => spelling.spell(advice),
            Self::Unusable { cause, advice } => format!("{cause}; {}", spelling.spell(advice)),
            _ => self.to_string(),
        }
    }

    /// Says where in the data the problem lies, as in `u.csv: …`, unless the message does already.
    pub(crate) fn within(self, place: impl std::fmt::Display) -> Self {
        let placed = |message: String| {
            if message.starts_with(&format!("{place}: ")) { message } else { format!("{place}: {message}") }
        };
        match self {
            Self::InvalidOption { .. } | Self::WrongCall { .. } | Self::Cancelled => self,
            Self::Unusable { cause, advice } => Self::Unusable { cause: placed(cause), advice },
            Self::Io(error) if error.kind() == std::io::ErrorKind::UnexpectedEof => {
                Self::Unreadable(placed("the file is cut short; copy or save it again".into()))
            }
            other => Self::Unreadable(placed(other.to_string())),
        }
    }

    pub(crate) fn unusable(cause: impl Into<String>, advice: &'static str) -> Self {
        Self::Unusable { cause: cause.into(), advice }
    }

    /// Says that the setting `name` must be `expected`, and is `value`.
    pub fn invalid_option(name: &'static str, value: impl ToString, expected: &'static str) -> Self {
        Self::InvalidOption { name, value: value.to_string(), expected }
    }
}

/// Returns an [`Error::Unreadable`], written as for `format!`.
macro_rules! refuse {
    ($($message:tt)+) => {
        return Err($crate::base::Error::Unreadable(format!($($message)+)))
    };
}
pub(crate) use refuse;

pub(crate) fn positive(name: &'static str, value: f64) -> Result<f64> {
    let valid = value > 0.0 && value.is_finite();
    valid.then_some(value).ok_or_else(|| Error::invalid_option(name, value, "positive and finite"))
}

pub(crate) fn non_negative(name: &'static str, value: f64) -> Result<f64> {
    let valid = value >= 0.0 && value.is_finite();
    valid.then_some(value).ok_or_else(|| Error::invalid_option(name, value, "finite and not negative"))
}

pub(crate) fn at_least_one(name: &'static str, count: usize) -> Result<usize> {
    if count == 0 { Err(Error::invalid_option(name, count, "at least 1")) } else { Ok(count) }
}
