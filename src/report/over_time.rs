//! The figures of one response's rows: what each term adds, and how well all of them fit.

use super::{Panel, residuals};
use crate::base::Result;
use crate::base::vector::{add_scaled, mean, norm};
use crate::data::time::Unit;
use crate::learn::input::role::season_name;
use crate::learn::result::{Compared, Contribution, Outcome};
use crate::report::chart::{
    self, Axis, BLUE, Chart, GREEN, GREY, INK, ORANGE, PURPLE, Point, SKY, Shape, VERMILION, thinned,
};

/// A response with at least one compared row.
pub(super) struct OverTime<'a> {
    pub(super) outcome: &'a Outcome,
    /// Whether the rows are points of a grid.
    pub(super) is_sampled: bool,
    /// What the record's own times count.
    pub(super) unit: Option<Unit>,
}

pub(super) fn axis_of_time(label: &str, unit: Option<Unit>) -> Axis {
    Axis::linear(&unit.map_or(label.into(), |unit| format!("{label}, in {unit}s")))
}

impl OverTime<'_> {
    pub(super) fn panels(&self) -> Vec<Result<Panel>> {
        const MOST_PARTS: usize = 12;
        let mut parts = self.outcome.parts().split_off(1);
        parts.retain(|part| norm(&part.values) > 0.0);
        let has_several = parts.iter().filter(|part| part.name != Contribution::REST).count() > 1;
        let each =
            parts.iter().take(if has_several { MOST_PARTS } else { 0 }).map(|part| self.contribution(part));
        has_several.then(|| self.stacked(&parts)).into_iter().chain(each).chain(self.quality()).collect()
    }

    /// The axis for some `rows`, and the place of each on it. Those of several runs lie one after another.
    fn axis(&self, rows: &[Compared]) -> (Axis, Vec<f64>) {
        let timeline = &self.outcome.timelines()[rows[0].run];
        if !self.is_sampled || rows[0].run != rows[rows.len() - 1].run {
            return (Axis::linear("row, run after run"), (0..rows.len()).map(|row| row as f64).collect());
        }
        let axis = if timeline.is_dated() { Axis::of_dates("date") } else { axis_of_time("time", self.unit) };
        (axis, rows.iter().map(|row| timeline.time(row.row)).collect())
    }

    fn axis_of_parts(&self) -> Axis {
        let scale = if self.outcome.family.has_link() { ", on the link's scale" } else { "" };
        Axis::linear(&format!("part of {}{scale}", self.outcome.name))
    }

    fn stacked(&self, parts: &[Contribution]) -> Result<Panel> {
        const POINTS: usize = 400;
        let colours = [BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY];
        let mut named: Vec<&Contribution> =
            parts.iter().filter(|part| part.name != Contribution::REST).collect();
        named.sort_by(|a, b| norm(&b.values).total_cmp(&norm(&a.values)));
        named.truncate(colours.len());
        let (axis, places) = self.axis(self.outcome.compared());
        let mut rest = Contribution { name: Contribution::REST.into(), values: vec![0.0; places.len()] };
        let unnamed = parts.iter().filter(|part| !named.iter().any(|own| std::ptr::eq(*own, *part)));
        unnamed.for_each(|part| add_scaled(&mut rest.values, 1.0, &part.values));

        let width = places.len().div_ceil(POINTS);
        let averaged = |values: &[f64]| values.chunks(width).map(mean).collect::<Vec<f64>>();
        let places = averaged(&places);
        let mut chart = Chart::new(axis, self.axis_of_parts());
        let mut edges = [vec![0.0; places.len()], vec![0.0; places.len()]];
        for (part, colour) in named.into_iter().zip(colours).chain([(&rest, GREY)]) {
            let label =
                part.name.strip_prefix("the ").filter(|_| part.name != rest.name).unwrap_or(&part.name);
            let label: String = label.chars().take(22).collect();
            for (edge, clip) in edges.iter_mut().zip([f64::max, f64::min]) {
                let along =
                    |edge: &[f64]| places.iter().copied().zip(edge.iter().copied()).collect::<Vec<Point>>();
                let inner = along(edge);
                edge.iter_mut().zip(averaged(&part.values)).for_each(|(edge, own)| *edge += clip(own, 0.0));
                chart = chart.with(&label, colour, Shape::Layer(inner, along(edge)));
            }
        }
        let means =
            if width > 1 { format!(" Each point is the mean of {width} rows.") } else { String::new() };
        Ok(Panel {
            title: "Contributions".into(),
            caption: format!(
                "What each term adds to the offset, stacked above 0, and what it takes, below.{means}"
            ),
            svg: chart::figure(&[chart], 1, (1000, 300))?,
            is_wide: true,
        })
    }

    fn contribution(&self, part: &Contribution) -> Result<Panel> {
        let rows = self.outcome.compared();
        // Many periods would fill the panel.
        let season = self.outcome.seasons.iter().find(|season| season_name(season.period) == part.name);
        let timeline = &self.outcome.timelines()[rows[0].run];
        let is_shown = |row: &&Compared| {
            season.is_none_or(|season| {
                row.run == rows[0].run
                    && timeline.time(row.row) - timeline.time(rows[0].row) <= 12.0 * season.period
            })
        };
        let (axis, places) = self.axis(&rows[..rows.iter().take_while(is_shown).count()]);
        let line = Shape::Line(thinned(places.into_iter().zip(part.values.iter().copied())));
        Panel::of(
            &format!("Contribution of {}", part.name),
            "What this term adds to the response, apart from the offset.",
            Chart::new(axis, self.axis_of_parts()).with("", BLUE, line),
        )
    }

    fn quality(&self) -> [Result<Panel>; 4] {
        const SHOWN: usize = 1000;
        const SCATTERED: usize = 20_000;
        let outcome = self.outcome;
        let all = &outcome.compared()[..outcome.compared().len().min(SCATTERED)];
        // The first rows may all come before the record's one event.
        let swing = |rows: &&[Compared]| {
            rows.iter().map(|row| (row.predicted - all[0].predicted).powi(2)).sum::<f64>()
        };
        let windows = || all.windows(all.len().min(SHOWN)).step_by(SHOWN / 4);
        let most = windows().map(|rows| swing(&rows)).fold(0.0, f64::max);
        let shown = windows().find(|rows| swing(rows) >= 0.3 * most).unwrap_or(all);
        let (axis, places) = self.axis(shown);
        let over_time = |keep: fn(&Compared) -> bool, value: fn(&Compared) -> f64| -> Vec<Point> {
            places
                .iter()
                .zip(shown)
                .filter(|(_, row)| keep(row))
                .map(|(&place, row)| (place, value(row)))
                .collect()
        };
        let which = |count: usize| {
            if (count as u64) < outcome.rows {
                format!("{count} of the {} rows used", outcome.rows)
            } else {
                format!("all {count} rows used")
            }
        };

        let mut response = Chart::new(axis.clone(), Axis::linear(&outcome.name))
            .with("measured", VERMILION, Shape::Dots(over_time(|row| !row.is_outlier, |row| row.measured)))
            .with("predicted", BLUE, Shape::Line(over_time(|_| true, |row| row.predicted)));
        for (index, spike) in over_time(|row| row.is_outlier, |row| row.measured).into_iter().enumerate() {
            response = response.with(if index == 0 { "spike" } else { "" }, INK, Shape::Ring(spike));
        }
        let left = over_time(|row| !row.is_outlier, |row| row.measured - row.predicted);
        let left = residuals::about_zero(axis.clone(), "measured − predicted", left);
        let pairs: Vec<(f64, f64)> =
            all.iter().filter(|row| !row.is_outlier).map(|row| (row.measured, row.predicted)).collect();
        let innovations: Vec<f64> = all.iter().map(|row| row.innovation).collect();
        [
            Panel::of("Measured and predicted", format!("Over {}.", which(shown.len())), response),
            Panel::of(
                "Residuals",
                "Over the same rows, without spikes. Slow swings are what the noise model must account for.",
                left,
            ),
            residuals::against(&pairs, &which(all.len())),
            residuals::correlations(
                &innovations,
                "After the noise model. Many stems outside the grey strip mean that it misses something.",
            ),
        ]
    }
}
