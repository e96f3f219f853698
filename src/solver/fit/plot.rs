use super::Model;
use crate::base::text::Figure;

const WIDTH: usize = 64;
const HEIGHT: usize = 13;

/// The kernel and its band in text, on a range that holds zero.
pub(crate) fn draw(model: &Model) -> String {
    draw_curve(
        model.grid().nodes(),
        model.phi(),
        model.band().map(|band| (band.lower(), band.upper())),
        |s| model.interpolate(s),
    )
}

pub(crate) fn draw_curve(
    nodes: &[f64],
    phi: &[f64],
    band: Option<(&[f64], &[f64])>,
    at: impl Fn(f64) -> f64,
) -> String {
    let (lower, upper) = band.unwrap_or((phi, phi));
    let extreme = |values: &[f64], pick: fn(f64, f64) -> f64| values.iter().copied().fold(0.0, pick);
    // A very wide band mustn't flatten the kernel.
    let room = (extreme(phi, f64::max) - extreme(phi, f64::min)) / 2.0;
    let bottom = extreme(lower, f64::min).max(extreme(phi, f64::min) - room);
    let top = extreme(upper, f64::max).min(extreme(phi, f64::max) + room);
    let last_row = (HEIGHT - 1) as f64;
    let row = |value: f64| {
        if top > bottom {
            ((top - value) / (top - bottom) * last_row).round().clamp(0.0, last_row) as usize
        } else {
            0
        }
    };

    let (start, end) = (nodes[0], nodes[nodes.len() - 1]);
    let mut canvas = [[' '; WIDTH]; HEIGHT];
    canvas[row(0.0)] = ['┈'; WIDTH];
    for column in 0..WIDTH {
        let place = |offset: f64| {
            (start + (end - start) * (column as f64 + offset) / (WIDTH - 1) as f64).clamp(start, end)
        };
        let nearest = nodes.partition_point(|&node| node < place(-0.5)).min(nodes.len() - 1);
        let within = nearest..nodes.partition_point(|&node| node <= place(0.5));
        let middle = at(place(0.0));
        if band.is_some() {
            let half = (upper[nearest] - lower[nearest]) / 2.0;
            canvas[row(middle + half)..=row(middle - half)].iter_mut().for_each(|line| line[column] = '░');
        }
        // Each node shows, so that a narrow peak of a long kernel isn't lost.
        let values = if nodes.len() > WIDTH && !within.is_empty() { &phi[within] } else { &[middle] };
        values.iter().for_each(|&value| canvas[row(value)][column] = '•');
    }

    let mut lines: Vec<String> = Vec::new();
    for (index, line) in canvas.iter().enumerate() {
        let marks = [(row(0.0), 0.0), (0, top), (HEIGHT - 1, bottom)];
        let label = marks.iter().find(|(at, _)| *at == index).map(|(_, value)| Figure(*value).to_string());
        let line: String = line.iter().collect();
        lines.push(format!("{:>10} │{}", label.unwrap_or_default(), line.trim_end()));
    }
    let legend = if band.is_some() { "• φ(s)   ░ 95 % band" } else { "• φ(s)" };
    lines.push(format!("{:>10} └{}", "", "─".repeat(WIDTH)));
    lines.push(format!("{:>12}{:<12}{legend:^40}{:>12}", "", Figure(start), Figure(end)));
    lines.join("\n")
}
