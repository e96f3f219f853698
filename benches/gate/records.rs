//! Records with known kernels. The first input's kernel is scored.

use std::f64::consts::TAU;
use std::time::Instant;

use kernlearn::learn::{Family, Noise, Nonlinear};
use kernlearn::prelude::*;
use kernlearn::time::Timeline;

use crate::draws::{Draws, SHAPES, added, convolved, root_mean_square, running_sums};
use crate::score::Score;

/// A simulation, of which only the part after its `past` is shown to `learn`.
#[derive(Default)]
pub struct Simulated {
    inputs: Vec<Vec<f64>>,
    response: Vec<f64>,
    truth: Vec<f64>,
    past: usize,
    instrument: Option<Vec<f64>>,
    support: Option<f64>,
    is_dated: bool,
    family: Family,
    /// The exposure or the number of trials.
    sizes: Option<Vec<f64>>,
    learner: Learner,
}

impl Simulated {
    fn new(input: Vec<f64>, truth: Vec<f64>, noise: &[f64], past: usize) -> Self {
        let response = added(&convolved(&input, &truth), 1.0, noise);
        Self { inputs: vec![input], response, truth, past, ..Self::default() }
    }

    pub fn score(&self) -> kernlearn::Result<Score> {
        let mut terms = Vec::new();
        for (input, number) in self.inputs.iter().zip(1..) {
            let mut term = Term::new(format!("u{number}"), 1.0).run(&input[self.past..]);
            if let Some(last) = self.support {
                term = term.support(0.0..=last);
            }
            terms.push(if self.is_dated { term.timeline(Timeline::dated(10_000.0, 1.0)) } else { term });
        }
        terms.extend(
            self.instrument.iter().map(|it| Term::instrument("set point", 1.0).run(&it[self.past..])),
        );
        let size = if self.family == Family::Binomial { Term::trials("n") } else { Term::exposure("n") };
        terms.extend(self.sizes.as_ref().map(|sizes| size.run(&sizes[self.past..])));
        let response = Response::new("f").run(&self.response[self.past..]).family(self.family);
        let started = Instant::now();
        let learned = self.learner.learn(&terms, &[response])?;
        Ok(Score::of_kernel(learned.kernel(), &self.truth, started.elapsed().as_secs_f64()))
    }
}

fn scaled(values: &[f64], factor: f64) -> Vec<f64> {
    values.iter().map(|value| factor * value).collect()
}

/// A stationary input, and a kernel that is short beside the record.
pub fn ordinary(kind: &str, seed: u64) -> Simulated {
    const PAST: usize = 400;
    let mut draws = Draws::new(kind, seed);
    let count = PAST + if kind == "short" { 200 } else { 1500 };
    let common = draws.noise(count, 0.5);
    let mut made = Simulated { response: vec![0.0; count], past: PAST, ..Simulated::default() };
    for input in 0..match kind {
        "three inputs" => 3,
        "eight inputs" => 8,
        _ => 1,
    } {
        let is_a_shape = SHAPES.contains(&kind) || kind == "echo";
        let taps = draws.taps(if is_a_shape { kind } else { SHAPES[(seed as usize + input) % 5] });
        let values = added(&draws.noise(count, [0.0, 0.5, 0.9][seed as usize % 3]), 0.5, &common);
        made.response = added(&made.response, 1.0, &convolved(&values, &taps));
        made.inputs.push(values);
        if input == 0 {
            made.truth = taps;
        }
    }
    let size = draws.between(0.05, 0.7) * root_mean_square(&made.response);
    let is_correlated = kind == "correlated noise" || kind == "gaps" && seed % 2 == 1;
    let noise = draws.noise(count, if is_correlated { 0.9 } else { 0.0 });
    for (value, noise) in made.response.iter_mut().zip(noise) {
        let chance = draws.uniform();
        *value += 3.0 + size * noise;
        match kind {
            "spikes" if chance < 0.02 => *value += 15.0 * size,
            "gaps" if chance < 0.7 => *value = f64::NAN,
            _ => {}
        }
    }
    made
}

/// The input and the response share a season, a trend or a slow wander. Under `placebo` the input has no effect.
pub fn shared_course(kind: &str, seed: u64) -> Simulated {
    let mut draws = Draws::new(kind, seed);
    let count = draws.between(800.0, 3000.0) as usize;
    let phase = draws.between(1.0, 7.0);
    let course: Vec<f64> = match seed % 3 {
        0 => (0..count).map(|t| 1.4 * (TAU * t as f64 / 365.25 + phase).sin()).collect(),
        1 => (0..count).map(|t| 3.5 * (t as f64 / count as f64).powf(phase / 3.0)).collect(),
        _ => convolved(&draws.noise(count + 200, 0.995), &[1.3 / 200.0; 200]).split_off(200),
    };
    let input = added(&draws.noise(count, 0.5), draws.between(0.5, 2.0), &course);
    let noise = added(&draws.noise(count, 0.3), draws.between(0.5, 3.0), &course);
    let truth = scaled(&draws.decay(1.0, 5.0), if kind == "placebo" { 0.0 } else { 0.7 });
    Simulated { is_dated: true, ..Simulated::new(input, truth, &noise, 60) }
}

/// Two random walks that have nothing to do with each other.
pub fn unrelated(kind: &str, seed: u64) -> Simulated {
    let mut draws = Draws::new(kind, seed);
    let input = running_sums(&draws.noise(250, 0.0));
    Simulated::new(input, vec![0.0], &running_sums(&draws.noise(250, 0.0)), 0)
}

/// A switch drives a system whose time constant is up to half of the record.
pub fn slow(kind: &str, seed: u64) -> Simulated {
    let mut draws = Draws::new(kind, seed);
    let input: Vec<f64> = (0..110).flat_map(|_| [f64::from(draws.uniform() < 0.5); 20]).collect();
    let noise = scaled(&draws.noise(input.len(), 0.7), 0.015);
    Simulated::new(input, draws.decay(30.0, 150.0), &noise, 1850)
}

/// A heater and the weather drive a room that is slow beside its record, and that the heater also warms at once. The weather was
/// colder before the record began.
pub fn building(kind: &str, seed: u64) -> Simulated {
    const PAST: usize = 1500;
    let mut draws = Draws::new(kind, seed);
    let heater: Vec<f64> = draws.noise(PAST + 240, 0.97).iter().map(|&draw| f64::from(draw > 0.0)).collect();
    let mut weather = scaled(&draws.noise(PAST + 240, 0.95), 0.15);
    weather[..PAST - 50].iter_mut().for_each(|value| *value -= 0.3);
    let slow = draws.decay(80.0, 200.0);
    let noise = added(&convolved(&weather, &slow), 0.003, &draws.noise(PAST + 240, 0.0));
    let mut made = Simulated::new(heater, added(&slow, 0.1, &draws.decay(1.5, 3.0)), &noise, PAST);
    made.inputs.push(weather);
    made
}

/// A mode that rings through most of the record.
pub fn resonance(kind: &str, seed: u64) -> Simulated {
    let mut draws = Draws::new(kind, seed);
    let time = draws.between(150.0, 400.0);
    let frequency = draws.between(0.3, 1.2);
    let truth = (0..2500).map(f64::from).map(|lag| (-lag / time).exp() * (frequency * lag).sin()).collect();
    let noise = scaled(&draws.noise(3000, 0.0), 0.4);
    Simulated::new(draws.noise(3000, 0.0), truth, &noise, 2500)
}

/// A dozen modes of all speeds, some of which are faint and slow.
pub fn high_order(kind: &str, seed: u64) -> Simulated {
    let mut draws = Draws::new(kind, seed);
    let mut truth = vec![0.0; 1000];
    for mode in 0..12 {
        let time = draws.between(1.0, 120.0);
        let frequency = if mode % 2 == 0 { 0.0 } else { draws.between(0.03, 2.0) };
        let size = draws.normal() * draws.normal() / time.powf(0.8);
        let phase = if mode % 2 == 0 { 0.0 } else { TAU * draws.uniform() };
        for (tap, lag) in truth.iter_mut().zip(0..) {
            *tap += size * (-f64::from(lag) / time).exp() * (frequency * f64::from(lag) + phase).cos();
        }
    }
    let noise = scaled(&draws.noise(1600, 0.0), 10.0 * root_mean_square(&truth));
    Simulated::new(draws.noise(1600, 0.0), truth, &noise, 1000)
}

/// A sine or a square wave.
pub fn periodic(kind: &str, seed: u64) -> Simulated {
    let mut draws = Draws::new(kind, seed);
    let period = draws.between(10.0, 70.0);
    let wave = (0..900).map(|t| (TAU * f64::from(t) / period).sin());
    let input = wave.map(|value| if seed.is_multiple_of(2) { value } else { value.signum() }).collect();
    Simulated::new(input, draws.decay(2.0, 12.0), &scaled(&draws.noise(900, 0.0), 0.06), 250)
}

/// Showers fill a well whose gauge is moved once.
pub fn jump(kind: &str, seed: u64) -> Simulated {
    let mut draws = Draws::new(kind, seed);
    let rain = draws.noise(2200, 0.2).iter().map(|draw| draw.max(0.0).powi(2)).collect();
    let mut noise = scaled(&draws.noise(2200, 0.85), 0.02);
    let moved = draws.between(1100.0, 2000.0) as usize;
    let height = draws.between(0.15, 0.8);
    noise[moved..].iter_mut().for_each(|value| *value -= height);
    Simulated::new(rain, draws.decay(10.0, 60.0), &noise, 800)
}

/// The input and the noise swell and fade together.
pub fn swelling(kind: &str, seed: u64) -> Simulated {
    let mut draws = Draws::new(kind, seed);
    let levels: Vec<f64> = draws.noise(800, 0.98).iter().map(|draw| draw.exp()).collect();
    let mut swollen = |carry: f64, size: f64| -> Vec<f64> {
        draws.noise(800, carry).iter().zip(&levels).map(|(draw, level)| size * draw * level).collect()
    };
    let input = swollen(0.4, 1.0);
    let noise = swollen(0.0, 0.15);
    Simulated::new(input, draws.decay(2.0, 8.0), &noise, 200)
}

/// Counts whose mean follows the input. Every second draw has rare events, and no option says what they are.
pub fn counts(kind: &str, seed: u64) -> Simulated {
    let mut draws = Draws::new(kind, seed);
    let is_rare = seed % 2 == 1;
    let input = draws.noise(3200, 0.3).iter().map(|draw| draw * draw).collect();
    let level = if is_rare { 0.06 } else { 6.0 };
    let truth = scaled(&draws.decay(2.0, 8.0), level);
    let mut made = Simulated::new(input, truth, &[0.1 * level; 3200], 200);
    made.response.iter_mut().for_each(|mean| *mean = draws.count(*mean));
    Simulated { learner: Learner::new().noise(if is_rare { Noise::Auto } else { Noise::Counts }), ..made }
}

/// Counts under a log link: rare events under a weak or a strong input, a few in each row, or those of a growing population with more spread than Poisson's.
pub fn poisson(kind: &str, seed: u64) -> Simulated {
    let mut draws = Draws::new(kind, seed);
    let (level, spread, strength) =
        [(0.03, 0.0, 1.0), (0.002, 0.0, 3.0), (4.0, 0.0, 1.0), (2.0, 0.3, 1.0)][seed as usize % 4];
    let sizes: Vec<f64> =
        (0..3200).map(|t| if spread > 0.0 { (f64::from(t) / 500.0).exp() } else { 1.0 }).collect();
    let truth = scaled(&draws.decay(2.0, 8.0), strength * draws.between(0.5, 2.0));
    let input = draws.noise(3200, 0.5);
    let mut made = Simulated::new(input, truth, &scaled(&draws.noise(3200, 0.0), spread), 200);
    made.response.iter_mut().zip(&sizes).for_each(|(sum, size)| *sum = draws.count(level * size * sum.exp()));
    Simulated { family: Family::Poisson, sizes: Some(sizes), ..made }
}

/// Successes in one trial, or in up to 20.
pub fn binomial(kind: &str, seed: u64) -> Simulated {
    let mut draws = Draws::new(kind, seed);
    let sizes: Vec<f64> =
        (0..2200).map(|_| draws.between(1.0, [1.5, 21.0][seed as usize % 2]).floor()).collect();
    let truth = scaled(&draws.decay(2.0, 8.0), draws.between(1.0, 4.0));
    let level = -draws.between(0.3, 3.0);
    let mut made = Simulated::new(draws.noise(2200, 0.5), truth, &[level; 2200], 200);
    for (sum, &trials) in made.response.iter_mut().zip(&sizes) {
        *sum = (0..trials as usize).filter(|_| draws.uniform() * (1.0 + (-*sum).exp()) < 1.0).count() as f64;
    }
    Simulated { family: Family::Binomial, sizes: Some(sizes), ..made }
}

/// A cycle moves the input and the response of every run. In every second draw the noisier runs have the larger inputs.
pub fn panel(kind: &str, seed: u64) -> kernlearn::Result<Score> {
    const PAST: usize = 30;
    let mut draws = Draws::new(kind, seed);
    let truth = draws.decay(1.0, 3.0);
    let cycle = draws.noise(PAST + 40, 0.5);
    let (mut term, mut response) = (Term::new("u", 1.0), Response::new("f"));
    for _ in 0..16 {
        let size = if seed % 2 == 1 { draws.between(0.3, 3.0) } else { 1.0 };
        let input = added(&scaled(&cycle, 0.7), size, &draws.noise(cycle.len(), 0.0));
        let level = 5.0 * draws.normal();
        let own: Vec<f64> =
            draws.noise(cycle.len(), 0.0).iter().map(|draw| level + 0.5 * size * draw).collect();
        let values = added(&convolved(&input, &truth), 1.0, &added(&cycle, 1.0, &own));
        term = term.run(input[PAST..].to_vec()).timeline(Timeline::even(1980.0, 1.0));
        response = response.run(values[PAST..].to_vec());
    }
    let started = Instant::now();
    let learned = Learner::new().learn(&[term], &[response])?;
    Ok(Score::of_kernel(learned.kernel(), &truth, started.elapsed().as_secs_f64()))
}

/// A curve before or after the kernel, and a few spikes. The truth is scaled as a curve of mean slope 1 leaves it.
pub fn nonlinear(kind: &str, seed: u64) -> Simulated {
    let mut draws = Draws::new(kind, seed);
    let input = draws.noise(1700, 0.7);
    let taps = draws.decay(2.0, 10.0);
    let is_before = seed.is_multiple_of(2);
    let argument = if is_before { input.clone() } else { scaled(&convolved(&input, &taps), 1.5) };
    let bent: Vec<f64> = argument.iter().map(|value| value.tanh()).collect();
    let slope = (1.0 - root_mean_square(&bent[200..]).powi(2)) * if is_before { 1.0 } else { 1.5 };
    let clean = if is_before { convolved(&bent, &taps) } else { bent };
    let mut response = added(&clean, 0.05, &draws.noise(1700, 0.0));
    response.iter_mut().skip(230).step_by(170).for_each(|value| *value += 1.5);
    let learner = Learner::new().nonlinear(Nonlinear::Auto);
    Simulated {
        inputs: vec![input],
        response,
        truth: scaled(&taps, slope),
        past: 200,
        learner,
        ..Default::default()
    }
}

/// A room: thousands of taps, each of its own.
pub fn long(kind: &str, seed: u64) -> Simulated {
    let mut draws = Draws::new(kind, seed);
    let time = draws.between(300.0, 600.0);
    let truth = (0..2000).map(|lag| draws.normal() * (-f64::from(lag) / time).exp()).collect();
    let noise = scaled(&draws.noise(18_000, 0.0), draws.between(0.3, 3.0));
    Simulated { support: Some(1999.0), ..Simulated::new(draws.noise(18_000, 0.5), truth, &noise, 2000) }
}

/// A controller steers the input by the response. In every second draw the disturbance drifts.
pub fn instrument(kind: &str, seed: u64) -> Simulated {
    let mut draws = Draws::new(kind, seed);
    let wanted = draws.noise(2500, 0.8);
    let drift: Vec<f64> = (0..2500).map(|t| (f64::from(t) / 300.0).sin()).collect();
    let disturbance = added(&scaled(&draws.noise(2500, 0.8), 0.3), (seed % 2) as f64, &drift);
    let truth = [vec![0.0], draws.decay(2.0, 8.0)].concat();
    let mut input = vec![0.0; 2500];
    for t in 0..2500 {
        let made: f64 = truth[1..].iter().zip(input[..t].iter().rev()).map(|(tap, u)| tap * u).sum();
        input[t] = 1.2 * (wanted[t] - made - disturbance[t]);
    }
    Simulated { instrument: Some(wanted), ..Simulated::new(input, truth, &disturbance, 300) }
}
