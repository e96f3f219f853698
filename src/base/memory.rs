//! Refuses work that won't fit into memory, since an allocation that fails ends the whole program.

use std::fs::read_to_string;
use std::path::Path;

use super::{Error, Result};

const MEGABYTE: usize = 1_000_000;
/// Smaller needs aren't worth the asking.
const SMALL: usize = 8 * MEGABYTE;

/// Refuses unless so many more `numbers` fit. `what` names the work, and `advice` the way out.
pub(crate) fn check(numbers: usize, what: impl FnOnce() -> String, advice: &'static str) -> Result<()> {
    let bytes = numbers.saturating_mul(size_of::<f64>());
    // An allocator holds more than it hands out.
    let reserved = bytes.saturating_add(bytes / 4);
    if bytes < SMALL || room().is_none_or(|room| bytes <= room) && can_reserve(reserved) {
        return Ok(());
    }
    Err(Error::unusable(
        format!(
            "{} would need about {} MB more memory, which isn't to be had here",
            what(),
            bytes / MEGABYTE
        ),
        advice,
    ))
}

/// Shows a cap on the address space, on any system. The pages are never touched, so it costs no memory.
fn can_reserve(bytes: usize) -> bool {
    let mut probe = Vec::<u8>::new();
    let fits = probe.try_reserve_exact(bytes).is_ok();
    std::hint::black_box(probe);
    fits
}

/// The bytes that the machine and the container leave this process, where Linux tells. It grants more, and then kills.
fn room() -> Option<usize> {
    let (machine, own) = (read_to_string("/proc/meminfo").ok()?, read_to_string("/proc/self/status").ok()?);
    let whole = entry(&machine, "MemTotal:")? + entry(&machine, "SwapTotal:").unwrap_or(0);
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limit = groups.lines().filter_map(group_limit).fold(whole, usize::min);
    Some(limit.saturating_sub(entry(&own, "RssAnon:")?))
}

/// The bytes on a line such as `MemTotal: 1024 kB`.
fn entry(text: &str, key: &str) -> Option<usize> {
    let line = text.lines().find_map(|line| line.strip_prefix(key))?;
    line.split_whitespace().next()?.parse::<usize>().ok()?.checked_mul(1024)
}

/// The least limit of a control group and of those above it, in either version of their files.
fn group_limit(line: &str) -> Option<usize> {
    let (controller, path) = line.split_once(':')?.1.split_once(":/")?;
    let (root, file) = match controller {
        "" => ("/sys/fs/cgroup", "memory.max"),
        "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
        _ => return None,
    };
    let limit =
        |group: &Path| read_to_string(Path::new(root).join(group).join(file)).ok()?.trim().parse().ok();
    Path::new(path).ancestors().filter_map(limit).min()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_need_that_no_machine_meets_is_refused_with_its_size() {
        let check = |numbers: usize| {
            super::check(numbers, || "the work".into(), "do less").map_err(|error| error.to_string())
        };
        assert_eq!(check(2_000_000), Ok(()));
        assert!(
            check(125_000_000_000_000).unwrap_err().starts_with("the work would need about 1000000000 MB")
        );
    }
}
