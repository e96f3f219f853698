//! Stands for release 0.4. `program.py` runs with the Python package's tests, and opens the pickle.

mod program;

use kernlearn::learn::Predictor;
use kernlearn::space::particles::{ParticleModel, ParticleSums};

use crate::frozen::Release;

const RELEASE: Release = Release("0.4");

#[test]
fn command_lines_still_run_and_old_models_predict_what_they_did() {
    RELEASE.run_commands();
}

#[test]
fn files_open_whole() {
    for name in ["counts", "surface", "each", "doses", "tank"] {
        RELEASE.assert_opens_whole::<Predictor>(&format!("{name}-v4.json"), 4);
    }
    RELEASE.assert_opens_whole::<ParticleModel>("particles-v2.json", 2);
    RELEASE.assert_opens_whole::<ParticleSums>("particles-v2.part", 2);
}
