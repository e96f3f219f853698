//! Counts, successes and lists of events.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::{Binomial, Poisson};

use crate::support::*;

const ROWS: usize = 1500;
const LEARN: &str = "learn d.csv --input u --response y";

/// A switch `u`, a size `n`, and a count `y` whose sum of terms is 0.7 higher while the switch is on. With it come the
/// totals of the count and of the size, for the switch off and on.
fn switched(family: &str) -> (Desk, [[f64; 2]; 2]) {
    let (desk, mut random, mut totals) = (Desk::new(), ChaCha8Rng::seed_from_u64(0), [[0.0; 2]; 2]);
    let mut text = String::from("u,n,y\n");
    for _ in 0..ROWS {
        let (on, size) = (usize::from(random.random_bool(0.4)), random.random_range(1..30_u32));
        let odds = (0.7 * on as f64 - 2.0).exp();
        let count = match family {
            "poisson" => random.sample(Poisson::new(f64::from(size) * odds).unwrap()),
            _ => random.sample(Binomial::new(size.into(), odds / (1.0 + odds)).unwrap()) as f64,
        };
        totals[on] = [totals[on][0] + count, totals[on][1] + f64::from(size)];
        text += &format!("{on},{size},{count}\n");
    }
    desk.write("d.csv", text);
    (desk, totals)
}

#[test]
fn a_switch_has_the_ratio_and_the_interval_of_its_two_by_two_table() {
    for (family, option) in [("poisson", "exposure"), ("binomial", "trials")] {
        let (desk, totals) = switched(family);
        let [(off, of_off), (on, of_on)] = totals.map(|[count, size]| match family {
            "poisson" => ((count / size).ln(), count.recip()),
            _ => ((count / (size - count)).ln(), count.recip() + (size - count).recip()),
        });
        let found =
            desk.json(&format!("{LEARN} --family {family} --{option} n --support 1 --per u=2 --save m.json"));
        let (kernel, deviation) = (&found["kernels"][0], (of_off + of_on).sqrt());
        assert!((numbers(&kernel["phi"])[0] - (on - off)).abs() < 0.3 * deviation, "{family}");
        assert!((number(&kernel["peak_std"]) / deviation - 1.0).abs() < 0.2, "{family}");
        assert!((number(&kernel["ratio"]["estimate"]).ln() - 2.0 * number(&kernel["gain"])).abs() < 1e-12);
        assert!((number(&found["responses"][0]["dispersion"]) - 1.0).abs() < 0.1, "{family}");

        let predicted = desk.json("predict m.json d.csv --interval --outside hold");
        let [mean, lower, upper] = ["prediction", "lower", "upper"].map(|key| numbers(&predicted[key][0]));
        assert!((mean.iter().sum::<f64>() / (totals[0][0] + totals[1][0]) - 1.0).abs() < 0.01, "{family}");
        let table = desk.text("d.csv");
        let counts =
            table.lines().skip(1).map(|line| line.rsplit(',').next().unwrap().parse::<f64>().unwrap());
        let held =
            counts.enumerate().filter(|(row, count)| (lower[*row]..=upper[*row]).contains(count)).count();
        assert!((0.95..0.997).contains(&(held as f64 / ROWS as f64)), "{family}: {held}");
        assert!(desk.text("m.json").contains("\"version\":4"));
    }
}

#[test]
fn what_a_family_cannot_honour_is_refused_by_name() {
    let (desk, _) = switched("poisson");
    for (options, status, word) in [
        ("--exposure n", 2, "--family"),
        ("--family poisson --trials n", 2, "--trials"),
        ("--family binomial", 1, "--trials"),
        ("--family poisson --instrument n", 2, "--instrument"),
        ("--family poisson --between y=total", 2, "--family"),
        ("--support 2 --per u=10", 2, "--family"),
    ] {
        desk.refuses(&format!("{LEARN} {options}"), status, &[word]);
    }
    desk.refuses(
        &format!("{LEARN} --family poisson --support 3 --out p").replace("learn", "summarize --for learn"),
        2,
        &["passes"],
    );
    assert!(desk.run(&format!("{LEARN} --support 2")).contains("--family poisson"));
}

#[test]
fn a_list_of_events_gives_what_its_counts_give() {
    let (desk, u, mut random) = (Desk::new(), noise(365, 0), ChaCha8Rng::seed_from_u64(1));
    let counts: Vec<f64> = u.iter().map(|u| random.sample(Poisson::new((0.5 * u).exp()).unwrap())).collect();
    desk.table("d.csv", "date,u,y", 0..365, |day| format!("{},{},{}", date(day), u[day], counts[day]));
    let binned = desk.json(&format!("{LEARN} --family poisson --support 3"));
    for hour in ["", " 18:30"] {
        let days = (0..365).rev().flat_map(|day| vec![day; counts[day] as usize]);
        desk.table("cases.csv", "date", days, |day| date(day) + hour);
        let listed = desk.json("learn --input d.csv:u --response cases.csv --family poisson --support 3");
        assert_eq!(listed["kernels"][0]["phi"], binned["kernels"][0]["phi"], "{hour}");
    }
}

#[test]
fn contributions_are_written_for_each_row_of_each_named_run() {
    let desk = Desk::new();
    desk.write(
        "d.csv",
        std::fs::read_to_string(project("examples/data/shops.csv")).unwrap().replace("\n12,", "\n=last,"),
    );
    let found =
        desk.json("learn d.csv --by shop --input discount --response sales --contributions parts.csv");
    let text = desk.text("parts.csv");
    assert!(
        text.starts_with("run,time,measured,predicted,the offset,discount,") && text.contains("\n'=last,39,")
    );
    let mut total = 0.0;
    for line in text.lines().skip(1) {
        let cells: Vec<f64> = line.split(',').skip(3).map(|cell| cell.parse().unwrap()).collect();
        assert!((cells[1..].iter().sum::<f64>() - cells[0]).abs() < 1e-9, "{line}");
        total += cells[2];
    }
    assert_eq!(text.lines().count(), 481);
    assert!((total - number(&found["kernels"][0]["contribution"])).abs() < 1e-6);
}

#[test]
fn an_effect_is_the_sum_of_the_taps_between_two_lags() {
    let desk = Desk::with(project("examples/data"));
    let call = "learn clinic.csv --input dust --response visits --support 14 --effect 24..72h";
    let kernel = &desk.json(call)["kernels"][0];
    let found = &kernel["effects"][0];
    assert!((number(&found["effect"]) - numbers(&kernel["phi"])[1..=3].iter().sum::<f64>()).abs() < 1e-12);
    assert!(number(&found["effect_std"]) > 0.0 && desk.run(call).contains("at lags 1 to 3"));
    desk.refuses("learn clinic.csv --input dust --response visits --effect 3", 2, &["two lags"]);
}
