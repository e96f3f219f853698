//! `invert`, and the options for kernels of several variables.

use crate::support::*;

fn decay() -> Desk {
    let (desk, scatter) = (Desk::new(), noise(200, 0));
    desk.table("d.csv", "t,y,s", 0..200, |row| {
        let time = 0.01 * (row + 1) as f64;
        format!("{time},{},0.002", (-time / 0.2).exp() + 0.002 * scatter[row])
    });
    desk
}

#[test]
fn columns_are_taken_in_order_or_by_name() {
    let desk = decay();
    let found = desk.json("invert d.csv --model decay --out phi.csv --report page.html");
    assert_eq!(
        desk.json("invert d.csv --model decay --at t --response y --sigma s")["kernels"],
        found["kernels"]
    );
    assert!(
        (number(&found["kernels"][0]["mean"]) - 0.2).abs() < 0.01
            && (number(&found["responses"][0]["noise_std"]) - 1.0).abs() < 0.15
    );
    assert!(desk.text("phi.csv").lines().count() == 101 && desk.text("page.html").contains("Solution"));
}

#[test]
fn bad_input_is_refused_by_its_cause() {
    let desk = decay();
    desk.write("k.csv", "1,2,3\n4,5,6\n7,8,9.5\n");
    desk.write("s.csv", "0.5\n2\n1\n");
    desk.write("sorted.csv", "0.5\n1\n2\n");
    desk.write("zero.csv", desk.text("d.csv").replacen(",0.002\n", ",0\n", 1));
    desk.write("negative.csv", "f,a,b\n-1,2,3\n1,2,3\n2,3,4\n");
    for (call, status, words) in [
        ("d.csv --matrix k.csv --nodes sorted.csv", 1, "3 rows and 3 columns, but there are 200 values"),
        ("d.csv --model decay --nodes s.csv", 2, "increasing"),
        ("zero.csv --model decay", 1, "σ is 0 in row 1"),
        ("negative.csv --model impedance", 1, "frequency is -1 in row 1"),
        ("s.csv --model moduli", 1, "1 column"),
        ("d.csv --model dipolar --no-intercept", 2, "no constant"),
        ("d.csv --model memory", 1, "even times from 0"),
    ] {
        desk.refuses(&format!("invert {call}"), status, &[words]);
    }
}

#[test]
fn a_surface_needs_its_input_and_a_support() {
    let desk = Desk::with(project("examples/data"));
    let call = "learn clinic.csv --input dust --response visits --surface";
    desk.refuses(&format!("{call} dust=30"), 2, &["--support"]);
    desk.refuses(&format!("{call} smoke=30 --support 9"), 2, &["smoke"]);
    desk.refuses(&format!("{call} dust=30 --support 9 --nonlinear"), 2, &["--nonlinear"]);
}

#[test]
#[ignore = "needs the public data in KERNLEARN_SHARED"]
fn public_spectra_agree_with_their_fields_own_tools() {
    let of = |folder: &str, call: &str| {
        Desk::with(public(&format!("measured/{folder}"))).json(&format!("invert {call}"))
    };
    let impedance = of("impedance", "2ZARC3.csv --model impedance");
    assert!((number(&impedance["responses"][0]["controls"][0]["coefficient"]) - 10.0).abs() < 1.0);
    assert!(number(&of("moduli", "moduli.dat --model moduli")["responses"][0]["noise_std"]) < 0.02);
    assert!(
        (number(&of("deer", "deer.csv --model dipolar --support 2..6")["kernels"][0]["mean"]) - 3.94).abs()
            < 0.08
    );
}
