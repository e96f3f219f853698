//! Values from the paper's authors' program, and from Hansen's Regularization Tools.

use std::path::PathBuf;

use approx::assert_relative_eq;
use kernlearn::backend::AnyBackend;
use serde_json::Value;

use crate::support::*;

/// Runs the folder's cases on each backend, and counts them.
fn check(folder: PathBuf) -> usize {
    let desk = Desk::with(folder);
    let cases: Vec<Value> = serde_json::from_str(&desk.text("expected.json")).unwrap();
    for (case, backend) in
        cases.iter().flat_map(|case| AnyBackend::built_in().into_iter().map(move |it| (case, it.name())))
    {
        let options = case["options"].as_str().unwrap();
        let (fit, tolerance) =
            (desk.json(&format!("fit {options} --backend {backend}")), number(&case["tolerance"]));
        for key in ["phi", "rho"].into_iter().filter(|key| !case[key].is_null()) {
            assert_near(&numbers(&fit[key]), &numbers(&case[key]), tolerance, (key, &options, backend));
        }
        for (key, tolerance) in [("lambda", 0.02), ("residual_norm", tolerance)]
            .into_iter()
            .filter(|(key, _)| !case[key].is_null())
        {
            assert_relative_eq!(
                number(&fit[key]),
                number(&case[key]),
                max_relative = tolerance,
                epsilon = 0.0
            );
        }
    }
    cases.len()
}

#[test]
fn the_papers_examples() {
    let counts =
        ["integral", "nonlocal", "aggregation"].map(|name| check(project("tests/reference").join(name)));
    assert_eq!(counts, [15, 15, 14]);
}

#[test]
#[ignore = "needs the public data in KERNLEARN_SHARED"]
fn hansens_problems() {
    assert_eq!(["shaw", "phillips", "gravity"].map(|name| check(public("reference").join(name))), [5; 3]);
}
