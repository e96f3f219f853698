//! Dumps, XYZ and tables with forces, in each way that their makers may write them.

use serde_json::{Value, json};

use crate::support::*;

const TILTED: [[f64; 3]; 3] = [[4.0, 0.0, 0.0], [0.8, 4.0, 0.0], [-0.5, 0.4, 4.0]];
const LATTICE: &str = "Lattice=\"4 0 0 0.8 4 0 -0.5 0.4 4\"";
const PROPERTIES: &str = "Properties=species:S:1:pos:R:3:forces:R:3";
const BOUNDS: &str = "-0.5 4.8 0.8\n0 4.4 -0.5\n0 4 0.4";
const ATOMS: usize = 30;

/// A soft repulsion, which ends at 1.5.
pub fn law(r: f64) -> f64 {
    (1.5 - r).max(0.0).powi(2)
}

/// The force at one place, from all `places` and from their images along the first so many edges.
pub fn force_at(place: [f64; 3], places: &[[f64; 3]], periodic: u32) -> [f64; 3] {
    let mut force = [0.0; 3];
    for (other, image) in
        places.iter().flat_map(|other| (0..3_i32.pow(periodic)).map(move |image| (other, image)))
    {
        let shift = |k: usize| {
            (0..periodic)
                .map(|edge| f64::from(image / 3_i32.pow(edge) % 3 - 1) * TILTED[edge as usize][k])
                .sum::<f64>()
        };
        let apart = [0, 1, 2].map(|k| place[k] - other[k] - shift(k));
        let r = norm(&apart).max(1e-300);
        (0..3).for_each(|k| force[k] += law(r) * apart[k] / r);
    }
    force
}

struct Atom {
    index: usize,
    shares: [f64; 3],
    place: [f64; 3],
    force: [f64; 3],
}

fn words(vector: [f64; 3]) -> String {
    vector.map(|value| value.to_string()).join(" ")
}

impl Atom {
    fn both(&self) -> String {
        format!("{} {}", words(self.place), words(self.force))
    }
}

/// Eight unrelated frames in the tilted box, each under its heading. In two dimensions all atoms have a z of 0.
fn gas(dimensions: u32, heading: impl Fn(u64) -> String, line: impl Fn(&Atom) -> String) -> String {
    let frame = |frame: u64| {
        let draws = noise(3 * ATOMS, frame);
        let share = |index: usize, k: usize| {
            if k < dimensions as usize { (1e3 * draws[3 * index + k]).rem_euclid(1.0) } else { 0.0 }
        };
        let shares: Vec<[f64; 3]> = (0..ATOMS).map(|index| [0, 1, 2].map(|k| share(index, k))).collect();
        let place =
            |shares: &[f64; 3]| [0, 1, 2].map(|k| (0..3).map(|edge| shares[edge] * TILTED[edge][k]).sum());
        let places: Vec<[f64; 3]> = shares.iter().map(place).collect();
        let atom = |index: usize| Atom {
            index,
            shares: shares[index],
            place: places[index],
            force: force_at(places[index], &places, dimensions),
        };
        (0..ATOMS).fold(heading(frame), |text, index| text + &line(&atom(index)) + "\n")
    };
    (0..8).map(frame).collect()
}

fn xyz(comment: &str, line: impl Fn(&Atom) -> String) -> String {
    gas(3, |_| format!("{ATOMS}\n{comment}\n"), line)
}

fn argon(atom: &Atom) -> String {
    format!("Ar {}", atom.both())
}

pub fn dump_heading(step: u64, atoms: usize, bounds: &str, columns: &str) -> String {
    format!(
        "ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{atoms}\nITEM: BOX BOUNDS {bounds}\nITEM: ATOMS {columns}\n"
    )
}

fn dump(flags: &str, columns: &str, line: impl Fn(&Atom) -> String) -> String {
    let heading = |frame| dump_heading(100 * frame, ATOMS, &format!("xy xz yz{flags}\n{BOUNDS}"), columns);
    gas(3, heading, |atom| format!("{} {}", atom.index + 1, line(atom)))
}

/// Learns from the file `data`, and asserts that each kernel is the law.
#[track_caller]
pub fn learned(desk: &Desk, text: impl AsRef<[u8]>, options: &str, tolerance: f64) -> Value {
    desk.write("data", text);
    let found = desk.json(&format!("particles data --support 1.5 {options}"));
    for kernel in found["kernels"].as_array().unwrap() {
        let [nodes, phi] = ["nodes", "phi"].map(|key| numbers(&kernel[key]));
        let (r, phi): (Vec<f64>, Vec<f64>) = nodes.into_iter().zip(phi).filter(|(r, _)| *r > 0.7).unzip();
        assert_near(
            &phi,
            &mapped(&r, law),
            tolerance,
            (options, &desk.bytes("data")[..200].escape_ascii().to_string()),
        );
    }
    found
}

fn pairs(found: &Value) -> Vec<String> {
    found["kernels"]
        .as_array()
        .unwrap()
        .iter()
        .map(|kernel| kernel["pair"].to_string().replace('"', ""))
        .collect()
}

#[test]
fn extended_xyz_is_read_by_its_grammar() {
    let desk = Desk::new();
    for comment in [
        format!("pbc=[T, T, T] {LATTICE} {PROPERTIES}"),
        format!("{} {PROPERTIES} PBC='1 1 1'", LATTICE.replace('=', " = ")),
        format!("prim_lattice=\"2 0 0 0 2 0 0 0 2\" note=\"pbc=F\" {LATTICE} {PROPERTIES}"),
        format!("Lattice=[[4, 0, 0], [0.8, 4, 0], [-0.5, 0.4, 4]] {PROPERTIES}"),
        format!("Lattice={{4 0 0 0.8 4 0 -0.5 0.4 4}} pbc=True {PROPERTIES}"),
    ] {
        assert_eq!(
            learned(&desk, xyz(&comment, argon), "", 1e-3)["read"][0]["periodic"],
            json!([true, true, true])
        );
    }
    let plain = xyz(&format!("{LATTICE} {PROPERTIES}"), argon);
    learned(&desk, format!("\u{FEFF}{}", plain.replace('\n', "\r\n")), "", 1e-3);
    learned(
        &desk,
        format!("\u{FEFF}{plain}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>(),
        "",
        1e-3,
    );
    let numbered = xyz(&format!("{LATTICE} Properties=Z:I:1:pos:R:3:forces:R:3"), |atom| {
        format!("{} {}", [18, 10][atom.index % 2], atom.both())
    });
    assert_eq!(pairs(&learned(&desk, numbered, "", 1e-3)), ["[Ar,Ar]", "[Ar,Ne]", "[Ne,Ne]"]);
    for (wrong, words) in [("4\" ", ["frame 1", "never closed"]), (" 0.4", ["frame 1", "Lattice has 8"])] {
        desk.write("data", plain.replacen(wrong, "", 1));
        desk.refuses("particles data", 1, &words);
    }
}

#[test]
fn held_atoms_push_but_give_no_rows() {
    let desk = Desk::new();
    let is_held = |atom: &Atom| atom.index < 6;
    let zeroed =
        |atom: &Atom| if is_held(atom) { format!("Ar {} 0 0 0", words(atom.place)) } else { argon(atom) };
    let masked = |atom: &Atom| {
        if is_held(atom) { format!("Ar {} 9 9 9 F", words(atom.place)) } else { argon(atom) + " T" }
    };
    for text in [
        xyz(&format!("{LATTICE} {PROPERTIES}"), zeroed),
        xyz(&format!("{LATTICE} {PROPERTIES}:move_mask:L:1"), masked),
    ] {
        let found = learned(&desk, text, "--save m.json", 1e-3);
        assert_eq!(found["responses"][0]["rows"], 8 * 24 * 3);
        assert!(found["notes"].to_string().contains("6 of 30 particles"));
        assert!(number(&desk.json("predict m.json data")["fit_percent"]) > 99.9);
    }
    let along_z =
        |atom: &Atom| format!("Ar {} {} {} 7 T T F", words(atom.place), atom.force[0], atom.force[1]);
    let found = learned(&desk, xyz(&format!("{LATTICE} {PROPERTIES}:move_mask:L:3"), along_z), "", 1e-3);
    assert_eq!(found["responses"][0]["rows"], 8 * 30 * 2);
}

#[test]
fn a_force_is_found_asked_for_or_named() {
    let desk = Desk::new();
    let under = |keys: &str| format!("{LATTICE} Properties=species:S:1:pos:R:3:{keys}");
    assert_eq!(
        learned(&desk, xyz(&under("forces_xtb:R:3"), argon), "", 1e-3)["read"][0]["columns"]["fx"],
        "forces_xtb"
    );
    let with_rival = |atom: &Atom| format!("Ar {} 1 2 3 {}", words(atom.place), words(atom.force));
    let two = xyz(&under("ml_force:R:3:dft_force:R:3"), with_rival);
    learned(&desk, two, "--column force=dft_force --save m.json", 1e-3);
    assert!(
        number(&desk.json("predict m.json data")["fit_percent"]) > 99.9,
        "the model remembers the column"
    );
    desk.refuses("particles data", 1, &["ml_force or dft_force", "--column force=NAME"]);
    desk.refuses("particles data --column force=other", 1, &["other", "dft_force"]);
    desk.refuses("particles data --column spin=pos", 2, &["spin", "roles"]);
    assert_warns(
        &learned(&desk, xyz(&under("ml_force:R:3:forces:R:3"), with_rival), "", 1e-3),
        "not from ml_force",
    );
    learned(&desk, xyz(LATTICE, argon), "--column fx=5 --column fy=6 --column fz=7", 1e-3);
    learned(&desk, dump("", "id x y z c_f[1] c_f[2] c_f[3]", Atom::both), "--column force=c_f", 1e-3);
    desk.refuses("particles data", 1, &["c_f", "--order"]);
}

#[test]
fn a_dump_is_read_by_its_own_columns_and_box() {
    let desk = Desk::new();
    learned(&desk, dump("", "id xu yu z fx fy fz", Atom::both), "", 1e-3);
    learned(
        &desk,
        dump(" pp pp pp", "id xs ys zsu fx fy fz", |atom| {
            format!("{} {}", words(atom.shares), words(atom.force))
        }),
        "",
        1e-3,
    );
    let labelled = dump(" pp pp pp", "id typelabel q x y z fx fy fz", |atom| {
        format!("{} 0 {}", ["Si", "O"][atom.index % 2], atom.both())
    });
    assert_eq!(pairs(&learned(&desk, labelled, "--save m.json", 1e-3)), ["[O,O]", "[O,Si]", "[Si,Si]"]);
    let summary = desk.run("particles data --support 1.5 --report r.html");
    for words in [
        "a LAMMPS dump",
        "tilted; it repeats along x, y and z",
        "frame: TIMESTEP; id: id; species: typelabel",
        "force: fx, fy, fz",
    ] {
        assert!(summary.contains(words) && desk.text("r.html").contains(words), "no {words:?} in {summary}");
    }
    assert!(summary.contains("ignored     q\n"), "{summary}");
    assert!(desk.run("predict m.json data").lines().last().unwrap().starts_with("700,30,"));
}

#[test]
fn a_plane_may_start_empty() {
    let heading = |step, atoms| {
        dump_heading(step, atoms, "xy xz yz pp pp pp\n0 4.8 0.8\n0 4 0\n-0.5 0.5 0", "id x y z fx fy fz")
    };
    let text = heading(0, 0)
        + &gas(2, |frame| heading(frame + 1, ATOMS), |atom| format!("{} {}", atom.index + 1, atom.both()));
    assert_eq!(learned(&Desk::new(), text, "", 1e-3)["read"][0]["dimensions"], 2);
}

#[test]
#[cfg(target_os = "linux")]
fn too_little_memory_is_refused_before_it_is_asked_for() {
    let desk = Desk::new();
    desk.write(
        "data",
        dump("", "id type x y z fx fy fz", |atom| format!("{} {}", 1 + atom.index % 4, atom.both())),
    );
    let output = desk.shell("ulimit -v 300000; kernlearn particles data --support 1.5 --threads 2");
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(1) && message.contains("10 pairs") && message.contains("memory"),
        "{message}"
    );
}

#[test]
#[ignore = "needs the public data in KERNLEARN_SHARED"]
fn tantalum_is_read_in_its_box() {
    let found = Desk::with(public("measured/tantalum")).json("particles Liquid.xyz");
    let explained = 1.0 - (1.0 - number(&found["responses"][0]["held_out_percent"]) / 100.0).powi(2);
    assert!(explained > 0.9, "{explained}");
}
