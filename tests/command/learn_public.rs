//! `learn` on public measurements, which `docs/accuracy.md` credits, and on made-up files that others wrote.

use approx::assert_abs_diff_eq;
use serde_json::Value;

use crate::support::*;

fn phi(learned: &Value) -> Vec<f64> {
    numbers(&learned["kernels"][0]["phi"])
}

fn peak(learned: &Value) -> (f64, f64) {
    numbers(&learned["kernels"][0]["nodes"])
        .into_iter()
        .zip(phi(learned))
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .unwrap()
}

#[test]
#[ignore = "needs the public data in KERNLEARN_SHARED"]
fn plants_are_predicted() {
    for (folder, file, inputs, fitted, least) in [
        ("hair_dryer", "dryer.dat", 1, 500, 85.5),
        ("wall", "thermic_res_wall.dat", 2, 1100, 84.0),
        ("winding", "winding.dat", 5, 1700, 82.6),
    ] {
        let desk = Desk::with(public(&format!("measured/{folder}")));
        let rows: Vec<Vec<f64>> = desk
            .text(file)
            .lines()
            .map(|line| line.split_whitespace().map(|cell| cell.parse().unwrap()).collect::<Vec<f64>>())
            .filter(|row| !row.is_empty())
            .collect();
        let header = (0..inputs).map(|input| format!("u{input},")).collect::<String>() + "y";
        for (name, scored) in [("first.csv", 0..fitted), ("rest.csv", fitted..rows.len())] {
            desk.table(name, &header, 0..scored.end, |t| {
                rows[t][..inputs].iter().map(|u| format!("{u},")).collect::<String>()
                    + &if scored.contains(&t) { rows[t][inputs].to_string() } else { String::new() }
            });
        }
        let named: String = (0..inputs).map(|input| format!(" --input u{input}")).collect();
        desk.run(&format!("learn first.csv{named} --response y --save m.json"));
        let score = number(&desk.json("predict m.json rest.csv --response y")["fit_percent"]);
        assert!(score >= least, "{folder}: {score}");
    }
}

#[test]
#[ignore = "needs the public data in KERNLEARN_SHARED"]
fn the_well_is_predicted_from_its_three_files() {
    let (desk, inputs) =
        (Desk::with(public("measured/groundwater")), "--input rain_nb1.csv --input evap_nb1.csv");
    let text = desk.text("head_nb1.csv");
    for (name, is_early) in [("early.csv", true), ("late.csv", false)] {
        desk.write(
            name,
            text.lines()
                .enumerate()
                .filter(|(row, line)| *row == 0 || (*line < "2006") == is_early)
                .map(|(_, line)| line)
                .collect::<Vec<_>>()
                .join("\n"),
        );
    }
    let learned = desk.json(&format!("learn {inputs} --response early.csv --save m.json"));
    assert!(number(&learned["kernels"][0]["gain"]) > 0.0 && number(&learned["kernels"][1]["gain"]) < 0.0);
    assert!(
        number(&desk.json(&format!("predict m.json {inputs} --response late.csv"))["fit_percent"]) >= 70.7
    );
}

#[test]
#[ignore = "needs the public data in KERNLEARN_SHARED"]
fn a_lifetime_and_a_tracer_are_the_published_ones() {
    let published: Vec<f64> = (0..=911)
        .map(|lag| f64::from(lag) * 0.02743484)
        .map(|s| 0.29 * (-s / 1.01).exp() + 0.71 * (-s / 3.89).exp())
        .collect();
    for noise in ["auto", "counts"] {
        let call = "learn --input irf.txt:Data --response Atto550_DNA.txt:Data --step 0.02743484 --support 25 --outside zero --noise";
        let found = phi(&Desk::with(public("measured/lifetime")).json(&format!("{call} {noise}")));
        let scale = found.iter().sum::<f64>() / published.iter().sum::<f64>();
        assert_near(&found[10..], &mapped(&published[10..], |value| scale * value), 0.07, noise);
    }
    // The published fit weighs all channels alike, and the quick constant moves with the weights.
    let whole = Desk::with(public("measured/lifetime"))
        .json("learn --input irf.txt:Data --response Atto550_DNA.txt:Data --step 0.02743484 --outside zero");
    let found = &whole["kernels"][0]["transfer_function"];
    assert_abs_diff_eq!(number(&found["time_constants"][0]), 3.89, epsilon = 0.15 * 3.89);
    assert_abs_diff_eq!(
        number(&found["time_constants"][1]),
        1.01,
        epsilon = 3.0 * number(&found["time_constants_std"][1])
    );
    let tracer = Desk::with(public("measured/pipe_tracer"))
        .json("learn sampledata.csv --input 2 --response 3 --sign positive");
    assert!(phi(&tracer).iter().all(|&value| value >= 0.0));
    assert_abs_diff_eq!(number(&tracer["kernels"][0]["mean_delay"]), 9.5, epsilon = 0.1);
}

#[test]
#[ignore = "needs the public data in KERNLEARN_SHARED"]
fn a_building_s_intervals_hold_its_known_gains() {
    let building = Desk::with(public("measured/building"))
        .json("learn armadillo_data_H2.csv --input T_ext --input P_hea --response T_int");
    for (kernel, known) in [(&building["kernels"][0], 1.0), (&building["kernels"][1], 0.0196)] {
        assert_abs_diff_eq!(number(&kernel["gain"]), known, epsilon = 3.0 * number(&kernel["gain_std"]));
    }
}

#[test]
#[ignore = "needs the public data in KERNLEARN_SHARED"]
fn a_river_holds_its_known_gain() {
    let river = Desk::with(public("measured/river_tracer"))
        .json("learn --input testdata_1.4km.mat:cobs --response testdata_5.08km.mat:cobs --time tobs --outside zero");
    // An offset takes a part of the gain here, and the interval allows for that.
    let deviation = number(&river["kernels"][0]["gain_std"]);
    assert!(deviation < 0.07, "{deviation}");
    assert_abs_diff_eq!(number(&river["kernels"][0]["gain"]), 1.0, epsilon = 1.96 * deviation);
    assert_abs_diff_eq!(number(&river["kernels"][0]["mean_delay"]), 116.5, epsilon = 0.05 * 116.5);
}

#[test]
#[ignore = "needs the public data in KERNLEARN_SHARED"]
fn files_that_fit_gets_wrong() {
    let desk = Desk::with(public("faults"));
    let learn = |call: &str| desk.json(&format!("learn {call}"));
    let assert_decays = |call: &str, height: f64, time: f64| {
        let found = phi(&learn(call));
        assert_near(
            &found,
            &(0..found.len()).map(|lag| height * (-(lag as f64) / time).exp()).collect::<Vec<_>>(),
            0.03,
            call,
        );
    };
    assert_decays("step_base.csv --input u --response y --outside hold", 0.05, 20.0);
    assert_decays("poisson.csv --input irf --response y", 0.2, 40.0);
    assert_warns(&learn("step_base.csv --input u --response y"), "--outside");
    let storm = phi(&learn("--input uh_p.csv --response uh_q.csv --outside zero --no-intercept --support 5"));
    assert_near(&storm, &[0.1, 0.4, 0.25, 0.15, 0.07, 0.03], 1e-4, "the storm");
    let periodic = learn("tcspc.csv --input irf --response y --outside periodic");
    assert_eq!(periodic["responses"][0]["rows"], 256);
    assert_abs_diff_eq!(60.0 / (phi(&periodic)[20] / phi(&periodic)[80]).ln(), 60.0, epsilon = 2.0);
    assert_eq!(peak(&learn("trf.csv --input s --response y --support=-10..30")).0, 10.0);
    assert_warns(&learn("dsc_lead3.csv --input aif --response c"), "negative lags");
    // The data hold half of 0.01 at the onset, so the highest tap is 0.01 exp(−1/4), a step later.
    let early = learn("dsc_lead3.csv --input aif --response c --support=-10..30");
    let [lower, upper] = ["lower", "upper"].map(|edge| number(&early["kernels"][0][edge][8]));
    assert!(peak(&early).0 == -2.0 && (lower..upper).contains(&0.0078), "{lower} to {upper}");
    assert_eq!(peak(&learn("jitter.csv --input u --response y")).0, 2000.0);
    assert_warns(&learn("closed_loop.csv --input u --response y"), "feedback");
    assert_abs_diff_eq!(
        number(&learn("run0.csv run1.csv run2.csv --input u --response y")["kernels"][0]["gain"]),
        1.0,
        epsilon = 0.01
    );
}
