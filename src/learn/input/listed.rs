//! Convolution at times that grow by a ratio, as those of a test of a step's response do.
//!
//! The kernel is constant on cells that grow likewise, and each value of the input has lasted since the time before it.

use super::table::Table;
use crate::base::Result;
use crate::base::vector::{scaled, sum};
use crate::model::control::{KNOTS, REACH};
use crate::quadrature::Grid;

/// Cells that end at the times that these `gaps` add up to, and go on past them, or up to the lag `last`.
pub(crate) fn cells(gaps: &[f64], last: Option<f64>) -> Result<Grid> {
    let gaps: Vec<f64> = gaps.iter().copied().filter(|&gap| gap > 0.0).collect();
    let mut widths: Vec<f64> =
        gaps.chunks(gaps.len().div_ceil(2 * KNOTS.every_node[0]).max(1)).map(sum).collect();
    let last = last.unwrap_or(REACH[0] * sum(&gaps));
    while sum(&widths) < last {
        widths.push(0.1 * sum(&widths));
    }
    let mut ends: Vec<f64> = (1..=widths.len()).map(|count| sum(&widths[..count])).collect();
    ends.truncate(ends.partition_point(|&end| end <= last * (1.0 + 1e-9)).max(2));
    widths.truncate(ends.len());
    Grid::new(ends, widths)
}

/// For each cell of `grid`, the input's mean over those lags at each of its times. Before its `values` it was `past`.
pub(crate) fn means_over_cells(values: &[f64], gaps: &[f64], past: f64, grid: &Grid) -> Table {
    let mut times = vec![0.0];
    let mut integrals = vec![0.0];
    let changes: Vec<f64> =
        values.iter().map(|value| if value.is_nan() { 0.0 } else { value - past }).collect();
    for (gap, change) in gaps.iter().zip(&changes) {
        times.push(times[times.len() - 1] + gap);
        integrals.push(integrals[integrals.len() - 1] + gap * change);
    }
    let integral = |time: f64| match times.partition_point(|&own| own < time).min(changes.len()) {
        0 => 0.0,
        after => integrals[after - 1] + (time - times[after - 1]) * changes[after - 1],
    };
    let column = |(end, width): (&f64, &f64)| {
        let mean = |time: &f64| past + (integral(time - end + width) - integral(time - end)) / width;
        times[1..].iter().map(mean).zip(scaled(values, 0.0)).map(|(mean, unknown)| mean + unknown).collect()
    };
    Table(grid.nodes().iter().zip(grid.weights()).map(column).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::literal::assert_close;

    #[test]
    fn a_step_fills_each_cell_as_far_as_its_time_has_come() {
        let grid = Grid::new([1.0, 4.0], [1.0, 3.0]).unwrap();
        let Table(columns) = means_over_cells(&[7.0; 3], &[0.5, 1.5, 4.0], 1.0, &grid);
        assert_close(&columns.concat(), &[4.0, 7.0, 7.0, 1.0, 3.0, 7.0], "the means");
    }
}
