//! Turns named columns, as people keep them, into the terms and responses of `learn`.
//!
//! ```
//! use kernlearn::learn::record::{Column, Kind, Recorder, Times};
//! use kernlearn::time::Between;
//!
//! // A switch that is logged when it changes, and a temperature that is logged each minute.
//! let switch = Column::new(Kind::Input, "switch", [0.0, 1.0, 0.0]).times(Times::numbers([0.0, 2.0, 5.0]));
//! let room = Column::new(Kind::Response, "room", [18.0; 7]).times(Times::numbers([0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0]));
//! let recording = Recorder::new().between(None, Between::Hold).join(vec![vec![switch, room]], &mut Vec::new())?;
//!
//! assert_eq!(recording.runs[0].inputs[0].at(0..7)?, [0.0, 0.0, 1.0, 1.0, 1.0, 0.0, 0.0]);
//! let (terms, responses) = (recording.terms(), recording.responses());
//! # Ok::<(), kernlearn::Error>(())
//! ```

mod axis;
mod calendar;
mod codes;
mod column;
mod days;
mod doses;
mod entries;
mod events;
mod groups;
mod names;
mod place;
mod placing;
mod prediction;
mod recorder;
mod recording;
mod repeats;
mod settings;

pub use column::{Column, Kind, Others, Times};
pub use prediction::Prediction;
pub use recording::{Recording, Run};
pub use settings::Recorder;

/// For the Python package alone, which must know of repeats before it hands over Dask's rows.
#[doc(hidden)]
pub use repeats::rows_per_reading;
