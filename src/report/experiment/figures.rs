use crate::synthetic::Example;
use plotters::style::RGBColor;

use super::results::Results;
use super::trial::Outcome;
use super::{Kind, NOISE};
use crate::base::Result;
use crate::report::Panel;
use crate::report::chart::{
    self, Axis, BLUE, Chart, GREEN, INK, ORANGE, PURPLE, Point, Quartiles, Shape, VERMILION,
};

/// Each of the paper's regularizers, with its label and colour.
const NORMS: [(&str, &str, RGBColor); 3] = [
    ("automatic", "automatic", BLUE),
    ("gaussian", "Gaussian, width 0.1", VERMILION),
    ("l2rho", "L²ρ", GREEN),
];

/// Each figure, with the name of its file.
pub(crate) fn of(kind: Kind, results: &Results) -> Result<Vec<(&'static str, Panel)>> {
    // A column for each example, and a row for each method.
    let grid = |title: &str,
                caption: &str,
                methods: &[&str],
                chart: fn(&Results, Example, &str) -> Chart|
     -> Result<Panel> {
        let charts: Vec<Chart> = methods
            .iter()
            .flat_map(|method| Example::ALL.iter().map(move |&it| chart(results, it, method)))
            .collect();
        let svg = chart::figure(&charts, Example::ALL.len(), (350, 270))?;
        Ok(Panel { title: title.into(), caption: caption.into(), svg, is_wide: true })
    };
    Ok(match kind {
        Kind::Accuracy => {
            let errors = "As the paper's Figure 1. Boxes span the quartiles, and whiskers reach 1.5 times their range.";
            let estimates =
                "As the paper's Figure 2, for the simulation whose automatic estimate has the median error.";
            vec![
                ("errors", grid("Relative errors", errors, &["tikhonov", "krylov"], boxes)?),
                (
                    "estimates",
                    grid("Typical estimates", estimates, &["tikhonov-lcurve", "hybrid-wgcv"], typical)?,
                ),
                (
                    "defaults",
                    grid("Our default and the ensemble", "For the same simulations.", &["default"], typical)?,
                ),
            ]
        }
        Kind::Noise => {
            let methods = ["tikhonov-lcurve", "iterative-lcurve", "hybrid-wgcv", "iterative-best", "default"];
            vec![(
                "noise",
                grid(
                    "Errors as the noise falls",
                    "As the paper's Figure 3: medians over the simulations.",
                    &methods,
                    convergence,
                )?,
            )]
        }
        Kind::Scaling => {
            let caption = "As the paper's Figure 4, and beyond: medians on one thread, the pass over the data included.";
            vec![("scaling", grid("Time as the data grow", caption, &["paper", "all"], times)?)]
        }
    })
}

/// The regularizers that were run with a method.
fn norms_of(method: &str) -> Vec<(&'static str, &'static str, RGBColor)> {
    if method == "default" { vec![NORMS[0], ("ensemble", "ensemble", PURPLE)] } else { NORMS.into() }
}

/// The same axis for each panel of an example, so that its rows can be compared.
fn error_axis(errors: impl Iterator<Item = f64>) -> Axis {
    let (low, high) =
        errors.fold((f64::MAX, 0.0), |(low, high): (f64, f64), error| (low.min(error), high.max(error)));
    Axis::log("relative error").including(low, high)
}

fn boxes(results: &Results, example: Example, family: &str) -> Chart {
    let (title, groups) = match family {
        "tikhonov" => (
            "Tikhonov",
            [("tikhonov-lcurve", "L-curve"), ("tikhonov-gcv", "GCV"), ("default", "default")].to_vec(),
        ),
        _ => ("Krylov", [("iterative-lcurve", "iterative"), ("hybrid-wgcv", "hybrid")].to_vec()),
    };
    let ticks = (0..).map(f64::from).zip(groups.iter().map(|(_, label)| label.to_string()));
    let x = Axis::linear("method").between(-0.45, groups.len() as f64 - 0.55).ticks(ticks);
    let y = error_axis(results.0.iter().filter(|it| it.trial.example == example).map(|it| it.error));
    let mut chart = Chart::new(x, y).titled(format!("{}, {title}", example.name()));
    for (group, (method, _)) in groups.into_iter().enumerate() {
        let norms = norms_of(method);
        for (index, &(regularizer, label, colour)) in norms.iter().enumerate() {
            let place = group as f64 + 0.27 * (index as f64 - (norms.len() - 1) as f64 / 2.0);
            if let Some(values) =
                Quartiles::of(results.of(example, regularizer, method).iter().map(|it| it.error).collect())
            {
                chart = chart.with(label, colour, Shape::Box(place, values));
            }
        }
    }
    chart
}

fn typical(results: &Results, example: Example, method: &str) -> Chart {
    let mut ranked = results.of(example, "automatic", "tikhonov-lcurve");
    ranked.sort_by(|a, b| a.error.total_cmp(&b.error));
    let trial = ranked[ranked.len() / 2].trial;
    let nodes = || (1..=trial.points).map(|node| node as f64 / trial.points as f64);
    let truth: Vec<Point> = nodes().map(|s| (s, example.kernel(s))).collect();
    let reach = 1.35 * truth.iter().fold(0.0, |most: f64, point| most.max(point.1.abs()));

    let mut chart = Chart::new(Axis::linear("s"), Axis::linear("φ(s)").between(-reach, reach))
        .titled(format!("{}, {method}", example.name()));
    let mut norms = norms_of(method);
    // The most accurate is drawn last.
    if method != "default" {
        norms.reverse();
    }
    for (regularizer, label, colour) in norms {
        let Outcome { phi, .. } = results.of(example, regularizer, method)[trial.simulation];
        chart = chart.with(label, colour, Shape::Line(nodes().zip(phi.iter().copied()).collect()));
    }
    chart.with("truth", INK, Shape::Dashed(truth))
}

fn convergence(results: &Results, example: Example, method: &str) -> Chart {
    let curve = |regularizer: &str, method: &str| results.curve(Kind::Noise, example, regularizer, method);
    let ticks = NOISE.map(|nsr| (nsr, if nsr == 1.0 { "1".into() } else { format!("1/{}", nsr.recip()) }));
    let first = results.0.iter().take_while(|it| it.trial.simulation == 0 && it.trial.nsr == NOISE[0]);
    let y = error_axis(first.flat_map(|it| curve(&it.regularizer, it.method)).map(|point| point.1));
    let chart = Chart::new(Axis::log("noise-to-signal ratio").ticks(ticks), y)
        .titled(format!("{}, {method}", example.name()));
    norms_of(method).into_iter().fold(chart, |chart, (regularizer, label, colour)| {
        chart.with(label, colour, Shape::Joined(curve(regularizer, method)))
    })
}

fn times(results: &Results, example: Example, sizes: &str) -> Chart {
    let (x, y, most) = match sizes {
        "paper" => (Axis::linear("records"), Axis::linear("milliseconds").including(0.0, 0.0), 36.0),
        _ => (Axis::log("records"), Axis::log("milliseconds"), f64::INFINITY),
    };
    let methods = [("tikhonov-lcurve", BLUE), ("iterative-lcurve", ORANGE), ("hybrid-wgcv", PURPLE)];
    methods.into_iter().fold(Chart::new(x, y).titled(example.name()), |chart, (method, colour)| {
        let mut points = results.curve(Kind::Scaling, example, "automatic", method);
        points.retain(|point| point.0 <= most);
        chart.with(method, colour, Shape::Joined(points))
    })
}
