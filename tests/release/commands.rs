use std::path::{Path, PathBuf};

use approx::assert_relative_eq;
use kernlearn::{Model, Moments};
use serde_json::Value;

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/release/0.1").join(name)
}

fn text(name: &str) -> String {
    std::fs::read_to_string(stored(name)).unwrap()
}

/// Everything in `old` is still in `new`, numbers to within `tolerance`.
fn assert_kept(old: &Value, new: &Value, tolerance: f64, place: &str) {
    match old {
        Value::Object(old) => {
            old.iter().for_each(|(key, old)| assert_kept(old, new.get(key).expect(key), tolerance, key))
        }
        Value::Array(old) => {
            assert_eq!(old.len(), new.as_array().expect(place).len(), "{place}");
            old.iter().enumerate().for_each(|(index, old)| assert_kept(old, &new[index], tolerance, place));
        }
        Value::Number(old) => {
            assert_relative_eq!(
                old.as_f64().unwrap(),
                new.as_f64().expect(place),
                max_relative = tolerance,
                epsilon = 0.0
            );
        }
        _ => assert_eq!(old, new, "{place}"),
    }
}

#[test]
fn command_lines_still_run_and_print_what_they_did() {
    let desk = tempfile::tempdir().unwrap();
    for file in stored("").read_dir().unwrap().map(Result::unwrap) {
        std::fs::copy(file.path(), desk.path().join(file.file_name())).unwrap();
    }
    for line in text("commands.txt").lines() {
        let (call, expected) =
            line.split_once(" => ").map_or((line, None), |(call, file)| (call, Some(file)));
        let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_kernlearn"));
        let run = command
            .args(call.split(' '))
            .current_dir(desk.path())
            .assert()
            .append_context("call", call.to_string())
            .success();
        if let Some(expected) = expected {
            let printed: Value = serde_json::from_slice(&run.get_output().stdout).unwrap();
            assert_kept(&serde_json::from_str(&text(expected)).unwrap(), &printed, 1e-6, call);
            let is_fit = call.starts_with("fit");
            assert!(
                printed["warnings"].is_array()
                    && (!is_fit || printed["seconds"].is_number() && printed["backend"].is_string())
            );
        }
    }
}

#[test]
fn a_model_of_version_1_opens_whole() {
    let model: Model = serde_json::from_str(&text("model-v1.json")).unwrap();
    let mut old: Value = serde_json::from_str(&text("model-v1.json")).unwrap();
    old.as_object_mut().unwrap().remove("version");
    assert_kept(&old, &serde_json::to_value(&model).unwrap(), 0.0, "the model");
}

#[test]
fn moments_of_version_1_open_whole() {
    let moments = Moments::read_from(std::fs::File::open(stored("moments-v1.part")).unwrap()).unwrap();
    assert_eq!(
        (moments.operator(), moments.rows(), moments.dropped_rows(), moments.has_intercept()),
        ("integral", 165, 15, true)
    );
    assert_eq!(moments.grid().nodes(), [0.0, 0.5, 1.0, 1.5, 2.0, 2.5]);
}
