//! Figures as SVG: what to draw, apart from how it is drawn.

mod axis;
mod draw;
mod statistics;

pub use axis::Axis;
pub use draw::figure;
use plotters::style::RGBColor;
pub use statistics::{Quartiles, thinned};

pub type Point = (f64, f64);

// Okabe and Ito's colours, which the colour-blind can tell apart.
pub const BLUE: RGBColor = RGBColor(0, 114, 178);
pub const VERMILION: RGBColor = RGBColor(213, 94, 0);
pub const GREEN: RGBColor = RGBColor(0, 158, 115);
pub const PURPLE: RGBColor = RGBColor(204, 121, 167);
pub const ORANGE: RGBColor = RGBColor(230, 159, 0);
pub const INK: RGBColor = RGBColor(34, 34, 34);
pub const GREY: RGBColor = RGBColor(130, 130, 130);

pub enum Shape {
    Line(Vec<Point>),
    Dashed(Vec<Point>),
    /// A line with a dot at each point.
    Joined(Vec<Point>),
    Dots(Vec<Point>),
    /// A line from zero to each point.
    Stems(Vec<Point>),
    /// The area between a lower and an upper edge.
    Band(Vec<Point>, Vec<Point>),
    /// Marks the point that was chosen.
    Ring(Point),
    /// A box plot at this x.
    Box(f64, Quartiles),
}

pub struct Mark {
    /// Its name in the legend, which leaves out an empty one.
    label: String,
    colour: RGBColor,
    shape: Shape,
}

/// One panel of a figure.
pub struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    marks: Vec<Mark>,
}

impl Chart {
    pub fn new(x: Axis, y: Axis) -> Self {
        Self { title: String::new(), x, y, marks: Vec::new() }
    }

    pub fn titled(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    pub fn with(mut self, label: &str, colour: RGBColor, shape: Shape) -> Self {
        self.marks.push(Mark { label: label.into(), colour, shape });
        self
    }
}

impl Shape {
    /// The points that the axes must take in.
    fn extent(&self) -> Vec<Point> {
        match self {
            Self::Line(points) | Self::Dashed(points) | Self::Joined(points) | Self::Dots(points) => {
                points.clone()
            }
            Self::Stems(points) => points.iter().flat_map(|&(x, y)| [(x, y), (x, 0.0)]).collect(),
            Self::Band(lower, upper) => [&lower[..], upper].concat(),
            Self::Ring(point) => vec![*point],
            Self::Box(x, box_) => box_.outliers.iter().chain(&box_.whiskers).map(|&y| (*x, y)).collect(),
        }
    }
}
