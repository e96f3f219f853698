//! A field in two dimensions, as coloured cells.

use std::fmt::Write;

/// Along either side, so that the page stays small.
const MOST_CELLS: usize = 64;

/// Of rows that have this width. A missing value is left blank.
pub(crate) fn heat_map(values: &[f64], width: usize) -> String {
    let (height, stride) = (values.len() / width, (values.len() / width).max(width).div_ceil(MOST_CELLS));
    let (low, high) =
        (values.iter().copied().fold(f64::MAX, f64::min), values.iter().copied().fold(f64::MIN, f64::max));
    let (across, down) = (width.div_ceil(stride), height.div_ceil(stride));
    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="490" height="290" viewBox="0 0 {across} {down}" shape-rendering="crispEdges" style="aspect-ratio:490/290">"#
    );
    for (x, y) in (0..down).flat_map(|y| (0..across).map(move |x| (x, y))) {
        let share = (values[(y * width + x) * stride] - low) / (high - low).max(f64::MIN_POSITIVE);
        if !share.is_nan() {
            let [red, green, blue] = [(0.0, 254.0), (34.0, 232.0), (110.0, 56.0)]
                .map(|(from, to)| (from + share * (to - from)) as u8);
            let _ = write!(
                svg,
                r##"<rect x="{x}" y="{y}" width="1" height="1" fill="#{red:02x}{green:02x}{blue:02x}"/>"##
            );
        }
    }
    svg + "</svg>"
}
