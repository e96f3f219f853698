//! Figures as SVG: what to draw, apart from how it is drawn.

mod axis;
mod dates;
mod draw;
mod heat;
mod marks;
mod statistics;

pub(crate) use axis::Axis;
pub(crate) use draw::figure;
pub(crate) use heat::heat_map;
pub(crate) use marks::{
    BLUE, Chart, GREEN, GREY, INK, ORANGE, PURPLE, SKY, Shape, VERMILION, banded, diverging,
};
pub(crate) use statistics::{Point, Quartiles, thinned};
