use std::path::PathBuf;
use std::time::Instant;

use kernlearn::learn::record::{Recorder, Recording};
use kernlearn::learn::{Baseline, Digest, Reading};
use kernlearn::method::Method;
use kernlearn::prelude::*;
use kernlearn::report::Report;
use kernlearn::time::Span;

use crate::data::merged;
use crate::failure::{Result, misuse, refuse};
use crate::options::values::spelling;
use crate::options::{BackendName, NoiseName, SignName, StudyOptions, for_each_input};
use crate::options::{RegularizerName, RuleName};
use crate::output;
use crate::output::files::Outputs;
use crate::output::learned::{write_kernels, write_parts};
use crate::output::numbers::write_json;
use crate::output::progress::Bar;
use crate::output::result::print;
use crate::recording::{self, Wishes};

/// Learn the kernels of measured records, choosing the support, the prior and the noise from the data
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  kernlearn learn log.csv --input u --response y
  kernlearn learn run1.csv run2.csv --input valve --input pump --response level --report level.html
  kernlearn learn --input rain.csv --input evap.csv --response head.csv --save well.json")]
pub struct Options {
    #[command(flatten)]
    study: StudyOptions,
    /// In place of the data: files from `summarize` or `merge`
    #[arg(long, value_name = "PART", num_args = 1.., help_heading = "Data", conflicts_with_all = [
        "files", "input", "response", "events", "derivative", "sigma", "step", "time", "response_offset", "outside",
        "support", "operator", "control", "instrument", "by", "between", "missing", "regularizer", "transpose", "delimiter", "decimal", "header", "index",
        "family", "exposure", "trials", "unit",
    ])]
    moments: Vec<PathBuf>,
    /// The sign that the kernel is known to have; once, or once for each input [default: any]
    #[arg(long, help_heading = "Kernel")]
    sign: Vec<SignName>,
    /// Fit no constant; by default each run has its own
    #[arg(long, help_heading = "Kernel")]
    no_intercept: bool,
    /// The default, accepted for those who come from `fit`
    #[arg(long, hide = true, conflicts_with = "no_intercept")]
    intercept: bool,
    /// What to assume of the noise
    #[arg(long, default_value = "auto", help_heading = "Kernel")]
    noise: NoiseName,
    /// Whether the offset may wander slowly [default: auto]
    #[arg(long, value_parser = ["auto", "constant"], help_heading = "Kernel")]
    baseline: Option<String>,
    /// Fit curves before and after the kernels: those that predict best, or a list of before, state, each and after
    #[arg(long, value_name = "STAGES", num_args = 0..=1, require_equals = true, default_missing_value = "auto", help_heading = "Kernel")]
    nonlinear: Option<String>,

    /// Give an input an effect by value and lag, counted from this value of it. It needs --support. May repeat
    #[arg(long, value_name = "NAME=REFERENCE", value_parser = change, help_heading = "Kernel")]
    surface: Vec<(String, f64)>,
    /// Use this one prior for each kernel, in place of weighing many
    #[arg(long, help_heading = "Kernel")]
    regularizer: Option<RegularizerName>,

    /// Choose the strength of each prior by this rule [default: evidence]
    #[arg(long, help_heading = "Kernel")]
    rule: Option<RuleName>,

    /// The linear algebra [default: the first that is built in]
    #[arg(long, help_heading = "Kernel")]
    backend: Option<BackendName>,
    /// State an input's relative risk or odds ratio for a rise of X. May repeat [default: 1]
    #[arg(long, value_name = "NAME=X", value_parser = change, help_heading = "Output")]
    per: Vec<(String, f64)>,
    /// State the sum of each kernel's taps from the lag A to the lag B, both included. May repeat
    #[arg(long, value_name = "A..B", value_parser = lags, allow_hyphen_values = true, help_heading = "Output")]
    effect: Vec<[Span; 2]>,
    /// Print one JSON object in place of the summary
    #[arg(long, help_heading = "Output")]
    json: bool,
    /// Say what was tried for each choice, how it scored, and why it won or lost
    #[arg(long, help_heading = "Output")]
    explain: bool,

    /// Write each kernel, its band and its step response as CSV
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    out: Option<PathBuf>,
    /// Write each term's part of each row as CSV, and state each input's total
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    contributions: Option<PathBuf>,
    /// Save the model, for `predict`
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    save: Option<PathBuf>,
    /// Write a page of figures, as HTML
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    report: Option<PathBuf>,
}

fn change(text: &str) -> Result<(String, f64), &'static str> {
    let parts = text.rsplit_once('=').and_then(|(name, change)| Some((name.into(), change.parse().ok()?)));
    parts.ok_or("it must be an input's name, =, and a number")
}

fn lags(text: &str) -> Result<[Span; 2], &'static str> {
    let ends =
        text.split_once("..").and_then(|(first, last)| Some([first.parse().ok()?, last.parse().ok()?]));
    ends.ok_or("it must be two lags with .. between, such as 0..3 or 2..12h")
}

impl Options {
    pub fn run(&self) -> Result<()> {
        self.study.check(
            [&self.out, &self.contributions, &self.save, &self.report].into_iter().flatten(),
            &self.moments.iter().map(PathBuf::as_path).collect::<Vec<_>>(),
        )?;
        let mut warnings = Vec::new();
        let (learned, labels, seconds) =
            self.learn(&mut warnings).inspect_err(|_| output::warn(&warnings))?;
        let learned =
            self.per.iter().try_fold(learned, |learned, (input, change)| learned.per(input, *change))?;
        let learned = self.effect.iter().copied().try_fold(learned, Learned::with_effect)?;
        let learned = learned.with_remarks([], warnings.into_iter().map(Warning::Other));

        let written = Outputs::together(|outputs| {
            self.out.iter().try_for_each(|path| outputs.add(path, |out| write_kernels(out, &learned)))?;
            self.contributions
                .iter()
                .try_for_each(|path| outputs.add(path, |out| write_parts(out, &learned, &labels)))?;
            self.save
                .iter()
                .try_for_each(|path| outputs.add(path, |out| write_json(out, &learned.predictor())))?;
            self.report.iter().try_for_each(|path| outputs.add_text(path, &self.page(&learned)?.html()?))
        });
        print(
            written,
            &learned,
            (self.json.then_some(seconds), self.explain.then(|| learned.explanation())),
            learned.warnings(),
        )
    }

    /// The result, the name of each run of a long table, and the seconds that it took once the files were read.
    fn learn(&self, warnings: &mut Vec<String>) -> Result<(Learned, Vec<String>, f64)> {
        let mut method = Method::default();
        method.backend = self.backend.as_ref().map(spelling);
        (method.regularizer, method.rule) =
            (self.regularizer.as_ref().map(spelling), self.rule.as_ref().map(spelling));
        let learner = method
            .learner()?
            .baseline(if self.baseline.as_deref() == Some("constant") {
                Baseline::Constant
            } else {
                Baseline::Auto
            })
            .noise(self.noise.into())
            .nonlinear(self.nonlinear.as_deref().unwrap_or("none").parse()?)
            .intercept(!self.no_intercept)
            .contributions(self.contributions.is_some())
            .on_progress(Bar::new().monitor());
        let learner = self
            .surface
            .iter()
            .fold(learner, |learner, (input, reference)| learner.surface(input, *reference));
        if !self.moments.is_empty() {
            if self.baseline.as_deref() == Some("auto") {
                misuse!(
                    "a baseline is found from the rows themselves, which moments don't keep; learn from the data, or leave --baseline out"
                );
            }
            let learner = learner.season(self.study.seasons(&Reading::default())?);
            let digest = merged(&self.moments, Digest::read_from, Digest::merge)?;
            let signs =
                for_each_input("sign", &self.sign, &(0..digest.inputs().count()).collect::<Vec<_>>())?;
            let digest = signs
                .into_iter()
                .flatten()
                .enumerate()
                .fold(digest, |digest, (input, sign)| digest.sign(input, sign.into()));
            let started = Instant::now();
            return Ok((learner.learn_digest(&digest)?, Vec::new(), started.elapsed().as_secs_f64()));
        }
        let (recording, terms) = read(&self.study, warnings)?;
        let learner = learner.season(self.study.seasons(&recording.reading)?);
        let signs = for_each_input("sign", &self.sign, &origins(&recording))?
            .into_iter()
            .chain(std::iter::repeat(None));
        let terms = terms
            .into_iter()
            .zip(signs)
            .map(|(term, sign)| method.term(term.sign(sign.map(Into::into).unwrap_or_default())));
        let terms: Vec<Term<'_>> = terms.collect::<kernlearn::Result<_>>()?;
        let started = Instant::now();
        let learned = learner.learn(&terms, &self.study.responses(&recording)?)?.read_as(recording.reading);
        Ok((
            learned.with_remarks(recording.notes.iter().map(ToString::to_string), []),
            recording.runs.into_iter().map_while(|run| run.label).collect(),
            started.elapsed().as_secs_f64(),
        ))
    }

    fn page(&self, learned: &Learned) -> Result<Report> {
        let sources = self.study.recording.sources(&[]);
        let mut paths: Vec<String> = sources
            .iter()
            .map(|source| source.path())
            .chain(self.moments.iter().map(PathBuf::as_path))
            .map(|path| path.display().to_string())
            .collect();
        paths.dedup();
        Ok(Report::of_learned(learned)?
            .subtitle(format!("From {}", paths.join(", ")))
            .call(output::this_call()))
    }
}

/// The recording that `options` name, and its terms with their supports.
pub fn read(
    options: &StudyOptions,
    warnings: &mut Vec<String>,
) -> Result<(Recording<'static>, Vec<Term<'static>>)> {
    if options.recording.response.is_empty() {
        misuse!("no response is given; pass FILE --input NAME --response NAME, or see --help");
    }
    let wishes = Wishes {
        sigma: &options.sigma,
        hints: &options.hints,
        operator: options.operator.unwrap_or_default(),
        instruments: &options.instrument,
        recorder: options.unit.into_iter().fold(Recorder::new(), Recorder::unit),
        names: [&[], &[]],
    };
    let recording = recording::read(&options.recording, &wishes, warnings)?;
    if origins(&recording).is_empty() {
        refuse!("the column of events holds no code but 0; check that it is the right one");
    }
    let supports = for_each_input("support", &options.support, &origins(&recording))?
        .into_iter()
        .chain(std::iter::repeat(None));
    let (mut terms, mut doubts) = (Vec::new(), Vec::new());
    for (term, ends) in recording::terms(&recording, wishes.operator).into_iter().zip(supports) {
        let support =
            ends.map(|ends| recording.reading.support(ends, recording.step, &mut doubts)).transpose()?;
        terms.push(support.into_iter().fold(term, Term::support));
    }
    warnings.extend(doubts.iter().map(Warning::to_string));
    Ok((recording, terms))
}

/// The option that each input came from.
fn origins(recording: &Recording<'_>) -> Vec<usize> {
    recording.runs[0].inputs.iter().map(|input| input.origin).collect()
}
