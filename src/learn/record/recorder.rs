//! From the columns of all runs to a recording.

use super::codes::suspected;
use super::column::{Column, Kind};
use super::events::{absent, by_label, code, indicators, share_levels};
use super::groups::split;
use super::names::make_distinct;
use super::placing::{LONG, Placing};
use super::recording::{Recording, Run};
use super::settings::Recorder;
use crate::base::{Error, Result, Warning};
use crate::data::time::{Between, Scale, Span, Unit};

impl Recorder {
    /// Puts the columns of each run on one grid. A table with [groups](Column::groups) gives a run for each.
    /// Any doubts go to `warnings`, even if it fails.
    ///
    /// # Errors
    /// If the runs differ in their columns, the times can't be matched or repeat, or a series can't be read.
    pub fn join<'a>(
        &self,
        mut tables: Vec<Vec<Column<'a>>>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Recording<'a>> {
        let is_named = |name: &String| {
            tables.iter().flatten().any(|column| column.name == *name || column.fuller_name == *name)
        };
        if let Some(name) = self.named.iter().find(|name| !is_named(name)) {
            return Err(Error::invalid_option(
                "between",
                format!("for {name}"),
                "for an input, a control or a response",
            ));
        }
        let (mut placing, mut runs, mut events) = (
            Placing { recorder: self.on_clock_of(&tables)?, notes: Vec::new(), warnings },
            Vec::new(),
            Vec::new(),
        );
        share_levels(&mut tables);
        let mut groups = Vec::new();
        for mut table in tables {
            table
                .iter_mut()
                .filter(|it| it.kind != Kind::Events && it.labels.is_empty())
                .try_for_each(|column| placing.blank_codes(column))?;
            groups.extend(split(table)?);
        }
        placing.choose_step_for_doses(&groups.iter().map(|(_, columns)| &columns[..]).collect::<Vec<_>>())?;
        for (label, columns) in groups {
            // The column of codes stays, to mark where its inputs lie.
            let (codes, mut columns): (Vec<_>, Vec<_>) =
                columns.into_iter().partition(|column| column.kind == Kind::Events);
            let (marks, measured) =
                (codes.iter().map(|codes| Column { labels: Vec::new(), ..codes.clone() }), columns.len());
            columns.extend(marks.chain(codes.iter().map(indicators).collect::<Result<Vec<_>>>()?.concat()));
            let has_inputs = columns.iter().any(|column| column.kind == Kind::Input);
            columns.rotate_left(if has_inputs { 0 } else { measured });
            let axis = placing.place(&mut columns)?;
            events.push(
                columns
                    .extract_if(.., |column| column.kind == Kind::Events && !column.labels.is_empty())
                    .collect::<Vec<_>>(),
            );
            runs.push(Run::of(label, columns, axis)?);
        }
        let shape = |run: &Run<'_>| [&run.inputs, &run.responses, &run.others].map(Vec::len);
        if runs.is_empty() || runs.iter().any(|run| shape(run) != shape(&runs[0])) {
            return Err(Error::unusable(
                "the runs differ in their number of inputs or responses",
                "give each run the same",
            ));
        }
        add_events(&mut runs, &events);

        for column in
            runs[0].inputs.iter().filter(|column| column.kind == Kind::Input).chain(&runs[0].responses)
        {
            let between = placing.between(column).filter(|&between| between != Between::Missing);
            placing.recorder.reading.between.extend(between.map(|between| (column.name.clone(), between)));
        }
        let codes_of = |input: &Column<'_>| {
            let codes = runs[0]
                .codes
                .iter()
                .find(|codes| input.kind == Kind::Events && codes.origin == input.origin)?;
            Some((input.name.clone(), codes.name.clone()))
        };
        let reading = &mut placing.recorder.reading;
        if runs[0]
            .inputs
            .iter()
            .any(|own| reading.codes_of(&own.name) != codes_of(own).as_ref().map(|it| it.1.as_str()))
        {
            reading.events = Some(runs[0].inputs.iter().filter_map(codes_of).collect());
        }
        let (Placing { recorder, notes: all, .. }, mut notes) = (placing, Vec::new());
        all.into_iter().for_each(|note| notes.extend((!notes.contains(&note)).then_some(note)));
        let step = Span { value: recorder.step.unwrap_or(1.0), unit: recorder.reading.clock_unit };
        let step = step.counted_in(recorder.reading.unit_of_time(), "step")?;
        for input in runs.iter_mut().flat_map(|run| &mut run.inputs) {
            if recorder.reading.between.get(&input.name) == Some(&Between::Impulse) {
                *input = input.mapped(move |amount| amount / step);
            }
        }
        Ok(Recording { runs, step, notes, reading: recorder.reading, outside: recorder.outside })
    }

    /// The same recorder, with its step in the unit that the times of these `tables` count in.
    fn on_clock_of(&self, tables: &[Vec<Column<'_>>]) -> Result<Self> {
        let of_times =
            match tables.iter().flatten().find_map(|column| column.times.as_ref()).map(|times| times.scale) {
                Some(Scale::Dates { .. }) => Some(Unit::Day),
                Some(Scale::Seconds | Scale::SheetDays) => Some(Unit::Second),
                _ => None,
            };
        let of_step = self.span.and_then(|span| span.unit).map(|_| Unit::Second);
        let mut own = self.clone();
        own.reading.clock_unit = of_times.or(self.reading.unit_of_time()).or(of_step);
        let step = self.span.map(|span| Span { unit: span.unit.or(self.reading.unit), ..span });
        own.step = step.map(|step| step.counted_in(own.reading.clock_unit, "step")).transpose()?;
        Ok(own)
    }
}

impl Placing<'_> {
    /// Makes the codes for "no value" missing, those that were given and those that the data make plain.
    fn blank_codes(&mut self, column: &mut Column<'_>) -> Result<()> {
        let mut codes = self.recorder.reading.missing.clone();
        if !self.recorder.is_plain {
            let samples = column.series.samples();
            let mut values = column.series.read(0..if samples > LONG { LONG / 16 } else { samples })?;
            values.retain(|value| !codes.contains(value));
            for code in suspected(&values) {
                self.warn(format!("{} holds {code}, far from its other values, and that was taken as a code for no value.", column.name), "Give the code to `missing` to confirm that.");
                codes.push(code);
                self.recorder.reading.missing.push(code);
            }
        }
        if !codes.is_empty() {
            // Single precision rounds a code such as −999.9.
            *column = column.mapped(move |value| {
                if codes.iter().any(|&code| value == code || value == f64::from(code as f32)) {
                    f64::NAN
                } else {
                    value
                }
            });
        }
        Ok(())
    }
}

/// Gives each run an input for each code of any run, after its measured inputs.
fn add_events<'a>(runs: &mut [Run<'a>], events: &[Vec<Column<'a>>]) {
    let mut all = events.concat();
    all.sort_by(|a, b| a.origin.cmp(&b.origin).then_with(|| by_label(code(&a.name), code(&b.name))));
    all.dedup_by(|a, b| a.origin == b.origin && code(&a.name) == code(&b.name));
    for (run, own) in runs.iter_mut().zip(events) {
        let find = |event: &Column<'_>| {
            let found = own
                .iter()
                .find(|it| it.origin == event.origin && code(&it.name) == code(&event.name))
                .cloned();
            found.or_else(|| {
                Some(absent(&event.name, run.codes.iter().find(|codes| codes.origin == event.origin)?))
            })
        };
        run.inputs.extend(all.iter().filter_map(find));
        [&mut run.inputs, &mut run.responses].into_iter().for_each(|columns| make_distinct(columns));
    }
}
