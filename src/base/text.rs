use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Mutex, PoisonError};

/// Displays a number to four significant digits, for a person.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Figure(pub f64);

impl fmt::Display for Figure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rounded: f64 = format!("{:.3e}", self.0).parse().unwrap_or(self.0);
        match rounded.abs() {
            0.0 => out.pad("0"),
            1e-3..1e6 => out.pad(&rounded.to_string()),
            _ => out.pad(&format!("{rounded:e}")),
        }
    }
}

/// A type's name and those of its parameters, without their paths: `Scaled<Integral>`.
pub(crate) fn short_type_name<T: ?Sized>() -> &'static str {
    // A trait's `name` lends its text, so the few that must be put together are kept for good.
    static COMPOSED: Mutex<BTreeMap<&str, &str>> = Mutex::new(BTreeMap::new());
    fn without_path(path: &str) -> &str {
        path.rsplit("::").next().unwrap_or(path)
    }
    let name = std::any::type_name::<T>();
    if !name.contains('<') {
        return without_path(name);
    }
    let compose = || {
        &*name
            .split_inclusive(|letter| "<>()[],;& ".contains(letter))
            .map(without_path)
            .collect::<String>()
            .leak()
    };
    COMPOSED.lock().unwrap_or_else(PoisonError::into_inner).entry(name).or_insert_with(compose)
}

/// Whether two names are one operator's. Release 0.1 saved a type's name without its parameters.
pub(crate) fn is_same_name(a: &str, b: &str) -> bool {
    let extends =
        |long: &str, short: &str| long.strip_prefix(short).is_some_and(|rest| rest.starts_with('<'));
    a == b || extends(a, b) || extends(b, a)
}

/// `1 row`, `2 rows`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `a`, `a and b`, `a, b and c`.
pub(crate) fn listed(items: &[impl AsRef<str>]) -> String {
    let items: Vec<&str> = items.iter().map(AsRef::as_ref).collect();
    match &items[..] {
        [first @ .., last] if !first.is_empty() => format!("{} and {last}", first.join(", ")),
        _ => items.concat(),
    }
}

/// The first names, quoted, for a message.
pub(crate) fn list(names: &[String]) -> String {
    const SHOWN: usize = 30;
    let shown: Vec<String> = names.iter().take(SHOWN).map(|name| quoted(name)).collect();
    shown.join(", ") + if names.len() > SHOWN { ", …" } else { "" }
}

/// A user's text, short and free of control characters.
pub(crate) fn quoted(text: &str) -> String {
    let short: String = text.chars().take(60).collect();
    format!("{short:?}{}", if short.len() < text.len() { "…" } else { "" })
}

/// Whether a cell holds one of the words that programs write for no value.
pub(crate) fn is_missing_word(text: &str) -> bool {
    const WORDS: [&str; 12] =
        ["nan", "na", "n/a", "#n/a", "#na", "#nv", "#n/d", "#n/b", "null", "none", "<na>", "nat"];
    WORDS.iter().any(|word| text.eq_ignore_ascii_case(word))
}
