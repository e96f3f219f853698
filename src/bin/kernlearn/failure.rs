//! Why a command ends early, and the exit status that says so.

use std::fmt::Display;
use std::io;
use std::process::ExitCode;

pub type Result<T, E = Failure> = std::result::Result<T, E>;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Failure {
    /// A problem with the data or the files.
    #[error("{0}")]
    Data(String),
    /// A wrong call.
    #[error("{0}")]
    Usage(String),
    /// Whoever read the output has stopped, which is no fault.
    #[error("the output was closed")]
    ClosedPipe,
}

impl Failure {
    pub fn status(&self) -> ExitCode {
        match self {
            Self::ClosedPipe => ExitCode::SUCCESS,
            Self::Data(_) => ExitCode::from(1),
            Self::Usage(_) => ExitCode::from(2),
        }
    }

    /// Says where the problem lies, as in `u.csv: …`, unless the message does already.
    pub fn within(self, place: impl Display) -> Self {
        match self {
            Self::Data(message) if !message.starts_with(&format!("{place}: ")) => {
                Self::Data(format!("{place}: {message}"))
            }
            other => other,
        }
    }
}

impl From<kernlearn::Error> for Failure {
    fn from(error: kernlearn::Error) -> Self {
        match error {
            kernlearn::Error::InvalidOption { .. } | kernlearn::Error::WrongCall { .. } => {
                Self::Usage(error.to_string())
            }
            kernlearn::Error::Io(error) => error.into(),
            _ => Self::Data(error.to_string()),
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            io::ErrorKind::UnexpectedEof => Self::Data("the file is cut short; copy or save it again".into()),
            _ => Self::Data(error.to_string()),
        }
    }
}

/// Returns a problem with the data, written as for `format!`.
macro_rules! refuse {
    ($($message:tt)+) => {
        return Err($crate::failure::Failure::Data(format!($($message)+)))
    };
}
pub(crate) use refuse;

/// Returns a wrong call, written as for `format!`.
macro_rules! misuse {
    ($($message:tt)+) => {
        return Err($crate::failure::Failure::Usage(format!($($message)+)))
    };
}
pub(crate) use misuse;
