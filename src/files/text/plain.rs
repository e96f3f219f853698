//! The quick way through lines that hold nothing but plain numbers where they are read.

use rayon::prelude::*;

/// The values of some columns, from the whole lines at the start of some text.
#[derive(Default)]
pub(super) struct Plain {
    pub(super) columns: Vec<Vec<f64>>,
    pub(super) bytes: usize,
    pub(super) lines: usize,
}

/// Reads up to the first line that isn't `width` cells with finite numbers or nothing in `columns`.
pub(super) fn read(text: &[u8], mark: u8, width: usize, columns: &[usize]) -> Plain {
    // A shorter start on one thread shows whether the rest is worth sharing out.
    const TRIAL: usize = 1 << 12;
    const SHARE: usize = 1 << 16;
    let mut is_wanted = vec![false; width];
    columns.iter().for_each(|&column| is_wanted[column] = true);
    let (mut parts, mut rest) = (Vec::new(), text);
    loop {
        let least = rest.len().min(if parts.is_empty() { TRIAL } else { SHARE });
        let end = memchr::memchr(b'\n', &rest[least..])
            .map(|at| least + at)
            .or_else(|| memchr::memrchr(b'\n', rest));
        let Some(part) = end.and_then(|end| rest.split_off(..=end)) else { break };
        parts.push(part);
    }
    let read_part = |part: &&[u8]| lines(part, mark, &is_wanted, columns);
    let Some(mut all) = parts.first().map(read_part) else { return Plain::default() };
    if all.bytes == parts[0].len() {
        for (plain, part) in
            parts[1..].par_iter().map(read_part).collect::<Vec<_>>().into_iter().zip(&parts[1..])
        {
            all.columns.iter_mut().zip(plain.columns).for_each(|(all, more)| all.extend(more));
            (all.bytes, all.lines) = (all.bytes + plain.bytes, all.lines + plain.lines);
            if plain.bytes < part.len() {
                break;
            }
        }
    }
    all
}

/// `text` ends with a line feed.
fn lines(text: &[u8], mark: u8, is_wanted: &[bool], columns: &[usize]) -> Plain {
    let mut plain = Plain { columns: vec![Vec::new(); columns.len()], ..Plain::default() };
    let mut cells = vec![0.0; is_wanted.len()];
    while let Some(length) = line(&text[plain.bytes..], mark, is_wanted, &mut cells) {
        plain.columns.iter_mut().zip(columns).for_each(|(values, &column)| values.push(cells[column]));
        (plain.bytes, plain.lines) = (plain.bytes + length, plain.lines + 1);
    }
    plain
}

/// Fills the wanted `cells`, and returns the length of the line.
fn line(text: &[u8], mark: u8, is_wanted: &[bool], cells: &mut [f64]) -> Option<usize> {
    // Anything else might start a comment, a total or an empty row.
    let is_start = |byte: u8| byte.is_ascii_digit() || b"-+.".contains(&byte);
    let spaces = |at: usize| text[at..].iter().take_while(|&&byte| byte == b' ').count();
    let mut at = spaces(0);
    text.get(at).copied().filter(|&byte| is_start(byte))?;
    for (column, (&is_wanted, cell)) in is_wanted.iter().zip(cells).enumerate() {
        if column > 0 && mark != b' ' {
            (text[at] == mark).then_some(())?;
            at += 1 + spaces(at + 1);
        }
        let length = match fast_float2::parse_partial::<f64, _>(&text[at..]) {
            _ if !is_wanted => {
                text[at..].iter().position(|byte| [mark, b'"', b'\r', b'\n', b'\t'].contains(byte))?
            }
            Ok((value, length)) if !value.is_infinite() => {
                *cell = value;
                length
            }
            _ => {
                *cell = f64::NAN;
                0
            }
        };
        let gap = spaces(at + length);
        at += length + gap;
        // Between spaces no cell is empty, and none runs into the next.
        if mark == b' ' && (length == 0 || gap == 0 && !b"\r\n".contains(&text[at])) {
            return None;
        }
    }
    at += usize::from(text[at] == b'\r');
    (text[at] == b'\n').then_some(at + 1)
}
