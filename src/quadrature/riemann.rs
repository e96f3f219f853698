use super::cells::cell_rule;

fn one_in_each_cell(cells: usize, place: f64) -> Vec<(f64, f64)> {
    (0..cells).map(|cell| (cell as f64 + place, 1.0)).collect()
}

cell_rule! {
    /// A node at the right end of each cell: the paper's rule.
    RightRiemann, |cells| one_in_each_cell(cells, 1.0)
}

cell_rule! {
    /// A node at the left end of each cell.
    LeftRiemann, |cells| one_in_each_cell(cells, 0.0)
}

cell_rule! {
    /// A node in the middle of each cell.
    Midpoint, |cells| one_in_each_cell(cells, 0.5)
}
