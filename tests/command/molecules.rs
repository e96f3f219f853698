//! Topologies and beads, on the example's chains, whose force field has a closed form.

use serde_json::Value;

use crate::support::*;

const CHAINS: &str = "particles chains.lammpstrj --support 2";

fn desk() -> Desk {
    let desk = Desk::new();
    for name in ["chains.data", "chains.lammpstrj"] {
        desk.write(name, std::fs::read(project("examples/data").join(name)).unwrap());
    }
    desk
}

fn kinds(found: &Value) -> Vec<&str> {
    found["kernels"].as_array().unwrap().iter().map(|own| own["kind"].as_str().unwrap()).collect()
}

#[test]
fn bonds_angles_and_dihedrals_are_learned_with_the_pairs() {
    let desk = desk();
    let found =
        desk.json(&format!("{CHAINS} --topology chains.data --save m.json --out laws.csv --report r.html"));
    assert_eq!(kinds(&found), ["pair", "bond", "angle", "dihedral"]);
    assert_eq!(found["warnings"].to_string(), "[]");
    fn jones(r: f64) -> f64 {
        48.0 / r.powi(13) - 24.0 / r.powi(7)
    }
    let laws: [fn(f64) -> f64; 4] = [
        |r| jones(r) - jones(2.0),
        |r| 200.0 * (1.0 - r),
        |angle| 30.0 * (115_f64.to_radians() - angle),
        |angle| 2.0 * (2.0 * angle - 50_f64.to_radians()).sin(),
    ];
    for (kernel, law) in found["kernels"].as_array().unwrap().iter().zip(laws) {
        assert_near(
            &numbers(&kernel["phi"]),
            &mapped(&numbers(&kernel["nodes"]), law),
            0.005,
            &kernel["kind"],
        );
    }
    assert!(
        desk.text("laws.csv").ends_with(",dihedral 1\n") && desk.text("r.html").contains("Kernel: angle 1")
    );
    assert!(number(&desk.json("predict m.json chains.lammpstrj")["fit_percent"]) > 99.5);
    assert!(
        number(&desk.json("predict m.json chains.lammpstrj --topology chains.data")["fit_percent"]) > 99.5
    );
    let fit = |found: &Value| number(&found["responses"][0]["fit_percent"]);
    let [three, one] =
        [3, 1].map(|bonds| desk.json(&format!("{CHAINS} --topology chains.data --exclude {bonds}")));
    assert_eq!(three["kernels"], found["kernels"]);
    assert!(
        100.0 - fit(&one) > 5.0 * (100.0 - fit(&found)),
        "the ends of an angle or a dihedral feel no pair force"
    );
}

#[test]
fn without_a_topology_molecules_get_their_own_kernel_and_a_warning() {
    let found = desk().json(CHAINS);
    assert_eq!(kinds(&found), ["pair", "intramolecular"]);
    assert!(
        found["notes"].to_string().contains("--topology")
            && found["notes"].to_string().contains("not its accuracy")
    );
    assert_warns(&found, "triplets");
}

#[test]
fn a_table_of_beads_gives_what_the_molecules_give() {
    let desk = desk();
    desk.table("beads.csv", "atom,bead", 0..216, |atom| format!("{},{}", atom + 1, atom / 6 + 1));
    let [own, listed] =
        ["molecule", "beads.csv"].map(|beads| desk.json(&format!("{CHAINS} --beads {beads}")));
    assert_eq!(own["responses"][0]["rows"], 10 * 36 * 3);
    assert_near(
        &numbers(&own["kernels"][0]["phi"]),
        &numbers(&listed["kernels"][0]["phi"]),
        1e-6,
        "the beads' force",
    );
    desk.write("beads.csv", "atom,bead\n1,1\n999,1\n");
    desk.refuses(&format!("{CHAINS} --beads beads.csv"), 1, &["999"]);
}

#[test]
fn a_topology_that_does_not_match_is_refused_by_its_cause() {
    let desk = desk();
    let dump = desk.text("chains.lammpstrj");
    let changed = |change: &dyn Fn(usize, &mut Vec<String>)| {
        let line = |line: &str| {
            let mut words: Vec<String> = line.split(' ').map(String::from).collect();
            if let (9, Ok(id)) = (words.len(), words[0].parse()) {
                change(id, &mut words);
            }
            words.join(" ") + "\n"
        };
        dump.lines().map(line).collect::<String>()
    };
    for (text, cause) in [
        (
            std::fs::read_to_string(project("examples/data/mixture.lammpstrj")).unwrap(),
            "216 atoms, and a frame has 108",
        ),
        (changed(&|id, words| words[0] = (id + 1).to_string()), "the id 1, and a frame has none"),
        (changed(&|id, words| words[2] = (1 + id / 216).to_string()), "its atom 216 is of the type"),
        (changed(&|id, words| words[0] = (id * 101 % 216 + 1).to_string()), "numbered otherwise"),
    ] {
        desk.write("other", text);
        desk.refuses("particles other --topology chains.data", 1, &["doesn't match", cause, "--topology"]);
    }
}

#[test]
fn near_contact_the_band_opens_to_hold_a_force_that_the_camera_softens() {
    let desk = Desk::with(project("examples/data"));
    let found = desk.json("particles colloids.npy --box 17 --frame-step 0.1 --support 4 --equilibrium");
    let [nodes, lower, upper] = ["nodes", "lower", "upper"].map(|key| numbers(&found["kernels"][0][key]));
    assert!(nodes[0] < 1.3);
    for (node, r) in nodes.iter().enumerate().filter(|(_, r)| **r < 1.6) {
        assert!((lower[node]..upper[node]).contains(&(4.0 * ((1.5 - r) / 0.3).exp())), "at {r}");
    }
}

#[test]
fn options_that_cannot_be_honoured_are_refused_by_name() {
    let desk = desk();
    for (options, name) in [
        ("--exclude 1", "--topology"),
        ("--mass 2", "--order 2"),
        ("--shutter 1", "--order 1"),
        ("--order 1 --shutter 2", "shutter must be"),
        ("--equilibrium --order 2", "--equilibrium"),
        ("--equilibrium --nonreciprocal", "--nonreciprocal"),
        ("--equilibrium --mean-field", "--mean-field"),
        ("--equilibrium --external", "--external"),
        ("--nonreciprocal --table t", "--nonreciprocal"),
        ("--topology chains.data --summarize part", "--topology"),
    ] {
        desk.refuses(&format!("{CHAINS} {options}"), 2, &[name]);
    }
    desk.refuses(
        &format!("{CHAINS} --topology chains.data --out chains.data"),
        1,
        &["chains.data is also an input"],
    );
}
