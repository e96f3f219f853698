//! The figures of a kernel of several variables: a heat map, and slices with their bands.

use super::{Panel, Report, residuals};
use crate::base::Result;
use crate::base::text::Figure;
use crate::base::vector::largest;
use crate::inverse::Inverted;
use crate::learn::result::Surface;
use crate::report::chart::banded;
use crate::report::chart::{Axis, Chart, Shape, diverging};
use crate::solver::fit::Band;

impl Report {
    /// The page of a kernel of several variables.
    ///
    /// # Errors
    /// If a figure can't be drawn.
    pub fn of_surface(inverted: &Inverted<Surface>) -> Result<Self> {
        let compared = &inverted.compared;
        let pairs: Vec<(f64, f64)> =
            compared.measured.iter().copied().zip(compared.predicted.iter().copied()).collect();
        let mut panels = panels(&inverted.kernel);
        panels.push(residuals::against(&pairs, &format!("all {} rows used", pairs.len())));
        let facts = [inverted.kernel.facts(), inverted.facts_of_fit()].concat();
        let report = Self::new("Learned surface", facts, panels.into_iter().collect::<Result<_>>()?);
        Ok(report.warnings(inverted.warnings.iter().map(ToString::to_string).collect::<Vec<_>>()))
    }
}

pub(super) fn panels(surface: &Surface) -> Vec<Result<Panel>> {
    let (top, count) = (surface.top(), surface.axes.len());
    let mut panels = Vec::from_iter((count > 1).then(|| heat_map(surface, &top)));
    panels.extend((0..count).map(|axis| slice(surface, axis, &top)));
    if count > 1 {
        // The slice through the largest value says nothing of the other side.
        let size = surface.axes[0].len();
        let other = [&[if 2 * top[0] < size { size * 7 / 8 } else { size / 8 }], &top[1..]].concat();
        panels.push(slice(surface, count - 1, &other));
        let band = Band::around(&surface.total, &surface.total_std);
        let chart =
            Chart::new(Axis::linear(&surface.variables[0]), Axis::linear("total").including(0.0, 0.0));
        let caption = format!("The sum over {}.", surface.variables[1..].join(" and "));
        panels.push(Panel::of(
            &format!("Total: {}", surface.name),
            caption,
            banded(chart, &surface.axes[0], [band.lower(), &surface.total, band.upper()]),
        ));
    }
    panels
}

/// Where the `indices` of all axes but those that are `shown` lie.
fn held(surface: &Surface, indices: &[usize], shown: &[usize]) -> String {
    let others = (0..indices.len()).filter(|axis| !shown.contains(axis));
    others
        .map(|axis| {
            format!(" At {} = {}.", surface.variables[axis], Figure(surface.axes[axis][indices[axis]]))
        })
        .collect()
}

/// Of the last two variables.
fn heat_map(surface: &Surface, top: &[usize]) -> Result<Panel> {
    const MOST_CELLS: usize = 48;
    let [up, across] = [top.len() - 2, top.len() - 1];
    // Each cell that is drawn, with its node and its edges.
    let cells = |axis: usize| {
        let nodes = &surface.axes[axis];
        let stride = nodes.len().div_ceil(MOST_CELLS);
        let half = if nodes.len() > 1 { (nodes[1] - nodes[0]) / 2.0 } else { 0.5 };
        let edge = move |node: usize| match nodes.get(node) {
            Some(own) if node > 0 => own.midpoint(nodes[node - 1]),
            Some(own) => own - half,
            None => nodes[nodes.len() - 1] + half,
        };
        (0..nodes.len()).step_by(stride).map(move |node| (node, [edge(node), edge(node + stride)]))
    };
    let most = largest(&surface.phi).max(f64::MIN_POSITIVE);
    let mut chart =
        Chart::new(Axis::linear(&surface.variables[across]), Axis::linear(&surface.variables[up]));
    for ((row, [bottom, ceiling]), (column, [left, right])) in
        cells(up).flat_map(|row| cells(across).map(move |column| (row, column)))
    {
        let value = surface.phi[surface.place(&[&top[..up], &[row, column]].concat())];
        chart = chart.with("", diverging(value / most), Shape::Cell((left, bottom), (right, ceiling)));
    }
    let caption = format!(
        "Full red is {0}, white is 0, and full blue is −{0}.{1}",
        Figure(most),
        held(surface, top, &[up, across])
    );
    Panel::of(&format!("Surface: {}", surface.name), caption, chart)
}

fn slice(surface: &Surface, axis: usize, through: &[usize]) -> Result<Panel> {
    let nodes = &surface.axes[axis];
    let [lower, phi, upper] = [&surface.lower, &surface.phi, &surface.upper].map(|values| {
        (0..nodes.len())
            .map(|node| values[surface.place(&[&through[..axis], &[node], &through[axis + 1..]].concat())])
            .collect::<Vec<f64>>()
    });
    let chart = Chart::new(Axis::linear(&surface.variables[axis]), Axis::linear("φ").including(0.0, 0.0));
    Panel::of(
        &format!("Slice along {}", surface.variables[axis]),
        held(surface, through, &[axis]).trim(),
        banded(chart, nodes, [&lower, &phi, &upper]),
    )
}
