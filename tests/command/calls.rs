//! Wrong calls, help, and `simulate`.

use kernlearn::backend::AnyBackend;

use crate::support::*;

#[test]
fn an_impossible_value_names_its_option() {
    for option in [
        "--step",
        "--support",
        "--bandwidth",
        "--lambda",
        "--omega",
        "--noise-norm",
        "--nodes",
        "--iterations",
        "--threads",
    ] {
        for value in
            ["-1", "nan", "inf", "0"].into_iter().filter(|&value| (option, value) != ("--lambda", "0"))
        {
            Desk::new().refuses(&format!("fit --input u --response f {option} {value}"), 2, &[option]);
        }
    }
}

#[test]
fn an_option_without_effect_is_a_wrong_call() {
    let (u, f) = white(100, 0.1);
    let desk = Desk::of(&u, &f);
    for options in [
        "--bandwidth 1",
        "--omega 0.5",
        "--noise-std 1",
        "--iterations 3",
        "--max-iterations 3",
        "--derivative d.csv:u",
        "--lambda 1 --rule gcv",
        "--lambda 1 --solver iterative",
        "--lambda 1 --regularizer ensemble",
        "--rule gcv --solver lsq",
        "--rule gcv --solver iterative",
        "--rule gcv --regularizer ensemble",
        "--rule lcurve --solver iterative --iterations 3",
        "--regularizer ensemble --solver hybrid",
        "--time d.csv:u --step 1",
        "--design d.csv",
        "--moments d.csv",
    ] {
        desk.refuses(&format!("{FIT} {options}"), 2, &[options.split(' ').next().unwrap()]);
    }
    for name in ["faer", "nalgebra", "ndarray"]
        .into_iter()
        .filter(|name| AnyBackend::built_in().iter().all(|it| it.name() != *name))
    {
        desk.refuses(&format!("{FIT} --backend {name}"), 2, &[&format!("--features {name}")]);
    }
}

#[test]
fn past_a_limit_the_way_out_is_named() {
    let (u, f) = white(30_000, 0.1);
    let (desk, long) = (Desk::of(&u, &f), FIT.replace("20", "8193"));
    desk.refuses(&format!("{long} --solver tikhonov"), 1, &["8192", "--solver hybrid"]);
    desk.refuses(&format!("{long} --regularizer ensemble"), 1, &["2048", "fewer nodes"]);
    desk.refuses(&format!("{FIT} --nodes 99999999999"), 1, &["limit"]);
    assert_eq!(desk.json(&format!("{long} --iterations 2"))["solver"], "hybrid");
}

#[test]
fn each_help_ends_with_an_example() {
    for command in ["", "fit", "predict", "summarize", "merge", "simulate", "experiment", "completions"] {
        let help = Desk::new().run(&format!("{command} --help"));
        assert!(help.rsplit("\n\n").next().unwrap().starts_with("Example"), "{help}");
    }
    assert!(Desk::new().run("completions bash").contains("--regularizer"));
}

#[test]
fn simulate_prints_the_command_that_recovers_its_kernel() {
    for (operator, most) in [("integral", 0.05), ("nonlocal", 0.3), ("aggregation", 0.1)] {
        let desk = Desk::new();
        let printed = desk.run(&format!("simulate {operator} --seed 3 --out 'a folder'"));
        let truth: Vec<f64> = desk
            .text("a folder/truth.csv")
            .lines()
            .skip(1)
            .map(|line| line.split_once(',').unwrap().1.parse().unwrap())
            .collect();
        assert_near(&desk.phi(printed.trim().strip_prefix("kernlearn ").unwrap()), &truth, most, operator);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn one_thread_means_one_with_any_backend_built_in() {
    let (u, f) = white(2000, 0.1);
    // Opening the pipe waits for the command, which is by then past its start.
    let output = Desk::of(&u, &f).shell(&format!(
        "unset OPENBLAS_NUM_THREADS; mkfifo pipe; kernlearn {} --threads 1 >/dev/null &
         exec 3>pipe; ls /proc/$!/task | wc -l; cat d.csv >&3; exec 3>&-; wait $!",
        FIT.replace("d.csv", "pipe")
    ));
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    // The second only waits for Ctrl-C.
    assert_eq!(String::from_utf8_lossy(&output.stdout).trim(), "2");
}
