//! Public measurements. The gas furnace is Box and Jenkins's series J; `docs/accuracy.md` credits the others.

use approx::assert_abs_diff_eq;

use crate::support::*;

/// Fits the first `rows` of a table, and scores the rest, with the input that their first rows reach.
fn holdout(
    desk: &Desk,
    table: &str,
    (rows, reach): (usize, usize),
    [input, response]: [&str; 2],
    options: &str,
) -> (Vec<f64>, f64) {
    let text = desk.text(table);
    let lines: Vec<&str> = text.lines().collect();
    desk.write("first.csv", lines[..=rows].join("\n"));
    desk.write("rest.csv", [&lines[..1], &lines[rows + 1 - reach..]].concat().join("\n"));
    let phi = desk.phi(&format!(
        "fit --input first.csv:{input} --response first.csv:{response} --save m.json {options}"
    ));
    (
        phi,
        number(
            &desk.json(&format!("predict m.json --input rest.csv:{input} --response rest.csv:{response}"))["fit_percent"],
        ),
    )
}

#[test]
#[ignore = "needs the public data in KERNLEARN_SHARED"]
fn hair_dryer() {
    let (desk, options) =
        (Desk::with(public("measured/hair_dryer")), "--step 0.08 --support 3.2 --intercept");
    let fit = desk.json(&format!("fit --input dryer.csv:u --response dryer.csv:y {options}"));
    let phi = numbers(&fit["phi"]);
    assert_eq!(fit["rows"], 960);
    assert!(phi.iter().all(|&value| value <= phi[5]), "the peak is at 0.4 s");
    assert_abs_diff_eq!(number(&fit["gain"]), 0.94, epsilon = 0.005);
    for sources in ["dryer.dat:1 --response dryer.dat:2", "dryer.mat:X --response dryer.mat:y"] {
        assert_near(&desk.phi(&format!("fit --input {sources} {options}")), &phi, 1e-9, sources);
    }
    assert!(holdout(&desk, "dryer.csv", (500, 40), ["u", "y"], options).1 >= 84.5);
}

#[test]
#[ignore = "needs the public data in KERNLEARN_SHARED"]
fn gas_furnace() {
    let call = "fit --input gas-furnace.csv:InputGasRate --response gas-furnace.csv:CO2 --step 9 --support 180 --intercept";
    assert_abs_diff_eq!(
        number(&Desk::with(public("measured/gas_furnace")).json(call)["gain"]),
        -3.38,
        epsilon = 0.005
    );
}

#[test]
#[ignore = "needs the public data in KERNLEARN_SHARED"]
fn groundwater() {
    let (desk, options) =
        (Desk::with(public("measured/groundwater")), "--support 730 --intercept --regularizer ensemble");
    let (phi, percent) = holdout(&desk, "daily.csv", (9497, 730), ["recharge", "head"], options);
    // The published gamma density, averaged over each day. Γ(1.054413) = 0.971370.
    let density = |t: f64| {
        753.594605 / (135.886803 * 0.971370) * (t / 135.886803).powf(0.054413) * (-t / 135.886803).exp()
    };
    let published: Vec<f64> = (0..=730)
        .map(|day| (0..100).map(|i| density(f64::from(day) + (f64::from(i) + 0.5) / 100.0) / 100.0).sum())
        .collect();
    println!("fit {percent:.1} %, distance {:.3}", distance(&phi, &published));
    assert_near(&phi, &published, 0.2, "the published kernel");
    assert!(percent >= 68.0);
    for (method, expected) in [("", 62.0), ("--rule lcurve", 46.0)] {
        let options = format!("--support 730 --intercept {method}");
        assert_abs_diff_eq!(
            holdout(&desk, "daily.csv", (9497, 730), ["recharge", "head"], &options).1,
            expected,
            epsilon = 0.5
        );
    }
}
