//! What the spelling of a header says.

/// A header, without its case, its marks and its unit.
#[derive(Debug, PartialEq)]
pub(super) struct Header {
    /// All of it, such as `positionx`.
    pub(super) word: String,
    /// If it may be one axis of a vector: the vector's name, such as `position`, and that axis.
    pub(super) component: Option<(String, usize)>,
    /// Whether it is numbered, as in `pos[1]`. Such a vector takes no axis from elsewhere.
    pub(super) is_numbered: bool,
}

/// In lower case, with letters and digits only.
pub(super) fn word(text: &str) -> String {
    text.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The name and the number of `c_f[2]`.
pub(super) fn numbered(text: &str) -> Option<(&str, usize)> {
    let (name, number) = text.strip_suffix(']')?.rsplit_once('[')?;
    Some((name, number.parse().ok()?))
}

impl Header {
    pub(super) fn new(text: &str) -> Self {
        if let Some((name, number)) = numbered(text) {
            let component = (1..=3).contains(&number).then(|| (word(name), number - 1));
            return Self { word: word(text), component, is_numbered: true };
        }
        let word = word(text.split(['(', '[', '/']).next().unwrap_or_default());
        let axis = |letter: char| ['x', 'y', 'z'].iter().position(|&own| own == letter);
        // The axis comes last, as in force_x, or first, as in x_pos and LAMMPS's xu.
        let last = word.chars().next_back().and_then(axis).map(|axis| (word[..word.len() - 1].into(), axis));
        let first = word.chars().next().and_then(axis).map(|axis| (word[1..].into(), axis));
        Self { component: last.or(first), word, is_numbered: false }
    }

    pub(super) fn is_axis_of(&self, vector: &str, axis: usize) -> bool {
        self.component.as_ref().is_some_and(|own| own.0 == vector && own.1 == axis)
    }

    /// Whether it speaks of a force. LAMMPS puts a letter before the name of a compute, a fix or a variable.
    pub(super) fn is_of_force(&self) -> bool {
        self.word.contains("force")
            || self
                .component
                .as_ref()
                .is_some_and(|(vector, _)| ["f", "cf", "ff", "vf"].contains(&vector.as_str()))
    }
}

/// The headers, with the parts of each numbered vector as one.
pub(super) fn as_wholes<'a>(headers: impl Iterator<Item = &'a String>) -> Vec<String> {
    let mut names: Vec<String> = headers.map(|text| whole(text).into()).collect();
    names.dedup();
    names
}

/// `forces` for `forces[2]`.
pub(super) fn whole(text: &str) -> &str {
    numbered(text).map_or(text, |(name, _)| name)
}
