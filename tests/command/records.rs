//! Records as people keep them give the kernel of the same record kept plainly.

use serde_json::Value;

use crate::support::*;

const DAYS: usize = 360;
const LEARN: &str = "--input u --response f --support 8 --season none";

fn series(seed: u64) -> (Vec<f64>, Vec<f64>) {
    let u = noise(DAYS, seed);
    let f = with_noise(&convolved(&u, &[0.5, 0.3, 0.1, 0.05]), 0.05, seed + 1);
    (u, f)
}

fn phi(found: &Value) -> Vec<f64> {
    numbers(&found["kernels"][0]["phi"])
}

/// Year, month and day.
fn parts(day: usize) -> [usize; 3] {
    let text = date(day);
    [0..4, 5..7, 8..10].map(|digits| text[digits].parse().unwrap())
}

#[test]
fn each_spelling_of_a_date_gives_the_same_kernel() {
    const MONTHS: [&str; 12] =
        ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
    let spellings: [fn([usize; 3]) -> String; 6] = [
        |[y, m, d]| format!("{y}-{m:02}-{d:02}"),
        |[y, m, d]| format!("{d}.{m}.{y}"),
        |[y, m, d]| format!("{m}/{d}/{y}"),
        |[y, m, d]| format!("{d} {} {y}", MONTHS[m - 1]),
        |[y, m, d]| format!("{y}{m:02}{d:02}"),
        |[y, m, d]| format!("{y}-{m:02}-{d:02}T00:00:00+01:00"),
    ];
    let (desk, (u, f)) = (Desk::new(), series(1));
    // The gap shows whether the dates were read, and the order whether they were used.
    let kernels = spellings.map(|spell| {
        desk.table("d.csv", "date,u,f", (0..DAYS).rev().filter(|day| !(100..130).contains(day)), |day| {
            format!("{},{},{}", spell(parts(day)), u[day], f[day])
        });
        phi(&desk.json(&format!("learn d.csv {LEARN}")))
    });
    assert_near(&kernels[0][..4], &[0.0, 0.5, 0.3, 0.1], 0.03, "the truth");
    kernels.iter().for_each(|kernel| assert_near(kernel, &kernels[0], 1e-9, "a spelling"));
}

#[test]
fn a_long_table_gives_the_kernel_of_its_runs() {
    let (desk, runs) = (Desk::new(), [series(1), series(3)]);
    let row = |run: usize, day: usize| {
        format!(
            "{},{},{},{}",
            date(day),
            ["north", "south"][run],
            runs[run].0[day],
            runs[run].1[day] + 5.0 * run as f64
        )
    };
    desk.table("long.csv", "date,region,u,f", 0..2 * DAYS, |k| row(k % 2, k / 2));
    for run in 0..2 {
        desk.table(&format!("{run}.csv"), "date,region,u,f", 0..DAYS, |day| row(run, day));
    }
    let apart = phi(&desk.json(&format!("learn 0.csv 1.csv {LEARN}")));
    assert_near(&phi(&desk.json(&format!("learn long.csv --by region {LEARN}"))), &apart, 1e-9, "--by");
}

#[test]
fn a_switch_logged_at_its_changes_is_held_and_the_model_remembers() {
    let switch: Vec<f64> = noise(DAYS / 6, 1).iter().flat_map(|draw| [f64::from(*draw > 0.0); 6]).collect();
    let (desk, f) = (Desk::new(), with_noise(&convolved(&switch, &[0.5, 0.3, 0.1, 0.05]), 0.02, 2));
    let is_logged = |day: usize| day == 0 || day == DAYS - 1 || switch[day] != switch[day - 1];
    desk.table("full.csv", "date,u,f", 0..DAYS, |day| format!("{},{},{}", date(day), switch[day], f[day]));
    desk.table("log.csv", "date,u,f", 0..DAYS, |day| {
        format!(
            "{},{},{}",
            date(day),
            if is_logged(day) { switch[day].to_string() } else { String::new() },
            f[day]
        )
    });
    let held = desk.json(&format!("learn log.csv {LEARN} --between u=hold --save m.json"));
    assert_near(&phi(&held), &phi(&desk.json(&format!("learn full.csv {LEARN}"))), 1e-9, "held");
    assert_eq!(desk.run("predict m.json log.csv"), desk.run("predict m.json full.csv"));
}

#[test]
fn a_code_for_no_value_is_named_and_can_be_declared() {
    let (desk, (u, f)) = (Desk::new(), series(1));
    for (name, code) in [("coded.csv", "-99"), ("blank.csv", "")] {
        desk.table(name, "u,f", 0..DAYS, |day| {
            format!("{},{}", u[day], if day % 40 == 7 { code.into() } else { f[day].to_string() })
        });
    }
    assert_warns(&desk.json(&format!("learn coded.csv {LEARN}")), "--missing");
    assert_eq!(
        phi(&desk.json(&format!("learn coded.csv {LEARN} --missing -99"))),
        phi(&desk.json(&format!("learn blank.csv {LEARN}")))
    );
}

#[test]
fn business_days_get_no_weekends() {
    let (desk, (u, f)) = (Desk::new(), series(1));
    // The fourth of January 2021 was a Monday.
    desk.table("d.csv", "date,u,f", 0..250, |row| {
        format!("{},{},{}", date(3 + row / 5 * 7 + row % 5), u[row], f[row])
    });
    assert_near(
        &phi(&desk.json(&format!("learn d.csv {LEARN}")))[..4],
        &[0.0, 0.5, 0.3, 0.1],
        0.03,
        "the truth",
    );
}

#[test]
fn numbers_are_read_as_accounts_write_them() {
    let desk = Desk::new();
    desk.write("d.csv", "u\n(1.5)\n2.5-\n３．５\n4\n");
    desk.assert_reads("d.csv:u", &[-1.5, -2.5, 3.5, 4.0]);
}
