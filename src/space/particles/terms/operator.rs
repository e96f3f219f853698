use std::borrow::Cow;

use super::basis::Basis;
use super::neighbours::Neighbours;
use super::scene::{Scene, Spike};
use crate::base::Result;
use crate::operator::{Block, Operator};

/// The force that one pair of species adds, as an operator for `fit` or for a term of `learn`.
///
/// A point is a particle and an axis. Each neighbour is shared between the two nodes around its distance, so
/// the fine rule must be even with this `step`, and fine beside the kernel.
/// [`Particles`](crate::space::particles::Particles) runs the same code, and evaluates its splines at the distances
/// themselves, which is exact.
#[derive(Clone, Debug, PartialEq)]
pub struct PairForce {
    pair: [String; 2],
    step: f64,
}

impl PairForce {
    /// Between these species, on nodes that lie `step` apart.
    pub fn new(a: impl Into<String>, b: impl Into<String>, step: f64) -> Self {
        Self { pair: [a.into(), b.into()], step }
    }

    /// For each point, g at the `nodes`.
    fn rows(&self, near: &Neighbours, points: &[(usize, usize)], nodes: &[f64]) -> Result<Vec<Vec<f64>>> {
        let mut species = near.frame.names.clone();
        species.sort();
        let basis = Basis::new(species, near.cutoff);
        let scene = Scene::of(&basis, Cow::Borrowed(near))?;
        let [a, b] = &self.pair;
        let row = |&(particle, axis): &(usize, usize)| {
            let own = &basis.species[scene.species(particle)];
            let mut row = vec![0.0; nodes.len()];
            let visited = scene.visit(particle, |Spike { other, at, vector, .. }| {
                if [(a, b), (b, a)].contains(&(own, &basis.species[other])) {
                    let first = nodes.partition_point(|&s| s <= at - self.step);
                    for (g, s) in row.iter_mut().zip(nodes).skip(first).take(2) {
                        *g += vector[axis] * (1.0 - (s - at).abs() / self.step).max(0.0) / self.step;
                    }
                }
            });
            if visited.is_ok() { row } else { vec![f64::NAN; nodes.len()] }
        };
        Ok(points.iter().map(row).collect())
    }
}

impl Operator for PairForce {
    type Input = Neighbours;
    type Point = (usize, usize);

    fn functional(&self, near: &Neighbours, point: &(usize, usize), s: f64) -> f64 {
        self.rows(near, &[*point], &[s]).map_or(f64::NAN, |rows| rows[0][0])
    }

    fn name(&self) -> &str {
        "force"
    }

    fn fill_block(&self, near: &Neighbours, points: &[(usize, usize)], nodes: &[f64], block: &mut Block<'_>) {
        let rows = self.rows(near, points, nodes).unwrap_or_default();
        for node in 0..nodes.len() {
            for (row, g) in block.column_mut(node).iter_mut().enumerate() {
                *g = rows.get(row).map_or(f64::NAN, |own| own[node]);
            }
        }
    }
}
