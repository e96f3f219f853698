//! Days and months as they are written, and a sensor that is slower than its log.

use serde_json::Value;

use crate::support::*;

const TAPS: [f64; 4] = [0.0, 1.0, 0.5, 0.25];

/// Learns from an input and a response in two files, each with its own spelling of the time of a row.
#[track_caller]
fn joined(desk: &Desk, rows: usize, times: [&dyn Fn(usize) -> String; 2]) -> Value {
    let u = noise(rows, 0);
    let f: Vec<f64> =
        (0..rows).map(|row| (0..=row.min(3)).map(|lag| TAPS[lag] * u[row - lag]).sum()).collect();
    for ((name, values), time) in [("u", u), ("f", with_noise(&f, 0.01, 1))].into_iter().zip(times) {
        desk.table(name, &format!("date,{name}"), 0..rows, |row| format!("{},{}", time(row), values[row]));
    }
    let found = desk.json("learn --input u:u --response f:f --save m.json");
    let [phi, weights] = ["phi", "weights"].map(|key| numbers(&found["kernels"][0][key]));
    let taps: Vec<f64> = phi.iter().zip(weights).map(|(phi, weight)| phi * weight).take(4).collect();
    assert_near(&taps, &TAPS, 0.02, times.map(|time| time(0)));
    found
}

#[test]
fn months_and_days_belong_to_the_time_as_it_is_written() {
    let desk = Desk::new();
    let month = |row: usize| format!("{}-{:02}-01", 2000 + row / 12, 1 + row % 12);
    joined(&desk, 120, [&|row| month(row) + "T00:00+09:00", &month]);
    assert_eq!(desk.json("predict m.json --input u:u")["starts"][0], "2000-01-01");
    let summer = |row: usize| if (86..303).contains(&row) { "+02:00" } else { "+01:00" };
    assert_eq!(
        joined(&desk, 360, [&|row| format!("{} 00:00{}", date(row), summer(row)), &date])["step"],
        1.0
    );
    joined(&desk, 200, [&date, &|row| date(row) + " 16:00"]);

    // The year's fourth day was a Monday.
    let working = |row: usize| date(3 + row / 5 * 7 + row % 5);
    let found =
        joined(&desk, 200, [&|row| working(row) + " 00:00+09:00", &|row| working(row) + " 20:00-05:00"]);
    assert!(found["notes"].to_string().contains("working day"), "{}", found["notes"]);
}

#[test]
fn hours_are_joined_as_moments() {
    let desk = Desk::new();
    let hour = |row: usize| format!("{} {:02}:00", date(row / 24), row % 24);
    joined(&desk, 200, [&|row| hour(row + 2) + "+02:00", &|row| hour(row) + "Z"]);
    assert_warns(&joined(&desk, 200, [&|row| hour(row + 2) + "+02:00", &hour]), "taken to be in UTC");
}

#[test]
fn quarters_weeks_and_early_years_are_steps() {
    let desk = Desk::new();
    let quarter = |row: usize| format!("{}Q{}", 1980 + row / 4, 1 + row % 4);
    joined(
        &desk,
        120,
        [&quarter, &|row| format!("{} {}", 1980 + row / 4, ["Jan", "Apr", "Jul", "Oct"][row % 4])],
    );
    joined(&desk, 52, [&|row| format!("2021-W{:02}", row + 1), &|row| date(3 + 7 * row)]);
    let year = |row: usize| format!("{:04}-01-01", row + 1);
    assert!(joined(&desk, 150, [&year, &year])["notes"].to_string().contains("from 0001-01-01"));
}

#[test]
fn each_reading_of_a_slow_sensor_is_used_once() {
    let (u, mut state) = (noise(6000, 0), 0.0);
    let lagged = u.iter().map(|value| {
        state += (value - state) / 13.5;
        state
    });
    let f = with_noise(&lagged.collect::<Vec<f64>>(), 0.02, 1);
    let logged: Vec<f64> = (0..f.len()).map(|row| f[row - row % 10]).collect();
    let found = Desk::of(&u, &logged).json("learn d.csv --input u --response f");
    assert!(
        (number(&found["kernels"][0]["mean_delay"]) - 12.5).abs() < 0.5,
        "{}",
        found["kernels"][0]["mean_delay"]
    );
    assert!(found["notes"].to_string().contains("repeats each value for 10 rows"));
}
