//! A table with a row for each particle in each frame.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use super::columns::{Cells, Columns};
use super::role::{Named, Role};
use super::table::{Content, Table, Values};
use crate::base::text::{counted, is_missing_word, quoted};
use crate::base::{Error, Result, Warning};
use crate::space::particles::system::clock::{FrameClock, Numbering};
use crate::space::particles::system::description::{Description, IdLabels};
use crate::space::particles::system::frame::{Frame, Frames};

/// Frames from a long table, in which the rows may come in any order.
#[derive(Clone, Debug)]
pub struct LongTable {
    /// The rows of each frame.
    frames: Vec<Vec<usize>>,
    cells: Cells,
    dimensions: usize,
    /// For each row. A spot on no track has one of its own, below 0, and is a neighbour in its frame alone.
    ids: Option<Vec<i64>>,
    pub(super) description: Description,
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
        let mut table: (Vec<String>, Vec<Values>) = Default::default();
        for role in Role::all().filter(|role| !matches!(role, Role::Molecule | Role::Mass)) {
            let spelled = |names: &[&str]| {
                names.iter().map(|name| name.replace('#', &role.name()[role.name().len() - 1..])).collect()
            };
            let names: Vec<String> = spelled(match role {
                Role::Id => &["particle", "track_id", "track", "trajectory", "id"],
                Role::Position(_) => &["#", "position_#", "pos_#"],
                Role::Force(_) => &["f#", "force_#"],
                Role::Velocity(_) => &["v#"],
                _ => role.usual_headers(),
            });
            let is_text = matches!(role, Role::Id | Role::Type);
            let found =
                names.into_iter().find_map(|name| column(&name, is_text).transpose().map(|own| (name, own)));
            if let Some((name, values)) = found {
                let (numbers, labels) = values?;
                table.0.push(name);
                table.1.push(Values { numbers, labels, origin: None });
            }
        }
        Self::of(&table, &Named::default())
    }

    pub(super) fn of(table: &dyn Table, named: &Named) -> Result<Self> {
        let mut columns = Columns::find(table.headers(), named, true)?;
        let mut cells = columns.read(table, Content::Labels)?;
        check_twins(table, &columns, &cells)?;
        let Some(stamps) = cells.numbers(Role::Frame).or(cells.numbers(Role::Time)) else {
            return Err(
                columns.lacks("there is no column of frames or of times".into(), "name one with `column`")
            );
        };
        let mut rows: Vec<usize> = (0..stamps.len()).filter(|&row| stamps[row].is_finite()).collect();
        let mut description = Description::of("a table");
        if rows.len() < stamps.len() {
            description
                .notes
                .push(format!("{} without a frame went unused.", counted(stamps.len() - rows.len(), "row")));
        }
        rows.sort_by(|&a, &b| stamps[a].total_cmp(&stamps[b]));
        let frames: Vec<Vec<usize>> =
            rows.chunk_by(|&a, &b| stamps[a] == stamps[b]).map(<[usize]>::to_vec).collect();
        let of_frames =
            |role: Role| cells.numbers(role).map(|own| frames.iter().map(|rows| own[rows[0]]).collect());
        let origin = cells.0.get(&Role::Time).and_then(|times| times.origin);
        description.clock =
            FrameClock::new(Numbering::Frames { origin }, of_frames(Role::Frame), of_frames(Role::Time));

        let labels = cells.0.remove(&Role::Id);
        let ids = labels.map(|labels| tracks(labels, &frames, &mut description)).transpose()?;
        let is_flat =
            columns.dimensions() == 3 && !columns.is_solid() && is_flat(&cells, &rows, ids.as_deref());
        if is_flat {
            description.notes.push(format!(
                "The column {} never changes for a particle, so the particles were taken to lie in a plane.",
                columns.of(Role::Position(2)).map_or("z", |column| &columns.names[column])
            ));
            columns.flatten();
        }
        // To trackpy, a particle's mass is its brightness.
        let varies = ids
            .as_deref()
            .zip(cells.numbers(Role::Mass))
            .is_some_and(|(ids, masses)| !stays(masses, &rows, ids));
        if varies && columns.drop_masses() {
            cells.0.remove(&Role::Mass);
        }
        columns.check_force()?;
        columns.describe(&mut description);
        description.warnings.extend(lost_neighbours(&cells, &rows, columns.dimensions()));
        description.may_reorder = ids.is_none();
        Ok(Self { frames, cells, dimensions: columns.dimensions(), ids, description })
    }
}

/// pandas writes a column twice if it is also the index.
fn check_twins(table: &dyn Table, columns: &Columns, cells: &Cells) -> Result<()> {
    for (role, twin) in
        columns.twins().into_iter().filter(|(role, _)| !matches!(role, Role::Molecule | Role::Mass))
    {
        let content = Columns::content(role, Content::Labels);
        let (own, other) = (&cells.0[&role], table.read(&[(twin, content)])?.remove(0));
        if own.labels != other.labels
            || !own.numbers.iter().map(|it| it.to_bits()).eq(other.numbers.iter().map(|it| it.to_bits()))
        {
            return Err(Error::unusable(
                format!("two columns are headed {}, and they differ", quoted(&columns.names[twin])),
                "name the right one by its number with `column`",
            ));
        }
    }
    Ok(())
}

/// Trackers lose particles all the time. But forces come from a simulation, in which a lost particle still pushed the others.
fn lost_neighbours(cells: &Cells, rows: &[usize], dimensions: usize) -> Option<Warning> {
    let positions: Vec<&[f64]> =
        (0..dimensions).filter_map(|axis| cells.numbers(Role::Position(axis))).collect();
    let lost = rows.iter().filter(|&&row| positions.iter().any(|own| own[row].is_nan())).count();
    (lost > 0 && cells.numbers(Role::Force(0)).is_some()).then(|| Warning::Reading {
        finding: format!(
            "A position is missing in {}, so the forces on that particle's neighbours can't be explained.",
            counted(lost, "row")
        ),
        advice: "Fill in the positions, or leave out those frames.",
    })
}

/// Trackers write one z for a flat image, or each person's height. With forces, a z that stays is still a coordinate.
fn is_flat(cells: &Cells, rows: &[usize], ids: Option<&[i64]>) -> bool {
    let is_height = |(ids, z): (&[i64], &[f64])| {
        stays(z, rows, ids) && 2 * rows.iter().map(|&row| ids[row]).collect::<HashSet<_>>().len() < rows.len()
    };
    cells.are_in_a_plane(rows.iter().copied())
        || cells.numbers(Role::Force(0)).is_none()
            && ids.zip(cells.numbers(Role::Position(2))).is_some_and(is_height)
}

/// Whether each particle keeps its value.
fn stays(values: &[f64], rows: &[usize], ids: &[i64]) -> bool {
    let mut firsts = HashMap::new();
    rows.iter()
        .all(|&row| values[row].is_nan() || *firsts.entry(ids[row]).or_insert(values[row]) == values[row])
}

/// The id of each row: the user's own if all are whole numbers from 0, and otherwise the code of its label.
fn tracks(labels: Values, frames: &[Vec<usize>], description: &mut Description) -> Result<Vec<i64>> {
    let whole =
        |label: &String| label.parse::<f64>().ok().filter(|id| id.fract() == 0.0 && (0.0..9e15).contains(id));
    let are_numbers = labels.labels.iter().all(|label| whole(label).is_some() || is_missing_word(label));
    let of_label = |(label, code): (&String, i64)| match whole(label) {
        _ if is_missing_word(label) => None,
        Some(id) if are_numbers => Some(id as i64),
        _ => Some(code),
    };
    let of_codes: Vec<Option<i64>> = labels.labels.iter().zip(1..).map(of_label).collect();
    let alone = |row: usize| -(row as i64) - 1;
    let of_row = |(row, &code): (usize, &f64)| {
        of_codes.get((code as usize).wrapping_sub(1)).copied().flatten().unwrap_or(alone(row))
    };
    let mut ids: Vec<i64> = labels.numbers.iter().enumerate().map(of_row).collect();
    let untracked = ids.iter().filter(|&&id| id < 0).count();

    let (mut seen, mut shared, mut born_shared, mut recurs) = (HashSet::new(), 0, Vec::new(), false);
    for rows in frames {
        let mut tracked: Vec<(i64, usize)> =
            rows.iter().map(|&row| (ids[row], row)).filter(|it| it.0 >= 0).collect();
        tracked.sort_unstable();
        for same in tracked.chunk_by(|a, b| a.0 == b.0) {
            let is_new = seen.insert(same[0].0);
            recurs |= !is_new;
            if same.len() > 1 {
                born_shared.extend(is_new.then_some(same[0].1));
                shared += same.len();
                same.iter().for_each(|&(_, row)| ids[row] = alone(row));
            }
        }
    }
    // A track that splits begins as one spot. Ids that are shared from the start belong to several movies.
    if 2 * born_shared.len() > seen.len() {
        return Err(Error::unusable(
            format!(
                "two particles of one frame have the id {}, as most ids are shared",
                labels.label(born_shared[0]).unwrap_or_default()
            ),
            "give each movie a table of its own, or name the column of ids with `column`",
        ));
    }
    let spots = [(untracked, "on no track"), (shared, "on a track that has split")];
    for (count, kind) in spots.into_iter().filter(|it| it.0 > 0) {
        description.notes.push(format!(
            "{} {kind} could not be followed, and served only as neighbours.",
            counted(count, "spot")
        ));
    }
    description.of_tracks.extend((!recurs && frames.len() > 1).then(|| Warning::Reading {
        finding: "No id occurs in more than one frame, so no particle can be followed.".into(),
        advice: "Name the column of the tracks' ids with `column=id=NAME`.",
    }));
    description.id_labels = Some(IdLabels { are_numbers, codes: labels.numbers, labels: labels.labels });
    Ok(ids)
}

impl Frames for LongTable {
    fn count(&self) -> usize {
        self.frames.len()
    }

    fn frame(&self, index: usize) -> Result<Cow<'_, Frame>> {
        let rows = &self.frames[index];
        let frame = self.cells.frame(rows.iter().copied(), self.dimensions)?;
        Ok(Cow::Owned(match &self.ids {
            Some(ids) => frame.ids(rows.iter().map(|&row| ids[row]).collect())?,
            None => frame,
        }))
    }

    fn description(&self) -> Option<&Description> {
        Some(&self.description)
    }
}
