//! The laws from tracks: what kind of noise they have, and the differences in time that suit it.

use super::laws::laws;
use super::pilot::Pilot;
use super::residuals::Residuals;
use crate::base::{Decision, Engine, Error, Result, Warning};
use crate::space::particles::passes::scheme::Scheme;
use crate::space::particles::passes::steps::Steps;
use crate::space::particles::passes::tracks::sum_tracks;
use crate::space::particles::result::model::ParticleModel;
use crate::space::particles::system::runs::Runs;
use crate::space::particles::terms::basis::Basis;
use crate::space::result::{Law, Laws};

/// The steps that tell the kind of noise, and those that measure it.
const PILOT_STEPS: usize = 30_000;
pub(super) const STEPS: usize = 200_000;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Noise {
    Positions,
    Camera,
    Brownian,
    /// Each frame follows from the forces of the one before, as in a simulation that saves every step.
    Stepped,
    RandomForce,
    None,
}

impl Noise {
    /// From the `correlation` of the plainest differences' residuals from one frame to the next, which `chance` may move.
    ///
    /// Noise on the positions makes it −1/2 in a velocity and −2/3 in an acceleration. Brownian motion makes it 0, and up to 1/4
    /// with blur, as does a random force. An error of the differences or of the model takes it towards 1.
    fn of(order: usize, correlation: f64, chance: f64) -> Self {
        match (order, correlation) {
            (1, ..-0.4) | (2, ..-0.1) => Self::Positions,
            (1, ..0.35) if correlation.abs() > chance => Self::Camera,
            (1, ..0.35) => Self::Brownian,
            (2, ..0.35) => Self::RandomForce,
            _ => Self::None,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Positions => "noise on the positions",
            Self::Camera => "Brownian motion with blur or noise on the positions",
            Self::Brownian => "Brownian motion",
            Self::Stepped => "Brownian motion in discrete steps",
            Self::RandomForce => "a random force",
            Self::None => "smooth motion",
        }
    }

    /// Those that suit it, and fit into so many `frames`.
    fn schemes(self, order: usize, has_velocities: bool, frames: usize) -> Vec<Scheme> {
        let (plain, accurate) = (Scheme::plain(order), Scheme::accurate(order));
        let bumps = [3, 6, 12, 24, 48].into_iter().filter(|bump| *bump == 3 || 2 * bump <= frames);
        let mut schemes = match self {
            Self::Positions => bumps.map(|bump| accurate.under_bump(bump)).collect(),
            Self::Camera => vec![Scheme::instrumented(order, 1)],
            Self::Brownian => vec![Scheme::instrumented(order, 0)],
            // A velocity holds the kicks of the frames beside it.
            Self::RandomForce if has_velocities => vec![Scheme::instrumented(order, 2)],
            Self::Stepped | Self::RandomForce => vec![plain],
            Self::None => vec![plain, accurate],
        };
        schemes.retain(|scheme| scheme.frames() <= frames);
        if schemes.is_empty() { vec![Scheme::plain(order)] } else { schemes }
    }
}

pub(super) struct Motion<'a> {
    pub(super) runs: &'a Runs<'a>,
    pub(super) pilot: &'a Pilot,
    pub(super) order: usize,
    pub(super) shutter: Option<f64>,
    pub(super) engine: &'a Engine,
}

impl Motion<'_> {
    /// The frames of each run that hold about so many `steps` in all.
    pub(super) fn frames_for(&self, steps: usize) -> usize {
        (self.pilot.frames_for(steps) / self.runs.runs.len()).max(40)
    }

    pub(super) fn steps(&self, model: &ParticleModel, scheme: Scheme, most: usize) -> Result<Steps> {
        Steps::of(self.runs, most, &model.basis(), (self.order, scheme), Some(model), self.engine)
    }

    pub(super) fn learn(&self, basis: &Basis) -> Result<Laws<ParticleModel>> {
        let Self { runs, order, engine, .. } = *self;
        let pilot = |most: usize| {
            let sums = sum_tracks(runs, most, basis, order, &[Scheme::plain(order)], engine)?;
            self.steps(&laws(&sums[0], order, engine)?.model, Scheme::plain(order), most)
        };
        // A scene may fill only after its first frames.
        let first = match pilot(self.frames_for(PILOT_STEPS)) {
            Err(Error::Unusable { .. }) => pilot(usize::MAX),
            found => found,
        }?;
        let fit = |noise: Noise| {
            let (laws, scheme) = self.narrowest(basis, noise)?;
            let shortest = if noise == Noise::Stepped { scheme.clone() } else { Scheme::centred(order) };
            let steps = self.steps(&laws.model, shortest, self.frames_for(STEPS))?;
            Ok::<_, Error>((noise, laws, scheme, steps))
        };
        let (noise, mut laws, scheme, steps) =
            match fit(Noise::of(order, first.correlation(1), first.chance(1)))? {
                // A large error of the positions can hide the Brownian motion, which a bump would take for a force.
                (Noise::Positions, .., steps) if order == 1 && steps.diffuses() => fit(Noise::Camera)?,
                // Forward differences left white residuals, and the trapezoid rule doesn't.
                (Noise::Brownian, .., steps)
                    if steps.correlation(1) > first.correlation(1).abs() + first.chance(1) =>
                {
                    fit(Noise::Stepped)?
                }
                found => found,
            };
        laws.notes.push(format!(
            "The tracks show {}, so the {} was taken by {}.",
            noise.name(),
            laws.response,
            scheme.name
        ));
        let decision = Decision::new("the noise", "the residuals' correlation from frame to frame");
        laws.decisions.insert(
            laws.decisions.len() - 1,
            decision.with(noise.name(), first.correlation(1), "it gives this much"),
        );
        if matches!(noise, Noise::Camera | Noise::Brownian | Noise::Stepped) && steps.diffuses() {
            add_diffusion(&mut laws, &steps);
            laws.warnings.extend(camera(&steps));
        }
        laws.position_error = self.shutter.map(|shutter| steps.position_error(shutter));
        self.test(&mut laws, scheme, &steps, false).map(|()| laws)
    }

    /// Adds what the residuals give reason to doubt.
    pub(super) fn test(
        &self,
        laws: &mut Laws<ParticleModel>,
        scheme: Scheme,
        steps: &Steps,
        is_at_equilibrium: bool,
    ) -> Result<()> {
        let most = self.frames_for(STEPS / 2).max(3 * scheme.frames());
        let residuals = Residuals::of_tracks(
            self.runs,
            self.pilot,
            &laws.model,
            (self.order, scheme),
            most,
            self.engine,
        )?;
        let found = residuals.warnings(is_at_equilibrium, self.engine)?;
        // Each of those causes lasts too.
        let lasting = lasting(steps, self.order, laws.model.basis().align).filter(|_| found.is_empty());
        laws.warnings.extend(found.into_iter().chain(lasting));
        Ok(())
    }

    /// The laws under the scheme for this `noise` that leaves the narrowest band.
    fn narrowest(&self, basis: &Basis, noise: Noise) -> Result<(Laws<ParticleModel>, Scheme)> {
        let Self { runs, order, engine, .. } = *self;
        let frames = (0..runs.runs.len()).map(|run| runs.longest_stretch(run)).max().unwrap_or(0);
        let schemes = noise.schemes(order, !basis.controls().is_empty(), frames);
        let sums = sum_tracks(runs, usize::MAX, basis, order, &schemes, engine)?;
        let mut found: Vec<(Laws<ParticleModel>, Scheme)> = Vec::new();
        for (scheme, sums) in schemes.into_iter().zip(&sums) {
            match laws(sums, order, engine) {
                Err(Error::Unusable { .. }) if !found.is_empty() => {}
                laws => found.push((laws?, scheme)),
            }
        }
        let width = |law: &Law| {
            (0..law.phi.len())
                .map(|l| (law.upper[l] - law.lower[l]).powi(2) * law.rho[l] * law.weights[l])
                .sum::<f64>()
        };
        let scored: Vec<_> = found
            .iter()
            .map(|(laws, scheme)| (scheme.name.clone(), laws.kernels.iter().map(width).sum::<f64>().sqrt()))
            .collect();
        let (chosen, decision) =
            Decision::new("the differences in time", "the width of the band").simplest(&scored, 0.0);
        found[chosen].0.decisions.push(decision);
        Ok(found.swap_remove(chosen))
    }
}

/// By Einstein's relation, a drift over the diffusion constant is a force in kT.
pub(super) fn add_diffusion(laws: &mut Laws<ParticleModel>, steps: &Steps) {
    let [diffusion, deviation] = steps.diffusion();
    (laws.diffusion, laws.diffusion_std) = (Some(diffusion), Some(deviation));
    let smear = (2.0 * steps.smear().abs()).sqrt();
    laws.kernels
        .iter_mut()
        .filter(|law| law.pair.is_some())
        .for_each(|law| widen_near_contact(law, smear, diffusion));
    laws.count_in_kt(diffusion);
}

/// Where the energy changes by more than kT within the `smear` of a distance, the pairs that are seen are mostly farther ones that the camera
/// has displaced. They say little of the force, so from there inwards the band opens like a wall whose only scales are kT and the smear.
fn widen_near_contact(law: &mut Law, smear: f64, diffusion: f64) {
    /// Each smear inwards costs over kT, so thermal motion brings no pair this far in. If there are such pairs, a drift rules the tracks.
    const DEEPEST: f64 = 20.0;
    let steep = law.phi.iter().rposition(|drift| drift.abs() * smear > diffusion);
    let Some(last) = steep.filter(|&last| law.nodes[last] - law.nodes[0] < DEEPEST * smear) else { return };
    for node in 0..last {
        let doubt = 0.5 * ((law.nodes[last] - law.nodes[node]) / smear).powi(2) * diffusion / smear;
        let half = (law.upper[node] - law.phi[node]).hypot(doubt);
        (law.lower[node], law.upper[node]) = (law.phi[node] - half, law.phi[node] + half);
    }
}

fn camera(steps: &Steps) -> Option<Warning> {
    /// Plain differences would be off by about twice this.
    const MATTERS: f64 = 0.04;
    let correlation = steps.correlation(1) - steps.correlation(2).max(0.0);
    (correlation.abs() > steps.chance(1).max(MATTERS)).then(|| Warning::Reading {
        finding: format!(
            "Successive steps have a correlation of {correlation:.2}, as {} gives. Earlier frames served as instruments against that, which widens the band and may still soften a steep force.",
            if correlation > 0.0 { "blur from an open shutter" } else { "an error in the positions" }
        ),
        advice: "If the system is at equilibrium, use `equilibrium=on`.",
    })
}

/// No noise of the positions or of the force reaches past the frames of a difference.
fn lasting(steps: &Steps, order: usize, has_alignment: bool) -> Option<Warning> {
    /// Of the prediction's energy: a tenth of its size.
    const MATTERS: f64 = 0.01;
    let lag = order + 1;
    let is_clear =
        steps.correlation(lag) > steps.chance(lag) && steps.covariances[lag] > MATTERS * steps.explained;
    is_clear.then(|| Warning::Reading {
        finding: format!(
            "The residuals still have a correlation of {:.2} after {lag} frames, which no noise in the steps gives. Something moves the particles that the laws leave out.",
            steps.correlation(lag)
        ),
        advice: if has_alignment { "Take the laws for the best of their form, and not for the true ones." } else { "For animals, cells and other particles that drive themselves, try `align=on`." },
    })
}

#[cfg(test)]
mod tests {
    use super::{Noise, Scheme};

    #[test]
    fn brownian_motion_gets_an_instrument_and_noisy_positions_get_bumps() {
        let schemes = |correlation| Noise::of(1, correlation, 0.03).schemes(1, false, 100);
        assert_eq!([0.01, 0.25, -0.1].map(schemes), [0, 1, 1].map(|lag| [Scheme::instrumented(1, lag)]));
        assert!(schemes(-0.5).iter().all(|scheme| scheme.name.contains("bump")));
    }
}
