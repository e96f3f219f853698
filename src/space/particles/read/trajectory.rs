//! One run, whatever it was read from.

use std::borrow::Cow;
use std::fmt;

use super::columns::{Cells, Columns};
use super::long_table::LongTable;
use super::role::{Named, Role};
use super::table::{Content, Table};
use crate::base::{Error, Result, Warning, refuse};
use crate::space::particles::system::cell::Cell;
use crate::space::particles::system::clock::{FrameClock, Numbering};
use crate::space::particles::system::description::Description;
use crate::space::particles::system::frame::{Frame, Frames, spread_over};

/// The frames that decide whether a run lies in a plane.
const PROBES: usize = 8;

/// One frame as its file holds it.
#[allow(missing_debug_implementations)]
pub struct Sheet {
    /// A row for each particle.
    pub table: Box<dyn Table>,
    /// The edges of the box, and whether each repeats.
    pub cell: Option<([[f64; 3]; 3], [bool; 3])>,
    /// The corner of the box, where positions may be shares of its edges.
    pub origin: Option<[f64; 3]>,
}

/// Frames that each stand alone.
pub trait Sheets: Send + Sync {
    /// How many there are: at least one.
    fn count(&self) -> usize;

    /// # Errors
    /// If it can't be read.
    fn sheet(&self, index: usize) -> Result<Sheet>;

    /// Each number that all frames carry, with its name, such as `TIMESTEP` or `Time`.
    fn stamps(&self) -> &[(String, Vec<f64>)];
}

/// The frames of one run, and what is known of how they were read.
pub struct Trajectory {
    frames: Box<dyn Frames + Send>,
    pub(super) description: Description,
}

impl Trajectory {
    /// The doubts that reading raised. The laws that are learned from it carry them too.
    pub fn warnings(&self) -> &[Warning] {
        &self.description.warnings
    }

    /// From a table with a row for each particle in each frame.
    #[doc(hidden)]
    pub fn of_table(table: &dyn Table, named: &Named) -> Result<Self> {
        let mut table = LongTable::of(table, named)?;
        Ok(Self { description: std::mem::take(&mut table.description), frames: Box::new(table) })
    }

    /// From frames that have no columns, and in which a particle keeps its place.
    #[doc(hidden)]
    pub fn of_array(frames: Box<dyn Frames + Send>, named: &Named) -> Result<Self> {
        if !named.given.is_empty() {
            return Err(Error::WrongCall {
                advice: "`column` has no effect on an array, whose columns have no names",
            });
        }
        Ok(Self { frames, description: Description::of("an array") })
    }

    /// From a table for each frame.
    #[doc(hidden)]
    pub fn of_sheets(sheets: Box<dyn Sheets>, format: &str, named: &Named) -> Result<Self> {
        let mut description = Description::of(format);
        read_clock(sheets.stamps(), named, &mut description)?;
        let mut frames = OfSheets { sheets, named: named.clone(), is_flat: false };
        let mut columns = frames.at(0, |sheet| frames.columns(sheet))?;
        frames.is_flat = columns.dimensions() == 3 && !columns.is_solid() && frames.lie_in_a_plane()?;
        if frames.is_flat {
            description
                .notes
                .push("All particles have the same z, so they were taken to lie in a plane.".into());
            columns.flatten();
        }
        columns.describe(&mut description);
        Ok(Self { frames: Box::new(frames), description })
    }
}

fn read_clock(stamps: &[(String, Vec<f64>)], named: &Named, description: &mut Description) -> Result<()> {
    let mut find = |role: Role, usual: &[&str]| {
        let stamp = |name: &str| stamps.iter().find(|(own, _)| own.eq_ignore_ascii_case(name));
        let given = named.given.get(role.name());
        if let Some(name) = given.filter(|name| stamp(name).is_none()) {
            return Err(Error::unusable(
                format!("not every frame has a number called {name}"),
                "correct that `column`",
            ));
        }
        let chosen = given.or(named.remembered.get(role.name())).and_then(|name| stamp(name));
        description.named.extend(chosen.map(|(name, _)| (role.name().into(), name.clone())));
        let found = chosen.or_else(|| usual.iter().find_map(|name| stamp(name)));
        description.provenance.columns.extend(found.map(|(name, _)| (role.name().into(), name.clone())));
        Ok(found.map(|(_, values)| values.clone()))
    };
    let (steps, times) = (find(Role::Frame, &["step", "timestep", "frame"])?, find(Role::Time, &["time"])?);
    description.clock = FrameClock::new(Numbering::Steps, steps, times);
    Ok(())
}

struct OfSheets {
    sheets: Box<dyn Sheets>,
    named: Named,
    is_flat: bool,
}

impl OfSheets {
    fn at<R>(&self, index: usize, read: impl FnOnce(&Sheet) -> Result<R>) -> Result<R> {
        self.sheets
            .sheet(index)
            .and_then(|sheet| read(&sheet))
            .map_err(|error| error.within(format!("frame {}", index + 1)))
    }

    fn columns(&self, sheet: &Sheet) -> Result<Columns> {
        Columns::find(sheet.table.headers(), &self.named, false)
    }

    /// Frames of three particles or fewer always lie in some plane, so they prove nothing.
    fn lie_in_a_plane(&self) -> Result<bool> {
        let (count, mut most) = (self.sheets.count(), 0);
        for index in [0, count - 1].into_iter().chain(spread_over(count, PROBES)) {
            let cells = self.at(index, |sheet| self.columns(sheet)?.read(&*sheet.table, Content::Numbers))?;
            if !cells.are_in_a_plane(0..cells.rows()) {
                return Ok(false);
            }
            most = most.max(cells.rows());
        }
        Ok(most > 3)
    }

    fn frame_of(&self, sheet: &Sheet) -> Result<Frame> {
        let mut columns = self.columns(sheet)?;
        let mut cells = columns.read(&*sheet.table, Content::Numbers)?;
        if self.is_flat {
            if !cells.are_in_a_plane(0..cells.rows()) {
                return Err(Error::unusable(
                    "its particles leave the plane in which those of other frames lie",
                    "say that they have three dimensions by naming the third with `column=z=NAME`",
                ));
            }
            columns.flatten();
        }
        columns.check_force()?;
        if let Some(((edges, _), origin)) = sheet.cell.zip(sheet.origin) {
            unscale(&mut cells, &columns, edges, origin)?;
        }
        let mut frame = cells.frame(0..cells.rows(), columns.dimensions())?;
        if let Some(ids) = cells.numbers(Role::Id) {
            if let Some(id) = ids.iter().find(|id| id.fract() != 0.0) {
                refuse!("{id} is no id; give each particle a whole number");
            }
            frame = frame.ids(ids.iter().map(|&id| id as i64).collect())?;
        }
        Ok(match sheet.cell.filter(|(_, is_periodic)| is_periodic.contains(&true)) {
            Some((edges, is_periodic)) => frame.cell(Cell::new(edges, is_periodic)?),
            None => frame,
        })
    }
}

/// Turns the positions that are shares of the box's edges into lengths.
fn unscale(cells: &mut Cells, columns: &Columns, edges: [[f64; 3]; 3], origin: [f64; 3]) -> Result<()> {
    let axes = 0..columns.dimensions();
    let shares: Vec<Option<Vec<f64>>> = (axes.clone())
        .map(|axis| Some(cells.numbers(Role::Position(axis)).filter(|_| columns.is_scaled(axis))?.to_vec()))
        .collect();
    for axis in axes.clone().filter(|&axis| shares[axis].is_some()) {
        let mut lengths = vec![origin[axis]; cells.rows()];
        for edge in axes.clone().filter(|&edge| edges[edge][axis] != 0.0) {
            let Some(shares) = &shares[edge] else {
                refuse!(
                    "the box is tilted, and only some positions are scaled; write all as x y z, or all as xs ys zs"
                )
            };
            crate::base::vector::add_scaled(&mut lengths, edges[edge][axis], shares);
        }
        cells.0.insert(Role::Position(axis), lengths.into());
    }
    Ok(())
}

impl Frames for OfSheets {
    fn count(&self) -> usize {
        self.sheets.count()
    }

    fn frame(&self, index: usize) -> Result<Cow<'_, Frame>> {
        self.at(index, |sheet| self.frame_of(sheet)).map(Cow::Owned)
    }
}

impl Frames for Trajectory {
    fn count(&self) -> usize {
        self.frames.count()
    }

    fn frame(&self, index: usize) -> Result<Cow<'_, Frame>> {
        self.frames.frame(index).map_err(|error| match &self.description.provenance.file {
            Some(file) => error.within(file),
            None => error,
        })
    }

    fn description(&self) -> Option<&Description> {
        Some(&self.description)
    }
}

impl fmt::Debug for Trajectory {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Trajectory").field("read", &self.description.provenance).finish_non_exhaustive()
    }
}
