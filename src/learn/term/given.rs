//! The terms beside the kernels that a user names: controls, seasons and instruments.

use std::ops::Range;
use std::sync::Arc;

use super::context::{Context, Kind};
use super::contract::{Part, Report, Term, Terms, no_rows};
use super::kernel::Kernel;
use super::season::Season;
use crate::base::{Error, Result};
use crate::learn::input::cause::Cause;
use crate::learn::input::loaded::Loaded;
use crate::learn::input::{DataSet, Role, Specification};
use crate::learn::result;
use crate::learn::rows::{Code, Columns};
use crate::model::component::{Component, Hyperprior, Independent};
use crate::model::control::{CONTROL_SIZE, KNOTS};
use crate::quadrature::{Grid, Lags};

pub(super) const KIND: Kind = Kind { name: "control", make, decode: Some(decode) };

fn make<'a>(context: &Context<'a, '_>) -> Result<Terms<'a>> {
    let mut terms: Terms<'a> = Vec::new();
    for (index, specification) in context.specifications.iter().enumerate() {
        match specification.role {
            Role::Kernel => {}
            Role::Control { .. } => terms.push(Arc::new(Control::new(index, specification, context.data)?)),
            Role::Season { period, is_dated } => {
                let harmonics = specification.grid.as_ref().map_or(0, Grid::size) / 2;
                let timelines = context.data.map(|data| data.timelines.clone()).unwrap_or_default();
                terms.push(Arc::new(Season { period, is_dated, harmonics, timelines, is_given: true }));
            }
            Role::Instrument if context.rows.is_none() => {
                let grid = specification.grid.clone().ok_or_else(no_rows)?;
                terms.push(Arc::new(Kernel::on(index, specification, context.data, grid)));
            }
            Role::Instrument => {
                let grid = specification
                    .grid
                    .clone()
                    .map(Ok)
                    .or_else(|| lags_of_instrument(context.specifications))
                    .transpose()?;
                let specification = Specification { grid, ..specification.clone() };
                terms.push(Arc::new(Kernel::new(
                    index,
                    &specification,
                    context.rows,
                    &Default::default(),
                    KNOTS.every_node[0],
                )?));
            }
        }
    }
    Ok(terms)
}

/// The lags of an instrument, if all kernels have a support. A loop answers its set point more slowly than a kernel alone.
pub(crate) fn lags_of_instrument(specifications: &[Specification]) -> Option<Result<Grid>> {
    let step = specifications[0].step.unwrap_or(1.0);
    let kernels = specifications.iter().filter(|specification| specification.role == Role::Kernel);
    let lasts: Vec<isize> = kernels
        .map(|kernel| Some(Lags::of(kernel.grid.as_ref()?, step).last.max(0)))
        .collect::<Option<_>>()?;
    Some(Lags { first: 0, last: lasts.into_iter().max()? * 5 / 4 + 8 }.grid(step))
}

fn decode<'a>(numbers: &[f64], data: &'a DataSet<'a>) -> Result<Arc<dyn Columns + 'a>> {
    let index = numbers[0] as usize;
    Ok(Arc::new(Control::new(index, &data.specifications[index], Some(data))?))
}

/// A cause that acts at once. One with levels has a column for each but the first.
struct Control<'a> {
    index: usize,
    name: String,
    levels: Vec<String>,
    grid: Grid,
    cause: Option<&'a dyn Cause>,
}

impl<'a> Control<'a> {
    fn new(index: usize, specification: &Specification, data: Option<&'a DataSet<'a>>) -> Result<Self> {
        let (Role::Control { levels }, Some(grid)) = (specification.role.clone(), specification.grid.clone())
        else {
            return Err(Error::Damaged(format!("{} is no control", specification.name)));
        };
        Ok(Self {
            index,
            name: specification.name.clone(),
            levels,
            grid,
            cause: data.map(|data| data.causes[index]),
        })
    }
}

impl Columns for Control<'_> {
    fn size(&self) -> usize {
        self.grid.size()
    }

    fn load(&self, run: usize, rows: Range<isize>) -> Result<Box<dyn Loaded + '_>> {
        self.cause.ok_or_else(no_rows)?.load(run, rows, &self.grid)
    }

    fn code(&self) -> Option<Code> {
        Code::of(KIND.name, [self.index as f64])
    }
}

impl Term for Control<'_> {
    fn name(&self) -> String {
        self.name.clone()
    }

    fn prior(&self) -> Vec<Component> {
        vec![Independent::alike(vec![true; self.size()], Hyperprior::log_normal(CONTROL_SIZE))]
    }

    fn report(&self, part: &Part, report: &mut Report<'_>) {
        for column in (0..self.size()).filter(|_| self.levels.len() != 1) {
            let figures = [part.coefficients[column], part.deviations[column], report.means[column]];
            report.outcome.controls.push(result::Control::new(&self.name, (&self.levels, column), figures));
        }
        report.centre();
    }

    fn is_given(&self) -> bool {
        true
    }
}
