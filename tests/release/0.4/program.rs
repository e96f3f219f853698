//! A program that uses what release 0.4 added to the library.

use std::sync::Arc;

use kernlearn::inverse::{Column, Equation, Inversion, Measurements};
use kernlearn::learn::nonlinear::{Each, Nonlinear, Place, Stage};
use kernlearn::learn::record::Prediction;
use kernlearn::learn::{Family, Sign};
use kernlearn::operator::{OverCells, Product};
use kernlearn::prelude::*;
use kernlearn::space::fields::{Fields, Movie, Radial};
use kernlearn::space::particles::{Beads, Frame, ParticleReader, Particles, Topology};
use kernlearn::time::{Span, Unit};

use super::RELEASE;

fn scatter(count: u32, seed: f64) -> Vec<f64> {
    (1..=count).map(|k| (43758.5 * (seed * f64::from(k)).sin()).rem_euclid(2.0) - 1.0).collect()
}

#[test]
fn counts_and_their_posterior() -> kernlearn::Result<()> {
    let (u, noise, people) = (scatter(600, 12.9), scatter(600, 78.2), vec![1000.0; 600]);
    let mean = |t: usize| 200.0 * (0.3 * u[t] + 0.2 * u[t.max(1) - 1]).exp();
    let counts: Vec<f64> = (0..600).map(|t| (mean(t) + (3.0 * mean(t)).sqrt() * noise[t]).round()).collect();
    let input = || Term::new("u", 1.0).run(&u).support(0.0..=5.0);
    let terms = [input(), Term::exposure("people").run(&people)];
    let responses = [Response::new("f").run(&counts).family(Family::Poisson)];
    let lags = [0.0, 1.0].map(|value| Span { value, unit: None });
    let learned =
        Learner::new().contributions(true).learn(&terms, &responses)?.per("u", 2.0)?.with_effect(lags)?;

    let (kernel, outcome) = (learned.kernel(), &learned.responses()[0]);
    let ratio = kernel.ratio().unwrap();
    assert!((ratio.estimate.ln() - 1.0).abs() < 0.1 && ratio.lower < ratio.upper && ratio.per == 2.0);
    let posterior = kernel.posterior();
    assert!((posterior.effect(0.0, 1.0)?.value - 0.5).abs() < 0.05 && posterior.linear(&[1.0; 6])?.std > 0.0);
    assert_eq!([posterior.draws(3, 0)?.len(), posterior.covariance()?.len()], [3, 6]);
    assert!(kernel.peak().is_some_and(|peak| peak.time.value < 0.5) && kernel.attribution().is_some());
    assert!(!outcome.parts().is_empty() && outcome.timelines().len() == 1);
    let model = learned.predictor();
    assert_eq!(Prediction::new(&model, &terms).interval(true).headers().len(), 3);

    let successes = [Response::new("f").run(&counts).family(Family::Binomial)];
    assert!(
        Learner::new().learn(&[input(), Term::trials("people").run(&people)], &successes)?.kernel().gain()
            > 0.5
    );
    assert_eq!(Learner::new().surface("u", 0.0).learn(&terms, &responses)?.surfaces()[0].axes.len(), 2);
    let curved = Learner::new().nonlinear(Nonlinear::Stages(vec![Arc::new(Each)]));
    assert!(curved.learn(&[input()], &[Response::new("f").run(&counts)])?.kernel().gain() > 0.0);
    assert!(Each.place() == Place::Each && Unit::Hour.seconds() == 3600.0);
    Ok(())
}

#[test]
fn inverse_problems() -> kernlearn::Result<()> {
    let times: Vec<f64> = (1..=200).map(|k| 0.02 * f64::from(k)).collect();
    let decay: Vec<f64> =
        times.iter().zip(scatter(200, 39.4)).map(|(t, e)| 2.0 * (-t / 0.5).exp() + 0.01 * e).collect();
    let data = Measurements::new(&times[..], &decay[..]).sigma(vec![1.0; 200]);
    let found = kernlearn::invert(&Equation::Decay, &data)?;
    assert!((found.kernel.area - 2.0).abs() < 0.1 && (found.kernel.peaks[0].place - 0.5).abs() < 0.1);
    assert!(found.fit_percent > 95.0 && found.predicted().len() == 200 && !found.kernel.draws().is_empty());

    let own = Equation::function(|t, s| (-t * s).exp());
    let inversion = Inversion::new()
        .sign(Sign::Any)
        .intercept(false)
        .support(0.1..=8.0)
        .column(Column::optional("drift", times));
    assert!(inversion.invert(&own, &data)?.controls[0].coefficient.abs() < 0.05);
    Ok(())
}

struct Separate;

impl Operator<f64, [f64; 2]> for Separate {
    type Input = Signal;
    type Point = f64;

    fn functional(&self, u: &Signal, x: &f64, [s, t]: [f64; 2]) -> f64 {
        u.at(x - s - 3.0 * t)
    }
}

#[test]
fn the_full_model_of_a_problem() -> kernlearn::Result<()> {
    let (u, noise) = (scatter(300, 12.9), scatter(300, 78.2));
    let f: Vec<f64> = (0..300).map(|t: usize| u[t] + 0.5 * u[t.max(1) - 1] + 0.01 * noise[t]).collect();
    let records = [Record::sampled(1.0, u, f)?];
    let lags = LeftRiemann::new(0.0..=3.0, 3)?;
    let found = Inversion::new().solve(&Problem::new(Integral, lags)?.observe(&records)?)?;
    assert!((found.kernel.phi[1] - 0.5).abs() < 0.01);

    let product = Product::new(Separate, [&lags, &lags])?;
    let surface = Inversion::new().surface(&Problem::new(&product, &product)?.observe(&records)?)?.kernel;
    assert!((surface.phi[3] - 0.5).abs() < 0.01 && product.axes().len() == 2);
    assert!(Problem::new(OverCells::new(Integral, lags)?, lags)?.observe(&records).is_ok());

    let sharp = scatter(400, 39.4);
    let [u, f] =
        [1.0, 2.0].map(|factor| Movie::new([1, 20, 20], sharp.iter().map(|u| factor * u).collect()).unwrap());
    let blur = Fields::new(Radial::Integral).support(2.0).learn_anisotropic(&[&u], Some(&[&f]))?.kernel;
    assert!((blur.phi[blur.phi.len() / 2] - 2.0).abs() < 0.01);
    Ok(())
}

#[test]
fn molecules() -> kernlearn::Result<()> {
    let frame = |r: f64| {
        let pair = Frame::new(1, vec![0.0, r])?.forces(vec![r - 1.0, 1.0 - r])?.ids(vec![1, 2])?;
        pair.molecules(vec![1, 1])?.masses(vec![1.0, 2.0])?.held(&[false; 2])
    };
    let frames: Vec<Frame> = (0..200).map(|k| frame(0.5 + 0.005 * f64::from(k))).collect::<Result<_, _>>()?;
    let bonded = || Topology::new().bond("1", [1, 2]);
    let plain = Particles::new().support(1.5).nonreciprocal(false).external(false).equilibrium(false);
    let laws = plain.topology(bonded()).exclude(1).learn(&[&frames])?;
    assert!(laws.kernels[0].kind.as_deref() == Some("bond") && (laws.kernels[0].at(0.8) - 0.2).abs() < 1e-3);
    laws.model.with_topology(bonded())?;

    let reader = ParticleReader::new().column("type", "type")?.transpose(false);
    let chains = reader.open(RELEASE.path("chains.lammpstrj.gz"))?;
    assert!(chains.warnings().is_empty() && reader.topology(RELEASE.path("chains.data")).is_ok());
    let beads = (0..36)
        .fold(Beads::new(), |beads, id| beads.bead(id + 1, "A", &Vec::from_iter(6 * id + 1..=6 * id + 6)));
    assert_eq!(Particles::new().support(3.0).beads(beads).learn(&[&chains])?.kernels[0].name(), "A-A");
    Ok(())
}
