//! Tracks with a random force, as a camera records them.

use kernlearn::space::Laws;
use kernlearn::space::particles::{Cell, Frame, ParticleModel, Particles};

use crate::particles::scores;
use crate::support::*;

const COUNT: usize = 25;
const SIDE: f64 = 4.0;
const STEP: f64 = 0.002;
const SUBSTEPS: usize = 8;
const DIFFUSION: f64 = 0.5;

fn law(r: f64) -> f64 {
    30.0 * (1.0 - r).max(0.0).powi(2)
}

/// The places at each substep of so many `frames`, in a periodic square of this `side`. `felt` is the share of the law that one particle
/// feels of another.
fn paths(
    frames: usize,
    side: f64,
    felt: impl Fn(usize, usize) -> f64,
    field: impl Fn([f64; 2]) -> [f64; 2],
) -> Vec<Vec<f64>> {
    seeded_paths(3, frames, side, felt, field)
}

fn seeded_paths(
    seed: u64,
    frames: usize,
    side: f64,
    felt: impl Fn(usize, usize) -> f64,
    field: impl Fn([f64; 2]) -> [f64; 2],
) -> Vec<Vec<f64>> {
    let step = STEP / SUBSTEPS as f64;
    let mut all =
        vec![(0..COUNT).flat_map(|own| [own % 5, own / 5].map(|k| 0.8 * k as f64 - 1.6)).collect::<Vec<_>>()];
    for kicks in noise(2 * COUNT * (100 + frames) * SUBSTEPS, seed).chunks(2 * COUNT) {
        let x = &all[all.len() - 1];
        let moved = |i: usize| {
            let mut drift = field([x[2 * i], x[2 * i + 1]]);
            for j in (0..COUNT).filter(|&j| j != i) {
                let apart =
                    [0, 1].map(|k| x[2 * i + k] - x[2 * j + k]).map(|gap| gap - side * (gap / side).round());
                let r = norm(&apart);
                drift = [0, 1].map(|k| drift[k] + felt(i, j) * law(r) * apart[k] / r);
            }
            [0, 1]
                .map(|k| x[2 * i + k] + step * drift[k] + (2.0 * DIFFUSION * step).sqrt() * kicks[2 * i + k])
        };
        all.push((0..COUNT).flat_map(moved).collect());
    }
    all.split_off(100 * SUBSTEPS + 1)
}

/// Each frame is the mean of so many substeps, with an error.
fn filmed(paths: &[Vec<f64>], open: usize, error: f64) -> Vec<Frame> {
    let frame = |(substeps, seed): (&[Vec<f64>], u64)| {
        let mean = |k: usize| substeps[..open].iter().map(|own| own[k]).sum::<f64>() / open as f64;
        Frame::new(
            2,
            noise(2 * COUNT, seed).iter().enumerate().map(|(k, own)| mean(k) + error * own).collect(),
        )
        .unwrap()
    };
    paths.chunks(SUBSTEPS).zip(10..).map(frame).collect()
}

fn learner() -> Particles {
    Particles::new().order(1).frame_step(STEP).support(1.0)
}

fn boxed() -> Particles {
    learner().cell(Cell::orthogonal(&[SIDE]).unwrap())
}

fn doubts(laws: &Laws<ParticleModel>) -> String {
    laws.warnings.iter().map(ToString::to_string).collect()
}

/// Checks one draw through each camera, and gives the share of the law that each band holds, unless a warning disowns it.
fn held_through_cameras(seed: u64) -> Vec<f64> {
    let paths = seeded_paths(seed, 2400, SIDE, |_, _| 1.0, |_| [0.0; 2]);
    let mut shares = Vec::new();
    for (open, error) in [(1, 0.0), (1, 0.025), (SUBSTEPS, 0.0)] {
        let frames = filmed(&paths, open, error);
        for is_at_equilibrium in [false, true] {
            let laws = boxed()
                .equilibrium(is_at_equilibrium)
                .shutter(f64::from(open > 1))
                .learn(&[&frames])
                .unwrap();
            let (miss, held) = scores(&laws.kernels[0], law);
            let is_spoiled = !is_at_equilibrium && (open > 1 || error > 0.0);
            assert!(miss < 0.12, "{open} {error}: {miss}\n{laws}");
            shares.extend((!is_spoiled).then_some(held));
            assert!(
                (laws.diffusion.unwrap() - DIFFUSION).abs() < 3.0 * laws.diffusion_std.unwrap(),
                "{laws}"
            );
            assert!((laws.position_error.unwrap().powi(2) - error * error).abs() < 6e-5, "{laws}");
            assert!(
                if is_spoiled { doubts(&laws).contains("equilibrium") } else { laws.warnings.is_empty() },
                "{laws}"
            );
            let found = &laws.kernels[0];
            let in_kt = 10.0 * (1.0 - found.nodes[500]).powi(3) / DIFFUSION;
            assert!((found.potential_kt.as_ref().unwrap()[500] / in_kt - 1.0).abs() < 0.2, "{laws}");
        }
    }
    shares
}

#[test]
fn blur_and_error_are_measured_and_then_corrected_or_warned_of() {
    // The errors of one draw go together, so it takes several to judge a band.
    let shares: Vec<f64> = (3..6).flat_map(held_through_cameras).collect();
    assert!(shares.iter().sum::<f64>() > 0.9 * shares.len() as f64, "{shares:?}");
}

#[test]
fn frames_far_apart_give_the_force_in_kt() {
    let paths = paths(600, SIDE, |_, _| 1.0, |_| [0.0; 2]);
    // In another order in each frame, so that no step can be followed.
    let shuffled = |(at, own): (usize, &Vec<f64>)| {
        Frame::new(2, [&own[2 * (at * at % COUNT)..], &own[..2 * (at * at % COUNT)]].concat()).unwrap()
    };
    let frames: Vec<Frame> = paths.iter().step_by(4 * SUBSTEPS).enumerate().map(shuffled).collect();
    let laws = boxed().equilibrium(true).learn(&[&frames]).unwrap();
    assert!(laws.diffusion.is_none() && scores(&laws.kernels[0], |r| law(r) / DIFFUSION).0 < 0.15, "{laws}");
}

#[test]
fn a_tilted_trap_is_named_by_a_warning_and_then_learned() {
    let trap = |[x, y]: [f64; 2]| [-6.0 * x - 2.0 * y, -2.0 * x - 4.0 * y];
    let frames = filmed(&paths(600, 1e3, |_, _| 1.0, trap), 1, 0.0);
    assert!(doubts(&learner().learn(&[&frames]).unwrap()).contains("external"));
    for is_at_equilibrium in [false, true] {
        let laws = learner().external(true).equilibrium(is_at_equilibrium).learn(&[&frames]).unwrap();
        assert!(laws.warnings.is_empty() && scores(&laws.kernels[0], law).0 < 0.12, "{laws}");
        let model: ParticleModel =
            serde_json::from_str(&serde_json::to_string(&laws.model).unwrap()).unwrap();
        let [alone, _] = model.predict(&vec![Frame::new(2, vec![0.8, 0.8]).unwrap()], 0, None).unwrap();
        assert_near(&alone, &trap([0.8, 0.8]), 0.15, "the force on a lone particle");
    }
}

#[test]
fn a_species_that_feels_less_is_named_by_a_warning_and_then_learned() {
    let paths = paths(600, SIDE, |i, j| if i % 2 < j % 2 { 0.4 } else { 1.0 }, |_| [0.0; 2]);
    let species: Vec<&str> = (0..COUNT).map(|own| ["A", "B"][own % 2]).collect();
    let frames: Vec<Frame> =
        filmed(&paths, 1, 0.0).into_iter().map(|own| own.species(&species).unwrap()).collect();
    assert!(doubts(&boxed().learn(&[&frames]).unwrap()).contains("nonreciprocal"));
    let laws = boxed().nonreciprocal(true).learn(&[&frames]).unwrap();
    assert_eq!((laws.kernels[1].name().as_str(), &doubts(&laws)[..]), ("A-B", ""));
    assert!(
        scores(&laws.kernels[1], |r| 0.4 * law(r)).0 < 0.3 && scores(&laws.kernels[2], law).0 < 0.2,
        "{laws}"
    );
}

#[test]
fn rows_near_the_edge_of_a_view_are_left_out() {
    let paths = paths(600, SIDE, |_, _| 1.0, |_| [0.0; 2]);
    let cropped = |(at, places): (usize, &Vec<f64>)| {
        let seen = |(own, place): (usize, &[f64])| {
            let place = [0, 1].map(|k| place[k].rem_euclid(SIDE));
            if place[0] > 3.6 || (at + 7 * own).is_multiple_of(97) { [f64::NAN; 2] } else { place }
        };
        Frame::new(2, places.chunks(2).enumerate().flat_map(seen).collect()).unwrap()
    };
    let frames: Vec<Frame> = paths.iter().step_by(SUBSTEPS).enumerate().map(cropped).collect();
    let laws = learner()
        .cell(Cell::new([[0.0; 3], [0.0, SIDE, 0.0], [0.0; 3]], [true; 3]).unwrap())
        .learn(&[&frames])
        .unwrap();
    let notes = laws.notes.concat();
    assert!(
        notes.contains("edges of the view") && notes.contains("lost positions") && laws.warnings.is_empty(),
        "{laws}"
    );
    // A strip of 1.6 is left, in a square of 4.
    assert!(
        (laws.rows as f64 / (600 * 2 * COUNT) as f64 - 0.4).abs() < 0.08
            && scores(&laws.kernels[0], law).0 < 0.15,
        "{laws}"
    );
}

#[test]
fn a_crowd_that_spreads_with_little_noise_gives_its_law_in_a_narrow_band() {
    // With one substep the frames are the simulation's own steps, and with many the motion is continuous.
    for (substeps, error) in [(1, 0.0), (32, 0.0), (32, 2e-4)] {
        let step = STEP / f64::from(substeps);
        let mut places: Vec<f64> = noise(2 * COUNT, 1).iter().map(|own| 0.6 * own).collect();
        let mut frames = Vec::new();
        for (frame, kicks) in (10..).zip(noise(2 * COUNT * 100, 2).chunks(2 * COUNT)) {
            let seen = places.iter().zip(noise(2 * COUNT, frame)).map(|(own, off)| own + error * off);
            frames.push(Frame::new(2, seen.collect()).unwrap());
            for _ in 0..substeps {
                let push = |k: usize, other: &[f64]| {
                    let r = norm(&[0, 1].map(|axis| places[k / 2 * 2 + axis] - other[axis]));
                    if r > 0.0 { law(r) * (places[k] - other[k % 2]) / r } else { 0.0 }
                };
                let drift = |k: usize| places.chunks(2).map(|other| push(k, other)).sum::<f64>();
                let moved = |k: usize| places[k] + step * (drift(k) + 0.2 * kicks[k]);
                places = (0..2 * COUNT).map(moved).collect();
            }
        }
        let laws = learner().learn(&[&frames]).unwrap();
        let found = &laws.kernels[0];
        let node = found.nodes.partition_point(|&r| r < 0.6);
        let truth = law(found.nodes[node]);
        let (lower, upper) = (found.lower[node] / truth, found.upper[node] / truth);
        println!("{substeps} substeps, an error of {error}: from {lower} to {upper} times the truth");
        assert!(lower < 1.0 && upper > 1.0 && upper - lower < 0.1);
        assert_eq!(laws.notes.concat().contains("discrete steps"), substeps == 1, "{:?}", laws.notes);
    }
}
