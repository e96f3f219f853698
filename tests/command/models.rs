//! `--save` and `predict`.

use approx::assert_relative_eq;
use kernlearn::Model;
use serde_json::Value;

use crate::support::*;

#[test]
fn a_saved_model_keeps_each_number_exactly() {
    let (u, f) = white(300, 0.1);
    let desk = Desk::of(&u, &f);
    let fit = desk.json(&format!("{FIT} --intercept --save m.json --out phi.csv"));
    let model: Model = serde_json::from_str(&desk.text("m.json")).unwrap();
    assert_eq!((model.phi(), model.offset()), (&numbers(&fit["phi"])[..], number(&fit["offset"])));
    assert_eq!(serde_json::to_string(&model).unwrap(), desk.text("m.json").trim());

    let first =
        ["nodes", "phi", "rho", "lower", "upper"].map(|key| format!("{:?}", number(&fit[key][0]))).join(",");
    assert!(desk.text("phi.csv").starts_with(&format!("s,phi,rho,lower,upper\n{first}\n")));

    desk.write("new.json", r#"{"format": "kernlearn-model", "version": 5, "phi": "of another shape"}"#);
    desk.refuses("predict new.json --input d.csv:u", 1, &["version 5", "upgrade"]);
    desk.write("fit.json", fit.to_string());
    desk.refuses("predict fit.json --input d.csv:u", 1, &["--save"]);
}

#[test]
fn the_prediction_is_the_convolution_and_is_scored() {
    // Long enough to be read in pieces.
    let (u, f) = white(70_000, 0.1);
    let (desk, f) = (Desk::of(&u, &mapped(&f, |f| f + 7.0)), mapped(&f[20..], |f| f + 7.0));
    let fit = desk.json(&format!("{FIT} --intercept --save m.json"));
    let expected =
        mapped(&convolved(&u, &numbers(&fit["phi"]))[20..], |value| value + number(&fit["offset"]));

    let result = desk.json("predict m.json --input d.csv:u --response d.csv:f --out p.csv");
    let (dropped, kept) = result["prediction"][0].as_array().unwrap().split_at(20);
    assert!(dropped.iter().all(Value::is_null));
    assert_near(&numbers(&kept.into()), &expected, 1e-12, "prediction");
    let mean = f.iter().sum::<f64>() / f.len() as f64;
    let percent = 100.0 * (1.0 - distance(&expected, &f) * norm(&f) / norm(&mapped(&f, |f| f - mean)));
    assert_relative_eq!(number(&result["fit_percent"]), percent, max_relative = 1e-9);

    desk.run("predict m.json --input d.csv:u --out p.npy");
    for written in ["p.csv", "p.npy"] {
        assert_eq!(
            desk.json(&format!("predict m.json --input d.csv:u --response {written}"))["fit_percent"],
            100.0
        );
    }
}

#[test]
fn the_prediction_has_the_shape_of_the_input() {
    let desk = Desk::with(project("tests/reference/aggregation"));
    let data = "--input u.csv --derivative du.csv --response f.csv";
    desk.run(&format!("fit --operator aggregation {data} --step 0.0125 --support 1 --save m.json"));
    let table = desk.run(&format!("predict m.json {data}"));
    let filled = |line: &str| line.split(',').map(|cell| !cell.is_empty()).collect::<Vec<_>>();
    assert_eq!(
        table.lines().map(filled).collect::<Vec<_>>(),
        vec![[[false; 80], [true; 80], [false; 80]].concat(); 8]
    );
    assert!((88.0..92.0).contains(&number(&desk.json(&format!("predict m.json {data}"))["fit_percent"])));

    desk.write("a.csv", "1,0\n1,1\n0,2\n");
    desk.write("b.csv", "3\n2\n-2\n");
    desk.run("fit --design a.csv --response b.csv --step 0.5 --solver lsq --save m.json");
    assert_near(
        &numbers(&desk.json("predict m.json --design a.csv")["prediction"][0]),
        &[3.0, 2.0, -2.0],
        1e-9,
        "design",
    );
}
