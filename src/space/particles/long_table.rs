//! A table with a row for each particle in each frame.

use std::borrow::Cow;

use super::frame::{Frame, Frames};
use crate::base::vector::{quantile, zip_with};
use crate::base::{Error, Result};

/// A column's values, and for text the label of each code from 1.
type Column = (Vec<f64>, Vec<String>);

/// Frames from a long table, in which the rows may come in any order.
#[derive(Clone, Debug)]
pub struct LongTable {
    /// The rows of each frame.
    frames: Vec<Vec<usize>>,
    ids: Option<Vec<f64>>,
    species: Option<Column>,
    /// Positions, forces and velocities, each with a column for each axis.
    vectors: [Vec<Vec<f64>>; 3],
}

impl LongTable {
    /// `column` gives the column of a name, if the table has one. Where its flag is set, it gives a code from 1 for each
    /// row and the label of each code.
    ///
    /// The columns are `frame` or `time`; `x` and perhaps `y` and `z`; and perhaps `id`, `type`, `fx`, `fy`, `fz`, `vx`,
    /// `vy` and `vz`. The names that common trackers use are understood too.
    ///
    /// # Errors
    /// If a column that is needed is missing.
    pub fn new(
        mut column: impl FnMut(&str, bool) -> Result<Option<(Vec<f64>, Vec<String>)>>,
    ) -> Result<Self> {
        let mut first = |names: &[&str], is_text: bool| {
            names.iter().find_map(|name| column(name, is_text).transpose()).transpose()
        };
        let missing = |name: &str| {
            Error::unusable(
                format!("the table has no column {name}"),
                "give it the columns frame, id, x, and perhaps y, z, type, fx, fy and fz",
            )
        };
        let (times, _) =
            first(&["frame", "step", "timestep", "t", "time"], false)?.ok_or_else(|| missing("frame"))?;
        let mut vectors = [Vec::new(), Vec::new(), Vec::new()];
        for (own, prefixes) in
            vectors.iter_mut().zip([&["", "position_", "pos_"][..], &["f", "force_"], &["v"]])
        {
            for axis in ["x", "y", "z"] {
                let names: Vec<String> = prefixes.iter().map(|prefix| format!("{prefix}{axis}")).collect();
                let Some((values, _)) = first(&names.iter().map(String::as_str).collect::<Vec<_>>(), false)?
                else {
                    break;
                };
                own.push(values);
            }
        }
        // Trackers write a z of 0 for a flat image.
        if vectors[0].len() == 3 && vectors[0][2].iter().all(|&z| z == 0.0) {
            vectors.iter_mut().for_each(|own| own.truncate(2));
        }
        let dimensions = vectors[0].len();
        if let Some((prefix, own)) = ["", "f"]
            .into_iter()
            .zip(&vectors)
            .find(|(_, own)| dimensions == 0 || (1..dimensions).contains(&own.len()))
        {
            return Err(missing(&format!("{prefix}{}", ["x", "y", "z"][own.len()])));
        }
        let (ids, species) = (
            first(&["particle", "track_id", "track", "id"], true)?.map(|it| it.0),
            first(&["type", "species", "element"], true)?,
        );
        if vectors
            .iter()
            .flatten()
            .chain(&ids)
            .chain(species.iter().map(|it| &it.0))
            .any(|own| own.len() != times.len())
        {
            return Err(Error::Mismatch("the table's columns differ in length".into()));
        }
        Ok(Self { frames: by_frame(&times), ids, species, vectors })
    }
}

/// A frame that is missing from an even series is kept as an empty one, so that no step spans it.
fn by_frame(times: &[f64]) -> Vec<Vec<usize>> {
    let mut rows: Vec<usize> = (0..times.len()).filter(|&row| times[row].is_finite()).collect();
    rows.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
    let groups: Vec<&[usize]> = rows.chunk_by(|&a, &b| times[a] == times[b]).collect();
    let distinct: Vec<f64> = groups.iter().map(|group| times[group[0]]).collect();
    let gaps = zip_with(distinct.get(1..).unwrap_or_default(), &distinct, |next, own| next - own);
    let usual = if gaps.is_empty() { 1.0 } else { quantile(&gaps, 0.5) };
    let with_gap = |(group, gap): (&[usize], f64)| {
        std::iter::once(group.to_vec()).chain((gap > 1.5 * usual).then(Vec::new))
    };
    groups.into_iter().zip(gaps.into_iter().chain([0.0])).flat_map(with_gap).collect()
}

impl Frames for LongTable {
    fn count(&self) -> usize {
        self.frames.len()
    }

    fn frame(&self, index: usize) -> Result<Cow<'_, Frame>> {
        let (rows, dimensions) = (&self.frames[index], self.vectors[0].len());
        let [positions, forces, velocities] = self.vectors.each_ref().map(|columns| {
            (columns.len() >= dimensions).then(|| {
                rows.iter()
                    .flat_map(|&row| columns[..dimensions].iter().map(move |column| column[row]))
                    .collect::<Vec<_>>()
            })
        });
        let mut frame = Frame::new(dimensions, positions.unwrap_or_default())?;
        frame = forces.into_iter().try_fold(frame, Frame::forces)?;
        frame = velocities.into_iter().try_fold(frame, Frame::velocities)?;
        // A spot on no track is a neighbour in its own frame alone.
        frame = self.ids.iter().try_fold(frame, |frame, ids| {
            frame.ids(
                rows.iter()
                    .map(|&row| if ids[row] > 0.0 { ids[row] as i64 } else { -(row as i64) })
                    .collect(),
            )
        })?;
        let name = |(codes, labels): &Column, row: usize| {
            labels
                .get((codes[row] as usize).wrapping_sub(1))
                .cloned()
                .unwrap_or_else(|| codes[row].to_string())
        };
        self.species
            .iter()
            .try_fold(frame, |frame, own| {
                frame.species(&rows.iter().map(|&row| name(own, row)).collect::<Vec<_>>())
            })
            .map(Cow::Owned)
    }
}
