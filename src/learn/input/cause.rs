//! An operator with its input, as one type for any operator, so that terms can differ in theirs.

use std::borrow::Borrow;
use std::ops::Range;
use std::sync::OnceLock;

use kernlearn_core::Scalar;

use super::loaded::Loaded;
use super::role::Role;
use super::series::Track;
use super::table::Table;
use crate::base::fft::correlate;
use crate::base::vector::{evenly_spaced, mean, sum};
use crate::base::{Engine, Result};
use crate::data::signal::{Outside, Signal};
use crate::operator::{Integral, Operator};
use crate::passes::problem::{Job, Record, respond};
use crate::quadrature::{Grid, Lags};
use crate::sums::{Block, Ramps, Stencil, Tile, stretches};

pub(crate) trait Cause: Sync {
    fn operator(&self) -> &str;

    fn acts_along_lags(&self) -> bool;

    fn check_grid(&self, grid: &Grid) -> Result<()>;
    fn runs(&self) -> usize;

    /// Whether the operator takes differences of an input that looks noisy.
    fn amplifies_noise(&self) -> bool;
    /// The spacing of the input's samples, and the most that a run has.
    fn sampling(&self) -> Option<(f64, usize)>;
    /// The point at which the input's record starts.
    fn start(&self, _run: usize) -> isize {
        0
    }

    /// Whether the input is said to be 0 outside its record.
    fn is_zero_outside(&self) -> bool {
        false
    }

    /// The rows at which the input is known, unless it is known at all.
    fn known(&self, run: usize) -> Option<Range<isize>>;
    fn load<'a>(&'a self, run: usize, rows: Range<isize>, grid: &'a Grid) -> Result<Box<dyn Loaded + 'a>>;
}

impl dyn Cause + '_ {
    /// The input at the row before `rows` and at each of them, if it is a convolution's.
    pub(crate) fn series(&self, run: usize, rows: Range<isize>, step: f64) -> Result<Option<Vec<f64>>> {
        let window = Lags { first: 0, last: 1 }.grid(step)?;
        Ok(self.load(run, rows, &window)?.sliding().map(|(_, series)| series.clone()))
    }
}

struct Rows<'a, O: Operator<T>, T: Scalar, I, P> {
    operator: &'a O,
    input: I,
    points: P,
    grid: &'a Grid,
    sliding: OnceLock<Option<(Stencil, Vec<f64>)>>,
    ramps: OnceLock<Option<Ramps>>,
    scalar: std::marker::PhantomData<T>,
}

pub(crate) fn loaded<'a, O: Operator<T>, T: Scalar>(
    operator: &'a O,
    input: impl Borrow<O::Input> + Send + Sync + 'a,
    points: impl AsRef<[O::Point]> + Send + Sync + 'a,
    grid: &'a Grid,
) -> Result<Box<dyn Loaded + 'a>> {
    operator.check_input(input.borrow(), grid.columns().nodes)?;
    Ok(Box::new(Rows {
        operator,
        input,
        points,
        grid,
        sliding: OnceLock::new(),
        ramps: OnceLock::new(),
        scalar: std::marker::PhantomData,
    }))
}

impl<O: Operator<T>, T: Scalar, I: Borrow<O::Input>, P: AsRef<[O::Point]>> Rows<'_, O, T, I, P> {
    fn shift(&self) -> Option<crate::sums::Shift<'_, T>> {
        let columns = self.grid.columns();
        Some(
            self.operator
                .shift_structure(self.input.borrow(), self.points.as_ref(), columns.nodes)?
                .under(columns.hats),
        )
    }
}

impl<O: Operator<T>, T: Scalar, I: Borrow<O::Input> + Send + Sync, P: AsRef<[O::Point]> + Send + Sync> Loaded
    for Rows<'_, O, T, I, P>
{
    fn sliding(&self) -> Option<&(Stencil, Vec<f64>)> {
        self.sliding.get_or_init(|| self.shift()?.series()).as_ref()
    }

    fn series(&self) -> Option<Vec<(Stencil, &[f64])>> {
        self.sliding().map(|(stencil, series)| vec![(stencil.under(None), &series[..])])
    }

    fn keeps_digits(&self) -> bool {
        self.shift().is_some_and(|shift| shift.keeps_digits())
    }

    fn fill(&self, rows: &[usize], out: &mut [f64]) {
        if let Some((stencil, series)) = self.sliding() {
            if let Some(ramps) = self.ramps.get_or_init(|| Ramps::new(stencil, series)) {
                return ramps.fill(series, rows, out);
            }
            for (at, &row) in rows.iter().enumerate() {
                let entries = stencil.reduce(&series[row..row + stencil.width()]);
                out.chunks_mut(rows.len()).zip(entries).for_each(|(column, entry)| column[at] = entry);
            }
            return;
        }
        let mut done = 0;
        for run in rows.chunk_by(|row, next| row + 1 == *next) {
            let points = &self.points.as_ref()[run[0]..][..run.len()];
            let mut values = vec![T::zero(); run.len() * self.grid.size()];
            Block::new(&mut values, run.len()).fill(self.grid.columns(), |nodes, block| {
                self.operator.fill_block(self.input.borrow(), points, nodes, block)
            });
            for (column, own) in out.chunks_mut(rows.len()).zip(values.chunks(run.len())) {
                column[done..].iter_mut().zip(own).for_each(|(entry, g)| *entry = g.widen());
            }
            done += run.len();
        }
    }

    fn respond(&self, taps: &[f64], wanted: &[f64], engine: &Engine) -> Result<Vec<f64>> {
        let Some((stencil, series)) = self.sliding() else {
            let wanted: Vec<T> = wanted.iter().map(|value| T::narrow(0.0 * value)).collect();
            let job = Job {
                operator: self.operator,
                input: self.input.borrow(),
                points: self.points.as_ref(),
                response: Some(&wanted),
                weights: None,
            };
            return respond(&job, self.grid.columns(), taps, &mut Tile::new(taps.len()), engine);
        };
        let (taps, mut values) = (stencil.expand(taps), vec![f64::NAN; wanted.len()]);
        for known in stretches(series).into_iter().filter(|known| known.len() >= taps.len()) {
            // A transform's rounding grows with the level.
            let level = mean(&series[known.clone()]);
            let centred: Vec<f64> = series[known.clone()].iter().map(|value| value - level).collect();
            let steady = level * sum(&taps);
            values[known.start..]
                .iter_mut()
                .zip(correlate(&taps, &centred))
                .for_each(|(value, varying)| *value = steady + varying);
        }
        Ok(values)
    }
}

/// An input on the even grid that the responses lie on.
pub(crate) struct Sampled<'a> {
    pub(crate) name: String,
    pub(crate) operator: Box<dyn Operator<Input = Signal, Point = f64> + 'a>,
    pub(crate) step: f64,
    /// The input of each run, and its derivative if that is given.
    pub(crate) runs: Vec<(Track<'a>, Option<Track<'a>>)>,
    pub(crate) outside: Option<Outside>,
    pub(crate) role: Role,
}

impl Cause for Sampled<'_> {
    fn acts_along_lags(&self) -> bool {
        self.operator.acts_along_lags()
    }

    fn operator(&self) -> &str {
        self.operator.name()
    }

    fn check_grid(&self, grid: &Grid) -> Result<()> {
        self.operator.check_grid(grid)
    }

    fn runs(&self) -> usize {
        self.runs.len()
    }

    fn amplifies_noise(&self) -> bool {
        let start = |(input, _): &(Track<'_>, _)| {
            Signal::sampled(0.0, self.step, input.series.read(0..input.series.samples().min(4096)).ok()?).ok()
        };
        let first = self.runs.first().filter(|_| !self.acts_along_lags()).and_then(start);
        first.and_then(|u| self.operator.sampling(&u)).is_some_and(|sampling| sampling.amplifies_noise)
    }

    fn sampling(&self) -> Option<(f64, usize)> {
        Some((self.step, self.runs.iter().map(|(input, _)| input.series.samples()).max()?))
    }

    fn start(&self, run: usize) -> isize {
        self.runs[run].0.first
    }

    fn known(&self, run: usize) -> Option<Range<isize>> {
        self.outside.is_none().then(|| self.runs[run].0.points())
    }

    fn is_zero_outside(&self) -> bool {
        self.outside == Some(Outside::Zero)
    }

    fn load<'a>(&'a self, run: usize, rows: Range<isize>, grid: &'a Grid) -> Result<Box<dyn Loaded + 'a>> {
        if let Role::Control { levels } = &self.role {
            return Ok(Box::new(Table::of_control(
                self.runs[run].0.read(rows, None, &self.name)?,
                levels.len(),
            )));
        }
        let ((input, derivative), reach) = (&self.runs[run], grid.reach(self.step) as isize);
        let read = rows.start - reach..rows.end + reach;
        let mut signal = Signal::sampled(
            read.start as f64 * self.step,
            self.step,
            input.read(read.clone(), self.outside, &self.name)?,
        )?;
        if let Some(derivative) = derivative {
            signal = signal.with_derivative(derivative.read(
                read,
                self.outside.map(Outside::of_derivative),
                "the derivative",
            )?)?;
        }
        let places = |rows: Range<isize>| evenly_spaced(0.0, self.step, rows.start, rows.len());
        let points = places(rows.clone());
        if self.acts_along_lags()
            && self.operator.shift_structure(&signal, &points, grid.columns().nodes).is_none()
        {
            // Such an operator is a convolution of g(x, 0), and so takes the same fast paths.
            let read = places(rows.start - reach..rows.end + reach);
            let mut values = vec![0.0; read.len()];
            self.operator.fill_block(&signal, &read, &[0.0], &mut Block::new(&mut values, read.len()));
            return loaded(&Integral, Signal::sampled(read[0], self.step, values)?, points, grid);
        }
        loaded(&self.operator, signal, points, grid)
    }
}

/// Any operator with its records, whose points are the rows.
pub(crate) struct Recorded<'a, O: Operator<T>, T: Scalar> {
    pub(crate) operator: O,
    pub(crate) records: Vec<&'a Record<O::Input, O::Point, T>>,
}

impl<O: Operator<T>, T: Scalar> Cause for Recorded<'_, O, T> {
    fn acts_along_lags(&self) -> bool {
        self.operator.acts_along_lags()
    }

    fn operator(&self) -> &str {
        self.operator.name()
    }

    fn check_grid(&self, grid: &Grid) -> Result<()> {
        self.operator.check_grid(grid)
    }

    fn runs(&self) -> usize {
        self.records.len()
    }

    fn amplifies_noise(&self) -> bool {
        self.records
            .first()
            .and_then(|record| self.operator.sampling(record.input()))
            .is_some_and(|it| it.amplifies_noise)
    }

    fn sampling(&self) -> Option<(f64, usize)> {
        let each = self
            .records
            .iter()
            .map(|record| self.operator.sampling(record.input()).map(|it| (it.step, it.samples)));
        each.reduce(|a, b| Some((a?.0.min(b?.0), a?.1.max(b?.1))))?
    }

    fn known(&self, run: usize) -> Option<Range<isize>> {
        Some(0..self.records[run].points().len() as isize)
    }

    fn load<'a>(&'a self, run: usize, rows: Range<isize>, grid: &'a Grid) -> Result<Box<dyn Loaded + 'a>> {
        let record = self.records[run];
        let Some(points) = record.points().get(rows.start as usize..rows.end as usize) else {
            return Err(crate::base::Error::Mismatch(format!(
                "a record has {} points, too few for its response; give one for each",
                record.points().len()
            )));
        };
        loaded(&self.operator, record.input(), points, grid)
    }
}
