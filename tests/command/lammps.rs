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

#[test]
#[ignore = "needs LAMMPS"]
fn a_table_runs_in_lammps() {
    let desk = Desk::new();
    let lammps = |forces: &str, name: &str, last: &str| {
        let dump = format!(
            "dump out all custom 50 {name} id type x y z fx fy fz\ndump_modify out sort id format float %.12g\n"
        );
        run_lammps(&desk, &format!("{MIXTURE}{forces}{RUN}{dump}{last}\n"));
        let text = desk.text(name);
        let rows = text
            .lines()
            .map(|line| line.split(' ').filter_map(|word| word.parse().ok()).collect::<Vec<f64>>());
        rows.filter(|row| row.len() == 8).flat_map(|row| row[5..].to_vec()).collect::<Vec<_>>()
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
