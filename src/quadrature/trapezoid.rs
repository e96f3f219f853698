use super::cells::cell_rule;

cell_rule! {
    /// A node at each cell boundary, with half weights at the two ends.
    Trapezoid, nodes
}

pub(super) fn nodes(cells: usize) -> Vec<(f64, f64)> {
    (0..=cells).map(|node| (node as f64, if node == 0 || node == cells { 0.5 } else { 1.0 })).collect()
}
