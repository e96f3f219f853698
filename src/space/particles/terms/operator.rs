use super::neighbours::Neighbours;
use crate::operator::{Block, Operator};

/// The force that one pair of species adds, as an operator for `fit` or for a term of `learn`.
///
/// A point is a particle and an axis. Each neighbour is shared between the two nodes around its distance, so
/// the fine rule must be even with this `step`, and fine beside the kernel.
/// [`Particles`](crate::space::particles::Particles) evaluates its splines at the distances themselves, which is exact and quicker.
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

    fn row(&self, near: &Neighbours, &(particle, axis): &(usize, usize), nodes: &[f64]) -> Vec<f64> {
        let (name, [a, b], mut row) = (
            |particle: usize| &near.frame.names[near.frame.kinds[particle]],
            &self.pair,
            vec![0.0; nodes.len()],
        );
        let visited = near.visit(particle, |other, distance, direction| {
            if [(a, b), (b, a)].contains(&(name(particle), name(other))) {
                let first = nodes.partition_point(|&s| s <= distance - self.step);
                for (g, s) in row.iter_mut().zip(nodes).skip(first).take(2) {
                    *g += direction[axis] * (1.0 - (s - distance).abs() / self.step).max(0.0) / self.step;
                }
            }
        });
        if visited.is_ok() { row } else { vec![f64::NAN; nodes.len()] }
    }
}

impl Operator for PairForce {
    type Input = Neighbours;
    type Point = (usize, usize);

    fn functional(&self, near: &Neighbours, point: &(usize, usize), s: f64) -> f64 {
        self.row(near, point, &[s])[0]
    }

    fn name(&self) -> &str {
        "force"
    }

    fn fill_block(&self, near: &Neighbours, points: &[(usize, usize)], nodes: &[f64], block: &mut Block<'_>) {
        for (row, point) in points.iter().enumerate() {
            self.row(near, point, nodes)
                .into_iter()
                .enumerate()
                .for_each(|(node, g)| block.column_mut(node)[row] = g);
        }
    }
}
