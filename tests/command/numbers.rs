//! Awkward numbers, each with its right result.

use approx::assert_relative_eq;

use crate::support::*;

const NONLOCAL: &str = "fit --operator nonlocal --input u.csv --response f.csv";
const METHODS: [&str; 11] = [
    "",
    "--rule lcurve",
    "--rule gcv",
    "--rule wgcv",
    "--rule evidence",
    "--rule discrepancy",
    "--regularizer gaussian",
    "--regularizer ensemble",
    "--solver hybrid --iterations 8",
    "--solver hybrid --rule wgcv --iterations 8",
    "--solver iterative --iterations 8",
];

/// The nonlocal reference data, with each value of u and f changed.
fn base(change_u: impl Fn(f64) -> f64, change_f: impl Fn(f64) -> f64) -> Desk {
    let desk = Desk::with(project("tests/reference/nonlocal"));
    for (name, change) in [("u.csv", &change_u as &dyn Fn(f64) -> f64), ("f.csv", &change_f)] {
        let row = |line: &str| {
            line.split(',')
                .map(|cell| format!("{:e}", change(cell.parse().unwrap())))
                .collect::<Vec<_>>()
                .join(",")
        };
        desk.write(name, desk.text(name).lines().map(row).collect::<Vec<_>>().join("\n"));
    }
    desk
}

#[test]
fn units_only_scale_the_kernel() {
    let scales = [(1e-7, 1e7), (1e60, 1e-60), (1e-60, 1e60), (1e60, 1e60), (1e-60, 1e-60)];
    let (plain, desks) = (base(|u| u, |f| f), scales.map(|(a, b)| base(|u| a * u, |f| b * f)));
    for method in METHODS {
        let call = format!("{NONLOCAL} --step 0.0125 --support 1 {method}");
        let phi = plain.phi(&call);
        for ((a, b), desk) in scales.iter().zip(&desks) {
            assert_near(&desk.phi(&call), &mapped(&phi, |phi| phi * b / a), 1e-5, (a, b, method));
        }
        let stretched = plain.phi(&format!("{NONLOCAL} --step 12.5 --support 1000 {method}"));
        assert_near(&stretched, &mapped(&phi, |phi| phi / 1000.0), 1e-5, method);
    }
    base(|u| 1e200 * u, |f| f).refuses(&format!("{NONLOCAL} --support 80"), 1, &["units"]);
    base(|u| 1e-200 * u, |f| f).refuses(&format!("{NONLOCAL} --support 80"), 1, &["units"]);
}

#[test]
fn a_large_mean_costs_no_digits_beside_an_intercept() {
    let (plain, raised) = (base(|u| u, |f| f), base(|u| u + 1e6, |f| f + 1e6));
    for operator in ["nonlocal", "integral"] {
        let call =
            format!("fit --operator {operator} --input u.csv --response f.csv --support 80 --intercept");
        assert_near(&raised.phi(&call), &plain.phi(&call), 1e-5, operator);
    }
    assert_warns(&base(|u| u, |f| f + 100.0).json(&format!("{NONLOCAL} --support 80")), "--intercept");
}

#[test]
fn data_without_noise_give_the_kernel_even_if_the_record_starts_in_motion() {
    let (u, f) = white(900, 0.0);
    let desk = Desk::of(&u[100..], &f[100..]);
    for method in ["", "--rule gcv", "--rule lcurve", "--solver hybrid"] {
        let fit = desk.json(&format!("{FIT} {method}"));
        assert_near(&numbers(&fit["phi"]), &decay(20), 1e-4, method);
        assert_eq!((&fit["rows"], &fit["dropped_rows"]), (&780.into(), &20.into()));
    }
}

#[test]
fn a_zero_or_unrelated_response_gives_no_kernel() {
    let (zero, unrelated) =
        (Desk::of(&noise(2000, 1), &[0.0; 2000]), Desk::of(&noise(2000, 1), &noise(2000, 2)));
    for method in
        METHODS.into_iter().chain(["--solver lsq", "--solver iterative", "--solver hybrid", "--intercept"])
    {
        assert_eq!(zero.phi(&format!("{FIT} {method} --report r.html")), [0.0; 20]);
    }
    let fit = unrelated.json(FIT);
    assert!(norm(&numbers(&fit["phi"])) < 0.05);
    assert_warns(&fit, "next to nothing");
}

#[test]
fn an_input_that_excites_nothing_is_an_error() {
    for (level, options) in [
        (0.0, ""),
        (0.1, "--operator nonlocal"),
        (0.1, "--intercept"),
        (1e6 / 3.0, "--intercept --solver hybrid"),
    ] {
        Desk::of(&[level; 300], &noise(300, 1)).refuses(&format!("{FIT} {options}"), 1, &["doesn't excite"]);
    }
}

#[test]
fn doubtful_fits_are_given_with_a_warning() {
    let wave: Vec<f64> = (0..500).map(|i| (0.4 * f64::from(i)).sin()).collect();
    assert_warns(&Desk::of(&wave, &convolved(&wave, &decay(20))).json(FIT), "2 directions of 20");

    let (u, f) = white(1000, 0.05);
    let desk = Desk::of(&u, &f);
    assert_warns(&Desk::of(&u[..35], &f[..35]).json(FIT), "more nodes (20) than rows (15)");
    assert_warns(&desk.json(&FIT.replace("20", "5")), "too short");
    assert_warns(&desk.json(&FIT.replace("20", "20.3")), "rounded to 20");

    let cornerless = desk.json(&format!("{FIT} --rule lcurve"));
    assert_warns(&cornerless, "no corner");
    assert_eq!((&cornerless["phi"], &cornerless["rule"]), (&desk.json(FIT)["phi"], &"modified-gcv".into()));

    let capped = desk.json(&format!("{FIT} --solver hybrid --max-iterations 2"));
    assert_warns(&capped, "cap of 2");
    assert_eq!(capped["stop_reason"], "max-iterations");

    let least = kernlearn::Figure(number(&desk.json(&format!("{FIT} --solver lsq"))["residual_norm"]));
    let below = format!("0.01 is below the smallest residual that an estimate can have, {least}");
    assert_warns(&desk.json(&format!("{FIT} --rule discrepancy --noise-norm 0.01")), &below);
    let above = format!(
        "900 is above the largest residual that an estimate can have, {}",
        kernlearn::Figure(norm(&f[20..]))
    );
    assert_warns(&desk.json(&format!("{FIT} --rule discrepancy --noise-norm 900")), &above);
}

#[test]
fn a_krylov_space_that_ends_at_once_gives_the_exact_solution() {
    let desk = Desk::new();
    desk.write("a.csv", "2,0,0\n0,2,0\n0,0,2\n");
    desk.write("b.csv", "2\n6\n4\n");
    for method in
        ["iterative", "iterative --iterations 3", "hybrid --lambda 0", "hybrid", "hybrid --rule wgcv"]
    {
        let fit =
            desk.json(&format!("fit --design a.csv --response b.csv --regularizer l2 --solver {method}"));
        assert_eq!((&fit["iterations"], &fit["stop_reason"]), (&1.into(), &"breakdown".into()));
        assert_near(&numbers(&fit["phi"]), &[1.0, 3.0, 2.0], 1e-6, method);
    }
}

#[test]
fn missing_values_drop_their_rows() {
    let (mut u, f) = white(4000, 0.0);
    u[1000] = f64::NAN;
    let sparse: Vec<f64> =
        f.iter().enumerate().map(|(i, &f)| if i % 20 == 0 { f } else { f64::NAN }).collect();
    let fit = Desk::of(&u, &sparse).json(FIT);
    assert_eq!((&fit["rows"], &fit["dropped_rows"]), (&198.into(), &3802.into()));
    assert_near(&numbers(&fit["phi"]), &decay(20), 1e-6, "sparse");
    Desk::of(&u, &[f64::NAN; 4000]).refuses(FIT, 1, &["the column is empty"]);
}

#[test]
fn an_infinite_value_is_located() {
    let (mut u, f) = white(100, 0.1);
    u[40] = f64::NEG_INFINITY;
    Desk::of(&u, &f).refuses(FIT, 1, &["d.csv", "row 42, column 1", "infinite"]);
}

#[test]
fn shapes_that_dont_fit_are_named_with_the_way_out() {
    let desk = Desk::new();
    for (name, rows, columns) in [("a", 2, 40), ("b", 3, 40), ("c", 2, 42), ("d", 2, 37)] {
        let row = |row| noise(columns, row).iter().map(f64::to_string).collect::<Vec<_>>().join(",");
        desk.write(name, (0..rows).map(row).collect::<Vec<_>>().join("\n"));
    }
    let call = |response: &str| format!("fit --input a --support 5 --response {response}");
    desk.refuses(&call("b"), 1, &["2 × 40", "3 × 40", "--transpose"]);
    desk.refuses(&call("c"), 1, &["2 × 40", "2 × 42", "--response-offset"]);
    desk.refuses(&call("d"), 1, &["2 × 40", "2 × 37", "--response-offset"]);
    assert_eq!(desk.json(&call("d --response-offset 3"))["rows"], 70);
    assert_eq!(desk.json(&call("c --response-offset -2"))["rows"], 70);
    for support in ["40", "1e15"] {
        desk.refuses(
            &format!("fit --input a --response a --support {support}"),
            1,
            &["longer than the record", "40 samples"],
        );
    }
}

#[test]
fn each_quadrature_finds_the_kernel_on_nodes_off_the_grid() {
    let desk = Desk::new();
    desk.run("simulate integral --records 10 --points 120 --nsr 0.01 --out .");
    for quadrature in ["right", "left", "trapezoid", "simpson", "midpoint", "gauss"] {
        let fit = desk.json(&format!("fit --input u.csv --response f.csv --step 0.008333333333333333 --support 1 --nodes 90 --quadrature {quadrature}"));
        let truth = mapped(&numbers(&fit["nodes"]), |s| (std::f64::consts::TAU * s).sin());
        assert_near(&numbers(&fit["phi"]), &truth, 0.01, quadrature);
        assert_relative_eq!(numbers(&fit["weights"]).iter().sum::<f64>(), 1.0, epsilon = 1e-12);
    }
}
