//! Nothing is lost, and nothing is left half-written.
#![cfg(unix)]

use std::process::Stdio;

use crate::support::*;

fn desk() -> Desk {
    let (u, f) = white(20_000, 0.1);
    let desk = Desk::of(&u, &f);
    desk.write("old.csv", "precious");
    desk
}

#[track_caller]
fn assert_untouched(desk: &Desk) {
    assert_eq!(desk.text("old.csv"), "precious");
    assert_eq!(desk.path("").read_dir().unwrap().count(), 2);
}

#[test]
fn an_output_may_not_replace_an_input_or_another_output() {
    let desk = desk();
    let before = desk.text("d.csv");
    desk.refuses(&format!("{FIT} --out ./d.csv"), 1, &["also an input"]);
    desk.refuses(&format!("{FIT} --out old.csv --save old.csv"), 1, &["two outputs"]);
    desk.refuses(&format!("{FIT} --out old.csv --save absent/m.json"), 1, &["absent/m.json"]);
    assert_untouched(&desk);
    std::os::unix::fs::symlink("d.csv", desk.path("link")).unwrap();
    desk.refuses(&format!("{FIT} --report link"), 1, &["also an input"]);
    assert_eq!(desk.text("d.csv"), before);
}

#[test]
fn a_full_disk_leaves_the_old_files_whole() {
    let desk = desk();
    // The table fits in the limit of 4 KiB on files, and the report doesn't.
    let output =
        desk.shell(&format!("trap '' XFSZ; ulimit -f 4; kernlearn {FIT} --out old.csv --report r.html"));
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("r.html can't be written"));
    assert_untouched(&desk);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let desk = desk();
    desk.run(&format!("{FIT} --save m.json"));
    let mut child = desk
        .command("predict m.json --input d.csv:u")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr.len()), (Some(0), 0));
}

#[test]
fn an_interrupt_ends_quietly_and_leaves_no_draft() {
    let desk = desk();
    // Nobody reads the pipe, so the command waits there with the table's draft written.
    // Tests that run in the background inherit an ignored interrupt, which no shell can undo.
    let output = desk.shell(&format!(
        "mkfifo pipe; set -m; perl -e '$SIG{{INT}} = q(DEFAULT); exec @ARGV' kernlearn {FIT} --out old.csv --report pipe &
         for try in $(seq 3000); do ls -A | grep -q '^.kernlearn' && break; sleep 0.02; done
         set +m; kill -INT $!; wait $! || echo $?; rm pipe"
    ));
    assert_eq!((&output.stdout[..], &output.stderr[..]), (&b"130\n"[..], &b""[..]));
    assert_untouched(&desk);
}

#[test]
fn data_may_come_through_a_pipe() {
    let desk = desk();
    let output = desk.shell(&format!("cat d.csv | kernlearn {}", FIT.replace("d.csv", "/dev/stdin")));
    assert_eq!(String::from_utf8_lossy(&output.stdout), desk.run(FIT));
}

#[test]
fn an_inherited_stream_is_written_to_and_not_replaced() {
    let desk = desk();
    desk.shell(&format!("kernlearn {FIT} --out /dev/stdout > phi; kernlearn {FIT} --out /dev/stderr 2>> old.csv; kernlearn {FIT} --out /dev/fd/5 5>> old.csv"));
    assert!(desk.text("phi").starts_with("s,phi,rho") && desk.text("phi").contains("95 % band"));
    assert!(
        desk.text("old.csv").starts_with("preciouss,phi")
            && desk.text("old.csv").matches("s,phi").count() == 2
    );
}

#[test]
fn a_closed_pipe_loses_neither_the_model_nor_the_warnings() {
    let desk = desk();
    let call = format!("{} --save m.json --report /dev/stdout", FIT.replace("20", "5"));
    let mut child = desk.command(&call).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && desk.path("m.json").exists());
    assert!(String::from_utf8_lossy(&output.stderr).contains("too short"));
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let desk = desk();
    let output = desk.shell(&format!(
        "mkfifo pipe; trap '' HUP; kernlearn {FIT} --out phi --report pipe &
         for try in $(seq 3000); do ls -A | grep -q '^.kernlearn' && break; sleep 0.02; done
         kill -HUP $!; sleep 0.2; timeout 60 cat pipe > page; wait $!"
    ));
    assert!(output.status.success() && desk.path("phi").exists());
}

#[test]
fn targets_are_treated_as_the_shell_treats_them() {
    let desk = desk();
    desk.refuses(&format!("{FIT} --out new/"), 1, &["folder"]);
    assert_untouched(&desk);
    desk.shell("ln -s later.csv link; ln old.csv twin.csv; echo kept > locked; chmod a-w locked");
    desk.run(&format!("{FIT} --out link --save old.csv"));
    assert!(desk.path("link").is_symlink() && desk.text("later.csv").starts_with("s,phi"));
    assert_eq!(desk.text("twin.csv"), desk.text("old.csv"));
    // The superuser may write to anything.
    let shell_may = desk.shell(": >> locked").status.success();
    assert_eq!(desk.command(&format!("{FIT} --out locked")).output().unwrap().status.success(), shell_may);
    assert_eq!(desk.text("locked") != "kept\n", shell_may);
}
