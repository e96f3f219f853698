//! Ctrl-C and termination end the program with no draft left behind.
//!
//! If a handler can't be set, the signal still ends the program, and the targets are still whole.

use super::files::abandon;

#[cfg(unix)]
pub fn clean_up_on_interrupt() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    // What `nohup` or a shell has ignored stays so. Where the system doesn't tell, a hang-up is left alone.
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask =
        status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    let is_heeded = |&signal: &i32| mask.map_or(signal != SIGHUP, |ignored| ignored >> (signal - 1) & 1 == 0);
    if let Ok(mut signals) =
        signal_hook::iterator::Signals::new([SIGINT, SIGTERM, SIGHUP].into_iter().filter(is_heeded))
    {
        std::thread::spawn(move || signals.forever().next().map(|_| abandon()));
    }
}

#[cfg(not(unix))]
pub fn clean_up_on_interrupt() {
    let _ = ctrlc::set_handler(|| abandon());
}
