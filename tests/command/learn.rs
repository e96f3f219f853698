//! `learn` and its models and parts, from files.

use approx::assert_abs_diff_eq;
use serde_json::Value;

use crate::support::*;

fn taps(learned: &Value, kernel: usize) -> Vec<f64> {
    mapped(&numbers(&learned["kernels"][kernel]["phi"]), |phi| phi * number(&learned["step"]))
}

fn names(learned: &Value) -> Vec<String> {
    let name = |kernel: &Value| {
        format!("{} {}", kernel["input"].as_str().unwrap(), kernel["response"].as_str().unwrap())
    };
    learned["kernels"].as_array().unwrap().iter().map(name).collect()
}

fn truth(factor: f64) -> Vec<f64> {
    mapped(&[&[0.0], &decay(20)[..]].concat(), |tap| factor * tap)
}

/// Runs of `time,a,b,y,z`, in which a drives y, and b drives both.
fn plant() -> Desk {
    let desk = Desk::new();
    for (run, rows) in [(0, 900), (1, 600)] {
        let [a, b] = [0, 1].map(|own| noise(rows, 10 * run + own));
        let [from_a, from_b] = [&a, &b].map(|input| convolved(input, &decay(20)));
        let [y, z] = [2, 3].map(|own| mapped(&noise(rows, 10 * run + own), |noise| 0.02 * noise));
        desk.table(&format!("{run}.csv"), "time,a,b,y,z", 0..rows, |t| {
            format!(
                "{},{},{},{},{}",
                t as f64 / 2.0,
                a[t],
                b[t],
                from_a[t] - 2.0 * from_b[t] + y[t] + 5.0 * run as f64,
                from_b[t] + z[t]
            )
        });
    }
    desk
}

const PLANT: &str = "0.csv 1.csv --input a --input b --response y --response z --support 10";

#[test]
fn the_json_holds_a_kernel_for_each_pair() {
    let desk = plant();
    let learned = desk.json(&format!("learn {PLANT} --out k.csv"));
    assert_eq!(
        (names(&learned), number(&learned["step"])),
        (["a y", "b y", "a z", "b z"].map(String::from).into(), 0.5)
    );
    for (kernel, factor) in [(0, 1.0), (1, -2.0), (3, 1.0)] {
        assert_near(&taps(&learned, kernel), &truth(factor), 0.01, kernel);
        assert_abs_diff_eq!(
            number(&learned["kernels"][kernel]["step_response"][20]),
            number(&learned["kernels"][kernel]["gain"]),
            epsilon = 1e-12
        );
    }
    assert_abs_diff_eq!(number(&learned["kernels"][1]["explained"]), 0.8, epsilon = 0.05);
    let response = &learned["responses"][0];
    assert_near(&numbers(&response["offsets"]), &[0.0, 5.0], 0.001, "the offsets");
    assert_eq!(
        (&response["rows"], &response["dropped_rows"], &response["noise"]["kind"]),
        (&1500.into(), &0.into(), &"white".into())
    );
    assert_eq!(desk.text("k.csv").lines().count(), 1 + 4 * 21);
}

#[test]
fn predict_takes_the_inputs_by_name() {
    let desk = plant();
    desk.run(&format!("learn {PLANT} --save two.json"));
    desk.run("learn 0.csv --input b --response z --save one.json");
    assert!(
        desk.text("two.json").contains("\"version\":2") && desk.text("one.json").contains("\"version\":1")
    );
    for call in [
        "two.json 1.csv --response z",
        "two.json --input 1.csv:b --input 1.csv:a --response 1.csv:z",
        "one.json --input 1.csv:b --response 1.csv:z --time 1.csv:time",
    ] {
        assert!(number(&desk.json(&format!("predict {call}"))["fit_percent"]) > 97.0, "{call}");
    }
    desk.refuses("predict two.json --input 1.csv:a", 1, &["b"]);
}

#[test]
fn parts_give_the_whole() {
    let desk = plant();
    (1..=3).for_each(|part| {
        drop(desk.run(&format!("summarize --for learn {PLANT} --part {part}/3 --out {part}.part")))
    });
    desk.run("merge 3.part 1.part --out some.part");
    desk.run(&format!("summarize --for learn {PLANT} --out whole.part"));
    let (whole, merged) =
        (desk.json("learn --moments whole.part"), desk.json("learn --moments some.part 2.part"));
    [0, 1, 3]
        .into_iter()
        .for_each(|kernel| assert_near(&taps(&merged, kernel), &taps(&whole, kernel), 1e-6, kernel));
    assert_near(&taps(&merged, 0), &taps(&desk.json(&format!("learn {PLANT}")), 0), 1e-3, "from all rows");
    desk.refuses("fit --moments some.part", 1, &["learn"]);
    desk.refuses("summarize --for learn 0.csv --input a --response y --out x.part", 2, &["--support"]);
}

#[test]
fn dated_files_are_joined_and_a_response_may_be_sparse() {
    let (desk, (u, f)) = (Desk::new(), white(365, 0.01));
    desk.table("rain.csv", "date,rain", 0..365, |day| format!("{},{}", date(day), u[day]));
    desk.table("head.csv", "date,head", (33..365).step_by(3), |day| format!("{},{}", date(day), f[day]));
    let learned = desk.json("learn --input rain.csv --input rain.csv:rain --response head.csv --support 20");
    assert_warns(&learned, "apart");
    assert_near(
        &taps(&desk.json("learn --input rain.csv --response head.csv --support 20"), 0),
        &truth(1.0),
        0.02,
        "the kernel",
    );
}

#[test]
fn each_code_is_an_input_and_sigma_weighs_the_rows() {
    let (desk, draws, errors) = (Desk::new(), noise(3000, 1), noise(3000, 2));
    let code = |t: usize| {
        [("tone", draws[t] > 1.5), ("=flash", draws[t] < -1.5)].iter().find(|it| it.1).map_or("", |it| it.0)
    };
    let f = convolved(
        &(0..3000)
            .map(|t| f64::from(code(t) == "tone") + 3.0 * f64::from(code(t) == "=flash"))
            .collect::<Vec<_>>(),
        &decay(20),
    );
    let sigma = |t: usize| if errors[(t + 1000) % 3000] > 0.0 { 2.0 } else { 0.01 };
    desk.table("d.csv", "kind,f,sd", 0..3000, |t| {
        format!("{},{},{}", code(t), f[t] + sigma(t) * errors[t], sigma(t))
    });
    let learned = desk.json("learn d.csv --events kind --response f --sigma sd --support 20 --save m.json");
    assert_eq!(names(&learned), ["kind==flash f", "kind=tone f"]);
    [3.0, 1.0]
        .into_iter()
        .enumerate()
        .for_each(|(kernel, factor)| assert_near(&taps(&learned, kernel), &truth(factor), 0.02, kernel));
    desk.write("new.csv", format!("kind,x\ntone,0\n{}", ",0\n".repeat(20)));
    assert_near(
        &numbers(&desk.json("predict m.json new.csv --events kind --outside zero")["prediction"][0]),
        &truth(1.0),
        0.02,
        "one tone",
    );
}

#[test]
fn a_wrong_call_says_what_to_do() {
    let desk = plant();
    let cases: [(&str, i32, &str); 6] = [
        ("0.csv --input a", 2, "--response"),
        ("0.csv --input c --response y", 1, "the columns are"),
        ("0.csv --input a --input b --response y --support 1 --support 2 --support 3", 2, "--support"),
        ("0.csv --input a --response y --operator nonlocal", 2, "--support"),
        ("0.csv --input a --response y --noise counts", 1, "negative"),
        ("0.csv --input a --response y --support 5e6", 1, "support"),
    ];
    cases
        .into_iter()
        .for_each(|(call, status, words)| desk.refuses(&format!("learn {call}"), status, &[words]));
}

#[test]
fn the_report_leads_with_the_answers_and_keeps_names_as_text() {
    let (desk, (u, f)) = (Desk::new(), white(500, 0.1));
    desk.table("d.csv", "<script>,f", 0..500, |t| {
        format!("{},{}", u[t], f[t] + if t == 250 { 30.0 } else { 0.0 })
    });
    desk.run("learn d.csv --input 1 --response f --report r.html");
    let page = desk.text("r.html");
    let places = ["Kernel<", "Step response", "Frequency response", "Measured and predicted", "Residuals"]
        .map(|title| page.find(title).expect(title));
    assert!(places.is_sorted() && !page.contains("<script>") && page.contains("1 spike"));
}

#[test]
fn the_report_gives_the_time_constants_of_each_input() {
    let desk = Desk::with(project("examples/data"));
    let call = "learn building.csv --input outdoors --input heating --response indoors";
    let summary = desk.run(&format!("{call} --report r.html"));
    let dynamics: Vec<&str> = summary.lines().filter_map(|line| line.strip_prefix("dynamics")).collect();
    assert!(
        dynamics.len() == 2
            && dynamics
                .iter()
                .all(|it| it.contains("time constant") && desk.text("r.html").contains(it.trim())),
        "{summary}"
    );
}
