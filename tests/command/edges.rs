//! Coarse nodes, negative lags, and the input outside its record.

use crate::support::*;

#[test]
fn coarse_nodes_read_every_sample_and_the_model_predicts_as_the_fit() {
    let (u, kernel): (_, Vec<f64>) =
        (noise(3000, 1), (1..=200).map(|lag| (f64::from(lag) / 64.0).sin().powi(2) / 100.0).collect());
    let f = with_noise(&convolved(&u, &kernel), 0.05, 2);
    let (desk, call) = (Desk::of(&u, &f), "fit --input d.csv:u --response d.csv:f --support 200 --nodes 25");
    let fit = desk.json(&format!("{call} --save m.json"));
    assert_near(&[number(&fit["gain"])], &[kernel.iter().sum()], 0.02, "the gain");
    assert_eq!((numbers(&fit["phi"]).len(), desk.text("m.json").contains("\"version\":1")), (26, true));
    let predicted = desk.json("predict m.json --input d.csv:u")["prediction"][0].clone();
    let residuals: Vec<f64> = (200..3000).map(|t| f[t] - number(&predicted[t])).collect();
    assert_near(&[norm(&residuals)], &[number(&fit["residual_norm"])], 1e-6, "the residual");
    assert_warns(&desk.json(&format!("{call} --quadrature trapezoid")), "rough");

    desk.run(&format!("{} --out hats.part", call.replace("fit", "summarize")));
    desk.run(&format!("{} --quadrature trapezoid --out points.part", call.replace("fit", "summarize")));
    assert_near(&desk.phi("fit --moments hats.part"), &numbers(&fit["phi"]), 1e-6, "a part");
    desk.refuses("merge hats.part points.part --out all.part", 1, &["hats", "nodes"]);
}

#[test]
fn a_support_may_start_before_zero() {
    let (u, f) = white(600, 0.0);
    let desk = Desk::of(&u[..595], &f[5..]);
    let call = "fit --input d.csv:u --response d.csv:f --quadrature right";
    assert_warns(&desk.json(&format!("{call} --support 20")), "negative lags");
    assert_near(&desk.phi(&format!("{call} --support=-5..15 --save m.json")), &decay(20), 1e-5, "early");
    assert!(number(&desk.json("predict m.json --input d.csv:u --response d.csv:f")["fit_percent"]) > 99.99);
    desk.refuses(&format!("{call} --support=-5..15 --operator nonlocal"), 2, &["even in s"]);
    desk.refuses(&format!("{call} --support 5..5"), 2, &["--support"]);
}

#[test]
fn an_input_known_outside_its_record_loses_no_row() {
    let u = noise(60, 1);
    for (outside, before) in [("zero", vec![0.0; 60]), ("hold", vec![u[0]; 60]), ("periodic", u.clone())] {
        let desk = Desk::of(&u, &convolved(&[before, u.clone()].concat(), &decay(20))[60..]);
        let fit = desk.json(&format!("{FIT} --outside {outside} --save m.json"));
        assert_near(&numbers(&fit["phi"]), &decay(20), 1e-4, outside);
        assert_eq!(fit["rows"], 60);
        let predicted =
            desk.json(&format!("predict m.json --input d.csv:u --response d.csv:f --outside {outside}"));
        assert!(number(&predicted["fit_percent"]) > 99.9 && predicted["prediction"][0][0].is_number());
        assert!(
            desk.run(&format!("{} --outside {outside} --part 1/2 --out p", FIT.replace("fit", "summarize")))
                .contains("30 rows used, 0 dropped")
        );
    }
}
