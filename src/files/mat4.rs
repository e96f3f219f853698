//! MATLAB's MAT files of version 4: matrices one after another, each under a header of five words.

use std::io::SeekFrom;

use super::array::{Array, matrix_shape};
use super::bytes::Bytes;
use super::element::{Element, Kind};
use super::variables;
use crate::base::{Result, refuse};

struct Header {
    element: Element,
    /// 0 for numbers, 1 for text and 2 for a sparse matrix.
    class: u32,
    dimensions: [u64; 2],
    is_complex: bool,
    name_length: usize,
}

impl Header {
    fn parse(bytes: &[u8]) -> Option<Self> {
        [false, true].into_iter().find_map(|big_endian| {
            let decode = if big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
            let words: &[[u8; 4]; 5] = bytes.as_chunks().0.first_chunk()?;
            // The digits of the first word give the byte order, 0, the precision and the class.
            let [code, rows, columns, complex, name_length] = words.map(decode);
            let types = [
                (Kind::Float, 8),
                (Kind::Float, 4),
                (Kind::Signed, 4),
                (Kind::Signed, 2),
                (Kind::Unsigned, 2),
                (Kind::Unsigned, 1),
            ];
            let &(kind, size) = types.get(code as usize / 10 % 10)?;
            let is_sound = code / 100 == 10 * u32::from(big_endian)
                && code % 10 <= 2
                && complex <= 1
                && (2..=256).contains(&name_length);
            is_sound.then_some(Self {
                element: Element::new(kind, size, big_endian)?,
                class: code % 10,
                dimensions: [rows.into(), columns.into()],
                is_complex: complex == 1,
                name_length: name_length as usize,
            })
        })
    }
}

pub fn is_mat4(head: &[u8]) -> bool {
    Header::parse(head).is_some_and(|header| head.get(19 + header.name_length) == Some(&0))
}

pub fn read(mut bytes: Box<dyn Bytes>, wanted: Option<&str>) -> Result<Array> {
    let (size, mut position) = (bytes.seek(SeekFrom::End(0))?, 0);
    let (mut names, mut matrices) = (Vec::new(), Vec::new());
    while position < size {
        let mut words = [0; 20];
        bytes.seek(SeekFrom::Start(position))?;
        bytes.read_exact(&mut words)?;
        let Some(header) = Header::parse(&words) else {
            refuse!("the MAT file is damaged; copy or save it again")
        };
        let mut name = vec![0; header.name_length];
        bytes.read_exact(&mut name)?;
        let (start, (rows, columns)) = (position + 20 + name.len() as u64, matrix_shape(&header.dimensions)?);
        position =
            start + (rows * columns * header.element.size * (1 + usize::from(header.is_complex))) as u64;
        if position > size {
            refuse!("the file is cut short; copy or save it again");
        }
        names.push(variables::terminated(&name));
        matrices.push((header, start, rows, columns));
    }
    let (index, column) = variables::choose(&names, wanted)?;
    match &matrices[index] {
        (Header { is_complex: true, .. }, ..) => {
            refuse!("it holds complex values; save real(x) in its place")
        }
        (Header { class: 1.., .. }, ..) => refuse!("it is text or sparse; save its numbers as a full matrix"),
        &(Header { element, .. }, start, rows, columns) => {
            Array::new(bytes, start, element, rows, columns).stored_by_columns(true).column(column)
        }
    }
}
