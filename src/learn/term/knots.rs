//! Where a kernel's hats stand. Their resolution is a tolerance: they are refined wherever they would lose signal.
//!
//! Knots are indices into the nodes of the fine rule.

use std::collections::BinaryHeap;
use std::ops::Range;

use crate::base::vector::dot;
use crate::model::Axis;
use crate::model::component::shaped::LENGTH;
use crate::model::component::{Component, Pattern, Shaped, covariance_of};
use crate::model::control::KNOTS;
use crate::passes::residual::chance_bound;

/// At most so many knots among `count` nodes: one at each node near `origin`, and ever fewer away from it.
pub(super) fn graded(count: usize, origin: usize, most: usize) -> Vec<usize> {
    let [mut dense, mut growth] = KNOTS.first;
    loop {
        let distances = |end: usize| {
            let next = move |&distance: &usize| {
                let step = 1.0 + (growth * (distance as f64 - dense)).max(0.0);
                (distance < end).then(|| (distance + step as usize).min(end))
            };
            std::iter::successors(Some(0), next)
        };
        let mut knots: Vec<usize> = distances(origin).map(|distance| origin - distance).collect();
        knots.reverse();
        knots.extend(distances(count - 1 - origin).skip(1).map(|distance| origin + distance));
        if knots.len() <= most.max(8) {
            return knots;
        }
        dense *= 0.85;
        growth *= 1.15;
    }
}

/// What a fit says of the resolution that one kernel needs.
pub(crate) struct Resolution<'a> {
    /// The kernel's prior.
    pub(crate) components: &'a [Component],
    /// The kernel at the knots.
    pub(crate) mean: &'a [f64],
    /// The energy of each hat's column, over the noise's variance, in the units of those components.
    pub(crate) energies: Vec<f64>,
    /// For each node, the score of the residuals' correlation with the input's innovations. It may be empty.
    pub(crate) scores: Vec<f64>,
    /// Of the longest run. The longer a lag, the fewer rows show it.
    pub(crate) samples: f64,
}

impl Resolution<'_> {
    /// `knots` and those that are called for, until there are more than `most`. The first node lies at the place `first`.
    pub(super) fn refine(&self, knots: &[usize], first: f64, widths: &[f64], most: usize) -> Vec<usize> {
        let mut refined = knots.to_vec();
        refined.extend(self.unexplained(knots).into_iter().flatten());
        refined.sort_unstable();
        refined.dedup();

        // The energy of a lone node's column. A wide hat's says nothing of the detail within it.
        let single = (0..knots.len()).filter(|&k| widths[k] < 1.5).map(|k| self.energies[k]).reduce(f64::max);
        let density = |node: usize| {
            let k = knots.partition_point(|&knot| knot < node);
            single.unwrap_or(self.energies[k] / widths[k])
                * (1.0 - (first + node as f64).abs() / self.samples).max(0.0)
        };
        // Roughness that the hats miss passes for a little more noise, so it counts for less than a shape does.
        let smoother = |it: &Component| {
            if it.is::<Shaped>() {
                it.clone().with_value(LENGTH, it.values[LENGTH] + 1.5)
            } else {
                it.clone()
            }
        };
        let smooth: Vec<Component> =
            self.components.iter().filter(|it| !it.is::<Pattern>()).map(smoother).collect();
        let entry = |start: usize, end: usize| {
            let width = (end - start > 1).then_some((end - start) as f64)?;
            let of_prior = missed_variance(&smooth, first, start..end) * density(end) * width / 2.0;
            let loss = of_prior.max(self.missed_signal(knots, start..end));
            // The bits of numbers that aren't negative are in their order.
            Some((loss.max(0.0).to_bits(), start, end))
        };
        let mut intervals: BinaryHeap<_> =
            refined.windows(2).filter_map(|pair| entry(pair[0], pair[1])).collect();
        while let Some((loss, start, end)) = intervals.pop() {
            // Each knot costs more time than the one before, so it must save more.
            let tolerance = KNOTS.lost_signal * (refined.len() as f64 / 100.0).max(1.0).powi(2);
            if f64::from_bits(loss) < tolerance || refined.len() > most {
                break;
            }
            let middle = start.midpoint(end);
            refined.push(middle);
            intervals.extend(entry(start, middle).into_iter().chain(entry(middle, end)));
        }
        refined.sort_unstable();
        refined
    }

    /// What a line misses of the fitted kernel's own bend between two nodes. A rough prior makes up for that at the `knots`, but a
    /// mode can't, and would lose to it for that reason alone.
    fn missed_signal(&self, knots: &[usize], nodes: Range<usize>) -> f64 {
        let slope = |k: usize| (self.mean[k + 1] - self.mean[k]) / (knots[k + 1] - knots[k]) as f64;
        let bend = |k: usize| {
            let k = k.clamp(1, knots.len() - 2);
            2.0 * (slope(k) - slope(k - 1)).abs() / (knots[k + 1] - knots[k - 1]) as f64
        };
        let after = knots.partition_point(|&knot| knot < nodes.end);
        let miss = bend(after - 1).min(bend(after)) * (nodes.len() as f64).powi(2) / 12.0;
        let share = nodes.len() as f64 / (knots[after] - knots[after - 1]) as f64;
        miss * miss * self.energies[after] * share
    }

    /// The nodes at which the residuals follow the input in more detail than the hats have.
    pub(crate) fn unexplained(&self, knots: &[usize]) -> Vec<Range<usize>> {
        const MARGIN: usize = 6;
        let mut details = self.scores.clone();
        for pair in knots.windows(2).filter(|pair| pair[1] <= self.scores.len()) {
            let own = &mut details[pair[0]..pair[1]];
            let level = crate::base::vector::mean(own);
            own.iter_mut().for_each(|score| *score -= level);
        }
        let mut found = Vec::new();
        // What a narrow group shows is taken out, so that a wide one doesn't claim its surroundings.
        for width in [1, 8, 64, 512] {
            let bound = chance_bound(width, details.len());
            let starts = (0..(details.len() + 1).saturating_sub(width)).step_by(width.div_ceil(2));
            let groups = starts.map(|start| start..start + width);
            let clear: Vec<Range<usize>> =
                groups.filter(|own| dot(&details[own.clone()], &details[own.clone()]) > bound).collect();
            for own in clear {
                found.push(own.start.saturating_sub(MARGIN)..(own.end + MARGIN).min(details.len()));
                details[own].iter_mut().for_each(|score| *score = score.clamp(-1.0, 1.0));
            }
        }
        found
    }
}

/// The prior variance of how far the kernel lies, in the middle of an interval of nodes, from the line between its ends.
fn missed_variance(components: &[Component], first: f64, Range { start, end }: Range<usize>) -> f64 {
    let middle = start.midpoint(end);
    let share = (middle - start) as f64 / (end - start) as f64;
    let axis = Axis::of_points([start, middle, end].map(|node| first + node as f64).into());
    let weights = [share - 1.0, 1.0, -share];
    crate::base::dense::between(&weights, &covariance_of(components, &axis, 1.0), &weights)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::component::{Rise, Shape};

    #[test]
    fn the_first_knots_span_the_nodes_and_keep_to_their_number() {
        let knots = graded(5000, 40, 60);
        assert!(knots.len() <= 60 && knots.is_sorted_by(|a, b| a < b) && knots.contains(&41));
        assert_eq!([knots[0], knots[knots.len() - 1]], [0, 4999]);
    }

    #[test]
    fn knots_go_where_a_component_rings_and_where_the_residuals_show_an_echo() {
        let shape = Shape {
            size: 1.0,
            decay: 20.0,
            onset: 0.0,
            rise: Rise::Sudden,
            length: 1e6,
            power: 1.0,
            frequency: 1.0,
        };
        let knots: Vec<usize> = (0..=50).map(|k| 20 * k).collect();
        let scores = (0..1000).map(|lag| if lag == 707 { 9.0 } else { 0.0 }).collect();
        let resolution = Resolution {
            components: &[shape.component(10.0)],
            mean: &[0.0; 51],
            energies: vec![2e4; 51],
            scores,
            samples: f64::INFINITY,
        };
        let refined = resolution.refine(&knots, 0.0, &[20.0; 51], 1000);
        assert!((0..60).chain(703..712).all(|node| refined.contains(&node)));
        assert!(refined.iter().filter(|node| (200..700).contains(*node)).all(|node| knots.contains(node)));
    }
}
