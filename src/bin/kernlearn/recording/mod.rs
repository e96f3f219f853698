//! Reads the columns that `learn`'s options name, and hands them to the library.

mod sources;

use kernlearn::Warning;
use kernlearn::files::Hints;
use kernlearn::learn::record::{Recorder, Recording};
use kernlearn::prelude::*;
use kernlearn::time::{Note, NoteKind, Span, Unit};

use self::sources::{Remarks, Sources};
use crate::failure::{Result, misuse, refuse};
use crate::options::{OperatorName, RecordingOptions};

/// What is asked of a recording, beside its options.
pub struct Wishes<'a> {
    pub sigma: &'a [String],
    pub instruments: &'a [String],
    pub hints: &'a Hints,
    pub operator: OperatorName,
    /// A model's, whose step holds unless the options give another.
    pub recorder: Recorder,
    /// The names that the user wrote before the inputs and the responses.
    pub names: [&'a [Option<String>]; 2],
}

/// Any doubts go to `warnings`, even if it fails.
pub fn read(
    options: &RecordingOptions,
    wishes: &Wishes<'_>,
    warnings: &mut Vec<String>,
) -> Result<Recording<'static>> {
    let (mut remarks, mut doubts) = (Remarks::default(), Vec::new());
    let recording = assemble(options, wishes, &mut remarks, &mut doubts);
    for warning in remarks.warnings.into_iter().chain(doubts.iter().map(Warning::to_string)) {
        warnings.extend(Some(warning).filter(|warning| !warnings.contains(warning)));
    }
    let mut recording = recording?;
    recording.notes.splice(..0, remarks.notes.into_iter().map(|note| Note::new(NoteKind::Other, note)));
    Ok(recording)
}

fn assemble(
    options: &RecordingOptions,
    wishes: &Wishes<'_>,
    remarks: &mut Remarks,
    doubts: &mut Vec<Warning>,
) -> Result<Recording<'static>> {
    if options.input.is_empty() && options.events.is_empty() {
        misuse!("no input is given; pass --input or --events, or see --help");
    }
    if !options.derivative.is_empty() && wishes.operator != OperatorName::Aggregation {
        misuse!("--derivative has no effect here; only the aggregation operator reads it");
    }
    let mut tables = Vec::new();
    for file in options.files.iter().map(Some).chain(options.files.is_empty().then_some(None)) {
        tables.extend(Sources { options, wishes, file }.read(remarks)?);
    }
    if let Some(other) = remarks.steps.iter().find(|&&step| step != remarks.steps[0]) {
        refuse!(
            "the sound is sampled at {:.0} and at {:.0} Hz; resample one of the files",
            remarks.steps[0].recip(),
            other.recip()
        );
    }
    let mut recorder = wishes.recorder.clone().centres(wishes.operator != OperatorName::Integral);
    let of_sound = remarks.steps.first().map(|&value| Span { value, unit: Some(Unit::Second) });
    recorder = options.step.or(of_sound).into_iter().fold(recorder, Recorder::span);
    recorder =
        options.response_offset.into_iter().fold(recorder, |it, offset| it.response_offset(offset as isize));
    recorder = options.outside.map(Into::into).into_iter().fold(recorder, Recorder::outside);
    recorder = options.missing.iter().copied().fold(recorder, Recorder::missing);
    recorder = options.by.iter().fold(recorder, Recorder::by);
    for given in &options.between {
        let (name, kind) = given.rsplit_once('=').map_or((None, &**given), |(name, kind)| (Some(name), kind));
        recorder = recorder.between(name, kind.parse()?);
    }
    let mut recording = recorder.join(tables, doubts)?;
    if !options.files.is_empty() {
        recording.reading.time.clone_from(&options.time);
        recording.reading.sheets = std::mem::take(&mut remarks.sheets);
    }
    Ok(recording)
}

/// The terms of `recording`, whose inputs act through `operator`.
pub fn terms(recording: &Recording<'static>, operator: OperatorName) -> Vec<Term<'static>> {
    let inputs = recording.runs[0].inputs.len();
    recording
        .terms()
        .into_iter()
        .enumerate()
        .map(|(at, term)| if at < inputs { term.operator(operator.operator()) } else { term })
        .collect()
}
