//! Stands for release 0.3. `program.py` runs with the Python package's tests, and opens the pickles.

mod program;

use std::path::{Path, PathBuf};

use kernlearn::learn::Predictor;
use kernlearn::space::fields::FieldModel;
use kernlearn::space::particles::{ParticleModel, ParticleSums};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/release/0.3")
}

fn stored(name: &str) -> Value {
    serde_json::from_slice(&std::fs::read(folder().join(name)).unwrap()).unwrap()
}

/// Each value of `old`, by its JSON pointer. A null stands for any value, and a list for the start of one.
fn leaves(old: &Value, place: String) -> Vec<(String, &Value)> {
    match old {
        Value::Object(old) => {
            old.iter().flat_map(|(key, old)| leaves(old, format!("{place}/{key}"))).collect()
        }
        Value::Array(old) => {
            old.iter().enumerate().flat_map(|(at, old)| leaves(old, format!("{place}/{at}"))).collect()
        }
        _ => vec![(place, old)],
    }
}

fn assert_keeps(old: &Value, new: &Value, tolerance: f64, name: &str) {
    for (place, old) in leaves(old, String::new()) {
        let new = new.pointer(&place).unwrap_or_else(|| panic!("{name} has lost {place}"));
        let is_near = old
            .as_f64()
            .zip(new.as_f64())
            .is_some_and(|(old, new)| (new - old).abs() <= tolerance * old.abs());
        assert!(old.is_null() || old == new || is_near, "{name}, {place}: {new} for {old}");
    }
}

#[test]
fn command_lines_still_run_and_old_models_predict_what_they_did() {
    let desk = tempfile::tempdir().unwrap();
    for file in folder().read_dir().unwrap().map(Result::unwrap) {
        drop(std::fs::copy(file.path(), desk.path().join(file.file_name())));
    }
    for line in include_str!("commands.txt").lines() {
        let mut sides = line.split(" => ");
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_kernlearn"));
        let run = command.args(sides.next().unwrap().split(' ')).current_dir(&desk).output().unwrap();
        assert!(run.status.success(), "{line}: {}", String::from_utf8_lossy(&run.stderr));
        if let Some(name) = sides.next() {
            let tolerance = if line.starts_with("predict") { 1e-8 } else { 0.05 };
            assert_keeps(&stored(name), &serde_json::from_slice(&run.stdout).unwrap(), tolerance, name);
        }
    }
}

fn assert_opens_whole<T: Serialize + DeserializeOwned>(name: &str) {
    let mut old = stored(name);
    let opened: T = serde_json::from_value(old.clone()).unwrap();
    old["version"] = Value::Null;
    assert_keeps(&old, &serde_json::to_value(opened).unwrap(), 0.0, name);
}

#[test]
fn files_open_whole() {
    ["terms-v3.json", "curved-v3.json", "slow-v3.json"].into_iter().for_each(assert_opens_whole::<Predictor>);
    assert_opens_whole::<ParticleModel>("particles-v1.json");
    assert_opens_whole::<ParticleSums>("particles-v1.part");
    assert_opens_whole::<FieldModel>("fields-v1.json");
}
