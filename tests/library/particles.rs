//! Forces between particles, against sums over all pairs and all images.

use kernlearn::prelude::*;
use kernlearn::space::Law;
use kernlearn::space::particles::{Cell, Frame, Neighbours, PairForce, Particles};

use crate::support::*;

const EDGES: [[f64; 3]; 3] = [[3.0, 0.0, 0.0], [1.1, 2.6, 0.0], [-0.7, 0.9, 2.2]];
/// Longer than half of the box, so that a particle meets several images of another.
const CUTOFF: f64 = 1.5;

/// `pair` counts the particles of the second species in it.
fn law(pair: usize, r: f64) -> f64 {
    (1.0 - r / CUTOFF).max(0.0).powi(3) * (2.0 * pair as f64 + (4.0 * r).cos())
}

fn frame(seed: u64, noisy: f64) -> Frame {
    let (count, shares) = (30 + seed as usize % 3, mapped(&noise(99, seed), |x| (7.0 * x).rem_euclid(1.0)));
    let place = |shares: [f64; 3]| {
        [0, 1, 2].map(|axis| (0..3).map(|edge| shares[edge] * EDGES[edge][axis]).sum::<f64>())
    };
    let x: Vec<[f64; 3]> = shares.chunks(3).take(count).map(|it| place([it[0], it[1], it[2]])).collect();
    let mut forces = vec![0.0; 3 * count];
    for (i, j, image) in (0..count * count * 125).map(|k| (k % count, k / count % count, k / count / count)) {
        let shift = place([image % 5, image / 5 % 5, image / 25].map(|cells| cells as f64 - 2.0));
        let apart = [0, 1, 2].map(|axis| x[i][axis] - x[j][axis] - shift[axis]);
        let r = apart.iter().map(|d| d * d).sum::<f64>().sqrt().max(1e-300);
        (0..3).for_each(|axis| forces[3 * i + axis] += law(i % 2 + j % 2, r) * apart[axis] / r);
    }
    let species: Vec<&str> = (0..count).map(|i| ["A", "B"][i % 2]).collect();
    let frame = Frame::new(3, x.concat()).unwrap().forces(with_noise(&forces, noisy, 1000 + seed)).unwrap();
    frame.species(&species).unwrap().cell(Cell::new(EDGES, [true; 3]).unwrap())
}

/// The error and the share of the truth in the band, both weighted by ρ.
pub fn scores(found: &Law, truth: impl Fn(f64) -> f64) -> (f64, f64) {
    let mean = |of: &dyn Fn(usize, f64) -> f64| {
        found
            .nodes
            .iter()
            .enumerate()
            .map(|(k, &r)| found.rho[k] * found.weights[k] * of(k, truth(r)))
            .sum::<f64>()
    };
    let held =
        mean(&|k, truth| f64::from((found.lower[k]..=found.upper[k]).contains(&truth))) / mean(&|_, _| 1.0);
    ((mean(&|k, truth| (found.phi[k] - truth).powi(2)) / mean(&|_, truth| truth * truth)).sqrt(), held)
}

#[test]
fn a_mixture_in_a_small_triclinic_box_gives_its_three_laws() {
    for (noisy, tolerance) in [(0.0, 0.002), (0.1, 0.08)] {
        let frames: Vec<Frame> = (0..60).map(|seed| frame(seed, noisy)).collect();
        let laws = Particles::new().support(CUTOFF).learn(&[&frames]).unwrap();
        let each: Vec<_> =
            laws.kernels.iter().enumerate().map(|(pair, found)| scores(found, |r| law(pair, r))).collect();
        assert!(each.len() == 3 && each.iter().all(|(error, _)| *error < tolerance), "{each:?}");
        assert!(noisy == 0.0 || each.iter().map(|(_, held)| held).sum::<f64>() > 2.4, "{each:?}");
    }
}

#[test]
fn the_sums_of_parts_give_the_wholes_laws() {
    let ([first, second], particles) = (
        [0..10, 10..25].map(|seeds| seeds.map(|seed| frame(seed, 0.0)).collect::<Vec<_>>()),
        Particles::new().support(CUTOFF),
    );
    let mut sums = particles.sums(&[&first]).unwrap();
    sums.merge(
        &serde_json::from_str(&serde_json::to_string(&particles.sums(&[&second]).unwrap()).unwrap()).unwrap(),
    )
    .unwrap();
    let (parts, whole) = (particles.learn_sums(&sums).unwrap(), particles.learn(&[&first, &second]).unwrap());
    assert_eq!(parts.rows, whole.rows);
    assert!(scores(&parts.kernels[2], |r| whole.kernels[2].at(r)).0 < 1e-3);
}

fn pull(x: &[f64]) -> Vec<f64> {
    let on = |k: usize, other: &[f64]| {
        let apart = [x[k / 2 * 2] - other[0], x[k / 2 * 2 + 1] - other[1]];
        let r = apart[0].hypot(apart[1]).max(1e-300);
        attraction(r) * apart[k % 2] / r
    };
    (0..x.len()).map(|k| x.chunks(2).map(|other| on(k, other)).sum::<f64>() / (x.len() / 2) as f64).collect()
}

fn attraction(r: f64) -> f64 {
    3.0 * r * ((-3.0 * r * r).exp() - 0.4 * (-r * r / 2.0).exp())
}

#[test]
fn tracks_of_first_order_give_the_law() {
    let moved = |x: &[f64], time: f64, speed: Vec<f64>| {
        x.iter().zip(speed).map(|(x, v)| x + time * v).collect::<Vec<_>>()
    };
    let path =
        std::iter::successors(Some(noise(60, 1)), |x| Some(moved(x, 0.01, pull(&moved(x, 0.005, pull(x))))));
    let frames: Vec<Frame> = path.step_by(4).take(100).map(|x| Frame::new(2, x).unwrap()).collect();
    let laws = Particles::new().order(1).frame_step(0.04).mean_field(true).learn(&[&frames]).unwrap();
    assert!(scores(&laws.kernels[0], attraction).0 < 0.002, "{laws}");
}

#[test]
fn the_pair_force_is_an_operator_that_fit_takes() {
    let record = |r: f64| {
        let near =
            Neighbours::new(Frame::new(1, vec![0.0, r]).unwrap().species(&["A", "A"]).unwrap(), 2.0).unwrap();
        Record::new(near, vec![(0, 0), (1, 0)], vec![r - 1.0, 1.0 - r]).unwrap()
    };
    let records: Vec<_> = (0..100).map(|k| record(0.5 + 0.01 * f64::from(k))).collect();
    let problem =
        Problem::new(PairForce::new("A", "A", 0.1), RightRiemann::new(0.4..=1.5, 11).unwrap()).unwrap();
    let fit = LeastSquares::new().fit(&problem.observe(&records).unwrap()).unwrap();
    assert_near(fit.phi(), &mapped(fit.model().grid().nodes(), |r| 1.0 - r), 1e-8, "a spring");
}

#[test]
fn two_particles_at_one_place_are_refused() {
    let frames = vec![Frame::new(1, vec![0.0, 0.0, 1.0]).unwrap().forces(vec![1.0, -1.0, 0.0]).unwrap(); 9];
    let refusal = Particles::new().support(2.0).learn(&[&frames]).unwrap_err().to_string();
    assert!(refusal.contains("place"), "{refusal}");
}

#[test]
fn masses_make_accelerations_forces() {
    let masses: Vec<f64> = (0..30).map(|own| [1.0, 4.0][own % 2]).collect();
    let (mut x, mut v, mut frames) = (noise(60, 1), vec![0.0; 60], Vec::new());
    for _ in 0..200 {
        frames.push(Frame::new(2, x.clone()).unwrap().species(&["A", "B"].repeat(15)).unwrap());
        for (k, force) in pull(&x).into_iter().enumerate() {
            v[k] += 0.02 * force / masses[k / 2];
            x[k] += 0.02 * v[k];
        }
    }
    let learner = Particles::new().order(2).frame_step(0.02).mean_field(true);
    let laws = learner.clone().mass(None, 1.0).mass(Some("B"), 4.0).learn(&[&frames]).unwrap();
    assert!(
        laws.warnings.is_empty() && laws.kernels.iter().all(|own| scores(own, attraction).0 < 0.002),
        "{laws}"
    );
    let [predicted, measured] = laws.model.predict(&frames, 50, None).unwrap();
    assert_near(&predicted, &measured, 0.01, "the accelerations");
    let without = learner.learn(&[&frames]).unwrap();
    assert!(without.warnings.iter().any(|own| own.to_string().contains("masses")), "{without}");
}

#[test]
fn a_scan_of_two_particles_may_end_at_the_support() {
    let frame = |step: u32| {
        let distance = 0.5 + f64::from(step) / 128.0;
        Frame::new(1, vec![0.0, distance]).unwrap().forces(vec![distance - 1.0, 1.0 - distance]).unwrap()
    };
    let frames: Vec<Frame> = (0..=128).map(frame).collect();
    let laws = Particles::new().support(1.5).learn(&[&frames]).unwrap();
    for distance in [0.5, 0.8, 1.2, 1.49] {
        assert!((laws.kernels[0].at(distance) - (1.0 - distance)).abs() < 1e-5, "{laws}");
    }
}
