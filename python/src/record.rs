//! The library's reader of time, for Python's columns.

use std::ops::Range;
use std::sync::Arc;

use kernlearn::learn::record::{self, Kind, Recorder, Times};
use kernlearn::learn::{Reading, Series};
use kernlearn::time::{ClockReader, Entry, Scale, Span, Timeline, UNIX_EPOCH};
use kernlearn::{Error, Result, Spelling};
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::callbacks::outside;
use crate::column::Column;
use crate::errors::{chosen, raised};
use crate::found::json;
use crate::host::{self, Host};
use crate::stored::predictor;

/// What a clock counts, and for dates the day from 1970 on that it starts at.
type Counting = (String, i32);

fn scale((kind, day): &Counting) -> Scale {
    match kind.as_str() {
        "dates" => Scale::Dates { origin: UNIX_EPOCH + day },
        "durations" => Scale::Seconds,
        _ => Scale::Numbers,
    }
}

#[derive(FromPyObject)]
pub enum Cells<'py> {
    Numbers(PyReadonlyArray1<'py, f64>),
    Texts(Vec<String>),
}

fn entries(table: Vec<(String, Cells<'_>)>) -> Vec<(String, Vec<Entry>)> {
    let read = |cells| match cells {
        Cells::Numbers(numbers) => numbers.as_array().iter().map(|&number| number.into()).collect(),
        Cells::Texts(texts) => texts.iter().map(|text| Entry::parse(text)).collect(),
    };
    table.into_iter().map(|(name, cells)| (name, read(cells))).collect()
}

/// The columns that hold the times of a table, from its first rows.
#[pyfunction]
pub fn find_clock(table: Vec<(String, Cells<'_>)>, named: Option<usize>) -> Vec<usize> {
    let table = entries(table);
    named
        .map_or_else(|| ClockReader::find(&table, &[]), |column| Some(ClockReader::of(&table, column)))
        .map_or(Vec::new(), |reader| reader.columns())
}

/// The times that the first column of a table begins, what they count, their zones if any has one, and the first row that can't be read, if any.
#[pyfunction]
pub fn read_clock<'py>(
    py: Python<'py>,
    table: Vec<(String, Cells<'py>)>,
) -> (Bound<'py, PyAny>, Counting, Option<Bound<'py, PyAny>>, Option<usize>) {
    let table = entries(table);
    let mut reader = ClockReader::of(&table, 0);
    let read = |row: usize| Some((reader.read(|column| table[column].1[row])?, reader.zone()));
    let (times, zones): (Vec<f64>, Vec<Option<f64>>) = (0..table[0].1.len()).map_while(read).unzip();
    let zones = zones
        .iter()
        .any(Option::is_some)
        .then(|| zones.iter().map(|zone| zone.unwrap_or(0.0)).collect::<Vec<_>>());
    let counting = match reader.scale() {
        Some(Scale::Dates { origin }) => ("dates", origin - UNIX_EPOCH),
        Some(Scale::Seconds) => ("durations", 0),
        _ => ("numbers", 0),
    };
    let unread = (times.len() < table[0].1.len()).then_some(times.len());
    (
        times.into_pyarray(py).into_any(),
        (counting.0.into(), counting.1),
        zones.map(|own| own.into_pyarray(py).into_any()),
        unread,
    )
}

#[pyfunction]
pub fn even_timeline(counting: Counting, start: f64, step: f64) -> PyResult<String> {
    json(&if counting.0 == "dates" {
        Timeline::dated(f64::from(counting.1) + start, step)
    } else {
        Timeline::even(start, step)
    })
    .map_err(raised)
}

/// Stands for a column whose values lie elsewhere, so that only its length counts.
struct Placeholder(usize);

impl Series for Placeholder {
    fn samples(&self) -> usize {
        self.0
    }

    fn read(&self, samples: Range<usize>) -> Result<Vec<f64>> {
        Ok(vec![0.0; samples.len()])
    }
}

#[derive(FromPyObject)]
struct Given<'py> {
    kind: String,
    name: String,
    samples: usize,
    values: Option<Column<'py>>,
    /// A place among the clocks.
    clock: Option<usize>,
    labels: Vec<String>,
    durations: Option<Column<'py>>,
    groups: Option<(Column<'py>, Vec<String>)>,
    is_list: bool,
}

#[derive(FromPyObject)]
struct Request<'py> {
    tables: Vec<Vec<Given<'py>>>,
    /// Each with its zones.
    clocks: Vec<(Column<'py>, Counting, Option<Column<'py>>)>,
    step: Option<f64>,
    response_offset: Option<isize>,
    centres: bool,
    outside: Option<String>,
    between: Vec<(Option<String>, String)>,
    missing: Vec<f64>,
    by: Option<String>,
    is_plain: bool,
    chosen_unit: Option<String>,
    /// The saved model whose inputs these are.
    model: Option<String>,
}

impl Request<'_> {
    fn recorder(&self) -> Result<Recorder> {
        let mut recorder = self
            .model
            .as_deref()
            .map(predictor)
            .transpose()?
            .map_or(Recorder::new(), |model| Recorder::for_model(&model))
            .centres(self.centres);
        recorder = if self.is_plain { recorder.plain() } else { recorder };
        recorder = self.step.into_iter().fold(recorder, Recorder::step);
        recorder = self
            .chosen_unit
            .as_deref()
            .map(str::parse)
            .transpose()?
            .into_iter()
            .fold(recorder, Recorder::unit);
        recorder = self.response_offset.into_iter().fold(recorder, Recorder::response_offset);
        recorder = outside(self.outside.as_deref())?.into_iter().fold(recorder, Recorder::outside);
        recorder =
            self.by.iter().fold(self.missing.iter().copied().fold(recorder, Recorder::missing), Recorder::by);
        self.between
            .iter()
            .try_fold(recorder, |recorder, (name, kind)| Ok(recorder.between(name.as_deref(), kind.parse()?)))
    }

    fn tables(&self, py: Python<'_>, host: &Host) -> Result<Vec<Vec<record::Column<'_>>>> {
        let clocks: Vec<Times<'_>> = self
            .clocks
            .iter()
            .map(|(values, counting, zones)| {
                let mut times = Times::new(values.track(py, host), scale(counting));
                times.zones = zones.as_ref().map(|own| Arc::new(own.track(py, host)) as _);
                times
            })
            .collect();
        let mut tables = Vec::new();
        for table in &self.tables {
            let mut columns = Vec::new();
            for (origin, given) in table.iter().enumerate() {
                let kinds = [
                    Kind::Input,
                    Kind::Events,
                    Kind::Control,
                    Kind::Instrument,
                    Kind::Derivative,
                    Kind::Response,
                    Kind::Sigma,
                    Kind::Exposure,
                    Kind::Trials,
                ];
                let kind = chosen(
                    "kind",
                    &given.kind,
                    "input, events, control, instrument, derivative, response, sigma, exposure or trials",
                    &kinds,
                )?;
                let mut column = record::Column::new(kind, &given.name, Placeholder(given.samples));
                given.values.iter().for_each(|values| column.series = Arc::new(values.track(py, host)));
                if let Some(clock) = given.clock.filter(|_| given.is_list) {
                    column = record::Column::of_events(kind, &given.name, clocks[clock].clone());
                }
                (column.origin, column.labels, column.times) =
                    (origin, given.labels.clone(), given.clock.map(|clock| clocks[clock].clone()));
                column.durations =
                    given.durations.as_ref().map(|durations| Arc::new(durations.track(py, host)) as _);
                column.groups = given
                    .groups
                    .as_ref()
                    .map(|(codes, names)| (Arc::new(codes.track(py, host)) as _, names.clone()));
                columns.push(column);
            }
            tables.push(columns);
        }
        Ok(tables)
    }
}

/// Puts columns on one grid. A column that needed no change comes back without values, so that it isn't copied.
#[pyfunction]
pub fn join(request: Bound<'_, PyAny>) -> PyResult<Py<PyDict>> {
    let (py, request) = (request.py(), request.unbind());
    host::run(py, 0, move |py, host| {
        let request: Request<'_> = request.bind(py).extract()?;
        let (tables, recorder, mut warnings) =
            (request.tables(py, host).map_err(raised)?, request.recorder().map_err(raised)?, Vec::new());
        let model = request.model.as_deref();
        let recording = host.compute(py, || {
            let mut recording = recorder.join(tables.clone(), &mut warnings)?;
            model
                .map(predictor)
                .transpose()?
                .iter()
                .try_for_each(|model| recording.keep_inputs(model, &mut warnings))?;
            Ok::<_, Error>(recording)
        })?;
        let mut runs = Vec::new();
        for (index, run) in recording.runs.iter().enumerate() {
            let placed = |column: &record::Column<'_>| {
                let given = tables.iter().enumerate().find(|(_, table)| {
                    table.get(column.origin).is_some_and(|given| Arc::ptr_eq(&given.series, &column.series))
                });
                let values = given
                    .is_none()
                    .then(|| column.at(column.points()))
                    .transpose()?
                    .map(|values| values.into_pyarray(py));
                Ok((
                    column.name.clone(),
                    column.first,
                    values,
                    given.map(|given| given.0),
                    column.origin,
                    column.labels.clone(),
                ))
            };
            let kinds = [&run.inputs, &run.derivatives, &run.others, &run.responses, &run.sigmas]
                .map(|columns| columns.iter().map(placed).collect::<Result<Vec<_>>>());
            // A prediction is handed back at the rows of its inputs.
            let table = tables
                .get(if tables.len() == recording.runs.len() { index } else { 0 })
                .filter(|_| model.is_some());
            let points = table.into_iter().flatten().map(|given| {
                Ok(given
                    .times
                    .as_ref()
                    .map(|times| run.points(times))
                    .transpose()?
                    .flatten()
                    .map(|points| points.into_pyarray(py)))
            });
            let (kinds, points) = (
                kinds.into_iter().collect::<Result<Vec<_>>>().map_err(raised)?,
                points.collect::<Result<Vec<_>>>().map_err(raised)?,
            );
            runs.push((
                kinds,
                run.timeline().map(json).transpose().map_err(raised)?,
                run.label.clone(),
                points,
            ));
        }
        let joined = PyDict::new(py);
        joined.set_item("runs", runs)?;
        let shifts_of = |column: &record::Column<'_>| {
            column.shifts.as_ref().map(|own| own.read(0..own.samples())).transpose()
        };
        let shifts = recording.runs.iter().map(|run| run.responses.iter().map(shifts_of).collect());
        joined.set_item("shifts", shifts.collect::<Result<Vec<Vec<_>>>>().map_err(raised)?)?;
        joined.set_item("step", recording.step)?;
        joined.set_item(
            "averaged",
            recording.runs[0].responses.iter().map(|it| recording.is_averaged(&it.name)).collect::<Vec<_>>(),
        )?;
        joined.set_item("reading", json(&recording.reading).map_err(raised)?)?;
        joined.set_item(
            "notes",
            recording
                .notes
                .iter()
                .map(|note| (format!("{:?}", note.kind), note.to_string()))
                .collect::<Vec<_>>(),
        )?;
        joined.set_item(
            "warnings",
            warnings.iter().map(|warning| warning.spelled(Spelling::Keywords)).collect::<Vec<_>>(),
        )?;
        Ok(joined.unbind())
    })
}

/// The step of some times, if there are enough of them to have one, and whether all lie on it with none missing.
#[pyfunction]
pub fn step_of(times: PyReadonlyArray1<'_, f64>) -> (Option<f64>, bool) {
    let times = times.as_array().to_vec();
    let joined = kernlearn::time::Join::new().input("the times", &times, &times).place();
    joined.map_or((None, false), |joined| (Some(joined.step()), joined.notes().is_empty()))
}

/// Whether the first values of a response show a slow sensor.
#[pyfunction]
pub fn repeats(values: PyReadonlyArray1<'_, f64>) -> bool {
    record::rows_per_reading(&values.as_array().to_vec()).is_some()
}

/// The length of a text such as `48mo`. `None` for a bare number.
#[pyfunction]
pub fn seconds(text: &str) -> PyResult<Option<f64>> {
    let Span { value, unit } = text.parse().map_err(raised)?;
    Ok(unit.map(|unit| value * unit.seconds()))
}

/// The warnings of a support of bare numbers, in a record that was read in this way.
#[pyfunction]
pub fn doubts_of_support(reading: &str, step: f64, ends: [f64; 2]) -> PyResult<Vec<String>> {
    let reading: Reading = serde_json::from_str(reading).map_err(Error::other).map_err(raised)?;
    let mut warnings = Vec::new();
    reading.support(ends.map(Span::from), step, &mut warnings).map_err(raised)?;
    Ok(warnings.iter().map(|warning| warning.spelled(Spelling::Keywords)).collect())
}
