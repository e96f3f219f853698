//! Stands for release 0.2. `program.py` runs with the Python package's tests.

mod program;

use std::path::{Path, PathBuf};

use kernlearn::Moments;
use kernlearn::learn::{Digest, Predictor};
use serde_json::Value;

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/release/0.2").join(name)
}

fn bytes(name: &str) -> Vec<u8> {
    std::fs::read(stored(name)).unwrap()
}

/// Each key of `old` is in `new`. A null stands for any value, and a list for the start of one.
fn assert_holds(old: &Value, new: &Value, tolerance: f64, place: &str) {
    match old {
        Value::Null => {}
        Value::Object(old) => old.iter().for_each(|(key, old)| {
            assert_holds(old, new.get(key).expect(key), tolerance, &format!("{place}.{key}"))
        }),
        Value::Array(old) => old
            .iter()
            .enumerate()
            .for_each(|(at, old)| assert_holds(old, new.get(at).expect(place), tolerance, place)),
        Value::Number(old) => {
            let (old, new) = (old.as_f64().unwrap(), new.as_f64().expect(place));
            assert!((new - old).abs() <= tolerance * old.abs(), "{place}: {new} for {old}");
        }
        _ => assert_eq!(old, new, "{place}"),
    }
}

/// Estimates may improve, so they are held to the truth that made the data. Predictions are held exactly.
#[test]
fn command_lines_still_run_and_print_their_keys() {
    let desk = tempfile::tempdir().unwrap();
    for name in stored("").read_dir().unwrap().map(|file| file.unwrap().file_name()) {
        drop(std::fs::copy(stored(name.to_str().unwrap()), desk.path().join(name)));
    }
    for line in String::from_utf8(bytes("commands.txt")).unwrap().lines() {
        let (call, expected) = line.split_once(" => ").unwrap_or((line, ""));
        let run = std::process::Command::new(env!("CARGO_BIN_EXE_kernlearn"))
            .args(call.split(' '))
            .current_dir(&desk)
            .output()
            .unwrap();
        assert!(run.status.success(), "{call}: {}", String::from_utf8_lossy(&run.stderr));
        if !expected.is_empty() {
            let [old, new] = [bytes(expected), run.stdout].map(|json| serde_json::from_slice(&json).unwrap());
            assert_holds(&old, &new, if call.starts_with("predict") { 1e-9 } else { 0.05 }, call);
        }
    }
}

#[test]
fn models_open_whole() {
    for name in ["model-v1.json", "model-v2.json"] {
        let mut old: Value = serde_json::from_slice(&bytes(name)).unwrap();
        let predictor: Predictor = serde_json::from_value(old.clone()).unwrap();
        old["version"] = Value::Null;
        assert_holds(&old, &serde_json::to_value(predictor).unwrap(), 0.0, name);
    }
}

#[test]
fn moments_of_version_2_open_whole() {
    let hats = Moments::read_from(&bytes("hats-v2.part")[..]).unwrap();
    assert_eq!(
        (hats.rows(), hats.dropped_rows(), hats.grid().nodes(), hats.grid().has_hats()),
        (144, 6, &[0.0, 1.0, 2.0, 3.0][..], true)
    );
    for name in ["lagged-v2.part", "weighted-v2.part"] {
        let digest = Digest::read_from(&bytes(name)[..]).unwrap();
        assert_eq!(
            (digest.inputs().collect::<Vec<_>>(), digest.runs(), digest.rows()),
            (vec!["a", "b"], 2, (294, 6)),
            "{name}"
        );
    }
}
