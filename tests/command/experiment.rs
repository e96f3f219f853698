//! Each experiment at a small size.

use crate::support::*;

struct Results(Vec<Vec<String>>);

impl Results {
    fn of(call: &str, figures: &[&str]) -> Self {
        let desk = Desk::new();
        desk.run(&format!("experiment {call} --out ."));
        figures.iter().for_each(|figure| {
            assert!(desk.text("index.html").contains(&desk.text(&format!("{figure}.svg"))))
        });
        let text = desk.text("results.csv");
        let rows =
            text.strip_prefix("operator,regularizer,method,nsr,records,simulation,error,seconds\n").unwrap();
        Self(rows.lines().map(|line| line.split(',').map(Into::into).collect()).collect())
    }

    /// The median error of the rows that start with `key`.
    fn median(&self, key: &str) -> f64 {
        median(
            self.0
                .iter()
                .filter(|row| row.join(",").starts_with(key))
                .map(|row| row[6].parse().unwrap())
                .collect(),
        )
    }
}

#[test]
fn accuracy_ranks_the_methods_whatever_the_threads() {
    let call = "accuracy --simulations 7 --points 100 --seed 5";
    let [results, alone] = [call, &format!("{call} --threads 1")]
        .map(|call| Results::of(call, &["errors", "estimates", "defaults"]));
    assert_eq!(results.0.len(), 3 * 7 * (3 * 4 + 2));
    assert!(results.0.iter().zip(&alone.0).all(|(a, b)| a[..7] == b[..7]));
    for (operator, most) in [("integral", 0.02_f64), ("nonlocal", 0.2), ("aggregation", 0.08)] {
        let median = |method: &str| results.median(&format!("{operator},{method}"));
        assert!(
            median("automatic,tikhonov-lcurve") < most.min(median("gaussian,tikhonov-lcurve")),
            "{operator}"
        );
        assert!(median("ensemble,default") < most && median("automatic,default") < most, "{operator}");
    }
}

#[test]
fn errors_fall_with_the_noise() {
    let results = Results::of("noise --simulations 3 --points 64", &["noise"]);
    assert_eq!(results.0.len(), 3 * 3 * 6 * (3 * 5 + 2));
    for operator in ["integral", "nonlocal", "aggregation"] {
        let median =
            |method: &str, nsr: &str| results.median(&format!("{operator},automatic,{method},{nsr},"));
        assert!(median("iterative-best", "0.03125") < 0.6 * median("iterative-best", "1"), "{operator}");
        assert!(median("iterative-best", "0.25") <= median("iterative-lcurve", "0.25"), "{operator}");
    }
}

#[test]
fn scaling_goes_on_to_a_hundred_times_the_papers_records() {
    let results = Results::of("scaling --simulations 2 --points 64", &["scaling"]);
    let median = |records: usize| results.median(&format!("aggregation,automatic,default,0.1,{records},"));
    assert!(median(3600) < 0.2 * median(6));
    assert!(results.0.iter().all(|row| row[7].parse::<f64>().unwrap() > 0.0));
}
