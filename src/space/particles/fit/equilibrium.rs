//! The laws from how particles are arranged at equilibrium. The steps give only the unit of time, and what the camera does.

use super::laws::laws;
use super::motion::{Motion, STEPS, add_diffusion};
use crate::base::{Error, Result};
use crate::space::particles::passes::balance::Balance;
use crate::space::particles::passes::scheme::Scheme;
use crate::space::particles::passes::steps::Steps;
use crate::space::particles::result::model::ParticleModel;
use crate::space::particles::system::frame::spread_over;
use crate::space::particles::terms::basis::Basis;
use crate::space::result::Laws;

#[derive(Clone, Copy)]
pub(super) struct Equilibrium {
    /// As far as the steps tell it while the drift is unknown.
    pub(super) balance: Balance,
    /// Whether the frames follow Brownian motion. Otherwise they are only samples, and the laws count in kT.
    pub(super) has_steps: bool,
}

impl Equilibrium {
    /// The `basis` needs only the species.
    pub(super) fn of(motion: &Motion<'_>, basis: &Basis) -> Result<Self> {
        let steps = Steps::of(
            motion.runs,
            motion.frames_for(STEPS),
            basis,
            (1, Scheme::centred(1)),
            None,
            motion.engine,
        )?;
        let spacing = motion.pilot.spacing().min(1e100);
        // Blur gives a correlation of 1/4 at most, and inertia more.
        let has_steps = steps.diffuses()
            && steps.correlation(1) < 0.25 + steps.chance(1)
            && steps.covariances[0].sqrt() * steps.frame_step < spacing / 2.0;
        if !has_steps && motion.shutter.is_some() {
            return Err(Error::unusable(
                "the frames don't follow Brownian motion from one to the next, so they can't tell the error of the positions",
                "leave out `shutter`",
            ));
        }
        let [diffusion, frame_step] =
            if has_steps { [steps.diffusion()[0], steps.frame_step] } else { [1.0, spacing.powi(2)] };
        Ok(Self {
            balance: Balance {
                diffusion,
                frame_step,
                smear: 0.0,
                dimensions: motion.pilot.frames[0].dimensions,
            },
            has_steps,
        })
    }

    pub(super) fn learn(&self, motion: &Motion<'_>, basis: &Basis) -> Result<Laws<ParticleModel>> {
        let Motion { runs, engine, .. } = *motion;
        let fit = |balance: &Balance, frames: usize| {
            laws(
                &balance.sums(runs, &spread_over(runs.count(), frames), basis, engine)?,
                usize::from(self.has_steps),
                engine,
            )
        };
        if !self.has_steps {
            let mut laws = fit(&self.balance, usize::MAX)?;
            laws.count_in_kt(1.0);
            laws.notes.push("The laws come from how the particles are arranged. The frames don't follow Brownian motion from one to the next, so the forces count in kT, and the positions were taken as exact and all neighbours as seen.".into());
            return Ok(laws);
        }
        let most = motion.frames_for(STEPS);
        let first = fit(&self.balance, most * runs.runs.len())?;
        let steps = motion.steps(&first.model, Scheme::centred(1), most)?;
        if !steps.diffuses() {
            return Err(Error::unusable(
                "the steps don't show the Brownian motion that an equilibrium needs",
                "leave out `equilibrium`",
            ));
        }
        let mut laws = fit(
            &Balance { diffusion: steps.diffusion()[0], smear: steps.smear(), ..self.balance },
            usize::MAX,
        )?;
        add_diffusion(&mut laws, &steps);
        laws.position_error = motion.shutter.map(|shutter| steps.position_error(shutter));
        let corrected = if steps.smear() == 0.0 {
            ""
        } else {
            ", corrected for the blur or the error that their steps show"
        };
        laws.notes.push(format!("The laws come from how the particles are arranged{corrected}."));
        motion.test(&mut laws, Scheme::instrumented(1, 1), &steps, true).map(|()| laws)
    }
}
