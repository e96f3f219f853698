//! Reads what the options name in one FILE, or as sources, into runs that aren't yet on a grid.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use kernlearn::files::{Array, Found, Hints, Location, Reader, Role};
use kernlearn::learn::Series;
use kernlearn::learn::record::{self, Kind};
use kernlearn::time::ClockReader;

use super::Wishes;
use crate::data::Times;
use crate::failure::{Failure, Result, misuse, refuse};
use crate::options::RecordingOptions;

type Column = record::Column<'static>;

/// A row of an array, which stays in its file.
struct Stored {
    array: Array,
    row: usize,
}

impl Series for Stored {
    fn samples(&self) -> usize {
        self.array.columns()
    }

    fn read(&self, samples: Range<usize>) -> kernlearn::Result<Vec<f64>> {
        self.array.read(self.row, samples).map_err(kernlearn::Error::other)
    }
}

fn lone_column(array: Array) -> Result<Arc<dyn Series>> {
    let is_tall = array.rows() > 1;
    Ok(Arc::new(Stored { array: array.oriented(is_tall)?, row: 0 }))
}

fn for_library(times: &Times) -> record::Times<'static> {
    let mut own = record::Times::new(Stored { array: times.array.clone(), row: 0 }, times.scale);
    own.zones = times.zones.clone().map(|array| Arc::new(Stored { array, row: 0 }) as _);
    own
}

/// The header and the codes of each of the first columns of a table.
fn others(table: &Location, hints: &Hints) -> Vec<(String, Vec<f64>)> {
    let column = |number: usize| {
        let found = Reader::new(hints, Vec::new(), None)
            .find(&table.beside(&number.to_string()), Role::Labels)
            .ok()??;
        let codes = lone_column(found.array).ok()?;
        Some((found.header.unwrap_or(number.to_string()), codes.read(0..codes.samples()).ok()?))
    };
    (1..=24).map_while(column).collect()
}

/// What reading gives rise to, beside the columns.
#[derive(Default)]
pub(super) struct Remarks {
    pub(super) notes: Vec<String>,
    pub(super) warnings: Vec<String>,
    /// The steps that sound files give.
    pub(super) steps: Vec<f64>,
    /// The sheet of each column that was named with one.
    pub(super) sheets: BTreeMap<String, String>,
}

impl Remarks {
    pub(super) fn note(&mut self, note: String) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }
}

pub(super) struct Sources<'a> {
    pub(super) options: &'a RecordingOptions,
    pub(super) wishes: &'a Wishes<'a>,
    pub(super) file: Option<&'a Location>,
}

impl Sources<'_> {
    fn locate(&self, name: &str) -> Location {
        self.file.map_or_else(|| name.into(), |file| file.beside(name))
    }

    fn named(&self) -> Vec<(Kind, usize, Location)> {
        let RecordingOptions { input, events, derivative, response, control, exposure, trials, .. } =
            self.options;
        let kinds = [
            (Kind::Input, 0, &input[..]),
            (Kind::Events, input.len(), events),
            (Kind::Derivative, 0, derivative),
            (Kind::Response, 0, response),
            (Kind::Sigma, 0, self.wishes.sigma),
            (Kind::Control, 0, control),
            (Kind::Instrument, 0, self.wishes.instruments),
            (Kind::Exposure, 0, exposure.as_slice()),
            (Kind::Trials, 0, trials.as_slice()),
        ];
        kinds
            .into_iter()
            .flat_map(|(kind, first, names)| {
                (first..).zip(names).map(move |(origin, name)| (kind, origin, self.locate(name)))
            })
            .collect()
    }

    /// The column that `--time` names for the table of `location`, which may lie in another file.
    fn time_for(&self, location: &Location) -> Option<Location> {
        let name = self.options.time.as_deref()?;
        let source = Location::from(name);
        Some(if self.file.is_none() && source.path().is_file() { source } else { location.beside(name) })
    }

    /// The columns of each run. A wide matrix holds several.
    pub(super) fn read(&self, remarks: &mut Remarks) -> Result<Vec<Vec<Column>>> {
        let named = self.named();
        if let Some((.., location)) =
            named.iter().find(|(.., location)| self.file.is_none() && !location.path().exists())
        {
            refuse!(
                "{location}: there is no such file. To name a column, put its FILE first, or write FILE:NAME"
            );
        }
        let role = |kind: Kind| match kind {
            Kind::Events => Role::Codes,
            Kind::Control => Role::Control,
            _ => Role::Channels,
        };
        let mut planned: Vec<(Location, Role)> =
            named.iter().map(|(kind, _, location)| (location.clone(), role(*kind))).collect();
        let is_one_table = named.iter().all(|(.., location)| location.table() == named[0].2.table());
        match self.time_for(&named[0].2) {
            Some(time) => planned.extend(is_one_table.then_some((time, Role::Times))),
            None => planned.extend(named.iter().map(|(.., location)| {
                (location.table(), if self.options.ignores_times() { Role::Glance } else { Role::Clock })
            })),
        }
        // A column that is planned as data is never taken for a clock, so the lists are looked for first.
        let mut reader = Reader::new(self.wishes.hints, Vec::new(), None);
        let lists: Vec<_> = named
            .iter()
            .map(|(kind, origin, location)| self.list_of_events((*kind, *origin, location), &mut reader))
            .collect();
        reader.plan(planned);
        let each = named.iter().zip(lists).map(|((kind, origin, location), list)| {
            if let Some(list) = list {
                return Ok(vec![vec![list]]);
            }
            let found = reader.require(location, role(*kind))?;
            self.columns((*kind, *origin, location), found, &mut reader, remarks)
        });
        let each: Result<Vec<Vec<Vec<Column>>>> = each.collect();
        remarks.warnings.append(&mut reader.notes);
        let each = each?;
        if let Some((other, (.., location))) =
            each.iter().zip(&named).find(|(runs, _)| runs.len() != each[0].len())
        {
            refuse!(
                "{} holds {} runs and {location} holds {}; the rows of a wide matrix are runs and the columns of a tall one \
                 are channels, and --transpose swaps the two readings",
                named[0].2,
                each[0].len(),
                other.len()
            );
        }
        if let Some(time) = self
            .options
            .time
            .as_ref()
            .filter(|_| each.iter().all(|runs| runs[0].iter().all(|column| column.times.is_none())))
        {
            misuse!("--time {time} names no column of times as long as the data");
        }
        if let Some(by) = self
            .options
            .by
            .as_ref()
            .filter(|_| each.iter().flatten().flatten().all(|column| column.groups.is_none()))
        {
            reader.require(&named[0].2.beside(by), Role::Labels)?;
        }
        Ok((0..each[0].len()).map(|run| each.iter().flat_map(|runs| runs[run].clone()).collect()).collect())
    }

    fn times(&self, location: &Location, reader: &mut Reader<'_>) -> Result<Option<Times>> {
        let found = |reader: &mut Reader<'_>| {
            let advise = |failure| Failure::Data(format!("{failure}. To ignore the times, pass --step"));
            Times::beside(reader, location, Role::Clock).map_err(advise)
        };
        match self.time_for(location) {
            None if self.options.ignores_times() => Ok(None),
            None => found(reader),
            Some(time) if time.table() == location.table() => Times::named(reader, &time)
                .map(Some)
                .or_else(|failure| found(reader)?.filter(|_| self.file.is_none()).ok_or(failure).map(Some)),
            Some(time) => {
                let namesake = time.name().and_then(|name| Times::named(reader, &location.beside(name)).ok());
                namesake.or(found(reader)?).map_or_else(|| Times::named(reader, &time), Ok).map(Some)
            }
        }
    }

    /// The input or the response of a file that holds times alone.
    fn list_of_events(
        &self,
        (kind, origin, location): (Kind, usize, &Location),
        reader: &mut Reader<'_>,
    ) -> Option<Column> {
        if self.file.is_some() || location.name().is_some() || !matches!(kind, Kind::Input | Kind::Response) {
            return None;
        }
        let [header] = <[String; 1]>::try_from(reader.find(location, Role::Header).ok()??.names).ok()?;
        // The header alone must speak of times, or a long column of data would be read twice.
        ClockReader::find(&[(header, vec![0.0.into(), 1.0.into()])], &[])?;
        let times = Times::beside(reader, location, Role::Clock).ok()??;
        let name = self.written_name(kind, origin).unwrap_or(location.stem().to_string());
        let mut column = Column::of_events(kind, name, for_library(&times));
        column.origin = origin;
        Some(column)
    }

    /// The name that the user wrote before a source.
    fn written_name(&self, kind: Kind, origin: usize) -> Option<String> {
        let written = match kind {
            Kind::Input => self.wishes.names[0],
            Kind::Response => self.wishes.names[1],
            _ => &[],
        };
        written.get(origin).cloned().flatten()
    }

    /// For each run, the columns of one source.
    fn columns(
        &self,
        (kind, origin, location): (Kind, usize, &Location),
        found: Found,
        reader: &mut Reader<'_>,
        remarks: &mut Remarks,
    ) -> Result<Vec<Vec<Column>>> {
        let Found { array, names, step, header, has_labels, .. } = found;
        remarks.steps.extend(step);
        let times = self.times(location, reader)?;
        if times.as_ref().is_some_and(|times| times.is_ambiguous) {
            remarks.warnings.push(format!("{}: times such as 12:30 were read as hours and minutes. If they are minutes and seconds, head the column \"time (mm:ss)\", or give the spacing in seconds with --step.", location.path().display()));
        }
        // A table without the column of --by is the same for all runs.
        let groups =
            self.options.by.as_ref().and_then(|by| reader.require(&location.beside(by), Role::Labels).ok());
        let groups =
            groups.map(|found| lone_column(found.array).map(|codes| (codes, found.names))).transpose()?;
        let durations = (kind == Kind::Events && times.is_some())
            .then(|| reader.require(&location.beside("duration"), Role::Numbers).ok())
            .flatten();
        let durations = durations.map(|found| lone_column(found.array)).transpose()?;
        // Times that are ignored are still no channel.
        let glance = || Times::beside(reader, location, Role::Glance).ok().flatten();
        let clock = times
            .clone()
            .or_else(|| (array.columns() > 1).then(glance)?)
            .map(|times| times.headers)
            .unwrap_or_default();
        let is_tall = array.rows() >= array.columns() || !clock.is_empty();
        let array = array.oriented(is_tall)?;
        let headers = if has_labels {
            Vec::from_iter(header)
        } else if is_tall {
            names.clone()
        } else {
            Vec::new()
        };
        let is_aside = |header: &String| clock.contains(header) || Some(header) == self.options.by.as_ref();
        let rows: Vec<usize> = (0..array.rows())
            .filter(|&row| array.rows() == 1 || !headers.get(row).is_some_and(is_aside))
            .collect();
        let are_runs = rows.len() > 1 && is_tall == self.wishes.hints.transpose;
        if rows.len() > 1 {
            let what = if are_runs {
                "run"
            } else if matches!(kind, Kind::Response | Kind::Sigma) {
                "response"
            } else {
                "input"
            };
            remarks.note(format!(
                "Each of the {} {} of {location} was taken as a separate {what}.",
                rows.len(),
                if is_tall { "columns" } else { "rows" }
            ));
        }
        let sheet = location
            .name()
            .and_then(|name| name.split_once('!'))
            .filter(|_| !headers.iter().any(|own| own.contains('!')));
        remarks.sheets.extend(
            sheet
                .into_iter()
                .flat_map(|(sheet, _)| headers.iter().map(move |own| (own.clone(), sheet.into()))),
        );
        let stem = location.stem();
        let column = |row: usize| {
            let own = location.name().filter(|name| !name.ends_with('!')).unwrap_or(&stem);
            let header = headers.get(row).filter(|header| {
                !(header.is_empty() || are_runs || header.parse::<f64>().is_ok() && location.name().is_none())
            });
            let name = header.cloned().unwrap_or_else(|| {
                if rows.len() > 1 && !are_runs { format!("{own}:{}", row + 1) } else { own.into() }
            });
            let fuller_name = if location.name().is_none() && rows.len() == 1 {
                stem.to_string()
            } else {
                format!("{stem}:{name}")
            };
            let mut column = Column::new(
                kind,
                self.written_name(kind, origin).unwrap_or(name),
                Stored { array: array.clone(), row },
            );
            (column.fuller_name, column.origin, column.labels) =
                (fuller_name, origin, if has_labels { names.clone() } else { Vec::new() });
            (column.groups, column.durations) = (groups.clone(), durations.clone());
            column.times = times.as_ref().filter(|times| times.count() == array.columns()).map(|times| {
                let (mut own, table, hints) =
                    (for_library(times), location.table(), self.wishes.hints.clone());
                own.others = Some(Arc::new(move || others(&table, &hints)));
                own
            });
            column
        };
        let columns = rows.iter().map(|&row| column(row));
        Ok(if are_runs { columns.map(|column| vec![column]).collect() } else { vec![columns.collect()] })
    }
}
