//! Units of time, and amounts that don't depend on them.

use crate::support::*;

const LEARN: &str = "learn d.csv --input u --response y";

#[test]
fn a_unit_scales_the_lags_and_leaves_the_gain_and_the_prediction() {
    let (desk, (u, f)) = (Desk::new(), white(600, 0.05));
    desk.table("d.csv", "time,u,y", 0..600, |row| {
        format!("{} {:02}:00,{},{}", date(row / 24), row % 24, u[row], f[row])
    });
    let days = desk.json(&format!("{LEARN} --support 1.5 --season 1 --save days.json"));
    let hours =
        desk.json(&format!("{LEARN} --support 36h --season 24 --step 60min --unit hour --save hours.json"));
    assert_eq!((hours["unit"].as_str(), number(&hours["step"])), (Some("hour"), 1.0));
    for (key, factor) in [("gain", 1.0), ("mean_delay", 24.0), ("half_life", 24.0), ("peak", 1.0 / 24.0)] {
        let [in_days, in_hours] = [&days, &hours].map(|found| number(&found["kernels"][0][key]));
        assert!((factor * in_days / in_hours - 1.0).abs() < 1e-4, "{key}");
    }
    let [in_days, in_hours] =
        ["days", "hours"].map(|model| desk.json(&format!("predict {model}.json d.csv --response y")));
    assert!((number(&in_days["fit_percent"]) - number(&in_hours["fit_percent"])).abs() < 1e-2);
    assert!(in_hours["warnings"][0].is_null());
}

#[test]
fn a_bare_support_on_months_is_shown_its_spelling_and_plain_times_need_a_unit() {
    let (desk, (u, f)) = (Desk::new(), white(300, 0.05));
    desk.table("d.csv", "date,u,y", 0..300, |row| {
        format!("{}-{:02}-01,{},{}", 1990 + row / 12, 1 + row % 12, u[row], f[row])
    });
    assert_warns(&desk.json(&format!("{LEARN} --support 48")), "48mo");
    let nodes = numbers(&desk.json(&format!("{LEARN} --support 2y --unit month"))["kernels"][0]["nodes"]);
    assert_eq!(nodes, (0..=24).map(f64::from).collect::<Vec<_>>());
    desk.refuses(&format!("{LEARN} --step 1 --support 36h"), 1, &["--unit"]);
}

#[test]
fn the_response_to_a_dose_has_the_same_area_at_any_step() {
    let (desk, scatter) = (Desk::new(), noise(200, 0));
    let doses = [(3.0, 2.0), (20.0, 1.0), (20.0, 4.0), (41.0, 3.0), (72.0, 1.0)];
    desk.table("doses.csv", "time,dose", 0..5, |row| format!("{},{}", doses[row].0, doses[row].1));
    // The area under s · exp(−s / 2) is 4.
    let level = |time: f64| {
        doses.iter().map(|&(at, dose)| dose * (time - at).max(0.0) * ((at - time) / 2.0).exp()).sum::<f64>()
    };
    desk.table("level.csv", "time,level", 0..200, |row| {
        format!("{},{}", row as f64 / 2.0, level(row as f64 / 2.0) + 0.01 * scatter[row])
    });
    for step in ["", "--time time --step 0.25"] {
        let found = desk.json(&format!(
            "learn --input doses.csv --response level.csv --between dose=impulse --outside zero {step}"
        ));
        assert!((number(&found["kernels"][0]["gain"]) - 4.0).abs() < 0.1, "{step}");
    }
}

/// Moved to the nearest point of a grid of 0.5, these levels would be off by up to 0.2.
#[test]
fn levels_after_a_dose_are_used_at_their_own_times() {
    let (desk, scatter) = (Desk::new(), noise(480, 0));
    let times = [0.0, 0.6, 1.5, 2.6, 3.9, 5.4, 7.0, 9.0, 11.5, 14.0, 18.0, 24.0];
    desk.table("d.csv", "person,time,dose,level", 0..240, |row| {
        let time = times[row % 12] + f64::from(row % 12 > 0) * 0.2 * scatter[row].tanh();
        let level = time * (-time / 2.0).exp() * 2.0 + 0.003 * scatter[240 + row];
        format!("{},{time},{},{level}", row / 12, if row % 12 == 0 { 2.0 } else { 0.0 })
    });
    for (step, noise) in [("", 0.005), ("--time time --step 0.5", 0.012)] {
        let found = desk.json(&format!(
            "learn d.csv --by person --input dose --response level --between dose=impulse --outside zero --no-intercept {step}"
        ));
        let response = &found["responses"][0];
        assert!((number(&found["kernels"][0]["gain"]) - 4.0).abs() < 0.05, "{step}");
        assert!(response["rows"] == 240 && number(&response["noise_std"]) < noise, "{step}: {response}");
    }
}
