use super::clock::Clock;
use super::note::{Note, NoteKind};
use super::stamped::Stamped;
use crate::base::text::{Figure, counted};
use crate::base::vector::{quantile, zip_with};
use crate::base::{Error, Result, positive};

/// An input isn't interpolated across more than this many of its own steps.
const BRIDGED_STEPS: f64 = 3.5;
/// An even input that lacks rows at more than this share of its steps counts as uneven.
const RARE_GAPS: f64 = 0.02;
/// Jitter of less than this share of a step is the rounding of the times, and not worth a note.
pub(crate) const ROUNDING: f64 = 0.005;

type Series<'a> = (&'a str, &'a [f64], &'a [f64]);

/// Inputs and responses with their times, to be put on the grid of the finest input.
///
/// - Jitter is snapped. An input that is slower than the grid, or truly uneven, is interpolated,
///   but a gap of over three of its steps stays missing.
/// - A response may be sparse or irregular. Each value goes to the nearest point.
/// - Rows are sorted, and a repeated time keeps its last row. NaN marks a missing value.
#[derive(Clone, Debug, Default)]
pub struct Join<'a> {
    inputs: Vec<Series<'a>>,
    responses: Vec<Series<'a>>,
    step: Option<f64>,
}

/// A series on the grid of a [`Joined`].
#[derive(Clone, Debug, PartialEq)]
pub struct Placed {
    pub(crate) first: isize,
    pub(crate) values: Vec<f64>,
}

/// Series on one even grid, whose point 0 is the first time of the finest input.
#[derive(Clone, Debug)]
pub struct Joined {
    clock: Clock,
    inputs: Vec<Placed>,
    responses: Vec<Placed>,
    notes: Vec<String>,
}

impl<'a> Join<'a> {
    /// A join of nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an input. Its `name` serves in notes and errors.
    #[must_use]
    pub fn input(mut self, name: &'a str, times: &'a [f64], values: &'a [f64]) -> Self {
        self.inputs.push((name, times, values));
        self
    }

    /// Adds a response, or anything else that mustn't be interpolated.
    #[must_use]
    pub fn response(mut self, name: &'a str, times: &'a [f64], values: &'a [f64]) -> Self {
        self.responses.push((name, times, values));
        self
    }

    /// Sets the grid's step, as for a second run or a prediction.
    #[must_use]
    pub fn step(self, step: f64) -> Self {
        Self { step: Some(step), ..self }
    }

    /// Puts each series on the grid.
    ///
    /// # Errors
    /// If an input has fewer than two times, a value is infinite, or a series is nearly all gaps.
    pub fn place(&self) -> Result<Joined> {
        let mut notes = Vec::new();
        let mut tidy = |series: &[Series<'_>]| -> Result<Vec<Stamped>> {
            series.iter().map(|(name, times, values)| Stamped::new(name, times, values, &mut notes)).collect()
        };
        let (inputs, responses) = (tidy(&self.inputs)?, tidy(&self.responses)?);
        if let Some(Stamped { name, .. }) = inputs.iter().find(|input| input.times.len() < 2) {
            return Err(Error::unusable(
                format!("{name} has values at fewer than two times"),
                "check its column of times",
            ));
        }
        let clocks: Vec<Clock> = inputs.iter().map(|input| Clock::of(&input.times)).collect();
        // Of inputs that are as fine but for jitter, the first.
        let least = clocks.iter().map(|clock| clock.step).fold(f64::INFINITY, f64::min);
        let finest = clocks.iter().find(|clock| is_same_step(clock.step, least));
        let mut clock = finest.ok_or(Error::WrongCall { advice: "a join needs an input" })?.clone();
        match self.step.map(|step| positive("step", step)).transpose()? {
            Some(step) if is_same_step(step, clock.step) => clock.step = step,
            Some(step) => clock = Clock::even(clock.start(), step),
            None => {}
        }
        let place_input = |(input, own)| place_input(input, own, &clock, &mut notes);
        let inputs = inputs.iter().zip(&clocks).map(place_input).collect::<Result<_>>()?;
        let responses = responses
            .iter()
            .map(|response| place_response(response, &clock, &mut notes))
            .collect::<Result<_>>()?;
        Ok(Joined { clock, inputs, responses, notes: notes.iter().map(Note::to_string).collect() })
    }
}

pub(crate) fn is_same_step(a: f64, b: f64) -> bool {
    (a / b - 1.0).abs() < 0.01
}

pub(crate) fn place_input(
    input: &Stamped,
    own: &Clock,
    clock: &Clock,
    notes: &mut Vec<Note>,
) -> Result<Placed> {
    let Stamped { name, times, values } = input;
    let mut places: Vec<f64> = times.iter().map(|&time| clock.place(time)).collect();
    let gaps = zip_with(&times[1..], times, |next, time| (next - time) / own.step);
    let short_gaps = gaps.iter().filter(|&&gap| (1.5..BRIDGED_STEPS).contains(&gap)).count();
    let misses: Vec<f64> = places.iter().map(|place| (place - place.round()).abs()).collect();
    let is_on_grid =
        own.jitter.is_some() && is_same_step(own.step, clock.step) && quantile(&misses, 0.9) < 0.25;
    let longest = if is_on_grid && short_gaps as f64 <= (RARE_GAPS * gaps.len() as f64).max(2.0) {
        1.5
    } else {
        let step = Figure(clock.step);
        let (kind, how) = match own.step / clock.step {
            1.01.. => (NoteKind::Resampled, "is slower than the grid, and was interpolated to"),
            ..0.99 => (NoteKind::Resampled, "is faster than the grid, and was read at"),
            _ => (NoteKind::Interpolated, "is uneven or off the grid, and was interpolated to"),
        };
        notes.push(Note::new(kind, format!("{name} {how} its step of {step}.")));
        BRIDGED_STEPS * if own.jitter.is_some() { 1.0 } else { quantile(&gaps, 0.9) }
    };
    if is_on_grid {
        places.iter_mut().for_each(|place| *place = place.round());
        if let Some(jitter) = own.jitter.filter(|&jitter| jitter > ROUNDING) {
            notes.push(Note::new(
                NoteKind::Snapped,
                format!(
                    "{name} has times up to {:.0} % of a step off, snapped to the grid.",
                    (100.0 * jitter).ceil()
                ),
            ));
        }
    }

    // The slack keeps an end that rounding has put just off its point.
    let mut placed = Placed::empty(
        name,
        (places[0] - 1e-6).ceil(),
        (places[places.len() - 1] + 1e-6).floor(),
        times.len(),
    )?;
    let mut after = 1;
    for (point, value) in (placed.first..).map(|point| point as f64).zip(&mut placed.values) {
        while after + 1 < places.len() && places[after] <= point {
            after += 1;
        }
        let (from, to) = (places[after - 1], places[after]);
        *value = match (point - from) / (to - from) {
            ..1e-6 => values[after - 1],
            share if share.is_nan() || share > 1.0 - 1e-6 => values[after],
            _ if (to - from) * clock.step > longest * own.step => f64::NAN,
            share => values[after - 1] + share * (values[after] - values[after - 1]),
        };
    }
    let missing = placed.values.iter().filter(|value| value.is_nan()).count();
    if missing > 0 {
        notes.push(Note::new(
            NoteKind::Gaps,
            format!("{name} has gaps, so it is missing at {}.", counted(missing, "point")),
        ));
    }
    Ok(placed)
}

pub(crate) fn place_response(response: &Stamped, clock: &Clock, notes: &mut Vec<Note>) -> Result<Placed> {
    let Stamped { name, times, values } = response;
    let rows: Vec<(f64, f64)> =
        times.iter().map(|&time| clock.place(time)).zip(values.iter().copied()).collect();
    let (Some(first), Some(last)) = (rows.first(), rows.last()) else {
        return Ok(Placed { first: 0, values: Vec::new() });
    };
    let mut placed = Placed::empty(name, first.0.round(), last.0.round(), rows.len())?;
    let miss = |row: &(f64, f64)| (row.0 - row.0.round()).abs();
    let (mut kept, mut moved) = (0, 0);
    for same in rows.chunk_by(|a, b| a.0.round() == b.0.round()) {
        let nearest = same.iter().rev().min_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap_or(&same[0]);
        placed.values[(nearest.0.round() as isize - placed.first) as usize] = nearest.1;
        (kept, moved) = (kept + 1, moved + usize::from(miss(nearest) > ROUNDING));
    }
    if moved > 0 {
        notes.push(Note::new(
            NoteKind::Snapped,
            format!(
                "{name} has {} between points of the grid, moved to the nearest.",
                counted(moved, "value")
            ),
        ));
    }
    if kept < rows.len() {
        notes.push(Note::new(
            NoteKind::Resampled,
            format!("{name} is faster than the grid; {} went unused.", counted(rows.len() - kept, "value")),
        ));
    }
    Ok(placed)
}

impl Placed {
    /// Missing values from the point `first` to `last`, for a series of this many `rows`.
    pub(crate) fn empty(name: &str, first: f64, last: f64, rows: usize) -> Result<Self> {
        let length = last - first + 1.0;
        if !(length <= (100 * rows).max(10_000_000) as f64 && first.abs() < 1e15) {
            let cause =
                format!("{name} spans {} steps of the grid with {}", Figure(length), counted(rows, "value"));
            return Err(Error::unusable(cause, "check its first and last times, and their units"));
        }
        Ok(Self { first: first as isize, values: vec![f64::NAN; length as usize] })
    }

    /// The point of the grid at which it starts.
    pub fn first(&self) -> isize {
        self.first
    }

    /// Its value at each point from there on, or NaN.
    pub fn values(&self) -> &[f64] {
        &self.values
    }
}

impl Joined {
    /// The time of the grid's point 0.
    pub fn start(&self) -> f64 {
        self.clock.start()
    }

    /// The time between two points.
    pub fn step(&self) -> f64 {
        self.clock.step
    }

    /// The point nearest to `time`.
    pub fn point(&self, time: f64) -> isize {
        self.clock.place(time).round() as isize
    }

    /// The inputs, in the order given.
    pub fn inputs(&self) -> &[Placed] {
        &self.inputs
    }

    /// The responses, in the order given.
    pub fn responses(&self) -> &[Placed] {
        &self.responses
    }

    /// A sentence for each thing that was sorted, snapped, interpolated or left out.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}
