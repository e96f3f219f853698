//! Picks one of the named things in a file.

pub(super) use crate::base::text::{list, quoted};
use crate::base::{Result, refuse};

/// The variable that `NAME` or `NAME:COLUMN` asks for, and the column. A lone variable needs no name.
pub fn choose<'a>(names: &[String], wanted: Option<&'a str>) -> Result<(usize, Option<&'a str>)> {
    let Some(wanted) = wanted else {
        return match names {
            [] => refuse!("it holds no variables"),
            [_] => Ok((0, None)),
            _ => refuse!("it holds several variables; add one as FILE:NAME: {}", list(names)),
        };
    };
    let split = wanted.rsplit_once(':').map(|(name, column)| (name, Some(column)));
    for (name, column) in [(wanted, None)].into_iter().chain(split) {
        if let [index] = matches(names, name)[..] {
            return Ok((index, column));
        }
    }
    if names.len() == 1 && wanted.parse::<usize>().is_ok() {
        return Ok((0, Some(wanted)));
    }
    refuse!("there is no variable {wanted:?}; it holds {}", list(names))
}

/// The names that equal `wanted`; failing that, those that differ only in case and spacing.
pub fn matches(names: &[String], wanted: &str) -> Vec<usize> {
    let loose = |name: &str| name.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
    let find = |is_match: &dyn Fn(&str) -> bool| {
        (0..names.len()).filter(|&i| is_match(&names[i])).collect::<Vec<_>>()
    };
    Some(find(&|name| name == wanted))
        .filter(|exact| !exact.is_empty())
        .unwrap_or_else(|| find(&|name| loose(name) == loose(wanted)))
}

/// The text before the first zero byte.
pub fn terminated(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned()
}
