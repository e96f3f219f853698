use std::fmt;
use std::path::{Path, PathBuf};

/// `FILE` or `FILE:NAME`. A path that exists wins over splitting at a colon.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    path: PathBuf,
    name: Option<String>,
}

impl Location {
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The file's name, without its extension or that of its compression.
    pub fn stem(&self) -> String {
        let is_packed = self.path.extension().is_some_and(|own| own == "gz" || own == "bz2" || own == "zst");
        let unpacked = if is_packed { self.path.with_extension("") } else { self.path.clone() };
        unpacked.file_stem().unwrap_or_default().to_string_lossy().into()
    }

    /// The column or variable `name` in the same file, and on the same sheet.
    pub fn beside(&self, name: &str) -> Self {
        let sheet = self
            .name()
            .and_then(|own| own.split_inclusive('!').next())
            .filter(|sheet| sheet.ends_with('!') && !name.contains('!'));
        Self { path: self.path.clone(), name: Some(format!("{}{name}", sheet.unwrap_or_default())) }
    }

    /// The table that it lies in: its file, and its sheet if it names one.
    pub fn table(&self) -> Self {
        self.beside("")
    }

    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }
}

impl From<&str> for Location {
    fn from(text: &str) -> Self {
        let whole = Self { path: text.into(), name: None };
        let split = |(at, _)| Self { path: text[..at].into(), name: Some(text[at + 1..].to_string()) };
        let mut readings = [whole.clone()].into_iter().chain(text.rmatch_indices(':').map(split));
        readings.find(|source| source.path.exists()).unwrap_or(whole)
    }
}

impl From<&Path> for Location {
    fn from(path: &Path) -> Self {
        path.to_str().map_or_else(|| Self { path: path.into(), name: None }, Self::from)
    }
}

impl fmt::Display for Location {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.path.display())?;
        self.name.iter().try_for_each(|name| write!(out, ":{name}"))
    }
}
