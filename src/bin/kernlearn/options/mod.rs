//! The options that several commands share, and what they select in the library.

mod data;
mod files;
mod method;
mod names;
mod particles;
mod recording;
mod support;
pub mod values;

pub use data::{DataOptions, OperatorName, OutsideName, Part, SeriesOptions};
pub use files::FileOptions;
pub use method::MethodOptions;
pub use names::{BackendName, RegularizerName, RuleName};
pub use particles::ParticleOptions;
pub use recording::{NoiseName, RecordingOptions, SignName, StudyOptions, for_each_input};
pub use support::Support;
