use super::cells::cell_rule;
use super::trapezoid;

cell_rule! {
    /// Simpson's rule, with a node at each cell boundary.
    ///
    /// An odd number of cells ends with the three-eighths rule, and a single cell is a trapezoid.
    Simpson, nodes
}

fn nodes(cells: usize) -> Vec<(f64, f64)> {
    if cells == 1 {
        return trapezoid::nodes(cells);
    }
    let mut nodes: Vec<(f64, f64)> = (0..=cells).map(|node| (node as f64, 0.0)).collect();
    let mut add = |first: usize, weights: &[f64]| {
        nodes[first..].iter_mut().zip(weights).for_each(|(node, weight)| node.1 += weight);
    };
    let paired = if cells.is_multiple_of(2) { cells } else { cells - 3 };
    (0..paired).step_by(2).for_each(|first| add(first, &[1.0 / 3.0, 4.0 / 3.0, 1.0 / 3.0]));
    if paired < cells {
        add(paired, &[0.375, 1.125, 1.125, 0.375]);
    }
    nodes
}
