//! Kernels on the field's own axes, and the test of whether a radial one will do.

use super::lattice::Lattice;
use super::operator::{Field, Radial};
use super::snapshots::Snapshots;
use super::weak::read;
use crate::base::vector::{add_scaled, all_finite, dot, scaled};
use crate::base::{Engine, Result, Warning};
use crate::data::signal::Outside;
use crate::inverse::{Inversion, Inverted};
use crate::learn::result::Surface;
use crate::operator::{Block, Operator, Product};
use crate::passes::problem::{Problem, Record, Source};
use crate::quadrature::{Grid, Quadrature};
use crate::regularizer::modes::{least_squares, residuals};

/// Each field beside what the operator makes of it: its response, or its change in time by Padé's rule on three frames.
pub(super) struct Pairs<'a> {
    pub(super) runs: &'a [&'a dyn Snapshots],
    pub(super) responses: Option<&'a [&'a dyn Snapshots]>,
    pub(super) lattice: &'a Lattice,
    pub(super) order: usize,
    pub(super) frame_step: f64,
    pub(super) diffusion: f64,
}

impl Pairs<'_> {
    /// The run and the first frame of each.
    fn places(&self) -> impl Iterator<Item = (usize, usize)> {
        let spare = if self.responses.is_some() { 0 } else { 2 };
        self.runs.iter().enumerate().flat_map(move |(run, own)| {
            (0..own.shape()[0].saturating_sub(spare)).map(move |frame| (run, frame))
        })
    }
}

impl Source<Field, usize> for Pairs<'_> {
    fn pieces(&self) -> usize {
        self.places().count()
    }

    fn rows(&self) -> u64 {
        (self.pieces() * self.lattice.size()) as u64
    }

    fn piece(&self, index: usize) -> Result<Record<Field, usize>> {
        let (run, first) = self.places().nth(index).unwrap_or_default();
        let (mut field, mut change) = (vec![0.0; self.lattice.size()], vec![0.0; self.lattice.size()]);
        if let Some(responses) = self.responses {
            (field, change) = (read(self.runs[run], first)?, read(responses[run], first)?);
        } else {
            let (changes, means) = if self.order == 1 {
                ([-0.5, 0.0, 0.5], [2.0, 8.0, 2.0])
            } else {
                ([1.0, -2.0, 1.0], [1.0, 10.0, 1.0])
            };
            for frame in 0..3 {
                let values = read(self.runs[run], first + frame)?;
                add_scaled(&mut field, means[frame] / 12.0, &values);
                add_scaled(&mut change, changes[frame] / self.frame_step.powi(self.order as i32), &values);
            }
        }
        if self.diffusion != 0.0 {
            add_scaled(&mut change, -self.diffusion, &self.lattice.laplacian(&field));
        }
        if self.lattice.outside == Some(Outside::Zero) {
            field.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = 0.0);
        }
        let Lattice { shape, steps, outside } = self.lattice;
        Record::new(Field::new(shape, steps, field, *outside)?, (0..change.len()).collect::<Vec<_>>(), change)
    }
}

/// The integral or the nonlocal operator, with a kernel of the whole offset y and not of its length.
struct OnAxes(Radial);

impl OnAxes {
    /// What the kernel at some offset acts on, if the field is `there` at that offset.
    fn of(&self, u: &Field, point: usize, there: f64) -> f64 {
        if self.0 == Radial::Nonlocal { there - u.values[point] } else { there }
    }

    fn cells<const D: usize>(u: &Field, offset: [f64; D]) -> [isize; D] {
        std::array::from_fn(|axis| (offset[axis] / u.lattice.steps[axis]).round() as isize)
    }
}

impl<const D: usize> Operator<f64, [f64; D]> for OnAxes {
    type Input = Field;
    type Point = usize;

    fn functional(&self, u: &Field, &point: &usize, offset: [f64; D]) -> f64 {
        self.of(u, point, u.before(&u.values, point, &Self::cells(u, offset)))
    }

    fn name(&self) -> &str {
        self.0.name()
    }

    fn fill_block(&self, u: &Field, points: &[usize], offsets: &[[f64; D]], block: &mut Block<'_, f64>) {
        let shape = &u.lattice.shape;
        let strides: [usize; D] = std::array::from_fn(|axis| shape[axis + 1..].iter().product());
        let places: Vec<[usize; D]> = points
            .iter()
            .map(|point| std::array::from_fn(|axis| point / strides[axis] % shape[axis]))
            .collect();
        for (node, &offset) in offsets.iter().enumerate() {
            let cells = Self::cells(u, offset);
            let back: isize = (0..D).map(|axis| cells[axis] * strides[axis] as isize).sum();
            for ((g, &point), place) in block.column_mut(node).iter_mut().zip(points).zip(&places) {
                let is_inside =
                    (0..D).all(|axis| place[axis].wrapping_add_signed(-cells[axis]) < shape[axis]);
                let there = if is_inside {
                    u.values[point.wrapping_add_signed(-back)]
                } else {
                    u.before(&u.values, point, &cells)
                };
                *g = self.of(u, point, there);
            }
        }
    }
}

impl Pairs<'_> {
    /// The kernel at every cell within the `support` along each axis.
    pub(super) fn surface<const D: usize>(
        &self,
        operator: Radial,
        support: f64,
        engine: &Engine,
    ) -> Result<Inverted<Surface>> {
        let axis = |step: &f64| {
            let reach = (support / step + 1e-6) as i32;
            Grid::new(
                (-reach..=reach).map(|cell| f64::from(cell) * step).collect::<Vec<_>>(),
                vec![*step; 2 * reach as usize + 1],
            )
        };
        let axes: Vec<Grid> = self.lattice.steps.iter().map(axis).collect::<Result<_>>()?;
        let product =
            Product::new(OnAxes(operator), std::array::from_fn::<&dyn Quadrature, D, _>(|axis| &axes[axis]))?;
        let mut problem = Problem::new(&product, &product)?.observe_source(self)?;
        problem.engine = engine.clone();
        let mut inverted = Inversion::new().surface(&problem)?;
        inverted.kernel.variables = (1..=D).map(|axis| format!("offset {axis}")).collect();
        Ok(inverted)
    }

    /// A warning if what a `radial` kernel leaves of one pair follows the same kernel times the lowest harmonics of the direction.
    pub(super) fn anisotropy(
        &self,
        operator: Radial,
        support: f64,
        radial: impl Fn(f64) -> f64,
    ) -> Result<Option<Warning>> {
        /// The reads of the field that the test may take.
        const READS: usize = 1 << 22;
        /// The least shares of the residuals' energy and of the response's. A grid's own anisotropy stays below the second.
        const MATTERS: [f64; 2] = [0.05, 1e-3];
        if operator == Radial::Aggregation || self.pieces() == 0 {
            return Ok(None);
        }
        let record = self.piece(self.pieces() / 2)?;
        let (u, dimensions) = (record.input(), self.lattice.shape.len());
        let shapes = |(cells, offset, share): (Vec<isize>, Vec<f64>, f64)| {
            let (own, y) =
                (share * radial(dot(&offset, &offset).sqrt().min(support)), scaled(&offset, support.recip()));
            let squares = (0..dimensions).flat_map(|a| (0..=a).map(move |b| (a, b))).skip(1);
            let even = squares.map(|(a, b)| if a == b { y[a] * y[a] - y[0] * y[0] } else { y[a] * y[b] });
            let all = [1.0, dot(&y, &y)].into_iter().chain(y.iter().copied()).chain(even);
            (cells, all.map(|shape| own * shape).collect::<Vec<f64>>())
        };
        let offsets: Vec<_> = self.lattice.offsets(support).into_iter().map(shapes).collect();
        let stride = (self.lattice.size() / (READS / offsets.len()).clamp(400, 4000)) | 1;
        let (mut columns, mut response) = (vec![Vec::new(); offsets[0].1.len()], Vec::new());
        for point in (0..self.lattice.size()).step_by(stride) {
            let mut row = vec![0.0; columns.len()];
            for (cells, shapes) in &offsets {
                add_scaled(
                    &mut row,
                    OnAxes(operator).of(u, point, u.before(&u.values, point, cells)),
                    shapes,
                );
            }
            if all_finite(&row) && record.response()[point].is_finite() {
                columns.iter_mut().zip(row).for_each(|(column, entry)| column.push(entry));
                response.push(record.response()[point]);
            }
        }
        let left = |columns: &[Vec<f64>]| {
            let left = residuals(columns, &least_squares(columns.into(), response.clone()), &response);
            dot(&left, &left)
        };
        let (before, after) = (left(&columns[..2]), left(&columns));
        let is_clear = response.len() as f64 * (before / after).ln() > 40.0 + 3.0 * columns.len() as f64;
        let matters = before - after > (MATTERS[0] * before).max(MATTERS[1] * dot(&response, &response));
        Ok((is_clear && matters).then(|| Warning::Reading {
            finding: format!(
                "The kernel isn't radial: a dependence on the direction explains {:.0} % of the residuals.",
                100.0 * (1.0 - after / before)
            ),
            advice: "Learn it on the grid's own axes with `anisotropic=on`.",
        }))
    }
}
