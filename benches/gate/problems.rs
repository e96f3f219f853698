//! Seeded problems with known kernels, and the scores of `learn` on them.

use std::f64::consts::TAU;
use std::time::Instant;

use kernlearn::learn::Kernel;
use kernlearn::prelude::*;
use kernlearn::synthetic::{Example, Simulation};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// The samples that are simulated before each record, so that it doesn't start from rest.
const PAST: usize = 400;

/// The kinds of problem.
pub const KINDS: [&str; 13] = [
    "first order",
    "second order",
    "ringing",
    "bump",
    "long tail",
    "echo",
    "correlated noise",
    "spikes",
    "gaps",
    "three inputs",
    "short",
    "nonlocal",
    "aggregation",
];

/// How `learn` did on one problem.
pub struct Score {
    /// The kernel's error, as a share of its norm.
    pub error: f64,
    /// The share of the true kernel's nodes that the band holds.
    pub band: f64,
    /// Whether the gain's 95 % interval holds the truth.
    pub holds_gain: bool,
    pub seconds: f64,
}

pub struct Draws(ChaCha8Rng);

impl Draws {
    pub fn new(kind: &str, seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(
            kind.bytes().fold(seed, |seed, byte| seed.wrapping_mul(131) ^ u64::from(byte)),
        ))
    }

    /// Even in its logarithm.
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low * (high / low).powf(self.0.random())
    }

    /// An autoregression of order 1 and unit variance.
    pub fn noise(&mut self, count: usize, carry: f64) -> Vec<f64> {
        let mut last: f64 = self.0.sample(StandardNormal);
        (0..count)
            .map(|_| {
                last = carry * last + (1.0 - carry * carry).sqrt() * self.0.sample::<f64, _>(StandardNormal);
                last
            })
            .collect()
    }

    fn taps(&mut self, shape: &str) -> Vec<f64> {
        let (time, delay, ratio) =
            (self.between(2.0, 20.0), self.between(1.0, 12.0).floor() - 1.0, self.between(0.15, 0.6));
        let tap = |s: f64| match shape {
            _ if s < 0.0 => 0.0,
            "first order" => (-s / time).exp(),
            "second order" => (-s / time).exp() - (-s / (ratio * time)).exp(),
            "ringing" => (-s / time).exp() * (TAU * s / (4.0 + 4.0 * ratio * time)).sin(),
            "bump" => (-((s - 2.0 * time) / (1.0 + ratio * time)).powi(2)).exp(),
            "long tail" => (1.0 + s / time).powf(-2.5),
            _ => {
                (-s / 2.0).exp()
                    + if s > 60.0 + 10.0 * time {
                        ratio * (-(s - 60.0 - 10.0 * time) / 2.0).exp()
                    } else {
                        0.0
                    }
            }
        };
        (0..PAST).map(|lag| tap(lag as f64 - delay)).collect()
    }
}

/// The response to `input` from rest.
pub fn convolved(input: &[f64], taps: &[f64]) -> Vec<f64> {
    (0..input.len())
        .map(|t| taps.iter().zip(input[..=t].iter().rev()).map(|(tap, u)| tap * u).sum())
        .collect()
}

fn norm(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(|value| value * value).sum::<f64>().sqrt()
}

fn score(kernel: &Kernel, truth: &[f64], seconds: f64) -> Score {
    let at = |values: &[f64], l: usize| values.get(l).copied().unwrap_or(0.0);
    let size = norm(truth.iter().copied());
    let nodes: Vec<usize> = (0..truth.len()).filter(|&l| truth[l].abs() > 0.01 * size).collect();
    let is_held =
        |&&l: &&usize| (at(kernel.band().lower(), l)..=at(kernel.band().upper(), l)).contains(&truth[l]);
    let gain = truth.iter().sum::<f64>() * kernel.model().grid().weights()[0];
    Score {
        error: norm((0..truth.len().max(kernel.phi().len())).map(|l| at(kernel.phi(), l) - at(truth, l)))
            / size,
        band: nodes.iter().filter(is_held).count() as f64 / nodes.len() as f64,
        holds_gain: (kernel.gain() - gain).abs() <= 1.96 * kernel.gain_std(),
        seconds,
    }
}

fn of_operator(example: Example, seed: u64) -> kernlearn::Result<Score> {
    let kernels: [fn(f64) -> f64; 4] = [
        |s| (-5.0 * s).exp(),
        |s| (-((s - 0.4) / 0.12).powi(2)).exp(),
        |s| (-3.0 * s).exp() * (12.0 * s).sin(),
        |s| (1.0 - s / 0.6).max(0.0),
    ];
    let data = Simulation::new(example)
        .records(20)
        .points(50)
        .kernel(kernels[seed as usize % 4], &[])
        .generate(seed)?;
    let (term, started) =
        (Term::recorded("u", example.operator::<f64>(), data.records()).support(0.0..=1.0), Instant::now());
    let learned = Learner::new().learn(&[term], &[Response::recorded("f", data.records())])?;
    Ok(Score {
        error: data.error(learned.kernel().phi()),
        ..score(learned.kernel(), data.truth(), started.elapsed().as_secs_f64())
    })
}

/// Draws a problem of this kind, and scores the kernel of its first input.
pub fn run(kind: &str, seed: u64) -> kernlearn::Result<Score> {
    match kind {
        "nonlocal" => return of_operator(Example::Nonlocal, seed),
        "aggregation" => return of_operator(Example::Aggregation, seed),
        _ => {}
    }
    let mut draws = Draws::new(kind, seed);
    let count = PAST + if kind == "short" { 200 } else { 1500 };
    let (common, carry) = (draws.noise(count, 0.5), [0.0, 0.5, 0.9][seed as usize % 3]);
    let (mut inputs, mut kernels, mut response) = (Vec::new(), Vec::new(), vec![0.0; count]);
    for input in 0..if kind == "three inputs" { 3 } else { 1 } {
        let taps =
            draws.taps(if KINDS[..6].contains(&kind) { kind } else { KINDS[(seed as usize + input) % 5] });
        let values: Vec<f64> =
            draws.noise(count, carry).iter().zip(&common).map(|(own, common)| own + 0.5 * common).collect();
        response.iter_mut().zip(convolved(&values, &taps)).for_each(|(total, part)| *total += part);
        inputs.push(values);
        kernels.push(taps);
    }
    let size = draws.between(0.05, 0.7) * norm(response.iter().copied()) / (count as f64).sqrt();
    let noise = draws
        .noise(count, if kind == "correlated noise" || kind == "gaps" && seed % 2 == 1 { 0.9 } else { 0.0 });
    for (value, noise) in response.iter_mut().zip(noise) {
        let chance: f64 = draws.0.random();
        *value += 3.0
            + size * noise
            + match kind {
                "spikes" if chance < 0.02 => 15.0 * size,
                "gaps" if chance < 0.7 => f64::NAN,
                _ => 0.0,
            };
    }
    let terms: Vec<Term<'_>> = inputs
        .iter()
        .zip(1..)
        .map(|(input, at)| Term::new(format!("u{at}"), 1.0).run(&input[PAST..]))
        .collect();
    let started = Instant::now();
    let learned = Learner::new().learn(&terms, &[Response::new("f").run(&response[PAST..])])?;
    Ok(score(learned.kernel(), &kernels[0], started.elapsed().as_secs_f64()))
}

/// The geometric mean of the errors, the worst of them, and the shares that the bands and the gains' intervals hold.
pub fn figures(scores: &[Score]) -> [f64; 4] {
    let mean = |part: fn(&Score) -> f64| scores.iter().map(part).sum::<f64>() / scores.len() as f64;
    [
        mean(|it| it.error.ln()).exp(),
        scores.iter().map(|it| it.error).fold(0.0, f64::max),
        mean(|it| it.band),
        mean(|it| it.holds_gain.into()),
    ]
}

/// The figures that are stored under this name.
pub fn stored(name: &str) -> Option<Vec<f64>> {
    let line =
        include_str!("figures.csv").lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(','))?;
    line.split(',').map(|cell| cell.parse().ok()).collect()
}

/// The first draw of each kind, which is a test.
pub fn quick() -> kernlearn::Result<Vec<Score>> {
    KINDS.iter().map(|kind| run(kind, 0)).collect()
}

/// An input that shares a season, a trend or a slow wander with the response, and has this `effect` on it.
/// The error is that of the gain, as a share of the larger of the effect and 0.5.
pub fn confounded(effect: f64, seed: u64) -> kernlearn::Result<Score> {
    let mut draws = Draws::new("confounded", seed);
    let (count, phase) = (draws.between(800.0, 3000.0) as usize, draws.between(1.0, 7.0));
    let shared: Vec<f64> = match seed % 3 {
        0 => (0..count).map(|t| 1.4 * (TAU * t as f64 / 365.25 + phase).sin()).collect(),
        1 => (0..count).map(|t| 3.5 * (t as f64 / count as f64).powf(phase / 3.0)).collect(),
        _ => {
            let steps = draws.noise(count + 200, 0.995);
            steps.windows(200).take(count).map(|window| 1.3 * window.iter().sum::<f64>() / 200.0).collect()
        }
    };
    let (in_input, in_response, time) =
        (draws.between(0.5, 2.0), draws.between(0.5, 3.0), draws.between(1.0, 5.0));
    let input: Vec<f64> =
        draws.noise(count, 0.5).iter().zip(&shared).map(|(own, shared)| own + in_input * shared).collect();
    let taps: Vec<f64> =
        (0..60).map(|lag| effect * (1.0 - (-1.0 / time).exp()) * (-f64::from(lag) / time).exp()).collect();
    let (made, noise) = (convolved(&input, &taps), draws.noise(count, 0.3));
    let response: Vec<f64> = (0..count).map(|t| made[t] + in_response * shared[t] + noise[t]).collect();
    let term =
        Term::new("u", 1.0).run(&input[60..]).timeline(kernlearn::time::Timeline::dated(10_000.0, 1.0));
    let started = Instant::now();
    let learned = Learner::new().learn(&[term], &[Response::new("f").run(&response[60..])])?;
    let (miss, deviation) = ((learned.kernel().gain() - effect).abs(), learned.kernel().gain_std());
    let holds_gain = miss <= 1.96 * deviation;
    Ok(Score {
        error: (miss / effect.max(0.5)).max(1e-3),
        band: f64::from(miss <= 3.0 * deviation),
        holds_gain,
        seconds: started.elapsed().as_secs_f64(),
    })
}
