//! Joins series on their times, so that they lie on one even grid.
//!
//! ```
//! use kernlearn::time::Join;
//!
//! let rain = ([10.0, 11.0, 12.0, 13.0, 14.0], [0.0, 3.0, 0.0, 1.0, 0.0]);
//! let level = ([12.1, 14.0], [5.0, 6.0]);
//! let joined = Join::new().input("rain", &rain.0, &rain.1).response("level", &level.0, &level.1).place()?;
//!
//! assert_eq!((joined.step(), joined.responses()[0].first()), (1.0, 2));
//! assert!(joined.responses()[0].values()[1].is_nan());
//! # Ok::<(), kernlearn::Error>(())
//! ```

mod between;
pub(crate) mod clock;
mod date;
pub(crate) mod join;
mod note;
mod reader;
mod span;
pub(crate) mod stamped;
pub(crate) mod timeline;

pub use between::Between;
#[doc(hidden)]
pub use date::{DAY, Stamp, UNIX_EPOCH, written};
pub use join::{Join, Joined, Placed};
pub use note::{Note, NoteKind};
#[doc(hidden)]
pub use reader::{ClockReader, Entry, Sample, Scale};
pub use span::{Span, Unit};
pub use timeline::Timeline;
