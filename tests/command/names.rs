//! Any column that `learn` accepts, `predict` finds again.

use crate::support::*;

#[test]
fn predict_finds_each_column_that_learn_took() {
    let (desk, u, v) = (Desk::new(), noise(300, 0), noise(300, 1));
    let code = |row: usize| usize::from(v[row] > 1.0);
    let f: Vec<f64> =
        (0..300_usize).map(|row| u[row] + v[row.saturating_sub(1)] + code(row) as f64).collect();
    let f = with_noise(&f, 0.01, 2);
    for (header, options, inputs) in [
        ("Inputs,Inputs,Marks,Output\nu,v,c,f", "--input u --input v --events c", ["u", "v", "c=1"]),
        ("Inputs,,,Output\nu,v,c,f", "--input 1 --input 2 --events 3", ["u", "v", "c=1"]),
        ("C,U,V,D\nu,v,c,f", "--input u --input v --events c", ["u", "v", "c=1"]),
        ("T,T=20,k=a,f", "--input T --input T=20 --events k=a", ["T", "T=20", "k=a=1"]),
        ("u,u,c,f", "--input 1 --input 2 --events c", ["u (1)", "u (2)", "c=1"]),
    ] {
        desk.table("d.csv", header, 0..300, |row| format!("{},{},{},{}", u[row], v[row], code(row), f[row]));
        let found = desk.json(&format!("learn d.csv {options} --response f --support 3 --save m.json"));
        assert_eq!([0, 1, 2].map(|at| found["kernels"][at]["input"].as_str().unwrap()), inputs);
        let predicted = desk.json("predict m.json d.csv --response f");
        assert!(
            number(&predicted["fit_percent"]) > 98.0 && predicted["warnings"][0].is_null(),
            "{header}: {}",
            predicted["warnings"]
        );
    }
}

#[test]
fn a_model_remembers_its_column_of_times() {
    let (desk, (u, f)) = (Desk::new(), white(300, 0.01));
    desk.table("d.csv", "elapsed,u,f", (0..300).rev(), |row| format!("{row},{},{}", u[row], f[row]));
    desk.run("learn d.csv --time elapsed --input u --response f --save m.json");
    assert!(number(&desk.json("predict m.json d.csv --response f")["fit_percent"]) > 98.0);
}
