//! Messages name an option once, and each front end spells it.

/// How a front end writes an option in an error or a warning.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Spelling {
    /// As in a shell: `--intercept`, `--outside hold`.
    #[default]
    Flags,
    /// As in Python: `intercept=True`, `outside="hold"`.
    Keywords,
}

impl Spelling {
    /// Spells each option that `advice` holds between backticks: `name`, `name=value`, or for a
    /// switch `name=on` and `name=off`. It takes only our own text, so a user's stays as it is.
    pub(crate) fn spell(self, advice: &'static str) -> String {
        let piece =
            |(index, text): (usize, &str)| if index % 2 == 0 { text.into() } else { self.option(text) };
        advice.split('`').enumerate().map(piece).collect()
    }

    fn option(self, option: &str) -> String {
        let (name, value) = option.split_once('=').unwrap_or((option, ""));
        let keyword = self.name(name);
        match (self, value, value.split_once("..")) {
            (Self::Flags, "" | "on", _) => format!("--{name}"),
            (Self::Flags, "off", _) => format!("--no-{name}"),
            (Self::Flags, _, Some(_)) => format!("--{name}={value}"),
            (Self::Flags, ..) => format!("--{name} {value}"),
            // Python takes these as one dict.
            (Self::Keywords, ..) if name == "column" => match value.split_once('=') {
                Some((role, name)) => format!("columns={{\"{role}\": \"{name}\"}}"),
                None => "columns=".into(),
            },
            (Self::Keywords, "", _) => format!("{keyword}="),
            (Self::Keywords, "on", _) => format!("{keyword}=True"),
            (Self::Keywords, "off", _) => format!("{keyword}=False"),
            (Self::Keywords, _, Some((start, end))) => format!("{keyword}=({start}, {end})"),
            (Self::Keywords, ..) => format!("{keyword}=\"{value}\""),
        }
    }

    /// An option's bare name.
    pub(super) fn name(self, name: &str) -> String {
        match (self, name) {
            (Self::Flags, _) => name.into(),
            // Python keeps the word for itself.
            (Self::Keywords, "lambda") => "lambda_".into(),
            (Self::Keywords, "column") => "columns".into(),
            (Self::Keywords, _) => name.replace('-', "_"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_option_has_both_spellings() {
        let advice = "`intercept=on`, `intercept=off`, `outside=hold`, `support=-A..B` or `max-iterations`";
        assert_eq!(
            Spelling::Flags.spell(advice),
            "--intercept, --no-intercept, --outside hold, --support=-A..B or --max-iterations"
        );
        assert_eq!(
            Spelling::Keywords.spell(advice),
            "intercept=True, intercept=False, outside=\"hold\", support=(-A, B) or max_iterations="
        );
    }
}
