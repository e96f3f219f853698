//! An effect by value and lag, as in the distributed lag non-linear models of Gasparrini, Armstrong and Kenward (2010),
//! doi:10.1002/sim.3940. The input's kernel is the straight line in the value, and this term is all that bends away from it.

use std::ops::Range;
use std::sync::Arc;

use super::context::{Context, Kind};
use super::contract::{Part, Term, Terms, no_rows};
use super::kernel::Kernel;
use crate::base::vector::{add_scaled, scaled};
use crate::base::{Engine, Error, Result};
use crate::learn::input::DataSet;
use crate::learn::input::loaded::Loaded;
use crate::learn::nonlinear::knots;
use crate::learn::result::{Bends, ValueHats};
use crate::learn::rows::{Code, Columns};
use crate::model::Axis;
use crate::model::component::{Component, Hyperprior, Separable, Shaped};
use crate::model::control::{KERNEL_SIZE, SURFACE};
use crate::operator::Integral;
use crate::passes::residual::present;
use crate::quadrature::{Hats, Lags, Quadrature};

pub(super) const KIND: Kind = Kind { name: "surface", make, decode: Some(decode) };

struct Surface<'a> {
    /// The input's kernel, on fewer hats.
    lags: Kernel<'a>,
    hats: ValueHats,
}

fn make<'a>(context: &Context<'a, '_>) -> Result<Terms<'a>> {
    let surface = |(name, reference): &(String, f64)| {
        let kernel =
            context.kernels.iter().find(|kernel| kernel.name() == *name).filter(|_| reference.is_finite());
        let kernel = kernel.ok_or_else(|| {
            Error::invalid_option(
                "surface",
                format!("{name}={reference}"),
                "an input's name, and a finite value",
            )
        })?;
        let is_convolution = kernel.specification.operator == Integral::NAME
            && kernel.specification.lag_step().is_some()
            && !kernel.is_listed();
        let (Some(input), Some(data), true) =
            (&kernel.input, context.data, is_convolution && kernel.specification.grid.is_some())
        else {
            return Err(Error::WrongCall {
                advice: "`surface` takes the rows of an evenly sampled input that has a `support`, and no moments",
            });
        };
        let values = present(&input.stretches().concat());
        let hats = ValueHats::new(knots(&values), &values);
        if input.deviation == 0.0 || !hats.knots.is_sorted_by(|a, b| a < b) {
            return Err(Error::unusable(
                format!("{name} has too few values for an effect by value"),
                "leave out `surface`",
            ));
        }
        Ok(Arc::new(Surface::new(kernel.index, hats, data)?) as _)
    };
    context.options.surfaces.iter().map(surface).collect()
}

fn decode<'a>(numbers: &[f64], data: &'a DataSet<'a>) -> Result<Arc<dyn Columns + 'a>> {
    let each = numbers[1..].as_chunks::<3>().0.iter();
    let (knots, lines) = each.map(|&[knot, level, slope]| (knot, [level, slope])).unzip();
    Ok(Arc::new(Surface::new(numbers[0] as usize, ValueHats { knots, lines }, data)?))
}

impl<'a> Surface<'a> {
    fn new(input: usize, hats: ValueHats, data: &'a DataSet<'a>) -> Result<Self> {
        let specification = &data.specifications[input];
        let fine = specification.grid.as_ref().ok_or_else(no_rows)?;
        let grid = Hats::graded(fine, SURFACE.lags, fine.origin())?.grid()?;
        Ok(Self { lags: Kernel::on(input, specification, Some(data), grid), hats })
    }
}

impl Columns for Surface<'_> {
    fn size(&self) -> usize {
        self.hats.knots.len() * self.lags.size()
    }

    fn load(&self, run: usize, rows: Range<isize>) -> Result<Box<dyn Loaded + '_>> {
        let (step, cause) = (self.lags.cell(), self.lags.cause.ok_or_else(no_rows)?);
        let lags = Lags::of(&self.lags.grid, step);
        let first = rows.start - lags.last;
        let values =
            cause.series(run, first + 1..(rows.end - lags.first).max(first + 2), step)?.unwrap_or_default();
        let each = (0..self.hats.knots.len())
            .map(|hat| self.lags.load_of(&self.hats.of(hat, &values), first, 0.0, rows.clone()));
        Ok(Box::new(SideBySide { parts: each.collect::<Result<_>>()?, size: self.lags.size() }))
    }

    fn code(&self) -> Option<Code> {
        let each = self
            .hats
            .knots
            .iter()
            .zip(&self.hats.lines)
            .flat_map(|(&knot, &[level, slope])| [knot, level, slope]);
        Code::of(KIND.name, std::iter::once(self.lags.index as f64).chain(each))
    }
}

impl Term for Surface<'_> {
    fn name(&self) -> String {
        format!("the bends of {}", self.lags.name())
    }

    fn prior(&self) -> Vec<Component> {
        let knots = &self.hats.knots;
        let values = Arc::new(Axis::of_points(
            knots.iter().map(|knot| (knot - knots[0]) / (knots[knots.len() - 1] - knots[0])).collect(),
        ));
        let size = Hyperprior::log_normal(KERNEL_SIZE);
        let smooth = Shaped::stationary(
            size,
            Hyperprior::log_normal(SURFACE.length),
            Hyperprior::new(SURFACE.power[0], SURFACE.power[1]),
        );
        let lags = self.lags.axis();
        let of_reach = |&share: &f64| {
            Separable::component(
                size,
                vec![(smooth.clone(), Arc::clone(&values)), (Shaped::along(&lags, share), Arc::clone(&lags))],
            )
        };
        SURFACE.reaches.iter().map(of_reach).collect()
    }

    fn axis(&self) -> Arc<Axis> {
        Arc::new(Axis::new(
            (0..self.size()).map(|column| column as f64).collect(),
            self.lags.axis().widths.repeat(self.hats.knots.len()),
        ))
    }

    fn bends(&self, coefficients: &[f64]) -> Option<Bends> {
        let phi = coefficients
            .chunks(self.lags.size())
            .map(|own| scaled(&self.lags.taps(own), self.lags.cell().recip()));
        Some(Bends { input: self.lags.index, hats: self.hats.clone(), phi: phi.collect() })
    }

    fn is_shown(&self, _: &Part) -> bool {
        true
    }
}

/// Rows of one `size` each.
struct SideBySide<'a> {
    parts: Vec<Box<dyn Loaded + 'a>>,
    size: usize,
}

impl Loaded for SideBySide<'_> {
    fn fill(&self, rows: &[usize], out: &mut [f64]) {
        self.parts
            .iter()
            .zip(out.chunks_mut(self.size * rows.len()))
            .for_each(|(part, out)| part.fill(rows, out));
    }

    fn respond(&self, taps: &[f64], wanted: &[f64], engine: &Engine) -> Result<Vec<f64>> {
        let mut total = vec![0.0; wanted.len()];
        for (part, own) in self.parts.iter().zip(taps.chunks(self.size)) {
            add_scaled(&mut total, 1.0, &part.respond(own, wanted, engine)?);
        }
        Ok(total)
    }
}
