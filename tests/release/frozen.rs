//! Holds today's code to the folder of a release from 0.4 on.

use std::path::{Path, PathBuf};

use serde_json::Value;

/// The name of its folder.
pub struct Release(pub &'static str);

/// The first place at which `new` lacks what `old` has. A null stands for any value.
fn first_loss(old: &Value, new: Option<&Value>, tolerance: f64) -> Option<String> {
    let Some(new) = new else { return Some(" is gone".into()) };
    match (old, old.as_f64().zip(new.as_f64())) {
        (Value::Null, _) => None,
        (Value::Object(old), _) => old
            .iter()
            .find_map(|(key, old)| Some(format!("/{key}{}", first_loss(old, new.get(key), tolerance)?))),
        (Value::Array(old), _) => (0..old.len())
            .find_map(|at| Some(format!("/{at}{}", first_loss(&old[at], new.get(at), tolerance)?))),
        (_, Some((old, new))) if (new - old).abs() <= tolerance * old.abs() => None,
        _ => (old != new).then(|| format!(" is {new}, and was {old}")),
    }
}

impl Release {
    pub fn path(&self, name: &str) -> PathBuf {
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/release").join(self.0).join(name)
    }

    fn json(&self, name: &str) -> Value {
        serde_json::from_str(&std::fs::read_to_string(self.path(name)).unwrap()).unwrap()
    }

    /// Each line of `commands.txt` must succeed, and print what the file after its `=>` holds. An estimate may improve, and a
    /// prediction may not change.
    pub fn run_commands(&self) {
        let desk = tempfile::tempdir().unwrap();
        let names = self.path("").read_dir().unwrap().map(|entry| entry.unwrap().file_name());
        for name in names.filter(|name| self.path("").join(name).is_file()) {
            std::fs::copy(self.path("").join(&name), desk.path().join(&name)).unwrap();
        }
        for line in std::fs::read_to_string(self.path("commands.txt")).unwrap().lines() {
            let (call, printed) = line.split_once(" => ").unwrap_or((line, ""));
            let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_kernlearn"));
            let run = command
                .args(call.split(' '))
                .current_dir(&desk)
                .assert()
                .append_context("call", call.to_string())
                .success();
            if !printed.is_empty() {
                let now: Value = serde_json::from_slice(&run.get_output().stdout).unwrap();
                let tolerance = if call.starts_with("predict") { 1e-8 } else { 0.1 };
                assert_eq!(first_loss(&self.json(printed), Some(&now), tolerance), None, "{call}");
            }
        }
    }

    pub fn assert_opens_whole<T: serde::Serialize + serde::de::DeserializeOwned>(
        &self,
        name: &str,
        version: u64,
    ) {
        let mut stored = self.json(name);
        let again = serde_json::to_value(serde_json::from_value::<T>(stored.clone()).unwrap()).unwrap();
        assert_eq!(stored["version"].take(), version, "{name}");
        assert_eq!(first_loss(&stored, Some(&again), 0.0), None, "{name}");
    }
}
