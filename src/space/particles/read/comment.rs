//! The pairs of keys and values on the second line of a frame of extended XYZ.
//!
//! The grammar is that of libAtoms' specification, with the single quotes and braces that ASE also reads.

use std::iter::Peekable;
use std::str::Chars;

enum Token {
    /// Its text without quotes or escapes, and whether a space comes before it.
    Word(String, bool),
    Equals,
}

/// The pairs, with keys that have no value left out. `None` if a quote or a bracket is never closed.
pub(super) fn pairs(line: &str) -> Option<Vec<(String, String)>> {
    let tokens = tokens(line)?;
    let (mut pairs, mut rest) = (Vec::new(), &tokens[..]);
    loop {
        rest = match rest {
            // ASE writes an empty value as nothing at all, so the next key follows the sign.
            [Token::Word(..), Token::Equals, Token::Word(_, true), Token::Equals, ..] => &rest[2..],
            [Token::Word(key, _), Token::Equals, Token::Word(value, _), ..] => {
                pairs.push((key.clone(), value.clone()));
                let mut after = &rest[3..];
                // A bare value may hold more signs.
                while let [Token::Equals, Token::Word(_, false), later @ ..] = after {
                    after = later;
                }
                after
            }
            [_, later @ ..] => later,
            [] => return Some(pairs),
        };
    }
}

/// The items of a value, in any of the ways to write a list or a matrix, row after row.
pub(super) fn items(value: &str) -> impl Iterator<Item = &str> {
    value
        .split(|letter: char| letter.is_whitespace() || ",[]{}".contains(letter))
        .filter(|item| !item.is_empty())
}

fn tokens(line: &str) -> Option<Vec<Token>> {
    let (mut letters, mut tokens, mut is_spaced) = (line.chars().peekable(), Vec::new(), true);
    while let Some(&letter) = letters.peek() {
        if letter.is_whitespace() || letter == '=' {
            letters.next();
            tokens.extend((letter == '=').then_some(Token::Equals));
            is_spaced = letter != '=';
        } else {
            tokens.push(Token::Word(word(&mut letters)?, is_spaced));
        }
    }
    Some(tokens)
}

fn word(letters: &mut Peekable<Chars<'_>>) -> Option<String> {
    let (mut text, mut quote, mut depth) = (String::new(), None, 0_usize);
    while let Some(letter) =
        letters.next_if(|&next| quote.is_some() || depth > 0 || !(next.is_whitespace() || next == '='))
    {
        match (letter, quote) {
            ('\\', _) => text.extend(letters.next()),
            (_, Some(open)) if letter == open => quote = None,
            (_, Some(_)) => text.push(letter),
            // An apostrophe within a word opens nothing.
            ('\'', None) if text.ends_with(char::is_alphanumeric) => text.push(letter),
            ('"' | '\'', None) => quote = Some(letter),
            (_, None) => {
                depth = (depth + usize::from("[{".contains(letter)))
                    .saturating_sub(usize::from("]}".contains(letter)));
                text.push(letter);
            }
        }
    }
    (quote.is_none() && depth == 0).then_some(text)
}

#[cfg(test)]
mod tests {
    use super::{items, pairs};

    fn value(line: &str, key: &str) -> Option<String> {
        let (_, value) = pairs(line)?.into_iter().find(|pair| pair.0 == key)?;
        Some(items(&value).collect::<Vec<_>>().join(" "))
    }

    #[test]
    fn each_spelling_of_a_list_gives_its_items() {
        for line in [
            r#"a="1 2 3 4""#,
            "a = '1 2 3 4' b",
            "a\t=\t{1 2 3 4}",
            "flag a=[1, 2,3 , 4] b=c",
            "a=[[1, 2], [3, 4]]",
            r#""a"="1 2 3 4""#,
            r#"prim_a="9" note="a=8 \" a=7" list=["a=6", "]"] a="1 2 3 4""#,
            r#"empty= a="1 2 3 4""#,
            r#"url=x?a=5 it's a="1 2 3 4""#,
        ] {
            assert_eq!(value(line, "a").as_deref(), Some("1 2 3 4"), "{line}");
        }
    }

    #[test]
    fn an_open_quote_or_bracket_gives_no_pairs() {
        assert_eq!((pairs(r#"a="1 2"#), pairs("a=[[1, 2], [3")), (None, None));
    }
}
