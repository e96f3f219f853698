//! A mode that rings for longer than hats could follow, with columns of its own.
//!
//! Its taps are Re((c₀ + c₁ s/τ) exp(λs)) from its onset on, where λ = −1/τ + iω. They go on past the record's length. The second
//! pair of columns is the derivative in λ, so the band takes in the pole's uncertainty, and each round moves the pole by a
//! Gauss–Newton step. Each run has the same four shapes in time, for the ringing that the input's past left.

use std::f64::consts::{PI, TAU};
use std::ops::Range;
use std::sync::Arc;

use rustfft::num_complex::Complex64;

use super::context::{Context, Kind, Mode};
use super::contract::{Part, Taps, Term, Terms};
use super::kernel::Kernel;
use super::start::at_rows;
use crate::base::text::Figure;
use crate::base::vector::{add_scaled, norm, scaled};
use crate::base::{Engine, Result};
use crate::learn::input::loaded::Loaded;
use crate::learn::input::table::Table;
use crate::learn::rows::{Code, Columns};
use crate::model::component::{Component, Hyperprior, Independent};
use crate::model::control::FREE_SIZE;

pub(super) const KIND: Kind = Kind { name: "ringing", make, decode: None };

const SHAPES: usize = 4;

impl Mode {
    fn of(part: &Part) -> Option<Self> {
        let code = part.code.as_ref().filter(|code| code.kind == KIND.name)?;
        let [kernel, onset, decay, frequency] = code.numbers[..] else { return None };
        Some(Self { kernel: kernel as usize, onset: onset as usize, decay, frequency })
    }

    /// After the step that these `coefficients` of its shapes call for. It decays within so many `lags`.
    fn stepped(self, coefficients: &[f64], lags: usize) -> Self {
        let [height, slope] =
            [0, 2].map(|first| Complex64::new(coefficients[first], -coefficients[first + 1]));
        let step = Some(slope / height).filter(|step| step.is_finite()).unwrap_or_default();
        // The columns are linear in the pole only to within its bandwidth.
        let step = step / (2.0 * step.norm()).max(1.0) / self.decay;
        let decay = (self.decay.recip() - step.re).recip().min(lags as f64);
        Self { decay, frequency: (self.frequency + step.im).abs().min(PI), ..self }
    }

    /// Over so many steps from the onset on.
    fn shapes(&self, count: usize) -> Vec<Vec<f64>> {
        let pole = Complex64::new(-self.decay.recip(), self.frequency);
        let shape = |index: usize| {
            let at = |step: f64| {
                let value =
                    (pole * step.min(40.0 * self.decay)).exp() * (step / self.decay).powi(index as i32 / 2);
                if index.is_multiple_of(2) { value.re } else { value.im }
            };
            (0..count).map(|step| at(step as f64)).collect()
        };
        (0..SHAPES).map(shape).collect()
    }
}

struct Ringing<'a> {
    mode: Mode,
    /// On every lag.
    kernel: Kernel<'a>,
    /// For each shape. Each makes a column of about 1.
    taps: Vec<Vec<f64>>,
    spans: Vec<Range<isize>>,
    /// The shapes in time, unless the input's past is known.
    free: Vec<Vec<f64>>,
}

/// The modes of the round before, and those that the kernels hand over.
fn make<'a>(context: &Context<'a, '_>) -> Result<Terms<'a>> {
    let Some((rows, progress)) = context.rows.zip(context.progress) else { return Ok(Vec::new()) };
    let lags = |mode: &Mode| context.kernels[mode.kernel].grid.columns().nodes.len();
    let known = progress.parts.iter().filter_map(|part| {
        let mode = Mode::of(part)?;
        Some(mode.stepped(&part.coefficients, lags(&mode)))
    });
    let spans = rows.spans();
    let longest = spans.iter().map(Range::len).max().unwrap_or(0);
    let term = |mode: Mode| {
        let kernel = context.kernels[mode.kernel].without_hats();
        let shapes = mode.shapes(lags(&mode) - mode.onset);
        let deviation = kernel.input.as_ref().map_or(1.0, |input| input.deviation);
        let unit = (deviation * norm(&shapes[0])).recip();
        let taps = shapes.iter().map(|shape| [vec![0.0; mode.onset], scaled(shape, unit)].concat()).collect();
        let free = if rows.data.lacks_history(kernel.index) { mode.shapes(longest) } else { Vec::new() };
        Arc::new(Ringing { mode, kernel, taps, spans: spans.clone(), free }) as _
    };
    Ok(known.chain(progress.modes.iter().copied()).map(term).collect())
}

impl Columns for Ringing<'_> {
    fn size(&self) -> usize {
        SHAPES + self.spans.len() * self.free.len()
    }

    fn load(&self, run: usize, rows: Range<isize>) -> Result<Box<dyn Loaded + '_>> {
        let input = self.kernel.load(run, rows.clone())?;
        let zeros = vec![0.0; rows.len()];
        let engine = Engine::default().serial();
        let made = self.taps.iter().map(|taps| input.respond(taps, &zeros, &engine));
        let mut columns: Vec<Vec<f64>> = made.collect::<Result<_>>()?;
        for (own, span) in self.spans.iter().enumerate() {
            let column =
                |shape: &Vec<f64>| at_rows(if own == run { shape } else { &[] }, span.start, rows.clone());
            columns.extend(self.free.iter().map(column));
        }
        Ok(Box::new(Table(columns)))
    }

    fn code(&self) -> Option<Code> {
        let Mode { kernel, onset, decay, frequency } = self.mode;
        Code::of(KIND.name, [kernel as f64, onset as f64, decay, frequency])
    }
}

impl Term for Ringing<'_> {
    fn name(&self) -> String {
        let [decay, period] =
            [self.mode.decay, TAU / self.mode.frequency].map(|steps| Figure(steps * self.kernel.cell()));
        format!("decay {decay}, period {period}")
    }

    fn prior(&self) -> Vec<Component> {
        vec![Independent::alike(vec![true; self.size()], Hyperprior::log_normal(FREE_SIZE)).fixed()]
    }

    fn taps(&self, coefficients: &[f64]) -> Option<Taps> {
        let mut values = vec![0.0; self.taps[0].len()];
        self.taps.iter().zip(coefficients).for_each(|(taps, &weight)| add_scaled(&mut values, weight, taps));
        Some(Taps { kernel: self.mode.kernel, columns: SHAPES, values })
    }

    fn is_shown(&self, _: &Part) -> bool {
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::regularizer::modes::least_squares;

    #[test]
    fn the_steps_end_at_the_pole_of_the_taps() {
        let taps: Vec<f64> =
            (0..2000).map(f64::from).map(|s| (-s / 300.0).exp() * (0.4 * s + 1.0).cos()).collect();
        let mut mode = Mode { kernel: 0, onset: 0, decay: 500.0, frequency: 0.402 };
        for _ in 0..8 {
            mode = mode.stepped(&least_squares(mode.shapes(2000), taps.clone()), 2000);
        }
        assert!((mode.decay - 300.0).abs() < 0.01 && (mode.frequency - 0.4).abs() < 1e-7);
    }
}
