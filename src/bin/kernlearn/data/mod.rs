//! Turns the arrays that the options name into the library's records.

mod design;
mod pairing;
mod parts;
mod pieces;
mod series;
pub mod table;
mod timeline;
mod times;

pub use design::DesignRows;
use kernlearn::files::Reader;
use kernlearn::prelude::*;
use kernlearn::{Figure, Source};
pub use parts::merged;
use pieces::Held;
pub use series::Series;
pub use times::Times;

use crate::failure::{Result, misuse, refuse};

use crate::options::{DataOptions, OperatorName, Part, Support};
use crate::output::progress::Bar;

/// What a fit is made from.
pub enum Loaded {
    Series { operator: OperatorName, grid: Grid, intercept: bool, records: Held<Series, Signal, f64> },
    Design { design: Design, grid: Grid, intercept: bool, records: Held<DesignRows, Matrix, usize> },
    Moments(Moments),
}

/// A response, and what a model makes of it.
type Compared = (f64, f64);

impl Loaded {
    /// Reads `part` of the data, and adds any doubts about them to `notes`.
    pub fn load(options: &DataOptions, part: Part, notes: &mut Vec<String>) -> Result<Self> {
        if let Some(path) = &options.moments {
            return parts::read_part(path, Moments::read_from).map(Self::Moments);
        }
        let mut reader = options.series.reader(&options.hints);
        let loaded = Self::read(options, part, &mut reader);
        notes.append(&mut reader.notes);
        loaded
    }

    fn read(options: &DataOptions, part: Part, reader: &mut Reader<'_>) -> Result<Self> {
        let intercept = options.intercept;
        if options.series.response.is_none() {
            misuse!("no response is given; pass --input SOURCE --response SOURCE --support S, or see --help");
        }
        Ok(if options.series.design.is_some() {
            let rows = DesignRows::load(&options.series, reader, options.hints.transpose, part)?;
            let design = Design::new(rows.columns(), options.series.step.unwrap_or(1.0))?;
            Self::Design { grid: design.grid()?, design, intercept, records: Held::new(rows.values(), rows)? }
        } else {
            let Some(support) = options.support else {
                misuse!("--support is needed: how far the kernel reaches, in the units of the step");
            };
            let operator = options.operator.unwrap_or_default();
            let series = Series::load(&options.series, operator, 1.0, reader, options.hints.transpose)?;

            if options.series.outside.is_none() {
                check_support(operator, support, &series, options.hints.transpose)?;
            }
            let mut doubts = Vec::new();
            let grid = options.method().grid(support.start..=support.end, series.step(), &mut doubts)?;
            reader.notes.extend(doubts.iter().map(Warning::to_string));
            reader.notes.extend(series.doubt(&grid));
            let series = series.in_pieces(&grid, part);
            Self::Series { operator, grid, intercept, records: Held::new(series.values(), series)? }
        })
    }

    /// Where the response sits, unless that goes without saying.
    pub fn placement(&self) -> Option<String> {
        if let Self::Series { records, .. } = self { records.source().placement() } else { None }
    }

    pub fn grid(&self) -> &Grid {
        match self {
            Self::Series { grid, .. } | Self::Design { grid, .. } => grid,
            Self::Moments(moments) => moments.grid(),
        }
    }

    pub fn fit(&self, solver: &dyn Solver) -> Result<Fit> {
        Ok(match self {
            Self::Series { operator, grid, intercept, records } => {
                solver.fit(&records.problem(operator.operator(), grid, *intercept)?)
            }
            Self::Design { design, grid, intercept, records } => {
                solver.fit(&records.problem(design, grid, *intercept)?)
            }
            Self::Moments(moments) => solver.fit(moments),
        }?)
    }

    pub fn moments(&self, bar: &Bar) -> Result<Moments> {
        Ok(match self {
            Self::Series { operator, grid, intercept, records } => records
                .problem(operator.operator(), grid, *intercept)?
                .on_progress(bar.monitor())
                .moments()?
                .clone(),
            Self::Design { design, grid, intercept, records } => {
                records.problem(design, grid, *intercept)?.on_progress(bar.monitor()).moments()?.clone()
            }
            Self::Moments(moments) => moments.clone(),
        })
    }

    /// The first rows used, up to about `most`. Moments have none.
    pub fn compare(&self, model: &Model, most: usize) -> Result<Vec<Compared>> {
        match self {
            Self::Series { operator, records, .. } => {
                compare(model, &operator.operator(), records.source(), most)
            }
            Self::Design { design, records, .. } => compare(model, design, records.source(), most),
            Self::Moments(_) => Ok(Vec::new()),
        }
    }
}

fn check_support(operator: OperatorName, support: Support, series: &Series, transpose: bool) -> Result<()> {
    let [first, last] = [support.start, support.end].map(|end| (end / series.step()).round());
    let (sides, steps, reach) = match operator {
        OperatorName::Integral => (1.0, last - first, ""),
        _ => (2.0, last.max(-first), " on each side"),
    };
    let (samples, step) = (series.samples(), series.step());
    if sides * steps >= samples as f64 {
        let hint = match (series.records() > samples, transpose) {
            (false, _) => "",
            (true, false) => {
                ". If each record is a column, pass --transpose; to take one column, name it as FILE:NUMBER"
            }
            (true, true) => ". If each record is a row, leave out --transpose",
        };
        refuse!(
            "the support, {support} ({steps} steps{reach}), is longer than the record, {} ({samples} samples); \
             shorten --support, or check --step{hint}",
            Figure(samples as f64 * step)
        );
    }
    Ok(())
}

fn compare<O: Operator>(
    model: &Model,
    operator: &O,
    source: &dyn Source<O::Input, O::Point>,
    most: usize,
) -> Result<Vec<Compared>> {
    let mut compared = Vec::new();
    for index in 0..source.pieces() {
        if compared.len() >= most {
            break;
        }
        let piece = source.piece(index)?;
        let pairs = piece.response().iter().zip(model.predict(operator, piece.input(), piece.points())?);
        let present = pairs.filter(|(measured, _)| !measured.is_nan());
        compared.extend(present.filter_map(|(&measured, predicted)| Some((measured, predicted?))));
    }
    Ok(compared)
}
