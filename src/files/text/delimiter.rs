use csv_core::{ReadFieldResult, ReaderBuilder};

use crate::files::table::Row;

use crate::files::want::Delimiter;

impl Delimiter {
    pub(super) fn mark(self) -> char {
        match self {
            Self::Tab => '\t',
            Self::Semicolon => ';',
            Self::Bar => '|',
            Self::Comma => ',',
            Self::Space => ' ',
        }
    }

    /// Appends the cells of `line` to `row`. A blank line has none.
    pub(super) fn split(self, line: &str, row: &mut Row) {
        let mark = self.mark();
        if line.chars().all(|letter| letter.is_whitespace() && (letter != '\t' || self != Self::Tab)) {
            return;
        }
        match (self, line.contains('"')) {
            (Self::Space, false) => line.split_whitespace().for_each(|cell| row.push(cell)),
            (_, false) => line.split(mark).for_each(|cell| row.push(cell)),
            (Self::Space, true) => split_quoted(&line.replace('\t', " "), b' ', |cell| {
                if !cell.is_empty() {
                    row.push(cell);
                }
            }),
            // The CSV grammar takes a quote for text if a space comes before it.
            (_, true) => {
                split_quoted(&line.replace(&format!("{mark} \""), &format!("{mark}\"")), mark as u8, |cell| {
                    row.push(cell)
                })
            }
        }
    }
}

fn split_quoted(line: &str, delimiter: u8, mut push: impl FnMut(&str)) {
    // Without its tables, which would take longer to build than a line takes to read.
    let mut reader = ReaderBuilder::new().delimiter(delimiter).nfa(true).build();
    let (mut rest, mut cell, mut length) =
        (line.trim_start_matches(' ').as_bytes(), vec![0; line.len() + 1], 0);
    loop {
        let (result, read, written) = reader.read_field(rest, &mut cell[length..]);
        (rest, length) = (&rest[read..], length + written);
        match result {
            ReadFieldResult::InputEmpty => {}
            ReadFieldResult::Field { .. } => {
                push(&String::from_utf8_lossy(&cell[..std::mem::take(&mut length)]))
            }
            ReadFieldResult::OutputFull | ReadFieldResult::End => return,
        }
    }
}
