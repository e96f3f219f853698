//! Draws with plotters. Its coordinates are whole numbers, so all is drawn at twice the size shown.

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::marks::Mark;
use super::{Chart, INK, Point, Shape};
use crate::base::{Error, Result};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;

const FONT: i32 = 27;
/// The room that a letter is given.
const LETTER: i32 = 15;
const LEGEND: u32 = 52;

/// Panels of this size, in rows of `columns`, under one legend.
pub(crate) fn figure(charts: &[Chart], columns: usize, (width, height): (u32, u32)) -> Result<String> {
    let mut entries: Vec<&Mark> = Vec::new();
    for mark in charts.iter().flat_map(|chart| &chart.marks).filter(|mark| !mark.label.is_empty()) {
        if entries.iter().all(|entry| entry.label != mark.label) {
            entries.push(mark);
        }
    }
    let rows = charts.len().div_ceil(columns);
    let size = (2 * width * columns as u32, 2 * height * rows as u32 + LEGEND);
    let mut svg = String::new();
    let draw = |root: Area<'_>| -> Drawn {
        root.fill(&WHITE)?;
        let (top, body) = root.split_vertically(LEGEND);
        legend(&top, &entries)?;
        body.split_evenly((rows, columns))
            .iter()
            .zip(charts)
            .try_for_each(|(area, chart)| panel(area, chart))?;
        root.present()
    };
    draw(SVGBackend::with_string(&mut svg, size).into_drawing_area())
        .map_err(|error| Error::other(format!("a figure can't be drawn: {error}")))?;
    let sized = |width, height| format!("width=\"{width}\" height=\"{height}\"");
    Ok(svg.replacen(&sized(size.0, size.1), &sized(size.0 / 2, size.1 / 2), 1).replace(" opacity=\"1\"", ""))
}

fn font() -> TextStyle<'static> {
    // plotters divides a size by this, to come near other backends.
    ("sans-serif", f64::from(FONT) * 1.24).into_font().color(&INK)
}

fn legend(area: &Area<'_>, entries: &[&Mark]) -> Drawn {
    let room = |mark: &Mark| 76 + (LETTER - 1) * mark.label.chars().count() as i32;
    let mut x =
        (area.dim_in_pixel().0 as i32 - entries.iter().map(|mark| room(mark)).sum::<i32>()).max(0) / 2 + 16;
    for mark in entries {
        let (colour, y) = (mark.colour, LEGEND as i32 / 2);
        let stroke = |from: i32, to: i32| {
            area.draw(&PathElement::new([(x + from, y), (x + to, y)], colour.stroke_width(4)))
        };
        let block = |opacity| {
            area.draw(&Rectangle::new([(x, y - 11), (x + 38, y + 11)], colour.mix(opacity).filled()))
        };
        match mark.shape {
            Shape::Line(_) | Shape::Joined(_) | Shape::Stems(_) => stroke(0, 38),
            Shape::Dashed(_) => stroke(0, 15).and(stroke(23, 38)),
            Shape::Dots(_) => area.draw(&Circle::new((x + 24, y), 6, colour.filled())),
            Shape::Ring(_) => area.draw(&Circle::new((x + 24, y), 11, colour.stroke_width(4))),
            Shape::Band(..) => block(0.25),
            Shape::Box(..) | Shape::Layer(..) | Shape::Cell(..) => block(0.7),
        }?;
        area.draw_text(&mark.label, &font().pos(Pos::new(HPos::Left, VPos::Center)), (x + 47, y))?;
        x += room(mark);
    }
    Ok(())
}

fn panel(area: &Area<'_>, chart: &Chart) -> Drawn {
    let extent: Vec<Point> = chart.marks.iter().flat_map(|mark| mark.shape.extent()).collect();
    let (x, y) = (
        chart.x.scale(extent.iter().map(|point| point.0)),
        chart.y.scale(extent.iter().map(|point| point.1)),
    );
    let mut builder = ChartBuilder::on(area);
    builder.margin(10).margin_right(36).x_label_area_size(if chart.x.label.is_empty() { 50 } else { 84 });
    builder.y_label_area_size(62 + LETTER * y.longest_tick().max(4) as i32);
    if !chart.title.is_empty() {
        builder.caption(&chart.title, font());
    }
    let mut plot = builder.build_cartesian_2d(x.clone(), y.clone())?;
    plot.configure_mesh()
        .x_desc(&chart.x.label)
        .y_desc(&chart.y.label)
        .label_style(font())
        .axis_desc_style(font())
        .axis_style(INK.stroke_width(2))
        .bold_line_style(RGBColor(230, 230, 230).stroke_width(2))
        .set_all_tick_mark_size(7)
        .draw()?;

    let place =
        |&(across, up): &Point| Some((x.clamp(chart.x.position(across)?), y.clamp(chart.y.position(up)?)));
    let placed = |points: &[Point]| points.iter().filter_map(place).collect::<Vec<Point>>();
    let canvas = plot.plotting_area();
    for Mark { colour, shape, .. } in &chart.marks {
        let line = |points: &[Point], width: u32| {
            canvas.draw(&PathElement::new(placed(points), colour.stroke_width(width)))
        };
        let dots = |points: &[Point], style: ShapeStyle, size: u32| {
            placed(points).into_iter().try_for_each(|point| canvas.draw(&Circle::new(point, size, style)))
        };
        match shape {
            Shape::Line(points) if points.len() > 1 => line(points, if points.len() > 400 { 3 } else { 4 }),
            Shape::Dashed(points) => {
                canvas.draw(&DashedPathElement::new(placed(points), 14, 9, colour.stroke_width(4)))
            }
            Shape::Joined(points) | Shape::Line(points) => {
                line(points, 3).and(dots(points, colour.filled(), 6))
            }
            Shape::Dots(points) => dots(points, colour.filled(), 4),
            Shape::Stems(points) => points.iter().try_for_each(|&(x, y)| line(&[(x, 0.0), (x, y)], 6)),
            Shape::Cell(first, second) => match placed(&[*first, *second])[..] {
                [first, second] => canvas.draw(&Rectangle::new([first, second], colour.filled())),
                _ => Ok(()),
            },
            Shape::Ring(point) => dots(&[*point], colour.stroke_width(4), 13),
            Shape::Band(lower, upper) | Shape::Layer(lower, upper) => {
                let opacity = if matches!(shape, Shape::Band(..)) { 0.25 } else { 0.7 };
                let outline: Vec<Point> = lower.iter().chain(upper.iter().rev()).copied().collect();
                canvas.draw(&Polygon::new(placed(&outline), colour.mix(opacity)))
            }
            Shape::Box(x, values) => {
                let (left, right) = (x - 0.11, x + 0.11);
                let corners = [
                    (left, values.lower),
                    (right, values.lower),
                    (right, values.upper),
                    (left, values.upper),
                ];
                canvas.draw(&Polygon::new(placed(&corners), colour.mix(0.7)))?;
                line(&[(*x, values.whiskers[0]), (*x, values.lower)], 3)?;
                line(&[(*x, values.upper), (*x, values.whiskers[1])], 3)?;
                canvas.draw(&PathElement::new(
                    placed(&[(left, values.median), (right, values.median)]),
                    INK.stroke_width(4),
                ))?;
                dots(&values.outliers.iter().map(|&y| (*x, y)).collect::<Vec<_>>(), colour.stroke_width(2), 4)
            }
        }?;
    }
    Ok(())
}
