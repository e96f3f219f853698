//! What was read, and how.

use std::collections::BTreeMap;

use crate::base::text::{Figure, counted, listed};

/// How one run of particles was read.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Provenance {
    /// The file, if it came from one.
    pub file: Option<String>,
    /// Such as `a LAMMPS dump`.
    pub format: String,
    /// The number of frames.
    pub frames: usize,
    /// The number of coordinates of a particle.
    pub dimensions: usize,
    /// The edges of the box in the first frame with particles, unless space is open.
    pub edges: Option<[[f64; 3]; 3]>,
    /// Whether each of those edges repeats.
    pub periodic: [bool; 3],
    /// The column that serves for each role, such as `id`, `type`, `x` or `fx`.
    pub columns: BTreeMap<String, String>,
    /// The columns that have no role.
    pub ignored: Vec<String>,
}

/// Each quantity, with the roles that hold it.
const QUANTITIES: [(&str, &[&str]); 10] = [
    ("frame", &["frame"]),
    ("time", &["time"]),
    ("id", &["id"]),
    ("species", &["type"]),
    ("position", &["x", "y", "z"]),
    ("force", &["fx", "fy", "fz"]),
    ("velocity", &["vx", "vy", "vz"]),
    ("free to move", &["move_mask", "move_mask_y", "move_mask_z"]),
    ("molecule", &["mol"]),
    ("mass", &["mass"]),
];

impl Provenance {
    /// The lines of a summary. Runs that were read alike share theirs.
    pub(super) fn facts(runs: &[Self]) -> Vec<(&'static str, String)> {
        const MOST: usize = 4;
        let alike = |a: &Self, b: &Self| {
            (&a.format, a.dimensions, a.periodic) == (&b.format, b.dimensions, b.periodic)
                && (&a.columns, &a.ignored) == (&b.columns, &b.ignored)
        };
        let mut facts = Vec::new();
        for group in runs.chunk_by(alike).take(MOST) {
            let first = &group[0];
            let name = match (&first.file, group.len()) {
                (Some(file), 1) => format!("{file}: "),
                (Some(file), count) => format!("{file} and {}, each ", counted(count - 1, "more file")),
                (None, 1) => String::new(),
                (None, count) => format!("{count} runs, each "),
            };
            let frames = counted(group.iter().map(|run| run.frames).sum(), "frame");
            facts.push((
                "read",
                format!("{name}{}; {frames} in {}", first.format, counted(first.dimensions, "dimension")),
            ));
            facts.push(("box", first.box_in_words()));
            facts.extend((!first.columns.is_empty()).then(|| ("columns", first.columns_in_words())));
            facts.extend((!first.ignored.is_empty()).then(|| ("ignored", first.ignored.join(", "))));
        }
        let more: usize = runs.chunk_by(alike).skip(MOST).map(<[Self]>::len).sum();
        facts.extend(
            (more > 0).then(|| ("read", format!("{}, which the JSON lists", counted(more, "more run")))),
        );
        facts
    }

    fn box_in_words(&self) -> String {
        let Some(edges) = &self.edges else { return "none, so space is open and no axis repeats".into() };
        let axes = 0..self.dimensions;
        let length = |axis: usize| Figure(edges[axis].iter().map(|entry| entry * entry).sum::<f64>().sqrt());
        let lengths: Vec<String> = axes.clone().map(|axis| length(axis).to_string()).collect();
        let is_tilted = axes.clone().any(|axis| axes.clone().any(|k| k != axis && edges[axis][k] != 0.0));
        let repeating: Vec<&str> =
            axes.filter(|&axis| self.periodic[axis]).map(|axis| ["x", "y", "z"][axis]).collect();
        format!(
            "{}{}; it repeats along {}{}",
            lengths.join(" × "),
            if is_tilted { ", tilted" } else { "" },
            listed(&repeating),
            if repeating.len() < self.dimensions { " only" } else { "" }
        )
    }

    fn columns_in_words(&self) -> String {
        let quantity = |(name, roles): &(&str, &[&str])| {
            let mut columns: Vec<&str> =
                roles.iter().filter_map(|&role| Some(self.columns.get(role)?.as_str())).collect();
            columns.dedup();
            (!columns.is_empty()).then(|| format!("{name}: {}", columns.join(", ")))
        };
        QUANTITIES.iter().filter_map(quantity).collect::<Vec<_>>().join("; ")
    }
}
