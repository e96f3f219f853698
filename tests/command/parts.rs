//! `summarize`, `merge` and `fit --moments`.

use crate::support::*;

#[test]
fn ten_parts_of_one_record_give_the_fit_of_the_whole() {
    let (mut u, f) = white(90_000, 0.1);
    u[45_003] = f64::NAN;
    let desk = Desk::of(&u, &f);
    for options in ["--intercept", "--operator nonlocal", "--operator aggregation"] {
        let data = format!("{} {options}", &FIT[4..]);
        (1..=10).for_each(|part| drop(desk.run(&format!("summarize {data} --part {part}/10 --out {part}"))));
        desk.run("merge 7 2 9 --out some");
        desk.run("merge 10 1 some 3 8 4 6 5 --out all");
        let (merged, whole) = (
            desk.json("fit --moments all --lambda 1e-3"),
            desk.json(&format!("fit {data} --lambda 1e-3 --threads 1")),
        );
        assert_near(&numbers(&merged["phi"]), &numbers(&whole["phi"]), 1e-8, options);
        assert_eq!((&merged["rows"], &merged["dropped_rows"]), (&whole["rows"], &whole["dropped_rows"]));
    }
}

#[test]
fn parts_that_dont_belong_together_are_refused_with_both_named() {
    let (u, f) = white(200, 0.1);
    let (desk, summarize) = (Desk::of(&u, &f), FIT.replacen("fit", "summarize", 1));
    desk.run(&format!("{summarize} --out a.part"));
    desk.run(&format!("{summarize} --operator nonlocal --out b.part"));
    desk.run(&format!("{} --out c.part", summarize.replace("20", "30")));
    desk.refuses("merge a.part b.part --out all", 1, &["a.part", "b.part", "integral", "nonlocal"]);
    desk.refuses("merge a.part c.part --out all", 1, &["20 nodes", "30 nodes"]);
    desk.refuses("merge a.part ./a.part --out all", 2, &["twice"]);
    desk.refuses("merge a.part d.csv --out all", 1, &["d.csv", "no moment file"]);
    assert!(!desk.path("all").exists());
}
