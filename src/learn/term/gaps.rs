//! What an input did in its gaps. The kernel takes it to have been at its level, and this term adds the variance of the rest.

use std::ops::Range;
use std::sync::Arc;

use super::context::{Context, Kind};
use super::contract::{Term, Terms};
use crate::base::Result;
use crate::base::fft::correlate;
use crate::base::vector::{scaled, times, zip_with};
use crate::learn::input::DataSet;
use crate::learn::input::cause::Cause;
use crate::learn::input::loaded::Loaded;
use crate::learn::input::table::Table;
use crate::learn::rows::{Code, Columns};
use crate::model::component::Component;
use crate::quadrature::Lags;

pub(super) const KIND: Kind = Kind { name: "gaps", make, decode: Some(decode) };

struct Gaps<'a> {
    index: usize,
    cause: &'a dyn Cause,
    step: f64,
    first_lag: isize,
    /// Between neighbouring values of the input.
    correlation: f64,
    /// Times the input's deviation, from the longest lag down.
    taps: Vec<f64>,
}

fn make<'a>(context: &Context<'a, '_>) -> Result<Terms<'a>> {
    let mut terms: Terms<'a> = Vec::new();
    for (kernel, lists) in
        context.kernels.iter().zip(context.progress.iter().flat_map(|progress| &progress.taps))
    {
        let input =
            kernel.input.as_ref().filter(|input| input.gaps > 0 && kernel.fills && !kernel.is_listed());
        let Some((input, cause)) = input.zip(kernel.cause) else { continue };
        let mut taps = scaled(&lists[0], input.deviation);
        taps.truncate(kernel.grid.columns().nodes.len());
        taps.reverse();
        let step = kernel.cell();
        let first_lag = Lags::of(&kernel.grid, step).first;
        terms.push(Arc::new(Gaps {
            index: kernel.index,
            cause,
            step,
            first_lag,
            correlation: input.correlation.max(0.0),
            taps,
        }));
    }
    Ok(terms)
}

fn decode<'a>(numbers: &[f64], data: &'a DataSet<'a>) -> Result<Arc<dyn Columns + 'a>> {
    let index = numbers[0] as usize;
    let taps = numbers[4..].into();
    Ok(Arc::new(Gaps {
        index,
        cause: data.causes[index],
        step: numbers[1],
        first_lag: numbers[2] as isize,
        correlation: numbers[3],
        taps,
    }))
}

impl Columns for Gaps<'_> {
    fn size(&self) -> usize {
        0
    }

    fn load(&self, _: usize, _: Range<isize>) -> Result<Box<dyn Loaded + '_>> {
        Ok(Box::new(Table(Vec::new())))
    }

    /// The values in one gap are as alike as neighbours are, so a part of their effects adds up before it is squared.
    fn added_variances(&self, run: usize, rows: Range<isize>) -> Result<Option<Vec<f64>>> {
        let grid = Lags { first: self.first_lag, last: self.first_lag + self.taps.len() as isize - 1 }
            .grid(self.step)?;
        let loaded = self.cause.load(run, rows.clone(), &grid)?;
        let Some((_, series)) = loaded.sliding() else { return Ok(None) };
        // What comes before the record is the start's.
        let before = series.iter().take_while(|value| value.is_nan()).count();
        let gaps: Vec<f64> =
            series.iter().enumerate().map(|(at, value)| f64::from(at >= before && value.is_nan())).collect();
        let apart = correlate(&times(&self.taps, &self.taps), &gaps);
        let mix = |apart: f64, together: f64| {
            (1.0 - self.correlation) * apart.max(0.0) + self.correlation * together * together
        };
        Ok(Some(zip_with(&apart, &correlate(&self.taps, &gaps), mix)))
    }

    fn code(&self) -> Option<Code> {
        let own = [self.index as f64, self.step, self.first_lag as f64, self.correlation];
        Code::of(KIND.name, own.into_iter().chain(self.taps.iter().copied()))
    }
}

impl Term for Gaps<'_> {
    fn name(&self) -> String {
        format!("the gaps of input {}", self.index + 1)
    }

    fn prior(&self) -> Vec<Component> {
        Vec::new()
    }
}
