//! The interaction law of particles in the plane, learned from their trajectories.
//!
//! Each moves by dxᵢ/dt = mean over j of φ(|xⱼ − xᵢ|) (xⱼ − xᵢ). As an integral over the distance s,
//! g is a spike at each neighbour's distance, which is spread here over the two nearest nodes.

use kernlearn::prelude::*;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

const PARTICLES: usize = 12;
const SPACING: f64 = 0.05;
const TIME_STEP: f64 = 0.05;

type Positions = [[f64; 2]; PARTICLES];

/// Repels at short range, and attracts farther off.
fn law(distance: f64) -> f64 {
    (distance - 0.6) * (-distance).exp()
}

/// One particle's velocity along one axis, under any law.
fn velocity(positions: &Positions, (particle, axis): (usize, usize), law: impl Fn(f64) -> f64) -> f64 {
    let here = positions[particle];
    let pull =
        |other: &[f64; 2]| law((other[0] - here[0]).hypot(other[1] - here[1])) * (other[axis] - here[axis]);
    positions.iter().map(pull).sum::<f64>() / PARTICLES as f64
}

struct Interaction;

impl Operator for Interaction {
    type Input = Positions;
    type Point = (usize, usize);

    fn functional(&self, positions: &Positions, &point: &(usize, usize), s: f64) -> f64 {
        velocity(positions, point, |distance| (1.0 - (distance - s).abs() / SPACING).max(0.0) / SPACING)
    }
}

fn main() -> kernlearn::Result<()> {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let points: Vec<(usize, usize)> =
        (0..PARTICLES).flat_map(|particle| [(particle, 0), (particle, 1)]).collect();
    let mut records = Vec::new();
    for _trajectory in 0..20 {
        let mut now: Positions = std::array::from_fn(|_| [(); 2].map(|()| random.random_range(0.0..2.0)));
        for _step in 0..10 {
            let mut next = now;
            for &(particle, axis) in &points {
                let jostle = random.random_range(-0.01..0.01);
                next[particle][axis] += TIME_STEP * (velocity(&now, (particle, axis), law) + jostle);
            }
            let moved: Vec<f64> =
                points.iter().map(|&(i, axis)| (next[i][axis] - now[i][axis]) / TIME_STEP).collect();
            records.push(Record::new(std::mem::replace(&mut now, next), points.clone(), moved)?);
        }
    }

    let nodes: Vec<f64> = (0..60).map(|node| SPACING * f64::from(node)).collect();
    let problem = Problem::new(Interaction, Grid::new(nodes, [SPACING; 60])?)?.observe(&records)?;
    let fit = Ensemble::new().fit(&problem)?;
    println!("{fit}");
    assert!([0.2, 0.6, 1.0, 1.5, 2.0].iter().all(|&s| (fit.model().interpolate(s) - law(s)).abs() < 0.02));
    Ok(())
}
