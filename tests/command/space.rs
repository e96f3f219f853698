//! `particles` and `fields`, from the files that their users hold.

use std::fmt::Write;

use serde_json::Value;

use crate::support::*;

/// Eight particles on springs of rest length 1, as rows of a place and a force.
fn springs(frame: u64) -> Vec<[f64; 6]> {
    let x = noise(24, frame);
    let row = |i: usize| {
        let mut row = [x[3 * i], x[3 * i + 1], x[3 * i + 2], 0.0, 0.0, 0.0];
        for j in (0..8).filter(|&j| j != i) {
            let apart = [0, 1, 2].map(|axis| x[3 * i + axis] - x[3 * j + axis]);
            (0..3).for_each(|axis| row[3 + axis] += (1.0 / norm(&apart) - 1.0) * apart[axis]);
        }
        row
    };
    (0..8).map(row).collect()
}

fn text(head: &str, lead: impl Fn(u64, usize) -> String, mark: &str) -> String {
    let mut text = String::new();
    for frame in 0..40 {
        text += &head.replace('#', &frame.to_string());
        for (i, row) in springs(frame).iter().enumerate() {
            writeln!(text, "{}{mark}{}", lead(frame, i), row.map(|value| value.to_string()).join(mark))
                .unwrap();
        }
    }
    text
}

fn dump() -> String {
    let head = "ITEM: TIMESTEP\n#\nITEM: NUMBER OF ATOMS\n8\nITEM: BOX BOUNDS ff ff ff\n-9 9\n-9 9\n-9 9\nITEM: ATOMS id type x y z fx fy fz\n";
    text(head, |_, i| format!("{} 1", i + 1), " ")
}

#[track_caller]
fn assert_is_a_spring(found: &Value) {
    let [nodes, phi] = ["nodes", "phi"].map(|key| numbers(&found["kernels"][0][key]));
    let (r, phi): (Vec<f64>, Vec<f64>) =
        nodes.into_iter().zip(phi).filter(|(r, _)| (0.7..4.0).contains(r)).unzip();
    assert_near(&phi, &mapped(&r, |r| 1.0 - r), 1e-3, "a spring");
}

#[test]
fn a_dump_an_xyz_file_and_a_table_give_the_same_law() {
    let desk = Desk::new();
    desk.write("a.lammpstrj", dump());
    desk.write("a.xyz", text("8\nProperties=species:S:1:pos:R:3:forces:R:3\n", |_, _| "Ar".into(), " "));
    desk.write(
        "a.csv",
        format!("frame,id,x,y,z,fx,fy,fz\n{}", text("", |frame, i| format!("{frame},{i}"), ",")),
    );
    for file in ["a.lammpstrj", "a.xyz", "a.csv"] {
        assert_is_a_spring(
            &desk.json(&format!("particles {file} --support 9 --save m.json --report r.html --out k.csv")),
        );
        assert!(number(&desk.json(&format!("predict m.json {file}"))["fit_percent"]) > 99.9);
    }
    desk.run("particles a.lammpstrj --support 9 --summarize a.part");
    assert_is_a_spring(&desk.json("particles --moments a.part"));
}

#[test]
fn a_damaged_dump_is_used_as_far_as_it_goes_or_refused() {
    let (desk, whole) = (Desk::new(), dump());
    desk.write("cut.lammpstrj", &whole[..whole.len() - 300]);
    let found = desk.json("particles cut.lammpstrj --support 9");
    assert_is_a_spring(&found);
    assert_warns(&found, "frame");
    desk.write("lying.lammpstrj", whole.replacen("ATOMS\n8", "ATOMS\n800000000000", 1));
    desk.refuses("particles lying.lammpstrj", 1, &["lying.lammpstrj", "800000000000"]);
    desk.write("bare.lammpstrj", whole.replace("x y z", "a b c"));
    desk.refuses("particles bare.lammpstrj", 1, &["bare.lammpstrj", "column"]);
}

#[test]
fn simulated_snapshots_are_learned_and_run_forward() {
    let desk = Desk::new();
    let printed = desk.run("simulate nonlocal --snapshots --nsr 0.01 --out wave");
    let call = printed.lines().find_map(|line| line.trim().strip_prefix("kernlearn ")).unwrap();
    let found = desk.json(&format!("{call} --save m.json --report r.html"));
    let [nodes, phi] = ["nodes", "phi"].map(|key| numbers(&found["kernels"][0][key]));
    let truth = |r: f64| 400.0 * (1.0 + 0.5 * (14.0 * r).cos()) * (1.0 - 4.0 * r * r).powi(2);
    assert_near(&phi, &mapped(&nodes, truth), 0.08, "the wave's kernel");
    assert!(number(&desk.json("predict m.json wave/u.npy --frames 5")["fit_percent"]) > 80.0);
}
