//! Which sample of the input a response belongs to.

use crate::support::*;

const TWO_FILES: &str = "fit --input u.csv:u --response f.csv:f --support 20 --quadrature right";

fn dated(input: impl Iterator<Item = usize>, response: impl Iterator<Item = usize>) -> Desk {
    let (desk, (u, f)) = (Desk::new(), white(365, 0.0));
    desk.table("u.csv", "date,u", input, |day| format!("{},{}", date(day), u[day]));
    desk.table("f.csv", "day,f", response, |day| format!("{},{}", date(day), f[day]));
    desk
}

#[test]
fn two_dated_files_are_paired_by_date() {
    let responses: [Vec<usize>; 5] = [
        (3..363).collect(),
        (0..350).collect(),
        (0..365).collect(),
        (30..365).step_by(5).collect(),
        (0..360).rev().collect(),
    ];
    for response in responses {
        let desk = dated(0..360, response.iter().copied());
        for options in ["", "--time u.csv:date", "--time f.csv:day"] {
            assert_near(
                &desk.phi(&format!("{TWO_FILES} {options} --save m.json")),
                &decay(20),
                1e-5,
                (&response, options),
            );
        }
        let predicted = desk.json("predict m.json --input u.csv:u --response f.csv:f");
        assert!(
            number(&predicted["fit_percent"]) > 99.99
                && predicted["prediction"][0].as_array().unwrap().len() == 360
        );
    }
}

#[test]
fn a_join_keeps_the_units_of_step_and_yields_to_an_offset() {
    let desk = dated(0..360, 3..363);
    let halved = desk.phi(&format!("{} --step 2", TWO_FILES.replace("20", "40")));
    assert_near(&halved, &mapped(&decay(20), |phi| phi / 2.0), 1e-5, "--step");
    assert!(distance(&desk.phi(&format!("{TWO_FILES} --response-offset 0")), &decay(20)) > 0.5);
    assert!(desk.run(TWO_FILES).contains("starts at input sample 3 (paired by time)"));
    dated(0..100, 200..300).refuses(TWO_FILES, 1, &["2021-01-01", "2021-07-20", "no time in common"]);
}

#[test]
fn times_that_fit_leaves_unread_are_warned_of() {
    let with_gap = || (0..100).chain(110..360);
    assert_warns(&dated(with_gap(), with_gap()).json(TWO_FILES), "from 2021-04-10 to 2021-04-21");

    let (desk, (u, f)) = (Desk::new(), white(365, 0.0));
    desk.table("u.csv", "t,u", 0..360, |t| format!("{t},{}", u[t]));
    desk.table("f.csv", "t,f", 3..363, |t| format!("{t},{}", f[t]));
    assert_warns(&desk.json(TWO_FILES), "--time u.csv:t");
    assert_near(&desk.phi(&format!("{TWO_FILES} --time u.csv:t")), &decay(20), 1e-5, "the advice");
}

#[test]
fn a_centred_response_is_warned_of_unless_the_input_has_its_margins() {
    let (desk, (u, f)) = (Desk::new(), white(400, 0.1));
    desk.table("u.csv", "u", 0..400, |t| u[t].to_string());
    for (rows, options, warns) in [
        (0..390, "", true),
        (19..381, "", true),
        (20..380, "", false),
        (0..390, "--response-offset 0", false),
    ] {
        desk.table("f.csv", "f", rows.clone(), |t| f[t].to_string());
        let call = format!("{TWO_FILES} {options}");
        assert_eq!(desk.json(&call)["warnings"].to_string().contains("centred"), warns, "{rows:?}");
        assert!(desk.run(&call).contains("starts at input sample"));
    }
}

#[test]
fn each_way_of_writing_times_gives_the_step() {
    let (desk, (u, f)) = (Desk::new(), white(48, 0.1));
    let hourly = 1.0 / 24.0;
    type Stamp = fn(usize) -> String;
    let stamps: [(&str, Stamp, f64); 8] = [
        ("t", |i| format!("2024-02-{} {:02}:00:00 UTC", 27 + i / 24, i % 24), hourly),
        ("t", |i| format!("2024-10-27T{:02}:00:{:02}+0{}00", 2 - i / 30, i, 2 - i / 30), 1.0 / 86_400.0),
        (
            "t",
            |i| format!("2/{}/2024 {}:00:00.000 {}M", 27 + i / 24, (i + 11) % 12 + 1, ["A", "P"][i / 12 % 2]),
            hourly,
        ),
        ("t", |i| format!("{:02}-{}-23", i % 31 + 1, ["Jul", "Aug"][i / 31]), 1.0),
        ("t", |i| format!("{:02}/01/2024 {:02}:00", 1 + i / 24, i % 24), hourly),
        ("t", |i| format!("{:02}:{:02}:00", (23 + (30 + i) / 60) % 24, (30 + i) % 60), 60.0),
        ("t", |i| date(i).replace('-', ""), 1.0),
        ("t,clock", |i| format!("{},{:02}:00", date(i / 24), i % 24), hourly),
    ];
    for (header, stamp, step) in stamps {
        desk.table("d.csv", &format!("{header},u,f"), 0..48, |i| format!("{},{},{}", stamp(i), u[i], f[i]));
        let fit = desk
            .json(&format!("fit --input d.csv:u --response d.csv:f --time d.csv:t --support {}", 5.0 * step));
        assert_near(&numbers(&fit["nodes"])[1..2], &[step], 1e-9, stamp(1));
        assert_eq!(fit["rows"], 43, "{}", stamp(1));
    }
    let call = "fit --input d.csv:u --response d.csv:f --time d.csv:t --support 1";
    desk.table("d.csv", "t,u,f", 0..20, |i| {
        format!("2024-10-27 {:02}:00,{},{}", i - usize::from(i > 2), u[i], f[i])
    });
    desk.refuses(call, 1, &["2024-10-27 02:00:00", "clocks"]);
    desk.table("d.csv", "t,u,f", 1..12, |i| format!("{i}/2/2024,{},{}", u[i], f[i]));
    desk.refuses(call, 1, &["ambiguous"]);
}
