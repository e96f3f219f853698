use plotters::style::RGBColor;

use super::{Axis, Point, Quartiles, thinned};

// Okabe and Ito's colours, which the colour-blind can tell apart.
pub(crate) const BLUE: RGBColor = RGBColor(0, 114, 178);
pub(crate) const VERMILION: RGBColor = RGBColor(213, 94, 0);
pub(crate) const GREEN: RGBColor = RGBColor(0, 158, 115);
pub(crate) const PURPLE: RGBColor = RGBColor(204, 121, 167);
pub(crate) const ORANGE: RGBColor = RGBColor(230, 159, 0);
pub(crate) const SKY: RGBColor = RGBColor(86, 180, 233);
pub(crate) const INK: RGBColor = RGBColor(34, 34, 34);
pub(crate) const GREY: RGBColor = RGBColor(130, 130, 130);

pub(crate) enum Shape {
    Line(Vec<Point>),
    Dashed(Vec<Point>),
    /// A line with a dot at each point.
    Joined(Vec<Point>),
    Dots(Vec<Point>),
    /// A line from zero to each point.
    Stems(Vec<Point>),
    /// The area between a lower and an upper edge.
    Band(Vec<Point>, Vec<Point>),
    /// The same in a full colour, for a layer of a stack.
    Layer(Vec<Point>, Vec<Point>),
    /// A filled rectangle between two corners.
    Cell(Point, Point),
    /// Marks the point that was chosen.
    Ring(Point),
    /// A box plot at this x.
    Box(f64, Quartiles),
}

pub(crate) struct Mark {
    /// Its name in the legend, which leaves out an empty one.
    pub(super) label: String,
    pub(super) colour: RGBColor,
    pub(super) shape: Shape,
}

/// One panel of a figure.
pub(crate) struct Chart {
    pub(super) title: String,
    pub(super) x: Axis,
    pub(super) y: Axis,
    pub(super) marks: Vec<Mark>,
}

impl Chart {
    pub(crate) fn new(x: Axis, y: Axis) -> Self {
        Self { title: String::new(), x, y, marks: Vec::new() }
    }

    pub(crate) fn titled(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    pub(crate) fn with(mut self, label: &str, colour: RGBColor, shape: Shape) -> Self {
        self.marks.push(Mark { label: label.into(), colour, shape });
        self
    }
}

impl Shape {
    /// The points that the axes must take in.
    pub(super) fn extent(&self) -> Vec<Point> {
        match self {
            Self::Line(points) | Self::Dashed(points) | Self::Joined(points) | Self::Dots(points) => {
                points.clone()
            }
            Self::Stems(points) => points.iter().flat_map(|&(x, y)| [(x, y), (x, 0.0)]).collect(),
            Self::Band(lower, upper) | Self::Layer(lower, upper) => [&lower[..], upper].concat(),
            Self::Cell(first, second) => vec![*first, *second],
            Self::Ring(point) => vec![*point],
            Self::Box(x, box_) => box_.outliers.iter().chain(&box_.whiskers).map(|&y| (*x, y)).collect(),
        }
    }
}

pub(crate) fn banded(chart: Chart, places: &[f64], [lower, middle, upper]: [&[f64]; 3]) -> Chart {
    let along = |values: &[f64]| thinned(places.iter().copied().zip(values.iter().copied()));
    chart.with("95 % band", BLUE, Shape::Band(along(lower), along(upper))).with(
        "estimate",
        BLUE,
        Shape::Line(along(middle)),
    )
}

/// Blue at −1, white at 0 and vermilion at 1.
pub(crate) fn diverging(share: f64) -> RGBColor {
    let RGBColor(red, green, blue) = if share < 0.0 { BLUE } else { VERMILION };
    let [red, green, blue] = [red, green, blue].map(|own| (255.0 - share.abs() * f64::from(255 - own)) as u8);
    RGBColor(red, green, blue)
}
