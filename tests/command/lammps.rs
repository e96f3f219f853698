//! Files that LAMMPS wrote, and tables that it runs.

use crate::support::*;

const MIXTURE: &str = "units lj
atom_style atomic
lattice fcc 0.7
region box prism 0 4 0 4 0 4 1 0.5 -1
create_box 2 box
create_atoms 1 box
set group all type/fraction 2 0.4 1
mass * 1
";
const JONES: &str = "pair_style lj/smooth/linear 2.5
pair_coeff 1 1 1 1
pair_coeff 1 2 1.3 0.9
pair_coeff 2 2 0.6 0.95
";
const TABLE: &str = "pair_style table spline 2000
pair_coeff 1 1 pair.table 1-1
pair_coeff 1 2 pair.table 1-2
pair_coeff 2 2 pair.table 2-2
";
const RUN: &str = "velocity all create 1.5 1
fix hold all nvt temp 1.5 1.5 0.2
timestep 0.003
run 500
";

#[track_caller]
fn run_lammps(desk: &Desk, script: &str) {
    desk.write("in", script);
    let run = desk.shell("lmp -in in");
    assert!(run.status.success(), "{script}\n{}", String::from_utf8_lossy(&run.stdout));
}

/// Of a dump with the columns id, type, the position and the force.
fn atoms_in(dump: &str) -> impl Iterator<Item = Vec<f64>> {
    let rows =
        dump.lines().map(|line| line.split(' ').filter_map(|word| word.parse().ok()).collect::<Vec<f64>>());
    rows.filter(|row| row.len() == 8)
}

fn forces_in(dump: &str) -> Vec<f64> {
    atoms_in(dump).flat_map(|row| row[5..].to_vec()).collect()
}

#[test]
#[ignore = "needs LAMMPS"]
fn a_table_runs_in_lammps() {
    let desk = Desk::new();
    let lammps = |forces: &str, name: &str, last: &str| {
        let dump = format!(
            "dump out all custom 50 {name} id type x y z fx fy fz\ndump_modify out sort id format float %.12g\n"
        );
        run_lammps(&desk, &format!("{MIXTURE}{forces}{RUN}{dump}{last}\n"));
        forces_in(&desk.text(name))
    };
    lammps(JONES, "first.lammpstrj", "run 2000");
    desk.run("particles first.lammpstrj --table pair.table");
    let on_the_table = lammps(TABLE, "second.lammpstrj", "run 2000");
    let exact =
        lammps(JONES, "third.lammpstrj", "dump_modify out every 1\nrerun second.lammpstrj dump x y z");
    assert_near(&on_the_table, &exact, 0.005, "the forces of a run on the table");
}

#[test]
#[ignore = "needs LAMMPS"]
fn the_commands_of_any_table_load_in_lammps() {
    let desk = Desk::new();
    let lone = "set group all type 1\nset atom 1 type 2\n";
    let dump =
        "dump out all custom 100 named id element x y z fx fy fz\ndump_modify out element Si O\nrun 1500\n";
    run_lammps(&desk, &format!("{MIXTURE}{lone}{JONES}{RUN}{dump}"));
    for (first, second, order) in [
        ("Si", "O", "O.\n# Type 2 is the species Si"),
        ("0", "1", "0.\n# Type 2 is the species 1"),
        ("$a&", "b#'", "$a&."),
    ] {
        desk.write(
            "data",
            desk.text("named").replace(" Si ", &format!(" {first} ")).replace(" O ", &format!(" {second} ")),
        );
        desk.run("particles data --support 2.5 --table 'my $1 #2.table'");
        let table = desk.text("my $1 #2.table");
        assert!(table.contains(&format!("# Type 1 is the species {order}")), "{}", &table[..400]);
        let commands: String = table
            .lines()
            .filter_map(|line| Some(format!("pair_{}\n", line.strip_prefix("# pair_")?)))
            .collect();
        run_lammps(&desk, &format!("{MIXTURE}{commands}run 0\n"));
    }
}

#[test]
#[ignore = "needs LAMMPS"]
fn times_and_scaled_positions_written_in_lammps_give_the_law_of_its_forces() {
    let desk = Desk::new();
    let dumps = "dump a all custom 2 tracks id type xs ys zsu\ndump_modify a time yes units yes format float %.14g\n\
                 dump b all custom 2 forces id type x y z fx fy fz\n";
    let free = "unfix hold\nfix free all nve\ntimestep 0.001\n";
    run_lammps(&desk, &format!("{MIXTURE}set group all type 1\n{JONES}{RUN}{free}{dumps}run 100\n"));
    let [of_tracks, of_forces] = ["tracks --order 2", "forces"].map(|file| {
        let kernel = &desk.json(&format!("particles {file} --support 2.5"))["kernels"][0];
        numbers(&kernel["phi"])[50..].to_vec()
    });
    assert_near(&of_tracks, &of_forces, 0.01, "the law from the accelerations");
}

/// The lengths of the bonds, the angles, the dihedrals and the near distances between chains in a dump of chains of six, each sorted.
fn shapes(dump: &str) -> [Vec<f64>; 4] {
    let places: Vec<Vec<f64>> = atoms_in(dump).map(|row| row[2..5].to_vec()).collect();
    let arm = |a: &[f64], b: &[f64]| [0, 1, 2].map(|k| b[k] - a[k] - 7.2 * ((b[k] - a[k]) / 7.2).round());
    let dot = |a: [f64; 3], b: [f64; 3]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    let cross =
        |a: [f64; 3], b: [f64; 3]| [1, 2, 3].map(|k| a[k % 3] * b[(k + 1) % 3] - a[(k + 1) % 3] * b[k % 3]);
    let [mut bonds, mut angles, mut dihedrals, mut pairs] = [(); 4].map(|()| Vec::new());
    for chain in places.chunks(6) {
        let arms: Vec<[f64; 3]> = chain.windows(2).map(|own| arm(&own[0], &own[1])).collect();
        bonds.extend(arms.iter().map(|own| norm(own)));
        angles.extend(arms.windows(2).map(|own| dot(own[0], own[1]) / norm(&own[0]) / norm(&own[1])));
        dihedrals.extend(arms.windows(3).map(|own| {
            let (first, second) = (cross(own[0], own[1]), cross(own[1], own[2]));
            (norm(&own[1]) * dot(own[0], second)).atan2(dot(first, second))
        }));
    }
    for frame in places.chunks(216) {
        let apart = (0..216).flat_map(|i| (0..i / 6 * 6).map(move |j| norm(&arm(&frame[i], &frame[j]))));
        pairs.extend(apart.filter(|&r| r < 2.0));
    }
    [bonds, angles, dihedrals, pairs].map(|mut own| {
        own.sort_by(f64::total_cmp);
        own
    })
}

#[test]
#[ignore = "needs LAMMPS"]
fn the_tables_of_chains_give_their_structure_again_in_lammps() {
    let desk = Desk::new();
    desk.write("chains.data", std::fs::read(project("examples/data/chains.data")).unwrap());
    let script = std::fs::read_to_string(project("examples/data/chains.in")).unwrap();
    let (start, rest) = script.split_at(script.find("pair_style").unwrap());
    let (exact, melt) = rest[..rest.find("unfix").unwrap()].split_at(rest.find("fix move").unwrap());
    let dump = |name: &str| {
        format!(
            "dump out all custom 100 {name} id type x y z fx fy fz\ndump_modify out sort id format float %.12g\n"
        )
    };
    let free = "run 3000\nunfix heat\nunfix move\nfix hold all nvt temp 1.5 1.5 0.3\n";
    run_lammps(
        &desk,
        &format!("{start}{exact}{melt}{free}write_data molten.data nocoeff\n{}run 20000\n", dump("first")),
    );
    desk.run("particles first --topology molten.data --table chains.table");
    let table = desk.text("chains.table");
    let commands = table
        .lines()
        .skip_while(|line| !line.contains("Load them"))
        .skip(1)
        .map_while(|line| line.strip_prefix("# "));
    let commands: String = commands.map(|line| format!("{line}\n")).collect();
    let start = start.replace("chains.data", "molten.data");
    run_lammps(&desk, &format!("{start}{commands}{melt}{free}{}run 20000\n", dump("second")));

    let [first, second] = ["first", "second"].map(|name| shapes(&desk.text(name)));
    for ((first, second), name) in first.iter().zip(&second).zip(["bonds", "angles", "dihedrals", "pairs"]) {
        let below =
            |all: &[f64], value: f64| all.partition_point(|&own| own < value) as f64 / first.len() as f64;
        let gap =
            first.iter().map(|&value| (below(first, value) - below(second, value)).abs()).fold(0.0, f64::max);
        // Dihedrals cross their barriers rarely, so a run has few independent ones.
        assert!(gap < if name == "dihedrals" { 0.05 } else { 0.02 }, "the {name} differ by {gap}");
    }
    run_lammps(
        &desk,
        &format!("{start}{exact}{}dump_modify out every 1\nrerun second dump x y z\n", dump("third")),
    );
    assert_near(
        &forces_in(&desk.text("second")),
        &forces_in(&desk.text("third")),
        0.005,
        "the forces of a run on the tables",
    );
}
