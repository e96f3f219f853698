use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

pub use self::data::*;

#[path = "../common/mod.rs"]
mod data;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_kernlearn");

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A path in the folder of public data that the project doesn't ship.
pub fn public(path: &str) -> PathBuf {
    Path::new(
        &std::env::var_os("KERNLEARN_SHARED").expect("KERNLEARN_SHARED names the folder of public data"),
    )
    .join(path)
}

/// A folder to work in.
pub struct Desk(TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// With a copy of each file in `folder`.
    pub fn with(folder: PathBuf) -> Self {
        let desk = Self::new();
        for file in folder.read_dir().unwrap().map(Result::unwrap).filter(|file| file.path().is_file()) {
            desk.write(file.file_name().to_str().unwrap(), std::fs::read(file.path()).unwrap());
        }
        desk
    }

    /// With the table `d.csv`, of the columns u and f.
    pub fn of(u: &[f64], f: &[f64]) -> Self {
        let desk = Self::new();
        desk.write(
            "d.csv",
            u.iter().zip(f).fold("u,f\n".to_string(), |text, (u, f)| text + &format!("{u:?},{f:?}\n")),
        );
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(PROGRAM);
        command.args(shlex::split(line).unwrap()).current_dir(self.0.path());
        command
    }

    /// Runs a script in which `kernlearn` is the program under test.
    pub fn shell(&self, script: &str) -> Output {
        let path =
            format!("{}:{}", Path::new(PROGRAM).parent().unwrap().display(), std::env::var("PATH").unwrap());
        Command::new("bash")
            .args(["-ec", script])
            .env("PATH", path)
            .current_dir(self.0.path())
            .output()
            .unwrap()
    }

    /// The standard output of a call that must succeed.
    #[track_caller]
    pub fn run(&self, line: &str) -> String {
        let output = self.command(line).output().unwrap();
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json"))).unwrap()
    }

    #[track_caller]
    pub fn phi(&self, line: &str) -> Vec<f64> {
        numbers(&self.json(line)["phi"])
    }

    /// Asserts that a call ends with this status, and a message that holds each of `words`.
    #[track_caller]
    pub fn refuses(&self, line: &str, status: i32, words: &[&str]) {
        let output = self.command(line).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!((output.status.code(), output.stdout.len()), (Some(status), 0), "{line}: {message}");
        words.iter().for_each(|word| assert!(message.contains(word), "{line}: no {word:?} in {message}"));
    }
}

/// Fits the table of [`Desk::of`], at lags 1 to 20.
pub const FIT: &str = "fit --input d.csv:u --response d.csv:f --support 20 --quadrature right";

/// White input, and its response through `decay(20)`.
pub fn white(samples: usize, nsr: f64) -> (Vec<f64>, Vec<f64>) {
    white_pair(samples, 20, nsr)
}

#[track_caller]
pub fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(number).collect()
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[track_caller]
pub fn assert_warns(fit: &Value, words: &str) {
    assert!(fit["warnings"].to_string().contains(words), "no {words:?} in {}", fit["warnings"]);
}

impl Desk {
    /// What is read from a source, through a model that changes nothing.
    #[track_caller]
    pub fn read(&self, source: &str) -> Value {
        self.write(
            "same.json",
            r#"{"format":"kernlearn-model","version":1,"operator":"integral","step":1.0,"intercept":false,"offset":0.0,
            "regularizer":"","solver":"","warnings":[],"support":[0,1],"nodes":[0],"weights":[1],"phi":[1],"rho":[1]}"#,
        );
        self.json(&format!("predict same.json --input {source}"))
    }

    #[track_caller]
    pub fn assert_reads(&self, source: &str, expected: &[f64]) {
        assert_eq!(numbers(&self.read(source)["prediction"][0]), expected, "{source}");
    }

    /// A table with a header, and a row for each index.
    pub fn table(
        &self,
        name: &str,
        header: &str,
        rows: impl Iterator<Item = usize>,
        row: impl Fn(usize) -> String,
    ) {
        self.write(name, rows.fold(format!("{header}\n"), |text, index| text + &row(index) + "\n"));
    }
}

/// A date in 2021, counted from its first day.
pub fn date(day: usize) -> String {
    let lengths = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    let before = |month: usize| lengths[..month].iter().sum::<usize>();
    let month = (0..12).rfind(|&month| before(month) <= day).unwrap();
    format!("2021-{:02}-{:02}", month + 1, day - before(month) + 1)
}
