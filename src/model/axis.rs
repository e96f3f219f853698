//! The coordinates of a term's columns.

use crate::base::vector::scaled;
use crate::quadrature::Grid;

/// A lag, a distance or a time for each column, in increasing order. For a kernel the unit is one cell of its fine rule.
#[derive(Debug)]
pub(crate) struct Axis {
    pub(crate) places: Vec<f64>,
    /// How many cells each coefficient stands for.
    pub(crate) widths: Vec<f64>,
    /// The distinct distances between two places, in increasing order, with their logarithms. A stationary
    /// correlation is evaluated once for each.
    pub(super) gaps: Vec<(f64, f64)>,
    gap_indices: Vec<u32>,
}

impl Axis {
    pub(crate) fn new(places: Vec<f64>, widths: Vec<f64>) -> Self {
        // Distances that differ by rounding alone are one.
        const TICKS: f64 = 1048576.0;
        let size = places.len();
        let mut pairs: Vec<(u64, u32, u32)> = Vec::with_capacity(size * (size + 1) / 2);
        for (j, first) in places.iter().enumerate() {
            let later = places.iter().enumerate().skip(j);
            pairs.extend(
                later.map(|(i, second)| (((second - first) * TICKS + 0.5) as u64, i as u32, j as u32)),
            );
        }
        pairs.sort_unstable_by_key(|pair| pair.0);
        let mut gaps = Vec::new();
        let mut gap_indices = vec![0; size * size];
        for (alike, index) in pairs.chunk_by(|a, b| a.0 == b.0).zip(0..) {
            let gap = alike[0].0 as f64 / TICKS;
            gaps.push((gap, gap.max(f64::MIN_POSITIVE).ln()));
            for &(_, i, j) in alike {
                gap_indices[i as usize + size * j as usize] = index;
                gap_indices[j as usize + size * i as usize] = index;
            }
        }
        Self { places, widths, gaps, gap_indices }
    }

    /// For a kernel on a `grid`, in cells of this length. A graded grid counts its nodes, and a coefficient is then a density in
    /// that count, whatever the weights' own coordinate.
    pub(crate) fn of_grid(grid: &Grid, cell: f64) -> Self {
        if !grid.is_graded() {
            return Self::new(scaled(grid.nodes(), cell.recip()), scaled(grid.weights(), cell.recip()));
        }
        let (weights, last) = (grid.weights(), grid.size() - 1);
        let mut axis = Self::of_count(grid.size());
        // A rule may give its ends half a cell.
        axis.widths[0] = weights[0] * weights[2] / weights[1].powi(2);
        axis.widths[last] = weights[last] * weights[last - 2] / weights[last - 1].powi(2);
        axis
    }

    /// Places that each stand for themselves alone.
    pub(crate) fn of_points(places: Vec<f64>) -> Self {
        let widths = vec![1.0; places.len()];
        Self::new(places, widths)
    }

    /// For columns that have an order and no distances.
    pub(crate) fn of_count(size: usize) -> Self {
        let places: Vec<f64> = (0..size).map(|column| column as f64).collect();
        let gaps = places.iter().map(|&gap| (gap, gap.max(f64::MIN_POSITIVE).ln())).collect();
        let gap_indices = (0..size).flat_map(|j| (0..size).map(move |i| i.abs_diff(j) as u32)).collect();
        Self { places, widths: vec![1.0; size], gaps, gap_indices }
    }

    pub(crate) fn size(&self) -> usize {
        self.places.len()
    }

    /// For each place, where its distance from this one stands among the gaps.
    pub(super) fn gaps_from(&self, column: usize) -> &[u32] {
        &self.gap_indices[column * self.size()..][..self.size()]
    }
}
