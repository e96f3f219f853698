use std::fmt;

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

/// A type's own name, without its path or its parameters.
pub(crate) fn short_type_name<T: ?Sized>() -> &'static str {
    let name = std::any::type_name::<T>();
    let path = name.split('<').next().unwrap_or(name);
    path.rsplit("::").next().unwrap_or(path)
}
