//! What a reader knows of a run, beside its frames.

use std::collections::BTreeMap;

use super::clock::FrameClock;
use crate::base::Warning;
use crate::space::provenance::Provenance;

/// How a run was read. Only the library's readers make one.
#[derive(Clone, Debug, Default)]
pub struct Description {
    /// Without what the frames themselves show.
    pub(crate) provenance: Provenance,
    pub(crate) clock: FrameClock,
    pub(crate) notes: Vec<String>,
    pub(crate) warnings: Vec<Warning>,
    /// The doubts that matter only if the law is learned from the motion.
    pub(crate) of_tracks: Vec<Warning>,
    /// The columns that speak of a force, where none was taken for it.
    pub(crate) unread_forces: Vec<String>,
    /// The columns that a user named, by their roles.
    pub(crate) named: BTreeMap<String, String>,
    /// Whether its writer is free to list the particles in another order in each frame.
    pub(crate) may_reorder: bool,
    /// Whether its format keeps the species in another file.
    pub(crate) lacks_names: bool,
    /// The time of a frame, where only a remark in the file gives it.
    pub(crate) stated_step: Option<f64>,
    pub(crate) id_labels: Option<IdLabels>,
}

/// A table's column of ids, as it was written.
#[derive(Clone, Debug)]
pub(crate) struct IdLabels {
    /// Whether the ids in the frames are the labels themselves, and not their codes.
    pub(crate) are_numbers: bool,
    /// For each row, from 1.
    pub(crate) codes: Vec<f64>,
    pub(crate) labels: Vec<String>,
}

impl Description {
    pub(crate) fn of(format: &str) -> Self {
        Self { provenance: Provenance { format: format.into(), ..Provenance::default() }, ..Self::default() }
    }

    /// A particle's id as its file has it.
    pub(crate) fn id_label(&self, id: i64) -> String {
        let Some(IdLabels { are_numbers, codes, labels }) = &self.id_labels else { return id.to_string() };
        let code = match id {
            ..0 => codes[(-id - 1) as usize] as usize,
            _ if *are_numbers => return id.to_string(),
            _ => id as usize,
        };
        labels.get(code.wrapping_sub(1)).cloned().unwrap_or_default()
    }
}
