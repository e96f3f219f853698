//! What the steps of placing a record share.

use super::column::{Column, Kind};
use super::settings::Recorder;
use crate::base::Warning;
use crate::data::time::{Between, Note};

/// Past this many rows, a table whose times are even stays where it is.
pub(super) const LONG: usize = 1 << 20;

/// A recorder at work, with what it has found so far.
pub(super) struct Placing<'w> {
    pub(super) recorder: Recorder,
    pub(super) notes: Vec<Note>,
    pub(super) warnings: &'w mut Vec<Warning>,
}

impl Placing<'_> {
    pub(super) fn warn(&mut self, finding: String, advice: &'static str) {
        let warning = Warning::Reading { finding, advice };
        self.warnings.extend((!self.warnings.contains(&warning)).then_some(warning));
    }

    /// What a user, or a model, says that the column is between its entries.
    pub(super) fn between(&self, column: &Column<'_>) -> Option<Between> {
        let named = [&column.name, &column.fuller_name]
            .into_iter()
            .find_map(|name| self.recorder.reading.between.get(name));
        let said = named.copied().or(self.recorder.between.filter(|_| column.kind == Kind::Input));
        if column.is_list { said.filter(|said| said.is_zero()).or(Some(Between::Zero)) } else { said }
    }
}
