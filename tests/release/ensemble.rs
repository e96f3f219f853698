//! The ensemble's results on three small problems, as release 0.1 gave them.

use std::path::Path;

use serde_json::Value;

#[test]
fn the_ensemble_gives_what_it_did() {
    let tests = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests");
    for operator in ["integral", "nonlocal", "aggregation"] {
        let call =
            "fit --input u.csv --response f.csv --step 0.0125 --support 0.5 --regularizer ensemble --json";
        let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_kernlearn"));
        command.args(call.split(' ')).args(["--operator", operator]);
        let run = command.current_dir(tests.join("reference").join(operator)).assert().success();
        let now: Value = serde_json::from_slice(&run.get_output().stdout).unwrap();
        let pinned = std::fs::read(tests.join(format!("release/ensemble/{operator}.json"))).unwrap();
        let then: Value = serde_json::from_slice(&pinned).unwrap();

        assert_eq!(now["shares"][0]["prior"], then["heaviest"]);
        for key in ["phi", "lower", "upper"] {
            let [now, then] =
                [&now, &then].map(|fit| serde_json::from_value::<Vec<f64>>(fit[key].clone()).unwrap());
            let apart = now.iter().zip(&then).fold(0.0, |norm: f64, (a, b)| norm.hypot(a - b));
            let size = then.iter().fold(0.0, |norm: f64, value| norm.hypot(*value));
            assert!(now.len() == then.len() && apart <= 1e-4 * size, "{operator}, {key}: {}", apart / size);
        }
    }
}
