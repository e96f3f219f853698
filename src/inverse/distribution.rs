//! A kernel of one variable, with the figures that people quote of it.

use std::ops::Range;

use super::posterior::Drawn;
use crate::base::vector::{dot, largest, mean, middle_of_draws, norm, scaled, sum, times, zip_with};
use crate::quadrature::Grid;
use crate::solver::fit::Band;

/// φ as an inversion found it. Each `_std` is a standard deviation under the posterior.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Distribution {
    /// What the nodes are, such as τ.
    pub variable: String,
    /// Whether the nodes grow by a ratio. The mean is then the geometric one.
    pub logarithmic: bool,
    /// The nodes sₗ.
    pub nodes: Vec<f64>,
    /// The weights wₗ. For a distribution over ln τ they are steps of ln τ.
    pub weights: Vec<f64>,
    /// The posterior's mean at each node.
    pub phi: Vec<f64>,
    /// The lower edge of its 95 % band.
    pub lower: Vec<f64>,
    /// The upper edge.
    pub upper: Vec<f64>,
    /// Σ wₗφₗ.
    pub area: f64,
    /// Its deviation.
    pub area_std: f64,
    /// The mean of s under φ, unless the area may be 0.
    pub mean: Option<f64>,
    /// Its deviation.
    pub mean_std: Option<f64>,
    /// Those that the data tell apart, in the order of their places.
    pub peaks: Vec<Peak>,
    #[cfg_attr(feature = "serde", serde(skip))]
    draws: Vec<Vec<f64>>,
}

/// One peak of a [`Distribution`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Peak {
    /// Where φ is highest.
    pub place: f64,
    /// Its deviation.
    pub place_std: f64,
    /// The area between the valleys on either side.
    pub area: f64,
    /// Its deviation.
    pub area_std: f64,
}

impl Distribution {
    pub(super) fn new(grid: &Grid, drawn: &Drawn) -> Self {
        let at_nodes = |taps: &Vec<f64>| {
            grid.refine(&zip_with(&taps[..grid.size()], grid.weights(), |tap, weight| tap / weight))
        };
        let (phi, draws): (_, Vec<Vec<f64>>) =
            (at_nodes(&drawn.mean), drawn.draws.iter().map(at_nodes).collect());
        let [lower, upper] = match &drawn.deviations {
            Some(deviations) => {
                let band = Band::around(&phi, &at_nodes(deviations));
                [band.lower().into(), band.upper().into()]
            }
            None => {
                let [lower, upper] = middle_of_draws(&draws, phi.len());
                [zip_with(&lower, &phi, f64::min), zip_with(&upper, &phi, f64::max)]
            }
        };
        let fine = grid.fine();
        let mut own = Self {
            variable: "s".into(),
            logarithmic: grid.is_graded() && grid.nodes()[0] > 0.0,
            nodes: fine.nodes().into(),
            weights: fine.weights().into(),
            phi,
            lower,
            upper,
            area: 0.0,
            area_std: 0.0,
            mean: None,
            mean_std: None,
            peaks: Vec::new(),
            draws,
        };
        own.describe();
        own
    }

    fn describe(&mut self) {
        [self.area, self.area_std] = self.figure(|phi| dot(phi, &self.weights));
        let arms = times(&self.weights, &self.places());
        let centre = self.on_nodes(self.figure(|phi| dot(phi, &arms) / dot(phi, &self.weights)));
        [self.mean, self.mean_std] = centre.map(|own| (self.area.abs() > 3.0 * self.area_std).then_some(own));
        self.peaks = self.find_peaks();
    }

    /// Gives φ and each draw an area of 1. The band keeps the doubt about the area that it had.
    pub(super) fn normalise(&mut self) {
        for values in [&mut self.phi, &mut self.lower, &mut self.upper] {
            *values = scaled(values, self.area.recip());
        }
        self.draws.iter_mut().for_each(|draw| *draw = scaled(draw, dot(draw, &self.weights).recip()));
        self.describe();
        [self.area, self.area_std] = [1.0, 0.0];
    }

    /// Some hundreds of draws of φ from the posterior. They keep any sign, and give any function of φ its interval.
    pub fn draws(&self) -> &[Vec<f64>] {
        &self.draws
    }

    /// A function of φ at the estimate, and its deviation over the draws.
    pub(super) fn figure(&self, of: impl Fn(&[f64]) -> f64) -> [f64; 2] {
        let own = of(&self.phi);
        [own, deviation(own, self.draws.iter().map(|draw| of(draw)))]
    }

    /// The nodes in the coordinate in which they are even.
    fn places(&self) -> Vec<f64> {
        self.nodes.iter().map(|&node| if self.logarithmic { node.ln() } else { node }).collect()
    }

    /// From a place and its deviation in that coordinate.
    fn on_nodes(&self, [place, deviation]: [f64; 2]) -> [f64; 2] {
        if self.logarithmic { [place.exp(), place.exp() * deviation] } else { [place, deviation] }
    }

    fn find_peaks(&self) -> Vec<Peak> {
        /// Two peaks are apart if this share of the draws dips between them.
        const APART: f64 = 0.9;
        let phi = &self.phi;
        let is_top = |&node: &usize| phi[node] > phi[node - 1].max(0.0) && phi[node] >= phi[node + 1];
        let mut tops: Vec<usize> = (1..phi.len().saturating_sub(1)).filter(is_top).collect();
        let valley =
            |pair: &[usize]| (pair[0]..pair[1]).min_by(|&a, &b| phi[a].total_cmp(&phi[b])).unwrap_or(pair[0]);
        let dipping = |pair: &[usize]| {
            let low = valley(pair);
            mean(
                &self
                    .draws
                    .iter()
                    .map(|draw| f64::from(draw[low] < draw[pair[0]].min(draw[pair[1]])))
                    .collect::<Vec<_>>(),
            )
        };
        while let Some((at, _)) = tops
            .windows(2)
            .map(dipping)
            .enumerate()
            .filter(|(_, share)| *share < APART)
            .min_by(|a, b| a.1.total_cmp(&b.1))
        {
            tops.remove(at + usize::from(phi[tops[at + 1]] < phi[tops[at]]));
        }
        let (first, last) = (
            tops.first().map_or(0, |&top| valley(&[0, top])),
            tops.last().map_or(0, |&top| valley(&[top, phi.len()])),
        );
        let edges: Vec<usize> = [vec![first], tops.windows(2).map(valley).collect(), vec![last + 1]].concat();
        let mut peaks: Vec<Peak> =
            edges.windows(2).take(tops.len()).map(|pair| self.peak(pair[0]..pair[1])).collect();
        let whole = sum(&zip_with(phi, &self.weights, |phi, weight| phi.abs() * weight));
        peaks.retain(|peak| peak.area > (2.0 * peak.area_std).max(0.005 * whole));
        peaks
    }

    fn peak(&self, within: Range<usize>) -> Peak {
        let places = self.places();
        // The top of the parabola through the highest node and its neighbours.
        let top = |phi: &[f64]| {
            let node = within
                .clone()
                .max_by(|&a, &b| phi[a].total_cmp(&phi[b]))
                .unwrap_or(0)
                .clamp(1, phi.len() - 2);
            let [before, own, after] = [phi[node - 1], phi[node], phi[node + 1]];
            let shift = (after - before)
                / (2.0 * own - before - after).max(largest(&[after - before, f64::MIN_POSITIVE]));
            places[node] + shift * (places[node + 1] - places[node - 1]) / 4.0
        };
        // A peak that one node holds may lie anywhere in that node's cell.
        let cell = (places[within.end - 1] - places[within.start]) / (within.len() - 1).max(1) as f64;
        let [place, spread] = self.figure(top);
        let [place, place_std] = self.on_nodes([place, spread.max(cell / 12_f64.sqrt())]);
        let [area, area_std] = self.figure(|phi| dot(&phi[within.clone()], &self.weights[within.clone()]));
        Peak { place, place_std, area, area_std }
    }
}

/// How far some `draws` of a number stray from its estimate.
pub(super) fn deviation(estimate: f64, draws: impl Iterator<Item = f64>) -> f64 {
    let misses: Vec<f64> = draws.map(|draw| draw - estimate).filter(|miss| miss.is_finite()).collect();
    norm(&misses) / (misses.len().max(1) as f64).sqrt()
}
